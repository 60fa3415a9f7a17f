"""Who ranks first within a run: which scenario is lowest or highest, which elasticity largest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kernels.symbolic.expr import Expr
from kernels.symbolic.numeric import Floats
from sweep.plan.plan import Plan
from sweep.plan.responses import Response

LOWEST, HIGHEST, LARGEST = range(3)
# Values this close are tied, and share the win equally.
_TIED = 1e-9


def _wins(values: Floats) -> tuple[Floats, int]:
    """How often each row is the greatest, over the runs in which all have a value."""
    best = values.max(axis=0)
    winners = values >= best - _TIED * np.abs(best)
    shares = 1 / np.maximum(winners.sum(axis=0), 1)
    return np.einsum("ij,j->i", winners, shares), int(np.count_nonzero(~np.isnan(best)))


def _rankings(plan: Plan, outputs: Mapping[str, Floats]) -> list[tuple[int, list[Response]]]:
    """Each kind of ranking with the responses that are compared in it."""
    found: dict[tuple[int, Expr | str, int, int], list[Response]] = {}
    for response in plan.responses:
        if response.difference or response.output not in outputs:
            continue
        if plan.has_scenarios:
            for kind in (LOWEST, HIGHEST):
                found.setdefault((kind, response.output, response.step, 0), []).append(response)
        if elasticity := plan.outputs.elasticities.get(response.output):
            key = LARGEST, elasticity.quantity, response.step, response.source
            found.setdefault(key, []).append(response)
    return [(kind, members) for (kind, *_), members in found.items()]


@dataclass(frozen=True)
class RankCounts:
    """Arrays (kind of ranking, response): its first places, and the runs that were ranked."""

    wins: Floats
    held: Floats

    @classmethod
    def of(cls, plan: Plan, outputs: Mapping[str, Floats]) -> "RankCounts":
        wins, held = np.zeros((2, 3, len(plan.responses)))
        for kind, members in _rankings(plan, outputs):
            # Two columns may hold the same elasticity; it must not compete with itself.
            keys = [(x.source, plan.outputs.elasticities.get(x.output)) for x in members]
            distinct = dict(zip(keys, members, strict=True))
            scores = np.array([x.of(outputs[x.output]) for x in distinct.values()])
            if kind == LOWEST:
                scores = -scores
            elif kind == LARGEST:
                scores = np.abs(scores)
            counts, ranked = _wins(scores)
            count_of = dict(zip(distinct, counts, strict=True))
            for key, member in zip(keys, members, strict=True):
                wins[kind, member.number], held[kind, member.number] = count_of[key], ranked
        return cls(wins, held)

    def __add__(self, other: "RankCounts") -> "RankCounts":
        return RankCounts(self.wins + other.wins, self.held + other.held)

    def shares(self, kind: int) -> Floats:
        return np.asarray(self.wins[kind] / np.where(self.held[kind] > 0, self.held[kind], np.nan))
