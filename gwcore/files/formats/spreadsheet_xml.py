"""Walking through the XML inside xlsx and ods files, without holding it in memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import IO, NamedTuple
from xml.parsers import expat

Attributes = dict[str, str]
# The member of an ods file that holds all its sheets.
ODS_CONTENT = "content.xml"
ODS_SHEET = "table:table"


class OdsCell(NamedTuple):
    """A cell of an ods file, which may stand for a whole rectangle of equal cells."""

    sheet: str
    # Both from 0.
    rows: range
    columns: range
    attributes: Attributes
    # The most bytes that its text can come to.
    size: int = 0


def xml_parser() -> expat.XMLParserType:
    """A parser that refuses a document type, and so knows no entities of the file's own."""
    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = _refuse_document_type
    return parser


def without_prefix(tag: str) -> str:
    """A tag without its namespace's prefix."""
    return tag.rpartition(":")[2]


def walk_xml(stream: IO[bytes], visit: Callable[[str, Attributes], None]) -> None:
    """Call `visit` with the tag and the attributes of every element."""
    parser = xml_parser()
    parser.StartElementHandler = visit
    parser.ParseFile(stream)


def _refuse_document_type(*_: object) -> None:
    # It could define entities that expand without limit, or that name other files.
    raise ValueError("None of our formats has a document type")


def walk_ods_cells(stream: IO[bytes], visit: Callable[[OdsCell], None]) -> None:
    """Call `visit` with every cell of an ods file's content."""
    parser = xml_parser()
    sheet = ""
    rows = range(0)
    columns = range(0)
    cell_attributes: Attributes = {}
    # Where the open cell began, less the spaces that it has given only the number of.
    first_byte = 0

    def visit_element(tag: str, attributes: Attributes) -> None:
        nonlocal sheet, rows, columns, cell_attributes, first_byte
        if tag == ODS_SHEET:
            sheet = attributes.get("table:name", "")
            rows = range(0)
        elif tag == "table:table-row":
            rows = range(rows.stop, rows.stop + int(attributes.get("table:number-rows-repeated", 1)))
            columns = range(0)
        elif tag.endswith("table-cell"):
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            columns = range(columns.stop, columns.stop + repeats)
            cell_attributes = attributes
            first_byte = parser.CurrentByteIndex
        elif tag == "text:s":
            first_byte -= abs(int(attributes.get("text:c", 1)))

    def end_element(tag: str) -> None:
        if tag.endswith("table-cell"):
            visit(OdsCell(sheet, rows, columns, cell_attributes, parser.CurrentByteIndex - first_byte))

    parser.StartElementHandler = visit_element
    parser.EndElementHandler = end_element
    parser.ParseFile(stream)


def column_number(letters: bytes) -> int:
    """The number of a column from its capital letters: A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def column_letters(number: int) -> str:
    """The reverse of `column_number`."""
    letters = ""
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters
