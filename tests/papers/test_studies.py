import numpy as np
import pytest

from sweep import Study
from sweep.plan.bundled import bundled_studies
from tests.helpers import pick, run, sweep, tight
from tests.papers.outputs import AUDITED, study_and_final_outputs


def smaller(name, n, **changes):
    table = Study.load(name).table
    return {**table, "design": {**table["design"], "n": n}, **changes}


@pytest.mark.parametrize("name", bundled_studies())
def test_each_bundled_study_loads_and_says_what_it_asks(name):
    assert not Study.load(name).warnings
    assert "?" in bundled_studies()[name].read_text().partition("\nmodel")[0]


@pytest.mark.parametrize("name", AUDITED)
def test_the_audit_passes(name, tmp_path):
    results = run(smaller(f"sobol_{name}", 256, outputs=study_and_final_outputs(name)), tmp_path)
    assert results.manifest["audit"]["verdict"] == "sound"
    assert results.trusted


def test_a_point_study_of_an_equilibrium_confirms_lalawmpuiis_remark(tmp_path):
    results = run(Study.load("lalawmpuii_equilibrium").table, tmp_path)
    assert (pick(results, "elasticity", "Y_star")[["lambda", "k", "alpha"]] < 0).all()


def test_too_large_a_step_is_caught_and_the_advice_works(tmp_path):
    def study(dt):
        outputs = study_and_final_outputs("lalawmpuii")
        return smaller("sobol_lalawmpuii", 64, solver={"t_end": 50, "dt": dt}, outputs=outputs)

    for dt in (1, 0.25, 0.1):
        results = run(study(dt), tmp_path / str(dt))
        assert results.manifest["audit"]["verdict"] == "untrusted"
        assert not results.trusted
    advice = float(results.manifest["audit"]["remedy"].split("dt = ")[1].split(",")[0])
    assert run(study(advice), tmp_path / "advised").manifest["audit"]["verdict"] == "sound"


def test_the_main_study(tmp_path):
    results = run(smaller("sobol_biswas", 16384), tmp_path)
    assert results.manifest["audit"]["verdict"] == "sound"
    names = ["Rs", "beta", "d", "delta_a", "lambda_i", "theta_i"]
    first = [0.2224018376, 0.2224018376, 0.191550937, 0.01148286351, 0.2304905906, 0.0002147583936]
    total = [0.2822170809, 0.2822170809, 0.2511608936, 0.01875064988, 0.2943571345, 0.0003753203571]
    np.testing.assert_allclose(pick(results, "S1", "R0")[names], first, atol=0.002)
    np.testing.assert_allclose(pick(results, "ST", "R0")[names], total, atol=0.002)
    assert pick(results, "ST", "e_beta").isna().all()
    assert set(pick(results, "ST", "e_beta", "note")) == {"constant"}
    assert pick(results, "ST", "I_end", "note")["alpha"] == "cannot affect this output"
    np.testing.assert_allclose(
        pick(results, "elasticity", "R0")[names], [1, 1, -0.85, -0.2, -0.92, -0.03], atol=0.005
    )

    runs = results.runs()
    for p in runs.sample(12, random_state=1).itertuples():

        def rates(t, y, p=p):
            new = p.beta * y[0] * y[1] / (1 + p.alpha1 * y[1] + p.alpha2 * y[1] ** 2)
            return [
                p.Rs - new - (p.d + p.delta_a) * y[0],
                new - (p.lambda_i + p.theta_i + p.d) * y[1],
                new,
            ]

        solution = tight(
            rates, 100, [15, 1, 0], atol=1e-14, events=lambda t, y, f=rates: f(t, y)[1]
        )
        peak = max(solution.y[1].max(), *(y[1] for y in solution.y_events[0]), 0)
        np.testing.assert_allclose(
            [p.I_end, p.cases, p.I_peak], [*solution.y[1:, -1], peak], rtol=1e-5, atol=1e-8
        )

    spread = results.summary().set_index("output")
    d_first = (runs.e_d.abs() > 1).mean()
    assert spread.ranks_first["e_d"] == pytest.approx(d_first, abs=1e-5)
    assert spread.ranks_first["e_beta"] == pytest.approx((1 - d_first) / 2, abs=1e-5)
    assert spread.sign_flips["e_d"] == 0


def test_the_model_command_works_the_paper_out():
    text = sweep("model", "biswas").stdout
    for expected in (
        "Rs*beta/((d + delta_a)*(d + lambda_i + theta_i)) = 2.052632",
        "0.0626316",
        "0.5814692",
    ):
        assert expected in text
    assert "stable, reached" in text
    assert "unstable" in text
    assert r"\frac{dS}{dt} &= " in sweep("model", "biswas", "--latex").stdout
    compile(sweep("model", "biswas", "--source").stdout, "kernel", "exec")
