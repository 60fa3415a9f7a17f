"""What the report works out about a model. It compiles nothing, and counts bound its work."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from kernels.epidemic.next_generation import WITH_TIME
from kernels.epidemic.thresholds import DECADES, uncompiled_thresholds
from kernels.equilibrium.survey import Equilibrium, uncompiled_survey
from kernels.errors import InputError, listed
from kernels.model import Model
from kernels.probes.eigenvalue import Eigenvalue, evaluate_uncompiled
from kernels.probes.probe import inputs_behind, probes_in
from kernels.symbolic.expr import Expr, walk
from kernels.symbolic.numeric import is_smooth
from sweep.report.cells import Cell, name_cell, numbers, words
from sweep.report.interventions import meaning_of
from sweep.report.section import Section

# States and operations: of a model that is analysed, and of one whose equilibria are searched for.
_ANALYSED, _SEARCHED = (200, 10_000), (16, 400)
_MOST_EQUILIBRIA, _MOST_STATES, _MOST_THRESHOLDS, _LONGEST_FORMULA = 6, 16, 30, 500
# Operations on arrays that the search for thresholds may take, summed over its parameters.
_THRESHOLD_WORK = 25_000
_ELSEWHERE = "`sweep model` with the study's file"
_R0, _EQUILIBRIA, _THRESHOLDS = "Reproduction number", "Equilibria", "Thresholds"


def why_not(error: Exception) -> str:
    if isinstance(error, InputError):
        return f"None: {error.problem}."
    return f"This could not be worked out ({type(error).__name__}: {error})."


def _guarded(title: str, work: Callable[[], Section]) -> Section:
    try:
        return work()
    except Exception as error:
        return Section(title, remark=why_not(error))


def _is_within(model: Model, limits: tuple[int, int]) -> bool:
    return len(model.states) <= limits[0] and len(walk(model.system.rates)) <= limits[1]


def is_analysed(model: Model) -> bool:
    return _is_within(model, _ANALYSED)


def _r0_value(model: Model, r0: Expr) -> float:
    """Raises the reason if there is none."""
    (value,) = evaluate_uncompiled([r0], model.point)
    if math.isfinite(value):
        return float(value)
    while r0.op == "require" and evaluate_uncompiled(r0.args[:1], model.point)[0] > 0:
        r0 = r0.args[1]
    reason = r0.value if r0.op == "require" else "R0 is not a finite number at these values"
    raise InputError(reason, "check the values")


def _threshold_section(model: Model, r0: Expr, varied: Sequence[str]) -> Section:
    causes = inputs_behind(r0)
    names = [
        x
        for x in dict.fromkeys([*varied, *model.parameters])
        if x in causes and x in model.parameters
    ]
    if not names:
        return Section(_THRESHOLDS, remark="None: R0 depends on no parameter.")
    matrices = [x.operands() for x in probes_in([r0]) if isinstance(x, Eigenvalue)]
    work = len(walk([r0, *(x for own in matrices for x in own)])) + 20 * sum(map(len, matrices))
    searched = names[: min(_MOST_THRESHOLDS, _THRESHOLD_WORK // work)]
    if not searched:
        return Section(_THRESHOLDS, remark=f"The model is too large here; {_ELSEWHERE} finds them.")
    found = uncompiled_thresholds(r0, model.point, searched, 8 if matrices else 40)
    rows = [
        [words("parameter"), words("value"), Cell("R0 = 1 at", "$R_0 = 1$ at"), words("meaning")]
    ]
    for name, at in found.items():
        crossings = numbers(*at[:4], digits=6) if at else words("none found")
        if len(at) > 4:
            crossings = Cell(crossings.text + ", ...", crossings.latex + r", \ldots")
        value = numbers(model.parameters[name].value)
        rows.append([name_cell(name), value, crossings, words(meaning_of(model, name))])
    remark = (
        f"Each parameter is moved alone, from 0 to 1e{DECADES} times its value, "
        "so a threshold may lie beyond what the parameter can mean."
    )
    if len(names) > len(searched):
        remark += f" For the other {len(names) - len(searched)} parameters, use {_ELSEWHERE}."
    return Section(_THRESHOLDS, table=rows, remark=remark)


def _first_release_section(model: Model, value: float) -> list[Section]:
    """Its results took [epidemic] at its word."""
    assert model.epidemic
    try:
        (stored,) = evaluate_uncompiled([model.epidemic.unchecked_r0], model.point)
    except InputError:
        # Then the results have no R0 to differ.
        return []
    if math.isclose(stored, value, rel_tol=1e-9):
        return []
    remark = (
        "Version 0.1.0 made these results, and took the [epidemic] table at its word. "
        f"That gives R0 = {stored:.7g} at these values. Run the study again for the R0 above."
    )
    return [Section("R0 in these results", remark=remark)]


def _steady_sections(model: Model, varied: Sequence[str], unchecked: bool) -> list[Section]:
    # Only a model with an R0 pays for sympy's import.
    from sweep.report import reproduction as shown

    assert model.epidemic
    r0 = model.epidemic.usual_r0
    value = _r0_value(model, r0)
    parts = {
        "Disease-free state": partial(
            shown.disease_free_section, model, _MOST_STATES, _LONGEST_FORMULA
        ),
        "Next-generation matrices": partial(shown.matrix_section, model),
        shown.R0_TITLE: partial(shown.r0_section, model, value, _LONGEST_FORMULA),
        _THRESHOLDS: partial(_threshold_section, model, r0, varied),
    }
    *sections, crossings = (_guarded(title, work) for title, work in parts.items())
    return [*sections, *(_first_release_section(model, value) if unchecked else []), crossings]


def _why_no_r0(model: Model) -> str:
    if model.epidemic is None:
        return "None: the model has no [epidemic] table."
    if model.epidemic.period:
        period = " ".join(str(model.table["epidemic"]["period"]).split())
        return (
            f"With the period {period}, R0 comes from the next-generation operator, and has no "
            f"matrices or formula. {_ELSEWHERE} gives its value."
        )
    return (
        "" if model.epidemic.is_steady else f"None, since the model changes over time: {WITH_TIME}."
    )


def _kind(model: Model, equilibrium: Equilibrium, disease_free: dict[Expr, Expr] | None) -> str:
    if not (disease_free and model.epidemic):
        return ""
    infected = [equilibrium.state.get(x.value.name, 0.0) for x in model.epidemic.infected]
    # A state that follows from a conserved total has that total's rounding error.
    is_free = max(map(abs, infected)) <= 1e-14 * max(map(abs, equilibrium.state.values()))
    return "disease-free" if is_free else "endemic"


def _equilibrium_table(
    model: Model, found: list[Equilibrium], disease_free: dict[Expr, Expr] | None
) -> list[list[Cell]]:
    titles = [_kind(model, x, disease_free) or str(i) for i, x in enumerate(found, 1)]
    rightmost = (numbers(x.eigenvalues[0], digits=4) for x in found)
    rows = [
        [words(""), *map(words, titles), words("meaning")],
        [words("stability"), *(words(x.stability) for x in found), words("")],
        [words("eigenvalue"), *rightmost, words("of the Jacobian, the rightmost")],
    ]
    for name in list(found[0].state)[:_MOST_STATES]:
        values = (numbers(x.state[name], digits=6) for x in found)
        rows.append([name_cell(name), *values, words(meaning_of(model, name))])
    return rows


def _equilibrium_section(model: Model, disease_free: dict[Expr, Expr] | None) -> Section:
    if model.events:
        return Section(_EQUILIBRIA, remark="None: a model with events has none of its own.")
    search = _is_within(model, _SEARCHED)
    if search:
        signs = "" if min(x.value for x in model.states.values()) < 0 else " with no negative state"
        remarks = [f"Newton's method looked for isolated equilibria{signs}, and may miss some."]
    else:
        remarks = [f"The model is too large for a search here; {_ELSEWHERE} makes one."]
        if not disease_free:
            return Section(_EQUILIBRIA, remark=remarks[0])
    found = uncompiled_survey(model.system, model.point, disease_free, search)
    if not found:
        return Section(
            _EQUILIBRIA, remark=" ".join([*remarks, "None was found."] if search else remarks)
        )
    states = found[0].state
    if len(found) > _MOST_EQUILIBRIA:
        remarks.append(f"{len(found) - _MOST_EQUILIBRIA} more were found.")
    if len(states) > _MOST_STATES:
        remarks.append(f"{len(states) - _MOST_STATES} more states are not shown.")
    if tallies := [name for name in model.states if name not in states]:
        remarks.append(f"States on which no rate depends are left out: {listed(tallies, 4)}.")
    if 0 < len(found[0].eigenvalues) < len(states) and found[0].stability != "no Jacobian":
        remarks.append(
            "Conserved totals keep their initial values, and their eigenvalues of 0 are left out."
        )
    if any(x.stability == "neutral" for x in found):
        remarks.append("Neutral means that the eigenvalues do not decide.")
    if not is_smooth(model.system.rates):
        remarks.append(
            "The eigenvalues do not decide for an equilibrium on a corner or a jump of the rates."
        )
    found = sorted(found, key=lambda x: x.stability != "stable")[:_MOST_EQUILIBRIA]
    found.sort(key=lambda x: _kind(model, x, disease_free))
    table = _equilibrium_table(model, found, disease_free)
    return Section(_EQUILIBRIA, table=table, remark=" ".join(remarks))


def analysis(model: Model, varied: Sequence[str] = (), unchecked: bool = False) -> list[Section]:
    """The `varied` parameters get thresholds first. `unchecked` is for the first release's R0."""
    if not model.states:
        return [Section(_EQUILIBRIA, remark="A model with no states has no equilibria and no R0.")]
    if not is_analysed(model):
        remark = f"The model is too large to work out here; {_ELSEWHERE} does so."
        return [Section("Reproduction number and equilibria", remark=remark)]
    disease_free = None
    try:
        if reason := _why_no_r0(model):
            sections = [Section(_R0, remark=reason)]
        else:
            assert model.epidemic
            sections = _steady_sections(model, varied, unchecked)
            disease_free = model.epidemic.disease_free.state
    except Exception as error:
        sections = [Section(_R0, remark=why_not(error))]
    return [*sections, _guarded(_EQUILIBRIA, partial(_equilibrium_section, model, disease_free))]
