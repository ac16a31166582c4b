import pytest

import npvopt
from npvopt.analysis.sensitivity.ranges import ranges
from npvopt.model.fleet import Fleet

PUMP = "parts.feed pump v1.2"


def ends(study, vary=None, reoptimize=False):
    return {span.input.path: (span.low, span.high) for span in ranges(Fleet(study), vary, reoptimize)}


def test_defaults_leave_out_what_is_0_and_keep_stock_at_0_or_more(edited):
    assert ends(edited()) == {
        "discount_rate": (0.04, 0.06),
        f"{PUMP}.life.scale": (24, 36),
        f"{PUMP}.price": (80, 120),
        f"{PUMP}.lead_time": (0.8, 1.2),
        f"{PUMP}.stock": (0, 2),
        f"{PUMP}.corrective_cost": (480, 720),
        f"{PUMP}.preventive_cost": (40, 60),
        f"{PUMP}.downtime_cost_per_day": (0.8, 1.2),
        "parts.card.life.mean": (20, 30),
        "parts.card.price": (32, 48),
        "parts.card.lead_time": (1.6, 2.4),
        "parts.card.stock": (0, 1),
        "parts.card.corrective_cost": (16, 24),
        "parts.card.downtime_cost_per_year": (160, 240),
    }


def test_a_default_range_stops_where_the_study_would_be_refused(edited):
    assert ends(edited(("components", 1, "age", 62)))[f"{PUMP}.life.scale"] == (27, 36)


def test_the_table_replaces_the_defaults_and_vary_the_table(edited, caplog):
    study = edited(("sensitivity", {"horizon": [10, 30], "search": {"max_regret": [0.1, 0.3]}}))
    assert ends(study) == {"horizon": (10, 30)}
    assert "search.max_regret is left out" in caplog.text
    assert ends(study, reoptimize=True) == {"horizon": (10, 30), "search.max_regret": (0.1, 0.3)}
    assert ends(study, "discount_rate=3%:7%") == {"discount_rate": (0.03, 0.07)}


@pytest.mark.parametrize(
    ("typed", "path", "span"),
    [
        (' Parts."Feed Pump v1.2".Lead_Time = 6 months : 2', f"{PUMP}.lead_time", (0.5, 2)),
        ("parts.card.price=-50%:+25%", "parts.card.price", (20, 50)),
        ("components.P.1.age", "components.P.1.age", (17.6, 26.4)),
        ("components.a=b:c.age=1:2", "components.a=b:c.age", (1, 2)),
        ("search.yearly_budget=100:200", "search.yearly_budget", (100, 200)),
    ],
)
def test_ways_to_type_a_range(edited, typed, path, span):
    assert ends(edited(("components", 2, "name", "a=b:c")), typed, reoptimize=True) == {path: span}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": "parts.card.prise=1:2"}, 'Did you mean "parts.card.price"'),
        ({"vary": "parts.card.life.law=1:2"}, "no numeric input"),
        ({"vary": "parts.card.price=2:1"}, "Swap them"),
        ({"vary": "parts.card.price=2"}, "two ends"),
        ({"vary": {"parts.card.price": 2}}, "two ends"),
        ({"vary": "parts.card.price=a:b"}, "not a number"),
        ({"vary": {"parts.card.price": (1, float("nan"))}}, "not a finite number"),
        ({"vary": "parts.card.price=-1:2"}, "at -1, -1 is negative"),
        ({"vary": "parts.card.price=80%:120%"}, "signed change"),
        ({"vary": "parts.card.stock=0:1.5"}, "not a whole number"),
        ({"vary": "parts.card.last_order"}, "Give a range"),
        ({"vary": "parts.card.last_order=3:2040"}, "Write both alike"),
        ({"vary": "discount_rate=3:7"}, "looks like a percentage"),
        ({"vary": "search.max_regret=0.1:0.2"}, "Add --reoptimize"),
        ({"vary": ["components.P 2.age=1:2", "components.P 2.installed=2000:2001"]}, "same input"),
        ({"kind": "sweep"}, "one or two inputs"),
        ({"kind": "sweep", "vary": "horizon", "steps": 1}, "steps is 1"),
        ({"kind": "sobol", "samples": 100}, "power of two"),
        ({"kind": "sobol", "reoptimize": True}, "tornado or a sweep"),
        ({"samples": 64}, "only --kind sobol"),
        ({"kind": "spider"}, "choose one of"),
    ],
)
def test_bad_input_is_refused_with_its_mend(edited, options, message):
    with pytest.raises(npvopt.InputError, match=message):
        npvopt.sensitivity(edited(), **options)


def test_a_bounds_range_is_written_as_its_measure_is(edited):
    study = edited(("limits", [{"name": "down", "measure": "downtime", "at_most": 1}]))
    assert ends(study, "limits.down.at_most=6 months:2", reoptimize=True) == {"limits.down.at_most": (0.5, 2)}
