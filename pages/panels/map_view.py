"""A map with its finding above it, and beside it the sentences, or the place that was clicked."""

from __future__ import annotations

from collections.abc import Callable

import streamlit as st

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.snapshot import Snapshot
from gwcore.exports.answers import map_lines
from gwcore.maps import indicator_maps, map_registry, model_maps
from pages.panels import map_controls, place_panel
from pages.widgets import folium_map, session_keys
from pages.widgets.progress_bar import working
from pages.widgets.text import md, tm


def show(
    snapshot: Snapshot,
    choice: MapChoice,
    choices: Callable[[], object],
) -> None:
    """`choices` draws the controls that lead the bar over the map."""
    place, result = place_panel.chosen(snapshot), snapshot.result
    bar = st.container(horizontal=True, vertical_alignment="bottom")
    with bar:
        choices()
        map_controls.options(snapshot, choice)
    with working("map.working"):
        picture, lines = map_registry.draw(snapshot, choice), map_lines(snapshot, choice)
    with bar:
        map_controls.keep(snapshot, choice, picture)
    left, right = st.columns([2, 1], gap="medium")
    with left:
        st.markdown(f"**{md(picture.headline.removesuffix('.'))}.** :gray[{md(picture.title)}]")
        if choice.period == ALL_PERIODS:
            folium_map.show_panels(picture)
        else:
            folium_map.show(picture, "main", 470, session_keys.CLICKED_PLACE.set, place)
        st.caption(md(" ".join(picture.footer[:-1] if picture.dataset.credits else picture.footer)))
    technical = choice.kind not in (*indicator_maps.MAPS, "evidence")
    with right:
        with st.container():
            map_controls.period(snapshot, choice)
        place_panel.chooser(snapshot, place, label_visibility="collapsed")
        if not place:
            st.caption(tm("map.click_hint" if technical else "map.click_only"))
        elif result and technical:
            place_panel.equations(result, place, choice.period)
        else:
            with st.container(border=True):
                place_panel.standing(snapshot, place, choice.period)
                place_panel.download(snapshot, place)
        if not (place and technical):
            for line in lines:
                st.markdown(md(line))
        if result and result.settings.is_global and choice.kind in model_maps.PUBLISHED:
            st.info(tm("map.global_model"))
    if place and result and technical:
        place_panel.over_time(result, place)
