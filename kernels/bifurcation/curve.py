"""The equations of a model's equilibria over one parameter, and Newton's method on them.

A place is the free states and, last, the parameter's share of the way through its range.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kernels.compile.algebra import Algebra
from kernels.equilibrium.conservation import Reduction
from kernels.symbolic.calculus import along, sparse_jacobian
from kernels.symbolic.expr import ONE, Expr, named, substitute
from kernels.symbolic.numeric import Flags, Floats

# A state counts relative to its own size, but as no smaller than this share of its largest.
_LEAST = 1e-6
# And the parameter relative to this share of its range.
_RANGE_UNIT = 1 / 15
_ITERATIONS = 8
_SHARE = named("input", "share of the range")


@dataclass(frozen=True)
class Point:
    place: Floats
    # The direction of the branch, in the units of the place.
    tangent: Floats
    # With those that conserved totals give.
    states: Floats
    # Of the rates, by the place.
    derivatives: Floats

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """The rightmost first."""
        values = np.linalg.eigvals(
            np.nan_to_num(self.derivatives[:, :-1], posinf=1e100, neginf=-1e100)
        )
        return np.sort_complex(values)[::-1]

    @property
    def _rounding(self) -> Floats:
        largest = float(np.abs(self.eigenvalues).max())
        return np.asarray(1e-13 * largest + 1e-9 * np.abs(self.eigenvalues.imag))

    @property
    def unstable(self) -> int:
        return int(np.count_nonzero(self.eigenvalues.real > self._rounding))

    @property
    def is_stable(self) -> bool:
        return bool((self.eigenvalues.real < -self._rounding).all())

    @property
    def orientation(self) -> float:
        """It changes sign where another branch crosses, and not at a fold."""
        return float(np.linalg.slogdet(np.vstack([self.derivatives, self.tangent]))[0])


class Curve:
    def __init__(
        self, reduction: Reduction, parameter: Expr, value_at: Callable[[Expr], Expr], sizes: Floats
    ) -> None:
        """`sizes` are about the largest that the free states get."""
        self.sizes, self._free = sizes, reduction.reduced.states
        changes = {parameter: value_at(_SHARE)}
        rates = substitute(reduction.reduced.rates, changes)
        rows = sparse_jacobian(rates, self._free)
        self._entries = tuple(
            np.array([(i, j) for i, row in enumerate(rows) for j in row], int).reshape(-1, 2).T
        )
        roots = [*rates, *along(rates, {_SHARE: ONE}), *substitute(reduction.states, changes)]
        self._splits = np.cumsum([len(rates), len(rates), len(reduction.states)])
        # It is called thousands of times for one place, so compiling always pays.
        self._algebra = Algebra(
            [*roots, *(x for row in rows for x in row.values())], largest=20_000
        )

    def at(self, place: Floats) -> tuple[Floats, Floats, Floats]:
        """The rates, their derivatives, and all the states."""
        columns = dict(zip((*self._free, _SHARE), place.tolist(), strict=True))
        rates, by_share, states, entries = np.split(self._algebra(columns, 1)[:, 0], self._splits)
        derivatives = np.zeros((len(rates), len(place)))
        derivatives[self._entries], derivatives[:, -1] = entries, by_share
        return rates, derivatives, states

    def point(self, place: Floats, tangent: Floats) -> Point:
        """As it stands, with no correction."""
        _, derivatives, states = self.at(place)
        return Point(place, tangent, states, derivatives)

    def scale(self, place: Floats) -> Floats:
        return np.append(np.abs(place[:-1]) + _LEAST * self.sizes, _RANGE_UNIT)

    def moving(self, place: Floats) -> Flags:
        """All but the states that are empty and stay so, as infected ones without the disease."""
        rates, derivatives, _ = self.at(place)
        is_held = np.append((place[:-1] == 0) & (rates == 0), False)
        while (is_fed := is_held[:-1] & (derivatives[:, ~is_held] != 0).any(axis=1)).any():
            is_held[:-1] &= ~is_fed
        return np.asarray(~is_held)

    def corrected(self, place: Floats, direction: Floats, moving: Flags) -> Point | None:
        """The point of the branch that lies at right angles to `direction` from this place."""
        place, last = place.copy(), 1.0
        scale = self.scale(place)[moving]
        across = direction[moving] / scale
        sides = np.zeros((len(scale), 2))
        sides[-1, 1] = 1.0
        for _ in range(_ITERATIONS):
            rates, derivatives, states = self.at(place)
            rows = derivatives[moving[:-1]][:, moving] * scale
            weights = 1 / np.abs(rows).max(axis=1, initial=1e-300)
            sides[:-1, 0] = -rates[moving[:-1]] * weights
            try:
                step, along_branch = np.linalg.solve(
                    np.vstack([rows * weights[:, None], across]), sides
                ).T
            except np.linalg.LinAlgError:
                return None
            size = np.abs(step).max()
            # Across a kink the steps are small too, but do not shrink.
            if size < 1e-13 or (last < 1e-7 and size < max(0.1 * last, 1e-10)):
                tangent = np.zeros(len(place))
                tangent[moving] = along_branch * scale / np.linalg.norm(along_branch)
                is_at_rest = not rates[~moving[:-1]].any() and np.isfinite(tangent).all()
                return Point(place, tangent, states, derivatives) if is_at_rest else None
            if not size < 1:
                return None
            place[moving], last = place[moving] + step * scale, size
        return None

    def unit(self, direction: Floats, place: Floats) -> Floats:
        """The direction with a length of 1, by the scale at this place."""
        return np.asarray(direction / np.linalg.norm(direction / self.scale(place)))

    def distance(self, place: Floats, path: Floats) -> float:
        """To the nearest piece of a path of places."""
        ends = (path - place) / self.scale(place)
        first, ways = ends[:-1], np.diff(ends, axis=0)
        shares = np.clip(-(first * ways).sum(axis=1) / ((ways**2).sum(axis=1) + 1e-300), 0, 1)
        return float(np.linalg.norm(first + shares[:, None] * ways, axis=1).min(initial=np.inf))
