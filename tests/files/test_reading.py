"""Every decision on how a table is read can be seen and pinned, and a pin is never guessed again."""

import json
import shutil
from pathlib import Path

import pytest

import npvopt
from npvopt.files.readings import reading_toml
from npvopt.files.tabular import reading
from npvopt.model.schema import reading_of

EXAMPLES = Path(__file__).parents[2] / "examples"
MESSY = [
    ["Pump register; costs in €"],
    ["Tag", "Type", "Age", "Unit", "Repair time (days)", "Preventive time", "Cost", None, "State"],
    [None, None, None, None, None, None, "corrective", "preventive"],
    ["North hall"],
    ["P1", "PMP", 18, "months", 73, 36.5, "1.250", 80, "in use"],
    ["P2", "PMP", 3, "years", 73, 36.5, "2.500,5", 80, "in use"],
    ["P3", "PMP", 3, "years", 73, 36.5, 900, 80, "sold"],
    [None, None, None, None, None, None, "4.650,5", 240],
]
PINS = 'columns = { part = "Type" }, values = { Type = { pmp = "pump" } }, where = { State = "in use" }'


@pytest.fixture
def no_guessing(monkeypatch):
    return lambda: monkeypatch.setattr(reading, "guess", None)


def pasted(path):
    """The study at `path` with its printed reading at its end."""
    path.write_text(f"{path.read_text('utf-8')}\n{reading_toml(reading_of(npvopt.load_study(path)))}", "utf-8")
    return path


def test_every_decision_is_shown_and_can_be_pinned(table_of, tmp_path, no_guessing):
    components = table_of(MESSY, options=PINS, top='currency = "k€"')
    assert [(each.name, each.age, each.preventive_time, each.corrective_cost) for each in components] == [
        ("P1", 1.5, 0.1, 1.25),
        ("P2", 3, 0.1, 2.5005),
    ]
    shown = reading_of(npvopt.load_study(tmp_path / "study.toml"))["components"]
    assert shown["header_row"] == [2, 3]
    assert shown["columns"]["name"] == "Tag"
    assert shown["units_from"] == {"age": "Unit"}
    assert (shown["units"]["preventive_time"], shown["units"]["corrective_cost"]) == ("days", "€")
    assert (shown["skip_rows"], shown["decimal"]) == (["North hall", 8], ",")
    assert [each["rows"] for each in shown["left_out"]] == [[4, 8], [7]]
    path = pasted(tmp_path / "study.toml")
    assert npvopt.load_study(path).components == components
    no_guessing()
    assert npvopt.load_study(path).components == components


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/study.toml")), ids=lambda path: path.parent.name)
def test_an_example_is_the_same_with_its_reading_pinned(path, tmp_path, no_guessing):
    copy = pasted(shutil.copytree(path.parent, tmp_path / "copy") / path.name)
    study = npvopt.load_study(path)
    no_guessing()
    assert npvopt.load_study(copy) == study


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.xlsx")), ids=lambda path: path.stem)
def test_a_workbook_is_the_same_with_its_reading_on_a_sheet(path, write, as_xlsx, no_guessing):
    from python_calamine import CalamineWorkbook

    study, book = npvopt.load_study(path), CalamineWorkbook.from_path(str(path))
    sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    sheets["Reading"] = [[line] for line in reading_toml(reading_of(study)).splitlines()]
    copy = write(path.name, as_xlsx(sheets))
    no_guessing()
    assert npvopt.load_study(copy) == study


@pytest.mark.parametrize(
    ("text", "pins", "ages"),
    [
        ("name,part,age\nname,x\nname,part,Age\nA,pump,3", "header_row = 3", [3]),
        ("A,pump,3\nB,pump,4", 'header_row = 0, columns = { name = "column A", age = "column C" }', [3, 4]),
        ("name,Age (years)\nA,18", 'units = { age = "months" }', [1.5]),
        ("Ages in months\nname,age\nA,18", 'units = { Age = "years" }', [18]),
        ("name,age,Unit\nA,18,months", 'units = { age = "years" }', [18]),
        ("name,age,In\nA,18,months\nB,2,years", 'units_from = { age = "In" }', [1.5, 2]),
        ("name,age\nx,months\nA,18", "unit_row = 2", [1.5]),
        ("name,age\nA,3\nB,4\nSpare,5", 'skip_rows = [2, "spare"]', [4]),
        ("name,age\nP1,3\nMax,4", 'keep_rows = ["Max"]', [3, 4]),
        ("name,age\nP1,3\nMax,4", 'guess = false, columns = { name = "name", age = "age" }', [3, 4]),
        ("name,age\nA,new\nB,\nC,?", 'values = { age = { new = 1, "" = 7, "?" = "" } }', [1, 7, 0]),
        ("name,age\nA,3", "columns = { age = false }", [0]),
        ("name,age,age\nA,3,4", 'columns = { age = "column C" }', [4]),
        ("name:age\nA:3", 'separator = ":"', [3]),
    ],
)
def test_a_pin_wins(register, text, pins, ages):
    assert [each.age for each in register(text, pins)] == ages


@pytest.mark.parametrize(
    "text",
    [
        "name;age\nA;1,250",
        "name,installed\nA,03/04/2001",
        "name,Age (cycles)\nA,3",
        "name,age,Age\nA,3,4",
        "name,Downtime cost\nA,3",
        "name,corrective_cost\nA,900 €",
        "name,Corrective cost (€),preventive_cost\nA,900,80",
        "In €\nname,corrective_cost\nA,900\nNote: in M€",
        "name,part,age\nA,pump,3\nB,pump,old",
        "name,part,age\nA,pump,3\nB,,4",
        "name,part,age\nA,pump,3\nB,pump,4,5",
    ],
)
def test_the_pin_that_a_refusal_names_settles_it(register, refusal, write, tmp_path, text):
    message = refusal(register, text, top='currency = "k€"')
    pin = message.rpartition(" under [reading.components]")[0].rpartition(" with ")[2].rpartition(" as in ")[2]
    path = write("study.toml", f"{(tmp_path / 'study.toml').read_text('utf-8')}\n[reading.components]\n{pin}")
    assert npvopt.load_study(path).components[0].name == "A"


@pytest.mark.parametrize(
    ("options", "top", "words"),
    [
        ('units = { agee = "days" }', "", 'units has "agee", which is no column that is read. Did you mean "age"?'),
        ('units = { Since = "days" }', "", "Map it with"),
        ("header_row = [1, 3]", "", "components.header_row: a header is one row, or two"),
        ("skip_rows = [0]", "", "0 is not a row"),
        ("header_row = 1", "reading.components.header_row = 2", "reading.components.header_row: this is given twice"),
        ("", "reading.component.header_row = 2", 'Did you mean "components"?'),
        ("", "reading.components.header = 2", 'Did you mean "header_row"?'),
        ("", "reading = 3", "each entry must be a table"),
        ("guess = false", "", 'there is no column "name"'),
    ],
)
def test_a_pin_that_would_do_nothing_is_refused(register, refusal, options, top, words):
    assert words in refusal(register, "name,age,Since\nA,3,4", options, top)


def test_a_pin_that_may_be_stale_is_noted(register, caplog):
    register("name,Age (years)\nA,18\nP-17,3", 'units = { age = "months" }, skip_rows = [3]')
    assert "it was read in months, although its header says years" in caplog.text
    assert '1 row was left out by skip_rows ("P-17"): row 3' in caplog.text
    register("name,installed\nA,03/04/2001\nB,04/25/2001", 'date_order = "day-first"')
    assert 'the column itself shows that its date_order is "month-first"' in caplog.text


def test_check_and_a_run_give_the_reading(register, tmp_path, capsys):
    from npvopt.cli import main

    register("Title\nname,Age (months)\nA,18")
    study, printed = str(tmp_path / "study.toml"), {}
    for flag in "--reading", "--json":
        assert main(["check", study, flag]) == 0
        printed[flag] = capsys.readouterr().out
    assert 'units.age = "months"' in printed["--reading"]
    assert json.loads(printed["--json"])["reading"]["components"]["header_row"] == 2
    assert main(["check", study]) == 0
    assert "The header is on row 2" in capsys.readouterr().out
    assert main(["evaluate", study, "--points", "16", "--out", str(tmp_path / "run")]) == 0
    assert (tmp_path / "run" / "reading.toml").read_text("utf-8") == printed["--reading"]
