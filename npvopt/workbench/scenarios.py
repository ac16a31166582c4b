"""The folder of scenarios. Each is a run folder of `evaluate`, under the scenario's name."""

import os
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from npvopt.estimate.results import Evaluation
from npvopt.files.plans import load_plan
from npvopt.files.runs import RESULT, STUDY, open_run, read_run
from npvopt.files.runs.lock import locked
from npvopt.files.runs.overwriting import settle
from npvopt.model.fleet import Fleet
from npvopt.model.schedule import resolve
from npvopt.model.study import Study
from npvopt.parallel.stored import read_stored
from npvopt.report.page import write_report
from npvopt.support.errors import InputError, quoted, suggestion

_LONGEST_NAME = 60
_FORBIDDEN = '<>:"/\\|?*'
# Windows takes these for devices, whatever follows a dot.
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE)
_STUDIES_KEPT = 8


class NameTaken(InputError):
    """A scenario of that name exists."""


class Scenario(NamedTuple):
    name: str
    study: Study
    """With the scenario's plan as its own."""
    result: dict[str, Any]


def checked_name(typed: str) -> str:
    """A name that is one folder's on every system."""
    name = unicodedata.normalize("NFC", typed).strip()
    if not name:
        raise InputError("A scenario needs a name. Give one, such as 20% less.")
    if len(name) > _LONGEST_NAME:
        fault = f"it is longer than {_LONGEST_NAME} characters"
    elif any(character in _FORBIDDEN or not character.isprintable() for character in name):
        fault = f"a folder's name cannot hold any of {' '.join(_FORBIDDEN)}, or an invisible character"
    elif name != name.strip("."):
        fault = "it begins or ends with a dot"
    elif _DEVICE.fullmatch(name):
        fault = "Windows keeps that name for a device"
    else:
        return name
    raise InputError(f"{quoted(name)} cannot name a scenario: {fault}. Give another name.")


def _folded(name: str) -> str:
    """Windows and macOS tell no letter case apart, and macOS stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", name).strip().casefold()


class Scenarios:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._read = lru_cache(_STUDIES_KEPT)(self._read_anew)

    def names(self) -> list[str]:
        """The oldest first."""
        results = [path for path in self.folder.glob(f"*/{RESULT}") if self._holds(path)]
        return [path.parent.name for path in sorted(results, key=lambda path: (path.stat().st_mtime_ns, path))]

    def file(self, name: str, file_name: str) -> Path:
        """One of a scenario's files."""
        names = self.names()
        if (known := self._among(name, names)) is None:
            raise InputError(f"There is no scenario {quoted(name)}. {suggestion(name, names)}")
        path = self.folder / known / file_name
        if not self._holds(path):
            raise InputError(f"{path}: this file is missing. Open the scenario and save it again.")
        return path

    def result(self, name: str) -> dict[str, Any]:
        """A scenario's figures, without the time that reading its study takes."""
        path = self.file(name, RESULT)
        result = read_stored(path)
        if not all(isinstance(result.get(key), dict) for key in ("plan", "mean_npv", "regret")):
            raise InputError(f"{path.parent}: this run holds no single plan with its figures, so it is no scenario.")
        return result

    def read(self, name: str) -> Scenario:
        result, study = self.file(name, RESULT), self.file(name, STUDY)
        return self._read(result.parent.name, (result.stat().st_mtime_ns, study.stat().st_mtime_ns))

    def free_name(self, typed: str, overwrite: bool) -> str:
        """The name under which to save: that of the scenario to overwrite, as its folder spells it."""
        name = checked_name(typed)
        name = self._among(name, os.listdir(self.folder)) or name
        if not self._is_inside(self.folder / name):
            raise InputError(f"{self.folder / name}: this is a link to another place. Give another name.")
        if not overwrite and name in self.names():
            raise NameTaken(f"There is already a scenario {quoted(name)}. Give another name, or overwrite it.")
        return name

    def write(self, name: str, result: Evaluation, overwrite: bool) -> None:
        """A scenario that is overwritten is set aside until the new one is whole."""
        with open_run(
            self.folder / name, "evaluate", result.study, {"points": result.points}, overwrite=overwrite
        ) as run:
            run.save(result.to_dict(), write_report)

    def recover(self) -> None:
        """Put back each scenario that a kill left set aside."""
        for folder in {path.parent for path in self.folder.glob("*/.npvopt-*")}:
            if self._is_inside(folder):
                # A command may be at work there.
                with suppress(InputError), locked(folder):
                    settle(folder)

    def _read_anew(self, name: str, _modified: object) -> Scenario:
        result = self.result(name)
        return Scenario(name, study_of_run(self.folder / name), result)

    @staticmethod
    def _among(name: str, names: list[str]) -> str | None:
        return name if name in names else next((each for each in names if _folded(each) == _folded(name)), None)

    def _is_inside(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.folder.resolve())

    def _holds(self, path: Path) -> bool:
        return path.is_file() and self._is_inside(path)


def study_of_run(folder: Path) -> Study:
    """A run's study, with the run's plan as its own and the limit on regret under which that was sought."""
    study, result = read_run(folder)
    if study is None:
        raise InputError(f"{folder}: this run is a fit, and has no plan. Name a study, or a run of optimize.")
    if result["command"] == "optimize" and "max_regret" in result:
        study = study.with_values({"search.max_regret": result["max_regret"]})
    if "plan" in result:
        return study.with_keys(plan=resolve(Fleet(study), result["plan"]))
    if (folder / "plan.toml").exists():
        return study.with_keys(plan=load_plan(folder / "plan.toml", study))
    return study
