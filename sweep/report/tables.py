"""Tables as CSV and LaTeX, in which a user's text stays text."""

import math

import pandas as pd

from kernels.symbolic.latex import escape, latex_name, latex_number
from sweep.plan.factors import Factor
from sweep.report.data import ReportData
from sweep.report.interventions import meaning_of


def _distribution(factor: Factor) -> str:
    kind, value = next((k, v) for k, v in factor.entry.value.items() if k != "group")
    if kind == "relative":
        kind, value = "uniform", [float(f"{x:.6g}") for x in factor.distribution.support]
    if isinstance(value, dict):
        value = [f"{key} {number}" for key, number in value.items()]
    shown = [*value[:8], "..."] if len(value) > 8 else value
    return f"{kind} ({', '.join(map(str, shown))})"


def parameter_table(data: ReportData) -> pd.DataFrame:
    model, design, rows = data.plan.model, data.plan.design, []
    varied = dict.fromkeys(design.names, "from the table")
    varied |= {factor.name: _distribution(factor) for factor in design.factors}
    for name, quantity in {**model.parameters, **model.states}.items():
        meaning = meaning_of(model, name) or ("initial value" if name in model.states else "")
        rows.append((name, meaning, quantity.value, quantity.unit, varied.get(name, "")))
    return pd.DataFrame(rows, columns=["parameter", "meaning", "value", "unit", "distribution"])


def for_reading(data: ReportData, table: pd.DataFrame) -> pd.DataFrame:
    """Without series, and without the columns that say nothing."""
    table = table[table["time"].isna()].dropna(axis=1, how="all")
    extra = ["min", "q05", "q25", "q75", "q95", "max", "note", "n"]
    if not data.plan.has_scenarios:
        extra.append("scenario")
    return table.drop(columns=extra, errors="ignore")


def _defused(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
    return f"'{cell}" if is_formula else cell


def _as_csv(table: pd.DataFrame) -> str:
    texts = table.columns.difference(table.select_dtypes("number").columns)
    defused = table.assign(**{name: table[name].map(_defused) for name in texts})
    return str(defused.to_csv(index=False))


def _typeset(column: str, cell: str | float | None) -> str:
    if isinstance(cell, str):
        is_name = column in ("parameter", "other") and cell.isidentifier()
        return f"${latex_name(cell)}$" if is_name else escape(cell)
    if cell is None or not math.isfinite(cell):
        return "--"
    return f"${cell if isinstance(cell, int) else latex_number(cell, 4)}$"


def _as_latex(table: pd.DataFrame) -> str:
    rows = table.itertuples(index=False)
    lines = [
        "% Needs booktabs and longtable.",
        rf"\begin{{longtable}}{{{'l' * max(table.shape[1], 1)}}}",
        r"\toprule",
        " & ".join(map(escape, table.columns)) + r" \\",
        r"\midrule",
        r"\endhead",
        *(" & ".join(map(_typeset, table.columns, row)) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{longtable}",
    ]
    return "\n".join(lines) + "\n"


def table_files(data: ReportData) -> dict[str, str]:
    parameters = parameter_table(data)
    files = {"parameters.csv": _as_csv(parameters), "parameters.tex": _as_latex(parameters)}
    for name, table in {"indices": data.indices, "summary": data.summary}.items():
        files |= {
            f"{name}.csv": _as_csv(table),
            f"{name}.tex": _as_latex(for_reading(data, table)),
        }
    return files
