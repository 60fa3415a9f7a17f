"""Responses: one for each scenario, output and time. Every statistic is an array over them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from kernels.symbolic.numeric import Floats
from sweep.plan.scenarios import BASELINE


@dataclass(frozen=True)
class Response:
    # Its place in the arrays over responses.
    number: int
    scenario: str
    output: str
    # NaN unless the output is a series.
    time: float
    # The scenario's number, and whether this is its difference from the baseline.
    source: int
    difference: bool
    # The time's number.
    step: int
    yes_no: bool

    @property
    def in_series(self) -> bool:
        return not math.isnan(self.time)

    def of(self, values: Floats) -> Floats:
        """This response's numbers, from its output's array (scenario, time, run)."""
        own: Floats = values[self.source, self.step]
        return own - values[0, self.step] if self.difference else own

    def __str__(self) -> str:
        return self.output if self.scenario == BASELINE else f"{self.output} ({self.scenario})"


def values_of(responses: Iterable[Response], outputs: Mapping[str, Floats]) -> Iterator[Floats]:
    return (response.of(outputs[response.output]) for response in responses)
