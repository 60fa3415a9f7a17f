"""Folders that the first release wrote open whole, and can be analysed, resumed and grown."""

import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from sweep import InputError, Results, RunError
from sweep.cli import main
from tests.helpers import run
from tests.release.studies import DRAWS, FOLDERS, MISTAKEN, STUDIES, exact

FINISHED = [name for name in STUDIES if name != "unfinished"]


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "draws.csv").write_text(DRAWS)
    return lambda name: shutil.copytree(FOLDERS / name, tmp_path / name)


def check_values(runs):
    for name, want in exact(runs).items():
        np.testing.assert_allclose(runs[name], want, rtol=2e-6)
    assert ((runs.status == "ok") == runs.root.notna()).all()


def check_indices_are_kept(new, old):
    """Intervals may have been corrected since, and indices added."""
    new = new[new["index"].isin(old["index"])].reset_index(drop=True)
    kept = old.columns.difference(["low", "high", "note"])
    pd.testing.assert_frame_equal(new[kept], old[kept], atol=1e-9, rtol=1e-7)
    assert new.low[old.low.notna()].notna().all()


def parts(folder):
    return {path.name: path.read_bytes() for path in folder.glob("runs/*")}


@pytest.mark.parametrize("name", FINISHED)
def test_it_opens_whole(name):
    folder = FOLDERS / name
    results = Results.open(folder)
    runs, stored = results.runs(), pd.read_parquet(folder / "runs")
    assert results.finished and results.trusted
    assert runs.run.nunique() == results.manifest["sets"]
    check_values(runs)
    pd.testing.assert_frame_equal(runs[list(stored)], stored)
    np.testing.assert_array_equal(results.runs(lazy=True).compute().y, runs.y)
    for table in ("indices", "summary", "convergence"):
        want = pd.read_parquet(folder / f"{table}.parquet")
        pd.testing.assert_frame_equal(getattr(results, table)()[list(want)], want)


@pytest.mark.parametrize("name", FINISHED)
def test_it_is_analysed_and_run_again_with_nothing_solved(name, copy):
    folder, old = copy(name), Results.open(FOLDERS / name)
    assert main(["analyze", str(folder), "--quiet", "--no-report"]) == 0
    check_indices_are_kept(Results.open(folder).indices(), old.indices())
    again = run(STUDIES[name], folder)
    assert again.trusted
    assert again.manifest["timings"]["sets_solved"] == old.manifest["timings"]["sets_solved"]
    assert parts(folder) == parts(FOLDERS / name)
    np.testing.assert_allclose(again.summary()["mean"], old.summary()["mean"], rtol=1e-12)


@pytest.mark.parametrize("name", FINISHED)
def test_a_fresh_run_has_the_same_rows(name, copy, tmp_path):
    old, new = Results.open(FOLDERS / name), run(STUDIES[name], tmp_path / "new")
    assert list(new.runs()) == list(old.runs())
    assert new.manifest["fingerprint"] == old.manifest["fingerprint"]
    drawn = old.runs().columns.intersection(["run", "scenario", "k", "c"])
    pd.testing.assert_frame_equal(new.runs()[drawn], old.runs()[drawn], check_exact=True)
    check_values(new.runs())


@pytest.mark.parametrize("name", MISTAKEN)
def test_one_with_a_wrong_r0_opens_but_does_not_pass_for_right(name, copy):
    folder, old = copy(name), Results.open(FOLDERS / name)
    assert main(["analyze", str(folder), "--quiet", "--no-report"]) == 0
    pd.testing.assert_frame_equal(Results.open(folder).summary(), old.summary())
    with pytest.raises(InputError):
        run(MISTAKEN[name], folder)
    assert parts(folder) == parts(FOLDERS / name)


def test_its_report_is_replaced(copy):
    folder = copy("point")
    (folder / "report.html").write_text("stale")
    assert main(["report", str(folder)]) == 0
    assert "Findings" in (folder / "report.html").read_text()


def test_an_unfinished_one_resumes(copy):
    folder = copy("unfinished")
    with pytest.raises(RunError, match="unfinished"):
        Results.open(folder)
    begun, before = Results.open(folder, partial=True), parts(folder)
    assert not begun.finished and 0 < len(begun.runs()) < 640
    results = run(STUDIES["unfinished"], folder)
    assert before.items() < parts(folder).items()
    assert results.runs().run.tolist() == list(range(640))
    assert results.manifest["schemes"] == ["dop853", "taylor"]
    check_values(results.runs())


@pytest.mark.parametrize("name", FINISHED)
def test_it_resumes_in_its_own_format(name, copy):
    folder, old = copy(name), Results.open(FOLDERS / name)
    last = max(folder.glob("runs/*"))
    last.unlink()
    again = run(STUDIES[name], folder)
    assert again.trusted and again.manifest["format"] == 1 and "cuts" not in again.manifest
    assert parts(folder).keys() == parts(FOLDERS / name).keys()
    part, released = pq.read_table(last), pq.read_table(FOLDERS / name / "runs" / last.name)
    assert part.schema == released.schema and not part["root"].null_count
    assert not pq.read_table(folder / "indices.parquet")["time"].null_count
    check_values(again.runs())
    np.testing.assert_allclose(again.summary()["mean"], old.summary()["mean"], rtol=1e-5)


def test_a_sobol_study_with_redrawn_inputs_grows(copy):
    design = STUDIES["sobol"]["design"] | {"n": 128}
    runs = run(STUDIES["sobol"] | {"design": design}, copy("sobol")).runs()
    old = Results.open(FOLDERS / "sobol").runs()
    assert len(runs) == 4 * len(old)
    np.testing.assert_array_equal(runs.k[: len(old)], old.k)
    check_values(runs)


def test_a_folder_of_format_1_opens_and_grows(tmp_path):
    folder = shutil.copytree(FOLDERS / "decay", tmp_path / "old")
    old = Results.open(folder)
    runs, indices = old.runs(), old.indices()
    speed = np.where(runs.scenario == "faster", 1.5, 1)
    np.testing.assert_allclose(runs.y, runs.x * np.exp(-2 * speed * runs.k), rtol=1e-6)
    assert (len(runs), len(runs.x_t[0]), len(indices), len(old.summary())) == (1280, 5, 108, 18)
    assert main(["analyze", str(folder), "--quiet", "--no-report"]) == 0
    check_indices_are_kept(Results.open(folder).indices(), indices)
    grown = run(old.manifest["study"] | {"design": {"method": "sobol", "n": 256}}, folder)
    assert grown.manifest["timings"]["sets_solved"] == 2560
    assert (grown.manifest["format"], grown.manifest["parts"]) == (1, 4)
    pd.testing.assert_frame_equal(grown.runs()[:1280], runs, check_exact=True)
