"""Bytes as text, in whichever encoding a spreadsheet or an editor saved them."""

import codecs
import re
from collections.abc import Collection

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WINDOWS = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)]
_ALPHABETS = {
    "cp1252": "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúü ãõáàâçéêíóôú àèéìòù åæøäöé",
    "cp1250": "ąćęłńóśźż áäčďéěíĺľňóôŕřšťúůýž áéíóöőúüű ăâîşţ čćđšž",
    "cp1254": "çğıöşüâîû",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
_SAMPLE = 200_000
# The code pages differ most where one has a sign and another a letter. The wrong one puts either out of its place.
_ODDITY = re.compile(
    r"""
      [ˇ˘˙˛˝¨¸¯]                                             # An accent with no letter.
    | (?<=[A-Za-z])[¹³¼½¾£¥¿¡±¶º](?=[a-zà-ÿ])                # A sign inside a word,
    | (?<![^\W_])(?<![\d/])[¹³¼½¾£¥](?=[a-zà-ÿ]{2})          # at its start,
    | (?<=[A-Za-zà-ÿ]{3})[¹³¼½¾¥¿]                           # or at its end.
    | (?<![^\W\d_])[ŁłĽľĄąŻżŞşŚśŹź](?![^\W\d_])              # A letter by itself,
    | (?<=\d)[ŁłĽľĄą] | (?<=\b[kKmM])Ł\b | (?<=\bm)ł\b       # or in the place of a sign, as in kŁ.
    """,
    re.VERBOSE,
)


def decode(data: bytes, encoding: str | None = None, expected: Collection[str] = ()) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed. Words that are `expected` in the text guide the guess."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _bare_utf16(data)
    guess = None
    try:
        text = data.decode(marked or "utf-8")
    except LookupError:
        raise ValueError('the encoding is unknown. Name one such as "utf-8" or "cp1252".') from None
    except UnicodeError as error:
        if marked or _mostly_utf8(data) or not (guess := _code_page(data, expected)):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            name = marked or "UTF-8"
            raise UnicodeError(f"line {line} holds a character that is not in the {name} encoding.") from None
        text = data.decode(guess)
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 20:
        raise ValueError("this is not a text file. Give a TOML, CSV or XLSX file.")
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n"), guess


def _bare_utf16(data: bytes) -> str | None:
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(len(data[:2000]) / 5, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with stray bytes, which any code page would garble."""
    text = data[:_SAMPLE].decode("utf-8", "replace")
    stray = text.count("\ufffd")
    # Pairs of bytes in an Asian code page are often valid UTF-8 by chance, but seldom a Latin letter or a sign.
    return len(re.findall("[\xa0-\u017f\u2010-\u20cf]", text)) >= max(stray, 1)


def _reads(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeError:
        return False
    return True


def _spells_one_language(text: str, alphabets: str) -> bool:
    letters = {char for char in set(text.lower()) - set("µºª") if char.isalpha() and not char.isascii()}
    letters -= {"ø"} if re.search(r"[Øø] ?\d|\d ?[Øø]", text) else set()  # A diameter, in any language.
    return any(letters <= set(alphabet) for alphabet in alphabets.split())


def _code_page(data: bytes, expected: Collection[str]) -> str | None:
    sample = b"\n".join(line for line in data[:_SAMPLE].splitlines() if not line.isascii())
    words = [word.casefold() for word in expected if not word.isascii()][:200]
    found = {}
    for page in [*_WINDOWS, "cp850", "mac_roman"]:
        text = sample.decode(page, "replace").casefold()
        found[page] = sum(word in text for word in words)
    best = [page for page, count in found.items() if count == max(found.values()) and _reads(data, page)]
    if any(found.values()) and best:
        return best[0]
    # Statistics misjudge the few accents of a Latin script. There they stand alone, and spell one language.
    if not re.search(rb"[\xc0-\xff]{4}|[\x81-\x9f\xa1-\xff]{5}", sample):
        texts = {page: sample.decode(page, "replace") for page in _ALPHABETS if page in best}
        oddities = {page: len(set(_ODDITY.findall(text))) for page, text in texts.items()}
        fitting = [page for page, text in texts.items() if _spells_one_language(text, _ALPHABETS[page])]
        if sound := [page for page in fitting if not oddities[page]]:
            return sound[0]
        if "cp1252" in texts and not re.search(rb"[\x82\x83\x86-\x89]", sample):
            return min([*fitting, "cp1252"], key=lambda page: (oddities[page], page != "cp1252"))
    from charset_normalizer import from_bytes

    pages = [page for page in best if page in _WINDOWS and page not in _ALPHABETS]
    match = from_bytes(sample, cp_isolation=[page.replace("cp936", "gb18030") for page in pages]).best()
    return match.encoding if pages and match and _reads(data, match.encoding) else None
