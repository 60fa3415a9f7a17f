"""Shapley effects (Owen, 2014): shares of variance that sum to 1, also for dependent inputs."""

from functools import partial

from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.regression.shapley_game import can_enumerate, estimated_effects, exact_effects
from sweep.analysis.rows import EXACT, NO_ESTIMATE, around, joined
from sweep.analysis.samples.batches import standardised
from sweep.analysis.samples.draws import (
    Draws,
    analyse_draws,
    as_share,
    tail_note,
    variance_reach,
)
from sweep.analysis.samples.sample import Estimates
from sweep.plan.designs.table import Table
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

_MOST_INPUTS = 40
# The independent draws that are needed, and those for each input.
_LEAST_WORTH, _WORTH_PER_INPUT = 60, 15
# Unexplained shares of the variance: worth a note, worth a warning, and too much for any estimate.
_NOTED, _DOUBTFUL, _HOPELESS = 0.005, 0.15, 0.5
# Each time of a series is a fit of its own.
_EFFORT_IN_SERIES = 1 / 16


def _withheld(
    ensemble: Ensemble, response: Response, draws: Draws, why: str, fix: str
) -> Estimates:
    where = " at some times" if response.in_series else f" ({why})"
    ensemble.doubts.warn(f"{response} has no Shapley effects{where}. {fix}")
    return [(NO_ESTIMATE, why)] * len(draws.names)


def _estimates(ensemble: Ensemble, response: Response, draws: Draws, values: Floats) -> Estimates:
    y, count = standardised(values), len(draws.names)
    reach, withheld = (
        variance_reach(ensemble, response, y, draws),
        partial(_withheld, ensemble, response, draws),
    )
    needed = _LEAST_WORTH + _WORTH_PER_INPUT * count
    if count == 1:
        estimates, caveat = [around(1, 0)], "the only input that matters"
    elif draws.whole and can_enumerate(draws.inputs):
        estimates = [around(x, 0) for x in exact_effects(draws.inputs, y)]
        caveat = "" if reach else EXACT
    elif count > _MOST_INPUTS:
        why = f"too many inputs: {count}, where {_MOST_INPUTS} can be served"
        return withheld(why, "Use given_data, and fix those that do not matter.")
    elif draws.batches.worth < needed:
        return withheld(f"too few runs: {needed} independent ones are needed", "Use more rows.")
    else:
        any_shape = isinstance(ensemble.design, Table) or ensemble.plan.analysis.where is not None
        effort = _EFFORT_IN_SERIES if response.in_series else 1
        estimates, left = estimated_effects(
            draws.inputs, y, draws.batches, ensemble.design.seed, effort, any_shape
        )
        unexplained = f"the fit leaves {min(left, 1):.1%} of the variance unexplained"
        if not left < _HOPELESS:
            return withheld(unexplained, "Use more rows, or given_data.")
        if left > _DOUBTFUL:
            ensemble.doubts.warn(
                f"{response} is hard to fit from these rows, so its Shapley effects are rough. "
                "Read their intervals, or use more rows."
            )
        caveat = f"the interval allows for {left:.1%} unexplained" if left > _NOTED else ""
        caveat = joined(caveat, tail_note(ensemble, response, y, draws))
    shares = (as_share(ensemble, response, x, reach) for x in estimates)
    return [(share, joined(note, caveat)) for share, note in shares]


def indices(ensemble: Ensemble) -> list[IndexRow]:
    return analyse_draws(ensemble, "shapley", "shapley", partial(_estimates, ensemble))
