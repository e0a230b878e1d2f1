"""Step 4: the maps, and each place's equation."""

from dataclasses import replace

import streamlit as st

from gwcore.report import atlas
from gwcore.report.choices import ALL_PERIODS
from gwcore.report.groups import group_table
from pages.shared import folium_map, map_controls, place_panel, shell, state, widgets
from pages.shared.text import md, tm
from pages.shared.working import working


def draw() -> None:
    shell.heading("maps")
    result = shell.need_result()
    place = place_panel.chosen(result)
    choice = atlas.settled(result, replace(state.analysis().shown, place=place))
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        map_controls.subject(result, choice)
        map_controls.options(result, choice)
    with working("map.working"):
        picture = atlas.draw(result, choice)
    with controls:
        map_controls.keep(result, choice, picture)
    left, right = st.columns([2, 1], gap="medium")
    with left:
        st.markdown(f"**{md(picture.title)}.** {md(picture.headline)}")
        with st.container():
            if result.study.is_panel:
                map_controls.period(result, choice)
        if choice.period == ALL_PERIODS:
            folium_map.show_panels(picture)
        else:
            folium_map.show(picture, "main", 470, widgets.remember("place"), place)
        st.caption(md(" ".join(picture.footer[:-1] if result.study.dataset.credits else picture.footer)))
    with right:
        place_panel.chooser(result, place, label_visibility="collapsed")
        if place:
            place_panel.equations(result, place, choice.period)
        else:
            st.caption(tm("map.click_hint"))
        if result.settings.is_global:
            st.info(tm("map.global_model"))
    if place:
        place_panel.over_time(result, place)
    if choice.kind == "groups":
        st.subheader(tm("map.groups_table"))
        widgets.table(group_table(result, choice.period, choice.category))
    shell.go_button("report")


shell.show(draw)
