"""`sweep new`."""

import json
import os
import re
import tomllib
from argparse import Namespace
from pathlib import Path

from kernels.errors import InputError
from kernels.formats.model_file import built_in_models, find_model
from kernels.model import Model
from sweep.errors import RunError
from sweep.terminal import say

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
_STUDY = """\
# Which parameters drive the outputs? Run this with `sweep run`.
model = {model}
seed = 1

[vary]  # also uniform = [low, high], loguniform, normal = {{ mean = ..., sd = ... }}, ...
{ranges}

[design]
method = "sobol"  # or "lhs" for PRCC, "morris" for screening
n = 1024  # raise it later: only the new sets will run
{solver}
{outputs}
"""
_SOLVER = "\n[solver]\nt_end = 100  # in the model's unit of time\n"
_OUTPUTS = """\
[outputs]
R0 = "R0"
I_peak = "peak(I)"
peak_day = "peak_time(I)"
cases = "integral(incidence)\""""
_DEFAULT_OUTPUTS = """\
# With no [outputs], the study gives R0 (if there is one) and each state's final value.
# [outputs]
# highest = "peak({state})\""""


def _key(name: str) -> str:
    return name if name.isascii() else f'"{name}"'


def _study_text(model: Model, model_path: str, own: bool) -> str:
    ranges = [
        f"{_key(name)} = {{ relative = 0.2 }}  # within 20% of {q.value:g}"
        if q.value
        else f"# {_key(name)} = {{ uniform = [0, 1] }}  # it is 0, so it needs a range of its own"
        for name, q in model.parameters.items()
    ]
    if all(line.startswith("#") for line in ranges):
        ranges += [
            f"{_key(name)} = {{ relative = 0.2 }}" for name, q in model.states.items() if q.value
        ]
    if all(line.startswith("#") for line in ranges):
        ranges = [line.removeprefix("# ") for line in ranges]
    if model.states:
        outputs = _OUTPUTS if own else _DEFAULT_OUTPUTS.format(state=next(iter(model.states)))
    else:
        outputs = "\n".join(
            ["[outputs]", *(f'{_key(name)} = "{name}"' for name in model.definitions)]
        )
    path = json.dumps(model_path, ensure_ascii=False)
    return _STUDY.format(
        model=path, ranges="\n".join(ranges), solver=_SOLVER * bool(model.states), outputs=outputs
    )


def execute(options: Namespace) -> bool:
    base = Path(options.name.removesuffix(".toml"))
    if not re.fullmatch(r"\w[\w. -]*", base.name):
        raise InputError(f"'{options.name}' cannot name a study", "use letters, digits, - and _")
    study, copy = (base.with_name(f"{base.name}{end}.toml") for end in ("", "_model"))
    if options.origin and options.origin not in built_in_models():
        # The user's own file stays the one source of the model.
        model, files = Model.load(options.origin), {}
        path = Path(os.path.relpath(options.origin, study.parent)).as_posix()
    else:
        text = find_model(options.origin, Path()).read_text("utf-8") if options.origin else _MODEL
        model, files, path = Model.from_dict(tomllib.loads(text)), {copy: text}, copy.name
    files[study] = _study_text(model, path, own=not options.origin)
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
