"""A study from its keys, in TOML or in Python, with the tables and records that they point to."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from npvopt.files import registers, settings
from npvopt.files.documents import parse_toml
from npvopt.files.gathering import PLANS, Gathering, words_in
from npvopt.files.notes import collected_notes
from npvopt.files.plan_tables import open_plan, plan_source
from npvopt.files.readings import Readings
from npvopt.files.registers.draft import names_in
from npvopt.files.study_workbook import gather_workbook
from npvopt.files.tabular.frames import frame_sheet, has_no_columns, nested_columns
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.reading import open_sheets
from npvopt.files.tabular.sources import Source, read_source
from npvopt.files.tabular.workbooks import is_workbook, workbook_sheets
from npvopt.files.text import decoded, read_bytes, without_cycle_collection
from npvopt.model.schema import NOT_A_NUMBER, holds_frames, is_frame, with_reading, with_warnings
from npvopt.model.study import Study
from npvopt.support.errors import InputError, suggestion

_NESTED_KEYS = ("life", "rate", "consequences", "factors", "on_order", "dates")


def load_study(path: str | Path) -> Study:
    """Read and check a study.

    Args:
        path: A TOML file or a workbook. The tables and records that it names are found from its folder.

    Raises:
        InputError: With every problem of those files, each with its place and its mend.
    """
    return _gathered(Path(path), partial(_gather_file, path=Path(path)))


def study_of(keys: Mapping[str, Any]) -> Study:
    """The study with these keys, of which some tables are data frames."""
    return _gathered(None, partial(_gather_keys, keys={key: _own_copy(value) for key, value in keys.items()}))


def _own_copy(value: Any) -> Any:
    """A list of entries that fitting may change, leaving the caller's as they are."""
    if isinstance(value, list | tuple | Iterator):
        return [dict(entry) if isinstance(entry, Mapping) else entry for entry in value]
    return value


def _gathered(path: Path | None, gather: Callable[[Gathering], None]) -> Study:
    """The study carries its warnings, and how its tables were read."""
    gathering = Gathering(path)
    with collected_notes() as notes, without_cycle_collection():
        gather(gathering)
        gathering.fit_laws()
        return with_reading(with_warnings(gathering.study(), notes), gathering.readings.described())


def _gather_file(gathering: Gathering, path: Path) -> None:
    data = read_bytes(path)
    if is_workbook(data):
        gather_workbook(gathering, workbook_sheets(data, path))
    elif path.suffix.lower() in (".csv", ".tsv", ".json"):
        raise InputError(
            f"{path}: a study is a TOML file or a workbook. Write one with npvopt init; "
            f'a register goes in it as components = "{path.name}".'
        )
    else:
        _gather_keys(gathering, parse_toml(decoded(data, path).text, path))


def _gather_keys(gathering: Gathering, keys: dict[str, Any]) -> None:
    data = gathering.data
    data |= keys
    with gathering.attempt("reading"):
        gathering.readings = Readings(data.pop("reading", None))
    gathering.learn_context()
    for name in [name for name, value in data.items() if is_frame(value) and has_no_columns(value)]:
        del data[name]
    for name, read in settings.READERS.items():
        if is_frame(data.get(name)):
            sheet = frame_sheet(data.pop(name), f"the frame of {name}")
            gathering.add_settings((name,), read(sheet, context=gathering.context), sheet)
    for layout in registers.REGISTERS:
        if _names_a_register(value := data.get(layout.name)):
            data[layout.name] = []
            with gathering.attempt(layout.name):
                _gather_register(gathering, value, registers.layout_in(data, layout))
    for name in PLANS:
        if _names_a_plan(data.get(name)):
            with gathering.attempt(name):
                source = gathering.source(name, partial(plan_source, data.pop(name), gathering.folder))
                plan = open_plan(source, gathering.context, _accented(data), names_in(data, "interventions"))
                gathering.add_plan(name, plan)
    for name in [name for name, value in data.items() if holds_frames({name: value})]:
        data[name] = NOT_A_NUMBER
        with gathering.attempt(name):
            mend = "It is no table." if name in Study.model_fields else suggestion(name, list(Study.model_fields))
            raise InputError(f"{name}: a data frame will not do here. {mend}")


def _names_a_register(value: Any) -> bool:
    """`[parts]` for `[[parts]]` is a slip, which the study explains."""
    if isinstance(value, Mapping):
        return "file" in value or value.keys().isdisjoint({"name", "measure"})
    return isinstance(value, str | Path) or is_frame(value)


def _names_a_plan(value: Any) -> bool:
    return isinstance(value, str | Path) or (isinstance(value, Mapping) and "file" in value) or holds_frames(value)


def _accented(keys: Mapping[str, Any]) -> set[str]:
    """The study's own words that are not plain ASCII, which help to tell a file's code page."""
    return {word for word in words_in(keys) if not word.isascii()}


def _gather_register(gathering: Gathering, value: Any, layout: Layout) -> None:
    source = gathering.source(layout.name, partial(read_source, value, gathering.folder, list(layout.fields)))
    if source.frame is not None:
        _gather_frame(gathering, source, layout)
        return
    gathering.folders[layout.name] = source.file.parent
    sheets = open_sheets(read_bytes(source.file), source, layout, _accented(gathering.data))
    gathering.add_register(sheets, source, layout)


def _gather_frame(gathering: Gathering, source: Source, layout: Layout) -> None:
    """A cell that is a table, such as a life, is a key of its entry as it stands."""
    name = layout.name
    nested = {key: cells for key, cells in nested_columns(source.frame).items() if key in _NESTED_KEYS}
    if nested.keys() & {"life", "rate"}:
        layout = layout._replace(supplied=(*layout.supplied, "law"), identity=("name",))
    gathering.add_register([frame_sheet(source.frame, f"the frame of {name}", without=nested)], source, layout)
    for entry, number in zip(gathering.data[name], gathering.tables[name].numbers, strict=True):
        entry |= {key: cells[number] for key, cells in nested.items() if number in cells}
