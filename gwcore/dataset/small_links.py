"""Rows of kecamatan, puskesmas or villages to places of their own level, or of one above."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from gwcore.dataset.links import Links, as_text, link_built_in, link_points
from gwcore.dataset.recipe import Source
from gwcore.files.reader import Table
from gwcore.files.roles import Roles
from gwcore.places import gazetteer as gaz
from gwcore.places import small_places
from gwcore.places.districts import match_districts
from gwcore.places.scopes import Scope, district_scopes
from gwcore.places.scopes import district_prefix as scope_of
from gwcore.places.small_matching import match_within


def _has_villages(frame: pd.DataFrame, roles: Roles) -> bool:
    codes = frame[roles.small_code].dropna().head(50) if roles.small_code else []
    return bool(roles.village) or any(len(small_places.digits(code)) == 10 for code in codes)


def levels_of(frame: pd.DataFrame, roles: Roles) -> list[str]:
    """The levels at which a table can be mapped, the usual one first."""
    if not roles.is_small:
        return []
    levels = [*["villages"] * _has_villages(frame, roles), "subdistricts", "districts"]
    if not (roles.x and roles.y):
        return levels
    return ["points", *levels] if roles.finest == roles.facility != "" else [*levels, "points"]


def finer_columns(frame: pd.DataFrame, roles: Roles, level: str) -> list[str]:
    """The columns that tell apart the rows within one place of that level."""
    below = {
        "subdistricts": [roles.facility, roles.village, roles.small_code * _has_villages(frame, roles)],
        "districts": [roles.subdistrict, roles.facility, roles.village, roles.small_code],
    }
    return [column for column in below.get(level, []) if column]


def _scopes(table: Table, roles: Roles, source: Source) -> list[Scope]:
    frame, district = table.frame, source.district or table.district
    whole: list[Scope] = [(scope_of(district),) if district in gaz.facts() else ()] * len(frame)
    if roles.province and not whole[0]:
        provinces = match_districts(f"{gaz.PROVINCE} " + as_text(frame[roles.province]), level="districts")
        whole = district_scopes(provinces)
    if not (roles.place or roles.code):
        return whole
    own = district_scopes(roles.match(frame, source.code_system))
    return [scope or wider for scope, wider in zip(own, whole, strict=True)]


def _matches(frame: pd.DataFrame, roles: Roles, scopes: list[Scope], level: str) -> tuple[pd.DataFrame, str]:
    """Each row's village or kecamatan, and the column that told it."""

    def column(name: str) -> list[object]:
        return frame[name].tolist() if name else [None] * len(frame)

    codes, register = column(roles.small_code), small_places.subdistricts()
    by_village = level == "villages" or (roles.village and not (roles.subdistrict or roles.small_code))
    if not by_village:
        told = roles.subdistrict or roles.small_code or roles.facility
        names = column(told if told != roles.small_code else "")
        return match_within(register, names, scopes, codes, facilities=told == roles.facility), told
    if roles.subdistrict:
        parents = match_within(register, column(roles.subdistrict), scopes, [None] * len(frame))
        rows = zip(parents["code"].fillna(""), parents["reason"], parents["suggestions"], scopes, strict=True)
        scopes = [
            (code,) if code else options if why == "twins" else wider for code, why, options, wider in rows
        ]
    found = match_within(small_places.villages(), column(roles.village), scopes, codes)
    if level != "villages":
        options = found["suggestions"].map(lambda own: tuple(dict.fromkeys(code[:8] for code in own)))
        found = found.assign(code=found["code"].astype(object).str[:8], suggestions=options)
    return found, roles.village or roles.small_code


def _typed(frame: pd.DataFrame, roles: Roles, told: str, twins: pd.Series) -> pd.Series:
    """The name, with as much beside it as tells it from its namesakes in the file."""
    typed = as_text(frame[told])
    typed = typed.mask(typed == "", as_text(frame[roles.finest or told]))
    parents = [*reversed(roles.names[: roles.names.index(told)])] if told in roles.names else []
    for parent in (c for c in (*parents, roles.code) if c and c != roles.facility):
        varies = as_text(frame[parent]).groupby(typed).transform("nunique") > 1
        typed = typed.mask(varies, typed + ", " + as_text(frame[parent]))
    # Namesakes with nothing to tell them apart are chosen one by one: by row, or by block of finer rows.
    starts = (typed != typed.shift()) | (told == roles.finest)
    number = starts.groupby([typed, *([as_text(frame[roles.period])] if roles.period else [])]).cumsum()
    again = twins & (number.groupby(typed).transform("max") > 1)
    return typed.mask(again, typed + " [" + number.astype(str) + "]")


def link_small(table: Table, roles: Roles, source: Source, level: str) -> Links:
    frame = table.frame
    if level == "points":
        return link_points(frame, roles)
    scopes = _scopes(table, roles, source)
    found, told = _matches(frame, roles, scopes, level)
    typed = _typed(frame, roles, told, found["reason"] == "twins")
    rows = found[["status", "reason", "suggestions"]].assign(typed=typed, id=found["code"])
    if level == "districts":
        return _districts(frame, roles, source, rows, scopes)
    listed = small_places.register(level).table
    near = [*rows["id"].dropna(), *(code for own in {*rows["suggestions"]} for code in own)]
    # Enough to choose from, and to name all that the map will show.
    width = 8 if level == "villages" else 5
    around = {code[:width] for code in (*near, *(scope[0] for scope in set(scopes) if len(scope) == 1))}
    own = listed[listed.index.str[:width].isin(around) | listed.index.str[:5].isin(around)]
    return Links(level, rows, small_places.distinct_names(own).to_dict())


def _districts(
    frame: pd.DataFrame, roles: Roles, source: Source, small: pd.DataFrame, scopes: list[Scope]
) -> Links:
    """A row's district is the one stated; where that is in doubt or unsaid, that of its kecamatan."""
    bps = gaz.codes_of("kemendagri")

    def district(code: str) -> str:
        return bps[code[:5].replace(".", "")]

    stated = pd.Series(
        [district(scope[0]) if len(scope) == 1 else None for scope in scopes], frame.index, object
    )
    ids = stated.fillna(small["id"].astype(object).map(district, na_action="ignore"))
    if roles.place or roles.code:
        links = link_built_in(frame, roles, source)
        rows = links.rows
    else:
        options = small["suggestions"].map(lambda own: tuple(dict.fromkeys(map(district, own))))
        rows = small.assign(suggestions=options, id=None)
        links = Links("districts", rows, gaz.districts()["name"].to_dict())
    told = rows["id"].isna() & ids.notna()
    rows = rows.assign(
        id=rows["id"].astype(object).mask(told, ids),
        status=rows["status"].mask(told, "exact"),
        reason=rows["reason"].mask(told, ""),
        # A bare "Bogor" may be the regency in some rows, and the city in others.
        typed=rows["typed"].mask(told & (rows["reason"] == "twins"), ids.map(links.names)),
    )
    return replace(links, rows=rows)
