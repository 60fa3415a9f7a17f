"""The study file, read and checked."""

from dataclasses import replace
from pathlib import Path

from kernels.formats.model_file import find_model, model_root, read_model
from kernels.formats.sections import ADDITIONS
from kernels.model import Model
from kernels.outputs.language import RESERVED, Outputs, default_outputs, read_outputs, strata_of
from kernels.probes.probe import series_lengths
from kernels.solver import Solver, read_solver
from kernels.text.entry import Entry
from kernels.text.expressions import read_constant
from kernels.text.parser import Scope
from sweep.plan.branches import fill_continuation, with_resting_states, with_states
from sweep.plan.bundled import find_study
from sweep.plan.designs import DESIGNS, Continuation, Design, Table
from sweep.plan.designs.design import MOST_SETS
from sweep.plan.factors import Factor, range_warnings, read_factors
from sweep.plan.kept_data import Kept, with_kept_data
from sweep.plan.layout import check_layout, warn_of_strays
from sweep.plan.names import by_name
from sweep.plan.plan import Plan
from sweep.plan.salib_problem import as_vary_table
from sweep.plan.scenarios import read_scenarios
from sweep.plan.sets_file import fill_table
from sweep.plan.settings import read_analysis, read_storage

_KEYS = (
    "model",
    "title",
    "epidemic",
    *ADDITIONS,
    "seed",
    "set",
    "vary",
    "design",
    "solver",
    "outputs",
    "scenarios",
    "analysis",
    "storage",
)


def _read_model(root: Entry, folder: Path, kept: Kept, model_file: Entry | None) -> Model:
    entry, study = root["model"], (with_kept_data(root, folder, kept), folder)
    if isinstance(entry.value, dict):
        model = read_model(with_kept_data(entry, folder, kept), folder, study)
    elif isinstance(entry.value, str):
        with entry.blamed():
            path = find_model(entry.value, folder)
            own = with_kept_data(model_file or model_root(path, study), path.parent, kept)
            model = read_model(own, path.parent, study)
    else:
        raise entry.expected("a built-in's name, a path or a table", '"biswas"')
    problem = "cannot be used under [set], which takes constants"
    reason = problem, "write the number, or use a scenario"
    scope = Scope({}, barred=dict.fromkeys(model.values, reason))
    entries = by_name(root["set"], model).table(model.values, noun="parameter or state")
    values = {name: read_constant(item, scope) for name, item in entries.items()}
    return Model.of(model.with_values(values))


def _read_design(root: Entry, factors: list[Factor]) -> Design:
    entry = root["design"]
    entry.table(["method", *(key for kind in DESIGNS.values() for key in kind.KEYS)])
    method = entry["method"].choice(DESIGNS, "point")
    for key, item in entry.table().items():
        if key == "correlations" and method != "lhs":
            raise item.error(
                f"a {method} design cannot have correlated inputs: "
                "variance-based and screening indices assume that the inputs are independent",
                'use method = "lhs", with PRCC, delta or PAWN',
            )
        if key != "method" and key not in DESIGNS[method].KEYS:
            owners = " or ".join(f'"{name}"' for name, kind in DESIGNS.items() if key in kind.KEYS)
            raise item.error(
                f"a {method} design has no '{key}'", f"remove it, or use method = {owners}"
            )
    seed = root["seed"].integer(0, 2**63 - 1) if root["seed"] else 0
    return DESIGNS[method](entry, factors, seed)


def _check_size(entry: Entry, design: Design) -> None:
    if design.size > MOST_SETS:
        problem = f"the design has {design.size:,} sets, and the limit is {MOST_SETS:,}"
        raise (entry["n"] or entry).error(problem, "use a smaller n, or fewer values")


def _output_texts(entry: Entry, design: Design, model: Model, solver: Solver) -> Entry:
    """With the defaults if there are none, and with strata written out."""
    if isinstance(design, Continuation):
        return with_states(strata_of(model).expand(entry), design, model)
    if not entry:
        entry = replace(entry, value=default_outputs(model, bool(solver.span)))
    return strata_of(model).expand(entry)


def _check_columns(root: Entry, design: Design, outputs: Outputs) -> None:
    states = design.diagram.states if isinstance(design, Continuation) else {}
    for name in design.names:
        if name in outputs.columns and name not in states:
            problem = f"'{name}' names both an output and a parameter that varies"
            raise root["outputs"][outputs.keys[name]].error(problem, "rename the output")
        if name in RESERVED:
            problem = f"'{name}' is the name of a column that every result has"
            raise root["vary"][name].error(problem, "rename it in the model")


def read_plan(
    root: Entry,
    folder: Path,
    name: str,
    sets_file: Path | None = None,
    unchecked_r0: bool = False,
    kept: Kept | None = None,
    model_file: Entry | None = None,
) -> Plan:
    """Of what results store, `sets_file` stands in for a table design's file, and `kept` for
    those of the inputs that are gone. `model_file` is the model's, if it has been read already.
    """
    check_layout(root)
    root.table(_KEYS)
    root["title"].text("")
    model = _read_model(root, folder, kept or {}, model_file)
    vary = by_name(as_vary_table(root["vary"], folder), model)
    factors = read_factors(vary, model)
    design = _read_design(root, factors)
    if isinstance(design, Continuation):
        fill_continuation(design, root, model, sets_file)
    elif isinstance(design, Table):
        fill_table(design, root["design"], model, folder, sets_file)
    _check_size(root["design"], design)
    if isinstance(design, Continuation):
        model, scenarios = with_resting_states(design, model)
    else:
        model = model.with_values({}, free=[name for name in design.names if name in model.states])
        model, scenarios = read_scenarios(root["scenarios"], model)
    solver = read_solver(root["solver"])
    texts = _output_texts(root["outputs"], design, model, solver)
    outputs = read_outputs(texts, model, solver, unchecked_r0)
    _check_columns(root, design, outputs)
    series = [name for name, value in outputs.columns.items() if series_lengths(value)]
    numbers = {name: value for name, value in outputs.columns.items() if name not in series}
    analysis = read_analysis(root["analysis"], design, numbers, series)
    warn_of_strays(root)
    sampled = [] if isinstance(design, Continuation) else factors
    warnings = design.warnings + range_warnings(vary, sampled, model) + outputs.warnings
    return Plan(
        name,
        model,
        design,
        solver,
        outputs,
        scenarios,
        analysis,
        read_storage(root["storage"]),
        list(dict.fromkeys([*warnings, *root.source.warnings])),
        # What the study adds is part of the model's table now.
        {key: value for key, value in root.value.items() if key not in ADDITIONS}
        | {"vary": vary.value or {}, "outputs": texts.value},
    )


def load_plan(name_or_path: str, kept: Kept | None = None) -> Plan:
    file = find_study(name_or_path)
    return read_plan(Entry.read(file), file.parent, file.stem, kept=kept)
