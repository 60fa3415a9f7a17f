"""The model, table and study files that the first release reads."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sweep import InputError, Model, Study
from sweep.cli import main
from tests.helpers import run
from tests.release.studies import exact, study

AGEING = """\
[strata]
age = 2
[states]
"x[age]" = 1
"x[2]" = 3
[parameters]
"C[age, age]" = [[1, 2], [3, 4]]
"D[age, age]" = { file = "matrix.csv" }
[flows]
"-> x[age]" = "sum(j in age, C[age, j]*D[j, age])"
"x[age] -> x[age + 1]" = "x[age]"
"x[1] ->" = "x[1]"
"""
SBML = """\
<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model id="decay">
<listOfParameters>
<parameter id="x" value="2" constant="false"/><parameter id="k" value="0.5"/>
</listOfParameters>
<listOfRules><rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><times/><apply><minus/><ci>k</ci></apply><ci>x</ci></apply>
</math></rateRule></listOfRules>
</model></sbml>
"""
BUNDLED = """
age_seir bhattacharjee_counts bhattacharjee_equilibrium bhattacharjee_fig1 bhattacharjee_fig2
bhattacharjee_fig3_4 bhattacharjee_fig5_6 biswas_fig1 biswas_fig2 biswas_fig4a biswas_fig4b
biswas_map biswas_policy biswas_table1 lalawmpuii_alpha lalawmpuii_beta lalawmpuii_equilibrium
lalawmpuii_lambda lhs_bhattacharjee lhs_biswas lhs_lalawmpuii lhs_shah malaria_indices shah_fig2
shah_fig3 shah_fig4 shah_fig5 shah_table1 sobol_bhattacharjee sobol_biswas sobol_lalawmpuii
sobol_shah
"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_counted_strata_matrices_open_flows_and_default_outputs():
    Path("ageing.toml").write_text(AGEING)
    Path("matrix.csv").write_text("5,6\n7,8\n")
    got = Model.load(Path("ageing.toml")).evaluate(t_end=1)
    # x1' = 19 - 2 x1 and x2' = 50 + x1 - x2, from 1 and 3.
    want = [9.5 - 8.5 * np.exp(-2), 59.5 + 8.5 * np.exp(-2) - 65 * np.exp(-1)]
    np.testing.assert_allclose(got.loc[0, ["x_1_end", "x_2_end"]].astype(float), want, rtol=1e-5)


@pytest.mark.parametrize("name", ["decay.xml", "decay.sbml"])
def test_sbml(name):
    pytest.importorskip("libsbml")
    Path(name).write_text(SBML)
    assert main(["new", "mine", "--from", name]) == 0
    for model in (Model.load(name), Study.load("mine.toml").model):
        got = model.evaluate(frame={"k": [0.3]}, outputs={"y": "final(x)"}, t_end=2)
        assert got.y[0] == pytest.approx(2 * np.exp(-0.6), rel=1e-5)


@pytest.mark.parametrize("name", ["tabs.tsv", "semicolons.csv", "sets.parquet"])
def test_table_formats(name):
    sets = pd.DataFrame({"k": [0.25, 0.75], "c": [1.5, 0.6]})
    sets.to_csv("tabs.tsv", sep="\t", index=False)
    sets.to_csv("semicolons.csv", sep=";", decimal=",", index=False)
    sets.to_parquet("sets.parquet")
    table = study({"method": "table", "file": name}, vary={}, analysis={"methods": []})
    runs = run(table, "out").runs()
    pd.testing.assert_frame_equal(runs[["k", "c"]], sets)
    np.testing.assert_allclose(runs.y, exact(sets)["y"], rtol=2e-6)


def test_an_error_says_where_in_the_file():
    Path("bad.toml").write_text('[states]\nx = 1\n[equations]\nx = "-kk*x"\n')
    with pytest.raises(InputError) as caught:
        Model.load("bad.toml")
    assert (Path(caught.value.location.file).name, caught.value.location.line) == ("bad.toml", 4)


def test_bundled_studies_keep_their_names():
    assert [Study.load(name).name for name in BUNDLED.split()] == BUNDLED.split()
