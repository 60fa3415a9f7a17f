"""`sweep model`."""

from argparse import Namespace
from dataclasses import replace

from kernels.model import Model
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import default_outputs, read_outputs
from kernels.solver import Solver
from kernels.text.entry import Entry
from sweep.report.console import warn
from sweep.report.sheet_printing import print_latex, print_text


def _print_source(model: Model) -> None:
    texts = default_outputs(model, timed=True)
    texts = texts or {f"{name}_value": name for name in model.definitions or model.parameters}
    # No time is compiled in but the start, so any will do.
    solver = Solver(1.0, "rk4", 0.1, start_date="2000-01-01")
    inputs = {name: replace(curve, holds=True) for name, curve in model.inputs.items()}
    outputs = read_outputs(Entry.of(texts, "outputs"), replace(model, inputs=inputs), solver)
    kernels = Evaluator(outputs.columns).kernels(solver)
    print("\n\n".join(kernel.source for kernel in sorted(kernels, key=lambda k: -len(k.source))))


def execute(options: Namespace) -> bool:
    model = Model.load(options.model)
    for text in model.warnings:
        warn(text)
    if options.source:
        _print_source(model)
    elif options.latex:
        print_latex(model)
    else:
        print_text(model)
    return True
