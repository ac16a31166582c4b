"""The parts of the search, each on its own: a whole search makes up for a broken one."""

import warnings
from contextlib import contextmanager

import pytest

import npvopt
from npvopt.estimate.sampling import Sampling
from npvopt.search.engines.interface import open_engine
from npvopt.search.local.iterated import judged
from npvopt.search.options import SearchOptions
from npvopt.search.session import open_run
from npvopt.search.validation import first_to_pass, run_tests
from tests.search.limits import changed

PUMPS = npvopt.Plan(replacements=[{"component": f"P{number}", "at": 0} for number in range(3, 7)])


@contextmanager
def search_of(study, max_regret=None, engine="pymoo"):
    options = SearchOptions("optimize", engine, None, None, max_regret, None, None, Sampling(), False, 16, None)
    with open_run(study, options, 1, None, None) as run:
        run.sizes = run.sizes._replace(first_test=4096, last_test=4096)
        yield run


@pytest.mark.parametrize(("errors", "passes"), [(2.8, False), (4.5, True)])
def test_a_regret_must_clear_its_limit_by_three_standard_errors(case, errors, passes):
    with search_of(case("station")) as run:
        [seen] = run_tests(run, [PUMPS], 4096)
    limit = seen.regret + errors * (seen.regret * (1 - seen.regret) / 4096) ** 0.5
    with search_of(case("station"), limit) as run:
        assert bool(first_to_pass(run, [PUMPS])) == passes


@pytest.mark.parametrize(("errors", "passes"), [(2, False), (4, True)])
def test_a_cvar_must_clear_its_floor_by_three_standard_errors(case, errors, passes):
    with search_of(changed(case("station"), min_cvar={"level": 0.1, "value": 0})) as run:
        [seen] = run_tests(run, [PUMPS], 4096)
    floor = {"level": 0.1, "value": seen.cvar - errors * seen.cvar_error}
    with search_of(changed(case("station"), min_cvar=floor)) as run:
        assert bool(first_to_pass(run, [PUMPS])) == passes


@pytest.mark.parametrize("engine", ["pymoo", "optuna"])
def test_an_engine_improves_on_a_poor_plan(case, engine):
    with search_of(case("station"), engine=engine) as run:
        poor = run.choices.nearest(npvopt.Plan(replacements=[{"component": "P6", "at": 0}]))
        finds = open_engine(run, two_objectives=False).explore([poor])
        before, after = judged(run, [poor, finds[0]])
    assert after.mean_npv > 1.2 * before.mean_npv > 0


def test_a_forced_move_changes_the_number_of_spares(case):
    from npvopt.search.local.iterated import Restarts

    with search_of(case("station")) as run:
        judged(run, [run.choices.nearest(PUMPS)])
        optima = Restarts(run).force(run.target, 2)
    assert len(optima) == 2 and all(run.choices.plan(each).orders for each in optima)


@pytest.mark.parametrize("options", [{}, {"engine": "optuna", "sampler": "nsga3"}])
def test_a_search_leaves_the_warning_filters_alone(case, options):
    import npvopt.search.engines.optuna
    import npvopt.search.engines.pymoo

    before = list(warnings.filters)
    npvopt.optimize(changed(case("station"), dates=[0, 9]), evaluations=900, points=64, explain=False, **options)
    assert warnings.filters == before
