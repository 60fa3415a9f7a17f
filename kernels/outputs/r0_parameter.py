"""A parameter named R0, in a model that has a reproduction number too."""

import numpy as np

from kernels.errors import InputError, listed
from kernels.formats.equations import Equations
from kernels.probes.eigenvalue import evaluate_uncompiled
from kernels.symbolic.expr import symbols
from kernels.symbolic.numeric import near
from kernels.symbolic.system import input_symbol

_R0 = input_symbol("R0")


def _started(model: Equations) -> list[str]:
    """The states whose initial value the model file writes with R0, even if it was set since."""
    initial = model.epidemic.written.initial if model.epidemic else ()
    return [name for name, x in zip(model.states, initial, strict=False) if _R0 in symbols([x])]


def only_starts(model: Equations) -> bool:
    """Whether the parameter is only an initial value, as the number recovered at the start is."""
    if "R0" not in model.parameters:
        return False
    return bool(_started(model)) and _R0 not in symbols(model.system.rates)


def refusal(model: Equations) -> InputError:
    return InputError(
        f"'R0' could be the reproduction number, or the parameter R0, which only sets the initial "
        f"value of {listed(_started(model))}",
        "write reproduction_number() for the one; for the other, rename the parameter, as to "
        "R_start, and write that",
    )


def difference_warnings(model: Equations) -> list[str]:
    assert model.epidemic
    try:
        r0 = model.epidemic.r0
    except InputError:
        return []
    # The first set has the model's values, and the others are near them.
    sets = {x: np.append(model.point[x], y) for x, y in near(model.point, zero=0).items()}
    own, derived = evaluate_uncompiled([_R0, r0], sets)
    differ = np.abs(own - derived) > 1e-6 * np.abs(derived)
    if not differ.any():
        return []
    found = f"{derived[0]:.7g}" if differ[0] else "that too, but not once other values change"
    return [
        f"In the outputs R0 is the parameter, {own[0]:.7g}. The reproduction number is {found}; "
        "write reproduction_number() for it."
    ]
