"""All the equilibria that Newton's method finds from many starts, at the model's own values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.equilibrium.conservation import Reduction
from kernels.equilibrium.probes import Rest, reduction_for
from kernels.evaluation.evaluator import Evaluator
from kernels.model import Model
from kernels.solver import Solver
from kernels.symbolic.calculus import magnitudes
from kernels.symbolic.expr import Expr, symbol
from kernels.symbolic.numeric import Floats, evaluate

_ITERATIONS = 80


@dataclass(frozen=True)
class Equilibrium:
    state: dict[str, float]
    # Rightmost first, without the 0 of each conserved total.
    eigenvalues: Any
    reached: bool

    @property
    def stability(self) -> str:
        abscissa, scale = self.eigenvalues[0].real, 1e-10 * np.abs(self.eigenvalues).max()
        if np.isnan(abscissa):
            return "no Jacobian"
        return "unstable" if abscissa > scale else "stable" if abscissa < -scale else "neutral"


def _at(reduction: Reduction, model: Model, roots: list[Expr], x: Floats) -> Floats:
    return evaluate(roots, model.point | dict(zip(reduction.reduced.states, x, strict=True)))


def _jacobians(reduction: Reduction, model: Model, x: Floats) -> Floats:
    entries = _at(reduction, model, [entry for row in reduction.jacobian for entry in row], x)
    return entries.T.reshape(-1, len(x), len(x))


def _roots(reduction: Reduction, model: Model, scale: Floats, signed: bool) -> Floats:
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
        matrices, f = _jacobians(reduction, model, x), _at(reduction, model, rates, x)
        regular = np.isfinite(np.linalg.slogdet(matrices)[1]) & np.isfinite(f).all(axis=0)
        x = x[:, regular]
        new = x - np.linalg.solve(matrices[regular], f.T[regular, :, None])[:, :, 0].T
        new = new if signed else np.where(new < 0, 0.01 * x, new)
        x = np.where(np.abs(new) < 1e-18 * scale[:, None], 0, new)
    residual, size = (_at(reduction, model, roots, x) for roots in (rates, magnitudes(rates)))
    x = x[:, (np.abs(residual) <= 1e-11 * size).all(axis=0) & np.isfinite(size).all(axis=0)]
    matrices = _jacobians(reduction, model, x)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    spectrum = np.abs(np.linalg.eigvals(matrices[finite]))
    return np.asarray(x[:, finite][:, spectrum.min(axis=1) > 1e-10 * spectrum.max(axis=1)])


def survey(model: Model, disease_free: dict[Expr, Expr] | None) -> tuple[list[Equilibrium], str]:
    """The equilibria, and the status of the search for the one that the initial state reaches."""
    reduction = reduction_for(model)
    states, free = reduction.whole.states, reduction.reduced.states
    probes = {x.value.name: symbol(Rest(reduction, x)) for x in free}
    result = Evaluator(probes)(model.point, {}, 1, Solver())
    reached = np.array(list(result.values.values()))
    known = [
        reached,
        *(
            [evaluate([disease_free[x] for x in free], model.point)[:, None]]
            if disease_free
            else []
        ),
    ]
    initial = evaluate(reduction.whole.initial, model.point)
    sizes = np.abs(np.nan_to_num(np.hstack(known))).max(axis=1)
    largest = max(sizes.max(), np.abs(initial).max()) or 1.0
    signed, found = bool((initial < 0).any()), []
    with np.errstate(all="ignore"):
        roots = np.hstack([*known, _roots(reduction, model, np.full(len(free), largest), signed)])
        whole, seen = (
            _at(reduction, model, list(reduction.states), roots),
            np.empty((0, len(states))),
        )
        for i, (x, state) in enumerate(zip(roots.T, whole.T, strict=True)):
            repeated = np.isclose(seen, state, rtol=1e-6, atol=1e-12 * largest).all(axis=1).any()
            if repeated or np.isnan(x).any() or (state.min() < 0 and not signed):
                continue
            seen = np.vstack([seen, state])
            (matrix,) = _jacobians(reduction, model, x[:, None])
            values = np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.array([np.nan])
            names = (name.value.name for name in states)
            found.append(
                Equilibrium(
                    dict(zip(names, state, strict=True)), np.sort_complex(values)[::-1], i == 0
                )
            )
    return found, result.statuses[result.status[0]].partition(": ")[2]
