"""Finds the cells of an xlsx sheet that read as empty but are not: errors, and formulas that were never calculated."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from miip_pipeline.sources.tabular import limits
from miip_pipeline.sources.tabular.files import format_of, opened_zip

_LOST = re.compile(rb'<c r="([A-Z]+\d+)"(?:[^<>]* t="e"|[^<>/]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)')
_ID = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
_OVERLAP = 10_000


def lost_cells(path: Path, sheet: str) -> Iterator[str]:
    """Their addresses, such as G7. Other formats of file have none."""
    if format_of(path) != "xlsx":
        return
    with opened_zip(path, limits.UNPACKED_WORKBOOK_BYTES) as archive:
        parts = {PurePosixPath(name).name: name for name in archive.namelist()}
        if not {"workbook.xml", "workbook.xml.rels"} <= set(parts):
            return
        book, links = (
            ElementTree.fromstring(archive.read(parts[name])) for name in ("workbook.xml", "workbook.xml.rels")
        )
        ids = [each.get(_ID) for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet]
        for target in (link.get("Target", "") for link in links if link.get("Id") in ids):
            with archive.open(parts[PurePosixPath(target).name]) as part:
                text = b""
                while chunk := part.read(4 * limits.MB):
                    text = text[-_OVERLAP:] + chunk
                    if b"<f" in text or b't="e"' in text:
                        yield from (address.decode() for address in _LOST.findall(text))
