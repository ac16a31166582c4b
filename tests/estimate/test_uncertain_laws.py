import math

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy import stats

import npvopt
from npvopt.model.laws import LAWS, log_covariance_root, log_survival
from tests.estimate.random_studies import LIVES

Z = stats.norm.ppf(0.95)


@pytest.mark.parametrize("life", LIVES, ids=str)
def test_the_chance_of_a_failure_is_its_mean_over_the_draws(life):
    """Against Gauss-Hermite quadrature. The unit has reached its age under each law drawn, and fails at most once."""
    names = [name for name in life if name != "law"]
    uncertain = LAWS[life["law"]](
        **life, uncertainty=dict(zip(names, (0.4, 0.25), strict=False)) | {"correlation": 0.6}
    )
    nodes, weights = hermegauss(12)
    exact, root = 0.0, log_covariance_root(uncertain)
    for draw in np.ndindex(*[12] * len(names)):
        factors = np.exp(root @ nodes[list(draw)])
        drawn = {
            name: value * factor for (name, value), factor in zip(uncertain.parameters.items(), factors, strict=True)
        }
        logs = log_survival(LAWS[life["law"]](**drawn), np.array([2.0, 3.0]))
        exact += np.prod(weights[list(draw)] / weights.sum()) * -math.expm1(1.5 * (logs[1] - logs[0]))
    study = npvopt.Study(
        name="one failure",
        horizon=1,
        discount_rate=0,
        parts=[{"name": "p", "life": uncertain, "price": 1, "lead_time": 1}],
        components=[
            {
                "name": "c",
                "part": "p",
                "age": 2,
                "hazard_factor": 1.5,
                "corrective_cost": 0,
                "preventive_cost": 0,
                "downtime_cost_per_year": 0,
            }
        ],
    )
    cost = npvopt.evaluate(study, points=8192).reference_cost
    assert cost.value == pytest.approx(exact, abs=4 * cost.stderr + 2e-4)


def station(case, transformer=None, pump=None):
    study = case("station").model_dump(exclude_none=True)
    study["plan"] = {"replacements": [{"component": "P6", "at": 0}], "orders": [{"part": "transformer", "at": 10}]}
    for part, changes in zip(study["parts"], (pump, transformer), strict=True):
        part["life"] |= changes or {}
    return npvopt.Study.model_validate(study)


@pytest.mark.parametrize(("name", "stated"), [("scale", 75), ("shape", 3)])
def test_the_quantiles_are_the_means_at_the_parameters_quantiles(case, name, stated):
    found = npvopt.evaluate(station(case, {"uncertainty": {name: 0.2}})).law_uncertainty
    means = sorted(
        npvopt.evaluate(station(case, {name: stated * math.exp(0.2 * z)}), points=1024).mean_npv.value
        for z in (-Z, 0, Z)
    )
    assert list(found["quantiles"].values()) == pytest.approx(means, abs=0.03 * (means[2] - means[0]))
    assert found["parts"] == [{"part": "transformer", "share": 1}]


def test_the_part_that_matters_most_comes_first(case):
    uncertain = {"uncertainty": {"scale": 0.2}}
    found = npvopt.evaluate(station(case, uncertain, uncertain), points=1024).law_uncertainty
    assert [each["part"] for each in found["parts"]] == ["transformer", "pump"]
    assert 0.005 < found["parts"][1]["share"] < 0.05
    assert (found["quantiles"]["0.05"] < 0) == (found["chance_of_loss"] > 0.05)


def test_the_histories_noise_does_not_pass_for_the_laws(case):
    result = npvopt.evaluate(station(case, {"uncertainty": {"scale": 1e-6, "shape": 1e-6}}), points=1024)
    low, _, high = result.law_uncertainty["quantiles"].values()
    assert high - low < 0.02 * result.std_npv


def test_laws_act_together_in_a_system():
    """Both must fail for any cost, and the plan saves all of it."""
    life = {"law": "exponential", "mean": 5, "uncertainty": {"mean": 0.3}}
    costs = {"system": "s", "corrective_cost": 0, "preventive_cost": 0}
    study = npvopt.Study(
        name="pair",
        horizon=1,
        discount_rate=0,
        parts=[{"name": name, "life": life, "price": 0, "lead_time": 1} for name in "ab"],
        components=[{"name": name, "part": name, **costs} for name in "ab"],
        systems=[{"name": "s", "needed": 1, "downtime_cost_per_year": 1}],
        plan={"interventions": [{"component": "a", "intervention": "cure", "at": 0}]},
        interventions=[{"name": "cure", "part": "a", "cost": 0, "hazard_factor": 0}],
    )
    rates = np.exp(0.3 * np.random.default_rng(0).normal(size=(2, 20_000, 1))) / 5
    means = (-np.expm1(-rates * (np.arange(20) + 0.5) / 20)).prod(axis=0).mean(axis=1)
    found = npvopt.evaluate(study, points=1 << 16).law_uncertainty
    assert list(found["quantiles"].values()) == pytest.approx(np.quantile(means, [0.05, 0.5, 0.95]), rel=0.1)
    assert [each["share"] for each in found["parts"]] == pytest.approx([0.5, 0.5], abs=0.15)
