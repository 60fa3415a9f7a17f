"""Responses side by side, so that a small chunk is not spent on numpy's calls."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from kernels.symbolic.numeric import Flags, Floats

# More would leave the cache.
_MOST_VALUES = 2**16


def mean_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Of each row: the mean and the root of the mean squared deviation, with no overflow."""
    if not values.shape[1]:
        return np.zeros(len(values)), np.zeros(len(values))
    offsets = values - values[:, :1]
    scale = np.maximum(offsets.max(axis=1), -offsets.min(axis=1))
    scale[scale == 0] = 1.0
    offsets /= scale[:, None]
    shift = offsets.mean(axis=1)
    offsets -= shift[:, None]
    spread = np.sqrt(np.einsum("ri,ri->r", offsets, offsets) / values.shape[1])
    return values[:, 0] + shift * scale, scale * spread


@dataclass(frozen=True)
class Stack:
    """Responses that fail in the same runs."""

    # (response, run)
    values: Floats
    # None if no run does.
    failed: Flags | None

    @cached_property
    def known(self) -> Floats:
        return self.values if self.failed is None else self.values.compress(~self.failed, axis=1)

    @cached_property
    def mean_and_spread(self) -> tuple[Floats, Floats]:
        return mean_and_spread(self.known)

    def whole_blocks(self, block: int) -> Flags | None:
        """Those with no failure, unless all are."""
        if self.failed is None:
            return None
        return np.asarray(~self.failed.reshape(-1, block).any(axis=1))


def _alike(responses: Floats) -> Iterator[Stack]:
    failed = np.isnan(responses)
    if not failed.any():
        yield Stack(responses, None)
        return
    changes = np.flatnonzero((failed[1:] != failed[:-1]).any(axis=1)) + 1
    for values, own in zip(np.split(responses, changes), np.split(failed, changes), strict=True):
        yield Stack(values, own[0] if own.any() else None)


def stacks(responses: Iterable[Floats]) -> list[Stack]:
    """In their order."""
    found: list[Stack] = []
    rest = iter(responses)
    for first in rest:
        more = islice(rest, max(0, _MOST_VALUES // max(len(first), 1) - 1))
        found += _alike(np.array([first, *more]))
    return found
