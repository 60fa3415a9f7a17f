"""Random epidemics with events, inputs and switches on a state. A seed fixes one, and its sets.

Every formula is a text that both Python and the product can read.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

SETS, DAYS = 8, 180


class Switch(NamedTuple):
    """`on` where high > low, and `off` elsewhere. The product gets `text`."""

    high: str
    low: str
    on: str
    off: str
    text: str


@dataclass
class Outbreak:
    rng: np.random.Generator
    t_start: float
    states: dict = field(default_factory=dict)
    parameters: dict = field(default_factory=dict)
    # The parameters that are a time or a threshold.
    marks: list = field(default_factory=list)
    # As in a model's file, except that `when` lists the switches that must all be on.
    inputs: dict = field(default_factory=dict)
    events: dict = field(default_factory=dict)
    switches: dict = field(default_factory=dict)
    flows: list = field(default_factory=list)
    # The factors of the contact rate.
    contact: list = field(default_factory=list)
    # Each output's kind and arguments, and the parameters by which elasticities are taken.
    outputs: dict = field(default_factory=dict)
    by: list = field(default_factory=list)

    def chance(self, probability):
        return self.rng.random() < probability

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def parameter(self, name, low, high):
        self.parameters[name] = self.rng.uniform(low, high)
        return name

    def mark(self, name, low, high):
        self.marks.append(name)
        return self.parameter(name, low, high)

    def time(self, name, low, high):
        return f"{self.t_start} + {self.mark(name, low, high)}"

    def where(self, name, high, low, on, off):
        text = self.one_of(
            f"where({high} > {low}, {on}, {off})", f"where({high} <= {low}, {off}, {on})"
        )
        self.switches[name] = Switch(high, low, on, off, text)
        return name

    def condition(self, name, high, low):
        text = self.one_of(f"{high} > {low}", f"{low} < {high}", f"{high} >= {low}")
        self.switches[name] = Switch(high, low, "1", "0", text)
        return name

    def between(self):
        return self.one_of("step", "linear", "smooth")


def _lockdown(m):
    start, length = m.time("t_lock", 15, 50), m.mark("length", 20, 50)
    low = m.parameter("low", 0.3, 0.7)
    times = [m.t_start, start, f"{start} + {length}", f"{start} + {length} + 25"]
    values = [1, low, f"1.1*{low}", 0.9]
    m.inputs["lockdown"] = {"times": times, "values": values, "between": m.between()}
    m.contact.append("lockdown")
    if m.chance(0.4):
        # On a corner of the input, and moving with it.
        m.events["flight"] = {"at": start, "set": {"S": "0.95*S", "R": "R + 0.05*S"}}


def _mobility(m):
    times = m.t_start + np.arange(m.one_of(-7, 0, 14), DAYS + m.one_of(-20, 7), 7.0)
    values = np.exp(np.cumsum(m.rng.normal(0, 0.06, len(times)))).round(2)
    table = {"times": times.tolist(), "values": values.tolist(), "between": m.between()}
    m.inputs["mobility"] = table
    m.contact.append("mobility")


def _terms(m):
    table = {"times": [3, 20, 31, 40], "values": [1.1, 1.2, 0.7, 0.8], "repeat": 45}
    if m.chance(0.6):
        table["values"][2] = m.parameter("holiday", 0.5, 0.65)
        table["times"][1] = m.mark("t_term", 12, 24)
    if m.t_start < 100 and m.chance(0.4):
        table["repeat"] = m.mark("cycle", 50, 60)
    m.inputs["terms"] = table | {"between": m.between()}
    m.contact.append("terms")


def _imports(m):
    times = [m.t_start + m.one_of(0, 14), m.time("t_import", 60, 120)]
    m.events["arrivals"] = {"at": times, "set": {"I": f"I + {m.parameter('seeds', 50, 500)}"}}


def _pulses(m):
    share = m.parameter("p", 0.03, 0.15)
    event = {"at": m.time("t_pulse", 5, 40), "every": m.one_of(14, m.mark("gap", 15, 40))}
    if m.chance(0.5):
        event["until"] = m.t_start + 120
    m.events["pulse"] = event | {"set": {"S": f"(1 - {share})*S", "V": f"V + {share}*S"}}


def _variant(m):
    at = m.one_of(m.t_start + 70, m.time("t_variant", 50, 110))
    m.events["variant"] = {"at": at, "set": {"beta": f"{m.parameter('gain', 1.2, 1.6)}*beta"}}


def _two_thresholds(m):
    state, scale = m.one_of(("H", 1), ("I", 8))
    close, reopen = m.mark("shut", 600, 1500), m.mark("lift", 150, 350)
    m.parameters["locked"] = 0
    over = m.condition("is_over", state, f"{scale}*{close}")
    under = m.condition("is_under", f"{scale}*{reopen}", state)
    m.events["close"] = {"when": [over], "set": {"locked": "1"}}
    m.events["reopen"] = {"when": [under], "set": {"locked": "0"}}
    m.contact.append(f"(1 - {m.parameter('cut', 0.5, 0.85)}*locked)")
    m.outputs["closed"] = ("integral", "locked")


def _emergency(m):
    when = [m.condition("is_grave", "I", m.mark("grave", 1e3, 8e3))]
    if m.chance(0.5):
        when.append(m.condition("is_ready", "t", m.time("t_ready", 15, 50)))
    changes = {"gamma": "1.15*gamma", "S": "0.9*S", "V": "V + 0.1*S"}
    m.events["emergency"] = {"when": when, "once": True, "set": changes}


def _mass_testing(m):
    found = m.parameter("found", 0.3, 0.6)
    when = [m.condition("is_rife", "I", m.mark("rife", 1e4, 3e4))]
    m.events["testing"] = {"when": when, "set": {"I": f"(1 - {found})*I", "R": f"R + {found}*I"}}


def _doses(m):
    daily = m.parameter("v", 5e3, 1.2e4)
    m.flows.append(("S", "V", m.where("doses", "S", "0", daily, "0")))


def _caution(m):
    """It slides if the cut is deep enough."""
    infected, level = "E + I" if "E" in m.states else "I", m.mark("worry", 5e3, 3e4)
    level = m.one_of(level, level, f"{level}*(1 + (t - {m.t_start})/400)")
    cut = m.parameter("k", 0.2, 0.8)
    m.contact.append(m.where("caution", infected, level, f"1 - {cut}", "1"))


def _mourning(m):
    m.contact.append(m.where("mourning", "D", m.mark("toll", 50, 400), "0.8", "1"))


def _treatment(m):
    cap = m.mark("slots", 2e3, 2e4)
    m.switches["treated"] = Switch("I", cap, cap, "I", f"min(I, {cap})")
    m.flows.append(("I", "R", "0.04*treated"))


def _overflow(m):
    beds = m.mark("beds", 300, 2000)
    m.switches["excess"] = Switch("H", beds, f"H - {beds}", "0", f"max(H - {beds}, 0)")
    m.flows.append(("H", "D", "0.05*excess"))


_FEATURES = (
    (_lockdown, _mobility, _terms),
    (_imports, _pulses, _variant),
    (_two_thresholds, _emergency, _mass_testing),
    (_doses, _caution, _mourning, _treatment, _overflow),
)


def _core(m):
    m.states |= {"S": 1e6 - 200, "I": 200, "H": 0, "D": 0, "R": 0, "V": 0}
    m.parameter("beta", 0.35, 0.6), m.parameter("gamma", 0.12, 0.2)
    m.flows += [("I", "R", "gamma*I"), ("I", "H", "0.02*I")]
    m.flows += [("H", "R", "0.12*H"), ("H", "D", "0.02*H")]
    first = m.one_of("E", "I")
    if first == "E":
        m.states["E"] = 0
        m.flows.append(("E", "I", f"{m.parameter('sigma', 0.25, 0.5)}*E"))
    m.flows.append(("S", first, "force*S"))
    if m.chance(0.4):
        m.flows.append(("V", first, "0.3*force*V"))
    if m.chance(0.5):
        m.flows.append(("R", "S", f"{m.parameter('omega', 0.003, 0.02)}*R"))


def _outputs(m):
    m.outputs |= {
        "S_end": ("final", "S"),
        "deaths": ("final", "D"),
        "midway": ("at", "I", m.t_start + 70),
        "I_top": ("peak", "I"),
        "H_top": ("peak", "H"),
        "cases": ("integral", "force*S"),
        "strained": ("integral", m.condition("is_full", "H", m.parameter("full", 200, 1500))),
        "alarmed": ("first_time", m.condition("is_alarm", "I", m.parameter("alarm", 800, 4000))),
    }
    m.outputs |= {f"n_{name}": ("count", name) for name in m.events}
    m.by = [m.one_of("beta", "gamma"), *map(str, m.rng.permutation(m.marks)[:2])]


def outbreak(seed):
    rng = np.random.default_rng([seed, 1])
    m = Outbreak(rng, float(rng.choice([0, 0, -30, 17.25, 2000])))
    _core(m)
    for group in _FEATURES:
        for i in rng.permutation(len(group))[: m.one_of(0, 1, 1, 2, 2)]:
            group[i](m)
    _outputs(m)
    return m


def force(m):
    return "*".join(["beta", *m.contact, "I/1e6"])


def rates(m):
    found = dict.fromkeys(m.states, "0")
    for source, target, rate in m.flows:
        found[source] += f" - {rate}"
        found[target] += f" + {rate}"
    return found


def model_table(m):
    events = {name: dict(event) for name, event in m.events.items()}
    for event in events.values():
        if "when" in event:
            event["when"] = " and ".join(m.switches[x].text for x in event["when"])
    return {
        "states": m.states,
        "parameters": m.parameters,
        "inputs": m.inputs,
        "definitions": {name: x.text for name, x in m.switches.items()} | {"force": force(m)},
        "equations": rates(m),
        "events": events,
    }


def parameter_sets(m):
    factors = m.rng.uniform(0.85, 1.15, (SETS, len(m.parameters)))
    return pd.DataFrame(factors * list(m.parameters.values()), columns=list(m.parameters))
