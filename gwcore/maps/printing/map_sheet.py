"""A picture as a printed page: title, map panels, legend and sources. Lengths are in points."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gwcore.colours import SOFT_INK
from gwcore.maps.borders import is_approximate
from gwcore.maps.extent import aspect
from gwcore.maps.picture import Picture
from gwcore.maps.printing.canvas import LINE_HEIGHT, LOCK, Page
from gwcore.maps.printing.legend import Legend
from gwcore.maps.printing.lettering import wrap
from gwcore.maps.printing.map_furniture import add_inset, add_scale_and_north
from gwcore.maps.printing.map_labels import add_labels
from gwcore.maps.printing.map_panel import Panel
from gwcore.maps.printing.sheet import Sheet
from gwcore.memory import remembered
from gwcore.messages import translate

PICTURE_TYPES = ("png", "svg", "pdf")
DPI = 300
_A4_SHORT = 595
_A4_LONG = 842
# The sizes at which a legend is tried, as shares of the sheet's text.
_LEGEND_SCALES = (1, 0.85, 0.7, 0.55)


class _Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


class _Grid(NamedTuple):
    """A way to set the panels out. Compared as a tuple, the larger region wins."""

    region_height: float
    columns: int


class _Layout(NamedTuple):
    legend: Legend
    is_beside: bool
    # What the legend leaves for the panels.
    map_box: _Box


def full_page(picture: Picture) -> Sheet:
    """A4, turned the way that suits the region."""
    if aspect(picture.dataset) < 0.8 and len(picture.panels) == 1:
        return Sheet(_A4_SHORT, _A4_LONG, 9.5)
    return Sheet(_A4_LONG, _A4_SHORT, 9.5)


def render(picture: Picture, kind: str = "png", sheet: Sheet | None = None, dpi: int = DPI) -> bytes:
    """The picture as a file of one of the `PICTURE_TYPES`; on A4 unless a `sheet` is given."""
    with LOCK:
        return _file(picture, kind, sheet or full_page(picture), dpi)


@remembered
def _file(picture: Picture, kind: str, sheet: Sheet, dpi: int) -> bytes:
    page = lay_out(picture, sheet)
    return page.png(dpi) if kind == "png" else page.vector(kind)


@remembered
def lay_out(picture: Picture, sheet: Sheet) -> Page:
    """All that is on the page, ready to be drawn."""
    if sheet.thumbnail:
        picture = replace(picture, legend=[], named=())
    page = Page(sheet.width, sheet.height)
    room = _write_words(page, picture, sheet)
    layouts = _legend_layouts(picture, sheet, room)
    legend, is_beside, map_box = max(layouts, key=lambda layout: _best_grid(picture, sheet, layout.map_box))
    if is_beside:
        legend.draw(
            page, room.left + map_box.width + sheet.text, room.top - (room.height - legend.height) / 2
        )
    else:
        legend.draw(page, room.left, room.top - room.height + legend.height)
    _draw_panels(page, picture, sheet, map_box)
    return page


def _write_words(page: Page, picture: Picture, sheet: Sheet) -> _Box:
    """Write what stands above and below the map, and return the room that is left."""
    size = sheet.text
    margin = 3.0 if sheet.bare else 28.0
    width = sheet.width - 2 * margin
    top = sheet.height - margin
    footer = []
    if is_approximate(picture.dataset):
        footer.append(translate("draw.approximate", picture.lang))
    if not sheet.bare:
        title = wrap(picture.title, width, 1.8 * size, bold=True)
        top = page.write_lines(margin, top, title, 1.8 * size, bold=True)
        region = wrap(picture.dataset.heading(picture.lang), width, size)
        top = page.write_lines(margin, top - 2, region, size, colour=SOFT_INK)
        headline = wrap(picture.headline, width, 1.2 * size)
        top = page.write_lines(margin, top - 6, headline, 1.2 * size) - size
        footer += picture.footer
    small = 0.75 * size
    lines = [line for text in footer for line in wrap(text, width, small)]
    bottom = margin + len(lines) * LINE_HEIGHT * small
    page.write_lines(margin, bottom, lines, small, colour=SOFT_INK)
    if not sheet.bare:
        bottom += 0.8 * size
    return _Box(margin, top, width, top - bottom)


def _legend_layouts(picture: Picture, sheet: Sheet, room: _Box) -> list[_Layout]:
    """The legend beside the map and below it, where it fits, at the largest size at which either does."""
    layouts = []
    for scale in _LEGEND_SCALES:
        beside = Legend(picture, 0.32 * room.width, sheet.text * scale, beside=True)
        below = Legend(picture, room.width, sheet.text * scale, beside=False)
        if beside.height <= room.height and not sheet.thumbnail:
            layouts.append(_Layout(beside, True, room._replace(width=room.width - beside.width - sheet.text)))
        if below.height <= 0.35 * room.height or scale == _LEGEND_SCALES[-1] or sheet.thumbnail:
            height = max(room.height - below.height - 0.5 * sheet.text, 0.3 * room.height)
            layouts.append(_Layout(below, False, room._replace(height=height)))
        if layouts:
            break
    return layouts


def _caption_height(picture: Picture, sheet: Sheet) -> float:
    return 1.6 * sheet.text if len(picture.panels) > 1 else 0.0


def _best_grid(picture: Picture, sheet: Sheet, box: _Box) -> _Grid:
    count = len(picture.panels)
    grids = []
    for columns in range(1, count + 1):
        by_width = box.width / columns / aspect(picture.dataset)
        by_height = box.height / math.ceil(count / columns) - _caption_height(picture, sheet)
        grids.append(_Grid(min(by_width, by_height), columns))
    return max(grids)


def _draw_panels(page: Page, picture: Picture, sheet: Sheet, box: _Box) -> None:
    count = len(picture.panels)
    caption_height = _caption_height(picture, sheet)
    columns = _best_grid(picture, sheet, box).columns
    rows = math.ceil(count / columns)
    cell_width = box.width / columns
    cell_height = box.height / rows
    if count > 1:
        # Each period's name stays close to its panel.
        cell_height = min(cell_height, 1.2 * cell_width / aspect(picture.dataset) + caption_height)
    top = box.top - (box.height - cell_height * rows) / 2
    panel = Panel(page, picture, cell_width, cell_height - caption_height)
    for position, period in enumerate(picture.panels):
        row, column = divmod(position, columns)
        panel.corner = np.array([box.left + column * cell_width, top - (row + 1) * cell_height])
        panel.taken = []
        _draw_panel(panel, period, sheet, is_last=position == count - 1)


def _draw_panel(panel: Panel, period: str, sheet: Sheet, is_last: bool) -> None:
    size = sheet.text
    looks = panel.picture.panels[period]
    count = len(panel.picture.panels)
    if count == 1:
        panel.fill(looks, dot=0.7 * size)
        if not sheet.brief:
            add_inset(panel, looks, 0.75 * size)
            add_scale_and_north(panel, 0.75 * size)
    else:
        panel.fill(looks, dot=0.45 * size)
        x, y = panel.corner + panel.size * [0.5, 1]
        panel.page.write(x, y + 0.5 * size, period, size, bold=True, centred=True)
        if is_last and not sheet.brief:
            add_scale_and_north(panel, 0.55 * size)
    if not sheet.thumbnail:
        with_names = count <= 2
        add_labels(panel, looks, size * (0.72 if with_names else 0.55), with_names, sheet.brief)
