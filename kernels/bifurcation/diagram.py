"""Every branch of non-negative equilibria over a parameter's range.

Branches start from the equilibria that a survey finds at a few values, and from each branch point.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kernels.bifurcation.curve import Curve, Point
from kernels.bifurcation.special_points import BRANCH_POINT, other_directions
from kernels.bifurcation.tracing import SAME, Branch, is_negative, traced
from kernels.equilibrium.conservation import Reduction
from kernels.equilibrium.rest import reduction_for
from kernels.equilibrium.survey import survey
from kernels.errors import InputError
from kernels.symbolic.expr import Expr, apply, number
from kernels.symbolic.numeric import Flags, Floats, Indices, Values, evaluate
from kernels.symbolic.system import System

MOST_STATES, _MOST_BRANCHES = 200, 64
# Shares of the range at which equilibria are sought. Those inside are no round numbers.
_SURVEYED = (0.4913, 1.0, 0.0, 0.2377, 0.7591, 0.1129, 0.8843, 0.3671, 0.6257, 0.0307)
# A larger model is surveyed at only the first three.
_SMALL = 24


@dataclass(frozen=True)
class Range:
    parameter: Expr
    low: float
    high: float
    is_logarithmic: bool

    def value_at(self, share: Expr) -> Expr:
        if self.is_logarithmic:
            return self.low * apply("exp", share * float(np.log(self.high / self.low)))
        return self.low * (1 - share) + self.high * share

    def values(self, shares: Floats) -> Floats:
        found = np.array([self.value_at(number(float(x))).value for x in shares])
        return np.where(shares == 1, self.high, found)


@dataclass(frozen=True)
class Diagram:
    """Arrays over the points, which are in order along each branch."""

    parameter: str
    values: Floats
    branch: Indices
    stable: Flags
    kind: list[str]
    states: dict[str, Floats]
    warnings: list[str]


def _surveyed(
    system: System, reduction: Reduction, values: Values, span: Range, free: dict[Expr, Expr] | None
) -> list[Floats]:
    """Places."""
    shares, places = np.array(_SURVEYED[: None if len(system.states) <= _SMALL else 3]), []
    for share, value in zip(shares, span.values(shares), strict=True):
        for found in survey(system, {**values, span.parameter: float(value)}, free)[0]:
            place = np.array(
                [*(found.state[x.value.name] for x in reduction.reduced.states), share]
            )
            places += [place] if np.isfinite(place).all() and min(found.state.values()) >= 0 else []
    # Those with the most empty states come first, as the disease-free branch does.
    return sorted(places, key=np.count_nonzero)


def _sizes(places: list[Floats], initial: Floats) -> Floats:
    """A state that is empty in them all gets a small share of the largest."""
    states = np.array(places)[:, :-1]
    largest = states.max(axis=0)
    return np.where(largest > 0, largest, 1e-2 * (largest.max() or np.abs(initial).max() or 100.0))


def _at_its_value(curve: Curve, place: Floats) -> Point | None:
    direction = curve.unit(np.eye(len(place))[-1], place)
    return curve.corrected(place, direction, curve.moving(place))


def _leaving(curve: Curve, point: Point) -> Iterator[Point | None]:
    """Points of the other branches through a branch point."""
    if (point.tangent[:-1][point.place[:-1] == 0] != 0).any():
        # The branch ends here, on one with more empty states.
        yield _at_its_value(curve, point.place)
        return
    for direction in other_directions(curve, point):
        for way in (direction, -direction):
            place = point.place + 0.1 * way
            if (place[:-1] >= 0).all():
                yield curve.corrected(place, way, curve.moving(place))


def _branches(curve: Curve, places: list[Floats]) -> list[Branch]:
    found: list[Branch] = []
    starts = deque(_at_its_value(curve, place) for place in places)
    while starts and len(found) < _MOST_BRANCHES:
        start = starts.popleft()
        if start is None or is_negative(start) or not 0 <= start.place[-1] <= 1:
            continue
        if all(curve.distance(start.place, branch.path) > SAME for branch in found):
            branch = traced(curve, start)
            found += [branch] if len(branch.points) > 1 else []
            for point, kind in zip(branch.points, branch.kinds, strict=True):
                starts += _leaving(curve, point) if kind == BRANCH_POINT else ()
    _join(curve, found)
    return found


def _join(curve: Curve, branches: list[Branch]) -> None:
    """Give a branch point one place on all its branches: that on the first of them."""
    known: list[Point] = []
    for branch in branches:
        for i, point in enumerate(branch.points):
            if branch.kinds[i] == BRANCH_POINT:
                gaps = [np.abs((x.place - point.place) / curve.scale(x.place)).max() for x in known]
                if min(gaps, default=1.0) < 1e-3:
                    branch.points[i] = known[int(np.argmin(gaps))]
                else:
                    known.append(point)


def _in_order(branch: Branch) -> Branch:
    """From the branch point that it leaves, or its lower end; a loop from its lowest turn."""
    if branch.is_closed and (marked := np.flatnonzero(branch.kinds[:-1]).tolist()):
        first = min(marked, key=lambda i: branch.points[i].place[-1])
        order = [*range(first, len(branch.points) - 1), *range(first + 1)]
        points, kinds = [branch.points[i] for i in order], [branch.kinds[i] for i in order]
        return replace(branch, points=points, kinds=kinds)
    ends = [(branch.kinds[i] != BRANCH_POINT, branch.points[i].place[-1]) for i in (0, -1)]
    step = 1 if ends[0] <= ends[1] else -1
    return Branch(branch.points[::step], branch.kinds[::step], branch.is_closed, branch.troubles)


def _warnings(branches: list[Branch], span: Range) -> Iterator[str]:
    name = span.parameter.value.name
    for index, branch in enumerate(branches):
        for point, trouble in branch.troubles:
            (value,) = span.values(point.place[-1:])
            yield f"Branch {index} {trouble} beyond {name} = {value:.6g}."
    if len(branches) >= _MOST_BRANCHES:
        yield f"Only the first {_MOST_BRANCHES} branches were followed, and there may be more."


def diagram(
    system: System, values: Values, span: Range, disease_free: dict[Expr, Expr] | None
) -> Diagram:
    if system.events:
        raise InputError("a model with events has no equilibria of its own", "take the events out")
    system = system.with_numbers(
        {leaf: x for leaf, x in values.items() if leaf is not span.parameter}
    )
    reduction = reduction_for(system, values)
    if len(reduction.whole.states) > MOST_STATES:
        raise InputError(f"continuation is limited to {MOST_STATES} states", "use fewer groups")
    branches = []
    with np.errstate(all="ignore"):
        if places := _surveyed(system, reduction, values, span, disease_free):
            sizes = _sizes(places, evaluate(reduction.whole.initial, values))
            branches = _branches(Curve(reduction, span.parameter, span.value_at, sizes), places)
    if not branches:
        raise InputError(
            "no isolated equilibrium without a negative state was found in this range",
            "try another range; a model with no births or loss of immunity has only lines of them",
        )
    branches = sorted(
        map(_in_order, branches), key=lambda x: np.count_nonzero(x.path[:, :-1].any(axis=0))
    )
    points = [point for branch in branches for point in branch.points]
    kinds = [kind for branch in branches for kind in branch.kinds]
    states = np.maximum(np.array([point.states for point in points]).T, 0.0)
    return Diagram(
        span.parameter.value.name,
        span.values(np.array([point.place[-1] for point in points])),
        np.repeat(np.arange(len(branches)), [len(branch.points) for branch in branches]),
        np.array([point.is_stable and not kind for point, kind in zip(points, kinds, strict=True)]),
        kinds,
        {x.value.name: row for x, row in zip(reduction.whole.states, states, strict=True)},
        list(_warnings(branches, span)),
    )
