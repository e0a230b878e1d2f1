"""Choosing a kernel and a bandwidth, with maps of what each does."""

from __future__ import annotations

import base64
import math
from dataclasses import replace
from functools import cache

import numpy as np
import streamlit as st

from gwcore import colours
from gwcore.analysis.bandwidth_preview import BandwidthPreview, Estimates, bandwidth_preview
from gwcore.analysis.model_names import bandwidth_name
from gwcore.analysis.study import Study
from gwcore.analysis.study_view import round_step
from gwcore.analysis.words import Words
from gwcore.diagnostics.recommendation import is_quick_to_fit
from gwcore.diagnostics.trial import OVERFITTED_SHARE
from gwcore.maps import previews
from gwcore.messages import InputError, Message
from gwcore.models.settings import Settings
from gwcore.spatial.kernels import KERNELS
from pages.shell import chrome
from pages.widgets import controls, folium_map, session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, num, t, tm

_MAP_HEIGHT = 330
# A kernel's picture, in pixels. It spans this many bandwidths on each side of the place.
_SHAPE_WIDTH = 120
_SHAPE_HEIGHT = 44
_SHAPE_REACH = 2.2
_STYLE = """<style>
.st-key-kernels [role="radiogroup"] {
  display: grid;
  grid-template-columns: repeat(auto-fit, minmax(9em, 1fr));
}
.st-key-kernels [role="radiogroup"] > * { margin: 0; align-self: start; }
.st-key-kernels img { display: block; max-height: none !important; height: 44px; }
</style>"""


def show(study: Study, words: Words, settings: Settings) -> None:
    """The whole step, for any local model."""
    st.markdown(f"#### {tm('kernel.title')}")
    _kernel_choice(settings)
    if settings.multiscale:
        _adaptive_choice(settings)
        st.caption(tm("kernel.multiscale"))
        return
    asked = _left_to_search(settings)
    if not is_quick_to_fit(study.sample, asked) and session_keys.WANTED_SEARCH.get() != asked:
        _adaptive_choice(settings)
        controls.button("kernel.search", session_keys.WANTED_SEARCH.set, asked)
        return
    try:
        with working("kernel.searching"):
            preview = bandwidth_preview(study.sample, asked)
    except InputError as error:
        _adaptive_choice(settings)
        st.warning(md(words.say(error.message)))
        return
    _explore(study, words, settings, preview)


def _left_to_search(settings: Settings) -> Settings:
    """The model with its bandwidth open, and with whatever else was pinned when one was taken."""
    last_taken = session_keys.TAKEN_BANDWIDTH.get()
    if last_taken is not None:
        taken, searched = last_taken
        if taken == settings:
            return searched
    return replace(settings, bandwidth=None)


# The kernel.


@cache
def _shape(kernel: str) -> str:
    """Weight against distance on both sides of a place, as an image's address. Dashes mark the bandwidth."""
    distances = np.linspace(-_SHAPE_REACH, _SHAPE_REACH, 2 * _SHAPE_WIDTH + 1)
    across = np.linspace(0, _SHAPE_WIDTH, len(distances))
    floor = _SHAPE_HEIGHT - 1
    down = floor - (floor - 2) * KERNELS[kernel](distances**2)
    curve = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True))
    marks = "".join(f"M{x:.1f} 0V{floor}" for x in np.interp([-1, 1], distances, across))
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_SHAPE_WIDTH}" height="{_SHAPE_HEIGHT}">'
        f'<polygon points="0,{floor} {curve} {_SHAPE_WIDTH},{floor}" fill="{colours.ACCENT}" opacity="0.2"/>'
        f'<path d="{marks}" stroke="{colours.SOFT_INK}" stroke-dasharray="2 3"/>'
        f'<polyline points="{curve}" fill="none" stroke="{colours.ACCENT}" stroke-width="2"/></svg>'
    )
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _change_kernel(**changes: object) -> None:
    """A bandwidth that suited one kernel means something else for another, so it is searched again."""
    work = state.analysis()
    work.chosen = replace(_left_to_search(work.settings()), bandwidths=(), **changes)  # type: ignore[arg-type]


def _kernel_choice(settings: Settings) -> None:
    labels = {kernel: f"{tm(f'model.kernel_{kernel}')} ![]({_shape(kernel)})" for kernel in KERNELS}
    st.html(_STYLE)
    with st.container(key="kernels"):
        st.radio(
            tm("kernel.about"),
            list(KERNELS),
            format_func=labels.__getitem__,
            captions=[tm(f"kernel.about_{kernel}") for kernel in KERNELS],
            horizontal=True,
            width="stretch",
            **controls.bound("kernel", settings.kernel, lambda kernel: _change_kernel(kernel=kernel)),
        )


def _adaptive_choice(settings: Settings) -> None:
    labels = {True: t("model.way_adaptive"), False: t("model.way_fixed")}
    controls.radio(
        "model.way",
        list(labels),
        settings.adaptive,
        lambda adaptive: _change_kernel(adaptive=adaptive),
        labels.__getitem__,
        help=tm("kernel.way_help"),
    )


# The bandwidth.


@st.fragment
def _explore(study: Study, words: Words, settings: Settings, preview: BandwidthPreview) -> None:
    """A slide or a click on a map runs only this function again."""
    if state.analysis().settings() != settings:
        # A choice made here has changed the model, which the rest of the page shows too.
        st.rerun()
    kind_column, slider_column, button_column = st.columns([2, 6, 3], gap="medium")
    with kind_column:
        _adaptive_choice(settings)
    with slider_column:
        bandwidth = _slider(words, settings, preview)
        estimates = preview.estimates_at(bandwidth)
        if isinstance(estimates, Estimates):
            st.caption(md(_score_line(preview, bandwidth, estimates)))
        else:
            st.markdown(f":small[:material/warning: {md(words.say(estimates))}]")
    with button_column:
        _buttons(words, settings, preview, bandwidth, isinstance(estimates, Estimates))

    period = study.period_or_last(session_keys.PREVIEWED_PERIOD.get())
    weight_column, estimate_column = st.columns(2, gap="medium")
    with weight_column:
        _weights(study, words, preview, bandwidth, period)
    with estimate_column:
        _coefficients(study, words, preview, estimates, period)


def _slider(words: Words, settings: Settings, preview: BandwidthPreview) -> float:
    """Draws it, and returns its bandwidth."""
    typed = settings.bandwidth
    # Where no number of neighbours is usable, the search has turned to kilometres.
    if settings.adaptive != preview.settled.adaptive:
        typed = None
    stops = preview.stops(typed)
    owner = (preview, typed)
    bandwidth = preview.searched_bandwidth
    if typed is not None and typed in stops:
        bandwidth = typed
    slid = session_keys.BANDWIDTH_SLIDER.get()
    if slid is not None and slid[0] == owner:
        bandwidth = slid[1]
    # Streamlit tells stops apart by their labels, and two distances may round alike.
    labels = {stop: md(bandwidth_name(preview.settled, stop, words.dataset)) for stop in stops}
    by_label = {labels[stop]: stop for stop in (*stops, preview.searched_bandwidth, bandwidth)}
    shown = controls.bound(
        "bandwidth", bandwidth, lambda stop: session_keys.BANDWIDTH_SLIDER.set((owner, stop))
    )
    options = sorted(by_label.values())
    st.select_slider(tm("kernel.slider"), options, format_func=lambda stop: labels.get(stop, ""), **shown)
    return bandwidth


def _score_line(preview: BandwidthPreview, bandwidth: float, estimates: Estimates) -> str:
    criterion = Message(f"criterion.{preview.asked.criterion}")
    # An information criterion is read by its differences; a mean square may be of any size.
    digits = ",.5g" if preview.asked.criterion in ("cv", "gcv") else ",.1f"
    best = num(preview.searched.score, digits)
    if bandwidth == preview.searched_bandwidth:
        return t("kernel.at_searched", criterion=criterion, score=best)
    if estimates.coef.isna().any(axis=None):
        return t("kernel.some_failed")
    if not math.isfinite(estimates.score):
        return t("kernel.too_narrow")
    line = t("kernel.score", criterion=criterion, score=num(estimates.score, digits), best=best)
    if estimates.parameter_share > max(OVERFITTED_SHARE, preview.searched.parameter_share):
        return f"{line} {t('kernel.too_narrow')}"
    return line


def _take(preview: BandwidthPreview, bandwidth: float) -> None:
    """Fit the model at this bandwidth, and draw the whole page again."""
    settings = preview.settings_at(bandwidth)
    with working("model.fitting", asked=True):
        state.analysis().fit(settings)
    session_keys.TAKEN_BANDWIDTH.set((settings, preview.asked))
    session_keys.BANDWIDTH_SLIDER.clear()
    st.rerun()


def _buttons(
    words: Words, settings: Settings, preview: BandwidthPreview, bandwidth: float, can_be_fitted: bool
) -> None:
    searched = preview.searched_bandwidth
    if state.analysis().fitted_settings == settings == preview.settings_at(bandwidth):
        chrome.go_button("maps", "kernel.to_maps", name="-kernel")
    elif st.button(tm("kernel.take"), key="kernel.take", type="primary", disabled=not can_be_fitted):
        _take(preview, bandwidth)
    if bandwidth == searched and settings.bandwidth is None:
        return
    label = tm("kernel.back", bandwidth=bandwidth_name(preview.settled, searched, words.dataset))
    if settings.bandwidth is None:
        controls.button("kernel.back", session_keys.BANDWIDTH_SLIDER.clear, label=label)
    elif st.button(label, key="kernel.back"):
        _take(preview, searched)


# The maps.


def _weights(study: Study, words: Words, preview: BandwidthPreview, bandwidth: float, period: str) -> None:
    rows = study.rows_in(period)
    row = study.row_of(session_keys.CLICKED_PLACE.get(), period)
    if row is None:
        row = preview.central_row(rows)
    place = study.place_ids[row]
    with st.container(horizontal=True):
        places = sorted(set(study.place_ids[rows]), key=words.name)
        controls.select("kernel.place", places, place, session_keys.CLICKED_PLACE.set, words.name)
        if study.is_panel:
            controls.select(
                "map.period",
                study.periods,
                period,
                session_keys.PREVIEWED_PERIOD.set,
                name="-kernel",
                width=130,
            )

    weights = preview.weights_around(row, bandwidth)
    picture = previews.weight_map(words, weights, place, period)
    folium_map.show(picture, "weights", _MAP_HEIGHT, on_pick=session_keys.CLICKED_PLACE.set)
    counted = weights >= previews.LEAST_WEIGHT
    line = t("kernel.counted", count=counted[rows].sum(), total=len(rows), places=words.places)
    if other_periods := counted.drop(rows).sum():
        line += " " + t("kernel.other_periods", count=other_periods)
    st.caption(md(line))


def _coefficient_choice(study: Study, words: Words, preview: BandwidthPreview) -> tuple[str, object]:
    """Draws the choice, and returns the term and its column among the coefficients."""
    term = session_keys.PREVIEWED_TERM.get()
    if term not in preview.terms:
        term = preview.terms[0]
    with st.container(horizontal=True):
        controls.select("kernel.term", preview.terms, term, session_keys.PREVIEWED_TERM.set, words.label)
        if not preview.logits:
            return term, term
        logit = session_keys.PREVIEWED_LOGIT.get()
        if logit not in preview.logits:
            logit = preview.logits[-1]
        outcome = study.question.outcome
        controls.select(
            "kernel.category",
            preview.logits,
            logit,
            session_keys.PREVIEWED_LOGIT.set,
            lambda level: words.category(outcome, level),
        )
    return term, (logit, term)


def _coefficients(
    study: Study, words: Words, preview: BandwidthPreview, estimates: Estimates | Message, period: str
) -> None:
    term, column = _coefficient_choice(study, words, preview)
    title = t("kernel.estimate_legend")
    step = 1.0
    if term in study.frame:
        # Per rupiah, a coefficient would be all zeros.
        step = max(round_step(study.frame[term]), 1.0)
        title = t("kernel.estimate_legend_per", step=words.amount(words.number(step), term))
    searched = step * preview.searched.coef[column]
    # The map stays, so that it need not load again when the slider moves on.
    shown = searched.iloc[:0]
    if isinstance(estimates, Estimates):
        shown = step * estimates.coef[column]
    picture = previews.estimate_map(words, shown, previews.sliding_scale(searched, words.lang), title, period)
    folium_map.show(picture, "estimates", _MAP_HEIGHT, on_pick=session_keys.CLICKED_PLACE.set)
    st.caption(tm("kernel.estimates_only"))
