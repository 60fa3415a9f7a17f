"""One branch of non-negative equilibria, followed by pseudo-arclength."""

from dataclasses import dataclass, field, replace

import numpy as np

from kernels.bifurcation.curve import Curve, Point
from kernels.bifurcation.special_points import BRANCH_POINT, Step
from kernels.symbolic.numeric import Flags, Floats

# In the units of `Curve.scale`: the longest step, the least, and what counts as the same branch.
_LONGEST, _SHORTEST, SAME = 0.15, 1e-7, 0.03
# Of the angle by which a step may bend, unless it is so short that this is a corner.
_LEAST_COSINE, _CORNER = 0.985, 1e-5
_MOST_POINTS = 4000
# A state that grows to this many times its size elsewhere has no bound.
_UNBOUNDED = 1e3


@dataclass
class Branch:
    points: list[Point]
    kinds: list[str]
    is_closed: bool = False
    # Where it was left before its end, and why.
    troubles: list[tuple[Point, str]] = field(default_factory=list)

    @property
    def path(self) -> Floats:
        return np.array([point.place for point in self.points])

    def add(self, point: Point, kind: str = "") -> None:
        if np.array_equal(point.place, self.points[-1].place):
            self.kinds[-1] = kind or self.kinds[-1]
        else:
            self.points.append(point)
            self.kinds.append(kind)


def is_negative(point: Point) -> bool:
    """A state that a conserved total gives is 0 only to the rounding of that total."""
    slack = 1e-12 * np.abs(point.states).max()
    return bool((point.place[:-1] < 0).any() or (point.states < -slack).any())


def _stepped(curve: Curve, point: Point, length: float, moving: Flags) -> Point | None:
    direction = curve.unit(point.tangent, point.place)
    found = curve.corrected(point.place + length * direction, direction, moving)
    if found is None:
        return None
    scale = curve.scale(point.place)
    cosine = (direction / scale) @ (curve.unit(found.tangent, point.place) / scale)
    return found if cosine > _LEAST_COSINE or length < _CORNER else None


def _round_a_corner(curve: Curve, point: Point, moving: Flags) -> Point | None:
    """Past a kink in the rates, the branch may go on in any direction but back."""
    direction, scale = curve.unit(point.tangent, point.place), curve.scale(point.place)
    _, derivatives, _ = curve.at(point.place + _CORNER * direction)
    rows = np.nan_to_num(derivatives[moving[:-1]][:, moving] * scale[moving])
    beyond = np.zeros(len(scale))
    beyond[moving] = np.linalg.svd(rows)[2][-1] * scale[moving] if len(rows) else 0.0
    for way in (beyond, -beyond):
        found = curve.corrected(point.place + 10 * _CORNER * way, way, moving)
        is_back = np.linalg.norm((way + direction) / scale) < 0.01
        if found and not is_back:
            is_as_foreseen = (
                np.linalg.norm((curve.unit(found.tangent, point.place) - way) / scale) < 0.1
            )
            if is_as_foreseen:
                return found
    return None


def _within_range(step: Step) -> Step:
    first, last = step.first.place, step.last.place
    end = min(max(last[-1], 0.0), 1.0)
    if end == last[-1]:
        return step
    near = step.at(step.root(lambda point: point.place[-1] - end))
    place = np.append(near.place[:-1], end)
    return step.up_to(step.curve.point(place, near.tangent) if end != first[-1] else step.first)


def _at_the_edge(step: Step) -> tuple[Point, str]:
    """Where the first state empties. It is a branch point if that state can stay empty."""
    curve, first, last = step.curve, step.first, step.last
    if (last.place[:-1] >= 0).all():
        negative = last.states < 0
        return step.at(step.root(lambda point: point.states[negative].min())), ""
    # Steps are tiny here, and Newton's method could change branches.
    emptied = np.flatnonzero(last.place[:-1] < 0)
    share = (first.place[emptied] / (first.place - last.place)[emptied]).min()
    place = first.place + share * (last.place - first.place)
    place[:-1][place[:-1] < 1e-3 * np.abs(last.place - first.place)[:-1]] = 0.0
    is_held = (curve.moving(place) != step.moving).any()
    return curve.point(place, first.tangent), BRANCH_POINT if is_held else ""


def _has_come_round(curve: Curve, branch: Branch, step: Step) -> bool:
    start, ends = branch.points[0], np.array([step.first.place, step.last.place])
    scale = curve.scale(start.place)
    before, after = (ends - start.place) / scale @ (start.tangent / scale)
    return before < 0 <= after and curve.distance(start.place, ends) < SAME


def _follow(curve: Curve, start: Point, moving: Flags) -> Branch:
    branch, point, length = Branch([start], [""]), start, 0.1 * _LONGEST
    while len(branch.points) < _MOST_POINTS:
        found = _stepped(curve, point, length, moving)
        if found is None and length > _SHORTEST:
            length *= 0.4
            continue
        if (found := found or _round_a_corner(curve, point, moving)) is None:
            if 1e-5 < point.place[-1] < 1 - 1e-5:
                branch.troubles.append((point, "could not be followed"))
            return branch
        step = _within_range(Step(curve, moving, point, found))
        if _has_come_round(curve, branch, step):
            step, branch.is_closed = step.up_to(start), True
        end, kind = _at_the_edge(step) if is_negative(step.last) else (step.last, "")
        for special in [] if kind else step.up_to(end).special_points():
            branch.add(*special)
        branch.add(end, kind)
        if end is not found:
            return branch
        if (np.abs(end.place[:-1]) > _UNBOUNDED * curve.sizes.max()).any():
            branch.troubles.append((end, "grows without bound, and was not followed"))
            return branch
        point, length = end, min(1.5 * max(length, _CORNER), _LONGEST)
    branch.troubles.append((point, "has too many points, and was not followed"))
    return branch


def traced(curve: Curve, start: Point) -> Branch:
    """Both ways from this point."""
    moving = curve.moving(start.place)
    ahead = _follow(curve, start, moving)
    if ahead.is_closed:
        return ahead
    back = _follow(curve, replace(start, tangent=-start.tangent), moving)
    kinds = back.kinds[:0:-1] + [back.kinds[0] or ahead.kinds[0]] + ahead.kinds[1:]
    return Branch(back.points[:0:-1] + ahead.points, kinds, False, back.troubles + ahead.troubles)
