"""Chunks that follow the cost of a set, and the audit of those that are small."""

import numpy as np
import pandas as pd
import pytest

from sweep import Results, Study
from sweep.cli import main
from sweep.plan import cost
from sweep.plan.chunks import Cuts, Layout
from tests.helpers import ishigami, run, stored_bytes

DECAY = {
    "model": {"states": {"x": 2}, "parameters": {"k": 1, "c": 1}, "equations": {"x": "-k*x"}},
    "vary": {"k": {"uniform": [0.1, 3]}, "c": {"uniform": [0.5, 1.5]}},
    "design": {"method": "sobol", "n": 512},
    "solver": {"t_end": 2, "dt": 0.25},
    "outputs": {"y": "c*final(x)", "root": "sqrt(final(x) - 0.006)", "x_t": "series(x, 3)"},
    "scenarios": {"faster": {"k": "1.1*k"}},
    "storage": {"series": False},
}
SWING = {
    "states": {"x": 1, "v": 0},
    "parameters": {"w": 1},
    "equations": {"x": "v", "v": "-w*x"},
}


def chunks_of(table):
    study = Study.from_dict(table)
    return Layout(study, study.design.n, cost.cuts_for(study, study.solver)).chunks


def swings(w, **solver):
    return {
        "model": SWING,
        "vary": {"w": {"uniform": [w, 2 * w]}},
        "design": {"method": "lhs", "n": 10_000},
        "solver": {"t_end": 100, "max_steps": 10**8, **solver},
        "outputs": {"y": "final(x)"},
    }


@pytest.fixture
def dear(monkeypatch):
    monkeypatch.setattr(cost, "row_seconds", lambda *_: 1.0)


@pytest.mark.parametrize("solver", [{}, {"dt": 1e-5}])
def test_a_dear_study_spreads_over_hundreds_of_cores(solver):
    chunks = chunks_of(swings(1 if solver else 2e8, **solver))
    assert len(chunks) > 250 and max(map(len, chunks)) <= 10_000 / 300


@pytest.mark.parametrize("seed", range(5))
def test_a_dear_tenth_is_not_missed(seed):
    design = {"method": "lhs", "n": 400_000} if seed else {"method": "grid"}
    model = SWING | {"equations": {"x": "v", "v": "-where(w > 1.9, 1e5, 1e-3)*x"}}
    table = swings(1) | {"model": model, "design": design, "seed": seed}
    if design["method"] == "grid":
        table["vary"] = {"w": {"linspace": [1, 2, 600]}, "x": {"linspace": [1, 2, 600]}}
    assert len(chunks_of(table)) > 60


def test_the_same_equations_with_few_steps_are_few_tasks():
    assert len(chunks_of(swings(1e-3))) < 12


def test_a_billion_cheap_sets_are_few_enough_tasks():
    assert len(chunks_of(ishigami({"method": "sobol", "n": 2 * 10**8}))) < 15_000


@pytest.mark.parametrize(("name", "cores"), [("age_seir", 16), ("sobol_biswas", 100)])
def test_bundled_studies_have_a_task_for_each_core(name, cores):
    study = Study.load(name)
    chunks = Layout(study, study.design.n, cost.cuts_for(study, study.solver)).chunks
    assert max(map(len, chunks)) * cores <= study.design.size


@pytest.mark.parametrize("seed", range(20))
def test_cuts_tile_the_design_and_stay_when_it_grows(seed):
    random, study = np.random.default_rng(seed), Study.from_dict(DECAY)
    least, block = 2 ** int(random.integers(12)), study.design.block
    cuts, n = Cuts(least, 10 ** random.uniform(-3, 3)), int(random.integers(2, 50_000))
    small, large = Layout(study, n, cuts), Layout(study, 3 * n, cuts)
    ends = [rows.stop for rows in small.chunks]
    assert [rows.start for rows in small.chunks] == [0, *ends[:-1]] and ends[-1] == n * block
    assert small.chunks[:-1] == large.chunks[: len(ends) - 1]
    assert small.in_stretches == {x for x in large.in_stretches if x < len(ends)}
    assert {rows.stop for rows in small.spans} <= set(ends)
    for stretch in small.stretches:
        assert [row for x in stretch.chunks for row in small.chunks[x]] == list(stretch.rows)


def test_no_number_shows_the_cuts_and_the_audit_is_the_same(tmp_path, request):
    whole = run(DECAY, tmp_path / "whole")
    request.getfixturevalue("dear")
    cut = run(DECAY, tmp_path / "cut")
    assert cut.manifest["parts"] > 10 * whole.manifest["parts"]
    pd.testing.assert_frame_equal(cut.runs(), whole.runs(), check_exact=True)
    for table in ("indices", "summary", "convergence"):
        ours, theirs = getattr(cut, table)(), getattr(whole, table)()
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6, atol=1e-8)
    assert cut.manifest["failed"] == whole.manifest["failed"] != {}
    audit, runs = cut.manifest["audit"], cut.runs().query("scenario == 'faster'")
    assert audit["sets"] == pytest.approx(whole.manifest["audit"]["sets"], abs=8)
    assert audit["verdict"] == whole.manifest["audit"]["verdict"] == "untrusted"
    # RK4's error grows with k, and one factor of its growth is known.
    z = -1.1 * runs.k.max() / 4
    error = (1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24) ** 8 / np.exp(8 * z) - 1
    assert runs.set_index("run").k[audit["outputs"]["y"]["run"]] > 0.98 * runs.k.max()
    assert audit["outputs"]["y"]["error"] == pytest.approx(error, rel=0.2)


def test_small_chunks_keep_their_bits_when_they_resume_and_grow(dear, tmp_path, monkeypatch):
    fresh = run(DECAY, tmp_path / "fresh", workers=5)
    out = run(DECAY | {"design": {"method": "sobol", "n": 139}}, tmp_path / "out", workers=1).path
    # A folder keeps its cuts, whatever a later version makes of the cost.
    monkeypatch.setattr(cost, "row_seconds", lambda *_: 1e-9)
    assert stored_bytes(run(DECAY, out).path) == stored_bytes(fresh.path)
    (out / "runs/part-0000007.parquet").unlink()
    (out / "chunks/audit-0000002.npz").write_bytes(b"PK")
    assert stored_bytes(run(DECAY, out).path) == stored_bytes(fresh.path)
    (out / "chunks/audit-0000001.npz").unlink()
    assert main(["analyze", str(out), "--quiet", "--no-report"]) == 1
    assert run(DECAY, out).manifest["audit"] == fresh.manifest["audit"]


def test_a_map_of_many_chunks_has_no_holes(dear, tmp_path):
    from sweep.report.data import ReportData

    axes = {name: {"linspace": [0.5, 1.5, 40]} for name in "kc"}
    results = run(DECAY | {"vary": axes, "design": {"method": "grid"}}, tmp_path)
    assert results.manifest["parts"] > 32
    assert len(ReportData(*results._stored()).sample) == 1600


def test_failed_runs_are_counted_alike_by_pandas_polars_and_duckdb(tmp_path):
    polars, duckdb = pytest.importorskip("polars"), pytest.importorskip("duckdb")
    outputs = {"y": "sqrt(c - 1)", "yes": "y > 0.5", "x_t": "series(sqrt(x - 1), 3)"}
    table = {**DECAY, "outputs": outputs, "storage": {}, "analysis": {"max_failed": 1}}
    out = run(table, tmp_path).path
    runs, files = pd.read_parquet(out / "runs"), str(out / "runs/*.parquet")
    above, failed = (runs.c > 1.25).sum(), (runs.c < 1).sum()
    late = sum(x[2] > 0 for x in runs.x_t)
    assert min(above, failed, late) > 0 and runs.y.dtype == runs.x_t[0].dtype == float
    expected = above, failed, above, late
    assert ((runs.y > 0.5).sum(), runs.y.isna().sum(), runs.yes.sum(), late) == expected
    y, yes, x = map(polars.col, outputs)
    counts = (y > 0.5).sum(), y.null_count().alias("n"), yes.sum(), (x.list.get(2) > 0).sum()
    assert polars.read_parquet(files).select(counts).row(0) == expected
    query = "select count_if(y > 0.5), count_if(y is null), sum(yes), count_if(x_t[3] > 0) from"
    assert duckdb.execute(f"{query} read_parquet(?)", [files]).fetchone() == expected
    indices = Results.open(out).indices()
    assert indices.value.isna().any()
    large = polars.read_parquet(out / "indices.parquet").filter(polars.col("value") > 0.5)
    assert len(large) == (indices.value > 0.5).sum()
