"""Elasticities by many parameters, which share passes of the sensitivity kernel."""

import numpy as np

from tests.helpers import central_elasticity, model, tight


def test_more_parameters_than_one_pass_has_room_for():
    """A chain of nine with saturating links: ten parameters, in three passes of four."""
    values = {f"k{i}": 0.5 + i / 10 for i in range(9)} | {"half": 0.7}
    flows = ["1"] + [f"k{i}*x{i}/(half + x{i})" for i in range(9)]
    equations = {f"x{i}": f"{flows[i]} - {flows[i + 1]}" for i in range(9)}
    chain = model(dict.fromkeys(equations, 0.3), values, equations)

    def readings(p):
        k = np.array([p[f"k{i}"] for i in range(9)])
        solution = tight(lambda t, x: -np.diff([1, *(k * x / (p["half"] + x))]), 6, [0.3] * 9)
        return solution.y[8, -1], solution.sol(2.5)[8]

    outputs = {"end": "elasticity(final(x8))", "early": "elasticity(at(x8, 2.5))"}
    found = chain.evaluate(None, outputs, t_end=6, tolerance=1e-9).iloc[0]
    for name in values:
        got = [found[f"{output}_{name}"] for output in outputs]
        np.testing.assert_allclose(got, central_elasticity(readings, values, name), atol=1e-7)


def test_a_direction_that_fails_leaves_the_others_their_values():
    """The slope by a is infinite at a = 1, where the solution itself is an ordinary decay."""
    decay = model({"x": 1}, {"a": 1, "k": 0.5}, {"x": "-(k + sqrt(a - 1))*x"})
    found = decay.evaluate({"a": [1, 2]}, {"e": "elasticity(final(x))"}, t_end=3)
    np.testing.assert_allclose(found.e_k, -1.5, rtol=1e-6)
    np.testing.assert_allclose(found.e_a, [np.nan, -3], rtol=1e-6)
    assert found.status[0].startswith("e_a") and found.status[1] == "ok"
