"""Rank correlations between the columns of a sample (Iman and Conover, 1982)."""

import numpy as np

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry

_EXAMPLE = '[["beta", "gamma", 0.6]]'


def _of_normal_scores(spearman: Floats) -> Floats:
    return 2 * np.sin(np.pi / 6 * spearman)


def read_correlations(root: Entry, names: list[str]) -> Floats:
    """Spearman's coefficients as a matrix. Pairs that are not listed get 0."""
    matrix, seen = np.eye(len(names)), set()
    for item in root.items(_EXAMPLE):
        first, second, coefficient = item.items(_EXAMPLE, 3)
        i, j = (names.index(entry.choice(names)) for entry in (first, second))
        if i == j or frozenset((i, j)) in seen:
            problem = (
                f"the pair {names[i]}, {names[j]} is given twice, or names one parameter twice"
            )
            raise root.error(problem, "list each pair of different parameters once")
        if not -1 < coefficient.number() < 1:
            raise coefficient.expected("strictly between -1 and 1", _EXAMPLE)
        seen.add(frozenset((i, j)))
        matrix[i, j] = matrix[j, i] = coefficient.number()
    if np.linalg.eigvalsh(_of_normal_scores(matrix))[0] <= 1e-10:
        raise root.error(
            "no sample can have all these correlations, with 0 for the pairs not listed",
            "weaken them, or list the other pairs too",
        )
    return matrix


def induce_correlation(unit: Floats, spearman: Floats) -> None:
    """Reorder each row of a Latin sample (name, set) in place, which keeps its strata."""
    from scipy.special import ndtri

    scores = ndtri((np.floor(unit * unit.shape[1]) + 1) / (unit.shape[1] + 1))
    present = np.linalg.cholesky(np.corrcoef(scores))
    mixing = np.linalg.cholesky(_of_normal_scores(spearman)) @ np.linalg.inv(present)
    for row, weights in zip(unit, mixing, strict=True):
        row[np.argsort(np.einsum("i,ij->j", weights, scores))] = np.sort(row)
