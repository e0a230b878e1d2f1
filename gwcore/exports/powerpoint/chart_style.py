"""The parts of a PowerPoint chart in our style: its frame, axes, legend, labels and error bars."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from pptx.enum.chart import XL_LEGEND_POSITION, XL_MARKER_STYLE, XL_TICK_LABEL_POSITION, XL_TICK_MARK
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from gwcore import colours
from gwcore.arrays import Array
from gwcore.exports.powerpoint import theme
from gwcore.exports.powerpoint.chart_data import numbers
from gwcore.exports.powerpoint.geometry import Box
from gwcore.exports.powerpoint.slide_writer import Slide, add_run
from gwcore.exports.story import LOCALES
from gwcore.findings.plots import Trace

TEXT_SIZE = 12
# The room beyond the outermost figures, as a share of their range.
_AXIS_ROOM = 0.07
# Excel's codes for the locales. The decimal mark follows the computer's own settings all the same.
_LOCALE_CODES = {"en": "[$-809]", "id": "[$-421]"}
_THOUSANDS_MARKS = {"en": ",", "id": "."}
_DECIMAL_MARKS = {"en": ".", "id": ","}
# In points, by the kind of trace.
_LINE_WIDTHS = {"line": 2.5, "guide": 1.25}
_MARKER_SIZE = 8
# Above this many points, each is drawn at half the size.
_MANY_POINTS = 100
# A logarithmic axis has a tick at every doubling, unless its largest value is this many times its least.
_WIDE_RATIO = 100


def add_chart(slide: Slide, kind: Any, data: Any, box: Box) -> Any:
    """Add a chart with no title, legend or frame, and return its shape."""
    shape = slide.shapes.add_chart(kind, *box.lengths, data)
    chart = shape.chart
    chart.has_title = False
    chart.has_legend = False
    chart.font.size = Pt(TEXT_SIZE)
    theme.set_colour(chart.font.color, colours.INK)
    chart.plots[0].vary_by_categories = False
    space = chart.element
    for element in space.xpath("//*[@lang]"):
        element.set("lang", LOCALES[slide.lang])
    # The library's ids for axes are negative, which the standard does not allow.
    for element in space.xpath("//c:axId | //c:crossAx"):
        element.set("val", element.get("val").lstrip("-"))
    space.chart.addprevious(parse_xml(f'<c:roundedCorners {nsdecls("c")} val="0"/>'))
    return shape


def show_legend(chart: Any, names: Sequence[str]) -> None:
    """List the series above the chart. `names` has an entry for each series, and "" leaves one out."""
    if not any(names):
        return
    chart.has_legend = True
    chart.legend.position = XL_LEGEND_POSITION.TOP
    chart.legend.include_in_layout = False
    (position,) = chart.element.xpath("//c:legendPos")
    for i in reversed(range(len(names))):
        if not names[i]:
            entry = f'<c:legendEntry {nsdecls("c")}><c:idx val="{i}"/><c:delete val="1"/></c:legendEntry>'
            position.addnext(parse_xml(entry))


def draw_line(line: Any, colour: str, width: float) -> None:
    """Give a line its colour, and its width in points."""
    line.fill.solid()
    theme.set_colour(line.color, colour)
    line.width = Pt(width)


def style_axis(axis: Any, title: str, lang: str, *, grid: bool) -> None:
    """An axis with its labels at the chart's edge, wherever the other axis crosses it."""
    axis.major_tick_mark = XL_TICK_MARK.NONE
    axis.tick_label_position = XL_TICK_LABEL_POSITION.LOW
    axis.has_major_gridlines = grid
    if grid:
        draw_line(axis.major_gridlines.format.line, colours.RULE, 0.75)
        axis.format.line.fill.background()
    else:
        draw_line(axis.format.line, colours.SOFT_INK, 1)
    if title:
        font = add_run(axis.axis_title.text_frame.paragraphs[0], title, lang)
        font.size = Pt(TEXT_SIZE)
        font.bold = False
        theme.set_colour(font.color, colours.SOFT_INK)


def _number_format(decimals: int, lang: str, is_thousands: bool) -> str:
    """Excel's format for a figure. The marks between thousands are spelled out, so they are the deck's.

    `is_thousands` is for figures from 0 up: a format with conditions loses the minus sign.
    """
    if decimals:
        return f"{_LOCALE_CODES[lang]}0.{'0' * decimals}"
    if not is_thousands:
        return "0"
    mark = f'"{_THOUSANDS_MARKS[lang]}"'
    return f"[>=1000000]#{mark}###{mark}###;[>=1000]#{mark}###;0"


def scale_linear(axis: Any, values: Array, lang: str, *, from_zero: bool) -> None:
    """Let an axis span these values, from one round figure to another."""
    values = values[np.isfinite(values)]
    if from_zero:
        values = np.append(values, 0)
    low = values.min()
    high = values.max()
    extent = (high - low) or abs(high) or 1
    margin = _AXIS_ROOM * extent
    start = low - margin
    end = high + margin
    # The margin never takes the axis across zero.
    if low >= 0:
        start = max(start, 0)
    elif high <= 0:
        end = min(end, 0)
    ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(start, end)
    step = float(f"{ticks[1] - ticks[0]:.1g}")
    axis.minimum_scale = float(f"{ticks[0]:.12g}")
    axis.maximum_scale = float(f"{ticks[-1]:.12g}")
    axis.major_unit = step
    decimals = max(0, -math.floor(math.log10(step)))
    _format_ticks(axis, _number_format(decimals, lang, is_thousands=start >= 0 and end >= 1000))


def scale_ratios(axis: Any, ratios: Array, lang: str) -> None:
    """A logarithmic axis with a tick at 1. Its ticks are powers of 10, or of 2 if the ratios span little."""
    ratios = np.append(ratios[np.isfinite(ratios) & (ratios > 0)], 1)
    base = _log_base(ratios)
    powers = np.log(ratios) / math.log(base)
    axis.minimum_scale = float(base) ** min(math.floor(powers.min()), -1)
    axis.maximum_scale = float(base) ** max(math.ceil(powers.max()), 1)
    _make_logarithmic(axis, base, lang)


def scale_log(axis: Any, values: Array, lang: str) -> None:
    """A logarithmic axis from a round figure to just beyond the largest value."""
    values = values[np.isfinite(values) & (values > 0)]
    starts = 10.0 ** math.floor(math.log10(values.min())) * np.array([1, 2, 5])
    axis.minimum_scale = float(starts[starts <= values.min()].max())
    axis.maximum_scale = float(1.1 * values.max())
    _make_logarithmic(axis, _log_base(values), lang)


def _log_base(values: Array) -> int:
    if values.max() / values.min() > _WIDE_RATIO:
        return 10
    return 2


def _make_logarithmic(axis: Any, base: int, lang: str) -> None:
    axis._element.scaling.insert(0, parse_xml(f'<c:logBase {nsdecls("c")} val="{base}"/>'))
    if axis.minimum_scale >= 1:
        _format_ticks(axis, _number_format(0, lang, is_thousands=True))
    else:
        _format_ticks(axis, f"{_LOCALE_CODES[lang]}General")


def _format_ticks(axis: Any, number_format: str) -> None:
    axis.tick_labels.number_format = number_format
    axis.tick_labels.number_format_is_linked = False


def style_line_or_points(series: Any, trace: Trace) -> None:
    """Draw a series of a line or scatter chart as its trace asks."""
    if trace.kind == "points":
        series.format.line.fill.background()
    else:
        draw_line(series.format.line, trace.colour, _LINE_WIDTHS[trace.kind])
    marker = series.marker
    if trace.kind == "points" or (trace.kind == "line" and trace.written):
        marker.style = XL_MARKER_STYLE.CIRCLE
        marker.size = _MARKER_SIZE
        if len(trace.x) > _MANY_POINTS:
            marker.size = _MARKER_SIZE // 2
        theme.fill(marker.format, theme.WHITE if trace.hollow else trace.colour)
        draw_line(marker.format.line, trace.colour, 1)
    else:
        marker.style = XL_MARKER_STYLE.NONE


def label(point: Any, text: str, position: Any, lang: str) -> None:
    """Label a bar, or a point of a line. A label that is just the figure follows the user's edits."""
    if re.fullmatch(r"−?[\d.,]+", text):
        _label_with_value(point, text, position, lang)
    elif text:
        label_with_text(point, text, position, lang)


def label_with_text(point: Any, text: str, position: Any, lang: str) -> None:
    """Write fixed words beside a bar or a point."""
    data_label = point.data_label
    add_run(data_label.text_frame.paragraphs[0], text, lang).size = Pt(TEXT_SIZE)
    data_label.text_frame.word_wrap = False
    data_label.position = position
    _hide_unlabelled(data_label)


def _label_with_value(point: Any, text: str, position: Any, lang: str) -> None:
    """Show a point's own value with as many decimals as `text` has."""
    data_label = point.data_label
    data_label.position = position
    decimals = len(text.partition(_DECIMAL_MARKS[lang])[2])
    element = parse_xml(f'<c:numFmt {nsdecls("c")} sourceLinked="0"/>')
    element.set("formatCode", _number_format(decimals, lang, is_thousands=not text.startswith("−")))
    data_label._dLbl.xpath("c:idx")[0].addnext(element)
    _hide_unlabelled(data_label)


def _hide_unlabelled(data_label: Any) -> None:
    """Labelling one point makes the library label all the others with their values and series."""
    for element in data_label._dLbl.xpath("../c:showVal | ../c:showLeaderLines | c:showSerName"):
        if element.tag.endswith("showLeaderLines"):
            element.getparent().remove(element)
        else:
            element.set("val", "0")


def error_length_xml(side: str, reference: str, lengths: Iterable[float]) -> str:
    """The lengths of the error bars on one `side`, "plus" or "minus", and their range in the workbook."""
    values = numbers(lengths)
    points = "".join(
        f'<c:pt idx="{i}"><c:v>{value}</c:v></c:pt>' for i, value in enumerate(values) if value is not None
    )
    return (
        f"<c:{side}><c:numRef><c:f>{reference}</c:f><c:numCache><c:formatCode>General</c:formatCode>"
        f'<c:ptCount val="{len(values)}"/>{points}</c:numCache></c:numRef></c:{side}>'
    )


def add_error_bars(series: Any, lengths_xml: str) -> None:
    """Give a series of bars the error bars that `error_length_xml` made, plus before minus."""
    error_bars = (
        f'<c:errBars {nsdecls("c", "a")}><c:errBarType val="both"/><c:errValType val="cust"/>'
        f'<c:noEndCap val="0"/>{lengths_xml}'
        f'<c:spPr><a:ln w="{Pt(1.25)}">{theme.fill_xml(colours.INK)}</a:ln></c:spPr></c:errBars>'
    )
    series._element.xpath("c:cat")[0].addprevious(parse_xml(error_bars))
