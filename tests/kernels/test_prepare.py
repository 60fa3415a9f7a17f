import multiprocessing
import pickle
import re
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from kernels.outputs import prepared
from sweep import InputError, Model
from tests.helpers import model

SIR = Model.load("sir")
NAMES = ["gamma", "beta"]
SETS = np.array([SIR.values[x] for x in NAMES]) * np.random.default_rng(0).uniform(0.8, 1.2, (9, 2))
ORDINARY = {
    "cases": "0.3*gamma*series(I, 50)/peak(I)",
    "end": "final(S)",
    "I_t": "series(I, 7)",
    "R0": "R0",
    "mean": "integral(I)/100 + at(I, 1/gamma)",
    "two": "2",
    "g": "gamma",
}
DECAY = {"states": {"x": 1}, "parameters": {"k": 1, "u": 0}, "equations": {"x": "u - k*x"}}
PLAIN = Model.from_dict({"parameters": {"a": 1, "b": 2}})


@pytest.fixture(autouse=True)
def every_call_is_quick(monkeypatch):
    """So that a busy machine does not decide which path is tested."""
    monkeypatch.setattr(prepared, "_QUICK_SECONDS", np.inf)


def check_same(subject, names, sets, outputs, **solver):
    f, sets = subject.prepare(names, outputs, **solver), np.array(sets, float)
    frame = subject.evaluate(pd.DataFrame(sets, columns=names), outputs, **solver)
    expected = np.column_stack([np.stack(frame[name]) for name in outputs])
    f(sets[0])
    for found in f(sets), np.array([f(x) for x in sets]):
        np.testing.assert_array_equal(found, expected, strict=True)
        assert (np.signbit(found) == np.signbit(expected))[~np.isnan(found)].all()
    assert f.status(sets) == frame.status.tolist()
    assert f.status(sets[-1]) == frame.status.iloc[-1]
    return f


@pytest.mark.parametrize("solver", [{}, {"dt": 0.5}])
def test_ordinary_outputs_have_the_same_bits_and_take_the_short_cut(solver, monkeypatch):
    f = check_same(SIR, NAMES, SETS, ORDINARY, t_end=100, **solver)
    expected = f(SETS)
    monkeypatch.delattr("kernels.outputs.request.Request.solve")
    np.testing.assert_array_equal(f(SETS[3].tolist()), expected[3])
    np.testing.assert_array_equal(f(SETS[3:4]), expected[3:4], strict=True)


@pytest.mark.parametrize(
    "additions", [{}, {"events": {"low": {"when": "x < 0.7", "set": {"x": 1}}}}]
)
def test_elasticities_take_the_short_cut_in_one_pass_or_in_several(additions, monkeypatch):
    outputs = {"a": "elasticity(final(x), k)", "b": "elasticity(at(x, 1/k), u)"}
    sets = [[1, 0.5], [0.7, 0.1]]
    f = check_same(Model.from_dict(DECAY | additions), ["k", "u"], sets, outputs, t_end=2)
    expected = f(sets)
    monkeypatch.delattr("kernels.outputs.request.Request.solve")
    np.testing.assert_array_equal(f(sets[1]), expected[1])


def test_sets_that_are_stiff_fail_or_sink():
    sets = [[1, 0, 1], [1e7, 3, 2], [np.nan, 0, 1], [2, np.inf, 1], [1, 0, 1e-290], [0.01, 0, 1]]
    # The half-life is infinite for some, which algebra would turn into a number.
    outputs = {"end": "final(x)", "rate": "1/first_time(x < 0.5)"}
    f = check_same(Model.from_dict(DECAY), ["k", "u", "x"], sets, outputs, t_end=2)
    assert f([1, 0, 1]) == pytest.approx([np.exp(-2), 1 / np.log(2)], rel=1e-5)
    assert f([1, 0, 1e-290])[0] == 0
    assert f.status([0.01, 0, 1]) == "rate: the condition never holds up to t_end"


@pytest.mark.parametrize(
    ("additions", "outputs", "solver"),
    [
        ({}, {"y": "final(x)"}, {"method": "stiff"}),
        ({}, {"y": "equilibrium(x)", "e": "elasticity(final(x), k)"}, {}),
        ({"events": {"low": {"when": "x < 0.9", "set": {"x": 1}}}}, {"y": "count(low)"}, {}),
        ({"inputs": {"v": {"times": [0, 1, 2], "values": [0, 3, 1]}}}, {"y": "at(v*x, k)"}, {}),
    ],
)
def test_every_other_kind_has_the_same_bits(additions, outputs, solver):
    subject = Model.from_dict(DECAY | additions)
    f = check_same(subject, ["k", "u"], [[1, 0.5], [0.7, 0.1]], outputs, t_end=2, **solver)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(f))([1, 0.5]), f([1, 0.5]))


def test_an_r0_with_no_closed_form_also_where_its_iteration_fails():
    groups = range(3)
    new = {f"I{i}": f"S*(a*I{i} + {i + 1}*b*I{(i + 1) % 3})" for i in groups}
    ring = model(
        {"S": 1} | dict.fromkeys(new, 0.01),
        {"a": 1, "b": 1},
        {"S": "1 - S"} | {f"I{i}": f"{new[f'I{i}']} - {i + 1}*I{i}" for i in groups},
        epidemic={"infected": list(new), "new_infections": new},
    )
    f = check_same(ring, ["a", "b"], [[0.3, 2], [1, 0.5], [2, 0]], {"R0": "R0"})
    assert f._shortcut
    assert f([2, 0]) == pytest.approx([2])


def test_rk4_chooses_its_step_as_evaluate_does():
    check_same(SIR, NAMES, SETS[:1], ORDINARY, t_end=100, method="rk4")


def test_a_state_below_zero_is_warned_of_in_every_call():
    f = Model.from_dict(DECAY).prepare(["u"], {"y": "final(x)"}, t_end=2, method="stiff")
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="x in 1 of 1 sets") as caught:
            assert f([-5])[0] < 0
        assert caught[0].filename == __file__


def test_columns_places_and_empty_input():
    f = SIR.prepare(NAMES, ORDINARY, t_end=100)
    assert f.names == ("gamma", "beta")
    assert f.columns[49:53] == ("cases[49]", "end", "I_t[0]", "I_t[1]")
    assert f.places["I_t"] == slice(51, 58)
    assert f(SETS[0])[f.places["g"]] == SETS[0, 0]
    assert f(np.empty((0, 2))).shape == (0, len(f.columns))


def test_threads_share_it_and_results_are_their_own():
    f, usual = SIR.prepare(NAMES, ORDINARY, t_end=100), sys.getswitchinterval()
    sets = np.tile(SETS, (100, 1))
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(f, sets))
    finally:
        sys.setswitchinterval(usual)
    np.testing.assert_array_equal(found, f(sets))


def test_a_process_pool_gets_the_same_function():
    f = SIR.with_values({"I": 50}).prepare(NAMES, ORDINARY, t_end=100)
    expected = f(SETS)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_array_equal(list(pool.map(f, SETS)), expected)
    assert pickle.loads(pickle.dumps(f)) is pickle.loads(pickle.dumps(f))


def test_a_long_sum_can_be_pickled():
    terms = " + ".join(f"a/{i}" for i in range(1, 3000))
    f = model({}, {"a": 1}, {}, definitions={"sum": terms}).prepare(["a"], {"y": "sum"})
    copy = pickle.loads(pickle.dumps(f))
    for _ in range(2):
        assert copy([2]) == pytest.approx([2 * (1 / np.arange(1, 3000)).sum()])


def test_labelled_whole_and_masked_values():
    f = PLAIN.prepare(["a", "b"], {"y": "a/b"})
    assert f(pd.DataFrame({"a": [1, 2], "b": 4})).tolist() == [[0.25], [0.5]]
    assert f(pd.Series([3, 4])).tolist() == [0.75]
    assert f.status(np.ma.array([1, 2], mask=[1, 0])) == "y: a is not a finite number"


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1], "shape (1,)"),
        (1, "(2,) or (sets, 2), in the order a, b"),
        (np.ones((2, 3)), "shape (2, 3)"),
        (np.ones((2, 2, 2)), "shape (2, 2, 2)"),
        ([[1, 2], [3]], "not all of one length"),
        (["1", "2"], "not real numbers"),
        ([1, None], "not real numbers"),
        (np.array([1j, 2]), "not real numbers"),
        ({"a": 1, "b": 2}, "a dict"),
        (pd.Series({"b": 1, "a": 2}), "labelled b, a"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(InputError, match=re.escape(message)):
        PLAIN.prepare(["a", "b"], {"y": "a/b"})(values)


@pytest.mark.parametrize(
    ("names", "solver", "message"),
    [
        (["bta"], {}, "did you mean 'beta'?"),
        (["beta", "beta"], {}, "named 2 times"),
        ("beta", {}, "must list"),
        ({"beta", "gamma"}, {}, "in order"),
        ([], {}, "must list"),
        (["beta"], {}, "no t_end"),
        (["beta"], {"tend": 1}, "did you mean 't_end'?"),
    ],
)
def test_bad_requests(names, solver, message):
    with pytest.raises(InputError, match=re.escape(message)):
        SIR.prepare(names, {"y": "final(I)"}, **solver)
