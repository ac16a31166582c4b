"""What a row of records says: the meanings that the values of its `event` column may be given."""

from collections import Counter
from collections.abc import Mapping
from enum import StrEnum

from npvopt.files.notes import some
from npvopt.model.values import name_key
from npvopt.support.errors import quoted


class RowKind(StrEnum):
    FAILURE = "failure"
    """The unit failed, and was replaced."""
    PREVENTIVE = "preventive"
    """It was replaced while it worked."""
    REPAIR = "repair"
    """It was mended, and stayed as old as it was."""
    IGNORE = "ignore"
    """A visit, an inspection, a cancelled order."""
    WORKING = "working"
    """It still worked then. In a log, this is no event."""
    RETIRED = "retired"
    """It was taken out: as a failure if the row has a date of failure, and else while it worked."""
    DATES = "dates"
    """The value says nothing, and the row's dates tell what happened."""


_MOST_LISTED = 30
_PLAIN_WORDS = {kind.value: kind for kind in RowKind} | {
    "failed": RowKind.FAILURE,
    "censored": RowKind.WORKING,
    "suspended": RowKind.WORKING,
}
_IN_WORDS = {
    RowKind.FAILURE: "failed",
    RowKind.PREVENTIVE: "replaced while it worked",
    RowKind.REPAIR: "repaired",
    RowKind.IGNORE: "no event",
    RowKind.WORKING: "still working",
    RowKind.RETIRED: "taken out of service",
    RowKind.DATES: "whatever the row's dates say",
}


def plain_kind(cell: object) -> RowKind | None:
    """The kind that a cell names outright, so that it needs no meaning given."""
    return _PLAIN_WORDS.get(name_key(cell)) if isinstance(cell, str) else None


def value_option(code: str, kind: str = "KIND") -> str:
    """The option that gives a value its meaning, whole, so that it can be pasted."""
    text = "".join(char if char.isprintable() and char != '"' else " " for char in code[:200])
    return f'--value "{text}={kind}"'


def with_counts(counts: Counter[str]) -> str:
    """A column's values with their numbers of rows, commonest first."""
    values = (f"{quoted(code) if code else 'empty'} ({count:,})" for code, count in counts.most_common())
    return some(values, _MOST_LISTED)


def options_to_fill_in(counts: Counter[str], guesses: Mapping[str, RowKind]) -> str:
    options = (value_option(code, guesses.get(code, "KIND")) for code, _ in counts.most_common(_MOST_LISTED))
    return (
        "Give each value its kind, which is failure (and replaced), preventive (replaced while it worked), repair "
        f"(and as old as before), working or ignore: {' '.join(options)} (in a study, under values)."
    )


def meanings_in_words(title: str, meanings: Mapping[str, RowKind]) -> str:
    """A sentence on how a column's codes were read, without its full stop."""
    clauses: list[str] = []
    for kind in [kind for kind in RowKind if kind in meanings.values()]:
        codes = some((_shown(code) for code, each in meanings.items() if each is kind), 6)
        under = "" if clauses else f" under {quoted(title)}"
        clauses.append(f"{codes}{under} means {_IN_WORDS[kind]}")
    return "; ".join(clauses) or f"{quoted(title)} is empty"


def _shown(code: str) -> str:
    if not code:
        return "a blank"
    return code if code.isdigit() else quoted(code)
