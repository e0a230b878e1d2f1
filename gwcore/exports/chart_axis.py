"""An axis of a printed chart: what it spans, and where its ticks are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.findings.plots import Plot
from gwcore.messages import format_number

# The room before the first name and after the last, in steps between names.
_NAME_ROOM = 0.6
_MOST_STEPS = 6.5
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Axis:
    """`start` and `end` are in powers of ten if the axis is logarithmic. Ticks are always plain values."""

    start: float
    end: float
    ticks: Array
    labels: list[str]
    is_log: bool = False

    def share(self, values: Array) -> Array:
        """How far along the axis each value lies, from 0 to 1."""
        positions = np.asarray(values, float)
        if self.is_log:
            positions = np.log10(np.maximum(positions, _TINY))
        return (positions - self.start) / (self.end - self.start)


def heights_to_show(plot: Plot) -> Array:
    """The values that a plot's y axis must span.

    A funnel's limits run far beyond its points, so only their narrow end counts, and the rest is cut off.
    """
    heights = []
    for trace in plot.traces:
        is_funnel_limit = plot.log_x and trace.kind == "guide"
        heights.append(trace.y[-1:] if is_funnel_limit else trace.y)
    return np.concatenate(heights)


def named_axis(names: Sequence[str]) -> Axis:
    """An axis with a name at each of 0, 1, 2 and so on."""
    return Axis(-_NAME_ROOM, len(names) - 1 + _NAME_ROOM, np.arange(len(names), dtype=float), list(names))


def linear_axis(values: Array, lang: str, room: float, from_zero: bool) -> Axis:
    """An axis that reaches beyond the values by `room`, a share of their range."""
    values = values[np.isfinite(values)]
    if from_zero:
        values = np.append(values, 0)
    start, end = _widened(values, room)
    if from_zero and values.min() == 0:
        start = 0
    ticks = _round_ticks(start, end)
    return Axis(start, end, ticks, _labels(ticks, lang))


def log_axis(values: Array, lang: str, room: float) -> Axis:
    """A logarithmic axis for the positive values."""
    start, end = _widened(np.log10(values[np.isfinite(values) & (values > 0)]), room)
    decades = 10.0 ** np.arange(math.floor(start), math.ceil(end) + 1)
    ticks = np.outer(decades, _multiples(end - start)).ravel()
    ticks = ticks[(np.log10(ticks) >= start) & (np.log10(ticks) <= end)]
    if len(ticks) < 2:
        ticks = _round_ticks(10**start, 10**end)
    return Axis(start, end, ticks, _labels(ticks, lang), is_log=True)


def _widened(values: Array, room: float) -> tuple[float, float]:
    extent = np.ptp(values) or abs(values.max()) or 1
    margin = room * extent
    return values.min() - margin, values.max() + margin


def _multiples(decades: float) -> list[float]:
    """The ticks within each power of ten: the fewer decades, the more ticks."""
    if decades > 2.5:
        return [1]
    if decades > 0.9:
        return [1, 2, 5]
    return [1, 1.5, 2, 3, 5, 7]


def _round_ticks(low: float, high: float) -> Array:
    steps = 10.0 ** math.floor(math.log10((high - low) / 5)) * np.array([1, 2, 5, 10])
    step = steps[(high - low) / steps <= _MOST_STEPS][0]
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)


def _labels(ticks: Array, lang: str) -> list[str]:
    return [format_number(round(float(tick), 10), lang, ",.10g") for tick in ticks]
