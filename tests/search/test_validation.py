"""A plan must clear each limit by three standard errors."""

from dataclasses import replace

import pytest

import npvopt
from npvopt.estimate.evaluation import value_plans
from npvopt.model.schedule import schedule
from npvopt.search.run.measurement import measure
from npvopt.search.validation import Validator
from tests.search.limits import changed, small_fleet

PUMPS = npvopt.Plan(replacements=[{"component": f"P{number}", "at": 0} for number in range(3, 7)])
HISTORIES = 4096


def passes_one_test(search, plan=PUMPS):
    sizes = replace(search.session.sizes, first_test=HISTORIES, last_test=HISTORIES)
    validator = Validator(search.session, search.stated, sizes)
    return validator.first_to_pass([schedule(search.session.fleet, plan)]) is not None


def first_test(search, plan=PUMPS):
    return measure(search.session, [schedule(search.session.fleet, plan)], "validation", HISTORIES)[0]


@pytest.mark.parametrize(("errors", "passes"), [(2.8, False), (4, True)])
def test_a_regret_must_clear_its_limit(few_dates, search_of, errors, passes):
    session = search_of(few_dates).session
    [seen] = value_plans(session.simulator, [PUMPS], session.sampling("validation", 256), 16, session.workers)
    limit = seen.regret.value + errors * seen.regret.stderr
    assert passes_one_test(search_of(few_dates, max_regret=limit)) == passes


@pytest.mark.parametrize(("errors", "passes"), [(2.8, False), (3.2, True)])
def test_a_cvar_must_clear_its_floor(few_dates, search_of, errors, passes):
    seen = first_test(search_of(changed(few_dates, min_cvar={"level": 0.1, "value": 0})))
    floor = {"level": 0.1, "value": seen.score.cvar - errors * abs(seen.errors.cvar)}
    assert passes_one_test(search_of(changed(few_dates, min_cvar=floor))) == passes


@pytest.mark.parametrize(("errors", "passes"), [(2.8, False), (3.2, True)])
def test_a_level_must_clear_its_bound_and_the_allowance(search_of, errors, passes):
    def limited(bound):
        return search_of(small_fleet(1, limits=[{"measure": "downtime", "period": 10, "at_most": bound}]))

    plan = npvopt.Plan(replacements=[npvopt.Replacement("old", 0)])
    seen = first_test(limited(9), plan)
    [level], [error] = seen.score.levels, seen.errors.levels
    assert error > 0 and passes_one_test(limited((level + errors * error) / 1.005), plan) == passes
