"""States that are not listed as infected, though infection feeds them and they feed it back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kernels.epidemic.absence import without
from kernels.epidemic.linearisation import linearised, without_cancelled
from kernels.symbolic.expr import ONE, ZERO, Expr, equal, every
from kernels.symbolic.linear import reachable, reversed_needs
from kernels.symbolic.numeric import Values, evaluate
from kernels.symbolic.system import System


@dataclass(frozen=True)
class Feedback:
    states: tuple[Expr, ...] = ()
    # Holds for the sets in which nothing enters those states, or nothing comes back.
    cut: Expr = ONE


def find_feedback(
    system: System, infected: Sequence[Expr], state: Mapping[Expr, Expr], values: Values
) -> Feedback:
    rate = dict(zip(system.states, system.rates, strict=True))
    unprompted = without(infected, (rate[x] for x in infected))
    if all(x is ZERO for x in unprompted):
        return Feedback()
    sizes = dict(zip(state, evaluate(list(state.values()), values), strict=True))
    empty = [*infected, *(x for x in rate if sizes[x] == 0 and x not in infected)]
    rates = [rate[x] for x in empty]
    jacobian, _ = linearised(rates, empty, {**state, **dict.fromkeys(empty, ZERO)})
    needs = dict(enumerate(without_cancelled(jacobian, values)))
    listed = range(len(infected))
    users = reversed_needs(needs)
    feeding, fed = reachable(needs, listed), reachable(users, listed)
    others = sorted((feeding & fed).difference(listed))
    entering = [x for i in others for j, x in needs[i].items() if j in listed]
    returning = [x for i in listed for j, x in needs[i].items() if j in others]
    cut = every(equal(x, 0) for x in entering) | every(equal(x, 0) for x in returning)
    return Feedback(tuple(empty[i] for i in others), cut)
