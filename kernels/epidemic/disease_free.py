"""The disease-free state, given or derived, and the checks that it passes for each set."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from kernels.epidemic.absence import without
from kernels.epidemic.derivation import Derivation, needs_among
from kernels.epidemic.moves import Moves
from kernels.epidemic.new_infections import Inflow
from kernels.epidemic.next_generation import WITH_TIME
from kernels.epidemic.stability import stable_groups
from kernels.errors import InputError, listed
from kernels.probes.eigenvalue import evaluate_uncompiled
from kernels.symbolic.calculus import along, magnitudes
from kernels.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    dependents,
    every,
    substitute,
    symbols,
    total,
)
from kernels.symbolic.linear import components
from kernels.symbolic.numeric import Point, Values, evaluate, near, vanishes
from kernels.symbolic.system import System, states_in

# Up to this many states, R0 is derived again for the sets in which a population is closed.
_MOST_CLOSED = 40


@dataclass(frozen=True)
class DiseaseFree:
    state: dict[Expr, Expr]
    # Holds for the parameter sets at which `state` is the right one.
    valid: Expr


def names(states: Iterable[Expr]) -> str:
    return listed(state.value.name for state in states)


def _rates_without_disease(system: System, infected: Sequence[Expr]) -> dict[Expr, Expr]:
    kept = system.only(set(system.states) - system.tallies | set(infected))
    rates = without(infected, kept.rates)
    if dependents(rates, "time"):
        raise InputError(
            "without the disease the equations still depend on t, so there is no steady "
            "disease-free state and no next-generation R0",
            WITH_TIME,
        )
    return dict(zip(kept.states, rates, strict=True))


def _balancing(rates: Mapping[Expr, Expr], values: Values) -> dict[Expr, float]:
    """The parameters that conserve a total only at these values, as births equal to deaths do."""
    states = near(dict.fromkeys(rates, 1.0))
    found: dict[Expr, float] = {}
    for group in components(needs_among(rates)):
        growth = total(rates[x] for x in group)
        if vanishes([growth], {**values, **states})[0]:
            inputs = [x for x in symbols([growth]) if x in values]
            idle = vanishes([along([growth], {x: x})[0] for x in inputs], {**values, **states})
            found |= {x: values[x] for x, flag in zip(inputs, idle, strict=True) if not flag}
    return found


def _campaign(
    name: Expr, state: Mapping[Expr, Expr], flows: Sequence[Inflow], values: Values
) -> InputError | None:
    """The refusal where a state only loses, by flows that go on without the disease."""
    own = [flow for flow in flows if name in flow[:2]]
    sizes = evaluate(substitute((rate for _, _, rate in own), state), values)
    going = [flow for flow, size in zip(own, sizes, strict=True) if size > 0]
    if not going or any(source is not name for source, _, _ in going):
        return None
    arrows = listed(f"{name.value.name} -> {target.value.name}" for _, target, _ in going)
    return InputError(
        f"the disease-free state is not an equilibrium: the flow {arrows} goes on without the "
        "disease",
        "for the number at the start, ask for at(Rt, 0), with a t_end; for the number once that "
        "flow has run its course, leave disease_free out",
    )


def _check_steady(
    state: Mapping[Expr, Expr], rates: Mapping[Expr, Expr], values: Values, flows: Sequence[Inflow]
) -> Expr:
    residuals = substitute(rates.values(), state)
    # Taken before the state is put in, after which plain numbers would have cancelled already.
    sizes = substitute(magnitudes(rates.values()), state)
    checks = [abs(r) <= 1e-9 * size for r, size in zip(residuals, sizes, strict=True)]

    def hold(point: Point) -> list[bool]:
        return [bool((row == 1).all()) for row in evaluate(checks, point)]

    # A parameter that is 0 may switch a flow off; each set is then checked as it is solved.
    point = near(values, zero=0)
    here, nearby = hold(values), hold(point)
    if not all(nearby):
        nearby = hold(point | _balancing(rates, values))
    for (name, rate), steady_here, steady_nearby in zip(rates.items(), here, nearby, strict=True):
        if not steady_nearby:
            when = "once a parameter changes" if steady_here else "there"
            others = [x for x in states_in([rate]) if x is not name]
            through = f", where it depends on {names(others)}" if others else ""
            raise _campaign(name, state, flows, values) or InputError(
                f"the disease-free state is not an equilibrium: d{name.value.name}/dt is not 0 "
                f"{when}{through}",
                "list every infected state in 'infected', and leave disease_free out or write it "
                'as formulas of the parameters, such as { S = "Lambda/mu" }; or for the number at '
                "the start, ask for at(Rt, 0)",
            )
    return every(check for check, r in zip(checks, residuals, strict=True) if r is not ZERO)


def _check_signs(state: Mapping[Expr, Expr], values: Values) -> Expr:
    for name, value in zip(state, evaluate(list(state.values()), values), strict=True):
        if value < 0:
            problem = f"the disease-free state is negative: {name.value.name} = {value:.6g}"
            raise InputError(problem, "check the signs in the equations and in disease_free")
    return every((x >= 0) & (x <= 1e300) for x in state.values())


def find(
    system: System,
    infected: Sequence[Expr],
    given: Mapping[Expr, Expr],
    values: Values,
    flows: Sequence[Inflow] = (),
) -> DiseaseFree:
    for name in infected:
        if given.get(name, ZERO) is not ZERO:
            problem = f"'{name.value.name}' is infected, so it is 0 in the disease-free state"
            raise InputError(problem, "leave it out of disease_free")
    rates = _rates_without_disease(system, infected)
    state, unique = dict(given), ONE
    if len(given) < len(system.states):
        derived = Derivation(system, infected, given, values)
        state, unique = derived.state, derived.unique
    state = {x: state[x] for x in system.states}
    steady = _check_steady(state, rates, values, flows)
    return DiseaseFree(state, unique & steady & _check_signs(state, values))


def check_stable(
    system: System, infected: Sequence[Expr], state: Mapping[Expr, Expr], values: Values
) -> Expr:
    """The condition that, without the disease, what acts on it does not leave this state."""
    kept = system.only(set(system.behind(infected).states).difference(infected))
    rates = without(infected, kept.rates)
    groups = stable_groups(dict(zip(kept.states, rates, strict=True)), state, values)
    for group, holds in zip(groups, evaluate_uncompiled([*groups.values()], values), strict=True):
        if holds == 0:
            raise InputError(
                f"the disease-free state is not stable even without the disease: {names(group)} "
                "would move away from it",
                "give disease_free the values at which they settle, or list them in 'infected' if "
                "they are infected",
            )
    return every(dict.fromkeys(groups.values()))


def turnover_rates(system: System, found: DiseaseFree, values: Values) -> list[Expr]:
    """The parameters that close a population at 0, as mu does with births of mu*N0."""
    if len(system.states) > _MOST_CLOSED:
        return []
    births = [x for x in without(system.states, system.rates) if x is not ZERO]
    inputs = [x for x in symbols(births) if values.get(x)]
    return [x for x in inputs if evaluate([found.valid], {**values, x: 0})[0] != 1]


def remarks(
    system: System,
    infected: Sequence[Expr],
    given: Mapping[Expr, Expr],
    found: DiseaseFree,
    values: Values,
) -> list[str]:
    """On the states that a given disease-free state leaves out."""
    left_out = [x for x in found.state if x not in given]
    if not given or not left_out:
        return []
    size = dict(zip(found.state, evaluate([*found.state.values()], values), strict=True))
    start = dict(zip(system.states, evaluate(system.initial, values), strict=True))
    susceptible = Moves(system).susceptible.difference(infected)
    filled = [x for x in left_out if size[x] > 0]
    emptied = [x for x in left_out if size[x] == 0 and start[x] > 0 and x in susceptible]
    said = {
        "the value derived, not 0.": filled,
        "0, though the run starts with susceptibles there. Give the value that you mean.": emptied,
    }
    return [f"disease_free leaves out {names(x)}, so R0 uses {end}" for end, x in said.items() if x]
