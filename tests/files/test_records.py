import datetime

import numpy as np
import pytest

import npvopt

AGES = {"time": [4.0, 9, 12, 12], "event": [1, 1, 0, 0], "entry": [0, 2, 0, 0]}
DATED = "installed,failed,removed\n1990,2010,\n2005,2012,\n1995,-,\n2002,,2008\n2010,2024,\n1980,1999,\n2023,,\n"


def lives(records, **options):
    return sorted(
        zip(*(each.tolist() for each in npvopt.fit(records, law="exponential", **options).lives), strict=True)
    )


@pytest.mark.parametrize(
    "spelling", ["1 1 0 0", "1.00 1.0 0.00 0", "true TRUE false False", "F f S C", "T T F F", "failed yes no suspended"]
)
def test_events_as_people_spell_them(spelling):
    assert lives(AGES | {"event": spelling.split()}) == [(4, True, 0, 1), (9, True, 2, 1), (12, False, 0, 2)]


def test_grouped_rows_and_units(write):
    text = "Time (months),Event,Entry (years),Quantity\n144,S,,2\n48,F,,\n108,F,2,1\n50,F,,0\n"
    assert lives(write("r.csv", text)) == lives(AGES)


def test_records_in_memory():
    rows = [dict(zip(AGES, row, strict=True)) for row in zip(*AGES.values(), strict=True)]
    arrays = {"time": np.array(AGES["time"]), "event": np.array(AGES["event"], bool), "entry": [np.nan, 2, None, 0]}
    assert lives(rows) == lives(arrays) == lives(AGES)
    days = {
        "installed": np.array(["2000-01-01", "2001-01-01"], "M8[ns]"),
        "failed": np.array(["2004", "NaT"], "M8[ns]"),
    }
    assert lives(days, observed_until=datetime.date(2010, 1, 1)) == [(4, True, 0, 1), (9, False, 0, 1)]


def test_dates_become_ages_within_the_window(write, caplog):
    assert lives(write("r.csv", DATED), observed_from="2000", observed_until="1 Jan 2020") == [
        (6, False, 0, 1),
        (7, True, 0, 1),
        (10, False, 0, 1),
        (20, True, 10, 1),
        (25, False, 5, 1),
    ]
    assert "not in service while observed: 2" in caplog.text
    assert "count as still working then: 1" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (DATED, {}, "Give --observed-until"),
        (DATED, {"observed_from": 2020, "observed_until": 2000}, "observed_until: this is not after"),
        (DATED, {"observed_until": "03/04/2020"}, "not a plain date"),
        (DATED, {"observed_until": {}}, "not a plain date"),
        ("installed,failed\n2000,1999\n", {}, 'row 2, column "failed": this is before the unit was installed'),
        ("time,event\n3,1\n", {"observed_until": 2020}, "these records hold ages"),
        ("time,event\n3,1\n", {"law": "weibul"}, 'Did you mean "weibull"?'),
        ("time,event,part\n3,1,pump\n", {"part": "pmup"}, 'Did you mean "pump"?'),
        ("time,event (1 = censored)\n3,1\n", {}, "1 must mean a failure"),
        ("time\n3\n", {}, 'no column "event" or "failed"'),
        ("time,event\n", {}, "no records"),
    ],
)
def test_refusals(write, refusal, text, options, words):
    assert words in refusal(npvopt.fit, write("r.csv", text), **options)


def test_all_the_problems_at_once(write, refusal):
    text = "time,event,entry,quantity\n-1,1,,\n0,1,,\n3,2,,\n3,1,4,\n3,1,,1.5\n,1,,\ninf,0,,\n"
    lines = refusal(npvopt.fit, write("r.csv", text)).splitlines()[1:]
    columns = ["time", "time", "event", "entry", "quantity", "time", "time"]
    assert [line.split("r.csv, ")[1].split(":")[0] for line in lines] == [
        f'row {row}, column "{column}"' for row, column in enumerate(columns, 2)
    ]
