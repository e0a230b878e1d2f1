"""Who counts as a neighbour: the rule, its links on a map, and GeoDa's files in and out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from gwcore.analysis import neighbour_files
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.diagnostics.spatial import Graph, check_rule
from gwcore.maps.neighbour_map import neighbour_map
from gwcore.spatial.neighbour_rules import BY_BORDER, NEIGHBOURS, WITH_ISLANDS, Neighbours
from pages.widgets import controls, deferred, folium_map, session_keys, state
from pages.widgets.session_entries import entries
from pages.widgets.text import md, t, tm

_MOST_NEIGHBOURS = 30
_POWERS = (1, 2)
_MAP_HEIGHT = 400
_INPUT_WIDTH = 200


def show(study: Study, words: Words) -> None:
    """The choices on the left, and the map on the right."""
    chosen = state.analysis().neighbours
    graph = Graph(study.sample, chosen)
    if not graph.periods:
        st.caption(tm("check.too_small_for_space"))
        return
    left, right = st.columns([2, 3], gap="large")
    with left:
        _rule(study, chosen)
        _files(study, chosen)
    with right:
        picture = neighbour_map(words, study, graph)
        folium_map.show(picture, "neighbours", _MAP_HEIGHT)
        st.caption(md(" ".join([*map(words.say, graph.notes), *picture.footer_without_sources])))


def _choose(study: Study, rule: Neighbours) -> None:
    check_rule(study.sample, rule)
    state.analysis().neighbours = rule


def _setter(study: Study, field: str) -> Callable[[Any], None]:
    return lambda value: _choose(study, replace(state.analysis().neighbours, **{field: value}))


def _rule(study: Study, chosen: Neighbours) -> None:
    kinds = list(NEIGHBOURS)
    if study.sample.shapes is None:
        kinds = [kind for kind in kinds if kind not in BY_BORDER]
    if not chosen.links:
        kinds.remove("file")
    kind = chosen.kind if chosen.kind in kinds else kinds[0]

    def label(option: str) -> str:
        return t(f"neighbours.by_{option}", file=chosen.file_name)

    def choose_kind(option: str) -> None:
        # A band kept from before might be refused, and its input shows only once the kind is chosen.
        _choose(study, replace(state.analysis().neighbours, kind=option, band=0.0))

    controls.radio("neighbours.are", kinds, kind, choose_kind, label)
    if kind == "nearest":
        shown = controls.bound("k", chosen.k, _setter(study, "k"))
        st.number_input(tm("neighbours.k"), 1, _MOST_NEIGHBOURS, width=_INPUT_WIDTH, **shown)
    if kind == "band":
        shown = controls.bound("band", float(chosen.band), _setter(study, "band"))
        st.number_input(tm("neighbours.band"), 0.0, step=10.0, format="%g", **shown)
    if kind == "inverse_distance":
        apply = _setter(study, "power")
        controls.radio("neighbours.power", _POWERS, chosen.power, apply, _power_label, horizontal=True)
    if kind in BY_BORDER:
        apply = _setter(study, "tolerance")
        controls.check("neighbours.tolerance", chosen.tolerance, apply, help=tm("neighbours.tolerance_help"))
    if kind in WITH_ISLANDS:
        controls.check("neighbours.link_islands", chosen.link_islands, _setter(study, "link_islands"))


def _power_label(power: int) -> str:
    return t(f"neighbours.power_{power}")


def _take_file(study: Study, name: str, content: bytes) -> None:
    _choose(study, neighbour_files.load(name, content, study.dataset, state.analysis().neighbours))


def _files(study: Study, chosen: Neighbours) -> None:
    with st.container(horizontal=True):
        for ending in neighbour_files.WRITERS:
            deferred.button(
                tm("neighbours.save_as", ending=ending.upper()),
                partial(neighbour_files.written, study.sample, chosen, ending),
                f"{t('neighbours.file_stem')}.{ending}",
                mime="text/plain",
                key=f"save-{ending}",
                help=tm(f"neighbours.about_{ending}"),
                icon=":material/download:",
            )
    # The box empties after each upload, by taking a new key.
    key = f"upload-neighbours-{session_keys.UPLOAD_COUNT.get()}"

    def take() -> None:
        upload = entries()[key]
        if upload is not None:
            state.guarded(_take_file, study, upload.name, upload.getvalue())
        session_keys.UPLOAD_COUNT.set(session_keys.UPLOAD_COUNT.get() + 1)

    # Streamlit's own words inside the box are English only; the style sheet puts these in their place.
    st.html(f'<style>:root {{ --browse: "{t("data.browse")}"; --drop: "{t("neighbours.drop")}" }}</style>')
    st.file_uploader(tm("neighbours.upload"), key=key, on_change=state.guarded, args=(take,))
