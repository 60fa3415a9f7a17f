"""One set at a time, as in someone's own fitting loop."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.timing import seconds, show
from sweep import Model

_NAMES, _CALLS = ["beta", "gamma"], 200
_OUTPUTS = {
    "R0": {"R0": "R0"},
    "a final value": {"I_end": "final(I)"},
    "a series of 50 and R0": {"I_t": "series(I, 50)", "R0": "R0"},
    "an elasticity": {"e": "elasticity(final(I), beta)"},
}


def _repeat(call: Callable[[], object]) -> None:
    for _ in range(_CALLS):
        call()


def main() -> None:
    model = Model.load("seir")
    values = np.array([model.values[name] for name in _NAMES])
    frame = pd.DataFrame([values], columns=_NAMES)
    for label, outputs in _OUTPUTS.items():
        calls = (
            partial(model.evaluate, frame, outputs, t_end=100),
            partial(model.prepare(_NAMES, outputs, t_end=100), values),
        )
        whole, prepared = np.array(seconds(*(partial(_repeat, x) for x in calls))) / _CALLS * 1e6
        show(f"{label}: µs a call, evaluate and prepared", f"{whole:.0f}, {prepared:.1f}")
        show("  speed-up", f"{whole / prepared:.0f}x", "20x")
