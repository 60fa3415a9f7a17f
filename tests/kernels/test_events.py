"""Events, switches on a state and inputs, against closed forms.

Unrelated states share a model, since each kernel takes a second or two to compile.
"""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import PchipInterpolator

from kernels.ode.drivers import layout
from kernels.ode.integrator import Integrator
from kernels.ode.problem import value_problem
from kernels.ode.reading import Reading
from kernels.outputs.timeline import Timeline
from kernels.solver import Solver
from kernels.symbolic.expr import SPAN
from kernels.symbolic.system import input_symbol, state_symbol
from sweep import InputError
from tests.helpers import central_elasticity, model

VALUES = {"g": 2.0, "e": 0.7, "level": 2.0, "use": 1.5, "r": 0.3, "t0": 1.0, "boost": 5.0}
TOYS = model(
    {"h": 1, "v": 0, "stock": 3, "z": 3, "x": 1},
    VALUES | {"same": 2.0},
    {
        "h": "v",
        "v": "-g",
        "stock": "0.5 - where(stock > level, use, 0)",
        "z": "-r*(floor(z) - 0.5)",
        "x": "r*x",
    },
    events={
        "bounce": {"when": "h < 0", "set": {"v": "-e*v", "h": 0}},
        # The value between these two is none that x ever has.
        "up": {"at": "t0", "set": {"x": "boost*x"}},
        "down": {"at": "t0", "set": {"x": "1.1*x/boost"}},
    },
)
READINGS = {
    "height": "final(h)",
    "bounces": "count(bounce)",
    "rebound": "peak(v)",
    "landing": "first_time(v > 0)",
    "used": "integral(where(stock > level, use, 0))",
    "above": "integral(stock > same)",
    "z_end": "final(z)",
    "x_top": "peak(x)",
    "doubled": "first_time(x > 2)",
    "after": "at(x, t0)",
}
PAIRS = [("height", "e"), ("height", "g"), ("rebound", "g"), ("landing", "g"), ("used", "level")]
PAIRS += [("x_top", "boost"), ("x_top", "r"), ("doubled", "r"), ("after", "t0")]
SETS = pd.DataFrame({"e": [0.7, 0.9, 0.75], "r": [0.3, 0.5, 1.2], "use": [1.5, 3, 0.9]})


def exact(p):
    g, r = p["g"], p["r"]
    landing = t = np.sqrt(2 / g)
    speed, bounces = p["e"] * g * t, 1
    while t + 2 * speed / g < 5:
        t, speed, bounces = t + 2 * speed / g, speed * p["e"], bounces + 1
    # z falls at the speeds 1.5r and 0.5r, and then slides on 1.
    z = np.interp(5, np.cumsum([0, 1 / (1.5 * r), 1 / (0.5 * r)]), [3, 2, 1])
    return {
        "height": speed * (5 - t) - g * (5 - t) ** 2 / 2,
        "bounces": bounces,
        "rebound": p["e"] * g * landing,
        "landing": landing,
        "used": 3 + 0.5 * 5 - p["level"],
        "above": 1 / (p["use"] - 0.5),
        "z_end": z,
        "x_top": 1.1 * np.exp(5 * r),
        "doubled": np.log(2 if r * p["t0"] > np.log(2) else 2 / 1.1) / r,
        "after": 1.1 * np.exp(r * p["t0"]),
    }


@pytest.mark.filterwarnings("ignore:states went below zero")
def test_bounces_slides_floors_and_pulses_with_their_elasticities():
    outputs = READINGS | {f"{n}_by_{p}": f"elasticity({n}, {p})" for n, p in PAIRS}
    found, alone = (TOYS.evaluate(x, outputs, t_end=5, tolerance=1e-9) for x in (SETS, SETS[1:2]))
    expected = pd.DataFrame(exact(VALUES | row) for row in SETS.to_dict("records"))
    assert set(found.status) == {"ok"}
    np.testing.assert_allclose(found[list(READINGS)], expected, 1e-7)
    # Lanes wait for each other at gates, which must not change a bit.
    pd.testing.assert_frame_equal(alone, found[1:2], check_exact=True)
    for i, row in enumerate(SETS.to_dict("records")):
        for name, by in PAIRS:
            expected = central_elasticity(lambda p, n=name: exact(p)[n], VALUES | row, by, 1e-6)
            assert found[f"{name}_by_{by}"][i] == pytest.approx(expected, 1e-6, 1e-7), (name, by)


@pytest.mark.parametrize("solver", [{}, {"dt": 0.013}], ids=["adaptive", "rk4"])
@pytest.mark.filterwarnings("ignore:states went below zero")
def test_what_has_no_solution_names_its_cause(solver):
    faulty = model(
        {"h": 1, "v": 0, "x": 0, "w": 0, "a": 1, "b": 1.5},
        {"g": 0, "u": 0, "rise": 0, "pull": 0},
        {
            "h": "v",
            "v": "-g",
            "x": "u",
            "w": "rise",
            "a": "pull*(where(a > 0, -1, 1) + 0.5*where(b > 0, -1, 1))",
            "b": "pull*(where(b > 0, -1, 1) + 0.2*where(a > 0, -1, 1))",
        },
        events={
            "bounce": {"when": "h < 0", "set": {"v": "-0.5*v"}},
            "flip": {"when": "x > 1", "set": {"u": -1}},
            "flop": {"when": "x < 1 and u < 0", "set": {"u": 1}},
            "clamp": {"when": "w > 1", "set": {"w": 1}},
        },
    )
    sets = pd.DataFrame(2 * np.eye(5, 4), columns=list(faulty.parameters))
    found = faulty.evaluate(sets, {"y": "final(h + x + w + a)"}, t_end=10, **solver)
    assert found.y[:4].isna().all() and found.y[4] == 2
    # The bounces take 1 + 1 + 1/2 + 1/4 + ... in all.
    assert "the event bounce fires without end soon after t = 2.9" in found.status[0]
    assert re.search("the event fl[io]p fires without end", found.status[1])
    assert "the event clamp fires without end" in found.status[2]
    assert "held on b > 0" in found.status[3] and "sliding there is not defined" in found.status[3]


def test_the_times_at_which_events_fire():
    events = {
        "tenths": ({"at": 1990, "every": 0.1}, 101),
        "joined": ({"at": 1989.5, "every": 0.3, "until": 1991}, 4),
        "listed": ({"at": [1989, 1992, 2000, 2001]}, 2),
        "instant": ({"when": "t == 1997"}, 1),
        "waves": ({"when": "sin(t - 1990) > 0.5"}, 2),
        "single": ({"when": "sin(t - 1990) > 0.5", "once": True}, 1),
        "already": ({"when": "t < 1995"}, 1),
        "turning": ({"when": "t < 1995", "at_start": False}, 0),
        "last": ({"when": "t >= 2000"}, 1),
        "never": ({"when": "t > 2000"}, 0),
    }
    clock = model({"x": 0}, {}, {"x": "1"}, events={k: x for k, (x, _) in events.items()})
    outputs = {f"n_{k}": f"count({k})" for k in events} | {"so_far": "series(count(tenths), 11)"}
    with pytest.warns(RuntimeWarning, match="before t_start = 1990, as given for listed"):
        found = clock.evaluate(None, outputs, t_start=1990, t_end=2000).iloc[0]
    assert {k: found[f"n_{k}"] for k in events} == {k: n for k, (_, n) in events.items()}
    np.testing.assert_array_equal(found.so_far, 1 + 10 * np.arange(11))


def _summed(points):
    """The integrator of x' = the sum of three inputs, and x at the end."""
    rng = np.random.default_rng(points)
    times = np.cumsum([0, *rng.uniform(0.5, 1.5, points - 1)])
    values = rng.uniform(1, 2, (3, points))
    inputs = {
        kind: {"times": times.tolist(), "values": row.tolist(), "between": kind}
        for kind, row in zip(("step", "linear", "smooth"), values, strict=True)
    }
    summing = model({"x": 1}, {}, {"x": "step + linear + smooth"}, inputs=inputs)
    solver = Solver(float(times[-1]), fewest_forced_steps=1)
    reading = Reading(Timeline(summing, solver).system, "final", state_symbol("x"))
    total = 1 + values[0, :-1] @ np.diff(times) + np.trapezoid(values[1], times)
    total += PchipInterpolator(times, values[2]).integrate(times[0], times[-1])
    return Integrator(value_problem([reading])), solver, total


def test_steps_land_on_the_corners_of_data_that_are_not_compiled_in():
    sources = set()
    for points in (10, 10_000):
        integrator, solver, expected = _summed(points)
        out, (total,) = integrator({SPAN: solver.span, input_symbol("x"): 1.0}, 1, solver)
        # Each piece is a cubic, so only a step across a corner could have an error.
        assert total.item() == pytest.approx(expected, rel=1e-12)
        assert points - 1 <= out[layout.STRAIN].item() <= points + 5
        sources.add(integrator.program("adaptive").kernel.source)
    assert len(sources) == 1


def test_triggers_that_hold_for_an_instant_and_data_that_touch_a_threshold():
    degrees = np.round(np.random.default_rng(0).normal(20, 2, 101))
    degrees[[0, -1]] = 15
    data = {"times": list(range(101)), "values": degrees.tolist()}
    triggers = {"t >= 3 and t <= 3": 1, "t - 0.7*floor(t/0.7) <= 0": 143}
    for sign, holds in {">": degrees > 20, ">=": degrees >= 20}.items():
        triggers |= {f"{x} {sign} 20": (holds[1:] & ~holds[:-1]).sum() for x in ("line", "curve")}
    inputs = {"line": data, "curve": data | {"between": "smooth"}}
    events = {f"e{i}": {"when": when} for i, when in enumerate(triggers)}
    clock = model({"x": 0}, {}, {"x": "1"}, events=events, inputs=inputs)
    found = clock.evaluate(None, {f"n_{x}": f"count({x})" for x in events}, t_end=100).iloc[0]
    assert list(found) == [*triggers.values(), "ok"]


def test_two_groups_that_run_out_while_their_stock_does_not():
    doses = {x: f"where({x} > 0 and stock > 0, 10, 0)" for x in "AB"}
    rates = {x: f"V/200 - {doses[x]}" for x in "AB"} | {"stock": f"-{doses['A']} - {doses['B']}"}
    rates["V"] = f"{doses['A']} + {doses['B']} - V/100"
    campaign = model({"A": 100, "B": 80, "V": 0, "stock": 1e6}, {}, rates)
    assert campaign.evaluate(None, {"end": "final(V)"}, t_end=20).end[0] == pytest.approx(180)


def test_rt_is_not_taken_for_a_misspelt_t():
    with pytest.raises(InputError, match="'Rt' is known only to outputs"):
        model({"x": 0}, {}, {"x": "1"}, events={"reopen": {"when": "Rt < 1"}})
