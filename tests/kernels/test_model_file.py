import pytest

from sweep import InputError, Model

SIR = """\
name = "sir"
title = '''two
lines [not.a.table]'''

[states]
S = "N0 - 10"
I = 10

[parameters]
N0 = 1e6
beta = { value = 0.4, label = "contact rate" }
gamma = "1/10"

[definitions]
incidence = "contacts*I"
contacts = "beta*S/N0"

[equations]
S = "-incidence"
I = "incidence - gamma*I"

[epidemic]
infected = ["I"]
new_infections = { I = "incidence" }
disease_free = { S = "N0" }
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "m.toml").write_bytes(text.encode(encoding))
    return Model.load(tmp_path / "m.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_values_in_any_unicode_encoding(tmp_path, encoding):
    model = load(tmp_path, SIR.replace("\n", "\r\n"), encoding)
    assert model.values == {"N0": 1e6, "beta": 0.4, "gamma": 0.1, "S": 999_990, "I": 10}
    assert model.parameters["beta"].label == "contact rate"


def test_an_initial_formula_follows_its_parameters_until_it_is_set(tmp_path):
    model = load(tmp_path, SIR)
    assert model.with_values({"N0": 100}).values["S"] == 90
    assert model.with_values({"S": 5}).with_values({"N0": 100}).values["S"] == 5


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("[equations]", "[equation]", 18, "did you mean 'equations'?"),
        ("label", "lable", 11, "did you mean 'label'?"),
        ("gamma*I", "gama*I", 20, "did you mean 'gamma'?"),
        ('S = "-incidence"\n', "", 6, "state 'S' has no equation"),
        ("beta*S/N0", "incidence/I", 15, "incidence -> contacts -> incidence"),
        ('"-incidence"', '"-(incidence"', 19, "never closed"),
        ('"-incidence"', "-incidence", 19, "put quotes around expressions"),
        ('"1/10"', '"beta/4"', 12, "move this entry to [definitions]"),
        ('"1/10"', '"9^9^9^9"', 12, "infinite or undefined"),
        ('"1/10"', "nan", 12, "finite number"),
        ('"1/10"', "true", 12, "finite number"),
        ("N0 - 10", "N0 - I", 6, "changes with time"),
        ("N0 = 1e6", "N0 = 1e6\nI = 2", 7, "both [parameters] and [states]"),
        ("N0 = 1e6", 'N0 = 1e6\n"a b" = 2', 11, "cannot be a name"),
        ('["I"]', '["i"]', 23, "did you mean 'I'?"),
    ],
)
def test_errors_give_file_line_and_fix(tmp_path, old, new, line, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, SIR.replace(old, new))
    assert f"m.toml:{line}:" in str(caught.value)
    assert message in str(caught.value)
    assert "fix:" in str(caught.value)
