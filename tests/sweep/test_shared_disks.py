"""Disks without locks, power cuts, and files that another program holds open."""

import errno
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from sweep import InputError, Results, RunError
from sweep.cli import main
from sweep.storage import lock
from sweep.storage.folder import Folder
from tests.helpers import ishigami, run, stored_bytes
from tests.release.studies import FOLDERS, STUDIES

STUDY = ishigami({"method": "sobol", "n": 256})
LARGER = ishigami({"method": "sobol", "n": 512})
ON_ANOTHER_NODE = """\
import errno, fcntl, socket, sys, time
from pathlib import Path
def flock(*_):
    raise OSError(errno.ENOSYS, "no locks")
fcntl.flock, socket.gethostname = flock, lambda: "another-node"
from sweep.storage import lock
lock._LEASE_SECONDS, lock._SECONDS_BETWEEN_TOUCHES = 2.0, 0.1
with lock.locked(Path(sys.argv[1])):
    print(flush=True)
    time.sleep(100)
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return run(STUDY, tmp_path_factory.mktemp("original"), report=True).path


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


@pytest.fixture
def without_locks(monkeypatch):
    def remove(number=errno.ENOSYS):
        def flock(*_):
            raise OSError(number, "no locks")

        monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)

    monkeypatch.setattr(lock, "_LEASE_SECONDS", 2.0)
    monkeypatch.setattr(lock, "_SECONDS_BETWEEN_TOUCHES", 0.1)
    return remove


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_locks_a_marker_of_the_first_release_is_no_obstacle(number, folder, without_locks):
    without_locks(number)
    (folder / ".episweep-lock").write_text("4242\nanother-node\n")
    assert run(LARGER, folder).manifest["n"] == 512
    assert not (folder / lock.LEASE).exists()


@pytest.mark.parametrize("has_locks", [False, True])
def test_a_run_on_another_node_is_respected_until_it_is_killed(
    has_locks, folder, without_locks, capsys
):
    if not has_locks:
        without_locks()
    line = [sys.executable, "-c", ON_ANOTHER_NODE, folder]
    with subprocess.Popen(line, stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline()
            with pytest.raises(InputError, match="another run"):
                run(LARGER, folder)
        finally:
            other.kill()
    assert b"another-node" in (folder / lock.LEASE).read_bytes()
    assert run(LARGER, folder).manifest["n"] == 512
    assert "did not release" in capsys.readouterr().err


def test_a_run_that_has_lost_its_lease_writes_no_more(folder, without_locks):
    without_locks()
    stored = Folder(folder)
    with stored.locked(), pytest.raises(RunError, match="lost its lock"):
        (folder / lock.LEASE).unlink()
        for _ in range(600):
            stored.write_manifest(stored.require_manifest())
            time.sleep(0.05)


@pytest.mark.parametrize("left", [b"", b"\0" * 4096, b'{"format": 2, "fini', None])
def test_a_power_cut_that_takes_the_manifest_costs_no_part(left, folder, original):
    (folder / "manifest.json").unlink()
    if left is not None:
        (folder / "manifest.json").write_bytes(left)
    assert len(Results.open(folder).runs()) == 1280
    assert run(STUDY, folder).manifest["timings"]["sets_solved"] == 1280
    assert stored_bytes(folder) == stored_bytes(original)
    assert (folder / "manifest.json").read_bytes() == (folder / "chunks/manifest.json").read_bytes()


@pytest.mark.parametrize("name", ["sobol", "lhs", "unfinished"])
def test_a_folder_of_the_first_release_outlives_its_manifest(name, tmp_path):
    folder = shutil.copytree(FOLDERS / name, tmp_path / name)
    before = {part: part.read_bytes() for part in folder.glob("runs/*")}
    (folder / "manifest.json").write_bytes(b"")
    with pytest.raises(InputError, match="no readable manifest"):
        run(STUDIES[name] | {"seed": 4}, folder)
    results = run(STUDIES[name], folder)
    assert results.trusted and results.manifest["format"] == 1
    assert {part: part.read_bytes() for part in before} == before
    assert results.runs().run.nunique() == results.manifest["sets"]


def test_a_flipped_bit_is_found_by_a_lazy_frame_too(folder):
    part = folder / "runs/part-0000000.parquet"
    data = bytearray(part.read_bytes())
    data[2000] ^= 1
    part.write_bytes(data)
    with pytest.raises(RunError, match="damaged"):
        Results.open(folder).runs(lazy=True).compute()


def test_the_manifest_and_the_tables_are_on_the_disk_before_they_get_their_names(
    tmp_path, monkeypatch
):
    synced, is_synced, replace = set(), {}, Path.replace

    def named(draft, path):
        is_synced[path.name] = draft.stat().st_ino in synced
        synced.clear()
        return replace(draft, path)

    monkeypatch.setattr(os, "fsync", lambda file: synced.add(os.fstat(file).st_ino))
    monkeypatch.setattr(Path, "replace", named)
    run(STUDY, tmp_path, workers=1)
    tables = {f"{name}.parquet" for name in ("indices", "summary", "convergence")}
    assert {name for name in is_synced if is_synced[name]} == {"manifest.json", *tables}


@pytest.fixture
def opened(monkeypatch):
    """The files in it can be neither replaced nor removed, as on Windows."""
    files = set()

    def guarded(act, place):
        def refuse(*arguments, **options):
            if Path(arguments[place]) in files:
                raise PermissionError(errno.EACCES, "used by another process")
            return act(*arguments, **options)

        return refuse

    monkeypatch.setattr(os, "replace", guarded(os.replace, 1))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink, 0))
    return files


def test_an_open_table_of_the_report_costs_only_itself(folder, opened, capsys):
    opened.add(table := folder / "tables/indices.csv")
    old, page = table.read_bytes(), (folder / "report.html").read_bytes()
    assert main(["analyze", str(folder), "--methods", "prcc", "--quiet"]) == 0
    assert "tables/indices.csv is open in another program" in capsys.readouterr().err
    assert set(Results.open(folder).indices().method) == {"prcc"}
    assert table.read_bytes() == old and (folder / "report.html").read_bytes() != page
    assert main(["analyze", str(folder), "--quiet", "--no-report"]) == 0
    assert "tables/indices.csv is open" in capsys.readouterr().err
    assert not (folder / "report.html").exists()
    opened.clear()
    assert main(["report", str(folder)]) == 0
    assert set(pd.read_csv(table).method) == {"prcc"}


@pytest.mark.parametrize("fresh", [False, True])
def test_an_open_parquet_table_gets_a_stand_in(fresh, folder, opened):
    opened |= {folder / "indices.parquet", folder / "tables/summary.csv"}
    results = run(LARGER, folder, fresh=fresh)
    assert set(results.indices().n) == {512}
    assert any("indices.parquet is open" in text for text in results.warnings)
    opened.clear()
    assert not run(LARGER, folder).warnings
    assert set(pd.read_parquet(folder / "indices.parquet").n) == {512}
    assert not [*folder.glob("chunks/indices.*"), *folder.glob("tables/*")]


def test_nothing_is_deleted_before_its_successor_is_there(folder, monkeypatch):
    def fail(*_):
        raise RunError("killed")

    before = {p: p.read_bytes() for p in [*folder.glob("*.parquet"), *folder.glob("tables/*")]}
    monkeypatch.setattr("sweep.execution.runner.conclude", fail)
    with pytest.raises(RunError):
        run(LARGER, folder)
    assert {p: p.read_bytes() for p in before} == before
    assert not Results.open(folder, partial=True).finished
