"""The ends of chains, and indices as numbers."""

from pathlib import Path

import numpy as np
import pytest

from kernels.outputs.language import read_outputs
from kernels.solver import Solver
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.system import state_symbol
from kernels.text.entry import Entry
from sweep import InputError, Model, Study

CHAIN = {"I[k] -> I[k + 1]": "3*g*I[k]"}


def chain(flows):
    return Model.from_dict(
        {
            "strata": {"k": 3, "a": 2},
            "states": {"I[k]": [1, 2, 4], "R": 0},
            "parameters": {"g": 1, "p": 0.25, "h": 1},
            "flows": flows | {"-> R": 0},
        }
    )


def rates(model):
    states = {state_symbol(name): q.value for name, q in model.states.items()}
    return evaluate(model.system.rates, model.point | states)


def test_nobody_vanishes_from_an_erlang_chain():
    model = Study.load(Path(__file__).parent / "cases/chain_drains_twice.toml").model
    got = model.evaluate(None, {"recovered": "final(R)"}, t_end=100)
    assert got.recovered[0] == pytest.approx(800.204, abs=1e-3)


@pytest.mark.parametrize(
    ("flows", "expected", "warned"),
    [
        (CHAIN, [-3, -3, -6, 0], False),
        (CHAIN | {"I[3] -> R": "I[3]*g*3"}, [-3, -3, -6, 12], False),
        (CHAIN | {"I[3] -> ": "3*g*I[3]"}, [-3, -3, -6, 0], False),
        ({"I[3] -> ": "3*g*I[3]"} | CHAIN, [-3, -3, -6, 0], False),
        (
            CHAIN | {"I[3] -> R": "p*3*g*I[3]", "I[3] ->": "(1 - p)*3*g*I[3]"},
            [-3, -3, -6, 3],
            False,
        ),
        (CHAIN | {"I[3] -> R": "3*g*I[3]", "I[3] ->": "p*I[3]"}, [-3, -3, -7, 12], False),
        (CHAIN | {"I[3] -> R": "3*g*I[3]", "I[k] ->": "h*I[k]"}, [-4, -5, -10, 12], False),
        (CHAIN | {"I[k] -> R": "3*g*I[k]"}, [-6, -9, -18, 21], False),
        (CHAIN | {"I[k] -> R": "where(k == 3, 3*g, 0)*I[k]"}, [-3, -3, -6, 12], False),
        (CHAIN | {"I[k] -> R": "h*I[k] + where(k == 3, 3*g*I[k], 0)"}, [-4, -5, -10, 19], False),
        (CHAIN | {"I[k] -> R": "(h + 3*g*(k == 3))*I[k]"}, [-4, -5, -10, 19], False),
        (CHAIN | {"I[k] -> R": "where(k == 3, 3*g, h)*I[k]"}, [-4, -5, -6, 15], False),
        (CHAIN | {"I[k] -> R": "(h + p*(k == 3))*I[k]"}, [-4, -5, -11, 8], True),
        (CHAIN | {"I[k] ->": "k*h*I[k]"}, [-4, -7, -18, 0], False),
        (CHAIN | {"I[3] -> R": "3*h*I[3]"}, [-3, -3, -18, 12], True),
        ({"I[k]->I[k+1]": "where(k < 3, g, 0)*I[k]", "I[3]->R": "p*I[3]"}, [-1, -1, 1, 1], False),
        ({"I[k] -> I[k - 1]": "k*I[k]", "I[1] -> R": "I[1]"}, [3, 8, -12, 1], False),
    ],
)
def test_the_end_of_a_chain(flows, expected, warned):
    model = chain(flows)
    np.testing.assert_allclose(rates(model), expected)
    np.testing.assert_array_equal(rates(Model.from_dict(model.table)), rates(model))
    assert ["also leaves the model" in x for x in model.warnings] == [True] * warned


def test_a_chain_in_each_age_group_is_spoken_of_once():
    table = {
        "strata": {"a": 2, "k": 2},
        "states": {"I[a, k]": 1, "R[a]": 0},
        "flows": {"I[a, k] -> I[a, k + 1]": "a*I[a, k]", "I[a, 2] -> R[a]": "a*I[a, 2]"},
    }
    np.testing.assert_allclose(rates(Model.from_dict(table)), [-1, 0, -2, 0, 1, 2])
    table["flows"]["I[a, 2] -> R[a]"] = "5*I[a, 2]"
    (warning,) = read_outputs(
        Entry.of({"y": "1"}, "outputs"), Model.from_dict(table), Solver(1)
    ).warnings
    assert "I_1_2, I_2_2" in warning


def indexed(labels, text, **parameters):
    table = {"strata": {"k": labels}, "states": {"x[k]": 1}, "equations": {"x[k]": text}}
    return rates(Model.from_dict(table | {"parameters": parameters})).tolist()


def test_an_index_as_a_number():
    assert indexed(3, "k² + 1e1*sum(j in k, j*x[j])") == [61, 64, 69]
    assert indexed([0, 5, 10], "k") == [0, 5, 10]
    assert indexed(["child", "adult"], "k") == [1, 2]
    assert indexed(2, "k*x[k]", k=7) == [7, 7]
    with pytest.raises(InputError, match="place or come from its label"):
        indexed(["0_4", "5_9"], "k < 5")


def test_a_chain_beside_a_flow_of_a_thousand_terms():
    model = chain(CHAIN | {"I[k] -> R": "(" + " + ".join(["h/1000"] * 1000) + ")*I[k]"})
    np.testing.assert_allclose(rates(model), [-4, -5, -10, 7])
