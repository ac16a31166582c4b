"""Files that would take all the memory or hours are refused with the limit that they break."""

import gc
import io
import re
import zipfile
from pathlib import Path

import pytest

import npvopt
from npvopt.files import registers

ROWS = [["name", "part"], ["A", "pump"]]


def patched(book, member, change):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if member in name else old.read(name))
    return packed.getvalue()


@pytest.mark.parametrize("read", [npvopt.load_study, npvopt.load_plan, npvopt.fit])
def test_a_large_file(tmp_path, refusal, read):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(50_000_001)
    assert "limit of 50 MB" in refusal(read, tmp_path / "large")


@pytest.mark.parametrize(
    ("member", "old", "new", "words"),
    [
        ("sheet1", b"<sheetData>", lambda: b"<sheetData>" + b" " * 50_000_000, "unpacked, the workbook is above"),
        ("sheet1", b'r="B2"', lambda: b'r="XFD1048576"', "Delete stray cells"),
        ("sheet1", b"</sheetData>", lambda: b"<row><c><v>1</v></c></row>" * 106_000 + b"</sheetData>", "100,000 rows"),
        ("sheet1", b"<sheetData>", lambda: b"<a>" * 10_000 + b"</a>" * 10_000 + b"<sheetData>", "damaged"),
        ("sharedStrings", b"<sst", lambda: b'<!DOCTYPE sst [<!ENTITY a "aaa">]><sst', "damaged"),
    ],
)
def test_a_workbook_bomb(register, refusal, as_xlsx, member, old, new, words):
    assert words in refusal(register, patched(as_xlsx({"A": ROWS}), member, lambda xml: xml.replace(old, new())))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"<table:table-row ", b'<table:table-row table:number-rows-repeated="999999999" ', "100,000 rows"),
        (b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="999999999" ', "too large"),
        (b"<office:body>", b"<office:body>" + b" " * 50_000_000, "unpacked, the workbook is above"),
    ],
    ids=["rows", "columns", "bytes"],
)
def test_an_opendocument_bomb(register, refusal, old, new, words):
    book = (Path(__file__).parent / "workbooks" / "register.ods").read_bytes()
    bomb = patched(
        book, "content", lambda xml: re.sub(rb' table:number-\w+-repeated="\d+"', b"", xml).replace(old, new)
    )
    assert words in refusal(register, bomb)


def test_an_xls_whose_sectors_run_in_a_circle(register, refusal):
    book = bytearray((Path(__file__).parent / "workbooks" / "register.xls").read_bytes())
    table = 512 * (int.from_bytes(book[60:64], "little") + 1)
    book[table + 8 : table + 12] = bytes(4)
    assert "damaged" in refusal(register, bytes(book))


def test_a_long_text_shared_by_many_cells(register, refusal, as_xlsx):
    book = as_xlsx({"A": [*ROWS, *[["x"] * 10] * 100]})
    long = patched(book, "sharedStrings", lambda xml: xml.replace(b">x<", b">" + b"x" * 1_000_000 + b"<"))
    assert "too large" in refusal(register, long)


def test_a_false_count_reserves_no_memory(register, as_xlsx):
    book = patched(as_xlsx({"A": ROWS}), "sharedStrings", lambda xml: xml.replace(b'Count="4"', b'Count="99999999999"'))
    assert len(register(book)) == 1


@pytest.mark.parametrize(
    ("top", "words"),
    [
        (lambda: "a = " + "[" * 100_000 + "]" * 100_000, "nested more than 20 levels"),
        (lambda: "a = " + "{ a = " * 500 + "1" + " }" * 500, "nested more than 20 levels"),
        (lambda: "a." * 100_000 + "a = 1", "nested more than 20 levels"),
        (lambda: "a = " + "9" * 100_000, "1,000 characters"),
        (lambda: "a = [" + "1," * 2_500_001 + "]", "2,500,000 values"),
        (lambda: "[[components]]\n" * 100_001, "at most 100,000"),
        (lambda: 'components = [{ name = "A", part = "pump", count = 1000000000000 }]', "at most 100,000"),
    ],
)
def test_a_toml_bomb(pumps, refusal, top, words):
    assert words in refusal(pumps, top())


def test_brackets_in_text_and_comments_are_not_nesting(pumps):
    name = "[{a." * 30
    assert pumps(f"# {name}\nname = '{name}'\ncomponents = [{{ name = \"{name}\", part = 'pump' }}]").name == name


def test_deep_json(write, refusal):
    assert "nested" in refusal(npvopt.load_plan, write("plan.json", "[" * 100_000))


def test_a_register_may_have_so_many_rows_and_no_more(register, refusal, monkeypatch):
    layout_in = registers.layout_in
    monkeypatch.setattr(registers, "layout_in", lambda *given: layout_in(*given)._replace(most_rows=50))
    text = "name,part\n" + "".join(f"P{number},pump\n" for number in range(50))
    assert len(register(text + "Total\n")) == 50
    assert "at most 50 rows" in refusal(register, text + "one more,pump\n")
    assert gc.isenabled()
    assert "at most 50 rows" in refusal(register, "\n" * 2_000_000 + text)
