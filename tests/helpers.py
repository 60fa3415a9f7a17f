import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from sweep import Model, Study, StudyWarning

ROOT = Path(__file__).parent.parent
ISHIGAMI = {
    "parameters": {"x1": 0, "x2": 0, "x3": 0},
    "definitions": {"f": "sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1)"},
}
PI_RANGE = {"uniform": [-np.pi, np.pi]}


def model(states, parameters, equations, **rest):
    return Model.from_dict(
        {"states": states, "parameters": parameters, "equations": equations, **rest}
    )


def tight(rates, t_end, initial, method="DOP853", **options):
    options = {"rtol": 1e-12, "atol": 1e-30, "dense_output": True, **options}
    solution = solve_ivp(rates, (0, t_end), initial, method=method, **options)
    assert solution.success
    return solution


def central_elasticity(function, values, name, step=1e-5):
    up, down = (np.array(function({**values, name: values[name] * (1 + s)})) for s in (step, -step))
    return (up - down) / (step * (up + down))


def ishigami(design, **rest):
    vary = dict.fromkeys(ISHIGAMI["parameters"], PI_RANGE)
    return {
        "model": ISHIGAMI,
        "seed": 1,
        "vary": vary,
        "design": design,
        "outputs": {"y": "f"},
        **rest,
    }


def run(table, out, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        return Study.from_dict(table).run(out, **{"report": False, **options})


def pick(results, index, output="y", column="value", scenario="baseline"):
    rows = results.indices()
    rows = rows[(rows["index"] == index) & (rows.output == output) & (rows.scenario == scenario)]
    return rows.set_index("parameter")[column]


def command(*arguments):
    return [sys.executable, "-m", "sweep", *map(str, arguments)]


def sweep(*arguments, **options):
    return subprocess.run(
        command(*arguments), capture_output=True, text=True, timeout=240, **options
    )


def stored_bytes(folder):
    """Of the runs and the tables."""
    return {p.name: p.read_bytes() for p in [*folder.glob("runs/*"), *folder.glob("*.parquet")]}
