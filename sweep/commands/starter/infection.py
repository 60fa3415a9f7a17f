"""An [epidemic] table, read from the reactions of a model that has none.

A new infection is a reaction that takes from a susceptible state, at a rate that is 0 unless some
state downstream of such reactions is present. The infected are the states on the way between them.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.formats.equations import Equations
from kernels.symbolic.expr import ONE, ZERO, Expr, substitute
from kernels.symbolic.linear import reachable
from kernels.symbolic.numeric import anywhere, evaluate
from kernels.symbolic.system import state_symbol, states_in
from kernels.text.parser import names_in

# A kinase that activates itself has the same equations, so the model has to speak of infection.
_WORDS = re.compile(r"infect|suscep|epidem|vir(us|al|ion)|\bse?ir|disease|covid|\bhiv|malaria")


@dataclass(frozen=True)
class _Reaction:
    name: str
    rate: Expr
    sources: set[Expr]
    targets: set[Expr]


def _speaks_of_infection(model: Equations) -> bool:
    labels = [x.label for x in model.states.values()]
    text = " ".join([model.name, model.title, *model.states, *labels]).lower().replace("_", " ")
    return bool(_WORDS.search(text)) or {"S", "I"} <= {*model.states, *labels}


def _is_positive(model: Equations, value: Expr) -> bool:
    return bool((evaluate([value], anywhere([value], model.point)) > 0).all())


def _reactions(model: Equations, names: Sequence[str]) -> list[_Reaction]:
    """Reactions with one rate count as one, since a move may be written as a loss and a gain."""
    rates = {model.definitions[name]: name for name in names}
    found = {rate: _Reaction(name, rate, set(), set()) for rate, name in rates.items()}
    for state, equation in model.equations.items():
        own = {model.definitions[x] for x in names_in(model.written[state]) if x in names}
        for rate in own:
            (count,) = substitute([equation], dict.fromkeys(own, ZERO) | {rate: ONE})
            if _is_positive(model, count):
                found[rate].targets.add(state_symbol(state))
            elif _is_positive(model, -count):
                found[rate].sources.add(state_symbol(state))
    return list(found.values())


def _drivers(model: Equations, rate: Expr, susceptible: Collection[Expr]) -> set[Expr]:
    """The states that each make this rate positive; none if it is so among the susceptible."""
    moving = {state_symbol(name) for name, x in model.equations.items() if x is not ZERO}
    others = [x for x in states_in([rate]) if x not in susceptible and x in moving]
    point = anywhere([rate], model.point)
    absent = point | dict.fromkeys(others, 0.0)
    if np.nan_to_num(evaluate([rate], absent)).any():
        return set()
    return {x for x in others if (evaluate([rate], absent | {x: point[x]}) > 0).all()}


def proposed_epidemic(model: Equations, names: Sequence[str]) -> dict[str, Any] | None:
    """`names` are those of the definitions that are the rates of reactions."""
    if not _speaks_of_infection(model):
        return None
    reactions, tallies = _reactions(model, names), model.system.tallies
    start = {state_symbol(name): x.value for name, x in model.states.items()}
    # Where a contact uses up a virus as well as a cell, the cell is what is there at the start.
    contacts = {
        x.name: max((state for state in start if state in x.sources), key=start.__getitem__)
        for x in reactions
        if x.sources and x.targets - tallies and len(start.keys() & states_in([x.rate])) > 1
    }
    reached = {state for x in reactions if x.name in contacts for state in x.targets}
    susceptible = set(contacts.values()) - reached
    drivers = {x.name: _drivers(model, x.rate, susceptible) for x in reactions}
    infections = [x for x in reactions if contacts.get(x.name) in susceptible and drivers[x.name]]
    onward: dict[Expr, list[Expr]] = {state: [] for state in start}
    for reaction in reactions:
        for state in () if reaction in infections else drivers[reaction.name]:
            onward[state] += reaction.targets - susceptible
    infectious = {state for x in infections for state in drivers[x.name]}
    infected = reachable(onward, [state for x in infections for state in x.targets])
    if not infectious & infected:
        return None
    infected = {x for x in infected if reachable(onward, [x]) & infectious}
    listed = [name for name in model.states if state_symbol(name) in infected]
    inflows = {k: [x.name for x in infections if state_symbol(k) in x.targets] for k in listed}
    return {
        "infected": listed,
        "new_infections": {name: " + ".join(terms) for name, terms in inflows.items() if terms},
    }
