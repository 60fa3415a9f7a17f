"""Morris's elementary effects, from SALib."""

import numpy as np

from sweep.analysis.evidence import Evidence
from sweep.analysis.rows import INERT, Row, blank_rows, joined, row
from sweep.analysis.salib import contained
from sweep.designs import Morris

_INDICES = ("mu", "mu_star", "sigma")


def indices(evidence: Evidence) -> list[Row]:
    from SALib.analyze.morris import analyze

    design, rows = evidence.design, []
    assert isinstance(design, Morris)
    members = [sum(factor.group == group for factor in design.factors) for group in design.groups]
    for i, channel, values in evidence.by_output(evidence.all_rows()):
        if values is None:
            rows += blank_rows(
                channel, "morris", _INDICES, design.groups, "the series is not stored"
            )
            continue
        whole = ~np.isnan(values.reshape(-1, design.block)).any(axis=1)
        n, kept = int(whole.sum()), np.repeat(whole, design.block)
        usable, note = evidence.verdict(i, design.n - n, design.n, "trajectories")
        if not usable or n < 2:
            rows += blank_rows(channel, "morris", _INDICES, design.groups, note, n)
            continue
        with contained():
            found = analyze(
                design.problem(),
                design.unit().T[kept],
                values[kept],
                num_levels=design.levels,
                seed=design.seed,
            )
        inert = evidence.channels.inert_groups(channel)
        for index in _INDICES:
            for j, group in enumerate(design.groups):
                if members[j] > 1 and index != "mu_star":
                    why = "undefined for a group, whose members move in different directions"
                    rows.append(row(channel, "morris", index, group, n=n, note=why))
                    continue
                value = float(found[index][j])
                half = float(found["mu_star_conf"][j]) if index == "mu_star" else np.nan
                numbers = {"value": value, "low": value - half, "high": value + half}
                rows.append(
                    row(
                        channel,
                        "morris",
                        index,
                        group,
                        n=n,
                        note=joined(INERT * (group in inert), note),
                        **numbers,
                    )
                )
    return rows
