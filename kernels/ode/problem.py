"""A system with the readings to take from it, in the three forms that a kernel knows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from kernels.ode.gates import Gating
from kernels.ode.onsets import with_rounded_onsets
from kernels.ode.reading import WATCHED, Reading
from kernels.ode.roots import without_noise
from kernels.ode.sliding import Sliding, Surface
from kernels.ode.switches import corners_in, freeze, switches_in, with_instants
from kernels.symbolic.expr import (
    JUMPS,
    SPAN,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents,
    is_kind,
    named,
    walk,
)
from kernels.symbolic.system import System

# Set at the start, the end and a switch, where a point in time moves by SHIFT, not with a peak.
EDGE, SHIFT = named("moment", "edge"), named("moment", "shift")
# Symbols of these kinds change during a run; all others are constants of the set.
MOVING = ("state", "time", "mode", "moment", "gate")


@dataclass(frozen=True)
class Final:
    value: Expr


@dataclass(frozen=True)
class Watch:
    """`value` at the time when `key` is greatest or, if `first`, when it is first positive."""

    key: Expr
    value: Expr
    first: bool


@dataclass(frozen=True)
class Sample:
    """`value` at `count` times from `start`, `spacing` apart."""

    value: Expr
    start: Expr
    spacing: Expr
    count: int


Record = Final | Watch | Sample


@dataclass(frozen=True)
class Problem:
    system: System
    # One for each reading.
    records: tuple[Record, ...]
    # The model's own part, as it was given. Its states come first.
    model: System
    surfaces: tuple[Surface, ...] = ()
    # How many of the last states are sensitivities: for each direction, one of each other state.
    tangents: int = 0
    # How far each cause moves along the sensitivities' direction: the switch at TIME, each gate's
    # crossing, and each event's next time.
    switch_shift: Expr = ZERO
    gate_shifts: tuple[Expr, ...] = ()
    event_shifts: tuple[Expr, ...] = ()

    @property
    def compartments(self) -> int:
        return len(self.model.states) - len(self.model.held)

    @property
    def _followed(self) -> list[Expr]:
        keys = (record.key for record in self.records if isinstance(record, Watch))
        margins = (surface.gate.margin for surface in self.surfaces)
        return [*self.system.expressions, *keys, *margins]

    @property
    def switches(self) -> list[Expr]:
        return switches_in(self._followed)

    @property
    def corners(self) -> list[Expr]:
        return corners_in(self._followed)


def _record(reading: Reading, value: Expr, integrals: dict[Expr, Expr]) -> Record:
    match reading.kind:
        case "final":
            return Final(value)
        case "integral":
            return Final(integrals[value])
        case "at":
            return Sample(value, reading.time, ZERO, 1)
        case "series":
            return Sample(value, ZERO, SPAN / (reading.count - 1), reading.count)
    return Watch(value, value if reading.kind == "peak" else TIME, reading.kind == "first_time")


def _gated_values(readings: Sequence[Reading], gating: Gating) -> list[Expr]:
    """What is read at given times needs no gate of its own, so it comes last."""
    values = freeze(reading.value for reading in readings)
    for add in (True, False):
        for i, reading in enumerate(readings):
            if add == (reading.kind in (*WATCHED, "integral")):
                # The corners of a first time's margin lie away from its root.
                (values[i],) = gating([values[i]], reading.kind != "first_time", add)
    return values


def _gated_system(model: System, gating: Gating) -> System:
    # An instant such as t == 5 is passed through, so a trigger needs a gate for it.
    jumps, events = set(JUMPS) - {"equal"}, []
    for event in model.events:
        (trigger,) = gating(freeze([with_instants(event.trigger)], jumps), kinks=False)
        events.append(replace(event, trigger=trigger, values=tuple(freeze(event.values, ()))))
    return replace(model, rates=tuple(gating(freeze(model.rates))), events=tuple(events))


def _unresolved(keys: Sequence[Expr]) -> list[Expr]:
    """The keys that can swing faster than any state. Integrated, they are resolved as well."""
    moving = dependents(keys, "state")

    def swings(node: Expr) -> bool:
        return node is TIME or (node.op in ("sin", "cos", "tan") and node in moving)

    # A key may be infinite at an instant without spoiling the run.
    return [apply("finite", x) if x.args else x for x in keys if any(map(swings, walk([x])))]


def value_problem(readings: Sequence[Reading]) -> Problem:
    """Only the states that can affect a reading are integrated."""
    model = readings[0].system.behind(reading.value for reading in readings)
    gating = Gating(model)
    system = _gated_system(model, gating)
    values = _gated_values(readings, gating)
    system = system.extended(gating.initial, [ZERO] * len(gating.initial))
    levels = {x for x in gating.gates if is_kind(x.high, "state") and not gating.moves(x.low)}
    sliding = Sliding(gating.gates, dict(zip(system.states, system.rates, strict=True)), levels)
    system = replace(
        system, rates=tuple(sliding.rates(system.states)), events=(*gating.events, *system.events)
    )
    pairs = [
        (reading, without_noise(value, reading.kind == "integral"))
        for reading, value in zip(readings, sliding(values), strict=True)
    ]
    surfaces = sliding.surfaces()
    keys = [value for r, value in pairs if r.kind in WATCHED] + [x.watched for x in surfaces]
    integrands = [value for r, value in pairs if r.kind == "integral"] + _unresolved(keys)
    integrals = {
        x: named("state", f"integral {i}") for i, x in enumerate(dict.fromkeys(integrands))
    }
    system = system.extended(dict.fromkeys(integrals.values(), ZERO), integrals)
    system = replace(system, rates=tuple(with_rounded_onsets(system.rates)))
    return Problem(system, tuple(_record(*pair, integrals) for pair in pairs), model, surfaces)
