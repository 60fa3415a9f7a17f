"""States that fall below the range of a double, and whether they could have grown back.

The system is solved again beside a twin in which no state can fall that far. The truth lies between
the two, so where they stay together the underflow changed nothing.
"""

from kernels.ode.problem import Problem, Watch
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import (
    T_END,
    TIME,
    Expr,
    dependents,
    largest,
    named,
    substitute,
    where,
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
        if dependents(along((rate[x] for x in group), direction), "state", "time", "mode"):
            found.update(group)
    return found


def return_problem(problem: Problem) -> Problem:
    """Its one record is the time at which the twin parts from the system; inf if it never does."""
    system = problem.system.behind(able_to_return(problem.model_system))
    twins = {x: named("state", f"held {x.value.name}") for x in system.states}
    held = (
        rate + where(twin > 0, _TRICKLE / T_END, 0)
        for rate, twin in zip(substitute(system.rates, twins), twins.values(), strict=True)
    )
    both = System((*twins, *twins.values()), 2 * system.initial, (*system.rates, *held))
    excess = largest(abs(twin) - 2 * abs(x) for x, twin in twins.items())
    return Problem(both, (Watch(excess - _BACK, TIME, first=True),), compartments=0)
