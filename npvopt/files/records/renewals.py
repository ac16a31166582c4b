"""The histories of a register's positions, from a log of their work orders.

A position's first life starts on its date in the register, and each failure or replacement starts another. The last
goes on until the records end. Where the register has the present unit's date, the lives before it start on the log's
own dates of installation; failing these, the first one's age is unknown. Repairs start no life.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from statistics import median

from npvopt.files.notes import note
from npvopt.files.records.entries import Entries, Entry, History
from npvopt.files.records.kinds import RowKind
from npvopt.files.records.matching import match, with_named_units
from npvopt.files.records.register import Position, Register
from npvopt.files.records.rows import cited, usable
from npvopt.support.errors import InputError, quoted

_MONTH = 1 / 12
_QUICK = 1 / 50  # Of the median life.


class JoinedLog:
    """Joins a log to its register, for one part or for all."""

    def __init__(self, log: Entries, register: Register, part: str | None) -> None:
        self.table = log.table
        self.settings = log.settings
        self.register = register
        self.positions = with_named_units(register.positions, log.table)

        every = range(len(self.table.rows))
        matches = match(self.table, log.without_ignored(every), register._replace(positions=self.positions), part)
        self.rows = matches.rows
        """The log's rows that are about these positions."""
        self.renewals = defaultdict[int, list[Entry]](list)
        """The failures and replacements at each position, in order."""
        self.repairs = defaultdict[int, list[Entry]](list)
        self.former: list[Entry] = []
        faults = {index: [("name", "missing. Name the position as the register does.")] for index in matches.unnamed}
        self._sort(log.of(self.rows, faults), matches.at)
        self.register_dates = self.settings.register_dates or ("present" if self._has_present_dates() else "first")

    def _sort(self, entries: list[Entry], places: dict[int, int]) -> None:
        checks = []
        duplicates = []
        of_former_units = []
        for entry in sorted(entries, key=lambda entry: (entry.end, not entry.failed)):
            place = places.get(entry.row)
            if entry.kind is RowKind.WORKING:
                checks.append(entry.row)
            elif place is None and entry.kind is RowKind.REPAIR:
                of_former_units.append(entry.row)
            elif place is None:
                self.former.append(entry)
            elif entry.kind is RowKind.REPAIR:
                self.repairs[place].append(entry)
            elif place in self.renewals and self.renewals[place][-1].end == entry.end and self._is_single(place):
                duplicates.append(entry.row)
            else:
                self.renewals[place].append(entry)
        self.table.note_left_out(checks, "as the unit still worked")
        self.table.note_left_out(duplicates, "as duplicates, with the position and the date of another row")
        self.table.note_left_out(of_former_units, "as repairs of units that the register lacks")
        planned = sum(not life.failed for logged in self.renewals.values() for life in logged)
        if planned and not self.settings.values and not self.settings.mode:
            text = f"rows that are not failures were taken as replacements of a working unit: {planned:,}."
            note(f"{self.table.sheet}: {text}")

    def _is_single(self, place: int) -> bool:
        return self.positions[place].quantity == 1

    def _has_present_dates(self) -> bool:
        """Whether the register's dates are those of the last renewals, give or take a month or a year's rounding."""
        pairs = [(self.positions[place].installed, logged[-1].end) for place, logged in self.renewals.items()]
        is_earlier = (end - installed >= (_MONTH if installed % 1 else 1) for installed, end in pairs)
        return len({installed for installed, _ in pairs}) > 1 and not any(is_earlier)

    def histories(self, of_lives: bool) -> list[History]:
        """With every life whose start is known. Unless they are wanted `of_lives`, no failure need be among them."""
        if self.register.table is None:
            self._note_stale_dates()
        histories = []
        unknown = []
        for place in self._dated_places():
            position = self.positions[place]
            logged = self.renewals.get(place, [])
            if logged and self.register_dates == "present":
                position = position._replace(installed=_latest(position.installed, logged[-1].end))
            lives = list(self._lives_at(position, logged))
            unknown += [life for life in lives if math.isnan(life.start)]
            known = [life for life in lives if not math.isnan(life.start)]
            histories.append(History(position.name, known, self.repairs.get(place, []), position.row))
        histories += [History("", [life], [], None) for life in self.former]
        failures = [life for history in histories for life in history.lives if life.failed]
        if of_lives:
            self._check_unknown_ages(unknown, len(failures))
            self._note_quick_failures(failures)
        return histories

    def _dated_places(self) -> list[int]:
        """A position with no date is refused, unless the log tells of each such one when a unit started there."""
        places = list(range(len(self.positions)))
        undated = [place for place in places if math.isnan(self.positions[place].installed)]
        table = self.register.table
        if table is None or all(place in self.renewals for place in undated):
            if names := cited(self.positions[place].name for place in undated):
                note(f"{self.register.place}: with no date, the first life is unknown, and was left out, for {names}.")
            return places
        key = "installed" if "installed" in table.titles else "age"
        fault = (key, "missing, so the age of this unit is unknown. Give the date on which it entered service.")
        faults = {self.positions[place].row: [fault] for place in undated}
        rows = [position.row for position in self.positions]
        kept = set(usable(table, rows, faults, self.settings.skip_bad_rows, why="as they are undated"))
        lost = [entry.row for place in undated for entry in (*self.renewals[place], *self.repairs[place])]
        self.table.note_left_out(lost, "as their positions are undated")
        return [place for place in places if self.positions[place].row in kept]

    def _lives_at(self, position: Position, logged: list[Entry]) -> Iterator[Entry]:
        """In a group, a failure is that of the unit longest in place. A life whose start is unknown has NaN for it."""
        in_place = deque([(math.nan, position.quantity)])  # When a unit last left the place, and for how many.
        for entry in logged:
            if entry.quantity > position.quantity:
                raise InputError(
                    f"{self.table.place(entry.row, 'quantity')}: {quoted(position.name)} has only "
                    f"{position.quantity:,.0f} in the register. If this is no count of units, give "
                    f"{self.table.source.pin('columns', 'quantity', value='')}."
                )
            installed = entry.start
            if math.isnan(installed) and position.installed < entry.end:
                installed = position.installed
            left = entry.quantity
            while left:
                renewed, count = in_place.popleft()
                taken = min(count, left)
                yield entry._replace(start=_latest(renewed, installed), quantity=taken)
                if count > taken:
                    in_place.appendleft((renewed, count - taken))
                in_place.append((entry.end, taken))
                left -= taken
        for renewed, count in in_place:
            start = _latest(renewed, position.installed)
            if count and not start >= position.removed:
                yield Entry(row=-1, start=start, end=position.removed, kind=RowKind.WORKING, quantity=count)

    def _check_unknown_ages(self, unknown: list[Entry], failures: int) -> None:
        settings = self.settings
        since = settings.observed_from or 0
        until = settings.observed_until or math.inf
        rows = sorted(life.row for life in unknown if life.failed and since <= life.end <= until)
        if not rows:
            return
        names = cited(self.table.rows[row]["name"] for row in rows)
        text = (
            f"{self.table.sheet}: the age at failure is unknown for {names}, "
            f"since {self.register.place} has no date before the failure, as when it holds only the present unit's."
        )
        mapping = self.table.source.pin("columns", "installed", value="Your header")
        mend = f'Add a column "installed" to the log, for the units that failed, or map yours with {mapping}.'
        # The fit's own refusal would ask for more failures, which the user has.
        if failures < (1 if settings.fix or settings.law == "exponential" else 2) and not self.repairs:
            raise InputError(f"{text} {mend}")
        self.table.note_left_out(rows, "as the age at failure is unknown")
        note(f"{text} Without these failures, lives look longer than they are. {mend}")

    def _note_quick_failures(self, failures: list[Entry]) -> None:
        lengths = {life.row: life.end - life.start for life in failures if life.end > life.start}
        short = min(_MONTH, _QUICK * median(lengths.values() or [0]))
        if quick := [row for row, length in lengths.items() if length < short]:
            note(
                f"{self.table.sheet}: these failures end lives of under a month, which weigh heavily on a fit: "
                f"{self.table.rows_named(quick)}. If one failure was logged twice, leave a row out with "
                f"{self.table.skip_mend(quick[:1])}."
            )

    def _note_stale_dates(self) -> None:
        until = self.settings.observed_until or math.inf
        stale = [
            self.positions[place].name
            for place, logged in sorted(self.renewals.items())
            if any(self.positions[place].installed < life.end <= until for life in logged)
        ]
        if stale and self.register_dates == "first":
            note(
                f"By {self.table.sheet}, these were renewed after their dates in the study, which so takes them to be "
                f"older than they are: {cited(stale)}. Give the study the present units' dates, and the log a column "
                '"installed".'
            )


def _latest(*dates: float) -> float:
    return max((date for date in dates if not math.isnan(date)), default=math.nan)
