"""Evaluating expressions with numpy: to probe their structure, and to explain a NaN."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.symbolic.calculus import magnitudes
from kernels.symbolic.expr import JUMPS, KINKS, NUMPY, ZERO, Column, Expr, symbols, walk

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
# Each symbol's value: one number, or an array whose last axis runs over the sets.
Point = Mapping[Expr, Any]
Columns = dict[Expr, Any]
Values = Mapping[Expr, float]

_PROBES = 12


def evaluate_nodes(roots: Iterable[Expr], point: Point) -> Columns:
    return evaluate_in_order(walk(roots), point)


def evaluate_in_order(nodes: Iterable[Expr], point: Point) -> Columns:
    """Each node comes after its operands."""
    values: Columns = {}
    with np.errstate(all="ignore"):
        for node in nodes:
            if node.args:
                values[node] = NUMPY[node.op](*(values[x] for x in node.args))
            elif isinstance(node.value, Column):
                values[node] = node.value.array
            else:
                values[node] = np.asarray(node.value if node.op == "number" else point[node], float)
    return values


def evaluate(roots: Sequence[Expr], point: Point) -> Floats:
    """One row per root, over the shape of the point's values."""
    values = evaluate_nodes(roots, point)
    shape = np.broadcast_shapes(*(np.shape(value) for value in point.values()))
    rows = [np.broadcast_to(values[root], shape) for root in roots]
    return np.array(rows, float).reshape(len(roots), *shape)


def near(values: Values, seed: int = 0, zero: float = 0.37) -> dict[Expr, Floats]:
    """A few generic points near `values`, with `zero` standing in for each 0.

    A rational identity that holds at random points holds everywhere, so this decides in bounded
    time what symbolic simplification may never finish.
    """
    random = np.random.default_rng(seed)
    return {
        key: (value or zero) * random.uniform(0.8, 1.0, _PROBES) for key, value in values.items()
    }


def vanishes(roots: Sequence[Expr], point: Point) -> Flags:
    """Whether each root is zero, up to its rounding error, at all of these points."""
    values, sizes = evaluate(roots, point), evaluate(magnitudes(roots), point)
    small = (np.abs(values) <= 1e-11 * sizes) & np.isfinite(values)
    return np.asarray(small.all(axis=tuple(range(1, small.ndim))))


def anywhere(roots: Iterable[Expr], values: Values) -> dict[Expr, Floats]:
    """Generic points near `values`, which also give each other symbol in `roots` a value."""
    return near({leaf: values.get(leaf, 1.0) for leaf in symbols(roots)})


def is_smooth(roots: Iterable[Expr]) -> bool:
    """Only then does what holds at a few generic points hold for every set."""
    return not any(node.op in (*JUMPS, *KINKS) for node in walk(roots))


def cancelled(roots: Sequence[Expr], values: Values) -> list[Expr]:
    """The roots, with ZERO for each whose terms cancel for every set."""
    gone = vanishes(roots, anywhere(roots, values))
    return [ZERO if flag and is_smooth([x]) else x for x, flag in zip(roots, gone, strict=True)]
