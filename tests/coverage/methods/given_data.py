from tests.coverage.cases import NAMES
from tests.coverage.correlated import CORRELATED, CORRELATIONS, explained
from tests.coverage.trial import Trial
from tests.coverage.variances import first_order

_DESIGN, _ANALYSIS = {"method": "lhs", "n": 4096}, {"methods": ["given_data"]}
TRIALS = [
    Trial("given_data", _DESIGN, _ANALYSIS, first_order),
    Trial(
        "given_data, correlated",
        _DESIGN | {"correlations": CORRELATIONS},
        _ANALYSIS,
        lambda case: {("S1", name): explained(case)[i,] for i, name in enumerate(NAMES)},
        cases=CORRELATED,
    ),
]
