"""The points on every branch of equilibria over one parameter's range."""

import numpy as np

from kernels.bifurcation.diagram import Diagram, Range
from kernels.symbolic.system import input_symbol
from kernels.text.entry import Entry
from sweep.plan.designs.design import Labels
from sweep.plan.designs.table import Table
from sweep.plan.factors import Factor

LABELS = ("branch", "stable", "kind")


class Continuation(Table):
    """A row is the parameter's value, and the states at an equilibrium there."""

    KEYS = ()
    METHODS = ("local",)
    SAMPLED = False

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, [], seed)
        example = "write one range under [vary], such as beta = { uniform = [0.1, 2] }"
        if len(factors) != 1:
            raise entry["method"].error(
                f"a continuation varies one parameter, not {len(factors)}", example
            )
        (factor,) = factors
        if not factor.distribution.bounded or np.ptp(factor.distribution.support) == 0:
            raise factor.entry.error(
                f"a continuation needs both ends of {factor.name}'s range", example
            )
        low, high = factor.distribution.support.tolist()
        is_logarithmic = bool({"loguniform", "logspace"} & factor.entry.value.keys())
        self.factor, self.range = (
            factor,
            Range(input_symbol(factor.name), low, high, is_logarithmic),
        )

    def take(self, diagram: Diagram) -> None:
        self.fill({self.factor.name: diagram.values, **diagram.states})
        self.diagram = diagram
        self.warnings += diagram.warnings

    def labels(self, start: int, stop: int) -> Labels:
        diagram = self.diagram
        columns = diagram.branch, diagram.stable, np.array(diagram.kind, object)
        return {name: column[start:stop] for name, column in zip(LABELS, columns, strict=True)}
