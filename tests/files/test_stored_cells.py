"""Workbooks whose stored number is not what a person sees, and texts whose code page is in doubt."""

import datetime
import io
import zipfile

import pytest
import xlsxwriter

from npvopt.files.encoding import decode

THOUSANDS = 'currency = "k€"'
NAMESPACES = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "number", "calcext"))


def xlsx(fill, header=("name", "age"), **options):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True, "default_date_format": "dd/mm/yyyy", **options}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, header)
        sheet.write_column(1, 0, ["A", "B"])
        fill(sheet, book)
    return data.getvalue()


def ods(attributes, shown, header="corrective_cost", styles="", **others):
    def text(words):
        return f'<table:table-cell office:value-type="string"><text:p>{words}</text:p></table:table-cell>'

    cell = f"<table:table-cell {attributes}>{shown and f'<text:p>{shown}</text:p>'}</table:table-cell>"
    rows = "".join(
        f"<table:table-row>{row}</table:table-row>" for row in (text("name") + text(header), text("A") + cell)
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("content.xml", f"<office:d {NAMESPACES}>{styles}<table:table>{rows}</table:table></office:d>")
        for name, content in others.items():
            archive.writestr(name, content)
    return data.getvalue()


def number(value, formula=False):
    return f'office:value-type="float" office:value="{value}"' + ' table:formula="of:=X"' * formula


def style(factor, unit="k€"):
    shown = f"<number:number {factor and f'number:display-factor={factor!r}'}/><number:text> {unit}</number:text>"
    return f"<number:number-style>{shown}</number:number-style>"


@pytest.mark.parametrize(
    "fill",
    [
        lambda sheet, book: sheet.write_column(1, 1, ["=2027-2007", "=5"]),
        lambda sheet, book: [book.set_calc_mode("manual"), sheet.write_column(1, 1, ["=2027-2007", "=5"])],
        lambda sheet, book: sheet.write_array_formula("B2:B3", "{=C2:C3*2}"),
    ],
    ids=["plain", "manual", "array"],
)
def test_the_zero_that_a_library_stores_for_a_formula_is_refused(register, refusal, fill):
    assert refusal(register, xlsx(fill)).count("the formula has no stored value") == 2


def test_a_zero_among_results_that_the_library_was_told_is_true(register):
    book = xlsx(lambda sheet, _: [sheet.write_formula(row, 1, "=C1", None, row - 1) for row in (1, 2)])
    assert [each.age for each in register(book)] == [0, 1]


@pytest.mark.parametrize("error", ["#SPILL!", "#GETTING_DATA", "#CALC!", "#UNHEARD_OF"])
def test_an_error_of_a_later_excel_spoils_only_its_cell(register, refusal, error):
    def book(header):
        data = xlsx(lambda sheet, _: sheet.write_formula(1, 1, "=X", None, "#N/A"), header)
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(b"#N/A", error.encode()))
        return packed.getvalue()

    assert len(register(book(["name", "Notes"]))) == 2
    assert 'row 2, column "age": the cell holds the error' in refusal(register, book(["name", "age"]))


def test_days_that_count_from_1904(register):
    def fill(sheet, book):
        sheet.write(1, 1, datetime.date(2007, 1, 1))
        sheet.write(2, 1, (datetime.date(2017, 1, 1) - datetime.date(1904, 1, 1)).days)

    assert [each.age for each in register(xlsx(fill, ["name", "installed"], date_1904=True))] == [20, 10]


@pytest.mark.parametrize(
    ("attributes", "shown", "header"),
    [
        *(
            (number(0, formula=True), error, "age")
            for error in ("#DIV/0!", "#REF!", "#WERT!", "#NV", "Err:502", "#値!")
        ),
        (number(0), "#N/A", "corrective_cost"),
        (number(0, formula=True), "", "age"),
        ('office:value-type="percentage" office:value="0"', "#DIV/0!", "hazard_factor"),
        ('office:value-type="date" office:date-value="1899-12-30"', "#REF!", "installed"),
        ('office:value-type="boolean" office:boolean-value="false"', "#NAME?", "count"),
        ('office:value-type="string" calcext:value-type="error"', "#NOM ?", "age"),
    ],
)
def test_an_error_that_an_opendocument_stores_as_zero_is_refused(register, refusal, attributes, shown, header):
    assert "formula" in refusal(register, ods(attributes, shown, header))


@pytest.mark.parametrize(
    ("value", "shown", "styles", "options", "expected"),
    [
        (412_500, "412.500 k€", style("1000"), "", 412.5),
        (412_500, "412,500 k€", style("1000"), "", 412.5),
        (1_250, "1.250 k€", style(""), "", 1250),
        (412_500, "412.500 k€", "", 'decimal = "."', 412.5),
        (412_500, "412.5 k€", "", "", 412.5),
        (1_250_000, "1.250 M€", style("1000000", "M€"), "", 1250),
        (1_250, "1,250", "", "", 1250),
        (0, "0", "", "", 0),
        (12_345, "###", "", "", 12_345),
    ],
)
def test_an_opendocument_number_in_thousands(register, value, shown, styles, options, expected):
    book = ods(number(value, formula=True), shown, styles=styles)
    assert register(book, options, THOUSANDS)[0].corrective_cost == expected


@pytest.mark.parametrize("styles", ["", style("1000") + style("")])
def test_a_number_that_two_scales_fit_is_refused(register, refusal, styles):
    assert "ambiguous" in refusal(register, ods(number(412_500), "412.500 k€", styles=styles), top=THOUSANDS)


def test_only_the_parts_of_a_workbook_that_are_parsed_are_checked(register, refusal):
    macros = {"Basic/script-lc.xml": '<!DOCTYPE library PUBLIC "-//x" "library.dtd"><library/>'}
    assert register(ods(number(4), "4", **macros))[0].corrective_cost == 4
    assert "damaged" in refusal(register, ods(number(4), "4", **{"styles.xml": "<!-- a --><!DOCTYPE a><a/>"}))


@pytest.mark.parametrize(
    ("page", "text"),
    [
        *(("cp1252", f"Cost £,{name}") for name in ("1½in", "¾ inch", "2¼in", "40 m³/h", "Ø150", "±5 °C", "3‰", "P†")),
        *(
            ("cp1252", text)
            for text in ("Coût (k£),Pompe 1½", "Größe,Kosten €,¾ Zoll", "Año,¿Válvula?", "Nº 3,Señal ½")
        ),
        *(("cp1252", text) for text in ("Cost (k£),Note¹", "£k,m³", "£/day,Pump", "Sør,Påfylling ¼")),
        *(("cp1250", text) for text in ("Łódź,Pompa główna", "Kanał", "Łuk", "Čerpadlo,Přívod", "Ľavý ventil", "Mały")),
        ("cp1254", "Şişli,Pompası"),
        ("cp1251", "Насос главный,Задвижка"),
    ],
)
def test_a_sign_does_not_change_the_code_page(page, text):
    assert decode(text.encode(page))[0] == text
