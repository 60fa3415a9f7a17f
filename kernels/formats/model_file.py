"""The model file."""

import math
from dataclasses import replace
from pathlib import Path

from kernels.epidemic.epidemic import Epidemic, Written
from kernels.epidemic.new_infections import from_flows
from kernels.errors import InputError, shorten, suggest
from kernels.formats.chains import end_chains
from kernels.formats.equations import Equations, Quantity
from kernels.formats.flows import Flow, balance, check_told, read_flows
from kernels.formats.strata import Strata
from kernels.symbolic.expr import TIME, Expr, dependents
from kernels.symbolic.system import input_symbol, state_symbol
from kernels.text.entry import Entry
from kernels.text.expressions import check_name, in_order, read_constant, read_expression
from kernels.text.parser import Scope

BUILT_IN = Path(__file__).parent.parent / "models"
MOST = {"states": 2000, "parameters": 100_000, "definitions": 100_000}
_DESCRIPTIONS = ("title", "source", "time_unit")
_DECLARATIONS = ("parameters", "states", "definitions")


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


def _declared(root: Entry) -> list[dict[str, Entry]]:
    tables = [root[section].table() for section in _DECLARATIONS]
    seen: dict[str, str] = {}
    for section, table in zip(_DECLARATIONS, tables, strict=True):
        if len(table) > MOST[section]:
            problem = f"the model has {len(table):,} {section}, and the limit is {MOST[section]:,}"
            raise root[section].error(problem, "make the model smaller")
        for name, entry in table.items():
            check_name(entry)
            if seen.setdefault(name, section) != section:
                problem = f"'{name}' is in both [{seen[name]}] and [{section}]"
                raise entry.error(problem, "rename one of them")
    return tables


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


def _read_epidemic(
    root: Entry, model: Equations, flows: list[Flow], scope: Scope, fixed: Scope
) -> Epidemic:
    root.table(("infected", "new_infections", "disease_free"))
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
    )


def _written_out(root: Entry, epidemic: Entry, strata: Strata, folder: Path) -> tuple[Entry, Entry]:
    """The model and its [epidemic] table, with no index left in them."""
    sections = {
        key: strata.expand(root[key], folder).value
        for key in (*_DECLARATIONS, "equations", "flows")
        if root[key]
    }
    if epidemic:
        parts = {
            key: strata.expand(epidemic[key]).value
            for key in ("new_infections", "disease_free")
            if epidemic[key]
        }
        parts |= {"infected": strata.names(epidemic["infected"]).value}
        epidemic = epidemic.rewritten(epidemic.value | parts)
        sections["epidemic"] = epidemic.value
    return root.rewritten(root.value | sections), epidemic


def load_model(path: Path, epidemic: Entry | None = None) -> Equations:
    if path.suffix.lower() in (".xml", ".sbml"):
        from kernels.formats.sbml.importer import sbml_table

        return read_model(Entry.of(sbml_table(path), str(path)), path.parent, epidemic)
    return read_model(Entry.read(path), path.parent, epidemic)


def read_model(root: Entry, folder: Path = Path(), epidemic: Entry | None = None) -> Equations:
    """`epidemic` is a study's table, which takes the place of the model's own."""
    if root["model"]:
        raise root["model"].error("this is a study, not a model", "give the model's name or file")
    root.table(("name", *_DESCRIPTIONS, "strata", *_DECLARATIONS, "equations", "flows", "epidemic"))
    strata = Strata(root["strata"], [key for x in _DECLARATIONS for key in root[x].table()])
    root, epidemic = _written_out(root, epidemic or root["epidemic"], strata, folder)
    parameter_entries, state_entries, definition_entries = _declared(root)
    if not (parameter_entries or state_entries or definition_entries):
        raise root.error("the model is empty", "add [parameters], [states] and [equations]")

    names = {"t": TIME} | {name: input_symbol(name) for name in parameter_entries}
    names |= {name: state_symbol(name) for name in state_entries}
    scope = Scope(names)
    for entry in in_order(definition_entries, taken={*parameter_entries, *state_entries}):
        names[entry.key] = read_expression(entry, scope)

    reason = ("cannot set a parameter, which is a constant", "move this entry to [definitions]")
    constant = Scope({}, barred=dict.fromkeys(names, reason))
    parameters = {}
    for name, entry in parameter_entries.items():
        value, *description = _described(entry)
        parameters[name] = Quantity(read_constant(value, constant), *description)

    moving = dependents(names.values(), "state", "time")
    reason = ("changes with time, so it cannot be used here", "use numbers and parameters only")
    fixed = Scope(
        {name: value for name, value in names.items() if value not in moving},
        barred=dict.fromkeys(names, reason),
    )
    states, formulas = {}, {}
    for name, entry in state_entries.items():
        value, *description = _described(entry)
        initial = read_expression(value, fixed)
        if initial.op != "number":
            formulas[name] = initial
        states[name] = Quantity(initial.value if initial.op == "number" else math.nan, *description)

    flows, warnings = end_chains(read_flows(root["flows"], state_entries, scope), strata.overflows)
    table = dict(root.value)
    if flows:
        table["flows"] = {flow.entry.key: flow.entry.value for flow in flows}
    equations = _read_equations(root["equations"], flows, state_entries, scope)
    title, source, time_unit = (root[key].text("") for key in _DESCRIPTIONS)
    name = root["name"].text(Path(root.source.name).stem)
    model = Equations(
        name,
        parameters,
        states,
        formulas,
        {key: names[key] for key in definition_entries},
        {key: rate for key, (rate, _) in equations.items()},
        {key: str(x.value) for key, x in definition_entries.items()}
        | {key: text for key, (_, text) in equations.items()},
        title,
        source,
        time_unit,
        {"name": name, **table},
        warnings=tuple(warnings),
    ).with_values({})
    for key, state in model.states.items():
        if not math.isfinite(state.value):
            problem = f"the initial value of '{key}' is {state.value}"
            raise state_entries[key].error(problem, "check the parameters that it uses")
    return (
        replace(model, epidemic=_read_epidemic(epidemic, model, flows, scope, fixed))
        if epidemic
        else model
    )
