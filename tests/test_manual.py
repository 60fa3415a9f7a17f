"""Each page's examples, in order, in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

from sweep.cli import main
from tests.helpers import ROOT

PAGES = (
    "tutorial models studies methods results reports equilibria bifurcations interventions tables"
)
BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", PAGES.split())
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = BLOCK.findall((ROOT / "docs" / f"{page}.md").read_text("utf-8"))
    assert blocks
    for name, language, text in blocks:
        if language in ("toml", "csv"):
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            for line in text.splitlines():
                assert main(shlex.split(line)[1:]) == 0, line


def test_the_readme_shows_what_its_study_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = {
        kind: (name, x) for name, kind, x in BLOCK.findall((ROOT / "README.md").read_text("utf-8"))
    }
    (name, study), (_, shown) = blocks["toml"], blocks["text"]
    assert len(study.splitlines()) == 10
    Path(name).write_text(study)
    assert main(["run", name]) == 0
    printed = capsys.readouterr().out.replace(str(Path.cwd()), "/home/you")

    def words(text):
        # The solver's worst error, and its run, are a matter of the processor's rounding.
        return re.sub(r"\d\.\de-\d\d +\d+\n", "", text).split()

    assert words(printed) == words(shown)


def test_a_new_study_runs_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "flu"]) == 0
    assert main(["run", "flu.toml", "--no-report"]) == 0


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
                assert anchor in {re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in titles}
