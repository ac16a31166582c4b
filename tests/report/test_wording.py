import pytest

from npvopt.report import wording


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


def test_a_long_list_of_warnings_keeps_both_ends():
    shown = wording.few_warnings([str(number) for number in range(100)])
    assert (shown[0], shown[-2], len(shown)) == ("0", "99", 13) and "88 more" in shown[-1]
