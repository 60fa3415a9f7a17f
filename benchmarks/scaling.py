"""What forcing, decay to nothing, a second core and more sets cost."""

from dataclasses import replace
from functools import partial

from benchmarks.problems import BISWAS, SEASONAL, seirs
from benchmarks.timing import seconds, show


def ratio(label: str, first: partial, second: partial, target: str) -> None:
    a, b = seconds(first, second, repeats=7)
    show(label, f"{a / b:.2f}x", target)


def main() -> None:
    frame, steady = SEASONAL.sets(8192), replace(SEASONAL, model=seirs("0"))
    for name, solver in {"rk4": {"dt": 1}, "adaptive": {}}.items():
        forced, unforced = (partial(x.solve, frame, **solver) for x in (SEASONAL, steady))
        ratio(f"time with seasonal forcing over without, {name}", forced, unforced, "2x")

    # With so small a beta, three compartments pass below 1e-308 early in the run.
    frame = BISWAS.sets(1024)
    dying, endemic = (
        partial(BISWAS.solve, frame.assign(beta=x), t_end=20_000, dt=1) for x in (1e-3, 0.2)
    )
    assert dying()["I_end"].max() < 1e-300
    ratio("time per step with decay to nothing over without, rk4", dying, endemic, "1x")

    frame = BISWAS.sets(1_310_720)
    few = frame[:131_072]
    for name, solver in {"rk4": {"dt": 0.25}, "adaptive": {}}.items():
        one, two = (partial(BISWAS.solve, few, threads=n, **solver) for n in (1, 2))
        ratio(f"speed of two threads over one, {name}", one, two, "1.8x")
    ratio(
        "time for ten times the sets",
        partial(BISWAS.solve, frame),
        partial(BISWAS.solve, few),
        "11x",
    )
