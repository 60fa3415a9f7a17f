"""A model: equations and values, as data."""

import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernels.epidemic.epidemic import Epidemic
from kernels.errors import InputError, suggest
from kernels.reading.entry import Entry
from kernels.symbolic.expr import ONE, Expr
from kernels.symbolic.numeric import evaluate
from kernels.system import System, input_symbol, state_symbol

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Quantity:
    """A parameter's value or a state's initial value, with its description."""

    value: float
    label: str = ""
    unit: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Use `Model.load` or `Model.from_dict` to make one."""

    name: str
    parameters: Mapping[str, Quantity]
    states: Mapping[str, Quantity]
    # Initial values that follow the parameters.
    _formulas: Mapping[str, Expr]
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

    @staticmethod
    def load(name_or_path: str | PathLike[str]) -> "Model":
        """A built-in model by name, or a TOML or SBML file."""
        from kernels.reading.model_file import find_model, load_model

        return load_model(find_model(str(name_or_path), Path()))

    @staticmethod
    def from_dict(table: Mapping[str, Any]) -> "Model":
        from kernels.reading.model_file import read_model

        return read_model(Entry.of(table, "model"))

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.states)} states, {len(self.parameters)} parameters>"

    def _repr_html_(self) -> str:
        import pandas as pd

        lines = [
            f"d{k}/dt = {x}" if k in self.states else f"{k} = {x}" for k, x in self.written.items()
        ]
        quantities = {**self.parameters, **self.states}
        table = pd.DataFrame(list(quantities.values()), index=list(quantities)).to_html(max_rows=60)
        equations = html.escape("\n".join(lines[:60]))
        return f"<b>{html.escape(self.title or self.name)}</b><pre>{equations}</pre>{table}"

    @property
    def values(self) -> dict[str, float]:
        """The value of each parameter and the initial value of each state."""
        return {name: q.value for name, q in {**self.parameters, **self.states}.items()}

    @cached_property
    def point(self) -> dict[Expr, float]:
        """The value of each input symbol."""
        return {
            input_symbol(name): 1.0 if name in self._formulas else value
            for name, value in self.values.items()
        }

    @cached_property
    def system(self) -> System:
        # A formula is multiplied by an input of 1, through which the state has an elasticity.
        return System(
            tuple(state_symbol(name) for name in self.states),
            tuple(self._formulas.get(name, ONE) * input_symbol(name) for name in self.states),
            tuple(self.equations[name] for name in self.states),
        )

    def with_values(self, values: Mapping[str, float], free: Iterable[str] = ()) -> "Model":
        """The model with other values. States given here or in `free` drop their formulas."""
        known, given = self.values, {*values, *free}
        for name in sorted(given - known.keys()):
            raise InputError(f"'{name}' is not a parameter or a state", suggest(name, known))
        known.update(values)
        formulas = {name: f for name, f in self._formulas.items() if name not in values}
        point = {input_symbol(name): known[name] for name in self.parameters}
        known.update(zip(formulas, evaluate(list(formulas.values()), point), strict=True))
        return replace(
            self,
            parameters={n: replace(q, value=float(known[n])) for n, q in self.parameters.items()},
            states={n: replace(q, value=float(known[n])) for n, q in self.states.items()},
            _formulas={name: f for name, f in formulas.items() if name not in given},
        )

    def evaluate(
        self,
        frame: "pd.DataFrame | Mapping[str, Any] | None" = None,
        outputs: Mapping[str, str] | None = None,
        *,
        threads: int = 1,
        **solver: Any,
    ) -> "pd.DataFrame":
        """The outputs and `status` for each row of `frame`, with the frame's index.

        Columns are named as parameters or states; the rest keep the model's values. The other
        keywords are those of a study's [solver] table.
        """
        from kernels.evaluation.frames import evaluate_frame

        return evaluate_frame(self, frame, outputs, threads, solver)
