"""`Model`, the public face of this package."""

import html
from collections.abc import Iterable, Mapping
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernels.formats.equations import Equations, Quantity
from kernels.formats.model_file import find_model, load_model, read_model
from kernels.text.entry import Entry

if TYPE_CHECKING:
    import pandas as pd

    from kernels.outputs.prepared import Prepared

__all__ = ["Model", "Quantity"]


class Model(Equations):
    """Use `Model.load` or `Model.from_dict` to make one."""

    @staticmethod
    def load(name_or_path: str | PathLike[str]) -> "Model":
        """A built-in model by name, or a TOML or SBML file."""
        return Model.of(load_model(find_model(str(name_or_path), Path())))

    @staticmethod
    def from_dict(table: Mapping[str, Any]) -> "Model":
        return Model.of(read_model(Entry.of(table, "model")))

    @staticmethod
    def of(equations: Equations) -> "Model":
        return Model(*(getattr(equations, field.name) for field in fields(equations)))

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

    def evaluate(
        self,
        frame: "pd.DataFrame | Mapping[str, Any] | None" = None,
        outputs: Mapping[str, str] | None = None,
        *,
        threads: int = 1,
        audit: bool = False,
        **solver: Any,
    ) -> "pd.DataFrame":
        """The outputs and `status` for each row of `frame`, with the frame's index.

        Columns are named as parameters or states; the rest keep the model's values. The other
        keywords are those of a study's [solver] table. With `audit`, some rows are checked as a
        study's are; doubts are warnings, and the record is in the result's `attrs["audit"]`.
        """
        from kernels.outputs.frames import evaluate_frame

        return evaluate_frame(self, frame, outputs, threads, audit, solver)

    def prepare(
        self,
        names: Iterable[str],
        outputs: Mapping[str, str] | None = None,
        *,
        threads: int = 1,
        **solver: Any,
    ) -> "Prepared":
        """A function from the values of these parameters or states to the outputs, end to end.

        It takes one set or an array (set, name), and gives the numbers that `evaluate` would at
        far less cost for each call. Its `columns` name them, and its `status` says why one is NaN.
        """
        from kernels.outputs.prepared import prepare

        return prepare(self, names, outputs, threads, solver)
