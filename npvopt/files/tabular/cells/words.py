"""Words as people type them, in any case and with or without accents, and the doubts that they leave."""

import unicodedata
from collections.abc import Callable

FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "x", "vrai", "oui", "wahr", "ja"], True)
FLAGS |= dict.fromkeys(["0", "false", "no", "n", "faux", "non", "falsch", "nein"], False)
"""What says yes or no. F is not here, since in failure records it may stand for "failed"."""


class Doubt(ValueError):
    """Cells that can be read in several ways. One of the `choices` for a `Reading`'s key `pin` would settle it.

    Where nothing can be pinned, as among a study's own keys, the mend is the `edit`. `key` is that of the column.
    """

    def __init__(self, text: str, pin: str, choices: tuple[str, ...], edit: str = "", key: str | None = None) -> None:
        super().__init__(f"{text} {edit or 'Put its unit beside it.'}")
        self.text = text
        self.pin = pin
        self.choices = choices
        self.key = key

    def settled_by(self, spell: Callable[..., str], key: str) -> str:
        """The doubt about the column of `key`, with its pin as `Source.pin` words it."""
        first, *others = self.choices
        path = (self.pin, key) if self.pin == "units" else (self.pin,)
        otherwise = "".join(f' (or "{other}")' for other in others)
        return f"{self.text} Say what is meant with {spell(*path, value=first)}{otherwise}."


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()


def unaccented(text: str) -> str:
    """A text in small letters and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)).casefold()


def squeezed(text: str) -> str:
    """A header's letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unaccented(text))) or text.strip()
