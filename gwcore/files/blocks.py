"""What printed tables write once for a block of rows: the parent place, the year, "Kabupaten" or "Kota"."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.files.measures import is_whole
from gwcore.files.roles import Roles, text_columns, variable_columns
from gwcore.messages import Message
from gwcore.places import gazetteer as gaz
from gwcore.places import small_places
from gwcore.places.levels import names_a_district
from gwcore.places.spelling import SUBDISTRICT_WORD, says_kind

_KIND = (
    r"(?i)^(?:[a-z]\. ?)?(kab|kota)(?:upaten|\.)?(?: ?/ ?(?:regenc(?:y|ies)|municipalit(?:y|ies)|city))?:?$"
)
_KINDS = {"kab": gaz.REGENCY, "kota": gaz.CITY}
_TOTAL_OF = r"(?i)^(?:jumlah|sub ?total|total)\W+"


def _kinds(texts: pd.Series) -> pd.Series:
    return texts.astype(object).str.extract(_KIND)[0].astype(object).map(lambda w: _KINDS.get(str(w).lower()))


def _prefixed(names: pd.Series, kinds: pd.Series, twins_only: bool = False) -> list[object]:
    def prefixed(text: object, kind: object) -> object:
        if not isinstance(text, str) or not isinstance(kind, str) or gaz.is_total(text):
            return text
        name = gaz.parse_name(text)
        bearers = [gaz.facts()[code]["kind"] for code in gaz.current_names().get(name.key, [])]
        wanted = name.kind is None and kind in bearers and len(bearers) > twins_only
        return f"{kind} " + re.sub(r"^[\d.\s]+", "", text) if wanted else text

    named = list(map(prefixed, names, kinds))
    # The last line may be the province, under a name that a city shares.
    last = str(names.iloc[-1])
    if not twins_only and gaz.parse_name(last).key in gaz.province_names() and named[-1] in named[:-1]:
        named[-1] = f"{gaz.PROVINCE} {last}"
    return named


def apply_kinds(frame: pd.DataFrame, roles: Roles, notes: list[Message]) -> pd.DataFrame:
    """Bare names under a line "Kabupaten" and a line "Kota", or beside a column of those words."""
    lone = frame.notna().sum(axis=1) == 1
    for column in text_columns(frame):
        values = frame[column].dropna()
        if roles.place not in ("", column) and 0 < values.nunique() <= 4 and _kinds(values).notna().all():
            sparse, under = len(values) < len(frame), _kinds(frame[column]).ffill()
            named = _prefixed(frame[roles.place], under, twins_only=not sparse)
            if not sparse and named == frame[roles.place].tolist():
                continue
            notes.append(Message("read.kind_column", column=column, place=roles.place))
            frame = frame.assign(**{roles.place: named})
            if not sparse:
                return frame
            frame = frame[~(lone & frame[column].notna())].drop(columns=column)
            return frame.rename(columns={roles.place: column} if roles.place.startswith("Kolom ") else {})
        if lone.any() and not (kinds := _kinds(frame.loc[lone, column]).dropna()).empty:
            notes.append(Message("read.sections"))
            target = roles.place or column
            named = _prefixed(frame[target], kinds.reindex(frame.index).ffill())
            return frame.assign(**{target: named}).drop(kinds.index)
    return frame


def _district_lines(frame: pd.DataFrame, names: pd.Series) -> pd.Series:
    """Bare districts among kecamatan, as in a pivot table: no kecamatan's name, or the sum of the next."""
    register, found = small_places.subdistricts(), pd.Series(False, frame.index)
    counts = [c for c in variable_columns(frame, Roles()) if is_whole(frame[c])]
    values, texts = frame[counts].fillna(0).to_numpy(float), names.tolist()
    for row, text in enumerate(texts):
        if not (districts := set(gaz.current_names().get(gaz.parse_name(text).key, []))):
            continue
        end = row + 1
        while end < len(texts) and districts & {register.district[c] for c in register.bearers(texts[end])}:
            end += 1
        adds_up = (
            end > row + 2 and values[row].any() and (values[row + 1 : end].sum(axis=0) == values[row]).all()
        )
        found.iloc[row] = bool(adds_up) or not register.bearers(text)
    return found


def parents_from_rows(
    frame: pd.DataFrame, roles: Roles, labels: pd.Series, numbered: pd.Series, notes: list[Message]
) -> tuple[pd.DataFrame, Roles, pd.Series]:
    """A district on a line of its own over its kecamatan, or a kecamatan over its villages, becomes a column.

    Also returns which rows were such lines.
    """
    marked = pd.Series(False, frame.index)
    if not (roles.subdistrict or roles.village or roles.facility) or len(frame) > 100_000:
        return frame, roles, marked
    figures = frame[[c for c in frame if is_numeric_dtype(frame[c])]].notna().sum(axis=1) > numbered
    odd = ~figures | (~numbered & (numbered.mean() > 0.6))
    own = frame[roles.finest].astype(object).fillna(labels)
    names = own.str.replace(_TOTAL_OF, "", regex=True)
    if roles.finest == roles.subdistrict and not roles.place:
        odd |= _district_lines(frame, names)

    def is_district(text: str, stands_out: bool) -> bool:
        if gaz.parse_name(text).kind is None:
            return stands_out and gaz.parse_name(text).key in gaz.current_names()
        known = names_a_district(text) and gaz.is_known_place(text)
        return known and (stands_out or not small_places.subdistricts().bearers(text))

    def is_subdistrict(text: str, stands_out: bool) -> bool:
        return says_kind(text, SUBDISTRICT_WORD) or (
            stands_out and bool(small_places.subdistricts().bearers(text))
        )

    for role, heading, test in (
        ("place", "Kabupaten/Kota", is_district),
        ("subdistrict", "Kecamatan", is_subdistrict),
    ):
        if getattr(roles, role) or heading in frame:
            continue
        found = pd.Series(list(map(test, names, odd)), frame.index) & ~marked
        if not found.any() or found.mean() > 0.5:
            continue
        above = bool(found[~marked].iloc[0])
        if not above and not (found.iloc[-3:].any() and figures[found].all()):
            continue
        if not above and found.sum() == 1:
            marked |= found
            continue
        parents = names.where(found)
        frame = frame.assign(**{heading: parents.ffill() if above else parents.bfill()})
        roles, marked = replace(roles, **{role: heading}), marked | found
        notes.append(Message("read.parent_rows", column=heading, names=names[found].unique()[:50]))
    return frame, roles, marked


def fill_down(frame: pd.DataFrame, roles: Roles, sections: Array, notes: list[Message]) -> pd.DataFrame:
    """A parent place or a period that stands only in the first row of its block.

    `sections` numbers the rows between totals: hospitals listed after one are not in the last kecamatan.
    """
    ladder = [c for c in (roles.province, roles.code, roles.place, roles.subdistrict, roles.facility) if c]
    ladder += [roles.village] * bool(roles.village)
    others = [c for c in text_columns(frame) if c not in ladder] + [roles.period] * bool(roles.period)
    filled = []
    for column in dict.fromkeys([*ladder, *[roles.period] * bool(roles.period and ladder)]):
        values = frame[column]
        given, blank = values.dropna(), values.isna()
        # A name repeated down its block leaves a blank that is a true gap.
        if not blank.any() or blank.iloc[0] or (given == given.shift()).mean() > 0.25:
            continue
        finer = ladder[ladder.index(column) + 1 :] if column in ladder else []
        if column == roles.code and roles.place:
            finer.remove(roles.place)
        if finer:
            blank &= frame[finer].notna().any(axis=1)
        else:
            keys = list(dict.fromkeys([*ladder, *others]))
            trial = frame[keys].assign(**{column: values.ffill()})
            if blank.mean() < 0.4 or trial.duplicated().any():
                continue
        above = values.groupby(sections).ffill() if roles.is_small and len(finer) == 1 else values.ffill()
        if (blank & above.notna()).any():
            frame = frame.assign(**{column: values.mask(blank, above)})
            filled.append(column)
    if filled:
        notes.append(Message("read.filled_down", names=filled))
    return frame
