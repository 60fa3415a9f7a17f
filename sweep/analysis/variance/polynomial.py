"""Sums of products of a basis's functions: their values on Saltelli's blocks, and their variances.

The products are orthonormal, so each partial variance is a sum of squared coefficients.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kernels.symbolic.numeric import Floats, Indices
from sweep.analysis.variance.basis import Basis

# The numbers of its functions, ascending, each of another input. The constant has none.
Term = tuple[int, ...]


def _products(functions: Floats, slots: Indices) -> Floats:
    """(term, block). The terms come by rising length, and 0 fills their unused slots."""
    found = functions[slots[:, 0]]
    for column in slots.T[1:]:
        first = len(column) - np.count_nonzero(column)
        found[first:] *= functions[column[first:]]
    return found


class Terms:
    def __init__(self, basis: Basis, terms: Sequence[Term]) -> None:
        self.basis, self.list = basis, sorted(terms, key=lambda term: (len(term), term))
        width = max(1, len(self.list[-1]))
        self.slots = np.array([term + (0,) * (width - len(term)) for term in self.list])
        # (group, term): whether the term has an input of the group.
        self.has = (basis.group[self.slots] == np.arange(basis.groups)[:, None, None]).any(axis=2)

    def at(self, functions: Floats) -> Floats:
        return _products(functions, self.slots)

    def changes(self, a: Floats, b: Floats, at_a: Floats) -> Iterator[tuple[int, Indices, Floats]]:
        """For each group its terms, and how they change (term, block) when it comes from b."""
        both = np.concatenate([a, b])
        for group in np.flatnonzero(self.has.any(axis=1)):
            own = np.flatnonzero(self.has[group])
            slots = self.slots[own]
            changed = _products(both, slots + len(a) * (self.basis.group[slots] == group))
            changed -= at_a[own]
            yield int(group), own, changed


@dataclass(frozen=True)
class Polynomial:
    terms: Terms
    # (response, term)
    coefficients: Floats

    def on_blocks(self, a: Floats, b: Floats, second_order: bool) -> Floats:
        """(response, row of the block, block), from the basis at A and B."""
        groups, at_a, at_b = self.terms.basis.groups, self.terms.at(a), self.terms.at(b)
        found = np.empty((len(self.coefficients), 2 + groups * (1 + second_order), a.shape[1]))
        found[:, : 1 + groups] = (self.coefficients @ at_a)[:, None]
        found[:, 1 + groups :] = (self.coefficients @ at_b)[:, None]
        for group, own, change in self.terms.changes(a, b, at_a):
            found[:, 1 + group] += self.coefficients[:, own] @ change
        for group, own, change in self.terms.changes(b, a, at_b) if second_order else ():
            found[:, 1 + groups + group] += self.coefficients[:, own] @ change
        return found

    def distance(self, other: "Polynomial") -> float:
        """The mean square of the difference from one in the same basis, over all responses."""
        gaps = dict(zip(self.terms.list, self.coefficients.T, strict=True))
        for term, coefficients in zip(other.terms.list, other.coefficients.T, strict=True):
            gaps[term] = gaps.get(term, 0) - coefficients
        return float(np.square(list(gaps.values())).sum(axis=0).mean())

    def expectations(self, second_order: bool) -> Floats:
        """(response, quantity): the exact means of 1, m, v and each index's q; see `sums.sobol`."""
        has, squares = self.terms.has, self.coefficients**2
        order = has.sum(axis=0)
        mean = self.coefficients[:, :1]
        found = [np.ones_like(mean), mean, squares.sum(axis=1, keepdims=True)]
        found += [squares @ (has & (order == 1)).T, squares @ has.T]
        if second_order:
            found += [squares @ (has[j] & has[j + 1 :] & (order == 2)).T for j in range(len(has))]
        return np.hstack(found)
