import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from sweep import InputError, Results, RunError
from sweep.execution.cpus import allowed_cpus
from sweep.storage.folder import Folder
from tests.helpers import ishigami, run, stored_bytes

STUDY = ishigami({"method": "sobol", "n": 1024})


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return run(STUDY, tmp_path_factory.mktemp("original"), workers=1).path


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def test_the_layout_and_the_same_bits_on_any_number_of_workers(original, tmp_path):
    assert stored_bytes(run(STUDY, tmp_path, workers=5).path) == stored_bytes(original)
    runs = pd.read_parquet(original / "runs")
    assert list(runs) == ["run", "x1", "x2", "x3", "y", "status"]
    assert runs.run.tolist() == list(range(5120))
    header = "scenario output time method index parameter other value low high p_value n note"
    assert list(pd.read_parquet(original / "indices.parquet")) == header.split()
    assert json.loads((original / "manifest.json").read_text())["format"] == 2


def test_a_finished_study_solves_nothing_even_with_another_analysis(folder):
    again = run(STUDY | {"title": "new", "analysis": {"methods": ["prcc"]}}, folder)
    assert again.manifest["timings"]["sets_solved"] == 5120
    assert set(again.indices().method) == {"prcc"}


def test_missing_truncated_and_corrupted_parts_are_made_again(folder, original):
    parts = sorted(folder.glob("runs/*"))
    parts[0].unlink()
    parts[1].write_bytes(parts[1].read_bytes()[:500])
    flipped = bytearray(parts[2].read_bytes())
    flipped[2000] ^= 1
    parts[2].write_bytes(flipped)
    (folder / "chunks/part-0000003.npz").write_bytes(b"PK")
    with pytest.raises(RunError, match="unfinished"):
        Results.open(folder)
    assert stored_bytes(run(STUDY, folder).path) == stored_bytes(original)


def test_a_full_disk_keeps_what_was_finished(tmp_path, original, monkeypatch):
    write, budget = Path.write_bytes, [100_000]

    def limited(path, data):
        room, budget[0] = budget[0], budget[0] - len(data)
        write(path, bytes(data)[: max(room, 0)])
        if len(data) > room:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(RunError, match="No space left"):
        patch.setattr(Path, "write_bytes", limited)
        run(STUDY, tmp_path, workers=1)
    assert (
        0
        < len(pd.read_parquet(tmp_path / "runs"))
        == len(Results.open(tmp_path, partial=True).runs())
        < 5120
    )
    assert stored_bytes(run(STUDY, tmp_path).path) == stored_bytes(original)


def test_a_run_that_cannot_fit_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.execution.estimate.free_space", lambda path: 10**6)
    with pytest.raises(InputError, match="need about"):
        run(ishigami({"method": "sobol", "n": 2**20}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"outputs": {"y": "2*f"}}, "outputs.y"),
        ({"set": {"x1": 1}}, "set.x1"),
        ({"vary": dict(reversed(STUDY["vary"].items()))}, "the order of varied names was"),
        ({"design": {"method": "sobol", "n": 512}}, "smaller n"),
    ],
)
def test_another_study_is_refused(folder, original, change, message):
    with pytest.raises(InputError, match=message):
        run(STUDY | change, folder)
    assert stored_bytes(folder) == stored_bytes(original)


def test_other_peoples_files_are_safe(folder, tmp_path):
    (folder / "notes.txt").write_text("mine")
    assert len(run(ishigami({"method": "lhs", "n": 10}), folder, fresh=True).runs()) == 10
    assert len(pd.read_parquet(folder / "runs")) == 10
    assert (folder / "notes.txt").read_text() == "mine"
    (tmp_path / "summary.parquet").write_text("theirs")
    with pytest.raises(InputError, match="did not write"):
        run(STUDY, tmp_path, fresh=True)
    assert (tmp_path / "summary.parquet").read_text() == "theirs"


def test_two_runs_cannot_share_a_folder(folder):
    with Folder(folder).locked(), pytest.raises(InputError, match="another run"):
        run(STUDY, folder)


def test_slurm_limits_the_threads(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert allowed_cpus() == 1


@pytest.mark.parametrize("name", ["x1=0.5", "beta=0.5/run[1]", "a*b? {c}", "50%20é#1"])
def test_any_ordinary_name_will_do(name, original, tmp_path):
    results, expected = run(STUDY, tmp_path / name), pd.read_parquet(original / "runs")
    pd.testing.assert_frame_equal(results.indices(), Results.open(original).indices())
    pd.testing.assert_frame_equal(results.runs(), expected)
    lazy = results.runs(lazy=True)
    pd.testing.assert_frame_equal(lazy.compute().reset_index(drop=True), expected)
    assert len(lazy) == len(expected)
    assert lazy[lazy.x1 > 0].y.sum().compute() == pytest.approx(expected[expected.x1 > 0].y.sum())


@pytest.mark.parametrize(
    "url", ["s3://bucket/out", Path("gs://bucket/out"), "file:///out", "cache::s3://b/x"]
)
def test_a_url_is_refused(url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="is a URL"):
        run(STUDY, url)
    assert not list(tmp_path.iterdir())
