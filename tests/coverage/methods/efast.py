from tests.coverage.trial import Trial
from tests.coverage.variances import first_and_total

TRIALS = [Trial("efast", {"method": "efast", "n": 1025}, {}, first_and_total)]
