"""What the app will not guess: a decimal mark, a place, a code system, doubtful coordinates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import streamlit as st

from gwcore.dataset.links import bps_order_picks
from gwcore.dataset.parts import Part
from gwcore.dataset.recipe import LEFT_OUT
from gwcore.places import gazetteer, small_places
from gwcore.places.coordinates import UTM_ZONES, parse_crs
from pages.panels import file_settings, roll_up
from pages.widgets import controls, session_keys, state
from pages.widgets.text import md, t, tm

_ASKED_AT_ONCE, _LISTED_PLACES = 12, 2000


def show(position: int, part: Part) -> None:
    asked = part.problem is not None and part.problem.key in ("shape.doubles_question", "shape.nothing_left")
    with st.container():
        if part.problem is not None and part.problem.key != "shape.rollup_question":
            (st.warning if asked else st.error)(md(part.problem))
    # It stays once answered: whoever sums first may still mean to filter.
    if part.table is not None and (asked or part.source.doubles != "ask" or part.source.spread):
        with st.expander(tm("data.long_file", file=part.source.name), expanded=True):
            file_settings.long_file(position, part, "-question")
    roll_up.open_rules(position, part)
    if part.table is not None and part.table.doubts:
        _decimal_marks(position, part, part.table.doubts)
    if part.links is not None and part.links.level != "points" and not part.source.is_boundaries:
        _places(position, part)


def _decimal_marks(position: int, part: Part, doubts: Mapping[str, tuple[str, str]]) -> None:
    marks = {column: mark for column, (mark, _) in doubts.items()}
    with st.expander(
        tm("data.ambiguous", file=part.source.name), expanded=part.source.reading.decimal is None
    ):
        columns = st.columns(3)
        for i, (column, (mark, cell)) in enumerate(list(doubts.items())[:_ASKED_AT_ONCE]):

            def apply(chosen: str, column: str = column) -> None:
                file_settings.set_reading(position, decimal={**marks, column: chosen})

            def meaning(option: str, cell: str = cell) -> str:
                return t("data.as_decimal" if option in cell else "data.as_thousands", value=cell)

            with columns[i % 3]:
                controls.radio(
                    "data.ambiguous", [".", ","], mark, apply, meaning, f"-{position}-{i}", label=md(column)
                )
        if len(doubts) > _ASKED_AT_ONCE:
            st.caption(tm("data.more_marks"))


def _pick(position: int, picks: Mapping[str, str]) -> None:
    """The sheets of one workbook spell their places alike, so a choice serves them all."""
    work = state.analysis()
    content = work.recipe.sources[position].content
    sources = (
        replace(s, picks={**s.picks, **picks}) if s.content == content else s for s in work.recipe.sources
    )
    work.set_recipe(replace(work.recipe, sources=tuple(sources)))


def _place_box(
    position: int, part: Part, typed: str, first: tuple[str, ...], chosen: str | None, label: str
) -> None:
    assert part.links is not None
    names, facts = part.links.names, gazetteer.facts() if part.links.level == "districts" else {}
    small = part.links.level in ("subdistricts", "villages")
    within = small_places.register(part.links.level).district if small else {}
    options = list(dict.fromkeys([*first, LEFT_OUT, *(names if len(names) <= _LISTED_PLACES else ())]))

    def word(place: str) -> str:
        if place == LEFT_OUT:
            return t("data.leave_out")
        if place in within and "(" not in names[place]:
            return f"{names[place]}, {gazetteer.facts()[within[place]]['name']}"
        return names[place] + (f", {facts[place]['province']}" if place in facts else "")

    controls.select(
        "data.pick",
        options,
        chosen,
        lambda place: _pick(position, {typed: place}),
        word,
        f"-{position}-{typed}",
        label=label,
    )


def _places(position: int, part: Part) -> None:
    assert part.links is not None
    rows, picks = part.links.rows.drop_duplicates("typed"), part.source.picks
    doubtful = rows[~rows["status"].isin(["exact", "corrected"])]
    for other in state.analysis().assembly.parts[:position]:
        if other.source.content == part.source.content and other.links is not None:
            doubtful = doubtful[~doubtful["typed"].isin(other.links.rows["typed"])]
    if doubtful.empty:
        return
    waiting = doubtful[~doubtful["typed"].isin(list(picks))]
    with st.expander(
        tm("data.unmatched", file=part.source.name, count=len(waiting)), expanded=len(waiting) > 0
    ):
        if (waiting["reason"] == "code_system").any() and not part.roles.is_small:
            st.markdown(tm("data.which_system"))
            file_settings.code_system(position, part, "-question")
            return
        twins = {typed: to for typed, to in bps_order_picks(part.links).items() if typed not in picks}
        if twins and not part.roles.is_small:
            controls.button("data.twins_in_order", _pick, position, twins, name=str(position))
        shown = (
            doubtful
            if len(doubtful) <= _ASKED_AT_ONCE
            else pd.concat([waiting, doubtful]).drop_duplicates("typed")
        )
        columns = st.columns(3)
        for i, row in enumerate(shown.head(_ASKED_AT_ONCE).itertuples()):
            reason = row.reason if row.status == "ambiguous" and row.reason else row.status
            label = f"**{md(row.typed or '…')}**: {tm(f'data.why_{reason}')}"
            with columns[i % 3]:
                _place_box(position, part, row.typed, tuple(row.suggestions), picks.get(row.typed), label)
        if len(waiting) > _ASKED_AT_ONCE:
            st.caption(tm("data.more_places", count=len(waiting) - _ASKED_AT_ONCE))


def corrections(part: Part) -> pd.DataFrame:
    """Each name that was not simply its place's name."""
    if part.links is None:
        return pd.DataFrame()
    rows = part.links.rows.drop_duplicates("typed").dropna(subset="id")
    picked = rows["typed"].isin(list(part.source.picks))
    rows = rows.assign(reason=rows["reason"].mask(picked, "picked"))
    rows = rows[picked | (rows["status"] == "corrected") | (rows["reason"] == "twin")]
    columns = {"typed": rows["typed"], "read_as": rows["id"].map(part.links.names)}
    return pd.DataFrame({**columns, "why": [t(f"data.why_{reason}") for reason in rows["reason"]]})


def overrule(position: int, part: Part) -> None:
    """Any match can be changed, the app's own corrections too."""
    assert part.links is not None
    rows, name = part.links.rows.drop_duplicates("typed").set_index("typed"), f"overrule-{position}"
    left, right = st.columns(2)
    with left:
        controls.select(
            "data.overrule",
            rows.index[:_LISTED_PLACES],
            session_keys.name_to_overrule(position).get(),
            session_keys.name_to_overrule(position).set,
            name=name,
        )
    typed = session_keys.name_to_overrule(position).get()
    if typed in rows.index and rows.at[typed, "status"] in ("exact", "corrected"):
        present = rows.at[typed, "id"] if pd.notna(rows.at[typed, "id"]) else LEFT_OUT
        with right:
            _place_box(position, part, str(typed), (present,), present, tm("table.read_as"))


def _set_crs(text: str) -> None:
    work = state.analysis()
    crs = f"EPSG:{parse_crs(text).to_epsg()}" if text else ""
    work.set_recipe(replace(work.recipe, crs=crs))


def coordinates(suffix: str) -> None:
    work = state.analysis()
    recipe, location = work.recipe, work.assembly.location
    if location is not None and location.check is not None:
        options = ["centres", *["repaired"] * (location.check.repaired is not None), "own"]
        apply = state.change("recipe", "coordinates")
        controls.radio(
            "data.measure_from",
            options,
            location.used,
            apply,
            lambda o: t(f"data.from_{o}"),
            suffix,
            horizontal=True,
        )
    elif location is not None:
        apply = state.change("recipe", "display")
        controls.radio(
            "data.display",
            ["voronoi", "points"],
            recipe.display,
            apply,
            lambda o: t(f"data.display_{o}"),
            suffix,
            horizontal=True,
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        systems = {"": t("data.degrees"), **{code: f"{zone} ({code})" for code, zone in UTM_ZONES.items()}}
        options = list(dict.fromkeys([*systems, recipe.crs]))
        controls.select(
            "data.crs",
            options,
            recipe.crs,
            _set_crs,
            lambda c: systems.get(c, c),
            suffix,
            accept_new_options=True,
            width=380,
            help=tm("data.crs_help"),
        )
        controls.check(
            "data.kilometres",
            recipe.kilometres,
            state.change("recipe", "kilometres"),
            suffix,
            disabled=not recipe.crs,
        )
