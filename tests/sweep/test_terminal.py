import io
import os
import re
from contextlib import redirect_stderr, redirect_stdout

import pytest
from rich.cells import cell_len

from sweep.cli import main
from sweep.report.console import Table, table_lines
from sweep.report.terminal import present
from sweep.report.terminal.alike import grouped
from sweep.storage.folder import Folder
from tests.helpers import ishigami, pick, run

LONG = "[red]接种 \x1b[2J and then a name that goes on for far more than a column has room for"
STRATIFIED = {
    "model": {
        "strata": {"age": [f"g{i}" for i in range(12)]},
        "parameters": {"k": 1, "w[age]": list(range(1, 13))},
    },
    "vary": {"all": {"relative": 0.2}},
    "design": {"method": "lhs", "n": 200},
    "analysis": {"methods": ["prcc", "regional", "local"]},
    "outputs": {
        "bowl[age]": "(w[age] - 1)^2*(k - 1)^2",
        "root": "sqrt(k - 1)",
        "total": "k*sum(age, w[age])",
        "high": "k > 1",
        "e": "elasticity(k*sum(age, w[age]))",
    },
    "scenarios": {LONG: {"k": "1.01*k"}},
}


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return run(STRATIFIED, tmp_path_factory.mktemp("large"))


def screen(results, monkeypatch, columns=100):
    monkeypatch.setattr("shutil.get_terminal_size", lambda: os.terminal_size((columns, 45)))
    with redirect_stdout(Terminal()) as shown, redirect_stderr(shown):
        present(Folder(results.path), False, [])
    return shown.getvalue()


@pytest.mark.parametrize("columns", [80, 100, 200])
def test_a_large_study_takes_one_screen(large, monkeypatch, columns):
    text = screen(large, monkeypatch, columns)
    lines = [line for line in text.splitlines() if str(large.path) not in line]
    assert 30 < len(lines) < 45
    assert max(map(cell_len, lines)) <= min(columns, 100)
    assert "\x1b" not in text
    assert lines[0] == "Some of these results cannot be trusted."
    assert "--verbose shows all tables" in " ".join(text.split())


def test_the_numbers_shown_are_the_results_and_the_rest_is_counted(large, monkeypatch):
    text = screen(large, monkeypatch)
    value, low, high = (pick(large, "PRCC", "total", x)["k"] for x in ("value", "low", "high"))
    # It comes after twelve outputs of one family.
    assert re.search(rf"\ntotal +{re.escape(f'k {value:+.2f} [{low:+.2f}, {high:+.2f}]')}", text)
    assert re.search(r"Partial rank correlations \(\d of 45\)", text)
    assert re.search(r"Outputs \(\d of 30\)", text)
    assert "elasticity columns (13)" in " ".join(text.split())


def test_every_doubt_is_printed_or_counted(large, capsys):
    present(Folder(large.path), True, [])
    printed = capsys.readouterr()
    assert not printed.out
    for label, texts in (("warning", large.warnings), ("not trusted", large.problems)):
        lines = [x for x in printed.err.splitlines() if x.startswith(label)]
        more = re.findall(r"\[(\d+) more like it", "".join(lines))
        assert len(lines) + sum(map(int, more)) == len(texts) > len(lines)


def test_verbose_shows_all(large, capsys):
    assert main(["analyze", str(large.path), "--no-report", "--verbose"]) == 3
    printed = capsys.readouterr()
    assert printed.out.count("Partial rank correlations, ") == 3 * 28
    assert len(printed.err.splitlines()) == len(large.warnings + large.problems)


def test_a_small_study_shows_its_tables_and_a_larger_one_its_notes(tmp_path, monkeypatch):
    design = {"method": "sobol", "n": 16}
    text = screen(run(ishigami(design), tmp_path / "a"), monkeypatch)
    assert re.search("parameter +S1 +ST +note", text) and "--verbose" not in text
    outputs = {f"y{i}": "f" for i in range(9)}
    text = screen(run(ishigami(design, outputs=outputs), tmp_path / "b"), monkeypatch)
    letter = re.search(r"\(([a-z])\) needs about n = ", text)[1]
    assert re.search(rf"\ny0 .*\] \(\w*{letter}\w*\)", text)


def test_only_warnings_of_one_kind_are_grouped():
    texts = [
        "a is not monotone in k.",
        "In about 12% of the runs a (half of it) is a zero.",
        "b (half of it) is not monotone in birth rates.",
        "In about 1,300% of the runs b is a zero.",
        "a is not monotonic in k.",
    ]
    assert grouped(texts, {"a", "b", "k", "birth rates"}, ["half of it"]) == [
        f"{texts[0]} [1 more like it, for b (half of it) with birth rates; see --verbose]",
        f"{texts[1]} [1 more like it, for b; see --verbose]",
        texts[4],
    ]


def test_a_narrow_table_loses_nothing():
    cells = ["n" * 70, " 0.5000 [0.4000, 0.6000]", "人口 " * 30]
    lines = table_lines(Table("", rows=[cells]), 60)
    assert max(map(cell_len, lines)) <= 60
    assert sorted("".join("".join(lines).split())) == sorted("".join("".join(cells).split()))
    assert cells[1] in lines[0]
