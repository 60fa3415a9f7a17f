"""A system with the readings to take from it, in the three forms that a kernel knows."""

from collections.abc import Sequence
from dataclasses import dataclass

from kernels.ode.reading import Reading
from kernels.ode.roots import with_finite_slopes, without_noise
from kernels.ode.switches import MODE_TIME, NEXT_MODE_TIME, freeze, switch_shift, switches_in
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import (
    ONE,
    T_END,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents,
    equal,
    is_kind,
    named,
    substitute,
    symbols,
    where,
)
from kernels.symbolic.system import System

# Set at the start, the end and a switch, where a point in time moves by SHIFT, not with a peak.
EDGE, SHIFT = named("moment", "edge"), named("moment", "shift")
# Symbols of these kinds change during a run; all others are constants of the set.
MOVING = ("state", "time", "mode", "moment")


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


@dataclass(frozen=True)
class Problem:
    system: System
    # One for each reading.
    records: tuple[Final | Watch | Sample, ...]
    # How many of the first states are the model's own.
    compartments: int
    # How many of the last states are sensitivities, each of the state that many places before.
    tangents: int = 0
    # At a switch: how far it moves, and what each sensitivity gains for that.
    shift: Expr = ZERO
    jumps: tuple[Expr, ...] = ()

    @property
    def model_system(self) -> System:
        return self.system.only(set(self.system.states[: self.compartments]))

    @property
    def switches(self) -> list[Expr]:
        keys = (record.key for record in self.records if isinstance(record, Watch))
        return switches_in([*self.system.rates, *keys])


def _record(reading: Reading, value: Expr, integrals: dict[Expr, Expr]) -> Final | Watch | Sample:
    match reading.kind:
        case "final":
            return Final(value)
        case "integral":
            return Final(integrals[value])
        case "at":
            return Sample(value, reading.time, ZERO, 1)
        case "series":
            return Sample(value, ZERO, T_END / (reading.count - 1), reading.count)
    return Watch(value, value if reading.kind == "peak" else TIME, reading.kind == "first_time")


def value_problem(readings: Sequence[Reading]) -> Problem:
    """Only the states that can affect a reading are integrated."""
    system = readings[0].system.behind(reading.value for reading in readings)
    values = freeze(without_noise(r.value, r.kind == "integral") for r in readings)
    forced = dependents(values, "time")
    integrals: dict[Expr, Expr] = {}
    for reading, value in zip(readings, values, strict=True):
        # Integrating a key that holds t makes the error control resolve it.
        watched = reading.kind in ("peak", "peak_time", "first_time") and value in forced
        if reading.kind == "integral" or watched:
            integrand = value if reading.kind == "integral" else _bounded(value)
            integrals.setdefault(integrand, named("state", f"integral {len(integrals)}"))
    whole = System(
        (*system.states, *integrals.values()),
        (*system.initial, *[ZERO] * len(integrals)),
        (*freeze(system.rates), *integrals),
    )
    records = (_record(r, value, integrals) for r, value in zip(readings, values, strict=True))
    return Problem(whole, tuple(records), len(system.states))


def _bounded(key: Expr) -> Expr:
    """A key may be infinite at an instant without spoiling the run."""
    return where(abs(key) < 1e150, key, 0) if key.args else key


def seed_of(leaf: Expr, index: int) -> Expr:
    return named("seed", leaf.value.name if is_kind(leaf, "input") else f"probe {index}")


def slope_problem(readings: Sequence[Reading]) -> tuple[Problem, dict[Expr, Expr]]:
    """The forward sensitivity equations along one direction, and the seed of each constant.

    The direction is a run-time input, so the code is no larger for many parameters than for one.
    """
    base = value_problem(readings)
    system = base.system
    used = [*system.rates, *system.initial, *(x for r in readings for x in (r.value, r.time))]
    constants = [x for x in symbols(used) if not is_kind(x, *MOVING) and x is not T_END]
    seeds = {leaf: seed_of(leaf, i) for i, leaf in enumerate(constants)}
    tangents = {x: named("state", f"d {x.value.name}") for x in system.states}
    flow = dict(zip(system.states, system.rates, strict=True)) | {TIME: ONE}

    def change(value: Expr) -> Expr:
        return along([value], seeds | tangents)[0]

    def speed(value: Expr) -> Expr:
        return along([value], flow)[0]

    def moved(value: Expr, shift: Expr) -> Expr:
        return change(value) + where(equal(shift, 0), 0, speed(value) * shift)

    def differentiated(record: Final | Watch | Sample) -> Final | Watch | Sample:
        if isinstance(record, Final):
            return Final(change(record.value))
        if isinstance(record, Sample):
            value = moved(record.value, change(record.start))
            return Sample(value, record.start, record.spacing, record.count)
        if record.value is record.key:
            # The key is flat at an inner peak, so the peak's own movement adds nothing.
            return Watch(record.key, moved(record.key, SHIFT), first=False)
        root = record.key if record.first else speed(record.key)
        inner = apply("div", -change(root), speed(root))
        return Watch(record.key, where(EDGE, SHIFT, inner), record.first)

    whole = System(
        (*system.states, *tangents.values()),
        (*system.initial, *along(system.initial, seeds)),
        (*system.rates, *with_finite_slopes(along(system.rates, seeds | tangents))),
    )
    after = substitute(system.rates, {MODE_TIME: NEXT_MODE_TIME})
    jumps = (ZERO if a is b else (a - b) * SHIFT for a, b in zip(system.rates, after, strict=True))
    records = tuple(map(differentiated, base.records))
    shift = switch_shift(base.switches, seeds)
    return Problem(whole, records, base.compartments, len(tangents), shift, tuple(jumps)), seeds
