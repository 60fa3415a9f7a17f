import re

import numpy as np
import pandas as pd
import pytest

from kernels.text.tables import read_columns, read_matrix
from sweep import InputError

KNOWN = ["beta", "gamma"]
AXES = [["a", "b"], ["a", "b"]]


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
    ],
)
def test_doubtful_tables_are_refused(saved, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_columns(saved(text), KNOWN)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2\n3,4",
        "Contacts\n;a;b\na;1,5;2\nb;3;4",
        ",b,a\nb,4,3\na,2,1.5",
        "0,1\n1.5,2\n3,4",
        '"V1" "V2"\n"1" 1.5 2\n"2" 3 4',
    ],
)
def test_matrices(saved, text):
    np.testing.assert_array_equal(read_matrix(saved(text), AXES), [[1.5, 2], [3, 4]])


@pytest.mark.parametrize(
    "text", ["5,6,7\n1,2,3\n4,5,6", "1,2", "5,6\n1,2\n3,4", "1,2\n3,", ",b,c\nb,1,2\nc,3,4"]
)
def test_a_matrix_that_does_not_fit_is_refused(saved, text):
    with pytest.raises(InputError, match="t.csv:"):
        read_matrix(saved(text), AXES)
