"""The folds, branch points and Hopf points between two points of a branch.

They are found by the number of unstable eigenvalues, which a neutral saddle does not change, and
which also shows two eigenvalues that cross together.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kernels.bifurcation.curve import Curve, Point
from kernels.symbolic.numeric import Flags

FOLD, BRANCH_POINT, HOPF = "fold", "branch point", "hopf"


@dataclass(frozen=True)
class Step:
    curve: Curve
    moving: Flags
    first: Point
    last: Point

    def _on_branch(self, share: float) -> Point | None:
        way = self.last.place - self.first.place
        place = self.first.place + share * way
        return self.curve.corrected(place, self.curve.unit(way, place), self.moving)

    def at(self, share: float) -> Point:
        """Where Newton's method fails, as it must at a branch point, a short chord stands in."""
        if share in (0, 1):
            return self.last if share else self.first
        if found := self._on_branch(share):
            return found
        way = self.last.place - self.first.place
        place = self.first.place + share * way
        for reach in (1e-3, 1e-2, 1e-1):
            before, after = (self._on_branch(share + x) for x in (-reach, reach))
            if before and after:
                place, way = 0.5 * (before.place + after.place), after.place - before.place
                break
        return self.curve.point(place, self.curve.unit(way, place))

    def root(self, test: Callable[[Point], float]) -> float:
        """The share of the step at which the test is 0, or nearest to it."""
        from scipy.optimize import brentq

        first, last = test(self.first), test(self.last)
        if first * last >= 0:
            return float(abs(last) < abs(first))
        return float(brentq(lambda share: test(self.at(share)), 0, 1, xtol=1e-12, disp=False))

    def _crossings(self) -> dict[float, bool]:
        """The shares at which eigenvalues cross, and whether they are a complex pair."""
        found: dict[float, bool] = {}
        for k in range(*sorted([self.first.unstable, self.last.unstable])):
            share = self.root(lambda point, k=k: point.eigenvalues[k].real)  # type: ignore[misc]
            value = self.at(share).eigenvalues[k]
            if all(abs(share - other) > 1e-6 for other in found):
                found[share] = bool(abs(value.imag) > 1e3 * abs(value.real))
        return found

    def special_points(self) -> list[tuple[Point, str]]:
        climbs = self.first.tangent[-1], self.last.tangent[-1]
        turns = climbs[0] * climbs[1] < 0 and max(map(abs, climbs)) > 1e-12
        crossings = self._crossings()
        kinds = {share: HOPF if is_pair else BRANCH_POINT for share, is_pair in crossings.items()}
        real = [share for share, is_pair in crossings.items() if not is_pair]
        if turns and self.first.orientation * self.last.orientation < 0 and not real:
            # The tip of a pitchfork.
            kinds[self.root(lambda point: point.tangent[-1])] = BRANCH_POINT
        elif turns:
            share = self.root(lambda point: point.tangent[-1])
            kinds.pop(min(real, key=lambda other: abs(other - share), default=-1.0), None)
            kinds[share] = FOLD
        points = ((self.at(share), kinds[share]) for share in sorted(kinds))
        # An eigenvalue may be 0 at an end of the range, as with no transmission, and cross nothing.
        return [(point, kind) for point, kind in points if 1e-12 < point.place[-1] < 1 - 1e-12]

    def up_to(self, last: Point) -> "Step":
        return replace(self, last=last)


def other_directions(curve: Curve, point: Point) -> list[np.ndarray]:
    """Those in which another branch may leave a branch point."""
    scale = curve.scale(point.place)
    own = point.tangent / scale / np.linalg.norm(point.tangent / scale)
    rows = np.nan_to_num(point.derivatives * scale / scale[:-1, None])
    _, _, directions = np.linalg.svd(np.vstack([rows / np.abs(rows).max(initial=1e-300), own]))
    sizes = np.abs(point.eigenvalues)
    count = max(1, int(np.count_nonzero(sizes < 1e-9 * sizes.max())))
    found = list(directions[-count:])
    if count > 1:
        # Groups that are alike leave together, or each by itself.
        projection = directions[-count:].T @ directions[-count:]
        found = [projection.sum(axis=1), *projection[np.diagonal(projection) > 1e-3]]
    return [
        curve.unit(np.where(np.abs(x) < 1e-9, 0, x) * scale, point.place) for x in found if x.any()
    ]
