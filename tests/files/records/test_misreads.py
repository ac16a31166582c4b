"""Ordinary records that are easy to misread. Each is read rightly, refused with the key that settles it, or doubted."""

import pytest

WINDOW = {"observed_from": 2000, "observed_until": 2020}


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize(
    ("number", "numbers", "names"),
    [
        ("OBJECTID", (1, 2), ("H-7", "H-8", "H-9")),
        ("FID", (2, 1), ("707", "708", "709")),
        ("ID", (1, 2), ("H-7", "H-8", "H-9")),
        ("Seq", (2, 1), ("H-7", "H-8", "H-9")),
    ],
)
def test_rows_are_not_joined_by_their_numbers(read, spelled, number, numbers, names):
    register = f"{number},HYDRANT,INSTALLED | 1,{names[0]},2000 | 2,{names[1]},2002 | 3,{names[2]},2005"
    log = f"{number},HYDRANT,FAILED | {numbers[0]},{names[2]},2009 | {numbers[1]},{names[2]},2015"
    result = read(log, register=register, **WINDOW)
    assert spelled(result) == "4 5+ 6 18+ 20+"
    assert 'The log\'s "HYDRANT" was joined to "HYDRANT"' in " ".join(result.readings)
    assert result.reading["records"]["joined_to"] == "HYDRANT"


def test_two_joins_that_are_as_likely_are_refused_until_one_is_chosen(read, lives, refusal):
    register = "Rec,Valve,Installed | 11,52,2000 | 14,57,2002 | 19,58,2005"
    log = "Rec,Valve,Failed | 11,58,2009 | 14,58,2015"
    message = refusal(read, log, register=register, **WINDOW)
    assert '"Rec" to "Rec", or from "Valve" to "Valve"' in message and '--column name="Valve"' in message
    assert lives(log, register=register, columns={"name": "Valve"}, **WINDOW) == "4 5+ 6 18+ 20+"


@pytest.mark.parametrize("header", ["OBJECTID", "Tag"])
def test_undated_positions_are_refused_or_left_out_as_such(read, spelled, refusal, header):
    register = f"{header},STATUS,INSTALL_DATE | 7,ACTIVE,2000-01-01 | 8,ACTIVE, | 9,ACTIVE, | 10,ACTIVE,2005-01-01"
    log = "name,failed | 7,2009 | 8,2010 | 8,2012"
    message = refusal(read, log, register=register, **WINDOW)
    assert 'row 3, column "INSTALL_DATE": missing' in message and 'row 4, column "INSTALL_DATE"' in message
    result = read(log, register=register, skip_bad_rows=True, **WINDOW)
    assert spelled(result) == "9 11+ 15+"
    assert "as they are undated: rows 3, 4" in said(result)


@pytest.mark.parametrize(("header", "warning"), [("part", '"part" holds "belt"'), ("Item", '"Item" may say otherwise')])
@pytest.mark.parametrize(
    "register", ["name,installed | K1,2000 | K2,2005", "name,type,installed | K1,fan,2000 | K2,fan,2005"]
)
def test_the_parts_of_a_machine_do_not_renew_each_other(read, lives, register, header, warning):
    log = f"name,failed,{header} | K1,2004,belt | K1,2007,motor | K1,2010,belt | K2,2011,motor"
    assert lives(log, register=register, part="belt", **WINDOW) == "4 6 10+ 15+"
    assert warning in said(read(log, register=register, **WINDOW))


def test_failures_that_repeat_ever_sooner_are_offered_as_repairs(read):
    register = "name,installed | A,1950 | B,1954 | C,1960 | D,1980 | E,1995"
    dates = {"A": (2008, 2014, 2017, 2019), "B": (2012, 2016, 2019), "C": (2018,)}
    log = " | ".join(["name,failed", *(f"{name},{year}" for name, years in dates.items() for year in years)])
    assert "give --repairs" in said(read(log, register=register, law="weibull", **WINDOW))
    assert read(log, register=register, law="weibull", repairs=True, **WINDOW).rate.shape > 5


@pytest.mark.parametrize(("header", "mend"), [("Cause", "Give --mode seal"), ("Defect", '--column mode="Defect" and')])
def test_a_filter_on_the_mode_is_offered_as_a_mode(read, header, mend):
    table = f"age,status,{header} | 4,failed,seal | 6,failed,shaft | 7,failed,seal | 9,working,"
    assert mend in said(read(table, where={header: "seal"}))
    assert "--mode" not in said(
        read(table.replace("working,", "working,seal").replace(header, "Site"), where={"Site": "seal"})
    )


@pytest.mark.parametrize("header", ["id", "Engine"])
@pytest.mark.parametrize("order", [None, lambda row: float(row.split(",")[1])], ids=["by name", "by age"])
def test_running_totals_are_noticed(read, lives, header, order):
    rows = ["x,2,1", "x,5,1", "x,6,1", "x,9,0", "y,3,1", "y,7,1", "y,8,0", "z,1,1", "z,4,1", "z,9,0"]
    table = " | ".join([f"{header},age,event", *(sorted(rows, key=order) if order else rows)])
    assert f'the ages of each "{header}" run on' in said(read(table))
    assert "run on" not in said(read(table, ages="own"))
    assert lives(table, ages="running", columns={"name": header}) == "1+ 1x2 2 3+ 3x3 4 5+"


def test_separate_lives_at_one_position_are_not_called_running_totals(read):
    assert "run on" not in said(read("id,age,event | x,5,1 | x,2,1 | x,3,0 | y,3,1 | y,7,1 | y,1,0"))


@pytest.mark.parametrize(("total", "failed"), [("Inspected", "Failed"), ("n", "Failures"), ("Tested", "No. failed")])
def test_counts_of_a_total_are_refused_until_it_is_said_when_they_failed(read, lives, refusal, total, failed):
    table = f"Age,{total},{failed} | 5,10,2 | 9,8,5"
    assert f'"{failed}" seems to count failures out of "{total}"' in refusal(read, table)
    counts = {"failures": failed, "quantity": total}
    assert lives(table, columns=counts) == "5+x8 5x2 9+x3 9x5"
    assert lives(table, columns=counts | {"found_failed": "Age"}) == "5+x8 0..5x2 9+x3 0..9x5"


@pytest.mark.parametrize(
    "table",
    [
        "Valve,Age at failure,Current age | V1,4, | V2,,12 | V3,9,",
        "Age at failure,Current age | 4,15 | -,12 | 9,15",
        "Age,Age at failure | 15,4 | 12, | 15,9",
        "Failure time (months),Suspension time | 48, | ,144 | 108,",
        "time,Age today,status | 4,,failed | ,12,working | 9,,failed",
    ],
)
def test_the_survivors_ages_may_be_in_a_column_of_their_own(lives, table):
    assert lives(table) == "4 9 12+"


def test_the_time_that_a_repair_took_is_no_age(read, lives, refusal):
    assert lives("age,Result,Days to mend failure | 4,failed,2 | 9,failed,3 | 12,working,") == "4 9 12+"
    assert "missing" in refusal(read, "Age at failure,Repair time | 4,2 | 9,3 | ,1")


def test_two_columns_of_ages_that_could_be_either_way_round_are_refused(read, lives, refusal):
    table = "time,Other | 4, | ,12 | 9,"
    assert '--column current_age="Other"' in refusal(read, table)
    assert lives(table, columns={"current_age": "Other"}) == "4 9 12+"


@pytest.mark.parametrize(("ages", "unit"), [((40, 89, 61, 92), "days"), ((1, 3, 2, 3), "months")])
def test_ages_that_match_the_dates_in_another_unit_are_doubted(read, ages, unit):
    dates = ("2021-02-01", "2021-05-01", "2021-07-01", "2021-10-01")
    table = " | ".join(["Closed,time,event", *(f"{day},{age},1" for day, age in zip(dates, ages, strict=True))])
    assert f'--unit time="{unit}"' in said(read(table))
    assert "unit, and" not in said(read(table, units={"time": unit}))


def test_ages_with_no_unit_are_doubted_only_if_they_are_unlikely_as_years(read):
    assert "300 years old" in said(read("time,event | 300,1 | 90,0"))
    assert "no unit" not in said(read("Closed,time,event | 2021-02-01,41,1 | 2021-05-01,35,1 | 2022-01-01,52,1 | ,9,0"))


def test_unlike_groups_are_named(read):
    rows = [
        f"{duty},{scale * age},{int(age < 7)},{'ab'[age % 2]}"
        for duty, scale in (("dry", 4), ("wet", 0.3))
        for age in range(3, 9)
    ]
    table = " | ".join(["Duty,age,event,Bay", *rows])
    warnings = said(read(table, law="weibull"))
    assert '--covariate "Duty"' in warnings and '"Bay" was left alone, but' not in warnings
    result = read(table, law="weibull", covariates=["Duty"])
    assert result.life.shape > 2 and "separates" not in said(result)


def test_a_column_that_only_restates_which_units_failed_is_not_offered_as_a_covariate(read):
    rows = [f"{age},1,{'ab'[age % 2]},{age % 3 + 1}" for age in range(1, 13)] + ["20,0,none,0"] * 12
    assert "separates" not in said(read(" | ".join(["age,event,Fault,Bill", *rows])))


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("installed,Until,event | 2000,2004,1 | 2001,2010,0", {"end": "Until"}),
        ("Since,failed,Out | 2000,2004, | 2001,,2010", {"start": "Since", "last_seen": "Out"}),
    ],
)
def test_a_key_may_be_mapped_by_any_of_its_names(lives, table, columns):
    assert lives(table, columns=columns) == "4 9+"


def test_a_column_that_chooses_the_rows_is_not_left_alone(read):
    assert "left alone" not in said(read("time,event,Site | 4,1,N | 5,0,N | 6,1,S", where={"Site": "N"}))


def test_a_log_with_no_known_header_is_read_or_asked_for_its_dates(read, lives, refusal):
    register = "name,installed | A,2000"
    assert lives("Kit,Raised | A,2009-01-01", register=register, **WINDOW) == "9 11+"
    message = refusal(read, "Kit,Raised,Closed | A,2009-01-01,2009-02-01", register=register, **WINDOW)
    assert "--column failed=" in message and "name=" not in message


def test_a_filter_that_drops_the_renewals_of_these_positions_is_doubted(read):
    register = "name,type,installed | A,main,2000 | B,pump,2000"
    log = "name,date,Job | A,2004,Leak | B,2005,Leak | B,2007,Replaced | B,2009,Leak"
    options = {"register": register, "repairs": True, "where": {"Job": "Leak"}, **WINDOW}
    assert 'rows with "Replaced" under "Job"' in said(read(log, part="pump", **options))
    assert "too high" not in said(read(log, part="main", **options))


def test_another_spelling_of_the_mode_is_pointed_out(read):
    assert 'if "seals" means "seal"' in said(read("age,mode | 4,seal | 6,seals | 9,", mode="seal"))
    assert "means" not in said(read("age,mode | 4,mode 1 | 6,mode 2 | 9,", mode="mode 1"))


def test_a_logs_date_may_be_mapped_as_such(lives):
    log = "name,Raised,Closed | A,2008-12-01,2009-01-01"
    assert lives(log, register="name,installed | A,2000", columns={"date": "Closed"}, **WINDOW) == "9 11+"


def test_a_small_serial_number_is_no_year_of_installation(read, refusal):
    assert "9133 is not a date" in refusal(read, "installed,failed | 9133, | 2000,2004", **WINDOW)


def test_the_join_is_found_past_headings_filtered_rows_and_a_long_run_of_other_assets(lives):
    register = "Kit,Installed,State | North,, | A,1990,old | A,2000,new | North,, | B,1995,old | B,2005,new"
    log = " | ".join(["Item,Failed", *(f"Z{number},2001" for number in range(1_001)), "A,2009"])
    assert lives(log, register=register, where={"State": "new"}, **WINDOW) == "9 11+ 15+"
