"""The code of one step of a Taylor method.

The error is not guessed from the last terms, which can vanish by accident. It is the *defect*: how
far the rates at the step's end are from the polynomial's slope. Integrated over the step, that is
also the next term of the series, and it is added. It needs only the outermost nonlinear terms of
the rates, since the polynomial fails the linear ones by just its last term.
"""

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
from kernels.symbolic.expr import ZERO, Expr, named, substitute
from kernels.symbolic.series import Pair, Series, history_of, with_quotients
from kernels.symbolic.system import System

# Operations up to which every order is written out. Beyond them one function serves all orders.
_WRITTEN_OUT = 1500
# The rival, DOP853: its stages, the operations of a sine in each, and those that combine them for
# each state. A Taylor step goes this much further.
_STAGES, _WAVE, _COMBINING, _LONGER_STEPS = 12, 25, 60, 1.5
# `series` is k with its margin: the states' series and then the checked nodes', a row for each
# order from 1 on. The checked nodes' order 0 is in `first`.
_EXPAND = "expand(t, mode, y, c, first, series)"
_SHARE = named("moment", "share")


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
    waves = sum(bool(node.args) for node in series.clocks)
    explicit = _STAGES * (len(series.nodes) + _WAVE * waves) + _COMBINING * len(system.states)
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


def _write_out(source: SystemSource, series: Series, checked: list[Expr], order: int) -> None:
    states = source.system.states
    found = {node: [node] for node in (*states, *series.nodes)}
    clocks = {node: series.clock_series(node, order) for node in series.clocks}
    given = dict(zip(states, _symbols(source, "series[0]", states), strict=True))
    assignments = into("first", checked)
    for k in range(1, order):
        given |= {node: terms[k] for node, terms in clocks.items()}
        new = series.order(given, lambda x: x, lambda pair: history_of(*(found[x] for x in pair)))
        for node, term in new.items():
            found[node].append(term)
        terms = [new.get(rate, ZERO) * (1 / (k + 1)) for rate in series.rates]
        given = dict(zip(states, terms, strict=True))
        assignments += into(f"series[{k}]", terms)
        assignments += into(f"series[{k - 1}]", (new[node] for node in checked), len(states))
    source.procedure(_EXPAND, source.statements(assignments))
    source.define(MARGIN=len(checked), LU_SHAPE=(1, len(checked)))
    write_step_function(source, FIRST_STAGE, [RATES_AT_START])


def _write_looped(source: SystemSource, series: Series, checked: list[Expr], order: int) -> None:
    """The products' operands and the clocks have columns too, after the checked nodes."""
    states, pairs = source.system.states, list(dict.fromkeys(series.pairs.values()))
    own = {state: i for i, state in enumerate(states)}
    operands = (x for pair in pairs for x in pair if x not in own)
    kept = list(dict.fromkeys([*checked, *series.clocks, *operands]))
    columns = {node: len(states) + i for i, node in enumerate(kept)}
    first = {node: i for i, node in enumerate(checked)}

    def stored(array: str, place: int) -> Expr:
        source.places[leaf := named("moment", f"{array} {place}")] = f"{array}[{place}]"
        return leaf

    def value(node: Expr) -> Expr:
        return node if node in own else stored("first", first.setdefault(node, len(first)))

    sums: dict[Pair, Expr] = dict(zip(pairs, _symbols(source, "sums", pairs), strict=True))
    given = dict(zip(states, _symbols(source, "now", states), strict=True))
    given |= {node: stored("now", columns[node]) for node in series.clocks}
    new = series.order(given, value, sums.__getitem__)
    changes = {x: new[x] for x in (*states, *series.clocks, *checked)}
    results = into("out", _scaled_response(series, changes))
    results += [(f"now[{columns[x]}]", new[x]) for x in kept if x not in series.clocks]
    source.function("next_order(share, y, first, sums, c, now, out)", results, apart=True)
    starts = into("first", first) + into("series[0]", series.rates)
    for node in series.clocks:
        terms = series.clock_series(node, order - 1)
        starts += [(f"series[{k - 1}][{columns[node]}]", terms[k]) for k in range(1, order)]
    source.function("first_order(t, mode, y, c, first, series)", starts, apart=True)
    write_step_function(source, FIRST_STAGE, ["first_order(t, mode, y, c, lu[0], k.with_margin)"])
    columns |= own
    left, right = (tuple(columns[pair[side]] for pair in pairs) for side in (0, 1))
    source.define(MARGIN=len(kept), LU_SHAPE=(1, len(first)), LEFT=left, RIGHT=right)
    lines = [
        f"sums = block({len(pairs)})",
        f"for j in loop(1, {order}):",
        "    share = 1.0/spread(j + 1)",
        f"    histories(series, j, {order}, LEFT, RIGHT, sums)",
        "    next_order(share, y, first, sums, c, series[j - 1], series[j])",
    ]
    source.procedure(_EXPAND, lines)


def _write_defect(source: SystemSource, series: Series, checked: list[Expr]) -> None:
    """`last` is the states' last coefficient, and `reach` the power of h that goes with it."""
    states, reach = source.system.states, named("moment", "reach")
    source.places[reach] = "reach"
    last, summed = _symbols(source, "last", states), _symbols(source, "summed", checked)
    changes = {state: term * reach for state, term in zip(states, last, strict=True)}
    exact = substitute(checked, source.clocks)
    changes |= {node: a - b for node, a, b in zip(checked, exact, summed, strict=True)}
    errors = into("out", _scaled_response(series, changes))
    source.function("defect(t, mode, y, c, u, last, reach, summed, share, out)", errors, apart=True)


def write_taylor(source: SystemSource, scheme: Taylor) -> int:
    order, series = scheme.order, Series(with_quotients(source.looped_rates))
    source.define(
        STAGES=order + 1, END=order, TERMS=order + 2, IMPLICIT=False,
        ESTIMATES=1, ERROR_ORDER=scheme.error_order, POWERS=True,
    )  # fmt: skip
    source.places[_SHARE] = "share"
    checked = series.outermost
    if len(checked) > source.size:
        checked = [rate for rate in dict.fromkeys(series.rates) if rate in series.moving]
    is_small = _step_cost(series, order) <= _WRITTEN_OUT
    (_write_out if is_small else _write_looped)(source, series, checked, order)
    _write_defect(source, series, checked)
    lines = [
        f"series, summed = k.with_margin, block({len(checked)})",
        "expand(t, mode, y, c, lu[0], series)",
        f"sum_series(y, series, 0, {order}, h, y1)",
        f"sum_series(lu[0], series, STATES, {order - 1}, h, summed)",
        "clock(t + h, mode, c, u)",
        f"reach, share = whole_power(h, {order}), {1 / (order + 1)!r}*h",
        f"defect(t + h, mode, y1, c, u, k[{order - 1}], reach, summed, share, e[0])",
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
    return (order + 4) * operations(series.nodes) + 4 * order * len(series.nodes)
