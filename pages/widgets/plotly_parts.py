"""What all the plotly charts share: their frame, their dots and their guide lines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from gwcore import colours
from gwcore.arrays import Array
from pages.widgets.text import lang

# A trace or a layout, as plotly takes it.
Spec = dict[str, Any]

HEIGHT = 205
HIGHLIGHT = colours.POSITIVE[3]
_MOST_POINTS = 3000
# The decimal mark, and then the thousands separator.
_SEPARATORS = {"en": ".,", "id": ",."}


def plain(text: object) -> str:
    """Text made literal, since plotly reads a subset of HTML in its labels."""
    return escape(str(text), quote=False)


def show(
    name: str, traces: list[Spec], x_title: str = "", y_title: str = "", height: int = HEIGHT, **layout: Any
) -> None:
    """Draw a chart. `name` must be its alone on the page; `layout` adds to plotly's."""
    layout = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "separators": _SEPARATORS[lang()],
        "showlegend": False,
        "dragmode": False,
        **layout,
        "xaxis": {"title": {"text": plain(x_title)}, **layout.get("xaxis", {})},
        "yaxis": {"title": {"text": plain(y_title)}, **layout.get("yaxis", {})},
    }
    st.plotly_chart(go.Figure(traces, layout), key=f"chart-{name}", config={"displayModeBar": False})


def points(x: Array, y: Array, names: Sequence[str] = (), highlighted: Array | None = None) -> Spec:
    """A scatter, thinned if it is large. `names` appear under the pointer."""
    kept = slice(None, None, 1 + len(x) // _MOST_POINTS)
    marker: Spec = {"color": colours.ACCENT, "size": 7, "opacity": 0.8}
    if highlighted is not None:
        marker["color"] = np.where(highlighted, HIGHLIGHT, colours.ACCENT)[kept]
    trace = {"x": x[kept], "y": y[kept], "mode": "markers", "marker": marker, "hoverinfo": "skip"}
    if names:
        trace |= {"hoverinfo": "text", "text": [plain(name) for name in names[kept]]}
    return trace


def guide(x: Iterable[Any], y: Iterable[float]) -> Spec:
    """A dotted line to read the data against."""
    line = {"color": colours.SOFT_INK, "width": 1, "dash": "dot"}
    return {"x": list(x), "y": list(y), "mode": "lines", "line": line, "hoverinfo": "skip"}
