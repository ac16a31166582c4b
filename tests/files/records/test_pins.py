"""Every decision in reading records is shown, and the same tables read alike with those decisions pinned."""

import json

import pytest

from npvopt.files.records import reading
from npvopt.files.tabular import reading as tables

WINDOW = {"observed_from": 2000, "observed_until": 2020}


@pytest.mark.parametrize(
    ("records", "register", "options"),
    [
        ("Pumps |  | time (months),Censored,entry | 48,0,12 | 108,1, | Total,,", None, {}),
        ("time | 4 | 9+", None, {}),
        ("age,Failures,Survivors | 4,2,1 | 9,0,30", None, {}),
        ("Age at failure,Current age | 4, | ,9", None, {}),
        ("time,Z | 4,1 | 9,0", None, {"columns": {"failed": "Z"}}),
        ("time,Z | 4,1 | 9,0", None, {"columns": {"censored": "Z"}}),
        (
            "installed,failed,status | 2000,2004,in service | 2001,2010,preventive | 2008,still running,spare",
            None,
            WINDOW,
        ),
        ("installed,last_working,found_failed,entry | 2000,2002,2004,2001-01-01 | 2001,2007-01-01,,", None, {}),
        ("id,age,status | A,4,1 | A,9,0", None, {"repairs": True}),
        (
            "ID;Kit;Raised;Z | 1;B;13/01/2009;CM | 2;B;01/02/2012;PM",
            "ID,Kit,Class,Since | 1,A,fan,2000-01-01 | 2,B,pump,2001-01-01",
            WINDOW | {"part": "pump"},
        ),
    ],
)
def test_a_fit_is_the_same_with_its_reading_pinned_and_nothing_guessed(read, monkeypatch, records, register, options):
    guessed = read(records, register=register, **options)
    pins = json.loads(json.dumps(guessed.to_dict()["reading"]))
    monkeypatch.delattr(tables, "guess")
    monkeypatch.delattr(reading, "find_join")
    pinned = read(records, register=register, reading=pins, **options)
    assert (pinned.fits, pinned.repair_fits, pinned.readings) == (guessed.fits, guessed.repair_fits, guessed.readings)


def test_the_reading_has_the_header_the_columns_the_units_the_codes_and_the_rows_left_out(read):
    shown = read("Pumps | Run (days),State,Note | 400,F,x | 0,F, | 900,S,", columns={"time": "Run"}).reading["records"]
    assert (shown["header_row"], shown["columns"]) == (2, {"time": "Run", "event": "State"})
    assert (shown["units"], shown["values"]) == ({"time": "days"}, {"event": {"F": "failure", "S": "working"}})
    assert shown["left_out"] == [{"rows": [4], "why": "for a failure at age 0, which no law allows"}]
    assert shown["left_alone"] == ["Note"]


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        ("time,censored | 4,1 | 9,0", {"values": {1: "failure", 0: "working"}}, "4 9+"),
        ("time,Z | 4,a | 9,b", {"reading": {"records": {"values": {"Z": {"a": "failure", "b": "working"}}}}}, "4 9+"),
        ("time,Z | 4,1 | 9,0 | 9,0", {"columns": {"event": ""}}, "4 9x2"),
        ("time,event,n | 4,1,2 | 9,0,30", {"columns": {"quantity": ""}}, "4 9+"),
        ("time (cycles),event | 48,1", {"units": {"time": "months"}}, "4"),
        ("time,event | 4,1 | 5,1 | 9,0", {"reading": {"records": {"skip_rows": [3]}}}, "4 9+"),
        ("Tag,installed,failed | A,2000,2004 | A,2000,2009", {"columns": {"name": ""}}, "4 9"),
    ],
)
def test_a_pin_wins(lives, table, options, expected):
    assert lives(table, **options) == expected


def test_which_unit_the_register_dates_can_be_pinned(lives):
    tables = {"register": "name,installed | A,2009 | B,2012", "observed_until": 2020}
    log = "name,failed | A,2009-07-02 | A,2015"
    assert lives(log, **tables) == lives(log, **tables, register_dates="first") == "0.4986 5+ 5.501 8+"
    assert lives(log, **tables, register_dates="present") == "5+ 5.501 8+"
