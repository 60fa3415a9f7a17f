"""The benchmark models. The peers get right-hand sides written here, not episweep's."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sweep import Model


@dataclass(frozen=True)
class Problem:
    name: str
    model: Model
    # (t, states, parameters, cos) -> rates, for numbers or any library's symbols.
    rates: Callable[..., list[Any]]
    t_end: float
    # Each parameter is uniform within this share of its value.
    spread: float = 0.5
    stiff: bool = False
    # How many of the last parameters keep their values.
    fixed: int = 0

    @property
    def varied(self) -> list[str]:
        return list(self.model.parameters)[: len(self.model.parameters) - self.fixed]

    @property
    def initial(self) -> list[float]:
        return [state.value for state in self.model.states.values()]

    @property
    def finals(self) -> dict[str, str]:
        return {f"{name}_end": f"final({name})" for name in self.model.states}

    def sets(self, count: int) -> pd.DataFrame:
        values = np.array([self.model.values[name] for name in self.varied])
        factors = np.random.default_rng(1).uniform(-1, 1, (count, len(values)))
        return pd.DataFrame(values * (1 + self.spread * factors), columns=self.varied)

    def solve(self, sets: pd.DataFrame, **solver: Any) -> pd.DataFrame:
        return self.model.evaluate(sets, self.finals, **{"t_end": self.t_end, **solver})


def worst_error(values: Any, reference: Any) -> float:
    """Over all sets and states; NaN if any is missing."""
    values = np.asarray(
        values.drop(columns="status") if isinstance(values, pd.DataFrame) else values
    )
    reference = reference[: len(values)]
    return float(np.max(np.abs(values - reference) / (np.abs(reference) + 1e-3)))


def _biswas(t: Any, y: Any, p: Any, cos: Any) -> list[Any]:
    S, I, A, T = y
    Rs, beta, alpha1, alpha2, d, delta_a, lambda_i, theta_i, sigma_a, alpha = p
    incidence = beta * S * I / (1 + alpha1 * I + alpha2 * I * I)
    return [
        Rs - incidence - (d + delta_a) * S,
        incidence - (lambda_i + theta_i + d) * I,
        theta_i * I - (d + sigma_a) * A,
        lambda_i * I + sigma_a * A - (d + alpha) * T,
    ]


def _shah(t: Any, y: Any, p: Any, cos: Any) -> list[Any]:
    S, Hn, Ln, Ha, La, A = y
    B, beta1, beta2, beta3, sigma1, sigma2, mu, delta, alpha, c1, c2, c3 = p
    share = S / (S + Hn + Ln + Ha + La + A)
    high, low = (beta1 * c1 * Hn + beta3 * c3 * Ha) * share, beta2 * c2 * Ln * share
    return [
        B - high - low - mu * S,
        high - (mu + alpha + sigma1) * Hn,
        low - (mu + alpha + sigma2) * Ln,
        sigma1 * Hn - (mu + alpha) * Ha,
        sigma2 * Ln - (mu + alpha) * La,
        alpha * (Hn + Ln + Ha + La) - (mu + delta) * A,
    ]


def _seasonal(t: Any, y: Any, p: Any, cos: Any) -> list[Any]:
    S, E, I, R = y
    beta, amplitude, sigma, gamma, omega = p
    incidence = beta * (1 + amplitude * cos(2 * math.pi / 365 * t)) * S * I
    return [
        omega * R - incidence,
        incidence - sigma * E,
        sigma * E - gamma * I,
        gamma * I - omega * R,
    ]


def _robertson(t: Any, y: Any, p: Any, cos: Any) -> list[Any]:
    (a, b, c), (k1, k2, k3) = y, p
    return [k3 * b * c - k1 * a, k1 * a - k3 * b * c - k2 * b * b, k2 * b * b]


def seirs(season: str) -> Model:
    return Model.from_dict(
        {
            "states": {"S": 0.99, "E": 0.005, "I": 0.005, "R": 0},
            "parameters": {
                "beta": 0.5,
                "amplitude": 0.2,
                "sigma": 0.3,
                "gamma": 0.2,
                "omega": 0.005,
            },
            "definitions": {"incidence": f"beta*(1 + amplitude*{season})*S*I"},
            "equations": {
                "S": "omega*R - incidence",
                "E": "incidence - sigma*E",
                "I": "sigma*E - gamma*I",
                "R": "gamma*I - omega*R",
            },
        }
    )


def age_structured_seir(groups: int) -> str:
    """With a full contact matrix, and so 4*groups states."""
    contacts, ages = np.random.default_rng(0).uniform(0.1, 1, (groups, groups)), range(groups)
    lines = ["[parameters]", "beta = 0.04", "sigma = 0.3", "gamma = 0.2"]
    lines += [f"C{a}_{b} = {contacts[a, b]}" for a in ages for b in ages]
    lines += [
        "[states]",
        *(f"S{a} = 1e5\nE{a} = 0\nI{a} = 10\nR{a} = 0" for a in ages),
        "[definitions]",
    ]
    for a in ages:
        force = " + ".join(f"C{a}_{b}*share{b}" for b in ages)
        lines += [
            f'share{a} = "I{a}/(S{a} + E{a} + I{a} + R{a})"',
            f'new{a} = "beta*S{a}*({force})"',
        ]
    lines.append("[equations]")
    for a in ages:
        lines += [f'S{a} = "-new{a}"', f'E{a} = "new{a} - sigma*E{a}"']
        lines += [f'I{a} = "sigma*E{a} - gamma*I{a}"', f'R{a} = "gamma*I{a}"']
    return "\n".join(lines)


def seirs_by_age(groups: int) -> Problem:
    """With a fixed contact matrix, which the model holds as parameters that do not vary."""
    ages = range(groups)
    contacts = np.random.default_rng(0).uniform(0.2, 1, (groups, groups)) * 2 / groups
    contacts += 0.5 * np.eye(groups)
    varied = {"beta": 0.25, "sigma": 0.3, "gamma": 0.2, "omega": 0.005}
    table: dict[str, dict[str, Any]] = {"states": {}, "definitions": {}, "equations": {}}
    table["parameters"] = varied | {f"C{a}_{b}": contacts[a, b] for a in ages for b in ages}
    for a in ages:
        table["states"] |= {f"S{a}": 0.999, f"E{a}": 0, f"I{a}": 0.001, f"R{a}": 0}
        force = " + ".join(f"C{a}_{b}*I{b}" for b in ages)
        table["definitions"][f"new{a}"] = f"beta*S{a}*({force})"
        table["equations"] |= {
            f"S{a}": f"omega*R{a} - new{a}",
            f"E{a}": f"new{a} - sigma*E{a}",
            f"I{a}": f"sigma*E{a} - gamma*I{a}",
            f"R{a}": f"gamma*I{a} - omega*R{a}",
        }

    def rates(t: Any, y: Any, p: Any, cos: Any) -> list[Any]:
        (beta, sigma, gamma, omega), found = p, []
        for a in ages:
            S, E, I, R = y[4 * a : 4 * a + 4]
            new = beta * (S * sum(float(contacts[a, b]) * y[4 * b + 2] for b in ages))
            found += [
                omega * R - new,
                new - sigma * E,
                sigma * E - gamma * I,
                gamma * I - omega * R,
            ]
        return found

    name = f"SEIRS, {4 * groups} states"
    return Problem(name, Model.from_dict(table), rates, 365, 0.25, fixed=groups**2)


_ROBERTSON = {
    "states": {"a": 1, "b": 0, "c": 0},
    "parameters": {"k1": 0.04, "k2": 3e7, "k3": 1e4},
    "equations": {"a": "k3*b*c - k1*a", "b": "k1*a - k3*b*c - k2*b^2", "c": "k2*b^2"},
}
BISWAS = Problem("Biswas", Model.load("biswas"), _biswas, 100)
SHAH = Problem("Shah", Model.load("shah"), _shah, 50)
SEASONAL = Problem("seasonal SEIR", seirs("cos(2*pi*t/365)"), _seasonal, 730, 0.25)
ROBERTSON = Problem("Robertson", Model.from_dict(_ROBERTSON), _robertson, 100, stiff=True)
