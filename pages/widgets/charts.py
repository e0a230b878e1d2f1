"""The plotly charts of a fit and of the findings."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np
import streamlit as st

from gwcore import colours
from gwcore.analysis.model_names import bandwidth_unit
from gwcore.analysis.result import Result
from gwcore.findings.classical import place_equations
from gwcore.findings.plots import Plot, Trace
from pages.widgets import plotly_parts, session_keys
from pages.widgets.plotly_parts import HIGHLIGHT, Spec, guide, plain, points
from pages.widgets.text import md, t

# Without a format, the ticks at 20 and 50 read 2 and 5.
_LOG_AXIS = {"type": "log", "tickformat": ",~r", "dtick": "D2"}
# Bandwidths that span more than this factor get a logarithmic axis.
_WIDE_RANGE = 50
_MOST_TICKS = 17
# A trace with more points than this gets smaller dots.
_MANY_POINTS = 100
_Z_95 = 1.96


def bandwidth_curve(result: Result) -> None:
    """The criterion at each bandwidth that the search tried, against the global model's."""
    fit = result.fit
    criterion = result.settings.criterion
    curve = fit.curve.dropna()
    bandwidths = curve["bandwidth"]
    scores = curve["score"]
    best = scores.min()
    global_score = fit.global_fit.stats[criterion]

    line = {"x": bandwidths, "y": scores, "mode": "lines+markers", "name": t("model.local")}
    chosen = {"x": [fit.bandwidth], "y": [best], "mode": "markers", "name": t("model.chosen")}
    traces = [
        {**line, "line": {"color": colours.ACCENT}, "marker": {"size": 4}},
        {**guide(bandwidths.iloc[[0, -1]], (global_score, global_score)), "name": t("table.global_estimate")},
        {**chosen, "marker": {"color": HIGHLIGHT, "size": 12}},
    ]

    # The narrowest candidates score so badly that they would flatten all the rest.
    usual_excess = max(scores.median() - best, abs(global_score - best))
    low = min(best, global_score)
    high = max(min(scores.max(), best + 3 * usual_excess), global_score)
    margin = 0.08 * (high - low)
    x_axis = {}
    if bandwidths.max() > _WIDE_RANGE * bandwidths.min():
        x_axis = _LOG_AXIS
    plotly_parts.show(
        "curve",
        traces,
        t(f"model.axis_{bandwidth_unit(result.settings, result.study.dataset)}"),
        t(f"criterion.{criterion}"),
        280,
        xaxis=x_axis,
        yaxis={"range": [low - margin, high + margin]},
        showlegend=True,
        legend={"orientation": "h", "y": 1.12},
    )


def _bar_style(trace: Trace) -> Spec:
    return {
        "type": "bar",
        "orientation": "h",
        "marker": {"color": trace.colour},
        "textposition": "inside",
        "insidetextanchor": "start",
        "constraintext": "none",
    }


def _scatter_style(trace: Trace) -> Spec:
    parts = []
    if trace.kind != "points":
        parts.append("lines")
    if trace.kind == "points" or len(trace.written):
        parts.append("markers")
    if any(trace.written):
        parts.append("text")
    line = {"color": trace.colour, "width": 1}
    if trace.kind == "line":
        line["width"] = 3
    marker = {"color": trace.colour, "size": 9, "symbol": "circle"}
    if len(trace.x) > _MANY_POINTS:
        marker["size"] = 5
    if trace.hollow:
        marker["symbol"] = "circle-open"
    text_positions = ["bottom center" if dips else "top center" for dips in trace.dips]
    return {"mode": "+".join(parts), "textposition": text_positions, "line": line, "marker": marker}


def _plotly_trace(trace: Trace) -> Spec:
    spec: Spec = {
        "x": trace.x,
        "y": trace.y,
        "name": plain(trace.name),
        "showlegend": bool(trace.name),
        "text": [plain(text) for text in trace.written],
        "hovertext": [plain(text) for text in trace.hints],
        "hoverinfo": "text" if len(trace.hints) else "skip",
        "cliponaxis": False,
    }
    if trace.kind == "bars":
        spec |= _bar_style(trace)
        interval_colour = colours.INK
    else:
        spec |= _scatter_style(trace)
        interval_colour = trace.colour
    if trace.span:
        low, high = trace.span
        reach = {"array": high - trace.x, "arrayminus": trace.x - low}
        spec["error_x"] = {**reach, "width": 0, "color": interval_colour}
    return spec


def _axis(names: Sequence[str]) -> Spec:
    """An axis of numbers, or one with these names at 0, 1, 2 and so on. The last is always written."""
    if not names:
        return {"exponentformat": "none"}
    texts = [plain(name).replace("\n", "<br>") for name in names]
    stride = 1 + len(names) // _MOST_TICKS
    positions = list(range(len(names)))
    return {
        "tickvals": positions[::-stride],
        "ticktext": texts[::-stride],
        "showgrid": False,
        "zeroline": False,
    }


def plot(name: str, chart: Plot, height: int = 330) -> None:
    """A chart of the findings, under its title. `name` must be its alone on the page."""
    x_axis = _axis(chart.x_names)
    y_axis = _axis(chart.y_names)
    if chart.log_x:
        x_axis |= _LOG_AXIS
    if chart.y_names:
        y_axis["range"] = [len(chart.y_names) - 0.4, -0.6]
    elif chart.from_zero:
        y_axis["rangemode"] = "tozero"
    st.caption(md(chart.title))
    plotly_parts.show(
        name,
        [_plotly_trace(trace) for trace in chart.traces],
        chart.x_title,
        chart.y_title,
        height,
        margin={"l": 8, "r": 24, "t": 24, "b": 8},
        xaxis=x_axis,
        yaxis=y_axis,
        showlegend=True,
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"},
    )


def coefficient_history(result: Result, place: str, term: str, category: str) -> None:
    """One place's coefficient in each period, with its classical 95% interval."""
    rows = place_equations.history(result, place)
    periods = list(rows.index)
    coefficients = result.pick(result.fit.coef, term, category)[rows.to_numpy()]
    errors = result.pick(result.fit.se, term, category)[rows.to_numpy()]
    line = {
        "x": periods,
        "y": coefficients,
        "mode": "lines+markers",
        "line": {"color": colours.ACCENT},
        "error_y": {"array": _Z_95 * errors, "color": colours.ACCENT, "thickness": 1},
        "hoverinfo": "x+y",
    }
    traces = [guide(periods, [0] * len(periods)), line]
    plotly_parts.show(f"history-{term}-{category}", traces, height=170, xaxis={"type": "category"})


def load_ahead() -> None:
    """An unseen chart: the browser needs seconds to start plotly, best spent while the user picks a file."""
    if not session_keys.CHARTS_ARE_LOADED.get():
        session_keys.CHARTS_ARE_LOADED.set(True)
        # Not before the first screen's own parts have arrived: the browser does nothing else meanwhile.
        time.sleep(0.8)
    with st.container(key="ahead"):
        traces = [points(np.zeros(1), np.zeros(1)), {"type": "heatmap", "z": [[0]]}]
        plotly_parts.show("ahead", traces, "x", "y")
