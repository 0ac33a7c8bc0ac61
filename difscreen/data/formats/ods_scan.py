"""The size of an OpenDocument workbook, whose few bytes may repeat a cell a billion times."""

import zipfile
from xml.parsers import expat

from difscreen.data.limits import check_sheet_size

_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0 "
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")


class _Extent:
    """calamine fills the rectangle around the cells with content, for all sheets at once."""

    def __init__(self) -> None:
        self.earlier = self.height = self.width = self.row = self.column = 0

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == _TABLE + "table":
            self.earlier += self.height * self.width
            self.height = self.width = self.row = 0
        elif tag == _TABLE + "table-row":
            self.row += int(attributes.get(_TABLE + "number-rows-repeated", 1))
            self.column = 0
        elif tag in _CELLS:
            self.column += int(attributes.get(_TABLE + "number-columns-repeated", 1))
            grows = self.row > self.height or self.column > self.width
            if grows and any("value" in name or "formula" in name for name in attributes):
                self.height, self.width = self.row, max(self.width, self.column)
                check_sheet_size(self.height, self.width)
                check_sheet_size(self.earlier + self.height * self.width, 1)


def check_ods_size(archive: zipfile.ZipFile) -> None:
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = _Extent().enter
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
