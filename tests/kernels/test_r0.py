import numpy as np
import pytest

from kernels.probes.probe import probes_in
from sweep import InputError
from tests.helpers import central_elasticity, model


def random_model(seed):
    """Groups with births and deaths, random transmission, and random moves between infections."""
    random = np.random.default_rng(seed)
    size = 2 + seed % 4
    infects = (random.random((size, size)) < 0.6) | np.roll(np.eye(size, dtype=bool), 1, axis=0) & (
        seed > 1
    )
    moves = (random.random((size, size)) < 0.3) & ~np.eye(size, dtype=bool)
    names = [f"{kind}{i}" for kind in ("birth", "death", "cure") for i in range(size)]
    names += [f"b{i}_{j}" for i, j in np.argwhere(infects)] + [
        f"m{i}_{j}" for i, j in np.argwhere(moves)
    ]
    values = dict(zip(names, random.uniform(0.2, 2, len(names)).tolist(), strict=True))
    equations, new = {}, {}
    for i in range(size):
        force = " + ".join(
            ["0", *(f"b{i}_{j}*I{j}/(1 + I{j})" for j in np.flatnonzero(infects[i]))]
        )
        new[f"I{i}"] = f"S{i}*({force})"
        flows = [f" + m{i}_{j}*I{j}" for j in np.flatnonzero(moves[i])]
        flows += [f" - m{j}_{i}*I{i}" for j in np.flatnonzero(moves[:, i])]
        equations[f"S{i}"] = f"birth{i} - death{i}*S{i} - {new[f'I{i}']} + cure{i}*I{i}"
        equations[f"I{i}"] = f"{new[f'I{i}']} - (death{i} + cure{i})*I{i}" + "".join(flows)

    def r0(p):
        b, m = (
            np.array([[p.get(f"{k}{i}_{j}", 0) for j in range(size)] for i in range(size)])
            for k in "bm"
        )
        birth, death, cure = (
            np.array([p[f"{k}{i}"] for i in range(size)]) for k in ("birth", "death", "cure")
        )
        transitions = np.diag(death + cure + m.sum(axis=0)) - m
        return np.abs(
            np.linalg.eigvals((birth / death)[:, None] * b @ np.linalg.inv(transitions))
        ).max()

    epidemic = {"infected": list(new), "new_infections": new}
    return model(dict.fromkeys(equations, 1), values, equations, epidemic=epidemic), values, r0


@pytest.mark.parametrize("seed", range(7))
def test_random_models_against_numpy_and_central_differences(seed):
    built, values, r0 = random_model(seed)
    random = np.random.default_rng(seed)
    sets = {name: value * random.uniform(0.2, 3, 6) for name, value in values.items()}
    got = built.evaluate(sets, {"R0": "R0", "e": "elasticity(R0)"})
    for i, row in got.iterrows():
        point = {name: column[i] for name, column in sets.items()}
        assert pytest.approx(r0(point), rel=1e-11) == row.R0
        for name in values:
            assert row.get(f"e_{name}", 0) == pytest.approx(
                central_elasticity(r0, point, name), abs=1e-8
            )


def test_a_matrix_that_falls_apart_at_some_values():
    built, values, r0 = random_model(3)
    cut = {name: 0.0 for name in values if name[0] == "m" or name.startswith(("b0_", "b1_"))}
    got = built.evaluate(cut, {"R0": "R0", "e": "elasticity(R0)"})
    assert got.R0[0] == pytest.approx(r0(values | cut), rel=1e-11)


def sis(susceptible, **epidemic):
    return model(
        {"S": 90, "I": 10},
        {"beta": 0.003, "gamma": 0.1, "birth": 2, "mu": 0.02, "K": 100},
        {"S": f"{susceptible} - beta*S*I + gamma*I", "I": "beta*S*I - (gamma + mu)*I"},
        epidemic={"infected": ["I"], "new_infections": {"I": "beta*S*I"}, **epidemic},
    )


def test_rank_one_has_a_closed_form():
    split = model(
        {"S": 1, "A": 0, "B": 0, "C": 0},
        {"p": 0.2, "q": 0.3, "beta": 2, "g": 0.5},
        {"S": "1 - S - f", "A": "p*f - g*A", "B": "q*f - B", "C": "(1 - p - q)*f - 4*C"},
        definitions={"f": "beta*S*(A + B + C)"},
        epidemic={
            "infected": ["A", "B", "C"],
            "new_infections": {"A": "p*f", "B": "q*f", "C": "(1 - p - q)*f"},
        },
    )
    assert not probes_in([split.epidemic.r0])
    assert split.evaluate().R0[0] == pytest.approx(2 * (0.2 / 0.5 + 0.3 + 0.5 / 4), rel=1e-14)


def test_a_quadratic_disease_free_state_and_sets_without_an_r0():
    got = sis("birth - mu*S^2").evaluate({"mu": [0.02, -0.02, 0.02], "gamma": [0.1, 0.1, -0.5]})
    assert got.R0[0] == pytest.approx(0.003 * 10 / 0.12, rel=1e-14)
    assert got.R0[1:].isna().all()
    assert "disease-free state does not exist" in got.status[1]
    assert "infections never end" in got.status[2]


@pytest.mark.parametrize(
    ("susceptible", "epidemic", "message"),
    [
        ("birth", {}, "dS/dt is not 0 there"),
        ("mu*(S - 1)*(K - S)", {}, "value of S is not unique"),
        ("birth*S*(1 - S/K)", {"disease_free": {"S": 0}}, "not stable even without the disease: S"),
        ("birth - mu*exp(S)", {}, "neither linear nor quadratic"),
        ("birth - mu*S", {"disease_free": {"S": "birth"}}, "dS/dt is not 0 there"),
        ("birth - mu*S", {"disease_free": {"S": 100}}, "not 0 once a parameter changes"),
        ("birth*(1 + sin(t)) - mu*S", {}, "depend on t"),
        ("birth - mu*S", {"new_infections": {"I": "beta*I"}}, "do not split"),
    ],
)
def test_a_doubtful_r0_is_refused(susceptible, epidemic, message):
    with pytest.raises(InputError, match=message):
        sis(susceptible, **epidemic).evaluate(None, {"R0": "R0"})
