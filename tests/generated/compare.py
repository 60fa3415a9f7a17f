"""One generated model through the product, against the reference."""

import os
import warnings
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from sweep import InputError, Model
from tests.generated import models, reference

# Each output, and the relative error from which it is wrong. Trajectories are solved at 1e-6.
OUTPUTS = {
    "R0": ("R0", 1e-8),
    "S_rest": ("equilibrium(S)", 1e-6),
    "I_rest": ("equilibrium(I)", 1e-6),
    "decay": ("spectral_abscissa()", 1e-6),
    "S_end": ("final(S)", 1e-4),
    "I_end": ("final(I)", 1e-4),
    "top": ("peak(I)", 1e-4),
    "early": (f"at(I, {reference.T_EARLY})", 1e-4),
    "cases": ("integral(new)", 1e-4),
    "R0_by_gamma": ("elasticity(R0, gamma)", 1e-4),
    "S_by_beta": ("elasticity(S_end, beta)", 1e-4),
    "rest_by_gamma": ("elasticity(S_rest, gamma)", 1e-4),
}


def _expected(seed, m, sets):
    """Kept in the folder SOAK_REFERENCES, if that is set, for as long as their code is the same."""
    code = b"".join(Path(module.__file__).read_bytes() for module in (models, reference))
    folder = os.environ.get("SOAK_REFERENCES")
    file = Path(folder or "", f"{seed}-{zlib.crc32(code)}.parquet")
    if folder and file.exists():
        return pd.read_parquet(file)
    rows = [reference.outputs(m, values) for values in sets.to_dict("records")]
    found = pd.DataFrame(rows, columns=list(OUTPUTS))
    if folder:
        found.to_parquet(file)
    return found


def both_sides(seed):
    """The model, the product's outputs and the reference's."""
    m = models.epidemic(seed)
    table, sets = models.model_table(m), models.parameter_sets(m)
    table["definitions"] = {"new": " + ".join(flow.text for flow in m.flows if flow.infects)}
    texts = {name: text for name, (text, _) in OUTPUTS.items()}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            got = Model.from_dict(table).evaluate(sets, texts, t_end=reference.T_END)
    except InputError as error:
        got = pd.DataFrame(np.nan, sets.index, list(texts)).assign(status=f"refused: {error}")
    return m, got, _expected(seed, m, sets)


def compare(seed):
    """Counts of values by their class, and a line for each output that has a fault."""
    m, got, want = both_sides(seed)
    counts, faults = Counter(), []
    for name, (_, tolerance) in OUTPUTS.items():
        # An elasticity is a ratio already. Below 1e-45 of the population the reference is noise.
        floor = 1 if "_by_" in name else 1e-45 * m.parameters["N0"] * (name == "I_end")
        known, given = want[name].notna(), got[name].notna()
        close = (got[name] - want[name]).abs() <= tolerance * (want[name].abs() + floor)
        classes = {"wrong": known & given & ~close, "NaN": known & ~given}
        counts.update({"right": int(close.sum()), "no answer": int((~known).sum())})
        for kind, rows in classes.items():
            counts[kind] += int(rows.sum())
            if rows.any():
                i = rows.idxmax()
                example = f"set {i}: {got[name][i]:.9g} for {want[name][i]:.9g}, {got.status[i]}"
                faults.append(f"seed {seed}, {name}: {rows.sum()} {kind}; {example}")
    return counts, faults
