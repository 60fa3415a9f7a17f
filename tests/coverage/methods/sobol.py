from tests.coverage.trial import Trial
from tests.coverage.variances import sobol_indices

_DESIGN = {"method": "sobol", "n": 1024, "second_order": True}
TRIALS = [Trial("sobol", _DESIGN, {}, sobol_indices)]
