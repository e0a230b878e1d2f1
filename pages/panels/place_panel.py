"""One place: what accounts for its gap, its equations, and its profile."""

from __future__ import annotations

from itertools import product

import pandas as pd
import streamlit as st

from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.exports.markup import html_bars
from gwcore.exports.story import Story, slug
from gwcore.findings import contributions, plots, trend
from gwcore.findings import profile as profiles
from gwcore.findings.classical import place_equations
from pages.panels import downloads, small_counts
from pages.widgets import charts, controls, session_keys
from pages.widgets.text import md, t, tm

# A longer list makes the browser slow; the other places are chosen on the map.
_MOST_LISTED = 3000


def chosen(snapshot: Snapshot) -> str:
    """The place that was clicked; "" if there is none on this map."""
    place = session_keys.CLICKED_PLACE.get()
    return place if place in snapshot.words.dataset.places.index else ""


def chooser(snapshot: Snapshot, place: str) -> None:
    """A list from which to choose a place, or none."""
    listed = profiles.places(snapshot)[:_MOST_LISTED]
    if place and place not in listed:
        listed.append(place)
    names = snapshot.words.dataset.places.loc[listed, "name"].to_dict()
    st.selectbox(
        tm("map.place"),
        names,
        index=None,
        format_func=lambda place_id: names.get(place_id, ""),
        placeholder=t("map.choose_place"),
        label_visibility="collapsed",
        **controls.bound("place", place or None, lambda picked: session_keys.CLICKED_PLACE.set(picked or "")),
    )


def equations(result: Result, place: str, period: str) -> None:
    """A place's classical tests, and its equation in full and in short."""
    row = result.study.row_of(place, result.study.period_or_last(period))
    if row is None:
        st.info(tm("finding.place_no_data", name=result.words.name(place)))
        return
    st.markdown(md(place_equations.significant_factors(result, row)))
    if not result.fit.converged[row]:
        return
    controls.raw_table(place_equations.estimates(result, row), result.words, result.outcome)
    for key, only_significant in place_equations.FORMS.items():
        lines = [f"**{tm(key)}**"]
        for logit in result.logits:
            lines += map(md, place_equations.equations(result, logit, only_significant, pd.Index([row])))
        st.markdown("  \n".join(lines))
    st.caption(tm("map.equation_note"))


def _bars(result: Result, breakdown: contributions.Breakdown) -> None:
    st.markdown(f"**{md(breakdown.headline)}**")
    st.html(html_bars(breakdown, result.words))


def gap_with_equations(snapshot: Snapshot, result: Result, place: str, period: str) -> None:
    """The bars of what accounts for a place's gap, with its equations folded under them."""
    breakdown = contributions.breakdown(result, place, period)
    if breakdown is None:
        # They say why the place has no numbers.
        equations(result, place, period)
        return
    _bars(result, breakdown)
    controls.folded("map.its_equation", lambda: equations(result, place, period))


def over_time(result: Result, place: str) -> None:
    """A place's coefficients period by period, if they can change."""
    if not result.fit.change_over_time or place_equations.history(result, place).empty:
        return
    st.markdown(f"**{tm('map.over_time')}: {md(result.words.name(place))}**")
    columns = st.columns(3)
    for position, (logit, term) in enumerate(product(result.logits, result.factor_terms)):
        with columns[position % len(columns)]:
            st.caption(md(result.with_category(result.words.label(term), logit)))
            charts.coefficient_history(result, place, term, logit)


def standing(snapshot: Snapshot, place: str, period: str = "") -> None:
    """A place's figure, rank, trend and priority."""
    finding = profiles.standing(snapshot, place, period)
    st.markdown(f"**{md(finding.headline)}** {md(' '.join(finding.lines))}")


def profile(snapshot: Snapshot, place: str) -> None:
    """All that is known of one place."""
    indicator = snapshot.indicator
    result = snapshot.result
    standing(snapshot, place)
    breakdown = contributions.breakdown(result, place) if result else None
    if result is not None and breakdown is not None:
        _bars(result, breakdown)
    controls.raw_table(profiles.factors(snapshot, place), snapshot.words)
    what_if = profiles.what_if(snapshot, place)
    if what_if:
        st.caption(md(" ".join(what_if)))
    if trend.has_trend(indicator) and (indicator.study.place_ids == place).any():
        charts.plot("own-trend", plots.course(indicator, place), 240)


def download(snapshot: Snapshot, place: str) -> None:
    """The button that makes one place's profile in Word."""

    def make(story: Story) -> bytes:
        # Word's library is slow to import.
        from gwcore.exports.word import place_profiles

        return place_profiles.profiles(story, [place])

    small_counts.show("-profile")
    downloads.offer("profile", make, f"{slug(snapshot.words.name(place))}.docx")
