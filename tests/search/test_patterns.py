import itertools

import numpy as np
import pytest

from npvopt.search.local.patterns import cost_classes, patterns


@pytest.mark.parametrize("seed", range(20))
def test_some_bundle_holds_whatever_a_year_can_buy(seed):
    random = np.random.default_rng(seed)
    costs, crew = random.integers(20, 100, 2 + seed % 9).tolist(), int(random.integers(1, 4))
    classes = cost_classes(costs)
    found = np.array(patterns(classes, 110.0, crew))
    for size in range(crew + 1):
        for bought in itertools.combinations_with_replacement(costs, size):
            counts = np.bincount(np.searchsorted(classes, bought, "right") - 1, minlength=len(classes))
            assert sum(bought) > 110 or (found >= counts).all(axis=1).any()
    assert (found @ classes <= 110).all() and (found.sum(axis=1) <= crew).all()


def test_a_budget_that_buys_much_needs_no_bundles():
    assert patterns((1.0, 2.0, 3.0), 1000.0, float("inf")) == []
