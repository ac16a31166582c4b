"""How the tables of a study or a fit were read: every decision, which the user may pin."""

from collections.abc import Iterator
from typing import Any

from npvopt.files.notes import rows_named, some
from npvopt.report.blocks import Block, Json, Section, Table, Text, without_empty_columns
from npvopt.support.errors import quoted
from npvopt.support.words import several

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs"}


def reading_section(reading: Json, how_to_pin: str) -> Section:
    """From a result's `reading`. It has no blocks if no table was read."""
    blocks: list[Block] = []
    for name, table in reading.items():
        if table["rows"] or table["left_out"]:
            blocks += _blocks(name, table)
    return Section("How the tables were read", [*blocks, Text(how_to_pin, "note")] if blocks else [])


def _blocks(name: str, table: Json) -> Iterator[Block]:
    """The columns that needed a decision stand in a table. Those that simply bear their key's name are listed."""
    rows = [_column(key, header, table) for key, header in table.get("columns", {}).items()]
    plain = [key for key, header, unit, codes in rows if key == header and not codes and unit.replace(" ", "_") in key]
    sheet = f", sheet {quoted(table['sheet'])}" if "sheet" in table else ""
    title = f"{name}: {several(table['rows'], 'row')} of {table['file']}{sheet}"
    sentences = [f"Columns named as their keys: {', '.join(plain)}."] if plain else []
    sentences += _sentences(table)
    if decided := [row for row in rows if row[0] not in plain]:
        yield without_empty_columns(Table(["Key", "Column", "Unit", "Codes"], decided, "llll", title))
        yield Text(" ".join(sentences))
    else:
        yield Text(" ".join([f"{title}.", *sentences]))


def _column(key: str, header: str, table: Json) -> list[str]:
    def pinned(pins: str) -> Any:
        return table.get(pins, {}).get(key) or table.get(pins, {}).get(header)

    unit = f"as in {quoted(pinned('units_from'))}" if pinned("units_from") else pinned("units") or ""
    codes = (pinned("values") or {}).items()
    meanings = (f"{code or 'empty'} = {'empty' if meaning == '' else meaning}" for code, meaning in codes)
    return [key, header or "none", unit, some(meanings, 8)]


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
        yield f"Left out {each['why']}: {rows_named(each['rows']).removesuffix('.')}."
    if table["left_alone"]:
        yield f"Left alone: {some(map(quoted, table['left_alone']), 40)}."
