"""The cards of the checks: the spatial ones unfolded, and then all of them with their numbers."""

from __future__ import annotations

import streamlit as st

from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.diagnostics.sample import Check
from gwcore.diagnostics.suite import Diagnosis
from gwcore.maps import previews
from pages.widgets import check_charts, controls, folium_map, session_keys
from pages.widgets.text import md, tm

_BADGES = {"ok": "green", "info": "blue", "warn": "orange"}
# The checks that show whether place matters, by kind of outcome.
_SPATIAL = {
    "measure": ("moran", "clusters", "heterogeneity"),
    "count": ("moran", "clusters", "dispersion"),
    "proportion": ("moran", "clusters", "dispersion"),
    "category": ("joins", "classification"),
}
_MAP_HEIGHT = 270


def spatial_checks(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    """A row of three cards, with a map in the middle."""
    names = _SPATIAL[study.question.kind]
    if names[0] not in diagnosis.checks:
        if "exact" not in diagnosis.checks:
            st.caption(tm("check.too_small_for_space"))
        return
    left, middle, right = st.columns([3, 4, 3], border=True)
    with left:
        _card(diagnosis.checks[names[0]], study, words)
    with middle:
        if study.question.kind == "category":
            st.markdown(f"**{tm('check.title_categories')}**")
            period = study.period_or_last(session_keys.CHECK_PERIOD.get())
            folium_map.show(previews.category_map(words, study, period), "categories", _MAP_HEIGHT)
            _period_choice(study, "categories")
        else:
            _card(diagnosis.checks["clusters"], study, words)
    with right:
        _card(diagnosis.checks[names[-1]], study, words)


def all_checks(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    """Two cards to a row; those that call for care come first. A chart that is above is not repeated."""
    spatial = _SPATIAL[study.question.kind]
    shown_above = spatial if spatial[0] in diagnosis.checks else ()
    checks = sorted(diagnosis.checks.values(), key=lambda check: check.level != "warn")
    for start in range(0, len(checks), 2):
        pair = checks[start : start + 2]
        for check, column in zip(pair, st.columns(len(pair), border=True), strict=True):
            with column:
                _title(check)
                st.markdown(md(words.say(check.verdict)))
                if check.name not in shown_above and _picture(check, study, words):
                    with st.expander(tm("check.numbers")):
                        _numbers(check, study, words)
                else:
                    _numbers(check, study, words)


def _title(check: Check) -> None:
    badge = f":{_BADGES[check.level]}-badge[{tm(f'check.level_{check.level}')}]"
    st.markdown(f"**{tm(f'check.title_{check.name}')}** &nbsp; {badge}")


def _card(check: Check, study: Study, words: Words) -> None:
    """The picture comes before the words, so that it is in view on a laptop."""
    _title(check)
    _picture(check, study, words)
    if check.name == "clusters" and study.is_panel:
        st.markdown(_clusters_in_period(check, study))
    else:
        st.markdown(md(words.say(check.verdict)))


def _clusters_in_period(check: Check, study: Study) -> str:
    """The check's own verdict counts all periods, and the map shows one."""
    period = study.period_or_last(session_keys.CHECK_PERIOD.get())
    kinds = check.data["clusters"][study.sample.slices[period]]
    high = int((kinds == "high_high").sum())
    low = int((kinds == "low_low").sum())
    if high or low:
        return tm("check.clusters", high=high, low=low)
    return tm("check.no_clusters_in", period=period)


def _picture(check: Check, study: Study, words: Words) -> bool:
    """Draws the check's map or chart, and says whether it has one."""
    period = study.period_or_last(session_keys.CHECK_PERIOD.get())
    if check.name == "clusters":
        picture = previews.cluster_map(words, study, check.data["clusters"], period)
    elif check.name == "rwbp":
        picture = previews.score_map(words, study, check.data["scores"], period)
    else:
        return check_charts.show(check, study, words)
    folium_map.show(picture, check.name, _MAP_HEIGHT)
    _period_choice(study, check.name)
    return True


def _period_choice(study: Study, name: str) -> None:
    if not study.is_panel:
        return
    period = study.period_or_last(session_keys.CHECK_PERIOD.get())
    apply = session_keys.CHECK_PERIOD.set
    controls.select(
        "map.period", study.periods, period, apply, name=name, width=160, label_visibility="collapsed"
    )


def _numbers(check: Check, study: Study, words: Words) -> None:
    for table in check.tables:
        controls.raw_table(table, words, study.question.outcome)
    if check.notes:
        st.caption(md(" ".join(map(words.say, check.notes))))
