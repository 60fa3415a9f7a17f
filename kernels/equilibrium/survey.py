"""All the equilibria that Newton's method finds from many starts, at the model's own values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kernels.equilibrium.conservation import Reduction
from kernels.equilibrium.rest import Rest, reduction_for, rest_stage
from kernels.probes.batch import Batch
from kernels.solver import Solver
from kernels.symbolic.calculus import magnitudes
from kernels.symbolic.expr import Expr, symbol
from kernels.symbolic.numeric import Flags, Floats, Values, evaluate
from kernels.symbolic.system import System

_ITERATIONS = 80
# A start has arrived once its step is this share of each state.
_SETTLED = 1e-13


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


def _newton(
    reduction: Reduction, values: Values, starts: Floats, scale: Floats, signed: bool
) -> Floats:
    """Where the starts (state, start) lead, without those that meet a singular matrix."""
    rates, ends, moving = list(reduction.reduced.rates), starts.copy(), np.arange(starts.shape[1])
    for _ in range(_ITERATIONS):
        x = ends[:, moving]
        matrices, f = _jacobians(reduction, values, x), _at(reduction, values, rates, x)
        regular = np.isfinite(np.linalg.slogdet(matrices)[1]) & np.isfinite(f).all(axis=0)
        ends[:, moving[~regular]] = np.nan
        x, moving = x[:, regular], moving[regular]
        new = x - np.linalg.solve(matrices[regular], f.T[regular, :, None])[:, :, 0].T
        new = new if signed else np.where(new < 0, 0.01 * x, new)
        ends[:, moving] = new = np.where(np.abs(new) < 1e-18 * scale[:, None], 0, new)
        moving = moving[(np.abs(new - x) > _SETTLED * np.abs(x)).any(axis=0)]
        if not len(moving):
            break
    return ends[:, ~np.isnan(ends).any(axis=0)]


def _at_rest(reduction: Reduction, values: Values, x: Floats, share: float) -> tuple[Flags, Floats]:
    """Where every rate is within this share of its terms; and the size of those."""
    rates = list(reduction.reduced.rates)
    residual, size = (_at(reduction, values, roots, x) for roots in (rates, magnitudes(rates)))
    return np.asarray((np.abs(residual) <= share * size).all(axis=0)), size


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
    x = _newton(reduction, values, x, scale, signed)
    is_root, size = _at_rest(reduction, values, x, 1e-11)
    x = x[:, is_root & np.isfinite(size).all(axis=0)]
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


def _scale(reduction: Reduction, values: Values, known: list[Floats]) -> tuple[float, bool]:
    """The size of the states, and whether they may be negative."""
    initial = evaluate(reduction.whole.initial, values)
    sizes = [np.abs(np.nan_to_num(x)).max() for x in (initial, *known)]
    return float(max(sizes)) or 1.0, bool((initial < 0).any())


def _distinct(
    reduction: Reduction, values: Values, roots: Floats, largest: float, signed: bool
) -> Iterator[tuple[int, Equilibrium]]:
    """Each with its first place among the roots."""
    names = [state.value.name for state in reduction.whole.states]
    whole = _at(reduction, values, list(reduction.states), roots).T
    left = ~np.isnan(roots).any(axis=0) & (signed | ~(whole.min(axis=1) < 0))
    while left.any():
        i = int(left.argmax())
        left &= ~np.isclose(whole[i], whole, rtol=1e-6, atol=1e-12 * largest).all(axis=1)
        left[i] = False
        (matrix,) = _jacobians(reduction, values, roots[:, i, None])
        spectrum = np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.array([np.nan])
        named = dict(zip(names, whole[i], strict=True))
        yield i, Equilibrium(named, np.sort_complex(spectrum)[::-1], reached=False)


def _given(reduction: Reduction, values: Values, state: dict[Expr, Expr] | None) -> list[Floats]:
    free = reduction.reduced.states
    return [evaluate([state[x] for x in free], values)[:, None]] if state else []


def _reduction(system: System, values: Values) -> Reduction:
    """Also by the totals that only these values conserve, as when births equal deaths."""
    reductions = (reduction_for(x, values) for x in (system, system.with_numbers(values)))
    return min(reductions, key=lambda x: len(x.reduced.states))


def survey(
    system: System, values: Values, disease_free: dict[Expr, Expr] | None
) -> tuple[list[Equilibrium], str]:
    """The equilibria, and why the initial state reaches none of them, if it does not."""
    reduction = _reduction(system, values)
    reached, failure = _reached(reduction, values)
    known = [reached, *_given(reduction, values, disease_free)]
    largest, signed = _scale(reduction, values, known)
    with np.errstate(all="ignore"):
        scale = np.full(len(reached), largest)
        roots = np.hstack([*known, _roots(reduction, values, scale, signed)])
        found = _distinct(reduction, values, roots, largest, signed)
        return [replace(x, reached=i == 0) for i, x in found], failure


def uncompiled_survey(
    system: System, values: Values, disease_free: dict[Expr, Expr] | None, search: bool
) -> list[Equilibrium]:
    """With no run from the initial state. Without `search`, the disease-free state alone."""
    reduction = _reduction(system, values)
    size = len(reduction.reduced.states)
    given = _given(reduction, values, disease_free)
    known = [x for x in given if _at_rest(reduction, values, x, 1e-9)[0].all()]
    largest, signed = _scale(reduction, values, known)
    roots = np.hstack([np.empty((size, 0)), *known])
    with np.errstate(all="ignore"):
        # With no run to show how far the states grow, the starts move out until one root is stable.
        for reach in (1.0,) if known or not search else (1.0, 1e3, 1e6, 1e9):
            if search:
                scale = np.full(size, reach * largest)
                roots = np.hstack([roots, _roots(reduction, values, scale, signed)])
            found = [x for _, x in _distinct(reduction, values, roots, largest, signed)]
            if any(x.stability == "stable" for x in found):
                break
    return found
