"""The zipped XML that XLSX and ODS workbooks are made of, within limits."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from npvopt.files.text import MAX_BYTES
from npvopt.support.errors import InputError

_MOST_ENTRIES = 10_000
_DEEPEST = 50


def unpack(data: bytes, path: Path) -> dict[str, bytes]:
    """The XML files of an archive, by their names in small letters."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        if len(entries) > _MOST_ENTRIES or sum(entry.file_size for entry in entries) > MAX_BYTES:
            raise InputError(
                f"{path}: unpacked, the workbook is above the limit of {MAX_BYTES // 10**6} MB. "
                "Copy the sheets that are needed to a new one."
            )
        files = {}
        for entry in entries:
            if entry.filename.lower().endswith((".xml", ".rels")):
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile
                with archive.open(entry) as file:  # Never more than the size declared, true or not.
                    content = file.read(entry.file_size)
                if b"<!DOCTYPE" in content:
                    raise zipfile.BadZipFile
                files[entry.filename.lower().replace("\\", "/")] = content
    return files


def walk(xml: bytes) -> Iterator[tuple[bool, str, ElementTree.Element]]:
    """Each element as it opens and as it closes: whether it opens, its tag without a namespace, and itself."""
    depth = 0
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        if (depth := depth + (1 if event == "start" else -1)) > _DEEPEST:
            raise RecursionError
        yield event == "start", element.tag.rpartition("}")[2], element
