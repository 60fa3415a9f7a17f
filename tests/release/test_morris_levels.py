"""A Morris folder keeps the levels that the first release gave it.

With the released commit installed, running this file writes the folder.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sweep import Results, Study
from sweep.cli import main

FOLDER = Path(__file__).with_name("folders") / "morris_levels"
STUDY = {
    "model": {"parameters": {"beta": 0.5, "eff": 0.6, "g": 0.2, "m": 1}},
    "seed": 3,
    "vary": {
        "beta": {"normal": {"mean": 0.5, "sd": 0.075}},
        "eff": {"beta": {"a": 240, "b": 160}},
        "g": {"loguniform": [0.19, 0.21]},
        "m": {"values": [1.02, 1, 1.01]},
    },
    "design": {"method": "morris", "n": 70},
    "outputs": {"y": "m*beta*(1 - eff)/g"},
    "storage": {"inputs": False},
}
# Both rules run these at the same values.
UNCHANGED = STUDY | {"vary": {"g": {"relative": 0.1}, "m": {"integer": [1, 4]}}}
UNCHANGED_FINGERPRINT = "147d99e5700615490212af195532545e"

pytestmark = pytest.mark.filterwarnings("ignore::sweep.StudyWarning")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "old")


def run(study, out, **options):
    return Study.from_dict(study).run(out, report=False, **options)


def check_rows_gave_outputs(runs):
    np.testing.assert_allclose(runs.y, runs.m * runs.beta * (1 - runs.eff) / runs.g, rtol=1e-13)


def is_warned(results):
    return any("distort the ranking" in text and "--fresh" in text for text in results.warnings)


def test_it_gives_the_rows_that_were_run():
    results = Results.open(FOLDER)
    check_rows_gave_outputs(results.runs())
    check_rows_gave_outputs(results.runs(lazy=True).compute())
    assert (results.runs().eff.min(), results.runs().eff.max()) == (0, 1)


def test_its_analysis_keeps_the_values_and_warns(folder):
    for _ in range(2):
        assert main(["analyze", str(folder), "--quiet", "--no-report"]) == 0
        results = Results.open(folder)
        np.testing.assert_allclose(results.indices().value, Results.open(FOLDER).indices().value)
        assert is_warned(results)


def test_it_resumes_with_its_own_levels(folder):
    (folder / "runs/part-0000001.parquet").unlink()
    results, old = run(STUDY, folder), Results.open(FOLDER)
    assert results.manifest["timings"]["sets_solved"] == 350 + 30
    assert results.manifest["fingerprint"] == old.manifest["fingerprint"]
    pd.testing.assert_frame_equal(results.runs(), old.runs(), rtol=1e-13)
    assert is_warned(results)


def test_fresh_mends_it(folder):
    old = Results.open(folder)
    old.runs()
    results = run(STUDY, folder, fresh=True)
    assert results.manifest["fingerprint"] != old.manifest["fingerprint"]
    (folder / "runs/part-0000001.parquet").unlink()
    results = run(STUDY, folder)
    check_rows_gave_outputs(results.runs())
    sizes = results.indices().query("index == 'mu_star'").set_index("parameter").value
    assert sizes.idxmax() == "beta" and not is_warned(results)


def test_rows_that_do_not_change_keep_their_fingerprint(tmp_path):
    assert run(UNCHANGED, tmp_path).manifest["fingerprint"] == UNCHANGED_FINGERPRINT


def test_uniform_inputs_get_no_warning(tmp_path):
    folder = shutil.copytree(FOLDER.with_name("morris"), tmp_path / "old")
    assert main(["analyze", str(folder), "--quiet", "--no-report"]) == 0
    assert not is_warned(Results.open(folder))


if __name__ == "__main__":
    run(STUDY, FOLDER)
