"""The [epidemic] table of a model, and what follows from it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from kernels.epidemic.closed import starts_without_disease
from kernels.epidemic.disease_free import (
    DiseaseFree,
    check_stable,
    find,
    names,
    remarks,
    turnover_rates,
)
from kernels.epidemic.effective import effective_number
from kernels.epidemic.feedback import Feedback, find_feedback
from kernels.epidemic.linearisation import linearised
from kernels.epidemic.moves import Moves
from kernels.epidemic.new_infections import Inflow, as_in_equation, from_flows, gains_by_contact
from kernels.epidemic.next_generation import (
    WITH_TIME,
    NextGeneration,
    gains_and_losses,
    matrices,
    reproduction_number,
    split,
)
from kernels.epidemic.periodic import Periodic, PeriodicRadius
from kernels.errors import InputError
from kernels.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    dependents,
    equal,
    every,
    is_finite,
    require,
    substitute,
    symbol,
    where,
)
from kernels.symbolic.numeric import Values, evaluate, is_smooth
from kernels.symbolic.system import Rewrite, System, count_symbol
from kernels.text.entry import Entry


@dataclass(frozen=True)
class Written:
    """As the model file has them, whatever has been set since."""

    parameters: Values
    initial: tuple[Expr, ...]


@dataclass(frozen=True)
class _Analysis:
    infected: tuple[Expr, ...]
    disease_free: DiseaseFree
    r0: Expr
    warnings: list[str]
    # Only a reader needs them.
    matrices: Callable[[], NextGeneration]


class _Course(NamedTuple):
    infected: tuple[Expr, ...]
    unlisted: tuple[Expr, ...]
    new_infections: dict[Expr, Expr]
    # The initial state, had there been no disease.
    start: dict[Expr, Expr]


def _additions(quantity: str, added: Sequence[Expr]) -> list[str]:
    if not added:
        return []
    return [
        f"{quantity} counts {names(added)} as infected, since infection passes through there and "
        "back. To say so yourself, add to 'infected'."
    ]


def _with_extinctions(r0: Expr, found: DiseaseFree, values: Values) -> Expr:
    """With the reason for the sets in which a population that it divides by is empty."""
    sizes = [x for x in found.state.values() if not is_smooth([x]) and evaluate([x], values)[0] > 0]
    reason = "a population dies out even without the disease, so R0 is not defined"
    return require(every(x > 0 for x in sizes) | is_finite(r0), r0, reason) if sizes else r0


@dataclass(frozen=True, eq=False)
class Epidemic:
    """Derived only when asked for, so a model whose R0 is undefined can still be solved."""

    system: System
    listed: tuple[Expr, ...]
    # Empty where the flows are to tell.
    given_infections: Mapping[Expr, Expr]
    flows: Sequence[Inflow]
    given_state: Mapping[Expr, Expr]
    point: Values
    written: Written
    entry: Entry
    period: Expr | None = None

    @property
    def is_steady(self) -> bool:
        """Whether time plays no part, so that R0 needs no period."""
        forced = dependents(self.system.rates, "time")
        return not forced and self.system.behind(self.listed).is_autonomous

    @property
    def infected(self) -> tuple[Expr, ...]:
        """The listed states, and those that carry infection from them back to them."""
        return self._analysis.infected

    @property
    def disease_free(self) -> DiseaseFree:
        return self._analysis.disease_free

    @property
    def usual_r0(self) -> Expr:
        """For populations that are as open as at the model's values."""
        return self._analysis.r0

    @property
    def next_generation(self) -> NextGeneration:
        """The matrices behind `usual_r0`."""
        return self._analysis.matrices()

    @cached_property
    def r0(self) -> Expr:
        r0 = self.usual_r0
        for rate in turnover_rates(self.system.without_events, self.disease_free, self.point):
            with suppress(InputError):
                values = {**self.point, rate: 0.0}
                closed = replace(self, point=values, written=replace(self.written, parameters={}))
                r0 = where(equal(rate, 0), closed.usual_r0, r0)
        return r0

    @property
    def warnings(self) -> list[str]:
        return self._analysis.warnings

    @cached_property
    def unchecked_r0(self) -> Expr:
        """From the table taken at its word, as in results that were stored without the checks."""
        values = {**self.point, **self.written.parameters}
        given = self.given_state and dict.fromkeys(self.system.states, ZERO) | {**self.given_state}
        state = find(self.system, self.listed, given, values).state
        inflows = self.given_infections or from_flows(self.flows, self.listed)
        return reproduction_number(self.system, self.listed, inflows, state, values)

    @cached_property
    def _analysis(self) -> _Analysis:
        if self.system.events:
            return self._between_events()
        try:
            return self._analysed(self.point)
        except InputError as error:
            if self.written.parameters.items() <= self.point.items():
                raise
            # Only the values that were set may be at fault, and a scenario may change them again.
            # Every set is checked, so those without an R0 get their reason.
            try:
                return self._analysed({**self.point, **self.written.parameters})
            except InputError:
                raise error from None

    def _between_events(self) -> _Analysis:
        """With the parameters as they start, for the sets in which no event changes that."""
        starts, events = self.system.starts, self.system.behind(self.listed).events
        for event in events:
            if event.schedule or dependents(event.expressions, "time"):
                problem = f"the event {event.name} changes the model over time, so R0 is not fixed"
                raise self.entry.error(problem, WITH_TIME)
        inflows = substitute(self.given_infections.values(), starts)
        found = replace(
            self,
            system=self.system.without_events,
            given_infections=dict(zip(self.given_infections, inflows, strict=True)),
            flows=[(a, b, substitute([rate], starts)[0]) for a, b, rate in self.flows],
        )._analysis
        r0 = found.r0
        for event in events:
            pairs = zip(event.targets, event.values, strict=True)
            idle = every(equal(x, value) for x, value in pairs if x is not count_symbol(event.name))
            (quiet,) = substitute([~event.trigger | idle], found.disease_free.state | starts)
            reason = f"the event {event.name} acts even without the disease (use at(Rt, 0))"
            r0 = require(quiet, r0, reason)
        return replace(found, r0=r0)

    @cached_property
    def _course(self) -> _Course:
        """For the numbers that need no steady disease-free state."""
        system, moves = self.system, Moves(self.system)
        empty = {*self.listed, *moves.filled_by_infection(self.listed, (), self.point)}
        state = {x: ZERO if x in empty else ONE for x in system.states}
        feedback = find_feedback(system, self.listed, state, self.point)
        infected = self.listed + feedback.states
        if self._untold(feedback.states, infected):
            raise self._feedback_refusal(feedback)
        with self.entry["new_infections"].blamed():
            inflows = self._new_infections(infected)
        present = {x for x, value in self.given_state.items() if value is not ZERO}
        start = starts_without_disease(moves, empty, present)[0] | dict.fromkeys(empty, ZERO)
        infected = tuple(x for x in infected if x not in system.tallies)
        return _Course(infected, feedback.states, inflows, start | dict(self.given_state))

    @cached_property
    def rt(self) -> tuple[Expr, list[str]]:
        """Rt in terms of the states, and warnings."""
        infected, added, inflows, _ = self._course
        with self.entry["new_infections"].blamed():
            found = effective_number(self.system, infected, inflows, added, self.point)
        return found, _additions("Rt", added)

    def periodic_r0(self, resolved: Rewrite) -> tuple[Expr, list[str]]:
        """`resolved` writes out the inputs and the dates."""
        assert self.period
        infected, added, inflows, start = self._course
        system = self.system.behind(infected)
        terms = resolved(gains_and_losses(system, infected, inflows))
        with self.entry["new_infections"].blamed():
            rows, _ = linearised(terms, infected, dict.fromkeys(infected, ZERO))
            f, v = split(rows, infected, added, self.point)
        system = system.rewritten(resolved).rescheduled(resolved)
        free = {x: start[x] for x in system.states if x not in infected}
        problem = Periodic(system, infected, f, v, self.period, free)
        with self.entry["period"].blamed():
            problem.check(self.point)
        return symbol(PeriodicRadius(problem)), _additions("R0", added)

    def _untold(self, states: Sequence[Expr], infected: Sequence[Expr]) -> list[Expr]:
        """Those of these states whose new infections neither the table nor the flows give."""
        told = {*self.system.tallies}
        if not self.given_infections:
            told |= {target for source, target, _ in self.flows if source}
        return [
            x
            for x in states
            if x not in told and gains_by_contact(self.system, x, infected, self.point)
        ]

    def _new_infections(self, infected: Sequence[Expr]) -> dict[Expr, Expr]:
        if self.given_infections:
            rate = dict(zip(self.system.states, self.system.rates, strict=True))
            return {
                x: as_in_equation(inflow, rate[x], self.point)
                for x, inflow in self.given_infections.items()
            }
        if untold := self._untold(self.listed, infected):
            raise InputError(
                f"the equation of {names(untold)} holds infection, and the flows cannot tell which "
                "of its terms are new infections",
                "give new_infections under [epidemic] for every state in which infections start, "
                "or write that equation as flows",
            )
        return from_flows(self.flows, infected)

    def _feedback_refusal(self, feedback: Feedback) -> InputError:
        return self.entry["infected"].error(
            f"infection passes through {names(feedback.states)} and back, but 'infected' does not "
            "list that",
            "list it, and give new_infections for every state in which infections start",
        )

    def _analysed(self, values: Values) -> _Analysis:
        system, infected = self.system, self.listed
        with self.entry["disease_free"].blamed():
            found = find(system, infected, self.given_state, values, self.flows)
            feedback = find_feedback(system, infected, found.state, values)
            added = feedback.states
            if self._untold(added, infected + added):
                if evaluate([feedback.cut], values)[0] != 1:
                    raise self._feedback_refusal(feedback)
                added = ()
            if added:
                infected += added
                found = find(system, infected, self.given_state, values, self.flows)
            stable = check_stable(system, infected, found.state, values)
        with self.entry["new_infections"].blamed():
            inflows = self._new_infections(infected)
            r0 = reproduction_number(system, infected, inflows, found.state, values, added)
        r0 = _with_extinctions(r0, found, values)
        if feedback.states and not added:
            r0 = require(feedback.cut, r0, self._feedback_refusal(feedback).problem)
        r0 = require(stable, r0, "the disease-free state is not stable even without the disease")
        r0 = require(found.valid, r0, "the disease-free state does not exist at these values")
        said = remarks(system, infected, self.given_state, found, values)
        shown = partial(matrices, system, infected, inflows, found.state, values)
        return _Analysis(infected, found, r0, _additions("R0", added) + said, shown)
