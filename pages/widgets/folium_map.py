"""A picture as a folium map. Its shapes load once; a change of map only recolours them."""

from __future__ import annotations

from collections.abc import Callable

import streamlit as st

from gwcore.dataset.dataset import Dataset
from gwcore.maps.picture import Picture
from gwcore.memory import remembered
from pages.widgets import session_keys

_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
# streamlit-folium returns the GeoJSON of a clicked event's layer; this hands it just the place.
_START = """window.peta = new PetaMap(map_div, petaDecode("%s"), (id, event) => {
    event.layer = {toGeoJSON: () => ({id, at: Date.now()})};
});"""


@remembered
def _shapes(dataset: Dataset) -> str:
    from gwcore.maps import webmap

    return _START % webmap.packed(webmap.shapes_payload(dataset))


def show(
    picture: Picture,
    name: str,
    height: int = 480,
    on_pick: Callable[[str], object] | None = None,
    focus: str = "",
    large: bool = False,
) -> None:
    # Half a second of imports that the first screen, which has no map, should not wait for.
    import folium
    from streamlit_folium import st_folium

    from gwcore.maps import webmap
    from pages.widgets.folium_parts import OfflineMap, Script

    canvas = OfflineMap(tiles=None, zoom_snap=0, max_zoom=18)
    Script(_shapes(picture.dataset)).add_to(canvas)
    tiles = _TILES if session_keys.SHOWS_BASE_MAP.get() else None
    payload = webmap.packed(
        [
            {**webmap.picture_payload(picture), "large": large, "tiles": tiles},
            [*picture.panels][-1],
            focus or picture.focus,
        ]
    )
    colours = folium.FeatureGroup()
    Script(f'window.peta.paint(...petaDecode("{payload}"));').add_to(colours)
    key = f"map-{name}"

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


def _show_print(picture: Picture, width: int, height: int, text: float, brief: bool = False) -> None:
    from gwcore.maps.printing.map_sheet import Sheet, render

    # Streamlit would shrink, and so encode again, an image wider than this.
    dpi = min(150, 72 * 1460 // width)
    image = render(picture, "png", Sheet(width, height, text, bare=True, brief=brief), dpi)
    st.image(image, width="stretch", output_format="PNG", alt=picture.title)


def show_panels(picture: Picture, text: float = 11) -> None:
    """Small multiples are the printed map: a dozen live maps would only be slow."""
    _show_print(picture, 900, 480, text)


def show_still(picture: Picture, width: int = 420, height: int = 260) -> None:
    """A small map that only needs looking at, such as one on a card."""
    _show_print(picture, width, height, 9, brief=True)
