"""The spectral radius of a matrix with no negative entry, by power iteration on lanes."""

import math
from typing import Any

from kernels.simd.blocks import block, fill, load, matrix, store
from kernels.simd.lanes import Block, Lanes, called, larger, merged, select, smaller, some, spread
from kernels.symbolic.numeric import Floats

_ITERATIONS = 400
_AGREEMENT = 1e-13


def driver(module: Any) -> Any:
    """Rows out: the radius, the right vector, and the left one scaled to a product of 1.

    The radius is NaN where the iteration has not proved it.
    """
    LANES, SIZE = module.LANES, module.SIZE

    @called
    def iterate(k: Block, x: Block) -> Lanes:
        image = block(LANES, SIZE)
        fill(x, 1.0)
        radius = spread(math.nan, LANES)
        for _ in range(_ITERATIONS):
            # For any positive x the radius lies between the least and the greatest (Kx)/x.
            low, high = spread(math.inf, LANES), spread(0.0, LANES)
            for i in range(SIZE):
                value = spread(0.0, LANES)
                for j in range(SIZE):
                    value = value + k[i][j] * x[j]
                image[i] = value
                low, high = smaller(value / x[i], low), larger(value / x[i], high)
            proved = (radius != radius) & (high - low <= _AGREEMENT * low)
            radius = select(proved, 0.5 * (low + high), radius)
            if not some(radius != radius):
                break
            for i in range(SIZE):
                # Keeping part of x damps the rotation of a cyclic matrix, and keeps x positive.
                x[i] = select(radius != radius, 0.8 * image[i] / high + 0.2 * x[i], x[i])
        return radius

    @merged
    def run(table: Floats, out: Floats, count: int, settings: Floats) -> None:
        k = matrix(LANES, SIZE, SIZE)
        radius, right, left = block(LANES, 1), block(LANES, SIZE), block(LANES, SIZE)
        for first in range(0, count, LANES):
            load(k, table, 0, first)
            radius[0] = iterate(k, right)
            if settings[0]:
                for i in range(SIZE):
                    for j in range(i):
                        k[i][j], k[j][i] = k[j][i], k[i][j]
                radius[0] = select(iterate(k, left) >= 0.0, radius[0], math.nan)
                product = spread(0.0, LANES)
                for i in range(SIZE):
                    product = product + left[i] * right[i]
                for i in range(SIZE):
                    left[i] = left[i] / product
                store(right, out, 1, first)
                store(left, out, 1 + SIZE, first)
            store(radius, out, 0, first)

    return run
