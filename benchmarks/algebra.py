"""R0 with its elasticities, and equilibria with their stability, on one core."""

from functools import partial

import numpy as np
from scipy.optimize import fsolve

from benchmarks.problems import BISWAS
from benchmarks.timing import seconds, show


def _jacobian(y: np.ndarray, p: list[float]) -> list[list[float]]:
    S, I = y[:2].tolist()
    _, beta, alpha1, alpha2, d, delta_a, lambda_i, theta_i, sigma_a, alpha = p
    saturation = 1 + alpha1 * I + alpha2 * I * I
    by_S, by_I = beta * I / saturation, beta * S * (1 - alpha2 * I * I) / saturation**2
    return [
        [-by_S - d - delta_a, -by_I, 0, 0],
        [by_S, by_I - lambda_i - theta_i - d, 0, 0],
        [0, theta_i, -d - sigma_a, 0],
        [0, lambda_i, sigma_a, -d - alpha],
    ]


def scipy_loop(sets: np.ndarray) -> np.ndarray:
    """From the initial state. It does not check that the root is the one reached, or stable."""
    found = []
    for p in sets.tolist():
        root, *_ = fsolve(
            lambda y, p: BISWAS.rates(0, y.tolist(), p, None),
            BISWAS.initial,
            (p,),
            full_output=True,
            xtol=1e-9,
        )
        found.append([*root, np.linalg.eigvals(_jacobian(root, p)).real.max()])
    return np.array(found)


def main() -> None:
    frame = BISWAS.sets(2_000_000)
    (time,) = seconds(partial(BISWAS.model.evaluate, frame, {"R0": "R0", "e": "elasticity(R0)"}))
    show("R0 and its elasticities: million sets/s", f"{len(frame) / time / 1e6:.1f}", "10")

    outputs = {f"{x}_star": f"equilibrium({x})" for x in "SIAT"} | {"decay": "spectral_abscissa()"}
    ours = partial(BISWAS.model.evaluate, frame[:100_000], outputs)
    theirs = partial(scipy_loop, frame[:1000].to_numpy())
    our_time, their_time = np.array(seconds(ours, theirs, repeats=15)) / [100_000, 1000]
    same = np.isclose(ours()[list(outputs)][:1000], theirs(), rtol=1e-6, atol=1e-9).all(axis=1)
    assert (same == (theirs()[:, 4] < 0)).all()
    show("equilibrium and stability, episweep: µs per set", f"{our_time * 1e6:.2f}")
    show("fsolve and eigvals: µs per set", f"{their_time * 1e6:.0f}")
    show("share of sets in which fsolve's root is not the one reached", f"{1 - same.mean():.0%}")
    show("speed-up", f"{their_time / our_time:.0f}x", "100x")
