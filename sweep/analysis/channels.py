"""Channels: one for each scenario, output and time. Every statistic is an array over them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kernels.probes.probe import inputs_behind
from kernels.symbolic.expr import CONDITIONS
from kernels.symbolic.numeric import Floats
from sweep.scenarios import BASELINE
from sweep.study import Study


@dataclass(frozen=True)
class Channel:
    scenario: str
    output: str
    # NaN unless the output is a series.
    time: float
    # The scenario's number, and whether this is its difference from the baseline.
    source: int
    difference: bool
    step: int

    def of(self, values: Floats) -> Floats:
        """This channel's numbers, from its output's array (scenario, time, run)."""
        own: Floats = values[self.source, self.step]
        return own - values[0, self.step] if self.difference else own

    def __str__(self) -> str:
        return self.output if self.scenario == BASELINE else f"{self.output} ({self.scenario})"


class Channels(list[Channel]):
    def __init__(self, study: Study) -> None:
        self.study = study
        variants = [(scenario.name, i, False) for i, scenario in enumerate(study.scenarios)]
        variants += [(f"{name} - {BASELINE}", i, True) for name, i, _ in variants[1:]]
        for scenario, source, difference in variants:
            for output, length in study.evaluator.lengths.items():
                times = np.linspace(0, study.solver.t_end or 0, length) if length else [np.nan]
                self += [
                    Channel(scenario, output, float(t), source, difference, step)
                    for step, t in enumerate(times)
                ]

    def values(self, outputs: Mapping[str, Floats]) -> Iterator[Floats]:
        """Each channel's numbers in turn, so that only one is ever copied."""
        for channel in self:
            yield np.ascontiguousarray(channel.of(outputs[channel.output]))

    def is_yes_no(self, channel: Channel) -> bool:
        return (
            not channel.difference and self.study.outputs.columns[channel.output].op in CONDITIONS
        )

    @cached_property
    def _inputs(self) -> dict[str, set[str]]:
        return {name: inputs_behind(value) for name, value in self.study.outputs.columns.items()}

    def causes(self, channel: Channel) -> set[str]:
        """The names that the equations allow to affect the channel."""
        study, inputs = self.study, self._inputs[channel.output]
        names = study.scenarios[channel.source].draws_behind(inputs)
        return names | inputs if channel.difference else names

    def inert_groups(self, channel: Channel) -> set[str]:
        causes, design = self.causes(channel), self.study.design
        return set(design.groups) - {
            factor.group for factor in design.factors if factor.name in causes
        }
