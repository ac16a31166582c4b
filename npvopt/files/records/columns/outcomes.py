"""Which units failed, as a column of flags or of status words says it.

A word such as "failed" or "suspended" means the same under any header. A flag such as 1 or "yes" means what its header
says: a failure under "failed", and a survivor under "censored". A legend in the header, such as (0 = failed), wins.
"""

import re
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache
from typing import Any

from npvopt.files.notes import some
from npvopt.files.tabular.cells.words import FLAGS, unaccented
from npvopt.support.errors import quoted


class Outcome(Enum):
    """How a life on record ends. Each value words it for the user."""

    FAILED = "failed"
    WORKING = "still working"
    CENSORED = "not failed"
    """Still working, or taken out while it worked."""
    RETIRED = "taken out of service"
    """For a reason that the word does not give."""


# In order, since "failed in service" is a failure and "removed, preventive" is not.
_WORDS = {
    Outcome.FAILED: r"fail(?:ed|s|ures?|ing)?|faults?|faulted|faulty|broken?|breakdowns?|dead|died|deaths?|defect\w*"
    r"|out of order|corrective|unplanned|unscheduled|pannes?|defaillan\w+|ausfall|ausfalle|ausgefallen"
    r"|defekt|fall[oa]s?|averia\w*",
    Outcome.CENSORED: r"r?cens|cnsr|censor\w*|censur\w*|zensiert|susp|suspen[ds]\w*|preventa?t?i[vf]\w*"
    r"|planned|scheduled",
    Outcome.RETIRED: r"retired|removed|scrapped|decommissioned|disposed|withdrawn|sold|out of service|hors service",
    Outcome.WORKING: r"working|works|running|operating|operational|functioning|functional|active|alive|surviv\w+|ok"
    r"|good|healthy|intact|(?:in|en) (?:service|use|operation|betrieb|servicio)",
}
_NEGATION = r"un|non|(?:not?|non|never|without|before|prior|yet to|\w+n t|pas|sans|nicht|keine?) (?:\w+ ){0,2}"
_OPPOSITE = {
    Outcome.FAILED: Outcome.CENSORED,
    Outcome.CENSORED: Outcome.FAILED,
    Outcome.WORKING: Outcome.FAILED,
    Outcome.RETIRED: Outcome.WORKING,
}
_FILLERS = r"is|has|was|still|right|unit|flag|indicator|ind|status|state|code|event|observed|y|n|yes|no|[01]"
_LETTERS = {"f": Outcome.FAILED, "s": Outcome.CENSORED, "c": Outcome.CENSORED}
_WORK_ORDERS = {"cm": Outcome.FAILED, "pm": Outcome.CENSORED}
_BESIDE_CENSORED = dict.fromkeys(["exact", "complete", "event"], Outcome.FAILED) | {"right": Outcome.CENSORED}
_TICKS = {"x", "✓", "✔", "√", "yes", "y", "oui", "ja"}
_FLAGS = FLAGS | dict.fromkeys(["si", *_TICKS], True)


@lru_cache(maxsize=1024, typed=True)
def words(cell: Any) -> str:
    """A cell's words in small letters, without accents or punctuation: "Is_Censored?" is "is censored"."""
    text = unaccented(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(cell)[:300]))
    if whole := re.fullmatch(r"(-?\d+)(?:[.,]0*)?(?:e[+-]?0+)?", text):
        return whole[1]
    text = re.sub(r"\b(is|has|not?|right|still)(?=cens|fail|working|running|alive)", r"\1 ", text)
    return " ".join(re.findall(r"[^\W_]+", text)) or text


@lru_cache(maxsize=1024)
def meaning(phrase: str) -> Outcome | None:
    """What some `words` say by themselves. None if they say nothing, or both that a unit failed and that it did not."""
    if re.search(r"\b(?:left|interval) ?cens", phrase):  # Such a unit failed, but not at the time in its row.
        return None
    found = []
    for outcome, pattern in _WORDS.items():
        for match in re.finditer(rf"\b({_NEGATION})??(?:{pattern})( free)?\b", phrase):
            if not match[1] and not match[2]:
                found.append(outcome)
            elif outcome is Outcome.WORKING and re.search(r"service|use|active", match[0]):
                found.append(Outcome.RETIRED)
            else:
                found.append(_OPPOSITE[outcome])
    if {Outcome.FAILED, Outcome.CENSORED} <= {*found}:
        return None
    return next((outcome for outcome in _WORDS if outcome in found), None)


def header_meaning(title: str) -> Outcome | None:
    """What a true flag means under this header."""
    return meaning(_name(title)) or (None if legend_of(title) else meaning(words(title)))


def _name(title: str) -> str:
    """A header's words before any bracket. "No." in it is a number, and no negation."""
    return words(re.sub(r"(?i)\bno(?:\.|(?=[ _]of))", "number", re.split(r"[(\[]", title)[0]))


def names_an_outcome(title: str) -> bool:
    """Whether a header says an outcome and no more, as "Is censored?" does and "Warranty failure" does not."""
    name = _name(title)
    known = rf"\b(?:(?:un|non ?|not? )?(?:{'|'.join(_WORDS.values())})|{_FILLERS})\b"
    return meaning(name) is not None and not re.sub(known, "", name).strip()


def legend_of(title: str) -> dict[str, Outcome]:
    """The codes that a header explains: "Status (0 = failed, 1 = running)", "event [censored: 1]", "(1 if failed)"."""
    name, *rest = re.split(r"[(\[]", title, maxsplit=1)
    named, legend = meaning(words(name)), {}
    for entry in re.split(r"[,;/|]|\s(?=\w+\s*=)", rest[0] if rest else name):
        sides = [words(side) for side in re.split(r"[=:→]|(?<=\d)[\s-]+(?=\w)", entry)[-2:]]
        for code, phrase in (sides, sides[::-1]) if len(sides) == 2 else ():
            if outcome := meaning(phrase):
                legend[code] = outcome
                break
            if named and phrase in _FLAGS and code.isdigit():
                legend[code] = named if _FLAGS[phrase] else _OPPOSITE[named]
                break
    return legend


class Statuses:
    """What the cells of a column mean. `true` is what a true flag does, unless the header says."""

    def __init__(self, title: str, cells: Iterable[Any], true: Outcome = Outcome.FAILED) -> None:
        self.title = title
        self._typed = {words(cell): cell for cell in dict.fromkeys(cells) if cell is not None}
        seen, legend = self._typed.keys(), legend_of(title)
        if (said := header_meaning(title)) and said is not Outcome.RETIRED:
            true = said
        for code in legend.keys() & _FLAGS.keys():
            true = legend[code] if _FLAGS[code] else _OPPOSITE[legend[code]]
        flags = _FLAGS | {"f": False} if "t" in seen else _FLAGS  # Beside T, F is false.
        known = _LETTERS | _WORK_ORDERS | {word: true if flag else _OPPOSITE[true] for word, flag in flags.items()}
        if re.search(r"\b(?:cens|susp)", " ".join([words(title), *seen])):
            known |= _BESIDE_CENSORED
        known |= legend
        # True flags come first, as that is how one says what a column of flags means.
        in_order = sorted(seen, key=lambda word: not flags.get(word))
        self._meanings = {word: outcome for word in in_order if (outcome := known.get(word) or meaning(word))}
        self.complete = len(self._meanings) == len(seen)
        self.in_words = seen.isdisjoint(flags)
        if seen and seen <= _TICKS:
            self._meanings[""] = _OPPOSITE[true]
        self.outcomes = dict.fromkeys(self._meanings.values())
        plain = true is Outcome.FAILED and (legend or said is true or words(title) == "event")
        self.assumes = not (self.in_words or plain) or Outcome.RETIRED in self.outcomes
        """Whether another reading is likely enough for a warning."""

    def of(self, cell: Any) -> Outcome | None:
        """None for a cell that cannot be understood, as a blank cannot unless the others are ticks."""
        return self._meanings.get("" if cell is None else words(cell))

    @property
    def tells_apart(self) -> bool:
        """Whether every cell is understood, and the column has both failures and others."""
        return self.complete and Outcome.FAILED in self.outcomes and len(self.outcomes) > 1

    def unknown(self, cell: Any) -> str:
        """The problem of a cell that cannot be understood."""
        word = quoted(cell).strip('"')
        return (
            f"{quoted(cell)} is not a choice here, as it does not say whether the unit failed. Write failed or "
            f"working, or say which it means in the header: ({word} = failed) or ({word} = working)."
        )

    def reading(self) -> str:
        """A sentence on how the column was read, without its full stop."""
        clauses: list[str] = []
        for outcome in self.outcomes:
            cells = some((self._shown(word) for word, each in self._meanings.items() if each is outcome), 6)
            under = "" if clauses else f" under {quoted(self.title)}"
            said = "still working" if outcome is Outcome.CENSORED and not self.in_words else outcome.value
            clauses.append(f"{cells}{under} means {said}")
        return "; ".join(clauses) or f"{quoted(self.title)} is empty"

    def _shown(self, word: str) -> str:
        return word if word.isdigit() else quoted(self._typed[word]) if word else "a blank"
