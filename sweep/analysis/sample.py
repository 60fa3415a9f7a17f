"""The sample that PRCC, delta and PAWN work on, and the loop that they share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.analysis.channels import Channel
from sweep.analysis.evidence import Evidence
from sweep.analysis.rows import INERT, Row, blank_rows, joined

# The most values of the inputs, or of one output, that are held at once.
MOST_VALUES = 2**24


def _rows(evidence: Evidence, most: int) -> tuple[list[Any], bool]:
    """For each chunk the rows to use, and whether that leaves usable ones out."""
    design, found, taken = evidence.design, [], 0

    def usable(index: int) -> Any:
        rows = np.flatnonzero(evidence.selected(index))
        return (
            rows
            if design.block == 1
            else rows[np.isin(rows % design.block, design.independent_rows())]
        )

    if design.SHUFFLED:
        for index in range(len(evidence.chunks)):
            rows = usable(index)
            found.append(rows[: most - taken])
            taken += len(rows)
            if taken > most:
                break
        return found, taken > most
    sizes = [len(usable(index)) for index in range(len(evidence.chunks))]
    random, share = np.random.default_rng(design.seed), min(1.0, most / max(sum(sizes), 1))
    quotas = np.diff(np.round(np.cumsum([0, *sizes]) * share).astype(int))
    return [
        np.sort(random.choice(usable(i), quota, replace=False)) for i, quota in enumerate(quotas)
    ], share < 1


def analyse_sample(
    evidence: Evidence,
    method: str,
    index: str,
    most: int,
    prepare: Callable[[Floats], Callable[[Channel, Floats, Any], list[Row]]],
) -> list[Row]:
    """`prepare` takes the inputs (name, run). What it gives takes a channel, its values, and which
    runs have one, and gives a row for each name.
    """
    study, names = evidence.study, evidence.design.names
    lengths = [max(n, 1) for name, n in study.evaluator.lengths.items() if evidence.is_stored(name)]
    width = max(len(names), max(lengths, default=1) * len(study.scenarios))
    rows, partial = _rows(evidence, max(1000, min(most, MOST_VALUES // width)))
    count = sum(map(len, rows))
    scope = joined(
        f"where {study.analysis.where_text}" * bool(study.analysis.where),
        f"on a subsample of {count:,} runs" * partial,
    )
    if count < len(names) + 4:
        note = f"too few runs: {count}, where {len(names) + 4} are needed"
        evidence.warn(
            f"There are no {index} indices ({joined(note, scope)}). Raise n.", serious=True
        )
        return [
            x
            for c in evidence.channels
            for x in blank_rows(c, method, [index], names, joined(note, scope), count)
        ]
    columns = evidence.gather(names, rows)
    estimate, found = prepare(np.array([columns.pop(name)[0, 0] for name in names])), []
    for i, channel, values in evidence.by_output(rows):
        if values is None:
            found += blank_rows(channel, method, [index], names, "the series is not stored")
            continue
        known = ~np.isnan(values)
        used = int(known.sum())
        usable, note = evidence.verdict(i, count - used, count, "rows")
        if usable and used < len(names) + 4:
            usable, note = False, joined("too few runs", note)
        elif usable and np.ptp(values[known]) == 0:
            usable, note = False, "constant"
        if not usable:
            found += blank_rows(channel, method, [index], names, joined(note, scope), used)
            continue
        causes = evidence.channels.causes(channel)
        for item in estimate(channel, values, known):
            # Among selected runs even a parameter with no effect can be associated with the output.
            own = item.note if item.parameter in causes or np.isnan(item.value) else INERT
            found.append(replace(item, n=used, note=joined(own, note, scope)))
    return found
