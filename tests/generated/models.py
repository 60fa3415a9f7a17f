"""Random epidemic models with the features that papers have. A seed fixes one, and its sets."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

SETS = 64


@dataclass(frozen=True)
class Flow:
    """Its rate is the product of `above` over that of `below`.

    Each factor is a sum, {state: weight}, with the state "" for a constant. A weight is an
    expression of parameters.
    """

    source: str
    target: str
    above: tuple
    below: tuple = ()
    infects: bool = False

    @property
    def text(self):
        def written(factor):
            terms = ["*".join(x for x in (w, s) if x not in ("", "1")) for s, w in factor.items()]
            return f"({' + '.join(term or '1' for term in terms)})"

        return "/".join(["*".join(map(written, self.above)), *map(written, self.below)])


@dataclass
class Epidemic:
    random: np.random.Generator
    features: list = field(default_factory=list)
    states: dict = field(default_factory=dict)
    parameters: dict = field(default_factory=dict)
    flows: list = field(default_factory=list)
    infected: list = field(default_factory=list)
    # Parameters that are 0 in some sets, and infected states that the file does not list.
    optional: list = field(default_factory=list)
    unlisted: list = field(default_factory=list)

    def has(self, feature, chance):
        if found := self.random.random() < chance:
            self.features.append(feature)
        return found

    def rate(self, name, low, high, optional=False):
        self.parameters[name] = float(f"{np.exp(self.random.uniform(*np.log([low, high]))):.3g}")
        if optional:
            self.optional.append(name)
        return name

    def move(self, source, target, rate):
        self.flows.append(Flow(source, target, ({source: rate},)))

    def infect(self, source, target, force, *below):
        self.flows.append(Flow(source, target, ({source: "1"}, force), below, infects=True))


def _add_course(m):
    """The stages of infection. Gives the first, and the infectious ones."""
    stages = ["I"]
    if m.has("chain", 0.25):
        stages += [f"I{k}" for k in range(2, m.random.integers(3, 7))]
    m.states |= dict.fromkeys(stages, "0") | {"I": "seed*N0", "R": "0"}
    for here, there in zip(stages, [*stages[1:], "R"], strict=True):
        m.move(here, there, f"{len(stages)}*gamma")
    m.infected += stages
    if not m.has("latency", 0.5):
        return "I", stages
    m.states["E"] = "0"
    m.infected.append("E")
    m.move("E", "I", m.rate("sigma", 0.1, 1))
    return "E", stages


def _add_vectors(m, first, population):
    m.states |= {"Sv": "3*N0", "Iv": "0"}
    m.infected.append("Iv")
    bite, death = m.rate("bite", 0.03, 0.2), m.rate("muv", 0.05, 0.15)
    if m.has("logistic", 0.5):
        crowding = {"": "1", "Sv": "-1/(4*N0)", "Iv": "-1/(4*N0)"}
        m.flows.append(Flow("", "Sv", ({"Sv": m.rate("r", 0.6, 1), "Iv": "r"}, crowding)))
    else:
        m.flows.append(Flow("", "Sv", ({"": "0.3*N0"},)))
    m.infect("S", first, {"Iv": bite}, population)
    m.infect("Sv", "Iv", {"I": bite}, population)
    m.move("Sv", "", death)
    m.move("Iv", "", death)


def _add_demography(m, hosts, slow):
    kind = m.random.choice(["open", "closed", "balanced"], p=[0.55, 0.3, 0.15])
    m.features.append(str(kind))
    if kind != "closed":
        m.rate("mu", *((3e-5, 6e-5) if slow else (0.005, 0.05)))
        births = {"": "mu*N0"} if kind == "open" else dict.fromkeys(hosts, "b")
        m.flows.append(Flow("", "S", (births,)))
        for host in hosts:
            m.move(host, "", "mu")
    if kind == "balanced":
        m.parameters["b"] = m.parameters["mu"]
    # Any further loss would empty a population that is not recruited to.
    dying = kind == "open" or (kind == "closed" and not {"waning", "relapse"} & {*m.features})
    if dying and m.has("deaths", 0.4):
        m.move("I", "", m.rate("d", 0.002, 0.05, optional=True))


def epidemic(seed):
    m = Epidemic(np.random.default_rng(seed))
    m.parameters = {
        "N0": 10.0 ** m.random.integers(-6, 10),
        "seed": 10.0 ** -m.random.integers(2, 7),
    }
    m.rate("gamma", 0.08, 0.5)
    m.rate("beta", 1.2 * m.parameters["gamma"], 2.5 * m.parameters["gamma"])
    m.states["S"] = "(1 - seed)*N0"
    first, stages = _add_course(m)
    if vaccine := m.has("vaccination", 0.3):
        m.states["V"] = "0"
        m.move("S", "V", m.rate("v", 0.001, 0.02, optional=True))
        m.move("V", "S", m.rate("wv", 0.002, 0.02))
    if strain := m.has("two strains", 0.2):
        m.states |= {"J": "seed*N0", "S": "(1 - 2*seed)*N0"}
        m.infected.append("J")
        m.move("J", "R", m.rate("gamma2", 0.1, 0.4))
    hosts = list(m.states)
    population = dict.fromkeys(hosts, "1") if m.has("standard incidence", 0.6) else {"": "N0"}
    below = [population]
    if m.has("saturation", 0.25):
        below.append({"": "1", "I": m.rate("alpha", 1, 100, optional=True) + "/N0"})
    m.infect("S", first, dict.fromkeys(stages, "beta"), *below)
    if vaccine:
        leak = m.rate("leak", 0.05, 0.4, optional=True)
        m.infect("V", first, dict.fromkeys(stages, f"{leak}*beta"), *below)
    if strain:
        m.infect("S", "J", {"J": m.rate("beta2", 0.15, 0.6)}, population)
    if m.has("waning", 0.4):
        m.move("R", "S", m.rate("omega", 0.002, 0.05))
    if m.has("vectors", 0.25):
        _add_vectors(m, first, population)
    if m.has("reservoir", 0.2):
        m.states["W"] = "0"
        m.infected.append("W")
        m.flows.append(Flow("", "W", ({"I": m.rate("shed", 0.1, 10)},)))
        m.move("W", "", m.rate("decay", 0.05, 1))
        m.infect("S", first, {"W": m.rate("betaw", 0.002, 0.05, True)}, {"": "N0", "W": "1"})
    if m.has("treatment", 0.15):
        cure = {"I": m.rate("tau", 0.02, 0.2, optional=True)}
        m.flows.append(Flow("I", "R", (cure,), ({"": "1", "I": "5/N0"},)))
    if not strain and m.has("relapse", 0.2):
        m.move("R", "I", m.rate("rho", 0.0005, 0.02, optional=True))
        m.infected.append("R")
        if m.has("unlisted", 0.5):
            m.unlisted.append("R")
    _add_demography(m, hosts, slow=m.has("slow births", 0.25))
    if "relapse" in m.features and "closed" in m.features and "waning" not in m.features:
        # Else infections would never end.
        m.move("R", "S", m.rate("omega", 0.002, 0.05))
    return m


def model_table(m):
    """In the layout of a model file."""
    table = {"states": m.states, "parameters": m.parameters}
    table["epidemic"] = {"infected": [x for x in m.infected if x not in m.unlisted]}

    def total(flows):
        return " + ".join(flow.text for flow in flows) or "0"

    if as_equations := m.has("equations", 0.35):
        table["equations"] = {
            x: total(f for f in m.flows if f.target == x)
            + "".join(f" - {f.text}" for f in m.flows if f.source == x)
            for x in m.states
        }
    else:
        ends = dict.fromkeys((f.source, f.target) for f in m.flows)
        table["flows"] = {
            f"{a} -> {b}": total(f for f in m.flows if (f.source, f.target) == (a, b))
            for a, b in ends
        }
    if as_equations or "reservoir" in m.features:
        new = [flow for flow in m.flows if flow.infects]
        table["epidemic"]["new_infections"] = {
            flow.target: total(f for f in new if f.target == flow.target) for flow in new
        }
    if "vaccination" not in m.features and m.has("state given", 0.4):
        table["epidemic"]["disease_free"] = {"S": "N0"}
    return table


def parameter_sets(m):
    sets = pd.DataFrame(m.parameters, index=range(SETS))
    for name in sets.columns.drop(["N0", "seed"]):
        spread = 4 if name == "beta" else 1.5
        sets[name] *= spread ** m.random.uniform(-1, 1, SETS)
    for name in m.optional:
        sets.loc[m.random.random(SETS) < 0.15, name] = 0.0
    if "b" in sets:
        sets["b"] = sets["mu"]
    return sets
