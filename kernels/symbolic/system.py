"""A system of differential equations, as the solvers see it."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from kernels.symbolic.expr import Expr, dependents, is_kind, named, number, substitute, symbols
from kernels.symbolic.linear import reachable


def input_symbol(name: str) -> Expr:
    """A parameter, or the number that sets a state's initial value."""
    return named("input", name)


def resting_name(state: str) -> str:
    """Of the input that holds a state's value at a continuation's point."""
    return f"{state} at rest"


def state_symbol(name: str) -> Expr:
    return named("state", name)


def states_in(roots: Iterable[Expr]) -> list[Expr]:
    return [leaf for leaf in symbols(roots) if is_kind(leaf, "state")]


def count_symbol(event: str) -> Expr:
    """The state that counts an event's firings."""
    return named("state", f"count({event})")


Rewrite = Callable[[list[Expr]], list[Expr]]


@dataclass(frozen=True)
class Schedule:
    """Each of `times`, and from each at intervals of `every`, up to `until`."""

    times: tuple[Expr, ...]
    every: Expr | None = None
    until: Expr | None = None

    @property
    def expressions(self) -> list[Expr]:
        return [*self.times, *filter(None, (self.every, self.until))]

    def rewritten(self, rewrite: Rewrite) -> "Schedule":
        until = self.until and rewrite([self.until])[0]
        return Schedule(tuple(rewrite(list(self.times))), self.every, until)


@dataclass(frozen=True)
class Event:
    name: str
    # It fires on its schedule or, if it has none, when the trigger turns true.
    schedule: Schedule | None
    trigger: Expr
    # The states that it sets, and their new values in terms of those just before.
    targets: tuple[Expr, ...]
    values: tuple[Expr, ...]
    # Whether it fires if the trigger is true at the start.
    at_start: bool = True
    # Of events that turn true together: whether this one still fires if an earlier one makes its
    # trigger false, and whether its values are those from before any of them.
    persistent: bool = True
    early: bool = False
    # Whether the run goes on if its firings come ever faster and then stop by themselves.
    may_accumulate: bool = False

    @property
    def expressions(self) -> list[Expr]:
        return [self.trigger, *self.values, *(self.schedule.expressions if self.schedule else ())]

    def rewritten(self, rewrite: Rewrite) -> "Event":
        """With another trigger and other values."""
        trigger, *values = rewrite([self.trigger, *self.values])
        return replace(self, trigger=trigger, values=tuple(values))

    def only(self, kept: Container[Expr]) -> "Event":
        pairs = [pair for pair in zip(self.targets, self.values, strict=True) if pair[0] in kept]
        return replace(self, targets=tuple(x for x, _ in pairs), values=tuple(x for _, x in pairs))


@dataclass(frozen=True)
class System:
    states: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    rates: tuple[Expr, ...]
    events: tuple[Event, ...] = ()
    # The states that only events change: parameters that they set, and their counts.
    held: tuple[Expr, ...] = ()
    # The modeller's time at which TIME is 0.
    origin: float = 0.0

    @property
    def expressions(self) -> list[Expr]:
        return [*self.rates, *self.initial, *(x for e in self.events for x in e.expressions)]

    @cached_property
    def needs(self) -> dict[Expr, list[Expr]]:
        causes = {x: [rate] for x, rate in zip(self.states, self.rates, strict=True)}
        for event in self.events:
            for target, value in zip(event.targets, event.values, strict=True):
                causes[target] += [event.trigger, value]
        return {x: states_in(roots) for x, roots in causes.items()}

    @cached_property
    def tallies(self) -> set[Expr]:
        """States that nothing depends on, such as cumulative cases."""
        return set(self.states).difference(*self.needs.values())

    @property
    def is_autonomous(self) -> bool:
        """Whether time plays no part, in the rates or in the events."""
        return not (dependents(self.expressions, "time") or any(x.schedule for x in self.events))

    @cached_property
    def starts(self) -> dict[Expr, Expr]:
        """The initial value of each held state."""
        return {x: y for x, y in zip(self.states, self.initial, strict=True) if x in self.held}

    @cached_property
    def without_events(self) -> "System":
        kept = self.only(set(self.states).difference(self.held))
        return System(kept.states, kept.initial, tuple(substitute(kept.rates, self.starts)))

    def rewritten(self, rewrite: Rewrite) -> "System":
        """With other rates, triggers and values of events."""
        events = tuple(event.rewritten(rewrite) for event in self.events)
        return replace(self, rates=tuple(rewrite(list(self.rates))), events=events)

    def with_numbers(self, values: Mapping[Expr, float]) -> "System":
        """As numbers, parameters show a total that only their values conserve."""
        fixed = {leaf: number(x) for leaf, x in values.items()}
        rewritten = self.rewritten(lambda roots: substitute(roots, fixed))
        return replace(rewritten, initial=tuple(substitute(self.initial, fixed)))

    def rescheduled(self, rewrite: Rewrite) -> "System":
        """With other times for the events."""
        events = (
            replace(x, schedule=x.schedule.rewritten(rewrite)) if x.schedule else x
            for x in self.events
        )
        return replace(self, events=tuple(events))

    def only(self, kept: set[Expr]) -> "System":
        rows = [i for i, state in enumerate(self.states) if state in kept]
        states, initial, rates = (
            tuple(part[i] for i in rows) for part in (self.states, self.initial, self.rates)
        )
        events = tuple(x for event in self.events if (x := event.only(kept)).targets)
        held = tuple(x for x in self.held if x in kept)
        return System(states, initial, rates, events, held, self.origin)

    def behind(self, roots: Iterable[Expr]) -> "System":
        """The part of the system that can affect these expressions."""
        return self.only(reachable(self.needs, states_in(roots)))

    def extended(self, initial: Mapping[Expr, Expr], rates: Iterable[Expr]) -> "System":
        """With more states after these."""
        return replace(
            self,
            states=(*self.states, *initial),
            initial=(*self.initial, *initial.values()),
            rates=(*self.rates, *rates),
        )
