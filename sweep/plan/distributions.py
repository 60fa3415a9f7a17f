"""The ranges and distributions of [vary], each as a map from the unit interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kernels.errors import Slip, shorten
from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from kernels.text.expressions import read_constant
from kernels.text.hints.toml import as_key
from kernels.text.hints.words import our_word
from kernels.text.pasted import spelled
from kernels.text.source import hint

Quantile = Callable[[Floats], Floats]

MOST_LEVELS = 10**7
# Half a cell of a Sobol sequence, which may hit 0 exactly. No draw goes further into a tail.
_TAIL = 2.0**-31
_LOWER_BOUNDS = {
    "gsd": 1,
    **dict.fromkeys(("sd", "sdlog", "rate", "median", "shape", "scale", "a", "b"), 0),
}


@dataclass(frozen=True)
class Distribution:
    quantile: Quantile
    # The values of a grid, if it is a list of values.
    levels: Floats | None = None
    bounded: bool = True
    uniform: bool = False

    def __call__(self, unit: Floats) -> Floats:
        return self.quantile(unit if self.bounded else np.clip(unit, _TAIL, 1 - _TAIL))

    @property
    def support(self) -> Floats:
        """The least and the greatest value that a draw can have."""
        if self.levels is not None:
            return np.array([self.levels.min(), self.levels.max()])
        return self(np.array([0.0, 1.0]))

    @property
    def sd(self) -> float:
        from scipy.special import ndtr

        if self.levels is not None:
            return float(self.levels.std())
        # Even steps in the normal score resolve a tail as well as the middle.
        scores = np.linspace(-8, 8, 1601)
        with np.errstate(over="ignore"):
            values = self.quantile(ndtr(scores))
        finite = np.isfinite(values)
        values, weights = values[finite], np.exp(-(scores[finite] ** 2) / 2)
        deviations = values - np.average(values, weights=weights)
        size = np.abs(deviations).max() or 1.0
        return float(size * np.sqrt(np.average((deviations / size) ** 2, weights=weights)))

    def ascending(self) -> "Distribution":
        """The same law, with a list of values put in order."""
        return self if self.levels is None else _one_of(np.sort(self.levels))


def _ordered(entry: Entry, low: float, high: float) -> tuple[float, float]:
    if low > high:
        problem = f"the range is reversed: {low:g} is above {high:g}"
        raise entry.error(problem, f"put the lower end first: {high:g}, {low:g}")
    if low == high:
        problem = f"the range is empty: both ends are {low:g}"
        raise entry.error(problem, "widen it, or give the value under [set]")
    return low, high


def _ends(entry: Entry, count: int = 2, positive: bool = False) -> tuple[float, float]:
    example = "[0.1, 2]" if count == 2 else "[0.1, 2, 20]"
    low, high = map(read_constant, entry.items(example, count)[:2])
    if positive and min(low, high) <= 0:
        raise entry.error(
            f"{entry.key} needs ends above zero", "give the values, not their logarithms"
        )
    return _ordered(entry, low, high)


def _fields(entry: Entry, *names: str, optional: tuple[str, ...] = ()) -> list[float]:
    usage = "{ " + ", ".join(f"{name} = ..." for name in names) + " }"
    if not isinstance(entry.value, dict):
        raise entry.expected("a table", usage)
    for key in sorted(_keys(entry) - {*names, *optional}):
        # A key that only looks like one of these is another quantity, as a mean is no median.
        if not our_word(spelled(key), (*names, *optional)):
            problem = f"unknown key '{shorten(key)}' in {entry.key}"
            fix = f"convert the numbers to those of {entry.key} = {usage}"
            raise Slip(problem, fix, entry.source.locate(entry.keys))
    entry.table((*names, *optional))
    values = [read_constant(entry[name]) for name in names]
    for name, value in zip(names, values, strict=True):
        least = _LOWER_BOUNDS.get(name, -math.inf)
        if value <= least:
            raise entry[name].expected(f"above {least}", "1.5")
    return values


def _between(low: float, high: float) -> Distribution:
    return Distribution(lambda u: u * (high - low) + low, uniform=True)


def _relative(entry: Entry, value: float) -> Distribution:
    share = entry.positive()
    if value == 0:
        raise entry.error(
            "the model's value is 0, so a relative range is empty", "use uniform = [low, high]"
        )
    return _between(*sorted((value * (1 - share), value * (1 + share))))


def _loguniform(entry: Entry) -> Distribution:
    low, high = _ends(entry, positive=True)
    exponent = _between(math.log(low), math.log(high))
    return Distribution(lambda u: np.clip(np.exp(exponent(u)), low, high))


def _normal(entry: Entry) -> Distribution:
    from scipy import special

    mean, sd = _fields(entry, "mean", "sd", optional=("low", "high"))
    if not entry["low"] and not entry["high"]:
        return Distribution(lambda u: special.ndtri(u) * sd + mean, bounded=False)
    from scipy.stats import truncnorm

    low = read_constant(entry["low"]) if entry["low"] else -math.inf
    high = read_constant(entry["high"]) if entry["high"] else math.inf
    _ordered(entry, low, high)
    law = truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
    return Distribution(lambda u: np.clip(law.ppf(u), low, high), bounded=math.isfinite(high - low))


def _keys(entry: Entry) -> set[str]:
    return set(entry.value) if isinstance(entry.value, dict) else set()


def _check_lognormal_scale(entry: Entry) -> None:
    """Tools differ on whether a mean and an sd are those of the values or of their logarithm."""
    given = {spelled(key): entry[key] for key in _keys(entry)}
    if given.keys() not in ({"mean", "sd"}, {"mu", "sigma"}, {"mean", "sigma"}):
        return
    mean, sd = (read_constant(given[key]) for key in sorted(given))
    readings = [(mean, sd)]
    if "mean" in given and mean > 0:
        variance = math.log1p((sd / mean) * (sd / mean))
        readings.insert(0, (math.log(mean) - variance / 2, math.sqrt(variance)))
    laws = (f"{{ lognormal = {{ meanlog = {a:.10g}, sdlog = {b:.10g} }} }}" for a, b in readings)
    lines = hint([f"{as_key(entry.source.locate(entry.keys[:-1]).keys[-1])} = {x}" for x in laws])
    problem = f"{' and '.join(sorted(given))} could be those of the values or of their logarithm"
    lead = "for the values or for their logarithm" if readings[1:] else "for the logarithm"
    raise Slip(problem, f"{lead}, {lines}", entry.source.locate(entry.keys))


def _lognormal(entry: Entry) -> Distribution:
    from scipy.special import ndtri

    _check_lognormal_scale(entry)
    if _keys(entry) & {"meanlog", "sdlog"}:
        mean, sd = _fields(entry, "meanlog", "sdlog")
        return Distribution(lambda u: np.exp(mean + sd * ndtri(u)), bounded=False)
    median, gsd = _fields(entry, "median", "gsd")
    return Distribution(lambda u: median * gsd ** ndtri(u), bounded=False)


def _triangular(entry: Entry) -> Distribution:
    low, mode, high = _fields(entry, "low", "mode", "high")
    _ordered(entry, low, high)
    if not low <= mode <= high:
        raise entry["mode"].expected("between low and high", f"{(low + high) / 2:g}")
    left, right = (high - low) * (mode - low), (high - low) * (high - mode)
    corner = (mode - low) / (high - low)
    return Distribution(
        lambda u: np.where(u < corner, low + np.sqrt(u * left), high - np.sqrt((1 - u) * right))
    )


def _gamma(entry: Entry) -> Distribution:
    from scipy.special import gammaincinv

    if "rate" in _keys(entry):
        shape, rate = _fields(entry, "shape", "rate")
        return Distribution(lambda u: gammaincinv(shape, u) / rate, bounded=False)
    shape, scale = _fields(entry, "shape", "scale")
    return Distribution(lambda u: gammaincinv(shape, u) * scale, bounded=False)


def _beta(entry: Entry) -> Distribution:
    from scipy.special import betaincinv

    a, b = _fields(entry, "a", "b")
    return Distribution(lambda u: betaincinv(a, b, u))


def _weibull(entry: Entry) -> Distribution:
    shape, scale = _fields(entry, "shape", "scale", optional=("low",))
    low = read_constant(entry["low"]) if entry["low"] else 0.0
    return Distribution(lambda u: low + scale * (-np.log1p(-u)) ** (1 / shape), bounded=False)


def _one_of(levels: Floats) -> Distribution:
    last = len(levels) - 1
    return Distribution(lambda u: levels[np.minimum((u * len(levels)).astype(int), last)], levels)


def _integer(entry: Entry) -> Distribution:
    low, high = _ends(entry)
    if low % 1 or high % 1:
        raise entry.expected("two whole numbers", "[1, 10]")
    if high - low < MOST_LEVELS:
        return _one_of(np.arange(low, high + 1))
    return Distribution(lambda u: np.minimum(low + np.floor(u * (high - low + 1)), high))


def _values(entry: Entry) -> Distribution:
    return _one_of(np.array([read_constant(item) for item in entry.items("[0.1, 0.2, 0.5]")]))


def _spaced(entry: Entry) -> Distribution:
    logarithmic = entry.key == "logspace"
    low, high = _ends(entry, 3, positive=logarithmic)
    count = entry.items("")[2].integer(2, MOST_LEVELS)
    return _one_of(np.geomspace(low, high, count) if logarithmic else np.linspace(low, high, count))


_READERS: dict[str, Callable[[Entry], Distribution]] = {
    "uniform": lambda entry: _between(*_ends(entry)),
    "loguniform": _loguniform,
    "normal": _normal,
    "lognormal": _lognormal,
    "triangular": _triangular,
    "gamma": _gamma,
    "beta": _beta,
    "weibull": _weibull,
    "integer": _integer,
    "values": _values,
    "linspace": _spaced,
    "logspace": _spaced,
}
KINDS = ("relative", *_READERS)


def read_distribution(entry: Entry, value: float) -> Distribution:
    """`entry` is the one named in KINDS; `value` is the model's own."""
    if entry.key == "relative":
        distribution = _relative(entry, value)
    else:
        distribution = _READERS[entry.key](entry)
    with np.errstate(all="ignore"):
        if not np.isfinite(distribution.support).all():
            raise entry.error("this distribution's tail overflows", "make it narrower")
    return distribution
