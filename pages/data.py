"""Step 1: open an example or upload files, and see what was read."""

from collections.abc import Callable

import pandas as pd
import streamlit as st
from pandas.api.types import is_numeric_dtype

from gwcore.analysis.words import Words
from gwcore.dataset.assembly import Assembly
from gwcore.dataset.dataset import Dataset
from gwcore.maps import previews
from pages.panels import (
    column_labels,
    data_questions,
    file_settings,
    new_columns,
    person_list,
    rate_offer,
    recent_list,
    roll_up,
    small_counts,
    uploads,
    year_choice,
)
from pages.shell import chrome, session
from pages.widgets import charts, controls, folium_map, session_keys, state
from pages.widgets.text import lang, md, t, tm

_SHOWN_ROWS = 2000
_SHOWN_CELLS = 100_000
_LISTED_PLACES = 5000
_NUMBER_MARKS = {"en": {"thousands": ",", "decimal": "."}, "id": {"thousands": ".", "decimal": ","}}
# Of a table's notes, this one is a warning.
_TOTAL_DIFFERS = "read.total_differs"


def _greeting() -> None:
    st.title(tm("data.welcome"))
    st.markdown(tm("data.intro"))
    st.subheader(tm("data.try_example"))


def _welcome() -> None:
    recent = session.recent()
    with st.container():
        if recent or session_keys.EARLIER_ANALYSIS.get():
            left, right = st.columns([4, 3], gap="large")
            # The introduction takes a second line here, which the smaller gaps make up for.
            with left, st.container(gap="xxsmall"):
                _greeting()
            with right:
                recent_list.show(recent)
        else:
            _greeting()
    uploads.examples()
    st.subheader(tm("data.own_data"))
    left, right = st.columns([3, 2], gap="large")
    with left:
        uploads.adder("data.upload")
    with right:
        uploads.template_download()
        st.caption(tm("data.formats"))


def _summary(words: Words) -> None:
    dataset = words.dataset
    counts = {
        "count": dataset.place_ids.nunique(),
        "places": words.places,
        "variables": len(dataset.variables),
    }
    with st.container(horizontal=True, vertical_alignment="center"):
        if dataset.period:
            st.success(tm("data.ready_panel", periods=dataset.frame[dataset.period].nunique(), **counts))
        else:
            st.success(tm("data.ready", **counts))
        chrome.go_button("diagnostics")


def _has_doubtful_coordinates(assembly: Assembly) -> bool:
    if assembly.location and assembly.location.doubts:
        return True
    return assembly.problem is not None and assembly.problem.key.startswith("place.points")


def _questions(assembly: Assembly) -> None:
    """What the user must settle, or should look at, before going on."""
    for position, part in enumerate(assembly.parts):
        person_list.show(position, part)
    roll_up.show(assembly.parts)
    for position, part in enumerate(assembly.parts):
        data_questions.show(position, part)
    problem = assembly.problem
    if problem is not None and problem.key == "shape.no_variables":
        st.info(md(problem))
    elif problem is not None:
        st.error(md(problem))
    if _has_doubtful_coordinates(assembly):
        with st.container(border=True):
            if assembly.location and assembly.location.doubts:
                st.warning(md(" ".join(doubt.text(lang()) for doubt in assembly.location.doubts)))
            data_questions.coordinates("-question")


def _period_choice(dataset: Dataset, column: str) -> str:
    """Draws the choice among the periods in which a column has figures, and returns the chosen one."""
    if not dataset.period:
        return ""
    row_periods = dataset.frame[dataset.period]
    present = set(row_periods[dataset.frame[column].notna()]) or set(row_periods)
    periods = [period for period in state.analysis().assembly.periods if period in present] or sorted(present)
    period = session_keys.PREVIEW_PERIOD.get()
    if period not in periods:
        period = periods[-1]
    controls.select("map.period", periods, period, session_keys.PREVIEW_PERIOD.set, width=150)
    return period


def _preview(words: Words) -> None:
    dataset = words.dataset
    column = session_keys.PREVIEW_COLUMN.get()
    if column not in dataset.variables:
        column = dataset.headline
    with st.container(horizontal=True):
        apply = session_keys.PREVIEW_COLUMN.set
        controls.select("data.preview", dataset.variables, column, apply, words.label)
        period = _period_choice(dataset, column)
    folium_map.show(previews.column_map(words, column, period), "data", 400)


def _what_was_done(assembly: Assembly, words: Words) -> None:
    warnings = [words.say(warning) for warning in words.dataset.warnings]
    lines = [words.say(note) for note in words.dataset.notes]
    for part in assembly.parts:
        notes = list(part.notes)
        if part.table:
            notes = [*part.table.notes, *notes]
        for note in notes:
            text = note.text(lang())
            if note.key == _TOTAL_DIFFERS:
                warnings.append(f"{part.name}: {text}")
            elif len(assembly.parts) > 1:
                lines.append(f"{part.name}: {text}")
            else:
                lines.append(text)
    corrections = pd.concat([data_questions.corrections(part) for part in assembly.parts]).drop_duplicates()

    st.markdown(f"**{tm('data.what_was_done')}**")
    with st.container(height=440, border=False):
        controls.warnings(warnings)
        st.markdown(controls.bullets(lines) or tm("data.nothing_changed"))
        if len(corrections):
            st.markdown(f"**{tm('data.corrections', count=len(corrections))}**")
            controls.raw_table(corrections, words, most=600)


def _table_tab(words: Words) -> None:
    frame = words.dataset.frame
    shown = frame.head(min(_SHOWN_ROWS, _SHOWN_CELLS // frame.shape[1]))
    numeric = [column for column in shown if is_numeric_dtype(shown[column])]
    # The space keeps the heading apart from a column of the same name.
    names = words.dataset.place_names[shown.index].rename(t("table.place") + " ")
    styled = (
        shown.set_axis(names).reset_index().style.format("{:,.10g}", numeric, "–", **_NUMBER_MARKS[lang()])
    )
    st.dataframe(styled, hide_index=True, placeholder="–")
    if len(shown) < len(frame):
        st.caption(tm("data.first_rows", shown=len(shown), total=len(frame)))


def _places_tab(assembly: Assembly) -> None:
    has_coordinates = any(part.roles.x for part in assembly.parts if not part.source.is_boundaries)
    # Doubtful ones are asked about at the top of the page.
    if has_coordinates and not _has_doubtful_coordinates(assembly):
        data_questions.coordinates("-tab")
    if state.analysis().recipe.mask or any(part.small_counts for part in assembly.parts):
        small_counts.choice("-places")
    names = {}
    for part in assembly.parts:
        if part.links:
            places = part.links.rows["id"].dropna().unique()[:_LISTED_PLACES]
            names.update({place: part.links.names[place] for place in places})
    excluded = state.analysis().recipe.excluded
    apply = state.change("recipe", "excluded")
    controls.select_many("data.exclude", names, excluded, apply, names.__getitem__)
    for position, part in enumerate(assembly.parts):
        if part.links is not None and part.links.level != "points" and not part.source.is_boundaries:
            st.markdown(f"**{md(part.source.name)}**")
            data_questions.overrule(position, part)


def _files_tab(assembly: Assembly) -> None:
    for position, part in enumerate(assembly.parts):
        # A file's settings start open if only they can mend its problem.
        needs_mending = part.problem is not None and not part.problem.key.endswith("_question")
        key = f"file-{position}-{part.source.name}"
        st.session_state.setdefault(key, needs_mending)
        box = st.expander(md(part.name), key=key, on_change="rerun")
        if box.open:
            with box:
                roll_up.details(position, part)
                file_settings.show(position, part)


def _tabs(assembly: Assembly, words: Words | None) -> None:
    def once_read(draw_tab: Callable[[Words], None]) -> Callable[[], object]:
        if words is None:
            return lambda: st.caption(tm("data.not_yet"))
        return lambda: draw_tab(words)

    sections = {
        "files": lambda: _files_tab(assembly),
        "table": once_read(_table_tab),
        "places": lambda: _places_tab(assembly),
        "columns": once_read(new_columns.maker),
        "labels": once_read(column_labels.show),
        "examples": uploads.examples,
    }
    controls.tabs("data.tab", sections)


def draw() -> None:
    """The page."""
    work = state.analysis()
    if not work.recipe.sources:
        _welcome()
        charts.load_ahead()
        return
    chrome.heading("data")
    assembly = work.assembly
    words = Words(work.dataset, lang()) if work.dataset else None
    # Each container is there even when it is empty, so that what follows keeps its position and its state.
    with st.container():
        if words is not None:
            _summary(words)
    with st.container():
        _questions(assembly)
    with st.container():
        if words is not None:
            rate_offer.show(words)
            year_choice.show(words)
    with st.container():
        if words is not None:
            left, right = st.columns([3, 2], gap="large")
            with left:
                _preview(words)
            with right:
                _what_was_done(assembly, words)
    uploads.adder("data.upload_own" if work.recipe.example else "data.upload_more")
    _tabs(assembly, words)


chrome.show(draw)
