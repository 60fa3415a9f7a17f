"""Which of a model's parameters a modeller would leave at their values, and why."""

import re
from collections.abc import Collection, Iterable, Mapping

from kernels.formats.equations import Equations
from kernels.symbolic.expr import (
    ZERO,
    Expr,
    dependents,
    number,
    rebuild,
    symbols,
    walk,
)
from kernels.symbolic.system import System, input_symbol, state_symbol
from kernels.text.parser import names_in

SWITCH = "switches"
_SWITCH_WORD = re.compile(r"switch|flag|trigger|toggle|dummy|enable|on_?off|\w\w_(on|off)\b")


def _own(model: Equations, name: str) -> Expr:
    """The parameter as the equations have it."""
    return model.changing.get(name) or input_symbol(name)


def _roots(model: Equations) -> list[Expr]:
    return model.system.expressions if model.states else list(model.definitions.values())


def _switches(model: Equations) -> set[str]:
    """Those tested for equality with a number, the flags of events, and those so named."""
    tests = (x.args for x in walk(_roots(model)) if x.op == "equal")
    tested = {a for pair in tests for a, b in (pair, pair[::-1]) if b.op == "number"}
    assigned: dict[Expr, set[Expr]] = {}
    for event in model.events:
        for target, value in zip(event.targets, event.values, strict=True):
            assigned.setdefault(target, set()).add(value)
    found = set()
    for name, quantity in model.parameters.items():
        own = _own(model, name)
        is_flag = own in assigned and assigned[own] <= {number(0), number(1), 1 - own}
        is_named = _SWITCH_WORD.search(f"{name} {quantity.label}".lower())
        is_tested = own in tested and quantity.value.is_integer()
        if is_tested or (quantity.value in (0, 1) and (is_flag or is_named)):
            found.add(name)
    return found


def _exponents(model: Equations) -> set[str]:
    """Such as a Hill coefficient. The k of 10^k is a rate on another scale, and is not one."""
    roots = _roots(model)
    moving = dependents(roots, "state", "time")
    powers = (x.args for x in walk(roots) if x.op == "power")
    found = symbols(b for a, b in powers if a.op != "number" and b not in moving)
    return {name for name in model.parameters if input_symbol(name) in found}


def _at_values(roots: list[Expr], values: Mapping[Expr, Expr]) -> list[Expr]:
    """With these values put in, and the branches that they close taken out."""
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        args = [new[x] for x in node.args]
        is_closed = node.op == "both" and ZERO in args
        new[node] = values.get(node) or (ZERO if is_closed else rebuild(node, args))
    return [new[root] for root in roots]


def moving_states(model: Equations) -> list[str]:
    """Without those that only keep a value."""
    return [name for name, rate in model.equations.items() if rate is not ZERO]


def _acting(model: Equations, fixed: Iterable[str]) -> set[Expr]:
    """The symbols that can affect the states while these parameters keep their values."""
    values = {input_symbol(name): number(model.parameters[name].value) for name in fixed}
    if not model.states:
        return set(symbols(_at_values(_roots(model), values)))
    system = model.system.rewritten(lambda roots: _at_values(roots, values))
    events = tuple(x for x in system.events if x.schedule or x.trigger is not ZERO)
    initial = tuple(_at_values(list(system.initial), values))
    system = System(system.states, initial, system.rates, events)
    shown = map(state_symbol, moving_states(model) or model.states)
    kept = system.behind(shown).expressions
    # An input's times and values may be parameters, and R0 has formulas of its own.
    texts = (str(model.table.get(key, "")) for key in ("inputs", "epidemic"))
    named = {name for text in texts for name in re.findall(r"\w+", text)}
    return {*symbols(kept), *map(input_symbol, named)}


def reasons_to_keep(model: Equations, known: Mapping[str, str]) -> dict[str, str]:
    """`known` are the reasons that the model's file gives."""
    reasons = dict.fromkeys(_exponents(model), "exponents")
    reasons |= dict.fromkeys(_switches(model), SWITCH) | dict(known)
    fixed = [name for name, x in model.parameters.items() if name in reasons or not x.value]
    # With nothing but zeros, each is given a range.
    used, acting = _acting(model, ()), _acting(model, fixed if any(model.values.values()) else ())
    for name in model.parameters:
        if input_symbol(name) not in used:
            reasons.setdefault(name, "no state depends on these")
        elif input_symbol(name) not in acting and name not in fixed:
            reasons[name] = "no effect at the present switches and zeros"
    return reasons


def chosen_constants(model: Equations, switches: Collection[str]) -> list[str]:
    """The definitions that are a number chosen by a switch, and so are parameters in effect."""
    allowed = set(map(input_symbol, switches))
    found = [
        name
        for name, value in model.definitions.items()
        if model.written[name].startswith("where(")
        and allowed.issuperset(symbols([value]))
        and not name.endswith("_initial")
    ]
    # Of these, those that are made from another follow it.
    made_from = set(found)
    for name in model.definitions:
        if not made_from.isdisjoint(names_in(model.written[name])):
            made_from.add(name)
            found = [x for x in found if x != name]
    return found


def shares(model: Equations) -> set[str]:
    """The parameters p between 0 and 1 of which 1 - p is taken."""
    rests = {x.args[1] for x in walk(_roots(model)) if x.op == "sub" and x.args[0] is number(1)}
    return {k for k, x in model.parameters.items() if 0 < x.value <= 1 and _own(model, k) in rests}
