"""A model's sheet on standard output, as text or as LaTeX."""

from collections.abc import Iterator

from kernels.model import Model
from kernels.symbolic.latex_text import escape, portable
from sweep.report.console import heading, print_table, say, warn
from sweep.report.latex_files import latex_warnings
from sweep.report.latex_tables import fitted
from sweep.report.sheet import sheet


def _title(model: Model) -> str:
    return f"{model.name}: {model.title}" if model.title else model.name


def print_text(model: Model) -> None:
    sections = sheet(model)
    for line in filter(None, (_title(model), model.source)):
        say(line)
    if model.time_unit:
        say(f"Time unit: {model.time_unit}")
    for section in sections:
        if section.table:
            header, *rows = ([cell.text for cell in row] for row in section.table)
            print_table(section.title, header, rows)
        else:
            heading(section.title)
        for left, right in section.equations:
            first, *others = right.text.split("\n")
            say(f"  {left.text} = {first}")
            for line in others:
                say(" " * (len(left.text) + 5) + line)
        if section.remark:
            say(section.remark)


def _latex_lines(model: Model) -> Iterator[str]:
    yield f"% Needs amsmath and booktabs.\n\\section*{{{escape(_title(model))}}}"
    for section in sheet(model):
        yield f"\n\\subsection*{{{escape(section.title)}}}"
        if section.equations:
            lines = (f"  {left.latex} &= {right.latex}" for left, right in section.equations)
            yield from (r"\begin{align*}", " \\\\\n".join(lines), r"\end{align*}")
        if section.table:
            yield from fitted("tabular", section.table)
        if section.remark:
            yield "\n" + escape(section.remark)


def print_latex(model: Model) -> None:
    source, lacking = portable("\n".join(_latex_lines(model)))
    print(source)
    for text in latex_warnings(lacking):
        warn(text)
