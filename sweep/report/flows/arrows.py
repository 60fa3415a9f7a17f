"""A model's arrows: its flows, and the terms of its equations. They add up to its rates."""

from collections.abc import Collection, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from kernels.formats.flows import read_flows
from kernels.model import Model
from kernels.symbolic.expr import (
    TIME,
    ZERO,
    Expr,
    dependents,
    named,
    number,
    substitute,
    symbols,
    total,
    walk,
)
from kernels.symbolic.numeric import Floats, anywhere, evaluate
from kernels.symbolic.system import input_symbol, state_symbol
from kernels.text.entry import Entry
from kernels.text.parser import Scope

_ARITHMETIC = ("number", "symbol", "add", "sub", "mul", "div", "neg")
# Terms that a product is multiplied out to, and among which sums of two or three are tried.
_MOST_FACTORS, _MOST_COMBINED = 16, 40
_Signed = list[tuple[int, Expr]]


class Arrow(NamedTuple):
    # Empty for the outside.
    source: str
    target: str
    rate: Expr


class _Term(NamedTuple):
    state: str
    rate: Expr
    # Its values at random points, by which equal terms are known however they were written.
    values: Floats


def _signed_terms(rate: Expr, whole: Collection[Expr], moving: Collection[Expr]) -> _Signed:
    """Multiplied out, but for the `whole` parts and for factors such as 1 - p."""

    def factor(x: Expr, other: Expr) -> _Signed:
        own = _signed_terms(x, whole, moving)
        is_net_rate = x in moving and other not in moving
        return own if is_net_rate or len({sign for sign, _ in own}) == 1 else [(1, x)]

    terms, queue = [], [(1, rate)]
    while queue:
        sign, x = queue.pop()
        op = "symbol" if x in whole else x.op
        if op in ("add", "sub"):
            queue += [(-sign if op == "sub" else sign, x.args[1]), (sign, x.args[0])]
        elif op == "neg":
            queue.append((-sign, x.args[0]))
        elif op == "number" and x.value < 0:
            terms.append((-sign, number(-x.value)))
        elif op == "div":
            terms += [(sign * s, a / x.args[1]) for s, a in factor(*x.args)]
        elif op == "mul":
            first, second = factor(*x.args), factor(*x.args[::-1])
            if len(first) * len(second) > _MOST_FACTORS:
                terms.append((sign, x))
            else:
                terms += [(sign * s * t, a * b) for s, a in first for t, b in second]
        elif x is not ZERO:
            terms.append((sign, x))
    return terms


def _gains_and_losses(model: Model, states: list[str]) -> tuple[list[_Term], list[_Term]]:
    rates = [model.equations[name] for name in states]
    whole, moving = set(model.definitions.values()), dependents(rates, "state")
    signed = [
        (name, sign, term)
        for name, rate in zip(states, rates, strict=True)
        for sign, term in _signed_terms(
            rate, whole - {rate} if rate.op in ("add", "sub") else whole, moving
        )
    ]
    terms = [term for _, _, term in signed]
    # Two switches may agree at random points and still differ, so each is an unknown of its own.
    opaque = [x for x in walk(terms) if x.op not in _ARITHMETIC]
    plain = substitute(terms, {x: named("random", str(i)) for i, x in enumerate(opaque)})
    values = evaluate(plain, anywhere([*plain, TIME], {}))
    found: dict[int, list[_Term]] = {1: [], -1: []}
    for (name, sign, term), own in zip(signed, values, strict=True):
        found[sign].append(_Term(name, term, own))
    return found[1], found[-1]


def _matches(wholes: list[_Term], parts: list[_Term], count: int) -> Iterator[tuple[_Term, _Term]]:
    """Takes out each whole that `count` parts in other states add up to. Gives it with each."""
    if len(parts) < count or (count > 1 and len(parts) > _MOST_COMBINED):
        return
    choices = np.array(list(combinations(range(len(parts)), count)))
    sums = np.array([x.values for x in parts])[choices].sum(axis=1)
    owners, free, left = np.array([x.state for x in parts]), np.ones(len(parts), bool), []
    for whole in wholes:
        fits = (np.abs(sums - whole.values) < 1e-13 * np.abs(whole.values)).all(axis=1)
        fits &= (free & (owners != whole.state))[choices].all(axis=1)
        if fits.any():
            chosen = choices[fits.argmax()]
            free[chosen] = False
            yield from ((whole, parts[i]) for i in chosen)
        else:
            left.append(whole)
    wholes[:], parts[:] = left, [x for x, is_free in zip(parts, free, strict=True) if is_free]


def _from_equations(model: Model, states: list[str]) -> list[Arrow]:
    gains, losses = _gains_and_losses(model, states)
    # A count of cases takes nobody from a state, and a flow's rate mostly names its source.
    gains.sort(key=lambda x: state_symbol(x.state) in model.system.tallies)
    losses.sort(key=lambda x: state_symbol(x.state) not in symbols([x.rate]))
    found = []
    for count in (1, 2, 3):
        found += [Arrow(a.state, b.state, b.rate) for a, b in _matches(losses, gains, count)]
        found += [Arrow(a.state, b.state, a.rate) for b, a in _matches(gains, losses, count)]
    return (
        found
        + [Arrow("", x.state, x.rate) for x in gains]
        + [Arrow(x.state, "", x.rate) for x in losses]
    )


def _from_flows(model: Model) -> list[Arrow]:
    names = {"t": TIME} | {name: input_symbol(name) for name in model.parameters}
    names |= {name: state_symbol(name) for name in model.states}
    scope = Scope(names | model.changing | dict(model.definitions))
    flows = read_flows(Entry.of(model.table.get("flows", {}), "flows"), model.states, scope)
    return [Arrow(x.source, x.target, x.rate) for x in flows if x.rate is not ZERO]


def _gathered(rates: list[Expr]) -> Expr:
    """Their sum, with a factor or a divisor that all have taken out."""
    op = rates[0].op
    if len(rates) > 1 and op in ("mul", "div") and all(x.op == op for x in rates):
        first, second = ([x.args[i] for x in rates] for i in (0, 1))
        if len(set(second)) == 1:
            return _gathered(first) * second[0] if op == "mul" else _gathered(first) / second[0]
        if len(set(first)) == 1 and op == "mul":
            return first[0] * _gathered(second)
    return total(rates)


def arrows_of(model: Model) -> list[Arrow]:
    """At most one from each place to each other."""
    found = _from_flows(model)
    if written := [name for name in model.states if name in model.table.get("equations", {})]:
        found += _from_equations(model, written)
    rates: dict[tuple[str, str], list[Expr]] = {}
    for source, target, rate in found:
        rates.setdefault((source, target), []).append(rate)
    return [Arrow(*ends, _gathered(own)) for ends, own in rates.items()]
