"""What kind of figure a column holds, as far as its heading and its values tell.

The patterns are lists of whole words, in Indonesian and English, and are matched against `plain_words`.
"""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

# A share, a rate, an index or a mean.
_RELATIVE = re.compile(
    r"\b(?:persen\w*|percent\w*|prosentase|pct|proporsi|prevalen\w+|cakupan|rasio|ratio|rate|tingkat|angka"
    r"|indeks|index|ipm|rata|rerata|mean|kepadatan|density|risiko|skor|score|ir|cfr|per)\b"
)
# A "per" that means "by", as in "per kecamatan", and so names no rate.
_PER_GROUP = re.compile(r"\bper (?:kab|kec|prov|desa|pusk|jenis)\w*")
# A heading that ends in the subheading for a count, perhaps with the sexes: "JUMLAH" or "JML L + P".
_COUNT_SUBHEADING = re.compile(r"\b(?:jumlah|jml|abs|absolut)(?: [lp]){0,2}$")
# Cases, deaths, crimes, and common diseases and conditions.
_EVENTS = re.compile(
    r"\b(?:kasus|cases?|kematian|meninggal|deaths?|penderita|stunting|pendek|bblr|gizi|wasting|kurus|positif"
    r"|kejahatan|dbd|tbc?|diare|malaria|pneumonia|hiv|kusta)\b"
)
# "Number of", or persons as the unit.
_COUNT = re.compile(r"\b(?:jumlah|jml|banyaknya|number|count|orang|jiwa)\b")
# Residents, births, children measured, pregnant women or households.
_AT_RISK = re.compile(
    r"\b(?:penduduk|population|pop|lahir|kelahiran|births|sasaran|diukur|ditimbang|diperiksa|measured|balita"
    r"|hamil|bumil|kk)\b"
)
# Amounts that add up even if they are not whole: totals, areas, targets, estimates and harvests.
_AMOUNT = re.compile(r"\b(?:jumlah|jml|luas|sasaran|perkiraan|produksi)\b")
# Whole numbers whose sum means nothing: wages, prices, distances, rainfall, ages and durations.
_NOT_ADDITIVE = re.compile(
    r"\b(?:pengeluaran|upah|garis|harga|jarak|hujan|suhu|ketinggian|umur|usia|lama|waktu)\b"
)


def plain_words(text: str) -> str:
    """The words and numbers of a text in lower case, with one space between them."""
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def is_relative(heading: str) -> bool:
    """Whether a heading names a share, a rate, an index or a mean: something that cannot be summed."""
    words = _PER_GROUP.sub("", plain_words(heading))
    # Under a heading such as CAKUPAN K4, the column JUMLAH is the count beside its percentage.
    ends_in_per_cent = heading.rstrip(") ").endswith("%")
    if _COUNT_SUBHEADING.search(words) and not ends_in_per_cent:
        return False
    return "%" in heading or bool(_RELATIVE.search(words))


def is_whole(values: pd.Series) -> bool:
    """Whether a column has values, and they are all whole numbers from zero up."""
    if not is_numeric_dtype(values) or not values.notna().any():
        return False
    figures = values.dropna().astype(float)
    return bool((figures >= 0).all() and np.allclose(figures, figures.round(), rtol=0, atol=1e-6))


def is_event(heading: str) -> bool:
    """Whether a heading names events, such as cases or deaths."""
    return bool(_EVENTS.search(plain_words(heading)))


def is_at_risk(heading: str) -> bool:
    """Whether a heading names the people among whom events are counted."""
    words = plain_words(heading)
    # "Penduduk miskin" are the poor, and not the population.
    return bool(_AT_RISK.search(words)) and not is_event(heading) and "miskin" not in words


def is_counted(heading: str) -> bool:
    """Whether a heading says that it is a number of people, events or things."""
    if is_relative(heading):
        return False
    return is_event(heading) or is_at_risk(heading) or bool(_COUNT.search(plain_words(heading)))


def is_additive(heading: str, values: pd.Series) -> bool:
    """Whether the figures of several places add up to the figure of the whole."""
    if is_relative(heading):
        return False
    words = plain_words(heading)
    if _AMOUNT.search(words):
        return True
    return is_whole(values) and (is_counted(heading) or not _NOT_ADDITIVE.search(words))
