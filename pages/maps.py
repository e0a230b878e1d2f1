"""Step 4: the maps of the factors, a section for each further question, and then every map."""

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.findings import (
    cities,
    larger_areas,
    national_standing,
    outliers,
    plots,
    predicted,
    priorities,
    situation,
    standings,
    trend,
    trend_sentences,
)
from gwcore.findings.finding import Finding
from gwcore.maps import map_registry, model_maps
from pages.panels import (
    directions,
    factor_section,
    indicator_choice,
    map_controls,
    map_view,
    place_panel,
    what_if,
)
from pages.shell import chrome
from pages.widgets import charts, controls, folium_map, session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, tm

_change_view = partial(state.change, "view")
_LEVEL_KINDS = ("level", "hot_spots", "clusters")
_MOST_PRIORITIES_LISTED = 200


def shown_among(snapshot: Snapshot, kinds: list[str]) -> MapChoice:
    """The present map if it is one of these kinds; else the first of them."""
    work = state.analysis()
    if work.shown.kind not in kinds:
        work.shown = map_controls.with_kind(work.shown, kinds[0])
    return map_registry.settled(snapshot, replace(work.shown, place=place_panel.chosen(snapshot)))


def need_fit(snapshot: Snapshot) -> Result | None:
    """The fit; or else the page says how to get one."""
    if snapshot.result is not None:
        return snapshot.result
    work = state.analysis()
    if work.study is None:
        st.info(tm("map.needs_factors"))
        chrome.go_button("diagnostics", "app.add_factors")
        return None
    st.info(tm("app.needs_model"))
    with st.container(horizontal=True):
        wants_fit = st.button(tm("model.fit"), type="primary")
        chrome.go_button("model", "app.choose_model", primary=False)
    if wants_fit:
        with working("model.fitting", asked=True):
            work.fit()
        st.rerun()
    return None


def write_finding(finding: Finding) -> None:
    """A finding as one paragraph, with its headline in bold."""
    st.markdown(f"**{md(finding.headline)}.** {md(' '.join(finding.lines))}")


def factors(snapshot: Snapshot) -> None:
    """Which factors matter where."""
    result = need_fit(snapshot)
    if result is not None:
        factor_section.show(snapshot, result, shown_among(snapshot, list(model_maps.FACTOR_KINDS)))


def _rankings(snapshot: Snapshot, period: str) -> None:
    indicator = snapshot.indicator
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown(f"**{tm('report.ranking', label=indicator.outcome_label)}**")
        controls.raw_table(situation.ranking_table(snapshot, period), snapshot.words)
    with right:
        if national_standing.can_tell(indicator):
            write_finding(national_standing.finding(indicator))
            charts.plot("provinces", national_standing.plot(indicator), 280)
        city_gap = cities.gap(indicator)
        if city_gap is not None:
            write_finding(city_gap)
        if larger_areas.can_tell(indicator):
            st.markdown(f"**{md(larger_areas.finding(indicator).headline)}.**")
            charts.plot("parents", larger_areas.plot(indicator), 460)
        charts.plot("ranking", plots.ranking(indicator), 460)
        if indicator.counted and len(standings.ranked(indicator)) > 2:
            write_finding(outliers.funnel(indicator))
            charts.plot("funnel", plots.funnel(indicator))


def worst(snapshot: Snapshot) -> None:
    """Where the indicator is worst."""
    indicator = snapshot.indicator
    kinds = [kind for kind in map_registry.kinds(snapshot) if kind in _LEVEL_KINDS]
    choice = shown_among(snapshot, kinds)

    def choices() -> None:
        indicator_choice.outcome(snapshot.words, "map.indicator", width=240)
        if not indicator.is_numeric:
            return
        directions.outcome_select(indicator)
        map_controls.subject(snapshot, choice, kinds)

    indicator_choice.as_a_rate(snapshot.words)
    if predicted.can_predict(snapshot):
        controls.check("map.predict", indicator.view.predict, _change_view("predict"))
    map_view.show(snapshot, choice, choices)
    if indicator.is_numeric:
        _rankings(snapshot, choice.period)


def change(snapshot: Snapshot) -> None:
    """Whether it is getting better or worse."""
    indicator = snapshot.indicator
    finding = trend_sentences.direction(indicator)

    def choose_since() -> None:
        earlier = indicator.study.periods[:-1]
        controls.select("map.since", earlier, indicator.since, _change_view("since"), width=150)

    if not trend.has_trend(indicator):
        remedy = tm("map.add_years") if indicator.is_numeric else ""
        st.info(f"{md(finding.headline)}. {remedy}")
        if indicator.since is not None:
            choose_since()
        return
    left, right = st.columns([2, 1], gap="medium")
    with left:
        st.markdown(f"**{md(finding.headline)}.**")
        charts.plot("course", plots.course(indicator), 280)
    right.markdown(controls.bullets(finding.lines))
    map_view.show(snapshot, shown_among(snapshot, ["change"]), choose_since)
    side_by_side = map_registry.draw(snapshot, MapChoice("level", period=ALL_PERIODS))
    st.markdown(f"**{md(side_by_side.headline)}.** :gray[{md(side_by_side.title)}]")
    folium_map.show_panels(side_by_side)
    controls.folded(
        "map.all_changes", lambda: controls.raw_table(trend.change_table(indicator), snapshot.words)
    )


def _priority_rule(snapshot: Snapshot) -> None:
    for name in priorities.criteria(snapshot):
        weight = controls.bound(f"weight-{name}", getattr(snapshot.rule, name), state.change("rule", name))
        st.slider(md(sentence(priorities.criterion(snapshot, name))), 0, 100, step=5, width=170, **weight)
    length = controls.bound("length", priorities.length(snapshot), state.change("rule", "count"))
    st.number_input(tm("map.list_length"), 1, max(len(priorities.scores(snapshot)), 2), width=110, **length)


def first(snapshot: Snapshot) -> None:
    """Which places come first."""
    if not snapshot.indicator.is_numeric:
        st.info(tm("answer.needs_numbers") + ".")
        return
    map_view.show(snapshot, shown_among(snapshot, ["priority"]), partial(_priority_rule, snapshot))

    with st.container(horizontal=True, vertical_alignment="center"):
        if "trend" in priorities.criteria(snapshot):
            controls.check(
                "answer.clear_changes_only",
                snapshot.rule.clear_changes_only,
                state.change("rule", "clear_changes_only"),
                help=tm("answer.clear_changes_help"),
            )
        if snapshot.result is not None:
            directions.ask_about_factors(snapshot.result)

    def whole_order() -> None:
        controls.raw_table(priorities.table(snapshot, _MOST_PRIORITIES_LISTED), snapshot.words)

    controls.folded("map.all_priorities", whole_order)


def scenario(snapshot: Snapshot) -> None:
    """What would go with a change in a factor."""
    result = need_fit(snapshot)
    if result is not None:
        what_if.show(snapshot, result)


def every_map(snapshot: Snapshot) -> None:
    """Any map, the technical ones among them."""
    kinds = map_registry.kinds(snapshot)
    choice = shown_among(snapshot, kinds)
    map_view.show(snapshot, choice, partial(map_controls.subject, snapshot, choice, kinds))
    if model_maps.is_classical(choice):
        st.caption(tm("report.published_note"))


SECTIONS = {
    "factors": factors,
    "worst": worst,
    "trend": change,
    "first": first,
    "what_if": scenario,
    "all": every_map,
}


def open_section(name: str) -> None:
    """It stays open until there is a new fit."""
    session_keys.SECTION.set((state.analysis().fitted, name))


def _first_section(snapshot: Snapshot, is_new_visit: bool) -> str:
    """A new fit opens on its groups. Work that was saved on another map of the fit opens on that map."""
    result = snapshot.result
    if result is None:
        return "worst"
    work = state.analysis()
    if is_new_visit and work.shown.kind in model_maps.kinds(result) and work.shown != MapChoice():
        return "factors" if work.shown.kind in model_maps.FACTOR_KINDS else "all"
    work.shown = model_maps.opening_map(result)
    return "factors"


def draw() -> None:
    """The row of sections, and the open one."""
    chrome.heading("maps")
    snapshot = chrome.need_snapshot()
    opened_for, name = session_keys.SECTION.get()
    if not name or opened_for is not state.analysis().fitted:
        with working("map.working"):
            name = _first_section(snapshot, is_new_visit=not name)
        open_section(name)
    else:
        # In place of the progress bar: if what follows changed position, the map would load again.
        st.empty()
    with st.container(horizontal=True, horizontal_alignment="distribute", key="section-bar"):
        st.segmented_control(
            tm("map.sections"),
            SECTIONS,
            format_func=lambda section: tm(f"map.section_{section}"),
            required=True,
            label_visibility="collapsed",
            **controls.bound("sections", name, open_section),
        )
        chrome.go_button("report")
    directions.ask_about_outcome(snapshot.indicator)
    SECTIONS[name](snapshot)


chrome.show(draw)
