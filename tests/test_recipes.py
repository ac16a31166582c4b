"""Every recipe of the manual, run as it is printed."""

import math
import re
import tomllib
from pathlib import Path

import pytest

import npvopt
from npvopt.model.laws import hazard

PAGE = (Path(__file__).parent.parent / "docs" / "recipes.md").read_text(encoding="utf-8")
BASE, *_ = (tomllib.loads(block) for block in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL))
RECIPES = {
    title: tomllib.loads(block) for title, block in re.findall(r"## (.*?)\n.*?```toml\n(.*?)```", PAGE, re.DOTALL)
}
QUICK = {"points": 256, "replicates": 4}


def test_every_addition_changes_what_a_plan_is_worth():
    additions = [recipe for recipe in RECIPES.values() if "horizon" not in recipe]
    values = set()
    for study in (npvopt.Study(**BASE | recipe) for recipe in [{}, *additions]):
        overhauls = [npvopt.PlannedIntervention("B", each.name, 2) for each in study.interventions[:1]]
        plan = npvopt.Plan(replacements=[npvopt.Replacement("A", 1)], interventions=overhauls)
        values.add(npvopt.evaluate(study, plan, points=64, replicates=2).mean_npv.value)
    assert len(values) == len(additions) + 1 > 6
    assert len(RECIPES) == len(additions) + 5  # The whole studies, each of which has a test below.


def test_the_mains_bursts_rise_unless_a_plan_holds_them():
    best = npvopt.optimize(npvopt.Study(**RECIPES["A main"]), explain=False, **QUICK)
    bursts, allowance = best.limits
    assert all(period["kept"] for period in (*bursts["periods"], *allowance["periods"]))
    assert all(period["reference"] > period["bound"] for period in bursts["periods"])


def test_an_overhaul_makes_both_of_the_machines_modes_rarer():
    study = npvopt.Study(**RECIPES["A machine with a minor and a major mode"])
    plan = npvopt.Plan(interventions=[npvopt.PlannedIntervention("K1", "overhaul", 0)])
    outlook = npvopt.evaluate(study, plan, explain=True, **QUICK).tables()["outlook"]
    first = {name: column[0] for name, column in outlook.items()}
    assert first["plan_failures"] < first["reference_failures"] and first["plan_repairs"] < first["reference_repairs"]
    flared = 200 * first["reference_failures"] + 20 * first["reference_repairs"]
    assert first["reference_consequences_tonnes flared"] == pytest.approx(flared)


def test_the_cnaim_table_gives_the_standards_figures():
    study = npvopt.Study(**RECIPES["CNAIM"])
    rate = study.repairs[0].rate

    def at_score(score):
        return hazard(rate, 60 * math.log(2 * score) / math.log(11))

    published = {1.23: 0.002223, 4.25: 0.002552, 6: 0.005852, 7.25: 0.009478, 9: 0.016746}
    assert list(map(at_score, published)) == pytest.approx(list(published.values()), rel=1e-3)
    for score in (quarter / 4 for quarter in range(2, 61)):
        x = 1.087 * max(score, 4)
        assert at_score(score) == pytest.approx(0.000078 * (1 + x + x**2 / 2 + x**3 / 6), rel=0.032)
    repairs = npvopt.evaluate(study, explain=True, **QUICK).explanation["outlook"]["reference"]["repairs"]
    assert repairs[0] == pytest.approx(hazard(rate, 66.91 + 0.5) + 0.002223, rel=1e-3)


def test_a_year_on_the_one_change_allowed_is_the_work_that_was_not_done():
    best = npvopt.optimize(npvopt.Study(**RECIPES["A year on"]), **QUICK)
    [change] = best.explanation["changes"]
    assert (change["component"], change["change"]) == ("B", "added")
    assert any("B in 2027" in text and "A in 2027" not in text for text in best.warnings)


def test_the_failed_transformer_is_down_until_its_spare_comes_and_the_search_acts_at_once():
    best = npvopt.optimize(npvopt.Study(**RECIPES["A transformer has just failed"]), **QUICK)
    assert best.explanation["outlook"]["reference"]["downtime"][0] == pytest.approx(273 / 365, abs=0.03)
    assert best.mean_npv.low > 0 and min(best.plan.table()["at"]) == 0
