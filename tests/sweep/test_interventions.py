"""Studies with events and inputs, from the file to the report.

All share one model, whose solution is known: x grows at the rate u = 1 + t/5, `dose` adds to it,
and `alarm` notes when it passes a limit.
"""

import shutil
import tomllib
from pathlib import Path

import pytest
from distributed import Client
from scipy.optimize import brentq

from sweep import Model, Results, Study, StudyWarning
from sweep.cli import main
from sweep.execution.task import Job
from sweep.plan.bundled import bundled_studies
from sweep.plan.chunks import Layout
from sweep.report.sheet import sheet
from tests.helpers import ROOT, run
from tests.sweep.test_report import plot
from tests.test_manual import BLOCK

LABEL = r"<i>$\bad{$ 5%"
MODEL = f"""\
states = {{ x = 0 }}
parameters = {{ u = 0, t0 = 2, size = 1, limit = 8, seen = 0 }}
equations = {{ x = "u" }}
[events.dose]
at = "t0"
every = 5
set = {{ x = "x + size" }}
label = '{LABEL}'
[events.alarm]
when = "x > limit"
set = {{ seen = "t" }}
"""
STUDY = """\
model = "model.toml"
[inputs]
u = { file = "u.csv", column = "rate" }
[vary]
size = { uniform = [0.5, 1.5] }
limit = { uniform = [7, 9] }
[design]
method = "lhs"
n = 64
[analysis]
methods = []
[solver]
start_date = 2020-03-01
t_end = 10
[outputs]
x_end = "final(x)"
alarmed = "final(seen)"
x_t = "series(x, 3)"
[scenarios]
later = { t0 = "t0 + 4" }
larger = { size = "2*size" }
lower = { limit = "limit/2" }
"""
DATA = "date,rate,other\n2020-03-01,1,0\n2020-03-06,2,0\n2020-03-11,3,0\n"


def exact(t0, size, limit):
    """x at the end, and when it passes the limit."""

    def x(t):
        return t + t * t / 10 + size * sum(time <= t for time in (t0, t0 + 5))

    return x(10), brentq(lambda t: x(t) - limit, 0, 10, xtol=1e-12)


def sweep_run(*options):
    return main(["run", "study.toml", "--out", "out", "--quiet", "--no-report", *options])


def stored(folder):
    files = [*folder.glob("runs/*"), *folder.glob("**/*[a-z].parquet")]
    return {file.relative_to(folder): file.read_bytes() for file in files}


def marks(axes):
    found = [line for line in axes.lines if line.get_gid() == "event"]
    return [(line.get_label(), pytest.approx(list(line.get_xdata()))) for line in found]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("interventions")
    for name, text in {"model.toml": MODEL, "study.toml": STUDY, "u.csv": DATA}.items():
        (folder / name).write_text(text)
    Study.load(folder / "study.toml").run(folder / "out", report=False)
    return folder


@pytest.fixture
def results(finished, tmp_path, monkeypatch):
    """Of a copy, which is the working folder."""
    monkeypatch.chdir(shutil.copytree(finished, tmp_path / "copy"))
    return Results.open("out")


def test_scenarios_change_an_events_time_size_and_threshold(results):
    changes = {"baseline": (2, 1, 1), "later": (6, 1, 1), "larger": (2, 2, 1), "lower": (2, 1, 0.5)}
    for row in results.runs().itertuples():
        t0, size, limit = changes[row.scenario]
        expected = exact(t0, size * row.size, limit * row.limit)
        assert (row.x_end, row.alarmed) == pytest.approx(expected, rel=1e-6)


def test_each_scenarios_events_are_marked(results):
    axes = plot(results, "trajectories")
    alarms = [exact(*values)[1] for values in [(2, 1, 8), (6, 1, 8), (2, 2, 8), (2, 1, 4)]]
    doses = [(LABEL, times) for times in ([2, 7], [6], [2, 7], [2, 7])]
    assert marks(axes) == doses + [("alarm", [time]) for time in alarms]
    *_, dose, alarm, note = (text.get_text() for text in axes.get_legend().get_texts())
    assert (dose, alarm) == (LABEL.replace("$", r"\$"), "alarm")
    assert "model's values" in note


def test_each_curve_of_a_grid_has_its_own_marks(results):
    table = tomllib.loads(STUDY) | {"design": {"method": "grid"}, "scenarios": {}}
    axes = plot(run(table | {"vary": {"t0": {"values": [0, 6, 11]}}}, "grid"), "curves")
    assert marks(axes)[:3] == [(LABEL, [0, 5, 10]), (LABEL, [6]), (LABEL, [])]
    crowded = run(
        table
        | {"vary": {"t0": {"values": [2]}}, "solver": {"t_end": 600}}
        | {"inputs": {"u": {"times": [0, 10], "values": [1, 3]}}},
        "crowded",
    )
    assert "too many" in plot(crowded, "curves").get_legend().get_texts()[1].get_text()


def test_the_folder_is_resumed_and_reported_without_the_file(results):
    before = stored(results.path)
    Path("u.csv").unlink()
    Path("out/runs/part-0000000.parquet").unlink()
    with pytest.warns(StudyWarning, match="u.csv is not there"):
        assert sweep_run() == 0
        assert Study.load("study.toml", results="out").model.inputs["u"].values == (1, 2, 3)
    assert stored(results.path) == before
    # Other data than the kept ones cannot be had, and --fresh would destroy the only copy.
    assert sweep_run("--fresh") == 2
    Path("study.toml").write_text(STUDY.replace('"rate"', '"other"'))
    assert sweep_run() == 2

    assert main(["report", "out"]) == 0
    page = Path("out/report.html").read_text("utf-8")
    for shown in ("u.csv", "at t0, every 5", "when x &gt; limit", "&lt;i&gt;", "replaced over"):
        assert shown in page
    assert "<i>" not in page and "could not be drawn" not in page


def test_a_changed_file_is_a_changed_study(results, capsys):
    Path("u.csv").write_text("# saved again\n" + DATA.replace(",", ";"))
    assert sweep_run() == 0
    Path("u.csv").write_text(DATA.replace(",2,", ",2.5,"))
    assert sweep_run() == 2
    assert "inputs.u.values was [1, 2, 3] and is now [1, 2.5, 3]" in capsys.readouterr().err


def test_the_same_bits_on_any_threads_and_workers(results, monkeypatch):
    table = tomllib.loads(STUDY)
    table["design"]["n"] = 1500
    assert len(Layout(Study.from_dict(table), 1500).chunks) > 1
    expected = stored(run(table, "one", workers=1).path)
    assert stored(run(table, "two", workers=2).path) == expected
    # As in processes of their own, the workers have only the folder to go by.
    monkeypatch.setattr(Job, "share", lambda job, plan: plan)
    options = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=2, processes=False, set_as_default=False, **options) as client:
        assert stored(run(table, "cluster", client=client).path) == expected


def test_the_sheet_shows_events_and_inputs(results, capsys):
    Path("model.toml").write_text(MODEL + '[inputs]\nu = { file = "u.csv", column = "rate" }')
    assert main(["model", "model.toml"]) == 0
    text = capsys.readouterr().out
    for shown in ("2020-03-06", "at t0, every 5", "x = x + size", LABEL, "then set by alarm"):
        assert shown in text
    assert "a model with events has none" in text
    assert main(["model", "model.toml", "--latex"]) == 0
    typeset = capsys.readouterr().out
    assert r"at $t_{0}$, every $5$" in typeset and r"\bad" not in typeset


def test_the_sheet_has_the_periodic_r0():
    # The manual's model, whose kernel is compiled anyway.
    (_, _, text), *_ = BLOCK.findall((ROOT / "docs/interventions.md").read_text("utf-8"))
    model = Model.from_dict(tomllib.loads(text)).with_values({"p": 0.5312867})
    sections = {section.title: section for section in sheet(model)}
    ((_, r0),) = sections["Periodic reproduction number"].equations
    assert float(r0.text) == pytest.approx(1, abs=1e-6)
    rows = sections["Normalized forward sensitivity indices of R0"].table
    assert {row[0].text: row[2].text for row in rows}["beta"] == "1"


def test_a_bundled_file_says_that_it_is_synthetic():
    folder = bundled_studies()["contacts_from_file"].parent
    assert all("Synthetic" in file.read_text().partition("\n")[0] for file in folder.glob("*.csv"))
