"""The coverage table of docs/methods.md. Exits with 1 if any index is held less than 90%."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor

from tests.coverage.cases import CASES
from tests.coverage.trial import coverage, trials

LEAST = 0.9


def _measure(name, number, seeds):
    trial = trials()[name]
    return coverage(trial, trial.cases[number], seeds)


def _cell(found):
    return f"{found.held.min():.1%} ±{found.half.max():.2g}".replace(".0%", "%")


def main():
    parser = ArgumentParser(prog="python -m tests.coverage.table", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="ROW", help="how rows start; default all")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--each", action="store_true", help="also show every single index")
    options = parser.parse_args()
    seeds, starts = range(options.first, options.first + options.seeds), tuple(options.names) or ""
    chosen = [trial for name, trial in trials().items() if name.startswith(starts)]
    columns, least = [case.name for case in CASES], 1.0
    print(f"| method | n | {' | '.join(columns)} |\n|---|---|{'---|' * len(columns)}")
    with ProcessPoolExecutor(options.workers) as pool:
        jobs = {
            (trial.name, case.name): pool.submit(_measure, trial.name, number, seeds)
            for trial in chosen
            for number, case in enumerate(trial.cases)
        }
        for trial in chosen:
            found = {case.name: jobs[trial.name, case.name].result() for case in trial.cases}
            cells = " | ".join(_cell(found[name]) if name in found else "" for name in columns)
            print(f"| {trial.name} | {trial.design['n']:,} | {cells} |", flush=True)
            least = min(least, *(each.held.min() for each in found.values()))
            for name in found if options.each else ():
                print(f"{trial.name}, {name}\n{found[name]}", file=sys.stderr)
    return int(least < LEAST)


if __name__ == "__main__":
    sys.exit(main())
