import math
import re

import pytest

from kernels.errors import InputError
from kernels.symbolic.expr import named
from kernels.symbolic.numeric import evaluate
from kernels.text.entry import Entry
from kernels.text.expressions import read_expression
from kernels.text.parser import Scope, parse

VALUES = {"x": 2.0, "lambda": 3.0, "β₁": 5.0, "E": 7.0, "gamma": 0.5}
SCOPE = Scope({name: named("input", name) for name in VALUES})


def value(text, scope=SCOPE):
    return evaluate([parse(text, scope)], {named("input", k): v for k, v in VALUES.items()})[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + x*lambda - 8/x/x", 5),
        ("-x^2", -4),
        ("x**-1", 0.5),
        ("x^lambda^x", 512),
        ("β₁*E + gamma", 35.5),
        ("1e-3 + .5 + 2.E1", 20.501),
        ("1 < x <= 2", 1),
        ("1 < lambda < x", 0),
        ("not x > 1 or x == 2 and lambda != 3", 0),
        ("where(x > 1, min(4, E, lambda), 9) + max(x, 1)", 5),
        ("floor(gamma) + ceil(gamma) + abs(-x) + log10(100) + cos(pi)", 4),
        ("x +\n\tlambda", 5),
    ],
)
def test_grammar(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


def test_a_declared_name_wins_over_a_built_in():
    assert value("pi", Scope({"pi": named("input", "x")})) == 2


@pytest.mark.parametrize("text", ["log(-x) > 1", "where(log(-x) > 1, 1, 2)", "max(log(-x), 1)"])
def test_nan_never_turns_into_a_number(text):
    assert math.isnan(value(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gama*x", "did you mean 'gamma'?"),
        ("x E", "write x*E"),
        ("2x", "write 2*x"),
        ("x(1 + E)", "write x*(...)"),
        ("(x + 1", "never closed"),
        ("x +", "ends after '+'"),
        ("", "empty"),
        ("x = 1", "write =="),
        ("0,5*x", "decimals with a point"),
        ("log(x, 2)", "log(x)"),
        ("min(x)", "min(a, b, ...)"),
        ("exp", "is a function"),
        ("x.real", "cannot hold a point"),
        ("__import__('os')", "unknown function"),
        ("(" * 500 + "x" + ")" * 500, "nested"),
        ("-" * 5000 + "x", "nested"),
    ],
)
def test_errors_name_the_cause_and_the_fix(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(text, SCOPE)


def test_a_long_sum_is_no_deep_recursion():
    assert value(" + ".join(["x"] * 5000)) == 10_000


@pytest.mark.parametrize(
    "text", ["where(x > 2020-10-15, 1, 0)", "min(x, 2020-10-15)", "2020-03-15", "x - 01/03/2020"]
)
def test_a_date_is_not_arithmetic(text):
    with pytest.raises(InputError, match="the date .* would be read as arithmetic"):
        read_expression(Entry.of({"y": text}, "outputs")["y"], SCOPE)


def test_arithmetic_is_not_a_date():
    for text, expected in {"2000-10-10": 1980, "6/12/2000": 0.00025}.items():
        assert read_expression(Entry.of({"y": text}, "states")["y"], SCOPE).value == expected
