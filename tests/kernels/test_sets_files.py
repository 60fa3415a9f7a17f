"""Tables of sets, and posteriors as their samplers save them."""

import gzip
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kernels.text import files
from kernels.text.tables import text_source
from kernels.text.tables.elements import Names
from kernels.text.tables.sets import Wanted, read_sets
from sweep import InputError, Results, Study
from sweep.cli import main
from tests.helpers import run

KNOWN = ["beta", "gamma"]
MODEL = {
    "strata": {"age": ["young", "old"]},
    "parameters": {"beta[age]": 1, "C[age, age]": 1, "gamma": 1, "X": 1},
}
NAMES = ["beta_young", "beta_old", "C_young_old", "C_old_young", "gamma"]
DRAWS = [[0.11, 0.12, 0.13, 0.14, 0.15], [0.21, 0.22, 0.23, 0.24, 0.25]]
STAN = """\
# method = sample (Default)
#     num_samples = 2
#     num_warmup = 3
#     save_warmup = true
#     thin = 2
lp__,stepsize__,beta,gamma
-900,1,7.3,nan
-80,2,2.2,1.5
# Adaptation terminated
# Step size = 0.77
# 0.1, 0.2
-6.8,0.77,0.5,2
-6.9,0.77,1.25,0.3
#
#  Elapsed Time: 0.01 seconds (Warm-up)
"""


def read_columns(path, known, ignored=()):
    return read_sets([path], Names(known), Wanted(ignored)).columns


@pytest.fixture(autouse=True, params=["cell by cell", "by pyarrow"])
def reader(request, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    if request.param == "by pyarrow":
        monkeypatch.setattr(text_source, "_LARGE", 12)


def table(text=None, model=MODEL, **design):
    if text is not None:
        Path("t.csv").write_text(text, "utf-8")
    design = {"method": "table", "file": "t.csv", **design}
    return {"model": model, "design": design, "outputs": {"y": "gamma"}}


def sets(*arguments, **design):
    study = Study.from_dict(table(*arguments, **design))
    return dict(zip(study.design.names, study.design.sets.tolist(), strict=True)), study.warnings


def with_draws(header, first=""):
    rows = (first.format(i) + ",".join(map(str, row)) for i, row in enumerate(DRAWS))
    return "\n".join([header, *rows])


def check_draws(found):
    assert found == dict(zip(NAMES, np.transpose(DRAWS).tolist(), strict=True))


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return tmp_path / "t.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "beta,gamma\n0.5,2\n1.25,3e-1\n",
        "beta;gamma\r\n0,5;2\r\n1,25;3E-1\r\n",
        'beta,gamma\n"0,5",2\n"1,25","0,3"\n',
        "beta\tgamma\n0.5\t2\n1.25\t.3",
        "Posterior draws, 2026\n\n beta , gamma ,,\n 0.5 , 2 ,,\n,,,\n1.25,0.3,,\n\n",
        '"","beta","gamma"\n"1",0.5,2\n"2",1.25,0.3\n',
        '"beta" "gamma"\n"1" 0.5 2\n"2" 1.25 0.3\n',
        ",beta,gamma\n0,0.5,2\n1,1.25,0.3\n",
        "# stan_version = 2\nlp__,beta,gamma\n# Adaptation terminated\n-7,0.5,2\n-8,1.25,0.3\n# "
        "1 s\n",
        "Beta,γ\n0.5,2\n1.25,0.3\nSource: our own fit\n",
        '"beta" "gamma"\n"501" 0.5 2\n"502" 1.25 0.3\n',
        "  beta   gamma\n  0.5    2\n  1.25   0.3\n",
        "beta,gamma\n0.5,2\nbeta,gamma\n1.25,0.3\n",
        "tune,beta,gamma\nTrue,9,9\nFalse,0.5,2\nFalse,1.25,0.3\n",
        ",beta,gamma\n,1/day,1/day\n0,0.5,2\n1,1.25,0.3\n",
        "# beta gamma\n0.5 2\n1.25 0.3\n",
        STAN,
        STAN.replace("# Adaptation terminated\n", ""),
        STAN[STAN.index("lp__") :],
        STAN.replace("-6.9,0.77,1.25,0.3\n", "") + STAN.replace("-6.8,0.77,0.5,2\n", ""),
        "# method = variational\nlp__,beta,gamma\n# eta = 1\n0,9,9\n0,0.5,2\n0,1.25,0.3\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_people_save_them(saved, text, encoding):
    got = read_columns(saved(text, encoding), KNOWN)
    assert {name: list(x) for name, x in got.items()} == {"beta": [0.5, 1.25], "gamma": [2, 0.3]}


def test_one_column_with_decimal_commas(saved):
    assert list(read_columns(saved("beta\n0,5\n1,25\n"), KNOWN)["beta"]) == [0.5, 1.25]


def test_parquet_with_an_ignored_column(tmp_path):
    pd.DataFrame({"beta": [1, 2], "chain": ["a", "b"]}, index=[5, 9]).to_parquet(
        tmp_path / "t.parquet"
    )
    assert list(read_columns(tmp_path / "t.parquet", KNOWN, ["chain"])["beta"]) == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beta,gamma\n0.5,\n1,2\n", "t.csv:2: the cell in column gamma is empty"),
        ("beta,gamma\n0.5,NA\n", "is 'NA'"),
        ("beta,gamma\n#DIV/0!,2\n1,2\n", "is '#DIV/0!'"),
        ("beta,gama\n1,2\n", "did you mean 'gamma'?"),
        ("beta,beta\n1,2\n", "2 columns 'beta'"),
        ("beta,gamma\n0,5,2\n", "has 3 cells"),
        ("beta;gamma\n1.000;2\n", "a decimal or a number of thousands"),
        ("beta;gamma\n1.5;2,5\n", "another decimal mark"),
        ("1,2\n3,4\n", "no header"),
        ("beta,gamma\n1,inf\n", "is 'inf'"),
        ("beta,gamma\n1,1e999\n", "overflows"),
        ("beta,gamma\n1,2\n0.4", "t.csv:3: this row has 1 cells"),
        ("beta,gamma,weight\n1,2,3\n", "'weight' is not a parameter"),
        ("beta,gamma\n", "no rows"),
        ("beta,gamma\n1/7,1/3\n1,2\n3,4\n", "is '1/7'"),
        ("beta,gamma\nTBD,TBD\n1,2\n3,4\n", "is 'TBD'"),
        (",beta\n1,2\n2,4\nMean,3\n", "'Mean' is no set"),
        ('beta\n1\n""\n3\n', "t.csv:3: the cell in column beta is empty"),
        (STAN[: STAN.index("# Adapt")], "only warm-up"),
        ("beta,tune\n", "no rows of numbers"),
    ],
)
def test_doubtful_tables_are_refused(saved, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_columns(saved(text), KNOWN)


ARVIZ = [
    "",
    "chain",
    "draw",
    "('sample_stats', 'lp')",
    "('warmup_posterior', 'gamma')",
    "('posterior', 'beta[0]', 0)",
    "('posterior', 'beta[1]', np.int64(1))",
    "('posterior', 'C[0,1]', 0, 1)",
    "('posterior', 'C[1,0]', 1, 0)",
    "('posterior', 'gamma')",
]
BY_COORDINATES = [
    "('beta[1]', 'young')",
    "('beta[0]', 'old')",
    "('C', 'young', 'old')",
    "('C', 'old', 'young')",
    "gamma",
]


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("lp__,beta.1,beta.2,C.1.2,C.2.1,gamma", "-7,"),
        ('lp__,chain__,draw__,beta[1],beta[2],"C[1,2]","C[2,1]",gamma', "-7,1,{},"),
        ('"",".chain",".draw","beta[1]","beta[2]","C[1,2]","C[2,1]","gamma"', '"{0}",1,{0},'),
        ("...1,deviance,beta.1.,beta.2.,C.1.2.,C.2.1.,gamma", "{},3,"),
        ("beta[1],beta[2],C[1,2],C[2,1],gamma", ""),
        ('chain,draw,beta[0],beta[1],"C[0, 1]","C[1, 0]",gamma', "0,{},"),
        (",gamma_log__,beta__0,beta__1,C__0_1,C__1_0,gamma", "{},-1,"),
        ('beta[Young],beta[old],"C[young, old]","C[old, young]",gamma', ""),
        (",".join(f'"{x}"' for x in ARVIZ), "{0},0,{0},-7,9,"),
        (",".join(f'"{x}"' for x in BY_COORDINATES), ""),
    ],
)
def test_elements_by_each_tools_counting(header, first):
    found, (remark,) = sets(with_draws(header, first))
    check_draws(found)
    assert "as beta_young" in remark
    assert "C_young_young, C_old_old keep the model's values" in remark


def test_one_element_needs_its_tool_to_be_known():
    model = MODEL | {"strata": {"age": 3}}
    assert sets("lp__,beta[1]\n0,0.5", model)[0] == {"beta_1": [0.5]}
    assert sets("chain,draw,beta[1]\n0,0,0.5", model)[0] == {"beta_2": [0.5]}
    with pytest.raises(InputError, match="from 0 or from 1"):
        sets("beta[1]\n0.5", model)
    with pytest.raises(InputError, match="t.csv:1: beta has the elements 1, 2, 3, 4"):
        sets("beta.1,beta.2,beta.3,beta.4\n1,2,3,4", model)


def test_ages_as_coordinates_and_numbered_names():
    model = MODEL | {"strata": {"age": ["0_4", "5_up"]}}
    assert sets('beta[5+],"beta[[0,5)]"\n2,1', model)[0] == {"beta_5_up": [2], "beta_0_4": [1]}
    model = {"parameters": {"beta1": 1, "beta2": 1, "gamma": 1}}
    assert sets("beta[0],beta[1]\n1,2", model)[0] == {"beta1": [1], "beta2": [2]}


@pytest.mark.parametrize("coordinates", [{}, {"age": ["old", "young"]}])
def test_what_xarray_saves(coordinates):
    xarray = pytest.importorskip("xarray")
    beta, gamma = np.arange(12.0).reshape(2, 3, 2), np.arange(6.0).reshape(2, 3) / 7
    variables = {"beta": (("chain", "draw", "age"), beta), "gamma": (("chain", "draw"), gamma)}
    posterior = xarray.Dataset(variables, {"chain": [0, 1], "draw": [0, 1, 2], **coordinates})
    posterior.to_netcdf("t.nc", group="posterior", engine="h5netcdf")
    (9 + posterior).to_netcdf("t.nc", "a", group="warmup_posterior", engine="h5netcdf")
    posterior.to_dataframe().to_csv("t.csv")
    posterior.to_dataframe().to_parquet("t.parquet")
    columns = (beta[..., ::-1] if coordinates else beta).reshape(6, 2).T.tolist()
    expected = dict(zip(NAMES[:2], columns, strict=True)) | {"gamma": gamma.ravel().tolist()}
    for file in ("t.nc", "t.csv", "t.parquet"):
        assert sets(file=file)[0] == expected


@pytest.mark.parametrize(
    "text",
    [
        "Iteration,Chain,Parameter,value\n"
        "1,1,beta[1],1\n2,1,beta[1],2\n1,1,beta[2],3\n2,1,beta[2],4",
        "i,.chain,.draw,.variable,.value\n1,1,1,beta,1\n1,1,2,beta,2\n2,1,1,beta,3\n2,1,2,beta,4",
        "age,beta,.chain,.draw\nold,3,1,1\nold,4,1,2\nyoung,1,1,1\nyoung,2,1,2",
    ],
)
def test_long_draws_of_r(text):
    assert sets(text)[0] == {"beta_young": [1, 2], "beta_old": [3, 4]}


def test_several_chains_are_one_table_and_one_remark():
    for chain in (1, 2, 10):
        text = STAN.replace("0.5,2", f"0.5,{chain}").replace("beta", "X")
        Path(f"fit-{chain}.csv.gz").write_bytes(gzip.compress(text.encode()))
    found, (remark,) = sets(file="fit-*.csv.gz")
    assert found["gamma"] == [1, 0.3, 2, 0.3, 10, 0.3]
    assert "6 rows of X, gamma; left out 6 rows of warm-up and the columns lp__, step" in remark
    Path("other.csv").write_text("gamma,X\n7,8\n")
    assert sets(file=["fit-1.csv.gz", "other.csv"])[0]["gamma"] == [1, 0.3, 7]
    with pytest.raises(InputError, match="only one of this file and fit-1.csv.gz gives X"):
        sets("gamma\n1", file=["fit-1.csv.gz", "t.csv"])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (["gamma"], {"gamma": [4]}),
        ({"X": "g", "gamma": "gamma"}, {"X": [3], "gamma": [4]}),
        ({"g": "X"}, {"X": [3]}),
        ({"beta[age]": "b"}, {"beta_young": [1], "beta_old": [2]}),
        ({"beta[old]": "b.1", "gamma": "b.2"}, {"beta_old": [1], "gamma": [2]}),
        ({"beta": "g"}, {"beta_young": [3], "beta_old": [3]}),
    ],
)
def test_columns_pick_and_rename(columns, expected):
    found, (remark,) = sets("b.1,b.2,g,gamma,note\n1,2,3,4,5", columns=columns)
    assert found == expected and "note" in remark.partition("left out")[2]


def test_all_unknown_columns_are_named_at_once_and_each_hint_works():
    text = "lp__,gama,X,y.1.1,y.2.1,sigma\n0,1,2,3,4,5\n0,1,2,3,4,5"
    with pytest.raises(InputError, match=re.escape("gama, y (2 columns), sigma")) as caught:
        sets(text)
    renaming, skipping = re.findall(r"columns = {.*}|ignore = \[.*?\]", caught.value.fix)
    assert sets(text, **tomllib.loads(renaming))[0] == {"gamma": [1, 1], "X": [2, 2]}
    assert sets(text, **tomllib.loads(skipping))[0] == {"X": [2, 2]}


@pytest.mark.parametrize("first", [0, 1])
def test_the_hint_for_numbered_columns_keeps_their_order(first):
    text = f"beta_{first + 1},beta_{first}\n2,1"
    with pytest.raises(InputError) as caught:
        sets(text)
    hint = tomllib.loads(re.search("columns = {.*}", caught.value.fix)[0])
    assert sets(text, **hint)[0] == {"beta_young": [1], "beta_old": [2]}


def test_dimensions_go_by_their_names():
    xarray = pytest.importorskip("xarray")
    strata = {"age": ["young", "old"], "sex": ["f", "m"]}
    model = {"strata": strata, "parameters": {"K[age, sex]": 1, "C[age, age]": 1, "gamma": 1}}
    values, ends = np.arange(8.0).reshape(1, 2, 2, 2), ["age_to", "age_from"]
    turned = xarray.Dataset({"K": (("chain", "draw", "sex", "age"), values)})
    turned.to_netcdf("t.nc", engine="h5netcdf")
    assert sets(None, model, file="t.nc")[0]["K_young_m"] == [2, 6]
    labels = dict.fromkeys(ends, strata["age"])
    xarray.Dataset({"C": (("chain", "draw", *ends), values)}, labels).to_dataframe().to_csv("t.csv")
    assert sets(None, model)[0]["C_young_old"] == [2, 6]


def test_a_chain_that_is_cut_off():
    text = STAN.replace("num_samples = 2", "num_samples = 1000").replace("beta", "X")
    assert "2 of its 500 draws" in sets(text)[1][1]


def test_row_numbers_that_have_a_name_of_the_model():
    (remark,) = sets('"X","gamma"\n1,0.41\n2,0.42')[1]
    assert "X counts the rows" in remark
    assert sets(ignore=["X"]) == ({"gamma": [0.41, 0.42]}, [])
    assert sets("X,gamma\n7,0.41\n2,0.42")[1] == []


def test_warm_up_that_nothing_marks_is_suspected():
    steps = [*np.geomspace(0.01, 1, 100), *[0.5] * 100]
    text = pd.DataFrame({"stepsize__": steps, "gamma": 1.0}).to_csv(index=False)
    assert "may hold warm-up" in sets(text)[1][1]


def test_a_workbook():
    pytest.importorskip("openpyxl")
    frame = pd.DataFrame(DRAWS, columns=NAMES)
    with pd.ExcelWriter("t.xlsx") as book:
        frame.describe().to_excel(book, sheet_name="summary")
        frame.to_excel(book, sheet_name="draws", startrow=2, startcol=1)
    check_draws(sets(file="t.xlsx", sheet="draws")[0])


def test_stored_results_need_neither_the_files_nor_their_names():
    study = table("b.1,b.2,g\n1,2,3\n4,5,6", columns={"beta": "b", "gamma": "g"})
    run(study | {"analysis": {"methods": []}}, "out")
    Path("t.csv").unlink()
    assert main(["analyze", "out", "--quiet", "--no-report"]) == 0
    assert Results.open("out").runs()[["beta_old", "y"]].to_numpy().tolist() == [[2, 3], [5, 6]]


@pytest.mark.parametrize("marks", [",.", ";,", "\t,"])
def test_many_pieces_keep_every_digit_and_the_line_of_a_fault(marks, monkeypatch):
    monkeypatch.setattr(files, "_PIECE", 5000)
    frame = pd.DataFrame(np.random.default_rng(1).lognormal(0, 5, (2000, 2)), columns=KNOWN)
    lines = frame.to_csv(sep=marks[0], decimal=marks[1]).splitlines()
    lines.insert(700, "# a comment")
    Path("t.csv").write_text("\n".join(lines))
    found = pd.DataFrame(read_columns(Path("t.csv"), KNOWN))
    pd.testing.assert_frame_equal(found, frame, check_exact=True)
    lines[1500] += "x"
    Path("t.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="t.csv:1501: the cell in column gamma"):
        read_columns(Path("t.csv"), KNOWN)


@pytest.mark.parametrize(
    "row", ["100,500,size", "100,500,1", "1,000,5000", "1,500,2000", "100,1,500"]
)
def test_hundreds_in_a_salib_file(row):
    Path("p.txt").write_text(f"gamma,{row}")
    study = table() | {"vary": "p.txt", "design": {"method": "lhs", "n": 8}}
    if row.startswith("100,500"):
        assert Study.from_dict(study).table["vary"]["gamma"]["uniform"] == [100, 500]
    else:
        with pytest.raises(InputError, match="p.txt:1"):
            Study.from_dict(study)
