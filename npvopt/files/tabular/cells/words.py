"""Words as people type them, in any case and with or without accents."""

import unicodedata

FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "x", "vrai", "oui", "wahr", "ja"], True)
FLAGS |= dict.fromkeys(["0", "false", "no", "n", "faux", "non", "falsch", "nein"], False)
"""What says yes or no. F is not here, since in failure records it may stand for "failed"."""


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()


def unaccented(text: str) -> str:
    """A text in small letters and without accents."""
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)).casefold()


def squeezed(text: str) -> str:
    """A header's letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unaccented(text))) or text.strip()
