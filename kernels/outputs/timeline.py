"""A model placed in time: its inputs and dates resolved, and its clock set to 0 at t_start."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from kernels.errors import InputError, listed
from kernels.formats.equations import Equations
from kernels.formats.inputs import Input, Item, forcing_symbol, is_plain
from kernels.solver import Solver
from kernels.symbolic.curves import through_expressions, through_numbers
from kernels.symbolic.expr import (
    ONE,
    TIME,
    Expr,
    apply,
    every,
    is_finite,
    is_kind,
    number,
    require,
    substitute,
    symbols,
)
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.system import System
from kernels.text.dates import days_between

_DAYS = {"": 1, "d": 1, "day": 1, "week": 7, "wk": 7, "month": 365.25 / 12}
_DAYS |= dict.fromkeys(("year", "yr", "y"), 365.25) | dict.fromkeys(("hour", "hr", "h"), 1 / 24)
# A last point this near, as a share of the period, to the end of the period is at its end.
_CLOSED = 1e-12


class Timeline:
    def __init__(self, model: Equations, solver: Solver) -> None:
        self.model, self.solver = model, solver
        self._curves: dict[Expr, Expr] = {}

    def time_of(self, date: str) -> float:
        unit = self.model.time_unit.strip().lower()
        if not self.solver.start_date:
            fix = f"add start_date = {date[:10]} under [solver], or whichever date t_start is"
            raise InputError(f"the date {date} has no time, since no start_date is given", fix)
        if (days := _DAYS.get(unit.removesuffix("s") or unit)) is None:
            problem = f"dates cannot be counted in the model's time_unit, '{unit}'"
            raise InputError(problem, 'make it "hour", "day", "week", "month" or "year"')
        return self.solver.t_start + days_between(self.solver.start_date, date) / days

    def _times(self, curve: Input) -> list[Item]:
        with curve.entry.blamed():
            return [self.time_of(x) if isinstance(x, str) else x for x in curve.times]

    def _check_covers(self, name: str, curve: Input, times: list[Item]) -> None:
        start, end, first, last = self.solver.t_start, self.solver.t_end, times[0], times[-1]
        if curve.holds or curve.repeat or end is None:
            return
        slack = 1e-12 * (abs(start) + abs(end))
        late = isinstance(first, float) and first > start + slack
        if late or (isinstance(last, float) and last < end - slack):
            written = curve.times[0 if late else -1]
            date = f" ({written})" if isinstance(written, str) else ""
            fix = 'shorten the run, or add outside = "hold" to keep the first and the last value'
            if all(isinstance(x, float) and (x >= end if late else x <= start) for x in times):
                fix = "set t_start, t_end and start_date so that the run lies within the data"
            raise curve.entry.error(
                f"the data of '{name}' {'start' if late else 'end'} at t = "
                f"{first if late else last:g}{date}, and the run is from {start:g} to {end:g}",
                fix,
            )

    def _curve(self, name: str) -> Expr:
        curve = self.model.inputs[name]
        times, values, period, t = self._times(curve), list(curve.values), curve.repeat, TIME
        self._check_covers(name, curve, times)
        if period:
            first, last = _expressions([times[0], times[-1]])
            end = first + period
            t = TIME - period * apply("floor", (TIME - first) / period)
            room = (end - last) / period
            if room.op == "number" and room.value < -_CLOSED:
                problem = f"the times of '{name}' span more than repeat = {period.value:g}"
                raise curve.entry.error(problem, "give one period only")
            if not (room.op == "number" and room.value <= _CLOSED) and last is not end:
                times.append(end.value if end.op == "number" else end)
                values.append(values[0])
        is_closed = bool(period) and values[0] == values[-1]
        if len(times) > 1 and is_plain((*times, *values), period):
            return through_numbers(curve.between, np.array(times), np.array(values), is_closed, t)
        if any(
            isinstance(a, float) and isinstance(b, float) and a >= b for a, b in pairwise(times)
        ):
            raise curve.entry.error(f"the times of '{name}' are not in order", "sort them")
        return through_expressions(
            curve.between, _expressions(times), _expressions(values), is_closed, t
        )

    def resolved(self, roots: Iterable[Expr]) -> list[Expr]:
        """With each input a function of TIME, and each date a number."""
        roots = list(roots)
        for leaf in symbols(roots):
            if leaf not in self._curves and is_kind(leaf, "time") and leaf is not TIME:
                self._curves[leaf] = self._curve(leaf.value.name)
            elif is_kind(leaf, "date"):
                self._curves[leaf] = number(self.time_of(leaf.value.name))
        return substitute(roots, self._curves)

    def in_run(self, roots: Iterable[Expr]) -> list[Expr]:
        """The same, where TIME counts from t_start."""
        return substitute(self.resolved(roots), {TIME: TIME + self.solver.t_start})

    @cached_property
    def system(self) -> System:
        start, system = self.solver.t_start, self.model.system.rewritten(self.in_run)
        system = system.rescheduled(lambda times: [x - start for x in self.resolved(times)])
        return replace(system, origin=start)

    @property
    def warnings(self) -> list[str]:
        """Of the single events whose time has passed when the run starts."""
        early = []
        for event in self.model.events if self.solver.t_end is not None else ():
            if event.schedule and not event.schedule.every:
                times = evaluate(self.resolved(event.schedule.times), self.model.point)
                early += [event.name] if (times < self.solver.t_start).any() else []
        if not early:
            return []
        return [
            f"An event does not fire at a time before t_start = {self.solver.t_start:g}, as given "
            f"for {listed(early)}. Start earlier, or put its effect into the initial values."
        ]

    def checked(self, result: Expr, reads: Iterable[Expr]) -> Expr:
        """The result, for the sets in which the times behind what it reads make sense."""
        if not self.model.inputs and not self.model.events:
            return result
        reads = list(reads)
        system = self.model.system.behind(reads)
        used = set(symbols([*reads, *system.expressions]))
        for name, curve in self.model.inputs.items():
            if forcing_symbol(name) in used and not is_plain(curve.times, curve.repeat):
                times = _expressions(self._times(curve))
                times += [times[0] + curve.repeat] if curve.repeat else []
                in_order = every(a <= b + _CLOSED * abs(b) for a, b in pairwise(times))
                result = require(in_order, result, f"the times of '{name}' are not in order")
        for event in system.events:
            if schedule := event.schedule:
                known = every(map(is_finite, self.resolved(schedule.expressions)))
                known &= schedule.every > 0 if schedule.every else ONE
                reason = f"the event {event.name} has a time that is undefined, or every <= 0"
                result = require(known, result, reason)
        return result


def _expressions(items: Iterable[Item]) -> list[Expr]:
    return [x if isinstance(x, Expr) else number(float(x)) for x in items]
