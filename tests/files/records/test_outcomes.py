"""Which units failed, however a table says it."""

import pytest


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("event", "1", "0"),
        ("event", "1.00", "0.0"),
        ("event", "TRUE", "false"),
        ("event", "F", "S"),
        ("event", "T", "F"),
        ("status", "f", "C"),
        ("failed", "1", "0"),
        ("Failed?", "yes", "no"),
        ("Failed (Y/N)", "Y", "N"),
        ("failure", "x", ""),
        ("has_failed", "True", "False"),
        ("uncensored", "1", "0"),
        ("censored", "0", "1"),
        ("Right-censored", "no", "yes"),
        ("isCensored", "F", "T"),
        ("Censoring indicator", "0", "1"),
        ("cens", "0", "1"),
        ("Censored", "F", "C"),
        ("Suspended", "", "x"),
        ("Survived", "0", "1"),
        ("Not failed", "0", "1"),
        ("In service", "no", "yes"),
        ("Still running?", "N", "Y"),
        ("Censuré", "non", "oui"),
        ("event (1 = censored)", "0", "1"),
        ("event (failed = 0)", "0", "1"),
        ("censored (1 = failure)", "1", "0"),
        ("Failed (0 = yes)", "0", "1"),
        ("status (1=censored 2=dead)", "2", "1"),
        ("Code [A: failed / B: running]", "A", "B"),
        ("status", "Failed in service", "In service"),
        ("State", "broken", "OK"),
        ("Outcome", "Not working", "No failure"),
        ("What happened", "Removed after failure", "Removed before failure"),
        ("Reason", "Corrective", "Preventive replacement"),
        ("Reason", "unplanned", "planned"),
        ("État", "En panne", "En service"),
        ("status", "Failed", "Scrapped"),
        ("status", "no longer working", "hasn't failed"),
        ("Type", "F", "S"),
        ("Order type", "CM", "PM"),
        ("Censoring", "Exact", "Right"),
        ("status", "Event", "Censored"),
        *((header, "0", "1") for header in ("ISCENSORED", "notfailed", "stillworking", "CNSR")),
    ],
)
def test_flags_and_words(read, spelled, header, failed, survived):
    result = read(f"age,{header} | 4,{failed} | 9,{failed} | 12,{survived}")
    assert spelled(result) == "4 9 12+"
    assert f'under "{header}" means' in result.readings[0]


@pytest.mark.parametrize(
    ("header", "key", "expected"),
    [
        ("censored", "event", "4+ 9"),
        ("Survivor flag of the unit", "event", "4+ 9"),
        ("Z", "censored", "4+ 9"),
        ("Z", "event", "4 9+"),
        ("Removed", "event", "4 9+"),
        ("Z", "failed", "4 9+"),
    ],
)
def test_a_mapped_flag_means_what_its_header_or_else_its_key_says(lives, header, key, expected):
    assert lives(f"time,{header},status | 4,1,F | 9,0,F", columns={key: header}) == expected


def test_a_flag_that_could_be_read_the_other_way_gets_a_warning(read):
    assert '0 under "censored" means failed; 1 means still working' in read("time,censored | 4,1 | 9,0").warnings[0]
    assert 'under "status"' in read("time,status | 4,1 | 9,0").warnings[0]
    assert "under" not in " ".join(read("time,event | 4,1 | 9,0").warnings)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("installed,end,status | 2000,2004,1 | 2001,2010,0 | 2008,2020,0", {}),
        ("installed,until,Z | 2000,2004,1 | 2001,2010,0 | 2008,2020,0", {"failed": "until", "event": "Z"}),
        ("installed,until,Z | 2000,2004,failed | 2001,2010,retired | 2008,,in service", {"failed": "until"}),
        ("installed,removed,event | 2000,2004,1 | 2001,2010,0 | 2008,,0", {}),
        ("installed,removed,failed | 2000,2004,yes | 2001,2010,no | 2008,,", {}),
        ("Start date,End date,Censored | 2000,2004,0 | 2001,2010,1 | 2008,2020,1", {}),
        ("installed,failed,event | 2000,2004,1 | 2001,2010,0 | 2008,2020,0", {}),
        ("installed,failed,Why | 2000,2004,failure | 2001,2010,preventive | 2008,,", {}),
        ("installed,failed,Decommissioned | 2000,2004, | 2001,,2010 | 2008,still running,", {}),
        ("installed,failed,removed,Date | 2000,2004,,2002 | 2001,,2010,2002 | 2008,,,2009", {}),
        ("installed,failed,status | 2000,2004,swapped | 2001,2010,preventive | 2008,,spare", {}),
        ("installed,failed,removed,Note | 2000,2004,,ok | 2001,,2010, | 2008,,,seal failed", {}),
        ("installed,failed,removed,Active | 2000,2004,,1 | 2001,,2010,0 | 2008,,2020,1", {}),
        ("installed,failed,censored | 2000,2004, | 2001,,2010 | 2008,,", {}),
        ("installed,failed,removed,status | 2000,2004,,scrapped | 2001,,2010,scrapped | 2008,,,in service", {}),
        ("installed,failed,removed,status | 2000,2004,,in service | 2001,,2010,retired | 2008,,,in service", {}),
        ("installed,failed,removed,status | 2000,2004,,0 | 2001,,2010,0 | 2008,,,1", {}),
        ("installed,failed,removed,Warranty failure | 2000,2004,,no | 2001,,2010,no | 2008,,,no", {}),
        ("installed,failed,removed,age | 2000,2004,,1 | 2001,,2010,1 | 2008,,,1", {}),
    ],
)
def test_an_end_date_with_a_status(lives, text, columns):
    assert lives(text, columns=columns, observed_until=2020) == "4 9+ 12+"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time,event,Number of units | 4,1,2 | 9,0,30", "4x2 9+x30"),
        ("time,event,No. of items | 4,1,2 | 9,0,30", "4x2 9+x30"),
        ("Frequency,time,event | 2,4,1 | 30,9,0", "4x2 9+x30"),
        ("time,event,n | 4,1,2 | 9,0,30", "4x2 9+x30"),
        ("Number in State,State,time | 2,F,4 | 30,S,9", "4x2 9+x30"),
        ("Number,time,event | 1,4,1 | 2,9,0", "4 9+"),
        ("Number,time,event | 877,4,1 | 204,9,0", "4 9+"),
        ("time,event,Number of phases | 4,1,3 | 9,0,3", "4 9+"),
        ("time,failed,censored | 4,2,1 | 9,0,30", "4+ 4x2 9+x30"),
        ("age,Failures,Survivors,Units | 4,2,,2 | 9,,30,30", "4x2 9+x30"),
        ("age,No. failed,No. suspended | 4,1,1 | 9,0,1", "4+ 4 9+"),
        ("age,Number of failures | 4,2 | 9,1", "4x2 9"),
        ("time | 4 | 9", "4 9"),
        ("4 | 9 | 9", "4 9x2"),
        ("Serial,Time to failure | A1,4 | A2,9", "4 9"),
        ("time | 4 | 9+ | >12", "4 9+ 12+"),
    ],
)
def test_counts_and_bare_times(lives, text, expected):
    assert lives(text) == expected


def test_a_bare_list_says_that_every_unit_failed(read):
    result = read([4, 9.5])
    assert result.readings == ('Every age under "time" is a failure, as no column says otherwise.',)
    assert "Every unit on record failed" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("time,Z | 4,1 | 9,0 | 12,0", {}, 'unless it is "Z"'),
        ("time,Z | 4,1 | 9,0", {}, 'unless it is "Z"'),
        ("Years,Months,event | 4,6,1", {}, "duplicate columns"),
        ("time,Suspension time | 4,5 | 9,6", {}, 'unless it is "Suspension time"'),
        ("time,status | 4,1 | 9,2", {}, 'row 3, column "status": "2" is not a choice here'),
        ("time,status | 4,failed | 9,swapped", {}, '--value "swapped=KIND"'),
        ("time,failures | 4,2 | 9,0", {}, '"2" is not a choice here'),
        ("time,event | 4,1 | 9,", {}, "Say whether the unit failed"),
        ("installed,end | 2000,2004", {}, "to say which units failed"),
        ("installed,failed,status | 2000,2004,failed | 2000,,failed", {}, "says that the unit failed. Say when"),
        ("installed,failed,status | 2000,2004,scrapped | 2000,,scrapped", {}, "was taken out. Say when"),
        ("time,event,Z | 4,1,2004", {"columns": {"failed": "Z"}}, '"Z" is mapped, but has no use'),
        ("time,A,B | 4,1,0", {"columns": {"event": "A", "censored": "B"}}, '"B" is mapped, but has no use'),
        ("tag,failed | P1,2004", {}, "--register FILE"),
    ],
)
def test_what_cannot_be_told_is_refused(read, refusal, text, options, words):
    assert words in refusal(read, text, **options)


def test_a_cause_that_belies_a_failure_date_is_pointed_out(read):
    result = read("installed,failed,Cause | 2000,2004,seal | 2000,2009,preventive")
    assert '"Cause" may say otherwise: "seal" (1), "preventive" (1)' in result.warnings[0]


@pytest.mark.parametrize("word", ["left censored", "Interval-censored"])
def test_a_failure_at_an_unknown_age_is_no_survivor(read, refusal, word):
    assert f'"{word}" is not a choice' in refusal(read, f"time,status | 4,failed | 9,censored | 3,{word}")


def test_an_inspection_in_a_log_is_pointed_out(read):
    log = "name,date,Work | A,2010-05-01,Failure | B,2012-05-01,Inspection"
    result = read(log, register="name,installed | A,2000 | B,2001", observed_until=2020)
    assert '--value "Inspection=KIND"' in result.warnings[0]


@pytest.mark.parametrize("header", ["Stück", "cnt", "Number of identical units"])
def test_other_words_for_a_count(lives, header):
    assert lives(f"time,event,{header} | 4,1,2 | 9,0,5") == "4x2 9+x5"
