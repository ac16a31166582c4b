"""Every method against a separate plain Monte Carlo implementation, other software and closed forms."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import npvopt

EXAMPLES = Path(__file__).parents[2] / "examples"

# Mean NPV, regret and reference cost, each with its standard error; the NPV's deviation; its 5%, 50%, 95% quantiles.
REFERENCE = {
    "age-limit": ((452.67, 0.14), (0.12297, 0.00012), (1539.82, 0.14), 406.8, (-177, 432, 1145)),
    "edf-4": ((-419.90, 0.17), (0.92247, 0.00007), (279.55, 0.19), 668.1, (-652, -554, 417)),
    "edf-4-yearly": ((-550.13, 0.02), (1.0, 0.000005), (118.32, 0.04), 64.5, (-637, -560, -431)),
    "edf-10": ((-418.51, 0.46), (0.74686, 0.00011), (1489.55, 0.51), 1822.7, (-2038, -1086, 3192)),
    "wear": ((2351.00, 1.59), (0.14221, 0.00025), (10736.86, 1.12), 2250.8, (-1134, 2222, 6299)),
    "wear-shared": ((2350.10, 1.37), (0.09335, 0.00021), (10736.25, 1.12), 1934.2, (-490, 2161, 5910)),
    "every-rule": ((1021.04, 0.31), (0.02997, 0.00009), (2221.87, 0.30), 614.0, (136, 955, 2159)),
}


def case(name, **changes):
    study = npvopt.load_study(EXAMPLES / f"{name}.toml")
    return npvopt.Study.model_validate({**study.model_dump(exclude_none=True), **changes})


@pytest.mark.parametrize("method", ["mc", "qmc", "aqmc", "rqmc", "raqmc"])
@pytest.mark.parametrize("name", REFERENCE)
def test_every_method_agrees_with_the_reference(name, method):
    mean, regret, cost, deviation, quantiles = REFERENCE[name]
    random = method not in ("qmc", "aqmc")
    histories = 1 << (18 if name.startswith("edf") else 16)
    result = npvopt.evaluate(case(name), method=method, points=histories // 32 if random else histories, replicates=32)
    if random:
        errors = result.mean_npv.stderr, result.regret.stderr, result.reference_cost.stderr
    else:
        assert result.mean_npv.stderr is result.regret.high is None
        # Plain Monte Carlo's at as many points. The reference cost varies about as much as the NPV, or twice that.
        spread = deviation / math.sqrt(histories)
        errors = spread, math.sqrt(regret[0] * (1 - regret[0]) / histories), spread * max(cost[1] / mean[1], 1)
    estimates = result.mean_npv, result.regret, result.reference_cost
    for estimate, error, (value, their_error) in zip(estimates, errors, (mean, regret, cost), strict=True):
        assert estimate.value == pytest.approx(value, abs=4 * math.hypot(error, their_error))
    assert result.std_npv == pytest.approx(deviation, rel=0.03)
    assert [result.quantiles[level] for level in ("0.05", "0.5", "0.95")] == pytest.approx(
        quantiles, abs=0.05 * deviation
    )
    assert result.reference_cost.value - result.plan_cost.value == pytest.approx(result.mean_npv.value)


# Mean NPV, regret and reference cost, each with its standard error; the NPV's deviation.
PLANTS = {
    "pumping-station": ((990.6, 2.4), (0.1201, 0.0005), (2449.3, 2.5), 1707),
    "independent": ((441.3, 1.7), (0.3520, 0.0007), (7510.8, 1.6), 1171),
    "independent-reference": ((-597.0, 1.0), (0.8410, 0.0005), (7162.3, 3.8), 693),
    "shared": ((-430.6, 0.9), (0.8273, 0.0005), (3355.8, 0.9), 645),
    "shared-reference": ((-1752.2, 4.0), (0.7416, 0.0006), (6269.4, 4.1), 2802),
    "by-component": ((119.4, 2.8), (0.5417, 0.0007), (9440.8, 5.2), 1954),
    "by-component-reference": ((695.9, 2.7), (0.3589, 0.0007), (10028.3, 3.4), 1926),
    "uncertain-by-component": ((-93.6, 0.5), (0.7699, 0.0006), (3046.2, 0.9), 372),
    "uncertain-independent-reference": ((168.8, 1.3), (0.4006, 0.0007), (4558.2, 1.8), 927),
    "repairs-independent": ((-22.9, 0.6), (0.5289, 0.0013), (17238, 6), 213),
    "repairs-by-component": ((-478.8, 1.5), (0.8478, 0.0009), (3743.0, 1.7), 568),
    "repairs-shared": ((1514.1, 4.0), (0.1674, 0.0010), (10233, 6), 1567),
    "repairs-by-component-reference": ((757, 24), (0.4551, 0.0013), (20023, 38), 9342),
}


@pytest.mark.parametrize("options", [{}, {"method": "mc", "conditioning": False}], ids=["default", "plain"])
@pytest.mark.parametrize("name", PLANTS)
def test_plants_agree_with_the_reference(name, options):
    folder = EXAMPLES if name == "pumping-station" else Path(__file__).parents[1] / "cases" / "rules"
    result = npvopt.evaluate(
        npvopt.load_study(folder / f"{name}.toml"), points=256 if "repairs" in name else 1024, replicates=32, **options
    )
    *known, deviation = PLANTS[name]
    for estimate, (value, error) in zip((result.mean_npv, result.regret, result.reference_cost), known, strict=True):
        assert estimate.value == pytest.approx(value, abs=4 * math.hypot(estimate.stderr, error))
    assert result.std_npv == pytest.approx(deviation, rel=0.06)


def near(estimate, value, rounding=0.0):
    return estimate.value == pytest.approx(value, abs=4 * estimate.stderr + rounding)


def test_costs_agree_with_relife_and_repyability():
    aged = case("single-aged")
    assert near(npvopt.evaluate(aged).reference_cost, 164.9295, 5e-5)
    new = case("single-aged", components=[{**aged.components[0].model_dump(exclude_none=True), "age": 0}])
    assert near(npvopt.evaluate(new).reference_cost, 31.2311, 5e-5)
    assert near(npvopt.evaluate(case("age-limit")).plan_cost, 1087.10, 5e-3)


def one_part(life, count=1, horizon=20, rate=0.05, downtime=0, **part):
    costs = {"corrective_cost": 30, "preventive_cost": 5, "downtime_cost_per_year": downtime}
    return npvopt.Study(
        name="closed form",
        horizon=horizon,
        discount_rate=rate,
        parts=[npvopt.Part(name="p", life=life, **{"price": 70, "lead_time": 0, **part})],
        components=[npvopt.Component(name="c", part="p", count=count, **costs)],
    )


@pytest.mark.parametrize("method", ["rqmc", "raqmc", "qmc"])
def test_a_history_with_more_lives_than_coordinates_is_exact(method):
    study = one_part({"law": "exponential", "mean": 0.02}, count=2)
    cost = npvopt.evaluate(study, method=method, points=256).reference_cost
    exact, deviation = 2 * 100 / 0.02 * (1 - math.exp(-1)) / 0.05, 100 * math.sqrt(2 / 0.02 * (1 - math.exp(-2)) / 0.1)
    assert cost.value == pytest.approx(exact, abs=4 * (cost.stderr or deviation / 16))


def test_without_spares_a_failure_is_down_to_the_horizon():
    study = one_part({"law": "weibull", "scale": 12, "shape": 2}, 3, downtime=200, lead_time=1, last_order=0)
    down = integrate.quad(lambda t: stats.weibull_min(2, scale=12).cdf(t) * math.exp(-0.05 * t), 0, 20)[0]
    assert near(npvopt.evaluate(study).reference_cost, 3 * 200 * down)


def test_regret_of_independent_pools_is_that_of_their_sum():
    """Pools that moved together would show their own regret, not the far smaller one of the sum."""
    single = case("age-limit", horizon=30).model_dump(exclude_none=True)
    [part], [component], [limit] = single["parts"], single["components"], single["plan"]["age_limits"]
    study = case(
        "age-limit",
        horizon=30,
        parts=[{**part, "name": name} for name in "abc"],
        components=[{**component, "name": name, "part": name} for name in "abc"],
        plan={"age_limits": [{**limit, "component": name} for name in "abc"]},
    )
    ours, plain = (npvopt.evaluate(study, method=method).regret for method in ("raqmc", "mc"))
    assert ours.value == pytest.approx(plain.value, abs=4 * math.hypot(ours.stderr, plain.stderr))


def test_the_network_agrees_with_its_renewal_equations():
    study = npvopt.load_study(Path(__file__).parents[1] / "cases" / "network.toml")
    result = npvopt.evaluate(study, points=512)
    assert near(result.mean_npv, -64.54, 0.01) and near(result.plan_cost, 2851.2, 0.05)
    assert near(result.regret, 0.654, 0.009)
    assert result.mean_npv.stderr**2 < result.std_npv**2 / (512 * 16) / 100
    bursts, south, allowance = (
        [(each["value"], each["bound"]) for each in own["periods"][:4]] for own in result.limits
    )
    assert np.allclose(bursts, [(7.827, 8.447), (8.151, 8.447), (8.310, 8.447), (6.153, 8.447)], atol=6e-4)
    assert np.allclose(south, [(11890, 19484), (6599, 13639), (8114, 13639), (9603, 13639)], rtol=3e-4)
    assert np.allclose(allowance, [(795.7, 800), (727.0, 800), (227.8, 800), (89.6, 800)])
    going_on = npvopt.evaluate(study.with_keys(beyond_horizon="continue", limits=()), points=512)
    assert near(going_on.mean_npv, 427.8, 0.06)


def repaired_only(rate, price, age=0, **keys):
    return npvopt.Study(
        name="repairs",
        parts=[{"name": "p", "price": price}],
        repairs=[{"name": "repair", "part": "p", "rate": rate, "cost": 1}],
        components=[{"name": "c", "part": "p", "age": age, "preventive_cost": 0}],
        **keys,
    )


@pytest.mark.parametrize("horizon", [1, 10.5])
@pytest.mark.parametrize(("age", "cost"), [(0, 1.875), (20, 4.166), (40, 8.982)])
def test_refills_cost_what_assetlifes_manual_says(age, cost, horizon):
    rate = {"law": "gompertz", "shape": 0.000101132, "scale": 5.143292}
    study = repaired_only(rate, 10, age, horizon=horizon, discount_rate=0.04, beyond_horizon="continue")
    assert npvopt.evaluate(study, points=4).reference_cost.value == pytest.approx(cost, rel=5e-4)


def test_overhauls_are_cheapest_at_reliawikis_interval():
    shape, scale, best = 1.473824, 1482.405 / 8760, 6303.26 / 8760
    costs = []
    for interval in (0.99 * best, best, 1.01 * best):
        study = repaired_only(
            {"law": "weibull", "shape": shape, "scale": scale}, 4, horizon=9 * interval, discount_rate=0
        )
        plan = npvopt.Plan(age_limits=[{"component": "c", "age": interval}])
        cost = npvopt.evaluate(study, plan, points=4).plan_cost.value + 4  # The last overhaul falls on the horizon.
        assert cost == pytest.approx(9 * (4 + (interval / scale) ** shape), rel=1e-6)
        costs.append(cost / interval)
    assert costs[1] < min(costs[0], costs[2])


@pytest.mark.parametrize(
    ("life", "component", "mean"),
    [
        ({"law": "exponential", "mean": 0.5}, {"age": 900}, 0.5),
        ({"law": "weibull", "shape": 40, "scale": 1}, {"expected_life": 6}, 6),
        ({"law": "weibull", "shape": 40, "scale": 40}, {"expected_life": 6}, 6),
    ],
)
def test_extreme_ages_and_factors_give_the_right_failures(life, component, mean):
    keys = one_part(life, rate=0).model_dump(exclude_none=True)
    keys["components"][0].update(component)
    cost = npvopt.evaluate(npvopt.Study.model_validate(keys), points=256).reference_cost
    assert near(cost, 100 * (20 // mean), 1e-3)
