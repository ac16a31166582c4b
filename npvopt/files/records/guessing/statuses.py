"""Which column says what kind each row is, and what its values mean."""

import re
from collections.abc import Collection
from typing import Any

from npvopt.files.notes import note
from npvopt.files.records.guessing.candidates import Candidate, Candidates
from npvopt.files.records.guessing.counts import counted
from npvopt.files.records.guessing.endings import Ending, header_meaning, legend_of, meaning, words
from npvopt.files.records.kinds import RowKind, meanings_in_words, plain_kind
from npvopt.files.records.rows import cited
from npvopt.support.errors import quoted

_PLANNED = re.compile(r"preventa?t?i[vf]|planned|scheduled|^pm$")
_KINDS = {
    Ending.FAILED: RowKind.FAILURE,
    Ending.WORKING: RowKind.WORKING,
    Ending.CENSORED: RowKind.WORKING,
    Ending.RETIRED: RowKind.RETIRED,
    Ending.REPAIRED: RowKind.REPAIR,
    Ending.IGNORED: RowKind.IGNORE,
}


def flag_columns(columns: Candidates) -> list[Candidate]:
    """The columns whose headers say that they tell the failures, surest first. They lose their keys for now."""
    if (censored := columns.get("censored")) and censored.holds_dates() and "removed" not in columns:
        columns.give("removed", censored, "date")
    flags = columns.of("event", "censored")
    for column in columns.of("failed"):
        has_other_end = columns.of("time", "removed", "last_working") or "failures" in columns
        if has_other_end and column.sample and not column.holds_dates():
            flags.append(column)
    flags.sort(key=lambda column: column.rank)
    for column in columns.of("censored"):
        column.true = Ending.CENSORED
    flags += [column for column in columns.spare if counted(column) and not column.holds_dates()]
    columns.release(*flags)
    return sorted(flags, key=lambda column: not (column.mapped or column.is_event or column.statuses.complete))


def find_explained(columns: Candidates, flags: list[Candidate]) -> bool:
    """If the user gave values their meanings, the kinds of row are in the column that has the most of these values."""
    by_header = [each for each in columns.spare if each.values and all(map(plain_kind, each.values.values()))]
    codes = columns.source.reading.values.get("event") or (by_header[0].values if by_header else None)
    if not codes:
        return False
    rivals = [each for each in flags if each.mapped] or [*flags, *columns.spare, *columns.of("mode", "part")]
    best = max(rivals, key=lambda each: (each.holds(codes), each in flags, -len(each.codes)), default=None)
    if best is None or not (best.holds(codes) or best in flags):
        if not columns.all[0].cells:
            raise columns.error("it has no rows. Check that this is the right file.")
        raise columns.error(
            f"no column has any of the values that were given kinds, such as {quoted(next(iter(codes)))}. "
            f"Check their spelling, or give {columns.mapping('event')}."
        )
    columns.give("event", columns.twin(best) if best.key else best, "text")
    return True


class StatusGuesser:
    """Finds the column that tells the kinds of row by its header and its words alone.

    Where a column is headed as dates of failure, and the survivors have none, these dates already tell the failures.
    A status then only points out the removals, unless its header or a mapping leaves no doubt of what it is.
    """

    def __init__(self, columns: Candidates, flags: list[Candidate], *, dated: bool, is_log: bool) -> None:
        self.columns = columns
        self.flags = flags
        self.dated = dated
        self.is_log = is_log
        self.failed = columns.get("failed")
        self.names_failures = self.failed is not None and header_meaning(self.failed.title) is Ending.FAILED
        self.dates_tell = self.names_failures and self.failed is not None and None in self.failed.cells
        ends = [column.cells for column in columns.of("failed", "removed", "found_failed")]
        self.undated = [index for index, cells in enumerate(zip(*ends, strict=True)) if not any(cells)]

    def guess(self, repairs: bool) -> None:
        """Take the first of the flags that can be used, or else any column of status words.

        With `repairs`, a value needs no meaning, so a column will do in which only some name their kind.
        """
        others = [each for each in self.columns.spare if each not in self.flags]
        worded = [each for each in others if _has_status_words(each, letters=self.failed is None)]
        if column := next(filter(self._is_usable, [*self.flags, *worded]), None):
            self._take(column, self._meanings(column, repairs))
        elif repairs and (column := next((each for each in self.columns.spare if _names_kinds(each.codes)), None)):
            self._take(column, {})

    def _take(self, column: Candidate, meanings: dict[str, RowKind]) -> None:
        self.columns.give("event", column, "text")
        column.values = {code: kind.value for code, kind in meanings.items()}
        if meanings and column.statuses.assumes:
            note(f"{self.columns.place}: {meanings_in_words(column.title, meanings)}.")

    def _is_usable(self, column: Candidate) -> bool:
        statuses = column.statuses
        if column.mapped:
            return True
        if self.dated and not column.sample:
            return False
        if column not in self.flags:
            belied = self.dates_tell and Ending.FAILED in map(statuses.of, self._cells_of_undated(column))
            return statuses.in_words and statuses.tells_apart and not belied
        if self.dates_tell:
            return statuses.complete if _is_surely_the_event(column) else statuses.in_words and bool(statuses.endings)
        if self.names_failures or "found_failed" in self.columns:
            return statuses.tells_apart
        return self.failed is None or Ending.FAILED in statuses.endings

    def _cells_of_undated(self, column: Candidate) -> set[Any]:
        return {column.cells[index] for index in self.undated}

    def _meanings(self, column: Candidate, repairs: bool) -> dict[str, RowKind]:
        undated = self._cells_of_undated(column)
        kinds = {code: self._kind(column, cell, cell in undated) for cell, code in column.codes.items()}
        meanings = {code: kind for code, kind in kinds.items() if kind}
        if repairs and column.statuses.complete and RowKind.REPAIR not in meanings.values():
            # Nothing else could be the repairs that were asked for.
            failures = [code for code, kind in meanings.items() if kind is RowKind.FAILURE]
            meanings |= dict.fromkeys(failures, RowKind.REPAIR)
            if failures and not column.statuses.assumes:
                place = f"{self.columns.place}, column {quoted(column.title)}"
                note(f"{place}: {cited(failures)} was taken as a repair, as no other value could be one.")
        return meanings

    def _kind(self, column: Candidate, cell: Any, is_ever_undated: bool) -> RowKind | None:
        ending = column.statuses.of(cell)
        only_points_out_removals = self.dates_tell and not _is_surely_the_event(column)
        if only_points_out_removals and ending in (None, Ending.WORKING, Ending.REPAIRED) and cell is not None:
            return RowKind.DATES
        if ending is None:
            return RowKind.DATES if cell is None and self.is_log and self.failed else None
        if ending is Ending.CENSORED and (self.is_log or (_PLANNED.search(words(cell)) and not is_ever_undated)):
            return RowKind.PREVENTIVE
        if ending is Ending.RETIRED and self.failed and not self.names_failures:
            return RowKind.PREVENTIVE  # Those dates are of any end, and say nothing of a failure.
        return _KINDS[ending]


def _is_surely_the_event(column: Candidate) -> bool:
    return column.mapped or column.is_event or counted(column) in (Ending.FAILED, Ending.CENSORED)


def _names_kinds(cells: Collection[Any]) -> bool:
    return any(plain_kind(cell) for cell in cells)


def _has_status_words(column: Candidate, letters: bool) -> bool:
    """F, S and C alone could be anything, so they count only as `letters`, where nothing else tells the failures."""
    if legend_of(column.title):
        return True
    return any(meaning(word) or word == "pm" or (letters and word == "f") for word in map(words, column.sample))
