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


def _ranges(model: Model) -> list[str]:
    """The lines of [vary], of which at least one must be more than a comment."""
    if any(quantity.value for quantity in model.parameters.values()):
        states = []
    else:
        states = [name for name, quantity in model.states.items() if quantity.value]
    vary_zeros = not any(model.values.values())
    lines = []
    for name, quantity in model.parameters.items():
        if quantity.value:
            lines.append(f"{_key(name)} = {{ relative = 0.2 }}  # within 20% of {quantity.value:g}")
            continue
        line = f"{_key(name)} = {{ uniform = [0, 1] }}  # it is 0, so it needs a range of its own"
        lines.append(line if vary_zeros else f"# {line}")
    return lines + [f"{_key(name)} = {{ relative = 0.2 }}" for name in states]


def _outputs(model: Model, is_template: bool) -> str:
    if is_template:
        return _OUTPUTS
    if model.states:
        return _DEFAULT_OUTPUTS.format(state=next(iter(model.states)))
    return "\n".join(["[outputs]", *(f'{_key(name)} = "{name}"' for name in model.definitions)])


def _study_text(model: Model, model_path: str, is_template: bool) -> str:
    return _STUDY.format(
        model=json.dumps(model_path, ensure_ascii=False),
        ranges="\n".join(_ranges(model)),
        solver=_SOLVER if model.states else "",
        outputs=_outputs(model, is_template),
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
    files[study] = _study_text(model, path, is_template=not options.origin)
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
