"""How a design is cut into chunks.

The cuts depend on neither n nor the number of workers. Chunks start small and double, so a small
study still runs in parallel and every power of two is a cut.
"""

from sweep.plan.plan import Plan

_FEWEST_ROWS, _FEWEST_BLOCKS = 512, 16
_MOST_ROWS, _MOST_VALUES = 2**17, 2**22


def _power_of_two_below(number: int) -> int:
    return 1 << max(number, 1).bit_length() - 1


def chunk_rows(plan: Plan, blocks: int) -> list[range]:
    """The rows of each chunk of the first `blocks` blocks."""
    design = plan.design
    width = len(design.names) + sum(max(length, 1) for length in plan.evaluator.lengths.values())
    rows = min(_MOST_ROWS, _MOST_VALUES // (width * len(plan.scenarios)))
    largest = _power_of_two_below(rows // design.block)
    smallest = max(_FEWEST_BLOCKS, _power_of_two_below(_FEWEST_ROWS // design.block))
    chunks, start = [], 0
    while start < blocks:
        size = min(largest, max(smallest, _power_of_two_below(start) // 2))
        stop = min(blocks, start + size)
        chunks.append(range(start * design.block, stop * design.block))
        start = stop
    return chunks
