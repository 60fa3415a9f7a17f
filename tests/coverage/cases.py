"""Functions of three inputs, each stated twice: as a study, and for numpy and scipy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

NAMES = ("a", "b", "c")


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    vary: tuple[dict, ...]
    laws: tuple
    formula: str
    function: Callable
    # For a method that needs a yes/no output, the yes is a value above this.
    cut: float

    def of_unit(self, *unit):
        """The output at these quantiles of the inputs; the arrays broadcast."""
        inputs = (law.ppf(u) for law, u in zip(self.laws, unit, strict=True))
        return np.asarray(self.function(*inputs), float)


def _uniform(*ranges):
    laws = (stats.uniform(low, high - low) for low, high in ranges)
    return tuple({"uniform": list(ends)} for ends in ranges), tuple(laws)


_GSDS = (1.6, 1.35, 1.15)
CASES = (
    Case(
        "smooth",
        *_uniform(*[(-np.pi, np.pi)] * 3),
        "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)",
        lambda a, b, c: np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a),
        cut=5,
    ),
    Case(
        "additive",
        ({"normal": {"mean": 1, "sd": 0.1}},) * 3,
        (stats.norm(1, 0.1),) * 3,
        "a + 0.5*b + 0.05*c",
        lambda a, b, c: a + 0.5 * b + 0.05 * c,
        cut=1.6,
    ),
    Case(
        "skewed",
        tuple({"lognormal": {"median": 1, "gsd": gsd}} for gsd in _GSDS),
        tuple(stats.lognorm(np.log(gsd)) for gsd in _GSDS),
        "a*b/c",
        lambda a, b, c: a * b / c,
        cut=2,
    ),
    Case(
        "threshold",
        *_uniform((0.5, 1.5), (0.7, 1.3), (0.4, 1.6)),
        "a*b/c > 1",
        lambda a, b, c: a * b / c > 1,
        cut=0.5,
    ),
    Case(
        "discrete",
        ({"uniform": [0.5, 1.5]}, {"values": [1, 2, 3]}, {"integer": [1, 5]}),
        (stats.uniform(0.5, 1), stats.randint(1, 4), stats.randint(1, 6)),
        "where(b == 3, 2, 0) + a*(1 + c/2)",
        lambda a, b, c: np.where(b == 3, 2, 0) + a * (1 + c / 2),
        cut=3.5,
    ),
)
