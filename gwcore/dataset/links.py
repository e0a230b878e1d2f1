"""Each row of a table to a place: a built-in district or province, or a point."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gwcore.dataset.recipe import LEFT_OUT, Source
from gwcore.files.period_columns import period_label
from gwcore.files.roles import Roles
from gwcore.files.rows.named_totals import is_province_level
from gwcore.places import gazetteer as gaz
from gwcore.places import small_places
from gwcore.places.coordinates import as_numbers


@dataclass(frozen=True, eq=False)
class Links:
    # "districts", "provinces", "subdistricts", "villages", "own" or "points".
    level: str
    # A line per row: `typed`, `id` (missing if unmatched), `status`, `reason`, `suggestions`.
    rows: pd.DataFrame
    # The name of every id that a row could have.
    names: Mapping[str, str]
    system: str | None = None

    @property
    def provinces(self) -> Mapping[str, str]:
        """The province of every built-in place below one."""
        provinces = gaz.districts()["province"].to_dict()
        if self.level in ("subdistricts", "villages"):
            districts = small_places.register(self.level).district
            return {place: provinces[districts[place]] for place in self.names}
        return provinces if self.level == "districts" else {}

    def with_picks(self, picks: Mapping[str, str]) -> Links:
        rows = self.rows.astype({"id": object})
        picked = rows["typed"].map(
            {typed: to for typed, to in picks.items() if to == LEFT_OUT or to in self.names}
        )
        rows["id"] = rows["id"].mask(picked.notna(), picked.mask(picked == LEFT_OUT))
        return replace(self, rows=rows)


def distinct_names(names: pd.Series) -> pd.Series:
    """Namesakes get a number, so that two places never show as one."""
    number = (names.groupby(names).cumcount() + 1).astype(str)
    return names.mask(names.duplicated(keep=False), names + " [" + number + "]")


def as_text(values: pd.Series) -> pd.Series:
    return values.astype(object).map(period_label, na_action="ignore").fillna("").astype(str)


def link_built_in(frame: pd.DataFrame, roles: Roles, source: Source) -> Links:
    matches = roles.match(frame, source.code_system)
    typed = as_text(frame[roles.place or roles.code])
    rows = matches[["status", "reason", "suggestions"]].assign(typed=typed, id=matches["bps_code"])
    if is_province_level(matches):
        found = matches["name"].where(matches["status"] == "aggregate")
        names = {name: name for name in sorted(gaz.districts()["province"].unique())}
        spelled = typed.map(lambda text: gaz.parse_name(text).key) == found.fillna("").map(
            lambda t: gaz.parse_name(t).key
        )
        status = np.where(found.isna(), "unknown", np.where(spelled, "exact", "corrected"))
        rows = rows.assign(id=found, status=status, reason="alias", suggestions=[()] * len(rows))
        return Links("provinces", rows, names)
    # Rows that differ in code or province, or bare twins listed twice a period, are chosen one by one.
    doubtful = rows["id"].isna()
    for column in (roles.code, roles.province):
        if column and roles.place and doubtful.any():
            varies = as_text(frame[column]).groupby(typed).transform("nunique") > 1
            rows["typed"] = rows["typed"].mask(
                doubtful & varies, rows["typed"] + ", " + as_text(frame[column])
            )
    keys = [rows["typed"], *([as_text(frame[roles.period])] if roles.period else [])]
    twice = (rows["reason"] == "twins") & (rows.groupby(keys)["typed"].transform("size") == 2)
    rows["typed"] = rows["typed"].mask(
        twice, rows["typed"] + " [" + (rows.groupby(keys).cumcount() + 1).astype(str) + "]"
    )
    return Links("districts", rows, gaz.districts()["name"].to_dict(), matches.attrs["system"])


def bps_order_picks(links: Links) -> dict[str, str]:
    """For bare twins listed twice: the first is the regency and the second the city, as BPS lists them."""
    twins = links.rows[links.rows["reason"] == "twins"].drop_duplicates("typed")
    return {
        typed: sorted(options)[int(typed[-2]) - 1]
        for typed, options in zip(twins["typed"], twins["suggestions"], strict=True)
        if re.search(r" \[[12]\]$", typed) and len(options) == 2
    }


def is_finer_than_districts(frame: pd.DataFrame, roles: Roles) -> bool:
    """Villages or clinics, say, with a column that only tells their district."""
    keys = [column for column in (roles.place or roles.code, roles.period) if column]
    return len(frame.drop_duplicates([*keys, roles.x, roles.y])) > 1.5 * len(frame.drop_duplicates(keys))


def label_column(frame: pd.DataFrame, skip: tuple[str, ...] = ()) -> str:
    """The column of words that best tells the rows apart."""
    wordy = [
        str(name)
        for name, values in frame.items()
        if name not in skip
        and values.dropna().head(50).map(lambda v: bool(re.search(r"[^\W\d]{3}", str(v)))).mean() > 0.5
    ]
    return max(wordy, key=lambda name: frame[name].nunique(), default="")


def link_points(frame: pd.DataFrame, roles: Roles) -> Links:
    label = label_column(frame, (roles.period, roles.x, roles.y))
    x, y = (pd.Series(as_numbers(frame[axis]), frame.index) for axis in (roles.x, roles.y))
    spot = x.round(6).astype(str) + ", " + y.round(6).astype(str)
    named = bool(label) and frame[label].nunique() >= 0.5 * spot.nunique()
    typed = as_text(frame[label]).replace("", None).fillna(spot) if named else spot
    ids = (typed + " @ " + spot).where(x.notna() & y.notna())
    # Several rows at one spot under no name of their own are separate observations.
    if not named:
        ids = (
            ids
            + " #"
            + ids.groupby([spot, *([as_text(frame[roles.period])] if roles.period else [])])
            .cumcount()
            .astype(str)
        )
    names = distinct_names(typed[ids.notna()].groupby(ids, sort=False).first())
    if not named:
        names = pd.Series([f"#{i + 1}" for i in range(len(names))], names.index)
    status = np.where(ids.isna(), "unknown", "exact")
    rows = pd.DataFrame(
        {
            "typed": typed,
            "id": ids,
            "status": status,
            "reason": "no_coordinates",
            "suggestions": [()] * len(ids),
        }
    )
    return Links("points", rows, names.to_dict())
