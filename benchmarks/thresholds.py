"""`critical`, `backward` and `fold`, on one core."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq, fsolve

from benchmarks.problems import BISWAS
from benchmarks.timing import one_core, seconds, show
from sweep import Study

_NAMES = ["A", "d", "epsilon", "gamma", "r", "alpha"]


def _fold_by_scipy(
    A: float, d: float, epsilon: float, gamma: float, r: float, alpha: float
) -> float:
    """Step along the branch in I until beta rises, and find where its tangent is level.

    It is given the critical value, the Jacobian, and that R and the root I = 0 can be left out.
    """
    leaving = d + epsilon + gamma

    def rates(y: np.ndarray, I: float) -> list[float]:
        S, beta = y.tolist()
        return [A - beta * S * I - d * S, beta * S - leaving - r / (1 + alpha * I)]

    def jacobian(y: np.ndarray, I: float) -> list[list[float]]:
        S, beta = y.tolist()
        return [[-beta * I - d, -S * I], [beta, S]]

    point = np.array([A / d, d * (leaving + r) / A])

    def slope(I: float) -> float:
        point[:] = fsolve(rates, point, (I,), jacobian, full_output=True, xtol=1e-10)[0]
        S, beta = point.tolist()
        return beta**2 * S - (beta * I + d) * r * alpha / (1 + alpha * I) ** 2

    infected = 1e-4 * A / d
    while slope(infected) < 0:
        infected *= 2
    slope(brentq(slope, infected / 2, infected, rtol=1e-6))
    return float(point[1])


def _closed_form(x: pd.DataFrame) -> pd.Series:
    leaving = x.d + x.epsilon + x.gamma
    infected = ((np.sqrt(x.r * x.alpha * x.A) - x.r) / leaving - 1) / x.alpha
    k = leaving + x.r / (1 + x.alpha * infected)
    return x.d * k / (x.A - k * infected)


def _folds() -> None:
    model, random = Study.load("saturated_treatment").model, np.random.default_rng(1)
    frame = pd.DataFrame(
        {x: model.parameters[x].value * random.uniform(0.75, 1.25, 100_000) for x in _NAMES}
    )
    few = frame[:300].to_numpy().tolist()

    def ours() -> pd.Series:
        return model.evaluate(frame, {"turn": "fold(beta)"}).turn

    def theirs() -> list[float]:
        return [_fold_by_scipy(*row) for row in few]

    our_time, their_time = np.array(seconds(ours, theirs, repeats=9)) / [len(frame), len(few)]
    exact = _closed_form(frame).to_numpy()
    for name, time, found in (("episweep", our_time, ours()), ("scipy", their_time, theirs())):
        error = np.abs(np.array(found) / exact[: len(found)] - 1).max()
        show(f"fold, {name}: µs per set; worst error", f"{time * 1e6:.1f}; {error:.0e}")
    show("speed-up", f"{their_time / our_time:.0f}x", "100x")


def main() -> None:
    frame = BISWAS.sets(1_000_000)
    with one_core():
        for name in ("lambda_i", "delta_a"):
            outputs = {"at": f"critical({name})", "is_backward": f"backward({name})"}
            (time,) = seconds(partial(BISWAS.model.evaluate, frame, outputs))
            label = f"critical and backward of {name}: million sets/s"
            show(label, f"{len(frame) / time / 1e6:.1f}", "1")
        _folds()
