"""Columns of numbers that measure nothing: codes, counters, periods and constants."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.arranging.period_cells import is_period_heading
from gwcore.files.measures import is_counted, is_relative, is_whole, plain_words

_LEVEL = r"(?:prov|provinsi|prop|kab(?:upaten)? ?(?:kota?)?|kota|kec|kecamatan|desa|kel|wil|wilayah)"
# As BPS and the mapping agency head their codes: PROVNO, NO_KAB, IDDESA, ID2013, KDPPUM or OBJECTID_1.
_CODE_HEADING = re.compile(
    rf"{_LEVEL} ?(?:no|id|kd)|(?:no|nomor|id|kd) ?{_LEVEL}|id ?\d{{4}}|kd[a-z]{{3,5}}"
    r"|(?:objectid|ogc fid|fid|gid|unnamed)(?: \d+)?|(?:no|nomor) (?:urut|baris)|urut(?:an)?"
)
# What a GIS adds to every shape.
_GEOMETRY_HEADING = re.compile(r"shape (?:leng\w*|area|le \d)|perimeter")
_TIME_WORD = re.compile(r"\b(?:tahun|thn|year|tanggal|tgl|date|periode?)\b")
_PLACE_WORD = re.compile(_LEVEL)
_LAST_WEEK = 53
# Fewer numbers may run 1, 2, 3 by chance.
_FEWEST_IN_A_COUNTER = 5


def is_code_or_period(values: pd.Series) -> bool:
    """Whether a column's heading and its whole numbers show that it only numbers places or times."""
    heading = str(values.name)
    if not is_whole(values):
        return False
    if is_period_heading(heading) or plain_words(heading) in ("day", "tanggal", "tgl"):
        is_in_years = re.search(r"(?i)tahun|thn?|year|yr", heading)
        return _are_years(values) if is_in_years else bool(values.max() <= _LAST_WEEK)
    return bool(_CODE_HEADING.fullmatch(plain_words(heading)))


def is_worth_a_map(values: pd.Series, periods: pd.Series | None) -> bool:
    """Whether a column differs between places, and does not look like a code or a date."""
    if periods is None:
        differs = values.nunique() > 1
    else:
        differs = (values.groupby(periods).nunique() > 1).any()
    if not differs or not is_numeric_dtype(values):
        return bool(differs)
    heading = str(values.name)
    words = plain_words(heading)
    if is_code_or_period(values) or _GEOMETRY_HEADING.fullmatch(words):
        return False
    if not is_whole(values) or is_counted(heading) or is_relative(heading):
        return True
    if _TIME_WORD.search(words) and _are_years(values):
        return False
    return not (_is_counter(values) or _PLACE_WORD.fullmatch(words))


def _are_years(values: pd.Series) -> bool:
    return bool(values.dropna().between(1900, 2099).all())


def _is_counter(values: pd.Series) -> bool:
    """Whether the numbers mostly go up by one from row to row, as row numbers and places' codes do."""
    steps = np.diff(values.dropna().drop_duplicates())
    return len(steps) + 1 >= _FEWEST_IN_A_COUNTER and bool((steps == 1).mean() >= 0.8)
