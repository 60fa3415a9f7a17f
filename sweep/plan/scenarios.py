"""Scenarios: changes applied to each draw."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kernels.model import Model
from kernels.symbolic.expr import ONE, Expr, dependents, substitute, symbols
from kernels.symbolic.numeric import Floats, evaluate
from kernels.symbolic.system import input_symbol
from kernels.text.entry import Entry
from kernels.text.expressions import read_expression
from kernels.text.parser import Scope

BASELINE = "baseline"
# Ends the name of a scenario's paired difference from the baseline.
DIFFERENCE = f" - {BASELINE}"
MOST_SCENARIOS = 100


@dataclass(frozen=True)
class Scenario:
    name: str
    # New values of inputs. Every right-hand side is in terms of the draw, not of other changes.
    changes: Mapping[str, Expr]

    def apply(self, model: Model, draws: Mapping[str, Floats]) -> dict[str, Floats]:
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


def _through_formulas(changes: dict[str, Expr], initial: Mapping[str, Expr]) -> dict[str, Expr]:
    """The input of a state with a formula is a factor on that formula."""
    parameters = {input_symbol(name): x for name, x in changes.items() if name not in initial}
    for name in changes.keys() & initial.keys():
        (formula,) = substitute([initial[name]], parameters | {input_symbol(name): ONE})
        changes[name] = changes[name] / formula
    return changes


def read_scenarios(root: Entry, model: Model) -> list[Scenario]:
    """The baseline comes first, and is alone if there are no scenarios."""
    initial = dict(zip(model.states, model.system.initial, strict=True))
    moving = dependents(model.definitions.values(), "state", "time")
    names = {name: input_symbol(name) for name in model.parameters} | initial
    names |= {name: value for name, value in model.definitions.items() if value not in moving}
    reason = (
        "changes with time",
        "put where(t > t0, a, b) in the model, and change t0, a or b here",
    )
    scope = Scope(names, barred=dict.fromkeys(["t", *model.definitions], reason))
    scenarios = [Scenario(BASELINE, {})]
    for name, entry in root.table().items():
        reserved = name == BASELINE or name.endswith(DIFFERENCE)
        if reserved or not name.strip() or len(name) > 100:
            raise entry.error(f"a scenario cannot be called '{name[:100]}'", "rename it")
        items = entry.table(model.values, noun="parameter or state")
        changes = {key: read_expression(item, scope) for key, item in items.items()}
        scenarios.append(Scenario(name, _through_formulas(changes, initial)))
    if len(scenarios) > MOST_SCENARIOS:
        raise root.error(
            f"there are more than {MOST_SCENARIOS} scenarios", "vary a parameter instead"
        )
    return scenarios
