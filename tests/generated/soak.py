"""`python -m tests.generated.soak FIRST COUNT [FAMILY]`: many generated models, on all cores."""

import argparse
import multiprocessing
import os
import sys
import tempfile
from collections import Counter
from importlib import import_module

MOST_NAN = 0.005
FAMILIES = {"epidemics": "compare", "interventions": "compare_interventions"}


def main(first, count, family="epidemics"):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    compare = import_module(f"tests.generated.{FAMILIES[family]}").compare

    totals, worst = Counter(), Counter()
    # A process keeps every kernel that it has compiled, so each does only a few models.
    with tempfile.TemporaryDirectory() as cache:
        os.environ["EPISWEEP_CACHE"] = cache
        with multiprocessing.get_context("spawn").Pool(maxtasksperchild=40) as pool:
            for counts, faults, *errors in pool.imap_unordered(
                compare, range(first, first + count)
            ):
                totals.update(counts)
                worst |= Counter(*errors)
                for line in faults:
                    print(line, flush=True)
    share = totals["NaN"] / (totals.total() - totals["no answer"])
    print(f"{count} models from seed {first}: {dict(totals)}; {share:.3%} NaN")
    for kind, error in worst.items():
        print(f"worst error of any {kind}: {error:.1e}")
    return bool(totals["wrong"] or share >= MOST_NAN)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.generated.soak")
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("family", nargs="?", choices=FAMILIES, default="epidemics")
    sys.exit(main(**vars(parser.parse_args())))
