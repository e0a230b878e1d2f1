"""Words and numbers in the reader's language, escaped for Streamlit's Markdown."""

import re
from typing import Any

import streamlit as st

from gwcore.messages import format_number, render, translate
from pages.widgets import session_keys

# No more is escaped than must be, since screen readers get a widget's label with its backslashes.
_PUNCTUATION = re.compile(
    r"([\\`*{}\[\]<>#|~$&]|(?<![^\W_])_|_(?![^\W_])|^[-+=]|(?<=^\d)[.)]|(?<=^\d\d)[.)])"
)
# Emoji codes, links and arrows are found after Markdown's escapes are undone, so an invisible
# word joiner has to break them.
_SHORTCUTS = re.compile(r"(:(?=[^\s\d])|:(?=\d+:)|www(?=\.)|@|-(?=[->])|<(?=[-=])|>(?==))", re.IGNORECASE)


def lang() -> str:
    """The reader's language: as she chose it, or else from the address or the browser."""
    if not session_keys.LANGUAGE.get():
        locale = (st.query_params.get("lang") or st.context.locale or "en").lower()
        session_keys.LANGUAGE.set("id" if locale.split("-")[0] in ("id", "in", "ms", "jv", "su") else "en")
    return session_keys.LANGUAGE.get()


def t(key: str, /, **values: Any) -> str:
    """Plain text: for table cells, select options, chart labels and file names."""
    return translate(key, lang(), **values)


def md(value: Any) -> str:
    """Text or a message, made literal for wherever Streamlit reads Markdown."""
    text = " ".join(render(value, lang()).split())
    return _PUNCTUATION.sub(r"\\\1", _SHORTCUTS.sub("\\1\u2060", text))


def tm(key: str, /, **values: Any) -> str:
    """`t` for Markdown: body text, alerts, captions, widget labels, radio options, help."""
    return md(t(key, **values))


def num(value: float, spec: str = "") -> str:
    """A number in the reader's style."""
    return format_number(value, lang(), spec)
