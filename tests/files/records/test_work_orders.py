"""Logs in which visits, repairs, failures and renewals are mixed; lengths, modes and covariates."""

import datetime
import json
import math
import pickle

import pandas
import polars
import pytest

import npvopt

WINDOW = {"observed_from": 2000, "observed_until": 2020}
REGISTER = "Tag,Installed,Length (km),Soil | A,1995,2,clay | B,2005,0.5,sand"
LOG = (
    "Tag,Date,Job | A,2002,Leak | A,2003,Visit | A,2004,Breakdown | A,2007,Leak | A,2007,Leak | B,2011,Swap | B,,Visit"
)
VALUES = {"Leak": "repair", "visit": "ignore", "Breakdown": "failure", "Swap": "preventive"}


def test_only_failures_and_replacements_end_a_life(read, spelled, repairs):
    result = read(LOG, register=REGISTER, values=VALUES, **WINDOW)
    assert spelled(result) == "6+ 9+ 5>9 16+"
    assert repairs(result) == "3 3 7 | 6 9 5>9 16"
    assert (result.life.mean, result.rate.mean) == pytest.approx((35, 35 / 3))
    assert result.doubt is None
    assert {"rows": [3, 8], "why": "as their kind is ignore"} in result.reading["records"]["left_out"]


def test_the_json_of_a_rate_is_shaped_like_that_of_a_life(read):
    result = json.loads(json.dumps(read(LOG, register=REGISTER, values=VALUES, **WINDOW).to_dict(), allow_nan=False))
    [life], [rate] = result["fits"], result["repair_fits"]
    assert life.keys() ^ rate.keys() == {"life", "rate"}
    by_year = result["repairs"]["by_year"]
    assert {year: count for year, count in zip(by_year["year"], by_year["observed"], strict=True) if count} == {
        2002: 1,
        2007: 2,
    }
    assert sum(by_year["expected"]) == pytest.approx(3)


@pytest.mark.parametrize(
    ("log", "options", "expected"),
    [
        ("Tag,Date | A,2002 | B,2010", {"repairs": True}, "5 7 | 15 5>25"),
        ("Tag,Date,Qty | A,2002,4 | B,2010,9", {"repairs": True}, "5 7 | 15 5>25"),
        ("Tag,Date,Event | A,2002,failure | B,2010,failure", {"repairs": True}, "5 7 | 15 5>25"),
        ("Tag,Date,X | A,2002,clamp | A,2004,failure | A,2005,weld", {"repairs": True}, "1 7 | 5>9 15 16"),
        ("Tag,Date,X | A,2002,repair | A,2004,failure | A,2005,ignore", {}, "7 | 5>9 15 16"),
        ("Tag,Date,X | A,2002,10 | A,2004,20", {"values": {10: "repair", 20: "ignore"}}, "7 | 15 5>25"),
        ("Tag,Date,X | A,2002, | A,2004,PM", {"values": {"": "repair", "PM": "ignore"}}, "7 | 15 5>25"),
        ("Tag,Date,X | A,2002,a | A,2004,b", {"values": {"b": "ignore"}, "repairs": True}, "7 | 15 5>25"),
        ("Tag,Date,Status,X | A,2002,closed,a | A,2004,open,a", {"values": {"a": "repair"}}, "7 9 | 15 5>25"),
        ("Tag,Date,X | A,2004,failure | A,2004,repair", {}, "9 | 5>9 15 16"),
        ("Tag,Date | A,1999 | A,2000 | A,2021 | B,2004 | B,2005", {"repairs": True}, "5 | 15 5>25"),
        ("Tag,Date | A,2002", {"repairs": True, "columns": {"length": "Length"}}, "7 | 15*0.5 5>25*2"),
        ("Tag,Date,Cause | A,2002,seal | A,2003,pipe", {"repairs": True, "mode": "Seal"}, "7 | 15 5>25"),
        (
            "Tag,Date,X | A,2002,a | A,2003,b | A,2004,c",
            {"values": {"a": "repair", "b": "repair", "c": "failure"}, "columns": {"mode": "X"}, "mode": "b"},
            "8 | 5>9 15 16",
        ),
    ],
)
def test_repairs_in_a_log(read, repairs, log, options, expected):
    assert repairs(read(log, register=REGISTER, **WINDOW, **options)) == expected


def test_the_repairs_of_an_earlier_unit_need_its_date(read, repairs):
    register, log = "Tag,Installed | A,2010 | B,2005", "Tag,Date,Event,Installed | A,2004,repair, | B,2006,repair, | "
    assert repairs(read(log + "A,2010,failure,2001", register=register, **WINDOW)) == "1 3 | 9 10 15"
    result = read(log + "A,2010,failure,", register=register, **WINDOW)
    assert repairs(result) == "1 | 10 15"
    assert "no known age: row 2" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        ("id,age,status | A,9,0 | A,4,1 | A,4,1 | B,6,0", {"repairs": True}, "4 4 | 6 9"),
        ("id,age,kind | A,4,repair | A,9,working | B,6,working", {}, "4 | 6 9"),
        ("id,age,status | A,2,repair | A,5,failure | A,6,repair | A,9,working", {}, "1 2 | 4 5"),
        ("id,entry,age,event | A,1,4,1 | A,4,9,0", {"values": {1: "repair", 0: "working"}}, "4 | 1>9"),
        ("id,age,event,Length | A,4,repair,3 | A,9,working,", {"columns": {"length": "Length"}}, "4 | 9*3"),
        ("time | 2 | 5", {"repairs": True}, "2 5 | 5"),
        ("time | 2 | 5 | 8+", {"repairs": True}, "2 5 | 8"),
        ("Tag,installed,failed | A,2000,2004 | A,2000,2007 | B,2010,", {"repairs": True, **WINDOW}, "4 7 | 10 20"),
    ],
)
def test_the_rows_of_one_name_are_its_running_ages(read, repairs, table, options, expected):
    assert repairs(read(table, **options)) == expected


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("age,status,mode | 4,failed,seal | 6,failed,shaft | 9,working,", {}),
        ("age,Failure mode | 4,seal | 6,shaft | 9,Censored", {}),
        ("age,Why | 4,Seal | 6,shaft | 9,", {"columns": {"mode": "Why"}}),
        ("installed,failed,Cause | 2000,2004,seal | 2000,2006,shaft | 2011,,", {"observed_until": 2020}),
    ],
)
def test_a_failure_by_another_mode_is_a_survivor(lives, table, options):
    assert lives(table, mode="seal", **options) == "4 6+ 9+"


def test_in_a_log_a_failure_by_another_mode_still_renews(lives):
    log = "Tag,Date,Cause | A,2004,shaft | A,2010,seal"
    assert lives(log, register=REGISTER, mode="seal", **WINDOW) == "6 5>9+ 10+ 15+"


def test_covariates_are_named_by_their_columns_and_give_each_position_its_factor(read):
    log = "Tag,Date | A,2002 | A,2004 | A,2009 | A,2011 | B,2010"
    result = read(log, register=REGISTER, repairs=True, covariates=["Soil"], **WINDOW)
    [fit] = result.repair_fits
    assert fit.rate.mean == pytest.approx(20 / 4)
    assert fit.coefficients["Soil=sand"].value == pytest.approx(math.log((1 / 15) / (4 / 20)))
    assert fit.coefficients["Soil=sand"].stderr == pytest.approx(math.sqrt(1 / 4 + 1), rel=1e-3)
    assert result.factors == {"rate": {"A": 1, "B": pytest.approx(1 / 3)}}
    assert "Soil" not in result.reading["register"]["left_alone"]


def test_a_covariate_may_have_decimal_commas(read):
    rows = [(4, "failed", 1.5), (7, "failed", 1.25), (6, "working", 2.5), (9, "failed", 0.5)]
    text = " | ".join(["age;status;Load", *(";".join(map(str, row)).replace(".", ",") for row in rows)])
    typed = [dict(zip(("age", "status", "Load"), row, strict=True)) for row in rows]
    assert read(text, covariates="Load").fits == read(typed, covariates="Load").fits


def test_too_few_failures_do_not_stop_the_fit_of_the_repairs(read):
    result = read(LOG, register=REGISTER, values=VALUES, law="weibull", **WINDOW)
    assert result.repair_fits and not result.fits
    assert "No life was fitted: the records hold a single failure" in " ".join(result.warnings)
    with pytest.raises(npvopt.InputError, match="give no life"):
        result.life  # noqa: B018


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (LOG.removesuffix(" | B,,Visit"), '"Job" may say otherwise: "Leak" (3), "Visit" (1)'),
        ("Tag,Date,Z | A,2002,x1 | A,2004,y2 | B,2009,x1", '--value "x1=KIND" --value "y2=KIND"'),
        ("Tag,Date,Crew,Order type | A,2002,n,10 | A,2004,s,20 | B,2009,n,10", '"Order type" may say otherwise'),
        ("Tag,Date,Z | A,2002,CM | A,2004,PM", '--value "CM=failure" --value "PM=preventive"'),
        ("Tag,Date,Z | A,2002,Patched | A,2004,Patched", '--value "Patched=KIND"'),
    ],
)
def test_a_law_from_a_log_whose_rows_differ_is_headed_by_their_values(read, log, words):
    result = read(log, register=REGISTER, **WINDOW)
    assert words in result.doubt
    assert result.warnings[0] == result.doubt
    assert read(log, register=REGISTER, columns={"event": ""}, **WINDOW).doubt is None


def test_a_log_whose_other_columns_tell_no_kinds_is_not_doubted(read):
    log = "Order,Tag,Date,Site,Cost | W1,A,2002,north,5 | W2,A,2004,north,7 | W3,B,2009,south,5 | W4,B,2012,south,5"
    assert read(log, register=REGISTER, **WINDOW).doubt is None


@pytest.mark.parametrize(
    ("log", "register", "options", "words"),
    [
        (LOG, REGISTER, {"values": {"Leak": "repair", "Visit": "ignore"}}, '"Breakdown" (1), "Swap" (1)'),
        (LOG, REGISTER, {"values": {"Leak": "repiar"}}, 'Did you mean "repair"?'),
        (LOG, REGISTER, {"values": {"Leak": "repair", "leak": "ignore"}}, "two kinds"),
        (LOG, REGISTER, {"values": {"Burst": "repair"}}, "--column event="),
        ("Tag,Date,Job | A,2002,Leak | A,2003,", REGISTER, {"values": VALUES}, '--value "=KIND"'),
        (LOG, REGISTER, {"values": VALUES, "mode": "seal"}, "--column mode="),
        ("Tag,Date,Mode | A,2002,seal", REGISTER, {"mode": "seals"}, 'Did you mean "seal"?'),
        (LOG, REGISTER, {"values": VALUES, "covariates": ["Tag"]}, '"Tag" is the column of names'),
        (LOG, REGISTER, {"values": VALUES, "covariates": ["Sol"]}, 'Did you mean "Soil"?'),
        (LOG, REGISTER, {"values": VALUES, "covariates": ["Soil"]}, '"Soil" has no repair at "sand"'),
        (
            LOG,
            REGISTER.replace("sand", ""),
            {"values": VALUES, "covariates": ["Soil"]},
            'row 3, column "Soil": missing',
        ),
        (LOG, REGISTER.replace("0.5", "0"), {"values": VALUES, "columns": {"length": "Length"}}, "0 is not above 0"),
        (LOG, REGISTER.replace("0.5", ""), {"values": VALUES, "columns": {"length": "Length"}}, "--skip-bad-rows"),
        ("age,status | 4,repair | 2,working", None, {}, "--column name="),
        ("age,status,Line | 4,1,a | 9,0,a | 5,0,b", None, {"repairs": True}, "--column name="),
    ],
)
def test_refusals(read, refusal, log, register, options, words):
    assert words in refusal(read, log, register=register, **options, **WINDOW if register else {})


@pytest.mark.parametrize("frame", [dict, pandas.DataFrame, polars.DataFrame])
def test_frames_with_elapsed_times_and_days(read, lives, repairs, frame):
    elapsed = [datetime.timedelta(days=365 * age) for age in (4, 9)]
    assert lives(frame({"time": elapsed, "event": [True, False]})) == "4 9+"
    log = frame({"Tag": ["A"], "Date": [datetime.datetime(2002, 1, 1, 9, 30)], "Job": ["Leak"]})
    register = frame({"Tag": ["A", "B"], "Installed": [datetime.date(1995, 1, 1)] * 2, "Metres": [500, 2000]})
    result = read(log, register=register, values=VALUES, columns={"length": "Metres"}, **WINDOW)
    assert repairs(result) == "7 | 5>25*500 5>25*2000"


def test_pandas_own_text_for_elapsed_times(lives):
    assert lives("time,event | 1460 days 00:00:00,1 | 3284 days 23:59:00,0") == "4 9+"


def test_a_result_pickles_and_gives_its_tables(read):
    log = LOG + " | B,2008,Leak | B,2015,Breakdown"
    result = read(log, register=REGISTER, values=VALUES, covariates=["Soil"], **WINDOW)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and copy.to_dict() == result.to_dict()
    tables = copy.tables()
    assert {"fits", "repair_fits", "kaplan_meier", "mean_cumulative_function", "repairs_by_year"} < tables.keys()
    assert all(len(pandas.DataFrame(table)) == len(polars.DataFrame(table)) > 0 for table in tables.values())
    assert tables["coefficients"]["of"] == ["life", "rate"]
    assert tables["factors"]["name"] == ["A", "B", "A", "B"]


def test_failures_that_are_taken_as_the_repairs_get_a_warning(read):
    result = read("Tag,Date,Event | A,2002,failure", register=REGISTER, repairs=True, **WINDOW)
    assert '"failure" was taken as a repair' in " ".join(result.warnings)
