import numpy as np
import pandas as pd
import pytest

from kernels.ode.intervals import bounds
from kernels.symbolic.expr import TIME, named
from kernels.symbolic.numeric import evaluate
from kernels.text.parser import Scope, parse
from tests.helpers import central_elasticity, model

SWITCHED = model(
    {"x": 1, "pulse": 0, "weekly": 0, "summer": 0, "ramp": 0},
    {"t0": 3.0, "up": 0.5, "down": 0.3, "width": 1e-3, "period": 0.7},
    {
        "x": "where(t > t0, -down, up)*x",
        "pulse": "(abs(t - 2*t0) < width)/width",
        "weekly": "t - period*floor(t/period) < width",
        "summer": "sin(2*pi*t/period) > 0.999",
        "ramp": "max(0, t - t0)",
    },
)
READINGS = {f"{name}_end": f"final({name})" for name in SWITCHED.states}
READINGS |= {"top": "peak(x)", "when": "peak_time(x)", "area": "integral(where(t > t0, x, 0))"}
PAIRS = [(name, "t0") for name in ("x_end", "ramp_end", "top", "when", "area")]
PAIRS += [("weekly_end", "width"), ("summer_end", "period"), ("pulse_end", "width")]
OUTPUTS = READINGS | {f"{n}_by_{p}": f"elasticity({n}, {p})" for n, p in PAIRS}


def exact(p):
    t0, period = p["t0"], p["period"]
    top = np.exp(0.5 * t0)
    starts = np.arange(0, 10, period)
    half = np.arccos(0.999) / (2 * np.pi) * period
    summers = np.clip(starts + period / 4 + half, 0, 10) - np.clip(
        starts + period / 4 - half, 0, 10
    )
    return {
        "x_end": top * np.exp(-0.3 * (10 - t0)),
        "pulse_end": 2,
        "weekly_end": np.minimum(p["width"], 10 - starts).sum(),
        "summer_end": summers.sum(),
        "ramp_end": (10 - t0) ** 2 / 2,
        "top": top,
        "when": t0,
        "area": top * (1 - np.exp(-0.3 * (10 - t0))) / 0.3,
    }


@pytest.mark.parametrize("solver", [{"dt": 0.03}, {"tolerance": 1e-8}], ids=["rk4", "adaptive"])
def test_steps_land_on_switches(solver):
    random = np.random.default_rng(1)
    sets = pd.DataFrame(
        {
            "t0": random.uniform(1, 4, 21),
            "width": 10 ** random.uniform(-6, -2, 21),
            "period": random.uniform(0.3, 2, 21),
        }
    )
    got = SWITCHED.evaluate(sets, OUTPUTS, t_end=10, **solver)
    records = sets.to_dict("records")
    want = pd.DataFrame(map(exact, records))
    for name in READINGS:
        np.testing.assert_allclose(got[name], want[name], rtol=1e-7, err_msg=name)
    for name, parameter in PAIRS:
        slopes = [
            central_elasticity(lambda p, name=name: exact(p)[name], x, parameter) for x in records
        ]
        np.testing.assert_allclose(got[f"{name}_by_{parameter}"], slopes, atol=1e-6, err_msg=name)
    alone = SWITCHED.evaluate(sets[4:5], OUTPUTS, t_end=10, **solver)
    pd.testing.assert_frame_equal(alone, got[4:5], check_exact=True)


def test_endless_switching_gets_a_status():
    got = SWITCHED.evaluate({"period": [1e-9, 1]}, OUTPUTS, t_end=10, dt=0.03)
    assert "switches over 100,000 times" in got.status[0]
    assert got.x_end.isna().tolist() == [True, False]


@pytest.mark.parametrize(
    "text",
    [
        "sin(3*t) * cos(t) - t",
        "tan(t) + 1/(t - 1)",
        "abs(t - 1)^1.5 + (t - 2)^6 + (t - 1)^-5",
        "where(t > 1 and not t >= 2 or floor(t) == -1, exp(-t), tanh(t))",
        "min(t, 1) - max(sqrt(abs(t)), log(t + 9)) + ceil(t)",
    ],
)
def test_interval_bounds_hold(text):
    root, ends = parse(text, Scope({"t": TIME})), (named("time", "a"), named("time", "b"))
    random = np.random.default_rng(1)
    start, length = random.uniform(-4, 4, 2000), 10 ** random.uniform(-3, 0.7, 2000)
    low, high = evaluate(bounds([root], TIME, ends)[0], {ends[0]: start, ends[1]: start + length})
    values = evaluate([root], {TIME: start + length * np.linspace(0, 1, 50)[:, None]})[0]
    slack = 1e-12 * np.abs(values)
    assert ((low - slack <= values) & (values <= high + slack)).all()
    assert np.median((high - low - 20 * np.ptp(values, axis=0))[length < 0.01]) <= 0
