"""The environment variables that the first release reads."""

import os
from pathlib import Path

import pytest

from sweep.cli import main
from tests.helpers import sweep

STUDY = '[model.parameters]\nk = 1\n[outputs]\ntwice = "2*k"\n'


@pytest.fixture
def study(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY)
    return str(tmp_path / "s.toml")


def test_kernels_are_kept_in_episweep_cache(study, tmp_path):
    # A process of its own, because this one may hold the kernel already.
    environment = os.environ | {"EPISWEEP_CACHE": str(tmp_path / "cache")}
    done = sweep("run", study, "--out", tmp_path / "out", "--no-report", env=environment)
    assert done.returncode == 0, done.stderr
    assert any(map(Path.is_file, (tmp_path / "cache").rglob("*")))


def test_slurm_cpus_per_task_limits_the_threads(study, tmp_path, monkeypatch, capsys):
    def estimate(*flags):
        assert main(["check", study, "--out", str(tmp_path / "out"), *flags]) == 0
        return [line for line in capsys.readouterr().out.splitlines() if "thread" in line]

    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert estimate() == estimate("--workers", "1") != estimate("--workers", "2")
