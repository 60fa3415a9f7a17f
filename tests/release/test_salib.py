"""The first release's designs and indices are SALib's for the same problem and seed."""

from importlib import import_module

import numpy as np
import pytest

from tests.helpers import run
from tests.release.studies import STUDIES

PROBLEM = {"num_vars": 2, "names": ["k", "c"], "bounds": [[0.2, 0.8], [0.5, 1.5]]}


def salib(module):
    return import_module(f"SALib.{module}")


def sobol(y):
    rows = salib("sample.sobol").sample(PROBLEM, 32, seed=3)
    found = salib("analyze.sobol").analyze(PROBLEM, y(rows), seed=3)
    return rows, {"S1": found["S1"], "ST": found["ST"], "S2": [found["S2"][0, 1]]}


def morris(y):
    rows = salib("sample.morris").sample(PROBLEM, 10, 6, seed=3)
    found = salib("analyze.morris").analyze(PROBLEM, rows, y(rows), num_levels=6, seed=3)
    return rows, {index: found[index] for index in ("mu", "mu_star", "sigma")}


def efast(y):
    rows = salib("sample.fast_sampler").sample(PROBLEM, 65, seed=3)
    found = salib("analyze.fast").analyze(PROBLEM, y(rows), seed=3)
    return rows, {index: found[index] for index in ("S1", "ST")}


@pytest.mark.filterwarnings("ignore:FAST confidence")
@pytest.mark.parametrize("method", [sobol, morris, efast])
def test_rows_and_indices(method, tmp_path):
    rows, wanted = method(lambda x: 2 * x[:, 1] * np.exp(-2 * x[:, 0]))
    results = run(STUDIES[method.__name__] | {"scenarios": {}}, tmp_path)
    np.testing.assert_allclose(results.runs(["k", "c"]), rows, rtol=1e-13)
    indices = results.indices().query("output == 'y'")
    for index, want in wanted.items():
        np.testing.assert_allclose(indices.value[indices["index"] == index], want, atol=1e-5)
