"""What kind of figure a column holds, as far as its heading and values tell."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

_RELATIVE = re.compile(
    r"\b(?:persen\w*|percent\w*|prosentase|pct|proporsi|prevalen\w+|cakupan|rasio|ratio|rate|tingkat|angka"
    r"|indeks|index|ipm|rata|rerata|mean|kepadatan|density|risiko|skor|score|ir|cfr|per)\b"
)


_EVENTS = re.compile(
    r"\b(?:kasus|cases?|kematian|meninggal|deaths?|penderita|stunting|pendek|bblr|gizi|wasting|kurus|positif"
    r"|kejahatan|dbd|tbc?|diare|malaria|pneumonia|hiv|kusta)\b"
)
_COUNTED = re.compile(r"\b(?:jumlah|jml|banyaknya|number|count|orang|jiwa)\b")
_AT_RISK = re.compile(
    r"\b(?:penduduk|population|pop|lahir|kelahiran|births|sasaran|diukur|ditimbang|diperiksa|measured|balita"
    r"|hamil|bumil|kk)\b"
)
# Whole numbers that are no counts, and whose sum means nothing.
_INTENSIVE = re.compile(
    r"\b(?:pengeluaran|upah|garis|harga|jarak|hujan|suhu|ketinggian|umur|usia|lama|waktu)\b"
)


def plain_words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def is_relative(words: str) -> bool:
    """Whether a heading names a share, rate, index or mean: something that cannot be summed."""
    plain = re.sub(r"\bper (?:kab|kec|prov|desa|pusk|jenis)\w*", "", plain_words(words))
    # Under a heading such as CAKUPAN K4, the column JUMLAH is the count beside its percentage.
    if re.search(r"\b(?:jumlah|jml|abs|absolut)(?: [lp]){0,2}$", plain) and not words.rstrip(") ").endswith(
        "%"
    ):
        return False
    return "%" in words or bool(_RELATIVE.search(plain))


def is_whole(values: pd.Series) -> bool:
    if not is_numeric_dtype(values) or not values.notna().any():
        return False
    figures = values.dropna().astype(float)
    return bool((figures >= 0).all() and np.allclose(figures, figures.round(), rtol=0, atol=1e-6))


def is_at_risk(words: str) -> bool:
    """Whether a heading names people among whom events are counted."""
    words = plain_words(words)
    return bool(_AT_RISK.search(words)) and not _EVENTS.search(words) and "miskin" not in words


def is_event(words: str) -> bool:
    return bool(_EVENTS.search(plain_words(words)))


def is_counted(words: str) -> bool:
    """Whether a heading says that it is a number of people, events or things."""
    named = is_event(words) or is_at_risk(words) or _COUNTED.search(plain_words(words))
    return bool(named) and not is_relative(words)


def is_additive(heading: str, values: pd.Series) -> bool:
    """Whether the figures of several places add up to the figure of the whole."""
    words = plain_words(heading)
    if is_relative(heading):
        return False
    if re.search(r"\b(?:jumlah|jml|luas|sasaran|perkiraan|produksi)\b", words):
        return True
    return is_whole(values) and (is_counted(heading) or not _INTENSIVE.search(words))
