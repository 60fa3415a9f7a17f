"""Tables as CSV and LaTeX, in which a user's text stays text."""

import math
from typing import Any

import pandas as pd

from kernels.symbolic.latex import escape, latex_name, latex_number
from sweep.report.material import Material


def _range(material: Material, name: str) -> str:
    for factor in material.study.design.factors:
        if factor.name == name:
            kind, value = next((k, v) for k, v in factor.entry.value.items() if k != "group")
            if kind == "relative":
                kind, value = "uniform", [float(f"{x:.6g}") for x in factor.distribution.support]
            numbers = [f"{k} {v}" for k, v in value.items()] if isinstance(value, dict) else value
            return f"{kind} ({', '.join(map(str, numbers[:8]))}{', ...' * (len(numbers) > 8)})"
    return "from the table" * (name in material.study.design.names)


def parameter_table(material: Material) -> pd.DataFrame:
    model = material.study.model
    rows = [
        (
            name,
            q.label or "initial value" * (name in model.states),
            q.value,
            q.unit,
            _range(material, name),
        )
        for name, q in {**model.parameters, **model.states}.items()
    ]
    return pd.DataFrame(rows, columns=["parameter", "meaning", "value", "unit", "distribution"])


def for_reading(material: Material, table: pd.DataFrame) -> pd.DataFrame:
    """Without series, and without the columns that say nothing."""
    table = table[table["time"].isna()].dropna(axis=1, how="all")
    extra = ["min", "q05", "q25", "q75", "q95", "max", "note", "n"] + ["scenario"] * (
        not material.study.has_scenarios
    )
    return table.drop(columns=extra, errors="ignore")


def as_csv(table: pd.DataFrame) -> str:
    def defused(cell: Any) -> Any:
        """A spreadsheet runs a cell that starts like a formula."""
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell

    texts = table.columns.difference(table.select_dtypes("number").columns)
    return str(
        table.assign(**{name: table[name].map(defused) for name in texts}).to_csv(index=False)
    )


def as_latex(table: pd.DataFrame) -> str:
    def typeset(column: str, cell: Any) -> str:
        if isinstance(cell, str):
            return (
                f"${latex_name(cell)}$"
                if column in ("parameter", "other") and cell.isidentifier()
                else escape(cell)
            )
        if cell is None or not math.isfinite(cell):
            return "--"
        return f"${cell if isinstance(cell, int) else latex_number(cell, 4)}$"

    rows = [
        " & ".join(map(typeset, table.columns, row)) + r" \\"
        for row in table.itertuples(index=False)
    ]
    header = " & ".join(map(escape, table.columns)) + r" \\"
    opening = [
        "% Needs booktabs and longtable.",
        rf"\begin{{longtable}}{{{'l' * max(table.shape[1], 1)}}}",
    ]
    return "\n".join(
        [
            *opening,
            r"\toprule",
            header,
            r"\midrule",
            r"\endhead",
            *rows,
            r"\bottomrule",
            r"\end{longtable}",
            "",
        ]
    )


def table_files(material: Material) -> dict[str, str]:
    parameters = parameter_table(material)
    files = {"parameters.csv": as_csv(parameters), "parameters.tex": as_latex(parameters)}
    for name, table in {"indices": material.indices, "summary": material.summary}.items():
        files |= {
            f"{name}.csv": as_csv(table),
            f"{name}.tex": as_latex(for_reading(material, table)),
        }
    return files
