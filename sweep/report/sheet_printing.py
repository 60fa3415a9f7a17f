"""A model's sheet on standard output, as text or as LaTeX."""

from kernels.model import Model
from kernels.symbolic.latex import escape
from sweep.report.cells import Cell
from sweep.report.console import heading, print_table, say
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
            say(f"  {left.text} = {right.text}")
        if section.remark:
            say(section.remark)


def _print_tabular(table: list[list[Cell]]) -> None:
    header, *rows = ("  " + " & ".join(cell.latex for cell in row) + r" \\" for row in table)
    print(rf"\begin{{tabular}}{{{'l' * len(table[0])}}}")
    print(r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", sep="\n")


def print_latex(model: Model) -> None:
    sections = sheet(model)
    print(f"% Needs amsmath and booktabs.\n\\section*{{{escape(_title(model))}}}")
    for section in sections:
        print(f"\n\\subsection*{{{escape(section.title)}}}")
        if section.equations:
            lines = (f"  {left.latex} &= {right.latex}" for left, right in section.equations)
            print(r"\begin{align*}", " \\\\\n".join(lines), r"\end{align*}", sep="\n")
        if section.table:
            _print_tabular(section.table)
        if section.remark:
            print("\n" + escape(section.remark))
