"""The model file."""

import math
from pathlib import Path

from kernels.epidemic.epidemic import Epidemic
from kernels.errors import InputError, shorten, suggest
from kernels.model import Model, Quantity
from kernels.reading.entry import Entry
from kernels.reading.expressions import check_name, in_order, read_constant, read_expression
from kernels.reading.parser import Scope
from kernels.symbolic.expr import TIME, Expr, dependents
from kernels.system import System, input_symbol, state_symbol

BUILT_IN = Path(__file__).parent.parent / "models"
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


def _read_equations(root: Entry, states: dict[str, Entry], scope: Scope) -> dict[str, Expr]:
    entries = root["equations"].table(states, noun="state")
    for name in states:
        if name not in entries:
            raise states[name].error(
                f"state '{name}' has no equation",
                f'add {name} = "..." under [equations], or move it to [parameters] if it is constant',
            )
    return {name: read_expression(entries[name], scope) for name in states}


def _read_epidemic(
    root: Entry, system: System, scope: Scope, fixed: Scope, point: dict[Expr, float]
) -> Epidemic:
    root.table(("infected", "new_infections", "disease_free"))
    states = [state.value.name for state in system.states]
    infected = [item.choice(states) for item in root["infected"].items('["E", "I"]')]
    if len(set(infected)) < len(infected):
        raise root["infected"].error("a state is listed twice in 'infected'", "list each once")
    inflows = root["new_infections"].table(infected, noun="infected state")
    if not inflows:
        raise root["new_infections"].expected("a table", f'{{ {infected[0]} = "beta*S*I/N" }}')
    given = root["disease_free"].table(states, noun="state")
    return Epidemic(
        system,
        tuple(map(state_symbol, infected)),
        {state_symbol(name): read_expression(entry, scope) for name, entry in inflows.items()},
        {state_symbol(name): read_expression(entry, fixed) for name, entry in given.items()},
        point,
        root,
    )


def read_model(root: Entry) -> Model:
    root.table(("name", *_DESCRIPTIONS, *_DECLARATIONS, "equations", "epidemic"))
    parameter_entries, state_entries, definition_entries = _declared(root)
    if not parameter_entries and not state_entries:
        raise root.error("the model is empty", "add [parameters], [states] and [equations]")

    names = {"t": TIME} | {name: input_symbol(name) for name in parameter_entries}
    names |= {name: state_symbol(name) for name in state_entries}
    scope = Scope(names)
    for entry in in_order(definition_entries):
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

    equations = _read_equations(root, state_entries, scope)
    fields = (
        root["name"].text(Path(root.source.name).stem),
        parameters,
        states,
        formulas,
        {name: names[name] for name in definition_entries},
        equations,
    )
    model = Model(*fields, None).with_values({})
    for name, state in model.states.items():
        if not math.isfinite(state.value):
            problem = f"the initial value of '{name}' is {state.value}"
            raise state_entries[name].error(problem, "check the parameters that it uses")
    epidemic = None
    if root["epidemic"]:
        epidemic = _read_epidemic(root["epidemic"], model.system, scope, fixed, model.point)
    title, source, time_unit = (root[key].text("") for key in _DESCRIPTIONS)
    table = {"name": model.name, **root.value}
    return Model(*fields, epidemic, title, source, time_unit, table).with_values({})
