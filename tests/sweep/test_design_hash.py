"""A design that is drawn again must have the rows that were solved."""

import shutil

import numpy as np
import pytest
import SALib.sample.fast_sampler
import SALib.sample.morris

from sweep import InputError, Results, RunError, Study
from sweep.cli import main
from sweep.execution.job import Job
from sweep.plan.design_hash import design_hash, has_hash
from sweep.plan.designs import sobol, sobol_sequence
from sweep.plan.designs.design import CubeDesign
from sweep.storage import digests, frames, provenance
from sweep.storage.folder import Folder
from tests.helpers import ishigami, run, stored_bytes
from tests.release.studies import FOLDERS, STUDIES

SOBOL = ishigami({"method": "sobol", "n": 256}, storage={"inputs": False})


@pytest.fixture
def upgrade(monkeypatch):
    """Call it, and the libraries give other rows."""

    def reseeded(sample):
        return lambda *arguments, seed: sample(*arguments, seed=seed + 1)

    def act():
        for module in (SALib.sample.morris, SALib.sample.fast_sampler):
            monkeypatch.setattr(module, "sample", reseeded(module.sample))
        make = sobol.sobol_sequence
        monkeypatch.setattr(sobol, "sobol_sequence", lambda d, n, seed: make(d, n, seed + 1))
        monkeypatch.setitem(provenance.software(), "SALib", "99.1")
        frames._design.cache_clear()

    return act


@pytest.mark.parametrize("method", ["morris", "efast", "sobol"])
def test_other_rows_are_not_analysed_or_added(method, upgrade, tmp_path, capsys):
    table = ishigami({"method": method, "n": 256})
    runs = run(table, tmp_path).runs()
    before = stored_bytes(tmp_path)
    upgrade()
    assert main(["analyze", str(tmp_path)]) == 2
    assert "and is 99.1" in capsys.readouterr().err
    assert Results.open(tmp_path).runs().equals(runs) and stored_bytes(tmp_path) == before
    (tmp_path / "chunks/part-0000000.npz").unlink()
    with pytest.raises(InputError, match="drawn again"):
        run(table, tmp_path)
    assert stored_bytes(tmp_path) == before
    assert not run(table, tmp_path, fresh=True).runs().equals(runs)


def test_other_rows_do_not_stand_in_for_inputs_that_were_not_stored(upgrade, tmp_path):
    results = run(SOBOL, tmp_path)
    upgrade()
    for lazy in (False, True):
        with pytest.raises(ValueError, match="drawn again"):
            results.runs(lazy=lazy).x1.sum().compute()
    assert len(results.runs(["y"])) == 1280
    with pytest.raises(InputError, match="drawn again"):
        run(SOBOL | {"design": {"method": "sobol", "n": 512}}, tmp_path)
    assert Results.open(tmp_path).manifest["n"] == 256
    with pytest.raises(RunError, match="on a worker, the design"):
        Job(Folder(tmp_path), results.manifest["fingerprint"], None, "token").plan()


@pytest.mark.parametrize("name", ["morris", "efast", "sobol", "unfinished"])
def test_a_folder_without_a_hash_is_checked_by_the_draws_that_it_kept(name, upgrade, tmp_path):
    folder = shutil.copytree(FOLDERS / name, tmp_path / name)
    upgrade()
    with pytest.raises(InputError, match="drawn again"):
        run(STUDIES[name], folder)
    assert stored_bytes(folder) == stored_bytes(FOLDERS / name)


def test_the_last_digits_may_differ_but_not_two_rows_of_many(monkeypatch):
    def drawn():
        return Study.from_dict(ishigami({"method": "lhs", "n": 100_000})).design

    stored, scaled, design = design_hash(drawn(), 100_000), CubeDesign.scaled, drawn()
    design.unscaled()[1, [777, 778]] = design.unscaled()[1, [778, 777]]
    assert not has_hash(design, 100_000, stored)
    for change, is_same in (1e-13, True), (1e-6, False):
        monkeypatch.setattr(CubeDesign, "scaled", lambda *x, c=change: scaled(*x) * (1 + c))
        assert has_hash(drawn(), 100_000, stored) == is_same


def test_a_scipy_that_takes_no_seed_gives_the_same_rows(monkeypatch):
    from scipy.stats import qmc

    expected = qmc.Sobol(4, seed=3).random(16).T
    monkeypatch.setattr(sobol_sequence, "_COMPARED", ())
    monkeypatch.setattr(qmc, "Sobol", lambda d, scramble, rng=None: None)
    np.testing.assert_array_equal(sobol_sequence.sobol_sequence(4, 16, 3).points(0, 16), expected)


def test_the_manifest_lists_every_version_that_wrote_a_part(tmp_path, monkeypatch):
    def grown(n):
        return run(study | {"design": {"method": "sobol", "n": n}}, folder).manifest

    folder = shutil.copytree(FOLDERS / "decay", tmp_path / "out")
    study, now = Results.open(folder).manifest["study"], provenance.software()
    with monkeypatch.context() as patch:
        patch.setattr(digests, "software", lambda: now | {"episweep": "9.0"})
        grown(384)
    manifest = grown(512)
    writers = {x["episweep"]: x["parts"] for x in manifest["written_by"]}
    assert writers == {"0.1.0": 2, "9.0": 3, now["episweep"]: 1}
    assert manifest["versions"]["episweep"] == "0.1.0"
