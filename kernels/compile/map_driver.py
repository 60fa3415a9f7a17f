"""The loop that applies a generated function to every set."""

from typing import Protocol

from kernels.simd.blocks import Block, block
from kernels.simd.tables import Call


class MapCode(Protocol):
    INPUTS: int
    RESULTS: int

    def compute(self, inputs: Block, results: Block) -> None: ...


def driver(code: MapCode, call: Call) -> None:
    inputs, results = block(code.INPUTS), block(code.RESULTS)
    for first in call.tiles():
        call.table.load(inputs, 0, first)
        code.compute(inputs, results)
        call.out.store(results, 0, first)
