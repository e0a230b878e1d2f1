"""Step 1: open an example or upload files, and see what was read."""

import pandas as pd
import streamlit as st
from pandas.api.types import is_numeric_dtype

from gwcore.analysis.words import Words
from gwcore.dataset.assembly import Assembly
from gwcore.maps import previews
from pages.panels import columns, data_questions, file_settings, levels, rate_offer, uploads, year_choice
from pages.shell import chrome
from pages.widgets import charts, controls, folium_map, session_keys, state
from pages.widgets.text import lang, md, t, tm

_SHOWN_ROWS = 2000


def welcome() -> None:
    st.title(tm("data.welcome"))
    st.markdown(tm("data.intro"))
    if session_keys.EARLIER_ANALYSIS.get():
        controls.button("project.undo", state.open_work, session_keys.EARLIER_ANALYSIS.get(), name="-welcome")
    st.subheader(tm("data.try_example"))
    uploads.examples()
    st.subheader(tm("data.own_data"))
    left, right = st.columns([3, 2], gap="large")
    with left:
        uploads.adder("data.upload")
    with right:
        uploads.template_download()
        st.caption(tm("data.formats"))


def summary(words: Words) -> None:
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


def preview(words: Words) -> None:
    dataset = words.dataset
    column = (
        session_keys.PREVIEW_COLUMN.get()
        if session_keys.PREVIEW_COLUMN.get() in dataset.variables
        else dataset.headline
    )
    period = ""
    with st.container(horizontal=True):
        controls.select(
            "data.preview", dataset.variables, column, session_keys.PREVIEW_COLUMN.set, words.label
        )
        if dataset.period:
            present = set(dataset.frame.loc[dataset.frame[column].notna(), dataset.period])
            present = present or set(dataset.frame[dataset.period])
            periods = [p for p in state.analysis().assembly.periods if p in present] or sorted(present)
            period = (
                session_keys.PREVIEW_PERIOD.get()
                if session_keys.PREVIEW_PERIOD.get() in periods
                else periods[-1]
            )
            controls.select("map.period", periods, period, session_keys.PREVIEW_PERIOD.set, width=150)
    folium_map.show(previews.column_map(words, column, period), "data", 400)


def notes(assembly: Assembly, words: Words) -> None:
    st.markdown(f"**{tm('data.what_was_done')}**")
    with st.container(height=440, border=False):
        sums = [
            f"{part.name}: {note.text(lang())}"
            for part in assembly.parts
            for note in (part.table.notes if part.table else ())
            if note.key == "read.total_differs"
        ]
        controls.warnings([*map(words.say, words.dataset.warnings), *sums])
        lines = [words.say(note) for note in words.dataset.notes]
        for part in assembly.parts:
            prefix = f"{part.name}: " if len(assembly.parts) > 1 else ""
            lines += [
                prefix + note.text(lang())
                for note in (*(part.table.notes if part.table else ()), *part.notes)
                if note.key != "read.total_differs"
            ]
        corrected = pd.concat([data_questions.corrections(part) for part in assembly.parts]).drop_duplicates()
        st.markdown(controls.bullets(lines) or tm("data.nothing_changed"))
        if len(corrected):
            st.markdown(f"**{tm('data.corrections', count=len(corrected))}**")
            controls.raw_table(corrected, words, most=600)


def table(words: Words) -> None:
    dataset = words.dataset
    shown = dataset.frame.head(min(_SHOWN_ROWS, 100_000 // dataset.frame.shape[1]))
    shown = shown.set_axis(dataset.place_names[shown.index].rename(t("table.place") + " "))
    marks = {"thousands": ".", "decimal": ","} if lang() == "id" else {"thousands": ",", "decimal": "."}
    st.dataframe(
        shown.reset_index().style.format(
            "{:,.10g}", [c for c in shown if is_numeric_dtype(shown[c])], "–", **marks
        ),
        hide_index=True,
        placeholder="–",
    )
    if len(shown) < len(dataset.frame):
        st.caption(tm("data.first_rows", shown=len(shown), total=len(dataset.frame)))


def places(assembly: Assembly, doubtful: bool) -> None:
    work = state.analysis()
    if not doubtful and any(part.roles.x for part in assembly.parts if not part.source.is_boundaries):
        data_questions.coordinates("-tab")
    names = {
        place: part.links.names[place]
        for part in assembly.parts
        if part.links
        for place in part.links.rows["id"].dropna().unique()[:5000]
    }
    controls.select_many(
        "data.exclude", names, work.recipe.excluded, state.change("recipe", "excluded"), names.__getitem__
    )
    for position, part in enumerate(assembly.parts):
        if part.links is not None and part.links.level != "points" and not part.source.is_boundaries:
            st.markdown(f"**{md(part.source.name)}**")
            data_questions.overrule(position, part)


def files(assembly: Assembly) -> None:
    for position, part in enumerate(assembly.parts):
        unsolved = part.problem is not None and not part.problem.key.endswith("_question")
        key = f"file-{position}-{part.source.name}"
        st.session_state.setdefault(key, unsolved)
        box = st.expander(md(part.name), key=key, on_change="rerun")
        if box.open:
            with box:
                levels.details(position, part)
                file_settings.show(position, part)


def draw() -> None:
    work = state.analysis()
    if not work.recipe.sources:
        welcome()
        charts.load_ahead()
        return
    chrome.heading("data")
    assembly, words = work.assembly, Words(work.dataset, lang()) if work.dataset else None
    with st.container():
        if words is not None:
            summary(words)
    doubts = assembly.location.doubts if assembly.location else []
    lost = assembly.problem is not None and assembly.problem.key.startswith("place.points")
    with st.container():
        levels.show(assembly.parts)
        for position, part in enumerate(assembly.parts):
            data_questions.show(position, part)
        if assembly.problem is not None:
            (st.info if assembly.problem.key == "shape.no_variables" else st.error)(md(assembly.problem))
        if doubts or lost:
            with st.container(border=True):
                controls.warnings([" ".join(doubt.text(lang()) for doubt in doubts)] * bool(doubts))
                data_questions.coordinates("-question")
    with st.container():
        if words is not None:
            rate_offer.show(words)
            year_choice.show(words)
    with st.container():
        if words is not None:
            left, right = st.columns([3, 2], gap="large")
            with left:
                preview(words)
            with right:
                notes(assembly, words)
    uploads.adder("data.upload_own" if work.recipe.example else "data.upload_more")
    sections = {
        "files": lambda: files(assembly),
        "table": lambda: table(words) if words else st.caption(tm("data.not_yet")),
        "places": lambda: places(assembly, bool(doubts or lost)),
        "columns": lambda: columns.maker(words) if words else st.caption(tm("data.not_yet")),
        "labels": lambda: columns.labels(words) if words else st.caption(tm("data.not_yet")),
        "examples": uploads.examples,
    }
    controls.tabs("data.tab", sections)


chrome.show(draw)
