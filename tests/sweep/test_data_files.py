"""An input's file, as people save it. Nothing here is solved."""

from pathlib import Path

import pandas as pd
import pytest

from sweep import InputError, Model, Study

MODEL = {"states": {"x": 0}, "equations": {"x": "u"}}
DATES = ["2020-03-12", "2020-03-13"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_file(text, **keys):
    Path("u.csv").write_text(text)
    return MODEL | {"inputs": {"u": {"file": "u.csv", **keys}}}


def points(table):
    curve = Model.from_dict(table).inputs["u"]
    return list(curve.times), list(curve.values)


@pytest.mark.parametrize(
    ("text", "keys", "times"),
    [
        ("day,v\n0,0.5\n7,2\n", {}, [0, 7]),
        ("0 0.5\n7 2\n", {}, [0, 7]),
        ("id,days_since,v\n1,0,0.5\n2,7,2\n", {"column": "v"}, [0, 7]),
        ("day,v\n7,2\n0,0.5\n", {}, [0, 7]),
        ("day,v\nd,1/day\n0,0.5\n7,2\nTotal,2.5\n", {}, [0, 7]),
        (
            "place,day,v\nOz,0,9\nPeru,0,0.5\nOz,7,9\nPeru,7,2\n",
            {"where": {"place": "Peru"}},
            [0, 7],
        ),
        ("Contacts\n\nTag;v\n0;0,5\n7;2\n;\n", {}, [0, 7]),
        ('"d" "v"\n"1" 0 0.5\n"2" 7 2\n', {}, [0, 7]),
        # The values rise, so they could pass for times.
        ("v,day\n0.5,0\n2,7\n", {}, [0, 7]),
        ("u,when\n0.5,0\n2,7\n", {}, [0, 7]),
        ("DAY,W,V\n0,9,0.5\n7,9,2\n", {"time": "day", "column": "v"}, [0, 7]),
        ("date,v\n12/03/2020,0.5\n13/03/2020,2\n", {}, DATES),
        ("date,v\n3/12/20,0.5\n3/13/20,2\n", {}, DATES),
        ("date,v\n12-Mar-20,0.5\n13-Mar-20,2\n", {}, DATES),
        ("d,v\n1/2/2020,0.5\n1/3/2020,2\n", {"dates": "day-first"}, ["2020-02-01", "2020-03-01"]),
        ("d,v\n1/2/2020,0.5\n1/3/2020,2\n", {"dates": "month-first"}, ["2020-01-02", "2020-01-03"]),
    ],
)
def test_ordinary_files_give_their_numbers(text, keys, times):
    assert points(with_file(text, **keys)) == (times, [0.5, 2])


@pytest.mark.parametrize(("unit", "count"), [("day", 1), ("weeks", 0)])
def test_times_that_are_headed_with_another_unit(unit, count):
    model = Model.from_dict(with_file("week,v\n0,1\n1,2\n") | {"time_unit": unit})
    assert ["headed week" in text for text in model.warnings] == [True] * count


def test_a_workbook_keeps_its_dates():
    pytest.importorskip("openpyxl")
    pd.DataFrame({"date": pd.to_datetime(DATES), "v": [0.5, 2]}).to_excel("u.xlsx")
    assert points(MODEL | {"inputs": {"u": {"file": "u.xlsx"}}}) == (DATES, [0.5, 2])


def test_parquet_keeps_its_dates_in_the_index():
    pd.DataFrame({"w": [1, 2], "u": [0.5, 2]}, pd.to_datetime(DATES)).to_parquet("u.parquet")
    assert points(MODEL | {"inputs": {"u": {"file": "u.parquet"}}}) == (DATES, [0.5, 2])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("day,v\n0,1\n1,\n2,1\n", 3, "gap"),
        ("day,v\n0,1\n1\n2,1\n", 3, "gap"),
        ("# note\nday,v\n0,1\n1,1\n2,NA\n", 5, "gap"),
        ("seen,week,u\n2020-03-01,10,1\n2020-03-15,12,2\n", 1, "which column holds the time"),
        ("day,v\n0,1\n2,1\n1,1\n", 4, "the time 1 comes after 2"),
        ("day,v\n0,1\n1,1\n1,2\n", 4, "the time 1 is repeated"),
        ("day,v\n0,1\n1,1\n0,2\n1,2\n", 4, "the time 0 is repeated"),
        ("date,v\n01/01/2020,1\n02/01/2020,1\n", 3, "day-first or month-first"),
        ("date,v\n20-03-01,1\n20-03-02,1\n", 2, "year first or last"),
        ("date,v\n2020-02-28,1\n2020-02-30,1\n", 3, "2020-02-30"),
        (f"date,v\n13/01/2020,1\n{'4' * 40}/01/2020,1\n", 3, "4444"),
        ("date,v\n2020-03,1\n2020-04,1\n", 2, "neither a number nor"),
        ("date,v\n43892,1\n43893,1\n", 2, "not a date"),
        ("day,v\n1,1,5\n2,2,5\n", 2, "3 cells"),
        ("day,v\n0,1\n1,1\nSource: none\n", 4, "no time and no number"),
        ("u\n1\n2\n", 1, "only one column"),
        ("date,day,u\n2020-03-01,0,1\n2020-03-02,1,1\n", 1, "which column holds the time"),
    ],
)
def test_a_flaw_is_named_with_its_row(text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        Model.from_dict(with_file(text))
    assert (caught.value.location.file, caught.value.location.line) == ("u.csv", line)
    assert caught.value.fix


@pytest.mark.parametrize("time", ["2020-03-01 + 5", "01/03/2020", "2020/03/01", "2020-3-1"])
def test_a_listed_date_is_never_taken_for_arithmetic(time):
    with pytest.raises(InputError, match="read as arithmetic"):
        Model.from_dict(MODEL | {"inputs": {"u": {"times": [time], "values": [1]}}})


def study(text, solver, **keys):
    return Study.from_dict({"model": with_file(text, **keys), "solver": solver})


def test_missing_rows_are_a_warning():
    (warning,) = study("day,v\n0,1\n1,1\n2,1\n5,1\n6,1\n", {"t_end": 6}).warnings
    assert "u.csv:5: there is a gap between 2 and 5" in warning


def test_a_file_must_cover_the_run():
    text, start = "date,v\n2020-03-01,1\n2020-03-11,1\n", {"start_date": "2020-03-01"}
    study(text, {"t_end": 10, **start})
    study(text, {"t_end": 11, **start}, outside="hold")
    with pytest.raises(InputError, match=r"end at t = 10 \(2020-03-11\)"):
        study(text, {"t_end": 11, **start})
    with pytest.raises(InputError, match=r"start at t = 1 \(2020-03-01\)"):
        study(text, {"t_end": 5, "start_date": "2020-02-29"})
    with pytest.raises(InputError, match="no start_date"):
        study(text, {"t_end": 5})
