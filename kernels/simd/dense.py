"""A dense linear system in each lane."""

from kernels.simd.lanes import Block, called, select, some

# Rows are exchanged only for a pivot this much better, so that most lanes never need it.
_BETTER = 8.0


@called
def factorise(lu: Block) -> None:
    """Eliminate in place, with pairwise pivoting.

    `lu` has n rows of 2n: the matrix, and beside it room to record the exchanges.
    """
    size = len(lu)
    for k in range(size):
        top = lu[k]
        for i in range(k + 1, size):
            row = lu[i]
            exchange = abs(row[k]) > _BETTER * abs(top[k])
            row[size + k] = select(exchange, 1.0, 0.0)
            if some(exchange):
                for j in range(k, size):
                    top[j], row[j] = (
                        select(exchange, row[j], top[j]),
                        select(exchange, top[j], row[j]),
                    )
            needed = row[k] != 0.0
            if some(needed):
                factor = select(needed, row[k] / top[k], 0.0)
                row[k] = factor
                for j in range(k + 1, size):
                    row[j] = row[j] - factor * top[j]
        top[k] = 1.0 / top[k]


@called
def back_substitute(lu: Block, x: Block) -> None:
    """Replace the right-hand side `x` by the solution."""
    size = len(lu)
    for k in range(size):
        top = x[k]
        for i in range(k + 1, size):
            exchange = lu[i][size + k] > 0.0
            top, below = select(exchange, x[i], top), select(exchange, top, x[i])
            x[i] = below - lu[i][k] * top
        x[k] = top
    for k in range(size - 1, -1, -1):
        value = x[k]
        for j in range(size - 1, k, -1):
            value = value - lu[k][j] * x[j]
        x[k] = value * lu[k][k]
