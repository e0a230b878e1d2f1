"""A `Plot` as one of PowerPoint's own charts, whose figures the user can edit."""

from __future__ import annotations

from typing import Any

import numpy as np
from pptx.enum.chart import XL_CHART_TYPE, XL_LABEL_POSITION, XL_TICK_LABEL_POSITION
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from gwcore.analysis.words import Words
from gwcore.arrays import Array
from gwcore.exports.chart_axis import heights_to_show
from gwcore.exports.powerpoint import chart_style as style
from gwcore.exports.powerpoint import theme
from gwcore.exports.powerpoint.chart_data import CategoryData, ScatterData
from gwcore.exports.powerpoint.geometry import Box
from gwcore.exports.powerpoint.slide_writer import Slide
from gwcore.exports.powerpoint.text_size import LINE_HEIGHT
from gwcore.findings.plots import Plot, Trace

# In points. A chart of few rows is not stretched over the whole slide.
_TALLEST_ROW = 75
_AXIS_AND_LEGEND = 80
_SMALLEST_NAME = 7
# Labels of points would touch if they were nearer than these shares of the chart's width and height.
_LABEL_WIDTH = 0.18
_LABEL_HEIGHT = 0.06
_LABEL_SIDES = (
    XL_LABEL_POSITION.ABOVE,
    XL_LABEL_POSITION.RIGHT,
    XL_LABEL_POSITION.BELOW,
    XL_LABEL_POSITION.LEFT,
)


def add_chart(slide: Slide, plot: Plot, box: Box, words: Words) -> Any | None:
    """Add the chart and return its shape; or None if no chart of PowerPoint's can show this plot."""
    if plot.y_names:
        marks = [trace for trace in plot.traces if trace.kind != "guide"]
        if all(_has_one_mark_per_row(trace) for trace in marks):
            return _bar_chart(slide, plot, box, words)
        return None
    if any(trace.span or trace.kind == "bars" for trace in plot.traces):
        return None
    if plot.x_names:
        return _line_chart(slide, plot, box, words)
    return _scatter_chart(slide, plot, box, words)


def _has_one_mark_per_row(trace: Trace) -> bool:
    on_rows = bool((trace.y == np.round(trace.y)).all())
    return trace.kind != "line" and on_rows and len(set(trace.y)) == len(trace.y)


def _by_position(positions: Array, values: Array, count: int) -> Array:
    """The values at their positions among `count`, with NaN elsewhere."""
    spread = np.full(count, np.nan)
    spread[np.asarray(positions, int)] = values
    return spread


# Bars.


def _bar_traces(plot: Plot) -> tuple[list[str], list[Trace]]:
    """The name of each row, and the traces that put a bar on some of the rows.

    A named line across the bars, such as the province's mean, becomes a last bar of its own colour.
    """
    names = list(plot.y_names)
    traces = [trace for trace in plot.traces if trace.kind != "guide"]
    for guide in plot.traces:
        if guide.kind == "guide" and guide.name:
            # Such a name ends in its figure: "The mean: 12.4".
            name, _, figure = guide.name.rpartition(": ")
            traces.append(Trace("bars", guide.x[:1], np.array([len(names)]), guide.colour, written=[figure]))
            names.append(name)
    return names, traces


def _with_figures(names: list[str], traces: list[Trace]) -> list[str]:
    """Each row's name, followed by its bar's label."""
    names = list(names)
    for trace in traces:
        for row, text in zip(trace.y.astype(int), trace.written, strict=False):
            if text:
                names[row] += f": {text}"
    return names


def _bar_chart(slide: Slide, plot: Plot, box: Box, words: Words) -> Any:
    names, traces = _bar_traces(plot)
    has_intervals = any(trace.span for trace in traces)
    if has_intervals:
        # A label at a bar's end would lie on its error bar.
        names = _with_figures(names, traces)
    data = CategoryData(names)
    for trace in traces:
        data.add(trace.name or plot.x_title, _by_position(trace.y, trace.x, len(names)))
    error_lengths = [_error_lengths(data, trace, words) for trace in traces]

    height = min(box.height, _TALLEST_ROW * len(names) + _AXIS_AND_LEGEND)
    shape = style.add_chart(slide, XL_CHART_TYPE.BAR_CLUSTERED, data, box.top_part(height))
    chart = shape.chart
    chart.plots[0].overlap = 100
    chart.plots[0].gap_width = 45
    for series, trace, lengths in zip(chart.plots[0].series, traces, error_lengths, strict=True):
        _style_bars(series, trace)
        if lengths:
            style.add_error_bars(series, lengths)
        if not has_intervals:
            for row, text in zip(trace.y.astype(int), trace.written, strict=False):
                style.label(series.points[int(row)], text, XL_LABEL_POSITION.OUTSIDE_END, words.lang)
    _style_row_axis(chart, names, box.height, words.lang)
    _style_bar_value_axis(chart, plot, traces, words.lang)
    style.show_legend(chart, [trace.name for trace in traces])
    return shape


def _error_lengths(data: CategoryData, trace: Trace, words: Words) -> str:
    """Put the lengths of a trace's error bars in the workbook, and return their XML; "" if it has none."""
    if trace.span is None:
        return ""
    low, high = trace.span
    xml = ""
    for side, lengths in (("plus", high - trace.x), ("minus", trace.x - low)):
        column = _by_position(trace.y, lengths, len(data.categories))
        heading = f"{trace.name} {words.t(f'report.chart_error_{side}')}".strip()
        xml += style.error_length_xml(side, data.add_side_column(heading, column), column)
    return xml


def _style_bars(series: Any, trace: Trace) -> None:
    series.invert_if_negative = False
    if trace.hollow:
        theme.fill(series.format, theme.WHITE)
        style.draw_line(series.format.line, trace.colour, 1.5)
        return
    theme.fill(series.format, trace.colour)
    if trace.span:
        # Paler, so that the error bar shows on it.
        (colour,) = series._element.xpath("c:spPr/a:solidFill/*")
        colour.append(parse_xml(f'<a:alpha {nsdecls("a")} val="65000"/>'))


def _style_row_axis(chart: Any, names: list[str], height: float, lang: str) -> None:
    axis = chart.category_axis
    style.style_axis(axis, "", lang, grid=False)
    axis.reverse_order = True
    # Every row keeps its name, in smaller type if need be.
    lines = sum(name.count("\n") + 1 for name in names)
    size = (height - _AXIS_AND_LEGEND) / lines / LINE_HEIGHT
    axis.tick_labels.font.size = Pt(int(np.clip(size, _SMALLEST_NAME, style.TEXT_SIZE)))
    axis._element.xpath("c:txPr/a:bodyPr")[0].set("rot", "0")
    axis._element.xpath("c:lblOffset")[0].addnext(parse_xml(f'<c:tickLblSkip {nsdecls("c")} val="1"/>'))


def _style_bar_value_axis(chart: Any, plot: Plot, traces: list[Trace], lang: str) -> None:
    axis = chart.value_axis
    style.style_axis(axis, plot.x_title, lang, grid=True)
    values = np.concatenate([ends for trace in traces for ends in (trace.x, *(trace.span or ()))])
    if plot.log_x:
        style.scale_ratios(axis, values, lang)
        # Ratios' bars start from 1, which means no change.
        axis.crosses_at = 1
    else:
        style.scale_linear(axis, values, lang, from_zero=True)
    # Putting the first row on top would take this axis up too, so it crosses at the last row.
    axis.tick_label_position = XL_TICK_LABEL_POSITION.NEXT_TO_AXIS
    (crossing,) = axis._element.xpath("c:crosses")
    crossing.set("val", "max")
    crossing.addnext(parse_xml(f'<c:crossBetween {nsdecls("c")} val="between"/>'))


# Lines and points.


def _line_chart(slide: Slide, plot: Plot, box: Box, words: Words) -> Any:
    data = CategoryData(plot.x_names)
    for trace in plot.traces:
        data.add(trace.name or plot.title, _by_position(trace.x, trace.y, len(plot.x_names)))
    shape = style.add_chart(slide, XL_CHART_TYPE.LINE_MARKERS, data, box)
    chart = shape.chart
    for series, trace in zip(chart.plots[0].series, plot.traces, strict=True):
        style.style_line_or_points(series, trace)
        series.smooth = False
        for position, text, is_dip in zip(trace.x, trace.written, trace.dips, strict=False):
            side = XL_LABEL_POSITION.BELOW if is_dip else XL_LABEL_POSITION.ABOVE
            style.label(series.points[int(position)], text, side, words.lang)
    style.style_axis(chart.category_axis, plot.x_title, words.lang, grid=False)
    style.style_axis(chart.value_axis, plot.y_title, words.lang, grid=True)
    values = np.concatenate([trace.y for trace in plot.traces])
    style.scale_linear(chart.value_axis, values, words.lang, from_zero=plot.from_zero)
    style.show_legend(chart, [trace.name for trace in plot.traces])
    return shape


def _drawable(plot: Plot, trace: Trace) -> Array:
    """The positions of the trace's points that the axes can show."""
    shown = np.isfinite(trace.x) & np.isfinite(trace.y)
    if plot.log_x:
        shown &= trace.x > 0
    return np.flatnonzero(shown)


def _label_points(chart: Any, plot: Plot, traces: list[Trace], lang: str) -> None:
    """Write the points' labels. One that would touch earlier labels takes another side of its point."""
    x_scale = np.log if plot.log_x else np.asarray
    labelled = [trace for trace in traces if trace.written]
    if not labelled:
        return
    x_range = np.ptp(np.concatenate([x_scale(trace.x[_drawable(plot, trace)]) for trace in labelled]))
    y_range = np.ptp(np.concatenate([trace.y[_drawable(plot, trace)] for trace in labelled]))
    reach = np.array([_LABEL_WIDTH * x_range, _LABEL_HEIGHT * y_range])
    earlier: list[Array] = []
    for series, trace in zip(chart.plots[0].series, traces, strict=True):
        for number, i in enumerate(_drawable(plot, trace)):
            if not trace.written or not trace.written[i]:
                continue
            point = np.array([x_scale(trace.x[i]), trace.y[i]])
            neighbours = sum((np.abs(point - other) <= reach).all() for other in earlier)
            side = _LABEL_SIDES[neighbours % len(_LABEL_SIDES)]
            style.label_with_text(series.points[number], trace.written[i], side, lang)
            earlier.append(point)


def _scatter_chart(slide: Slide, plot: Plot, box: Box, words: Words) -> Any:
    traces = [trace for trace in plot.traces if len(_drawable(plot, trace))]
    # LibreOffice loses a series that comes before a longer one.
    traces.sort(key=lambda trace: -len(trace.x))
    data = ScatterData()
    for trace in traces:
        kept = _drawable(plot, trace)
        names = [trace.hints[i] for i in kept if trace.hints]
        data.add(trace.name or plot.y_title, trace.x[kept], trace.y[kept], names)
    shape = style.add_chart(slide, XL_CHART_TYPE.XY_SCATTER_LINES, data, box)
    chart = shape.chart
    for series, trace in zip(chart.plots[0].series, traces, strict=True):
        style.style_line_or_points(series, trace)
    _label_points(chart, plot, traces, words.lang)
    x_axis = chart.category_axis
    y_axis = chart.value_axis
    style.style_axis(x_axis, plot.x_title, words.lang, grid=False)
    style.style_axis(y_axis, plot.y_title, words.lang, grid=True)
    x = np.concatenate([trace.x for trace in traces])
    if plot.log_x:
        style.scale_log(x_axis, x, words.lang)
    else:
        style.scale_linear(x_axis, x, words.lang, from_zero=False)
    style.scale_linear(y_axis, heights_to_show(plot), words.lang, from_zero=plot.from_zero)
    style.show_legend(chart, [trace.name for trace in traces])
    return shape
