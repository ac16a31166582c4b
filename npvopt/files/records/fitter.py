"""The fit of one part, or of all, from tables that have been read."""

from collections.abc import Collection, Iterator
from typing import Any

from npvopt.analysis.fitting.observations import Role
from npvopt.analysis.fitting.ranking import Ranking, rank_laws
from npvopt.analysis.fitting.results import Fit
from npvopt.files.notes import note
from npvopt.files.records.doubts import (
    doubt_about_filter,
    doubt_about_kinds,
    doubt_about_renewals_left_out,
    doubt_about_unlisted_values,
    doubts_about_rows,
)
from npvopt.files.records.entries import Entries, History
from npvopt.files.records.factors import named_factors
from npvopt.files.records.kinds import RowKind
from npvopt.files.records.misfits import misfits
from npvopt.files.records.reading import Records
from npvopt.files.records.register import Register
from npvopt.files.records.renewals import JoinedLog
from npvopt.files.records.repeats import without_repeats
from npvopt.files.records.rows import rows_of_part
from npvopt.files.records.running import running_histories
from npvopt.files.records.samples import Sample, sample_of
from npvopt.files.records.sentences import sentences_on_events
from npvopt.files.records.settings import FitSettings
from npvopt.files.records.traits import Traits
from npvopt.files.records.watching import Watch, watch
from npvopt.support.errors import InputError, placed, quoted

_SUBJECTS = {"life": "The life", "rate": "The repairs"}


class Fitter:
    """The rows of other `parts` are expected, and are left out with no warning."""

    def __init__(
        self,
        records: Records,
        register: Register | None,
        part: str | None,
        settings: FitSettings,
        parts: Collection[str] = (),
    ) -> None:
        self.records = records
        self.register = register
        self.part = part
        self.settings = settings
        self.parts = parts
        self.table = records.table
        self.entries = Entries(records, settings)
        self.traits = register.traits if register else Traits(self.table.rows, self.table)
        self._rows: list[int] = []
        """Those of the records that tell of this part."""
        self._sentences: list[str] = []

    def fit(self, role: Role | None = None, length_unit: str | None = None) -> Fit:
        """The life or the rate; by default whichever the records have the events for, which may be both."""
        histories = self._from_log(self.register, role) if self.register else self._from_table()
        if doubt := doubt_about_kinds(self.entries, self._rows):
            note(doubt)
        seen = watch(histories, self.records, self.settings)
        for text in doubt_about_unlisted_values(self.entries, self._rows):
            note(text)
        for text in doubt_about_filter(self.entries, every_unit_failed=bool(seen.lives.failed.all())):
            note(text)

        roles = [role] if role else self._roles(seen)
        samples = {each: sample_of(each, seen, self.traits, self.settings, length_unit) for each in roles}
        rankings, refusals = self._rankings(samples)
        factors = {each: named_factors(ranking, self.traits, histories) for each, ranking in rankings.items()}
        return Fit(
            of_lives=rankings.get("life"),
            of_repairs=rankings.get("rate"),
            lives=samples[roles[0]].seen.of_lives(()).lifetimes(),
            length_unit=samples[roles[-1]].length_unit,
            factors={each: named for each, named in factors.items() if named},
            doubt=doubt,
            warnings=(*refusals, *self._warnings(samples, rankings)),
            readings=(*sentences_on_events(self.entries, self._rows), *self._sentences),
            reading=self._reading(),
        )

    def _from_table(self) -> list[History]:
        rows, unnamed = rows_of_part(self.table, self.part, self.parts)
        self._rows = self.entries.without_ignored(rows)
        found = self.entries.of(self._rows, unnamed)
        for text in doubts_about_rows(self.entries, found):
            note(text)
        has_repairs = any(entry.kind is RowKind.REPAIR for entry in found)
        if has_repairs and self.settings.ages == "own":
            raise InputError(f"{self.table.sheet}: a repair leaves the age running on. Leave out ages.")
        if has_repairs or self.settings.ages == "running":
            self._sentences.append("The rows of one name follow one another, and the last ends its watch.")
            return running_histories(found, self.records)
        lives = without_repeats(found, self.records)
        return [History(self.table.rows[life.row].get("name", ""), [life], [], life.row) for life in lives]

    def _from_log(self, register: Register, role: Role | None) -> list[History]:
        if not self.settings.observed_until:
            raise InputError(
                f"{self.table.sheet}: the units of the register still work, so the date on which the log ends is "
                "needed. Give --observed-until (in a study, observed_until)."
            )
        renewals = JoinedLog(self.entries, register, self.part)
        self._rows = renewals.rows
        for text in doubt_about_renewals_left_out(self.table, [each.name for each in register.positions]):
            note(text)
        titles = self.table.titles
        if "name" in titles:
            names = quoted(register.names_title) if register.names_title else "the names"
            self._sentences.append(f"The log's {quoted(titles['name'])} was joined to {names} in {register.place}.")
        self._sentences.append(
            f"Each position's date there is that of its {renewals.register_dates} unit. A failure or a replacement "
            "starts a new life, and the last one goes on to the end of observation."
        )
        if own := titles.get("installed") or titles.get("time"):
            self._sentences.append(f"The log's {quoted(own)} tells when a unit that was taken out had started.")
        return renewals.histories(of_lives=role != "rate")

    def _roles(self, seen: Watch) -> list[Role]:
        has_repairs = len(seen.repairs.age) > 0
        if seen.lives.failures:
            return ["life", "rate"] if has_repairs else ["life"]
        return ["rate"] if has_repairs or self.settings.repairs else ["life"]

    def _rankings(self, samples: dict[Role, Sample]) -> tuple[dict[Role, Ranking], list[str]]:
        """Each role's laws, and why any other has none. Scarce events of one kind do not stop the other's fit."""
        rankings: dict[Role, Ranking] = {}
        errors: dict[Role, InputError] = {}
        for role, sample in samples.items():
            fixed = self.settings.fix
            if fixed and role == "rate" and "life" in samples:
                note("The fixed parameter was taken to be the life's, and not that of the rate of repairs.")
                fixed = {}
            try:
                rankings[role] = rank_laws(sample.observed, self.settings.law, fixed)
            except InputError as error:
                errors[role] = error
        if not rankings:
            problems = dict.fromkeys(problem for error in errors.values() for problem in error.problems)
            raise InputError(*placed(problems, lambda _: self.table.sheet))
        reasons = ((role, problem.text) for role, error in errors.items() for problem in error.problems)
        return rankings, [f"No {role} was fitted: {text}" for role, text in reasons]

    def _warnings(self, samples: dict[Role, Sample], rankings: dict[Role, Ranking]) -> Iterator[str]:
        for role, ranking in rankings.items():
            subject = f"{_SUBJECTS[role]}. " if len(samples) > 1 else ""
            missed = misfits(ranking, samples[role].seen, self.traits, self.entries)
            yield from (subject + text for text in (*missed, *ranking.warnings))

    def _reading(self) -> dict[str, Any]:
        reading = {"records": self.table.described()}
        if self.register and self.register.table:
            reading["records"]["joined_to"] = self.register.names_title
            reading["register"] = self.register.table.described()
        if self.settings.covariates:
            reading.get("register", reading["records"])["covariates"] = list(self.settings.covariates)
        return reading
