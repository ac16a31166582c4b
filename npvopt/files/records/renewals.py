"""The lives of a register's positions, from a log of their failures.

A position's first life starts on its date in the register, and each failure starts another. The last goes on until
the records end. Where the register has the present unit's date, the lives before it start on the log's own dates
of installation; failing these, the first one's age is unknown.
"""

import math
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from statistics import median

from npvopt.files.notes import note
from npvopt.files.records.columns.outcomes import Outcome
from npvopt.files.records.lives import Life, Records
from npvopt.files.records.register import Position, Register
from npvopt.files.records.rows import cited, note_rows, part_names
from npvopt.files.records.settings import Settings
from npvopt.files.tabular.tables import DataTable
from npvopt.model.values import name_key
from npvopt.support.errors import InputError, quoted, suggestion

_MONTH = 1 / 12


def renewals(log: Records, register: Register, part: str | None, settings: Settings) -> list[Life]:
    """Every life at the register's positions whose start is known."""
    table, positions = log.table, _with_named_units(register.positions, log)
    events, strays = _events(log, register._replace(positions=positions), part, settings.skip_bad_rows)
    if _has_present_dates(positions, events):
        for number, logged in events.items():
            positions[number] = positions[number]._replace(installed=max(positions[number].installed, logged[-1].end))
    if register.gives_ages:
        _note_stale_dates(positions, events, table.sheet, settings.observed_until or math.inf)
    lives = [life for number, each in enumerate(positions) for life in _lives_at(each, events.get(number, []), log)]
    since, until = settings.observed_from or 0, settings.observed_until or math.inf
    unknown = sorted(
        life.row for life in lives if math.isnan(life.start) and life.failed and since <= life.end <= until
    )
    known = [life for life in lives if not math.isnan(life.start)] + strays
    if unknown:
        names = cited(table.rows[index]["name"] for index in unknown)
        text = (
            f"{table.sheet}: the age at failure is unknown for {names}, since {register.place} has no date before "
            "the failure, as when it holds only the present unit's."
        )
        mend = 'Add a column "installed" to the log, for the units that failed, or map yours.'
        # The fit's own refusal would ask for more failures, which the user has.
        if sum(life.failed for life in known) < (1 if settings.fix or settings.law == "exponential" else 2):
            raise InputError(f"{text} {mend}")
        note_rows(table, unknown, "as the age at failure is unknown")
        note(f"{text} Without these failures, lives look longer than they are. {mend}")
    _note_quick_failures(known, log)
    if undated := [each.name for each in positions if math.isnan(each.installed)]:
        note(f"{register.place}: with no date, the first life is unknown, and was left out, for {cited(undated)}.")
    return known


def _note_quick_failures(lives: list[Life], log: Records) -> None:
    failed = [life for life in lives if life.failed and life.end > life.start]
    short = min(_MONTH, median([life.end - life.start for life in failed] or [0]) / 50)
    if quick := [life.row for life in failed if life.end - life.start < short]:
        note(
            f"{log.table.sheet}: these failures end lives of under a month, which weigh heavily on a fit: "
            f"{log.table.rows_named(quick)}. If one failure was logged twice, keep one row."
        )


def _loosely(name: str) -> str:
    """What "P-007", "p 7" and "P7" have in common."""
    return " ".join(each.lstrip("0") for each in re.findall(r"\d+|[^\W\d_]+", name.casefold()))


def _with_named_units(positions: list[Position], log: Records) -> list[Position]:
    """With a position of its own for each unit of a group that the log names, as "pumps-2" is."""
    logged = {name_key(name) for row in log.table.rows if isinstance(name := row.get("name"), str)}
    units: dict[str, list[int]] = {}
    for name in logged.difference(name_key(each.name) for each in positions):
        if match := re.fullmatch(r"(.*)-([1-9]\d{0,8})", name):
            units.setdefault(match[1], []).append(int(match[2]))
    split = []
    for each in positions:
        named = [n for n in units.get(name_key(each.name), ()) if n <= each.quantity > 1]
        split += [each._replace(name=f"{each.name}-{n}", quantity=1) for n in sorted(named)]
        split += [each._replace(quantity=each.quantity - len(named))]
    return split


class _Finder:
    """Finds the position that a log names, even if it is spelled a little otherwise."""

    def __init__(self, register: Register) -> None:
        self.numbers: dict[str, int | None] = dict.fromkeys(map(name_key, register.others))
        """Each name's place among the positions, or None if it is of another part."""
        self.numbers |= {name_key(each.name): number for number, each in enumerate(register.positions) if each.name}
        self._alike = defaultdict(list)
        for name in self.numbers:
            self._alike[_loosely(name)].append(name)

    def find(self, cell: object) -> str | None:
        if not isinstance(cell, str):
            return None
        alike = [name] if (name := name_key(cell)) in self.numbers else self._alike.get(_loosely(name), [])
        return alike[0] if len(alike) == 1 else None


def _match(table: DataTable, register: Register, part: str | None) -> tuple[dict[int, int], list[int], list[int]]:
    """The log's rows: those at a position, with its number; those of former units; and those with no name."""
    finder, mixed = _Finder(register), part is not None and len(part_names(table)) > 1
    at, former, unnamed, unknown = dict[int, int](), list[int](), list[int](), list[int]()
    for index, row in enumerate(table.rows):
        name = finder.find(row.get("name"))
        number = finder.numbers[name] if name else None
        if mixed and "part" in row and name_key(str(row["part"])) != name_key(part or ""):
            if number is not None and not register.others:
                raise InputError(
                    f"{table.place(index, 'part')}: {quoted(row['name'])} is not of the part {quoted(part)} here, but "
                    f"{register.place} counts it as one. Give the register a column part, or mend one of the two."
                )
            if number is None:
                continue
        surely_ours = not register.filtered and ("part" in row or not register.others or not part)
        if number is not None:
            at[index] = number
        elif not name and surely_ours and ("installed" in row or "time" in row):
            former.append(index)
        elif not name:
            (unknown if isinstance(row.get("name"), str) else unnamed).append(index)
    if table.rows and len(unknown) + len(unnamed) == len(table.rows):
        names = f"such as {cited(each.name for each in register.positions[:3])}. Spell them alike in both"
        raise InputError(
            f"{table.sheet}: no row names a position of {register.place}, "
            f"{names if finder.numbers else 'which has no names. Add them'}, or map their columns: "
            '--column name="Your header".'
        )
    _note_unmatched(table, register, unknown, former)
    return at, former, unnamed


def _note_unmatched(table: DataTable, register: Register, unknown: list[int], former: list[int]) -> None:
    if unknown:
        names = [table.rows[index]["name"] for index in unknown]
        kept = " among the rows that where keeps" if register.filtered else ""
        note_rows(table, unknown, f"as {register.place} has no position {cited(names)}{kept}")
        nearest = suggestion(names[0], [each.name for each in register.positions[:5_000]])
        if nearest.startswith("Did") and not register.filtered:
            note(f"{table.place(unknown[0], 'name')}: {quoted(names[0])} is not in the register. {nearest}")
    if former:
        text = f"{register.place} does not name the units of {table.rows_named(former)}"
        note(f"{table.sheet}: {text}. They count as former units, from their own dates, and its rows as present ones.")


def _events(log: Records, register: Register, part: str | None, skip: bool) -> tuple[dict[int, list[Life]], list[Life]]:
    """Each position's logged lives in order, and the lives of former units, which the register does not name."""
    table = log.table
    at, former, unnamed = _match(table, register, part)
    faults = {index: [("name", "missing. Name the position as the register does.")] for index in unnamed}
    events, strays, duplicates, checks = defaultdict[int, list[Life]](list), [], [], []
    for life in sorted(log.lives([*at, *former, *unnamed], faults, skip), key=lambda life: (life.end, not life.failed)):
        if life.outcome is Outcome.WORKING:
            checks.append(life.row)
        elif (number := at.get(life.row)) is None:
            strays.append(life)
        elif number in events and events[number][-1].end == life.end and register.positions[number].quantity == 1:
            duplicates.append(life.row)
        else:
            events[number].append(life)
    note_rows(table, checks, "as the unit still worked")
    note_rows(table, duplicates, "as duplicates, with the position and the date of another row")
    if planned := sum(not life.failed for logged in events.values() for life in logged):
        note(f"{table.sheet}: rows that are not failures were taken as replacements of a working unit: {planned:,}.")
    return events, strays


def _note_stale_dates(positions: list[Position], events: dict[int, list[Life]], log: str, until: float) -> None:
    if stale := [
        positions[number].name
        for number, logged in sorted(events.items())
        if any(positions[number].installed < life.end <= until for life in logged)
    ]:
        note(
            f"By {log}, these were renewed after their dates in the study, which so takes them to be older than they "
            f'are: {cited(stale)}. Give the study the present units\' dates, and the log a column "installed".'
        )


def _has_present_dates(positions: list[Position], events: dict[int, list[Life]]) -> bool:
    """Whether the register's dates are those of the last failures, give or take a month or the rounding to a year."""
    pairs = [(positions[number].installed, logged[-1].end) for number, logged in events.items()]
    return len({installed for installed, _ in pairs}) > 1 and not any(
        end - installed >= (_MONTH if installed % 1 else 1) for installed, end in pairs
    )


def _lives_at(position: Position, events: list[Life], log: Records) -> Iterator[Life]:
    """In a group, a failure is that of the unit longest in place. A life whose start is unknown has NaN for it."""
    in_place = deque([(math.nan, position.quantity)])  # When a unit last left the place, and for how many.
    for event in events:
        if event.quantity > position.quantity:
            raise InputError(
                f"{log.table.place(event.row, 'quantity')}: {quoted(position.name)} has only {position.quantity:,.0f} "
                "in the register. Check the count, and give each position its own row."
            )
        installed = event.start
        if math.isnan(installed) and position.installed < event.end:
            installed = position.installed
        left = event.quantity
        while left:
            renewed, count = in_place.popleft()
            taken = min(count, left)
            yield event._replace(start=_latest(renewed, installed), quantity=taken)
            in_place.extendleft([(renewed, count - taken)] if count > taken else [])
            in_place.append((event.end, taken))
            left -= taken
    for renewed, count in in_place:
        if count and not (start := _latest(renewed, position.installed)) >= position.removed:
            yield Life(-1, start, position.removed, Outcome.CENSORED, count)


def _latest(*dates: float) -> float:
    return max((date for date in dates if not math.isnan(date)), default=math.nan)
