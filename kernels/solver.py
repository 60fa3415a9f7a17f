"""The [solver] settings."""

from dataclasses import dataclass, replace

from kernels.text.dates import is_date
from kernels.text.entry import Entry
from kernels.text.expressions import read_constant

METHODS = ("rk4", "adaptive", "stiff")
TIGHTEST, LOOSEST = 1e-13, 0.1
MOST_FIXED_STEPS = 10**8


@dataclass(frozen=True)
class Solver:
    t_end: float | None = None
    method: str = "adaptive"
    dt: float | None = None
    tolerance: float = 1e-6
    max_steps: int = 200_000
    # Adaptive steps at least, where the equations depend on time: a smooth pulse must be seen.
    fewest_forced_steps: int = 32
    absolute_tolerance: float = 0.0
    t_start: float = 0.0
    # The date of t_start, as year-month-day.
    start_date: str | None = None

    @property
    def span(self) -> float | None:
        """The length of the run."""
        return None if self.t_end is None else self.t_end - self.t_start


def _positive(entry: Entry) -> float | None:
    if not entry:
        return None
    value = read_constant(entry)
    if value <= 0:
        raise entry.expected("above zero", "0.1")
    return value


def _absolute_tolerance(entry: Entry, method: str) -> float:
    value = read_constant(entry) if entry else 0.0
    if value < 0:
        raise entry.expected("zero or above", "1e-12")
    if value and method == "rk4":
        problem = "rk4 does not control its error, so absolute_tolerance would be ignored"
        raise entry.error(problem, 'remove it, or use method = "adaptive" without dt')
    return value


def _times(root: Entry) -> Solver:
    t_start = _time(root["t_start"]) if root["t_start"] else 0.0
    t_end = _time(root["t_end"]) if root["t_end"] else None
    if t_end is not None and t_end <= t_start:
        after = f"above t_start = {t_start:g}" if t_start else "above zero"
        raise root["t_end"].expected(after, f"{t_start + 100:g}")
    date = root["start_date"]
    if date and not is_date(date.value):
        raise date.expected("a date as year-month-day", "2020-03-01")
    return Solver(t_end, t_start=t_start, start_date=date.value)


def _time(entry: Entry) -> float:
    if is_date(entry.value):
        fix = "write a number in the model's unit of time; start_date is the date of t_start"
        raise entry.error(f"'{entry.key}' is a date", fix)
    return read_constant(entry)


def read_solver(root: Entry) -> Solver:
    accuracy = ("method", "dt", "tolerance", "absolute_tolerance", "max_steps")
    root.table(("t_start", "t_end", "start_date", *accuracy))
    times, dt = _times(root), _positive(root["dt"])
    method = root["method"].choice(METHODS, "rk4" if dt else "adaptive")
    if dt and method != "rk4":
        problem = f"the {method} method chooses its own steps, so dt would be ignored"
        raise root["dt"].error(problem, 'remove dt, or use method = "rk4"')
    if dt and times.span and times.span / dt > MOST_FIXED_STEPS:
        problem = f"dt = {dt:g} means {times.span / dt:.3g} steps for each set"
        raise root["dt"].error(problem, 'use a larger dt, or method = "adaptive" without dt')
    tolerance = _positive(root["tolerance"]) or Solver.tolerance
    if not TIGHTEST <= tolerance <= LOOSEST:
        raise root["tolerance"].expected(f"from {TIGHTEST:g} to {LOOSEST:g}", "1e-6")
    max_steps = root["max_steps"].integer(1, 10**9) if root["max_steps"] else Solver.max_steps
    absolute = _absolute_tolerance(root["absolute_tolerance"], method)
    return replace(
        times,
        method=method,
        dt=dt,
        tolerance=tolerance,
        max_steps=max_steps,
        absolute_tolerance=absolute,
    )
