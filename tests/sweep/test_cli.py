import subprocess
import sys

import pytest

from sweep import Results, Study
from sweep.cli import main
from sweep.plan.bundled import bundled_studies
from tests.helpers import ROOT

STUDY = """\
model = "biswas"

[vary]
beta = { uniform = [0.05, 0.15] }

[design]
method = "lhs"
n = 1e2

[outputs]
R0 = "R0"
"""


def run(tmp_path, text, *flags):
    (tmp_path / "s.toml").write_text(text)
    return main(
        ["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "out"), "--no-report", *flags]
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ('"biswas"', '"biswa"', 1, "did you mean 'biswas'?"),
        ("[design]", "[desing]", 6, "did you mean 'design'?"),
        ("beta =", "betta =", 4, "did you mean 'beta'?"),
        ("uniform", "unifrom", 4, "did you mean 'uniform'?"),
        ("0.05, 0.15", "0.15, 0.05", 4, "reversed"),
        ("1e2", "1.5", 8, "whole number"),
        ("1e2", "1e30", 8, "whole number"),
        ("1e2", "100\nsecond_order = true", 9, "has no 'second_order'"),
        ('"lhs"\nn = 1e2', '"point"', 7, "would be ignored"),
        ('= "R0"', '= "R0 +"', 11, "ends after"),
        ('= "R0"', '= "final(I)"', 11, "no t_end"),
    ],
)
def test_bad_input_exits_2_before_any_work(tmp_path, capsys, old, new, line, message):
    assert run(tmp_path, STUDY.replace(old, new)) == 2
    printed = capsys.readouterr()
    assert f"s.toml:{line}:" in printed.err
    assert message in printed.err
    assert "fix:" in printed.err
    assert not printed.out
    assert not (tmp_path / "out").exists()


def test_tables_go_to_stdout_and_progress_to_stderr(tmp_path, capsys):
    assert run(tmp_path, STUDY) == 0
    printed = capsys.readouterr()
    assert "Partial rank correlations, R0" in printed.out
    assert str(tmp_path / "out") in printed.out
    assert "100 of 100 sets (100%)" in printed.err
    assert "sets/s" in printed.err
    assert run(tmp_path, STUDY, "--quiet") == 0
    assert tuple(capsys.readouterr()) == ("", "")


def test_too_many_failures_exit_3_unless_allowed(tmp_path, capsys):
    text = STUDY.replace("0.05, 0.15", "-0.05, 0.15")
    assert run(tmp_path, text) == 3
    assert "all have beta < " in capsys.readouterr().err
    assert run(tmp_path, text + "[analysis]\nmax_failed = 0.5") == 0


def test_check_estimates_and_writes_nothing(tmp_path, capsys):
    text = STUDY.replace("1e2", "2e5")
    (tmp_path / "s.toml").write_text(text)
    assert main(["check", str(tmp_path / "s.toml"), "--out", str(tmp_path / "out")]) == 0
    megabytes = float(capsys.readouterr().out.split("disk     about ")[1].split(" MB")[0])
    assert not (tmp_path / "out").exists()
    run(tmp_path, text)
    assert megabytes * 1e6 == pytest.approx(
        Results.open(tmp_path / "out").manifest["bytes"], rel=0.2
    )


def test_new_starts_from_a_built_in_and_overwrites_nothing(tmp_path):
    assert main(["new", str(tmp_path / "mine"), "--from", "shah"]) == 0
    study = Study.load(tmp_path / "mine.toml")
    assert study.design.names == list(study.model.parameters)
    assert list(study.outputs.columns) == ["R0", *(f"{name}_end" for name in study.model.states)]
    assert main(["new", str(tmp_path / "mine")]) == 2


def test_help_imports_nothing_heavy():
    program = (
        "import sys, sweep.cli; print({'numpy', 'numba', 'pandas', 'dask'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", program], text=True, cwd=ROOT).strip()
        == "set()"
    )


def test_the_help_names_every_bundled_study(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    assert set(bundled_studies()) <= set(capsys.readouterr().out.replace(",", " ").split())


@pytest.mark.parametrize("verb", ["run", "check"])
def test_a_built_in_model_is_told_from_a_study(verb, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([verb, "sir"]) == 2
    assert "`sweep new NAME --from sir`" in capsys.readouterr().err


def test_a_short_table_is_not_told_to_raise_an_n_that_it_lacks(tmp_path, capsys):
    (tmp_path / "sets.csv").write_text("beta,gamma\n0.3,0.1\n0.4,0.12\n0.5,0.11\n")
    assert run(tmp_path, 'model = "sir"\ndesign = { method = "table", file = "sets.csv" }') == 3
    assert "Add more sets." in capsys.readouterr().err
