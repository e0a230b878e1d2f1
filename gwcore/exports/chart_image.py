"""A `Plot` as a PNG, in the type and colours of the printed maps.

It is drawn on the maps' own `Page`, and not on matplotlib's axes: with those, a province's profiles would
take two seconds longer even if one figure served them all (`python -m benchmarks.charts`).

Positions are in points from the lower left corner. Small distances are multiples of the text's `size`.
"""

from __future__ import annotations

import math

import numpy as np
from matplotlib.path import Path

from gwcore.arrays import Array
from gwcore.colours import INK, RULE, SOFT_INK
from gwcore.exports.chart_axis import Axis, heights_to_show, linear_axis, log_axis, named_axis
from gwcore.findings.plots import Plot, Trace
from gwcore.maps.printing.canvas import LOCK, Page, Shape, rectangle
from gwcore.maps.printing.lettering import text_width, wrap

# The most of the chart's width that the names of its rows may take.
_NAMES_SHARE = 0.36
# In text sizes. A few rows are not spread over the whole height.
_TALLEST_ROW = 8
_LINE_THICKNESS = {"line": 0.2, "guide": 0.1}
# Above this many points, each is drawn smaller.
_MANY_POINTS = 100


def render(plot: Plot, lang: str, width: float, height: float, size: float, dpi: int = 180) -> bytes:
    """The chart as a PNG. `width`, `height` and the text's `size` are in points."""
    with LOCK:
        chart = _Chart(plot, lang, Page(width, height), size)
        chart.draw_x_ticks()
        chart.draw_y_ticks()
        for trace in plot.traces:
            chart.draw_marks(trace)
        for trace in plot.traces:
            chart.draw_labels(trace)
        return chart.page.png(dpi)


def _x_axis(plot: Plot, lang: str) -> Axis:
    if plot.x_names:
        return named_axis(plot.x_names)
    values = np.concatenate([part for trace in plot.traces for part in (trace.x, *(trace.span or ()))])
    has_bars = any(trace.kind == "bars" for trace in plot.traces)
    room = 0.05
    if has_bars:
        # A bar's label stands beyond its end.
        room = 0.12
    if plot.log_x:
        return log_axis(values, lang, room)
    return linear_axis(values, lang, room, from_zero=has_bars)


def _y_axis(plot: Plot, lang: str) -> Axis:
    if plot.y_names:
        return named_axis(plot.y_names)
    return linear_axis(heights_to_show(plot), lang, 0.1, plot.from_zero)


class _Chart:
    """A chart being drawn. Making one writes its legend and titles, which leaves the plotting area."""

    def __init__(self, plot: Plot, lang: str, page: Page, size: float) -> None:
        self.plot = plot
        self.page = page
        self.size = size
        self.x_axis = _x_axis(plot, lang)
        self.y_axis = _y_axis(plot, lang)
        self.y_label_lines = [self._wrapped_name(label) for label in self.y_axis.labels]
        # The lower left and upper right corners of each label so far.
        self.label_boxes: list[tuple[Array, Array]] = []

        self.left = max(text_width(line, size) for lines in self.y_label_lines for line in lines) + size
        self.right = page.width - 1.5 * size
        self.top = self._write_y_title(self._write_legend(page.height)) - 0.6 * size
        x_title = []
        if plot.x_title:
            x_title = wrap(plot.x_title, page.width - self.left, size)
        self.bottom = (2 + 1.3 * len(x_title)) * size
        if plot.y_names:
            self.bottom = max(self.bottom, self.top - _TALLEST_ROW * size * len(plot.y_names))
        for i, line in enumerate(x_title):
            baseline = self.bottom - (2.9 + 1.3 * i) * size
            page.write((self.left + self.right) / 2, baseline, line, size, SOFT_INK, centred=True)

    def _wrapped_name(self, name: str) -> list[str]:
        width = _NAMES_SHARE * self.page.width
        return [line for part in name.split("\n") for line in wrap(part, width, self.size)]

    def _write_legend(self, top: float) -> float:
        """Write the traces' names from `top` downwards, and return the top of the room that is left."""
        size = self.size
        named = [trace for trace in self.plot.traces if trace.name]
        if not named:
            return top
        x = 0.0
        for trace in named:
            width = text_width(trace.name, size) + 3.4 * size
            if x > 0 and x + width > self.page.width + size:
                x = 0
                top -= 1.5 * size
            middle = top - 0.7 * size
            if trace.kind == "points":
                self._draw_dots(np.array([[x + 1.2 * size, middle]]), trace)
            else:
                self._draw_line(np.array([[x, middle], [x + 1.6 * size, middle]]), trace)
            self.page.write(x + 2 * size, top - 1.05 * size, trace.name, size, SOFT_INK)
            x += width
        return top - 1.8 * size

    def _write_y_title(self, top: float) -> float:
        """Write it above the axis, and return the top of the room that is left."""
        if not self.plot.y_title:
            return top
        lines = wrap(self.plot.y_title, self.page.width, self.size)
        return self.page.write_lines(0, top, lines, self.size, colour=SOFT_INK)

    def _across(self, x: Array) -> Array:
        return self.left + self.x_axis.share(x) * (self.right - self.left)

    def _up(self, y: Array) -> Array:
        share = self.y_axis.share(y)
        if self.plot.y_names:
            # Named rows run downwards.
            share = 1 - share
        return self.bottom + share * (self.top - self.bottom)

    def _positions(self, x: Array, y: Array) -> Array:
        """Values as points on the page, shaped (n, 2)."""
        return np.column_stack([self._across(x), self._up(y)])

    @property
    def _zero(self) -> float:
        """Where bars start."""
        return float(self._across(np.zeros(1))[0])

    def draw_x_ticks(self) -> None:
        size = self.size
        ticks = list(zip(self._across(self.x_axis.ticks), self.x_axis.labels, strict=True))
        widest = max(text_width(label, size) for label in self.x_axis.labels) + size
        stride = math.ceil(widest * len(ticks) / (self.right - self.left))
        # Where labels would touch, some are skipped, but never the last.
        for x, label in ticks[::-stride]:
            self.page.write(x, self.bottom - 1.4 * size, label, size, SOFT_INK, centred=True)
            if self.plot.y_names:
                self.page.add(Shape(Path([(x, self.bottom), (x, self.top)]), edge=RULE))

    def draw_y_ticks(self) -> None:
        size = self.size
        ink = INK if self.plot.y_names else SOFT_INK
        for y, lines in zip(self._up(self.y_axis.ticks), self.y_label_lines, strict=True):
            for i, line in enumerate(lines):
                drop = (i - (len(lines) - 1) / 2) * 1.15 * size + 0.35 * size
                self.page.write(self.left - 0.6 * size - text_width(line, size), y - drop, line, size, ink)
            if not self.plot.y_names:
                self.page.add(Shape(Path([(self.left, y), (self.right, y)]), edge=RULE))

    def draw_marks(self, trace: Trace) -> None:
        points = self._positions(trace.x, trace.y)
        if trace.kind == "bars":
            self._draw_bars(points, trace)
        self._draw_intervals(trace)
        if trace.kind in ("line", "guide"):
            area = np.array([self.left - 2, self.bottom - 2, self.right + 2, self.top + 2])
            self._draw_line(points, trace, clip=area)
        if trace.kind == "points" or (trace.kind == "line" and trace.written):
            self._draw_dots(points[np.isfinite(points).all(axis=1)], trace)

    def _draw_bars(self, ends: Array, trace: Trace) -> None:
        thickness = 0.68 * (self.top - self.bottom) / (self.y_axis.end - self.y_axis.start)
        start = self._zero
        for x, y in ends:
            self.page.add(Shape(rectangle(start, y - thickness / 2, x - start, thickness), trace.colour))

    def _draw_intervals(self, trace: Trace) -> None:
        if trace.span is None:
            return
        if trace.kind == "bars":
            colour = INK
            thickness = 0.08 * self.size
        else:
            colour = trace.colour
            thickness = 0.22 * self.size
        low, high = trace.span
        for start, end in zip(self._positions(low, trace.y), self._positions(high, trace.y), strict=True):
            self.page.add(Shape(Path([start, end]), edge=colour, line=thickness))

    def _draw_line(self, points: Array, trace: Trace, clip: Array | None = None) -> None:
        thickness = _LINE_THICKNESS.get(trace.kind, _LINE_THICKNESS["guide"]) * self.size
        self.page.add(Shape(Path(points), edge=trace.colour, line=thickness, clip=clip))

    def _draw_dots(self, points: Array, trace: Trace) -> None:
        radius = 0.36 * self.size
        if len(points) > _MANY_POINTS:
            radius /= 2
        circle = Path.unit_circle()
        # All the dots are one path: (points, the circle's vertices, 2), flattened.
        vertices = points[:, None] + radius * np.asarray(circle.vertices)
        dots = Path(vertices.reshape(-1, 2), np.tile(np.asarray(circle.codes), len(points)))
        inside = "#FFFFFF" if trace.hollow else trace.colour
        self.page.add(Shape(dots, inside, trace.colour, 0.12 * self.size))

    def draw_labels(self, trace: Trace) -> None:
        """Write each label in the first of its spots that is free. A label with none is left out."""
        for i, text in enumerate(trace.written):
            if not text:
                continue
            half_box = np.array([text_width(text, self.size) / 2 + 0.2 * self.size, 0.55 * self.size])
            for spot in self._label_spots(trace, i, half_box[0]):
                if self._is_free(spot - half_box, spot + half_box):
                    self.label_boxes.append((spot - half_box, spot + half_box))
                    self.page.label(spot, text, self.size)
                    break

    def _label_spots(self, trace: Trace, i: int, half_width: float) -> list[Array]:
        """Where the centre of point i's label could stand, the best first."""
        x, y = self._positions(trace.x[i : i + 1], trace.y[i : i + 1])[0]
        if trace.kind == "bars":
            if trace.span is not None:
                x = self._across(trace.span[1])[i]
            return [np.array([max(x, self._zero) + half_width, y])]
        x = np.clip(x, self.left + half_width, self.page.width - half_width)
        above = np.array([x, y + self.size])
        below = np.array([x, y - 1.1 * self.size])
        if not below[1] > self.bottom + 0.3 * self.size:
            return [above]
        if trace.dips[i]:
            return [below, above]
        return [above, below]

    def _is_free(self, lower_left: Array, upper_right: Array) -> bool:
        return not any(
            (lower_left < taken_upper_right).all() and (upper_right > taken_lower_left).all()
            for taken_lower_left, taken_upper_right in self.label_boxes
        )
