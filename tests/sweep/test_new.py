"""The study that `sweep new --from` writes for an SBML file."""

import numpy as np
import pytest

from kernels.symbolic.numeric import evaluate
from sweep import Study
from sweep.cli import main
from sweep.commands.starter.study import at_start
from tests.sbml_files import SHARED, event, sbml

needs_biomodels = pytest.mark.skipif(not (SHARED / "biomodels").exists(), reason="needs BioModels")


def new(folder, file):
    assert main(["new", str(folder / "mine"), "--from", str(file)]) == 0
    return Study.load(folder / "mine.toml")


def test_it_varies_what_a_modeller_would(tmp_path):
    parameters = {"k": 2, "K": 3, "hill": 2, "unused": 7, "open": 1, "mode": 2, "other": 4}
    file = sbml(
        tmp_path / "m.xml",
        species={"A": ("C", 1), "B": ("C", 0)},
        parameters=parameters | {"share": 0.9, "day": 200, "log_k": -1},
        reactions={
            "r": ("A -> n B", "C*open*k*A^hill/(K^hill + A^hill)"),
            "s": ("B ->", "(1 - share)*B*piecewise(other, mode == 1, 10^log_k)"),
        },
        events={"close": event("time > day", {"open": 0})},
    )
    study = new(tmp_path, file)
    assert study.design.names == ["k", "K", "share", "day", "log_k"]
    text = (tmp_path / "mine.toml").read_text()
    assert "share = { uniform = [0.72, 1] }" in text and "t_end = 300" in text
    assert study.model.epidemic is None


def test_an_infection_that_uses_up_the_virus(tmp_path):
    file = sbml(
        tmp_path / "m.xml",
        sizes={"C": 2},
        species={"T": ("C", 100), "infected": ("C", 0), "V": ("C", 1), "dead": ("C", 0)},
        parameters={"beta": 0.01, "p": 20, "c": 3, "delta": 0.5},
        reactions={
            "entry": ("T + V -> infected", "C*beta*T*V"),
            "release": ("-> V", "C*p*infected"),
            "clearance": ("V ->", "C*c*V"),
            "death": ("infected -> dead", "C*delta*infected"),
        },
    )
    model = new(tmp_path, file).model
    assert model.table["epidemic"]["infected"] == ["infected", "V"]
    assert at_start(model, model.epidemic.rt[0]) == pytest.approx(1 * 20 / (0.5 * (3 + 1)))


@needs_biomodels
def test_malaria_has_the_papers_parameters_and_r0(tmp_path):
    study = new(tmp_path, SHARED / "biomodels/949.xml")
    assert len(study.design.names) == 17 and "Beta_hv" in study.design.names
    v = study.model.values
    growth = v["Psi_h"] - v["u_1h"]
    people = (growth + np.sqrt(growth**2 + 4 * v["u_2h"] * v["Capital_lambda_h"])) / (2 * v["u_2h"])
    vectors, death = (v["Psi_v"] - v["u_1v"]) / v["u_2v"], v["u_1h"] + v["u_2h"] * people
    bites = v["sigma_v"] * v["sigma_h"] / (v["sigma_v"] * vectors + v["sigma_h"] * people)
    to_people = v["Beta_hv"] * bites * people * v["v_v"] / (v["v_v"] + v["Psi_v"]) / v["Psi_v"]
    days_ill = v["v_h"] / (v["v_h"] + death) / (v["gamma_h"] + v["delta_h"] + death)
    carried = v["Beta_vh"] + v["Beta_tilde_vh"] * v["gamma_h"] / (v["rho_h"] + death)
    r0 = evaluate([study.model.epidemic.r0], study.model.point)[0]
    assert r0 == pytest.approx(np.sqrt(to_people * bites * vectors * days_ill * carried))


@needs_biomodels
@pytest.mark.parametrize(
    ("number", "output", "value"),
    [(955, "Rt_start", 2.38), (956, "Rt_start", 2.7), (958, "R0", 4.58), (546, "Rt_start", 23.02)],
)
def test_other_epidemics(tmp_path, number, output, value):
    study = new(tmp_path, SHARED / f"biomodels/{number}.xml")
    epidemic = study.model.epidemic
    assert output in study.outputs.columns
    found = at_start(study.model, epidemic.r0 if output == "R0" else epidemic.rt[0])
    assert found == pytest.approx(value, abs=0.005)
