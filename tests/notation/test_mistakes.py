"""`sweep check` gives each mistake once, and nothing that only follows from another."""

import re

import pytest

from sweep import InputError, Study
from sweep.cli import main

MODEL = """\
[states]
S = "N - 1"
I = 1
[parameters]
N = 100
beta = 0.4
gamma = 0.1
[definitions]
force = "beta*I/N"
[equations]
S = "-force*S"
I = "force*S - gamma*I"
[epidemic]
infected = ["I"]
new_infections = { I = "force*S" }
disease_free = { S = "N" }
"""
STUDY = """\
model = "m.toml"
[set]
N = 200
[vary]
beta = { uniform = [0.3, 0.5] }
gamma = { relative = 0.2 }
[design]
method = "sobol"
n = 8
[solver]
t_end = 10
[outputs]
R0 = "R0"
top = "peak(I)"
share = "top/N"
[scenarios.half]
beta = "beta/2"
[analysis]
methods = ["sobol"]
"""
# It takes its name with it, and so hides the mistakes in lines that use that.
UNREADABLE = "beta = 0.4; b = 2"
# The file, the line, and what is written there.
MISTAKES = [
    ("m", 1, "[compartments]"),
    ("m", 2, 'S = "N - I"'),
    ("m", 3, "I = 1,5"),
    ("m", 4, "[params]"),
    ("m", 6, "beta = [0.1, 0.5]"),
    ("m", 6, UNREADABLE),
    ("m", 7, "gamma = 1/10"),
    ("m", 7, 'gamma = "1/10 days"'),
    ("m", 7, 'gamma = "0.1–0.5"'),
    ("m", 9, 'force = "beta*I/(N"'),
    ("m", 9, 'force = "beta*I/total"'),
    ("m", 9, 'force = "force*I"'),
    ("m", 11, 'dS/dt = "-force*S"'),
    ("m", 11, 'S = "-force*S(t - 1)"'),
    ("m", 12, 'I = "force S - gama*I"'),
    ("m", 14, 'infected = ["i"]'),
    ("m", 16, 'disease_free = { X = "N" }'),
    ("s", 3, "M = 200"),
    ("s", 5, "beta = { uniform = [0.5, 0.3] }"),
    ("s", 6, "gama = { relative = 0.2 }"),
    ("s", 8, 'method = "sobel"'),
    ("s", 8, 'method = "xyz"'),
    ("s", 9, "n = -1"),
    ("s", 11, "tmax = 10"),
    ("s", 11, "t_end = -1"),
    ("s", 14, 'top = "max(I)"'),
    ("s", 14, 'top = "I"'),
    ("s", 17, 'beta = "beta/"'),
    ("s", 19, 'methods = ["sobel"]'),
]


def write(tmp_path, mistakes):
    files = {"m": MODEL.split("\n"), "s": STUDY.split("\n")}
    for file, line, text in mistakes:
        files[file][line - 1] = text
    for file, lines in files.items():
        (tmp_path / f"{file}.toml").write_text("\n".join(lines), "utf-8")
    return str(tmp_path / "s.toml")


def reported(study, capsys):
    assert main(["check", study]) == 2
    errors = re.findall(r"(?m)^error: .*?(\w)\.toml(?::(\d+))?", capsys.readouterr().err)
    return sorted((file, int(line or 0)) for file, line in errors)


@pytest.mark.parametrize("mistake", MISTAKES, ids=lambda x: x[2])
def test_one_mistake_is_one_error(tmp_path, capsys, mistake):
    assert reported(write(tmp_path, [mistake]), capsys) == [mistake[:2]]


@pytest.mark.parametrize("order", [1, -1])
def test_all_mistakes_at_once(tmp_path, capsys, order):
    mistakes = {x[:2]: x for x in MISTAKES[::order] if x[2] != UNREADABLE}
    assert reported(write(tmp_path, mistakes.values()), capsys) == sorted(mistakes)


def test_a_name_that_is_never_declared_is_one_mistake(tmp_path, capsys):
    lines = [("m", 11, 'S = "-force*S - mu*S"'), ("m", 12, 'I = "force*S - (gamma + mu)*I"')]
    assert reported(write(tmp_path, lines), capsys) == [("m", 11)]


def test_a_study_is_checked_without_its_model(tmp_path, capsys):
    lines = [("s", 1, 'model = "gone.toml"'), ("s", 11, "t_end = -1")]
    assert reported(write(tmp_path, lines), capsys) == [("s", 1), ("s", 11)]


def test_a_model_is_checked_as_one(tmp_path, capsys):
    write(tmp_path, [("m", 12, 'I = "force S"')])
    assert reported(str(tmp_path / "m.toml"), capsys) == [("m", 12)]


def test_a_correct_model_is_valid(tmp_path, capsys):
    write(tmp_path, [("m", 6, 'beta = "1/2-1/5"')])
    assert main(["check", str(tmp_path / "m.toml")]) == 0
    said = capsys.readouterr()
    assert "m is a valid model" in said.out and said.err.count("looks like a range") == 1


def test_a_model_whose_r0_is_refused_is_not_valid(tmp_path, capsys):
    write(tmp_path, [("m", 16, 'disease_free = { S = "-N" }')])
    assert main(["check", str(tmp_path / "m.toml")]) == 2


def test_a_fence_from_markdown_is_named(tmp_path, capsys):
    (tmp_path / "s.toml").write_text('```toml\nmodel = "sir"\nseed = -1\n```')
    assert reported(str(tmp_path / "s.toml"), capsys) == [("s", 1), ("s", 3), ("s", 4)]


def test_python_gets_the_first(tmp_path):
    with pytest.raises(InputError) as caught:
        Study.load(write(tmp_path, [("m", 12, 'I = "force S"'), ("s", 9, "n = -1")]))
    assert caught.value.location.line == 12
    assert caught.value.fix == 'to multiply, write I = "force*S"'
