"""A model's definitions and equations as they were written, in text and in LaTeX."""

from dataclasses import dataclass

from kernels.model import Model
from kernels.symbolic.latex import latex, latex_name

# In a report.
MOST_EQUATIONS = 60


@dataclass(frozen=True)
class Equation:
    left: str
    right: str
    left_latex: str
    right_latex: str


def equations_of(model: Model) -> list[Equation]:
    names = {value: name for name, value in model.definitions.items() if value.args}
    found = []
    for section, values in (("definitions", model.definitions), ("equations", model.equations)):
        for name, value in values.items():
            left, typeset = name, latex_name(name)
            if section == "equations":
                left, typeset = f"d{name}/dt", rf"\frac{{d{typeset}}}{{dt}}"
            right = " ".join(model.written[name].split())
            found.append(Equation(left, right, typeset, latex(value, names) or r"\cdots"))
    return found
