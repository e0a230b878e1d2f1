"""Rows that are not places: totals, the rates that follow them, and a template's unused lines."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.files.measures import is_relative, is_whole
from gwcore.files.roles import Roles, text_columns, variable_columns
from gwcore.messages import Message
from gwcore.places import gazetteer as gaz
from gwcore.places.levels import names_a_district
from gwcore.spatial.periods import parse_period

_PLAIN_TOTAL = re.compile(
    r"(?i)\W*(?:(?:grand |sub.?)?(?:total|jumlah)|jml|j u m l a h|t o t a l)\W*"
    r"(?:(?:total|kab|kot|kec|prov|pusk|desa|seluruh|semua|akhir|keseluruhan|\d|[ivx]+$).*)?|.{3,40} total"
)
_SUMMARY = re.compile(
    r"(?i)%|\b(?:angka|rasio|ratio|rate|persen\w*|proporsi|cakupan|prevalensi|insiden\w*|incidence|target"
    r"|per(?= \d)|cfr|cnr|cdr|ir$"
    r"|perkiraan|estimasi|capaian|tahun(?= \w*\d| lalu| sebelum))\b"
)
# Totals that are not of the rows at hand.
_NO_SUM = re.compile(r"(?i)^(?:rata|indonesia|nasional)|(?:19|20)\d\d")
_MOST_CHECKED = 400


def is_province_level(matches: pd.DataFrame) -> bool:
    return bool(
        matches.loc[matches["status"] == "aggregate", "name"].nunique() > matches["bps_code"].nunique() + 1
    )


def is_total_word(text: object) -> bool:
    return isinstance(text, str) and bool(_PLAIN_TOTAL.fullmatch(text))


def _each(values: pd.Series, test: Callable[[str], object]) -> pd.Series:
    """A test of each distinct text, for every row."""
    codes, texts = pd.factorize(values)
    passed = np.array([*(bool(test(str(text))) for text in texts.tolist()), False])
    return pd.Series(passed[codes], values.index)


def _named(frame: pd.DataFrame, roles: Roles, labels: pd.Series) -> pd.Series:
    """Rows that call themselves totals, in whichever column; or that are a province among its parts."""
    placed = bool(roles.names or roles.code or roles.small_code)

    def says_total(text: str) -> bool:
        return is_total_word(text) or (placed and gaz.is_total(text))

    nameless = frame[roles.finest].isna() if roles.finest else pd.Series(True, frame.index)
    texts = text_columns(frame)
    found = _each(labels, says_total) & nameless & (placed or labels.nunique() > 0.5 * len(frame))
    # An annex may call its total just KABUPATEN/KOTA.
    found |= nameless & placed & _each(labels, re.compile(r"(?i)kab\w*\.? ?/ ?kota|provinsi").fullmatch)
    for column in roles.names:
        found |= _each(frame[column], says_total)
    if not placed and texts:
        # A word of total among a few categories, such as sexes, is one of them: the user may filter by it.
        for column in (c for c in texts if frame[c].nunique() > 0.5 * len(frame)):
            found |= _each(frame[column], is_total_word)
    if roles.is_small:
        found |= _each(labels, lambda text: gaz.parse_name(text).kind == gaz.PROVINCE) & (
            labels != frame[roles.province] if roles.province else True
        )
    elif roles.place or roles.code:
        matches = roles.match(frame)
        whole = matches["status"] == "aggregate"
        found |= whole & matches["name"].isna() if is_province_level(matches) else whole
        found |= (
            nameless
            & _each(labels, lambda text: gaz.parse_name(text).key in gaz.province_names())
            & (labels != frame[roles.province] if roles.province else True)
        )
    return found


class _Sums:
    """The columns that a total would add up, and the rows that it might be the total of."""

    def __init__(self, frame: pd.DataFrame, roles: Roles, aside: pd.Series) -> None:
        numeric = [c for c in variable_columns(frame, roles) if is_numeric_dtype(frame[c])]
        self.columns = [c for c in numeric if not is_relative(c) and is_whole(frame.loc[~aside, c])]
        self.values = frame[self.columns].to_numpy(float)
        self.aside = aside.to_numpy().copy()
        self.periods = pd.factorize(frame[roles.period])[0] if roles.period else np.zeros(len(frame), int)

    def best(self, row: int, any_run: bool = True) -> tuple[Array, Array]:
        """The sums and greatest values of the block above, the block below or all rows, by best fit."""
        order, own = np.arange(len(self.aside)), self.periods[row]
        same = (self.periods == own) | (own < 0)
        block = np.cumsum(self.aside & same & (order != row))
        rows = ~self.aside & same & (order != row)
        near = rows & (block == block[row])
        scopes = [scope for scope in (near & (order < row), near & (order > row), rows) if scope.any()]
        # A block of one row has no subtotal, so the next block begins somewhere after the last subtotal.
        above = order[near & (order < row)][::-1]
        hits = (np.nancumsum(self.values[above], axis=0) == self.values[row]) & (self.values[row] > 0)
        if any_run and len(above) > 1 and hits[1:].any():
            start = 1 + int(hits[1:].sum(axis=1).argmax())
            scopes += [near & (order < row) & (order >= above[start])] * bool(hits[start].mean() >= 0.5)
        if not scopes:
            return (np.full(len(self.columns), np.nan),) * 2
        sums = np.array([np.nansum(self.values[scope], axis=0) for scope in scopes])
        gaps = np.abs(sums - self.values[row]) / np.maximum(sums + np.abs(self.values[row]), 1)
        chosen = int(np.nansum(gaps, axis=1).argmin())
        return sums[chosen], np.nan_to_num(self.values[scopes[chosen]]).max(axis=0)

    def adds_up(self, row: int, suspect: bool) -> bool:
        """Small counts add up by chance, so a row that looks like any other needs more proof."""
        sums, greatest = self.best(row, any_run=suspect)
        telling = (sums > greatest) & ~np.isnan(self.values[row])
        agree = telling & (sums == self.values[row])
        if suspect:
            return bool(agree.any() and agree.sum() >= telling.sum() / 2)
        strong = agree & (sums > 2 * greatest) & (sums >= 20)
        return bool(
            agree.sum() >= 0.8 * telling.sum() and (strong.sum() > 1 or (strong & (sums >= 100)).any())
        )

    def differences(self, row: int) -> list[Message]:
        sums, greatest = self.best(row)
        stated = self.values[row]
        # A figure within the range of its rows is their mean, and one far from their sum is another thing.
        summed = (stated > greatest) & (stated <= 3 * sums) & (stated >= sums / 3)
        return [
            Message(
                "read.stated_sum", column=self.columns[c], stated=_figure(stated[c]), found=_figure(sums[c])
            )
            for c in np.flatnonzero(summed & (stated != sums))
        ]


def _figure(value: float) -> float:
    return int(value) if float(value).is_integer() else value


def rows_aside(
    frame: pd.DataFrame,
    roles: Roles,
    labels: pd.Series,
    numbered: pd.Series,
    heads: pd.Series,
    notes: list[Message],
) -> pd.Series:
    """`labels` has each row's first words, `numbered` whether it has a serial number, and `heads` whether
    it is known to head a block."""
    figures = frame[[c for c in variable_columns(frame, roles) if is_numeric_dtype(frame[c])]]
    named_by = roles.finest or next(iter(text_columns(frame)), "")
    nameless = frame[named_by].isna() if named_by else labels == ""
    shown = frame[named_by].astype(object).fillna(labels) if named_by else labels
    totals = _named(frame, roles, labels) | (heads & figures.notna().any(axis=1))
    if totals.all():
        return pd.Series(False, frame.index)
    unused = (labels == "") & nameless & (figures.fillna(0) == 0).all(axis=1) & bool(roles.names)
    unused &= frame[[c for c in (roles.code, roles.small_code, roles.x) if c]].isna().all(axis=1)

    def summaries() -> pd.Series:
        """What stands under a total and is no place: rates, ratios, targets, earlier years."""
        after = totals.cumsum() > 0
        foot = after & ~numbered[::-1].cummax()[::-1] & (totals[::-1].cumsum()[::-1] == 0) & ~totals.iloc[0]
        worded = _each(shown.where(after), lambda text: _SUMMARY.search(text) or parse_period(text))
        if roles.names:
            loose = worded | (nameless & ((labels != "") | foot))
        else:
            loose = worded & foot & ~(frame[roles.x].notna() if roles.x else totals)
        coded = frame[[c for c in (roles.code, roles.small_code) if c]].notna().any(axis=1)
        return after & loose & ~numbered & ~coded & ~totals & ~heads & ~unused

    sums = _Sums(frame, roles, totals | heads | unused | summaries())
    by_sum = _by_arithmetic(frame, roles, numbered, nameless & bool(roles.names or numbered.any()), sums)
    totals |= by_sum
    rates = summaries()
    sums.aside |= rates.to_numpy()
    shown = shown.mask(_each(labels, gaz.is_total), labels).replace("", "…").astype(str)
    if totals.any():
        notes.append(Message("read.totals", count=totals.sum(), names=shown[totals].unique()[:50]))
    if by_sum.any():
        notes.append(Message("read.totals_by_sum", names=shown[by_sum].unique()[:50]))
    if rates.any():
        notes.append(Message("read.after_total", names=[text[:60] for text in shown[rates].unique()[:50]]))
    if unused.any():
        notes.append(Message("read.unused_rows", count=unused.sum()))
    checked = np.flatnonzero(totals & ~_each(shown, _NO_SUM.search))
    if len(checked) <= _MOST_CHECKED and len(frame) <= 100_000:
        wrong = [(row, found) for row in checked if (found := sums.differences(int(row)))]
        notes += [
            Message("read.total_differs", name=shown.iloc[row], cells=found) for row, found in wrong[:10]
        ]
    return totals | rates | heads | unused


def _by_arithmetic(
    frame: pd.DataFrame, roles: Roles, numbered: pd.Series, nameless: pd.Series, sums: _Sums
) -> pd.Series:
    """Totals under no label, or under the name of the place that holds the rows."""
    found = pd.Series(False, frame.index)
    names = frame[roles.finest] if roles.names else pd.Series(None, frame.index, object)
    data = np.flatnonzero(~sums.aside)
    if not sums.columns or len(data) < 3:
        return found
    is_district = _each(names, gaz.is_known_place)
    suspect = nameless | (~numbered & (numbered.mean() > 0.7))
    if roles.is_small:
        suspect |= is_district & _each(names, names_a_district)
    candidates = [
        *np.flatnonzero(suspect & ~sums.aside)[:_MOST_CHECKED],
        *(data[[0, -1]] if roles.names else ()),
    ]
    # Unproven suspects are kept out of each other's sums, or a grand total would count its subtotals.
    sure_of_none = (nameless & ~sums.aside).to_numpy()
    sums.aside |= sure_of_none
    for row in dict.fromkeys(candidates):
        if (roles.is_small or not is_district.iloc[row]) and sums.adds_up(row, bool(suspect.iloc[row])):
            found.iloc[row] = sums.aside[row] = True
    sums.aside &= ~sure_of_none | found.to_numpy()
    return found
