"""Where boxes, arrows and their labels go. All lengths are in inches."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from kernels.symbolic.numeric import Flags, Floats

Ends = tuple[str, str]
_COLUMNS, _ROW_GAP, _STUB = 6, 0.95, 0.4
_BENDS = (0, 0.15, -0.15, 0.3, -0.3, 0.5, -0.5, 0.8, -0.8)
# Down first for what leaves the model, and from the left for what enters it.
_OUT = (-90, 90, 0, -50, 50, -130, 130, 180)
_IN = (180, 90, -90, 130, -130, 50, -50, 0)


class Rectangle(NamedTuple):
    centre: Floats
    size: Floats

    def holds(self, points: Floats, margin: float) -> Flags:
        return np.asarray((np.abs(points - self.centre) < self.size / 2 + margin).all(axis=-1))


class Route(NamedTuple):
    # (point, 2), from the tail to the head.
    points: Floats
    label: Rectangle


def _ranks(names: Sequence[str], links: Sequence[Ends]) -> dict[str, int]:
    """The longest way to each box, without the links that close a circle."""
    order: list[str] = []

    def visit(name: str, way: tuple[str, ...]) -> None:
        if name not in order and name not in way:
            for target in (b for a, b in links if a == name):
                visit(target, (*way, name))
            order.append(name)

    for name in names:
        visit(name, ())
    ranks: dict[str, int] = {}
    for name in reversed(order):
        ranks[name] = max((ranks[a] + 1 for a, b in links if b == name and a in ranks), default=0)
    return ranks


def _components(names: Sequence[str], links: Sequence[Ends]) -> list[list[str]]:
    """The boxes that are linked, and last all that stand alone."""
    owner = {name: name for name in names}
    for a, b in links:
        owner = {name: owner[a] if x == owner[b] else x for name, x in owner.items()}
    parts = [[x for x in names if owner[x] == own] for own in dict.fromkeys(owner.values())]
    return [x for x in parts if len(x) > 1] + [[x[0] for x in parts if len(x) == 1]]


def _grid(names: Sequence[str], links: Sequence[Ends]) -> dict[str, tuple[int, float]]:
    """Each box's column and row. A long chain turns back at the end of a line."""
    ranks, places, top = _ranks(names, links), dict[str, tuple[int, float]](), 0.0
    *linked, alone = _components(names, links)
    ranks |= {name: i for i, name in enumerate(alone)}
    for part in filter(None, (*linked, alone)):
        layers = [
            [x for x in part if ranks[x] == i] for i in range(max(map(ranks.__getitem__, part)) + 1)
        ]
        for first in range(0, len(layers), _COLUMNS):
            line = layers[first : first + _COLUMNS]
            height = max(map(len, line))
            for i, layer in enumerate(line):
                rows = {
                    x: [places[a][1] for a, b in links if b == x and a in places] for x in layer
                }
                means = {x: sum(own) / max(len(own), 1) for x, own in rows.items()}
                column = _COLUMNS - 1 - i if first // _COLUMNS % 2 else i
                for j, name in enumerate(sorted(layer, key=means.__getitem__)):
                    places[name] = column, top + j + (height - len(layer)) / 2
            top += height + 0.15
    return places


def _boxes(sizes: Mapping[str, Floats], labels: Mapping[Ends, Floats]) -> dict[str, Rectangle]:
    links = [ends for ends in labels if all(ends)]
    places = _grid(list(sizes), links)
    size = np.max(list(sizes.values()), axis=0)
    gaps = np.full(_COLUMNS, 0.75)
    for a, b in links:
        left, right = sorted((places[a][0], places[b][0]))
        if right == left + 1:
            gaps[right] = max(gaps[right], labels[a, b][0] + 0.35)
    x = np.cumsum(gaps + size[0])
    return {
        name: Rectangle(np.array([x[column], -row * (size[1] + _ROW_GAP)]), size)
        for name, (column, row) in places.items()
    }


def _courses(ends: Ends, boxes: Mapping[str, Rectangle]) -> list[Floats]:
    """The ways that an arrow could take, the plainest first."""
    t = np.linspace(0, 1, 121)[:, None]
    if all(ends):
        a, b = (boxes[name] for name in ends)
        span = b.centre - a.centre
        straight, across = a.centre + t * span, np.array([-span[1], span[0]])
        curves = [straight + 2 * bend * t * (1 - t) * across for bend in _BENDS]
        return [x[~(a.holds(x, 0.02) | b.holds(x, 0.02))] for x in curves]
    box, found = boxes[ends[0] or ends[1]], []
    for angle in np.radians(_OUT if ends[0] else _IN):
        heading = np.array([np.cos(angle), np.sin(angle)])
        edge = 1 / np.max(np.abs(heading) / (box.size / 2 + 0.02))
        points = box.centre + (edge + _STUB * t[::4]) * heading
        found.append(points if ends[0] else points[::-1])
    return found


def _label_places(ends: Ends, points: Floats, size: Floats) -> list[Rectangle]:
    """Beside the arrow, or beyond the end that is outside."""

    def towards(point: Floats, heading: Floats) -> Rectangle:
        heading = heading / np.hypot(*heading)
        return Rectangle(point + heading * (np.abs(heading) @ size / 2 + 0.04), size)

    found = []
    if not all(ends):
        tip, root = (points[-1], points[0]) if ends[0] else (points[0], points[-1])
        found.append(towards(tip, tip - root))
    for share, side in product((0.5, 0.35, 0.65) if all(ends) else (0.5,), (1, -1)):
        i = int(share * (len(points) - 1))
        dx, dy = points[i + 1] - points[i]
        found.append(towards(points[i], side * np.array([-dy, dx]) * (1 if dx >= 0 else -1)))
    return found


def _crowding(points: Floats, taken: Sequence[Rectangle], lines: Floats) -> float:
    """Running through a box or a label is worst, and along another arrow worse than across it."""
    hits = sum(x.holds(points, 0.06).any() for x in taken)
    near = np.abs(points[::3, None] - lines[::3]).max(axis=2) < 0.07
    return float(30 * hits + 20 * near.any(axis=1).mean() + 2 * near.any())


def _covering(label: Rectangle, taken: Sequence[Rectangle], lines: Floats) -> float:
    hits = sum(Rectangle(x.centre, x.size + label.size).holds(label.centre, 0.05) for x in taken)
    return float(
        30 * hits + 15 * label.holds(lines, 0.02).any() + 2 * label.holds(lines, 0.1).any()
    )


def lay_out(
    sizes: Mapping[str, Floats], labels: Mapping[Ends, Floats]
) -> tuple[dict[str, Rectangle], dict[Ends, Route]]:
    """From the size of each box and of each arrow's label."""
    boxes, routes = _boxes(sizes, labels), dict[Ends, Route]()
    courses = {ends: _courses(ends, boxes) for ends in labels}
    order = sorted(
        labels, key=lambda x: (not all(x), round(float(np.ptp(courses[x][0], axis=0).sum()), 3))
    )
    # In the second round each arrow chooses again, knowing all the others.
    for ends in order * 2:
        others = [route for own, route in routes.items() if own != ends]
        lines = np.vstack([np.empty((0, 2)), *(x.points for x in others)])
        written = [x.label for x in others]
        in_the_way = [box for name, box in boxes.items() if name not in ends] + written
        least = np.inf
        for i, points in enumerate(courses[ends]):
            cost = 0.5 * i + _crowding(points, in_the_way, lines) if 0.5 * i < least else np.inf
            for j, label in enumerate(_label_places(ends, points, labels[ends])):
                if cost + 0.2 * j < least:
                    whole = cost + 0.2 * j + _covering(label, [*boxes.values(), *written], lines)
                    if whole < least:
                        least, routes[ends] = whole, Route(points, label)
    return boxes, routes
