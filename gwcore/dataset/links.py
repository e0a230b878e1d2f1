"""Links from each row of a table to a place; and how they are found for districts and provinces."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process

from gwcore.dataset.recipe import LEFT_OUT
from gwcore.files.period_columns import period_label
from gwcore.files.roles import Roles
from gwcore.files.rows.named_totals import is_province_level
from gwcore.files.small_roles import WORD
from gwcore.places import gazetteer, small_places

# The " [1]" or " [2]" that tells apart two rows of one name.
_TWIN_NUMBER = re.compile(r" \[(?P<number>[12])\]$")


@dataclass(frozen=True, eq=False)
class Links:
    """Which place each row of a table is."""

    # "districts", "provinces", "subdistricts", "villages", "points", or "own" for the user's boundaries.
    level: str
    # For each row of the table: `status`, `reason` and `suggestions`, as from `match_districts`; the place's
    # `id`, missing if it is unmatched; and `typed`, the text under which the user can pick a place for it.
    rows: pd.DataFrame
    # The name of every id that a row could have.
    names: Mapping[str, str]
    # The system of the table's district codes, if that is known.
    system: str | None = None

    @property
    def provinces(self) -> Mapping[str, str]:
        """The province of each built-in district, kecamatan or village; empty at the other levels."""
        provinces = gazetteer.districts()["province"].to_dict()
        if self.level == "districts":
            return provinces
        if self.level in ("subdistricts", "villages"):
            districts = small_places.register(self.level).district
            return {place: provinces[districts[place]] for place in self.names}
        return {}

    def with_picks(self, picks: Mapping[str, str]) -> Links:
        """The links with the user's choices, as in `Source.picks`. A pick of an unknown place is ignored."""
        valid = {typed: place for typed, place in picks.items() if place == LEFT_OUT or place in self.names}
        rows = self.rows.astype({"id": object})
        picked = rows["typed"].map(valid)
        picked_ids = picked.mask(picked == LEFT_OUT)
        rows["id"] = rows["id"].mask(picked.notna(), picked_ids)
        return replace(self, rows=rows)


def as_text(values: pd.Series) -> pd.Series:
    """A column as text: "" where it is missing, and 3301 without a ".0"."""
    return values.astype(object).map(period_label, na_action="ignore").fillna("").astype(str)


def numbered_if_alike(names: pd.Series) -> pd.Series:
    """The names, with a number after those that occur more than once, so that no two places show as one."""
    numbers = names.groupby(names).cumcount() + 1
    return names.mask(names.duplicated(keep=False), with_number(names, numbers))


def with_number(names: pd.Series, numbers: pd.Series) -> pd.Series:
    """Names such as "Bogor [2]"."""
    return names + " [" + numbers.astype(str) + "]"


def within_period(key: pd.Series, frame: pd.DataFrame, roles: Roles) -> list[pd.Series]:
    """What to group by, to find the rows that share a key in the same period."""
    if roles.period:
        return [key, as_text(frame[roles.period])]
    return [key]


def varies_by_name(values: pd.Series, names: pd.Series) -> pd.Series:
    """The rows whose name occurs with more than one of these values."""
    return values.groupby(names).transform("nunique") > 1


def label_column(frame: pd.DataFrame, skip: tuple[str, ...] = ()) -> str:
    """The column of words that best tells the rows apart, or ""."""
    candidates = [str(name) for name, values in frame.items() if name not in skip and _is_words(values)]
    return max(candidates, key=lambda name: frame[name].nunique(), default="")


def _is_words(values: pd.Series) -> bool:
    sample = values.dropna().head(50).tolist()
    word_count = sum(bool(re.search(WORD, str(value))) for value in sample)
    return word_count > len(sample) / 2


def link_districts(frame: pd.DataFrame, roles: Roles, code_system: str | None) -> Links:
    """Link the rows to built-in districts; or to provinces, if that is what the table lists."""
    matches = roles.match(frame, code_system)
    typed = as_text(frame[roles.place or roles.code])
    rows = matches[["status", "reason", "suggestions"]].assign(typed=typed, id=matches["bps_code"])
    if is_province_level(matches):
        return _link_provinces(rows, matches)
    rows["typed"] = _distinct_typed_names(rows, frame, roles)
    return Links("districts", rows, gazetteer.districts()["name"].to_dict(), matches.attrs["system"])


def _link_provinces(rows: pd.DataFrame, matches: pd.DataFrame) -> Links:
    provinces = matches["name"].where(matches["status"] == "aggregate")
    is_spelt_right = rows["typed"].map(_name_key) == provinces.fillna("").map(_name_key)
    status = np.select([provinces.isna(), is_spelt_right], ["unknown", "exact"], default="corrected")
    offers = {text: _similar_provinces(text) for text in rows.loc[provinces.isna(), "typed"].unique()}
    suggestions = [offers.get(text, ()) for text in rows["typed"]]
    rows = rows.assign(id=provinces, status=status, reason="alias", suggestions=suggestions)
    names = {name: name for name in sorted(gazetteer.districts()["province"].unique())}
    return Links("provinces", rows, names)


def _similar_provinces(text: str) -> tuple[str, ...]:
    """The provinces whose names are most like the text, or a part of it, for the user to choose from."""
    index = gazetteer.province_names()
    similar = process.extract(_name_key(text), list(index), scorer=fuzz.WRatio, limit=4, score_cutoff=70)
    return tuple(dict.fromkeys(index[key] for key, _, _ in similar))


def _name_key(text: str) -> str:
    return gazetteer.parse_name(text).key


def _distinct_typed_names(rows: pd.DataFrame, frame: pd.DataFrame, roles: Roles) -> pd.Series:
    """The typed names, extended where one name may mean two districts, so that each can be picked apart."""
    typed = rows["typed"]
    is_unmatched = rows["id"].isna()
    if roles.place and is_unmatched.any():
        for column in (roles.code, roles.province):
            if column:
                detail = as_text(frame[column])
                is_told_apart = is_unmatched & varies_by_name(detail, rows["typed"])
                typed = typed.mask(is_told_apart, typed + ", " + detail)

    # A bare "Bogor" twice in one period is the regency once, and the city once.
    namesakes = typed.groupby(within_period(typed, frame, roles))
    is_pair = (rows["reason"] == "twins") & (namesakes.transform("size") == 2)
    return typed.mask(is_pair, with_number(typed, namesakes.cumcount() + 1))


def bps_order_picks(links: Links) -> dict[str, str]:
    """Picks for bare names that are listed twice: first the regency and then the city, as BPS lists them."""
    twins = links.rows[links.rows["reason"] == "twins"].drop_duplicates("typed")
    picks = {}
    for typed, options in zip(twins["typed"], twins["suggestions"], strict=True):
        numbered = _TWIN_NUMBER.search(typed)
        if numbered and len(options) == 2:
            # A regency's code is lower than a city's.
            picks[typed] = sorted(options)[int(numbered["number"]) - 1]
    return picks
