"""Step 4: a section for each question, then every map, and the classical ones."""

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.findings import larger_areas, plots, priorities, situation, trend
from gwcore.findings.groups import group_table
from gwcore.maps import map_registry, model_maps
from pages.panels import factor_cards, indicator_choice, map_controls, map_view, place_panel, what_if
from pages.shell import chrome
from pages.widgets import charts, controls, folium_map, session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, t, tm

_view = partial(state.change, "view")


def among(snapshot: Snapshot, kinds: list[str]) -> MapChoice:
    """The present map if it is one of these kinds; else the first of them, plainly coloured."""
    shown = replace(state.analysis().shown, place=place_panel.chosen(snapshot))
    if shown.kind not in kinds:
        own_limits = {"scheme": "quantiles", "cuts": ()} if shown.scheme in ("hdi", "custom") else {}
        state.analysis().shown = shown = replace(shown, kind=kinds[0], **own_limits)  # type: ignore[arg-type]
    return map_registry.settled(snapshot, shown)


def need_numbers(snapshot: Snapshot) -> bool:
    if not snapshot.indicator.is_numeric:
        st.info(tm("answer.needs_numbers") + ".")
    return snapshot.indicator.is_numeric


def need_fit(snapshot: Snapshot) -> Result | None:
    work = state.analysis()
    if snapshot.result is not None:
        return snapshot.result
    if work.study is None:
        st.info(tm("map.needs_factors"))
        chrome.go_button("diagnostics", "app.add_factors")
        return None
    st.info(tm("app.needs_model"))
    with st.container(horizontal=True):
        fitting = st.button(tm("model.fit"), type="primary")
        chrome.go_button("model", "app.choose_model", primary=False)
    if fitting:
        with working("model.fitting", asked=True):
            work.fit()
        st.rerun()
    return None


def worst(snapshot: Snapshot) -> None:
    indicator, words = snapshot.indicator, snapshot.words
    kinds: list[str] = [
        kind for kind in ("level", "hot_spots", "clusters") if kind in map_registry.kinds(snapshot)
    ]
    choice = among(snapshot, kinds)

    def choices() -> None:
        indicator_choice.outcome(words, "map.indicator", width=240)
        if indicator.is_numeric:
            end = "" if indicator.is_sign_assumed else "high" if indicator.sign > 0 else "low"
            controls.select(
                "map.worse", ("high", "low"), end, _view("worse"), lambda e: t(f"map.worse_{e}"), width=130
            )
            map_controls.subject(snapshot, choice, kinds)

    indicator_choice.as_a_rate(words)
    if situation.can_predict(snapshot):
        controls.check("map.predict", indicator.view.predict, _view("predict"))
    map_view.show(snapshot, choice, choices)
    if not indicator.is_numeric:
        return
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown(f"**{tm('report.ranking', label=indicator.outcome_label)}**")
        controls.raw_table(situation.ranking_table(snapshot, choice.period), words)
    with right:
        if larger_areas.can_tell(indicator):
            st.markdown(f"**{md(larger_areas.told(indicator).headline)}.**")
            charts.plot("parents", larger_areas.plot(indicator), 460)
        charts.plot("ranking", plots.ranking(indicator), 460)
        if indicator.counted and len(situation.ranked(indicator)) > 2:
            told = situation.funnel(indicator)
            st.markdown(f"**{md(told.headline)}.** {md(' '.join(told.lines))}")
            charts.plot("funnel", plots.funnel(indicator))


def change(snapshot: Snapshot) -> None:
    indicator = snapshot.indicator
    told = trend.direction(indicator)
    if not trend.has_trend(indicator):
        st.info(md(told.headline) + ". " + tm("map.add_years") * indicator.is_numeric)
        if indicator.since is None:
            return
    else:
        left, right = st.columns([2, 1], gap="medium")
        with left:
            st.markdown(f"**{md(told.headline)}.**")
            charts.plot("course", plots.course(indicator), 280)
        right.markdown(controls.bullets(told.lines))

    def since() -> None:
        controls.select("map.since", indicator.study.periods[:-1], indicator.since, _view("since"), width=150)

    if not trend.has_trend(indicator):
        since()
        return
    map_view.show(snapshot, among(snapshot, ["change"]), since)
    panels = map_registry.draw(snapshot, MapChoice("level", period=ALL_PERIODS))
    st.markdown(f"**{md(panels.headline)}.** :gray[{md(panels.title)}]")
    folium_map.show_panels(panels)
    controls.folded(
        "map.all_changes", lambda: controls.raw_table(trend.change_table(indicator), snapshot.words)
    )


def factors(snapshot: Snapshot) -> None:
    def open_map(choice: MapChoice) -> None:
        state.analysis().shown = choice
        open_section("all")

    if (result := need_fit(snapshot)) is not None:
        factor_cards.show(result, open_map)


def first(snapshot: Snapshot) -> None:
    if not need_numbers(snapshot):
        return

    def rule() -> None:
        for name in priorities.criteria(snapshot):
            weight = controls.bound(
                f"weight-{name}", getattr(snapshot.rule, name), state.change("rule", name)
            )
            st.slider(md(sentence(priorities.criterion(snapshot, name))), 0, 100, step=5, width=170, **weight)
        length = controls.bound("length", priorities.length(snapshot), state.change("rule", "count"))
        st.number_input(
            tm("map.list_length"), 1, max(len(priorities.scores(snapshot)), 2), width=110, **length
        )

    map_view.show(snapshot, among(snapshot, ["priority"]), rule)
    controls.folded(
        "map.all_priorities", lambda: controls.raw_table(priorities.table(snapshot, 200), snapshot.words)
    )


def scenario(snapshot: Snapshot) -> None:
    if (result := need_fit(snapshot)) is not None:
        what_if.show(snapshot, result)


def every_map(snapshot: Snapshot) -> None:
    kinds = [kind for kind in map_registry.kinds(snapshot) if kind not in model_maps.PUBLISHED]
    choice = among(snapshot, kinds)
    map_view.show(snapshot, choice, lambda: map_controls.subject(snapshot, choice, kinds))


def published(snapshot: Snapshot) -> None:
    if (result := need_fit(snapshot)) is None:
        return
    kinds = list(model_maps.PUBLISHED)
    choice = among(snapshot, kinds)
    map_view.show(snapshot, choice, lambda: map_controls.subject(snapshot, choice, kinds))
    st.caption(tm("report.published_note"))
    if choice.kind == "groups":
        st.subheader(tm("map.groups_table"))
        controls.table(group_table(result, choice.period, choice.category))


SECTIONS = {
    "worst": worst,
    "trend": change,
    "factors": factors,
    "first": first,
    "what_if": scenario,
    "all": every_map,
    "published": published,
}


def open_section(name: str) -> None:
    session_keys.SECTION.set((state.analysis().fitted, name))


def section(snapshot: Snapshot) -> str:
    """A new fit opens on its factors; work that was saved on a map opens on that map."""
    work = state.analysis()
    fitted, name = session_keys.SECTION.get()
    if name and fitted is work.fitted:
        return str(name)
    if snapshot.result is None:
        return "worst"
    if work.view.published or (not name and work.shown.kind in model_maps.PUBLISHED):
        return "published" if work.shown.kind in model_maps.PUBLISHED else "all"
    return "factors"


def draw() -> None:
    chrome.heading("maps")
    snapshot = chrome.need_snapshot()
    open_section(name := section(snapshot))
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        st.segmented_control(
            tm("map.sections"),
            SECTIONS,
            format_func=lambda own: tm(f"map.section_{own}"),
            required=True,
            label_visibility="collapsed",
            **controls.bound("sections", name, open_section),
        )
        chrome.go_button("report")
    SECTIONS[name](snapshot)


chrome.show(draw)
