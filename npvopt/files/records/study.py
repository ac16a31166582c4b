"""The lives and the rates of a study that point to records."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.analysis.fitting.fits import LawFit, parameter_names
from npvopt.analysis.fitting.observations import Role
from npvopt.files.notes import note
from npvopt.files.readings import Readings
from npvopt.files.records.components import OwnComponents
from npvopt.files.records.fitter import Fitter
from npvopt.files.records.layouts import LOG, RECORDS, REGISTER, is_log, looking_for
from npvopt.files.records.reading import Records, read_lives, read_log, read_log_and_register
from npvopt.files.records.register import register_of
from npvopt.files.records.rows import part_names
from npvopt.files.records.settings import FitSettings
from npvopt.files.records.sources import SHARED_OPTIONS, Opened, open_source, share_options
from npvopt.files.registers.draft import names_in
from npvopt.files.tabular.cells.words import FLAGS, fold, squeezed
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.sheets import Sheet
from npvopt.files.tabular.sources import Reading, read_source
from npvopt.files.tabular.tables import DataTable
from npvopt.model.laws import LAWS, Law
from npvopt.model.repairs import LIFE
from npvopt.model.schema import is_frame, unknown_key
from npvopt.model.values import date, name_key
from npvopt.support.errors import InputError, Problem, inside, quoted

_KEYS = ("records", "register", "uncertainty", *SHARED_OPTIONS, *FitSettings.model_fields)


class _Wanted(NamedTuple):
    """A law to fit: a part's life, or the rate of one of its modes of repair."""

    role: Role
    part: str
    name: str
    """What a component's `factors` call it."""
    keys: Mapping[str, Any]
    folder: Path
    components: OwnComponents

    @property
    def title(self) -> str:
        of_part = f"of {quoted(self.part)}"
        return f"The life {of_part}" if self.role == "life" else f"The rate of {quoted(self.name)} {of_part}"

    def table_name(self, key: str) -> str:
        """The name under which its records or its register are pinned."""
        owner = f"parts.{self.part}" if self.role == "life" else f"repairs.{self.part}.{self.name}"
        return f"{owner}.{self.role}.{key}"


def _switch(value: Any) -> bool | None:
    """Whether a key that may also hold a file or a table is simply on or off."""
    return None if is_frame(value) else (FLAGS | {"none": False}).get(fold(str(value)))


@contextmanager
def _under(*keys: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*inside(keys, error)) from None


class StudyRecords:
    """Fits the laws of one study, reading each table of records once.

    `study` is its unchecked keys, whose components take their factors. `sheets` are its own if it is a workbook, and
    `components` is the table that those were read from, if any.
    """

    def __init__(
        self, study: dict[str, Any], sheets: Sequence[Sheet], readings: Readings, components: DataTable | None
    ) -> None:
        self.study = study
        self.sheets = sheets
        self.readings = readings
        self.components = components
        self._read: dict[str, tuple[Records, DataTable | None]] = {}
        self._rates: dict[str, str] = {}

    def law(self, role: Role, entry: Mapping[str, Any], folder: Path) -> Law:
        """The law that a part or a repair asks for. A problem of one of its keys is located from the law."""
        name = str(entry.get("name"))
        part = name if role == "life" else str(entry.get("part"))
        wanted = _Wanted(
            role=role,
            part=part,
            name=LIFE if role == "life" else name,
            keys=entry[role],
            folder=folder,
            components=OwnComponents(self.study, self.components, part),
        )
        fitter = self._fitter(wanted, self._settings(wanted))
        result = fitter.fit(role, wanted.components.length_unit)
        for warning in result.warnings:
            note(f"{wanted.title}, from {fitter.table.sheet}: {warning}")
        if role == "rate":
            _check_lengths(wanted, fitter, is_by_length=result.length_unit is not None)
            self._note_counted_twice(wanted)
        ranking = result.of_lives or result.of_repairs
        assert ranking is not None
        law = _checked(ranking.fits[0], wanted.keys.get("uncertainty"))
        if fitter.settings.covariates:
            wanted.components.take_factors(wanted.name, ranking, on_record=result.factors.get(role, {}))
        return law

    def _settings(self, wanted: _Wanted) -> FitSettings:
        keys = wanted.keys
        fix = "records give the law's parameters. Remove this, or write fix = {{ {} = ... }} to fit only the other."
        beside = "this belongs to the table: records = {{ file = ..., {} = ... }}."
        mends = {name: fix.format(name) for law in LAWS for name in parameter_names(law)}
        mends |= {key: beside.format(key) for key in Reading.model_fields}
        problems = [
            Problem(mends.get(key) or unknown_key(key, list(_KEYS)), (key,)) for key in keys if key not in _KEYS
        ]
        if "law" not in keys:
            problems.append(Problem("missing. Name the law to fit; npvopt fit ranks them.", ("law",)))
        given = {key: keys[key] for key in FitSettings.model_fields if key in keys}
        given.setdefault("repairs", wanted.role == "rate")
        if _switch(keys.get("register")) is not False and self._start_year:
            given.setdefault("observed_until", self._start_year)
        try:
            settings = FitSettings.model_validate(given)
        except InputError as error:
            problems += inside((), error)
        if problems:
            raise InputError(*problems)
        return settings

    def _fitter(self, wanted: _Wanted, settings: FitSettings) -> Fitter:
        records, table = self._tables(wanted, settings)
        self.readings.add(wanted.table_name("records"), records.table)
        part: str | None = wanted.part
        parts = names_in(self.study, "parts")
        register = None
        if table is not None:
            self.readings.add(wanted.table_name("register"), table)
            register = register_of(table, part, records.table, settings, parts)
        elif records.is_log:
            register = wanted.components.register(ages_at=self._start_year or settings.observed_until)
        names = part_names(records.table)
        if len(names) == 1 and name_key(names[0]) != name_key(wanted.part):
            note(f"{wanted.title} is fitted to {records.table.sheet}, whose rows are all of {quoted(names[0])}.")
        if register is None and len(names) < 2:
            part = None
        return Fitter(records, register, part, settings, parts)

    def _tables(self, wanted: _Wanted, settings: FitSettings) -> tuple[Records, DataTable | None]:
        """The records, and their register unless it is the study's own. Each law counts the rows that it leaves out."""
        has_register = _switch(wanted.keys.get("register"))
        tables = [self._open(wanted, "records", RECORDS if has_register is False else LOG)]
        if has_register is None:
            tables.append(self._open(wanted, "register", REGISTER))
        options = dict(wanted.keys)
        if has_register and isinstance(columns := options.get("columns"), Mapping):
            options["columns"] = {key: header for key, header in columns.items() if key != "length"}
        with _under():
            tables = share_options(tables, options)

        # Values that are given leave nothing for `repairs` to change in the reading.
        guided_by = (settings.windowed, settings.values or settings.repairs, bool(settings.mode), settings.covariates)
        sources = [(each.source.file, id(each.source.frame), each.source.reading, each.layout) for each in tables]
        key = repr((guided_by, sources))
        if key not in self._read:
            self._read[key] = self._read_tables(tables, settings)
        records, table = self._read[key]
        return records._replace(table=_own_copy(records.table)), table and _own_copy(table)

    def _read_tables(self, tables: list[Opened], settings: FitSettings) -> tuple[Records, DataTable | None]:
        if len(tables) == 2:
            return read_log_and_register(tables[0], tables[1], settings, names_in(self.study, "parts"))
        if is_log(tables[0].layout):
            return read_log(tables[0], names_in(self.study, "components"), settings), None
        return read_lives(tables[0], settings, parts=()), None

    def _open(self, wanted: _Wanted, key: str, layout: Layout) -> Opened:
        value = wanted.keys[key]
        with _under(key):
            source = read_source(value, wanted.folder)
        source = self.readings.pinned(wanted.table_name(key), source)
        if wanted.components.length_unit:
            layout = looking_for(layout, "length")
        name = squeezed(str(value["file"] if isinstance(value, Mapping) else value))
        if own := [sheet for sheet in self.sheets if squeezed(sheet.name or "") == name]:
            return Opened(source, own, layout)
        return open_source(source, layout)

    @cached_property
    def _start_year(self) -> float | None:
        with suppress(ValueError):
            return date(self.study.get("start_year"))
        return None

    def _note_counted_twice(self, wanted: _Wanted) -> None:
        choosing = [wanted.keys.get(key) for key in ("records", "where", "mode", "values")]
        first = self._rates.setdefault(repr([name_key(wanted.part), choosing]), wanted.name)
        if first != wanted.name:
            note(f"{wanted.title} counts the same repairs as that of {quoted(first)}. Give each its mode, or where.")


def _check_lengths(wanted: _Wanted, fitter: Fitter, is_by_length: bool) -> None:
    """A study multiplies a rate by each component's length, so the fit must have divided by them, and only then."""
    columns = wanted.keys.get("columns")
    is_mapped = isinstance(columns, Mapping) and bool(columns.get("length"))
    if (is_by_length or is_mapped) and not wanted.components.length_unit:
        text = f'the rate is by length, but the part {quoted(wanted.part)} has none. Give it length_unit = "km".'
        raise InputError(Problem(text, ("records",)))
    if wanted.components.have_lengths and wanted.components.length_unit and not is_by_length:
        text = (
            f"the components of {quoted(wanted.part)} have lengths, but {fitter.traits.place()} has none, so the "
            'rate would not be for one unit of length. Map them with columns = { length = "Your header" }.'
        )
        raise InputError(Problem(text, ("records",)))


def _own_copy(table: DataTable) -> DataTable:
    return replace(table, left_out=dict(table.left_out))


def _checked(fit: LawFit, uncertainty: Any) -> Law:
    """The fitted law, with the fit's own uncertainty, one that is stated, or none."""
    law = type(fit.life)
    try:
        law.model_validate(fit.values)
        life = fit.uncertain_life if _switch(uncertainty) else fit.life
    except InputError as error:
        text = f"the records give a law that a study cannot take ({error.problems[0]}) Fix a parameter, or change law."
        raise InputError(Problem(text, ("law",))) from None
    with _under():
        return law.model_validate(dict(life) | {"uncertainty": uncertainty}) if _switch(uncertainty) is None else life
