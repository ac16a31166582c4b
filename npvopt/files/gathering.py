"""A study's keys while they are gathered from its files, with the place that each came from.

Reading goes on after a problem, so that all are told at once, each at its own file, row and column.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from npvopt.files import registers
from npvopt.files.plan_documents import PlanDocument
from npvopt.files.plan_tables import PlanTable
from npvopt.files.readings import Readings
from npvopt.files.registers.layouts import LAW_OF
from npvopt.files.settings import KeyedValues
from npvopt.files.tabular.columns import Context
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.reading import read_table
from npvopt.files.tabular.sheets import Sheet
from npvopt.files.tabular.sources import Source
from npvopt.files.tabular.tables import DataTable
from npvopt.model.schema import NOT_A_NUMBER
from npvopt.model.study import Study
from npvopt.model.values import date
from npvopt.support.errors import InputError, Location, Problem, describe, inside

PLANS = ("plan", "reference")
_PLAUSIBLE_YEARS = (1100, 9900)


def words_in(value: Any) -> Iterator[str]:
    """Every text among some keys' values."""
    if isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from words_in(each)
    elif isinstance(value, str):
        yield value


class Gathering:
    """The unchecked keys of the study at `path`, or with no path of one that is built in Python."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.folder = path.parent if path else Path()
        self.data: dict[str, Any] = {}
        if path:
            self.data["name"] = "".join(char if char.isprintable() else "_" for char in path.stem)
        self.context = Context()
        self.readings = Readings()
        self.sheets: list[Sheet] = []
        """Those of a study that is a workbook."""
        self.tables: dict[str, DataTable] = {}
        self.folders = dict.fromkeys(LAW_OF, self.folder)
        """Where the paths in each table start from."""
        self.places: dict[Location, str] = {}
        self._locators: dict[str, Callable[[Problem], Problem | None]] = {}
        self._problems: list[Problem] = []
        self._failed: set[Location] = set()
        """What could not be read, and so is not worth the study's own complaint."""

    @contextmanager
    def attempt(self, *location: str | int) -> Iterator[None]:
        """Keep the problems of reading what is at `location`, and go on."""
        try:
            yield
        except InputError as error:
            self._failed.add(location)
            for problem in error.problems:
                # A problem with no keys of its own is about another file, and names it.
                is_placed = problem.place or not problem.location
                self._problems += [problem] if is_placed else inside(location, InputError(problem))

    def learn_context(self) -> None:
        """Tables are read against the study's currency and start, before these have been checked."""
        if isinstance(label := self.data.get("currency"), str):
            self.context.label = label.strip() or None
        with suppress(ValueError):
            first, last = _PLAUSIBLE_YEARS
            self.context.start_year = min(max(int(date(self.data.get("start_year"))), first), last)

    def source(self, name: str, read: Callable[[], Source]) -> Source:
        """Where the table `name` is, with all that is pinned for it."""
        try:
            source = read()
        except InputError as error:
            raise InputError(*filter(None, map(self._locate, inside((name,), error)))) from None
        return self.readings.pinned(name, source)

    def add_register(self, sheets: Sequence[Sheet], source: Source, layout: Layout) -> None:
        table = read_table(sheets, source, layout, self.context)
        self._add_table(layout.name, table, partial(registers.locate, table))
        self.data[layout.name] = registers.entries(table, layout, self.data)

    def add_plan(self, name: str, plan: PlanTable | PlanDocument) -> None:
        if isinstance(plan, PlanDocument):
            self.places[(name,)] = str(plan.path)
            self.data[name] = plan.lists_for(self.context.start_year)
        else:
            self._add_table(name, plan.table, plan.locate)
            self.data[name] = plan.lists

    def _add_table(self, name: str, table: DataTable, locator: Callable[[Problem], Problem | None]) -> None:
        self.readings.add(name, table)
        self.tables[name] = table
        self._locators[name] = locator

    def add_settings(self, location: tuple[str, ...], found: KeyedValues, sheet: Sheet) -> None:
        """The keys of the table at `location`, or with none those at the top of the study."""
        if location and self.data.get(location[0]) and found.values:
            self._problems.append(Problem(f"the sheet Study gives {location[0]} too. Keep one.", place=sheet.place))
        if found.values:
            self.data |= {location[0]: found.values} if location else found.values
        self.places[location] = sheet.place
        self.places |= {location + path: place for path, place in found.places.items()}
        faulty = {problem.place for problem in found.problems}
        self._failed |= {location + path for path, place in found.places.items() if place in faulty}
        self._problems += found.problems

    def fit_laws(self) -> None:
        """Put the fitted law in place of each life or rate that points to records."""
        records = None
        for name, role in LAW_OF.items():
            entries = self.data.get(name)
            for index, entry in enumerate(entries if isinstance(entries, list) else ()):
                if isinstance(entry, dict) and isinstance(entry.get(role), dict) and "records" in entry[role]:
                    from npvopt.files.records import StudyRecords  # Only now, since few studies need it.

                    components = self.tables.get("components")
                    records = records or StudyRecords(self.data, self.sheets, self.readings, components)
                    asked = dict(entry)
                    entry[role] = NOT_A_NUMBER
                    with self.attempt(name, index, role):
                        entry[role] = records.law(role, asked, self.folders[name])

    def study(self) -> Study:
        """The checked study. Raises `InputError` with the problems of the reading and of the check together."""
        placed = [problem for problem in self._problems if problem.place or not problem.location]
        unplaced = [problem for problem in self._problems if problem.location and not problem.place]
        if not self._failed:
            unplaced += self.readings.unused()
        try:
            study = Study.model_validate(self.data)
        except InputError as error:
            unplaced += [problem for problem in error.problems if not self._is_echo(problem)]
        by_table: dict[Any, list[Problem]] = {name: [] for name in self.tables}
        for problem in filter(None, map(self._locate, unplaced)):
            by_table.get(problem.location[0] if problem.location else None, placed).append(problem)
        for name, table in self.tables.items():
            placed += table.all_problems(by_table[name])
        if placed:
            raise InputError(*dict.fromkeys(placed))
        return study

    def _is_echo(self, problem: Problem) -> bool:
        """Whether the study's complaint only follows from a key or a table that could not be read."""
        is_inside = any(problem.location[:length] in self._failed for length in range(1, 4))
        return is_inside or any((table,) in self._failed for table in re.findall(r"\[\[(\w+)\]\]", problem.text))

    def _locate(self, problem: Problem) -> Problem | None:
        location = problem.location
        if location and location[0] in self._locators:
            return self._locators[str(location[0])](problem)
        for length in range(len(location), -1, -1):
            if place := self.places.get(location[:length]):
                rest = describe(location[length:]).removeprefix(", ")
                return problem._replace(place=f"{place}, {rest}" if rest else place)
        if self.path is None:
            return problem._replace(place=describe(location, self.data))
        if len(location) > 1 and problem.text.startswith("unknown key") and location[-1] in Study.model_fields:
            problem = problem._replace(text="unknown key here. Move this line above the first [table] of the file.")
        return problem._replace(place=f"{self.path}, {describe(location, self.data)}")
