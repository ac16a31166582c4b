"""Every way of saving a table gives the numbers of the clean one: for a register, a plan and records."""

import datetime
from datetime import date

import pytest

import npvopt
from npvopt.model.fleet import Fleet

TABLES = {
    "register": [
        ["name", "part", "installed", "corrective_cost", "downtime_cost_per_day", "note"],
        ["Pé1", "pump", date(2013, 4, 25), 1250.0, 1.5, "Bâtiment A; est, haut"],
        ["P2", "pump", date(2001, 4, 3), 12900.75, 12.125, "à voir"],
        ["P3", "pump", date(1999, 1, 1), 900.0, 0.25, None],
    ],
    "plan": [
        ["action", "component", "part", "at", "quantity", "min_age", "note"],
        ["replace", "Pé1", None, date(2031, 4, 25), None, 12.125, "Bâtiment A; est, haut"],
        ["replace", "P2", None, date(2032, 4, 3), None, 1.5, "à voir"],
        ["order", None, "pump", date(2033, 1, 1), 12, None, None],
    ],
    "ages": [
        ["time", "event", "entry", "quantity", "note"],
        [1250.0, 1, 0.0, 2, "Bâtiment A; est, haut"],
        [1730.75, 1, 12.125, 1, "à voir"],
        [900.0, 1, 0.5, 3, None],
        [1500.0, 0, 0.0, 4, None],
    ],
    "dates": [
        ["installed", "failed", "note"],
        [date(1990, 4, 25), date(2011, 3, 14), "Bâtiment A; est, haut"],
        [date(2001, 4, 3), date(2020, 12, 1), "à voir"],
        [date(1999, 1, 1), None, None],
    ],
}


def cells(rows, kind, spell):
    return [[spell(cell) if isinstance(cell, kind) else cell for cell in row] for row in rows]


def numbers(thousands, mark, template="{}"):
    marks = str.maketrans({",": thousands, ".": mark})
    return lambda rows: cells(
        rows, float, lambda value: template.format(f"{value:,}".removesuffix(".0").translate(marks))
    )


def days(layout):
    return lambda rows: cells(rows, date, lambda day: day.strftime(layout))


def same(rows):
    return rows


RESPELLINGS = {
    "clean": same,
    "decimal commas": numbers("", ","),
    "thousands commas": numbers(",", "."),
    "thousands points": numbers(".", ","),
    "thousands spaces": numbers("\u202f", ","),
    "thousands apostrophes": numbers("’", "."),
    "exponents": lambda rows: cells(rows, float, lambda value: f"{value:.8E}"),
    "title rows": lambda rows: [["Exported by the CMMS"], ["Name:", "north, site"], [], *rows],
    "blank rows and columns": lambda rows: [
        [],
        *([None, r[0], None, *r[1:], None] for row in rows for r in (row, [None])),
    ],
    "stray spaces": lambda rows: cells(rows, str | float | date, lambda cell: f"  {cell}\xa0"),
    "letter case": lambda rows: cells(rows, str, lambda text: text if text[0] == "P" else text.upper()),
    "headers in words": lambda rows: [[title.replace("_", " ").title() for title in rows[0]], *rows[1:]],
    "columns in another order": lambda rows: [row[::-1] for row in rows],
    "totals": lambda rows: [*rows, ["Total", *[None] * (len(rows[0]) - 2), 3]],
    "repeated header": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "day first": days("%d/%m/%Y"),
    "month first": days("%m/%d/%Y"),
    "dotted days": days("%d.%m.%Y"),
    "year first": days("%Y/%m/%d"),
    "named month": days("%d %b %Y"),
    "month name first": days("%B %d, %Y"),
    "two-digit year": days("%d-%b-%y"),
    "with a time": days("%Y-%m-%dT00:00:00Z"),
    "packed": days("%Y%m%d"),
    "serial": lambda rows: cells(rows, date, lambda day: (day - date(1899, 12, 30)).days),
    "years": lambda rows: cells(rows, date, lambda day: day.year if (day.month, day.day) == (1, 1) else day),
}


@pytest.fixture(params=TABLES)
def table(request, write, pumps, register, as_csv):
    """A clean table's rows, and a check that a file reads as they do."""
    kind, study = request.param, pumps('components = [{ name = "Pé1", part = "pump" }, { name = "P2", part = "pump" }]')

    def read(content):
        if kind == "register":
            return register(content)
        path = write("table.xlsx" if content[:2] == b"PK" else "table.csv", content)
        if kind == "plan":
            return npvopt.load_plan(path, study)
        window = {"observed_from": 2000, "observed_until": 2026} if kind == "dates" else {}
        return [column.tolist() for column in npvopt.fit(path, law="exponential", **window).lives]

    clean = read(as_csv(TABLES[kind]))
    return TABLES[kind], lambda content: read(content) == clean


@pytest.mark.parametrize("respelling", RESPELLINGS)
def test_cells_as_people_type_them(table, respelling, as_csv, as_xlsx):
    rows, reads_alike = table
    rows = RESPELLINGS[respelling](rows)
    assert reads_alike(as_csv(rows, ";"))
    assert reads_alike(as_csv(rows, ","))
    assert reads_alike(as_xlsx({"Notes": [["Read me"]], "Data": rows}))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1", "iso8859-15"]
)
def test_encodings(table, encoding, as_csv):
    rows, reads_alike = table
    assert reads_alike(as_csv(rows, "\t").encode(encoding))


@pytest.mark.parametrize("separator", ",;\t|")
def test_separators_and_line_ends(table, separator, as_csv):
    rows, reads_alike = table
    text = as_csv(rows, separator)
    assert reads_alike(f"sep={separator}\n{text}")
    assert reads_alike(text.replace("\n", "\r\n"))
    assert reads_alike(text.replace("\n", "\r").rstrip("\r"))


@pytest.mark.parametrize("template", ["{} €", "€{}", "EUR {}", "{}\xa0EUR"])
def test_currency_signs(template, register, as_csv):
    rows = TABLES["register"]
    assert register(as_csv(numbers(" ", ",", template)(rows), ";"), top='currency = "€"') == register(as_csv(rows))


def test_the_clean_tables_hold_the_right_values(register, write, pumps, as_csv):
    first, second, third = register(as_csv(TABLES["register"]))
    assert (first.name, first.corrective_cost, second.downtime_cost_per_day, third.age) == ("Pé1", 1250, 12.125, 28)
    assert first.age == pytest.approx(14 - 114 / 365, abs=1e-12)
    plan = npvopt.load_plan(write("plan.csv", as_csv(TABLES["plan"])))
    assert [each.at for each in plan.replacements] == [2031 + 114 / 365, 2032 + 93 / 366]
    assert plan.to_dict()["orders"] == [{"part": "pump", "at": 2033, "quantity": 12}]


def test_a_french_export_gives_the_clean_numbers(write, pumps):
    write("clean.csv", "name,part,age,downtime_cost_per_day\nA,pump,12,2.5\nB,pump,31,40\n")
    export = "Parc des pompes;;;;\r\n;;;;\r\nCode;Modèle;Année de pose;Coût d'arrêt;Site\r\n"
    write("export.csv", f"{export}A ;Pump;2015;2,50;Été\r\nB ;PUMP;1996;40,00;Hiver\r\n;;;;\r\n".encode("cp1252"))
    columns = (
        """{ name = "Code", part = "Modèle", installed = "Année de pose", downtime_cost_per_day = "Coût d'arrêt" }"""
    )
    mapped = pumps(f'components = {{ file = "export.csv", columns = {columns} }}')
    assert Fleet(mapped).pools == Fleet(pumps('components = "clean.csv"')).pools


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Pompa główna", "cp1250"),
        ("Čerpadlo hlavní", "cp1250"),
        ("Насос первый", "cp1251"),
        ("Kühler 5 m³ – groß", "cp1252"),
        ("Αντλία νερού", "cp1253"),
        ("Soğutma pompası", "cp1254"),
        ("主ポンプ", "cp932"),
    ],
)
def test_a_code_page_is_recognised_and_said(name, encoding, register, caplog):
    assert register(f"name,part\n{name},pump\n".encode(encoding))[0].name == name
    assert f"code page {encoding}" in caplog.text


def test_a_code_page_is_told_by_the_mapping_or_named(register):
    assert register("编号,part\n主泵,pump\n".encode("gbk"), 'columns = { name = "编号" }')[0].name == "主泵"
    assert register("name,part\nPé,pump\n".encode("cp850"), 'encoding = "cp850"')[0].name == "Pé"


def test_date_cells_may_hold_a_time(register, as_xlsx):
    rows = [["name", "part", "installed"], [101, "pump", datetime.datetime(2017, 1, 1, 8, 30)]]
    assert [(each.name, each.age) for each in register(as_xlsx({"A": rows}))] == [("101", 10)]
