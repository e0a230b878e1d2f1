"""A picture as a printed page: title, map panels, legend and sources."""

from __future__ import annotations

import io
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from gwcore.colours import INK, SOFT_INK, is_dark
from gwcore.maps import print_panel
from gwcore.maps.picture import Picture
from gwcore.maps.print_panel import Panel, text_width

PICTURE_TYPES = ("png", "svg", "pdf")
DPI = 300
# matplotlib's settings and font cache are shared by all threads.
_lock = threading.RLock()
_STYLE = {
    "text.parse_math": False,
    "text.hinting": "none",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "hatch.linewidth": 0.7,
}


@dataclass(frozen=True)
class Sheet:
    """Sizes are in points. Slides and reports write their own editable titles, and so ask for a bare map."""

    width: float
    height: float
    text: float
    bare: bool = False


def full_page(picture: Picture) -> Sheet:
    """A4, turned the way that suits the region."""
    upright = print_panel.aspect(picture) < 0.8 and len(picture.panels) == 1
    return Sheet(595, 842, 9.5) if upright else Sheet(842, 595, 9.5)


@contextmanager
def _styled() -> Iterator[None]:
    with _lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # A letter that the font lacks is drawn as a box; that is no reason to fill the log.
        warnings.filterwarnings("ignore", "Glyph")
        yield


def render(picture: Picture, kind: str = "png", sheet: Sheet | None = None, dpi: int = DPI) -> bytes:
    buffer = io.BytesIO()
    with _styled():
        figure(picture, sheet or full_page(picture)).savefig(buffer, format=kind, dpi=dpi, facecolor="white")
    return buffer.getvalue()


def wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}", size, bold) <= width:
            lines[-1] += " " + word
        else:
            lines.append(word)
    return lines or [""]


class _Legend:
    def __init__(self, picture: Picture, width: float, size: float, beside: bool) -> None:
        self.picture, self.size, self.indent = picture, size, 2.6 * size
        widest = max(text_width(entry.label, size) for entry in picture.legend) + self.indent + 1.5 * size
        self.column = min(max(widest, 13 * size * beside), width if beside else width / 2)
        columns = 1 if beside else int(width // self.column)
        self.width = self.column if beside else width
        self.title = wrap(picture.legend_title, self.width, size, bold=True)
        self.lines = [wrap(entry.label, self.column - self.indent - size, size) for entry in picture.legend]
        per_column = math.ceil(len(self.lines) / columns)
        self.spots, top, depth = [], (1.25 * len(self.title) + 0.5) * size, 0.0
        self.height = top
        for i, lines in enumerate(self.lines):
            depth = depth if i % per_column else top
            self.spots.append((i // per_column * self.column, depth))
            depth += (1.2 * len(lines) + 0.5) * size
            self.height = max(self.height, depth)

    def draw(self, ax: Axes, left: float, top: float) -> None:
        size = self.size
        ax.text(left, top, "\n".join(self.title), size=size, weight="bold", va="top", color=INK)
        for entry, lines, (x, y) in zip(self.picture.legend, self.lines, self.spots, strict=True):
            corner = (left + x, top - y - 1.25 * size)
            swatch = Rectangle(corner, 2 * size, 1.25 * size, fc=entry.colour, ec=print_panel.OUTLINE, lw=0.5)
            if entry.striped:
                swatch.set(
                    facecolor=print_panel.STRIPE_GROUND, hatch=print_panel.STRIPES, hatchcolor="#9AA5AA"
                )
            ax.add_patch(swatch)
            middle = np.add(corner, (size, 0.55 * size))
            print_panel.write_label(ax, middle, entry.tag, 0.85 * size, is_dark(entry.colour))
            ax.text(
                corner[0] + self.indent,
                top - y - 0.15 * size,
                "\n".join(lines),
                size=size,
                va="top",
                color=INK,
            )


def _grid(count: int, width: float, height: float, aspect: float, caption: float) -> tuple[float, int]:
    """The height of the region in each panel, and the number of columns that makes it greatest."""
    options = range(1, count + 1)
    return max((min(width / c / aspect, height / math.ceil(count / c) - caption), c) for c in options)


def _write_block(ax: Axes, lines: list[str], left: float, top: float, size: float, **style: object) -> float:
    for line in lines:
        ax.text(left, top - size, line, size=size, **style)  # type: ignore[arg-type]
        top -= 1.3 * size
    return top


def figure(picture: Picture, sheet: Sheet) -> Figure:
    page = Figure(figsize=(sheet.width / 72, sheet.height / 72))
    canvas = page.add_axes((0, 0, 1, 1), xlim=(0, sheet.width), ylim=(0, sheet.height))
    canvas.set_axis_off()
    size, margin = sheet.text, 3.0 if sheet.bare else 28.0
    width, top, bottom = sheet.width - 2 * margin, sheet.height - margin, margin
    if not sheet.bare:
        title = wrap(picture.title, width, 1.8 * size, bold=True)
        top = _write_block(canvas, title, margin, top, 1.8 * size, weight="bold", color=INK)
        under = wrap(picture.dataset.heading(picture.lang), width, size)
        top = _write_block(canvas, under, margin, top - 1, size, color=SOFT_INK)
        top = (
            _write_block(
                canvas, wrap(picture.headline, width, 1.2 * size), margin, top - 6, 1.2 * size, color=INK
            )
            - size
        )
        footer = [line for text in picture.footer for line in wrap(text, width, 0.75 * size)]
        bottom += len(footer) * 0.75 * 1.3 * size
        _write_block(canvas, footer, margin, bottom, 0.75 * size, color=SOFT_INK)
        bottom += 0.8 * size
    count, aspect, height = len(picture.panels), print_panel.aspect(picture), top - bottom
    caption = 1.6 * size * (count > 1)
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
        legend.draw(canvas, margin + map_width + size, top - (height - legend.height) / 2)
    else:
        legend.draw(canvas, margin, bottom + legend.height)
    columns = _grid(count, map_width, map_height, aspect, caption)[1]
    cell_width, cell_height = map_width / columns, map_height / math.ceil(count / columns)
    if count > 1:
        # Each period's name stays close to its panel.
        cell_height = min(cell_height, 1.2 * cell_width / aspect + caption)
        top -= (map_height - cell_height * math.ceil(count / columns)) / 2
    panel = Panel(picture, cell_width, cell_height - caption)
    for i, (period, marks) in enumerate(picture.panels.items()):
        left, cell_top = margin + i % columns * cell_width, top - i // columns * cell_height
        box = (left / sheet.width, (cell_top - cell_height) / sheet.height)
        ax = page.add_axes((*box, panel.size[0] / sheet.width, panel.size[1] / sheet.height))
        panel.fill(ax, marks, dot=0.7 * size if count == 1 else 0.45 * size)
        if count == 1:
            panel.overview(ax, marks, 0.75 * size)
        else:
            canvas.text(
                left + cell_width / 2,
                cell_top - 1.1 * size,
                period,
                size=size,
                weight="bold",
                ha="center",
                color=INK,
            )
        if i == count - 1:
            panel.furniture(ax, size * (0.75 if count == 1 else 0.55))
        panel.labels(ax, marks, size * (0.72 if count == 1 else 0.55), named=count == 1)
    return page
