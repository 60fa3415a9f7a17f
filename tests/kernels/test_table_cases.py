"""Files that the first release misread or refused."""

from pathlib import Path

import pytest

from sweep import InputError, Model, Study

CASES = Path(__file__).with_name("cases") / "tables"
THREE = [11, 12, 13, 21, 22, 23, 31, 32, 33]
DRAWS = [[0.41, 0.42], [0.11, 0.12]]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("sorted", THREE),
        ("age_limits", THREE),
        ("long", [8, 4, 1, 6]),
        ("xlsx", [8, 4, 1, 6]),
    ],
)
def test_matrices(name, values):
    model = Model.load(CASES / f"m_matrix_{name}.toml")
    assert [x.value for x in model.parameters.values()] == values
    assert not model.warnings


@pytest.mark.parametrize(
    ("name", "message"),
    [("matrix_row_missing", "a row of numbers is missing"), ("pop_thousands_header", "thousands")],
)
def test_doubtful_ones_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        Model.load(CASES / f"m_{name}.toml")


@pytest.mark.parametrize(
    ("name", "names", "remark"),
    [
        ("stan_warmup", ["beta", "gamma"], "left out 2 rows of warm-up"),
        ("stan_generated", ["beta", "gamma"], "y (3 columns)"),
        ("stan_vector", ["beta_1", "beta_2"], "beta.1 as beta_1"),
        ("arviz_vector", ["beta_1", "beta_2"], "beta[0] as beta_1"),
    ],
)
def test_posteriors(name, names, remark):
    study = Study.load(CASES / f"s_{name}.toml")
    assert (study.design.names, study.design.sets.tolist()) == (names, DRAWS)
    assert [remark in text for text in study.warnings] == [True]


def test_row_numbers_with_the_name_of_a_state():
    assert "X counts the rows" in Study.load(CASES / "s_r_rownumber_X.toml").warnings[0]


def test_a_salib_row_with_hundreds():
    vary = Study.load(CASES / "s_salib_hundreds.toml").table["vary"]
    assert vary["N0"] == {"uniform": [100, 500], "group": "size"}
