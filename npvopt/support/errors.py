"""The one error that bad input raises, and the wording that its messages share."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

Location = tuple[str | int, ...]

_MOST_ALIKE = 10
_MOST_SHOWN = 200


class Problem(NamedTuple):
    """What is wrong and how to mend it. `location` is the path of keys; `place` says it as the user would."""

    text: str
    location: Location = ()
    place: str = ""

    def __str__(self) -> str:
        place = self.place or describe(self.location)
        return f"{place}: {self.text}" if place else self.text


class InputError(ValueError):
    """Input that cannot be used. Its text lists the problems, each with its place and its mend."""

    def __init__(self, *problems: str | Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(each) if isinstance(each, str) else each for each in problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        # One slip repeated down a column must not hide the others.
        seen: Counter[object] = Counter()
        lines: list[str] = []
        for problem in self.problems:
            kind = (problem.text, problem.location[-1:])
            seen[kind] += 1
            if seen[kind] <= _MOST_ALIKE and len(lines) < _MOST_SHOWN:
                lines.append(f"- {problem}")
        if len(lines) < len(self.problems):
            lines.append(f"- and {len(self.problems) - len(lines):,} more")
        return "\n".join([f"{len(self.problems):,} problems:", *lines])


def inside(location: Location, error: ValueError) -> list[Problem]:
    """The problems of `error`, raised by the value at `location`."""
    problems = error.problems if isinstance(error, InputError) else [Problem(str(error))]
    return [Problem(problem.text, location + problem.location) for problem in problems]


def placed(problems: Iterable[Problem], place: Callable[[Location], str]) -> list[Problem]:
    return [problem._replace(place=place(problem.location)) for problem in problems]


def describe(location: Location, data: Any = None) -> str:
    """`("parts", 1, "stock")` as `parts, entry 2 ("pump"), stock`, with the names that `data` holds."""
    text = ""
    for previous, step in zip((None, *location), location, strict=False):
        data = _child(data, step)
        if isinstance(step, int):
            names = [_child(data, key) for key in ("name", "component", "part")]
            name = next((name for name in names if isinstance(name, str)), None)
            text += f", entry {step + 1}" + (f" ({quoted(name)})" if name else "")
        else:
            joint = "" if previous is None else ", " if isinstance(previous, int) else "."
            text += joint + (step if step.isidentifier() and len(step) < 60 else quoted(step))
    return text


def _child(data: Any, step: str | int) -> Any:
    if isinstance(step, int):
        return data[step] if isinstance(data, list | tuple) and step < len(data) else None
    return data.get(step) if isinstance(data, Mapping) else getattr(data, "__dict__", {}).get(step)


def quoted(value: Any) -> str:
    """A user's value, short and printable, to cite in a message."""
    if value is None:
        return "an empty value"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping | list | tuple):
        return "a table" if isinstance(value, Mapping) else "a list"
    if isinstance(value, int) and abs(value) > 10**60:
        return "a huge number"
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    text = "".join(char if char.isprintable() else " " if char.isspace() else "?" for char in text[:61])
    text = text if len(text) <= 60 else text[:57] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def suggestion(word: str, known: Sequence[str], earlier_problems: int = 0) -> str:
    """The nearest of `known`, or else the choices, as a sentence."""
    # Matching is slow, so a long register with a wrong name on every row gets only its first few matched.
    if earlier_problems * len(known) <= 50_000:
        spellings = {name.casefold(): name for name in known}
        if nearest := get_close_matches(word.strip().casefold()[:200], spellings, n=1):
            return f"Did you mean {quoted(spellings[nearest[0]])}?"
    if not known:
        return "There are none to choose from."
    return f"Use one of {', '.join(map(quoted, known[:16]))}{', ...' if len(known) > 16 else '.'}"
