"""`sweep model`."""

from argparse import Namespace

from kernels.model import Model
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import default_outputs, read_outputs
from kernels.solver import Solver
from kernels.symbolic.latex import escape
from kernels.text.entry import Entry
from sweep.model_sheet import Section, sheet
from sweep.terminal import heading, print_table, say


def _print_source(model: Model) -> None:
    texts = default_outputs(model, timed=True)
    texts = texts or {f"{name}_value": name for name in model.definitions or model.parameters}
    outputs = read_outputs(Entry.of(texts, "outputs"), model, 1.0)
    kernels = Evaluator(outputs.columns).kernels(Solver(1.0, "rk4", 0.1))
    print("\n\n".join(kernel.source for kernel in sorted(kernels, key=lambda k: -len(k.source))))


def _print_text(section: Section) -> None:
    if section.table:
        header, *rows = ([cell.text for cell in row] for row in section.table)
        print_table(section.title, header, rows)
    else:
        heading(section.title)
    for left, right in section.equations:
        say(f"  {left.text} = {right.text}")
    if section.remark:
        say(section.remark)


def _print_latex(section: Section) -> None:
    print(f"\n\\subsection*{{{escape(section.title)}}}")
    if section.equations:
        lines = (f"  {left.latex} &= {right.latex}" for left, right in section.equations)
        print("\\begin{align*}", " \\\\\n".join(lines), "\\end{align*}", sep="\n")
    if section.table:
        header, *rows = (
            "  " + " & ".join(cell.latex for cell in row) + " \\\\" for row in section.table
        )
        opening = f"\\begin{{tabular}}{{{'l' * len(section.table[0])}}}"
        print(
            opening,
            "\\toprule",
            header,
            "\\midrule",
            *rows,
            "\\bottomrule",
            "\\end{tabular}",
            sep="\n",
        )
    if section.remark:
        print("\n" + escape(section.remark))


def execute(options: Namespace) -> bool:
    model = Model.load(options.model)
    if options.source:
        _print_source(model)
        return True
    sections = [x for x in sheet(model) if x.equations or x.table or x.remark]
    title = model.name + f": {model.title}" * bool(model.title)
    if options.latex:
        print(f"% Needs amsmath and booktabs.\n\\section*{{{escape(title)}}}")
    else:
        for line in filter(
            None, (title, model.source, f"Time unit: {model.time_unit}" * bool(model.time_unit))
        ):
            say(line)
    for section in sections:
        (_print_latex if options.latex else _print_text)(section)
    return True
