"""`python -m benchmarks [NAME ...]`. Run nothing else on the machine meanwhile."""

import argparse
import os
from importlib import import_module

# Every peer gets one thread, unless a benchmark says otherwise.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

NAMES = (
    "rk4",
    "study",
    "algebra",
    "thresholds",
    "fitting",
    "solvers",
    "taylor",
    "schemes",
    "stiff",
    "interventions",
    "scaling",
    "startup",
    "release",
    "analysis",
    "surrogate",
    "tables",
    "scale",
    "cluster",
    "report",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; default all")
if __name__ == "__main__":
    names = parser.parse_args().names or NAMES
    for name in set(names) - set(NAMES):
        parser.error(f"there is no benchmark '{name}'")
    for name in names:
        print(f"\n== {name}", flush=True)
        import_module(f"benchmarks.{name}").main()
