"""A model's equations and values, as plain data."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from kernels.epidemic.epidemic import Epidemic
from kernels.errors import InputError, suggest
from kernels.formats.inputs import Input, forcing_symbol
from kernels.symbolic.expr import ONE, ZERO, Expr
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.system import Event, System, count_symbol, input_symbol, state_symbol
from kernels.text.pasted import meanings


@dataclass(frozen=True)
class Quantity:
    """A parameter's value or a state's initial value, with its description."""

    value: float
    label: str = ""
    unit: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Equations:
    name: str
    parameters: Mapping[str, Quantity]
    states: Mapping[str, Quantity]
    # Initial values that follow the parameters.
    formulas: Mapping[str, Expr]
    definitions: Mapping[str, Expr]
    equations: Mapping[str, Expr]
    # The right-hand side of each definition and equation, as text.
    written: Mapping[str, str]
    title: str = ""
    source: str = ""
    time_unit: str = ""
    # What was read, in the layout of a model file, with strata written out.
    table: Mapping[str, Any] = field(default_factory=dict)
    epidemic: Epidemic | None = None
    # What the reader should hear once about how the model was read.
    warnings: tuple[str, ...] = ()
    # Inputs of the formulas that no user names. They are 0 unless a scenario sets them.
    hidden: tuple[str, ...] = ()
    # In the expressions above, a parameter that an event sets is a state, and an input is a symbol.
    events: tuple[Event, ...] = ()
    inputs: Mapping[str, Input] = field(default_factory=dict)
    # The SBML file, if it is all that was read.
    sbml_file: Path | None = None

    @property
    def values(self) -> dict[str, float]:
        """The value of each parameter and the initial value of each state."""
        return {name: q.value for name, q in {**self.parameters, **self.states}.items()}

    @cached_property
    def point(self) -> dict[Expr, float]:
        """The value of each input symbol."""
        return {
            input_symbol(name): 1.0 if name in self.formulas else value
            for name, value in (self.values | dict.fromkeys(self.hidden, 0.0)).items()
        }

    @cached_property
    def changing(self) -> dict[str, Expr]:
        """The symbol of each input, and of each parameter that an event sets."""
        targets = {x for event in self.events for x in event.targets}
        held = {name: x for name in self.parameters if (x := state_symbol(name)) in targets}
        return held | {name: forcing_symbol(name) for name in self.inputs}

    @cached_property
    def system(self) -> System:
        # A formula is multiplied by an input of 1, through which the state has an elasticity.
        own = System(
            tuple(state_symbol(name) for name in self.states),
            tuple(self.formulas.get(name, ONE) * input_symbol(name) for name in self.states),
            tuple(self.equations[name] for name in self.states),
        )
        held = {x: input_symbol(k) for k, x in self.changing.items() if k not in self.inputs}
        held |= {count_symbol(event.name): ZERO for event in self.events}
        return replace(own.extended(held, [ZERO] * len(held)), events=self.events, held=tuple(held))

    def own_names(self, names: Iterable[str]) -> list[str]:
        """These parameters and states as the model spells them: β for beta, or the reverse."""
        found = meanings(map(str, names), [*self.parameters, *self.states])
        for name, times in Counter(found.values()).items():
            if times > 1:
                raise InputError(f"'{name}' is given twice, in two spellings", "give it once")
        return list(found.values())

    def with_values(self, values: Mapping[str, float], free: Iterable[str] = ()) -> Self:
        """The model with other values. States given here or in `free` drop their formulas."""
        values = dict(zip(self.own_names(values), values.values(), strict=True))
        known, given = self.values, {*values, *free}
        for name in sorted(given - known.keys()):
            raise InputError(f"'{name}' is not a parameter or a state", suggest(name, known))
        known.update(values)
        formulas = {name: f for name, f in self.formulas.items() if name not in values}
        point = self.point | {input_symbol(name): known[name] for name in self.parameters}
        known.update(zip(formulas, evaluate(list(formulas.values()), point), strict=True))
        changed = replace(
            self,
            parameters={n: replace(q, value=float(known[n])) for n, q in self.parameters.items()},
            states={n: replace(q, value=float(known[n])) for n, q in self.states.items()},
            formulas={name: f for name, f in formulas.items() if name not in given},
        )
        return self._with_epidemic(changed)

    def with_formulas(self, formulas: Mapping[str, Expr], hidden: Iterable[str]) -> Self:
        """With formulas that give the same initial state while the hidden inputs are 0."""
        return self._with_epidemic(replace(self, formulas=formulas, hidden=tuple(hidden)))

    def _with_epidemic(self, changed: Self) -> Self:
        if self.epidemic is None or (changed.point, changed.system) == (self.point, self.system):
            return changed
        epidemic = replace(self.epidemic, system=changed.system, point=changed.point)
        return replace(changed, epidemic=epidemic)
