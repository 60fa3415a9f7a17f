"""The RK4 kernel, through `Model.evaluate`, against scalar numba and hand-written C."""

import ctypes
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numba
import numpy as np

from benchmarks import scalar
from benchmarks.problems import BISWAS, worst_error
from benchmarks.timing import seconds, show
from kernels.compile.target import processor

COUNT, STEPS, DT = 12288, 1000, 0.1
# Products, fused multiply-adds and divisions in a step, which share two pipes. Each of the four
# stages has 13 for the rates, and each of the four states takes 6 to combine the stages.
OPERATIONS = 4 * 13 + 4 * 6


def compiled_c(chains: int, folder: str, sets: np.ndarray) -> partial:
    library = f"{folder}/rk4-{chains}.so"
    flags = ["-O3", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC", f"-DCHAINS={chains}"]
    subprocess.run(["cc", *flags, "-o", library, Path(__file__).with_suffix(".c")], check=True)
    function, array = ctypes.CDLL(library).solve, np.ctypeslib.ndpointer(flags="C")
    function.argtypes = array, array, ctypes.c_long, ctypes.c_double, ctypes.c_long
    return partial(function, np.ascontiguousarray(sets.T), np.empty((4, COUNT)), COUNT, DT, STEPS)


def multiply_adds(folder: str) -> partial:
    """As fast as the processor can. A call says how many it did."""
    function = ctypes.CDLL(f"{folder}/rk4-1.so").multiply_add
    function.argtypes = ctypes.c_double, np.ctypeslib.ndpointer(), ctypes.c_long
    function.restype = ctypes.c_long
    return partial(function, 0.5, np.empty(10), 2 * 10**7)


def main() -> None:
    frame = BISWAS.sets(COUNT)
    sets = np.ascontiguousarray(frame)
    numba.set_num_threads(1)
    ours = partial(BISWAS.solve, frame, dt=DT)
    simple = partial(scalar.solve, sets, DT, STEPS)
    both = partial(
        BISWAS.model.evaluate,
        frame,
        BISWAS.finals | {"peak": "peak(I)", "cases": "integral(incidence)"},
        t_end=100,
        dt=DT,
    )
    with tempfile.TemporaryDirectory() as folder:
        by_hand = [compiled_c(chains, folder, sets) for chains in (1, 2, 3, 4, 6)]
        peak = multiply_adds(folder)
        *times, peak_time = seconds(ours, both, simple, *by_hand, peak, repeats=9)
    assert worst_error(ours(), simple()[:, :4]) < 1e-10
    assert all(worst_error(ours(), c.args[1].T) < 1e-10 for c in by_hand)
    finals, everything, numba_time, c_time = *times[:3], min(times[3:])
    show("AVX-512", "yes" if "+avx512f" in processor()[1] else "no")
    for label, time in {
        "episweep, final states": finals,
        "the processor's limit for those": peak_time / peak() * OPERATIONS * COUNT * STEPS,
        "C, final states": c_time,
        "episweep, with peak and cases": everything,
        "scalar numba, with peak and cases": numba_time,
    }.items():
        show(f"{label}: ns per step and set", f"{time / COUNT / STEPS * 1e9:.1f}")
    show("speed over scalar numba", f"{numba_time / everything:.1f}x", "10x with AVX-512")
    show("time over C", f"{finals / c_time:.2f}x", "1.25x")
