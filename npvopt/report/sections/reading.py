"""How the tables of a study or a fit were read: every decision, which the user may pin."""

from collections.abc import Iterator

from npvopt.files.notes import rows_named, some
from npvopt.report.blocks import Block, Json, Section, Table, Text, without_empty_columns
from npvopt.support.errors import quoted
from npvopt.support.words import several

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs"}


def reading_section(reading: Json, how_to_pin: str) -> Section:
    """From a result's `reading`. It has no blocks if no table was read."""
    blocks: list[Block] = []
    for name, table in reading.items():
        blocks += [_columns(name, table), Text(" ".join(_sentences(table)), "note")]
    return Section("How the tables were read", [*blocks, Text(how_to_pin, "note")] if blocks else [])


def _columns(name: str, table: Json) -> Table:
    def pinned(pins: str, key: str) -> Json:
        return table.get(pins, {}).get(key) or table.get(pins, {}).get(table["columns"][key])

    rows = []
    for key, header in table.get("columns", {}).items():
        lender, codes = pinned("units_from", key), pinned("values", key) or {}
        unit = f"as in {quoted(lender)}" if lender else str(pinned("units", key) or "")
        meanings = (f"{code or 'empty'} = {'empty' if meaning == '' else meaning}" for code, meaning in codes.items())
        rows.append([key, header or "none", unit, some(meanings, 8)])
    sheet = f", sheet {quoted(table['sheet'])}" if "sheet" in table else ""
    title = f"{name}: {several(table['rows'], 'row')} of {table['file']}{sheet}"
    return without_empty_columns(Table(["Key", "Column", "Unit", "Codes"], rows, "llll", title))


def _sentences(table: Json) -> Iterator[str]:
    header = table.get("header_row", 1)
    rows = header if isinstance(header, list) else [header]
    facts = [f"The header is on {rows_named(rows)}" if header else "There is no header"]
    if "unit_row" in table:
        facts.append(f"units are on row {table['unit_row']}")
    if separator := table.get("separator"):
        facts.append(f"cells are separated by {_SEPARATORS.get(separator, quoted(separator))}")
    if "encoding" in table:
        facts.append(f"the encoding is {table['encoding']}")
    if "decimal" in table:
        facts.append(f"the decimal mark is a {'point' if table['decimal'] == '.' else 'comma'}")
    if "date_order" in table:
        facts.append(f"dates are {table['date_order']}")
    yield f"{'; '.join(facts)}."
    for each in table["left_out"]:
        yield f"Left out {each['why']}: {rows_named(each['rows'])}."
    if table["left_alone"]:
        yield f"Left alone: {some(map(quoted, table['left_alone']), 40)}."
