import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from npvopt.estimate.kernel.uniforms import DIMENSIONS
from npvopt.estimate.pool import NO_LEDGER, PoolSimulator
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.tables import quantile_table
from npvopt.model.fleet import fleet_of
from npvopt.model.schedule import PoolPlan, schedule
from tests.estimate import twin
from tests.estimate.random_studies import LIVES, random_study


def first_block(study, sampling, coordinates=()):
    simulator = PoolSimulator(fleet_of(study).pools[0], study)
    return simulator, next(simulator.blocks(sampling, sampling.key(0), range(sampling.points), NO_LEDGER, coordinates))


@pytest.mark.parametrize("seed", range(150))
def test_every_history_costs_what_the_twin_says(seed):
    study = random_study(seed)
    sampling = Sampling(["raqmc", "raqmc", "aqmc", "rqmc", "mc"][seed % 5], 24, seed)
    simulator, block = first_block(study, sampling, coordinates=(1, 2, 3) * (seed % 2))
    [plan] = schedule(study, study.plan)
    slow = twin.Block(study, fleet_of(study).pools[0], simulator.tables, block.points)
    assert block.reference.raw == pytest.approx(slow.costs(PoolPlan()), rel=1e-9, abs=1e-7)
    assert simulator.costs(simulator.prepare(plan), block).raw == pytest.approx(slow.costs(plan), rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("life", LIVES, ids=str)
@pytest.mark.parametrize("survival", [1, 0.4, 1e-12])
def test_lives_follow_the_law_given_the_age(life, survival):
    study = random_study(0).model_dump(exclude_none=True)
    study["parts"][0]["life"] = life
    life = type(random_study(0)).model_validate(study).parts[0].life
    law, table = life.distribution(), quantile_table(life)
    age = law.isf(survival)
    for uniform in [0, 1, 2**31, 2**32 - 2**12, *np.random.default_rng(0).integers(2**32, size=30).tolist()]:
        end = law.isf(survival * (uniform + 0.5) * 2.0**-32)
        length, inverse_hazard = twin.kernel_life(table, uniform, age, float(survival))
        assert length == pytest.approx(end - age, abs=2e-7 * end)
        assert inverse_hazard == pytest.approx(np.exp(law.logsf(end) - law.logpdf(end)), rel=1e-3)


def coordinates(sampling, wanted):
    points = first_block(random_study(0), sampling)[1].points
    uniforms = [
        [twin.kernel_uniforms(points, row, each, 0, True)[0] for each in wanted] for row in range(sampling.points)
    ]
    return np.array(uniforms) * 2.0**-32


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
