from functools import cache

import numpy as np
import pandas as pd
import pytest

from kernels.epidemic.thresholds import thresholds
from sweep import Model
from tests.papers.outputs import study_and_final_outputs
from tests.papers.reference import REFERENCE

MALARIA_HIGH = [0.033, 1.1e-4, 0.13, 0.5, 19, 0.022, 0.48, 0.048, 0.1, 0.091, 0.0035, 9e-5, 5.5e-4]
MALARIA_HIGH += [1.6e-5, 3e-7, 0.033, 2e-5, 500, 10, 30, 0, 4000, 100, 50]
# fmt: off
MALARIA_ELASTICITIES = [
    [-0.104191, -0.081453, -0.459456, 0.757952, 0.242048, 0.5, 0.444888, 0.055112, 0.000626,
     0.305164, -0.425215, -0.002470, -0.052667, 0.011609, 0.153760, -0.087757, -0.257952],
    [-0.103420, -0.180457, -0.386727, 0.803976, 0.196024, 0.5, 0.336912, 0.163088, 0.000864,
     0.294118, -0.301962, -0.011958, -0.124057, 0.020434, 0.200556, -0.103414, -0.303976],
]
# fmt: on


def by_parameter(got, name, prefix):
    """A parameter that cannot affect an output has no column."""
    return [got.get(f"{prefix}_{parameter}", 0) for parameter in Model.load(name).parameters]


@pytest.fixture(scope="module")
def paper():
    """Everything about one model, from one evaluation."""

    @cache
    def evaluate(name):
        model, want = Model.load(name), REFERENCE[name]
        outputs = {"R0": "R0", "e": "elasticity(R0)"} | study_and_final_outputs(name)
        if "equilibrium" in want:
            outputs |= {f"equilibrium_{x}": f"equilibrium({x})" for x in model.states}
            outputs["decay"] = "spectral_abscissa()"
        for kind in ("final", "equilibrium"):
            for x in want.get(f"{kind}_elasticity", ()):
                outputs[f"by_{kind}_{x}"] = f"elasticity({kind}_{x})"
        got = model.evaluate(None, outputs, t_end=want["t_end"], tolerance=1e-9).iloc[0]
        assert got.status == "ok"
        return got

    return evaluate


def check(got, name, kind, tolerance):
    found = [got[f"{kind}_{x}"] for x in Model.load(name).states]
    np.testing.assert_allclose(found, REFERENCE[name][kind], rtol=tolerance)
    for state, expected in REFERENCE[name][f"{kind}_elasticity"].items():
        found = by_parameter(got, name, f"by_{kind}_{state}")
        np.testing.assert_allclose(found, expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("name", REFERENCE)
def test_r0(name, paper):
    got, want = paper(name), REFERENCE[name]
    assert pytest.approx(want["R0"], rel=1e-10) == got.R0
    np.testing.assert_allclose(
        by_parameter(got, name, "e"), want["R0_elasticity"], atol=1e-9, rtol=0
    )


@pytest.mark.parametrize("name", REFERENCE)
def test_final_state(name, paper):
    check(paper(name), name, "final", 1e-6)


@pytest.mark.parametrize("name", [name for name in REFERENCE if "equilibrium" in REFERENCE[name]])
def test_equilibrium(name, paper):
    check(paper(name), name, "equilibrium", 1e-8)
    assert paper(name).decay == pytest.approx(REFERENCE[name]["spectral_abscissa"], rel=1e-8)


@pytest.mark.parametrize(
    ("name", "parameter", "expected"),
    [
        ("biswas", "delta_a", 0.0626316),
        ("biswas", "lambda_i", 1.5),
        ("bhattacharjee", "c", 0.543529),
    ],
)
def test_where_r0_crosses_one(name, parameter, expected):
    model = Model.load(name)
    found = thresholds(model.epidemic.r0, model.point, [parameter])
    assert found[parameter] == pytest.approx([expected], rel=1e-6)


def test_biswas_is_below_the_threshold_at_low_recruitment():
    got = Model.load("biswas").evaluate({"Rs": 0.35}, {"R0": "R0"})
    assert got.R0[0] == pytest.approx(0.9211, abs=5e-5)


def test_biswas_mean_and_variance_of_r0_within_50_percent():
    """Gauss-Legendre quadrature over the six parameters that R0 depends on."""
    model, (nodes, weights) = Model.load("biswas"), np.polynomial.legendre.leggauss(10)
    names = ["Rs", "beta", "d", "delta_a", "lambda_i", "theta_i"]
    rows = np.indices([len(nodes)] * len(names)).reshape(len(names), -1)
    sets = {x: model.values[x] * (1 + nodes[row] / 2) for x, row in zip(names, rows, strict=True)}
    r0, weight = model.evaluate(sets, {"R0": "R0"}).R0.to_numpy(), (weights[rows] / 2).prod(axis=0)
    mean = weight @ r0
    assert mean == pytest.approx(2.3727100595603936, rel=1e-8)
    assert weight @ (r0 - mean) ** 2 == pytest.approx(2.109452379396454, rel=1e-8)


def test_shah_follows_the_larger_branch():
    got = Model.load("shah").evaluate({"c1": 0.1}, {"R0": "R0", "e": "elasticity(R0)"}).iloc[0]
    assert (got.R0, got.e_c2, got.e_c1) == pytest.approx((0.47 * 0.4 / 0.135, 1, 0), rel=1e-12)


def test_malaria():
    model = Model.load("malaria")
    sets = {
        name: [low, high]
        for (name, low), high in zip(model.values.items(), MALARIA_HIGH, strict=True)
    }
    outputs = {
        "R0": "R0",
        "e": "elasticity(R0)",
        "share": "equilibrium(Ih/Nh)",
        "s": "elasticity(share)",
    }
    got = model.evaluate(
        sets, outputs | {"humans": "equilibrium(Nh)", "vectors": "equilibrium(Nv)"}
    )
    np.testing.assert_allclose(got.R0, [1.1266643, 4.4402227], atol=5e-8)
    np.testing.assert_allclose(
        got[[f"e_{p}" for p in model.parameters]], MALARIA_ELASTICITIES, atol=5e-7
    )
    np.testing.assert_allclose(got.share, [0.080379, 0.157252], atol=5e-7)
    np.testing.assert_allclose(
        got[["humans", "vectors"]], [[578.271, 2425], [490.444, 4850]], atol=5e-4
    )
    printed = got[["s_sigma_v", "s_gamma_h", "s_rho_h"]].map(lambda x: float(f"{x:.2g}"))
    assert printed.to_numpy().tolist() == [[5.7, -3.8, 0.059], [0.094, -0.86, 0.61]]


def biswas_equilibrium(p):
    out, exit_ = p.d + p.delta_a, p.lambda_i + p.theta_i + p.d
    r0 = p.Rs * p.beta / (out * exit_)
    a, b, c = out * p.alpha2, out * p.alpha1 + p.beta, out * np.maximum(r0 - 1, 0)
    I = 2 * c / (b + np.sqrt(b * b + 4 * a * c))
    A = p.theta_i * I / (p.d + p.sigma_a)
    return r0, [(p.Rs - exit_ * I) / out, I, A, (p.lambda_i * I + p.sigma_a * A) / (p.d + p.alpha)]


def bhattacharjee_equilibrium(p):
    r0 = p.c * (p.beta1 + p.beta2 * p.k1 / (p.mu + p.k2)) / (p.mu + p.k1)
    s = np.minimum(1 / r0, 1)
    i1 = p.mu * (1 - s) / (p.mu + p.k1)
    i2 = p.k1 * i1 / (p.mu + p.k2)
    a = p.k2 * i2 / (p.mu + p.k3 + p.d1)
    return r0, [s, i1, i2, a, p.p * p.k3 * a / (p.mu + p.d2), (1 - p.p) * p.k3 * a / (p.mu + p.d3)]


@pytest.mark.parametrize(
    ("name", "closed_form"),
    [("biswas", biswas_equilibrium), ("bhattacharjee", bhattacharjee_equilibrium)],
)
def test_100_000_equilibria_against_the_closed_form(name, closed_form):
    model, random = Model.load(name), np.random.default_rng(1)
    sets = pd.DataFrame(
        {k: q.value * random.uniform(0.5, 1.5, 100_000) for k, q in model.parameters.items()}
    )
    if "c" in sets:
        sets["c"] = random.uniform(0.1, 4.5, len(sets))
    outputs = {f"x_{state}": f"equilibrium({state})" for state in model.states}
    got, (r0, states) = model.evaluate(sets, outputs)[list(outputs)], closed_form(sets)
    assert 0.05 < (r0 < 1).mean() < 0.5
    np.testing.assert_allclose(got, np.transpose(states), rtol=1e-9)
    assert ((got.iloc[:, 1:] == 0).all(axis=1) == (r0 < 1)).all()
