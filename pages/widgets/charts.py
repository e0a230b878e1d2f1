"""The plotly charts."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from gwcore import colours
from gwcore.analysis.result import Result
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.arrays import Array
from gwcore.diagnostics.sample import Check
from gwcore.findings.classical import place_equations
from gwcore.findings.plots import Plot, Trace
from pages.widgets import session_keys
from pages.widgets.text import lang, md, t

_WARM, _MOST_POINTS = colours.POSITIVE[3], 3000
# Without a format, the ticks at 20 and 50 read 2 and 5.
_LOG_AXIS = {"type": "log", "tickformat": ",~r"}
_GUIDE = {"color": colours.SOFT_INK, "width": 1, "dash": "dot"}


def _plain(text: object) -> str:
    """plotly reads a subset of HTML in its labels."""
    return escape(str(text), quote=False)


def _show(
    name: str, traces: list[dict[str, Any]], x: str = "", y: str = "", height: int = 230, **layout: Any
) -> None:
    layout = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "separators": ",." if lang() == "id" else ".,",
        "showlegend": False,
        "dragmode": False,
        **layout,
        "xaxis": {"title": {"text": _plain(x)}, **layout.get("xaxis", {})},
        "yaxis": {"title": {"text": _plain(y)}, **layout.get("yaxis", {})},
    }
    st.plotly_chart(go.Figure(traces, layout), key=f"chart-{name}", config={"displayModeBar": False})


def _points(
    x: Array, y: Array, names: Sequence[str] | None = None, marked: Array | None = None
) -> dict[str, Any]:
    kept = slice(None, None, 1 + len(x) // _MOST_POINTS)
    colour = colours.ACCENT if marked is None else np.where(marked, _WARM, colours.ACCENT)[kept]
    trace = {
        "x": x[kept],
        "y": y[kept],
        "mode": "markers",
        "marker": {"color": colour, "size": 7, "opacity": 0.8},
    }
    return (
        {**trace, "hoverinfo": "text", "text": [*map(_plain, names[kept])]}
        if names
        else {**trace, "hoverinfo": "skip"}
    )


def _guide(x: Iterable[Any], y: Iterable[float]) -> dict[str, Any]:
    return {"x": list(x), "y": list(y), "mode": "lines", "line": _GUIDE, "hoverinfo": "skip"}


def for_check(check: Check, study: Study, words: Words) -> None:
    """The plot that helps with a check, if it has one."""
    data, name, names, outcome = check.data, check.name, study.sample.names, study.question.outcome
    bars = {"type": "bar", "marker": {"color": colours.ACCENT}}
    if "counts" in data:
        labels = [_plain(words.category(outcome, level)) for level in data["counts"].index]
        _show(
            name,
            [{**bars, "x": labels, "y": data["counts"].to_numpy()}],
            y=t("table.rows"),
            xaxis={"type": "category"},
        )
    elif "values" in data:
        counts, edges = np.histogram(data["values"], int(np.clip(np.sqrt(len(names)) * 1.5, 6, 40)))
        _show(
            name,
            [{**bars, "x": (edges[1:] + edges[:-1]) / 2, "y": counts}],
            words.with_unit(outcome),
            t("table.rows"),
            bargap=0.05,
        )
    elif "correlations" in data and len(data["correlations"]) > 1:
        _correlations(data["correlations"], words)
    elif "expected" in data:
        ends = data["expected"][[0, -1]]
        _show(
            name,
            [_guide(ends, ends), _points(data["expected"], data["observed"])],
            t("table.expected"),
            t("table.observed"),
        )
    elif "fitted" in data:
        ends = (data["fitted"].min(), data["fitted"].max())
        _show(
            name,
            [_guide(ends, (0, 0)), _points(data["fitted"], data["residuals"], names)],
            t("table.fitted"),
            t("table.residual"),
        )
    elif "lag" in data:
        z, lag = data["z"], data["lag"]
        ends, slope = np.array([np.nanmin(z), np.nanmax(z)]), np.nansum(z * lag) / np.nansum(z * z)
        _show(
            name,
            [_guide(ends, slope * ends), _points(z, lag, names)],
            t("check.axis_standard"),
            t("table.neighbours"),
        )
    elif "studentised" in data:
        x, y, limit, reach = data["leverage"], data["studentised"], data["limit"], data["reach"]
        wide, tall = (0, 1.05 * max(x.max(), reach)), (min(y.min(), -limit), max(y.max(), limit))
        guides = [_guide(wide, (limit, limit)), _guide(wide, (-limit, -limit)), _guide((reach, reach), tall)]
        _show(
            name,
            [*guides, _points(x, y, names, np.abs(y) > limit)],
            t("table.leverage"),
            t("table.studentised"),
        )


def _shortened(label: str) -> str:
    """BPS names begin alike, and differ at the end."""
    return label if len(label) <= 30 else f"{label[:8]}…{label[-21:]}"


def _correlations(table: pd.DataFrame, words: Words) -> None:
    labels, ticks = [_plain(_shortened(words.label(term))) for term in table], list(range(len(table)))
    scale = [(0, colours.NEGATIVE[2]), (0.5, "#FFFFFF"), (1, colours.POSITIVE[2])]
    trace = {
        "type": "heatmap",
        "z": table.to_numpy(),
        "zmin": -1,
        "zmax": 1,
        "colorscale": scale,
        "showscale": False,
    }
    trace |= {"texttemplate": "%{z:.2f}", "hoverinfo": "skip", "textfont": {"color": colours.INK}}
    across = {"tickvals": ticks, "ticktext": [str(i + 1) for i in ticks], "showgrid": False}
    down = {
        "tickvals": ticks,
        "ticktext": [f"{label} · {i + 1}" for i, label in enumerate(labels)],
        "autorange": "reversed",
    }
    _show(
        "correlations",
        [trace],
        height=max(230, 26 * len(table)),
        xaxis=across,
        yaxis={**down, "showgrid": False},
    )


def bandwidth_curve(result: Result) -> None:
    fit, criterion = result.fit, result.settings.criterion
    curve, pooled = fit.curve.dropna(), fit.global_fit.stats[criterion]
    best = curve["score"].min()
    # The narrowest candidates score so badly that they would flatten all the rest.
    top = min(curve["score"].max(), best + 3 * max(curve["score"].median() - best, abs(pooled - best)))
    low, high = min(best, pooled), max(top, pooled)
    line = {"x": curve["bandwidth"], "y": curve["score"], "mode": "lines+markers", "name": t("model.local")}
    chosen = {"x": [fit.bandwidth], "y": [best], "mode": "markers", "name": t("model.chosen")}
    traces = [
        {**line, "line": {"color": colours.ACCENT}, "marker": {"size": 4}},
        {**_guide(curve["bandwidth"].iloc[[0, -1]], (pooled, pooled)), "name": t("table.global_estimate")},
        {**chosen, "marker": {"color": _WARM, "size": 12}},
    ]
    unit = "neighbours" if fit.adaptive else "km" if not result.varies_in_time else "distance"
    wide = curve["bandwidth"].max() > 50 * curve["bandwidth"].min()
    _show(
        "curve",
        traces,
        t(f"model.axis_{unit}"),
        t(f"criterion.{criterion}"),
        280,
        xaxis={**_LOG_AXIS, "dtick": "D2"} if wide else {},
        yaxis={"range": [low - 0.08 * (high - low), high + 0.08 * (high - low)]},
        showlegend=True,
        legend={"orientation": "h", "y": 1.12},
    )


def _trace(trace: Trace) -> dict[str, Any]:
    found: dict[str, Any] = {
        "x": trace.x,
        "y": trace.y,
        "name": _plain(trace.name),
        "showlegend": bool(trace.name),
    }
    written, hints = [*map(_plain, trace.written)], [*map(_plain, trace.hints)]
    found |= {
        "text": written,
        "hovertext": hints,
        "hoverinfo": "text" if hints else "skip",
        "cliponaxis": False,
    }
    if trace.span:
        reach = {"array": trace.span[1] - trace.x, "arrayminus": trace.x - trace.span[0]}
        found["error_x"] = {
            **reach,
            "width": 0,
            "color": colours.INK if trace.kind == "bars" else trace.colour,
        }
    if trace.kind == "bars":
        inside = {"textposition": "inside", "insidetextanchor": "start", "constraintext": "none"}
        return {**found, **inside, "type": "bar", "orientation": "h", "marker": {"color": trace.colour}}
    dots = trace.kind == "points" or bool(written)
    parts = {"lines": trace.kind != "points", "markers": dots, "text": any(written)}
    return {
        **found,
        "mode": "+".join(part for part, drawn in parts.items() if drawn),
        "textposition": ["bottom center" if dip else "top center" for dip in trace.dips],
        "line": {"color": trace.colour, "width": 3 if trace.kind == "line" else 1},
        "marker": {
            "color": trace.colour,
            "size": 9 if len(trace.x) <= 100 else 5,
            "symbol": "circle" + "-open" * trace.hollow,
        },
    }


def plot(name: str, found: Plot, height: int = 330) -> None:
    def axis(names: Sequence[str]) -> dict[str, Any]:
        texts = [_plain(text).replace("\n", "<br>") for text in names]
        every = 1 + len(names) // 17
        ticks = {"tickvals": list(range(len(names)))[::-every], "ticktext": texts[::-every]}
        return {**ticks, "showgrid": False, "zeroline": False} if names else {"exponentformat": "none"}

    xaxis, yaxis = axis(found.x_names), axis(found.y_names)
    if found.log_x:
        xaxis |= _LOG_AXIS
    if found.y_names:
        yaxis["range"] = [len(found.y_names) - 0.4, -0.6]
    elif found.from_zero:
        yaxis["rangemode"] = "tozero"
    st.caption(md(found.title))
    traces = [_trace(trace) for trace in found.traces]
    legend = {"orientation": "h", "y": 1.02, "yanchor": "bottom"}
    layout = {"xaxis": xaxis, "yaxis": yaxis, "showlegend": True, "legend": legend}
    _show(
        name,
        traces,
        found.x_title,
        found.y_title,
        height,
        margin={"l": 8, "r": 24, "t": 24, "b": 8},
        **layout,
    )


def coefficient_history(result: Result, place: str, term: str, category: str) -> None:
    rows = place_equations.history(result, place)
    coef, se = (
        result.pick(table, term, category)[rows.to_numpy()] for table in (result.fit.coef, result.fit.se)
    )
    periods, bars = list(rows.index), {"array": 1.96 * se, "color": colours.ACCENT, "thickness": 1}
    line = {
        "x": periods,
        "y": coef,
        "mode": "lines+markers",
        "line": {"color": colours.ACCENT},
        "error_y": bars,
    }
    traces = [_guide(periods, [0] * len(periods)), {**line, "hoverinfo": "x+y"}]
    _show(f"history-{term}-{category}", traces, height=170, xaxis={"type": "category"})


def load_ahead() -> None:
    """An unseen chart: the browser needs seconds to start plotly, best spent while the user picks a file."""
    if not session_keys.CHARTS_ARE_LOADED.get():
        session_keys.CHARTS_ARE_LOADED.set(True)
        # Not before the first screen's own parts have arrived: the browser does nothing else meanwhile.
        time.sleep(0.8)
    with st.container(key="ahead"):
        _show("ahead", [_points(np.zeros(1), np.zeros(1)), {"type": "heatmap", "z": [[0]]}], "x", "y")
