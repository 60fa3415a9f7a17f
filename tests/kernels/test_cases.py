"""Small studies as modellers write them, against scipy and closed forms."""

from pathlib import Path

import numpy as np
import pytest

from sweep import Study
from sweep.plan.pilot import pilot_of
from tests.helpers import tight

CASES = Path(__file__).parent / "cases"


def solved(name):
    """Each set's inputs and outputs, scenario after scenario, and the statuses that occur."""
    study = Study.load(CASES / f"{name}.toml")
    pilot = pilot_of(study, study.design.rows(0, study.design.size))
    found = pilot.solve(study.solver)
    return {**pilot.varied, **found.values}, {found.statuses[i] for i in found.status}


@pytest.mark.parametrize(
    ("name", "output", "row", "expected", "tolerance"),
    [
        ("equilibrium_from_zero", "bound", 0, 80 - np.sqrt(1400), 1e-10),
        ("equilibrium_with_deaths", "S_eq", 0, 1e6 - 10 * 0.002 / 0.052, 1e-9),
        ("scenario_sets_zero_state", "pk", 1, 76159.4, 1e-6),
        ("smooth_start", "vaccinated", 2, 496698.22, 1e-6),
    ],
)
def test_one_number(name, output, row, expected, tolerance):
    found, statuses = solved(name)
    assert statuses == {"ok"}
    assert found[output][row] == pytest.approx(expected, rel=tolerance)


def test_a_trough_below_the_range_of_a_double():
    found, (status,) = solved("deep_trough")
    assert np.isnan([found["S_end"], found["cases"]]).all()
    assert "I underflows" in status and "could grow back" in status


def test_equilibria_below_the_threshold():
    found, statuses = solved("equilibrium_below_threshold")
    assert statuses == {"ok"} and (found["R0"] < 1).sum() == 42
    assert ((found["I_eq"] == 0) == (found["R0"] < 1)).all()


def test_a_root_of_zero():
    def rates(t, y):
        return [y[1] - y[0] ** 0.5, 1e5 * (1 - y[1]) + y[0] ** 0.5]

    found, _ = solved("root_of_zero")
    expected = tight(rates, 100, [1e-30, 1], "LSODA", rtol=1e-10).y[:, -1]
    np.testing.assert_allclose([found["x_end"][0], found["y_end"][0]], expected, rtol=1e-6)


def test_stability_where_births_equal_deaths():
    found, _ = solved("stability_births_equal_deaths")
    np.testing.assert_allclose(found["abscissa"], -0.005 * found["beta"] / 0.21, rtol=1e-8)
    assert found["stable"].all()
