import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from npvopt.estimate.cache import Cache
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.kernel.uniforms import DIMENSIONS
from npvopt.estimate.sampling import DIRECTIONS, METHODS, Sampling
from npvopt.estimate.tables.laws import Reach, law_tables
from npvopt.estimate.tables.parameters import LawParameters
from npvopt.model.fleet import Fleet
from npvopt.model.laws import LAWS, Tabulated, age_at, cumulative_hazard, hazard
from npvopt.model.schedule import schedule
from tests.estimate import twin
from tests.estimate.random_studies import LIVES, TABLES, random_plant, random_service, random_study

# The kernel reads repairs' dates and costs beyond the horizon from tables, and the twin from the model's formulas.
STUDIES = [(random_study, 20, 1e-7), (random_plant, 60, 1e-7), (random_service, 60, 3e-4)]


@pytest.mark.parametrize(
    ("make", "seed", "tolerance"), [(make, seed, close) for make, seeds, close in STUDIES for seed in range(seeds)]
)
def test_every_history_costs_what_the_twin_says(make, seed, tolerance):
    fleet = Fleet(make(seed))
    # With control variates, repairs that cancel in the NPV are not sampled.
    points, conditioning = (4, False) if make is random_service else (8, True)
    sampling = Sampling([*METHODS, "raqmc"][seed % 6], points, seed, conditioning)
    for group in FleetSimulator(fleet).groups:
        plan = group.share(schedule(fleet, fleet.study.plan))
        [block] = group.blocks(plan, sampling, 0, range(sampling.points), Cache(0) if seed % 5 < 2 else None)
        sides = block.reference, group.side(plan, block.draws)
        for side, histories in zip(sides, twin.both_sides(fleet, group, block, plan), strict=True):
            costs = [twin.group_cost(fleet, each) for each in histories]
            assert side.costs == pytest.approx(costs, rel=tolerance, abs=tolerance * 10)


UNIFORMS = [0, 1, 2**31, 2**32 - 2**12, *np.random.default_rng(0).integers(2**32, size=30).tolist()]


@pytest.mark.parametrize("life", LIVES, ids=str)
@pytest.mark.parametrize("survival", [1.0, 0.4, 1e-12])
def test_lives_follow_the_law_given_the_age(life, survival):
    life = LAWS[life["law"]](**life)
    law, tables = life.distribution(), law_tables(LawParameters.of(life), False, Reach(), 1)
    age = law.isf(survival)
    for uniform in UNIFORMS:
        end = law.isf(survival * (uniform + 0.5) * 2.0**-32)
        length, inverse_hazard = twin.kernel_life(tables, 0, 1.0, uniform, age, survival, 1.0)
        assert length == pytest.approx(end - age, abs=2e-7 * end)
        assert inverse_hazard == pytest.approx(np.exp(law.logsf(end) - law.logpdf(end)), rel=1e-3)


@pytest.mark.parametrize("life", LIVES, ids=str)
@pytest.mark.parametrize(("age", "factor", "shape"), [(0.0, 1.0, 20), (3.0, 50.0, 0), (9.0, 0.3, 40), (2.0, 1e-3, 27)])
def test_lives_follow_a_drawn_law_with_a_hazard_factor(life, age, factor, shape):
    """By the cumulative hazard that each life uses up, which scipy gives even where the survival underflows."""
    stated = LawParameters.of(LAWS[life["law"]](**life))._replace(shape_deviation=0.1 * (life["law"] != "exponential"))
    shape = min(shape, len(stated.shapes) - 1)
    drawn = stated._replace(shape=stated.shapes[shape, 0], scale=0.7 * stated.scale, shape_deviation=0.0)
    tables = law_tables(stated, True, Reach(), 1)
    lengths, inverses = np.transpose(
        [twin.kernel_life(tables, shape, 0.7, each, age, 1.0, factor) for each in UNIFORMS]
    )
    ends, wanted = age + lengths.astype(float), -np.log((np.array(UNIFORMS) + 0.5) * 2.0**-32)
    used, soon = factor * (drawn.cumulative_hazard(ends) - drawn.cumulative_hazard(age))[0], ends < 1000
    assert used[soon] == pytest.approx(
        wanted[soon], rel=1e-4, abs=2e-6 * factor * (1 + drawn.cumulative_hazard(age).item())
    )
    assert np.all(wanted[~soon] > factor * (drawn.cumulative_hazard(999.0) - drawn.cumulative_hazard(age)))
    hazards = factor * drawn.hazard(ends)[0]
    assert inverses[soon] == pytest.approx(1 / hazards[soon], rel=5e-3)


@pytest.mark.parametrize("table", TABLES, ids=["rising", "with gaps"])
@pytest.mark.parametrize(("age", "factor"), [(0.0, 1.0), (1.5, 0.3), (7.0, 4.0)])
def test_lives_follow_a_table_exactly(table, age, factor):
    law = Tabulated(**table)
    tables = law_tables(LawParameters.of(law), True, Reach(), 1)
    for uniform in UNIFORMS:
        end = age_at(law, cumulative_hazard(law, age) - np.log((uniform + 0.5) * 2.0**-32) / factor)
        length, inverse_hazard = twin.kernel_life(tables, 0, 1.0, uniform, age, 1.0, factor)
        assert length == pytest.approx(min(end - age, 1e12), rel=1e-6)
        assert end == np.inf or inverse_hazard * factor * hazard(law, end) == pytest.approx(1, rel=1e-5)


def coordinates(sampling, wanted):
    points = sampling.block(sampling.key(0), 0, 1 << 14)
    rows = [[twin.kernel_uniforms(points, row, each, 0, True)[0] for each in wanted] for row in range(sampling.points)]
    return np.array(rows) * 2.0**-32


def test_the_direction_numbers_are_scipys():
    assert np.array_equal(np.load(DIRECTIONS), qmc.Sobol(DIMENSIONS, scramble=False, bits=32)._sv.T[:29])


def test_plain_points_are_scipys_second_stretch():
    wanted = [0, 1, 7, DIMENSIONS - 1]
    theirs = qmc.Sobol(DIMENSIONS, scramble=False).random(512)[256:, wanted]
    assert sorted(map(tuple, coordinates(Sampling("qmc", 256), wanted))) == sorted(map(tuple, theirs))


@pytest.mark.parametrize("randomization", ["scramble", "shift"])
def test_randomised_points_stay_evenly_spread(randomization):
    points = coordinates(Sampling("rqmc", 256, 3, randomization=randomization), [0, 1, 40, DIMENSIONS + 1, 5000])
    for column in points.T:
        assert sorted((column * 256).astype(int)) == list(range(256))
    # Past the last dimension, a coordinate must not move with the one that it is made from.
    assert abs(stats.spearmanr(points[:, 1], points[:, 3]).statistic) < 4 / 16


def test_one_randomised_point_is_uniform():
    draws = [coordinates(Sampling("rqmc", 1, seed), [0, 9])[0] for seed in range(200)]
    assert all(stats.kstest(column, "uniform").pvalue > 1e-3 for column in np.transpose(draws))
