"""The [epidemic] table of a model, and what follows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from kernels.epidemic.disease_free import DiseaseFree, check_stable, find, names
from kernels.epidemic.feedback import Feedback, find_feedback
from kernels.epidemic.new_infections import Inflow, as_in_equation, from_flows, gains_by_contact
from kernels.epidemic.next_generation import reproduction_number
from kernels.errors import InputError
from kernels.symbolic.expr import ZERO, Expr, every, is_finite, require
from kernels.symbolic.numeric import Values, evaluate, is_smooth
from kernels.symbolic.system import System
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

    @property
    def infected(self) -> tuple[Expr, ...]:
        """The listed states, and those that carry infection from them back to them."""
        return self._analysis.infected

    @property
    def disease_free(self) -> DiseaseFree:
        return self._analysis.disease_free

    @property
    def r0(self) -> Expr:
        return self._analysis.r0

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
        system, infected, warnings = self.system, self.listed, []
        with self.entry["disease_free"].blamed():
            found = find(system, infected, self.given_state, values)
            feedback = find_feedback(system, infected, found.state, values)
            added = feedback.states
            if self._untold(added, infected + added):
                if evaluate([feedback.cut], values)[0] != 1:
                    raise self._feedback_refusal(feedback)
                added = ()
            if added:
                infected += added
                found = find(system, infected, self.given_state, values)
                warnings.append(
                    f"R0 counts {names(added)} as infected, since infection passes through there "
                    "and back. To say so yourself, add to 'infected'."
                )
            stable = check_stable(system, infected, found.state, values)
        with self.entry["new_infections"].blamed():
            inflows = self._new_infections(infected)
            r0 = reproduction_number(system, infected, inflows, found.state, values, added)
        r0 = _with_extinctions(r0, found, values)
        if feedback.states and not added:
            r0 = require(feedback.cut, r0, self._feedback_refusal(feedback).problem)
        r0 = require(stable, r0, "the disease-free state is not stable even without the disease")
        r0 = require(found.valid, r0, "the disease-free state does not exist at these values")
        return _Analysis(infected, found, r0, warnings + self._completions(found, values))

    def _completions(self, found: DiseaseFree, values: Values) -> list[str]:
        left_out = [x for x in found.state if x not in self.given_state]
        sizes = evaluate([found.state[x] for x in left_out], values)
        filled = [x for x, size in zip(left_out, sizes, strict=True) if size > 0]
        if not (self.given_state and filled):
            return []
        return [f"disease_free leaves out {names(filled)}, so R0 uses the value derived, not 0."]
