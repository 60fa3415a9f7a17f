"""Which study a folder holds, and how it differs from the one that is asked for now."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace

from kernels.errors import InputError, listed, shorten
from kernels.text.entry import Entry
from sweep.plan.designs import Morris, Sobol, Table
from sweep.plan.plan import Plan
from sweep.plan.reader import read_plan
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest

ELSEWHERE_OR_FRESH = "choose another folder with --out, or replace those results with --fresh"
# Keys of a model that describe it, and change no number.
_WORDS = ("name", "title", "source", "time_unit", "label", "unit")


def _without_words(table: Mapping[str, object]) -> dict[str, object]:
    model = {key: value for key, value in table.items() if key not in _WORDS}
    for section in ("parameters", "states"):
        if isinstance(entries := model.get(section), dict):
            model[section] = {
                name: entry.get("value", entry) if isinstance(entry, dict) else entry
                for name, entry in entries.items()
            }
    for section in ("inputs", "events"):
        if isinstance(entries := model.get(section), dict):
            model[section] = {
                name: {key: value for key, value in entry.items() if key not in _WORDS}
                for name, entry in entries.items()
            }
    return model


def _canonical(value: object) -> object:
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items() if item != {}}
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    if isinstance(value, str):
        return "".join(value.split())
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _identity(plan: Plan) -> dict[str, object]:
    """Everything that decides the stored numbers, but for an n that can be raised."""
    design = {"method": "point", **plan.table.get("design", {})}
    if isinstance(plan.design, Sobol):
        design = {"method": "sobol", "second_order": plan.design.second_order}
    elif isinstance(plan.design, Table):
        design = {"method": "table", "contents": plan.design.digest}
    elif isinstance(plan.design, Morris) and plan.design.departs_from_first_rule():
        design["level_rule"] = plan.design.level_rule
    keys = ("set", "vary", "outputs", "scenarios")
    solver = {
        key: getattr(plan.solver, key)
        for key in ("t_end", "method", "dt", "tolerance", "max_steps")
    }
    # Left out unless they are used, so that studies from before them keep their fingerprints.
    for key in ("absolute_tolerance", "t_start", "start_date"):
        if value := getattr(plan.solver, key):
            solver[key] = value
    found = {
        "model": _without_words(plan.model.table),
        "seed": plan.design.seed,
        "design": design,
        "solver": solver,
        "storage": asdict(plan.storage),
        **{key: plan.table.get(key, {}) for key in keys},
    }
    order = {
        "varied names": plan.design.names,
        "outputs": list(plan.outputs.columns),
        "scenarios": [scenario.name for scenario in plan.scenarios],
    }
    if plan.model.events:
        order["events"] = [event.name for event in plan.model.events]
    if plan.solver.start_date:
        found["time_unit"] = plan.model.time_unit
    canonical = {key: _canonical(item) for key, item in found.items() if item != {}}
    return canonical | {"order of": order}


def fingerprint(plan: Plan) -> str:
    return hashlib.sha256(json.dumps(_identity(plan), sort_keys=True).encode()).hexdigest()[:32]


def _shown(value: object) -> str:
    return "absent" if value is None else shorten(json.dumps(value, ensure_ascii=False))


def _differences(old: object, new: object, keys: tuple[str, ...] = ()) -> Iterator[str]:
    before, after = old or {}, new or {}
    if isinstance(before, dict) and isinstance(after, dict) and (before or after):
        for key in before | after:
            yield from _differences(before.get(key), after.get(key), (*keys, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new) > 5:
        for i, pair in enumerate(zip(old, new, strict=True), 1):
            yield from _differences(*pair, (*keys[:-1], f"{keys[-1]} (item {i})"))
    elif old != new:
        subject = f"the order of {keys[1]}" if keys[0] == "order of" else ".".join(keys)
        yield f"{subject} was {_shown(old)} and is now {_shown(new)}"


def with_stored_levels(plan: Plan, manifest: Manifest) -> Plan:
    """A folder keeps the rule for Morris's levels that it was begun with."""
    design = plan.design
    if not isinstance(design, Morris) or manifest.level_rule == design.level_rule:
        return plan
    uneven = [factor.name for factor in design.factors if not factor.distribution.uniform]
    if not uneven:
        return plan
    warning = (
        "These results were begun with the old rule for Morris's levels, and keep it. "
        f"For inputs that are not uniform ({listed(uneven, 5)}), the old levels can distort "
        "the ranking. Run the study with --fresh to mend that."
    )
    return replace(plan, design=design.by_first_rule(), warnings=[*plan.warnings, warning])


def stored_plan(folder: Folder, manifest: Manifest) -> Plan:
    """The study again, from a results folder alone."""
    root = Entry.of({**manifest.study, "model": manifest.model}, "manifest.json", is_stored=True)
    plan = read_plan(
        root, folder.path, manifest.name, folder.table("design"), manifest.has_unchecked_r0
    )
    return with_stored_levels(plan, manifest)


def check_same_study(plan: Plan, folder: Folder, manifest: Manifest) -> None:
    stored, asked = stored_plan(folder, manifest), with_stored_levels(plan, manifest)
    changes = list(_differences(_identity(stored), _identity(asked)))
    if changes:
        raise InputError(
            f"{folder.path} holds another study: {'; '.join(changes[:5])}", ELSEWHERE_OR_FRESH
        )
