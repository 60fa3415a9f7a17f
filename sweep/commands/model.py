"""`sweep model`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from kernels.errors import InputError
from kernels.formats.model_file import find_model, is_sbml
from kernels.model import Model
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import default_outputs, read_outputs
from kernels.solver import Solver
from kernels.text.entry import Entry
from sweep.plan.bundled import find_study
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


def _load(name: str) -> Model:
    """A model, or the model of a study with all that the study adds and sets."""
    try:
        path = find_model(name, Path())
    except InputError as no_model:
        try:
            path = find_study(name)
        except InputError:
            raise no_model from None
    if is_sbml(path) or not Entry.read(path)["model"]:
        return Model.load(path)
    from sweep.plan.reader import load_plan

    return load_plan(str(path)).model


def execute(options: Namespace) -> bool:
    model = _load(options.model)
    for text in model.warnings:
        warn(text)
    if options.source:
        _print_source(model)
    elif options.latex:
        print_latex(model)
    else:
        print_text(model)
    return True
