"""Warnings about the runs themselves: failures, negative states, and outputs lost in the noise."""

import math
from typing import Any

import numpy as np

from kernels.errors import listed
from sweep.analysis.evidence import Evidence


def _report_failures(evidence: Evidence) -> dict[str, Any]:
    incidents, design, record = evidence.totals.incidents, evidence.design, {}
    if not incidents.failed.any():
        return {}
    sample = (
        design.rows(0, evidence.chunks[min(3, len(evidence.chunks) - 1)].stop)
        if design.SHUFFLED
        else design.pilot()
    )
    alike: dict[tuple[int, str], list[str]] = {}
    for i, name in enumerate(evidence.study.outputs.columns):
        if count := int(incidents.failed[i]):
            region = incidents.region(i, design.names, sample)
            alike.setdefault((count, region), []).append(name)
            record[name] = {"runs": count, "region": region}
    for (count, region), names in alike.items():
        place = f"; {region}" if region else ""
        evidence.warn(
            f"{count:,} of {evidence.sets:,} runs failed to give {listed(names, 6)}{place}."
        )
    reasons = [
        f"{text} ({count:,})"
        for text, count in incidents.counts("statuses").most_common(4)
        if text != "ok"
    ]
    evidence.warn(f"The commonest reasons in `status`: {'; '.join(reasons)}.")
    return record


def _report_noise(evidence: Evidence) -> None:
    """An infection that has died out has tiny values, whose order rank methods take seriously."""
    audit, moments, study = evidence.totals.audit, evidence.totals.moments, evidence.study
    if audit is None or set(study.analysis.methods) <= {"local"}:
        return
    quartiles = np.abs(evidence.totals.sketch.quantiles(np.array([0.05, 0.5]))).max(axis=1)
    for i, channel in enumerate(evidence.channels):
        if channel.difference or channel.output not in study.outputs.timed or evidence.constancy(i):
            continue
        if evidence.channels.is_yes_no(channel) or not math.isnan(channel.time):
            continue
        largest = max(abs(moments.low[i]), abs(moments.high[i]))
        if (
            quartiles[i] < study.solver.tolerance * largest
            or audit.swamped[i] > 0.1 * evidence.sets
        ):
            evidence.warn(
                f"In most runs {channel} is next to zero, below the solver's accuracy on the "
                "scale of the "
                "others (an infection that has died out?). Ranks among those runs are noise: "
                "restrict them "
                "with [analysis] where, or analyse a yes/no output."
            )


def check_health(evidence: Evidence) -> dict[str, Any]:
    """The manifest's record. Doubts go to `evidence`."""
    incidents, limit = evidence.totals.incidents, evidence.study.analysis.max_failed
    failed = _report_failures(evidence)
    if incidents.unsolved > limit * evidence.sets:
        evidence.warn(
            f"The solver gave up on {incidents.unsolved:,} of {evidence.sets:,} runs, more than "
            f"{limit:.0%}. "
            "Mend the cause given in `status`, narrow the ranges, or raise [analysis] max_failed.",
            serious=True,
        )
    if negative := incidents.counts("negative"):
        counts = listed(f"{name} in {count:,} runs" for name, count in negative.items())
        evidence.warn(
            f"States went clearly negative: {counts}. If they are compartments, check the "
            "equations, "
            "the ranges, and dt."
        )
    _report_noise(evidence)
    return {
        "failed": failed,
        "statuses": dict(incidents.counts("statuses")),
        "negative": dict(negative),
    }
