import re

import numpy as np
import pytest

from sweep import InputError, Model, Study
from tests.kernels.test_sbml import suite_case
from tests.sbml_files import SHARED, by_roadrunner, event, sbml

TIMES = np.arange(11.0)


def together(cases, **solver):
    """Each case's columns, from one kernel. A case is a model, its expressions and its times."""
    table = {key: {} for key in ("parameters", "states", "definitions", "equations", "events")}
    outputs = []
    for i, (model, texts, times) in enumerate(cases):
        names = {x: f"{x[:60]}_{i}" for key in table for x in model.table.get(key, ())}
        # Every run takes one unit of the common time.
        names["t"] = f"(t*{times[-1]})"

        def renamed(x, names=names):
            if isinstance(x, dict):
                return {
                    names.get(k, k): v if k in ("label", "values_from") else renamed(v)
                    for k, v in x.items()
                }
            if isinstance(x, str):
                return re.sub(r"(?<![\w.])[^\W\d]\w*", lambda m: names.get(m[0], m[0]), x)
            return x

        for key, entries in table.items():
            own = renamed(model.table.get(key, {}))
            entries |= {
                k: f"{times[-1]}*({x})" if key == "equations" else x for k, x in own.items()
            }
        outputs.append(
            {f"y{i}_{j}": f"series({renamed(x)}, {len(times)})" for j, x in enumerate(texts)}
        )
    every = {name: text for own in outputs for name, text in own.items()}
    row = Model.from_dict(table).evaluate(None, every, t_end=1, **solver).iloc[0]
    assert row.status == "ok"
    return [np.stack(row[list(own)]) for own in outputs]


SIZES = {
    "sizes": {"C": 2, "V": 0.5, "W": 1, "U": 3},
    "species": {
        "A": ("C", 3),
        "B": ("C", 1),
        "D": ("C", 2),
        "E": ("C", 5),
        "F": ("V", 1),
        "G": ("W", 1),
        "K": ("U", 2),
        "M": ("U", 1),
    },
    "amounts": "E",
    "boundary": "DFGK",
    "parameters": {"p": 2},
    "rules": {"W": "1.5*p"},
    "rates": {"V": "0.1", "F": "0.3", "G": "0.2"},
    "reactions": {"r": ("A -> n B", "0.2*A*C")},
    "events": {
        "a": event("time > 1.5", {"C": "2*C", "V": 2}),
        "b": event("time > 2.5", {"A": 4, "C": 1, "V": 1, "F": 3}),
        "c": event("time > 5.5", {"p": 5, "n": 3, "D": 7, "E": 1}),
        "late": event("time > 7.5", {"K": "M", "M": "2*K"}, priority=1),
        "first": event("time > 7.5", {"U": 6}, priority=2),
    },
}
ORDER = {
    "parameters": dict.fromkeys("abcdef", 1) | {"k": 2, "twice": None, "j": None},
    "initial": {"twice": "2*k", "j": "3*k"},
    "events": {
        "swap": event("time > 0.5", {"a": "b + 1"}, priority=1),
        "back": event("time > 0.5", {"b": "a + 2"}, priority=2),
        "sum": event("time > 2.5", {"c": "a + d"}, early=False, priority=1),
        "term": event("time > 2.5", {"d": 7}, priority=3),
        "lapses": event("time > 3.5 && f < 2", {"e": 0}, persistent=False, priority=0),
        "spoils": event("time > 3.5", {"f": 3}, priority=5),
        "follows": event("f > 2", {"k": "k + twice", "j": "j + k"}, delay=0),
        "starts": event("time >= 0", {"d": 4}, at_start=True),
        "was_true": event("time >= 0", {"e": 9}),
        "no_trigger": event("", {"e": 9}),
        "no_formula": event(None, {"e": 9}),
        "no_value": event("time > 4.5", {"e": None}, delay="", priority=""),
    },
}
# How often each has turned true by each of TIMES.
TRIGGERS = {
    "time >= 5": TIMES >= 5,
    "time > 2.5": TIMES > 2.5,
    "time == 6.25": TIMES > 6.25,
    "time > 2.2 && time < 2.2001": TIMES > 2.2,
    "sin(time*pi) > 0.5": np.ceil(TIMES / 2),
    "time - 1.3*floor(time/1.3) < 0.01": np.floor(TIMES / 1.3),
    "piecewise(true, time > 4.5 && time < 6, false)": TIMES > 4.5,
}


def test_sizes_orders_and_times(tmp_path):
    files = sbml(tmp_path / "sizes.xml", **SIZES), sbml(tmp_path / "order.xml", **ORDER)
    names = [*SIZES["species"], *SIZES["sizes"]], list(ORDER["parameters"])
    counts = {f"n{i}": 0 for i in range(len(TRIGGERS))}
    events = {f"e{n}": event(x, {n: f"{n} + 1"}) for n, x in zip(counts, TRIGGERS, strict=True)}
    clock = Model.load(sbml(tmp_path / "times.xml", parameters=counts, events=events))
    # What initial assignments make of k follows the study's value, and not the event's.
    table = Model.load(files[1]).table
    table["parameters"]["k"] = 3
    models = Model.load(files[0]), Model.from_dict(table), clock
    cases = [(x, own, TIMES) for x, own in zip(models, (*names, counts), strict=True)]
    sizes, order, fired = together(cases, tolerance=1e-10)
    np.testing.assert_allclose(sizes, by_roadrunner(files[0], names[0], TIMES), rtol=1e-8)
    np.testing.assert_array_equal(order, by_roadrunner(files[1], names[1], TIMES, k=3))
    np.testing.assert_array_equal(fired, list(TRIGGERS.values()))


# The time to run for, and values that bring the events into play.
PUBLISHED = {
    955: (100, {}),
    956: (100, {"Trigger_Lockdown": 1}),
    789: (20, {"V0": 1e9, "dv": 2.3, "a": 3500, "di": 0.1, "b": 1e-4}),
    546: (10, {}),
    908: (20, {}),
}


def published_case(number):
    """As `suite_case` gives them, after the model."""
    t_end, values = PUBLISHED[number]
    file, times = SHARED / f"biomodels/{number}.xml", np.linspace(0, t_end, 8)
    table = Model.load(file).table
    table["parameters"] |= values
    model = Model.from_dict(table)
    expected = by_roadrunner(file, model.states, times, **values)
    margin = 1e-7 * np.abs(expected).max(axis=1, keepdims=True)
    return model, list(model.states), times, expected, margin


@pytest.mark.skipif(not (SHARED / "events").exists(), reason="needs the public SBML files")
def test_the_public_suite_and_biomodels():
    files = sorted(SHARED.glob("events/*/*-sbml-*.xml"))
    cases = [(Model.load(x), *suite_case(x)) for x in files] + [*map(published_case, PUBLISHED)]
    got = together([case[:3] for case in cases], tolerance=1e-10)
    for values, (model, *_, expected, margin) in zip(got, cases, strict=True):
        assert (np.abs(values - expected) <= margin).all(), model


def two_events(folder, first, second):
    parameters = {"x": 0, "y": 0, "z": 0, "lag": 0}
    events = {"first": first, "second": second}
    return sbml(folder / "m.xml", parameters=parameters, rates={"z": 1}, events=events)


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (event("time > 1", {"y": 1}, delay=2), "'first' has a delay"),
        (event("time > 1", {"y": 1}, delay="z"), "'first' has a delay"),
        (event("time > 1", {"x": 1}, priority="z"), "'first' and 'second' change during a run"),
        (event("z > 1", {"y": "x"}, False, priority="z"), "change during a run"),
        (event("time >= 1", {"x": 1}, priority=1), "ask for a random order"),
    ],
)
def test_delays_and_priorities_that_matter_are_refused(tmp_path, first, message):
    file = two_events(tmp_path, first, event("time > 1", {"x": 2}, priority=1))
    with pytest.raises(InputError, match=rf"m\.xml:\d+: .*{message}.*not supported") as caught:
        Model.load(file)
    assert "remove" not in caught.value.fix


@pytest.mark.parametrize(
    "first",
    [
        event("time > 1", {"y": 1}, delay="2*lag"),
        event("time > 1", {"y": "x"}, priority="z"),
        event("time > 2", {"x": 1}, priority="z"),
        event("time > 2", {"x": 1}, priority=1),
        event("time > 1", {"x": 1}),
    ],
)
def test_those_that_cannot_matter_are_read(tmp_path, first):
    file = two_events(tmp_path, first, event("time > 1", {"x": 2}, priority=1))
    assert len(Model.load(file).events) == 2


def test_a_delay_of_zero_cannot_be_changed(tmp_path):
    file = two_events(tmp_path, event("time > 1", {"y": 1}, delay="lag"), event("z > 1", {}))
    with pytest.raises(InputError, match="'lag' sets the delay"):
        Study.from_dict({"model": file, "scenarios": {"late": {"lag": 1}}})
    with pytest.raises(InputError, match="has a delay"):
        Study.from_dict({"model": file, "set": {"lag": 1}})
