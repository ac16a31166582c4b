"""The zipped XML that XLSX and ODS workbooks are made of, within limits."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from npvopt.files.text import MAX_BYTES
from npvopt.support.errors import InputError

_MOST_ENTRIES = 10_000
_DEEPEST = 50
# Pictures, macros, themes and the like are never parsed, so neither their size nor their content matters.
_NEEDED = re.compile(
    r"(?:content|styles)\.xml|_rels/\.rels|xl/(?!theme/|drawings/|charts/|pivot|externallinks/).*\.(?:xml|rels)"
)
_DOCTYPE = re.compile(rb"(?:[^<]++|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.DOTALL)


def unpack(data: bytes, path: Path) -> dict[str, bytes]:
    """The XML files that may hold a workbook's cells and formats, by their names in small letters."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        named = {entry.filename.lower().replace("\\", "/"): entry for entry in archive.infolist()}
        entries = {name: entry for name, entry in named.items() if _NEEDED.fullmatch(name)}
        if len(entries) > _MOST_ENTRIES or sum(entry.file_size for entry in entries.values()) > MAX_BYTES:
            raise InputError(
                f"{path}: unpacked, the workbook is above the limit of {MAX_BYTES // 10**6} MB. "
                "Copy the sheets that are needed to a new one, or save a long register as CSV."
            )
        files = {}
        for name, entry in entries.items():
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with archive.open(entry) as file:  # Never more than the size declared, true or not.
                files[name] = file.read(entry.file_size)
    return files


def checked(xml: bytes) -> bytes:
    """XML that is about to be parsed. A document type could declare entities that swell without bound."""
    if _DOCTYPE.match(xml.replace(b"\0", b"") if b"\0" in xml[:4] else xml):
        raise zipfile.BadZipFile
    return xml


def parsed(xml: bytes) -> ElementTree.Element:
    return ElementTree.XML(checked(xml))


def walk(xml: bytes) -> Iterator[tuple[bool, str, ElementTree.Element]]:
    """Each element as it opens and as it closes: whether it opens, its tag without a namespace, and itself."""
    depth = 0
    for event, element in ElementTree.iterparse(io.BytesIO(checked(xml)), ("start", "end")):
        if (depth := depth + (1 if event == "start" else -1)) > _DEEPEST:
            raise RecursionError
        yield event == "start", element.tag.rpartition("}")[2], element
