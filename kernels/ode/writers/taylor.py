"""The code of one step of a Taylor method.

The error is not guessed from the last terms, which can vanish by accident. It is the *defect*: how
far the rates at the step's end are from the polynomial's slope. Integrated over the step, that is
also the next term of the series, from which the driver finds the rest.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

from kernels.compile.hoisting import regroup
from kernels.compile.matrices import with_matrices
from kernels.compile.source import into, matrix_products, operations
from kernels.ode.problem import MOVING
from kernels.ode.schemes.tableau import Taylor
from kernels.ode.writers.step import (
    ATTEMPT,
    END_SLOPES,
    FIRST_STAGE,
    INTERPOLANT,
    RATES_AT_START,
    write_step_function,
)
from kernels.ode.writers.system_source import SystemSource
from kernels.symbolic.expr import ZERO, Expr, named, number, substitute
from kernels.symbolic.series import Pair, Series, history_of, with_quotients
from kernels.symbolic.system import System

# Operations up to which every order is written out. Beyond them one function serves all orders.
_WRITTEN_OUT = 1500
# The products with one series from which it pays to load that series once for all.
_LEAST_FAN = 3
# The rival, DOP853: its stages, the operations of a function in each, and those that combine them
# for each state. A Taylor step goes this much further.
_STAGES, _FUNCTION, _COMBINING, _LONGER_STEPS = 12, 25, 60, 1.5
# `series` is k with its margin, a row for each order from 1 on. After the states it has the clocks
# and the operands of products. What is needed of order 0 is in `first`.
_EXPAND = "expand(t, mode, y, c, first, series)"
_ORDER, _SHARE = named("moment", "order"), named("moment", "share")


def _symbols(source: SystemSource, array: str, keys: Iterable[object]) -> list[Expr]:
    found = [named("moment", f"{array} {i}") for i, _ in enumerate(keys)]
    source.locate(array, found)
    return found


def _step_cost(series: Series, order: int) -> int:
    return order * len(series.nodes) + len(series.pairs) * order * (order + 1) // 2


def suits_taylor(system: System, scheme: Taylor) -> bool:
    """Whether the rates have a series, and few enough products for it to be the cheaper method."""
    looped, _ = with_matrices(regroup(system.rates, "state", "time"), *MOVING)
    series = Series(with_quotients(looped))
    if not series.exists:
        return False
    functions = len(series.functions) + sum(bool(node.args) for node in series.clocks)
    stage = len(series.nodes) + _FUNCTION * functions
    explicit = _STAGES * stage + _COMBINING * len(system.states)
    return _step_cost(series, scheme.order) <= _LONGER_STEPS * explicit


def _scaled_response(series: Series, changes: Mapping[Expr, Expr]) -> list[Expr]:
    """The rates' linear response times SHARE. Where groups have the same constants, it is cheaper
    to scale those than each rate.
    """
    after = [change * _SHARE for change in series.linear_response(changes)]
    terms = {node: named("term", str(i)) for i, node in enumerate(changes)}
    scaled = {node: term * _SHARE for node, term in terms.items()}
    before = regroup(series.linear_response(scaled), "term")
    before = substitute(before, {terms[node]: change for node, change in changes.items()})
    return min(after, before, key=lambda form: (len(matrix_products(form)), operations(form)))


def _write_out(source: SystemSource, series: Series, order: int) -> None:
    states = source.system.states
    found = {node: [node] for node in (*states, *series.nodes)}
    clocks = {node: series.clock_series(node, order) for node in series.clocks}
    given = dict(zip(states, _symbols(source, "series[0]", states), strict=True))
    assignments = []
    for k in range(1, order):
        given |= {node: terms[k] for node, terms in clocks.items()}
        new = series.order(
            number(k), given, lambda x: x, lambda pair: history_of(*(found[x] for x in pair))
        )
        for node, term in new.items():
            found[node].append(term)
        terms = [new.get(rate, ZERO) * (1 / (k + 1)) for rate in series.rates]
        given = dict(zip(states, terms, strict=True))
        assignments += into(f"series[{k}]", terms)
    source.procedure(_EXPAND, source.statements(assignments))
    source.define(MARGIN=0, LU_SHAPE=(1, 1))
    write_step_function(source, FIRST_STAGE, [RATES_AT_START])


def _fans(pairs: Iterable[Pair]) -> list[tuple[Expr, list[Expr]]]:
    """Each series with those that it is multiplied by. Pairs that share too little come first."""
    pairs = list(dict.fromkeys(pairs))
    uses = Counter(x for pair in pairs for x in set(pair))
    fans: dict[Expr, list[Expr]] = {}
    for a, b in pairs:
        shared, other = (b, a) if uses[b] > uses[a] else (a, b)
        fans.setdefault(shared, []).append(other)
    lone = [(a, [b]) for a, others in fans.items() if len(others) < _LEAST_FAN for b in others]
    return lone + [fan for fan in fans.items() if len(fan[1]) >= _LEAST_FAN]


def _write_looped(source: SystemSource, series: Series, order: int) -> None:
    states, fans = source.system.states, _fans(series.pairs.values())
    pairs = [(a, b) for a, others in fans for b in others]
    own = {state: i for i, state in enumerate(states)}
    operands = (x for pair in pairs for x in pair if x not in own)
    kept = list(dict.fromkeys([*series.clocks, *operands]))
    columns = {node: len(states) + i for i, node in enumerate(kept)}
    first: dict[Expr, int] = {}

    def stored(array: str, place: int) -> Expr:
        source.places[leaf := named("moment", f"{array} {place}")] = f"{array}[{place}]"
        return leaf

    def value(node: Expr) -> Expr:
        return node if node in own else stored("first", first.setdefault(node, len(first)))

    sums = dict(zip(map(frozenset, pairs), _symbols(source, "sums", pairs), strict=True))
    given = dict(zip(states, _symbols(source, "now", states), strict=True))
    given |= {node: stored("now", columns[node]) for node in series.clocks}
    new = series.order(_ORDER, given, value, lambda pair: sums[frozenset(pair)])
    changes = {x: new[x] for x in (*states, *series.clocks, *series.outermost)}
    source.places |= {_ORDER: "order", _SHARE: "share"}
    results = into("out", _scaled_response(series, changes))
    results += [(f"now[{columns[x]}]", new[x]) for x in kept if x not in series.clocks]
    source.function("next_order(order, share, y, first, sums, c, now, out)", results, apart=True)
    starts = into("first", first) + into("series[0]", series.rates)
    for node in series.clocks:
        terms = series.clock_series(node, order - 1)
        starts += [(f"series[{k - 1}][{columns[node]}]", terms[k]) for k in range(1, order)]
    source.function("first_order(t, mode, y, c, first, series)", starts, apart=True)
    write_step_function(source, FIRST_STAGE, ["first_order(t, mode, y, c, lu[0], k.with_margin)"])
    columns |= own
    numbered = tuple((columns[a], tuple(columns[b] for b in others)) for a, others in fans)
    source.define(MARGIN=len(kept), LU_SHAPE=(1, len(first)), FANS=numbered)
    lines = [
        f"sums = block({len(pairs)})",
        f"for j in loop(1, {order}):",
        "    share = 1.0/spread(j + 1)",
        f"    histories(series, j, {order}, FANS, sums)",
        "    next_order(spread(j), share, y, first, sums, c, series[j - 1], series[j])",
    ]
    source.procedure(_EXPAND, lines)


def write_taylor(source: SystemSource, scheme: Taylor) -> int:
    order, series = scheme.order, Series(with_quotients(source.looped_rates))
    source.define(
        STAGES=order + 1, END=order, TERMS=order + 2, IMPLICIT=False,
        ESTIMATES=1, ERROR_ORDER=scheme.error_order, POWERS=True,
    )  # fmt: skip
    is_small = _step_cost(series, order) <= _WRITTEN_OUT
    (_write_out if is_small else _write_looped)(source, series, order)
    lines = [
        "expand(t, mode, y, c, lu[0], k.with_margin)",
        f"sum_series(y, k, {order}, h, y1, k[END])",
        "clock(t + h, mode, c, u)",
        "rates(y1, c, u, e[0])",
        f"combine(e[0], None, {1 / (order + 1)!r}*h, (1.0, e[0]), (-1.0, k[END]))",
    ]
    write_step_function(source, ATTEMPT, lines)
    write_step_function(source, END_SLOPES, ["rates(y1, c, u, k[END])"])
    lines = [
        "copy(d[0], y)",
        f"for j in range(1, {order + 1}):",
        "    combine(d[j], None, whole_power(h, j), (1.0, k[j - 1]))",
        f"copy(d[{order + 1}], e[0])",
    ]
    write_step_function(source, INTERPOLANT, lines)
    return 4 * operations(series.nodes) + (order + 3) * len(series.nodes)
