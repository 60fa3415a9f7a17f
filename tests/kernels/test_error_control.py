import numpy as np
import pytest

from tests.helpers import model, tight

SIR = model(
    {"S": "N*(1 - seed)", "I": "N*seed"},
    {"N": 1.0, "seed": 1e-9, "beta": 0.5, "gamma": 0.2, "mu": 0.0},
    {"S": "mu*(N - S) - beta*S*I/N", "I": "beta*S*I/N - (gamma + mu)*I"},
)
OUTPUTS = {
    "share": "final(S/N)",
    "top": "peak(I/N)",
    "when": "peak_time(I)",
    "I_t": "series(I/N, 9)",
}
ROBERTSON = model(
    {"a": 1, "b": 0, "c": 0},
    {"k1": 0.04, "k2": 3e7, "k3": 1e4},
    {"a": "k3*b*c - k1*a", "b": "k1*a - k3*b*c - k2*b^2", "c": "k2*b^2"},
)
VAN_DER_POL = model({"x": 2, "v": 0}, {"mu": 1000}, {"x": "v", "v": "mu*(1 - x^2)*v - x"})


def sir_in_logs(t_end, seed, mu):
    def rates(t, y):
        return [mu * (1 - y[0]) - 0.5 * y[0] * np.exp(y[1]), 0.5 * y[0] - 0.2 - mu]

    solution = tight(rates, t_end, [1 - seed, np.log(seed)], atol=1e-13, max_step=20)
    share, log_infected = solution.sol(np.linspace(0, t_end, 9))
    return share[-1], np.exp(log_infected)


@pytest.mark.parametrize("method", ["adaptive", "stiff"])
@pytest.mark.parametrize("population", [1e-6, 1, 1e9])
def test_a_tiny_seed_in_any_units(method, population):
    got = SIR.evaluate({"N": population}, OUTPUTS, t_end=120, method=method).iloc[0]
    share, infected = sir_in_logs(120, 1e-9, 0)
    assert got.share == pytest.approx(share, rel=2e-6)
    assert got.top == pytest.approx(1 - 0.4 + 0.4 * np.log(0.4), rel=2e-6)
    np.testing.assert_allclose(got.I_t, infected, rtol=1e-5)


@pytest.mark.parametrize("method", ["adaptive", "stiff"])
def test_an_outbreak_returns_from_a_deep_trough(method):
    got = SIR.evaluate({"mu": 1e-4}, OUTPUTS, t_end=10_000, method=method, tolerance=1e-8).iloc[0]
    share, infected = sir_in_logs(10_000, 1e-9, 1e-4)
    assert infected.min() < 1e-100
    assert got.share == pytest.approx(share, rel=1e-5)
    np.testing.assert_allclose(got.I_t, infected, rtol=1e-3)


@pytest.mark.parametrize("method", ["adaptive", "stiff"])
def test_robertson_against_radau(method):
    def rates(t, y):
        return [
            1e4 * y[1] * y[2] - 0.04 * y[0],
            0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2,
            3e7 * y[1] ** 2,
        ]

    want = tight(rates, 1e8, [1, 0, 0], "Radau", rtol=1e-10, atol=1e-20)
    outputs = {f"{x}_end": f"final({x})" for x in "abc"} | {"early": "at(b, 40)", "top": "peak(b)"}
    got = ROBERTSON.evaluate(None, outputs, t_end=1e8, method=method).iloc[0]
    top = want.sol(np.linspace(0, 0.01, 10_001))[1].max()
    np.testing.assert_allclose(
        got[list(outputs)].astype(float), [*want.y[:, -1], want.sol(40)[1], top], rtol=2e-6
    )


def van_der_pol(mu, **solver):
    return VAN_DER_POL.evaluate(
        {"mu": mu}, {"x_end": "final(x)", "v_end": "final(v)"}, t_end=2000, **solver
    )


@pytest.mark.parametrize("method", ["adaptive", "stiff"])
def test_van_der_pol_against_radau(method):
    want = tight(
        lambda t, y: [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]],
        2000,
        [2, 0],
        "Radau",
        rtol=1e-9,
        atol=1e-12,
    )
    with pytest.warns(RuntimeWarning, match="states went below zero"):
        got = van_der_pol([1.0, 1000.0], method=method)
    np.testing.assert_allclose(
        got.loc[1, ["x_end", "v_end"]].astype(float), want.y[:, -1], rtol=1e-5
    )
    assert set(got.status) == {"ok"}


def test_work_is_capped():
    got = van_der_pol([1.0], max_steps=100)
    assert got.x_end.isna().all()
    assert "max_steps" in got.status[0]


def test_states_that_start_flat_or_are_only_rounding():
    awkward = model(
        {"x": 1, "flat": 0, "noise": 0},
        {"k": 0.1},
        {"x": "-k*x", "flat": "21*t^20", "noise": "(x + k)*(x - k) - x*x + k*k"},
    )
    got = awkward.evaluate(None, t_end=2).iloc[0]
    assert got.status == "ok"
    assert got.flat_end == pytest.approx(2**21, rel=1e-6)
    assert abs(got.noise_end) < 1e-14


def test_a_large_stiff_system_against_its_matrix_exponential():
    from scipy.linalg import expm

    size = 26
    rates = 10 ** np.random.default_rng(1).uniform(-2, 4, size)
    everything = " + ".join(f"{float(k)!r}*x{i}" for i, k in enumerate(rates))
    mixing = model(
        {f"x{i}": i for i in range(size)},
        {"speed": 1.0},
        {f"x{i}": f"speed*(pool - {float(k)!r}*x{i})" for i, k in enumerate(rates)},
        definitions={"pool": f"({everything})/{size}"},
    )
    got = mixing.evaluate(None, t_end=30, method="stiff").drop(columns="status").iloc[0]
    want = expm(30 * (np.ones((size, 1)) * rates / size - np.diag(rates))) @ np.arange(size)
    np.testing.assert_allclose(got, want, rtol=1e-6)


@pytest.mark.parametrize("method", ["adaptive", "stiff"])
def test_a_weibull_hazard_from_its_onset(method):
    hazard = "where(t > t0, k/l*((t - t0)/l)^(k - 1), 0)"
    weibull = model({"S": 1}, {"k": 1, "l": 5, "t0": 2}, {"S": f"-{hazard}*S"})
    k, t0 = (x.ravel() for x in np.meshgrid([0.1, 0.3, 0.7, 0.9, 1, 1.1, 1.5, 2, 2.5], [0, 2.1]))
    outputs = {"S_end": "final(S)"} | {x: f"elasticity(S_end, {x})" for x in ("k", "l", "t0")}
    outputs = {f"by_{x}" if len(x) < 3 else x: text for x, text in outputs.items()}
    got = weibull.evaluate({"k": k, "t0": t0}, outputs, t_end=10, tolerance=1e-8, method=method)
    age = (10 - t0) / 5
    np.testing.assert_allclose(got.S_end, np.exp(-(age**k)), rtol=1e-6)
    np.testing.assert_allclose(got.by_k, -k * age**k * np.log(age), rtol=1e-5)
    np.testing.assert_allclose(got.by_l, k * age**k, rtol=1e-5)
    by_onset = np.where(k < 0.75, np.nan, k * age**k * t0 / (10 - t0))
    np.testing.assert_allclose(got.by_t0[t0 > 0], by_onset[t0 > 0], rtol=1e-5)
