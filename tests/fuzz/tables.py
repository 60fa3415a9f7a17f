"""Coverage-guided fuzzing of the table readers. It needs atheris.

`python -m tests.fuzz.tables -max_total_time=600`. Only a result or a located error may come.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["kernels.text"]):
    from kernels.errors import InputError
    from kernels.text.tables import text_source
    from kernels.text.tables.body import Choice
    from kernels.text.tables.elements import Names
    from kernels.text.tables.matrices import read_matrix
    from kernels.text.tables.series import read_series
    from kernels.text.tables.sets import Wanted, read_sets

AGES, PAIR = ["0_4", "5_9", "10_up"], ["child", "adult"]
AXES = [[PAIR], [AGES], [["1"]], [PAIR] * 2, [AGES] * 2, [["1", "2", "3"]] * 2, [PAIR, AGES]]
KNOWN = ["gamma", "X", "beta_1", "beta_2", *(f"C_{i}_{j}" for i in "12" for j in "12")]
NAMES = Names(KNOWN, {"age": ["1", "2"]})
CHOICES = [Choice(), Choice(column="b"), Choice(where={"a": "1"}), Choice()]
WANTED = [Wanted(), Wanted(["y"]), Wanted(picks=[("b", "beta"), ("gamma", None)]), Wanted()]
SEEDS = [
    "day,a,b\n0,1,2\n1,1,3\n",
    "date;b\n01/02/2020;1,5\n13/02/2020;2\n",
    "chain,draw,age,beta,gamma\n0,0,1,2,3\n0,0,2,4,3\n",
    "Iteration,Parameter,value\n1,gamma,2\n1,beta[1],3\n",
    "\"('posterior', 'beta[0]', 0)\",C__0_1,tune\n1,2,False\n",
    'age,b\n"[0,5)","1,234.5"\n5-Sep,2\n10+,3\nTotal,6\n',
]
FOLDER = Path(tempfile.mkdtemp())


def read(kind, variant, file):
    if kind < len(AXES):
        values, _ = read_matrix(file, AXES[kind], "N", CHOICES[variant])
        assert values.shape == tuple(map(len, AXES[kind]))
        return values
    if kind == len(AXES):
        series = read_series(file, None, CHOICES[variant], "b", None)
        assert len(series.times) == len(series.values) > 1
        return series.values
    text_source._LARGE = 10 if kind % 2 else 2**16
    return np.array(list(read_sets([file], NAMES, WANTED[variant]).columns.values()))


def try_one(data):
    file = FOLDER / "t.csv"
    file.write_bytes(data[1:])
    try:
        values = read(*divmod(int.from_bytes(data[:1]) % 48, 4), file)
    except InputError as error:
        assert error.location and error.fix and str(error)
    else:
        assert np.size(values) and np.isfinite(values).all()


if __name__ == "__main__":
    warnings.simplefilter("ignore", UnicodeWarning)
    corpus, cases = FOLDER / "corpus", Path(__file__).parents[1] / "kernels/cases/tables"
    corpus.mkdir()
    texts = [*(x.read_bytes() for x in cases.glob("*.csv")), *map(str.encode, SEEDS)]
    for number, text in enumerate(texts):
        for kind in range(12):
            (corpus / f"{number}-{kind}").write_bytes(bytes([4 * kind]) + text)
    atheris.Setup([*sys.argv, "-max_len=400", "-timeout=10", str(corpus)], try_one)
    atheris.Fuzz()
