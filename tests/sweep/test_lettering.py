"""Units, labels and long names in LaTeX and in figures."""

import shutil
import subprocess
import warnings
from itertools import combinations

import matplotlib
import pytest
from matplotlib.figure import Figure

from kernels.symbolic.latex import latex_name
from kernels.symbolic.latex_text import escape, portable
from sweep import StudyWarning
from sweep.cli import main
from sweep.report import fonts
from sweep.report.data import ReportData
from sweep.report.figures import KINDS
from sweep.report.panel import STYLE, lay_out
from sweep.report.tables import table_files
from sweep.storage.report_stamp import report_is_current
from tests.helpers import run

MARCH, JUNE = (f"Vaccinate 70% of over-65s from {month}" for month in ("March", "June"))
STUDY = {
    "model": {
        "parameters": {"a": {"value": 1, "unit": "per 10⁵"}, "b": {"value": 1, "unit": "day⁻¹"}}
    },
    "vary": {"all": {"relative": 0.2}},
    "design": {"method": "sobol", "n": 64},
    "outputs": {"y": "a*b"},
    "scenarios": {MARCH: {"a": "1.2*a"}, JUNE: {"a": "a + 1"}},
}
MODEL = """\
title = "CD4⁺ cells at 37 °C"
states = { x = { value = 1, unit = "µg/m²", label = "人口, of R₀ ≥ 1" } }
parameters = { "é" = 1, "ж" = 2, "ą" = 3 }
equations = { x = "ą - é*ж*x" }
"""


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return ReportData(*run(STUDY, tmp_path_factory.mktemp("text"))._stored())


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("m²", r"m\textsuperscript{2}"),
        ("㎡", r"m\textsuperscript{2}"),
        ("CD4⁺", r"CD4\textsuperscript{+}"),
        ("R₀₁", r"R\textsubscript{01}"),
        ("µg", r"\ensuremath{\mu}g"),
        ("5 %", r"5 \%"),
        ("1½", r"1\ensuremath{\frac{1}{2}}"),
        ("℃", r"\ensuremath{^\circ}C"),
        ("a--b", "a-{}-b"),
        ("＼input", r"\textbackslash{}input"),
        ("\x1b", r"\textbackslash{}x1b"),
    ],
)
def test_signs_keep_their_meaning(text, latex):
    assert portable(escape(text)) == (latex, [])


def test_tables_keep_superscripts(data):
    files, doubts = table_files(data)
    assert r"per 10\textsuperscript{5}" in files["parameters.tex"]
    assert r"day\textsuperscript{\ensuremath{-}1}" in files["parameters.tex"]
    assert not doubts


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_takes_every_character(data, tmp_path, capsys):
    (tmp_path / "m.toml").write_text(MODEL, "utf-8")
    assert main(["model", str(tmp_path / "m.toml"), "--latex"]) == 0
    sheet, said = capsys.readouterr()
    assert said.count("warning") == 1 and "'人口'" in said
    blocks = range(0x500), range(0x1D00, 0x2400), range(0x3380, 0x33E0), range(0xFF00, 0xFF60)
    characters = [chr(code) for block in blocks for code in block]
    lines = [escape(f"a{c}") for c in characters]
    lines += [f"${latex_name('x' + c)}$" for c in characters if c.isalnum()]
    tables = [text for name, text in table_files(data)[0].items() if name.endswith(".tex")]
    body = "\n".join([sheet, *tables, portable("\n\n".join(lines))[0]])
    head = r"\documentclass{article}\usepackage{amsmath,booktabs,longtable}\begin{document}"
    (tmp_path / "all.tex").write_text(f"{head}\n{body}\n\\end{{document}}", "utf-8")
    line = ["pdflatex", "-draftmode", "-interaction=batchmode", "-no-shell-escape", "all.tex"]
    ended = subprocess.run(line, cwd=tmp_path, capture_output=True, timeout=120)
    log = (tmp_path / "all.log").read_text(errors="replace").splitlines()
    assert not [x for x in log if x.startswith(("!", "Missing character")) or "invalid in" in x]
    assert ended.returncode == 0


def test_long_titles_wrap_and_stay_apart(data):
    with matplotlib.rc_context(STYLE):
        figure, _ = lay_out(list(KINDS["sobol"].panels(data)))
        figure.draw_without_rendering()
        boxes = [x.get_window_extent() for a in figure.axes for x in (a.title, a.get_legend())]
    titles = [" ".join(axes.get_title().split()) for axes in figure.axes]
    ends = [MARCH, JUNE, f"{MARCH} - baseline", f"{JUNE} - baseline"]
    assert titles == ["$y$", *(f"$y$, {end}" for end in ends)]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_scenarios_that_start_alike_each_have_a_curve(tmp_path):
    model = STUDY["model"] | {"states": {"x": 1}, "equations": {"x": "-a*b*x"}}
    table = STUDY | {"model": model, "solver": {"t_end": 1}, "outputs": {"y": "series(x, 3)"}}
    axes = run(table, tmp_path).plot("trajectories", ax=Figure().add_subplot())
    keys = [" ".join(text.get_text().split()) for text in axes.get_legend().get_texts()]
    assert keys == ["baseline", MARCH, JUNE]


def one_set(scenario, folder):
    table = {key: value for key, value in STUDY.items() if key != "vary"}
    return run(table | {"design": {"method": "point"}, "scenarios": {scenario: {"a": 2}}}, folder)


def test_another_font_gives_what_the_first_lacks(tmp_path, caplog):
    # STIX, which comes with matplotlib, has this letter.
    results = run(STUDY | {"scenarios": {"$5 for 𝒜": {"a": "2*a"}}}, tmp_path)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="error"):
        figure, unshown = lay_out(list(KINDS["sobol"].panels(ReportData(*results._stored()))))
        figure.draw_without_rendering()
    assert figure.axes[1].get_title() == "$y$,\n\\$5 for 𝒜"
    assert not unshown and "glyph" not in caplog.text


def test_a_missing_glyph_is_one_warning_and_no_failure(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(fonts, "_family_with", lambda character: None)
    results = one_set("接种 early", tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    assert capsys.readouterr().err.count("font has all the characters of '接种 early'") == 1
    assert report_is_current(results._stored()[0])
    with pytest.warns(StudyWarning, match="接种 early"):
        axes = results.plot("scenarios", ax=Figure().add_subplot())
    assert axes.get_yticklabels()[0].get_text().startswith("[U+63A5][U+79CD]")
