"""A chart as a picture, in the type and colours of the printed maps."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.path import Path

from gwcore.arrays import Array
from gwcore.colours import INK, RULE, SOFT_INK
from gwcore.findings.plots import Plot, Trace
from gwcore.maps.printing.canvas import LOCK, Page, Shape, rectangle
from gwcore.maps.printing.lettering import text_width, wrap
from gwcore.messages import format_number


class _Axis:
    """The values that an axis spans, and its ticks with their texts."""

    def __init__(
        self, values: Array, names: Sequence[str], lang: str, log: bool, zero: bool, pad: float
    ) -> None:
        self.log, self.texts = log, list(names)
        if names:
            self.ticks, self.ends = np.arange(len(names), dtype=float), (-0.6, len(names) - 0.4)
            return
        values = values[np.isfinite(values) & ((values > 0) | (not log))]
        values = np.log10(values) if log else np.r_[values, [0] * zero]
        low, high = values.min(), values.max()
        room = pad * ((high - low) or abs(high) or 1)
        self.ends = (low if zero and low == 0 else low - room, high + room)
        if log:
            decades = 10.0 ** np.arange(math.floor(self.ends[0]), math.ceil(self.ends[1]) + 1)
            wide = np.ptp(self.ends)
            ticks = np.outer(
                decades, [1] if wide > 2.5 else [1, 2, 5] if wide > 0.9 else [1, 1.5, 2, 3, 5, 7]
            ).ravel()
            self.ticks = ticks[(np.log10(ticks) >= self.ends[0]) & (np.log10(ticks) <= self.ends[1])]
            if len(self.ticks) < 2:
                self.ticks = _round_ticks(*(10 ** np.array(self.ends)))
        else:
            self.ticks = _round_ticks(*self.ends)
        self.texts = [format_number(round(float(tick), 10), lang, ",.10g") for tick in self.ticks]

    def share(self, values: Array) -> Array:
        values = np.log10(np.maximum(values, 1e-300)) if self.log else np.asarray(values, float)
        return (values - self.ends[0]) / (self.ends[1] - self.ends[0])


def _round_ticks(low: float, high: float) -> Array:
    steps = 10.0 ** math.floor(math.log10((high - low) / 5)) * np.array([1, 2, 5, 10])
    step = steps[(high - low) / steps <= 6.5][0]
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)


class _Chart:
    def __init__(self, plot: Plot, lang: str, width: float, height: float, size: float) -> None:
        self.plot, self.page, self.size = plot, Page(width, height), size
        traces, bars = plot.traces, any(trace.kind == "bars" for trace in plot.traces)
        xs = np.concatenate([own for trace in traces for own in (trace.x, *(trace.span or ()))])
        # A funnel's limits run far beyond its points.
        seen = [trace for trace in traces if trace.kind != "guide" or not plot.log_x or plot.y_names]
        self.x = _Axis(xs, plot.x_names, lang, plot.log_x, bars, 0.12 if bars else 0.05)
        self.y = _Axis(np.concatenate([t.y for t in seen]), plot.y_names, lang, False, plot.from_zero, 0.1)
        self.names = [
            [line for part in text.split("\n") for line in wrap(part, 0.36 * width, size)]
            for text in self.y.texts
        ]
        left = max(text_width(line, size) for lines in self.names for line in lines) + size
        titles = wrap(plot.x_title, width - left, size) if plot.x_title else []
        bottom, top = (2 + 1.3 * len(titles)) * size, self._heading(height)
        # A few rows are not spread over the whole height.
        spare = max(0.0, top - bottom - 8 * size * len(plot.y_names)) if plot.y_names else 0
        self.box = np.array([left, bottom + spare, width - 1.5 * size, top])
        for i, line in enumerate(titles):
            at = self.box[1] - (2.9 + 1.3 * i) * size
            self.page.write((left + self.box[2]) / 2, at, line, size, SOFT_INK, centred=True)
        self.taken: list[Array] = []

    def _heading(self, top: float) -> float:
        """Writes the legend and the y axis's title, and returns the top of the room left."""
        page, size, x = self.page, self.size, 0.0
        named = [trace for trace in self.plot.traces if trace.name]
        for trace in named:
            wide = text_width(trace.name, size) + 3.4 * size
            if x and x + wide > page.width + size:
                x, top = 0, top - 1.5 * size
            if trace.kind == "points":
                self._dots(np.array([[x + 1.2 * size, top - 0.7 * size]]), trace)
            else:
                self._stroke(np.array([[x, top - 0.7 * size], [x + 1.6 * size, top - 0.7 * size]]), trace)
            page.write(x + 2 * size, top - 1.05 * size, trace.name, size, SOFT_INK)
            x += wide
        top -= 1.8 * size * bool(named)
        if self.plot.y_title:
            top = page.write_lines(0, top, wrap(self.plot.y_title, page.width, size), size, colour=SOFT_INK)
        return top - 0.6 * size

    def at(self, x: Array, y: Array) -> Array:
        up = self.y.share(y)
        shares = np.column_stack([self.x.share(x), 1 - up if self.plot.y_names else up])
        return self.box[:2] + shares * (self.box[2:] - self.box[:2])

    def _stroke(self, points: Array, trace: Trace, clip: Array | None = None) -> None:
        line = (0.2 if trace.kind == "line" else 0.1) * self.size
        self.page.add(Shape(Path(points), edge=trace.colour, line=line, clip=clip))

    def _dots(self, points: Array, trace: Trace) -> None:
        radius, unit = self.size * (0.36 if len(points) <= 100 else 0.18), Path.unit_circle()
        path = Path(
            (points[:, None] + radius * np.asarray(unit.vertices)).reshape(-1, 2),
            np.tile(np.asarray(unit.codes), len(points)),
        )
        self.page.add(
            Shape(path, "#FFFFFF" if trace.hollow else trace.colour, trace.colour, 0.12 * self.size)
        )

    def axes(self) -> None:
        page, size, (left, bottom, right, top) = self.page, self.size, self.box
        across = left + self.x.share(self.x.ticks) * (right - left)
        widest = max(text_width(text, size) for text in self.x.texts) + size
        every = math.ceil(widest * len(across) / (right - left))
        for x, text in list(zip(across, self.x.texts, strict=True))[::-every]:
            page.write(x, bottom - 1.4 * size, text, size, SOFT_INK, centred=True)
            if self.plot.y_names:
                page.add(Shape(Path([(x, bottom), (x, top)]), edge=RULE))
        for y, lines in zip(self.at(np.ones(len(self.y.ticks)), self.y.ticks)[:, 1], self.names, strict=True):
            for i, line in enumerate(lines):
                down = (i - (len(lines) - 1) / 2) * 1.15 * size + 0.35 * size
                ink = INK if self.plot.y_names else SOFT_INK
                page.write(left - 0.6 * size - text_width(line, size), y - down, line, size, ink)
            if not self.plot.y_names:
                page.add(Shape(Path([(left, y), (right, y)]), edge=RULE))

    def marks(self, trace: Trace) -> None:
        points, size = self.at(trace.x, trace.y), self.size
        if trace.kind == "bars":
            start, half = (
                self.at(np.zeros(1), np.zeros(1))[0, 0],
                0.34 * np.ptp(self.box[1::2]) / (len(points) + 0.2),
            )
            for x, y in points:
                self.page.add(Shape(rectangle(start, y - half, x - start, 2 * half), trace.colour))
        if trace.span:
            bar = trace.kind == "bars"
            for ends in np.stack([self.at(own, trace.y) for own in trace.span], axis=1):
                self.page.add(
                    Shape(Path(ends), edge=INK if bar else trace.colour, line=(0.08 if bar else 0.22) * size)
                )
        if trace.kind in ("line", "guide"):
            self._stroke(points, trace, self.box + np.array([-2, -2, 2, 2]))
        if trace.kind == "points" or (trace.kind == "line" and trace.written):
            self._dots(points[np.isfinite(points).all(axis=1)], trace)

    def labels(self, trace: Trace) -> None:
        points, size = self.at(trace.x, trace.y), self.size
        ends = self.at(trace.span[1], trace.y)[:, 0] if trace.span else points[:, 0]
        zero = self.at(np.zeros(1), np.zeros(1))[0, 0]
        for text, (x, y), end, dip in zip(trace.written, points, ends, trace.dips, strict=False):
            half = np.array([text_width(text, size) / 2 + 0.2 * size, 0.55 * size])
            x = float(np.clip(x, self.box[0] + half[0], self.page.width - half[0])) if text else x
            spots = (
                [(max(end, zero) + half[0], y)]
                if trace.kind == "bars"
                else [(x, y + size), (x, y - 1.1 * size)]
            )
            spots = [spot for spot in spots if spot[1] > self.box[1] + 0.3 * size] or spots[:1]
            for spot in map(np.array, spots[:: -1 if dip else 1] if text else ()):
                if not any(
                    (spot - half < box[1]).all() and (spot + half > box[0]).all() for box in self.taken
                ):
                    self.taken.append(np.array([spot - half, spot + half]))
                    self.page.label(spot, text, size)
                    break


def render(plot: Plot, lang: str, width: float, height: float, size: float, dpi: int = 180) -> bytes:
    """A PNG; sizes are in points."""
    with LOCK:
        chart = _Chart(plot, lang, width, height, size)
        chart.axes()
        for draw in (chart.marks, chart.labels):
            for trace in plot.traces:
                draw(trace)
        return chart.page.png(dpi)
