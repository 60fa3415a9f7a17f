"""Studies of interventions as modellers write them, against scipy."""

import tomllib

import numpy as np
import pytest
from scipy.optimize import brentq

from sweep import InputError, Model, Study
from tests.helpers import tight
from tests.kernels.test_cases import CASES, solved


def _sir(beta, g, doses=0):
    def rates(t, y):
        new = beta * y[0] * y[1] / 1e6
        return [-new - doses, new - g * y[1], g * y[1]]

    return rates


def _stop(margin):
    def event(t, y):
        return margin(y)

    event.terminal = True
    return event


def test_a_brief_excursion_over_capacity_is_counted():
    def days_over(beta, g):
        found = tight(_sir(beta, g), 365, [1e6 - 10, 10, 0], atol=1e-9).sol
        top = brentq(lambda t: found(t)[0] - 1e6 * g / beta, 0, 365)
        up, down = (brentq(lambda t: found(t)[1] - 2.3e5, top, end) for end in (0, 365))
        return down - up

    found, statuses = solved("days_over_capacity")
    over = np.flatnonzero(found["pk"] > 2.3e5)
    assert statuses == {"ok"} and np.array_equal(np.flatnonzero(found["days"]), over)
    briefest = over[np.argsort(found["pk"][over])[:5]]
    expected = [days_over(found["beta"][i], found["g"][i]) for i in briefest]
    # Where the peak only just passes, its error of 1e-7 is magnified ten thousand times.
    assert expected[0] < 0.5
    np.testing.assert_allclose(found["days"][briefest], expected, 1e-3)


def test_doses_are_given_until_no_one_is_left():
    found, statuses = solved("doses_run_out")
    run = tight(_sir(0.5, 0.2, 1e4), 365, [1e6 - 10, 10, 0], events=_stop(lambda y: y[0]))
    _, infected, cases = run.y[:, -1]
    assert statuses == {"ok"}
    assert found["cases"] == pytest.approx(cases - infected * np.expm1(0.2 * (run.t[-1] - 365)))


def test_an_epidemic_is_held_at_its_threshold():
    found, statuses = solved("held_at_threshold")
    assert statuses == {"ok"} and found["pk"] == pytest.approx(2e4, rel=1e-12)


def test_a_lockdown_with_two_thresholds():
    def rates(t, y, locked):
        S, E, I, H, _ = y
        new = 0.35 * (1 - 0.5 * locked) * S * I / 1e7
        return [-new, new - 0.2 * E, 0.2 * (E - I), 0.02 * I - H / 7, 0.08 * H / 7]

    y, spans, tops = [1e7 - 3000, 0, 3000, 0, 0], [], []
    while sum(spans) < 365 - 1e-9:
        locked = len(spans) % 2
        ends = _stop(lambda y, level=2400 - 1200 * locked: y[3] - level)
        events = [ends, lambda t, y: 0.02 * y[2] - y[3] / 7]
        run = tight(lambda t, y, x=locked: rates(t, y, x), 365 - sum(spans), y, events=events)
        y, spans = run.y[:, -1], [*spans, run.t[-1]]
        tops += [state[3] for state in run.y_events[1]]
    found, statuses = solved("two_thresholds")
    ours = [found[name][0] for name in ("first", "H_peak", "days_closed", "deaths")]
    assert statuses == {"ok"}
    np.testing.assert_allclose(ours, [spans[0], max(tops), sum(spans[1::2]), y[4]], 1e-6)


def test_r0_during_a_campaign_is_refused_in_favour_of_rt():
    text = (CASES / "r0_during_campaign.toml").read_text()
    with pytest.raises(InputError, match=r"(?s)S -> V.*at\(Rt, 0\)"):
        Study.load(CASES / "r0_during_campaign.toml")
    campaign = Model.from_dict(tomllib.loads(text)["model"])
    found = campaign.evaluate(None, {"start": "at(Rt, 0)"}, t_end=200)
    assert found.start[0] == pytest.approx(0.4 / 0.2 * (1 - 10 / 1e5), rel=1e-12)
