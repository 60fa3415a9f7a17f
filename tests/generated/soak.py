"""`python -m tests.generated.soak FIRST COUNT`: many generated models, on all cores."""

import multiprocessing
import os
import sys
import tempfile
from collections import Counter

MOST_NAN = 0.005


def main(first, count):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from tests.generated.compare import compare

    totals = Counter()
    # A process keeps every kernel that it has compiled, so each does only a few models.
    with tempfile.TemporaryDirectory() as cache:
        os.environ["EPISWEEP_CACHE"] = cache
        with multiprocessing.get_context("spawn").Pool(maxtasksperchild=40) as pool:
            for counts, faults in pool.imap_unordered(compare, range(first, first + count)):
                totals.update(counts)
                for line in faults:
                    print(line, flush=True)
    share = totals["NaN"] / (totals.total() - totals["no answer"])
    print(f"{count} models from seed {first}: {dict(totals)}; {share:.3%} NaN")
    return bool(totals["wrong"] or share >= MOST_NAN)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
