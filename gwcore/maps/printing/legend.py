"""The legend of a printed map. All lengths are in points."""

from __future__ import annotations

import math

import numpy as np

from gwcore.colours import is_dark
from gwcore.maps import marks
from gwcore.maps.paint import ColourBar
from gwcore.maps.picture import Picture
from gwcore.maps.printing.canvas import LINE_HEIGHT, Page, Shape, rectangle
from gwcore.maps.printing.lettering import text_width, wrap
from gwcore.maps.printing.map_panel import painted

# These are multiples of the text's size.
_SWATCH_WIDTH = 2
_INDENT = 2.6
_ENTRY_GAP = 1.5
_BAR_WIDTH = 24
_BAR_HEIGHT = 2.7
_NARROWEST_COLUMN = 11
_NARROWEST_BAR_COLUMN = 15
# Below a map, up to this many short entries run on like words; more stand in columns.
_MOST_RUNNING = 12


class Legend:
    """A legend laid out for a width, to stand `beside` the map or below it."""

    def __init__(self, picture: Picture, width: float, size: float, beside: bool) -> None:
        self.picture = picture
        self.size = size
        entry_widths = [text_width(e.label, size) + (_INDENT + _ENTRY_GAP) * size for e in picture.legend]
        if beside:
            narrowest = _NARROWEST_BAR_COLUMN if picture.bar else _NARROWEST_COLUMN
            self.width = min(max([*entry_widths, narrowest * size]), width)
            column_width = self.width
        else:
            self.width = width
            column_width = min(max([*entry_widths, size]), width / 2)
        self.title = wrap(picture.legend_title, self.width, size, bold=True)
        self.lines = [wrap(e.label, column_width - (_INDENT + 1) * size, size) for e in picture.legend]
        self.title_height = (LINE_HEIGHT * len(self.title) + 0.4) * size
        self.bar_width = min(self.width, _BAR_WIDTH * size) if picture.bar else 0.0
        self.height = self.title_height + (_BAR_HEIGHT * size if picture.bar else 0)
        # For each entry, its distance from the legend's left and from its top.
        self.offsets: list[tuple[float, float]] = []
        is_short = len(self.lines) <= _MOST_RUNNING and all(len(lines) == 1 for lines in self.lines)
        if is_short and not beside:
            self._run_on(entry_widths)
        else:
            self._stack(column_width)

    def _add_entry(self, x: float, y: float) -> float:
        """Put the next entry here, and return how far down it ends."""
        line_count = len(self.lines[len(self.offsets)])
        self.offsets.append((x, y))
        end = y + (LINE_HEIGHT * line_count + 0.45) * self.size
        self.height = max(self.height, end)
        return end

    def _run_on(self, entry_widths: list[float]) -> None:
        x = self.bar_width + _ENTRY_GAP * self.size if self.picture.bar else 0.0
        y = self.title_height
        for entry_width in entry_widths:
            if x and x + entry_width - _ENTRY_GAP * self.size > self.width:
                x = 0
                y = self.height
            self._add_entry(x, y)
            x += entry_width

    def _stack(self, column_width: float) -> None:
        per_column = math.ceil(len(self.lines) / max(1, int(self.width // column_width)))
        top = self.height
        y = top
        for position in range(len(self.lines)):
            column, row = divmod(position, per_column)
            if row == 0:
                y = top
            y = self._add_entry(column * column_width, y)

    def _draw_bar(self, page: Page, bar: ColourBar, left: float, top: float) -> None:
        size = self.size
        # The labels at the two ends need room on both sides.
        left += 1.2 * size
        width = self.bar_width - 2.4 * size
        bottom = top - size
        step_width = width / len(bar.colours)
        for position, colour in enumerate(bar.colours):
            box = rectangle(left + position * step_width, bottom, step_width, size)
            page.add(Shape(box, colour, edge=colour, line=0.3))
        page.add(Shape(rectangle(left, bottom, width, size), edge=marks.OUTLINE))
        for share, label in bar.ticks:
            x = left + share * width
            page.add(Shape(rectangle(x - 0.25, bottom - 0.25 * size, 0.5, 0.25 * size), marks.OUTLINE))
            page.write(x, bottom - 1.15 * size, label, 0.9 * size, centred=True)

    def draw(self, page: Page, left: float, top: float) -> None:
        """Draw it with its upper left corner here."""
        size = self.size
        page.write_lines(left, top, self.title, size, bold=True)
        if self.picture.bar:
            self._draw_bar(page, self.picture.bar, left, top - self.title_height)
        swatch = np.array([_SWATCH_WIDTH, LINE_HEIGHT]) * size
        for entry, lines, (x, y) in zip(self.picture.legend, self.lines, self.offsets, strict=True):
            corner = np.array([left + x, top - y - swatch[1]])
            shape = painted(rectangle(*corner, *swatch), entry.colour, entry.mark)
            page.add(shape._replace(edge=marks.OUTLINE))
            page.label(corner + swatch / 2, entry.tag, 0.85 * size, is_dark(entry.colour))
            page.write_lines(corner[0] + _INDENT * size, top - y, lines, size)
