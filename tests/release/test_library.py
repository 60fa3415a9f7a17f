"""A program written against the first release's classes, arguments and keys."""

import inspect
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import sweep
from sweep import InputError, Model, Results, RunError, Study, StudyWarning
from tests.helpers import run
from tests.release.studies import MODEL, OUTPUTS, STUDIES, exact, study

SIS = {
    "name": "sis",
    "title": "SIS",
    "source": "a textbook",
    "time_unit": "day",
    "strata": {"g": ["a", "b"]},
    "states": {"S[g]": "N - 1", "I[g]": {"value": 1, "label": "ill", "unit": "people"}},
    "parameters": {"N": 100, "beta[g]": [0.5, 0.4], "gamma": "1/4"},
    "definitions": {"new[g]": "beta[g]*S[g]*I[g]/N", "ill": "sum(g, I[g])"},
    "flows": {"S[a] -> I[a]": "new[a]", "I[a] -> S[a]": "gamma*I[a]"},
    "equations": {"S[b]": "gamma*I[b] - new[b]", "I[b]": "new[b] - gamma*I[b]"},
    "epidemic": {
        "infected": ["I[g]"],
        "new_infections": {"I[g]": "new[g]"},
        "disease_free": {"S[g]": "N"},
    },
}


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("sweep.study", "Study"),
        ("sweep.results", "Results"),
        ("kernels.model", "Model"),
        ("kernels.errors", "InputError"),
        ("sweep.errors", "RunError"),
        ("sweep.errors", "StudyWarning"),
    ],
)
def test_import_paths(module, name):
    assert getattr(import_module(module), name) is getattr(sweep, name)
    assert name in sweep.__all__


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        (Model.load, "name_or_path", ""),
        (Model.from_dict, "table", ""),
        (Model.with_values, "self values free", ""),
        (Model.evaluate, "self frame outputs", "threads"),
        (Study.load, "path", ""),
        (Study.from_dict, "table", ""),
        (Study.run, "self out client", "workers fresh progress report"),
        (Results.open, "path", "partial"),
        (Results.runs, "self columns lazy", ""),
        (Results.plot, "self kind output ax", ""),
    ],
)
def test_arguments_keep_their_names_and_places(function, positional, keywords):
    names, signature = positional.split(), inspect.signature(function)
    bound = signature.bind(*names, **dict.fromkeys(keywords.split()))
    assert [bound.arguments[name] for name in names] == names


def test_errors():
    with pytest.raises(ValueError) as caught:
        Model.from_dict(MODEL | {"equations": {"x": "-kk*x"}})
    assert isinstance(caught.value, InputError)
    assert "kk" in caught.value.problem and caught.value.fix and caught.value.location
    assert issubclass(RunError, RuntimeError) and issubclass(StudyWarning, UserWarning)


@pytest.mark.parametrize(
    "name",
    [
        "biswas",
        "bhattacharjee",
        "bhattacharjee_counts",
        "lalawmpuii",
        "shah",
        "malaria",
        "sir",
        "seir",
    ],
)
def test_built_in_models(name):
    assert Model.load(name).name == name


def test_every_model_key_and_output_function():
    model = Model.from_dict(SIS)
    assert (model.name, model.title, model.source) == ("sis", "SIS", "a textbook")
    assert (model.time_unit, model.states["I_a"].unit) == ("day", "people")
    assert (model.parameters["gamma"].value, model.values["S_b"]) == (0.25, 99)
    assert "beta_a" in model._repr_html_()
    assert isinstance(larger := model.with_values({"N": 200}), Model)
    assert larger.values["S_a"] == 199

    def ill(t):
        return 50 / (1 + 49 * np.exp(-t / 4))

    wanted = {
        "R0": 2,
        "final(I_a)": ill(20),
        "at(I_a, 5)": ill(5),
        "integral(I_a)": 200 * np.log((np.exp(5) + 49) / 50),
        "peak(I_a)": ill(20),
        "trough(S_a)": 100 - ill(20),
        "peak_time(new_a)": 20,
        "first_time(I_a > 25)": 4 * np.log(49),
        "equilibrium(ill)": 87.5,
        "spectral_abscissa()": -0.15,
        "elasticity(R0, gamma)": -1,
        "R0 > 1 and not (R0 >= 3 or R0 == 0)": 1,
        "exp(log(N)) + log10(N) + sqrt(N) + abs(-N) + floor(gamma) + ceil(gamma)": 213,
        "sin(pi*gamma)*cos(pi*gamma) + tan(atan(N)) + tanh(N) + N^2 - N**2": 101.5,
        "where(1 < R0 < 3, min(N, 7, 9), max(N, 7))": 7,
    }
    outputs = {f"y{i}": text for i, text in enumerate(wanted)}
    more = {"course": "series(I_a, 3)", "e": "elasticity(R0)"}
    sets = pd.DataFrame({"gamma": [0.25], "I_a": 1}, index=["only"])
    got = model.evaluate(sets, outputs | more, threads=2, t_end=20).loc["only"]
    np.testing.assert_allclose(got[list(outputs)].astype(float), list(wanted.values()), rtol=1e-5)
    np.testing.assert_allclose(got.course, ill(np.array([0, 10, 20])), rtol=1e-5)
    assert (got.e_beta_a, got.status) == (pytest.approx(1), "ok")


@pytest.mark.parametrize(
    "solver",
    [{"dt": 0.01}, {"method": "rk4"}, {"method": "stiff", "tolerance": 1e-7, "max_steps": 1000}],
    ids=str,
)
def test_solver_keys(solver):
    got = Model.from_dict(MODEL).evaluate({"k": [0.3]}, {"y": "final(x)"}, t_end=2, **solver)
    assert got.y[0] == pytest.approx(2 * np.exp(-0.6), rel=1e-6)


def test_every_distribution(tmp_path):
    laws = {
        "a": ({"uniform": [1, 3]}, stats.uniform(1, 2)),
        "b": ({"loguniform": [1, 9]}, stats.loguniform(1, 9)),
        "c": ({"normal": {"mean": 9, "sd": 1}, "group": "pair"}, stats.norm(9, 1)),
        "d": ({"normal": {"mean": 2, "sd": 1, "low": 1, "high": 4}}, stats.truncnorm(-1, 2, 2)),
        "e": ({"lognormal": {"median": 2, "gsd": 3}}, stats.lognorm(np.log(3), scale=2)),
        "f": ({"triangular": {"low": 0, "mode": 1, "high": 4}}, stats.triang(0.25, 0, 4)),
        "g": ({"beta": {"a": 2, "b": 3}, "group": "pair"}, stats.beta(2, 3)),
        "h": ({"gamma": {"shape": 2, "scale": 3}}, stats.gamma(2, scale=3)),
        "i": ({"weibull": {"shape": 2, "scale": 3, "low": 1}}, stats.weibull_min(2, 1, 3)),
        "j": ({"relative": 0.5}, stats.uniform(2, 4)),
    }
    lists = {
        "k": ({"integer": [1, 3]}, [1, 2, 3]),
        "l": ({"values": [5, 7]}, [5, 7]),
        "m": ({"linspace": [0, 1, 3]}, [0, 0.5, 1]),
        "n": ({"logspace": [1, 100, 3]}, [1, 10, 100]),
    }
    vary = {name: entry for name, (entry, _) in (laws | lists).items()}
    table = {
        "model": {"parameters": dict.fromkeys([*vary, "o"], 1)},
        "set": {"j": 4},
        "vary": vary | {"all": {"relative": 0.1}},
        "design": {"method": "lhs", "n": 200},
        "outputs": {"y": "a"},
    }
    runs = run(table, tmp_path).runs()
    for name, (_, law) in (laws | {"o": (None, stats.uniform(0.9, 0.2))}).items():
        assert sorted((200 * law.cdf(runs[name])).astype(int)) == list(range(200)), name
    for name, (_, values) in lists.items():
        np.testing.assert_allclose(np.unique(runs[name]), values)


def test_salib_problems_and_files(tmp_path):
    from SALib.sample.latin import sample

    problem = {"names": ["k", "c"], "bounds": [[0.2, 0.8], [0.6, 1.5]]}
    (tmp_path / "params.txt").write_text("k 0.2 0.8\nc 0.6 1.5\n")
    want = sample(problem | {"num_vars": 2}, 16, seed=3)
    full = problem | {"dists": ["unif", "unif"], "groups": ["one", "two"]}
    for name, vary in {"problem": full, "file": str(tmp_path / "params.txt")}.items():
        runs = run(study({"method": "lhs", "n": 16}, vary=vary), tmp_path / name).runs(["k", "c"])
        np.testing.assert_allclose(runs, want, rtol=1e-14)


def test_a_study_from_start_to_end(tmp_path):
    table = study({"method": "sobol", "n": 1024, "precision": 0.5}, title="Decay")
    table |= {"model": Model.from_dict(MODEL), "analysis": {"methods": ["sobol", "local"]}}
    made = Study.from_dict(table | {"outputs": OUTPUTS | {"root": "sqrt(c - 0.505)"}})
    assert (made.name, made.table["title"], made.warnings) == ("study", "Decay", [])
    assert made.model.evaluate(None, {"twice": "2*k"}).twice[0] == 1
    with pytest.warns(StudyWarning):
        results = made.run(tmp_path, None, workers=2, fresh=True, progress=True, report=False)
    assert isinstance(results, Results) and results.path == tmp_path
    assert results.finished and results.trusted and results.warnings and not results.problems
    keys = "format finished name study model seed fingerprint n sets parts bytes dt audit failed"
    keys += " statuses negative warnings problems versions cpu timings"
    assert set(keys.split()) <= set(results.manifest)
    assert (results.manifest["n"], results.manifest["audit"]["verdict"]) == (256, "sound")
    runs = results.runs(columns=["k", "c", "y"])
    np.testing.assert_allclose(runs.y, exact(runs)["y"], rtol=2e-6)
    assert set(results.indices().method) == {"sobol", "local"}
    assert results.convergence().n.max() == 256
    assert results.summary()["mean"][0] == pytest.approx(runs.y.mean())
    axes = Figure().add_subplot()
    assert results.plot(kind="sobol", output="y", ax=axes) is axes
    assert "<table" in results._repr_html_()


def test_a_study_may_replace_the_epidemic_table(tmp_path):
    only_b = SIS["epidemic"] | {"new_infections": {"I[g]": "new[g]"}, "disease_free": {"S[g]": 50}}
    table = {"model": SIS, "epidemic": only_b, "analysis": {"methods": []}}
    assert run(table, tmp_path).runs().R0[0] == pytest.approx(1)


def test_a_dask_client(tmp_path, cluster):
    from distributed import Client

    with Client(cluster, set_as_default=False) as client:
        runs = run(STUDIES["grid"], tmp_path, client=client).runs()
    np.testing.assert_allclose(runs.y, exact(runs)["y"], rtol=2e-6)
