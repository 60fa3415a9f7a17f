"""First compiles, a small study with a warm cache, and `sweep --help`."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import command, show
from sweep.plan.bundled import find_study

_FIRST_CALL = """
import sys
from sweep import Model
_, model, method = sys.argv
Model.load(model).evaluate(t_end=100, method=method, dt=0.1 if method == "rk4" else None)
"""


def age_structured_seir(groups: int) -> str:
    """With a full contact matrix, and so 4*groups states."""
    contacts, ages = np.random.default_rng(0).uniform(0.1, 1, (groups, groups)), range(groups)
    lines = ["[parameters]", "beta = 0.04", "sigma = 0.3", "gamma = 0.2"]
    lines += [f"C{a}_{b} = {contacts[a, b]}" for a in ages for b in ages]
    lines += [
        "[states]",
        *(f"S{a} = 1e5\nE{a} = 0\nI{a} = 10\nR{a} = 0" for a in ages),
        "[definitions]",
    ]
    for a in ages:
        force = " + ".join(f"C{a}_{b}*share{b}" for b in ages)
        lines += [
            f'share{a} = "I{a}/(S{a} + E{a} + I{a} + R{a})"',
            f'new{a} = "beta*S{a}*({force})"',
        ]
    lines.append("[equations]")
    for a in ages:
        lines += [f'S{a} = "-new{a}"', f'E{a} = "new{a} - sigma*E{a}"']
        lines += [f'I{a} = "sigma*E{a} - gamma*I{a}"', f'R{a} = "gamma*I{a}"']
    return "\n".join(lines)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "large.toml").write_text(age_structured_seir(25))
        for label, model, target in (
            ("Biswas", "biswas", "10 s"),
            ("100 states", folder / "large.toml", "60 s"),
        ):
            for method in ("rk4", "adaptive", "stiff"):
                cache = tempfile.mkdtemp(dir=folder)
                time, _ = command("-c", _FIRST_CALL, model, method, EPISWEEP_CACHE=cache)
                show(f"first call with an empty cache, {label}, {method}", f"{time:.1f} s", target)

        (folder / "small.toml").write_text(
            find_study("sobol_biswas").read_text().replace("262144", "256")
        )
        run = (
            "-m",
            "sweep.run",
            folder / "small.toml",
            "--out",
            folder / "out",
            "--fresh",
            "--quiet",
        )
        cache = tempfile.mkdtemp(dir=folder)
        first, *warm = (command(*run, EPISWEEP_CACHE=cache)[0] for _ in range(4))
        show("small study with its audit, empty cache", f"{first:.1f} s")
        show("small study, warm cache", f"{min(warm):.1f} s", "4 s")
        bare = min(command(*run, "--no-report", EPISWEEP_CACHE=cache)[0] for _ in range(3))
        show("the same without the report", f"{bare:.1f} s")
    show(
        "sweep --help",
        f"{min(command('-m', 'sweep', '--help')[0] for _ in range(5)):.2f} s",
        "0.3 s",
    )
