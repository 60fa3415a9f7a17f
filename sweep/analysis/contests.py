"""Counts that compare channels within a run: which scenario is lowest, which elasticity largest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kernels.symbolic.expr import Expr
from kernels.symbolic.numeric import Floats
from sweep.analysis.channels import Channels

LOWEST, HIGHEST, FIRST = range(3)
# Values this close are tied, and share the win equally.
_TIED = 1e-9


def _wins(values: Floats) -> tuple[Floats, int]:
    """How often each row is the greatest, over the runs in which all have a value."""
    best = values.max(axis=0)
    winners = values >= best - _TIED * np.abs(best)
    shares = 1 / np.maximum(winners.sum(axis=0), 1)
    return np.einsum("ij,j->i", winners, shares), int(np.count_nonzero(~np.isnan(best)))


@dataclass(frozen=True)
class Contests:
    """Arrays (kind of contest, channel)."""

    wins: Floats
    held: Floats

    @classmethod
    def of(cls, channels: Channels, outputs: Mapping[str, Floats]) -> "Contests":
        study = channels.study
        rivals: dict[tuple[int, Expr | str, int, int], list[int]] = {}
        for i, channel in enumerate(channels):
            if channel.difference or channel.output not in outputs:
                continue
            if study.has_scenarios:
                for kind in (LOWEST, HIGHEST):
                    rivals.setdefault((kind, channel.output, channel.step, 0), []).append(i)
            if elasticity := study.outputs.elasticities.get(channel.output):
                rivals.setdefault(
                    (FIRST, elasticity.quantity, channel.step, channel.source), []
                ).append(i)
        wins, held = np.zeros((2, 3, len(channels)))
        for (kind, *_), members in rivals.items():
            # Two columns may hold the same elasticity; it must not compete with itself.
            keys = [
                (channels[i].source, study.outputs.elasticities.get(channels[i].output))
                for i in members
            ]
            distinct = dict(zip(keys, members, strict=True))
            values = np.array(
                [channels[i].of(outputs[channels[i].output]) for i in distinct.values()]
            )
            scores = -values if kind == LOWEST else np.abs(values) if kind == FIRST else values
            counts, held[kind, members] = _wins(scores)
            wins[kind, members] = [counts[list(distinct).index(key)] for key in keys]
        return cls(wins, held)

    def __add__(self, other: "Contests") -> "Contests":
        return Contests(self.wins + other.wins, self.held + other.held)

    def shares(self, kind: int) -> Floats:
        return np.asarray(self.wins[kind] / np.where(self.held[kind] > 0, self.held[kind], np.nan))
