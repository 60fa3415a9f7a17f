import os
import re
import shutil
import subprocess
from html import escape

import numpy as np
import pytest
from matplotlib.figure import Figure

from sweep import InputError, Study, StudyWarning
from sweep.analysis.rows import BY_ASSOCIATION
from sweep.cli import main
from sweep.report import figures
from sweep.report.data import ReportData
from sweep.report.findings import findings
from sweep.report.methods_text import methods_paragraph
from sweep.report.tables import method_tables
from sweep.report.terminal import present
from sweep.storage.folder import Folder
from tests.helpers import ISHIGAMI, ishigami, pick, run
from tests.sweep.test_methods import decay
from tests.sweep.test_regional import study

HOSTILE = r"=<script>alert(1)</script> $\bad{$ \input{x} [red] ../../x"


def plot(results, kind, output=None):
    return results.plot(kind, output, Figure().add_subplot())


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines if line.get_gid()}


@pytest.fixture(scope="module")
def sobol(tmp_path_factory):
    parameters = ISHIGAMI["parameters"] | {"x1": {"value": 0, "label": HOSTILE, "unit": HOSTILE}}
    table = ishigami({"method": "sobol", "n": 512, "second_order": True}, title=HOSTILE)
    table |= {
        "model": ISHIGAMI | {"parameters": parameters},
        "scenarios": {HOSTILE: {"x3": "x3/2"}},
    }
    return run(table, tmp_path_factory.mktemp("report"), report=True)


def test_the_numbers_drawn_are_the_results(sobol):
    axes, order = plot(sobol, "sobol"), ["x1", "x2", "x3"]
    assert [label.get_text() for label in axes.get_yticklabels()] == [
        "$x_{1}$",
        "$x_{2}$",
        "$x_{3}$",
    ]
    for bars, whiskers, index in zip(axes.containers, axes.collections, ("S1", "ST"), strict=True):
        np.testing.assert_allclose(bars.datavalues, pick(sobol, index)[order])
        np.testing.assert_allclose(
            [x[1, 0] for x in whiskers.get_segments()], pick(sobol, index, column="high")[order]
        )
    np.testing.assert_allclose(
        plot(sobol, "pairs").images[0].get_array().compressed(), pick(sobol, "S2")
    )
    assert lines(plot(sobol, "convergence"))["$x_{2}$"][-1].tolist() == [
        512,
        pick(sobol, "ST")["x2"],
    ]
    assert plot(sobol, "scenarios").lines[0].get_xdata()[0] == sobol.summary()["mean"].iloc[-1]
    shares, edges, _ = plot(sobol, "histograms").patches[0].get_data()
    baseline = sobol.runs().query("scenario == 'baseline'").y
    np.testing.assert_allclose(shares, 100 * np.histogram(baseline, edges)[0] / len(baseline))
    with pytest.raises(InputError, match="did you mean 'sobol'"):
        sobol.plot("sobel")


def test_series_and_grids(tmp_path):
    results = run(decay("sobol"), tmp_path / "a")
    np.testing.assert_allclose(
        lines(plot(results, "time"))["$k$"][:, 1], pick(results, "ST", "x_t")["k"]
    )
    np.testing.assert_allclose(
        plot(results, "trajectories").lines[0].get_ydata(), results.summary().q50[1:]
    )
    grid = run(
        decay("grid", vary={"k": {"values": [1, 2]}}, design={"method": "grid"}), tmp_path / "b"
    )
    t, x = lines(plot(grid, "curves"))["2"].T
    np.testing.assert_allclose(x, np.exp(-2 * t), rtol=1e-6)
    np.testing.assert_allclose(
        plot(grid, "response").lines[0].get_ydata(), np.exp([-2, -4]), rtol=1e-6
    )


def test_the_contour_is_where_r0_is_1(tmp_path):
    axes = plot(run(Study.load("biswas_map").table, tmp_path), "map")
    delta_a, lambda_i = axes.collections[1].get_paths()[0].vertices.T
    np.testing.assert_allclose(0.078 / (0.04 + delta_a) / (lambda_i + 0.06), 1, atol=1e-3)


def test_users_text_stays_text(sobol):
    page = (sobol.path / "report.html").read_text()
    assert re.search(r"y depends most on the =&lt;script.* \(x1, ", page)
    assert "could not be drawn" not in page
    for html in (page, sobol._repr_html_()):
        assert "<script" not in html
        assert "&lt;script" in html
    assert ",'=<script" in (sobol.path / "tables/parameters.csv").read_text()
    assert r"\input" not in (sobol.path / "tables/parameters.tex").read_text()
    assert {path.stem for path in sobol.path.glob("figures/*")} <= set(figures.KINDS)


def test_a_failure_in_drawing_costs_nothing_and_fresh_spares_other_files(
    sobol, tmp_path, monkeypatch
):
    folder = shutil.copytree(sobol.path, tmp_path / "copy")
    (folder / "figures/map.png").write_text("mine")
    monkeypatch.setattr(figures, "lay_out", lambda panels: 1 / 0)
    with pytest.warns(StudyWarning, match="could not be drawn"):
        results = Study.from_dict(ishigami({"method": "sobol", "n": 64})).run(folder, fresh=True)
    assert results.trusted
    assert [path.name for path in folder.glob("figures/*")] == ["map.png"]
    monkeypatch.undo()
    assert main(["report", str(folder)]) == 0
    assert (folder / "figures/sobol.svg").exists()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
@pytest.mark.parametrize("size", ["1280,900", "390,800"])
def test_the_page_opens_with_no_error(sobol, tmp_path, size):
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-sync",
    ]
    flags += [
        "disable-component-update",
        "enable-logging=stderr",
        "dump-dom",
        f"window-size={size}",
    ]
    flags += [f"user-data-dir={tmp_path}", *["no-sandbox"] * (os.geteuid() == 0)]
    line = ["chromium", *(f"--{flag}" for flag in flags), (sobol.path / "report.html").as_uri()]
    shown = subprocess.run(line, capture_output=True, text=True, timeout=60)
    assert "<math" in shown.stdout
    # The page's policy forbids every request, so an attempt would show on the console.
    assert "CONSOLE" not in shown.stderr


def test_the_command_ends_with_a_report(tmp_path):
    assert main(["run", "biswas_map", "--out", str(tmp_path), "--quiet"]) == 0
    assert "R0 has a median" in (tmp_path / "report.html").read_text()


def test_the_numbers_drawn_for_samples_and_screening(tmp_path):
    latin = run(ishigami({"method": "lhs", "n": 500}), tmp_path / "a")
    ranked = pick(latin, "PRCC").sort_values(key=abs, ascending=False)
    np.testing.assert_allclose(plot(latin, "prcc").containers[0].datavalues, ranked)
    image = plot(latin, "density").images[0]
    assert image.get_array().sum() == pytest.approx(100)
    assert list(image.get_extent()[2:]) == [latin.runs().y.min(), latin.runs().y.max()]
    morris = run(ishigami({"method": "morris", "n": 20}), tmp_path / "b")
    point = [pick(morris, index)["x2"] for index in ("mu_star", "sigma")]
    np.testing.assert_allclose(lines(plot(morris, "morris"))["$x_{2}$"], [point])
    table = run(Study.load("biswas_table1").table, tmp_path / "c")
    bars = plot(table, "elasticities").containers[0].datavalues
    np.testing.assert_allclose(bars, [1, 1, -0.92, -0.85, -0.2, -0.03], atol=0.005)


def test_correlated_inputs_and_a_rule(tmp_path, capsys):
    table = study(
        {"y": "a > 0.6 and b < 0.1", "z": "a"},
        design={"method": "lhs", "n": 1500, "correlations": [["a", "c", 0.8]]},
        analysis={"methods": ["shapley", "given_data", "regional"], "where": "k > 1"},
        scenarios={HOSTILE: {"a": "0.9*a"}},
    )
    results = run(table, tmp_path, report=True)
    for kind, index in (("shapley", "shapley"), ("given_data", "S1"), ("regional", "KS")):
        # `where` could have tied k to the others, but it has no index.
        assert pick(results, index, column="note")["k"].startswith("cannot affect")
        values = pick(results, index).drop("k").sort_values(ascending=False)
        bars = plot(results, kind).containers[0]
        np.testing.assert_allclose(bars.datavalues, values)
        assert [bool(bar.get_hatch()) for bar in bars] == [x == "c" for x in values.index]
    runs = results.runs().query("scenario == 'baseline' and k > 1")
    x, percent = lines(plot(results, "yes_no"))["yes"][1:].T
    np.testing.assert_allclose(x, np.sort(runs.a[runs.y == 1]))
    assert percent[-1] == 100
    axes = plot(results, "rule")
    assert len(axes.collections[0].get_offsets()) == len(runs)
    np.testing.assert_allclose(axes.patches[0].get_bbox().extents, [0.6, 0, 1, 0.1], atol=0.002)
    rule = "in 100% of the sets with a > 0.6 and b < 0.1"
    page = (tmp_path / "report.html").read_text()
    for text in (escape(rule), "tied to inputs that are: c (", "Owen AB", "Spear RC"):
        assert text in page
    assert "<script" not in page
    assert "could not be drawn" not in page
    assert rule in (tmp_path / "tables/rules.csv").read_text()
    assert r"\input" not in (tmp_path / "tables/rules.tex").read_text()
    present(Folder(tmp_path), False, [], verbose=True)
    printed = capsys.readouterr().out
    assert rule in printed
    assert BY_ASSOCIATION in printed


def test_a_series_as_a_whole(tmp_path, capsys):
    results = run(decay("sobol"), tmp_path)
    total = pick(results, "ST_overall", "x_t").sort_values(ascending=False)
    drawn = plot(results, "overall").containers[1].datavalues
    np.testing.assert_allclose(drawn, total[total > 0])
    data = ReportData(*results._stored())
    sentence = f"x_t as a whole depends most on {total.index[0]} ({total.iloc[0]:.2f})"
    assert any(text.startswith(sentence) for text in findings(data))
    assert "Lamboni" in methods_paragraph(data)
    table = method_tables(data, 100)["Sobol indices of the whole series"]
    assert table["ST_overall"][0].startswith(f"{total.iloc[0]:.4f} [")
    present(Folder(tmp_path), False, [], verbose=True)
    printed = capsys.readouterr().out
    assert "Sobol indices, x_t at t = 2" in printed
    assert f"{total.iloc[0]:.4f}" in printed.split("Sobol indices of the whole series, x_t")[1]
