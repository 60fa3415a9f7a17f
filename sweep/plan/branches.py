"""The rows of a continuation: followed anew, or as a results folder keeps them."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from kernels.bifurcation.diagram import Diagram, diagram
from kernels.errors import InputError
from kernels.model import Model
from kernels.outputs.language import default_outputs
from kernels.symbolic.expr import number
from kernels.symbolic.system import input_symbol, resting_name
from kernels.text.entry import Entry
from sweep.plan.designs.continuation import LABELS, Continuation
from sweep.plan.scenarios import BASELINE, Scenario

_R0 = "reproduction_number()"


def stored_diagram(path: Path) -> Diagram:
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(path).read(use_threads=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}", "run the study with --fresh") from None
    columns, parameter = table.to_pydict(), table.column_names[0]
    values, branch, stable, kind = (columns.pop(name) for name in (parameter, *LABELS))
    states = {name: np.array(x) for name, x in columns.items()}
    warnings = json.loads(table.schema.metadata[b"warnings"])
    return Diagram(
        parameter, np.array(values), np.array(branch), np.array(stable), kind, states, warnings
    )


def _check(root: Entry, design: Continuation, model: Model) -> None:
    factor = design.factor
    if factor.name in model.states:
        fix = f'start {factor.name} at a parameter, as in {factor.name} = "N", and vary that'
        raise factor.entry.error(
            f"a continuation varies a parameter, and {factor.name} is a state", fix
        )
    for name in set(LABELS) & {*model.states, factor.name, *root["outputs"].table()}:
        problem = f"'{name}' is the name of a column that every continuation has"
        raise root["design"]["method"].error(problem, "rename it")
    if root["scenarios"]:
        problem = "each scenario would have branches of its own"
        raise root["scenarios"].error(problem, "write a study for each, with [set]")
    if root["storage"]["inputs"].value is False:
        raise root["storage"]["inputs"].error(
            "a continuation stores its points", "remove this line"
        )


def with_resting_states(design: Continuation, model: Model) -> tuple[Model, list[Scenario]]:
    """A row's equilibrium goes to inputs of its own, since R0 may follow the initial state."""
    changes, states = {}, design.diagram.states
    for name in states:
        changes[resting_name(name)] = input_symbol(name)
        changes[name] = number(model.point[input_symbol(name)])
    model = model.with_formulas(model.formulas, map(resting_name, states))
    return model, [Scenario(BASELINE, changes)]


def with_states(outputs: Entry, design: Continuation, model: Model) -> Entry:
    """Each state is an output, and so is R0, beside those that the study names."""
    own = {name: x.value for name, x in outputs.table().items()}
    for name, text in default_outputs(model, timed=False).items():
        if text not in own.values() and _R0 not in own.values():
            is_taken = name in (*own, *model.values, *model.definitions)
            own.setdefault(*(("reproduction_number", _R0) if is_taken else (name, text)))
    for name in (x for x in design.diagram.states if own.get(x, x) != x):
        problem = f"the column '{name}' holds that state at each equilibrium"
        raise outputs[name].error(problem, "rename this output")
    return replace(outputs, value={name: name for name in design.diagram.states} | own)


def fill_continuation(design: Continuation, root: Entry, model: Model, stored: Path | None) -> None:
    _check(root, design, model)
    if stored:
        design.take(stored_diagram(stored))
        return
    disease_free = None
    with suppress(InputError):
        disease_free = model.epidemic.disease_free.state if model.epidemic else None
    with root["design"]["method"].blamed():
        design.take(diagram(model.system, model.point, design.range, disease_free))
