import re

import numpy as np
import pandas as pd
import pytest

from sweep import InputError, Model
from tests.helpers import model

BISWAS = Model.load("biswas")
PLAIN = Model.from_dict({"parameters": {"a": 1, "b": 2}})


def test_threads_give_the_same_bits_and_each_failure_its_reason():
    sets = pd.DataFrame({"a": np.tile([1, -1, 0, np.nan, 1e3], 5000)})
    outputs = {"y": "log(a) + exp(a)", "z": "b/a", "big": "y > 1"}
    got = PLAIN.evaluate(sets, outputs, threads=3)
    pd.testing.assert_frame_equal(got, PLAIN.evaluate(sets, outputs), check_exact=True)
    assert got.status[-5:].tolist() == [
        "ok",
        "y: log of a number that is not positive",
        "y: log of a number that is not positive; z: division by zero",
        "y: a is not a finite number",
        "y: overflow",
    ]
    np.testing.assert_array_equal(got.z[:5], [2, -2, np.nan, np.nan, 2e-3])
    assert got.y[1:5].isna().all()
    assert np.isnan(got.big[1])


def test_an_empty_frame():
    got = PLAIN.evaluate(pd.DataFrame({"a": []}), {"y": "a"})
    assert list(got) == ["y", "status"]
    assert got.empty


def test_elasticity_has_one_column_for_each_parameter_that_matters():
    got = BISWAS.evaluate(None, {"R0": "R0", "e": "elasticity(R0)"})
    assert list(got) == [
        "R0",
        "e_Rs",
        "e_beta",
        "e_d",
        "e_delta_a",
        "e_lambda_i",
        "e_theta_i",
        "status",
    ]


@pytest.mark.parametrize(
    ("sets", "outputs", "solver", "message"),
    [
        ({"bta": [1]}, {"y": "R0"}, {}, "did you mean 'beta'?"),
        ({"beta": ["0.1"]}, {"y": "R0"}, {}, "to_numeric"),
        (np.ones((2, 10)), {"y": "R0"}, {}, "no column names"),
        (None, {"y": "final(I)"}, {}, "no t_end"),
        (None, {"y": "I"}, {"t_end": 1}, "say when"),
        (None, {"y": "at(I, 2)"}, {"t_end": 1}, "outside 0 to t_end"),
        (None, {"y": "first_time(I)"}, {"t_end": 1}, "needs a condition"),
        (None, {"y": "series(I, 3) + series(I, 4)"}, {"t_end": 1}, "different lengths"),
        (None, {"y": "2*elasticity(R0)"}, {}, "several columns"),
        (None, {"x": "y", "y": "x"}, {}, "cycle"),
        (None, {"d": "R0", "y": "2*d"}, {}, "the parameter or the output"),
        (None, {"status": "R0"}, {}, "is taken"),
        (None, {"y": "R0"}, {"tend": 1}, "did you mean 't_end'?"),
        (None, {"y": "R0"}, {"method": "stiff", "dt": 1}, "dt would be ignored"),
    ],
)
def test_bad_calls(sets, outputs, solver, message):
    with pytest.raises(InputError, match=re.escape(message)):
        BISWAS.evaluate(sets, outputs, **solver)


def test_sets_that_differ_only_in_an_unused_parameter_keep_their_own_values():
    decay = model({"x": 1}, {"k": 1, "j": 1, "unused": 1}, {"x": "-(k + 2*j)*x"})
    random = np.random.default_rng(0)
    k, j = random.choice([0.0, -0.0, 0.5, np.nextafter(0.5, 1), 1.0, np.nan], (2, 700))
    sets = {"k": k, "j": j, "unused": random.random(700)}
    found = decay.evaluate(sets, {"end": "final(x)"}, t_end=1)
    np.testing.assert_allclose(found.end, np.exp(-k - 2 * j), 1e-6)
