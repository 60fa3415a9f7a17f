from pathlib import Path

import numpy as np
import pytest
from SALib.sample import latin, sobol
from SALib.util import read_param_file
from scipy import stats

from sweep import InputError, Model, Study
from sweep.plan.designs import latin as our_latin
from sweep.plan.designs import sobol_sequence

MODEL = {"parameters": dict.fromkeys("abcdefg", 1.0)}
PROBLEM = {"num_vars": 3, "names": ["c", "a", "b"], "bounds": [[0.1, 0.7], [-3, 2], [1e3, 1e9]]}


def study(vary, seed=1, **design):
    return Study.from_dict(
        {"model": MODEL, "seed": seed, "vary": vary, "design": design, "outputs": {"y": "a"}}
    )


def in_pieces(design):
    cuts = [block * design.block for block in (0, 1, 7, 64, 65, design.n)]
    return np.hstack([design.rows(a, b) for a, b in zip(cuts, cuts[1:], strict=False)]).T


@pytest.mark.filterwarnings("ignore:The balance properties")
@pytest.mark.parametrize(("seed", "n"), [(0, 128), (1, 300), (2**40, 129)])
@pytest.mark.parametrize("second_order", [False, True])
@pytest.mark.parametrize("groups", [None, ["y", "x", "y"]])
def test_sobol_rows_are_salibs(seed, n, second_order, groups):
    problem = PROBLEM | {"groups": groups}
    ours = study(problem, seed, method="sobol", n=n, second_order=second_order)
    want = sobol.sample(problem, n, calc_second_order=second_order, seed=seed)
    np.testing.assert_array_equal(in_pieces(ours.design), want)
    assert any("256 and 512" in text for text in ours.warnings) == (n == 300)


@pytest.mark.parametrize(("dimensions", "bits"), [(2, 1), (40, 22), (4000, 8)])
@pytest.mark.parametrize("seed", [0, 2**63 - 1])
def test_the_derived_sobol_sequence_is_that_of_scipys_engine(dimensions, bits, seed):
    ours = sobol_sequence.sobol_sequence(dimensions, 2**bits, seed)
    theirs = sobol_sequence._from_engine(dimensions, bits, seed)
    np.testing.assert_array_equal(ours.first, theirs.first, strict=True)
    np.testing.assert_array_equal(ours.directions, theirs.directions, strict=True)


@pytest.mark.parametrize(("name", "value"), [("_COMPARED", ()), ("_TABLE", Path("absent.npz"))])
def test_sobol_rows_are_salibs_with_any_other_scipy(monkeypatch, name, value):
    monkeypatch.setattr(sobol_sequence, name, value)
    monkeypatch.delattr(sobol_sequence, "_derived")
    rows = in_pieces(study(PROBLEM, method="sobol", n=128).design)
    np.testing.assert_array_equal(rows, sobol.sample(PROBLEM, 128, calc_second_order=False, seed=1))


@pytest.mark.parametrize(("seed", "n"), [(0, 100), (7, 20_001)])
def test_latin_rows_are_salibs(seed, n):
    design = study(PROBLEM, seed, method="lhs", n=n).design
    np.testing.assert_array_equal(in_pieces(design), latin.sample(dict(PROBLEM), n, seed=seed))


def test_salibs_distributions_keep_their_meaning():
    kinds = {"unif": [1, 2], "logunif": [0.1, 9], "norm": [5, 0.1], "lognorm": [-1, 0.5]}
    kinds |= {"triang": [1, 3, 0.25], "truncnorm": [0, 2, 1.5, 1], "weibull": [2, 3, 1]}
    problem = {
        "num_vars": 7,
        "names": list("abcdefg"),
        "dists": list(kinds),
        "bounds": list(kinds.values()),
    }
    got = in_pieces(study(problem, method="lhs", n=200).design)
    np.testing.assert_allclose(got, latin.sample(problem, 200, seed=1), rtol=1e-9)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_a_salib_parameter_file(tmp_path, delimiter):
    file = tmp_path / "p.txt"
    file.write_text("a 1 2 g1 unif\nb 5 0.1 g2 norm\nc 0.1 3 g1 logunif\n".replace(" ", delimiter))
    want = sobol.sample(read_param_file(str(file)), 128, calc_second_order=False, seed=1)
    np.testing.assert_allclose(
        in_pieces(study(str(file), method="sobol", n=128).design), want, rtol=1e-12
    )


def test_a_latin_hypercube_too_large_to_hold_keeps_its_strata(monkeypatch):
    monkeypatch.setattr(our_latin, "MOST_HELD", 100)
    rows = in_pieces(study({"all": {"uniform": [0, 1]}}, method="lhs", n=50_001).design)
    assert (np.arange(len(rows)) == np.sort((rows * len(rows)).astype(int), axis=0).T).all()
    with_order = np.column_stack([rows, np.roll(rows[:, 0], 1), np.arange(len(rows))])
    assert np.abs(np.corrcoef(with_order.T) - np.eye(9)).max() < 0.02


def test_rank_correlations():
    vary = {
        "a": {"lognormal": {"median": 1, "gsd": 3}},
        "b": {"uniform": [0, 1]},
        "c": {"relative": 0.5},
    }
    plain = in_pieces(study(vary, method="lhs", n=20_000).design)
    rows = in_pieces(
        study(vary, method="lhs", n=20_000, correlations=[["a", "b", 0.7], ["c", "b", -0.4]]).design
    )
    np.testing.assert_allclose(
        stats.spearmanr(rows)[0], [[1, 0.7, 0], [0.7, 1, -0.4], [0, -0.4, 1]], atol=0.01
    )
    np.testing.assert_array_equal(np.sort(rows, axis=0), np.sort(plain, axis=0))
    with pytest.raises(InputError, match="inputs are independent"):
        study(vary, method="sobol", n=64, correlations=[["a", "b", 0.7]])


@pytest.mark.parametrize(
    ("written", "law"),
    [
        ({"relative": 0.5}, stats.uniform(0.5, 1)),
        ({"loguniform": [0.1, 2]}, stats.loguniform(0.1, 2)),
        ({"normal": {"mean": 2, "sd": 3}}, stats.norm(2, 3)),
        ({"normal": {"mean": 2, "sd": 4, "low": 0}}, stats.truncnorm(-0.5, np.inf, 2, 4)),
        ({"lognormal": {"median": 2, "gsd": 1.5}}, stats.lognorm(np.log(1.5), scale=2)),
        ({"triangular": {"low": 1, "mode": 2, "high": 5}}, stats.triang(0.25, 1, 4)),
        ({"gamma": {"shape": 2, "scale": 3}}, stats.gamma(2, scale=3)),
        ({"beta": {"a": 2, "b": 5}}, stats.beta(2, 5)),
        ({"weibull": {"shape": 2, "scale": 3}}, stats.weibull_min(2, scale=3)),
        ({"integer": [2, 6]}, stats.randint(2, 7)),
        ({"values": [0, "2/2", 2]}, stats.randint(0, 3)),
    ],
)
def test_distributions_against_scipy(written, law):
    made = study({"a": written}, method="lhs", n=8)
    distribution, unit = made.design.factors[0].distribution, np.linspace(0.001, 0.997, 50)
    np.testing.assert_allclose(distribution(unit), law.ppf(unit), rtol=1e-10)
    assert np.isfinite(distribution(np.array([0.0, 1.0]))).all()
    assert bool(made.warnings) == (law.support()[0] < 0)


def test_a_grid_and_all():
    design = study({"b": {"values": [3, 1]}, "a": {"logspace": [1, 100, 3]}}, method="grid").design
    np.testing.assert_allclose(design.rows(0, 6), [[3, 3, 3, 1, 1, 1], [1, 10, 100] * 2])
    design = study({"c": {"uniform": [5, 6]}, "all": {"relative": 0.2}}, method="lhs", n=8).design
    assert design.names == list("cabdefg")
    assert [f.distribution.support.tolist() for f in design.factors[:2]] == [[5, 6], [0.8, 1.2]]


def test_a_model_object_keeps_its_changed_values():
    model = Model.load("sir").with_values({"N0": 500, "I": 3})
    made = Study.from_dict({"model": model, "set": {"beta": 1}})
    assert made.model.values == model.values | {"beta": 1, "S": 490}
