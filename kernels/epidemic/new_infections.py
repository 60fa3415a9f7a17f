"""Which terms of the equations are new infections."""

from collections.abc import Collection, Iterator, Sequence

from kernels.symbolic.calculus import derivative, magnitudes
from kernels.symbolic.expr import ONE, ZERO, Expr, dependents, substitute, total
from kernels.symbolic.numeric import Values, anywhere, cancelled, evaluate
from kernels.symbolic.system import System, states_in

# A flow's source, which is None for the outside, its target and its rate.
Inflow = tuple[Expr | None, Expr, Expr]


def from_flows(flows: Sequence[Inflow], infected: Collection[Expr]) -> dict[Expr, Expr]:
    """The flows that lead from the other states into the infected ones."""
    found: dict[Expr, Expr] = {}
    for source, target, rate in flows:
        if source and source not in infected and target in infected:
            found[target] = found.get(target, ZERO) + rate
    return found


def _signed_terms(value: Expr, whole: Expr | None = None) -> list[tuple[int, Expr]]:
    """The terms of a sum. `whole` is not taken apart."""
    terms, queue = [], [(1, value)]
    while queue:
        sign, term = queue.pop()
        if term is not whole and term.op in ("add", "sub"):
            queue += [(-sign if term.op == "sub" else sign, term.args[1]), (sign, term.args[0])]
        else:
            terms.append((sign, term))
    return terms


def without_inflow(rate: Expr, inflow: Expr) -> Expr:
    """rate - inflow. Where the rate adds that very term it is struck out, and nothing cancels."""
    terms = _signed_terms(rate, inflow)
    if (1, inflow) not in terms:
        return rate - inflow
    terms.remove((1, inflow))
    return total(sign * term for sign, term in terms)


def _factors_of(term: Expr, rate: Expr) -> Iterator[Expr]:
    """The constant by which each occurrence of the term is multiplied in the rate."""
    moving, queue = dependents([rate], "state", "time"), [(ONE, rate)]
    while queue:
        factor, node = queue.pop()
        if node is term:
            yield factor
        elif node.op in ("add", "sub") and node in moving:
            queue += [
                (factor, node.args[0]),
                (factor if node.op == "add" else -factor, node.args[1]),
            ]
        elif node.op == "neg":
            queue.append((-factor, node.args[0]))
        elif node.op == "div" and node.args[1] not in moving:
            queue.append((factor / node.args[1], node.args[0]))
        elif node.op == "mul":
            queue += [(factor * a, b) for a, b in (node.args, node.args[::-1]) if a not in moving]


def as_in_equation(inflow: Expr, rate: Expr, values: Values) -> Expr:
    """The inflow, with each term scaled as the equation scales it.

    An SBML reaction is an amount per time, which its species' equation divides by a volume.
    """

    def scaled(sign: int, term: Expr) -> Expr | None:
        factors = [sign * x for x in _factors_of(term, rate)]
        factor = total(factors)
        if not (evaluate([factor], anywhere([factor], values)) > 0).any():
            return None
        return term if ONE in factors else factor * term

    if whole := scaled(1, inflow):
        return whole
    terms = _signed_terms(inflow)
    changed = [(sign, scaled(sign, term) or term) for sign, term in terms]
    return inflow if changed == terms else total(sign * term for sign, term in changed)


def gains_by_contact(
    system: System, state: Expr, infected: Collection[Expr], values: Values
) -> bool:
    """Whether the state's equation holds infection, rather than only progression or shedding."""
    rate = system.rates[system.states.index(state)]
    for other in system.needs[state]:
        if other not in infected:
            slope = derivative(rate, other)
            excess = slope - 1e-9 * magnitudes([slope])[0]
            if (evaluate([excess], anywhere([excess], values)) > 0).any():
                return True
    # The susceptibles may be written as 1 - I. Then a state loses more where others are infected.
    own = derivative(rate, state)
    alone = substitute([own], dict.fromkeys(infected, ZERO))
    slopes = [derivative(own, x) for x in states_in([own]) if x in infected and x is not state]
    if states_in(alone) or all(x is ZERO for x in cancelled(slopes, values)):
        return False
    return bool((evaluate(slopes, anywhere(slopes, values)) < 0).all(axis=-1).any())
