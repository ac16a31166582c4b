"""The lives of a study's parts that point to failure records."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from npvopt.analysis.fitting.fits import LawFit, parameter_names
from npvopt.files.notes import note
from npvopt.files.records.columns.layouts import LOG, RECORDS, REGISTER
from npvopt.files.records.fitting import fit_records
from npvopt.files.records.lives import Records
from npvopt.files.records.register import Position, Register, read_register
from npvopt.files.records.rows import part_names
from npvopt.files.records.settings import Settings
from npvopt.files.records.sources import Opened, open_source
from npvopt.files.tabular.cells.words import FLAGS, fold, squeezed
from npvopt.files.tabular.layouts import Layout
from npvopt.files.tabular.sheets import Sheet
from npvopt.files.tabular.sources import read_source
from npvopt.model.laws import LAWS, Law
from npvopt.model.schema import unknown_key
from npvopt.model.values import date, integer, name_key, years
from npvopt.support.errors import InputError, Problem, inside, quoted

_KEYS = ("records", "register", "where", "uncertainty", *Settings.model_fields)
_TABLE_KEYS = ("columns", "sheet")


def _switch(value: Any) -> bool | None:
    """Whether a key that may also hold a file or a table is simply on or off."""
    return (FLAGS | {"none": False}).get(fold(str(value)))


@contextmanager
def _under(*keys: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*inside(keys, error)) from None


class StudyRecords:
    """Fits the lives of one study, reading each table of records once.

    Paths are from `folder`, `sheets` are those of the study if it is a workbook, and `study` is its unchecked keys.
    """

    def __init__(self, folder: Path, sheets: Sequence[Sheet], study: Mapping[str, Any]) -> None:
        self.folder, self.sheets, self.study = folder, sheets, study
        self._read: dict[object, Records] = {}

    def life(self, life: Mapping[str, Any], part: str) -> Law:
        """The law that the table `life` asks for. A problem of one of its keys is located from the table."""
        settings, register = self._settings(life), None
        if _switch(life.get("register")):
            register = self._own_register(part, settings)
        elif _switch(life.get("register")) is None:
            register = read_register(self._open(life, "register", REGISTER), part, settings)
        records = self._records(life, settings, register)
        sheet, names = records.table.sheet, part_names(records.table)
        if len(names) == 1 and name_key(names[0]) != name_key(part):
            note(f"The life of {quoted(part)} is fitted to {sheet}, whose rows are all of {quoted(names[0])}.")
        parts = [str(each.get("name")) for each in self._entries("parts")]
        result = fit_records(records, register, part if register or len(names) > 1 else None, settings, parts)
        for warning in result.warnings:
            note(f"The life of {quoted(part)}, from {sheet}: {warning}")
        return _checked(result.fits[0], life.get("uncertainty"))

    def _settings(self, life: Mapping[str, Any]) -> Settings:
        parameters = {name for law in LAWS for name in parameter_names(law)}
        fix = "records give the law's parameters. Remove this, or write fix = {{ {} = ... }} to fit only the other."
        mends = {key: fix.format(key) for key in parameters}
        mends |= {key: f"this belongs to the table: records = {{ file = ..., {key} = ... }}." for key in _TABLE_KEYS}
        problems = [
            Problem(mends.get(key) or unknown_key(key, list(_KEYS)), (key,)) for key in life if key not in _KEYS
        ]
        if "law" not in life:
            problems.append(Problem("missing. Name the law to fit; npvopt fit ranks them.", ("law",)))
        given = {key: life[key] for key in Settings.model_fields if key in life}
        if _switch(life.get("register")) is not False and self._start_year:
            given.setdefault("observed_until", self._start_year)
        try:
            settings = Settings.model_validate(given)
        except InputError as error:
            problems += inside((), error)
        if problems:
            raise InputError(*problems)
        return settings

    def _open(self, life: Mapping[str, Any], key: str, layout: Layout) -> Opened:
        with _under(key):
            source = read_source(life[key], self.folder, list(layout.fields))
        name = squeezed(str(life[key]["file"] if isinstance(life[key], Mapping) else life[key]))
        if own := [sheet for sheet in self.sheets if squeezed(sheet.name or "") == name]:
            return Opened(source, own, layout)
        return open_source(source, layout)

    def _records(self, life: Mapping[str, Any], settings: Settings, register: Register | None) -> Records:
        key = repr(life["records"]), repr(life.get("where")), settings.windowed, register and register.spellings
        if key not in self._read:
            opened = self._open(life, "records", LOG if register else RECORDS)
            with _under():
                opened = opened.narrowed({}, life.get("where"))
            self._read[key] = Records(opened, settings.windowed, key[-1])
        return self._read[key]

    def _entries(self, key: str) -> list[Mapping[str, Any]]:
        entries = self.study.get(key)
        return [each for each in entries if isinstance(each, Mapping)] if isinstance(entries, list) else []

    @cached_property
    def _start_year(self) -> float | None:
        with suppress(ValueError):
            return date(self.study.get("start_year"))
        return None

    def _own_register(self, part: str, settings: Settings) -> Register:
        """The study's components. Their ages are those at its start, which without a year is the end of the log."""
        start = self._start_year or settings.observed_until or math.nan
        positions, others = [], []
        for each in self._entries("components"):
            name = str(each.get("name"))
            if name_key(str(each.get("part"))) != name_key(part):
                others.append(name)
                continue
            with suppress(ValueError):  # The study itself says what is wrong with it.
                installed = date(each["installed"]) if "installed" in each else start - years(each.get("age", 0))
                positions.append(Position(name, installed, integer(each.get("count", 1))))
        if not positions:
            raise InputError(Problem(f"the study has no component of {quoted(part)}. Add them.", ("register",)))
        return Register("the study's register", positions, others, gives_ages=True)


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
