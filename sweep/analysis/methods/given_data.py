"""First-order indices Var(E[y|x])/Var(y) from any sample (after Plischke et al., 2013)."""

import numpy as np

from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.regression.lines import Slices
from sweep.analysis.rows import EXACT, Estimate, around, joined
from sweep.analysis.samples.batches import standardised
from sweep.analysis.samples.draws import (
    Draws,
    analyse_draws,
    as_share,
    tail_note,
    variance_reach,
)
from sweep.analysis.samples.sample import Estimates
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow


def _exact(x: Floats, y: Floats) -> Estimate:
    _, level, sizes = np.unique(x, return_inverse=True, return_counts=True)
    return around(float(np.sum(np.bincount(level, y) ** 2 / sizes) / len(y)), 0)


class _Estimator:
    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        self.draws: Draws | None = None
        self.slices: list[Slices] = []

    def _sliced(self, draws: Draws) -> list[Slices]:
        if draws is not self.draws:
            self.slices.clear()
            self.slices += (Slices(x, draws.batches) for x in draws.inputs)
            self.draws = draws
        return self.slices

    def __call__(self, response: Response, draws: Draws, values: Floats) -> Estimates:
        y = standardised(values)
        reach = variance_reach(self.ensemble, response, y, draws)
        if draws.whole:
            estimates, caveat = [_exact(x, y) for x in draws.inputs], "" if reach else EXACT
        else:
            estimates = [slices.first_order(y) for slices in self._sliced(draws)]
            caveat = tail_note(self.ensemble, response, y, draws)
        shares = (as_share(self.ensemble, response, x, reach) for x in estimates)
        return [(share, joined(note, caveat)) for share, note in shares]


def indices(ensemble: Ensemble) -> list[IndexRow]:
    return analyse_draws(ensemble, "given_data", "S1", _Estimator(ensemble))
