"""How far the runs that failed could move an index. They are seldom a fair sample of the rest."""

import numpy as np

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.rows import Estimate
from sweep.plan.responses import Response

BIASED = "may be biased by the failed runs, so the interval is widened"


def missing_variance(ensemble: Ensemble, response: Response) -> float:
    """The failed runs' share of the variance, were each as extreme as the most extreme known."""
    moments, i = ensemble.totals.moments, response.number
    if not moments.failed[i] or not moments.spread[i]:
        return 0.0
    farthest = max(moments.high[i] - moments.mean[i], moments.mean[i] - moments.low[i])
    missing = moments.failed[i] * (farthest / moments.spread[i]) ** 2
    return float(missing / (missing + moments.count[i]))


def allowing_for_drops(
    ensemble: Ensemble, response: Response, estimate: Estimate, reach: float
) -> tuple[Estimate, str]:
    """The estimate with `reach` added to both ends, and a note if that is most of its interval."""
    if not reach or np.isnan(estimate.low):
        return estimate, ""
    widened = estimate._replace(low=estimate.low - reach, high=estimate.high + reach)
    if reach <= (estimate.high - estimate.low) / 2:
        return widened, ""
    ensemble.doubts.warn(
        f"The failed runs may bias the indices of {response} by more than their sampling error. "
        "The intervals are widened for that, and a larger n will not narrow them: "
        "mend the cause given in `status`."
    )
    return widened, BIASED
