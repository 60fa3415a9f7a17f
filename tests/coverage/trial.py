"""How often a method's intervals hold the true values, in whole studies that differ by seed."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

import pandas as pd

from tests.coverage.cases import CASES, NAMES, Case
from tests.helpers import run

# An interval of no width holds a value that is exact but for rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Trial:
    """A row of the coverage table. Each file of methods/ lists its own as TRIALS."""

    name: str
    design: dict
    analysis: dict
    # The true values by (index, parameter), or (index, parameter, other), found without episweep.
    truth: Callable[[Case], dict]
    output: Callable[[Case], str] = lambda case: case.formula
    cases: tuple[Case, ...] = CASES
    # Further tables of the study.
    more: Callable[[Case], dict] = field(default=lambda case: {})

    def study(self, case, seed):
        return {
            "model": {"parameters": dict.fromkeys(NAMES, 1)},
            "seed": seed,
            "vary": dict(zip(NAMES, case.vary, strict=True)),
            "design": self.design,
            "outputs": {"y": self.output(case)},
            "analysis": self.analysis,
        } | self.more(case)


def trials():
    files = sorted(Path(__file__).parent.glob("methods/*.py"))
    modules = (import_module(f"tests.coverage.methods.{file.stem}") for file in files)
    return {trial.name: trial for module in modules for trial in module.TRIALS}


def _estimates(trial, case, seed):
    with tempfile.TemporaryDirectory() as folder:
        rows = run(trial.study(case, seed), folder, workers=1).indices()
    for row in rows[rows.time.isna()].to_dict("records"):
        other = [row["other"]] if isinstance(row["other"], str) else []
        yield (row["index"], row["parameter"], *other), row


def coverage(trial, case, seeds):
    """For each index: the share of intervals that hold it, their mean half-width, the rms error."""
    truth, found = trial.truth(case), []
    for seed in seeds:
        rows = dict(_estimates(trial, case, seed))
        for key, true in truth.items():
            value, low, high = (rows[key][column] for column in ("value", "low", "high"))
            held = low - _ROUNDING <= true <= high + _ROUNDING
            found.append((" ".join(key), held, (high - low) / 2, (value - true) ** 2))
    means = pd.DataFrame(found, columns=["index", "held", "half", "error"]).groupby("index").mean()
    return means.assign(error=means.error**0.5)
