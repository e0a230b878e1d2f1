"""Links for rows of kecamatan, puskesmas or villages: to places of their own level, or of one above."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from gwcore.dataset.links import Links, as_text, link_districts, varies_by_name, with_number, within_period
from gwcore.files.roles import Roles
from gwcore.places import gazetteer, small_places
from gwcore.places.districts import match_districts
from gwcore.places.scopes import ANYWHERE, Scope, district_prefix, district_scopes
from gwcore.places.small_matching import match_within
from gwcore.places.small_places import DISTRICT_PREFIX, SUBDISTRICT_PREFIX, VILLAGE_DIGITS


def levels_of(frame: pd.DataFrame, roles: Roles) -> list[str]:
    """The levels at which a table of small places can be mapped, the usual one first."""
    levels = ["subdistricts", "districts"]
    if _has_villages(frame, roles):
        levels.insert(0, "villages")
    if not roles.has_coordinates:
        return levels
    # A puskesmas has no outline of its own, so its point is the best place for it.
    if roles.facility and roles.finest == roles.facility:
        return ["points", *levels]
    return [*levels, "points"]


def finer_columns(frame: pd.DataFrame, roles: Roles, level: str) -> list[str]:
    """The columns that tell apart the rows within one place of that level."""
    columns = []
    if level == "districts":
        columns = [roles.subdistrict, roles.facility, roles.village, roles.small_code]
    elif level == "subdistricts":
        columns = [roles.facility, roles.village]
        if _has_villages(frame, roles):
            columns.append(roles.small_code)
    return [column for column in columns if column]


def _has_villages(frame: pd.DataFrame, roles: Roles) -> bool:
    if roles.village:
        return True
    if not roles.small_code:
        return False
    first_codes = frame[roles.small_code].dropna().head(50)
    return any(len(small_places.digits(code)) == VILLAGE_DIGITS for code in first_codes)


def link_small(
    frame: pd.DataFrame, roles: Roles, level: str, code_system: str | None, district: str, strays_wait: bool
) -> Links:
    """Link the rows to "villages", "subdistricts" or "districts".

    `district` is the BPS code of the district that the whole table lies in, or "". `strays_wait` is as in
    `Source`.
    """
    scopes = _row_scopes(frame, roles, code_system, district)
    only_villages_named = roles.village and not (roles.subdistrict or roles.small_code)
    if level == "villages" or only_villages_named:
        matched_column = roles.village or roles.small_code
        matches = _match_villages(frame, roles, scopes, strays_wait)
    else:
        matched_column = roles.subdistrict or roles.small_code or roles.facility
        matches = _match_subdistricts(frame, roles, scopes, matched_column, strays_wait)
    if only_villages_named and level != "villages":
        matches = matches.assign(
            code=matches["code"].astype(object).str[:SUBDISTRICT_PREFIX],
            suggestions=_each_suggestion(matches, lambda code: code[:SUBDISTRICT_PREFIX]),
        )

    typed = _distinct_typed_names(frame, roles, matched_column, has_twins=matches["reason"] == "twins")
    rows = matches[["status", "reason", "suggestions"]].assign(typed=typed, id=matches["code"])
    if level == "districts":
        return _link_to_districts(frame, roles, code_system, rows, scopes)
    return Links(level, rows, _names_nearby(rows, scopes, level))


def _row_scopes(frame: pd.DataFrame, roles: Roles, code_system: str | None, district: str) -> list[Scope]:
    """Where each row lies: in its own district, or else in the table's, or else in its province."""
    if district in gazetteer.facts():
        wider_scopes: list[Scope] = [(district_prefix(district),)] * len(frame)
    elif roles.province:
        provinces = f"{gazetteer.PROVINCE} " + as_text(frame[roles.province])
        wider_scopes = district_scopes(match_districts(provinces, level="districts"))
    else:
        wider_scopes = [ANYWHERE] * len(frame)
    if not roles.has_district:
        return wider_scopes
    stated_scopes = district_scopes(roles.match(frame, code_system))
    return [stated or wider for stated, wider in zip(stated_scopes, wider_scopes, strict=True)]


def _cells(frame: pd.DataFrame, column: str) -> list[object]:
    """The values of a column; None for every row if `column` is ""."""
    if not column:
        return [None] * len(frame)
    return frame[column].tolist()


def _match_subdistricts(
    frame: pd.DataFrame, roles: Roles, scopes: list[Scope], column: str, strays_wait: bool
) -> pd.DataFrame:
    """Each row's kecamatan, from `column`: that of its name, of its code or of its puskesmas."""
    name_column = "" if column == roles.small_code else column
    names = _cells(frame, name_column)
    codes = _cells(frame, roles.small_code)
    facilities = column == roles.facility
    return match_within(small_places.subdistricts(), names, scopes, codes, facilities, strays_wait)


def _match_villages(
    frame: pd.DataFrame, roles: Roles, scopes: list[Scope], strays_wait: bool
) -> pd.DataFrame:
    if roles.subdistrict:
        scopes = _narrowed_to_subdistricts(frame[roles.subdistrict].tolist(), scopes)
    names = _cells(frame, roles.village)
    codes = _cells(frame, roles.small_code)
    return match_within(small_places.villages(), names, scopes, codes, strays_wait=strays_wait)


def _narrowed_to_subdistricts(names: list[object], scopes: list[Scope]) -> list[Scope]:
    """Each scope narrowed to the row's kecamatan, or to the namesakes that it may be."""
    parents = match_within(small_places.subdistricts(), names, scopes, codes=[None] * len(names))
    narrowed: list[Scope] = []
    for parent, scope in zip(parents.itertuples(), scopes, strict=True):
        if pd.notna(parent.code):
            narrowed.append((parent.code,))
        elif parent.reason == "twins":
            narrowed.append(parent.suggestions)
        else:
            narrowed.append(scope)
    return narrowed


def _each_suggestion(rows: pd.DataFrame, parent_of: Callable[[str], str]) -> pd.Series:
    """The rows' suggestions, each replaced by the larger place that it lies in."""
    return rows["suggestions"].map(lambda codes: tuple(dict.fromkeys(map(parent_of, codes))))


def _distinct_typed_names(frame: pd.DataFrame, roles: Roles, column: str, has_twins: pd.Series) -> pd.Series:
    """The names in `column`, each with as many of its parents as tell it from its namesakes in the file."""
    typed = as_text(frame[column])
    typed = typed.mask(typed == "", as_text(frame[roles.finest or column]))

    larger_columns = []
    if column in roles.names:
        larger_columns = roles.names[: roles.names.index(column)]
    for parent_column in (*reversed(larger_columns), roles.code):
        if parent_column and parent_column != roles.facility:
            parents = as_text(frame[parent_column])
            typed = typed.mask(varies_by_name(parents, typed), typed + ", " + parents)

    # Namesakes that still read alike get numbers: one for each row, or for each block of finer rows.
    starts_place = typed != typed.shift()
    if column == roles.finest:
        starts_place = pd.Series(True, frame.index)
    numbers = starts_place.groupby(within_period(typed, frame, roles)).cumsum()
    is_repeated = numbers.groupby(typed).transform("max") > 1
    return typed.mask(has_twins & is_repeated, with_number(typed, numbers))


def _names_nearby(rows: pd.DataFrame, scopes: list[Scope], level: str) -> dict[str, str]:
    """The names of all places near the rows: enough to pick from, and to label all that the map shows."""
    codes = set(rows["id"].dropna())
    for suggestions in set(rows["suggestions"]):
        codes.update(suggestions)
    codes.update(scope[0] for scope in set(scopes) if len(scope) == 1)

    parent_length = SUBDISTRICT_PREFIX if level == "villages" else DISTRICT_PREFIX
    parents = {code[:parent_length] for code in codes}
    table = small_places.register(level).table
    in_parent = table.index.str[:parent_length].isin(parents)
    # A scope may be a whole district, even for villages.
    in_district = table.index.str[:DISTRICT_PREFIX].isin(parents)
    return small_places.distinct_names(table[in_parent | in_district]).to_dict()


def _district_of(code: str) -> str:
    """The BPS code of the district that a Kemendagri code lies in."""
    return gazetteer.codes_of("kemendagri")[code[:DISTRICT_PREFIX].replace(".", "")]


def _link_to_districts(
    frame: pd.DataFrame, roles: Roles, code_system: str | None, small_rows: pd.DataFrame, scopes: list[Scope]
) -> Links:
    """Link each row to the district that it states. If that is doubtful or unsaid, its kecamatan tells."""
    if roles.has_district:
        links = link_districts(frame, roles, code_system)
    else:
        unmatched = small_rows.assign(suggestions=_each_suggestion(small_rows, _district_of), id=None)
        links = Links("districts", unmatched, gazetteer.districts()["name"].to_dict())

    sole_districts: dict[Scope, str] = {
        scope: _district_of(scope[0]) for scope in set(scopes) if len(scope) == 1
    }
    by_scope = pd.Series([sole_districts.get(scope) for scope in scopes], frame.index, object)
    by_subdistrict = small_rows["id"].astype(object).map(_district_of, na_action="ignore")
    inferred = by_scope.fillna(by_subdistrict)

    rows = links.rows
    is_inferred = rows["id"].isna() & inferred.notna()
    # A bare "Bogor" may turn out to be the regency in some rows, and the city in others.
    was_twin = is_inferred & (rows["reason"] == "twins")
    rows = rows.assign(
        id=rows["id"].astype(object).mask(is_inferred, inferred),
        status=rows["status"].mask(is_inferred, "exact"),
        reason=rows["reason"].mask(is_inferred, ""),
        typed=rows["typed"].mask(was_twin, inferred.map(links.names)),
    )
    return replace(links, rows=rows)
