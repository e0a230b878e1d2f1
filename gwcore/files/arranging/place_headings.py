"""A column for each place becomes a row for each. The table's own rows are periods, or indicators."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.arranging.arrangement import TOTAL_WORD, Arrangement, Split
from gwcore.files.arranging.period_cells import has_periods, is_period_heading
from gwcore.files.arranging.period_column import settle_period_column
from gwcore.files.headings import is_serial, small_place_role, unit_column
from gwcore.files.roles import find_roles, text_columns
from gwcore.messages import Message
from gwcore.places import gazetteer, small_places
from gwcore.places.districts import match_districts
from gwcore.places.spelling import FACILITY_WORD, says_kind

_DISTRICTS = "Kabupaten/Kota"
_FEWEST_PLACES = 3
_LEAST_SHARE_KNOWN = 0.6
# In "Jumlah kasus baru Jembrana" or "Jembrana L", the words beside the place.
_MOST_WORDS_BESIDE = 5
_MOST_INDICATORS = 300


def turn_place_headings(table: Arrangement) -> None:
    """Turn such columns, in a table that has no column of places."""
    frame = table.frame
    columns = [
        str(column)
        for column, values in frame.items()
        if is_numeric_dtype(values) and not is_serial(str(column)) and not is_period_heading(str(column))
    ]
    if len(columns) < _FEWEST_PLACES or table.roles.has_coordinates or _has_places_in_rows(table):
        return
    for splits in _ways_to_split(columns):
        heading = _heading_of_places(table, splits)
        if heading:
            _turn(table, columns, splits, heading)
            return


def _turn(table: Arrangement, columns: list[str], splits: dict[str, Split], heading: str) -> None:
    """`splits` takes apart those of the `columns` of figures that may be places of the kind `heading`."""
    totals = [column for column in columns if _is_total(splits.get(column, Split("", column)).key)]
    if heading == _DISTRICTS:
        totals += [column for column in _provinces_among(splits) if column not in totals]
    turned = _places_among(
        {column: split for column, split in splits.items() if column not in totals}, heading
    )
    table.drop_totals(totals)
    row_columns = [column for column in table.frame if column not in turned]
    heading = table.free_heading(heading)
    table.columns_to_rows(turned, heading)
    table.notes.append(Message("layout.place_headings", names=list(turned)))
    table.roles = find_roles(table.frame)
    settle_period_column(table)
    _indicators_to_columns(table, heading, row_columns)
    unplaced = [column for column in columns if column in row_columns and column in table.frame]
    unplaced = [column for column in unplaced if column != table.period]
    if unplaced:
        table.notes.append(Message("layout.same_in_every_place", names=unplaced))


def _is_total(name: str) -> bool:
    return bool(TOTAL_WORD.fullmatch(name)) or gazetteer.is_total(name)


def _places_among(splits: dict[str, Split], heading: str) -> dict[str, Split]:
    """The known places, and the unknown names between them. Those are matched, or asked about, later."""
    positions = [
        position
        for position, split in enumerate(splits.values())
        if split.indicator or _is_place(split.key, heading) or _is_near_a_place(split.key)
    ]
    return dict(list(splits.items())[positions[0] : positions[-1] + 1])


def _has_places_in_rows(table: Arrangement) -> bool:
    columns = [*table.roles.names, *table.roles.codes]
    return any(table.frame[column].nunique() > 1 for column in columns)


def _ways_to_split(columns: list[str]) -> Iterator[dict[str, Split]]:
    """Each heading as a place; then as some words and a place; then as a place and some words."""
    yield {column: Split("", column.replace("_", " ")) for column in columns}
    for count in range(1, _MOST_WORDS_BESIDE + 1):
        place_last = {}
        place_first = {}
        for column in columns:
            words = column.replace("_", " ").split()
            if len(words) > count:
                place_last[column] = Split(" ".join(words[:count]), " ".join(words[count:]))
                place_first[column] = Split(" ".join(words[-count:]), " ".join(words[:-count]))
        yield _with_shared_indicator(place_last)
        yield _with_shared_indicator(place_first)


def _with_shared_indicator(splits: dict[str, Split]) -> dict[str, Split]:
    uses = Counter(split.indicator for split in splits.values())
    return {column: split for column, split in splits.items() if uses[split.indicator] >= _FEWEST_PLACES}


def _heading_of_places(table: Arrangement, splits: dict[str, Split]) -> str:
    """What to head a column of these keys with; "" unless they are places."""
    names = list(dict.fromkeys(split.key for split in splits.values() if not _is_total(split.key)))
    if len(names) < _FEWEST_PLACES or len(set(splits.values())) < len(splits):
        return ""

    def share(heading: str) -> float:
        count = sum(_is_place(name, heading) for name in names)
        if count < _FEWEST_PLACES:
            return 0.0
        return count / len(names)

    headings = [_DISTRICTS, "Puskesmas", "Kecamatan"]
    # Many a common word is a village's name too, so villages need a table whose rows are plainly periods.
    if has_periods(table.frame) and not _has_other_text(table):
        headings.append("Desa")
    for heading in headings:
        if share(heading) >= _LEAST_SHARE_KNOWN:
            return _finer_if_so(heading, names)
    return ""


def _finer_if_so(heading: str, names: list[str]) -> str:
    """Kecamatan often have districts' names, and provinces are known places too."""
    if heading != _DISTRICTS:
        return heading
    if len(_provinces_among({name: Split("", name) for name in names})) > len(names) / 2:
        return "Provinsi"
    if find_roles(pd.DataFrame({"Nama": names})).subdistrict:
        return "Kecamatan"
    return heading


def _has_other_text(table: Arrangement) -> bool:
    frame = table.frame
    return any(
        frame[column].nunique() > 1 and not has_periods(frame[[column]]) for column in text_columns(frame)
    )


def _is_place(name: str, heading: str) -> bool:
    role = small_place_role(heading)
    if role == "facility":
        return says_kind(name, FACILITY_WORD)
    if role == "subdistrict":
        return bool(small_places.subdistricts().bearers(name))
    if role == "village":
        return bool(small_places.villages().bearers(name))
    return gazetteer.is_known_place(name)


def _is_near_a_place(name: str) -> bool:
    return bool(match_districts(pd.Series([name]))["bps_code"].notna().all())


def _provinces_among(splits: dict[str, Split]) -> list[str]:
    """The columns that are headed by a province, or by the country, and by no district."""
    columns = []
    for column, split in splits.items():
        name = gazetteer.parse_name(split.key)
        is_province = name.key in gazetteer.province_names() and not gazetteer.districts_named(name.key)
        if is_province or name.kind == gazetteer.PROVINCE or gazetteer.is_total(split.key):
            columns.append(column)
    return columns


def _indicators_to_columns(table: Arrangement, place_column: str, row_columns: list[str]) -> None:
    """Where each row of the file was an indicator, give each its column."""
    frame = table.frame
    period = table.period or table.roles.period
    units = unit_column(row_columns)
    texts = [
        column for column in text_columns(frame) if column in row_columns and column not in (period, units)
    ]
    labels = [column for column in texts if frame[column].nunique() > 1]
    if not labels:
        labels = [column for column in texts if column not in table.roles.columns]
    if len(labels) != 1 or table.subject not in frame or frame[labels[0]].nunique() > _MOST_INDICATORS:
        return
    indicators = frame[labels[0]]
    if units:
        indicators = indicators + (" (" + frame[units].astype(object) + ")").fillna("")
    keys = [column for column in (*table.roles.names, place_column, period) if column]
    keys = list(dict.fromkeys(keys))
    long = frame[keys].assign(indicator=indicators, value=frame[table.subject]).dropna(subset="indicator")
    if long.duplicated([*keys, "indicator"]).any() or set(indicators) & set(keys):
        return
    wide = long.pivot(index=keys, columns="indicator", values="value")
    in_file_order = wide.reindex(long.set_index(keys).index.unique())[long["indicator"].unique()]
    table.frame = in_file_order.rename_axis(columns=None).reset_index()
    table.scales.clear()
    table.notes.append(Message("layout.indicator_rows", column=labels[0]))
    left_out = [column for column in row_columns if column in frame and column not in (*keys, *labels, units)]
    if left_out:
        table.notes.append(Message("layout.left_out", names=left_out))
