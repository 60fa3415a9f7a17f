"""What a paper works out about a model, as sections that print as text or as LaTeX."""

import math
from collections.abc import Mapping

from kernels.epidemic.next_generation import WITH_TIME
from kernels.epidemic.thresholds import thresholds
from kernels.equilibrium.survey import survey
from kernels.errors import InputError
from kernels.model import Model
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import read_outputs
from kernels.outputs.vocabulary import elasticity
from kernels.solver import Solver
from kernels.symbolic.expr import Expr
from kernels.symbolic.latex import latex_number
from kernels.text.entry import Entry
from sweep.report.cells import Cell, name_cell, numbers, words
from sweep.report.equations import equations_of
from sweep.report.interventions import event_table, input_table, meaning_of
from sweep.report.reproduction import R0_TITLE, disease_free_section, matrix_section, r0_section
from sweep.report.section import Section
from sweep.report.units import unit_cell

_MOST_EQUILIBRIA = 8
_INDICES = "Normalized forward sensitivity indices of R0"
_PERIODIC = "Periodic reproduction number"


def _description(model: Model) -> list[Section]:
    lines = [
        (Cell(x.left, x.left_latex), Cell(x.right, x.right_latex)) for x in equations_of(model)
    ]
    rows = [[*map(words, ("name", "value", "unit", "meaning"))]]
    for name, quantity in {**model.parameters, **model.states}.items():
        cell = name_cell(name)
        label = Cell(f"{name}(0)", cell.latex[:-1] + "(0)$") if name in model.states else cell
        meaning = words(meaning_of(model, name))
        rows.append([label, numbers(quantity.value), unit_cell(quantity.unit), meaning])
    return [
        Section("Equations", lines),
        Section("Inputs", table=input_table(model)),
        Section("Events", table=event_table(model)),
        Section("Parameters and initial state", table=rows),
    ]


def _with_slopes(model: Model, r0: Expr) -> tuple[float, dict[str, float], str]:
    """R0 and its elasticities, largest first; or NaN, none, and why."""
    slopes = {name: x for name in model.parameters if (x := elasticity(r0, name))}
    # The seven digits that are shown must hold where R0 needs the solver.
    result = Evaluator({"": r0, **slopes})(model.point, {}, 1, Solver(tolerance=1e-9))
    values = {name: float(x[0]) for name, x in result.values.items()}
    if math.isnan(values[""]):
        return math.nan, {}, f"None: {result.statuses[result.status[0]].removeprefix(': ')}."
    names = sorted(slopes, key=lambda name: -round(abs(values[name]), 9))
    return values[""], {name: values[name] for name in names}, ""


def _slope_table(model: Model, slopes: Mapping[str, float]) -> list[list[Cell]]:
    rows = [
        [name_cell(name), numbers(model.parameters[name].value), numbers(round(x, 12), digits=6)]
        for name, x in slopes.items()
    ]
    return [[*map(words, ("parameter", "value", "elasticity"))], *rows] if rows else []


def _reproduction(model: Model, r0: Expr) -> list[Section]:
    value, slopes, reason = _with_slopes(model, r0)
    if reason:
        return [Section(R0_TITLE, remark=reason)]
    crossings = thresholds(r0, model.point, model.parameters)
    at = [numbers(*crossings[x], digits=6) if crossings.get(x) else words("never") for x in slopes]
    column = [Cell("R0 = 1 at", "$R_0 = 1$ at"), *at]
    rows = [[*row, cell] for row, cell in zip(_slope_table(model, slopes), column, strict=False)]
    return [r0_section(model, value), Section(_INDICES, table=rows)]


def _equilibria(model: Model, disease_free: dict[Expr, Expr] | None) -> Section:
    if model.events:
        return Section("Equilibria", remark="None: a model with events has none of its own.")
    found, failure = survey(model.system, model.point, disease_free)
    remarks = [f"From the initial state, {failure}."] if failure else []
    if len(found) > _MOST_EQUILIBRIA:
        remarks.append(f"{len(found) - _MOST_EQUILIBRIA} more are not shown.")
    if not (found := found[:_MOST_EQUILIBRIA]):
        return Section("Equilibria", remark=" ".join(["None was found.", *remarks]))
    kinds = [f"{x.stability}, reached" if x.reached else x.stability for x in found]
    rows = [[words(""), *map(words, kinds)]]
    rows += [[name_cell(name), *(numbers(x.state[name]) for x in found)] for name in found[0].state]
    for i in range(max(len(x.eigenvalues) for x in found)):
        cells = (numbers(*x.eigenvalues[i : i + 1], digits=6) for x in found)
        rows.append([words("" if i else "eigenvalues"), *cells])
    return Section("Equilibria", table=rows, remark=" ".join(remarks))


def _periodic_reproduction(model: Model) -> list[Section]:
    wanted = Entry.of({"periodic": "reproduction_number()"}, "outputs")
    r0 = read_outputs(wanted, model, Solver()).columns["periodic"]
    value, slopes, reason = _with_slopes(model, r0)
    period = " ".join(str(model.table["epidemic"]["period"]).split())
    remark = reason or (
        f"From the next-generation operator on the disease-free solution of period {period}."
    )
    line = Cell("R0", "R_0"), Cell(f"{value:.7g}", latex_number(value, 7))
    return [
        Section(_PERIODIC, [] if math.isnan(value) else [line], remark=remark),
        Section(_INDICES, table=_slope_table(model, slopes)),
    ]


def sheet(model: Model) -> list[Section]:
    sections, disease_free, epidemic = _description(model), None, model.epidemic
    if epidemic and epidemic.is_steady and not epidemic.period:
        disease_free = epidemic.disease_free.state
        sections += [disease_free_section(model), matrix_section(model)]
        sections += _reproduction(model, epidemic.usual_r0)
    elif epidemic and epidemic.period:
        try:
            sections += _periodic_reproduction(model)
        except InputError as error:
            sections.append(Section(_PERIODIC, remark=f"None: {error.problem} ({error.fix})."))
    elif epidemic:
        remark = f"None, since the model changes over time: {WITH_TIME}."
        sections.append(Section(R0_TITLE, remark=remark))
    try:
        sections.append(_equilibria(model, disease_free))
    except InputError as error:
        sections.append(Section("Equilibria", remark=f"None: {error.problem}."))
    return [x for x in sections if x.equations or x.table or x.remark]
