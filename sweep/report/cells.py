"""Pieces of a model's description, each as text and as LaTeX."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from kernels.symbolic.latex import latex_name, latex_number
from kernels.symbolic.latex_text import escape


class Cell(NamedTuple):
    text: str
    latex: str


def words(text: str) -> Cell:
    return Cell(text, escape(text))


def name_cell(name: str) -> Cell:
    return Cell(name, f"${latex_name(name)}$")


def joined(parts: Iterable[Cell | str], between: str = "") -> Cell:
    cells = [words(part) if isinstance(part, str) else part for part in parts]
    return Cell(between.join(x.text for x in cells), between.join(x.latex for x in cells))


def numbers(*values: complex, digits: int = 7) -> Cell:
    def spelled(value: complex, typeset: bool) -> str:
        # Adding 0 turns -0 into 0.
        real, imaginary = (
            latex_number(x, digits) if typeset else f"{x:.{digits}g}"
            for x in (value.real + 0, abs(value.imag))
        )
        sign = "+" if value.imag > 0 else "-"
        return f"{real} {sign} {imaginary}i" if value.imag else real

    if any(math.isnan(value.real) for value in values):
        return words("undefined")
    return Cell(
        ", ".join(spelled(x, False) for x in values),
        ", ".join(f"${spelled(x, True)}$" for x in values),
    )
