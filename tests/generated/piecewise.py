"""The reference for `interventions`: scipy's solve_ivp from one instant to the next.

Each switch has a share, 0 or 1. On a threshold to which both sides push the solution back, it is
instead the share between them that keeps the margin constant.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import PchipInterpolator, PPoly

from tests.generated.interventions import DAYS, force, rates

SLIDING = None
# A stretch ends this far past a threshold, so that it does not end again where it starts.
_PAST, _ON = 1e-9, 1e-7


@cache
def _compiled(text):
    return compile(str(text), "formula", "eval")


def _curve(table, number, start, end):
    """A piecewise polynomial that covers the run."""
    times, values = (np.array([number(x) for x in table[key]]) for key in ("times", "values"))
    if "repeat" in table:
        period = number(table["repeat"])
        laps = np.arange(start // period - 3, end // period + 3)
        times, values = np.add.outer(laps * period, times).ravel(), np.tile(values, len(laps))
    pieces = np.zeros((4, len(times) + 1))
    pieces[3] = [values[0], *values]
    if table["between"] == "linear":
        pieces[2, 1:-1] = np.diff(values) / np.diff(times)
    if table["between"] == "smooth":
        pieces[:, 1:-1] = PchipInterpolator(times, values).c
    return PPoly(pieces, [min(start, times[0]) - 1, *times, max(end, times[-1]) + 1])


def _source(m, integrands):
    head = f"    {', '.join(m.states)}, *_ = y"
    lines = ["def slopes(t, y, shares):", head]
    for name in m.inputs:
        lines += [f"    t0, a, b, c, d = pieces['{name}']"]
        lines += [f"    {name} = ((a*(t - t0) + b)*(t - t0) + c)*(t - t0) + d"]
    for i, (name, x) in enumerate(m.switches.items()):
        lines.append(f"    {name} = shares[{i}]*({x.on}) + (1 - shares[{i}])*({x.off})")
    lines += [f"    force = {force(m)}"]
    lines += [f"    return [{', '.join([*rates(m).values(), *integrands])}]"]
    margins = ", ".join(f"{x.high} - ({x.low})" for x in m.switches.values())
    return "\n".join([*lines, "def margins(t, y):", head, f"    return [{margins}]"])


class _Run:
    def __init__(self, m, values):
        self.m, self.t, self.end = m, m.t_start, m.t_start + DAYS
        self.integrands = [x[1] for x in m.outputs.values() if x[0] == "integral"]
        self.names, self.scope = list(m.states), {**values, "pieces": {}}
        exec(_source(m, self.integrands), self.scope)
        self.slopes, self.margins = self.scope["slopes"], self.scope["margins"]
        self.y = np.array([*m.states.values(), *[0.0] * len(self.integrands)])
        self.curves = {k: _curve(x, self.number, self.t, self.end) for k, x in m.inputs.items()}
        self.due = {name: self._schedule(x) for name, x in m.events.items() if "at" in x}
        self.counts, self.was_true = dict.fromkeys(m.events, 0), dict.fromkeys(m.events, False)
        self.first, self.seen, self.tops = {}, {}, np.zeros(len(self.y))

    def number(self, text):
        return eval(_compiled(text), self.scope, dict(zip(self.names, self.y, strict=False)))

    def _schedule(self, event):
        times = [
            self.number(x)
            for x in (event["at"] if isinstance(event["at"], list) else [event["at"]])
        ]
        if "every" in event:
            times = times[0] + self.number(event["every"]) * np.arange(DAYS)
        return {t for t in times if t <= event.get("until", self.end)}

    def speeds(self, t, y, shares):
        """Of the margins, by a complex step."""
        moved = y + 1e-30j * np.array(self.slopes(t, y.tolist(), shares))
        return np.imag(self.margins(t + 1e-30j, moved.tolist())) * 1e30

    def shares(self, t, y, sides):
        """The rates of these models are linear in the shares of all that can slide."""
        if SLIDING not in sides:
            return sides
        held = [i for i, x in enumerate(sides) if x is SLIDING]
        shares = np.array([x or 0.0 for x in sides], float)
        base = self.speeds(t, y, shares)[held]
        effects = [self.speeds(t, y, shares + np.eye(len(sides))[i])[held] - base for i in held]
        shares[held] = np.linalg.solve(np.transpose(effects), -base)
        return shares.tolist()

    def _is_consistent(self, sides, on):
        try:
            shares = self.shares(self.t, self.y, sides)
        except np.linalg.LinAlgError:
            return False
        speeds = self.speeds(self.t, self.y, shares)
        return all(
            0 <= shares[i] <= 1 if sides[i] is SLIDING else sides[i] == (speeds[i] > 0) for i in on
        )

    def choose_sides(self):
        margins = self.margins(self.t, self.y)
        on = [i for i, x in enumerate(margins) if abs(x) < _ON]
        for i, x in enumerate(self.m.switches.values()):
            if i in on and x.low == "0":
                self.y[self.names.index(x.high)] = 0
        choices = [(0, 1, SLIDING) if i in on else (int(x > 0),) for i, x in enumerate(margins)]
        ordered = sorted(product(*choices), key=lambda sides: sides.count(SLIDING))
        self.sides = next(sides for sides in ordered if self._is_consistent(sides, on))
        return dict(zip(self.m.switches, self.sides, strict=True))

    def fire(self, waiting):
        """The events that are waiting, and those whose conditions turn true, one at a time."""
        while True:
            sides = self.choose_sides()
            for name, side in sides.items():
                if side:
                    self.first.setdefault(name, self.t)
            for name, event in self.m.events.items():
                is_true = "when" in event and all(sides[x] for x in event["when"])
                is_spent = event.get("once") and self.counts[name]
                if is_true and not self.was_true[name] and not is_spent:
                    waiting.add(name)
                self.was_true[name] = is_true
            if not waiting:
                return
            name = next(x for x in self.m.events if x in waiting)
            waiting.remove(name)
            self.counts[name] += 1
            for target, x in [(k, self.number(x)) for k, x in self.m.events[name]["set"].items()]:
                if target in self.names:
                    self.y[self.names.index(target)] = x
                else:
                    self.scope[target] = float(x)

    def flow(self, t, y):
        return self.slopes(t, y.tolist(), self.shares(t, y, self.sides))

    def _leaves(self, i):
        def event(t, y):
            if self.sides[i] is SLIDING:
                return 0.5 + _PAST - abs(self.shares(t, y, self.sides)[i] - 0.5)
            return (2 * self.sides[i] - 1) * self.margins(t, y.tolist())[i] + _PAST

        event.terminal, event.direction = True, -1
        return event

    def _turns(self, name):
        def event(t, y):
            # While a state slides, its slope is rounding noise.
            return self.flow(t, y)[self.names.index(name)] + _ON

        event.direction = -1
        return event

    def advance(self, stop):
        events = [self._leaves(i) for i in range(len(self.sides))]
        events += [self._turns(x[1]) for x in self.m.outputs.values() if x[0] == "peak"]
        # The infected may fall by many decades and come back.
        atol = [
            1e-40 if x in "EI" and y else 1e-10 for x, y in zip(self.names, self.y, strict=False)
        ]
        atol += [1e-12] * len(self.integrands)
        # scipy sees no event that comes and goes within a step, so steps are kept short.
        options = {"events": events, "rtol": 1e-13, "atol": atol, "max_step": 1.0}
        found = solve_ivp(self.flow, (self.t, stop), self.y, "DOP853", **options)
        assert found.success
        visited = [found.y.T, *filter(len, found.y_events), self.tops]
        self.t, self.y, self.tops = found.t[-1], found.y[:, -1].copy(), np.vstack(visited).max(0)

    def solve(self):
        stops = {self.t, self.end, *(x[2] for x in self.m.outputs.values() if x[0] == "at")}
        stops = stops.union(*self.due.values(), *(x.x for x in self.curves.values()))
        stops = sorted(t for t in stops if self.t <= t <= self.end)
        for start, stop in zip(stops, [*stops[1:], self.end], strict=True):
            for name, curve in self.curves.items():
                i = np.searchsorted(curve.x, (start + stop) / 2, "right") - 1
                self.scope["pieces"][name] = (float(curve.x[i]), *curve.c[:, i].tolist())
            self.fire({name for name, times in self.due.items() if start in times})
            self.seen[start], self.tops = self.y.copy(), np.maximum(self.tops, self.y)
            while self.t < stop:
                self.advance(stop)
                if self.t < stop:
                    self.fire(set())

    def read(self, kind, name, time=None):
        match kind:
            case "count":
                return self.counts[name]
            case "first_time":
                return self.first.get(name, np.inf)
            case "integral":
                return self.y[len(self.names) + self.integrands.index(name)]
        return {"final": self.y, "peak": self.tops, "at": self.seen.get(time)}[kind][
            self.names.index(name)
        ]


def outputs(m, values):
    """A first time that never comes is inf."""
    run = _Run(m, values)
    run.solve()
    return {name: float(run.read(*output)) for name, output in m.outputs.items()}
