"""States that fall below the range of a double, and whether they could have grown back.

The system is solved again beside a twin in which no state can fall that far. The truth lies between
the two, so where they stay together the underflow changed nothing.
"""

from dataclasses import replace

from kernels.ode.problem import Problem, value_problem
from kernels.ode.reading import Reading
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import (
    SPAN,
    Expr,
    apply,
    dependents,
    largest,
    named,
    substitute,
)
from kernels.symbolic.linear import blocks
from kernels.symbolic.system import System

# The twin's inflow over the whole run, and the size from which a difference counts.
_TRICKLE, _BACK = 1e-260, 1e-100


def able_to_return(system: System) -> set[Expr]:
    """A group of states with constant rates among themselves cannot turn from decay to growth."""
    rate, found = dict(zip(system.states, system.rates, strict=True)), set()
    for group in blocks(system.needs):
        direction = {x: named("direction", x.value.name) for x in group}
        if dependents(along((rate[x] for x in group), direction), "state", "time"):
            found.update(group)
    return found.difference(system.held)


def return_problem(problem: Problem) -> Problem:
    """Its one record is the time at which the twin parts from the system; inf if it never does."""
    system = problem.model.behind(able_to_return(problem.model))
    twins = {x: named("state", f"twin {x.value.name}") for x in system.states}
    twin = system.rewritten(lambda roots: substitute(roots, twins))
    rates = (
        rate if x in system.held else rate + apply("finite", twins[x] > 0) * (_TRICKLE / SPAN)
        for x, rate in zip(system.states, twin.rates, strict=True)
    )
    events = (replace(x, targets=tuple(map(twins.__getitem__, x.targets))) for x in twin.events)
    both = replace(
        system.extended(dict(zip(twins.values(), system.initial, strict=True)), rates),
        events=(*system.events, *events),
        held=(*system.held, *map(twins.__getitem__, system.held)),
    )
    excess = largest(abs(other) - 2 * abs(x) for x, other in twins.items())
    found = value_problem([Reading(both, "first_time", excess - _BACK)])
    return replace(found, model=System((), (), ()))
