"""The kernel language's branches, loops and routines, against the same in plain Python."""

from types import SimpleNamespace

import numpy as np
import pytest

from kernels.compile.kernel import new_table, table_of
from kernels.compile.native import jit, native
from kernels.simd.blocks import block
from kernels.simd.flow import Variable, as_long_as, each, loop, when
from kernels.simd.lanes import floor, select, some
from kernels.simd.routines import called
from kernels.simd.values import Lanes, Mask, spread


def run(function, values):
    def driver(code, call):
        x = block(1)
        for first in call.tiles():
            call.table.load(x, 0, first)
            x[0] = function(x[0])
            call.out.store(x, 0, first)

    body, out = native(driver, SimpleNamespace(LANES=4)), new_table(1, len(values))
    kernel = jit(lambda table, out, count, settings: body(table, out, count, settings), False)
    kernel(table_of([values], len(values)), out, len(values), np.empty(0))
    return out[0, : len(values)]


def test_lanes_that_need_different_numbers_of_passes():
    @called
    def collatz(n: Lanes, factor: float) -> tuple[Lanes, Mask]:
        return select(floor(n / 2) == n / 2, n / 2, factor * n + 1), n > 1

    def steps(start):
        n, count = Variable(start), Variable(spread(0.0))
        for _ in as_long_as(lambda: some(n.value > 1)):
            following, live = collatz(n.value, 3.0)
            n.value = select(live, following, n.value)
            count.value += select(live, 1.0, 0.0)
        return count.value

    assert run(steps, [1, 2, 3, 6, 7, 9, 27]).tolist() == [0, 1, 7, 8, 16, 19, 111]


@pytest.mark.parametrize("size", [0, 3, 40])
def test_loops_up_and_down_whether_written_out_or_not(size):
    def weighted(x):
        powers, total = block(size), Variable(spread(0.0))
        for i in each(size):
            powers[i] = x * i
        for i in loop(size - 1, -1, -1):
            with when(i % 2 == 0):
                total.value = total.value / 2 + powers[i]
        return total.value

    x = np.arange(5.0)
    expected = sum(x * i / 2 ** (i // 2) for i in range(0, size, 2))
    np.testing.assert_allclose(run(weighted, x), expected, rtol=1e-14)


def test_python_flow_on_a_kernels_value_is_refused():
    def carried(x):
        for _ in loop(0, 3):
            x = x * x
        return x

    with pytest.raises(TypeError, match="must be a Variable"):
        run(carried, [2.0])
    with pytest.raises(TypeError, match="use when"):
        run(lambda x: x if x > 0 else -x, [2.0])
