"""What a paper works out about a model, as sections that print as text or as LaTeX."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from kernels.epidemic.thresholds import thresholds
from kernels.equilibrium.survey import survey
from kernels.errors import InputError
from kernels.model import Model
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import elasticity
from kernels.solver import Solver
from kernels.symbolic.expr import Expr, walk
from kernels.symbolic.formulas import formula
from kernels.symbolic.latex import escape, latex_name, latex_number
from kernels.symbolic.numeric import evaluate
from sweep.report.equations import equations_of

_MOST_EQUILIBRIA = 8


class Cell(NamedTuple):
    text: str
    latex: str


@dataclass(frozen=True)
class Section:
    title: str
    # Left and right sides.
    equations: list[tuple[Cell, Cell]] = field(default_factory=list)
    # The first row is the header.
    table: list[list[Cell]] = field(default_factory=list)
    remark: str = ""


def _words(text: str) -> Cell:
    return Cell(text, escape(text))


def _name(name: str) -> Cell:
    return Cell(name, f"${latex_name(name)}$")


def _numbers(*values: complex, digits: int = 7) -> Cell:
    def spelled(value: complex, typeset: bool) -> str:
        # Adding 0 turns -0 into 0.
        real, imaginary = (
            latex_number(x, digits) if typeset else f"{x:.{digits}g}"
            for x in (value.real + 0, abs(value.imag))
        )
        sign = "+" if value.imag > 0 else "-"
        return f"{real} {sign} {imaginary}i" if value.imag else real

    if any(math.isnan(value.real) for value in values):
        return _words("undefined")
    return Cell(
        ", ".join(spelled(x, False) for x in values),
        ", ".join(f"${spelled(x, True)}$" for x in values),
    )


def _derived(left: Cell, value: Expr, number: float, names: dict[Expr, str]) -> tuple[Cell, Cell]:
    found = formula(value, names) if value.op != "number" else None
    text, typeset = (f"{x} = " for x in found) if found else ("", "")
    return left, Cell(f"{text}{number:.7g}", typeset + latex_number(number, 7))


def _description(model: Model) -> list[Section]:
    lines = [
        (Cell(x.left, x.left_latex), Cell(x.right, x.right_latex)) for x in equations_of(model)
    ]
    rows = [[*map(_words, ("name", "value", "unit", "meaning"))]]
    for name, quantity in {**model.parameters, **model.states}.items():
        cell = _name(name)
        label = Cell(f"{name}(0)", cell.latex[:-1] + "(0)$") if name in model.states else cell
        rows.append(
            [label, _numbers(quantity.value), _words(quantity.unit), _words(quantity.label)]
        )
    return [Section("Equations", lines), Section("Parameters and initial state", table=rows)]


def _disease_free_names(state: Mapping[Expr, Expr]) -> dict[Expr, str]:
    return {x: f"{x.value.name}_dfe" for x in state}


def _disease_free(model: Model, state: Mapping[Expr, Expr]) -> Section:
    values, lines = evaluate(list(state.values()), model.point), []
    for (x, name), value in zip(_disease_free_names(state).items(), values, strict=True):
        lines.append(_derived(Cell(name, latex_name(name)), state[x], value, {}))
    return Section("Disease-free state", lines)


def _reproduction(model: Model, r0: Expr, state: Mapping[Expr, Expr]) -> list[Section]:
    labels = _disease_free_names(state)
    slopes = {name: x for name in model.parameters if (x := elasticity(r0, name))}
    result = Evaluator({"": r0, **slopes})(model.point, {}, 1, Solver())
    long_ones = {value: labels[x] for x, value in state.items() if len(walk([value])) > 8}
    line = _derived(Cell("R0", "R_0"), r0, result.values[""][0], long_ones)
    crossings = thresholds(r0, model.point, model.parameters)
    header = [*map(_words, ("parameter", "value", "elasticity")), Cell("R0 = 1 at", "$R_0 = 1$ at")]
    rows = [header]
    for name in sorted(slopes, key=lambda name: -round(abs(result.values[name][0]), 9)):
        at = _numbers(*crossings[name], digits=6) if crossings.get(name) else _words("never")
        slope = _numbers(round(result.values[name][0], 12), digits=6)
        rows.append([_name(name), _numbers(model.parameters[name].value), slope, at])
    remark = ""
    if "=" not in line[1].text:
        remark = "The spectral radius of the next-generation matrix has no short formula."
    return [
        Section("Basic reproduction number", [line], remark=remark),
        Section("Normalized forward sensitivity indices of R0", table=rows),
    ]


def _equilibria(model: Model, disease_free: dict[Expr, Expr] | None) -> Section:
    found, failure = survey(model.system, model.point, disease_free)
    remarks = [f"From the initial state, {failure}."] if failure else []
    if len(found) > _MOST_EQUILIBRIA:
        remarks.append(f"{len(found) - _MOST_EQUILIBRIA} more are not shown.")
    if not (found := found[:_MOST_EQUILIBRIA]):
        return Section("Equilibria", remark=" ".join(["None was found.", *remarks]))
    kinds = [f"{x.stability}, reached" if x.reached else x.stability for x in found]
    rows = [[_words(""), *map(_words, kinds)]]
    rows += [[_name(name), *(_numbers(x.state[name]) for x in found)] for name in found[0].state]
    for i in range(max(len(x.eigenvalues) for x in found)):
        cells = (_numbers(*x.eigenvalues[i : i + 1], digits=6) for x in found)
        rows.append([_words("" if i else "eigenvalues"), *cells])
    return Section("Equilibria", table=rows, remark=" ".join(remarks))


def sheet(model: Model) -> list[Section]:
    sections, disease_free = _description(model), None
    if model.epidemic and model.system.is_autonomous:
        disease_free = model.epidemic.disease_free.state
        sections.append(_disease_free(model, disease_free))
        sections += _reproduction(model, model.epidemic.usual_r0, disease_free)
    try:
        sections.append(_equilibria(model, disease_free))
    except InputError as error:
        sections.append(Section("R0 and equilibria", remark=f"None: {error.problem}."))
    return [x for x in sections if x.equations or x.table or x.remark]
