"""The study for an SBML file, which tells more than its equations do."""

import json
import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

from kernels.errors import InputError
from kernels.formats.equations import Equations
from kernels.formats.model_file import load_model, read_model
from kernels.formats.sbml.importer import read_sbml
from kernels.text.entry import Entry
from sweep.commands.starter import roles
from sweep.commands.starter.infection import proposed_epidemic
from sweep.commands.starter.study import at_start, outputs_text, study_text


def _finals(model: Equations) -> dict[str, str]:
    """Each state's final value, by the name that the modeller gave it if that is its alone."""
    states = roles.moving_states(model) or list(model.states)
    labels = {x: re.sub(r"\W+", "_", model.states[x].label, flags=re.A).strip("_") for x in states}
    uses = Counter([*labels.values(), *states])
    names = {k: x for k, x in labels.items() if uses[x] == 1 and x[:1].isalpha() and len(x) < 40}
    return {f"{names.get(name, name)}_end": f"final({name})" for name in states}


def _number_to_report(model: Equations) -> dict[str, str]:
    """R0 if the model has one, or else Rt at the start. Empty if neither can be derived."""
    epidemic = model.epidemic
    assert epidemic
    try:
        if epidemic.is_steady and 0 < at_start(model, epidemic.r0) < math.inf:
            return {"R0": "reproduction_number()"} if not epidemic.warnings else {}
    except InputError:
        pass
    try:
        rt, warnings = epidemic.rt
    except InputError:
        return {}
    is_usable = not warnings and "Rt" not in model.values | dict(model.definitions)
    return {"Rt_start": "at(Rt, 0)"} if is_usable and 0 < at_start(model, rt) < math.inf else {}


def _epidemic_text(table: dict[str, Any], is_usable: bool) -> str:
    inflows = ", ".join(f'{name} = "{x}"' for name, x in table["new_infections"].items())
    lines = [
        "[epidemic]  # read from the reactions: check it",
        f"infected = {json.dumps(table['infected'])}",
        f"new_infections = {{ {inflows} }}",
    ]
    if not is_usable:
        lines = ["# At the file's values, this gives no R0.", *(f"# {x}" for x in lines)]
    return "\n".join(["", *lines, ""])


def _unused_name(name: str, model: Equations) -> str:
    name = name if len(name) <= 90 else f"{name[:45]}_{name[-44:]}"
    while name in model.values or name in model.definitions:
        name += "_derived"
    return name


def sbml_study_text(file: Path, path: str) -> str:
    """`path` is the file as the study names it."""
    imported = read_sbml(file)
    model = read_model(Entry.of(imported.table, str(file)))
    known = dict.fromkeys(imported.counts, "stoichiometries and conversion factors")
    known |= dict.fromkeys(imported.sizes, "compartment sizes")
    switches = [k for k, x in roles.reasons_to_keep(model, known).items() if x == roles.SWITCH]
    study: dict[str, Any] = {"vary": dict.fromkeys(roles.chosen_constants(model, switches), 0)}
    if table := proposed_epidemic(model, imported.reactions):
        study["epidemic"] = table
    if table or study["vary"]:
        model = load_model(file, (Entry.of(study, "study"), file.parent))
    outputs = _number_to_report(model) if table else {}
    epidemic = _epidemic_text(table, bool(outputs)) if table else ""
    named = {_unused_name(name, model): x for name, x in (outputs | _finals(model)).items()}
    return study_text(model, path, outputs_text(named) if named else "", known, epidemic)
