import numpy as np
import pytest

from kernels.compile.algebra import Algebra
from kernels.symbolic.expr import NUMPY, apply, named

X, Y = named("input", "x"), named("input", "y")
UNARY = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "tanh", "atan", "floor", "ceil", "abs")
BINARY = ("power", "minimum", "maximum", "less", "at_most", "equal")
SPECIAL = [0.0, -0.0, 1, -1, 2, -2, 3, -3, 0.5, -0.5, 1000, 5e-324, 1e-310, 1e308, -1e308]
SPECIAL += [709.7, 710, -745, -746, 2.0**53, np.inf, -np.inf, np.nan]


@pytest.fixture(scope="module")
def compiled():
    algebra = Algebra([*(apply(op, X) for op in UNARY), *(apply(op, X, Y) for op in BINARY)])
    assert algebra.kernel

    def call(op, x, y):
        return algebra({X: x, Y: y}, len(x))[(UNARY + BINARY).index(op), : len(x)]

    return call


def expected(op, x, y):
    with np.errstate(all="ignore"):
        arguments = [x.astype(np.longdouble), y.astype(np.longdouble)][: 1 + (op in BINARY)]
        return NUMPY[op](*arguments).astype(float)


@pytest.mark.parametrize("op", UNARY + BINARY)
def test_within_four_ulp(compiled, op):
    random, n = np.random.default_rng(1), 50_000
    wide = 10 ** random.uniform(-300, 300, n)
    ranges = [random.uniform(-r, r, n) for r in (1e-5, 1, 20, 700, 1e8, 1e12)]
    x = np.concatenate([*ranges, wide, random.uniform(0.5, 2, n), np.arange(n) * np.pi / 2])
    with np.errstate(all="ignore"):
        y = random.uniform(-700, 700, len(x)) / np.log(np.abs(x))
    y = np.where(x < 0, np.round(y), y)
    got, want = compiled(op, x, y), expected(op, x, y)
    finite = np.isfinite(want)
    np.testing.assert_array_equal(got[~finite], want[~finite])
    assert np.max(np.abs(got[finite] - want[finite]) / np.spacing(np.abs(want[finite]))) <= 4


@pytest.mark.parametrize("op", UNARY + BINARY)
def test_special_values_as_in_numpy(compiled, op):
    x, y = (grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL))
    np.testing.assert_allclose(compiled(op, x, y), expected(op, x, y), rtol=1e-15, atol=5e-324)


def test_exact_where_a_modeller_expects_it(compiled):
    x = np.array([0.0, 1.0, 1000.0])
    assert compiled("cos", x, x)[0] == compiled("exp", x, x)[0] == 1
    assert compiled("log", x, x)[1] == 0
    assert compiled("log10", x, x)[2] == 3
