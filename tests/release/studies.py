"""The studies behind `folders/`. With the released commit installed, running this writes them."""

import json
import os
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

from sweep import RunError, Study

FOLDERS = Path(__file__).with_name("folders")
MODEL = {
    "name": "decay",
    "states": {"x": 2},
    "parameters": {"k": 0.5, "c": 1},
    "equations": {"x": "-k*x"},
}
OUTPUTS = {
    "y": "c*final(x)",
    "x_t": "series(x, 3)",
    "e": "elasticity(y, k)",
    "root": "sqrt(c - 0.51)",
}
DRAWS = "k,c,lp\n" + "".join(f"{0.2 + i / 40},{1.5 - (7 * i % 20) / 25},0\n" for i in range(20))


def study(design, **rest):
    return {
        "model": MODEL,
        "seed": 3,
        "vary": {"k": {"uniform": [0.2, 0.8]}, "c": {"uniform": [0.5, 1.5]}},
        "design": design,
        "solver": {"t_end": 2},
        "outputs": OUTPUTS,
        "analysis": {"max_failed": 1},
        **rest,
    }


FASTER = {"faster": {"k": "1.5*k"}}
STUDIES = {
    "point": study({"method": "point"}, vary={}, scenarios=FASTER),
    "sobol": study(
        {"method": "sobol", "n": 32, "second_order": True},
        scenarios=FASTER,
        storage={"inputs": False},
    ),
    "lhs": study(
        {"method": "lhs", "n": 60, "correlations": [["k", "c", 0.5]]},
        storage={"series": False},
        analysis={"methods": ["prcc", "pawn"], "where": "k < 0.7", "max_failed": 1},
    ),
    "morris": study({"method": "morris", "n": 10, "levels": 6}),
    "efast": study({"method": "efast", "n": 65}),
    "grid": study({"method": "grid"}, vary={"k": {"linspace": [0.2, 0.8, 4]}}),
    "table": study({"method": "table", "file": "draws.csv", "ignore": ["lp"]}, vary={}),
    "unfinished": study({"method": "sobol", "n": 160}, storage={"inputs": False, "series": False}),
}
# The release gave both a wrong R0, so it is what they hold that must last, and not their study.
SIR = {
    "states": {"S": 990, "I": 10, "R": "R_0"},
    "parameters": {"beta": 0.4, "g": 0.5, "rho": 0.3, "R_0": 0},
    "flows": {"S -> I": "beta*S*I/1000", "I -> R": "g*I", "R -> I": "rho*R", "R ->": "0.02*R"},
    "epidemic": {"infected": ["I"], "disease_free": {"S": 1000}},
}
SAMPLED = {"vary": {"beta": {"uniform": [0.2, 0.6]}}, "design": {"method": "lhs", "n": 20}}
MISTAKEN = {
    "relapse": SAMPLED | {"model": SIR, "outputs": {"R0": "R0", "e": "elasticity(R0)"}},
    "named_r0": SAMPLED
    | {"model": json.loads(json.dumps(SIR).replace("R_0", "R0")), "outputs": {"y": "R0 + beta"}},
}


def exact(runs):
    """Each single-number output, from the closed form."""
    k, c = runs.get("k", 0.5), runs.get("c", 1.0)
    if "scenario" in runs:
        k = k * np.where(runs.scenario == "faster", 1.5, 1)
    with np.errstate(invalid="ignore"):
        return {"y": 2 * c * np.exp(-2 * k), "e": -2 * k, "root": np.sqrt(c - 0.51)}


def write_unfinished():
    write_bytes = Path.write_bytes

    def until_the_second_part(path, data):
        if bytes(data[:4]) == b"PAR1" and any(FOLDERS.glob("unfinished/chunks/*.npz")):
            raise OSError("the disk is full")
        return write_bytes(path, data)

    with mock.patch.object(Path, "write_bytes", until_the_second_part):
        try:
            Study.from_dict(STUDIES["unfinished"]).run(FOLDERS / "unfinished", workers=1)
        except RunError:
            return


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    os.chdir(tempfile.mkdtemp())
    Path("draws.csv").write_text(DRAWS)
    for name in STUDIES.keys() - {"unfinished"}:
        Study.from_dict(STUDIES[name]).run(FOLDERS / name, report=name == "point")
    for name, table in MISTAKEN.items():
        Study.from_dict(table).run(FOLDERS / name, report=False)
    write_unfinished()
