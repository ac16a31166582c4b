"""A table of lives: ages and dates, inspections, and the rows that are left out."""

import datetime

import numpy as np
import pytest

AGES = {"time": [4.0, 9, 12, 12], "event": [1, 1, 0, 0], "entry": [0, 2, 0, 0]}
DATED = "installed,failed,removed | 1990,2010, | 2005,2012, | 1995,-, | 2002,,2008 | 2010,2024, | 1980,1999, | 2023,,"


def test_records_in_memory(lives):
    rows = [dict(zip(AGES, row, strict=True)) for row in zip(*AGES.values(), strict=True)]
    arrays = {"time": np.array(AGES["time"]), "event": np.array(AGES["event"], bool), "entry": [np.nan, 2, None, 0]}
    assert lives(rows) == lives(arrays) == lives(AGES) == "4 2>9 12+x2"
    days = {
        "installed": np.array(["2000-01-01", "2001-01-01"], "M8[ns]"),
        "failed": np.array(["2004", "NaT"], "M8[ns]"),
    }
    assert lives(days, observed_until=datetime.date(2010, 1, 1)) == "4 9+"


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Time (months),Event,Entry (years),Quantity | 144,S,,1 | 108,F,2,1 | 50,F,,0", {}),
        ("time (months),event,entry | 108,1,24 | 144,0,", {}),
        ("time,event,entry [months] | 108,1,24 | 144,0,", {}),
        ("Months,event,entry | 108,1,24 | 144,0,", {}),
        ("Run (h),event,From | 78840,1,17520 | 105120,0,", {"time": "Run", "entry": "From"}),
        ("Days run,event,entry | 3285,1,730 | 4380,0,", {"time": "Days run"}),
        ("time,event,entry | 108 months,1,24 | 144 months,0,", {}),
        ("time,unit,event,entry | 108,months,1,24 | 12,years,0,", {}),
        ({"time": [108.0, 12.0], "UoM": ["months", "y"], "event": [1, 0], "entry": [24, 0]}, {}),
    ],
)
def test_a_unit_counts_wherever_it_is(lives, text, columns):
    assert lives(text, columns=columns) == "2>9 12+"


def test_dates_become_ages_within_the_window(read, spelled):
    result = read(DATED, observed_from="2000", observed_until="1 Jan 2020")
    assert spelled(result) == "6+ 7 10+ 10>20 5>25+"
    assert "not in service while observed: 2" in result.warnings[0]
    assert "count as still working then: 1" in result.warnings[1]
    assert result.to_dict()["warnings"] == list(result.warnings)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("last_working,found_failed | ,2 | 2,4 | 5,5 | 6, | 7,inf", {}, "0..2 2..4 5 6+ 7+"),
        ("Last seen working (months),Found failed | 24,48 | 72,-", {}, "2..4 6+"),
        ("time,event,last_working,found_failed,entry | 3,1,,, | 8,0,,, | ,,2,4,1 | ,,,5,1", {}, "3 1>2..4 1>1..5 8+"),
        ("time,event,last_working | 4,1,2 | 6,0,5 | 7,1,", {}, "2..4 6+ 7"),
        ("installed,last_working,found_failed | 2000,2002,2004 | 2001,2007-01-01,", {}, "2..4 6+"),
        ("installed,last_working,found_failed | 2000,2,4 | 2001,6,", {}, "2..4 6+"),
        (
            "installed,failed,last_working,found_failed | 2000,2005,, | 2000,,2008,2012 | 2000,,,2003 | 2001,,,",
            {"observed_until": 2010},
            "0..3 5 8+ 9+",
        ),
    ],
)
def test_failures_found_at_inspections(lives, text, options, expected):
    assert lives(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected", "words"),
    [
        ("time,event | 0,1 | 4,1", {}, "4", "failure at age 0, which no law allows: row 2"),
        ("installed,failed | 2000,2004 | 2001,2001", {}, "4", "failure at age 0"),
        (
            "time,event | 4,1 | -1,1 | 3,? | soon,0 | 5,1,7",
            {"skip_bad_rows": True},
            "4",
            "4 rows were left out as they cannot be used",
        ),
        ("time,event,Site | 4,1,N | 5,1,S | 6,0,E | ?,?,W", {"where": {"site": ["n", "E"]}}, "4 6+", "2"),
        ("time,event,part | 4,1,pump | 5,1,Pumps | ?,1,fan", {"part": "Pump"}, "4", 'if "Pumps" means "Pump"'),
        ("Tag,time,event | A,4,1 | B,4,1 | a,4,1 | C,5,0", {}, "4x2 5+", "duplicates of earlier rows: row 4"),
        ("Tag,time,event | A,4,1 | A,4,1 | A,2,0 | B,3,0", {}, "2+ 3+ 4x2", "may be duplicates"),
        ("Line,Tag,installed,failed | 1,A,2000,2004 | 2,B,2000, | 3,A,2000,2004", {}, "4 20+", "duplicates"),
        ("installed,failed | 2000-07-02,2004-07-02 | 2000-07-02,2004-07-02", {}, "4x2", "may be duplicates"),
        ("Position,installed,failed | A,2000, | A,2000,2009 | A,2000,2004", {}, "4 5 11+", "repeat one date"),
        ("Pump no,installed,failed | P1,2000,2004 | P1,2000, | P2,2001,", {}, "4 16+ 19+", "repeat one date"),
        ("Tag,installed,failed | A,2000,2009 | A,2002, | B,2001,", {}, "9 18+ 19+", 'check "A"'),
        (
            "Tag,installed,failed | A,2000,2004 | A,2001,2005 | A,2005,2009 | A,2009,2013 | A,2013,2017 | A,2013,2017",
            {},
            "4x5",
            'Check "A"',
        ),
        ("name,installed,failed | fan,2000,2004 | fan,2000, | fan,2000,", {}, "4 20+x2", "a unit of its own"),
        ("name,installed,failed | fan,2000,2009 | fan,2001, | fan,2002,", {}, "9 18+ 19+", "a unit of its own"),
    ],
)
def test_rows_that_are_left_out_or_mended_get_a_warning(read, spelled, text, options, expected, words):
    result = read(text, **options, **{"observed_until": 2020} if "installed" in text else {})
    assert spelled(result) == expected
    assert words in " ".join(result.warnings)


def test_a_sound_history_of_positions_gets_no_warning(read, spelled):
    text = "Tag,Serial,installed,failed | A,1,2000,2004-07-02 | A,2,2004, | B,3,2000, | C,4,2000,"
    result = read(text, observed_from=2000, observed_until=2020)
    assert spelled(result) == "4.5 16+ 20+x2"
    assert not [each for each in result.warnings if "overlap" in each or "duplicate" in each]


def test_the_sheet_of_records_is_told_from_a_register(write, as_xlsx, lives):
    sheets = {"Assets": [["Tag", "Installed"], ["A", 2000]], "Lives": [["Installed", "Failed"], [2000, 2004]]}
    assert lives(write("book.xlsx", as_xlsx(sheets))) == "4"


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (DATED, {}, "Give --observed-until"),
        (DATED, {"observed_from": 2020, "observed_until": 2000}, "observed_until: this is not after"),
        (DATED, {"observed_until": "03/04/2020"}, "not a plain date"),
        (DATED, {"observed_until": {}}, "not a plain date"),
        ("installed,failed | 2000,1999", {}, 'row 2, column "failed": this is before the unit was installed'),
        ("time,event | 3,1", {"observed_until": 2020}, "these records hold ages"),
        ("time,event | 3,1", {"law": "weibul"}, 'Did you mean "weibull"?'),
        ("time,event,part | 3,1,pump", {"part": "pmup"}, 'Did you mean "pump"?'),
        ("Cycles | 3", {}, "Convert it to years"),
        ("time,event", {}, "no records"),
        ("time,event,Time | 3,1,4", {}, "duplicate columns"),
        ("time,event | 3,1 | 4,1 | -5,1", {}, "add --skip-bad-rows"),
        ("time,event | -3,1", {"skip_bad_rows": True}, "-3 is negative"),
        ("time (km),event | 3,1", {"skip_bad_rows": True}, '"km"'),
        ("time (h),entry,last_working (days),event | 30,1,1,1", {}, '"entry": it has no unit'),
        ("last_working,found_failed | 5,4", {}, 'column "last_working": this is after "found_failed"'),
        ("last_working,event | 3,0", {}, 'no column "found_failed"'),
        ("installed,found_failed | 2000,2004", {}, 'no column "last_working"'),
        ("time,event | 3,1", {"law": "weibull", "fix": {"sigma": 1}}, 'fix: the weibull law has no "sigma"'),
        ("time,event | 3,1", {"law": "weibull", "fix": {"shape": -1}}, "fix.shape: -1 is not above 0"),
        ("time,event | 3,1", {"fix": {"mean": 1}}, "nothing to fit"),
        ("time,event | 3,1", {"where": "Site=N"}, "where:"),
    ],
)
def test_refusals(read, refusal, text, options, words):
    assert words in refusal(read, text, **options)


def test_all_the_problems_at_once(read, refusal):
    text = "time,event,entry,quantity | -1,1,, | 3,2,, | 3,1,4, | 3,1,,1.5 | ,1,, | inf,0,,"
    lines = refusal(read, text).splitlines()[1:]
    columns = ["time", "event", "entry", "quantity", "time", "time"]
    assert [line.split("records.csv, ")[1].split(":")[0] for line in lines] == [
        f'row {row}, column "{column}"' for row, column in enumerate(columns, 2)
    ]
