"""The [storage] table, and [analysis], which can change with nothing solved again."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kernels.errors import listed
from kernels.symbolic.expr import CONDITIONS, Expr, named, symbols
from kernels.symbolic.numeric import Flags, Floats, evaluate
from kernels.text.entry import Entry
from kernels.text.expressions import read_expression
from kernels.text.parser import Scope
from sweep.plan.designs import DESIGNS, Continuation, Design, Grid

_NEEDS = {
    "sobol": "Sobol's formulas hold only for the paired rows of a Sobol design",
    "morris": "elementary effects need Morris's trajectories",
    "efast": "eFAST needs its own search curves",
    "prcc": "PRCC needs a sample whose rows are separate draws",
    "delta": "delta needs a sample",
    "pawn": "PAWN needs a sample",
    "shapley": "Shapley effects need separate draws, not points along a path",
    "given_data": "its intervals need separate draws, not points along a path",
    "regional": "its intervals and p-values need separate draws, not points along a path",
}
_STRUCTURED = ("sobol", "morris", "efast")
ESTIMATORS = ("saltelli", "surrogate")


@dataclass(frozen=True)
class Storage:
    """What `runs/` holds besides the single-number outputs."""

    inputs: bool = True
    series: bool = True


@dataclass(frozen=True)
class Analysis:
    methods: tuple[str, ...]
    # A condition on the columns of a run, and its text.
    where: Expr | None = None
    where_text: str = ""
    # The share of failed runs past which an output's indices are withheld.
    max_failed: float = 0.05
    # Of Sobol's indices.
    estimator: str = "saltelli"

    @property
    def restriction(self) -> str:
        """For the notes of what `where` restricts."""
        return f"where {self.where_text}" if self.where else ""

    @property
    def where_columns(self) -> list[str]:
        return [leaf.value.name for leaf in symbols([self.where])] if self.where else []

    def keeps(self, columns: Mapping[str, Floats], runs: int) -> Flags:
        """The runs for which `where` holds, from the `where_columns` of the baseline."""
        if self.where is None:
            return np.ones(runs, bool)
        (holds,) = evaluate([self.where], {named("column", x): columns[x] for x in columns})
        return np.broadcast_to((holds != 0) & ~np.isnan(holds), runs).copy()

    @property
    def is_global(self) -> bool:
        """Whether any method looks at the runs, and not only at the model's own values."""
        return any(method != "local" for method in self.methods)


def read_storage(root: Entry) -> Storage:
    root.table(("inputs", "series"))
    return Storage(root["inputs"].flag(True), root["series"].flag(True))


def _methods(root: Entry, design: Design) -> tuple[str, ...]:
    if not root:
        # These are pictures of the outputs, and have no analysis unless one is asked for.
        return () if isinstance(design, Grid | Continuation) else design.METHODS[:1]
    items = root.items('["sobol"]') if root.value != [] else []
    methods = tuple(dict.fromkeys(item.choice(("local", *_NEEDS)) for item in items))
    for method in methods:
        if method != "local" and method not in design.METHODS:
            fitting = listed(
                f'"{name}"' for name, kind in DESIGNS.items() if method in kind.METHODS
            )
            raise root.error(
                f"'{method}' does not fit this design: {_NEEDS[method]}",
                f"use {listed(design.METHODS)} here, or one of the designs {fitting}",
            )
    return methods


def _estimator(root: Entry, design: Design) -> str:
    if root and "sobol" not in design.METHODS:
        raise root.error(
            "an estimator is chosen only for Sobol's indices, which this design cannot give",
            'remove it, or use method = "sobol" under [design]',
        )
    return root.choice(ESTIMATORS, Analysis.estimator)


def read_analysis(
    root: Entry, design: Design, columns: dict[str, Expr], series: list[str]
) -> Analysis:
    """`columns` are the single-number outputs."""
    root.table(("methods", "estimator", "where", "max_failed"))
    methods, estimator = _methods(root["methods"], design), _estimator(root["estimator"], design)
    if "regional" in methods and not any(x.op in CONDITIONS for x in columns.values()):
        raise root["methods"].error(
            "'regional' compares the sets that say yes with those that say no, "
            "and this study has no yes/no output",
            'add one under [outputs], such as outbreak = "R0 > 1", and run the study',
        )
    max_failed = root["max_failed"].number() if root["max_failed"] else Analysis.max_failed
    if not 0 <= max_failed <= 1:
        raise root["max_failed"].expected("a share from 0 to 1", "0.1")
    if not root["where"]:
        return Analysis(methods, max_failed=max_failed, estimator=estimator)
    names = {name: named("column", name) for name in [*design.names, *columns]}
    reason = "is a series", "add an output such as peak(x), and name that"
    scope = Scope(names, barred=dict.fromkeys(series, reason))
    text, where = root["where"].text(), read_expression(root["where"], scope)
    if where.op not in (*CONDITIONS, "symbol"):
        raise root["where"].expected("a condition on outputs and varied parameters", '"R0 > 1"')
    for method in methods:
        if method in _STRUCTURED:
            raise root["where"].error(
                f"'{method}' cannot be restricted: "
                "leaving sets out breaks its design, and makes the inputs depend on each other",
                f'use methods = ["pawn"] or an lhs design, or analyse a yes/no output "{text}"',
            )
    return Analysis(methods, where, text, max_failed, estimator)
