"""A picture as a printed page: title, map panels, legend and sources."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gwcore.colours import SOFT_INK, is_dark
from gwcore.maps.borders import is_approximate
from gwcore.maps.picture import Picture
from gwcore.maps.printing import map_panel
from gwcore.maps.printing.canvas import LOCK, Page, rectangle
from gwcore.maps.printing.lettering import text_width, wrap
from gwcore.maps.printing.map_panel import Panel
from gwcore.maps.textures import OUTLINE
from gwcore.memory import remembered
from gwcore.messages import translate

PICTURE_TYPES = ("png", "svg", "pdf")
DPI = 300


@dataclass(frozen=True)
class Sheet:
    """Sizes are in points. Slides and reports write their own editable titles, and so ask for a bare map."""

    width: float
    height: float
    text: float
    bare: bool = False
    # For a small map: only the places that the picture names are labelled.
    brief: bool = False


def full_page(picture: Picture) -> Sheet:
    """A4, turned the way that suits the region."""
    upright = map_panel.aspect(picture) < 0.8 and len(picture.panels) == 1
    return Sheet(595, 842, 9.5) if upright else Sheet(842, 595, 9.5)


def render(picture: Picture, kind: str = "png", sheet: Sheet | None = None, dpi: int = DPI) -> bytes:
    """The picture as a file of one of the `PICTURE_TYPES`; on A4 unless a `sheet` is given."""
    with LOCK:
        return _file(picture, kind, sheet or full_page(picture), dpi)


@remembered
def _file(picture: Picture, kind: str, sheet: Sheet, dpi: int) -> bytes:
    page = lay_out(picture, sheet)
    return page.png(dpi) if kind == "png" else page.vector(kind)


class _Legend:
    def __init__(self, picture: Picture, width: float, size: float, beside: bool) -> None:
        self.picture, self.size, self.indent = picture, size, 2.6 * size
        widths = [text_width(entry.label, size) + self.indent + 1.5 * size for entry in picture.legend]
        column = min(max([*widths, 11 * size * beside, size]), width if beside else width / 2)
        self.width = column if beside else width
        self.title = wrap(picture.legend_title, self.width, size, bold=True)
        self.lines = [wrap(entry.label, column - self.indent - size, size) for entry in picture.legend]
        self.spots: list[tuple[float, float]] = []
        self.height = top = (1.25 * len(self.title) + 0.4) * size
        # Below the map, a few entries run on like words; many stand in columns.
        flowing = not beside and len(widths) <= 12 and all(len(lines) == 1 for lines in self.lines)
        per_column = math.ceil(len(self.lines) / (1 if beside else int(width // column)))
        x, y = 0.0, top
        for i, lines in enumerate(self.lines):
            if not flowing:
                x, y = i // per_column * column, y if i % per_column else top
            elif x and x + widths[i] - 1.5 * size > width:
                x, y = 0, self.height
            self.spots.append((x, y))
            self.height = max(self.height, below := y + (1.25 * len(lines) + 0.45) * size)
            x, y = (x + widths[i], y) if flowing else (x, below)

    def draw(self, page: Page, left: float, top: float) -> None:
        size = self.size
        page.write_lines(left, top, self.title, size, bold=True)
        for entry, lines, (x, y) in zip(self.picture.legend, self.lines, self.spots, strict=True):
            corner = np.array([left + x, top - y - 1.25 * size])
            box = rectangle(corner[0], corner[1], 2 * size, 1.25 * size)
            page.add(map_panel.painted(box, entry.colour, entry.striped, entry.dotted)._replace(edge=OUTLINE))
            dark = is_dark(entry.colour) and not entry.striped
            page.label(corner + size * np.array([1, 0.625]), entry.tag, 0.85 * size, dark)
            page.write_lines(corner[0] + self.indent, top - y, lines, size)


def _grid(count: int, width: float, height: float, aspect: float, caption: float) -> tuple[float, int]:
    """The height of the region in each panel, and the number of columns that makes it greatest."""
    options = range(1, count + 1)
    return max((min(width / c / aspect, height / math.ceil(count / c) - caption), c) for c in options)


def _words(page: Page, picture: Picture, sheet: Sheet, margin: float) -> tuple[float, float]:
    """Writes what stands above and below the map, and returns the top and bottom of the room left."""
    size, width, top, bottom = sheet.text, sheet.width - 2 * margin, sheet.height - margin, margin
    footer = [translate("draw.approximate", picture.lang)] * is_approximate(picture.dataset)
    if not sheet.bare:
        title = wrap(picture.title, width, 1.8 * size, bold=True)
        top = page.write_lines(margin, top, title, 1.8 * size, bold=True)
        under = wrap(picture.dataset.heading(picture.lang), width, size)
        top = page.write_lines(margin, top - 2, under, size, colour=SOFT_INK)
        top = page.write_lines(margin, top - 6, wrap(picture.headline, width, 1.2 * size), 1.2 * size) - size
        footer += picture.footer
    lines = [line for text in footer for line in wrap(text, width, 0.75 * size)]
    bottom += len(lines) * 0.75 * 1.25 * size
    page.write_lines(margin, bottom, lines, 0.75 * size, colour=SOFT_INK)
    return top, bottom + 0.8 * size * (not sheet.bare)


@remembered
def lay_out(picture: Picture, sheet: Sheet) -> Page:
    page, size, margin = Page(sheet.width, sheet.height), sheet.text, 3.0 if sheet.bare else 28.0
    top, bottom = _words(page, picture, sheet, margin)
    count, aspect = len(picture.panels), map_panel.aspect(picture)
    width, height, caption = sheet.width - 2 * margin, top - bottom, 1.6 * size * (count > 1)
    # The legend goes beside or below, and shrinks if it must: whichever leaves the region largest.
    layouts = []
    for shrink in (1, 0.85, 0.7, 0.55):
        beside = _Legend(picture, 0.32 * width, size * shrink, beside=True)
        below = _Legend(picture, width, size * shrink, beside=False)
        if beside.height <= height:
            layouts.append((beside, width - beside.width - size, height))
        if below.height <= 0.35 * height or shrink == 0.55:
            layouts.append((below, width, max(height - below.height - 0.5 * size, 0.3 * height)))
        if layouts:
            break
    legend, map_width, map_height = max(
        layouts, key=lambda way: _grid(count, way[1], way[2], aspect, caption)
    )
    if map_width < width:
        legend.draw(page, margin + map_width + size, top - (height - legend.height) / 2)
    else:
        legend.draw(page, margin, bottom + legend.height)
    columns = _grid(count, map_width, map_height, aspect, caption)[1]
    cell_width, cell_height = map_width / columns, map_height / math.ceil(count / columns)
    if count > 1:
        # Each period's name stays close to its panel.
        cell_height = min(cell_height, 1.2 * cell_width / aspect + caption)
        top -= (map_height - cell_height * math.ceil(count / columns)) / 2
    panel = Panel(page, picture, cell_width, cell_height - caption)
    for i, (period, marks) in enumerate(picture.panels.items()):
        left, cell_top = margin + i % columns * cell_width, top - i // columns * cell_height
        panel.corner, panel.taken = np.array([left, cell_top - cell_height]), []
        panel.fill(marks, dot=0.7 * size if count == 1 else 0.45 * size)
        if count == 1 and not sheet.brief:
            panel.overview(marks, 0.75 * size)
        if count > 1:
            page.write(left + cell_width / 2, cell_top - 1.1 * size, period, size, bold=True, centred=True)
        if i == count - 1 and not sheet.brief:
            panel.furniture(size * (0.75 if count == 1 else 0.55))
        panel.labels(marks, size * (0.72 if count <= 2 else 0.55), count <= 2, sheet.brief)
    return page
