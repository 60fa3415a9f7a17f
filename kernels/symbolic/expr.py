"""Expression graphs.

Equal expressions are the same object, so common subexpressions are shared and comparison is by
identity. Operations keep the order in which they were written, and with it their rounding.
Conditions are the numbers 0 and 1, or NaN where an operand is NaN.
"""

import math
import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

_nodes: "weakref.WeakValueDictionary[Hashable, Expr]" = weakref.WeakValueDictionary()
_nodes_lock = threading.Lock()


class Expr:
    """A node. `value` is a number's value, a symbol's meaning, or a requirement's reason."""

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple["Expr", ...]
    value: Any

    def __add__(self, other: "Operand") -> "Expr":
        return apply("add", self, other)

    def __radd__(self, other: float) -> "Expr":
        return apply("add", other, self)

    def __sub__(self, other: "Operand") -> "Expr":
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> "Expr":
        return apply("sub", other, self)

    def __mul__(self, other: "Operand") -> "Expr":
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> "Expr":
        return apply("mul", other, self)

    def __truediv__(self, other: "Operand") -> "Expr":
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> "Expr":
        return apply("div", other, self)

    def __neg__(self) -> "Expr":
        return apply("neg", self)

    def __abs__(self) -> "Expr":
        return apply("abs", self)

    def __lt__(self, other: "Operand") -> "Expr":
        return apply("less", self, other)

    def __le__(self, other: "Operand") -> "Expr":
        return apply("at_most", self, other)

    def __gt__(self, other: "Operand") -> "Expr":
        return apply("less", other, self)

    def __ge__(self, other: "Operand") -> "Expr":
        return apply("at_most", other, self)

    def __and__(self, other: "Expr") -> "Expr":
        return apply("both", self, other)

    def __or__(self, other: "Expr") -> "Expr":
        return apply("either", self, other)

    def __invert__(self) -> "Expr":
        return apply("negate", self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _node, (self.op, self.args, self.value)


Operand = Expr | float


@dataclass(frozen=True)
class Name:
    """The meaning of a plain symbol."""

    kind: str
    name: str = ""


@dataclass(frozen=True)
class Column(Name):
    """The meaning of a symbol for a list of numbers that all sets share. Its value is its address,
    so the numbers are never compiled in.
    """

    # Doubles: how many follow, and then those.
    data: bytes = b""

    @cached_property
    def array(self) -> Any:
        return np.frombuffer(self.data).copy()

    @property
    def address(self) -> float:
        return float(self.array.ctypes.data)


def _node(op: str, args: tuple[Expr, ...] = (), value: Hashable = None) -> Expr:
    key = (op, args, repr(value) if op == "number" else value)
    with _nodes_lock:
        node = _nodes.get(key)
        if node is None:
            node = Expr()
            node.op, node.args, node.value = op, args, value
            _nodes[key] = node
        return node


def number(value: float) -> Expr:
    return _node("number", value=float(value) + 0.0)


def symbol(meaning: Hashable) -> Expr:
    return _node("symbol", value=meaning)


def named(kind: str, name: str = "") -> Expr:
    return symbol(Name(kind, name))


def column(numbers: Any) -> Expr:
    return symbol(Column("data", data=np.append(len(numbers), numbers).astype(float).tobytes()))


def is_kind(node: Expr, *kinds: str) -> bool:
    return isinstance(node.value, Name) and node.value.kind in kinds


ZERO, ONE, NAN = number(0), number(1), number(math.nan)
TIME = named("time")
# The length of the run.
SPAN = named("span")
COMPARISONS = ("less", "at_most", "equal")
CONDITIONS = (*COMPARISONS, "both", "either", "negate")
JUMPS = (*COMPARISONS, "floor", "ceil")
KINKS = ("abs", "minimum", "maximum")
# Below this size a state's error is no longer controlled.
SUNK = 1e-280


def _comparison(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(condition > 0, yes, np.where(condition == 0, no, np.nan))


def _entry(stored: Any, index: Any) -> Any:
    return stored[1 + np.clip(np.nan_to_num(index), 0, stored[0] - 1).astype(int)]


def _square(entries: tuple[Any, ...]) -> Any:
    size, stacked = math.isqrt(len(entries)), np.stack(np.broadcast_arrays(*entries), axis=-1)
    return stacked.reshape(*stacked.shape[:-1], size, size)


def _radius(*entries: Any) -> Any:
    matrices = _square(entries)
    radius = np.abs(np.linalg.eigvals(np.nan_to_num(matrices))).max(axis=-1)
    return radius + 0 * matrices.sum(axis=(-2, -1))


def _radius_slope(*both: Any) -> Any:
    half = len(both) // 2
    moved = [x + 1e-7 * change for x, change in zip(both[:half], both[half:], strict=True)]
    return (_radius(*moved) - _radius(*both[:half])) / 1e-7


NUMPY: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "less": _comparison(np.less),
    "at_most": _comparison(np.less_equal),
    "equal": _comparison(np.equal),
    # A false operand decides `and`, and a true one `or`, even if the other is NaN.
    "both": lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),
    "either": lambda a, b: np.where((a == 1) | (b == 1), 1.0, a + b),
    "negate": lambda a: 1.0 - a,
    "finite": lambda a: np.where(np.isfinite(a), a, 0.0),
    "flushed": lambda a: np.where(np.abs(a) < SUNK, 0.0, a),
    # Of a column: how many of its numbers are at most x, and the one at an index.
    "place": lambda stored, x: np.searchsorted(stored[1:], x, "right").astype(float),
    "entry": _entry,
    # Of a matrix with no negative entry, row by row; its derivative also takes theirs.
    "radius": _radius,
    "radius_slope": _radius_slope,
    "atan": np.arctan,
    "where": _where,
    "require": lambda condition, value: _where(condition, value, np.nan),
    **{
        name: getattr(np, name)
        for name in (
            *("power", "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "tanh"),
            *("abs", "floor", "ceil", "minimum", "maximum"),
        )
    },
}


def _whole_power(base: Expr, exponent: int) -> Expr:
    if exponent < 2:
        return (
            base if exponent == 1 else ONE if exponent == 0 else 1 / _whole_power(base, -exponent)
        )
    half = _whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _simplified(op: str, args: tuple[Expr, ...]) -> Expr | None:
    a, b = args[0], args[-1]
    match op:
        case "add" if ZERO in args:
            return b if a is ZERO else a
        case "add" if b.op == "neg":
            return a - b.args[0]
        case "sub" if ZERO in args:
            return a if b is ZERO else -b
        case "sub" if b.op == "neg":
            return a + b.args[0]
        case "mul" if ZERO in args:
            return ZERO
        case "mul" if ONE in args:
            return b if a is ONE else a
        case "mul" if number(-1) in args:
            return -b if a is number(-1) else -a
        case "div" if b is ONE or (a is ZERO and b is not ZERO):
            return a
        case "neg" if a.op == "neg":
            return a.args[0]
        case "power" if b.op == "number" and b.value.is_integer() and abs(b.value) <= 4:
            return _whole_power(a, int(b.value))
        case "power" if b is number(0.5):
            return apply("sqrt", a)
        case "where" if a in (ZERO, ONE) or args[1] is b:
            return args[1] if a is ONE else b
        case "both" if ONE in args:
            return b if a is ONE else a
        case "either" if ZERO in args:
            return b if a is ZERO else a
    return None


def apply(op: str, *operands: Operand) -> Expr:
    """The node for `op`, with constants folded and trivial identities applied."""
    args = tuple(x if isinstance(x, Expr) else number(x) for x in operands)
    if all(x.op == "number" for x in args):
        with np.errstate(all="ignore"):
            return number(NUMPY[op](*(np.float64(x.value) for x in args)))
    return _simplified(op, args) or _node(op, args)


def where(condition: Expr, yes: Operand, no: Operand) -> Expr:
    return apply("where", condition, yes, no)


def equal(a: Operand, b: Operand) -> Expr:
    return apply("equal", a, b)


def is_finite(value: Expr) -> Expr:
    """False, and not NaN, for NaN."""
    return apply("finite", abs(value) + 1) > 0


def require(condition: Expr, value: Expr, reason: str) -> Expr:
    """`value` where the condition holds; elsewhere NaN, which is reported with `reason`."""
    return value if condition is ONE else _node("require", (condition, value), reason)


def total(terms: Iterable[Expr]) -> Expr:
    return reduce(Expr.__add__, terms, ZERO)


def every(conditions: Iterable[Expr]) -> Expr:
    return reduce(Expr.__and__, conditions, ONE)


def largest(values: Iterable[Expr]) -> Expr:
    return reduce(lambda a, b: apply("maximum", a, b), values)


def walk(roots: Iterable[Expr]) -> list[Expr]:
    """Every node once, operands first. Iterative, since a long sum is a deep graph."""
    done: dict[Expr, None] = {}
    stack = list(roots)[::-1]
    while stack:
        waiting = [] if stack[-1] in done else [x for x in stack[-1].args if x not in done]
        if waiting:
            stack += waiting[::-1]
        else:
            done[stack.pop()] = None
    return list(done)


def symbols(roots: Iterable[Expr]) -> list[Expr]:
    return [node for node in walk(roots) if node.op == "symbol"]


def dependents(roots: Iterable[Expr], *kinds: str) -> set[Expr]:
    """The nodes that contain a symbol of one of these kinds."""
    found: set[Expr] = set()
    for node in walk(roots):
        if is_kind(node, *kinds) or not found.isdisjoint(node.args):
            found.add(node)
    return found


def rebuild(node: Expr, args: Iterable[Expr]) -> Expr:
    args = tuple(args)
    if args == node.args:
        return node
    return require(args[0], args[1], node.value) if node.op == "require" else apply(node.op, *args)


def substitute(roots: Iterable[Expr], changes: Mapping[Expr, Expr]) -> list[Expr]:
    roots = list(roots)
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        new[node] = changes.get(node) or rebuild(node, (new[x] for x in node.args))
    return [new[root] for root in roots]
