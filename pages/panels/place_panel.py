"""One place: its equations, and its profile."""

from __future__ import annotations

from typing import Any

import pandas as pd
import streamlit as st

from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.exports.story import Story, slug
from gwcore.findings import plots, trend
from gwcore.findings import profile as profiles
from gwcore.findings.classical import place_equations
from pages.panels import downloads
from pages.widgets import charts, controls, session_keys
from pages.widgets.text import md, t, tm

_LISTED = 3000


def chosen(snapshot: Snapshot) -> str:
    place = session_keys.CLICKED_PLACE.get()
    return place if place in snapshot.words.dataset.places.index else ""


def chooser(snapshot: Snapshot, place: str, **more: Any) -> None:
    ids = list(dict.fromkeys([*profiles.places(snapshot)[:_LISTED], *filter(None, [place])]))
    names = snapshot.words.dataset.places.loc[ids, "name"].to_dict()
    controls.select(
        "map.place",
        names,
        place,
        session_keys.CLICKED_PLACE.set,
        names.__getitem__,
        placeholder=t("map.choose_place"),
        **more,
    )


def _row(result: Result, place: str, period: str) -> int | None:
    """Says what was found there, and gives the row if it has numbers."""
    row = result.study.row_of(place, result.study.period_or_last(period))
    if row is None:
        st.info(tm("finding.place_no_data", name=result.words.name(place)))
        return None
    st.markdown(md(place_equations.significant_factors(result, row)))
    return row if result.fit.converged[row] else None


def equations(result: Result, place: str, period: str) -> None:
    if (row := _row(result, place, period)) is None:
        return
    controls.raw_table(place_equations.estimates(result, row), result.words, result.settings.outcome)
    for key, short in (("map.equation_full", False), ("map.equation_short", True)):
        lines = [
            place_equations.equations(result, logit, short, pd.Index([row]))[0] for logit in result.logits
        ]
        st.markdown(f"**{tm(key)}**  \n" + "  \n".join(map(md, lines)))
    st.caption(tm("map.equation_note"))


def over_time(result: Result, place: str) -> None:
    if not result.varies_in_time or place_equations.history(result, place).empty:
        return
    st.markdown(f"**{tm('map.over_time')}: {md(result.words.name(place))}**")
    columns = st.columns(3)
    for i, (logit, term) in enumerate((logit, term) for logit in result.logits for term in result.terms[1:]):
        with columns[i % 3]:
            st.caption(md(result.with_category(result.words.label(term), logit)))
            charts.coefficient_history(result, place, term, logit)


def standing(snapshot: Snapshot, place: str, period: str = "") -> None:
    told = profiles.standing(snapshot, place, period)
    st.markdown(f"**{md(told.headline)}** {md(' '.join(told.lines))}")


def profile(snapshot: Snapshot, place: str) -> None:
    indicator = snapshot.indicator
    standing(snapshot, place)
    controls.raw_table(profiles.factors(snapshot, place), snapshot.words)
    if lines := profiles.what_if(snapshot, place):
        st.caption(md(" ".join(lines)))
    if trend.has_trend(indicator) and (indicator.study.place_ids == place).any():
        charts.plot("own-trend", plots.course(indicator, place), 240)


def download(snapshot: Snapshot, place: str) -> None:
    def make(story: Story) -> bytes:
        from gwcore.exports.word.place_profiles import profiles as pages

        return pages(story, [place])

    downloads.offer("profile", make, f"{slug(snapshot.words.name(place))}.docx")
