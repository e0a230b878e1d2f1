"""Rows that are not places: totals, and the headings that divide regencies from cities."""

from __future__ import annotations

import re

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.roles import Roles
from gwcore.messages import Message
from gwcore.places import gazetteer as gaz

_SECTION = (
    r"(?i)^(?:[a-z]\. ?)?(kabupaten|kota)(?: ?/ ?(?:regency|regencies|municipality|municipalities|city))?:?$"
)


def _text_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name, values in frame.items() if not is_numeric_dtype(values)]


def apply_sections(frame: pd.DataFrame, notes: list[Message]) -> pd.DataFrame:
    """Printed tables list bare names under a line "Kabupaten" and a line "Kota"."""
    lone = frame.notna().sum(axis=1) == 1
    for column in _text_columns(frame) if lone.any() else []:
        kinds = frame.loc[lone, column].astype(object).str.extract(_SECTION)[0].dropna().str.title()
        if kinds.empty:
            continue
        under = kinds.reindex(frame.index).ffill()

        def prefixed(text: object, kind: object) -> object:
            if not isinstance(text, str) or not isinstance(kind, str) or gaz.is_total(text):
                return text
            name = gaz.parse_name(text)
            bearers = [gaz.facts()[code]["kind"] for code in gaz.current_names().get(name.key, [])]
            return (
                f"{kind} " + re.sub(r"^[\d.\s]+", "", text) if name.kind is None and kind in bearers else text
            )

        named = list(map(prefixed, frame[column], under))
        # The last line may be the province, under a name that a city shares.
        if (
            gaz.parse_name(str(frame[column].iloc[-1])).key in gaz.province_names()
            and named[-1] in named[:-1]
        ):
            named[-1] = f"{gaz.PROVINCE} {frame[column].iloc[-1]}"
        notes.append(Message("read.sections"))
        return frame.assign(**{column: named}).drop(kinds.index)
    return frame


def is_province_level(matches: pd.DataFrame) -> bool:
    return bool(
        matches.loc[matches["status"] == "aggregate", "name"].nunique() > matches["bps_code"].nunique() + 1
    )


def set_totals_aside(frame: pd.DataFrame, roles: Roles, notes: list[Message]) -> pd.DataFrame:
    label = roles.place or roles.code or next(iter(_text_columns(frame)), "")
    if not label:
        return frame
    names = frame[label].astype(object)
    totals = pd.Series(False, frame.index)
    if roles.place or roles.code:
        matches = roles.match(frame)
        totals = matches["status"] == "aggregate"
        if is_province_level(matches):
            totals &= matches["name"].isna()
        # A total's label may stand in the column of serial numbers or provinces.
        for column in _text_columns(frame):
            stray = names.isna() & frame[column].astype(object).fillna("").map(gaz.is_total)
            totals, names = totals | stray, names.mask(stray, frame[column])
    elif names.nunique() > 0.5 * len(frame):
        totals = names.fillna("").astype(str).str.fullmatch(r"(?i)total|jumlah|jumlah ?/ ?total|grand total")
    if not totals.any() or totals.all():
        return frame
    notes.append(Message("read.totals", count=totals.sum(), names=map(str, names[totals].unique())))
    return frame[~totals]
