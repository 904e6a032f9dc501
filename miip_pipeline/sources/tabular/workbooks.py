"""Opens xlsx, xls and ods workbooks. A sheet is loaded as a full rectangle, so its extent is measured first."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO
from xml.parsers import expat

from python_calamine import CalamineWorkbook, PasswordError

from miip_pipeline.errors import MiipError
from miip_pipeline.sources.tabular import limits
from miip_pipeline.sources.tabular.files import File, Format, damaged, opened, opened_zip

_FILLED_CELL = re.compile(rb"""\sr=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]{0,200}>\s{0,200}<(?!/)""")
_CHUNK = 4 * limits.MB


def require_extent(file: File, cells: int) -> None:
    remedy = "Delete any stray cell far from the table, or save the table as CSV."
    limits.require_at_most(file, cells, limits.CELLS, "cells up to its last filled row and column", remedy)


@contextmanager
def opened_workbook(file: File, kind: Format) -> Iterator[CalamineWorkbook]:
    try:
        if kind != "xls":
            with opened_zip(file, limits.UNPACKED_WORKBOOK_BYTES) as archive:
                _measure(file, archive, kind)
        with opened(file) as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        yield workbook
    except PasswordError:
        raise MiipError(f"{file}: protected by a password. Save a copy without one.") from None
    except BaseException as error:
        # The parser's errors share no base class, and a panic in its Rust code is not even an Exception.
        if isinstance(error, expat.ExpatError) or type(error).__module__.startswith(("python_calamine", "pyo3")):
            raise damaged(file, error) from None
        raise


def _measure(file: File, archive: zipfile.ZipFile, kind: Format) -> None:
    if kind == "ods":
        with archive.open("content.xml") as content:
            _OdsExtent(file).measure(content)
        return
    for name in archive.namelist():
        with archive.open(name) as part:
            _measure_xlsx_part(file, part)


def _measure_xlsx_part(file: File, part: IO[bytes]) -> None:
    height = width = 0
    overlap = b""
    while chunk := part.read(_CHUNK):
        if cells := _FILLED_CELL.findall(overlap + chunk):
            letters = max({column for column, _ in cells}, key=lambda column: (len(column), column))
            width = max(width, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))))
            height = max(height, *(int(row) for _, row in cells))
            require_extent(file, height * width)
        overlap = chunk[-512:]


class _OdsExtent:
    """Follows an ods file's rows and cells, each of which may say that it repeats any number of times."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.earlier_sheets = self.row = self.column = self.height = self.width = 0

    def measure(self, content: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        parser.ParseFile(content)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.earlier_sheets += self.height * self.width
            self.row = self.height = self.width = 0
        elif tag == "table:table-row":
            self.row += self._repeats(attributes, "table:number-rows-repeated")
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += self._repeats(attributes, "table:number-columns-repeated")
            if "office:value-type" in attributes or "office:value" in attributes:
                self.height, self.width = self.row, max(self.width, self.column)
                require_extent(self.file, self.earlier_sheets + self.height * self.width)

    @staticmethod
    def _repeats(attributes: dict[str, str], name: str) -> int:
        count = attributes.get(name, "1")
        return int(count[:18]) if count.isdecimal() else 1
