"""The project's own parsers on seeded junk: each reads or refuses, and a reading that is pinned gives the same study.

`FUZZ_ROUNDS=100 pytest tests/files/test_fuzz.py` goes on a hundred times as long.
"""

import datetime
import os
import random
from contextlib import suppress

import pytest

import npvopt
from npvopt.files.documents import toml_value
from npvopt.files.encoding import decode
from npvopt.files.readings import reading_toml
from npvopt.files.registers import REGISTERS
from npvopt.files.tabular.cells.formats import formatted
from npvopt.files.tabular.cells.values import Column
from npvopt.files.tabular.columns import Context, Field
from npvopt.files.tabular.guessing.sorting import is_word
from npvopt.files.tabular.headings import Headings, unit_of
from npvopt.model.schema import reading_of

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
SIGNS = "0 1 7 12 250 2001 37004 000 1e9 e999 . , ; : / - + ( ) [ ] { } % # ' \" \\ _ * ? @ = € $ k M x at in per"
WORDS = "days months year km m Jan Q2 total Note: age cost length never #N/A ² ½ ٣ é Ł General 04:00:00 dd/mm"
PIECES = [*SIGNS.split(), *WORDS.split(), " ", " ", "\n", "\t", "\xa0", "\u200b", "\0", "9" * 400]
KINDS = ["text", "flag", "number", "count", "share", "money", "duration", "when", "date", "length"]
TOP = 'horizon = 9\ndiscount_rate = 0\nstart_year = 2027\ncurrency = "k€"\n'
TABLES = {
    "consequences": [["name", "value"], ["spill", 2]],
    "repairs": [["name", "part", "law", "ages", "hazard", "cost"], ["leak", "pump", "table", "0; 9", "0.1; 0.2", 1]],
    "parts": [
        ["name", "law", "mean", "price", "lead_time", "corrective_cost", "preventive_cost", "Per", "Due"],
        ["pump", "exponential", 50, 9, "6 months", 1, 1, "km", "2 at 2028"],
    ],
    "components": [
        ["Pumps"],
        ["Tag", "part", "Age (months)", "Length (m)", "Repair time (days)", "preventive_time", "spill", "Site"],
        ["P1", "pump", 18, 500, 3, 2, 1, "-"],
        ["P2", "pump", 24, "1.250,5", 4, 2, 1, "North"],
        ["Total", None, None, "1.750,5"],
    ],
    "limits": [["measure", "parts", "at_most", "of_today"], ["spend", "pump", "9; 8"], ["spill", None, None, "90%"]],
    "reference": [["action", "component", "year", "age_limit"], ["replace", "P1", 2030], ["age limit", "P2", None, 20]],
}
MAPPED = {"parts": 'columns = { length_unit = "Per", on_order = "Due" }'}
PINS = "sheet encoding separator header_row unit_row skip_rows keep_rows decimal date_order guess".split()  # noqa: SIM905
HEADERS = [*(key for layout in REGISTERS for key in layout.fields), "Unit", "Currency", "Status", "column B"]


def junk(draw):
    return "".join(draw.choices(PIECES, k=draw.choice([1, 1, 2, 3, 5, 9])))


def cell(draw):
    number = draw.choice([0, 1, -1, 0.5, 2001, 1e300, float("nan"), float("inf"), 10**400])
    moments = [datetime.date(1, 1, 1), datetime.time(3), datetime.timedelta(-2), True, None]
    shown = formatted(draw.choice([0, 7, 1.1, -3, 1e20]), junk(draw))
    return draw.choice([junk(draw).strip() or None] * 4 + [number, draw.choice(moments), shown])


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_cells_headers_and_bytes(seed):
    draw, fields = random.Random(seed), REGISTERS[-2].fields
    headings = Headings(fields, "k€")
    for _ in range(600):
        field = Field(draw.choice(KINDS), per=draw.choice([None, "day"]), listed=draw.random() < 0.3)
        title, cells = junk(draw), [cell(draw) for _ in range(3)]
        heading = headings.match(draw.choice(["", "age ", "cost "]) + title)
        assert heading is None or heading.key in fields
        unit = draw.choice(["", unit_of(title, draw.choice([None, junk(draw)]), field, "k€")])
        with suppress(ValueError):
            assert len(Column(field, unit, Context(draw.choice([None, "k€"]))).read(cells)) == 3
        assert not any(is_word(each) for each in cells if not isinstance(each, str))
    for _ in range(40):
        with suppress(ValueError):
            assert isinstance(
                decode(draw.randbytes(draw.choice([1, 3, 40])), draw.choice([None, "hex", "idna"]))[0], str
            )


def mutated(draw, rows):
    rows = [list(row) for row in rows]
    for _ in range(draw.choice([1, 1, 2, 4])):
        row = draw.choice(rows)
        at = draw.randrange(len(row) + 1)
        text = draw.choice([junk(draw), draw.choice(HEADERS), None, draw.choice(draw.choice(rows) or [None])])
        match draw.randrange(5):
            case 0:
                rows.insert(draw.randrange(len(rows) + 1), [None] * at + [text])
            case 1:
                rows.insert(draw.randrange(len(rows) + 1), list(row))
            case 2:
                row.insert(at, text)
            case _:
                row[at : at + 1] = [text]
    return rows


def pin(draw):
    value = draw.choice([junk(draw), draw.choice(HEADERS), draw.randrange(5), [1, 2], False, "months", ""])
    key = draw.choice([*HEADERS, *["age", "length", "name", "Site"] * 20])
    by_key = {"values": {key: {junk(draw): value}}} | {
        each: {key: value} for each in ("columns", "units", "units_from")
    }
    name, value = draw.choice([*by_key.items(), ("where", {key: value}), *[(draw.choice(PINS), value)] * 3])
    return f"{name} = {toml_value(value)}"


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_tables_and_pins(seed, write, as_csv):
    draw, read = random.Random(seed), 0
    for _ in range(50):
        target, lines = draw.choice([*TABLES, "components", "components"]), []
        for name, rows in TABLES.items():
            write(f"{name}.csv", as_csv(mutated(draw, rows) if name == target else rows, draw.choice(",;")))
            more = MAPPED.get(name) or (name == target and draw.random() < 0.4 and pin(draw))
            lines.append(f'{name} = {{ file = "{name}.csv"{f", {more}" if more else ""} }}')
        text = TOP + "\n".join(lines)
        try:
            study = npvopt.load_study(write("study.toml", text))
        except npvopt.InputError:
            continue
        read += 1
        assert npvopt.load_study(write("study.toml", text + reading_toml(reading_of(study)))) == study
    assert read > 3
