"""The model file."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from kernels.epidemic.epidemic import Epidemic, Written
from kernels.epidemic.new_infections import from_flows
from kernels.errors import InputError, shorten, suggest
from kernels.formats.chains import end_chains
from kernels.formats.equations import Equations, Quantity
from kernels.formats.events import parameters_set, read_event
from kernels.formats.flows import Flow, balance, check_told, read_flows
from kernels.formats.inputs import forcing_symbol, read_input
from kernels.formats.misplaced import check_single, check_states
from kernels.formats.sections import DESCRIPTIONS, Study, written_out
from kernels.symbolic.expr import TIME, Expr, dependents, substitute
from kernels.symbolic.system import input_symbol, state_symbol
from kernels.text.entry import Entry
from kernels.text.expressions import in_order, read_constant, read_expression
from kernels.text.parser import Scope
from kernels.text.pasted import meanings

BUILT_IN = Path(__file__).parent.parent / "models"
_OUTPUTS_ONLY = {
    "Rt": (
        "is known only to outputs",
        'here, give its formula under [definitions], as Rt = "beta*S/N/gamma"',
    )
}


def is_sbml(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".sbml")


def built_in_models() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def find_model(name: str, folder: Path) -> Path:
    if name in built_in_models():
        return BUILT_IN / f"{name}.toml"
    try:
        if (folder / name).is_file():
            return folder / name
    except OSError:
        pass
    if Path(name).suffix:
        problem = f"there is no model file {shorten(str(folder / name), 200)}"
        raise InputError(problem, "check the path; in a study it starts from the study's folder")
    raise InputError(f"unknown model '{shorten(name)}'", suggest(name, built_in_models()))


def _described(entry: Entry) -> tuple[Entry, str, str]:
    """The value, label and unit of `x = 1` or of `x = { value = 1, label = ..., unit = ... }`."""
    if not isinstance(entry.value, dict):
        return entry, "", ""
    entry.table(("value", "label", "unit"))
    return entry["value"], entry["label"].text(""), entry["unit"].text("")


def _read_equations(
    root: Entry, flows: list[Flow], states: dict[str, Entry], scope: Scope
) -> dict[str, tuple[Expr, str]]:
    """Each state's rate, and its text."""
    check_states(root, states)
    entries, found = root.table(states, noun="state"), {}
    for name, declaration in states.items():
        balanced = balance(name, flows)
        if name in entries and balanced:
            raise entries[name].error(
                f"'{name}' has both an equation and flows", "write it one way only"
            )
        if name not in entries and not balanced:
            raise declaration.error(
                f"state '{name}' has no equation",
                f'add {name} = "..." under [equations] or a flow, or make it a parameter',
            )
        found[name] = balanced or (
            read_expression(entries[name], scope),
            str(entries[name].value),
        )
    return found


def _read_period(entry: Entry, scope: Scope) -> Expr | None:
    period = read_expression(entry, scope) if entry else None
    if period and period.op == "number" and period.value <= 0:
        raise entry.expected("above zero", "365")
    return period


def _read_epidemic(
    root: Entry, model: Equations, flows: list[Flow], scope: Scope, fixed: Scope
) -> Epidemic:
    root.table(("infected", "new_infections", "disease_free", "period"))
    infected = [item.choice(model.states) for item in root["infected"].items('["E", "I"]')]
    if len(set(infected)) < len(infected):
        raise root["infected"].error("a state is listed twice in 'infected'", "list each once")
    written = root["new_infections"].table(infected, noun="infected state")
    inflows = {name: read_expression(entry, scope) for name, entry in written.items()}
    listed = tuple(map(state_symbol, infected))
    arrivals = [
        (state_symbol(flow.source) if flow.source else None, state_symbol(flow.target), flow.rate)
        for flow in flows
        if flow.target
    ]
    if not inflows:
        check_told(flows, infected)
        if not from_flows(arrivals, listed):
            raise root["new_infections"].expected("a table", f'{{ {infected[0]} = "beta*S*I/N" }}')
    given = root["disease_free"].table(model.states, noun="state")
    parameters = {input_symbol(name): q.value for name, q in model.parameters.items()}
    return Epidemic(
        model.system,
        listed,
        {state_symbol(name): rate for name, rate in inflows.items()},
        arrivals,
        {state_symbol(name): read_expression(entry, fixed) for name, entry in given.items()},
        model.point,
        Written(parameters, model.system.initial),
        root,
        _read_period(root["period"], fixed),
    )


def _scopes(entries: dict[str, dict[str, Entry]]) -> tuple[Scope, Scope, Scope]:
    """What names mean during a run; at its start; and where they must never change."""
    own = {name: input_symbol(name) for name in entries["parameters"]}
    held = parameters_set(entries["events"].values(), own)
    names = {"t": TIME} | own | {name: state_symbol(name) for name in (*entries["states"], *held)}
    names |= {name: forcing_symbol(name) for name in entries["inputs"]}
    scope = Scope(names, barred=_OUTPUTS_ONLY)
    for entry in in_order(entries["definitions"], taken={*own, *entries["states"]}):
        names[entry.key] = read_expression(entry, scope)

    def timeless(values: Iterable[Expr]) -> Scope:
        found = dict(zip(names, values, strict=True))
        moving = dependents(found.values(), "state", "time")
        reason = "changes with time, so it cannot be used here", "use numbers and parameters only"
        kept = {name: value for name, value in found.items() if value not in moving}
        return Scope(kept, barred=dict.fromkeys(names, reason))

    changing = {names[name]: x for name, x in own.items() if names[name] is not x}
    starting = timeless(substitute(names.values(), changing))
    fixed = timeless(names.values())
    fix = 'for a time that an event moves, write when = "t >= ..."'
    barred = dict.fromkeys(held, ("is set by an event, so it cannot be used here", fix))
    return scope, starting, replace(fixed, barred={**fixed.barred, **barred})


def _read_parameters(entries: dict[str, Entry], scope: Scope) -> dict[str, Quantity]:
    reason = ("cannot set a parameter, which is a constant", "move this entry to [definitions]")
    constant, found = Scope({}, barred=dict.fromkeys(scope.names, reason)), {}
    for name, entry in entries.items():
        check_single(entry)
        value, *description = _described(entry)
        found[name] = Quantity(read_constant(value, constant), *description)
    return found


def _read_states(
    entries: dict[str, Entry], scope: Scope
) -> tuple[dict[str, Quantity], dict[str, Expr]]:
    """Each state, and the formulas of those whose initial value follows the parameters."""
    states, formulas = {}, {}
    for name, entry in entries.items():
        value, *description = _described(entry)
        initial = read_expression(value, scope)
        if initial.op != "number":
            formulas[name] = initial
        states[name] = Quantity(initial.value if initial.op == "number" else math.nan, *description)
    return states, formulas


def model_root(path: Path, study: Study | None = None) -> Entry:
    if is_sbml(path):
        from kernels.formats.sbml.importer import sbml_table

        return Entry.of(sbml_table(path, study[0] if study else None), str(path))
    return Entry.read(path)


def load_model(path: Path, study: Study | None = None) -> Equations:
    model = read_model(model_root(path, study), path.parent, study)
    is_whole = study is None and is_sbml(path)
    return replace(model, sbml_file=path.absolute()) if is_whole else model


def with_free_rules(model: Equations, names: Iterable[str]) -> Equations:
    """With a parameter for each of these names that a constant rule of its SBML file gives."""
    if model.sbml_file is None:
        return model
    names = frozenset(meanings(names, [*model.values, *model.definitions]).values())
    return model if names.isdisjoint(model.definitions) else _read_again(model, names)


@lru_cache(maxsize=16)
def _read_again(model: Equations, names: frozenset[str]) -> Equations:
    assert model.sbml_file
    study = Entry.of({"vary": dict.fromkeys(sorted(names), 0)}, "evaluate")
    freed = read_model(model_root(model.sbml_file, (study, Path())))
    return freed.with_values({k: x for k, x in model.values.items() if k not in model.formulas})


def read_model(root: Entry, folder: Path = Path(), study: Study | None = None) -> Equations:
    """A study's [epidemic] takes the place of the model's, and its ADDITIONS add to the model's."""
    sections = written_out(root, folder, study)
    root, entries, table = sections.root, sections.entries, sections.table
    scope, starting, fixed = _scopes(entries)
    parameters = _read_parameters(entries["parameters"], scope)
    states, formulas = _read_states(entries["states"], starting)
    flows, warnings = end_chains(read_flows(root["flows"], states, scope), sections.overflows)
    if flows:
        table["flows"] = {flow.entry.key: flow.entry.value for flow in flows}
    equations = _read_equations(root["equations"], flows, entries["states"], scope)
    settable = [name for name in (*states, *parameters) if name not in entries["inputs"]]
    title, source, time_unit = (root[key].text("") for key in DESCRIPTIONS)
    name = root["name"].text(Path(root.source.name).stem)
    model = Equations(
        name,
        parameters,
        states,
        formulas,
        {key: scope.names[key] for key in entries["definitions"]},
        {key: rate for key, (rate, _) in equations.items()},
        {key: str(x.value) for key, x in entries["definitions"].items()}
        | {key: text for key, (_, text) in equations.items()},
        title,
        source,
        time_unit,
        table={"name": name, **table},
        warnings=(*warnings, *sections.warnings),
        events=tuple(read_event(x, settable, scope, fixed) for x in entries["events"].values()),
        inputs={key: read_input(x, starting) for key, x in entries["inputs"].items()},
    ).with_values({})
    for key, state in model.states.items():
        if not math.isfinite(state.value):
            problem = f"the initial value of '{key}' is {state.value}"
            raise entries["states"][key].error(problem, "check the parameters that it uses")
    epidemic = None
    if sections.epidemic:
        epidemic = _read_epidemic(sections.epidemic, model, flows, scope, starting)
    doubts = root.source.warnings | (study[0].source.warnings if study else {})
    return replace(model, epidemic=epidemic, warnings=(*model.warnings, *doubts))
