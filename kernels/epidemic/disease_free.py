"""The disease-free state: checked where it is given, derived where it is unique."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kernels.errors import InputError, listed
from kernels.symbolic.calculus import derivative, jacobian, magnitudes
from kernels.symbolic.expr import ONE, TIME, ZERO, Expr, apply, every, substitute, symbols
from kernels.symbolic.linear import blocks, solve
from kernels.symbolic.numeric import Values, evaluate, near, vanishes
from kernels.symbolic.system import System, states_in


@dataclass(frozen=True)
class DiseaseFree:
    state: dict[Expr, Expr]
    # Holds for the parameter sets at which `state` is the right one.
    valid: Expr


def _names(states: Sequence[Expr]) -> str:
    return listed(state.value.name for state in states)


def _rates_without_disease(system: System, infected: Sequence[Expr]) -> dict[Expr, Expr]:
    kept = system.only(set(system.states) - system.tallies | set(infected))
    rates = substitute(kept.rates, dict.fromkeys(infected, ZERO))
    if TIME in symbols(rates):
        raise InputError(
            "without the disease the equations still depend on t, so there is no steady "
            "disease-free state and no next-generation R0",
            "write the threshold that you mean as an output of its own",
        )
    return dict(zip(kept.states, rates, strict=True))


def _accepted(
    state: dict[Expr, Expr], rates: dict[Expr, Expr], values: Values, valid: Expr
) -> DiseaseFree:
    residuals = substitute(rates.values(), state)
    # A parameter that is 0 may switch a flow off; each set is then checked as it is solved.
    here = vanishes(residuals, values)
    nearby = vanishes(residuals, near(values, zero=0))
    for name, steady_here, steady_nearby in zip(rates, here, nearby, strict=True):
        if not steady_nearby:
            when = "once a parameter changes" if steady_here else "there"
            raise InputError(
                f"the disease-free state is not an equilibrium: d{name.value.name}/dt is not 0 "
                f"{when}",
                "list every infected state in 'infected', and write disease_free as formulas of "
                'the parameters, such as { S = "Lambda/mu" }; states left out are 0',
            )
    for name, value in zip(state, evaluate(list(state.values()), values), strict=True):
        if value < 0:
            problem = f"the disease-free state is negative: {name.value.name} = {value:.6g}"
            raise InputError(problem, "check the signs in the equations and in disease_free")
    checks = [
        abs(r) <= 1e-9 * size for r, size in zip(residuals, magnitudes(residuals), strict=True)
    ]
    checks += [(x >= 0) & (x <= 1e300) for x in state.values()]
    return DiseaseFree(state, valid & every(checks))


def check_given(
    system: System, infected: Sequence[Expr], given: Mapping[Expr, Expr], values: Values
) -> DiseaseFree:
    for name in infected:
        if given.get(name, ZERO) is not ZERO:
            problem = f"'{name.value.name}' is infected, so it is 0 in the disease-free state"
            raise InputError(problem, "leave it out of disease_free")
    state = {name: given.get(name, ZERO) for name in system.states}
    return _accepted(state, _rates_without_disease(system, infected), values, ONE)


def _undecided(states: Sequence[Expr], why: str) -> InputError:
    example = ", ".join(f'{state.value.name} = "..."' for state in states[:4])
    return InputError(
        f"the disease-free value of {_names(states)} {why}",
        f"add disease_free = {{ {example} }} to [epidemic]; states left out are 0",
    )


def _has_degree(entries: list[Expr], unknowns: Sequence[Expr], values: Values) -> bool:
    """Whether these derivatives are the same for any value of the unknowns."""
    point = near(values)
    first, second = (
        point | {x: v * size for x, v in near(dict.fromkeys(unknowns, 1.0), seed).items()}
        for seed, size in ((1, 1.0), (2, 1e15))
    )
    scale = evaluate(magnitudes(entries), first) + evaluate(magnitudes(entries), second)
    change = np.abs(evaluate(entries, first) - evaluate(entries, second))
    return bool(np.all((change <= 1e-11 * scale) & np.isfinite(change)))


def _quadratic_root(unknown: Expr, rate: Expr, values: Values) -> tuple[Expr, Expr]:
    """The one root that is not negative, and the condition that it is the only one."""
    slope = derivative(rate, unknown)
    bend = derivative(slope, unknown)
    if not _has_degree([bend], [unknown], values):
        raise _undecided([unknown], "solves an equation that is neither linear nor quadratic")
    a, b, c = substitute([0.5 * bend, slope, rate], {unknown: ZERO})
    at_a, at_b, at_c = evaluate([a, b, c], values)
    if at_a < 0:
        a, b, c, at_b, at_c = -a, -b, -c, -at_b, -at_c
    if not (at_c < 0 or (at_c == 0 and at_b > 0)):
        raise _undecided([unknown], "is not unique")
    root = apply("sqrt", b * b - 4 * a * c)
    # Of the two forms of the root, take the one that does not cancel.
    return -2 * c / (b + root) if at_b > 0 else (root - b) / (2 * a), (a >= 0) & (c <= 0)


def _solve_block(
    unknowns: list[Expr], rates: list[Expr], values: Values
) -> tuple[list[Expr], Expr]:
    matrix = jacobian(rates, unknowns)
    if not _has_degree([x for row in matrix for x in row], unknowns, values):
        if len(unknowns) > 1:
            raise _undecided(unknowns, "solves coupled equations that are not linear")
        root, unique = _quadratic_root(unknowns[0], rates[0], values)
        return [root], unique
    origin = dict.fromkeys(unknowns, ZERO)
    outflows = [substitute((-x for x in row), origin) for row in matrix]
    solution, pivots = solve(outflows, [[x] for x in substitute(rates, origin)])
    if vanishes(pivots, values).any() or vanishes(pivots, near(values)).any():
        raise _undecided(unknowns, "is not fixed by the equations")
    return [row[0] for row in solution], every(abs(pivot) > 0 for pivot in pivots)


def derive(system: System, infected: Sequence[Expr], values: Values) -> DiseaseFree:
    """Solve block by block: linear blocks of any size, and quadratics in one state."""
    rates = _rates_without_disease(system, infected)
    state = {x: ZERO for x in system.states if x in infected or x not in rates}
    valid = ONE
    while len(state) < len(system.states):
        left = [x for x in rates if x not in state]
        current = dict(zip(left, substitute((rates[x] for x in left), state), strict=True))
        # A state that has become 0 removes terms, so the blocks are found anew each time.
        candidates = blocks({x: states_in([current[x]]) for x in left})
        unknowns = candidates[0]
        roots, unique = _solve_block(unknowns, [current[x] for x in unknowns], values)
        state.update(zip(unknowns, roots, strict=True))
        valid &= unique
    return _accepted({x: state[x] for x in system.states}, rates, values, valid)
