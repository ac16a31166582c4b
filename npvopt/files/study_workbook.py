"""A whole study as one workbook, whose sheets are named after its tables."""

from functools import partial
from pathlib import Path

from npvopt.files import registers, settings
from npvopt.files.gathering import PLANS, Gathering, words_in
from npvopt.files.notes import note, some
from npvopt.files.plan_tables import PLAN, PlanTable
from npvopt.files.readings import Readings
from npvopt.files.registers.draft import Draft, names_in, rows_in
from npvopt.files.registers.layouts import LAW_OF
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.guessing.finding import keys_found
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.reading import read_table
from npvopt.files.tabular.sheets import Sheet
from npvopt.files.tabular.sources import Source, read_source
from npvopt.support.errors import InputError, quoted

_NEEDED = ("study", "parts", "components")
_STRICT = ("repairs", "limits", "consequences")
"""A workbook may well have sheets of its own by these names, so they count only with all their required columns."""
_LAYOUTS = {layout.name: layout for layout in registers.REGISTERS} | dict.fromkeys(PLANS, PLAN)


def gather_workbook(gathering: Gathering, sheets: list[Sheet]) -> None:
    named = {squeezed(sheet.name or ""): sheet for sheet in reversed(sheets)}
    if missing := [name for name in _NEEDED if name not in named]:
        raise InputError(
            f"{gathering.path}: the workbook has no sheet {' or '.join(map(quoted, missing))}, so it is not a study. "
            "Start from the one that npvopt init study.xlsx writes, or name this file in a TOML study."
        )
    pins = settings.read_pins(named["reading"]) if "reading" in named else None
    gathering.sheets = sheets
    gathering.readings = Readings(pins, home=" on the sheet Reading")
    top = settings.read_settings(named["study"], settings.STUDY_KEYS, gathering.context)
    gathering.add_settings((), top, named["study"])
    gathering.learn_context()
    for name, read in settings.READERS.items():
        if name in named:
            gathering.add_settings((name,), read(named[name], context=gathering.context), named[name])
    _gather_tables(gathering, named)
    used = {"study", *_LAYOUTS, *settings.READERS, *_record_sheets(gathering.data), *(["reading"] if pins else [])}
    if others := [quoted(sheet.name) for name, sheet in named.items() if name not in used]:
        note(f"{gathering.path}: sheets left alone: {some(reversed(others), 40)}.")


def _gather_tables(gathering: Gathering, named: dict[str, Sheet]) -> None:
    lacks: dict[str, list[tuple[str, ...]]] = {}
    for name in [name for name in _LAYOUTS if name in named]:
        sheet, layout = named[name], registers.layout_in(gathering.data, _LAYOUTS[name])
        if name not in _NEEDED and (name in _record_sheets(gathering.data) or _is_blank(sheet)):
            continue
        with gathering.attempt(name):
            pins = gathering.data.pop(name) if isinstance(gathering.data.get(name), dict) else {}
            typed = pins | {"file": gathering.path}
            source = gathering.source(name, partial(read_source, typed, Path(), list(layout.fields)))
            if name not in (*_NEEDED, "plan") and (lacking := _lacking(sheet, source, layout)):
                lacks[name] = lacking
            elif name in PLANS:
                table = read_table([sheet], source, PLAN, gathering.context)
                gathering.add_plan(name, PlanTable(table, names_in(gathering.data, "interventions")))
            else:
                gathering.add_register([sheet], source, layout)
    # A sheet Repairs may turn out to hold the records of a part's life.
    for name in [name for name in lacks if name not in _record_sheets(gathering.data)]:
        columns = ", ".join(" or ".join(keys) for keys in lacks[name])
        note(f"{named[name].place}: it has no column {columns}, and so was left alone.")


def _record_sheets(study: Draft) -> set[str]:
    """The names by which lives and rates may point to sheets."""
    laws = [row.get(role) for table, role in LAW_OF.items() for row in rows_in(study, table)]
    return set(map(squeezed, words_in(laws)))


def _is_blank(sheet: Sheet) -> bool:
    try:
        return not any(sheet.rows(1))
    except OverflowError:
        return False


def _lacking(sheet: Sheet, source: Source, layout: Layout) -> list[tuple[str, ...]]:
    """The columns for lack of which a sheet is taken to be none of the study's."""
    if layout.name not in _STRICT:
        keys = keys_found(sheet, source, layout)
        return [] if len(keys) > 1 else layout.missing(keys, strictly=True)
    try:
        return layout.missing(keys_found(sheet, source, layout), strictly=True)
    except InputError:
        return list(layout.required)
