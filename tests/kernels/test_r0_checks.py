"""R0 on models as others write them, against closed forms and numpy."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from kernels.outputs.language import read_outputs
from kernels.probes.eigenvalue import evaluate_uncompiled
from kernels.solver import Solver
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.system import input_symbol
from kernels.text.entry import Entry
from sweep import InputError, Model, Study
from sweep.cli import main
from tests.helpers import central_elasticity

CASES = Path(__file__).parent / "cases"
NAN = np.nan


def case(name, **changes):
    table = tomllib.loads((CASES / f"{name}.toml").read_text())["model"]
    return Model.from_dict(table | {key: table.get(key, {}) | x for key, x in changes.items()})


def flows(text, states, parameters, infected="I", definitions=None, equations=None, **epidemic):
    """A model from flows written as "S -> I: rate; ..."."""
    table = dict(map(str.strip, flow.split(":")) for flow in text.split(";") if flow)
    return Model.from_dict(
        {
            "states": states,
            "parameters": parameters,
            "definitions": definitions,
            "equations": equations,
            "flows": table,
            "epidemic": {"infected": infected.split(), **epidemic},
        }
    )


def check(model, expected, **sets):
    changed = {input_symbol(name): np.array(x, float) for name, x in sets.items()}
    got = evaluate_uncompiled([model.epidemic.r0], model.point | changed)[0]
    np.testing.assert_allclose(got, expected, rtol=1e-11)


def outputs(model, stored=False, **texts):
    return read_outputs(Entry.of(texts, "outputs"), model, Solver(10), stored)


def with_vectors(vectors):
    return (0.25 + np.sqrt(0.25**2 + 4 * 7.5 * np.asarray(vectors) / 4000)) / 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("r0_births_equal_deaths", 0.5 / 0.21),
        ("r0_closed_population", 2.5),
        ("r0_logistic_vectors", with_vectors(4000)),
        ("r0_vectors_left_out", with_vectors(4000)),
        ("r0_relapse", 0.4 * 0.32 / (0.02 * 0.82)),
        ("chain_drains_twice", 2),
    ],
)
def test_cases(name, expected):
    check(Study.load(CASES / f"{name}.toml").model, expected)


@pytest.mark.parametrize("rho", [0, 0.3])
def test_relapse_counts_in_the_sets_that_have_it(rho):
    model = case("r0_relapse", parameters={"rho": rho})
    check(model, [0.4 / 0.52, 0.4 * 0.32 / (0.02 * 0.82)], rho=[0, 0.3])
    assert [x.value.name for x in model.epidemic.infected] == ["I", "R"]
    assert "counts R as infected" in outputs(model, R0="R0").warnings[0]


@pytest.mark.parametrize("given", [None, {"S": 1000}])
@pytest.mark.parametrize("reinfection", ["", " + 0.1*beta*R*I"])
def test_relapse_in_a_closed_population_never_ends(given, reinfection):
    text = f"S -> I: beta*S*I; I -> R: g*I; R -> I: rho*R{reinfection}"
    values = {"beta": 5e-4, "g": 0.2, "rho": 0}
    model = flows(text, {"S": 990, "I": 10, "R": 0}, values, disease_free=given)
    check(model, [2.5, NAN], rho=[0, 0.25])


@pytest.mark.parametrize("births", ["", "-> S: 20; S ->: 0.02*S;"])
def test_an_unlisted_reservoir(births):
    text = births + "S -> I: S*(b*I + c*W/(K + W)); I -> S: g*I; -> W: xi*I; W ->: d*W"
    values = {"b": 1e-4, "c": 0.1, "K": 1e6, "g": 0.2, "xi": 100, "d": 0.05}
    check(flows(text, {"S": 990, "I": 10, "W": 1e5}, values), [1.5, 0.5], xi=[100, 0])


def test_unlisted_carriers_and_vectors():
    text = "-> S: 1; S ->: S/100; S -> I: (1 - p)*f; S -> C: p*f; I ->: I/5; C ->: C/50"
    states, force = {"S": 90, "I": 10, "C": 0}, {"f": "b*S*(I + C/2)/(S + I + C)"}
    model = flows(text, states, {"p": 0.1, "b": 0.3}, definitions=force)
    check(model, [0.3 * (4.5 + 2.5), 1.5], p=[0.1, 0])
    check(case("r0_logistic_vectors", epidemic={"infected": ["I"]}), with_vectors(4000))


def test_unlisted_carriers_whose_new_infections_are_not_told():
    def carriers(p):
        text = "-> S: 1; S ->: S/100; S -> I: f; S -> C: p*S*I; I ->: I/5; C ->: C/50"
        states, force = {"S": 90, "I": 10, "C": 0}, {"f": "0.003*S*(I + C)"}
        return flows(text, states, {"p": p}, definitions=force, new_infections={"I": "f"})

    with pytest.raises(InputError, match="passes through C and back"):
        outputs(carriers(0.1), R0="R0")
    check(carriers(0), [1.5, NAN], p=[0, 0.1])


@pytest.mark.parametrize("name", ["r0_logistic_vectors", "r0_vectors_left_out"])
@pytest.mark.parametrize("m", [0.1, 0.7])
def test_vectors_die_out_in_some_sets(name, m):
    vectors = np.array([5000 * (1 - m / 0.9), 0, 0]) * 0.1 / m
    check(case(name).with_values({"m": m}), with_vectors(vectors), r=[0.9, 0.05, 0])


def test_a_given_state_must_be_stable_in_each_set():
    given = {"disease_free": {"S": "L/mu", "Sv": 0}}
    model = case("r0_vectors_left_out", parameters={"m": 0.7}, epidemic=given)
    check(model, [0.25, NAN], m=[0.7, 0.1])
    assert "not stable" in model.with_values({"m": 0.1}).evaluate().status[0]
    with pytest.raises(InputError, match="not stable even without the disease: Sv"):
        outputs(case("r0_vectors_left_out", epidemic=given), R0="R0")


@pytest.mark.parametrize("given", [None, {"S": 1000}])
@pytest.mark.parametrize("pupae", [False, True])
def test_vectors_with_aquatic_stages(given, pupae):
    text = (
        "S -> I: b*S*Iv/1000; I -> S: g*I; -> A: f*(Sv + Iv)*(1 - A/K); A ->: d*A;"
        "Sv -> Iv: b*Sv*I/1000; Sv ->: m*Sv; Iv ->: m*Iv;"
    ) + ("A -> P: e*A; P -> Sv: P" if pupae else "A -> Sv: e*A")
    states = {"S": 999, "I": 1, "A": 10, "Sv": 10, "Iv": 0} | ({"P": 0} if pupae else {})
    values = {"b": 0.2, "g": 0.1, "f": 3, "K": 1e4, "d": 0.2, "e": 0.1, "m": 0.1}
    f = np.array([3, 0.5, 0.1])
    vectors = 1e4 * np.maximum(1 - 0.3 / f, 0)
    model = flows(text, states, values, "I Iv", disease_free=given)
    check(model, np.sqrt(4 * vectors / 1000), f=f)


@pytest.mark.parametrize(
    "demography",
    [
        "-> S: r*N*(1 - N/K); S ->: mu*S; V ->: mu*V",
        "-> S: r*N; S ->: (mu + r*N/K)*S; V ->: (mu + r*N/K)*V",
    ],
)
def test_logistic_hosts_with_vaccination(demography):
    text = f"{demography}; S -> V: nu*S; V -> S: w*V; S -> I: b*S*I; I ->: g*I"
    values = {"r": 0.1, "K": 1e6, "mu": 0.02, "nu": 0.3, "w": 0.1, "b": 1e-6, "g": 0.2}
    model = flows(text, {"S": 90, "V": 0, "I": 10}, values, definitions={"N": "S + V + I"})
    nu, w = np.array([0.3, 0]), np.array([0.1, 0])
    death = 0.02 if "1 -" in demography else 0.1
    check(model, 4 * (w + death) / (nu + w + death), nu=nu, w=w)


def test_logistic_target_cells():
    equations = {
        "T": "s + r*T*(1 - (T + I)/K) - d*T - b*T*V",
        "I": "b*T*V - a*I",
        "V": "p*I - c*V - b*T*V",
    }
    values = {"s": 10, "r": 0.03, "K": 1500, "d": 0.02, "b": 2e-5, "a": 0.3, "p": 100, "c": 3}
    states, new = {"T": 1000, "I": 0, "V": 1}, {"I": "b*T*V"}
    model = flows("", states, values, "I V", equations=equations, new_infections=new)
    s, r = np.array([10, 0, 10, 0]), np.array([0.03, 0.03, 0, 0.01])
    cells = np.array([np.roots([-x / 1500, x - 0.02, y]).max() for x, y in zip(r, s, strict=True)])
    check(model, 2e-5 * cells * 100 / (0.3 * (3 + 2e-5 * cells)), s=s, r=r)


@pytest.mark.parametrize("size", [1e-6, 1, 1e9])
@pytest.mark.parametrize(
    "rest",
    [
        "I -> R: g*I",
        "I -> R: g*I; R -> S: w*R",
        "I -> R: g*I/2; I ->: g*I/2",
        "I -> R: (1 - w)*g*I; I -> D: w*g*I",
        "I -> R: g*I; -> D: b*S*I",
        "I -> R: g*I; R -> I: w*b*R*I",
    ],
)
def test_a_closed_population_holds_its_initial_total(size, rest):
    states = {"S": "0.9*N", "I": "0.1*N", "R": 0} | ({"D": 0} if "D" in rest else {})
    if "-> D: b" in rest:
        states["D"] = "0.1*N"
    model = flows(
        f"S -> I: b*S*I; {rest}", states, {"N": size, "b": 0.5 / size, "g": 0.2, "w": 0.1}
    )
    check(model, [2.5, 5], N=[size, 2 * size], w=[0.1, 0])
    check(model.with_values({"S": 1.9 * size}), 5)


@pytest.mark.parametrize("base", [{}, {"nu": 0}, {"w": 0}, {"nu": 0, "w": 0}, {"b": 0, "mu": 0}])
def test_vaccination_in_a_constant_population(base):
    text = (
        "-> S: b*(S + V + E + I + R); S -> V: nu*S; V -> S: w*V; S -> E: c*S*I; V -> E: c*V*I/5;"
        "E -> I: E; I -> R: I/4;" + ";".join(f"{x} ->: mu*{x}" for x in "SVEIR")
    )
    values = {"b": 0.01, "mu": 0.01, "nu": 0.1, "w": 0.05, "c": 1e-3} | base
    model = flows(text, {"S": 990, "V": 0, "E": 3, "I": 7, "R": 0}, values, "E I")
    nu, w, mu = np.array([[0.1, 0.05, 0.01], [0, 0.05, 0], [0.1, 0, 0], [0, 0, 0], [1, 1, 0]]).T
    share = nu / np.maximum(nu + w + mu, 1e-9)
    check(model, (1 - 0.8 * share) / (1 + mu) / (0.25 + mu), nu=nu, w=w, mu=mu, b=mu)
    check(model, NAN, b=0.02, mu=0.01)


def test_births_equal_deaths_only_in_some_sets():
    check(case("r0_births_equal_deaths"), [0.5 / 0.25, NAN], b=[0.05, 0.02], mu=[0.05, 0.01])
    model = case("r0_births_equal_deaths", parameters={"b": 0.02})
    check(model.with_values({"b": 0.01}), 0.5 / 0.21)


def test_a_state_that_fits_only_these_rates_is_refused():
    text = "S -> V: nu*S; V -> S: w*V; S -> I: S*I/1000; I -> S: I/5"
    given = {"S": 500, "V": 500}
    model = flows(text, {**given, "I": 1}, {"nu": 0.1, "w": 0.1}, disease_free=given)
    with pytest.raises(InputError, match="once a parameter changes"):
        outputs(model, R0="R0")


@pytest.mark.parametrize("given", [None, {"S_1": 100}])
def test_each_closed_group_keeps_its_own_total(given):
    contacts = np.array([[3, 1, 0.5], [1, 2, 1], [0.2, 1, 4]])
    model = Model.from_dict(
        {
            "strata": {"a": 3},
            "states": {"S[a]": [90, 195, 300], "I[a]": [10, 5, 0], "R[a]": 0},
            "parameters": {"C[a, a]": contacts / 1000},
            "flows": {"S[a] -> I[a]": "S[a]*sum(j in a, C[a, j]*I[j])", "I[a] -> R[a]": "I[a]/5"},
            "epidemic": {"infected": ["I[a]"], "disease_free": given},
        }
    )
    check(model, np.linalg.eigvals(np.diag([0.5, 1, 1.5]) @ contacts).real.max())


def test_first_cases_of_unknown_origin_are_asked_about():
    text, states = "S -> I: S*I/1000; V -> I: V*I/5000; I ->: I/5", {"S": 690, "V": 300, "I": 10}
    with pytest.raises(InputError, match="S, V depends on which of them"):
        outputs(flows(text, states, {}), R0="R0")
    check(flows(text, states | {"V": 0}, {}), [3.5, NAN], V=[0, 300])
    check(flows(text, states, {}, disease_free={"S": 1000}), 5)


def test_two_strains_with_superinfection_and_reinfection():
    text = (
        "-> S: 10; S -> I: a*S*I; S -> J: b*S*J; I -> J: b*I*J/2; I -> R: I/5; J -> R: J/4;"
        "R -> J: b*R*J/3;" + ";".join(f"{x} ->: {x}/100" for x in "SIJR")
    )
    states, values = {"S": 990, "I": 5, "J": 5, "R": 0}, {"a": 4e-4, "b": 1e-4}
    check(flows(text, states, values, "I J"), [0.4 / 0.21, 1 / 0.26], b=[1e-4, 1e-3])
    alone = flows(text, states, values, disease_free={"S": 1000})
    check(alone, [0.4 / 0.21, NAN], b=[1e-4, 1e-3])


@pytest.mark.parametrize(
    "treatment",
    [
        "min(r*I, cap)",
        "min(cap, r*I)",
        "-max(-r*I, -cap)",
        "r*I - max(0, r*I - cap)",
        "r*I - max(r*I - cap, 0)",
        "(r*I + cap - abs(cap - r*I))/2",
        "(r*I + cap - abs(r*I - cap))/2",
        "where(r*I <= cap, r*I, cap)",
        "where(cap < r*I, cap, r*I)",
        "where(I > 0, min(r*I, cap), 0)",
        "where(I == 0 or cap == 0, 0, r*I)",
        "min(r, cap/I)*I",
        "min(cap, 1 - exp(-r*I))",
    ],
)
def test_derivatives_at_a_kink_are_one_sided(treatment):
    model = case("r0_capacity_zero", flows={"I ->": f"(g + mu)*I + ({treatment})"})
    check(model, [0.4 / 0.52, 0.4 / 0.22], cap=[5, 0])


def test_rates_that_depend_on_the_mix_have_no_r0():
    text = "S -> I: S*(I + J); I -> J: I; J ->: J + r*min(2*I, 1.5*J)"
    model = flows(text, {"S": 1, "I": 0, "J": 0}, {"r": 0}, "I J")
    check(model, [2, NAN], r=[0, 0.1])


def test_new_infections_that_the_flows_cannot_tell():
    with pytest.raises(InputError, match="equation of Iv holds infection"):
        outputs(case("r0_flows_and_equations"), R0="R0")
    told = {"new_infections": {"I": "a*b*S*Iv/N", "Iv": "a*b*Sv*I/N"}}
    check(case("r0_flows_and_equations", epidemic=told), 7.5**0.5)
    text, states = "S -> I: S*W; I -> S: I/5", {"S": 1, "I": 0, "W": 0}
    with pytest.raises(InputError, match="equation of W holds infection"):
        outputs(flows(text, states, {}, "I W", equations={"W": "I*(1 - W) - W"}), R0="R0")
    check(flows(text, states, {}, "I W", equations={"W": "2*I - W - S*W"}), 5)


def test_a_parameter_named_r0_that_is_only_an_initial_value():
    model = case("r0_is_also_a_parameter")
    for text in ("R0", "R₀ > 1", "elasticity(R0, beta)", "elasticity(R0, R0)"):
        with pytest.raises(InputError, match=r"(?s)initial value of R.*reproduction_number\(\)"):
            outputs(model.with_values({}, free=["R"]), y=text)
    found = outputs(model, R0="reproduction_number()")
    assert evaluate_uncompiled([found.columns["R0"]], model.point)[0] == pytest.approx(1.75)
    assert outputs(model, e="elasticity(final(I), R0)").warnings == []
    assert outputs(model, stored=True, R0="R0").columns["R0"] is input_symbol("R0")


@pytest.mark.parametrize(("mu", "warned"), [(0, 0), (0.01, 1)])
def test_a_parameter_named_r0_keeps_its_meaning(mu, warned):
    text = "S -> I: R0*g*S*I/(S + I); I -> S: (g + mu)*I"
    model = flows(text, {"S": 99, "I": 1}, {"R0": 2, "g": 0.2, "mu": mu})
    found = outputs(model, R0="R0", outbreak="R0 > 1")
    assert found.columns["R0"] is input_symbol("R0")
    assert ["1.904762" in x for x in found.warnings] == [True] * warned


@pytest.mark.parametrize(
    ("name", "held"),
    [("r0_relapse", 0.4 / 0.52), ("r0_vectors_left_out", 0.25), ("r0_flows_and_equations", 7.5)],
)
def test_stored_results_keep_their_meaning(name, held):
    model = case(name)
    r0 = outputs(model, stored=True, R0="R0").columns["R0"]
    assert evaluate_uncompiled([r0], model.point)[0] == pytest.approx(held)


def test_500_sparse_states_against_numpy():
    migration = {
        f"{x}[age] -> {x}[age {sign} 1]": f"where(age {end}, m, 0)*{x}[age]"
        for x in "EI"
        for sign, end in (("+", "< 125"), ("-", "> 1"))
    }
    model = case("r0_of_500_states", parameters={"m": 0.05}, flows=migration)
    band = np.eye(125, k=1) + np.eye(125, k=-1)

    def r0(p):
        leaving = 0.3 * np.eye(125), p["gamma"] * np.eye(125)
        e, i = (np.linalg.inv(x + p["m"] * (np.diag(band.sum(0)) - band)) for x in leaving)
        return np.linalg.eigvals(p["beta"] * (np.eye(125) + 0.1 * band) @ i @ e).real.max() * 0.3

    sets = {"beta": [0.04, 0.5, 0], "gamma": [0.2, 0.1, 0.2], "m": [0.05, 0, 0.05]}
    got = model.evaluate(sets, {"R0": "R0", "e": "elasticity(R0, gamma)"})
    for k in range(2):
        point = {name: column[k] for name, column in sets.items()}
        assert got.R0[k] == pytest.approx(r0(point), rel=1e-12)
        assert got.e[k] == pytest.approx(central_elasticity(r0, point, "gamma"), abs=1e-7)
    assert got.R0[2] == 0


def test_a_repeated_root_of_a_sparse_matrix_has_only_some_derivatives():
    model = Model.from_dict(
        {
            "strata": {"a": 50},
            "states": {"S[a]": 1, "I[a]": 0},
            "parameters": {"b[a]": 2, "c": 0.1, "g": 0.5},
            "flows": {
                "S[a] -> I[a]": "S[a]*(b[a]*I[a] + c*(I[a - 1] + I[a + 1]))",
                "I[a] ->": "g*I[a]",
            },
            "epidemic": {"infected": ["I[a]"]},
        }
    )
    texts = {"R0": "R0", "by_g": "elasticity(R0, g)", "by_b": "elasticity(R0, b_1)"}
    got = model.evaluate({"c": [0, 0, 0.1], "b_1": [2, 3, 2]}, texts)
    np.testing.assert_allclose(got.R0, [4, 6, 4 + 0.4 * np.cos(np.pi / 51)], rtol=1e-13)
    np.testing.assert_allclose([*got.by_g, *got.by_b[:2]], [-1, -1, -1, NAN, 1], rtol=1e-9)
    assert "repeated" in got.status[0]
    assert model.evaluate({"c": 0.1, "b_1": 2}, texts).iloc[0].equals(got.iloc[2])


def test_rates_written_as_plain_numbers():
    check(flows("-> S: 7; S ->: 0.07*S; S -> I: S*I; I ->: 49*I", {"S": 9, "I": 1}, {}), 100 / 49)
    text = "S -> V: 0.01*S; S -> P: 0.011*S; V -> S: 0.07*V; P -> S: 0.3*P; S -> I: S*I; I ->: I"
    model = flows(text, {"S": 9, "V": 0, "P": 0, "I": 1}, {})
    check(model, 10 / (1 + 1 / 7 + 0.011 / 0.3))


@pytest.mark.parametrize("given", [None, {"S": 1000}])
def test_imported_cases_leave_no_disease_free_state(given):
    text, states = "S -> I: S*I/2000 + i*S; I -> S: I/5", {"S": 990, "I": 10}
    check(flows(text, states, {"i": 0}, disease_free=given), [2.5, NAN], i=[0, 0.1])


def test_the_sheet_of_a_model_whose_state_has_many_branches(tmp_path, capsys):
    flows = {
        "-> S": "b*N",
        "S -> V": "v*S",
        "V -> S": "w*V",
        "S -> I": "beta*S*I/N",
        "I -> S": "g*I",
    }
    lines = [f'"{key}" = "{rate}"' for key, rate in flows.items()]
    lines += [f'"{x} ->" = "mu*{x}"' for x in "SVI"]
    (tmp_path / "m.toml").write_text(
        "states = { S = 990, V = 0, I = 10 }\n"
        "parameters = { b = 0.01, mu = 0.01, v = 0.03, w = 0.02, beta = 0.63, g = 0.2 }\n"
        'definitions = { N = "S + V + I" }\nepidemic = { infected = ["I"] }\n[flows]\n'
        + "\n".join(lines)
    )
    assert main(["model", str(tmp_path / "m.toml")]) == 0
    assert re.search(r"R0 = (.* = )?1.5\n", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("risk", "slope"),
    [
        ("1 - exp(-b*I)", 0.5),
        ("1 - (1 - b)^I", np.log(2)),
        ("1 - 1/(1 + b*I)", 0.5),
        ("1 - (1 + b*I/2)^(-2)", 0.5),
    ],
)
def test_a_risk_written_as_one_minus_escape_in_a_closed_population(risk, slope):
    closed = Model.from_dict(
        {
            "states": {"S": 0.99, "I": 0.01},
            "parameters": {"b": 0.5, "g": 0.2},
            "flows": {"S -> I": f"S*({risk})", "I -> S": "g*I"},
            "epidemic": {"infected": ["I"]},
        }
    )
    assert evaluate([closed.epidemic.r0], closed.point)[0] == pytest.approx(slope / 0.2)


def test_given_prey_fix_their_predators():
    text = (
        "-> S: r*S*(1 - (S + I)/K); S -> I: b*S*I; S ->: a*S*P; I ->: a*I*P + m*I;"
        "-> P: c*a*(S + I)*P; P ->: d*P"
    )
    values = {"r": 1, "K": 100, "a": 0.05, "c": 0.2, "d": 0.3, "b": 0.02, "m": 0.2}
    hunted = flows(text, {"S": 10, "I": 1, "P": 5}, values, disease_free={"S": "d/(c*a)"})
    check(hunted, [0.6 / 0.9, 0.6 / 1.6], r=[1, 2])


def test_a_population_that_dies_out_is_named():
    text = "-> S: r*S*(1 - (S + I)/K); S -> I: b*S*I/(S + I); S ->: m*S; I ->: m*I"
    got = flows(text, {"S": 10, "I": 1}, {"r": 1, "K": 100, "m": 0.2, "b": 2}).evaluate(
        {"r": [1, 0.1]}
    )
    assert got.R0[0] == pytest.approx(10) and "dies out even without" in got.status[1]


SIR = {"S": 990, "I": 10, "R": 0}


def test_sets_without_births_and_deaths_are_closed_populations():
    text = "-> S: mu*N; S -> I: b*S*I/N; I -> R: I/5;" + ";".join(f"{x} ->: mu*{x}" for x in SIR)
    model = flows(text, SIR, {"mu": 0.05, "N": 1000, "b": 0.5})
    check(model, [2, 2.5, 1.25], mu=[0.05, 0, 0], N=[1000, 1000, 2000])


@pytest.mark.parametrize("births", ["", "-> S: 20; S ->: S/50; R ->: R/50;"])
def test_an_incidence_that_is_capped_by_the_susceptibles(births):
    check(flows(births + "S -> I: min(b*I, S); I -> R: I/5", SIR, {"b": 0.5}), 2.5)


def test_a_treatment_that_is_shared_out():
    text = ";".join(f"S -> {x}: S*(I + A)/4000; {x} -> R: {x}/5 + T*{x}/(I + A)" for x in "IA")
    rationed = {"T": "min(r*(I + A), c)"}
    model = flows(text, SIR | {"A": 0}, {"r": 0.2, "c": 5}, "I A", rationed)
    check(model, [1.25, 2.5], r=[0.2, 0])


def test_prey_live_with_their_predators_or_without():
    text = (
        "-> S: S*(1 - (S + I)/100); S ->: S*P/50; -> P: P*(S + I)/100; P ->: d*P;"
        "S -> I: S*I/100; I ->: I/4 + I*P/50"
    )
    model = flows(text, {"S": 80, "I": 1, "P": 5}, {"d": 0.5})
    check(model, [0.5 / (0.25 + 25 / 50), 4], d=[0.5, 2])


def test_susceptibles_that_a_given_state_leaves_out_are_named():
    text = "H -> I: H*I/2000; S -> I: S*I/10000; I -> R: I/5"
    model = flows(text, SIR | {"H": 200}, {}, disease_free={"H": 200})
    check(model, 0.5)
    assert "leaves out S, so R0 uses 0" in outputs(model, R0="R0").warnings[0]
