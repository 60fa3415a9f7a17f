"""The rows of summary.parquet: one for each channel."""

from typing import Any

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.analysis.contests import FIRST, HIGHEST, LOWEST, Contests
from sweep.analysis.evidence import Evidence
from sweep.analysis.local import label_of
from sweep.analysis.moments import Moments
from sweep.analysis.quantiles import Sketch
from sweep.analysis.rows import Z95, Row, joined
from sweep.analysis.sample import MOST_VALUES

QUANTILES = {
    "q025": 0.025,
    "q05": 0.05,
    "q25": 0.25,
    "q50": 0.5,
    "q75": 0.75,
    "q95": 0.95,
    "q975": 0.975,
}
# Up to this many runs, quantiles come from the stored runs and are exact.
MOST_EXACT = 2**20


def _restricted(evidence: Evidence) -> tuple[Moments, Sketch, Contests]:
    """The sums again, over the runs that [analysis] where keeps."""
    channels, sums = evidence.channels, None
    stored = [name for name in evidence.study.outputs.columns if evidence.is_stored(name)]
    for index in range(len(evidence.chunks)):
        kept = evidence.selected(index)
        outputs = {name: values[..., kept] for name, values in evidence.read(index, stored).items()}
        values = [c.of(outputs[c.output]) if c.output in outputs else np.empty(0) for c in channels]
        size = int(kept.sum())
        padded = (x if len(x) == size else np.full(size, np.nan) for x in values)
        new = Moments.of(values, 1), Sketch.of(padded), Contests.of(channels, outputs)
        sums = new if sums is None else (sums[0] + new[0], sums[1] + new[1], sums[2] + new[2])
    assert sums
    return sums


def _quantiles(evidence: Evidence, sketch: Sketch) -> tuple[Floats, list[str]]:
    levels = np.array(list(QUANTILES.values()))
    found, notes = sketch.quantiles(levels), ["quantiles are approximate"] * len(evidence.channels)
    width = max(1, *evidence.study.evaluator.lengths.values()) * len(evidence.study.scenarios)
    if evidence.sets <= min(MOST_EXACT, MOST_VALUES // width):
        rows = [np.flatnonzero(evidence.selected(index)) for index in range(len(evidence.chunks))]
        for i, _, values in evidence.by_output(rows):
            if values is not None and len(known := values[~np.isnan(values)]):
                found[i], notes[i] = np.quantile(np.sort(known), levels), ""
    return found, notes


def _mean_interval(evidence: Evidence, moments: Moments) -> tuple[Floats, Floats]:
    """From the spread between blocks; Wilson's interval for a probability."""
    from scipy.special import stdtrit

    mean, draws = moments.mean, moments.blocks
    error = moments.block_spread / np.sqrt(draws - 1)
    if evidence.study.analysis.where is not None:
        # Blocks are broken up, so assume the worst: that the rows of one are all alike.
        draws = np.minimum(draws, np.maximum(draws / evidence.design.block, 1))
        error = moments.spread / np.sqrt(draws - 1)
    half = stdtrit(draws - 1, 0.975) * error
    yes_no = np.array([evidence.channels.is_yes_no(channel) for channel in evidence.channels])
    n = np.where((error > 0) & (evidence.design.block > 1), mean * (1 - mean) / error**2, draws)
    centre = np.where(yes_no, (n * mean + Z95**2 / 2) / (n + Z95**2), mean)
    half = np.where(yes_no, Z95 * np.sqrt(n * mean * (1 - mean) + Z95**2 / 4) / (n + Z95**2), half)
    half = half if evidence.design.SAMPLED else half * np.nan
    return np.where(yes_no, np.maximum(centre - half, 0), centre - half), np.where(
        yes_no, np.minimum(centre + half, 1), centre + half
    )


def _baselines(evidence: Evidence, local: list[Row]) -> Floats:
    """For each channel of an elasticity, its value at the model's own values."""
    study = evidence.study
    values = {(x.scenario, x.output, x.parameter, repr(float(x.time))): x.value for x in local}
    keys = {
        name: (label_of(study, name), e.parameter) for name, e in study.outputs.elasticities.items()
    }
    return np.array(
        [
            values.get((c.scenario, *keys.get(c.output, ("", "")), repr(c.time)), np.nan)
            for c in evidence.channels
        ]
    )


def summarise(evidence: Evidence, local: list[Row]) -> dict[str, Any]:
    totals, channels, analysis = evidence.totals, evidence.channels, evidence.study.analysis
    moments, sketch, contests = (
        _restricted(evidence)
        if analysis.where
        else (totals.moments, totals.sketch, totals.contests)
    )
    quantiles, notes = _quantiles(evidence, sketch)
    count, baseline = moments.count, _baselines(evidence, local)
    flips = np.where(
        baseline > 0, moments.negative, np.where(baseline < 0, moments.positive, np.nan)
    )
    # The sign of a rounding error means nothing.
    flips = np.where(np.abs(baseline) < 1e-12, np.nan, flips)
    low, high = _mean_interval(evidence, moments)
    numbers = {
        "mean": moments.mean,
        "sd": moments.spread * np.sqrt(count / np.where(count > 1, count - 1, np.nan)),
        "min": moments.low,
        **dict(zip(QUANTILES, quantiles.T, strict=True)),
        "max": moments.high,
        "mean_low": low,
        "mean_high": high,
        "baseline": baseline,
        "sign_flips": flips / count,
        "ranks_first": contests.shares(FIRST),
        "p_lowest": contests.shares(LOWEST),
        "p_highest": contests.shares(HIGHEST),
    }

    def note(i: int) -> str:
        scope = f"where {analysis.where_text}" * bool(analysis.where)
        if not count[i]:
            hidden = analysis.where and not evidence.is_stored(channels[i].output)
            return joined("the series is not stored" if hidden else "no run has a value", scope)
        constancy = evidence.constancy(i) * (evidence.sets > 1)
        return joined("probability" * channels.is_yes_no(channels[i]), constancy or notes[i], scope)

    return {
        "scenario": [channel.scenario for channel in channels],
        "output": [channel.output for channel in channels],
        "time": np.array([channel.time for channel in channels]),
        "count": count.astype(np.int64),
        "failed": moments.failed.astype(np.int64),
        **{name: np.where(count > 0, values, np.nan) for name, values in numbers.items()},
        "note": [note(i) for i in range(len(channels))],
    }
