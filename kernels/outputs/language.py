"""The [outputs] table: from its entries to columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from kernels.errors import InputError
from kernels.formats.equations import Equations
from kernels.formats.strata import Strata
from kernels.ode.reading import Reading
from kernels.outputs.r0_parameter import only_starts
from kernels.outputs.vocabulary import (
    RT,
    Elasticity,
    EveryElasticity,
    Vocabulary,
    check_whole,
    elasticity,
)
from kernels.probes.probe import probes_in, series_lengths
from kernels.solver import Solver
from kernels.symbolic.expr import (
    Expr,
)
from kernels.text.entry import Entry
from kernels.text.expressions import check_name, in_order, read_expression
from kernels.text.parser import Scope, names_in

RESERVED = ("run", "scenario", "status")


@dataclass(frozen=True)
class Outputs:
    columns: dict[str, Expr]
    elasticities: dict[str, Elasticity]
    # For each column, the key under which it was written.
    keys: dict[str, str]
    # The outputs that need the equations integrated up to t_end.
    timed: list[str]
    # What the reader should hear once, about the model too.
    warnings: list[str] = field(default_factory=list)
    # The reproduction number, if an output uses it.
    r0: Expr | None = None


def _needs_time(roots: Sequence[Expr]) -> bool:
    return any(
        isinstance(probe, Reading) or _needs_time(probe.operands()) for probe in probes_in(roots)
    )


def strata_of(model: Equations) -> Strata:
    names = [*model.values, *model.definitions, *model.inputs]
    return Strata(Entry.of(model.table.get("strata"), "strata"), names)


def default_outputs(model: Equations, timed: bool) -> dict[str, str]:
    """R0 if there is one, and each state's final value if there is a t_end."""
    r0 = "reproduction_number()" if only_starts(model) else "R0"
    epidemic = model.epidemic
    outputs = {"R0": r0} if epidemic and (epidemic.period or epidemic.is_steady) else {}
    return outputs | {f"{name}_end": f"final({name})" for name in model.states if timed}


def _columns(
    key: str, value: Expr, language: Vocabulary
) -> dict[str, tuple[Expr, Elasticity | None]]:
    value = language.outside_run(value, f"'{key}'")
    columns = {key: (value, language.latest.get(value))}
    if isinstance(value.value, EveryElasticity):
        quantity = value.value.quantity
        found = ((name, elasticity(quantity, name)) for name in language.model.parameters)
        columns = {f"{key}_{name}": (x, Elasticity(quantity, name)) for name, x in found if x}
        if not columns:
            raise InputError(f"'{key}' has no columns, as no parameter affects it", "remove it")
    for column, _ in columns.values():
        check_whole((column,))
        if len(series_lengths(column)) > 1:
            raise InputError(
                f"'{key}' combines series of different lengths", "give them one length"
            )
    return columns


def _check_unambiguous(entries: dict[str, Entry], model: Equations, scope: Scope) -> None:
    used = {
        key: names_in(x.value, scope.functions) if isinstance(x.value, str) else []
        for key, x in entries.items()
    }
    for key, names in used.items():
        for name in names:
            renamed = name in entries and str(entries[name].value).strip() != name
            if name != key and name in model.parameters and renamed:
                problem = f"'{name}' could be the parameter or the output of that name"
                raise entries[key].error(problem, f"rename the output '{name}'")


def read_outputs(root: Entry, model: Equations, solver: Solver, stored: bool = False) -> Outputs:
    """A name means the model's own if it has one, else another output, else a built-in.

    `stored` is for results that were written before R0 checked itself: it keeps their meaning.
    """
    root = strata_of(model).expand(root)
    entries = root.table()
    if not entries:
        raise root.error("there are no outputs", 'add [outputs], with a line such as R0 = "R0"')
    language = Vocabulary(model, solver, stored)
    names, r0 = language.names, language.r0
    taken = set(names)
    if "R0" in model.parameters and "R0" not in model.changing:
        del names["R0"]
        r0 = language.r0_parameter
    scope = Scope(names, language.functions(), lazy={"R0": r0, "Rt": lambda: RT})
    found = {}
    # An output Rt = "series(Rt, 101)" leaves the built-in to the others.
    if "Rt" in entries and "Rt" in names_in(str(entries["Rt"].value)):
        taken.add("Rt")
    for entry in in_order(entries, taken, ["R0"], scope.functions):
        check_name(entry)
        value = read_expression(entry, scope)
        with entry.blamed():
            language.check_r0_parameter()
            found[entry.key] = _columns(entry.key, value, language)
        if entry.key not in taken:
            names[entry.key] = found[entry.key].get(entry.key, (value,))[0]
    _check_unambiguous(entries, model, scope)

    warnings = list(dict.fromkeys([*language.warnings, *root.source.warnings]))
    outputs = Outputs({}, {}, {}, [], warnings, language.used_r0)
    for key, entry in entries.items():
        for name, (value, meaning) in found[key].items():
            if name in RESERVED or name in outputs.columns:
                raise entry.error(f"the column name '{name}' is taken", "rename this output")
            outputs.columns[name], outputs.keys[name] = value, key
            if meaning:
                outputs.elasticities[name] = meaning
            if _needs_time([value]):
                outputs.timed.append(name)
        if outputs.timed and solver.t_end is None:
            problem = f"'{key}' depends on time, but the solver has no t_end"
            raise entry.error(problem, "give t_end, in a study under [solver]")
    return outputs
