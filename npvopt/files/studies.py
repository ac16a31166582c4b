"""Study files, in and out: TOML with the tables and records that it points to, or one workbook."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from npvopt.files import registers, settings
from npvopt.files.documents import parse_toml, toml_value
from npvopt.files.notes import collected_notes, note, some
from npvopt.files.plan_documents import PlanDocument
from npvopt.files.plan_tables import PLAN, PlanTable, open_plan, plan_source
from npvopt.files.readings import Readings
from npvopt.files.registers.draft import names_in, rows_in
from npvopt.files.registers.layouts import LAW_OF
from npvopt.files.tabular.cells.words import squeezed
from npvopt.files.tabular.columns import Context
from npvopt.files.tabular.frames import frame_sheet, nested_columns
from npvopt.files.tabular.guessing.finding import keys_found
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.reading import open_sheets, read_table
from npvopt.files.tabular.sheets import Sheet
from npvopt.files.tabular.sources import Source, read_source
from npvopt.files.tabular.tables import DataTable
from npvopt.files.tabular.workbooks import is_workbook, workbook_sheets
from npvopt.files.text import decoded, read_bytes, without_cycle_collection
from npvopt.model.assets import Component
from npvopt.model.schema import NOT_A_NUMBER, holds_frames, is_frame, with_reading, with_warnings
from npvopt.model.study import Study
from npvopt.model.values import date
from npvopt.support.errors import InputError, Location, Problem, describe, inside, quoted

_PLANS = ("plan", "reference")
_COMPONENT_DEFAULTS = {key: field.default for key, field in Component.model_fields.items()}
_STRICT_SHEETS = ("repairs", "limits", "consequences")
"""A workbook may well have sheets of its own by these names."""
_NESTED_KEYS = ("life", "rate", "consequences", "factors", "on_order", "dates")
_NEEDED_SHEETS = ("study", "parts", "components")
_SETTINGS_SHEETS: dict[str, Callable[..., settings.KeyedValues]] = {
    "conditions": settings.read_conditions,
    "escalation": partial(settings.read_settings, keys=settings.ESCALATION_KEYS),
    "search": partial(settings.read_settings, keys=settings.SEARCH_KEYS),
    "sensitivity": settings.read_ranges,
}


def load_study(path: str | Path) -> Study:
    """Read and check a study.

    Args:
        path: A TOML file or a workbook. The tables and records that it names are found from its folder.

    Raises:
        InputError: With every problem of those files, each with its place and its mend.
    """
    reader = _Reader(Path(path))
    return reader.finished(reader.read)


def study_of(keys: Mapping[str, Any]) -> Study:
    """The study with these keys, of which some tables are data frames."""
    reader = _Reader(None)
    return reader.finished(partial(reader.read_keys, {key: _own_copy(value) for key, value in keys.items()}))


def _own_copy(value: Any) -> Any:
    """A list of entries that fitting may change, leaving the caller's as they are."""
    if isinstance(value, list | tuple | Iterator):
        return [dict(entry) if isinstance(entry, Mapping) else entry for entry in value]
    return value


def study_toml(study: Study) -> str:
    """The study as one TOML text that needs no other file and reads back equal."""
    tables = study.model_dump(exclude_none=True, exclude={"components", *_PLANS})
    tables |= {name: getattr(study, name).to_dict() for name in _PLANS}
    unused = [name for name, table in tables.items() if table in ((), [], {})]
    unused += [name for name in ("escalation", "reference") if not any(tables[name].values())]
    text = tomli_w.dumps({name: table for name, table in tables.items() if name not in unused})
    return "\n".join([text, *map(_component_toml, study.components)])


def _component_toml(component: Component) -> str:
    """Only the keys that are not defaults, since a fleet may have 100,000."""
    stated = ((key, value) for key, value in component.__dict__.items() if value != _COMPONENT_DEFAULTS[key])
    return "[[components]]\n" + "".join(f"{key} = {toml_value(value)}\n" for key, value in stated)


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _words(each)
    elif isinstance(value, str):
        yield value


def _is_blank(sheet: Sheet) -> bool:
    try:
        return not any(sheet.rows(1))
    except OverflowError:
        return False


def _lacks(sheet: Sheet, source: Source, layout: Layout) -> list[tuple[str, ...]]:
    """The columns for lack of which a workbook's sheet is taken to be none of the study's."""
    if layout.name not in _STRICT_SHEETS:
        keys = keys_found(sheet, source, layout)
        return [] if len(keys) > 1 else layout.missing(keys, strictly=True)
    try:
        return layout.missing(keys_found(sheet, source, layout), strictly=True)
    except InputError:
        return list(layout.required)


class _Reader:
    """Gathers a study's keys from its files, and remembers where each came from."""

    def __init__(self, path: Path | None) -> None:
        self.path = path or Path("study")
        self.is_file = path is not None
        stem = "".join(char if char.isprintable() else "_" for char in self.path.stem)
        self.data: dict[str, Any] = {"name": stem} if self.is_file else {}
        self.context = Context()
        self.sheets: list[Sheet] = []
        self.readings = Readings()
        self.tables: dict[str, DataTable] = {}
        self.locators: dict[str, Callable[[Problem], Problem | None]] = {}
        self.places: dict[Location, str] = {}
        self.folders = dict.fromkeys(LAW_OF, self.path.parent)
        self.problems: list[Problem] = []
        self.failed: set[Location] = set()
        """What could not be read, and so is not worth the study's own complaint."""

    @contextmanager
    def attempt(self, *location: str | int) -> Iterator[None]:
        """Keep the problems of reading what is at `location`, and go on, so that all are told at once."""
        try:
            yield
        except InputError as error:
            self.failed.add(location)
            # A problem with no keys of its own is about another file, and names it.
            for problem in error.problems:
                self.problems += (
                    [problem] if problem.place or not problem.location else inside(location, InputError(problem))
                )

    def finished(self, read: Callable[[], None]) -> Study:
        """The study that `read` gathers, which carries its warnings and how its tables were read."""
        with collected_notes() as notes, without_cycle_collection():
            read()
            self.fit_laws()
            return with_reading(with_warnings(self.study(), notes), self.readings.described())

    def read(self) -> None:
        data = read_bytes(self.path)
        if is_workbook(data):
            self.read_workbook(workbook_sheets(data, self.path))
        elif self.path.suffix.lower() in (".csv", ".tsv", ".json"):
            raise InputError(
                f"{self.path}: a study is a TOML file or a workbook. Write one with npvopt init; "
                f'a register goes in it as components = "{self.path.name}".'
            )
        else:
            self.read_keys(parse_toml(decoded(data, self.path).text, self.path))

    def read_keys(self, document: dict[str, Any]) -> None:
        self.data |= document
        with self.attempt("reading"):
            self.readings = Readings(self.data.pop("reading", None))
        self.learn_context()
        for name in [name for name in _SETTINGS_SHEETS if is_frame(self.data.get(name))]:
            self.add_settings_sheet(name, frame_sheet(self.data.pop(name), f"the frame of {name}"))
        for layout in registers.REGISTERS:
            value = self.data.get(layout.name)
            # `[parts]` for `[[parts]]` is a slip that the study explains.
            is_slip = isinstance(value, Mapping) and "file" not in value and ("name" in value or "measure" in value)
            if (isinstance(value, str | Path | Mapping) and not is_slip) or is_frame(value):
                self.data[layout.name] = []
                with self.attempt(layout.name):
                    self.add_file(value, registers.layout_in(self.data, layout))
        for name in _PLANS:
            value = self.data.get(name)
            if isinstance(value, str | Path) or (isinstance(value, Mapping) and "file" in value) or holds_frames(value):
                del self.data[name]
                with self.attempt(name):
                    source = self.source(name, partial(plan_source, value, self.path.parent))
                    self.places[(name,)] = str(source.file)
                    self.add_plan(name, open_plan(source, self.context, self.words(), self.interventions()))

    def add_file(self, value: Any, layout: Layout) -> None:
        source = self.source(layout.name, partial(read_source, value, self.path.parent, list(layout.fields)))
        if source.frame is None:
            self.folders[layout.name] = source.file.parent
            self.add_register(open_sheets(read_bytes(source.file), source, layout, self.words()), source, layout)
            return
        # A cell that is a table, such as a life, is a key of its entry as it stands.
        nested = {key: cells for key, cells in nested_columns(source.frame).items() if key in _NESTED_KEYS}
        layout = layout._replace(supplied=(*layout.supplied, "law")) if nested.keys() & {"life", "rate"} else layout
        self.add_register([frame_sheet(source.frame, f"the frame of {layout.name}", nested)], source, layout)
        for entry, number in zip(self.data[layout.name], self.tables[layout.name].numbers, strict=True):
            entry |= {key: cells[number] for key, cells in nested.items() if number in cells}

    def words(self) -> set[str]:
        """The study's own words that are not plain ASCII, which help to tell a file's code page."""
        return {word for word in _words(self.data) if not word.isascii()}

    def source(self, name: str, read: Callable[[], Source]) -> Source:
        """Where the table `name` is, with all that is pinned for it."""
        try:
            source = read()
        except InputError as error:
            raise InputError(*filter(None, map(self.locate, inside((name,), error)))) from None
        return self.readings.pinned(name, source)

    def read_workbook(self, sheets: list[Sheet]) -> None:
        self.sheets = sheets
        named = {squeezed(sheet.name or ""): sheet for sheet in reversed(sheets)}
        if missing := [name for name in _NEEDED_SHEETS if name not in named]:
            raise InputError(
                f"{self.path}: the workbook has no sheet {' or '.join(map(quoted, missing))}, so it is not a study. "
                "Start from the one that npvopt init study.xlsx writes, or name this file in a TOML study."
            )
        pins = settings.read_pins(named["reading"]) if "reading" in named else None
        self.readings = Readings(pins, home=" on the sheet Reading")
        sheet = named["study"]
        self.add_settings((), settings.read_settings(sheet, settings.STUDY_KEYS, self.context), sheet)
        self.learn_context()
        for name in [name for name in _SETTINGS_SHEETS if name in named]:
            self.add_settings_sheet(name, named[name])
        layouts = {layout.name: layout for layout in registers.REGISTERS} | dict.fromkeys(_PLANS, PLAN)
        passed_over: dict[str, str] = {}
        for name, layout in layouts.items():
            if name in _NEEDED_SHEETS or (name in named.keys() - self.record_sheets() and not _is_blank(named[name])):
                with self.attempt(name):
                    passed_over |= self.add_sheet(name, named[name], registers.layout_in(self.data, layout))
        for name in [name for name in passed_over if name not in self.record_sheets()]:
            note(f"{named[name].place}: it has no column {passed_over[name]}, and so was left alone.")
        used = {"study", *layouts, *_SETTINGS_SHEETS, *self.record_sheets(), *(["reading"] if pins else [])}
        if others := [quoted(sheet.name) for name, sheet in named.items() if name not in used]:
            note(f"{self.path}: sheets left alone: {some(reversed(others), 40)}.")

    def record_sheets(self) -> set[str]:
        """The names by which lives and rates may point to sheets."""
        laws = [row.get(role) for name, role in LAW_OF.items() for row in rows_in(self.data, name)]
        return set(map(squeezed, _words(laws)))

    def add_sheet(self, name: str, sheet: Sheet, layout: Layout) -> dict[str, str]:
        """Read a sheet, or else return its name with the columns that it lacks."""
        options = self.data.pop(name) if isinstance(self.data.get(name), dict) else {}
        source = self.source(name, partial(read_source, options | {"file": self.path}, Path(), list(layout.fields)))
        if name not in (*_NEEDED_SHEETS, "plan") and (lacking := _lacks(sheet, source, layout)):
            return {name: ", ".join(" or ".join(keys) for keys in lacking)}
        if layout is PLAN:
            self.add_plan(name, PlanTable(read_table([sheet], source, PLAN, self.context), self.interventions()))
        else:
            self.add_register([sheet], source, layout)
        return {}

    def learn_context(self) -> None:
        if isinstance(label := self.data.get("currency"), str):
            self.context.label = label.strip() or None
        with suppress(ValueError):
            self.context.start_year = min(max(int(date(self.data.get("start_year"))), 1100), 9900)

    def interventions(self) -> list[str]:
        return names_in(self.data, "interventions")

    def add_register(self, sheets: Sequence[Sheet], source: Source, layout: Layout) -> None:
        table = read_table(sheets, source, layout, self.context)
        self.tables[layout.name], self.locators[layout.name] = table, partial(registers.locate, table)
        self.readings.add(layout.name, table)
        self.data[layout.name] = registers.entries(table, layout, self.data)

    def add_plan(self, name: str, plan: PlanTable | PlanDocument) -> None:
        if isinstance(plan, PlanDocument):
            self.data[name] = plan.lists_for(self.context.start_year)
            return
        self.readings.add(name, plan.table)
        self.tables[name] = plan.table
        self.locators[name] = plan.locate
        self.data[name] = plan.lists

    def add_settings_sheet(self, name: str, sheet: Sheet) -> None:
        self.add_settings((name,), _SETTINGS_SHEETS[name](sheet, context=self.context), sheet)

    def add_settings(self, location: tuple[str, ...], found: settings.KeyedValues, sheet: Sheet) -> None:
        if location and self.data.get(location[0]) and found.values:
            self.problems.append(Problem(f"the sheet Study gives {location[0]} too. Keep one.", place=sheet.place))
        if found.values:
            self.data |= {location[0]: found.values} if location else found.values
        self.places |= {location: sheet.place} | {location + path: place for path, place in found.places.items()}
        faulty = {problem.place for problem in found.problems}
        self.failed |= {location + path for path, place in found.places.items() if place in faulty}
        self.problems += found.problems

    def fit_laws(self) -> None:
        """Put the fitted law in place of each life or rate that points to records."""
        records = None
        for name, role in LAW_OF.items():
            entries = self.data.get(name)
            for index, entry in enumerate(entries if isinstance(entries, list) else ()):
                if isinstance(entry, dict) and isinstance(entry.get(role), dict) and "records" in entry[role]:
                    from npvopt.files.records import StudyRecords  # Only now, as it loads scipy's optimisers.

                    components = self.tables.get("components")
                    records = records or StudyRecords(self.data, self.sheets, self.readings, components)
                    asked = dict(entry)
                    entry[role] = NOT_A_NUMBER
                    with self.attempt(name, index, role):
                        entry[role] = records.law(role, asked, self.folders[name])

    def locate(self, problem: Problem) -> Problem | None:
        location = problem.location
        if location and location[0] in self.locators:
            return self.locators[str(location[0])](problem)
        for length in range(len(location), -1, -1):
            if place := self.places.get(location[:length]):
                rest = describe(location[length:]).removeprefix(", ")
                return problem._replace(place=f"{place}, {rest}" if rest else place)
        if not self.is_file:
            return problem._replace(place=describe(location, self.data))
        if len(location) > 1 and problem.text.startswith("unknown key") and location[-1] in Study.model_fields:
            problem = problem._replace(text="unknown key here. Move this line above the first [table] of the file.")
        return problem._replace(place=f"{self.path}, {describe(location, self.data)}")

    def is_echo(self, problem: Problem) -> bool:
        """Whether the study's complaint only follows from a key or a table that could not be read."""
        is_inside = any(problem.location[:length] in self.failed for length in range(1, 4))
        return is_inside or any((table,) in self.failed for table in re.findall(r"\[\[(\w+)\]\]", problem.text))

    def study(self) -> Study:
        found = [problem for problem in self.problems if problem.location and not problem.place]
        problems = [problem for problem in self.problems if problem.place or not problem.location]
        if not self.failed:
            found += self.readings.unused()
        try:
            study = Study.model_validate(self.data)
        except InputError as error:
            found += [problem for problem in error.problems if not self.is_echo(problem)]
        by_table: dict[Any, list[Problem]] = {name: [] for name in self.tables}
        for problem in filter(None, map(self.locate, found)):
            by_table.get(problem.location[0] if problem.location else None, problems).append(problem)
        for name, table in self.tables.items():
            problems += table.all_problems(by_table[name])
        if problems:
            raise InputError(*dict.fromkeys(problems))
        return study
