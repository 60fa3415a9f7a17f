"""Sobol indices as rows, with a verdict on whether n is enough."""

import math

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.analysis.channels import Channels
from sweep.analysis.evidence import Evidence
from sweep.analysis.rows import INDISTINCT, INERT, ROUNDING_ONLY, Z95, Row, joined, row
from sweep.analysis.sobol_sums import index_names
from sweep.designs import Sobol
from sweep.storage.folder import Folder

# Two indices that are each known this well, and still overlap, are as good as tied.
_TIED = 0.01
# The variance is in doubt when its relative error passes both this and what a kurtosis of 50 gives.
_DOUBTFUL, _KURTOSIS = 0.05, 50


def _ranking(value: Floats, half: Floats, rivals: Floats, n: int) -> list[str]:
    """For each parameter: is its place among the others that can have an effect settled?"""
    gap, width = np.abs(value[:, None] - value), half[:, None] + half
    growth = np.minimum((width / gap) ** 2, (np.maximum(half[:, None], half) / _TIED) ** 2)
    growth[np.diag_indices(len(value))] = 0
    needed = np.where(rivals, np.nan_to_num(growth), 0).max(axis=1)
    return [
        "ranking settled"
        if factor <= 1
        else f"needs about n = {2 ** math.ceil(math.log2(n * factor))}"
        for factor in needed
    ]


def _rows(evidence: Evidence, n: int, verdicts: list[tuple[bool, str]], final: bool) -> list[Row]:
    design, sums, rows = evidence.design, evidence.history[n], []
    assert isinstance(design, Sobol)
    names, groups = index_names(design.groups, design.second_order), len(design.groups)
    values, errors, doubts = sums.estimates()
    for i, channel in enumerate(evidence.channels):
        (usable, note), value, half = verdicts[i], values[i], Z95 * errors[i]
        blocks = int(sums.blocks[i])
        if not final and not (usable and math.isnan(channel.time)):
            continue
        if not usable or np.isnan(value).any():
            note = (
                note
                if not usable
                else "undefined: the output does not vary in the A and B samples; raise n"
            )
            rows += [row(channel, "sobol", k, p, other=o, n=blocks, note=note) for k, p, o in names]
            continue
        if final and doubts[i] > max(_DOUBTFUL, math.sqrt(_KURTOSIS / (2 * blocks))):
            note = joined("heavy tails", note)
            evidence.warn(
                f"{channel} has heavy tails: a few runs carry its variance, so its Sobol indices "
                "and their "
                "intervals are unreliable. Analyse its logarithm, use PAWN, or raise n."
            )
        inert = evidence.channels.inert_groups(channel)
        idle = {group for j, group in enumerate(design.groups) if 0 < value[groups + j] < 1e-22}
        rivals = np.array([group not in inert | idle for group in design.groups])
        ranking = [
            x
            for k in (0, groups)
            for x in _ranking(value[k : k + groups], half[k : k + groups], rivals, n)
        ]
        for k, (index, parameter, other) in enumerate(names):
            settled = ranking[k] if k < len(ranking) else ""
            own = (
                settled
                if value[k] > half[k]
                else joined(INDISTINCT, settled * settled.startswith("needs"))
            )
            own = ROUNDING_ONLY if {parameter, other} & idle else own
            own = INERT if {parameter, other} & inert else own
            numbers = {"value": value[k], "low": value[k] - half[k], "high": value[k] + half[k]}
            text = joined(own, note) if final else ""
            rows.append(
                row(channel, "sobol", index, parameter, other=other, n=blocks, note=text, **numbers)
            )
    return rows


def _verdicts(evidence: Evidence) -> list[tuple[bool, str]]:
    kept = evidence.history[evidence.n].blocks
    return [
        evidence.verdict(i, evidence.n - int(x), evidence.n, "blocks") for i, x in enumerate(kept)
    ]


def _widest(evidence: Evidence) -> float:
    usable = [verdict for verdict, _ in _verdicts(evidence)]
    errors = evidence.history[evidence.n].estimates()[1][usable]
    return float(Z95 * np.nan_to_num(errors, nan=np.inf).max(initial=0))


def indices(evidence: Evidence) -> list[Row]:
    design = evidence.design
    if (
        isinstance(design, Sobol)
        and design.precision
        and (widest := _widest(evidence)) > design.precision
    ):
        evidence.warn(
            f"At n = {evidence.n} the widest interval is +-{widest:.2g}, not the "
            f"+-{design.precision:g} asked for. "
            "Raise n; only the new rows will run."
        )
    return _rows(evidence, evidence.n, _verdicts(evidence), final=True)


def convergence(evidence: Evidence) -> list[Row]:
    """The indices of the single-number outputs at each doubling of n."""
    verdicts = _verdicts(evidence)
    return [item for n in evidence.history for item in _rows(evidence, n, verdicts, final=False)]


def is_precise(channels: Channels, folder: Folder, n: int) -> bool:
    design = channels.study.design
    assert isinstance(design, Sobol)
    with np.errstate(all="ignore"):
        evidence = Evidence(channels, folder, n)
        # An output that is constant so far may be a rare event that n is too small to show.
        unseen = any(
            evidence.constancy(i) and channels.is_yes_no(c) and math.isnan(c.time)
            for i, c in enumerate(channels)
        )
        return not unseen and _widest(evidence) <= (design.precision or 0)
