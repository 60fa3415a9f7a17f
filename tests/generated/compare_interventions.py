"""One generated model with interventions through the product, against the reference."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd

from sweep import Model
from tests.generated import interventions, piecewise

# Seeds take these in turn.
SOLVERS = ({"tolerance": 1e-10}, {"dt": 0.02}, {"method": "stiff", "tolerance": 1e-10})
# The relative errors from which a value and an elasticity are wrong.
TOLERANCES = {"value": 1e-6, "elasticity": 1e-5}
_ELASTIC = ("deaths", "midway", "I_top", "H_top", "cases", "strained", "alarmed", "closed")
_STEP = 2e-6


def _elasticities(m, values, middle, parameter):
    """NaN where the output is 0, or where its slopes on the two sides differ."""
    up, down = (
        pd.Series(piecewise.outputs(m, values | {parameter: values[parameter] * (1 + step)}))
        for step in (_STEP, -_STEP)
    )
    found = (up - down) / (2 * _STEP * middle)
    bend = (up + down - 2 * middle) / (_STEP * middle)
    found = found.where(bend.abs() < 1e-3 * (1 + found.abs()))
    return {f"{name}_by_{parameter}": found[name] for name in _ELASTIC if name in found}


def _expected(m, sets, differenced):
    rows = []
    for i, values in enumerate(sets.to_dict("records")):
        rows.append(piecewise.outputs(m, values))
        middle = pd.Series(rows[-1])
        for parameter in m.by if i < differenced else ():
            rows[-1] |= _elasticities(m, values, middle, parameter)
    return pd.DataFrame(rows)


def both_sides(seed, differenced):
    """The product's outputs, and the reference's with the elasticities of so many sets."""
    m = interventions.outbreak(seed)
    sets = interventions.parameter_sets(m)
    want = _expected(m, sets, differenced)
    texts = {name: f"{kind}({', '.join(map(str, x))})" for name, (kind, *x) in m.outputs.items()}
    texts |= {x: f"elasticity({x.replace('_by_', ', ')})" for x in want if "_by_" in x}
    solver = {"t_start": m.t_start, "t_end": m.t_start + interventions.DAYS}
    solver |= SOLVERS[seed % len(SOLVERS)]
    model = Model.from_dict(interventions.model_table(m))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "states went below zero")
        got, few = (model.evaluate(x, texts, **solver) for x in (sets, sets[::-3]))
    # A set's bits must not depend on its neighbours.
    pd.testing.assert_frame_equal(few, got[::-3], check_exact=True)
    return got, want


def compare(seed, differenced=3):
    """Counts of values by their class, a line for each faulty output, and the worst errors."""
    got, want = both_sides(seed, differenced)
    counts, faults, worst = Counter(), [], Counter()
    for name in want:
        kind = "elasticity" if "_by_" in name else "value"
        # An elasticity is a ratio already, and a state that has run out is 0.
        floor, rows = (1, slice(differenced)) if kind == "elasticity" else (1e-3, slice(None))
        ours, theirs = got[name][rows], want[name][rows]
        errors = (ours - theirs).abs() / (theirs.abs() + floor)
        never = ours.isna() & np.isinf(theirs) & got.deaths[rows].notna()
        close, known = (errors <= TOLERANCES[kind]) | never, theirs.notna()
        worst |= {kind: errors.fillna(0).max()}
        counts.update({"right": int(close.sum()), "no answer": int((~known).sum())})
        for fault, chosen in {"wrong": ours.notna(), "NaN": ours.isna()}.items():
            chosen &= known & ~close
            counts[fault] += int(chosen.sum())
            if chosen.any():
                i = chosen.idxmax()
                example = f"set {i}: {ours[i]:.9g} for {theirs[i]:.9g}, {got.status[i]}"
                faults.append(f"seed {seed}, {name}: {chosen.sum()} {fault}; {example}")
    return counts, faults, worst
