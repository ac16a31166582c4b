"""The listing of every plan, against a plain product of choices."""

from itertools import product

import pytest

from npvopt.model.fleet import Fleet
from npvopt.search.space.candidates import Choices
from npvopt.search.space.constraints import Constraints
from npvopt.search.space.decisions import moved
from npvopt.search.space.listing import Listing, PartialPlan, TooMany, every_choice
from tests.search.limits import small_fleet

REFERENCE = {"replacements": [{"component": "old", "at": 0}], "orders": [{"part": "pump", "at": 4}]}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"limits": [{"measure": "spend", "period": 5, "at_most": 130}]},
        {"limits": [{"measure": "changes", "at_most": 2}], "reference": REFERENCE},
    ],
)
def test_each_plan_within_the_limits_is_listed_once(keys):
    constraints = Constraints(choices := Choices(Fleet(small_fleet(**keys))))
    every = product(*map(every_choice, choices.decisions))
    expected = {choices.canonical(candidate) for candidate in every if constraints.fits(candidate)}
    branches = Listing(constraints, 1000).of(range(len(choices.decisions)), choices.empty)
    assert sorted(choices.canonical(moved(choices.empty, branch.move)) for branch in branches) == sorted(expected)
    with pytest.raises(TooMany):
        Listing(constraints, len(expected) - 1).of(range(len(choices.decisions)), choices.empty)


def test_only_the_combinations_that_could_gain_are_formed():
    hopes = [(0, 3, -5), (-2, 0, 1), (-4, 0)]
    stages = [[PartialPlan(((stage, hope),), {}, hope) for hope in each] for stage, each in enumerate(hopes)]
    found = Listing(Constraints(Choices(Fleet(small_fleet()))), 100).combined(stages, least_hope=0)
    expected = [each for each in product(*hopes) if sum(each) >= 0]
    assert sorted(tuple(hope for _, hope in branch.move) for branch in found) == sorted(expected)
