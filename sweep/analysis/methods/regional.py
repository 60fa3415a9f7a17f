"""Regional sensitivity analysis (Spear and Hornberger, 1980): what parts the yes from the no."""

from dataclasses import replace
from itertools import groupby

from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.regions.distances import distance, exact_distance
from sweep.analysis.regions.rules import rule_rows
from sweep.analysis.rows import EXACT, NO_ESTIMATE, NOT_YES_NO, RowMaker, around, joined
from sweep.analysis.samples.draws import Draws, analyse_draws, as_share
from sweep.analysis.samples.sample import Estimates
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

# The rows that each answer needs.
_FEWEST = 10


class _Estimator:
    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        # By scenario and output.
        self.rules: dict[tuple[str, str], list[IndexRow]] = {}

    def __call__(self, response: Response, draws: Draws, values: Floats) -> Estimates:
        ensemble, yes = self.ensemble, values != 0
        if not response.yes_no:
            return [(NO_ESTIMATE, NOT_YES_NO)] * len(draws.names)
        self.rules[response.scenario, response.output] = rule_rows(ensemble, response, draws, yes)
        fewest, rare = min((int(yes.sum()), "yes"), (int((~yes).sum()), "no"))
        # The failed runs could all have had the rarer answer.
        reach = draws.failed.shape[1] / fewest
        if draws.whole:
            estimates = [around(exact_distance(x, yes), 0) for x in draws.inputs]
        elif fewest < _FEWEST:
            note = f"{rare} is too rare: {fewest} sets, where {_FEWEST} are needed"
            ensemble.doubts.warn(f"{response} has no regional indices ({note}). Use more rows.")
            return [(NO_ESTIMATE, note)] * len(draws.names)
        else:
            seed = ensemble.design.seed
            estimates = [distance(x, yes, draws.batches, seed) for x in draws.inputs]
        shares = (as_share(ensemble, response, x, reach) for x in estimates)
        caveat = EXACT if draws.whole and not reach else ""
        return [(share, joined(note, caveat)) for share, note in shares]


def indices(ensemble: Ensemble) -> list[IndexRow]:
    estimator, found = _Estimator(ensemble), []
    responses = {(x.scenario, x.output): x for x in ensemble.plan.responses}
    rows = analyse_draws(ensemble, "regional", "KS", estimator)
    for key, own in groupby(rows, lambda row: (row.scenario, row.output)):
        if responses[key].yes_no:
            found += [*own, *estimator.rules.get(key, [])]
        else:
            # Once for a series, and not for each of its times.
            maker = RowMaker(replace(responses[key], time=float("nan")), "regional")
            found += maker.blanks(["KS"], ensemble.design.names, NOT_YES_NO)
    return found
