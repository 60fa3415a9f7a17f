"""What happens between the ends of a long step, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import i0e

from tests.helpers import model


def test_a_peak_and_a_crossing_among_three_turns_of_one_step():
    """A series is exact for this quartic, so nothing keeps its steps short."""
    hills = model({"x": 1, "s": 0}, {"k": 1}, {"x": "-(s - 1)*(s - 2)*(s - 2.5)", "s": "k"})
    outputs = {"top": "peak(x)", "when": "peak_time(x)", "first": "first_time(x > 2.82)"}
    first = brentq(lambda t: 1 - t**4 / 4 + 11 * t**3 / 6 - 19 * t**2 / 4 + 5 * t - 2.82, 0, 1)
    for t_end in (2.6, 3.0, 3.7):
        found = hills.evaluate(None, outputs, t_end=t_end).iloc[0]
        np.testing.assert_allclose(list(found[list(outputs)]), [17 / 6, 1, first], 1e-7)


@pytest.mark.parametrize("method", ["adaptive", "stiff"])
def test_a_level_that_is_crossed_for_a_few_days_before_it_is_crossed_for_good(method):
    """Growth is negative for four weeks a year, and the level lies just under the fourth top."""
    rate, speed, phase = 0.0005, 2 * np.pi / 365, np.arange(60) / 10
    seasons = model(
        {"x": 1},
        {"level": 1, "n": 0, "phase": 0},
        {"x": f"{rate}*(0.97 + cos(2*pi*t/365 + phase))*x"},
        events={"up": {"when": "x > level", "set": {"n": "n + 1"}}},
    )

    def x(t, p):
        return np.exp(rate * (0.97 * t + (np.sin(speed * t + p) - np.sin(p)) / speed))

    top = (np.arccos(-0.97) + 6 * np.pi - phase) / speed
    level = x(top, phase) * np.exp(-0.002 * rate / speed)
    sets = {"level": level, "phase": phase}
    first = [
        brentq(lambda t, p=p, y=y: x(t, p) - y, 0, end)
        for p, y, end in zip(phase, level, top, strict=True)
    ]
    found = seasons.evaluate(sets, {"first": "first_time(x > level)"}, t_end=3650, method=method)
    np.testing.assert_allclose(found["first"], first, atol=0.1)
    found = seasons.evaluate(sets, {"times": "count(up)"}, t_end=3650, method=method)
    assert (found.times == 2).all()


@pytest.mark.parametrize("clock", ["t", "s"])
def test_a_fast_state_between_the_steps(clock):
    """Each implicit step ends on the slow curve, however long it is."""
    follower = model({"x": 1, "s": 0}, {"k": 1}, {"x": f"-k*(x - 2 - cos({clock}))", "s": "1"})
    k, t = np.array([[1e5], [1e8], [1e20]]), np.linspace(0, 50, 101)[1:]
    outputs = {"top": "peak(x)", "x_t": "series(x, 101)"}
    found = follower.evaluate({"k": k[:, 0]}, outputs, t_end=50)
    exact = 2 + (k * k * np.cos(t) + k * np.sin(t)) / (1 + k * k)
    np.testing.assert_allclose(np.stack(found.x_t)[:, 1:], exact, 1e-6)
    np.testing.assert_allclose(found.top, 3, 1e-6)


BELLS = ["exp(-z^2)", "1/(1 + z^2)", "2^(-z^2)", "(1 + z^2)^-1.5", "tanh(z + 1) - tanh(z - 1)"]


@pytest.mark.parametrize("bell", BELLS)
def test_a_bell_of_a_state_that_passes_through_it_in_a_part_of_a_step(bell):
    random = np.random.default_rng(0)
    sets = {"centre": random.uniform(0.3, 0.7, 40), "width": random.uniform(0.002, 0.05, 40)}
    definitions = {"z": "(x - centre)/width", "bell": bell}
    decay = model({"x": 1}, {"centre": 1, "width": 1}, {"x": "-x/4"}, definitions=definitions)
    z = np.linspace(-3, 3, 600_001)
    shape = eval(bell.replace("^", "**"), vars(np), {"z": z})
    edge = np.interp(0.5, shape[z > 0][::-1], z[z > 0][::-1])
    enters, leaves = (-4 * np.log(sets["centre"] + x * sets["width"]) for x in (edge, -edge))
    tops = [(c + w * z + shape).max() for c, w in zip(*sets.values(), strict=True)]
    for output, exact in {
        "first_time(bell > 0.5)": enters,
        "integral(bell > 0.5)": leaves - enters,
        "peak(x + bell)": tops,
    }.items():
        np.testing.assert_allclose(decay.evaluate(sets, {"y": output}, t_end=30).y, exact, 2e-6)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("exp(-((t - t0)/0.05)^2)", 0.05 * np.sqrt(np.pi)),
        ("1/(1 + ((t - t0)/0.05)^4)", 0.05 * np.pi / np.sqrt(2)),
        ("exp(5000*(cos(2*pi*(t - t0)/365) - 1))", 2 * 365 * i0e(5000)),
    ],
)
def test_a_smooth_pulse_of_an_hour_or_a_day_in_two_years(pulse, area):
    dosed, t0 = model({"x": 1}, {"t0": 1}, {"x": pulse}), np.linspace(20, 340, 25)
    for method in ("adaptive", "stiff"):
        found = dosed.evaluate({"t0": t0}, t_end=730, method=method)
        np.testing.assert_allclose(found.x_end, 1 + area, 1e-6)
