"""The [solver] settings."""

from dataclasses import dataclass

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


def read_solver(root: Entry) -> Solver:
    root.table(("t_end", "method", "dt", "tolerance", "absolute_tolerance", "max_steps"))
    t_end, dt = _positive(root["t_end"]), _positive(root["dt"])
    method = root["method"].choice(METHODS, "rk4" if dt else "adaptive")
    if dt and method != "rk4":
        problem = f"the {method} method chooses its own steps, so dt would be ignored"
        raise root["dt"].error(problem, 'remove dt, or use method = "rk4"')
    if dt and t_end and t_end / dt > MOST_FIXED_STEPS:
        problem = f"dt = {dt:g} means {t_end / dt:.3g} steps for each set"
        raise root["dt"].error(problem, 'use a larger dt, or method = "adaptive" without dt')
    tolerance = _positive(root["tolerance"]) or Solver.tolerance
    if not TIGHTEST <= tolerance <= LOOSEST:
        raise root["tolerance"].expected(f"from {TIGHTEST:g} to {LOOSEST:g}", "1e-6")
    max_steps = root["max_steps"].integer(1, 10**9) if root["max_steps"] else Solver.max_steps
    absolute = _absolute_tolerance(root["absolute_tolerance"], method)
    return Solver(t_end, method, dt, tolerance, max_steps, absolute_tolerance=absolute)
