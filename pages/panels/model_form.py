"""The choice of a model, in plain words first and expert options folded away."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

import streamlit as st

from gwcore.analysis.model_names import bandwidth_unit
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.dataset.derived import parse_typed
from gwcore.diagnostics.comparison import suggested_global
from gwcore.diagnostics.sample import PLACE
from gwcore.diagnostics.steadying import can_steady, steadied
from gwcore.diagnostics.trial import fit_once
from gwcore.messages import InputError
from gwcore.models.families import COUNT_FAMILIES
from gwcore.models.settings import CRITERIA, EFFECTS, INTERCEPT, Settings
from gwcore.spatial.space_time import GTWR, IGTWR, Panel, Time
from pages.widgets import controls, session_keys, state
from pages.widgets.controls import Apply
from pages.widgets.progress_bar import working
from pages.widgets.text import lang, md, num, t, tm

_FIRTH = {"automatic": None, "always": True, "never": False}
_TIME_PARAMETERS = ("tau", "lam", "xi")
# Typed to a few digits, π may come out just above itself.
_TYPED_PI = (3.1415, 3.142)
_EXPERT_COLUMNS = 4


def show(study: Study, words: Words, settings: Settings) -> None:
    """All the choices of a model but its kernel."""
    scope = _scope(settings)
    columns = iter(st.columns(3, gap="medium"))
    with next(columns):
        _scope_choice(study, settings, scope)
    if scope == "shrunk":
        # It has no options but the family of counts.
        if settings.family in COUNT_FAMILIES:
            with next(columns):
                _family_choice(settings)
        return
    times = _times(study, settings)
    if len(times) > 1:
        with next(columns):
            _time_choice(settings, times)
    with next(columns):
        _family_choice(settings)
    if scope == "mixed" or (scope == "multiscale" and settings.global_terms):
        _global_terms(study, words, settings)
    if scope != "global":
        with st.expander(tm("model.expert")):
            _expert_options(words, settings)


# Changing the chosen model.


def _with(settings: Settings, **changes: Any) -> Settings:
    """The newest choice wins over earlier ones that it cannot be combined with."""
    if changes.get("shrink"):
        return steadied(settings)
    if changes.get("multiscale"):
        changes |= {"time": None, "robust": False, "firth": None, "bandwidth": None}
    elif "multiscale" in changes or any(changes.get(name) for name in ("time", "robust", "firth")):
        changes |= {"multiscale": False, "bandwidths": ()}

    changes_family = changes.get("family", settings.family) != settings.family
    if isinstance(changes.get("time"), Panel):
        changes |= {"robust": False, "firth": None, "bandwidth": None}
        if settings.family in COUNT_FAMILIES:
            changes["family"] = "poisson"
        if not settings.is_global:
            # Fixed effects take the intercept's place.
            changes["global_terms"] = tuple(term for term in settings.global_terms if term != INTERCEPT)
    elif settings.panel and (changes.get("robust") or changes_family):
        changes["time"] = None
    return replace(settings, **changes)


def _set(**changes: Any) -> None:
    work = state.analysis()
    work.chosen = _with(work.settings(), **changes)


def _setter(name: str) -> Apply:
    return lambda value: _set(**{name: value})


def _option_label(settings: Settings, key: str, **changes: Any) -> str:
    """An option in plain words, and the name of the model that it would give."""
    return f"{t(key)} ({_with(settings, **changes).name})"


# The choices in plain words.


def _scope(settings: Settings) -> str:
    if settings.is_global:
        return "global"
    if settings.shrink:
        return "shrunk"
    if settings.multiscale:
        return "multiscale"
    if settings.global_terms or session_keys.MIXED_MODEL_STAGE.get():
        return "mixed"
    return "local"


def _set_scope(scope: str) -> None:
    global_terms: tuple[str, ...] = ()
    if scope == "global":
        global_terms = (INTERCEPT, *state.analysis().question.predictors)
    _set(global_terms=global_terms, multiscale=scope == "multiscale", shrink=scope == "shrunk")
    session_keys.MIXED_MODEL_STAGE.set("suggest" if scope == "mixed" else "")


def _scope_choice(study: Study, settings: Settings, scope: str) -> None:
    # Global terms that give a model of each scope its name.
    global_terms = {
        "local": (),
        "shrunk": (),
        "mixed": (INTERCEPT,),
        "multiscale": (),
        "global": (INTERCEPT, *settings.predictors),
    }
    if "multiscale" not in settings.distribution.options:
        del global_terms["multiscale"]
    if not settings.shrink and not can_steady(study.sample, settings):
        del global_terms["shrunk"]

    def label(option: str) -> str:
        if option == "shrunk":
            return t("model.name_both", plain=t("model.scope_shrunk"), short=t("steady.literature"))
        changes = {"global_terms": global_terms[option], "multiscale": option == "multiscale"}
        return _option_label(settings, f"model.scope_{option}", shrink=False, **changes)

    controls.radio("model.scope", list(global_terms), scope, _set_scope, label)


def _times(study: Study, settings: Settings) -> dict[str, Time | None]:
    """The ways in which this model could count periods, by name."""
    times: dict[str, Time | None] = {"none": None}
    period = study.sample.period
    if period is None:
        return times
    if not settings.is_global:
        times |= {"GTWR": GTWR(period), "IGTWR": IGTWR(period)}
    if settings.distribution.kind in ("measure", "count"):
        times |= {effects: Panel(period, PLACE, effects) for effects in EFFECTS}
    return times


def _time_choice(settings: Settings, times: dict[str, Time | None]) -> None:
    present = type(settings.time).__name__
    if settings.panel:
        present = settings.panel.effects
    if present not in times:
        present = "none"
    controls.radio(
        "model.time",
        list(times),
        present,
        lambda name: _set(time=times[name]),
        lambda name: _option_label(settings, f"model.time_{name}", time=times[name]),
    )


def _family_choice(settings: Settings) -> None:
    """How widely counts vary, or whether a measure has outliers."""
    if settings.family in COUNT_FAMILIES:
        controls.radio(
            "model.family",
            COUNT_FAMILIES,
            settings.family,
            _setter("family"),
            lambda family: _option_label(settings, f"model.family_{family}", family=family),
        )
    elif "robust" in settings.distribution.options:
        keys = {False: "model.robust_off", True: "model.robust_on"}
        controls.radio(
            "model.outliers",
            list(keys),
            settings.robust,
            _setter("robust"),
            lambda robust: _option_label(settings, keys[robust], robust=robust),
        )


def _suggest_global_terms(study: Study, settings: Settings) -> None:
    with working("model.testing_terms"):
        suggested = suggested_global(fit_once(study.sample, replace(settings, global_terms=())))
    _set(global_terms=suggested, profiled=not settings.distribution.least_squares)
    session_keys.MIXED_MODEL_STAGE.set("suggested")
    session_keys.SUGGESTED_GLOBAL_TERMS.set((study.key, suggested))
    # The model names drawn above depend on the split.
    st.rerun()


def _global_terms(study: Study, words: Words, settings: Settings) -> None:
    if session_keys.MIXED_MODEL_STAGE.get() == "suggest":
        _suggest_global_terms(study, settings)
    offered = list(settings.predictors)
    if not settings.panel:
        offered.append(INTERCEPT)
    controls.select_many(
        "model.set_global_terms",
        offered,
        settings.global_terms,
        lambda terms: _set(global_terms=terms, bandwidths=()),
        words.label,
    )
    study_key, suggested = session_keys.SUGGESTED_GLOBAL_TERMS.get()
    if study_key != study.key:
        return
    if suggested:
        st.caption(tm("model.suggested", terms=[words.label(term) for term in suggested]))
    else:
        st.caption(tm("model.all_vary"))


# The expert options.


def _parse(text: str) -> float | None:
    """Empty means that the search decides."""
    if not text.strip():
        return None
    try:
        return parse_typed(text, lang())
    except ValueError as error:
        raise InputError("model.not_a_number", value=text) from error


def _number_box(key: str, value: float | None, apply: Apply, label: str = "") -> None:
    """A box for a number that is searched if it is left empty."""
    text = ""
    if value is not None:
        text = num(value, ".10g").replace("−", "-")
    shown = controls.bound(key, text, lambda typed: apply(_parse(typed)))
    st.text_input(label or tm(key), placeholder=t("model.search_it"), **shown)


def _set_time_parameter(name: str, value: float | None) -> None:
    if name == "xi" and value is not None and _TYPED_PI[0] <= value <= _TYPED_PI[1]:
        value = math.pi
    _set(time=replace(state.analysis().settings().time, **{name: value}))  # type: ignore[type-var]


def _set_term_bandwidth(term: str, value: float | None) -> None:
    sizes = {**dict(state.analysis().settings().bandwidths), term: value}
    _set(bandwidths=tuple((name, size) for name, size in sizes.items() if size is not None))


def _expert_options(words: Words, settings: Settings) -> None:
    columns = cycle(st.columns(_EXPERT_COLUMNS))
    with next(columns):
        labels = {criterion: t(f"criterion.{criterion}") for criterion in CRITERIA}
        controls.select(
            "model.criterion", labels, settings.criterion, _setter("criterion"), labels.__getitem__
        )
    if settings.multiscale:
        _term_bandwidths(words, settings)
        return
    with next(columns):
        unit = bandwidth_unit(settings, words.dataset)
        _number_box(f"model.axis_{unit}", settings.bandwidth, _setter("bandwidth"))
    for name in _TIME_PARAMETERS:
        if hasattr(settings.time, name):
            with next(columns):
                apply = partial(_set_time_parameter, name)
                label = tm("formats.tau_in_units") if name == "tau" and words.dataset.plane else ""
                _number_box(f"model.parameter_{name}", getattr(settings.time, name), apply, label)
    if settings.panel:
        return
    if settings.global_terms and not settings.distribution.least_squares:
        with next(columns):
            _estimator_choice(settings)
    if "firth" in settings.distribution.options:
        with next(columns):
            _firth_choice(settings)


def _estimator_choice(settings: Settings) -> None:
    labels = {True: t("model.profiled_on"), False: t("model.profiled_off")}
    controls.select("model.profiled", labels, settings.profiled, _setter("profiled"), labels.__getitem__)


def _firth_choice(settings: Settings) -> None:
    present = next(name for name, firth in _FIRTH.items() if firth is settings.firth)
    controls.select(
        "model.set_firth",
        _FIRTH,
        present,
        lambda name: _set(firth=_FIRTH[name]),
        lambda name: t(f"model.firth_{name}"),
    )


def _term_bandwidths(words: Words, settings: Settings) -> None:
    unit = bandwidth_unit(settings, words.dataset)
    st.caption(tm("model.bandwidth_by_term", unit=t(f"model.axis_{unit}")))
    terms = [term for term in (INTERCEPT, *settings.predictors) if term not in settings.global_terms]
    typed = dict(settings.bandwidths)
    for column, term in zip(cycle(st.columns(_EXPERT_COLUMNS)), terms):
        with column:
            apply = partial(_set_term_bandwidth, term)
            _number_box(f"model.bandwidth_of_{term}", typed.get(term), apply, md(words.label(term)))
