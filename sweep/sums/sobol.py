"""Sobol indices and their intervals from sums that merge across chunks.

With a, b and ab_j the outputs of a block, centred as SALib centres them, every index is mean(q)/V:

    S1_j   q = b*(ab_j - a)                                    Saltelli et al. (2010)
    ST_j   q = (ab_j - a)^2/2                                  Jansen (1999)
    S2_jk  q = ba_j*ab_k - a*b - (the q of S1_j and of S1_k)   Saltelli (2002)
    V = mean(v) - mean(m)^2, where m = (a + b)/2 and v = (a^2 + b^2)/2

Moving the centre by c turns q into q - c*l, for some l that is linear in the outputs. So the sums
of products of (1, m, v, q, l) can be moved to any centre exactly. Each chunk uses its own, nothing
large ever cancels, and the same sums give the error that independent blocks would have.

A Sobol sequence does better than that, and by how much shows in its consecutive parts. So a chunk
also keeps the plain sums of (1, m, v, q, l) over each of its parts.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from kernels.symbolic.numeric import Floats, Indices
from sweep.sums.stacks import Stack, mean_and_spread

_ONE, _M, _V, _Q, _L = range(5)
# The power of the output's unit in each of them.
_DEGREES = np.array([0, 1, 2, 2, 1])
PARTS = 32


def index_names(groups: list[str], second_order: bool) -> list[tuple[str, str, str | None]]:
    """(index, parameter, other) along the `index` axis."""
    names: list[tuple[str, str, str | None]] = [
        (kind, g, None) for kind in ("S1", "ST") for g in groups
    ]
    if second_order:
        names += [("S2", *pair) for pair in combinations(groups, 2)]
    return names


def part_size(n: int) -> int:
    """The least power of two that cuts n blocks into no more than PARTS parts."""
    return 1 << ((n - 1) // PARTS).bit_length()


def parts_of(blocks: range, n: int) -> Indices:
    """The number of each block's part, among the first n blocks."""
    return np.arange(blocks.start, blocks.stop) // part_size(n)


def sums_by_part(values: Floats, parts: Indices, count: int) -> Floats:
    """Over the last axis, along which `parts` ascends from 0 or more to less than `count`."""
    if count == 1:
        return np.asarray(values.sum(axis=-1, keepdims=True))
    found = np.zeros((*values.shape[:-1], count))
    if len(firsts := np.flatnonzero(np.diff(parts, prepend=-1))):
        found[..., parts[firsts]] = np.add.reduceat(values, firsts, axis=-1)
    return found


def shared_terms(y: Floats) -> Floats:
    """1, m and v, from centred outputs whose first axis is the row of the block."""
    a, b = y[0], y[-1]
    return np.array([np.ones_like(a), (a + b) / 2, (a * a + b * b) / 2])


def index_terms(y: Floats, groups: int) -> Iterator[tuple[Floats, Floats | None]]:
    """q and l, for a few indices at a time, in the order of `index_names`. None is an l of 0."""
    a, b, ab, ba = y[0], y[-1], y[1 : 1 + groups], y[1 + groups : -1]
    d = ab - a
    yield b * d, d
    yield 0.5 * d * d, None
    for j in range(len(ba) - 1):
        # ba_j*ab_k - a*b - b*d_j - b*d_k, with the large terms cancelled by hand.
        moved = ba[j] - b
        q = moved * ab[j + 1 :] - b * d[j]
        yield q, np.broadcast_to(moved - d[j], q.shape)


def _products(shared: Floats, q: Floats, l: Floats | None) -> Floats:
    """(response, index, 5, 5) from (3 or index, response, block); the upper triangle only."""
    sums = np.zeros((q.shape[1], len(q), 5, 5))
    sums[..., :3, :3] = np.einsum("irn,jrn->rij", shared, shared)[:, None]
    sums[..., :3, _Q] = np.einsum("krn,irn->rki", q, shared)
    sums[..., _Q, _Q] = np.einsum("krn,krn->rk", q, q)
    if l is not None:
        sums[..., :3, _L] = np.einsum("krn,irn->rki", l, shared)
        sums[..., _Q, _L] = np.einsum("krn,krn->rk", q, l)
        sums[..., _L, _L] = np.einsum("krn,krn->rk", l, l)
    return sums


def _block_sums(y: Floats, groups: int, parts: Indices, count: int) -> tuple[Floats, Floats]:
    """The sums of products and those by part, from centred outputs (row, response, block)."""
    shared, sums, of_q, of_l = shared_terms(y), [], [], []
    for q, l in index_terms(y, groups):
        sums.append(_products(shared, q, l))
        of_q.append(sums_by_part(q, parts, count))
        of_l.append(0 * of_q[-1] if l is None else sums_by_part(l, parts, count))
    upper = np.triu(np.hstack(sums))
    by_part = np.concatenate([sums_by_part(shared, parts, count), *of_q, *of_l])
    return upper + np.triu(upper, 1).swapaxes(2, 3), by_part.swapaxes(0, 1)


@dataclass(frozen=True)
class SobolSums:
    """Over the blocks with no failure. Arrays (response), and `sums` (response, index, 5, 5)."""

    # The outputs are taken as (y - centre)/scale, and their mean in those units is `offset`.
    centre: Floats
    scale: Floats
    offset: Floats
    sums: Floats
    # (response, term, part), the terms being 1, m, v, each q and each l. The parts are those of a
    # sequence that ends with the chunk. Merged sums have none, nor have the first release's.
    parts: Floats | None = None

    @classmethod
    def of(cls, stacks: Iterable[Stack], block: int, groups: int, first: int = 0) -> "SobolSums":
        """`first` is the number of the chunk's first block."""
        found = []
        for stack in stacks:
            y = stack.values.reshape(len(stack.values), -1, block)
            parts = parts_of(range(first, first + y.shape[1]), first + y.shape[1])
            parts -= parts[0]
            count = parts[-1] + 1
            if (whole := stack.whole_blocks(block)) is None:
                centre, spread = stack.mean_and_spread
            else:
                y, parts = y.compress(whole, axis=1), parts[whole]
                centre, spread = mean_and_spread(y.reshape(len(y), -1))
            y = np.subtract(y.transpose(2, 0, 1), centre[:, None], order="C")
            y /= np.where(spread == 0, 1.0, spread)[:, None]
            offset = y.mean(axis=(0, 2)) if y.size else 0 * centre
            found.append((centre, spread, offset, *_block_sums(y, groups, parts, count)))
        return cls(*map(np.concatenate, zip(*found, strict=True)))

    @property
    def blocks(self) -> Floats:
        return self.sums[:, 0, _ONE, _ONE]

    def _moved(self, ratio: Floats, shift: Floats) -> Floats:
        """The sums for the outputs ratio*y - shift."""
        change = np.zeros((len(shift), 5, 5)) + np.eye(5)
        change[:, _M, _ONE] = change[:, _Q, _L] = -shift
        change[:, _V, _ONE], change[:, _V, _M] = shift**2, -2 * shift
        change *= ratio[:, None, None] ** _DEGREES
        return np.asarray(change[:, None] @ self.sums @ change.swapaxes(1, 2)[:, None])

    def __add__(self, other: "SobolSums") -> "SobolSums":
        share = other.blocks / np.maximum(self.blocks + other.blocks, 1)
        gap = np.where((share > 0) & (share < 1), other.centre - self.centre, 0)
        centre = np.where(share == 1, other.centre, self.centre + share * gap)
        scale = np.max([self.scale, other.scale, np.abs(gap)], axis=0)
        unit, offset, sums = np.where(scale > 0, scale, 1), 0 * scale, 0 * self.sums
        for part, weight in ((self, 1 - share), (other, share)):
            shift = np.where(weight > 0, centre - part.centre, 0) / unit
            offset = offset + weight * (part.offset * part.scale / unit - shift)
            sums = sums + part._moved(part.scale / unit, shift)
        return SobolSums(centre, scale, offset, sums)

    def standardised(self, y: Floats, numbers: list[int]) -> Floats:
        """Outputs (response, ...) of the responses with these numbers, as `parts_in` takes them."""
        scale = np.where(self.scale > 0, self.scale, 1)[numbers]
        return np.asarray(((y.T - self.centre[numbers]) / scale - self.offset[numbers]).T)

    def parts_in(self, whole: "SobolSums") -> Floats:
        """(response, term, part) of 1, m, v and each q, in the units of sums that include these."""
        assert self.parts is not None
        unit = np.where(whole.scale > 0, whole.scale, 1)
        shift = np.where(self.blocks > 0, whole.centre - self.centre, 0) / unit + whole.offset
        ratio, shift = (self.scale / unit)[:, None, None], shift[:, None, None]
        one, m, v, q, l = np.split(self.parts, [1, 2, 3, 3 + self.sums.shape[1]], axis=1)
        m, v, q, l = ratio * m, ratio**2 * v, ratio**2 * q, ratio * l
        return np.hstack([one, m - shift * one, v - shift * (2 * m - shift * one), q - shift * l])

    def estimates(self) -> tuple[Floats, Floats, Floats]:
        """Each index and its error for independent blocks (response, index); V's relative one."""
        blocks = np.where(self.blocks > 1, self.blocks, np.nan)
        means = self._moved(np.ones_like(blocks), self.offset) / blocks[:, None, None, None]
        first = means[..., _ONE]
        covariance = means - first[..., None] * first[..., None, :]
        variance = first[..., _V] - first[..., _M] ** 2
        variance = np.where(variance > 1e-14 * first[..., _V], variance, np.nan)
        value = first[..., _Q] / variance

        def error(gradient: Floats) -> Floats:
            square = np.einsum("cki,ckij,ckj->ck", gradient, covariance, gradient)
            return np.asarray(np.sqrt(np.maximum(square, 0) / (blocks[:, None] - 1)) / variance)

        of_variance = np.eye(5)[_V] - 2 * first[..., _M, None] * np.eye(5)[_M]
        of_index = np.eye(5)[_Q] - value[..., None] * of_variance
        return value, error(of_index), error(of_variance)[:, 0]
