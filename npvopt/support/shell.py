"""Commands written so that they can be pasted into this system's shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[object]) -> str:
    """The words of a command as one line: for cmd and PowerShell on Windows, and for a POSIX shell elsewhere."""
    quote = _quoted_for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _quoted_for_windows(word: str) -> str:
    # subprocess.list2cmdline quotes for the program alone, and leaves "R&D" to the shell.
    if re.fullmatch(r"[\w\-./\\:=+]+", word):
        return word
    # Backslashes before a quote would escape it.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
