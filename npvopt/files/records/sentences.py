"""Which units were taken to have failed or been repaired, and when, in words."""

from collections.abc import Iterator, Sequence

from npvopt.files.records.entries import Entries
from npvopt.files.records.kinds import RowKind, meanings_in_words
from npvopt.support.errors import quoted


def sentences_on_events(entries: Entries, rows: Sequence[int]) -> list[str]:
    """Of these rows, and of any that are ignored."""
    ignored = (index for index, row in enumerate(entries.table.rows) if row.get("event") == RowKind.IGNORE)
    clauses = _clauses(entries, sorted({*rows, *ignored}))
    return [f"{clause[0].upper()}{clause[1:]}." for clause in clauses]


def _clauses(entries: Entries, rows: Sequence[int]) -> Iterator[str]:
    titles = entries.table.titles
    mode = entries.settings.mode
    under = {key: f"under {quoted(title)}" for key, title in titles.items()}
    event = "repair" if entries.settings.repairs else "failure"
    if entries.table.positions.get("event", 0) < 0:
        yield f"an age {under['event']} is a {event}, unless it is marked with + or >"
    elif "event" in under:
        yield meanings_in_words(titles["event"], entries.meanings(rows))
    elif "failures" in under:
        survivors = f", and one {under['survivors']} those still working" if "survivors" in under else ""
        yield f"a number {under['failures']} counts the units that failed{survivors}"
    elif "failed" in under:
        otherwise = "" if entries.records.is_log else f", and with none the unit had no {event}"
        yield f"a date {under['failed']} is a {event}{otherwise}"
    elif "current_age" in under:
        yield f"an age {under['time']} is a {event}, and with none the unit still works at that {under['current_age']}"
    elif "time" in under and not mode:
        yield f"every age {under['time']} is a {event}, as no column says otherwise"
    if mode:
        yield f"only {quoted(mode)} {under['mode']} counts: a failure by another mode ends a life as a survivor"
    if "last_working" in under:
        found = next(under[key] for key in ("found_failed", "failed", "time", "removed") if key in under)
        moment = "a date" if entries.dated else "an age"
        yield f"{moment} {found} is when a failure was found, some time after the one {under['last_working']}"
