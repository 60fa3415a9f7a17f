"""`sweep new`."""

import os
import re
import tomllib
from argparse import Namespace
from pathlib import Path

from kernels.errors import InputError
from kernels.formats.model_file import built_in_models, find_model
from kernels.model import Model
from sweep.commands.starter.imported import sbml_study_text
from sweep.commands.starter.study import study_text
from sweep.errors import RunError
from sweep.report.console import say

_MODEL = """\
# An SIR epidemic to start from. Replace the states, parameters and flows with your own.
time_unit = "day"

[states]  # initial values: numbers, or expressions of parameters
S = "N - 10"
I = 10
R = 0

[parameters]
N = { value = 1e5, label = "population" }
beta = { value = 0.4, label = "contact rate", unit = "1/day" }
gamma = { value = 0.1, label = "recovery rate", unit = "1/day" }

[definitions]  # named parts, in any order
incidence = "beta*S*I/N"

[flows]  # "-> S" is an inflow and "I ->" an outflow; or write d(state)/dt under [equations]
"S -> I" = "incidence"
"I -> R" = "gamma*I"

[epidemic]  # gives R0
infected = ["I"]
disease_free = { S = "N" }
"""
_OUTPUTS = """\
[outputs]
R0 = "R0"
I_peak = "peak(I)"
peak_day = "peak_time(I)"
cases = "integral(incidence)\""""


def execute(options: Namespace) -> bool:
    base = Path(options.name.removesuffix(".toml"))
    if not re.fullmatch(r"\w[\w. -]*", base.name):
        raise InputError(f"'{options.name}' cannot name a study", "use letters, digits, - and _")
    study, copy = (base.with_name(f"{base.name}{end}.toml") for end in ("", "_model"))
    if options.origin and options.origin not in built_in_models():
        # The user's own file stays the one source of the model.
        origin = find_model(options.origin, Path())
        path = Path(os.path.relpath(origin, study.parent)).as_posix()
        if origin.suffix.lower() in (".xml", ".sbml"):
            files = {study: sbml_study_text(origin, path)}
        else:
            files = {study: study_text(Model.load(origin), path)}
    else:
        text = find_model(options.origin, Path()).read_text("utf-8") if options.origin else _MODEL
        model, outputs = Model.from_dict(tomllib.loads(text)), "" if options.origin else _OUTPUTS
        files = {copy: text, study: study_text(model, copy.name, outputs)}
    for file in files:
        if os.path.lexists(file):
            raise InputError(f"{file} exists already", "choose another name")
    try:
        study.parent.mkdir(parents=True, exist_ok=True)
        for file, text in files.items():
            file.write_text(text, "utf-8")
            say(f"wrote {file}")
    except OSError as error:
        raise RunError(f"cannot write {error.filename}: {error.strerror}") from None
    say(f"next: sweep run {study}")
    return True
