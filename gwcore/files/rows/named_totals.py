"""Rows whose words show that they are totals: "Jumlah", or a province among its own districts."""

from __future__ import annotations

import re

import pandas as pd

from gwcore.files.roles import Roles, text_columns
from gwcore.files.rows.labels import RowLabels, no_rows, rows_where
from gwcore.places import gazetteer

_TOTAL = re.compile(
    r"""
    \W* (?: (?:grand\ |sub.?)? (?:total|jumlah) | jml | j\ u\ m\ l\ a\ h | t\ o\ t\ a\ l ) \W*
    # What it is the total of: a level, "all", or a block's number. "Jumlah balita" is an indicator.
    (?: (?: total|kab|kot|kec|prov|pusk|desa|seluruh|semua|akhir|keseluruhan | \d | [ivx]+$ ) .* )?
    # Or "Pacitan Total", as a pivot table writes it.
    | .{3,40}\ total
    """,
    re.IGNORECASE | re.VERBOSE,
)
# An annex may call its total just KABUPATEN/KOTA or PROVINSI.
_BARE_LEVEL = re.compile(r"(?i)kab\w*\.? ?/ ?kota|provinsi")


def is_total_word(text: object) -> bool:
    """Whether a cell says "total" and no more than what of."""
    return isinstance(text, str) and bool(_TOTAL.fullmatch(text))


def is_province_level(matches: pd.DataFrame) -> bool:
    """Whether a result of `match_districts` is a list of provinces, and not of districts with a total."""
    province_count = matches.loc[matches["status"] == "aggregate", "name"].nunique()
    return bool(province_count > matches["bps_code"].nunique() + 1)


def named_totals(frame: pd.DataFrame, roles: Roles, labels: RowLabels) -> pd.Series:
    """The rows that call themselves totals, in whichever column, or that are the province of the others."""
    if not (roles.names or roles.codes):
        return _totals_without_places(frame, labels)

    is_nameless = frame[roles.finest].isna() if roles.finest else ~no_rows(frame.index)
    is_total = is_nameless & rows_where(labels.text, _is_label_of_total)
    for column in roles.names:
        is_total |= rows_where(frame[column], _is_name_of_total)

    if roles.is_small:
        is_province = rows_where(labels.text, _says_province)
    else:
        is_total |= _aggregates_among_districts(frame, roles)
        is_province = is_nameless & rows_where(labels.text, _is_province_name)
    if roles.province:
        # In the column of provinces, that name only says where the row lies.
        is_province &= labels.text != frame[roles.province]
    return is_total | is_province


def _totals_without_places(frame: pd.DataFrame, labels: RowLabels) -> pd.Series:
    """Totals in columns that name the rows. Among a few categories, such as sexes, "Jumlah" is one more."""
    is_total = no_rows(frame.index)
    for values in (labels.text, *(frame[column] for column in text_columns(frame))):
        if values.nunique() > 0.5 * len(frame):
            is_total |= rows_where(values, is_total_word)
    return is_total


def _aggregates_among_districts(frame: pd.DataFrame, roles: Roles) -> pd.Series:
    matches = roles.match(frame)
    is_aggregate = matches["status"] == "aggregate"
    if is_province_level(matches):
        # The provinces are the data, and only the country is a total.
        return is_aggregate & matches["name"].isna()
    return is_aggregate


def _is_name_of_total(text: str) -> bool:
    return is_total_word(text) or gazetteer.is_total(text)


def _is_label_of_total(text: str) -> bool:
    return _is_name_of_total(text) or bool(_BARE_LEVEL.fullmatch(text))


def _says_province(text: str) -> bool:
    return gazetteer.parse_name(text).kind == gazetteer.PROVINCE


def _is_province_name(text: str) -> bool:
    return gazetteer.parse_name(text).key in gazetteer.province_names()
