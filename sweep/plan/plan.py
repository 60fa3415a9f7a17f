"""A study as plain data: a model, a design, and the outputs wanted from each set."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kernels.model import Model
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import Outputs
from kernels.probes.probe import has_cases, inputs_behind
from kernels.solver import Solver
from kernels.symbolic.expr import CONDITIONS
from sweep.plan.designs import Design
from sweep.plan.responses import Response
from sweep.plan.scenarios import DIFFERENCE, Scenario
from sweep.plan.settings import Analysis, Storage


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    name: str
    model: Model
    design: Design
    solver: Solver
    outputs: Outputs
    scenarios: list[Scenario]
    analysis: Analysis
    storage: Storage
    warnings: list[str]
    # What was read, in the layout of a study file, with the defaults of [outputs] filled in.
    table: Mapping[str, Any]

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.outputs.columns)

    @property
    def has_scenarios(self) -> bool:
        return len(self.scenarios) > 1

    @property
    def stored_outputs(self) -> dict[str, int]:
        """The outputs that `runs/` holds, each with its length: 0 unless it is a series."""
        lengths = self.evaluator.lengths
        return {name: n for name, n in lengths.items() if self.storage.series or not n}

    def times(self, length: int) -> list[float]:
        """The times of an output of this length. A single number has the one time NaN."""
        if not length:
            return [np.nan]
        start, span = self.solver.t_start, self.solver.span or 0
        return [start + float(time) for time in np.linspace(0, span, length)]

    @cached_property
    def responses(self) -> list[Response]:
        """The scenarios first, and then their differences from the baseline."""
        variants = [(scenario.name, i, False) for i, scenario in enumerate(self.scenarios)]
        variants += [(name + DIFFERENCE, i, True) for name, i, _ in variants[1:]]
        found: list[Response] = []
        for name, source, difference in variants:
            for output, length in self.evaluator.lengths.items():
                yes_no = not difference and self.outputs.columns[output].op in CONDITIONS
                for step, time in enumerate(self.times(length)):
                    found.append(
                        Response(len(found), name, output, time, source, difference, step, yes_no)
                    )
        return found

    @cached_property
    def _inputs(self) -> dict[str, set[str]]:
        return {name: inputs_behind(value) for name, value in self.outputs.columns.items()}

    @cached_property
    def _with_cases(self) -> set[str]:
        return {name for name, value in self.outputs.columns.items() if has_cases(value)}

    def can_jump(self, response: Response) -> bool:
        return response.output in self._with_cases

    def causes(self, response: Response) -> set[str]:
        """The names that the equations allow to affect the response."""
        inputs = self._inputs[response.output]
        names = self.scenarios[response.source].draws_behind(inputs)
        return names | inputs if response.difference else names

    def inert_groups(self, response: Response) -> set[str]:
        causes = self.causes(response)
        active = {factor.group for factor in self.design.factors if factor.name in causes}
        return set(self.design.groups) - active
