"""A part of the coverage table: each of its rows on one case, over a few seeds."""

import pytest

from tests.coverage.trial import coverage, trials

TRIALS = trials()
# An interval that means 95% misses more than 3 of 15 once in 180 times.
SEEDS, MOST_MISSES = 15, 3


@pytest.mark.parametrize(("number", "name"), list(enumerate(TRIALS)))
def test_each_index_is_held(number, name):
    trial = TRIALS[name]
    found = coverage(trial, trial.cases[number % len(trial.cases)], range(SEEDS))
    assert (SEEDS * (1 - found.held)).round().max() <= MOST_MISSES
