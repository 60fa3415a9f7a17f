from tests.coverage.trial import Trial
from tests.coverage.variances import sobol_indices

_DESIGN = {"method": "sobol", "n": 1024, "second_order": True}
TRIALS = [
    Trial(f"sobol, {estimator}", _DESIGN, {"estimator": estimator}, sobol_indices)
    for estimator in ("saltelli", "surrogate")
]
