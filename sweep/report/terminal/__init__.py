"""A finished study's results on the terminal: one screen of them, or every table."""

from kernels.errors import printable
from sweep.report.console import console_width, paragraph, screen_width, table_lines, warn
from sweep.report.terminal.alike import grouped
from sweep.report.terminal.branches import branch_lines
from sweep.report.terminal.overview import overview
from sweep.report.terminal.stored import Stored
from sweep.report.terminal.tables import all_tables
from sweep.storage.folder import Folder

_LINES = 45
# Doubts that take more lines are grouped. However many they take, the findings keep a few.
_MOST_DOUBT_LINES, _FEWEST_LINES = 10, 16


def _contents(folder: Folder, sets: int, width: int) -> list[str]:
    shown = (p for p in folder.path.iterdir() if p.name[0] != "." and p != folder.chunks)
    names = ", ".join(sorted(f"{p.name}/" if p.is_dir() else p.name for p in shown))
    # The path is never broken, so that it can be copied.
    count = "1 set is" if sets == 1 else f"{sets:,} sets are"
    place = printable(f"{count} in {folder.path}:")
    if len(lines := paragraph(f"{place} {names}", width)) == 1:
        return ["", *lines]
    return ["", place, *(f"  {line.lstrip()}" for line in paragraph(names, width - 2))]


def _height(doubts: list[tuple[str, str]], width: int) -> int:
    return sum(len(paragraph(f"{label}: {text}", width)) for label, text in doubts)


def _doubts(stored: Stored, failures: list[str], group: bool) -> list[tuple[str, str]]:
    """Each with its label. The gravest come last, next to the prompt."""
    verdicts = stored.verdicts
    kinds = {"warning": verdicts.warnings + failures, "not trusted": verdicts.problems}
    return [
        (label, text)
        for label, texts in kinds.items()
        for text in (grouped(texts, stored.names, stored.scenarios) if group else texts)
    ]


def _screen(stored: Stored, height: int, width: int) -> list[str]:
    lines: list[str] = []
    for table in all_tables(stored):
        lines += table_lines(table, width)
        # The first table needs no empty line above it.
        if len(lines[1:]) > height:
            return overview(stored, height, width)
    return lines[1:]


def present(folder: Folder, quiet: bool, failures: list[str], verbose: bool = False) -> None:
    """`failures` are the report's warnings."""
    stored = Stored(folder)
    width = console_width() if verbose else screen_width()
    doubts = _doubts(stored, failures, group=False)
    if not verbose and _height(doubts, width) > _MOST_DOUBT_LINES:
        doubts = _doubts(stored, failures, group=True)
    if not quiet:
        contents = _contents(folder, stored.manifest.sets, width)
        height = max(_LINES - len(contents) - _height(doubts, width), _FEWEST_LINES)
        if stored.manifest.study.get("design", {}).get("method") == "continuation":
            lines = branch_lines(folder, stored, None if verbose else height, width)
        elif verbose:
            lines = [line for table in all_tables(stored) for line in table_lines(table, width)]
        else:
            lines = _screen(stored, height, width)
        print(*lines, *contents, sep="\n", flush=True)
    for label, text in doubts:
        warn(text, label)
