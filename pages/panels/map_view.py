"""A map under its controls, and beside it the sentences, or the place that was clicked."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import streamlit as st

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.snapshot import Snapshot
from gwcore.findings import map_sentences
from gwcore.maps import indicator_maps, map_registry, model_maps
from gwcore.maps.picture import Picture
from pages.panels import map_controls, place_panel
from pages.widgets import folium_map, session_keys
from pages.widgets.progress_bar import working
from pages.widgets.text import md, tm


def footnotes(picture: Picture) -> None:
    """The cautions and the method. The map itself credits the sources."""
    st.caption(md(" ".join(picture.footer_without_sources)))


def _map(picture: Picture, choice: MapChoice, frame: str, place: str) -> None:
    if choice.period == ALL_PERIODS:
        folium_map.show_panels(picture)
    else:
        folium_map.show(picture, frame, 470, session_keys.CLICKED_PLACE.set, place)


def _hint(choice: MapChoice) -> str:
    if choice.kind in indicator_maps.MAPS:
        return tm("map.click_only")
    return tm("map.click_for_gap" if choice.kind in model_maps.FACTOR_KINDS else "map.click_hint")


def _beside(snapshot: Snapshot, choice: MapChoice, place: str, lines: Sequence[str]) -> None:
    """A map of the fit gives its room to the clicked place; a map of the indicator keeps its sentences."""
    result = snapshot.result
    with st.container():
        map_controls.period(snapshot, choice)
    place_panel.chooser(snapshot, place)
    if place and result is not None and choice.kind not in indicator_maps.MAPS:
        if choice.kind in model_maps.FACTOR_KINDS and not choice.published:
            place_panel.gap_with_equations(snapshot, result, place, choice.period)
        else:
            place_panel.equations(result, place, choice.period)
        return
    if place:
        with st.container(border=True):
            place_panel.standing(snapshot, place, choice.period)
            place_panel.download(snapshot, place)
    st.markdown("\n\n".join(md(line) for line in lines))
    if not place:
        st.caption(_hint(choice))


def show(
    snapshot: Snapshot,
    choice: MapChoice,
    choices: Callable[[], object],
    frame: str = "main",
    remarks: Sequence[str] = (),
) -> None:
    """`choices` draws the controls that lead the bar over the map, and `remarks` lead its sentences.

    The "main" frame has the map's finding above it and its footnotes below. The "factors" frame is kept
    low, so that the cards under it are in view.
    """
    place = place_panel.chosen(snapshot)
    bar = st.container(horizontal=True, vertical_alignment="bottom" if frame == "main" else "center")
    with bar:
        choices()
        st.space("stretch")
        map_controls.options(snapshot, choice)
    with working("map.working"):
        picture = map_registry.draw(snapshot, choice)
        lines = [*remarks, *map_sentences.lines(snapshot, choice)]
    with bar:
        map_controls.keep(snapshot, choice, picture)
    left, right = st.columns([2, 1], gap="medium")
    headline = f"**{md(picture.headline.removesuffix('.'))}.**"
    if frame == "main":
        with left:
            st.markdown(f"{headline} :gray[{md(picture.title)}]")
            _map(picture, choice, frame, place)
            footnotes(picture)
    else:
        with left:
            _map(picture, choice, frame, place)
    with right, st.container(key=f"beside-{frame}", gap="xsmall"):
        if frame != "main" and not place:
            st.markdown(headline)
        _beside(snapshot, choice, place, lines)
    if place and snapshot.result is not None and frame == "main" and choice.kind not in indicator_maps.MAPS:
        place_panel.over_time(snapshot.result, place)
