"""A report is drawn when it would differ, and only then."""

import os
import shutil
import warnings

import pytest

from sweep import Study, StudyWarning
from sweep.cli import main
from sweep.report import drawing_process, figures, page
from tests.sweep.test_startup import modules_after

STUDY = """\
title = "First"
[model.parameters]
a = { value = 1, label = "rate", unit = "1/day" }
b = 2
[vary]
all = { relative = 0.5 }
[design]
method = "sobol"
n = 8
[outputs]
y = "a*b"
"""


def run_text(text, folder, **options):
    file = folder.parent / "study.toml"
    file.write_text(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        return Study.load(file).run(folder, **options)


def age(folder):
    os.utime(folder / "report.html", (0, 0))


def was_drawn(folder):
    return (folder / "report.html").stat().st_mtime > 0


def report_of(folder):
    return {p.name: p.read_bytes() for p in [*folder.glob("*.html"), *folder.glob("[ft]*/*")]}


@pytest.fixture(scope="module", autouse=True)
def one_figure():
    """The others would only take time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "KINDS", {"sobol": figures.KINDS["sobol"]})
        yield


@pytest.fixture(scope="module")
def original(tmp_path_factory, one_figure):
    folder = run_text(STUDY, tmp_path_factory.mktemp("redrawing") / "out").path
    age(folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.parent, tmp_path / "copy") / "out"


def run_command(folder, *flags):
    return main(["run", str(folder.parent / "study.toml"), "--out", str(folder), "--quiet", *flags])


def test_nothing_is_drawn_or_started_for_an_unchanged_study(folder, original, monkeypatch):
    monkeypatch.delattr(drawing_process.DrawingProcess, "start")
    assert run_command(folder) == 0
    assert main(["analyze", str(folder), "--quiet"]) == 0
    assert run_command(folder, "--no-report") == 0
    run_text(STUDY, folder)
    assert not was_drawn(folder)
    assert report_of(folder) == report_of(original)
    assert main(["report", str(folder)]) == 0
    assert was_drawn(folder)


def test_matplotlib_is_not_imported_for_an_unchanged_study(folder):
    statement = (
        "_, study, out = sys.argv; sweep.Study.load(study).run(out); "
        "assert sweep.cli.main(['run', study, '--out', out]) == 0; "
        "assert sweep.cli.main(['analyze', out]) == 0"
    )
    assert "matplotlib" not in modules_after(statement, folder.parent / "study.toml", folder)
    assert not was_drawn(folder)


@pytest.mark.parametrize(
    ("old", "new", "shown"),
    [
        ("n = 8", "n = 16", "n = 16"),
        ("[outputs]", '[analysis]\nmethods = ["pawn"]\n[outputs]', "PAWN"),
        ("First", "Second", "Second"),
        ("rate", "speed", "speed"),
        ("1/day", "1/week", "1/week"),
    ],
)
def test_a_change_is_drawn_or_else_removes_the_report(folder, old, new, shown):
    other = shutil.copytree(folder, folder.with_name("other"))
    assert shown not in (folder / "report.html").read_text()
    run_text(STUDY.replace(old, new), folder)
    assert shown in (folder / "report.html").read_text()
    run_text(STUDY.replace(old, new), other, report=False)
    assert not report_of(other)


def test_analyze_draws_for_other_settings_once(folder):
    for drawn in (True, False):
        assert main(["analyze", str(folder), "--quiet", "--methods", "prcc"]) == 0
        assert was_drawn(folder) == drawn
        age(folder)


def test_the_command_draws_a_change_that_needs_no_solving(folder):
    (folder.parent / "study.toml").write_text(STUDY.replace("First", "Second"))
    assert run_command(folder) == 0
    assert "Second" in (folder / "report.html").read_text()
    age(folder)
    assert run_command(folder) == 0
    assert not was_drawn(folder)


def test_another_version_draws_again(folder, monkeypatch):
    monkeypatch.setattr("sweep.storage.report_stamp.__version__", "99")
    run_text(STUDY, folder)
    assert was_drawn(folder)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("report.html", None),
        ("figures/sobol.png", None),
        ("tables/indices.csv", "edited"),
        ("runs/part-0000000.parquet", None),
        # As in a folder of a version that stamped no report.
        ("chunks/report.sha256", None),
    ],
)
def test_a_missing_or_edited_file_draws_again(folder, original, name, text):
    (folder / name).unlink()
    if text:
        (folder / name).write_text(text)
    run_text(STUDY, folder)
    assert was_drawn(folder)
    assert report_of(folder) == report_of(original)


@pytest.mark.parametrize(("module", "name"), [(figures, "lay_out"), (page, "render")])
def test_a_failure_in_drawing_is_tried_again(folder, original, monkeypatch, module, name):
    with monkeypatch.context() as patch:
        patch.setattr(module, name, lambda *_: 1 / 0)
        run_text(STUDY, folder, fresh=True)
    assert "sobol.png" not in report_of(folder)
    run_text(STUDY, folder)
    assert report_of(folder) == report_of(original)


def test_a_report_of_results_that_changed_meanwhile_is_not_written(folder, monkeypatch, capsys):
    def render(*_):
        run_text(STUDY.replace("First", "Second"), folder, report=False)
        return "First"

    monkeypatch.setattr(page, "render", render)
    assert main(["report", str(folder)]) == 1
    assert "changed the results" in capsys.readouterr().err
    assert not report_of(folder)
