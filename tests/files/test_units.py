"""A unit counts wherever a person would see it."""

import pytest

THOUSANDS = 'currency = "k€"'


@pytest.fixture
def cell(register, as_xlsx):
    """The component of a workbook with one formatted cell."""

    def read(header, value, code, top=THOUSANDS):
        row = {"name": "A", "part": "pump"} | {header: (value, code)}
        return register(as_xlsx({"A": [list(row), list(row.values())]}), top=top)[0]

    return read


@pytest.mark.parametrize(
    ("header", "value", "code", "key", "expected"),
    [
        ("corrective_cost", 1.5, '0.00 "M€"', "corrective_cost", 1500),
        ("corrective_cost", 1.5, r"0.0\ \M\€", "corrective_cost", 1500),
        ("corrective_cost", 1.5, '"€"0.0"m"', "corrective_cost", 1500),
        ("corrective_cost", 1.5, 'General" Mio. EUR"', "corrective_cost", 1500),
        ("corrective_cost", 900, '#,##0" k€";[Red]-#,##0" k€"', "corrective_cost", 900),
        ("corrective_cost", 900_000, '#,##0," k€"', "corrective_cost", 900),
        ("corrective_cost", 900_000, '[>=1000000]0.0,," M€";0," k€"', "corrective_cost", 900),
        ("corrective_cost", 900, "#,##0.00_);(#,##0.00)", "corrective_cost", 900),
        ("corrective_cost", 900, '0"k"', "corrective_cost", 900),
        ("corrective_cost", 900, "0.00E+00", "corrective_cost", 900),
        ("corrective_cost", 900, "[$-40C]General", "corrective_cost", 900),
        ("corrective_cost", 0, '0 "€"', "corrective_cost", 0),
        (
            "Corrective cost (€)",
            900_000,
            r'_-* #,##0\ [$€-407]_-;\-* #,##0\ [$€-407]_-;_-* "-"??',
            "corrective_cost",
            900,
        ),
        ("Corrective cost (€)", 900_000, '0.0,,"M"', "corrective_cost", 900),
        ("Corrective cost (€)", 900_000, "#,##0,", "corrective_cost", 900),
        ("Corrective cost (k€)", 900, '0 "€"', "corrective_cost", 900),
        ("downtime_cost_per_day", 2, '0 "k€/h"', "downtime_cost_per_day", 48),
        ("age", 18, '0" months"', "age", 1.5),
        ("age", 1.5, "# ?/?", "age", 1.5),
        ("repair_time", 73, "[h]:mm", "repair_time", 0.2),
        ("installed", 2017, '"FY"0', "age", 10),
        ("hazard_factor", 1.5, "0%", "hazard_factor", 1.5),
        ("hazard_factor", 1.5, '0.0"x"', "hazard_factor", 1.5),
        ("Running cost growth (%)", 0.03, "0.0%", "running_cost_growth", 0.03),
        ("running_cost_growth", 0.5, '0.0"%"', "running_cost_growth", 0.005),
        ("name", 30, "00000", "name", "00030"),
        ("name", 123456, "000", "name", "123456"),
        ("name", 7, '"TR-"000', "name", "TR-007"),
        ("name", 1204, r"000\-00", "name", "012-04"),
        ("name", 1.1, "0.00", "name", "1.10"),
        ("name", 1204, "#,##0.00", "name", "1204"),
    ],
)
def test_a_number_format_counts(cell, header, value, code, key, expected):
    assert getattr(cell(header, value, code), key) == expected


@pytest.mark.parametrize(
    ("header", "code", "words"),
    [
        ("corrective_cost", '#,##0 "€"', '"2,500 €" is in € but the study counts in k€'),
        ("corrective_cost", "[$EUR] #,##0", "is in EUR but the study counts in k€"),
        ("corrective_cost", "[$£-809]#,##0", "the study's currency is k€"),
        ("corrective_cost", 7, "the study's currency is k€"),
        ("corrective_cost", 9, '"250,000%" is a percentage'),
        ("corrective_cost", "#,##0,", "holds 2,500 but shows 2.5"),
        ("age", '0 "cycles"', "not a number with a known unit"),
        ("count", '0 "€"', "does not suit"),
    ],
)
def test_a_number_format_that_does_not_suit_is_refused(cell, refusal, header, code, words):
    assert words in refusal(cell, header, 2500, code)


@pytest.mark.parametrize(
    ("key", "header", "expected"),
    [
        *(("age", header, 2) for header in ("Months", "Month", "Months in service", "AgeMonths", "age_mths_2026")),
        *(("age", header, 2) for header in ("Age (at 2027) months", "Betriebsmonate", "Mois de service")),
        *(("age", header, 24) for header in ("Age at month end", "Years in service", "Age of an asset", "Tag age")),
        *(("age", header, 24 / 8760) for header in ("Operating hours to date", "run_h", "OPHOURS", "Age/hours")),
        *(("corrective_cost", header, 24) for header in ("Repair 10³ €", "Repair (k€ HT)", "Coste (miles de €)")),
        *(("corrective_cost", header, 0.024) for header in ("Repair (EUR, 2025 prices)", "Repair (€ per failure)")),
        *(("corrective_cost", header, 24_000) for header in ("Repair 10^6 €", "Costo in milioni di euro")),
        *(("corrective_cost", header, 0.024) for header in ("€", "EUR repair", "Repair € per failure", "Repair€")),
        *(("corrective_cost", header, 24) for header in ("Repair [T€]", "TEUR repair", "Repair (€ x1000)", "Repair")),
        *(("corrective_cost", header, 24) for header in ("Thousands repair EUR", "Repair (€'000)", "Try cost")),
        ("age", "Betriebstage", 24 / 365),
        ("corrective_cost", "M€ (per unit)", 24_000),
        ("corrective_cost", "Repair (millions)", 24_000),
        ("downtime_cost_per_day", "Hourly loss", 576),
        ("downtime_cost_per_day", "Loss € (per hour)", 0.576),
        ("downtime_cost_per_year", "Daily loss (k€)", 8760),
    ],
)
def test_a_unit_anywhere_in_a_mapped_header(register, key, header, expected):
    [component] = register(f"name;part;{header}\nA;pump;24", f'columns = {{ {key} = "{header}" }}', THOUSANDS)
    assert getattr(component, key) == pytest.approx(expected)


@pytest.mark.parametrize("header", ["EUR corrective cost", "(€) Corrective cost", "Corrective (in €) cost"])
def test_a_unit_anywhere_in_a_keys_header(register, header):
    assert register(f"name;part;{header}\nA;pump;2000", top=THOUSANDS)[0].corrective_cost == 2


@pytest.mark.parametrize(
    ("key", "header", "unit"),
    [
        ("age", "Months and days run", "Months or days"),
        ("age", "Cycles run", "Cycles"),
        ("corrective_cost", "% of price", "%"),
    ],
)
def test_a_header_whose_unit_will_not_do(register, refusal, key, header, unit):
    assert f'the unit "{unit}"' in refusal(register, f"name;{header}\nA;3", f'columns = {{ {key} = "{header}" }}')


HEADER, ROW = ["name", "part", "age", "repair_time", "corrective_cost", "Book value"], ["A", "pump", 24, 6, 2000, 5]


@pytest.mark.parametrize(
    ("above", "below", "expected"),
    [
        ([["Register (all amounts in €)"]], [], (24, 6, 2)),
        ([["Pump register, costs in euros"], []], [], (24, 6, 2)),
        ([["Currency:", "EUR"], ["Date:", "2026-01-05"], []], [], (24, 6, 2)),
        ([["Currency:", "EUR"]], [], (24, 6, 2)),
        *(([title], [], (24, 6, 2)) for title in (["Register - EUR"], ["Register (€)", None, "Printed on Monday"])),
        ([["Register", *[None] * 6, "All figures are euros"]], [], (24, 6, 2)),
        ([["Alle Beträge in Mio. EUR"]], [], (24, 6, 2e6)),
        ([["Age: months of service"]], [], (2, 6, 2000)),
        ([["Site:", "North", "Month:", "March"]], [], (24, 6, 2000)),
        ([["Currency: EUR"], ["Amounts in millions"]], [], (24, 6, 2e6)),
        *(([[title]], [], (2, 0.5, 2000)) for title in ("All times in months", "Ages and repair times in months")),
        ([["Repair times, in months"]], [], (24, 0.5, 2000)),
        ([["In millions"]], [], (24, 6, 2e6)),
        ([["Costs in 2026 €; all durations in months"]], [], (2, 0.5, 2)),
        ([["Ages in months and repair times in days"]], [], (2, 6 / 365, 2000)),
        ([["Asset", None, "Durations (months)", None, "Costs (€)"]], [], (2, 0.5, 2)),
        ([[None, None, "months", "years", "€"]], [], (2, 6, 2)),
        ([["All in €"], ["Asset", None, None, None, "Costs (M€)"]], [], (24, 6, 2e6)),
        ([], [[], ["Note: costs are in €"]], (24, 6, 2)),
        ([], [["*", "Ages in months"]], (2, 6, 2000)),
        ([["Asset", None, None, None, None, "Accounts (€)"]], [], (24, 6, 2000)),
        ([["Book value in €"]], [], (24, 6, 2000)),
        ([["Budget for 2027: 5 M€"], ["Failures over 10 years, by month"]], [], (24, 6, 2000)),
        ([["Budget: 500,000 €"], ["Limit 2000 €; prepared by: Mrs Lee; source: CAD"]], [], (24, 6, 2000)),
        ([["Amounts in 1,000 €"]], [], (24, 6, 2000)),
        *(([[title]], [], (24, 6, 2)) for title in ("Register 2026 (€)", "Costs 2026 in €", "Costs 2026 - EUR")),
        *(([[title]], [], (24, 6, 2e6)) for title in ("Amounts in € mln", "Importes en millones de euros")),
        ([["Bedragen x € 1.000.000"]], [], (24, 6, 2e6)),
        ([["Budget for repairs € 1.000.000"]], [], (24, 6, 2000)),
        ([["Checked by Ron"]], [], (24, 6, 2000)),
        ([["Euro Pumps Ltd, monthly CAD export (d)"], ["Site: FR"]], [], (24, 6, 2000)),
    ],
)
def test_a_unit_above_or_below_the_table(table_of, caplog, above, below, expected):
    [component] = table_of([*above, HEADER, ROW, *below], top=THOUSANDS)
    assert (component.age, component.repair_time, component.corrective_cost) == expected
    assert ("because of" in caplog.text) == (expected != (24, 6, 2000))


def test_a_header_wins_over_a_title_and_titles_must_agree(table_of, refusal):
    assert table_of([["In €"], ["name", "Corrective cost (k€)"], ["A", 9]], top=THOUSANDS)[0].corrective_cost == 9
    assert (
        table_of([["In thousands"], ["name", "Corrective cost (€)"], ["A", 9]], top=THOUSANDS)[0].corrective_cost == 9
    )
    assert "it may be in € or in M€" in refusal(table_of, [["In €"], HEADER, ROW, ["Note: in M€"]], top=THOUSANDS)
    for title in "Amounts in USD", "Amounts in THB":
        assert "the study's currency is k€" in refusal(table_of, [[title], HEADER, ROW], top=THOUSANDS)


@pytest.mark.parametrize(("group", "expected"), [("Hourly losses (€)", 1.2), ("Losses per hour", 1200), ("Losses", 50)])
def test_a_period_in_a_group_header(table_of, group, expected):
    rows, columns = [[None, group], ["name", "Outage"], ["A", 50]], 'columns = { downtime_cost_per_day = "Outage" }'
    assert table_of(rows, options=columns, top=THOUSANDS)[0].downtime_cost_per_day == expected


def test_a_row_of_units_may_hold_other_words(table_of, refusal):
    [component] = table_of(
        [HEADER, [None, None, "months at the start", "on average", "000 €"], ROW], top='currency = "€"'
    )
    assert (component.age, component.repair_time, component.corrective_cost) == (2, 6, 2e6)
    assert '"cycles" is not known' in refusal(table_of, [HEADER, [None, None, "cycles", "days"], ROW])


def test_a_merged_group_header_covers_only_its_columns(register, as_xlsx):
    def fill(sheet):
        sheet.merge_range(0, 1, 0, 2, "Age (months)")
        sheet.write_row(1, 0, ["name", "age", "repair_time", "Preventive time (years)", "not_before"])
        sheet.write_row(2, 0, ["A", 24, 6, 1, 3])

    [component] = register(as_xlsx({"A": fill}))
    assert (component.age, component.repair_time, component.preventive_time, component.not_before) == (2, 0.5, 1, 3)


def test_a_column_of_units(table_of, refusal):
    header = ["name", "age", "Unit", "repair_time", "Corrective cost", "Currency", "preventive_cost"]
    first, second = table_of(
        [header, ["A", 18, "months", 1, 2, "M€", 1], ["B", 3, "years", 1, 5, "k€", 4]], top=THOUSANDS
    )
    assert (first.age, first.repair_time, first.corrective_cost, first.preventive_cost) == (1.5, 1, 2000, 1000)
    assert (second.age, second.corrective_cost) == (3, 5)
    assert "the study's currency" in refusal(table_of, [header, ["A", 1, None, 1, 2, "USD"]], top=THOUSANDS)
    assert table_of([["name", "age", "Unit"], ["A", 18, "Unit 2"], ["B", 18, "D"]])[1].age == 18


def test_a_duration_takes_its_siblings_unit(table_of, caplog):
    [component] = table_of([["name", "Repair time (days)", "preventive_time", "age"], ["A", 146, 73, 9]])
    assert (component.preventive_time, component.age) == (0.2, 9)
    assert 'was read in days, like "Repair time (days)"' in caplog.text
    header = ["name", "repair_time", "preventive_time"]
    assert [each.preventive_time for each in table_of([header, ["A", "9 days", 73], ["B", "2 months", 3]])] == [
        0.2,
        0.25,
    ]
    assert table_of([header, ["A", "9 days", 0.01]])[0].preventive_time == 0.01


def test_bare_amounts_beside_another_unit_are_refused_unless_plainly_apart(table_of, refusal, caplog):
    header = ["name", "Corrective cost (€)", "preventive_cost"]
    assert 'units = { preventive_cost = "€" }' in refusal(table_of, [header, ["A", 900_000, 40_000]], top=THOUSANDS)
    assert table_of([header, ["A", 900_000, 40]], top=THOUSANDS)[0].preventive_cost == 40
    assert 'read in k€ although "Corrective cost (€)" is in €' in caplog.text


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ([900, 850_000, 700, 950], "850,000 is far from the other values, such as 950. Check the unit in row 3."),
        ([900, 0.9, 700], "row 3"),
        ([900, 0, 20, 5000], None),
    ],
)
def test_a_value_absurd_beside_its_neighbours(table_of, caplog, costs, words):
    table_of([["name", "corrective_cost"], *([f"P{index}", cost] for index, cost in enumerate(costs))])
    assert words in caplog.text if words else "far from" not in caplog.text


def test_a_fraction_under_a_percent_sign_is_settled_by_its_column(register, as_xlsx, refusal):
    rows = [["name", "Running cost growth (%)"], ["A", 0.5], ["B", 3]]
    assert [each.running_cost_growth for each in register(as_xlsx({"A": rows}))] == [0.005, 0.03]
    assert "may be 0.5% or 50%" in refusal(register, as_xlsx({"A": rows[:2]}))
