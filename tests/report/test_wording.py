import pytest

from npvopt.report import wording
from npvopt.report.actions import plan_rows
from npvopt.report.opening import recommendation


def estimate(value, reach):
    return {"value": value, "low": value - reach, "high": value + reach}


@pytest.mark.parametrize(
    ("figure", "shown", "span"),
    [
        (estimate(2281.3, 42), "2,280", "2,230 to 2,330"),
        (estimate(2281.3, 4.2), "2,281", "2,277 to 2,286"),
        (estimate(-0.04, 0.5), "0.0", "-0.6 to 0.5"),
        (estimate(230.0, 0), "230", ""),
        ({"value": 1234567.8, "low": None, "high": None}, "1,234,568", ""),
        (0.012345, "0.01235", ""),
        (0, "0", ""),
    ],
)
def test_a_figure_keeps_the_digits_that_its_interval_supports(figure, shown, span):
    assert (wording.number(figure), wording.interval(figure)) == (shown, span)


@pytest.mark.parametrize(
    ("figure", "shown"),
    [(estimate(0.1342, 0.003), "13.4%"), (0.15, "15%"), (estimate(0.99998, 0.002), "99.998%"), (0, "0%"), (1, "100%")],
)
def test_percentages(figure, shown):
    assert wording.percent(figure) == shown


def test_dates_are_calendar_dates_when_the_start_is_known(case):
    study = case("station")
    dated = study.model_copy(update={"start_year": 2027})
    assert [wording.date(dated, at) for at in (4, 4.5, 4 + 181 / 365)] == ["2031", "Jul 2031", "Jul 2031"]
    assert wording.date(study, 4.5) == "year 4.5"


def test_rows_are_by_date_with_their_costs(case):
    study = case("every-rule")
    rows = plan_rows(study, study.plan.to_dict())
    assert [(row.name, row.cost) for row in rows[:5]] == [
        ("main fan", 85),
        ("valve", 30),
        ("valve-1", 45),
        ("fan", 210),
        ("card", 36),
    ]


def test_the_recommendation_does_not_call_a_loss_a_saving(case):
    plan = {"replacements": [{"component": "P1", "at": 2}]}
    result = {"command": "optimize", "plan": plan, "mean_npv": estimate(-120, 3), "regret": estimate(0.8, 0.02)}
    assert recommendation(case("station"), result) == (
        "Replace P1 in year 2.",
        "This is expected to lose 120 k€ in today's money against repairing on failure alone, "
        "with an 80% chance of a loss (above the limit of 15%).",
    )


@pytest.mark.parametrize(("bound", "said"), [(None, "(not certain to be within the"), (0.149, "(within the")])
def test_a_regret_is_called_within_its_limit_only_when_it_surely_is(case, bound, said):
    result = {"plan": {"orders": [{"part": "pump", "at": 2}]}, "mean_npv": estimate(9, 1), "regret_bound": bound}
    assert said in recommendation(case("station"), {**result, "regret": estimate(0.145, 0.01)})[1]
