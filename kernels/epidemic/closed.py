"""The steady state of a closed population, which the equations fix only with its initial total."""

from collections.abc import Collection, Mapping, Sequence

from kernels.epidemic.moves import Moves
from kernels.symbolic.calculus import Sparse, magnitudes
from kernels.symbolic.expr import ONE, ZERO, Expr, total, where
from kernels.symbolic.linear import components, reachable
from kernels.symbolic.numeric import Values, cancelled

# Slower than any rate, by more than the precision of a double.
_RETURN = 1e-60


def starts_without_disease(
    moves: Moves, empty: Collection[Expr], given: Collection[Expr]
) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
    """The initial state, with those in the `empty` states put back where they came from.

    If that could be one of several states, the two answers share them out differently.
    A population with a `given` state has no other members.
    """
    initial = dict(zip(moves.system.states, moves.system.initial, strict=True))
    place = {x: i for i, x in enumerate(initial)}
    back = {x: sources if x in empty else [] for x, sources in moves.sources.items()}
    returning: dict[tuple[Expr, ...], Expr] = {}
    for state in filter(empty.__contains__, initial):
        homes = tuple(sorted(reachable(back, [state]).difference(empty), key=place.__getitem__))
        returning[homes] = returning.get(homes, ZERO) + initial[state]
    first, second = dict(initial), dict(initial)
    for homes, people in returning.items():
        for start, tilt in ((first, 0), (second, 1)):
            weights = [initial[x] * (1 + tilt * i) for i, x in enumerate(homes)]
            whole = total(weights)
            for i, home in enumerate(homes):
                share = where(whole > 0, weights[i] / whole, i == tilt) if homes[1:] else ONE
                start[home] += people * share
    for population in components(moves.sources):
        if any(x in given for x in population):
            first |= dict.fromkeys(population, ZERO)
            second |= dict.fromkeys(population, ZERO)
    return first, second


def losses(jacobian: Sparse, values: Values) -> list[Expr]:
    """The rate at which each state's members leave the total: 0 where births balance deaths."""
    sums, sizes = [ZERO] * len(jacobian), [ZERO] * len(jacobian)
    entries = [(j, x) for row in jacobian for j, x in row.items()]
    for (j, x), size in zip(entries, magnitudes(x for _, x in entries), strict=True):
        sums[j] -= x
        sizes[j] += size
    sums = cancelled(sums, values)
    return [where(abs(x) <= 1e-12 * size, 0, x) for x, size in zip(sums, sizes, strict=True)]


def settled(
    jacobian: Sparse, loss: Sequence[Expr], inflow: Sequence[Expr], start: Sequence[Expr]
) -> list[Expr]:
    """Where x' = inflow + jacobian @ x ends from `start`, whichever rates are 0.

    That is the limit for small e of (e - jacobian)^-1 (inflow + e*start). The elimination builds
    each pivot as a sum of outflows (Grassmann, Taksar and Heyman), so e is never lost in rounding.
    """
    if len(start) == 1 and loss[0] is inflow[0] is ZERO:
        return list(start)
    size = len(start)
    into = [{j: x for j, x in row.items() if j != i} for i, row in enumerate(jacobian)]
    leaving = [x + _RETURN for x in loss]
    arriving = [x + _RETURN * y for x, y in zip(inflow, start, strict=True)]
    pivots = []
    for k in range(size):
        onward: Mapping[int, Expr] = {i: into[i].pop(k) for i in range(k + 1, size) if k in into[i]}
        pivots.append(leaving[k] + total(onward.values()))
        for j, rate in into[k].items():
            leaving[j] += rate * (leaving[k] / pivots[k])
        for i, outflow in onward.items():
            share = outflow / pivots[k]
            arriving[i] += share * arriving[k]
            for j, rate in into[k].items():
                if j != i:
                    into[i][j] = into[i].get(j, ZERO) + share * rate
    found = [ZERO] * size
    for k in reversed(range(size)):
        found[k] = (arriving[k] + total(rate * found[j] for j, rate in into[k].items())) / pivots[k]
    trace = 1e-30 * total(start)
    return [where(abs(x) <= trace, 0, x) for x in found]
