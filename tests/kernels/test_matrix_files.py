"""Contact matrices and populations as they are published. Each number tells its own groups."""

import datetime
import gzip
import itertools
import re

import numpy as np
import pandas as pd
import pytest

from kernels.text.tables.body import Choice
from kernels.text.tables.matrices import read_matrix
from sweep import InputError, Model, Study

AGES = ["0_4", "5_9", "10_14", "15_up"]
C = np.array([[10 * i + j + 0.25 for j in range(1, 5)] for i in range(1, 5)])
N = np.array([580_123, 600_500, 610_250, 4_200_000])
SPELLINGS = [
    "0_4|5_9|10_14|15_UP",
    "0-4|5-9|10-14|15+",
    "0 to 4|5 to 9|10 to 14|15 and over",
    "[0,5)|[5,10)|[10,15)|[15,Inf)",
    "(0,5]|(5,10]|(10,15]|(15,Inf]",
    "0|5|10|15",
    "0|5|10|15+",
    "00_05|05_10|10_15|15plus",
    "0–4 years|5–9 years|10–14 years|≥15 years",
    "Under 5|5 - 9|10 - 14|over 14",
    "X0.4|X5.9|X10.14|X15.",
    "X.0.5.|X.5.10.|X.10.15.|X15.",
    "Y_LT5|Y5-9|Y10-14|Y_GE15",
    "age_0_4|age_5_9|age_10_14|age_15_plus",
    "0-59m|5-9y|10-14y|15y+",
    "SP.POP.0004.TO|SP.POP.0509.TO|SP.POP.1014.TO|SP.POP.15UP.TO",
    "0 à 4 ans|5 bis unter 10 Jahre|10 a 14 años|15 Jahre und mehr",
    "0-4|05-Sep|Oct-14|15+",
]


@pytest.fixture
def read(tmp_path):
    def read(text, groups=AGES, axes=2, **choice):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return read_matrix(tmp_path / "t.csv", [groups] * axes, "N", Choice(**choice))

    return read


def check(found, expected, doubt=None):
    values, doubts = found
    np.testing.assert_array_equal(values, expected)
    assert len(doubts) == bool(doubt) and (not doubt or doubt in doubts[0])


def long(frame, names=("age_contactor", "age_cotactee")):
    return frame.rename_axis(index=names[0], columns=names[1]).stack().rename("contacts")


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_labels_decide_in_every_spelling_order_and_layout(spelling, read):
    labels = spelling.split("|")
    frame, people = pd.DataFrame(C, labels, labels), pd.Series(N, labels, name="people")
    for rows, columns in ([0, 1, 2, 3],) * 2, ([0, 2, 3, 1],) * 2, ([3, 2, 1, 0], [1, 0, 2, 3]):
        wide, tall = frame.iloc[rows, columns], people.iloc[rows]
        for text in (
            wide.to_csv(),
            wide.to_csv(index_label="age", sep=";", decimal=","),
            wide.to_csv(sep="\t", index_label=False),
            wide.reset_index().to_csv(),
            "Table 2: contacts in 2020\n\n" + wide.to_csv() + "Source: a survey\n",
            long(wide).to_csv(),
            long(wide).reset_index().sample(frac=1, random_state=1).to_csv(),
        ):
            check(read(text), C)
        for text in (
            tall.to_csv(),
            tall.to_csv(header=False),
            tall.rename(None).to_csv(),
            tall.rename(2020).to_csv(index_label="Age"),
            tall.rename_axis("age").reset_index().assign(year=2020, place="Oz").to_csv(),
            tall.to_csv() + f"Total,{N.sum()}\n",
            tall.to_frame().T.to_csv(),
            tall.to_frame().T.to_csv(index=False),
        ):
            check(read(text, axes=1), N)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2\n3,4",
        "Contacts\n1.5,2\n3,4",
        "Contacts,\n1.5,2\n3,4",
        "Contacts\n;a;b\na;1,5;2\nb;3;4",
        ",b,a\nb,4,3\na,2,1.5",
        ",B,A,Total\nA,2,1.5,3.5\nB,4,3,7\nTotal,6,4.5,10.5",
        "0,1\n1.5,2\n3,4",
        "sex,age,a,b\nTotal,a,1.5,2\nTotal,b,3,4",
        ",0,1\n0,1.5,2\n1,3,4",
        "a,1.5,2\nb,3,4",
        '"V1" "V2"\n"1" 1.5 2\n"2" 3 4',
        "     [,1] [,2]\n[1,]  1.5    2\n[2,]  3.0    4",
        "contact,a,b\nage,,\na,1.5,2\nb,3,4",
        ",,,\n,,a,b\n,a,1.5,2\n,b,3,4",
        "age,a,b,note\na,1.5,2,low\nb,3,4,high",
        '"","Var1","Var2","Freq"\n"1","a","a",1.5\n"2","b","a",3\n"3","a","b",2\n"4","b","b",4',
        "i,j,x\n1,1,1.5\n2,1,3\n1,2,2\n2,2,4",
        "from,to,x\na,A,1.5\nB,a,3\nA,b,2\nb,b,4",
        "a,a,1.5\nb,a,3\na,b,2\nb,b,4",
    ],
)
def test_small_matrices(text, read):
    check(read(text, ["a", "b"]), [[1.5, 2], [3, 4]])


@pytest.mark.parametrize(
    "text",
    [
        "1234\n5678.5\n1000000",
        "people\n1234\n5678,5\n1000000",
        "1234,5678.5,1e6",
        "0\n1234\n5678.5\n1e6",
        '"","x"\n"1",1234\n"2",5678.5\n"3",1e+06',
        'people\n"1,234"\n"5,678.5"\n"1,000,000"',
        "people\n1,234\n5,678.5\n1,000,000",
        "age;people\n0-4;1.234\n5-9;5.678,5\n10+;1.000.000",
        "age\tpeople\n0-4\t1 234\n5-9\t5\xa0678.5\n10+\t1 000 000",
        "age,people\n[0,5),1234\n[5,10),5678.5\n10+,1e6",
        "lower.age.limit,population\n0,1234\n5,5678.5\n10,1e6",
        "age_from,age_to,people\n15,19,1234\n20,24,5678.5\n25,,1e6",
        "age,N,share\n0-4,1234,0.1\n5-9,5678.5,0.2\n10+,1e6,0.7",
        "0,5,10\n1234,5678.5,1e6",
    ],
)
def test_populations(text, read):
    check(read(text, ["1", "2", "3"], 1), [1234, 5678.5, 1e6])


@pytest.mark.parametrize(
    ("text", "groups", "expected", "doubt"),
    [
        ("east,1\nwest,2", ["a", "b"], [1, 2], "in the file's order: east, west for a, b"),
        ("18+,2\n0-17,1", ["1", "2"], [1, 2], "in order of age: 0-17, 18+ for 1, 2"),
        ("0-17,1\n18+,2", ["old", "young"], [2, 1], "18+, 0-17 for old, young"),
        ("0-17,1\n18+,2", ["0_19", "20_up"], [1, 2], "0-17, 18+ for 0_19, 20_up"),
        ("Adults,2\nChildren,1", ["child", "adult"], [1, 2], None),
        ("São Paulo,2\nNew York,1", ["NewYork", "sao_paulo"], [1, 2], None),
        ("g,n\nM,1\nF,2", ["female", "male"], [2, 1], None),
        ("g,n\nM,1\nF,2", ["father", "mother"], [1, 2], "M, F for father, mother"),
        ("Niger,1\nGhana,2", ["Nigeria", "Ghana"], [1, 2], "Niger, Ghana for Nigeria"),
        ("Elderly,2\nChildren,1", ["child", "old"], [1, 2], None),
        (">500,1\n200-500,2\n<200,3", ["1", "2", "3"], [1, 2, 3], "file's order"),
        ("HPV16,1\nHPV6,2", ["1", "2"], [1, 2], "file's order"),
        ("dose,x\n1,5\n2,6", ["0", "1"], [5, 6], "1, 2 for 0, 1"),
        ("0-4,1\n15-19,2", ["1", "2"], [1, 2], "0-4, 15-19 for 1, 2"),
        ("0,25\n1,5", ["1", "2"], [25, 5], "not for one number"),
        ('Age,x\nAll ages,"1,235,160"\na,"580,000"\nb,"655,160"', ["a", "b"], [58e4, 655160], None),
        ("c,3\nb,2\na,1", ["a", "b"], [1, 2], "no group for c"),
        ("20+,2\n0-19,1", ["20_up", "0_19"], [2, 1], None),
    ],
)
def test_labels_that_are_not_the_stratums(text, groups, expected, doubt, read):
    check(read(text, groups, 1), expected, doubt)


def test_counters_in_the_order_of_text(read):
    labels, values = [f"X{i}" for i in range(1, 13)], np.arange(144.0).reshape(12, 12)
    frame = pd.DataFrame(values, labels, labels).sort_index().sort_index(axis=1)
    check(read(frame.to_csv(), [f"g{x}" for x in "abcdefghijkl"]), values)


def test_labels_on_one_side_order_both(read):
    frame = pd.DataFrame(C, AGES, AGES).sort_index().sort_index(axis=1)
    check(read(frame.to_csv(index=False)), C, "only the columns have labels")
    check(read(frame.set_axis([1, 2, 3, 4]).to_csv()), C, "only the columns have labels")
    check(read(frame.to_csv(header=False)), C, "only the rows have labels")


def test_both_sides_of_a_square_agree(read):
    expected = [[1, 2], [3, 4]]
    check(read("# b,a\n4,3\n2,1", ["a", "b"]), expected, "only the columns have labels")
    np.testing.assert_array_equal(read(",y,x\nx,2,1\ny,4,3", ["1", "2"])[0], expected)
    check(read(",0-19,20+\n0-17,1,2\n18+,3,4", ["1", "2"]), expected, "but the columns 0-19")
    text = ",,a,b,c\nAge of participant,a,1,2,3\n,b,4,5,6\n,c,7,8,9"
    check(read(text, ["a", "b", "c"]), np.arange(1, 10).reshape(3, 3))


@pytest.mark.parametrize("header", ["contact \\ participant,a,b", "participant,a,b\ncontact,,"])
def test_rows_that_are_headed_as_contacts(header, read):
    text = f"{header}\na,1,3\nb,2,4"
    check(read(text, ["a", "b"]), [[1, 3], [2, 4]], "transpose = true")
    check(read(text, ["a", "b"], transpose=True), [[1, 2], [3, 4]])
    check(read(text, ["a", "b"], transpose=False), [[1, 3], [2, 4]])


def test_a_merged_cell_chooses_all_its_rows(read):
    text = "country,age,x\nKenya,a,1\n,b,2\nPeru,a,3\n,b,4"
    check(read(text, ["a", "b"], 1, where={"country": "Peru"}), [3, 4])


def test_headings_say_which_index_is_whose(read):
    text = long(pd.DataFrame(C.T, AGES, AGES), ("contact.age.group", "age.group")).to_csv()
    check(read(text), C, "age.group is the first index")
    check(read(text, labels=("contact.age.group", "age.group")), C.T)


def test_strata_of_two_and_three_kinds(tmp_path):
    axes, file = [["a", "b"], ["x", "y", "z"], ["f", "m"]], tmp_path / "t.csv"
    values = np.arange(12.0).reshape(2, 3, 2)
    for frame in (x := pd.DataFrame(values[..., 0], *axes[:2])), x.T, long(x.T, "pq"):
        frame.to_csv(file)
        check(read_matrix(file, axes[:2]), values[..., 0])
    rows = zip(itertools.product(*axes), values.ravel(), strict=True)
    file.write_text("".join(f"{c},{a},{b},{x}\n" for (a, b, c), x in rows))
    check(read_matrix(file, axes), values)


@pytest.mark.parametrize(
    "text", ["1,2,3\n4,5,6\n7,8,9", "0,5,10\n5,0,5\n10,5,0", "0,1,2\n3,4,5\n6,7,8"]
)
def test_numbers_that_only_resemble_labels(text, read):
    check(read(text, ["1", "2", "3"]), np.loadtxt(text.split(), delimiter=","))


@pytest.mark.parametrize(
    ("text", "axes", "message"),
    [
        ("0,5,10\n11,12,13\n21,22,23", 2, "a row of numbers is missing"),
        ("0,1,2\n1.1,12,13\n21,22,23", 2, "a row of numbers is missing"),
        ("0,11,12\n5,21,22\n10,31,32", 2, "a column of numbers is missing"),
        (",V1,V2\n1,11,12\n2,21,22\n3,31,32", 2, "need 3 by 3"),
        (",0,5,10\n0,11,12,13\n5,21,22,23", 2, "need 3 by 3"),
        ("5,6,7,8\n1,2,3,4\n4,5,6,7\n7,8,9,1", 2, "need 3 by 3"),
        ("5,6,7\n1,2,3\n4,5,6\n7,8,9", 2, "need 3 by 3"),
        ("1,2,3\n4,5,\n7,8,9", 2, "t.csv:2: the cell in column 3 is empty"),
        ("1,2,NA\n4,5,NA\n7,8,NA", 2, "is 'NA'"),
        (",b,c,d\nb,1,2,3\nc,3,4,5\nd,6,7,8", 2, "only some of the labels"),
        ("r,c,x\n" + "".join(f"{a},{b},1\n" for a in "abc" for b in "abc")[6:], 2, "a and a"),
        ("population\n580,000\n600,500\n610,250", 1, "a decimal or a number of thousands"),
        ("580,000\n600,500\n610,250", 1, "t.csv:1"),
        ("1,500\n2,000\n3,250", 1, "one number or several"),
        ("age,people\na,580,000\nb,600,500\nc,610,250", 1, "t.csv:"),
        ("0-4,1\n5-9,2\n10-14,3\n15+,4", 1, "4 rows of 1, labelled 0-4"),
        ("x,1\ny,2\nz,3\nw,4", 1, "4 rows"),
        ("a,1\nb,2\na,3", 1, "t.csv:"),
        ("age,M,F\na,1,2\nb,3,4\nc,5,6", 1, 'column = "M"'),
        ("sex,age,x\n" + "".join(f"{s},{a},1\n" for s in ("F", "all") for a in "abc"), 1, '"all"'),
        ("sex,a,b,c\nTotal,2,4,6\nFemale,1,2,3", 1, '"sex" = "Total"'),
        ("age,year,x\na,2020,22%\nb,2020,70%\nc,2020,8%", 1, "'22%'"),
        ("age,cases,ifr\na,5,1%\nb,6,2%\nc,7,3%", 1, "cases, ifr"),
        ("age,people\na,1,200\nb,3,400\nc,2,500", 1, "'1,200' is two cells"),
        ("age,people\na,NA\nb,2\nc,3", 1, "t.csv:2: the cell in column people is 'NA'"),
        ("a,12%\nb,13%\nc,75%", 1, "no numbers"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(text, axes, message, read):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, ["a", "b", "c"], axes)


def model(folder, key, entry):
    text = f'[strata]\nage = {AGES}\n[parameters]\n"{key}" = {{ {entry} }}\n'
    (folder / "m.toml").write_text(text)
    return np.array([x.value for x in Model.load(folder / "m.toml").parameters.values()])


def by_following_the_hint(folder, key, entry):
    with pytest.raises(InputError) as caught:
        model(folder, key, entry)
    return model(folder, key, f"{entry}, {caught.value.fix.partition('as with ')[2]}")


def test_one_country_of_many_from_a_gzipped_long_table(tmp_path):
    tables = {x: long(pd.DataFrame(C * k, AGES, AGES)) for k, x in enumerate(["KEN", "PER"], 1)}
    text = pd.concat(tables, names=["iso3c"]).to_csv()
    (tmp_path / "all.csv.gz").write_bytes(gzip.compress(text.encode()))
    found = by_following_the_hint(tmp_path, "C[age, age]", 'file = "all.csv.gz"')
    np.testing.assert_array_equal(found, C.ravel())
    found = model(tmp_path, "C[age, age]", 'file = "all.csv.gz", where = { iso3c = "per" }')
    np.testing.assert_array_equal(found, 2 * C.ravel())


def test_one_row_or_column_of_many(tmp_path):
    frame = pd.DataFrame([N, 2 * N], pd.Index([2019, 2020], name="Year"), AGES)
    frame.assign(place="Oz").to_csv(tmp_path / "rows.csv")
    frame.T.to_csv(tmp_path / "columns.csv")
    np.testing.assert_array_equal(by_following_the_hint(tmp_path, "N[age]", 'file = "rows.csv"'), N)
    found = model(tmp_path, "N[age]", 'file = "columns.csv", column = 2020')
    np.testing.assert_array_equal(found, 2 * N)


def test_workbooks_and_parquet(tmp_path):
    pytest.importorskip("openpyxl")
    dated = ["0-4", datetime.date(2026, 9, 5), datetime.date(2014, 10, 1), "15+"]
    with pd.ExcelWriter(tmp_path / "m.xlsx") as book:
        pd.DataFrame(C / 7, dated, dated)[::-1].to_excel(book, sheet_name="Kenya", startcol=2)
        pd.DataFrame(2 * C).to_excel(book, sheet_name="Peru", header=False, index=False, startrow=3)
    found = by_following_the_hint(tmp_path, "C[age, age]", 'file = "m.xlsx"')
    np.testing.assert_allclose(found, C.ravel() / 7, rtol=1e-15)
    found = model(tmp_path, "C[age, age]", 'file = "m.xlsx", sheet = "peru"')
    np.testing.assert_array_equal(found, 2 * C.ravel())
    with pytest.raises(InputError, match="did you mean 'Kenya'"):
        model(tmp_path, "C[age, age]", 'file = "m.xlsx", sheet = "Kenia"')
    pd.DataFrame(C, AGES, AGES)[::-1].to_parquet(tmp_path / "m.parquet")
    np.testing.assert_array_equal(model(tmp_path, "C[age, age]", 'file = "m.parquet"'), C.ravel())


def test_a_doubt_reaches_the_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "n.csv").write_text("east,1\nwest,2\n")
    table = {"strata": {"g": ["a", "b"]}, "parameters": {"N[g]": {"file": "n.csv"}}}
    (warning,) = Study.from_dict({"model": table, "outputs": {"y": "N[a]"}}).warnings
    assert "east, west for a, b" in warning
