"""A picture as a folium map. Its shapes load once; a change of map only recolours them."""

from __future__ import annotations

from collections.abc import Callable

import streamlit as st

from gwcore.dataset.dataset import Dataset
from gwcore.maps.picture import Picture
from gwcore.maps.printing.sheet import Sheet, thumbnail_sheet
from gwcore.memory import remembered
from pages.widgets import session_keys, state
from pages.widgets.session_entries import entries

_SCREEN_DPI = 150
# In pixels. Streamlit would shrink, and so encode again, a wider image.
_WIDEST_IMAGE = 1460
_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
# streamlit-folium returns the GeoJSON of a clicked event's layer; this hands it just the place.
_START = """window.peta = new PetaMap(map_div, petaDecode("%s"), (id, event) => {
    event.layer = {toGeoJSON: () => ({id, at: Date.now()})};
});"""


@remembered
def _shapes(dataset: Dataset) -> str:
    from gwcore.maps import webmap

    return _START % webmap.packed(webmap.shapes_payload(dataset))


def _paint_script(picture: Picture, focus: str, large: bool) -> str:
    """The JavaScript that colours the map, in the picture's last period."""
    from gwcore.maps import webmap

    payload = webmap.picture_payload(picture)
    payload["large"] = large
    has_base_map = session_keys.SHOWS_BASE_MAP.get() and picture.dataset.plane is None
    payload["tiles"] = _TILES if has_base_map else None
    *_, last_period = picture.panels
    arguments = webmap.packed([payload, last_period, focus or picture.focus])
    return f'window.peta.paint(...petaDecode("{arguments}"));'


def show(
    picture: Picture,
    name: str,
    height: int = 480,
    on_pick: Callable[[str], object] | None = None,
    focus: str = "",
    large: bool = False,
) -> None:
    """A live map. `on_pick` gets the clicked place, `focus` is outlined, and `large` is for slides."""
    # Half a second of imports that the first screen, which has no live map, should not wait for.
    import folium
    from streamlit_folium import st_folium

    from pages.widgets.folium_parts import OfflineMap, Script

    canvas = OfflineMap(tiles=None, zoom_snap=0, max_zoom=18)
    Script(_shapes(picture.dataset)).add_to(canvas)
    colours = folium.FeatureGroup()
    Script(_paint_script(picture, focus, large)).add_to(colours)
    key = f"map-{name}"

    def picked() -> None:
        clicked = entries()[key].get("last_active_drawing") or {}
        if on_pick is not None and clicked.get("id") in picture.dataset.places.index:
            on_pick(str(clicked["id"]))

    with st.container(key=f"frame-{name}"):
        st_folium(
            canvas,
            key=key,
            height=height,
            use_container_width=True,
            # Nothing that panning or zooming changes, so neither reruns the page.
            returned_objects=["last_active_drawing"] if on_pick else [],
            feature_group_to_add=colours,
            on_change=lambda: state.guarded(picked),
        )


def _show_print(picture: Picture, sheet: Sheet) -> None:
    from gwcore.maps.printing.map_sheet import render

    dpi = min(_SCREEN_DPI, int(72 * _WIDEST_IMAGE / sheet.width))
    st.image(render(picture, "png", sheet, dpi), width="stretch", output_format="PNG", alt=picture.title)


def show_panels(picture: Picture, text: float = 11) -> None:
    """Small multiples are the printed map: a dozen live maps would only be slow."""
    _show_print(picture, Sheet(900, 480, text, bare=True))


def show_thumbnail(picture: Picture) -> None:
    """A small map that only needs looking at."""
    _show_print(picture, thumbnail_sheet(picture.dataset))
