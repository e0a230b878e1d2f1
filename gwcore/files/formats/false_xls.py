"""Files that end in .xls but hold text: the HTML tables of older BPS pages, or delimited text."""

from __future__ import annotations

from html.parser import HTMLParser

from gwcore.files import limits
from gwcore.files.formats import delimited
from gwcore.files.grid import Grid
from gwcore.files.reading import Reading

_LONGEST_SPAN = 200


def read(name: str, content: bytes, reading: Reading) -> Grid:
    """Read such a file as whichever of the two it is."""
    decoded = delimited.read_text(name, content, reading)
    if delimited.is_other_document(decoded.text):
        grid = _parse_html(name, decoded.text)
    else:
        grid = delimited.parse(name, decoded.text, reading.separator)
    grid.notes += decoded.notes
    return grid


def _parse_html(name: str, text: str) -> Grid:
    parser = _TableParser(name)
    parser.feed(text)
    limits.check_extent(name, len(parser.rows), max(map(len, parser.rows), default=0))
    return Grid.from_text(parser.rows)


class _TableParser(HTMLParser):
    """Collects a page's table rows. As in a spreadsheet, a merged cell has its text at the top left."""

    def __init__(self, file_name: str) -> None:
        super().__init__()
        self.file_name = file_name
        self.rows: list[list[str]] = []
        # The (row, column) of each cell that a merged cell from an earlier row covers.
        self.covered: set[tuple[int, int]] = set()
        # The column of the cell that is being read; None between cells.
        self.open_column: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            spans = {key: int(value) for key, value in attrs if value and value.isdecimal()}
            height = min(spans.get("rowspan", 1), _LONGEST_SPAN)
            width = min(spans.get("colspan", 1), _LONGEST_SPAN)
            self._open_cell(height, width)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr"):
            self.open_column = None

    def handle_data(self, data: str) -> None:
        if self.open_column is not None and self.open_column < len(self.rows[-1]):
            self.rows[-1][self.open_column] += data

    def _open_cell(self, height: int, width: int) -> None:
        top = len(self.rows) - 1
        cells = self.rows[top]
        while (top, len(cells)) in self.covered:
            cells.append("")
        left = len(cells)
        self.open_column = left
        for row in range(top + 1, top + height):
            self.covered.update((row, column) for column in range(left, left + width))
        cells += [""] * max(width, 1)
        # Covered cells take memory too, so they count as rows.
        limits.check_extent(self.file_name, max(top, len(self.covered)), len(cells))
