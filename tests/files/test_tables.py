"""Units, doubts and faults in a table."""

import datetime

import pytest

EUROS, THOUSANDS = 'currency = "€"', 'currency = "k€"'
AGELESS = '{ law = "exponential", mean = 50 }'


@pytest.fixture
def column(register, as_csv):
    """Reads a register with one more column."""

    def read(header, *cells, separator=";", **options):
        rows = [["name", "part", header], *([f"P{index}", "pump", cell] for index, cell in enumerate(cells))]
        return register(as_csv(rows, separator), **options)

    return read


@pytest.mark.parametrize(
    ("header", "cell", "top", "key", "value"),
    [
        ("Age (years)", "14", "", "age", 14),
        ("Age [months]", "18", "", "age", 1.5),
        ("age_in_months", "18", "", "age", 1.5),
        ("Age (h)", "17 520", "", "age", 2),
        ("Age (months)", "3 years", "", "age", 3),
        ("age", "73 days", "", "age", 0.2),
        ("Installed (year)", "2017", "", "age", 10),
        ("Installation date", "1er janvier 2017", "", "age", 10),
        ("installed", "January 2017", "", "age", 10),
        ("installed", "2017-01", "", "age", 10),
        *(("installed", f"2017-01-01{clock}", "", "age", 10) for clock in (" 09:30", "T23:59:59.5Z", ", 9:30 PM")),
        *(("installed", month, "", "age", 10) for month in ("Jan-17", "janv.-17", "Jan '17", "01/17", "01.2017")),
        *(("installed", month, "", "age", 10) for month in ("201701", "Q1 2017", "2017-Q1")),
        ("Corrective cost (k€)", "1,5", EUROS, "corrective_cost", 1500),
        ("Corrective cost (EUR)", "1500", THOUSANDS, "corrective_cost", 1.5),
        ("Corrective cost (k€)", "900 €", THOUSANDS, "corrective_cost", 900),
        ("corrective_cost", "2 M€", THOUSANDS, "corrective_cost", 2000),
        ("corrective_cost", "$1,250.50", "", "corrective_cost", 1250.5),
        ("corrective_cost", "900,- €", "", "corrective_cost", 900),
        ("corrective_cost", "12,34,567", "", "corrective_cost", 1234567),
        ("Corrective cost (credits)", "5", 'currency = "credits"', "corrective_cost", 5),
        ("Downtime cost (€/h)", "2", EUROS, "downtime_cost_per_day", 48),
        ("Downtime cost per hour (k€)", "2", EUROS, "downtime_cost_per_day", 48000),
        ("Downtime cost (€/year)", "2", EUROS, "downtime_cost_per_year", 2),
        ("Downtime cost per year (k€)", "2", THOUSANDS, "downtime_cost_per_year", 2),
        ("Qty (units)", "3", "", "count", 3),
    ],
)
def test_units_are_converted(column, header, cell, top, key, value):
    assert getattr(column(header, cell, top=top)[0], key) == value


@pytest.mark.parametrize(
    ("header", "cell", "top", "words"),
    [
        ("Age (cycles)", "14", "", 'the unit "cycles" is not known'),
        ("Age (€)", "14", "", "does not suit this column"),
        ("count (years)", "2", "", "does not suit this column"),
        ("Corrective cost (€/year)", "2", "", "does not suit this column"),
        ("Corrective cost ($)", "14", EUROS, "the study's currency is €"),
        ("corrective_cost", "900 €", THOUSANDS, 'units = { corrective_cost = "€" } under [reading.components]'),
        ("Downtime cost", "14", "", "the period is missing"),
        ("corrective_cost", "NaN", "", "is not a number"),
        ("corrective_cost", "1e999", "", "not a finite number"),
        ("corrective_cost", "(900)", "", "is negative"),
        ("corrective_cost", "900-", "", "is negative"),
        ("corrective_cost", "10-20", "", "is not a number"),
        ("corrective_cost", "1,25,0", "", "is not a number"),
        ("corrective_cost", "#DIV/0!", "", "holds the error #DIV/0!"),
        ("corrective_cost", "1,250", "", "decimals (1.25) or thousands (1250)"),
        ("corrective_cost", "1.250", "", "is ambiguous"),
        ("installed", "03/04/2001", "", 'date_order = "day-first" under [reading.components]'),
        ("installed", "31/02/2001", "", "is not a date"),
        ("installed", "2031", "", "after the study starts"),
        ("age", "2001", "", "For a calendar year, use installed"),
    ],
)
def test_what_cannot_be_read_is_refused_once_at_its_place(column, refusal, header, cell, top, words):
    message = refusal(column, header, cell, top=top)
    assert words in message
    assert "register.csv" in message
    assert f'column "{header}"' in message
    assert "problems" not in message


@pytest.mark.parametrize(
    ("cells", "options", "value"),
    [
        (["1,250", "2,5"], {}, 1.25),
        (["1,250", "0,125"], {}, 1.25),
        (["1,250", "1.000,5"], {}, 1.25),
        (["1,250", "2.5"], {}, 1250),
        (["1,250", "1,000,000"], {}, 1250),
        (["1.250", "2,5"], {}, 1250),
        (["1.250"], {"separator": ","}, 1.25),
        (["1,250"], {"options": 'decimal = ","'}, 1.25),
        (["1,250"], {"options": 'decimal = "."'}, 1250),
    ],
)
def test_a_doubtful_number_is_settled_by_its_column(column, cells, options, value):
    assert column("corrective_cost", *cells, **options)[0].corrective_cost == value


def test_a_column_that_contradicts_itself_settles_nothing(column, refusal):
    assert "row 2" in refusal(column, "corrective_cost", "1,250", "2,5", "3.5")
    assert "ambiguous" in refusal(column, "corrective_cost", "1,250", separator=",")
    assert "ambiguous" in refusal(column, "installed", "03/04/2001", "25/04/2001", "04/25/2001")


@pytest.mark.parametrize(
    ("header", "others", "options", "day"),
    [
        ("installed", ["25/04/2001"], "", "2001-04-03"),
        ("installed", ["04/25/2001"], "", "2001-03-04"),
        ("installed (mm/dd/yyyy)", [], "", "2001-03-04"),
        ("installed (jj/mm/aaaa)", [], "", "2001-04-03"),
        ("installed", [], 'date_order = "day-first"', "2001-04-03"),
    ],
)
def test_a_doubtful_date_is_settled_by_its_column(column, header, others, options, day):
    assert column(header, "03/04/2001", *others, options=options)[0].age == column("installed", day)[0].age


@pytest.mark.parametrize(
    ("cell", "said"), [("03.04.2001", "2001-04-03"), ("25/04/01", "2001-04-25"), (36892, "2001-01-01")]
)
def test_a_convention_is_never_applied_silently(column, caplog, cell, said):
    column("installed", cell)
    assert said in caplog.text


def test_an_early_day_number_is_told_from_a_year_by_its_column(column, refusal):
    assert [each.age for each in column("installed", 9133, 36892, 2017, life=AGELESS)] == [102, 26, 10]
    assert "after the study starts" in refusal(column, "installed", 9133, 2017)


def test_a_year_typed_in_a_date_cell_is_noted(write, pumps, as_xlsx, caplog):
    write("a.xlsx", as_xlsx({"A": [["name", "part", "installed"], ["A", "pump", datetime.date(1905, 6, 23)]]}))
    pumps('components = "a.xlsx"', '{ law = "exponential", mean = 50 }')
    assert "may be a year typed in a cell formatted as a date" in caplog.text


def test_a_row_of_units_counts(register):
    assert register("name,part,age\n,,months\nA,pump,18\n")[0].age == 1.5


def test_two_currencies_do_not_mix(register, refusal):
    assert "Set the study's currency" in refusal(register, "name,part,corrective_cost\nA,pump,$5\nB,pump,€5\n")


def test_other_columns_and_missing_ages_are_noted_once(register, caplog):
    register("name,part,agee,Site\nA,pump,3,x\nB,pump,4,y\n")
    assert caplog.text.count('columns left alone: "agee" (did you mean age?), "Site"') == 1
    assert "taken to be new in every row" in caplog.text


def test_a_mapping_wins_over_a_keys_own_name_and_its_rival(register):
    text = "Name,Tag,part,Age,Since,Since (old)\nMain pump,P1,pump,99,2017,1900\n"
    [component] = register(text, 'columns = { name = "tag", installed = "Since" }')
    assert (component.name, component.age) == ("P1", 10)


def test_a_component_may_be_called_total(register):
    assert [each.name for each in register("name,part,age\nTotal,pump,3\nTotal,,3\n")] == ["Total"]


def test_a_cell_may_hold_lines(register):
    assert len(register('name,part,note\nA,pump,"one, two,\nthree, four, five"\nB,pump,\n')) == 2


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("", "", "the file is empty"),
        ("name,part\n", "", "no components"),
        ("tag,type\nA,pump\n", "", 'no column "name" among "tag", "type"'),
        ("<html><table><tr><td>name", "", "a web page"),
        ("Tag,part\nA,pump\n", 'columns = { name = "Tagg" }', 'Did you mean "Tag"?'),
        ("Tag,part\nA,pump\n", 'columns = { nam = "Tag" }', 'columns.nam: unknown key. Did you mean "name"?'),
        ("name,part,Age,age\nA,pump,1,2\n", "", "duplicate columns"),
        ("name,part,age\nA,pump,1,5\n", "", "row 2: 4 cells under 3 headers"),
        ("name,part,age,count\nA,pump,1,5,\nB,pump,2,\n", "", "row 2: 5 cells under 4 headers"),
        ('name,part,note\nA,pump,"3 inch\nB,pump,x\n', "", "row 2: a quote"),
        ('name,part,note\nA,pump,"3\nB,pump,x\nC,pump,4"\n', "", "row 2: a quote"),
        ("name,part\nPé,pump\n".encode() + b"P\xe8,pump\n", "", "line 3 holds a character"),
        ("name,part\nA,pump\n", 'encoding = "klingon"', "the encoding is unknown"),
        (b"\xd0\xcf\x11\xe0 old", "", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "", "damaged"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(register, refusal, text, options, words):
    assert words in refusal(register, text, options)


def test_the_sheet_is_found_or_asked_for(register, refusal, as_xlsx):
    book = as_xlsx({name: [["name", "part"], [name, "pump"]] for name in ("North", "South")})
    assert '"North", "South" could each hold' in refusal(register, book)
    assert register(book, 'sheet = "south"')[0].name == "South"
    assert 'Did you mean "South"?' in refusal(register, book, 'sheet = "Sout"')


@pytest.mark.parametrize(("stored", "words"), [("#DIV/0!", "the error #DIV/0!"), ("", "no stored value")])
def test_a_broken_formula_is_not_an_empty_cell(register, refusal, as_xlsx, stored, words):
    def fill(sheet):
        sheet.write_row(0, 0, ["name", "part", "age"])
        sheet.write_row(1, 0, ["A", "pump"])
        sheet.write_formula(1, 2, "=1/0", None, stored)

    message = refusal(register, as_xlsx({"Assets": fill}))
    assert 'sheet "Assets", row 2, column "age"' in message
    assert words in message


def test_formulas_and_merged_cells_give_their_values(register, as_xlsx):
    def fill(sheet):
        for number, row in enumerate([["name", "part", "age", "count"], ["A", "pump"], ["B", "pump"]]):
            sheet.write_row(number, 0, row)
        sheet.merge_range(1, 2, 2, 2, 7)
        sheet.write_formula(1, 3, "=1+1", None, 2)

    assert [(each.age, each.count) for each in register(as_xlsx({"A": fill}))] == [(7, 2), (7, 1)]
