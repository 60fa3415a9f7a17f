"""Someone who does just what each error says."""

import re

from kernels.symbolic.expr import TIME
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.system import state_symbol
from sweep import InputError, Model


def hinted_lines(error):
    found = re.search(r"write ((?:\[|#|\S+ = |\"[^\"]+\" = ).*)", error.fix)
    assert found, f"no line in: {error}"
    return re.sub(" here, and .*", "", found[1]).split("  or  ")


def follow(path, text, load=Model.load, choice=0, most=1):
    """What is read once the hints have been followed. There must be one at least."""
    lines = text.split("\n")
    for hints in range(most + 1):
        path.write_text("\n".join(lines), "utf-8")
        try:
            found = load(path)
        except InputError as error:
            assert hints < most, error
            lines[error.location.line - 1] = hinted_lines(error)[choice]
            if removed := re.match(r"remove line (\d+)", error.fix):
                lines[int(removed[1]) - 1] = ""
        else:
            assert hints, "it was read without a word"
            break
    return found


def rates(model, t=0.0):
    """At the initial state."""
    point = model.point | {state_symbol(name): q.value for name, q in model.states.items()}
    values = evaluate(list(model.equations.values()), point | {TIME: t})
    return dict(zip(model.equations, values, strict=True))
