"""A lockdown with two thresholds beside libRoadRunner and scipy, and the cost of daily data."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.peers import Peer
from benchmarks.precision import TARGET, curve, rate_at_target
from benchmarks.timing import one_core, show
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import read_outputs
from kernels.solver import Solver
from kernels.text.entry import Entry
from sweep import Model

DAYS = 365.0
STATES = {"S": 1e7 - 3000, "E": 0.0, "I": 3000.0, "H": 0.0, "D": 0.0, "closed": 0.0}
RANGES = {"beta": (0.3, 0.4), "cut": (0.45, 0.7), "shut": (2000, 3000), "lift": (800, 1500)}
EQUATIONS = {
    "S": "-beta*(1 - cut*locked)*S*I/1e7",
    "E": "beta*(1 - cut*locked)*S*I/1e7 - 0.2*E",
    "I": "0.2*E - 0.2*I",
    "H": "0.02*I - H/7",
    "D": "0.08*H/7",
    "closed": "locked",
}
EVENTS = {"close": ("H > shut", 1), "reopen": ("H < lift", 0)}
PARAMETERS = {name: float(np.mean(ends)) for name, ends in RANGES.items()} | {"locked": 0.0}
LOCKDOWN = Model.from_dict(
    {
        "states": STATES,
        "parameters": PARAMETERS,
        "equations": EQUATIONS,
        "events": {k: {"when": when, "set": {"locked": x}} for k, (when, x) in EVENTS.items()},
    }
)
FINALS = {f"{name}_end": f"final({name})" for name in STATES}
# The error is measured against |reference| + 1e-3, so this absolute tolerance matches it.
_FLOOR = 1e-3


def lockdown_sets(count: int) -> pd.DataFrame:
    low, high = np.transpose(list(RANGES.values()))
    values = np.random.default_rng(1).uniform(low, high, (count, len(RANGES)))
    return pd.DataFrame(values, columns=list(RANGES))


def scipy_with_events(method: str) -> Peer:
    from scipy.integrate import solve_ivp

    def rates(t: float, y: np.ndarray, contact: float, locked: int, level: float) -> list[float]:
        S, E, I, H, _, _ = y.tolist()
        new = contact * S * I / 1e7
        return [-new, new - 0.2 * E, 0.2 * (E - I), 0.02 * I - H / 7, 0.08 * H / 7, locked]

    def crosses(t: float, y: np.ndarray, contact: float, locked: int, level: float) -> float:
        return y[3] - level

    crosses.terminal = True

    def one(tolerance: float, beta: float, cut: float, shut: float, lift: float) -> np.ndarray:
        t, y, locked = 0.0, list(STATES.values()), 0
        options = {"events": crosses, "rtol": tolerance, "atol": tolerance * _FLOOR}
        while t < DAYS:
            phase = (beta * (1 - cut * locked), locked, lift if locked else shut)
            found = solve_ivp(rates, (t, DAYS), y, method, args=phase, **options)
            t, y, locked = found.t[-1], found.y[:, -1], 1 - locked
        return y

    return lambda sets, tolerance: np.array([one(tolerance, *row) for row in sets.tolist()])


def _sbml() -> str:
    import libsbml

    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    for name, value in (PARAMETERS | STATES).items():
        item = model.createParameter()
        item.setId(name), item.setValue(value), item.setConstant(name in RANGES)
    for name, rate in EQUATIONS.items():
        rule = model.createRateRule()
        rule.setVariable(name), rule.setMath(libsbml.parseL3Formula(rate))
    for name, (when, value) in EVENTS.items():
        event = model.createEvent()
        event.setId(name), event.setUseValuesFromTriggerTime(True)
        trigger, change = event.createTrigger(), event.createEventAssignment()
        trigger.setInitialValue(True), trigger.setPersistent(True)
        trigger.setMath(libsbml.parseL3Formula(when))
        change.setVariable("locked"), change.setMath(libsbml.parseL3Formula(str(value)))
    return libsbml.writeSBMLToString(document)


def roadrunner_with_events() -> Peer:
    import roadrunner

    runner = roadrunner.RoadRunner(_sbml())
    model, cvode = runner.model, runner.integrator
    cvode.stiff, cvode.maximum_num_steps = False, 10**6
    ids = list(model.getGlobalParameterIds())
    varied, states, reset = (
        np.array([ids.index(name) for name in names], np.int32)
        for names in (RANGES, STATES, [*STATES, "locked"])
    )
    initial = np.array([*STATES.values(), 0.0])

    def solve(sets: np.ndarray, tolerance: float) -> np.ndarray:
        cvode.relative_tolerance, cvode.absolute_tolerance = tolerance, tolerance * _FLOOR
        out = np.empty((len(sets), len(STATES)))
        for row, values in zip(out, np.ascontiguousarray(sets), strict=True):
            model.setGlobalParameterValues(varied, values)
            model.setGlobalParameterValues(reset, initial)
            runner.oneStep(0.0, DAYS, True)
            row[:] = model.getGlobalParameterValues(states)
        return out

    return solve


def two_thresholds() -> None:
    """All are judged on the same sets. Ours repeats them, to have enough to time."""
    frame, copies = lockdown_sets(128), 64
    sets, many = frame.to_numpy(), pd.concat([frame] * copies, ignore_index=True)
    reference = scipy_with_events("DOP853")(sets, 1e-13)
    ours = rate_at_target(
        curve(
            lambda x: LOCKDOWN.evaluate(many, FINALS, t_end=DAYS, tolerance=x),
            len(many),
            np.tile(reference, (copies, 1)),
        )
    )
    show(f"two thresholds, episweep: sets/s at {TARGET:g}", f"{ours:,.0f}")
    # Fewer sets can only lower a solver's worst error, so the slow ones lose nothing.
    for name, peer, count, target in (
        ("libRoadRunner", roadrunner_with_events(), 128, "30x"),
        ("scipy LSODA", scipy_with_events("LSODA"), 16, "100x"),
        ("scipy DOP853", scipy_with_events("DOP853"), 16, "100x"),
    ):
        rate = rate_at_target(curve(partial(peer, sets[:count]), count, reference))
        show(f"two thresholds, {name}: sets/s, ratio", f"{rate:,.0f}  {ours / rate:.0f}x", target)


def steps_with(mobility: dict[str, object]) -> float:
    """The mean over sets of the steps tried, rejected ones included."""
    equations = {k: x.replace("(1 - cut*locked)", "mobility") for k, x in EQUATIONS.items()}
    table = {"states": STATES, "parameters": PARAMETERS, "equations": equations}
    model, solver = Model.from_dict(table | {"inputs": {"mobility": mobility}}), Solver(DAYS)
    outputs = read_outputs(Entry.of({"deaths": "final(D)"}, "outputs"), model, solver)
    beta = lockdown_sets(256)["beta"].to_numpy()
    return float(Evaluator(outputs.columns)(model.point, {"beta": beta}, 256, solver).strain.mean())


def daily_data() -> None:
    days = np.arange(DAYS + 1)
    noise = np.random.default_rng(1).normal(0, 0.05, len(days))
    values = 0.85 + 0.1 * np.cos(days / 30) - 0.15 * (days % 7 > 4) + noise
    without = steps_with({"times": [0], "values": [values.mean()]})
    for between in ("step", "linear", "smooth"):
        steps = steps_with({"times": days.tolist(), "values": values.tolist(), "between": between})
        show(f"daily data, {between}: steps added a day", f"{(steps - without) / DAYS:.2f}", "1")


def main() -> None:
    with one_core():
        two_thresholds()
    daily_data()
