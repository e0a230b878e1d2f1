"""A page as a list of shapes and lines of text, in points from its lower left corner; and its files.

matplotlib's renderers are given the list directly: axes, and an artist for each item, cost several times
as much as the drawing.
"""

from __future__ import annotations

import io
import struct
import threading
import warnings
import zlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from gwcore.arrays import Array
from gwcore.colours import INK
from gwcore.maps.printing import lettering

# matplotlib's settings and fonts are shared by all threads.
LOCK = threading.RLock()
# Rows packed at a time: few enough to stay in the processor's cache.
_STRIP = 16
_STYLE: Any = {"text.hinting": "none", "svg.fonttype": "none", "pdf.fonttype": 42, "pdf.compression": 2}


class Shape(NamedTuple):
    path: Path
    fill: str = ""
    edge: str = ""
    line: float = 0.5
    # matplotlib's pattern, its colour and its line's width.
    hatch: tuple[str, str, float] | None = None
    # Left, bottom, right and top.
    clip: Array | None = None


class Text(NamedTuple):
    # The left end of the baseline.
    x: float
    y: float
    text: str
    size: float
    colour: str
    bold: bool
    halo: str

    @property
    def box(self) -> Bbox:
        width = lettering.text_width(self.text, self.size, self.bold)
        return Bbox.from_bounds(self.x, self.y - 0.2 * self.size, width, 0.95 * self.size)


def polygon(points: Array | list[tuple[float, float]]) -> Path:
    return Path(np.vstack([points, points[:1]]), closed=True)


def rectangle(left: float, bottom: float, width: float, height: float) -> Path:
    return polygon(np.array([[0, 0], [width, 0], [width, height], [0, height]]) + np.array([left, bottom]))


@dataclass
class Page:
    width: float
    height: float
    items: list[Shape | Text] = field(default_factory=list)

    def add(self, item: Shape) -> None:
        if len(item.path):
            self.items.append(item)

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
        if text.strip():
            left = x - centred * lettering.text_width(text, size, bold) / 2
            self.items.append(Text(left, y, text, size, colour, bold, halo))

    def write_lines(self, left: float, top: float, lines: list[str], size: float, **style: Any) -> float:
        """Returns the top of whatever comes next."""
        for line in lines:
            self.write(left, top - size, line, size, **style)
            top -= 1.25 * size
        return top

    def label(self, at: Array, text: str, size: float, on_dark: bool = False, bold: bool = False) -> None:
        """Centred on a point, and legible on any ground."""
        ink, ground = ("#FFFFFF", INK + "8C") if on_dark else (INK, "#FFFFFF" + ("E6" if bold else "A6"))
        lines = text.split("\n")
        first = at[1] + ((len(lines) - 1) * 1.05 - lettering.CAPITAL) * size / 2
        for i, line in enumerate(lines):
            self.write(at[0], first - 1.05 * size * i, line, size, ink, bold=bold, centred=True, halo=ground)

    def png(self, dpi: int) -> bytes:
        renderer = RendererAgg(round(self.width * dpi / 72), round(self.height * dpi / 72), dpi)
        pixels = np.asarray(renderer.buffer_rgba())
        pixels.fill(255)
        self._draw(renderer, dpi / 72, real_text=False)
        return _png(pixels, dpi)

    def vector(self, kind: str) -> bytes:
        # Figures take a third of a second to import, and a PNG needs none.
        from matplotlib.artist import Artist
        from matplotlib.figure import Figure

        draw = self._draw

        class Whole(Artist):
            def draw(self, renderer: RendererBase) -> None:
                draw(renderer, 1, real_text=True)

        figure, buffer = Figure(figsize=(self.width / 72, self.height / 72)), io.BytesIO()
        figure.add_artist(Whole())
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            # A letter that the font lacks is drawn as a box; that is no reason to fill the log.
            warnings.filterwarnings("ignore", "Glyph")
            figure.savefig(buffer, format=kind, dpi=72, facecolor="white")
        return buffer.getvalue()

    def _draw(self, renderer: RendererBase, scale: float, real_text: bool) -> None:
        whole = Affine2D().scale(scale)

        def paint(shape: Shape, transform: Affine2D) -> None:
            pen = renderer.new_gc()
            pen.set_snap(False)
            pen.set_linewidth(shape.line if shape.edge else 0)
            pen.set_foreground(to_rgba(shape.edge or INK), isRGBA=True)
            if shape.hatch:
                pen.set_hatch(shape.hatch[0])
                pen.set_hatch_color(to_rgba(shape.hatch[1]))
                pen.set_hatch_linewidth(shape.hatch[2])
            if shape.clip is not None:
                pen.set_clip_rectangle(Bbox(shape.clip.reshape(2, 2) * scale))
            renderer.draw_path(pen, shape.path, transform, to_rgba(shape.fill) if shape.fill else None)
            pen.restore()

        for item in self.items:
            if isinstance(item, Shape):
                paint(item, whole)
            elif real_text and not item.halo:
                pen = renderer.new_gc()
                pen.set_foreground(item.colour)
                y = self.height - item.y if renderer.flipy() else item.y
                renderer.draw_text(
                    pen, item.x, y, item.text, lettering.font(item.size, item.bold, item.text), 0
                )
                pen.restore()
            else:
                letters = lettering.outline(item.text, item.bold)
                at = Affine2D().scale(item.size).translate(item.x, item.y).scale(scale)
                if item.halo:
                    paint(Shape(letters, edge=item.halo, line=0.24 * item.size), at)
                paint(Shape(letters, item.colour), at)


def _png(pixels: Array, dpi: int) -> bytes:
    """Pillow tries five filters on every row, which takes longer than drawing the map."""
    height, width = pixels.shape[:2]
    flat, rows = pixels.reshape(height, -1), np.empty((_STRIP, 4 * width + 1), np.uint8)
    packer, per_metre = zlib.compressobj(2), round(dpi / 0.0254)
    # Filter 0 for the first row, and 2 for the rest: each as its difference from the one above.
    packed, rows[:, 0] = [packer.compress(b"\0" + flat[0].tobytes())], 2
    for top in range(1, height, _STRIP):
        count = min(_STRIP, height - top)
        np.subtract(flat[top : top + count], flat[top - 1 : top - 1 + count], out=rows[:count, 1:])
        packed.append(packer.compress(rows[:count].data))
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + b"".join(packed) + packer.flush(),
        b"IEND",
    )
    framed = (struct.pack(">I", len(own) - 4) + own + struct.pack(">I", zlib.crc32(own)) for own in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
