"""What the app will not guess: a decimal mark, a place, a code system, doubtful coordinates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from gwcore.dataset.links import bps_order_picks
from gwcore.dataset.parts import Part
from gwcore.dataset.plane_offer import on_a_plane
from gwcore.dataset.recipe import LEFT_OUT
from gwcore.places import gazetteer, small_places
from gwcore.places.plane import PLANE
from pages.panels import file_settings, roll_up
from pages.panels.coordinate_choices import crs_choice, display_choice
from pages.widgets import controls, session_keys, state
from pages.widgets.text import md, t, tm

_ASKED_AT_ONCE = 12
# A longer list makes the browser slow.
_MOST_LISTED = 2000
_MATCHED = ("exact", "corrected")
_LONG_FILE_QUESTIONS = ("shape.doubles_question", "shape.nothing_left")


def show(position: int, part: Part) -> None:
    """One file's problem, if it has one, and its open questions."""
    problem = part.problem
    asks_about_rows = problem is not None and problem.key in _LONG_FILE_QUESTIONS
    with st.container():
        if asks_about_rows or (problem is not None and problem.key == "formats.parts_question"):
            st.warning(md(problem))
        elif problem is not None and problem.key != "shape.rollup_question":
            st.error(md(problem))
        if problem is not None and problem.key == "place.needs_crs":
            _offer_plane("-boundaries")
    # It stays once answered: whoever sums first may still mean to filter.
    was_answered = part.source.doubles != "ask" or part.source.spread
    if part.table is not None and part.table.persons is None and (asks_about_rows or was_answered):
        file_settings.offer_to_count(position, part, "-question")
        with st.expander(tm("data.long_file", file=part.source.name), expanded=True):
            file_settings.long_file(position, part, "-question")
    roll_up.open_rules(position, part)
    if part.table is not None and part.table.doubts:
        _decimal_marks(position, part, part.table.doubts)
    if part.links is not None and part.links.level != "points" and not part.source.is_boundaries:
        _unmatched_places(position, part)


def _meaning_of_mark(cell: str, decimal_mark: str) -> str:
    return t("data.as_decimal" if decimal_mark in cell else "data.as_thousands", value=cell)


def _decimal_marks(position: int, part: Part, doubts: Mapping[str, tuple[str, str]]) -> None:
    """`doubts` holds, by column, the mark that was assumed and a cell that can be read both ways."""
    marks = {column: mark for column, (mark, _) in doubts.items()}

    def set_mark(column: str, mark: str) -> None:
        file_settings.set_reading(position, decimal={**marks, column: mark})

    is_unanswered = part.source.reading.decimal is None
    with st.expander(tm("data.ambiguous", file=part.source.name), expanded=is_unanswered):
        slots = st.columns(3)
        for number, (column, (mark, cell)) in enumerate(list(doubts.items())[:_ASKED_AT_ONCE]):
            with slots[number % len(slots)]:
                controls.radio(
                    "data.ambiguous",
                    [".", ","],
                    mark,
                    partial(set_mark, column),
                    partial(_meaning_of_mark, cell),
                    f"-{position}-{number}",
                    label=md(column),
                )
        if len(doubts) > _ASKED_AT_ONCE:
            st.caption(tm("data.more_marks"))


def _pick(position: int, picks: Mapping[str, str]) -> None:
    """The sheets of one workbook spell their places alike, so a choice serves them all."""
    work = state.analysis()
    content = work.recipe.sources[position].content
    sources = []
    for source in work.recipe.sources:
        if source.content == content:
            source = replace(source, picks={**source.picks, **picks})
        sources.append(source)
    work.set_recipe(replace(work.recipe, sources=tuple(sources)))


def _place_label(part: Part, place: str) -> str:
    """A place's name, with the district or province that it lies in."""
    assert part.links is not None
    if place == LEFT_OUT:
        return t("data.leave_out")
    name = part.links.names[place]
    level = part.links.level
    if level == "districts" and place in gazetteer.facts():
        return f"{name}, {gazetteer.facts()[place]['province']}"
    # A name that two small places share already ends in its district, in brackets.
    if level in ("subdistricts", "villages") and "(" not in name:
        district_of = small_places.register(level).district
        if place in district_of:
            return f"{name}, {gazetteer.facts()[district_of[place]]['name']}"
    return name


def _place_box(
    position: int, part: Part, typed: str, likeliest: tuple[str, ...], chosen: str | None, label: str
) -> None:
    assert part.links is not None
    options = [*likeliest, LEFT_OUT]
    if len(part.links.names) <= _MOST_LISTED:
        options += part.links.names
    controls.select(
        "data.pick",
        dict.fromkeys(options),
        chosen,
        lambda place: _pick(position, {typed: place}),
        partial(_place_label, part),
        f"-{position}-{typed}",
        label=label,
    )


def _doubtful_names(position: int, part: Part) -> pd.DataFrame:
    """The names that were not matched, less those that an earlier sheet of the same workbook asks about."""
    assert part.links is not None
    rows = part.links.rows.drop_duplicates("typed")
    doubtful = rows[~rows["status"].isin(_MATCHED)]
    for other in state.analysis().assembly.parts[:position]:
        if other.source.content == part.source.content and other.links is not None:
            doubtful = doubtful[~doubtful["typed"].isin(other.links.rows["typed"])]
    return doubtful


def _unmatched_places(position: int, part: Part) -> None:
    assert part.links is not None
    doubtful = _doubtful_names(position, part)
    if doubtful.empty:
        return
    picks = part.source.picks
    waiting = doubtful[~doubtful["typed"].isin(list(picks))]
    with st.expander(
        tm("data.unmatched", file=part.source.name, count=len(waiting)), expanded=len(waiting) > 0
    ):
        if (waiting["reason"] == "code_system").any() and not part.roles.is_small:
            st.markdown(tm("data.which_system"))
            file_settings.code_system(position, part, "-question")
            return
        twins = {typed: place for typed, place in bps_order_picks(part.links).items() if typed not in picks}
        if twins and not part.roles.is_small:
            controls.button("data.twins_in_order", _pick, position, twins, name=str(position))
        if len(doubtful) > _ASKED_AT_ONCE:
            # Those that still wait go first.
            doubtful = pd.concat([waiting, doubtful]).drop_duplicates("typed")
        slots = st.columns(3)
        for number, row in enumerate(doubtful.head(_ASKED_AT_ONCE).itertuples()):
            reason = row.reason if row.status == "ambiguous" and row.reason else row.status
            label = f"**{md(row.typed or '…')}**: {tm(f'data.why_{reason}')}"
            with slots[number % len(slots)]:
                _place_box(position, part, row.typed, tuple(row.suggestions), picks.get(row.typed), label)
        if len(waiting) > _ASKED_AT_ONCE:
            st.caption(tm("data.more_places", count=len(waiting) - _ASKED_AT_ONCE))


def corrections(part: Part) -> pd.DataFrame:
    """A raw table of each name that was not simply its place's name."""
    if part.links is None:
        return pd.DataFrame()
    rows = part.links.rows.drop_duplicates("typed").dropna(subset="id")
    was_picked = rows["typed"].isin(list(part.source.picks))
    rows = rows.assign(reason=rows["reason"].mask(was_picked, "picked"))
    rows = rows[was_picked | (rows["status"] == "corrected") | (rows["reason"] == "twin")]
    reasons = [t(f"data.why_{reason}") for reason in rows["reason"]]
    return pd.DataFrame({"typed": rows["typed"], "read_as": rows["id"].map(part.links.names), "why": reasons})


def overrule(position: int, part: Part) -> None:
    """The form that changes any match, the app's own corrections too."""
    assert part.links is not None
    rows = part.links.rows.drop_duplicates("typed").set_index("typed")
    key = session_keys.name_to_overrule(position)
    typed = key.get()
    left, right = st.columns(2)
    with left:
        controls.select(
            "data.overrule", rows.index[:_MOST_LISTED], typed, key.set, name=f"overrule-{position}"
        )
    if typed not in rows.index or rows.at[typed, "status"] not in _MATCHED:
        return
    place = rows.at[typed, "id"]
    if pd.isna(place):
        place = LEFT_OUT
    with right:
        _place_box(position, part, str(typed), (place,), place, tm("table.read_as"))


def _set_crs(crs: str) -> None:
    work = state.analysis()
    work.set_recipe(replace(work.recipe, crs=crs))


def _offer_plane(suffix: str) -> None:
    work = state.analysis()
    recipe = on_a_plane(work.assembly, work.recipe)
    if recipe is not None:
        controls.button(
            "formats.plane_offer", work.set_recipe, recipe, name=suffix, help=tm("formats.plane_help")
        )


def _use_of_points(suffix: str) -> None:
    """For known places, which points distances are measured from; for bare points, how they are drawn."""
    work = state.analysis()
    location = work.assembly.location
    if location is None:
        return
    if location.check is None:
        if location.kind in ("voronoi", "points"):
            display_choice(suffix)
        return
    options = ["centres", "repaired", "own"]
    if location.check.repaired is None:
        options.remove("repaired")
    controls.radio(
        "data.measure_from",
        options,
        location.used,
        state.change("recipe", "coordinates"),
        lambda option: t(f"data.from_{option}"),
        suffix,
        horizontal=True,
    )


def coordinates(suffix: str) -> None:
    """The choices about a table's own coordinates. `suffix` tells two copies on one page apart."""
    _use_of_points(suffix)
    recipe = state.analysis().recipe
    with st.container(horizontal=True, vertical_alignment="bottom"):
        crs_choice(recipe.crs, _set_crs, t("data.degrees"), suffix, width=380)
        set_kilometres = state.change("recipe", "kilometres")
        has_no_unit = recipe.crs in ("", PLANE)
        controls.check("data.kilometres", recipe.kilometres, set_kilometres, suffix, disabled=has_no_unit)
        _offer_plane(suffix)
