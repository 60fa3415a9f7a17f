"""Scenarios: changes applied to each draw."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kernels.model import Model
from kernels.symbolic.expr import ONE, Expr, dependents, equal, number, substitute, symbols, where
from kernels.symbolic.numeric import Floats, evaluate
from kernels.symbolic.system import input_symbol
from kernels.text.entry import Entry
from kernels.text.expressions import read_expression
from kernels.text.parser import Scope
from sweep.plan.names import by_name

BASELINE = "baseline"
# Ends the name of a scenario's paired difference from the baseline.
DIFFERENCE = f" - {BASELINE}"
MOST_SCENARIOS = 100
_NUMBER = "number of the scenario"


@dataclass(frozen=True)
class Scenario:
    name: str
    # New values of inputs. Every right-hand side is in terms of the draw, not of other changes.
    changes: Mapping[str, Expr]

    def apply(self, model: Model, draws: Mapping[str, Floats]) -> dict[str, Floats]:
        if not self.changes:
            return dict(draws)
        count = len(next(iter(draws.values()))) if draws else 1
        point = {**model.point, **{input_symbol(name): x for name, x in draws.items()}}
        values = evaluate(list(self.changes.values()), point)
        changed = {
            name: np.broadcast_to(x, count) for name, x in zip(self.changes, values, strict=True)
        }
        return {**draws, **changed}

    def draws_behind(self, inputs: set[str]) -> set[str]:
        """The inputs of the draw that these inputs of the model depend on."""
        roots = (self.changes.get(name) or input_symbol(name) for name in inputs)
        return {leaf.value.name for leaf in symbols(roots)}


def _with_starts(model: Model, scenarios: list[Scenario]) -> tuple[Model, list[Scenario]]:
    """Where a state has a formula, a scenario replaces that formula.

    So its elasticities follow the new one. Hidden inputs hold the scenario's number, and the draws
    that it changes.
    """
    formulas, hidden, found = dict(model.formulas), {_NUMBER}, []
    for i, scenario in enumerate(scenarios):
        changes = {name: x for name, x in scenario.changes.items() if name not in formulas}
        starts = {name: x for name, x in scenario.changes.items() if name in formulas}
        if starts:
            drawn = {f"{name} as drawn": input_symbol(name) for name in changes}
            renamed = {leaf: input_symbol(name) for name, leaf in drawn.items()}
            renamed |= dict.fromkeys(map(input_symbol, formulas), ONE)
            for name, start in zip(starts, substitute(starts.values(), renamed), strict=True):
                formulas[name] = where(equal(input_symbol(_NUMBER), i), start, formulas[name])
            changes |= drawn | {_NUMBER: number(i)}
            hidden.update(drawn)
        found.append(Scenario(scenario.name, changes))
    if formulas == model.formulas:
        return model, scenarios
    return model.with_formulas(formulas, sorted(hidden)), found


def read_scenarios(root: Entry, model: Model) -> tuple[Model, list[Scenario]]:
    """The model that serves them all. The baseline comes first, and may be alone."""
    initial = dict(zip(model.states, model.system.initial, strict=False))
    moving = dependents(model.definitions.values(), "state", "time")
    names = {name: input_symbol(name) for name in model.parameters} | initial
    names |= {name: value for name, value in model.definitions.items() if value not in moving}
    reason = (
        "changes with time",
        "put where(t > t0, a, b) in the model, and change t0, a or b here",
    )
    scope = Scope(names, barred=dict.fromkeys(["t", *model.definitions, *model.inputs], reason))
    scenarios = [Scenario(BASELINE, {})]
    for name, entry in root.table().items():
        reserved = name == BASELINE or name.endswith(DIFFERENCE)
        if reserved or not name.strip() or len(name) > 100:
            raise entry.error(f"a scenario cannot be called '{name[:100]}'", "rename it")
        if not isinstance(entry.value, dict):
            fix = "put this line under a heading that names the scenario, as [scenarios.lockdown]"
            raise entry.error(f"'{name}' must be a table of changes", fix)
        items = by_name(entry, model).table(model.values, noun="parameter or state")
        changes = {key: read_expression(item, scope) for key, item in items.items()}
        scenarios.append(Scenario(name, changes))
    if len(scenarios) > MOST_SCENARIOS:
        raise root.error(
            f"there are more than {MOST_SCENARIOS} scenarios", "vary a parameter instead"
        )
    return _with_starts(model, scenarios)
