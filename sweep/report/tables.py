"""Tables as CSV and LaTeX, in which a user's text stays text."""

import math
from itertools import takewhile

import pandas as pd

from kernels.symbolic.latex_text import portable
from sweep.plan.designs import Continuation
from sweep.plan.factors import Factor
from sweep.report.cells import Cell, name_cell, numbers, words
from sweep.report.data import ReportData
from sweep.report.interventions import meaning_of
from sweep.report.latex_files import latex_warnings
from sweep.report.latex_tables import fitted
from sweep.report.units import unit_cell
from sweep.report.wording import METHODS, RULE, subject

# The columns that say what a row is about.
_KEYS = ("method", "scenario", "output", "index", "parameter", "other")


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
    if isinstance(design, Continuation):
        varied = {design.factor.name: f"from {design.range.low:g} to {design.range.high:g}"}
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


def _with_interval(row: pd.Series) -> str:
    if math.isnan(row["value"]):
        return ""
    form = ".4g" if row["method"] == "morris" else ".4f"
    interval = "" if math.isnan(row["low"]) else f" [{row['low']:{form}}, {row['high']:{form}}]"
    return f"{row['value']:{form}}{interval}"


def method_tables(data: ReportData, most_rows: int) -> dict[str, pd.DataFrame]:
    """By title, each method's indices as text, largest first. Elasticities have only a figure."""
    tables, single = {}, data.shown[data.shown["time"].isna() & data.shown["other"].isna()]
    for name, method in METHODS.items():
        lines: list[dict[str, str]] = []
        for (scenario, output), rows in single[single["method"] == name].groupby(
            ["scenario", "output"], sort=False
        ):
            if name == "local" or not data.is_featured(name, output) or len(lines) > most_rows:
                continue
            lead = rows[rows["index"] == method.ranking]
            lead = lead.sort_values("value", key=abs, ascending=False, kind="stable")
            if lead["value"].isna().all():
                lead = lead.head(1).assign(parameter="")
            cells = {(x["index"], x["parameter"]): _with_interval(x) for _, x in rows.iterrows()}
            for x in lead.itertuples():
                line = {"output": subject(output, scenario), "parameter": x.parameter}
                line |= {index: cells.get((index, x.parameter), "") for index in method.indices}
                if lead["p_value"].notna().any():
                    line["p"] = "" if math.isnan(x.p_value) else f"{x.p_value:.2g}"
                lines.append(line | {"note": x.note})
        if lines:
            table = pd.DataFrame(lines)
            tables[method.title] = table[[*table.columns.drop("note"), "note"]]
    return tables


def rule_table(data: ReportData) -> pd.DataFrame:
    lines, rules = [], data.shown[data.shown["method"] == RULE]
    for (scenario, output), rows in rules.groupby(["scenario", "output"], sort=False):
        precision, coverage = rows.iloc[-2], rows.iloc[-1]
        shares = _with_interval(precision), _with_interval(coverage)
        lines.append((subject(output, scenario), *shares, precision["note"]))
    return pd.DataFrame(lines, columns=["output", "precision", "coverage", "rule"])


def _defused(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
    return f"'{cell}" if is_formula else cell


def _as_csv(table: pd.DataFrame) -> str:
    texts = table.columns.difference(table.select_dtypes("number").columns)
    defused = table.assign(**{name: table[name].map(_defused) for name in texts})
    return str(defused.to_csv(index=False))


def _typeset(column: str, cell: str | float | None) -> Cell:
    if isinstance(cell, str):
        if column in ("parameter", "other") and cell.isidentifier():
            return name_cell(cell)
        return unit_cell(cell) if column == "unit" else words(cell)
    if cell is None or math.isnan(cell):
        return Cell("", "--")
    if math.isinf(cell):
        return Cell(str(cell), r"$\infty$" if cell > 0 else r"$-\infty$")
    return Cell(str(cell), f"${cell}$") if isinstance(cell, int) else numbers(cell, digits=4)


def _as_latex(table: pd.DataFrame) -> str:
    rows = [[*map(_typeset, table.columns, row)] for row in table.itertuples(index=False)]
    keys = len([*takewhile(_KEYS.__contains__, table.columns)])
    lines = fitted("longtable", [[*map(words, table.columns)], *rows], keys)
    return "\n".join(["% Needs booktabs and longtable.", *lines]) + "\n"


def table_files(data: ReportData) -> tuple[dict[str, str], list[str]]:
    """By name; and warnings of what LaTeX cannot show."""
    parameters = parameter_table(data)
    files = {"parameters.csv": _as_csv(parameters), "parameters.tex": _as_latex(parameters)}
    # A rule's rows mean nothing without their notes, so in print it has a table of its own.
    printed = data.indices[data.shown["method"] != RULE]
    files |= {
        "indices.csv": _as_csv(data.indices),
        "indices.tex": _as_latex(for_reading(data, printed)),
        "summary.csv": _as_csv(data.summary),
        "summary.tex": _as_latex(for_reading(data, data.summary)),
    }
    if len(rules := rule_table(data)):
        files |= {"rules.csv": _as_csv(rules), "rules.tex": _as_latex(rules)}
    lacking = []
    for name in files:
        if name.endswith(".tex"):
            files[name], unshown = portable(files[name])
            lacking += unshown
    return files, latex_warnings(lacking)
