"""The text of a study to start from."""

import json
from collections.abc import Mapping

from kernels.errors import listed, printable, shorten
from kernels.formats.equations import Equations
from kernels.outputs.language import RESERVED
from kernels.symbolic.expr import COMPARISONS, TIME, Expr, substitute, walk
from kernels.symbolic.numeric import evaluate
from sweep.commands.starter import roles

_STUDY = """\
# Which parameters drive the outputs? Run this with `sweep run`.
model = {model}
seed = 1
{epidemic}
[vary]  # also uniform = [low, high], loguniform, normal = {{ mean = ..., sd = ... }}, ...
{ranges}

[design]
method = "sobol"  # or "lhs" for PRCC, "morris" for screening
n = 1024  # raise it later: only the new sets will run

[analysis]
estimator = "surrogate"  # the same indices from far fewer runs; only for "sobol"
{solver}
{outputs}
"""
_SOLVER = "\n[solver]\nt_end = {t_end:g}  # in the model's unit of time\n"
_DEFAULT_OUTPUTS = """\
# With no [outputs], the study gives R0 (if there is one) and each state's final value.
# [outputs]
# highest = "peak({state})\""""
_T_END, _SPREAD = 100, 0.2


def _key(name: str) -> str:
    return name if name.isascii() else f'"{name}"'


def _range(model: Equations, name: str, is_share: bool) -> str:
    quantity = {**model.parameters, **model.states}[name]
    value, label = quantity.value, printable(shorten(" ".join(quantity.label.split())))
    text, note = f"relative = {_SPREAD}", f"within {_SPREAD:.0%} of {value:g}"
    if not value:
        text, note = "uniform = [0, 1]", "it is 0, so it needs a range of its own"
    elif is_share and value * (1 + _SPREAD) > 1:
        text, note = f"uniform = [{value * (1 - _SPREAD):g}, 1]", f"a share, of {value:g}"
    if name in model.changing:
        note += ", until an event sets it"
    return f"{_key(name)} = {{ {text} }}  # {f'{label}: ' if label else ''}{note}"


def _ranges(model: Equations, kept: Mapping[str, str]) -> list[str]:
    """The lines of [vary], of which at least one must be more than a comment."""
    kept = {**dict.fromkeys(RESERVED, "named as a column of the results"), **kept}
    free = [name for name in model.parameters if name not in kept]
    values, shares = model.values, roles.shares(model)
    varied = (
        [name for name in free if values[name]]
        or [name for name in model.states if values[name] and name not in kept]
        or free
        or [*model.parameters, *model.states][:1]
    )
    lines = [_range(model, name, name in shares) for name in varied]
    lines += [f"# {_range(model, name, False)}" for name in free if name not in varied]
    left: dict[str, list[str]] = {}
    for name in model.parameters:
        if name in kept and name not in varied:
            left.setdefault(kept[name], []).append(name)
    return lines + [f"# Not varied ({reason}): {listed(names)}" for reason, names in left.items()]


def at_start(model: Equations, value: Expr) -> float:
    system = model.system
    start = dict(zip(system.states, system.initial, strict=True))
    return float(evaluate(substitute([value], start), {**model.point, TIME: 0.0})[0])


def _t_end(model: Equations) -> float:
    """Long enough to see what the events at fixed times do."""
    tests = (x for x in walk(e.trigger for e in model.events) if x.op in COMPARISONS)
    times = [x.args[x.args[0] is TIME] for x in tests if TIME in x.args]
    times += [time for x in model.events if x.schedule for time in x.schedule.times]
    known = (x for x in times if all(y in model.point for y in walk([x]) if y.op == "symbol"))
    # A time that is far beyond the others' scale is a way to say never.
    late = [t for x in known if _T_END <= (t := at_start(model, x)) < 1e6]
    return float(f"{1.5 * max(late):.2g}") if late else _T_END


def study_text(
    model: Equations,
    path: str,
    outputs: str = "",
    known: Mapping[str, str] = {},
    epidemic: str = "",
) -> str:
    """`known` has the reasons that the model's file gives for leaving parameters alone."""
    if not outputs and model.states:
        outputs = _DEFAULT_OUTPUTS.format(state=next(iter(model.states)))
    return _STUDY.format(
        model=json.dumps(path, ensure_ascii=False),
        epidemic=epidemic,
        ranges="\n".join(_ranges(model, roles.reasons_to_keep(model, known))),
        solver=_SOLVER.format(t_end=_t_end(model)) if model.states else "",
        outputs=outputs or outputs_text({name: name for name in model.definitions}),
    )


def outputs_text(outputs: Mapping[str, str]) -> str:
    return "\n".join(["[outputs]", *(f'{_key(name)} = "{x}"' for name, x in outputs.items())])
