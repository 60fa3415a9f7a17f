import numpy as np
import pytest

from tests.generated import compare_interventions, interventions, models, reference
from tests.generated.compare import compare


# A reservoir with births equal to deaths; vectors, saturation and deaths in a closed population.
@pytest.mark.parametrize("seed", [14, 9])
def test_a_generated_model_agrees_with_numpy_and_scipy(seed):
    counts, faults = compare(seed)
    assert not faults
    assert counts["right"] >= 11 * models.SETS


# rk4 with events, a repeating input and sliding; the stiff method with an event on a corner.
@pytest.mark.parametrize(("seed", "differenced"), [(19, 0), (35, 1)])
def test_generated_interventions_agree_with_scipy(seed, differenced):
    counts, faults, _ = compare_interventions.compare(seed, differenced)
    assert not faults
    assert counts["right"] >= 9 * interventions.SETS + 15 * differenced


def test_the_reference_on_an_sir_with_births():
    m = models.Epidemic(None, states={"S": "0.99*N0", "I": "0.01*N0"}, infected=["I"])
    m.infect("S", "I", {"I": "beta"}, {"": "N0"})
    m.flows.append(models.Flow("", "S", ({"": "mu*N0"},)))
    m.move("S", "", "mu")
    m.move("I", "", "gamma + mu")
    found = reference.outputs(m, {"N0": 1e3, "beta": 0.5, "gamma": 0.23, "mu": 0.02})
    names = ["R0", "S_rest", "I_rest", "decay", "R0_by_gamma", "rest_by_gamma"]
    np.testing.assert_allclose([found[x] for x in names], [2, 500, 40, -0.02, -0.92, 0.92], 1e-7)
