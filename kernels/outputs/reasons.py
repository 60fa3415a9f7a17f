"""Why a value is missing, found by tracing the NaN back through its expression."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.probes.batch import Batch, subset
from kernels.symbolic.expr import Expr, Name
from kernels.symbolic.numeric import Columns, Floats, Indices, Point, evaluate_nodes

Codes = NDArray[np.int32]

_CAUSES = {
    "div": "division by zero",
    "log": "log of a number that is not positive",
    "log10": "log of a number that is not positive",
    "sqrt": "square root of a negative number",
    "power": "a power is undefined or overflows",
}
_UNDEFINED = (
    "it is undefined or not finite at some point (check its divisions, roots and logarithms; a "
    "state below 1e-280 counts as 0)"
)


class Phrases(dict[str, int]):
    """Numbers texts as they come, so that a column of them is a column of integers."""

    def __missing__(self, text: str) -> int:
        return self.setdefault(text, len(self))


def _own_reason(node: Expr, batch: Batch, sets: Indices, phrases: Phrases) -> Any:
    if isinstance(node.value, Name):
        return phrases[f"{node.value.name} is not a finite number"]
    if node.op != "symbol":
        return phrases[node.value if node.op == "require" else _CAUSES.get(node.op, "overflow")]
    code: Any = phrases[_UNDEFINED]
    for flags, reason in reversed(batch.reasons.get(node, [])):
        code = np.where(flags[sets], phrases[reason], code)
    return code


def _trace(values: Point, batch: Batch, sets: Indices, phrases: Phrases) -> Columns:
    codes: Columns = {}
    for node, value in values.items():
        missing = ~np.isfinite(value)
        if not missing.any():
            codes[node] = 0
            continue
        causes = [codes[x] for x in node.args]
        if node.op in ("where", "require"):
            otherwise = causes[2] if node.op == "where" else 0
            causes = [causes[0], np.where(values[node.args[0]] > 0, causes[1], otherwise)]
        code = _own_reason(node, batch, sets, phrases)
        for cause in reversed(causes):
            code = np.where(cause > 0, cause, code)
        codes[node] = np.where(missing, code, 0)
    return codes


def explain(
    roots: Mapping[str, Expr], values: Mapping[str, Floats], batch: Batch, statuses: Phrases
) -> Codes:
    """Each set's status: every distinct reason, behind the first output that it spoils."""
    status = np.zeros(batch.count, np.int32)
    names = [x for x in roots if np.count_nonzero(np.isfinite(values[x])) < values[x].size]
    if not names:
        return status
    missing = {name: ~np.isfinite(values[name]).reshape(-1, batch.count) for name in names}
    sets = np.flatnonzero(np.any([missing[name].any(axis=0) for name in names], axis=0))
    phrases = Phrases({"": 0, "overflow": 1})
    point = subset(batch.columns, sets)
    codes = _trace(evaluate_nodes((roots[name] for name in names), point), batch, sets, phrases)
    table = [
        (missing[name][:, sets] * np.maximum(codes[roots[name]], 1)).max(axis=0) for name in names
    ]
    kinds, kind_of_set = np.unique(table, axis=1, return_inverse=True)
    texts, numbered = list(phrases), []
    for kind in kinds.T:
        first: dict[int, str] = {}
        for name, code in zip(names, kind, strict=True):
            first.setdefault(code, name)
        numbered.append(statuses["; ".join(f"{n}: {texts[c]}" for c, n in first.items() if c)])
    status[sets] = np.array(numbered)[kind_of_set.ravel()]
    return status
