"""A picture as a folium map. Its shapes load once; a change of map only recolours them."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Callable
from functools import cache
from weakref import WeakKeyDictionary

import folium
import streamlit as st
from folium.template import Template
from streamlit_folium import st_folium

from gwcore.data.dataset import Dataset
from gwcore.report import webmap
from gwcore.report.picture import Picture

_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_FILL_FRAME = "body { margin: 0; overflow: hidden } #map_div { height: 100vh !important }"
# streamlit-folium returns the GeoJSON of a clicked event's layer; this hands it just the place.
_START = """window.peta = new PetaMap(map_div, window.petaShapes, (id, event) => {
    event.layer = {toGeoJSON: () => ({id, at: Date.now()})};
});"""
_shapes: WeakKeyDictionary[Dataset, tuple[str, str]] = WeakKeyDictionary()


class _Script(folium.MacroElement):
    _template = Template("{% macro script(this, kwargs) %}{{ this.code }}{% endmacro %}")

    def __init__(self, code: str) -> None:
        super().__init__()
        self.code = code


def _uri(kind: str, text: str) -> str:
    return f"data:text/{kind};charset=utf-8;base64,{base64.b64encode(text.encode()).decode()}"


@cache
def _code() -> tuple[str, str]:
    """folium would fetch Leaflet from the web."""
    return _uri("javascript", webmap.own_code("js")), _uri("css", webmap.own_code("css") + _FILL_FRAME)


def _shapes_of(dataset: Dataset) -> tuple[str, str]:
    if dataset not in _shapes:
        script = _uri("javascript", f"window.petaShapes = {webmap.as_json(webmap.shapes_payload(dataset))};")
        _shapes[dataset] = script, hashlib.sha256(script.encode()).hexdigest()[:12]
    return _shapes[dataset]


def show(
    picture: Picture,
    name: str,
    height: int = 480,
    on_pick: Callable[[str], object] | None = None,
    focus: str = "",
    large: bool = False,
) -> None:
    shapes, digest = _shapes_of(picture.dataset)
    canvas = folium.Map(location=(0, 118), zoom_start=4, tiles=None, zoom_snap=0, max_zoom=18)
    canvas.default_js, canvas.default_css = (
        [("code", _code()[0]), ("shapes", shapes)],
        [("style", _code()[1])],
    )
    _Script(_START).add_to(canvas)
    tiles = _TILES if st.session_state.get("base_map") else None
    payload = webmap.packed(
        [
            {**webmap.picture_payload(picture), "large": large, "tiles": tiles},
            [*picture.panels][-1],
            focus or picture.focus,
        ]
    )
    colours = folium.FeatureGroup()
    _Script(f'window.peta.paint(...petaDecode("{payload}"));').add_to(colours)
    key = f"map-{name}-{digest}"

    def picked() -> None:
        place = (st.session_state[key].get("last_active_drawing") or {}).get("id")
        if on_pick is not None and place in picture.dataset.places.index:
            on_pick(str(place))

    with st.container(key=f"frame-{name}"):
        st_folium(
            canvas,
            key=key,
            height=height,
            use_container_width=True,
            # Nothing that panning or zooming changes, so neither reruns the page.
            returned_objects=["last_active_drawing"] if on_pick else [],
            feature_group_to_add=colours,
            on_change=picked,
        )


def show_panels(picture: Picture, text: float = 11) -> None:
    """Small multiples are the printed map: a dozen live maps would only be slow."""
    from gwcore.report.printing import Sheet, render

    st.image(
        render(picture, "png", Sheet(900, 480, text, bare=True), dpi=130), width="stretch", alt=picture.title
    )
