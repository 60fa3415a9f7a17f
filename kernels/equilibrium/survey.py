"""All the equilibria that Newton's method finds from many starts, at the model's own values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kernels.equilibrium.conservation import Reduction
from kernels.equilibrium.rest import Rest, reduction_for, rest_stage
from kernels.probes.batch import Batch
from kernels.solver import Solver
from kernels.symbolic.calculus import magnitudes
from kernels.symbolic.expr import Expr, symbol
from kernels.symbolic.numeric import Floats, Values, evaluate
from kernels.symbolic.system import System

_ITERATIONS = 80


@dataclass(frozen=True)
class Equilibrium:
    state: dict[str, float]
    # Rightmost first, without the 0 of each conserved total.
    eigenvalues: NDArray[np.complex128]
    reached: bool

    @property
    def stability(self) -> str:
        abscissa, scale = self.eigenvalues[0].real, 1e-10 * np.abs(self.eigenvalues).max()
        if np.isnan(abscissa):
            return "no Jacobian"
        return "unstable" if abscissa > scale else "stable" if abscissa < -scale else "neutral"


def _at(reduction: Reduction, values: Values, roots: list[Expr], x: Floats) -> Floats:
    return evaluate(roots, {**values, **dict(zip(reduction.reduced.states, x, strict=True))})


def _jacobians(reduction: Reduction, values: Values, x: Floats) -> Floats:
    entries = _at(reduction, values, [entry for row in reduction.jacobian for entry in row], x)
    return entries.T.reshape(-1, len(x), len(x))


def _roots(reduction: Reduction, values: Values, scale: Floats, signed: bool) -> Floats:
    """Simple roots (state, root). Some starts have empty states, to find roots on a boundary."""
    rates, random = list(reduction.reduced.rates), np.random.default_rng(0)
    shape = len(rates), max(20, min(1500, 60_000 // len(rates) ** 2))
    x = (
        scale[:, None]
        * 10 ** random.uniform(-3, 1, shape)
        * (random.random(shape) > random.random(shape[1]) ** 2)
    )
    x *= random.choice([-1, 1], shape) if signed else 1
    for _ in range(_ITERATIONS):
        matrices, f = _jacobians(reduction, values, x), _at(reduction, values, rates, x)
        regular = np.isfinite(np.linalg.slogdet(matrices)[1]) & np.isfinite(f).all(axis=0)
        x = x[:, regular]
        new = x - np.linalg.solve(matrices[regular], f.T[regular, :, None])[:, :, 0].T
        new = new if signed else np.where(new < 0, 0.01 * x, new)
        x = np.where(np.abs(new) < 1e-18 * scale[:, None], 0, new)
    residual, size = (_at(reduction, values, roots, x) for roots in (rates, magnitudes(rates)))
    x = x[:, (np.abs(residual) <= 1e-11 * size).all(axis=0) & np.isfinite(size).all(axis=0)]
    matrices = _jacobians(reduction, values, x)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    spectrum = np.abs(np.linalg.eigvals(matrices[finite]))
    return np.asarray(x[:, finite][:, spectrum.min(axis=1) > 1e-10 * spectrum.max(axis=1)])


def _reached(reduction: Reduction, values: Values) -> tuple[Floats, str]:
    """The free states (state, 1) where the initial state comes to rest, or NaN and the reason."""
    probes = [Rest(reduction, x) for x in reduction.reduced.states]
    batch = Batch(1, Solver(), dict(values))
    with np.errstate(all="ignore"):
        rest_stage(probes).run(batch)
    reasons = batch.reasons.get(symbol(probes[0]))
    return np.array([batch.columns[symbol(x)] for x in probes]), reasons[0][1] if reasons else ""


def survey(
    system: System, values: Values, disease_free: dict[Expr, Expr] | None
) -> tuple[list[Equilibrium], str]:
    """The equilibria, and why the initial state reaches none of them, if it does not."""
    reduction = reduction_for(system, values)
    states, free = reduction.whole.states, reduction.reduced.states
    reached, failure = _reached(reduction, values)
    known = [reached]
    if disease_free:
        known.append(evaluate([disease_free[x] for x in free], values)[:, None])
    initial = evaluate(reduction.whole.initial, values)
    sizes = np.abs(np.nan_to_num(np.hstack(known))).max(axis=1)
    largest = max(sizes.max(), np.abs(initial).max()) or 1.0
    signed, found = bool((initial < 0).any()), []
    names = [state.value.name for state in states]
    with np.errstate(all="ignore"):
        roots = np.hstack([*known, _roots(reduction, values, np.full(len(free), largest), signed)])
        whole = _at(reduction, values, list(reduction.states), roots)
        seen = np.empty((0, len(states)))
        for i, (x, state) in enumerate(zip(roots.T, whole.T, strict=True)):
            repeated = np.isclose(seen, state, rtol=1e-6, atol=1e-12 * largest).all(axis=1).any()
            if repeated or np.isnan(x).any() or (state.min() < 0 and not signed):
                continue
            seen = np.vstack([seen, state])
            (matrix,) = _jacobians(reduction, values, x[:, None])
            spectrum = (
                np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.array([np.nan])
            )
            named = dict(zip(names, state, strict=True))
            found.append(Equilibrium(named, np.sort_complex(spectrum)[::-1], reached=i == 0))
    return found, failure
