"""The disease-free state, the next-generation matrices and R0 of a steady model, as formulas."""

import re
from collections.abc import Iterable, Mapping

from kernels.errors import listed
from kernels.model import Model
from kernels.symbolic.calculus import Sparse
from kernels.symbolic.expr import ONE, ZERO, Expr, substitute, symbols, walk
from kernels.symbolic.formulas import formula
from kernels.symbolic.latex import latex_name, latex_number
from kernels.symbolic.linear import entries_of
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.system import input_symbol
from sweep.report.cells import Cell
from sweep.report.section import Section

R0_TITLE = "Basic reproduction number"
_MATRICES = "Next-generation matrices"
# Rows of a matrix that is written out, and of one whose entries are listed; and those entries.
_MOST_ROWS, _MOST_LISTED_ROWS, _MOST_ENTRIES = 8, 30, 48
# Characters in a row of a matrix, and in the formula of an entry.
_WIDEST_ROW, _LONGEST_ENTRY = 90, 200
# sympy sets factors side by side, where two words would read as one.
_BESIDE_A_WORD = re.compile(r"(?<=[\w}]) (?=\\mathrm)|(?<=[A-Za-z]{2}\}) (?=[\w{])")


def _for_reading(model: Model, values: Iterable[Expr]) -> list[Expr]:
    """Without the inputs that no user names: a scenario's, and the 1 in an initial formula."""
    unnamed = dict.fromkeys(map(input_symbol, model.formulas), ONE)
    return substitute(values, unnamed | dict.fromkeys(map(input_symbol, model.hidden), ZERO))


def _disease_free(model: Model) -> dict[str, Expr]:
    """By a name that the model does not use."""
    assert model.epidemic
    state, suffix = model.epidemic.disease_free.state, "_dfe"
    taken = {*model.values, *model.definitions}
    while any(x.value.name + suffix in taken for x in state):
        suffix += "0"
    return {x.value.name + suffix: value for x, value in state.items()}


def _long_parts(model: Model) -> dict[Expr, str]:
    """Of a disease-free state with long formulas, which the other formulas call by name."""
    state = _disease_free(model)
    parts = dict(zip(_for_reading(model, state.values()), state, strict=True))
    has_long_ones = any(len(walk([part])) > 8 for part in parts)
    return {part: name for part, name in parts.items() if part.args and has_long_ones}


def _formula(
    model: Model, value: Expr, names: Mapping[Expr, str], longest: int | None
) -> Cell | None:
    (shown,) = _for_reading(model, [value])
    found = formula(shown, names)
    if found is None or (longest is not None and len(found[0]) > longest):
        return None
    return Cell(found[0], _BESIDE_A_WORD.sub(r"\\,", found[1]))


def _number(value: float, digits: int = 7) -> Cell:
    # Adding 0 turns -0 into 0.
    return Cell(f"{value + 0:.{digits}g}", latex_number(value + 0, digits))


def _is_number(cell: Cell) -> bool:
    try:
        float(cell.text)
    except ValueError:
        return False
    # A parameter may be called inf or nan.
    return not cell.text.lstrip("-").isalpha()


def _with_value(found: Cell | None, value: float) -> Cell:
    number = _number(value)
    if found is None or _is_number(found):
        return number
    return Cell(f"{found.text} = {number.text}", f"{found.latex} = {number.latex}")


def _of_initial_values(model: Model, values: Iterable[Expr]) -> list[str]:
    used = set(symbols(_for_reading(model, values)))
    names = [name for name in model.states if input_symbol(name) in used]
    return (
        [f"In formulas, a state's name stands for its initial value ({listed(names, 4)})."]
        if names
        else []
    )


def disease_free_section(
    model: Model, most: int | None = None, longest: int | None = None
) -> Section:
    """With `most`, only so many states, and none that is always 0."""
    state, remarks = _disease_free(model), []
    if most is not None:
        filled = [(name, x) for name, x in state.items() if x is not ZERO]
        if len(filled) > most:
            remarks.append(f"{len(filled) - most} more states are not shown.")
        if len(filled) < len(state):
            remarks.append("All other states are 0." if filled else "All states are 0.")
        state = dict(filled[:most])
    values = evaluate(list(state.values()), model.point)
    formulas = {x: _formula(model, x, {}, longest) for x in state.values()}
    lines = [
        (Cell(name, latex_name(name)), _with_value(formulas[x], value))
        for (name, x), value in zip(state.items(), values, strict=True)
    ]
    remarks += _of_initial_values(model, [x for x, cell in formulas.items() if cell])
    return Section("Disease-free state", lines, remark=" ".join(remarks))


def _matrix(matrix: Sparse, cells: Mapping[Expr, Cell]) -> Cell:
    size, zero = len(matrix), _number(0)
    rows = [[cells[row[j]] if j in row else zero for j in range(size)] for row in matrix]
    widths = [max(len(row[j].text) for row in rows) for j in range(size)]
    texts = ("  ".join(x.text.rjust(n) for x, n in zip(row, widths, strict=True)) for row in rows)
    body = r" \\ ".join(" & ".join(x.latex for x in row) for row in rows)
    return Cell("\n".join(f"[{x}]" for x in texts), rf"\begin{{bmatrix}} {body} \end{{bmatrix}}")


def _matrix_lines(
    model: Model, letter: str, matrix: Sparse, states: list[str]
) -> list[tuple[Cell, Cell]]:
    """In formulas and in numbers. Where it is too wide for the formulas, they are listed."""
    entries, names = list(dict.fromkeys(entries_of(matrix))), _long_parts(model)
    values = dict(zip(entries, evaluate(entries, model.point), strict=True))
    formulas = {x: _formula(model, x, names, _LONGEST_ENTRY) for x in entries}
    left, lines = Cell(letter, letter), []
    if len(matrix) <= _MOST_ROWS:
        lines.append((left, _matrix(matrix, {x: _number(values[x], 6) for x in entries})))
        known = {x: cell for x, cell in formulas.items() if cell}
        if len(known) == len(entries):
            whole = _matrix(matrix, known)
            if all(map(_is_number, known.values())):
                return lines
            if len(whole.text) <= _WIDEST_ROW * len(matrix):
                return [(left, whole), *lines]
    for state, row in zip(states, matrix, strict=True):
        for j, x in sorted(row.items()):
            typeset = rf"{letter}[{latex_name(state)}, {latex_name(states[j])}]"
            place = Cell(f"{letter}[{state}, {states[j]}]", typeset)
            if formulas[x] or len(matrix) > _MOST_ROWS:
                lines.append((place, _with_value(formulas[x], values[x])))
    return lines


def matrix_section(model: Model) -> Section:
    assert model.epidemic
    size = len(set(model.epidemic.infected) - model.system.tallies)
    too_large = Section(_MATRICES, remark=f"F and V have {size} rows, and are too large to show.")
    if size > _MOST_LISTED_ROWS:
        return too_large
    infected, f, v = model.epidemic.next_generation
    if size > _MOST_ROWS and len(entries_of(f + v)) > _MOST_ENTRIES:
        return too_large
    states = [x.value.name for x in infected]
    remarks = ["F holds the new infections and V the other changes, at the disease-free state."]
    if len(states) > 1:
        remarks.append(f"Rows and columns are in the order {', '.join(states)}.")
    if size > _MOST_ROWS:
        remarks.append("The other entries are 0.")
    lines = _matrix_lines(model, "F", f, states) + _matrix_lines(model, "V", v, states)
    return Section(_MATRICES, lines, remark=" ".join(remarks))


def r0_section(model: Model, value: float, longest: int | None = None) -> Section:
    assert model.epidemic
    found = _formula(model, model.epidemic.usual_r0, _long_parts(model), longest)
    remarks = ["With the parameters as they start, before any event."] if model.events else []
    if found is None:
        remarks.append("The spectral radius of the next-generation matrix has no short formula.")
    if "R0" in model.values or "R0" in model.definitions:
        remarks.append("On the left is the reproduction number, not the model's own R0.")
    line = Cell("R0", "R_0"), _with_value(found, value)
    return Section(R0_TITLE, [line], remark=" ".join(remarks))
