"""Results on the terminal: tables on standard output, doubts on standard error."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from kernels.errors import listed, printable
from sweep.analysis.rows import INERT, ROUNDING_ONLY
from sweep.results import Results
from sweep.scenarios import BASELINE

# Per method: its title, its indices, and the one to rank by.
LAYOUT = {
    "sobol": ("Sobol indices", ("S1", "ST"), "ST"),
    "prcc": ("Partial rank correlations", ("PRCC",), "PRCC"),
    "morris": ("Elementary effects", ("mu_star", "mu", "sigma"), "mu_star"),
    "efast": ("eFAST indices", ("S1", "ST"), "ST"),
    "delta": ("Delta indices", ("delta",), "delta"),
    "pawn": ("PAWN indices", ("median",), "median"),
    "local": ("Elasticities at the model's values", ("elasticity",), "elasticity"),
}
_MOST_ROWS = 40


def say(text: str) -> None:
    print(printable(text))


def heading(text: str) -> None:
    print("\n" + printable(text))


def warn(text: str, label: str = "warning") -> None:
    print(f"{label}: {printable(text)}", file=sys.stderr)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Cells are plain text: nothing in them is read as markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(Text(printable(name)), overflow="fold")
    for cells in rows:
        table.add_row(*(Text(printable(cell)) for cell in cells))
    heading(title)
    Console(width=None if sys.stdout.isatty() else 250).print(table)


def _number(value: float, form: str = ".4g") -> str:
    return "" if math.isnan(value) else format(value, form)


def _estimate(item: Any) -> str:
    form = ".4g" if item.method == "morris" else " .4f"
    interval = (
        "" if math.isnan(item.low) else f" [{item.low:{form.strip()}}, {item.high:{form.strip()}}]"
    )
    return _number(item.value, form) + interval


def subject(output: str, scenario: str, time: float = math.nan) -> str:
    return (
        output
        + f" at t = {time:g}" * (not math.isnan(time))
        + f" ({scenario})" * (scenario != BASELINE)
    )


def _print_ranked(title: str, rows: pd.DataFrame, indices: Sequence[str], ranking: str) -> None:
    lead = rows[rows["index"] == ranking]
    if lead["value"].isna().all():
        heading(f"{title}: none ({lead['note'].iloc[0]})")
        return
    inert = lead["note"].str.startswith((INERT, ROUNDING_ONLY))
    cells = {
        (item.index, item.parameter): _estimate(item)
        for item in rows[rows["other"].isna()].itertuples(index=False)
    }
    ranked = lead[~inert].sort_values("value", key=abs, ascending=False, kind="stable")
    print_table(
        title,
        ["parameter", *indices, "note"],
        (
            [x.parameter, *(cells[i, x.parameter] for i in indices), x.note]
            for x in ranked.head(_MOST_ROWS).itertuples()
        ),
    )
    if len(ranked) > _MOST_ROWS:
        say(f"and {len(ranked) - _MOST_ROWS} smaller ones in indices.parquet")
    for verdict in (INERT, ROUNDING_ONLY):
        if names := list(lead.loc[lead["note"].str.startswith(verdict), "parameter"]):
            say(f"{verdict}: {listed(names)}")
    pairs = rows[(rows["index"] == "S2") & (rows["low"] > 0)].nlargest(3, "value")
    if len(pairs):
        say(
            "largest S2: "
            + "; ".join(
                f"{x.parameter} with {x.other} {_estimate(x).strip()}" for x in pairs.itertuples()
            )
        )


def _print_indices(indices: pd.DataFrame) -> None:
    for (method, scenario, output), rows in indices.groupby(
        ["method", "scenario", "output"], sort=False
    ):
        title, names, ranking = LAYOUT[method]
        time = rows["time"].iloc[-1]
        latest = rows if math.isnan(time) else rows[rows["time"] == time]
        _print_ranked(f"{title}, {subject(output, scenario, time)}", latest, names, ranking)


def _print_summary(summary: pd.DataFrame, sets: int) -> None:
    latest = summary.drop_duplicates(["scenario", "output"], keep="last")
    rows = [(subject(x.output, x.scenario, x.time), x) for x in latest.itertuples()]
    if sets == 1:
        print_table(
            "Outputs", ["output", "value"], ([name, format(x.mean, ".8g")] for name, x in rows)
        )
        return

    def mean(x: Any) -> str:
        wanted = (
            "probability" in x.note or x.scenario.endswith(f" - {BASELINE}")
        ) and not math.isnan(x.mean_low)
        return _number(x.mean) + f" [{x.mean_low:.4g}, {x.mean_high:.4g}]" * wanted

    print_table(
        "Outputs",
        ["output", "mean", "sd", "2.5%", "median", "97.5%", "failed"],
        (
            [name, mean(x), *map(_number, (x.sd, x.q025, x.q50, x.q975)), f"{x.failed:,}"]
            for name, x in rows
        ),
    )
    if spread := [(name, x) for name, x in rows if not math.isnan(x.ranks_first)]:
        print_table(
            "How far the baseline elasticities hold",
            ["elasticity", "baseline", "2.5%", "97.5%", "sign flips", "ranks first"],
            (
                [
                    name,
                    *(_number(v, " .4f") for v in (x.baseline, x.q025, x.q975)),
                    _number(x.sign_flips, ".1%"),
                    _number(x.ranks_first, ".1%"),
                ]
                for name, x in spread
            ),
        )
    if rivals := [x for _, x in rows if not math.isnan(x.p_lowest)]:
        print_table(
            "The chance that each scenario is lowest or highest",
            ["output", "scenario", "lowest", "highest"],
            (
                [x.output, x.scenario, f"{x.p_lowest:.1%}", f"{x.p_highest:.1%}"]
                for x in sorted(rivals, key=lambda x: x.output)
            ),
        )


def _print_audit(manifest: Any) -> None:
    audit = manifest["audit"]
    if audit["outputs"]:
        step = f" with dt = {manifest['dt']:g}" if manifest["dt"] else ""
        print_table(
            f"Solver audit of {audit['sets']:,} sets{step}, tolerance {audit['tolerance']:g}: "
            f"{audit['verdict']}",
            ["output", "worst error", "in run"],
            (
                [name, f"{item['error']:.1e}", str(item["run"])]
                for name, item in audit["outputs"].items()
            ),
        )


def present(results: Results, quiet: bool, failures: list[str]) -> None:
    """`failures` are those of the report."""
    if not quiet:
        _print_indices(results.indices())
        _print_summary(results.summary(), results.manifest["sets"])
        _print_audit(results.manifest)
        files = sorted(
            p.name + "/" * p.is_dir()
            for p in results.path.iterdir()
            if p.name[0] != "." and p.name != "chunks"
        )
        heading(f"{results.manifest['sets']:,} sets are in {results.path}: {', '.join(files)}")
        sys.stdout.flush()
    for text in results.warnings + failures:
        warn(text)
    for text in results.problems:
        warn(text, "not trusted")
