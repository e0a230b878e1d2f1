"""Widgets that show a stored value and report a change, and tables of escaped text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from gwcore.analysis.words import Words
from gwcore.exports.markup import html_table
from gwcore.findings import tables
from pages.widgets import state
from pages.widgets.session_entries import entries
from pages.widgets.text import lang, md, t, tm

Apply = Callable[[Any], object]


def bound(name: str, value: Any, apply: Apply) -> dict[str, Any]:
    """Arguments that make a widget show `value`, and call `apply` with what the user enters."""
    key = f"{name}-{lang()}"
    # On every run: a widget in a closed popover or expander takes its value only when that opens.
    entries()[key] = value
    return {"key": key, "on_change": partial(state.guarded, lambda: apply(entries()[key]))}


def _distinct(options: Sequence[Any], word: Callable[[Any], str]) -> Callable[[Any], str]:
    """Streamlit tells options apart by their labels, so a label that repeats gets its option in brackets."""
    labels = {option: word(option) for option in options}
    counts = Counter(labels.values())
    for option, label in labels.items():
        if counts[label] > 1:
            labels[option] = f"{label} [{option}]"
    return lambda option: labels.get(option, str(option))


def select(
    key: str,
    options: Iterable[Any],
    value: Any,
    apply: Apply,
    word: Callable[[Any], str] = str,
    name: str = "",
    **more: Any,
) -> None:
    """A list from which to choose one option. The other controls take the same arguments.

    `key` names the label's text, unless a `label` is given. `word` gives an option's label. `name` tells
    two controls with one key apart, and `more` goes to Streamlit.
    """

    def apply_unless_cleared(chosen: Any) -> None:
        if chosen is not None:
            apply(chosen)

    listed = list(options)
    label = more.pop("label", None) or tm(key)
    if value not in listed:
        value = None
    more = {"placeholder": t("app.choose"), **more, **bound(key + name, value, apply_unless_cleared)}
    # With no index, Streamlit shows the placeholder.
    index = None if value is None else 0
    st.selectbox(label, listed, index, _distinct(listed, word), **more)


def select_many(
    key: str,
    options: Iterable[Any],
    values: Iterable[Any],
    apply: Apply,
    word: Callable[[Any], str] = str,
    name: str = "",
    **more: Any,
) -> None:
    """A list from which to choose any number of options; `apply` gets them as a tuple."""
    listed = list(options)
    label = more.pop("label", None) or tm(key)
    shown = [value for value in values if value in listed]
    binding = bound(key + name, shown, lambda chosen: apply(tuple(chosen)))
    more = {"placeholder": t("app.choose"), "select_all": False, "wrap": True, **more, **binding}
    st.multiselect(label, listed, format_func=_distinct(listed, word), **more)


def radio(
    key: str,
    options: Sequence[Any],
    value: Any,
    apply: Apply,
    word: Callable[[Any], str],
    name: str = "",
    **more: Any,
) -> None:
    """Radio buttons, of which none is chosen if `value` is not among the options."""
    label = more.pop("label", None) or tm(key)
    binding = bound(key + name, value if value in options else None, apply)
    labels = {option: md(word(option)) for option in options}
    st.radio(label, options, format_func=lambda option: labels.get(option, str(option)), **binding, **more)


def check(key: str, value: bool, apply: Apply, name: str = "", **more: Any) -> None:
    """A checkbox."""
    st.checkbox(tm(key), **bound(key + name, bool(value), apply), **more)


def button(key: str, action: Callable[..., object], *arguments: Any, name: str = "", **more: Any) -> None:
    """A button that calls `action` with these arguments."""
    label = more.pop("label", None) or tm(key)
    st.button(label, key=key + name, on_click=state.guarded, args=(action, *arguments), **more)


def table(worded: pd.DataFrame) -> None:
    """A table whose cells are already text."""
    st.html(f'<div class="peta-table">{html_table(worded)}</div>')


def raw_table(raw: pd.DataFrame, words: Words, outcome: str = "", most: int = 200) -> None:
    """The first lines of a raw table, worded. `outcome` names the categories."""
    if len(raw):
        table(tables.worded(raw.head(most), words, outcome))
    if len(raw) > most:
        st.caption("… " + tm("common.others", count=len(raw) - most))


def bullets(texts: Iterable[Any]) -> str:
    """Markdown for a list of texts or messages."""
    return "\n".join(f"- {md(text)}" for text in texts)


def warnings(texts: Sequence[Any]) -> None:
    """One box for all these texts; nothing if there are none."""
    if len(texts) == 1:
        st.warning(md(texts[0]))
    elif texts:
        st.warning(bullets(texts))


def tabs(prefix: str, sections: Mapping[str, Callable[[], object]]) -> None:
    """Only the open tab is drawn. Labels are the keys `prefix_name`."""
    shown = st.tabs(
        [tm(f"{prefix}_{name}") for name in sections], key=f"{prefix}-{lang()}", on_change="rerun"
    )
    for tab, draw in zip(shown, sections.values(), strict=True):
        if tab.open:
            with tab:
                draw()


def folded(key: str, draw: Callable[[], object]) -> None:
    """An expander that is only drawn when it is open."""
    box = st.expander(tm(key), key=f"{key}-{lang()}", on_change="rerun")
    if box.open:
        with box:
            draw()
