"""The first release's verbs, flags and exit codes."""

import json
import runpy
import sys
from pathlib import Path

import pytest

import sweep
from sweep import Results, Study
from sweep.cli import main

STUDY = """\
model = "decay.toml"
[vary]
k = { uniform = [0.2, 0.8] }
c = { uniform = [0.6, 1.5] }
[design]
method = "lhs"
n = 100
[outputs]
y = "sqrt(c - k + 0.2)"
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = '[states]\nx = 2\n[parameters]\nk = 0.5\nc = 1\n[equations]\nx = "c - k*x"\n'
    Path("decay.toml").write_text(model)
    Path("s.toml").write_text(STUDY)


def sweep_(line):
    return main(line.split())


def test_check_run_analyze_and_report(capsys):
    assert sweep_("check s.toml --out o --workers 2") == 0
    assert "100" in capsys.readouterr().out
    assert sweep_("run s.toml --out o --workers 2 --fresh --no-report --quiet") == 0
    assert not capsys.readouterr().out and not Path("o/report.html").exists()
    assert sweep_("analyze o --methods pawn delta --where k<0.7 --max-failed 0.1 --no-report") == 0
    assert set(Results.open("o").indices().method) == {"pawn", "delta"}
    assert sweep_("analyze o --study s.toml --quiet --no-report") == 0
    assert set(Results.open("o").indices().method) == {"prcc"}
    assert sweep_("report o") == 0
    for name in ("report.html", "figures/prcc.png", "figures/prcc.svg", "tables/indices.csv"):
        assert Path("o", name).stat().st_size


@pytest.mark.parametrize(("module", "verb"), [("sweep", ["run"]), ("sweep.run", [])])
def test_as_a_module(module, verb, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["sweep", *verb, "s.toml", "--no-report"])
    with pytest.raises(SystemExit) as ended:
        runpy.run_module(module, run_name="__main__")
    assert ended.value.code == 0
    assert len(Results.open("results/s").runs()) == 100


def test_version(capsys):
    with pytest.raises(SystemExit):
        sweep_("--version")
    assert sweep.__version__ in capsys.readouterr().out


@pytest.mark.parametrize("flag", ["", "--latex", "--source"])
def test_model_names_the_parameters(flag, capsys):
    Path("named.toml").write_text(Path("decay.toml").read_text().replace("k", "kappa"))
    assert sweep_(f"model named.toml {flag}") == 0
    assert "kappa" in capsys.readouterr().out


def test_an_empty_where_takes_all_runs_again():
    assert sweep_("run s.toml --out o --no-report") == 0
    below = (Results.open("o").runs().k < 0.5).sum()
    for where, count in (("k < 0.5", below), ("", 100)):
        assert main(["analyze", "o", "--where", where, "--no-report"]) == 0
        assert set(Results.open("o").indices().n) == {count}


def test_new_and_bundled_studies():
    assert sweep_("new a") == sweep_("new b --from decay.toml") == 0
    assert "R0" in Study.load("a.toml").table["outputs"]
    assert list(Study.load("b.toml").table["vary"]) == ["k", "c"]
    assert Study.load("sobol_biswas").model.name == "biswas"


def test_exit_codes_1_2_and_3():
    assert sweep_("run absent.toml") == 2
    Path("bad.toml").write_text(STUDY.replace("+ 0.2", "- 0.5"))
    assert sweep_("run bad.toml --no-report") == 3
    next(Path("results/bad/runs").iterdir()).unlink()
    assert sweep_("analyze results/bad") == 1


def test_exit_code_130(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_bytes", interrupt)
    monkeypatch.setattr("os._exit", sys.exit)
    with pytest.raises(SystemExit) as ended:
        sweep_("run s.toml --no-report")
    assert ended.value.code == 130


def test_schedulers(cluster):
    Path("scheduler.json").write_text(json.dumps({"address": cluster.scheduler_address}))
    for flag in (f"--scheduler {cluster.scheduler_address}", "--scheduler-file scheduler.json"):
        assert sweep_(f"run s.toml --fresh --no-report {flag}") == 0


@pytest.mark.parametrize("queue", ["slurm", "pbs", "sge", "lsf"])
def test_a_queue_needs_the_cluster_extra(queue, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    assert sweep_(f"run s.toml --cluster {queue} --workers 2 --no-report") == 2
    assert "dask-jobqueue" in capsys.readouterr().err
