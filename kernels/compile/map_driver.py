"""The loop that applies a generated function to every set."""

from typing import Any

from kernels.simd.blocks import block, load, store
from kernels.simd.lanes import merged
from kernels.symbolic.numeric import Floats


def driver(module: Any) -> Any:
    LANES, INPUTS, RESULTS, compute = module.LANES, module.INPUTS, module.RESULTS, module.compute

    @merged
    def run(table: Floats, out: Floats, count: int, settings: Floats) -> None:
        inputs, results = block(LANES, INPUTS), block(LANES, RESULTS)
        for first in range(0, count, LANES):
            load(inputs, table, 0, first)
            compute(inputs, results)
            store(results, out, 0, first)

    return run
