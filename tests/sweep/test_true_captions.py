"""Titles, captions and warnings say which sets and scenarios they are about, and tables fit."""

import shutil
import subprocess

import pytest
from matplotlib.figure import Figure

from sweep.cli import main
from sweep.report.data import ReportData
from sweep.report.figures import _draw
from sweep.report.labels import unit_label
from sweep.report.tables import table_files
from sweep.report.units import unit_cell
from tests.helpers import run

LONG = "rate_of_progression_from_exposed_to_infectious_in_the_oldest_age_group_" + "W" * 25
LABEL = "the rate of contact of each of the age groups, as the survey has it 感染者 " + "m" * 60
PARAMETERS = {
    "a": {"value": 1, "unit": "day^-1"},
    LONG: {"value": -1.2345e-7, "unit": "m^2 s^{-1} day^(-1/2)", "label": LABEL},
}
GRID = {
    "model": {"parameters": PARAMETERS},
    "vary": {"a": {"values": [1, 2, 3, 4]}},
    "design": {"method": "grid"},
    "outputs": {"y": "sqrt(a - 1.5)"},
    "scenarios": {f"s{i}": {"a": "a/2" if i == 3 else "a + 1"} for i in range(10)},
}
SAMPLED = {
    "model": GRID["model"],
    "vary": {"all": {"relative": 0.2}},
    "design": {"method": "lhs", "n": 64},
    "outputs": {"y": f"a*{LONG}", f"y{LONG}": "a", "is_high": "a > 1"},
    "scenarios": {"Vaccinate 70% of over-65s from March": {"a": "1.2*a"}},
    "analysis": {"methods": ["prcc", "regional"], "where": "a > 0.85"},
}


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return run(GRID, tmp_path_factory.mktemp("grid"), workers=1)


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sampled")
    return folder, run(SAMPLED, folder, workers=1)


def test_failures_are_counted_by_scenario(grid):
    said = "\n".join(grid.warnings)
    assert "2 of 4 sets failed to give y in at least one scenario (2 in s3, 1 in baseline)" in said
    assert "over the 44 runs of all 11 scenarios" in said


def test_a_caption_counts_the_scenarios_that_are_drawn(grid):
    (drawing,) = _draw(ReportData(*grid._stored()), "response")
    assert "The first 10 of 11 scenarios" in drawing.caption


@pytest.mark.parametrize("flags", [[], ["--verbose"]])
def test_a_table_says_which_sets_it_is_of(sampled, capsys, flags):
    main(["analyze", str(sampled[0]), "--no-report", *flags])
    assert "Outputs, where a > 0.85" in capsys.readouterr().out


def test_powers_in_units_are_raised(grid):
    assert grid.plot("response", ax=Figure().add_subplot()).get_xlabel() == "$a$ (day⁻¹)"
    assert unit_label("m^2/s^{-1} d^(1/2) $ ^a") == r"m²/s⁻¹ d$^{1/2}$ \$ ^a"
    assert unit_cell("m^2/s").latex == r"m\textsuperscript{2}/s"
    files, _ = table_files(ReportData(*grid._stored()))
    assert r"day\textsuperscript{\ensuremath{-}1}" in files["parameters.tex"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tables_fit_the_text_width(sampled, tmp_path, capsys):
    model = f'[parameters]\n{LONG} = {{ value = 1, label = "{LABEL}" }}'
    (tmp_path / "m.toml").write_text(model, "utf-8")
    assert main(["model", str(tmp_path / "m.toml"), "--latex"]) == 0
    files, _ = table_files(ReportData(*sampled[1]._stored()))
    tables = [capsys.readouterr().out, *(x for name, x in files.items() if name.endswith(".tex"))]
    head = r"\documentclass{article}\usepackage{amsmath,booktabs,longtable}\begin{document}"
    (tmp_path / "all.tex").write_text("\n\n".join([head, *tables, r"\end{document}"]), "utf-8")
    line = ["pdflatex", "-draftmode", "-interaction=batchmode", "-no-shell-escape", "all.tex"]
    assert subprocess.run(line, cwd=tmp_path, capture_output=True, timeout=120).returncode == 0
    assert r"Overfull \hbox" not in (tmp_path / "all.log").read_text(errors="replace")
    assert all(x in files["summary.tex"] for x in ("q975", r"p\_highest"))
