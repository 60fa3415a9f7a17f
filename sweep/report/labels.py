"""Names, units and titles as matplotlib should show them."""

import re
from dataclasses import dataclass

from kernels.errors import printable, shorten
from kernels.symbolic.latex import latex_name, split_name
from sweep.plan.plan import Plan
from sweep.plan.scenarios import BASELINE

_OF_A_STATE = re.compile(r"\s*(?:series|final|peak|trough|at|equilibrium)\(\s*(\w+)\s*(,.*)?\)\s*")
_A_TIME = re.compile(r"\s*(peak|first)_time\([^()]*\)\s*")


def plain(text: str, length: int) -> str:
    """Shortened, and with no dollar sign that matplotlib would take for the start of a formula."""
    return printable(shorten(text, length)).replace("$", r"\$")


def symbol(name: str) -> str:
    """With Greek letters and subscripts if it is written as a symbol; else as it is."""
    stem, subscript = split_name(name)
    short = len(stem) == 1 and len(subscript) < 9
    if short and re.fullmatch(r"\w+", name) and max(stem + subscript) < "\u0400":
        return f"${latex_name(name)}$"
    return plain(name, 24)


def _with_unit(text: str, unit: str) -> str:
    return f"{text} ({plain(unit, 20)})" if unit else text


@dataclass(frozen=True)
class Labels:
    """For a study's outputs and varied parameters."""

    plan: Plan

    def written(self, name: str) -> str:
        """An output's expression."""
        return str(self.plan.table["outputs"].get(name, ""))

    def _meaning(self, name: str) -> str:
        """For an output such as series(I, 101) or peak(I), the state that it has the unit of."""
        found = _OF_A_STATE.fullmatch(self.written(name))
        return found[1] if found else name

    def name(self, name: str) -> str:
        is_series = self.plan.evaluator.lengths.get(name)
        return symbol(self._meaning(name) if is_series else name)

    def unit(self, name: str) -> str:
        model = self.plan.model
        if _A_TIME.fullmatch(self.written(name)):
            return model.time_unit
        quantity = {**model.parameters, **model.states}.get(self._meaning(name))
        if (curve := model.inputs.get(self._meaning(name))) and curve.unit:
            return curve.unit
        return quantity.unit if quantity else ""

    def axis(self, name: str) -> str:
        return _with_unit(self.name(name), self.unit(name))

    @property
    def time(self) -> str:
        return _with_unit("time", self.plan.model.time_unit)

    def title(self, scenario: str, output: str) -> str:
        name = self.name(output)
        return name if scenario == BASELINE else f"{name}, {plain(scenario, 26)}"

    def scenario(self, name: str) -> str:
        """The title of a panel that shows one scenario."""
        return plain(name, 30) if self.plan.has_scenarios else ""
