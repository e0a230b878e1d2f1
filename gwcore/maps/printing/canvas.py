"""A page as a list of shapes and lines of text, in points from its lower left corner; and its files.

matplotlib's renderers are given the list directly: axes, and an artist for each item, cost several times
as much as the drawing.
"""

from __future__ import annotations

import io
import threading
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox
from PIL import Image

from gwcore.arrays import Array
from gwcore.characters import xml_safe
from gwcore.colours import INK
from gwcore.maps.printing import lettering

# matplotlib's settings and fonts are shared by all threads.
LOCK = threading.RLock()
# From one line of text to the next, as a multiple of its size; in a label, lines stand closer.
LINE_HEIGHT = 1.25
LABEL_LINE_HEIGHT = 1.05
POINTS_PER_INCH = 72
_VECTOR_STYLE: Any = {
    "text.hinting": "none",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "pdf.compression": 2,
}


class Hatch(NamedTuple):
    """A pattern over a shape."""

    # In matplotlib's notation.
    pattern: str
    colour: str
    line: float


class Shape(NamedTuple):
    """A path with its colours; "" for no fill, or no edge."""

    path: Path
    fill: str = ""
    edge: str = ""
    line: float = 0.5
    hatch: Hatch | None = None
    # Left, bottom, right and top.
    clip: Array | None = None


class Text(NamedTuple):
    """One line of text, from the left end of its baseline."""

    x: float
    y: float
    text: str
    size: float
    colour: str
    bold: bool
    # The colour of a glow around the letters; "" for none.
    halo: str

    @property
    def box(self) -> Bbox:
        """The room that it takes."""
        width = lettering.text_width(self.text, self.size, self.bold)
        return Bbox.from_bounds(self.x, self.y - 0.2 * self.size, width, 0.95 * self.size)


def polygon(points: Array) -> Path:
    """A closed path through these corners."""
    return Path(np.vstack([points, points[:1]]), closed=True)


def rectangle(left: float, bottom: float, width: float, height: float) -> Path:
    """An upright rectangle."""
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]])
    return polygon(corners + np.array([left, bottom]))


@dataclass
class Page:
    """Items are drawn in the order in which they were added."""

    width: float
    height: float
    items: list[Shape | Text] = field(default_factory=list)

    def add(self, shape: Shape) -> None:
        """Add a shape, unless it is empty."""
        if len(shape.path):
            self.items.append(shape)

    def write(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        colour: str = INK,
        *,
        bold: bool = False,
        centred: bool = False,
        halo: str = "",
    ) -> None:
        """One line, whose baseline is at `y`."""
        text = xml_safe(text)
        if not text.strip():
            return
        if centred:
            x -= lettering.text_width(text, size, bold) / 2
        self.items.append(Text(x, y, text, size, colour, bold, halo))

    def write_lines(self, left: float, top: float, lines: list[str], size: float, **style: Any) -> float:
        """Write lines downwards, and return the top of whatever comes next."""
        for line in lines:
            self.write(left, top - size, line, size, **style)
            top -= LINE_HEIGHT * size
        return top

    def label(self, at: Array, text: str, size: float, on_dark: bool = False, bold: bool = False) -> None:
        """A text centred on a point, and legible on any ground."""
        # The last two digits of a halo's colour are its opacity.
        if on_dark:
            ink = "#FFFFFF"
            halo = INK + "8C"
        else:
            ink = INK
            halo = "#FFFFFFE6" if bold else "#FFFFFFA6"
        lines = text.split("\n")
        baseline = at[1] + ((len(lines) - 1) * LABEL_LINE_HEIGHT - lettering.CAPITAL) * size / 2
        for line in lines:
            self.write(at[0], baseline, line, size, ink, bold=bold, centred=True, halo=halo)
            baseline -= LABEL_LINE_HEIGHT * size

    def png(self, dpi: int) -> bytes:
        """The page on white, as a PNG file."""
        pixels_per_point = dpi / POINTS_PER_INCH
        size = (round(self.width * pixels_per_point), round(self.height * pixels_per_point))
        renderer = RendererAgg(*size, dpi)
        np.asarray(renderer.buffer_rgba()).fill(255)
        self._draw(renderer, pixels_per_point, keep_text=False)
        image = Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")
        buffer = io.BytesIO()
        # Pillow's usual level takes longer than drawing the map, for a file only a little smaller.
        image.save(buffer, "PNG", dpi=(dpi, dpi), compress_level=1)
        return buffer.getvalue()

    def vector(self, kind: str) -> bytes:
        """The page as an "svg" or "pdf" file."""
        # Figures take a third of a second to import, and a PNG needs none.
        from matplotlib.artist import Artist
        from matplotlib.figure import Figure

        draw_page = self._draw

        class WholePage(Artist):
            def draw(self, renderer: RendererBase) -> None:
                draw_page(renderer, 1, keep_text=True)

        figure = Figure(figsize=(self.width / POINTS_PER_INCH, self.height / POINTS_PER_INCH))
        figure.add_artist(WholePage())
        buffer = io.BytesIO()
        with matplotlib.rc_context(_VECTOR_STYLE), warnings.catch_warnings():
            # A letter that the font lacks is drawn as a box; that is no reason to fill the log.
            warnings.filterwarnings("ignore", "Glyph")
            figure.savefig(buffer, format=kind, dpi=POINTS_PER_INCH, facecolor="white")
        return buffer.getvalue()

    def _draw(self, renderer: RendererBase, scale: float, keep_text: bool) -> None:
        """With `keep_text`, text that has no halo stays text; all else is drawn as outlines."""
        for item in self.items:
            if isinstance(item, Shape):
                _draw_shape(renderer, item, Affine2D().scale(scale))
            elif keep_text and not item.halo:
                _draw_text(renderer, item, self.height)
            else:
                _draw_letters(renderer, item, scale)


def _draw_shape(renderer: RendererBase, shape: Shape, transform: Affine2D) -> None:
    pen = renderer.new_gc()
    pen.set_snap(False)
    pen.set_linewidth(shape.line if shape.edge else 0)
    pen.set_foreground(to_rgba(shape.edge or INK), isRGBA=True)
    if shape.hatch:
        pen.set_hatch(shape.hatch.pattern)
        pen.set_hatch_color(to_rgba(shape.hatch.colour))
        pen.set_hatch_linewidth(shape.hatch.line)
    if shape.clip is not None:
        pen.set_clip_rectangle(Bbox(transform.transform(shape.clip.reshape(2, 2))))
    renderer.draw_path(pen, shape.path, transform, to_rgba(shape.fill) if shape.fill else None)
    pen.restore()


def _draw_text(renderer: RendererBase, text: Text, page_height: float) -> None:
    pen = renderer.new_gc()
    pen.set_foreground(text.colour)
    y = page_height - text.y if renderer.flipy() else text.y
    renderer.draw_text(pen, text.x, y, text.text, lettering.font(text.size, text.bold, text.text), 0)
    pen.restore()


def _draw_letters(renderer: RendererBase, text: Text, scale: float) -> None:
    letters = lettering.outline(text.text, text.bold)
    transform = Affine2D().scale(text.size).translate(text.x, text.y).scale(scale)
    if text.halo:
        _draw_shape(renderer, Shape(letters, edge=text.halo, line=0.24 * text.size), transform)
    _draw_shape(renderer, Shape(letters, text.colour), transform)
