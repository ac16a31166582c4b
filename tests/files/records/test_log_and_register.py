"""Lives from a register and a log of failures alone."""

import numpy as np
import pytest

WINDOW = {"observed_from": 2000, "observed_until": 2020}
REGISTER = "Tag,Type,Installed | P-1,pump,1995 | P-2,pump,2005 | F-1,fan,2000"


@pytest.mark.parametrize("dates", ["first", "present"])
def test_a_register_and_a_log_fit_as_the_full_table_of_lives_does(read, dates):
    rng, table = np.random.default_rng(0), []
    for name in map("P-{}".format, range(60)):
        start = rng.uniform(1985, 2015)
        while start < 2020:
            end = start + 11 * rng.weibull(2.5)
            table.append({"name": name, "installed": start, "failed": end if end < 2020 else None})
            start = end
    log = [row for row in table if row["failed"]]
    register = {row["name"]: row["installed"] for row in (table[::-1] if dates == "first" else table)}
    log = [{"Asset": row["name"], "Date": row["failed"]} for row in log] if dates == "first" else log
    ours = read(log[::-1], register={"name": register, "installed": register.values()}, law="weibull", **WINDOW)
    full = read(table, law="weibull", **WINDOW)
    assert ours.lives.failures > 50 and ours.lives.entry.any()
    assert np.array_equal(ours.lives, full.lives)
    assert ours.life == full.life


@pytest.mark.parametrize(
    ("log", "options"),
    [
        ("Tag,Failed | P-1,2003 | F-1,2004 | P-1,2010", {}),
        ("Order,When,Where | 7,2010-01-01,p 01 | 8,2003-01-01,P1", {"columns": {"failed": "When"}}),
        ("Order,Tag,Raised on | 7,P-1,2010-01-01 | 8,P-1,2003-01-01", {}),
        ("Item,Date,installed | P-1,2003,1995 | P-1,2010,1995", {}),
        ("Tag,Start,Duration (h) | P-1,2003-01-01,5 | P-1,2010-01-01,9", {}),
        ("Tag,Date,Status | P-1,2003,closed | P-1,2010,closed", {}),
        ("Tag,Date,Result | P-1,2003,failed | P-1,2006,OK | P-1,2010,failed", {}),
        ("Tag,Failed | P-1,2003 | P-1,2010 | P-1,2010", {}),
        ("Tag,Failed | P-1,2003 | P-1,2010 | P-2,2021 | P-9,2007", {}),
        ("Tag,Failed | P-1,2003 | P-1,2010 | P-2,? | ,2007", {"skip_bad_rows": True}),
        ("Tag,Failed,Work | P-1,2003,swap | P-1,2010,swap | P-2,2011,paint", {"where": {"Work": "swap"}}),
    ],
)
def test_logs_as_people_keep_them(lives, log, options):
    assert lives(log, register=REGISTER, part="pump", **WINDOW, **options) == "7 5>8 10+ 15+"


@pytest.mark.parametrize(
    ("register", "log", "expected", "words"),
    [
        ("A,2010 | B,2005", "Tag,Failed | A,2003 | A,2010", "7 10+ 15+", "age at failure is unknown"),
        ("A,2012 | B,2005", "Tag,Failed | A,2003 | A,2010", "7 8+ 15+", "lives look longer"),
        ("A,2010 | B,2005", "Tag,Failed | A,2003 | A,2010-07-02 | B,2005-07-02", "7.499 9.501+ 14.5+", '"A", "B"'),
        ("A, | B,2005", "Tag,Failed | A,2003 | A,2010", "7 10+ 15+", "first life is unknown"),
        ("A,2010 | B,2005", "Tag,Installed,Failed | Z,2001,2010", "9 10+ 15+", "former units"),
        ("A,2010 | B,2005", "Installed,Failed | 2001,2010", "9 10+ 15+", "former units"),
        ("A1,2000 | B,2005", "Tag,Failed | A1,2009 | A1x,2010", "9 11+ 15+", 'Did you mean "A1"?'),
        ("A,2000", "Tag,Failed | A,2009 | A,2009-01-02", "0.00274 9 11+", "logged twice"),
        ("A,2000 | A,2000", "Tag,Failed | A,2009", "9 11+", "duplicates"),
        ("A,2000", "Tag,Date,Kind | A,2003,failure | A,2009,preventive", "3 6+ 11+", "replacements of a working unit"),
    ],
)
def test_what_is_unknown_or_assumed_is_said(read, spelled, register, log, expected, words):
    result = read(log, register=f"name,installed | {register}", **WINDOW)
    assert spelled(result) == expected
    assert words in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("register", "log", "options", "expected"),
    [
        ("Pump,Type,Since | A,x,2000-01-01", "Machine,Year | A,2009", {}, "9 11+"),
        ("name,installed | A,2009", "name,failed,Age (months) | A,2009,48", {}, "4 11+"),
        ("name,age | A,20 | B,5", "name,failed | A,2009", {}, "5+ 9 11+"),
        ("name,installed,removed | A,2000,2009 | B,2001,2006", "name,failed | A,2009", {}, "5+ 9"),
        ("name,installed,count | G,2000,4", "name,failed | G,2003 | G,2003 | G-2,2005", {}, "3x2 5 15+ 17+x2 20+"),
        ("name,installed,count | G,2000,4", "name,failed,quantity | G,2003,3", {}, "3x3 17+x3 20+"),
        ("name,installed | A,2000", "name,last_working,found_failed | A,2004,2006", {}, "4..6 14+"),
        (
            "Ref,Since | A,2000",
            "Where,Day | A,2009",
            {"name": ["Ref", "Where"], "installed": "Since", "failed": "Day"},
            "9 11+",
        ),
        ("name,When | A,2000", "name,When | A,2009", {"installed": "When", "failed": "When"}, "9 11+"),
    ],
)
def test_registers(lives, register, log, options, expected):
    assert lives(log, register=register, columns=options, **WINDOW) == expected


def test_a_filter_holds_for_the_table_that_has_its_column_and_value(lives):
    register = "Tag,Installed,Status,Site | A,2000,In service,N | B,2000,In service,S | C,2000,Spare,N"
    log = "Tag,Failed,Status | A,2009,closed | B,2004,closed"
    assert lives(log, register=register, where={"Site": "N", "Status": "In service"}, **WINDOW) == "9 11+"


def test_both_in_one_workbook(lives, write, as_xlsx):
    book = write(
        "book.xlsx", as_xlsx({"One": [["Tag", "Installed"], ["A", 2000]], "Two": [["Tag", "Failed"], ["A", 2009]]})
    )
    assert lives(book, register=book, **WINDOW) == "9 11+"


@pytest.mark.parametrize(
    ("register", "log", "options", "words"),
    [
        (REGISTER, "Tag,Failed | P-1,2003", {"observed_until": None}, "Give --observed-until"),
        (REGISTER, "Tag,Failed | 17,2003", {}, 'no row names a position of .*register.csv, such as "P-1"'),
        (REGISTER, "Tag,Failed | P-2,2003 | P-1,2004", {"law": "weibull"}, 'age at failure is unknown for "P-2"'),
        (REGISTER, "Tag,Failed | P-2,2003", {}, 'unknown for "P-2".* Add a column "installed" to the log'),
        (REGISTER, "Tag,Start,End | P-1,2003-01-01,2003-02-01", {}, 'no column "failed"'),
        (REGISTER, "Tag,Failed | P-1,", {}, "row 2.*Give the date of the failure"),
        (REGISTER, "Tag,Date,Status | P-1,2003,failure | P-1,2004,visit", {}, '"visit" is not a choice'),
        (REGISTER, "Tag,Failed,Quantity | P-1,2003,2", {}, "has only 1 in the register"),
        ("Tag,Installed", "Tag,Installed,Failed | A,2000,2003", {}, "the register has no rows"),
        ("Tag,Installed | A,2000 | A,2001", "Tag,Failed | A,2003", {}, "row 3.*row 2 has this name too"),
        (
            "Tag,Installed | A,2000 | B,2000",
            "Tag,Failed,Part | A,2003,pump | B,2004,fan",
            {"part": "pump"},
            "a column part",
        ),
    ],
)
def test_refusals(read, register, log, options, words):
    with pytest.raises(ValueError, match=words):
        read(log, register=register, **WINDOW | options)


def test_a_column_that_holds_the_part_asked_for_is_read_as_the_part(lives):
    register, log = REGISTER.replace("Type", "Asset Class"), "Tag,Failed | P-1,2003 | F-1,2004 | P-1,2010"
    assert lives(log, register=register, part="Pump", **WINDOW) == "7 5>8 10+ 15+"


def test_a_position_that_where_leaves_out_is_not_called_a_misspelling(read):
    register = "Tag,Installed,Hall | P-101,1995,A | P-201,2005,B"
    said = " ".join(
        read("Tag,Failed | P-101,2003 | P-201,2010", register=register, where={"Hall": "A"}, **WINDOW).warnings
    )
    assert '"P-201" among the rows that where keeps' in said and "Did you mean" not in said
