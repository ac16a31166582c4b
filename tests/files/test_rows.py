"""Rows that are not assets, and ordinary layouts."""

import json
import logging

import pytest

import npvopt

HEADER = ["name", "part", "installed", "corrective_cost", "Area"]
P1, P2, P3, P4 = ASSETS = [
    ["P1", "pump", 2001, 900, "North"],
    ["P2", "pump", 2005, 700, "North"],
    ["P3", "pump", 2010, 450, "South"],
    ["P4", "pump", 2015, 300, "South"],
]
NAMES = ["P1", "P2", "P3", "P4"]


def names(components):
    return [component.name for component in components]


@pytest.mark.parametrize(
    "rows",
    [
        [*ASSETS, [None, None, None, 2350]],
        [[None, None, None, 2350], *ASSETS],
        [P1, P2, [None, None, None, 1600], P3, P4, [None, None, None, 750], [None, None, None, 2350]],
        [P1, P2, [None, "pump", None, 1600, "North"], P3, P4],
        [P1, P2, [None, None, None, 1600, "North Total"], P3, P4, [None, None, None, 999, "Grand Total"]],
        [P1, P2, ["Subtotal", "pump", None, 1600], P3, P4, ["Subtotal", "pump", None, 750]],
        [P1, P2, ["Total North", "pump", None, 1600], P3, P4, ["Total for 4 assets", None, None, 2350]],
        [*ASSETS, [None, None, "Total:", 2350]],
        [*ASSETS, ["Total pumps", "pump", None, 1234]],
        [*ASSETS, ["All pumps", "pump", None, 1234]],
        [*ASSETS, ["Average", None, 2008, 587.5], ["Max", None, 2015, 900], [None, "pump Count", 4]],
        [*ASSETS, ["Confidential", None, None, "Page 1 of 1"], ["```"]],
        [*ASSETS, ["Zwischensumme", None, None, 2350]],
        [["North hall"], P1, P2, [], ["Substation 2"], P3, P4],
        [[None, "Pumps"], *ASSETS],
        [*ASSETS, [None, None, None, "#FORMULA"]],
        [*ASSETS, [None, None, None, 1600]],
        [["North", None, None, 1600], P1, P2, ["South", None, None, 750], P3, P4],
        [["---"] * 5, ["132 kV"], *ASSETS, ["(4 rows affected)"]],
        [P1, P2, HEADER, P3, P4],
        [*ASSETS, [], ["Checked against the drawings"], ["* estimated"], ["4 rows selected"]],
        [*ASSETS, ["Prepared by", "the planning office"], ["Date:", "2026-03-01"], ["Source: CMMS", "March 2026"]],
        [*ASSETS, [None, None, None, "to be confirmed by finance"]],
        [P1, P2, P1, P3, P4, P4],
    ],
)
def test_rows_that_are_not_assets_are_left_out_and_counted(table_of, caplog, rows):
    assert names(table_of([HEADER, *rows])) == NAMES
    count = sum(map(bool, rows)) - 4
    assert f"{count} row{' was' if count == 1 else 's were'} left out" in caplog.text


@pytest.mark.parametrize(
    "row",
    [
        ["Total flow meter", "pump", 2020, 2350],
        ["Total flow meter", "pump", None, 55],
        ["Total", "pump", 2020, 2350],
        ["P5", "pump", None, 2350, "Total loss"],
        ["Source pump", "pump"],
        ["Note: spare", "pump", 2020],
        ["# 5", "pump"],
    ],
)
def test_an_asset_that_looks_like_a_total_or_a_remark_stays(table_of, row):
    assert names(table_of([HEADER, *ASSETS, row])) == [*NAMES, row[0]]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ([None, "pump", 2020, 2350], '"name": missing'),
        ([None, "pump", None, 300], '"name": missing'),
        ([None, None, None, 123, "North"], '"name": missing'),
        (["P5", "pump", "total loss"], "is not a date"),
        (["P5"], '"part": missing'),
        (["P5", None, None, 750], '"part": missing'),
        (["Min flow valve", None, None, 55], '"part": missing'),
        (["TX-17"], '"part": missing'),
        (["P1", "pump", 2001, 900, "South"], "duplicate name"),
    ],
)
def test_an_asset_with_a_fault_is_not_dropped(table_of, refusal, row, words):
    assert words in refusal(table_of, [HEADER, *ASSETS, row])


@pytest.mark.parametrize(
    ("where", "kept", "words"),
    [
        ('Area = "north "', ["P1", "P2"], '2 rows were left out by where, as "Area" is "South": rows 4, 5'),
        ('area = ["South", "Est"]', ["P3", "P4"], 'no row has "Est"'),
        ('Area = "North", installed = 2005', ["P2"], "1 row was left out by where"),
    ],
)
def test_where(table_of, caplog, where, kept, words):
    assert names(table_of([HEADER, *ASSETS], options=f"where = {{ {where} }}")) == kept
    assert words in caplog.text


def test_rows_that_where_leaves_out_need_not_be_readable(table_of):
    rows = [["name", "part", "age", "Retired"], ["A", "pump", 3, None], ["A", "boiler", "?", "yes"]]
    assert names(table_of(rows, options='where = { Retired = "" }')) == ["A"]


@pytest.mark.parametrize(
    ("where", "words"),
    [("Aera = 1", 'Did you mean "Area"?'), ('Area = "Nort"', 'Did you mean "North"?'), ("Area = []", "will not do")],
)
def test_a_mistaken_where(table_of, refusal, where, words):
    assert words in refusal(table_of, [HEADER, *ASSETS], options=f"where = {{ {where} }}")


@pytest.mark.parametrize(
    ("title", "cells", "warned"),
    [
        ("State", ["In service", "Scrapped"], True),
        ("Remarks", [None, "removed in 2019"], True),
        ("État", ["En service", "Déposé"], True),
        ("Asset status", ["A", "D"], True),
        ("Active", ["Y", "N"], True),
        ("Disposal date", [None, 2019], True),
        ("Status", ["In service", "in service"], False),
        ("Retired", ["no", None], False),
        ("State", ["Ohio", "Utah"], False),
    ],
)
def test_units_that_may_be_retired(table_of, caplog, title, cells, warned):
    rows = [["name", title], ["A", cells[0]], ["B", cells[1]]]
    assert len(table_of(rows)) == 2
    assert (f'the column "{title}" holds' in caplog.text) == warned
    caplog.clear()
    table_of(rows, options=f'where = {{ "{title}" = {json.dumps([cell or "" for cell in cells])} }}')
    assert "may not be in service" not in caplog.text


@pytest.mark.parametrize(
    "header",
    [
        [["name", "part", "Cost", None], [None, None, "corrective", "preventive"]],
        [["Asset", None, "Costs (k€)", None], ["name", "part", "Corrective", "Preventive"]],
        [[None, None, "Corrective", "Preventive"], ["name", "part", "cost (k€)", "cost (k€)"]],
        [["name", "part", "Cost", "Cost"], ["name", "part", "corrective (k€)", "preventive (k€)"]],
        [["Fleet"], ["name", "part", "Cost"], [None, None, "corrective", "preventive"], [None, None, "k€", "k€"]],
    ],
)
def test_a_header_of_two_rows(table_of, header):
    [component] = table_of([*header, ["A", "pump", 2, 1]], top='currency = "€"')
    scale = 1000 if "k€" in str(header) else 1
    assert (component.name, component.corrective_cost, component.preventive_cost) == ("A", 2 * scale, scale)


def test_a_register_with_no_names_or_no_parts(table_of, caplog):
    assert names(table_of([["part", "age"], ["pump", 3], ["pump", 3]])) == ["pump row 2", "pump row 3"]
    assert names(table_of([["Asset ID", "age"], ["X", 3], ["Y", 3]])) == ["X", "Y"]
    assert names(table_of([["name"], ["East"], ["West"]])) == ["East", "West"]
    assert [each.count for each in table_of([["installed", "qty"], [2001, 4], [2002, 6], [2003, 10], [None, 20]])] == [
        4,
        6,
        10,
    ]
    assert 'every row is taken to be of the only part, "pump"' in caplog.text


@pytest.mark.parametrize(
    ("last", "stays"),
    [
        (["South", None, 110], False),
        (["Average age", 3.5], False),
        (["Spare", None, 70], True),
        (["P5", None, 110], True),
    ],
)
def test_subtotals_in_a_register_with_no_parts(table_of, last, stays):
    rows = [["P1", 3, 100], ["P2", 4, 200], ["North", None, 300], ["P3", 4, 50], ["P4", 3, 60], last]
    assert names(table_of([["name", "age", "corrective_cost"], *rows])) == ([*NAMES, last[0]] if stays else NAMES)


@pytest.mark.parametrize(
    "row", [["Spare", 7, None], ["Mean well", 7, 55], ["Sum pit", 9, 300], ["Max lift", 7, 300], ["P9", 7, None]]
)
def test_a_number_that_is_the_sum_of_others_by_chance_makes_no_total(table_of, row):
    rows = [["name", "age", "corrective_cost"], ["P1", 3, 100], ["P2", 4, 200], row]
    assert names(table_of(rows)) == ["P1", "P2", row[0]]


@pytest.mark.parametrize("age", [7, 3.5, None])
def test_a_named_total_may_sum_or_average_the_ages(table_of, age):
    rows = [["name", "age", "corrective_cost"], ["P1", 3, 100], ["P2", 4, 200], ["Total North", age, 300]]
    assert names(table_of(rows)) == ["P1", "P2"]


def test_a_name_like_a_footnote_is_data_beside_a_part_of_the_study(table_of):
    assert names(table_of([["name", "part"], ["Source pump", "pump"]])) == ["Source pump"]


@pytest.mark.parametrize("row", [["V3", None, 14], [None, None, 14], ["V3"]])
def test_a_row_with_data_only_in_columns_that_are_not_read_is_no_remark(table_of, row):
    assert len(table_of([["Valve", "age", "Other"], ["V1", 3, 5], row, ["V2", 4, 6]])) == 3


def test_a_study_of_two_parts_needs_the_column(write, refusal):
    write("a.csv", "name,age\nA,3\n")
    part = 'life = { law = "exponential", mean = 9 }, price = 1, lead_time = 1'
    parts = f'parts = [{{ name = "a", {part} }}, {{ name = "b", {part} }}]'
    study = write("study.toml", f'horizon = 5\ndiscount_rate = 0\ncomponents = "a.csv"\n{parts}')
    assert 'no column "part"' in refusal(npvopt.load_study, study)


def test_a_sheet_with_every_column_is_preferred(register, as_xlsx):
    book = as_xlsx({"Staff": [["name"], ["Ann"]], "Assets": [["name", "part"], ["A", "pump"]]})
    assert names(register(book)) == ["A"]


def test_warnings_travel_with_a_study_and_a_plan_whatever_is_logged(write, pumps, caplog):
    caplog.set_level(logging.ERROR, "npvopt")
    write("a.csv", "name,part,installed\nA,pump,n/a\n")
    study = pumps('components = "a.csv"')
    plan = npvopt.load_plan(write("plan.csv", "component,year,Who\nA,2030,us\nTotal,,\n"), study)
    warnings = " ".join(npvopt.evaluate(study, plan, points=16, replicates=2).to_dict()["warnings"])
    assert "taken to be new" in warnings
    assert '1 row was left out as totals, headings or remarks ("Total")' in warnings
