"""The adaptive method beside heyoka at three errors, and what elasticities cost. One core."""

from functools import partial

from benchmarks import peers
from benchmarks.precision import TARGETS, rates_in_turns
from benchmarks.problems import BISWAS, SEASONAL, SHAH, Problem, seirs_by_age
from benchmarks.timing import one_core, seconds, show


def beside_heyoka(problem: Problem, count: int, target: str) -> None:
    frame = problem.sets(count)
    sets = frame.to_numpy()
    reference = peers.reference(problem, sets)
    solvers = (
        lambda tolerance: problem.solve(frame, tolerance=tolerance),
        partial(peers.heyoka_best_width(problem), sets),
    )
    for error, rates in zip(TARGETS, rates_in_turns(solvers, reference, TARGETS), strict=True):
        figures = f"{rates[0]:,.0f}  {rates[1]:,.0f}  {rates[0] / rates[1]:.2f}x"
        label = f"{problem.name} at {error:g}: episweep, heyoka"
        show(label, figures, target if error == 1e-6 else "")


def elasticities() -> None:
    solve = partial(BISWAS.model.evaluate, BISWAS.sets(16384), t_end=100)
    value, slopes = seconds(
        partial(solve, {"y": "final(I)"}), partial(solve, {"e": "elasticity(final(I))"}), repeats=15
    )
    show("eight elasticities of Biswas's final(I), over the value", f"{slopes / value:.1f}x", "8x")


def main() -> None:
    with one_core():
        beside_heyoka(BISWAS, 16384, "3x")
        beside_heyoka(SHAH, 16384, "1.5x")
        beside_heyoka(SEASONAL, 16384, "1.5x")
        beside_heyoka(seirs_by_age(16), 4096, "1.5x")
        beside_heyoka(seirs_by_age(100), 96, "")
        elasticities()
