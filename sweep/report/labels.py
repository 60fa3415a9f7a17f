"""Names, units and titles as matplotlib should show them."""

import re
from dataclasses import dataclass

from kernels.errors import printable
from kernels.symbolic.latex import latex_name, split_name
from kernels.symbolic.latex_text import GREEK
from sweep.plan.plan import Plan
from sweep.plan.scenarios import BASELINE
from sweep.report.units import with_raised_powers

_OF_A_STATE = re.compile(r"\s*(?:series|final|peak|trough|at|equilibrium)\(\s*(\w+)\s*(,.*)?\)\s*")
# Those that a formula can have.
_LETTERS = re.compile(f"[A-Za-z0-9,_{''.join(GREEK.values())}]+")
_A_TIME = re.compile(r"\s*(peak|first)_time\([^()]*\)\s*")


def plain(text: str) -> str:
    """With no dollar sign that matplotlib would take for the start of a formula."""
    return printable(re.sub(r"[\t\n\r]", " ", text)).replace("$", r"\$")


def symbol(name: str) -> str:
    """With Greek letters and subscripts if it is written as a symbol; else as it is."""
    stem, subscript = split_name(name)
    short = len(stem) == 1 and len(subscript) < 9
    if short and re.fullmatch(r"\w+", name) and _LETTERS.fullmatch(stem + subscript):
        return f"${latex_name(name)}$"
    return plain(name)


def unit_label(unit: str) -> str:
    return with_raised_powers(plain(unit))


def _with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit_label(unit)})" if unit else text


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
        """A series goes by its state's name, unless another series would too."""
        series = [x for x, length in self.plan.evaluator.lengths.items() if length]
        meaning = self._meaning(name)
        is_alone = name in series and sum(self._meaning(x) == meaning for x in series) == 1
        return symbol(meaning if is_alone else name)

    def unit(self, name: str) -> str:
        model = self.plan.model
        if _A_TIME.fullmatch(self.written(name)):
            return model.time_unit
        quantity = {**model.parameters, **model.states}.get(self._meaning(name))
        if (curve := model.inputs.get(self._meaning(name))) and curve.unit:
            return curve.unit
        return quantity.unit if quantity else ""

    def in_words(self, name: str, more: str = "") -> str:
        """A parameter in a sentence, by its label if it has one, with `more` in brackets."""
        quantity = {**self.plan.model.parameters, **self.plan.model.states}.get(name)
        if not (quantity and quantity.label):
            return f"{name} ({more})" if more else name
        label = (
            quantity.label
            if re.match("(?i)(the|an?) ", quantity.label)
            else f"the {quantity.label}"
        )
        return f"{label} ({name}, {more})" if more else f"{label} ({name})"

    def axis(self, name: str) -> str:
        return _with_unit(self.name(name), self.unit(name))

    @property
    def time(self) -> str:
        return _with_unit("time", self.plan.model.time_unit)

    def title(self, scenario: str, output: str) -> str:
        name = self.name(output)
        return name if scenario == BASELINE else f"{name}, {plain(scenario)}"

    def scenario(self, name: str) -> str:
        """The title of a panel that shows one scenario."""
        return plain(name) if self.plan.has_scenarios else ""
