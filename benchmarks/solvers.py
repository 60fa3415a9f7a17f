"""episweep beside heyoka, diffrax, libRoadRunner and scipy, on one core."""

from functools import partial
from pathlib import Path

from benchmarks import peers
from benchmarks.precision import TARGET, Curve, curve, rate_at_target
from benchmarks.problems import BISWAS, ROBERTSON, SEASONAL, SHAH, Problem
from benchmarks.timing import one_core, show

FIGURE = Path(__file__).parent.parent / "docs" / "images" / "work-precision.png"
# With the sets that each gets, on an ordinary and a stiff problem. Fewer sets can only lower a
# solver's worst error, so the slow ones lose nothing.
PEERS = {
    "heyoka": (peers.heyoka_best_width, 16384, 32),
    "diffrax": (peers.diffrax_vmap, 1024, 128),
    "libRoadRunner": (peers.roadrunner_cvode, 128, 128),
    "scipy": (peers.scipy_lsoda, 32, 32),
}
COLOURS = ("#0072B2", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#777777")


def measure(problem: Problem) -> dict[str, Curve]:
    frame = problem.sets(2048 if problem.stiff else 16384)
    sets = frame.to_numpy()
    reference, curves = peers.reference(problem, sets), {}
    for method in ("adaptive", "stiff"):
        few = frame[:2048] if method == "stiff" else frame
        solve = partial(problem.solve, few, method=method)
        curves[f"episweep {method}"] = curve(lambda x, f=solve: f(tolerance=x), len(few), reference)
    for name, (make, *counts) in PEERS.items():
        count = counts[problem.stiff]
        curves[name] = curve(partial(make(problem), sets[:count]), count, reference)
    return curves


def draw(results: dict[str, dict[str, Curve]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 6.5), layout="constrained")
    for axes, (title, curves) in zip(figure.subplots(2, 2).flat, results.items(), strict=True):
        for colour, (name, points) in zip(COLOURS, curves.items(), strict=True):
            axes.loglog(*zip(*points, strict=True), "o-", color=colour, label=name, markersize=3)
        axes.axvline(TARGET, color="0.8", zorder=0)
        axes.set(title=title, xlabel="worst error", ylabel="sets per second", xlim=(1e-3, 1e-9))
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
    figure.savefig(FIGURE, dpi=110)


def main() -> None:
    results = {}
    with one_core():
        for problem in (BISWAS, SHAH, SEASONAL, ROBERTSON):
            curves = results[problem.name] = measure(problem)
            rates = {name: rate_at_target(points) for name, points in curves.items()}
            ours = rates["episweep stiff" if problem.stiff else "episweep adaptive"]
            for name, rate in rates.items():
                show(
                    f"{problem.name}, {name}: sets/s at {TARGET:g}, ratio",
                    f"{rate:,.0f}  {ours / rate:.2f}x",
                )
    draw(results)
