"""Reading a table whose rows are persons, into a list that names nobody."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.files.arranging.block_lines import without_block_lines
from gwcore.files.column_types import TypedColumns
from gwcore.files.headings import axis_columns, is_serial
from gwcore.files.measures import plain_words
from gwcore.files.numbers import Cells
from gwcore.files.persons import homes, personal_columns, recognition
from gwcore.files.persons.dates import DateColumns, find_date_columns
from gwcore.files.persons.name_words import is_like_a_name
from gwcore.files.persons.screening import Screened, Typer
from gwcore.files.roles import Roles, text_columns
from gwcore.files.rows.labels import rows_where
from gwcore.files.rows.named_totals import is_total_word
from gwcore.messages import Message
from gwcore.places import gazetteer, small_places

# The columns that the persons' coordinates, or their addresses, become.
SUBDISTRICT_OF_HOME = "Kode kecamatan (dari koordinat)"
_SUBDISTRICT_OF_ADDRESS = "Kecamatan (dari alamat)"
# The column that the dates of birth become, in a list of births.
MONTH_OF_BIRTH = "Bulan kelahiran"
BIRTH_WEIGHT = re.compile(r"\b(?:bblr?|(?:berat|bb)(?: badan| bayi)? lahir|birth ?weight)\b")
# A text that stands in no more rows than this may be one person's own.
MOST_ROWS_OF_ONE_PERSON = 2
# A row's label is looked for in this many columns from the left.
_LABEL_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class PersonList:
    """What is known of a list of persons besides its frame. The arrays have an entry for each row."""

    # The columns of places. Its `period` is the likeliest of `dates`.
    roles: Roles
    # The columns of months or years, each with the notes on how it was read.
    dates: Mapping[str, list[Message]] = field(default_factory=dict)
    # The same for lists that had the same headings.
    form: str = ""
    # Whether they are cases, of which a place may have none. Every place has children to weigh.
    are_cases: bool = True
    # Numbers that are equal where two rows are the same person; None if no one is known to occur twice.
    identities: Array | None = None
    # Longitude and latitude. They are never saved.
    points: Array | None = None
    # What is saved in their place: by a digest of the user's boundaries, the shape that each point lay in.
    shapes: Mapping[str, Array] = field(default_factory=dict)


class ReadList(NamedTuple):
    """A list as it was read. Its frame is indexed by line number. `personal` is as in `Table`."""

    typed: TypedColumns
    persons: PersonList
    personal: Mapping[str, str]


def _person_rows(columns: Mapping[str, Cells], notes: list[Message]) -> Array:
    """The rows that are persons: not totals, and not the numbered but empty lines of a form."""
    is_total = np.zeros(len(next(iter(columns.values())).text), bool)
    for cells in list(columns.values())[:_LABEL_COLUMNS]:
        may_be_total = cells.text.str.contains(r"(?i)total|jumlah|jml").to_numpy(bool)
        is_total[may_be_total] |= rows_where(cells.text[may_be_total], is_total_word).to_numpy()
    is_filled = [~cells.is_blank for heading, cells in columns.items() if not is_serial(heading)]
    is_unused = ~np.any(is_filled, axis=0) & ~is_total
    if is_total.any():
        lines = next(iter(columns.values())).text.index[is_total]
        notes.append(Message("person.total_rows", lines=lines))
    if is_unused.any():
        notes.append(Message("read.unused_rows", count=is_unused.sum()))
    return ~is_total & ~is_unused


def read_list(screened: Screened, assign: Typer, stated_year: str) -> ReadList:
    """Read the persons. `assign` gives columns their types, and `stated_year` is from the table's title."""
    notes: list[Message] = []
    screened = replace(screened, columns=without_block_lines(dict(screened.columns), notes))
    screened = screened.only_rows(_person_rows(screened.columns, notes))
    screened = screened.also_hiding(_personal_in_a_list(screened))
    dates = find_date_columns(screened.public, stated_year)
    if not dates.periods:
        dates = _dates_of_births(screened, stated_year)
    screened = screened.also_hiding(dict.fromkeys(dates.births, personal_columns.BIRTH))

    undated = {heading: cells for heading, cells in screened.public.items() if heading not in dates.periods}
    typed = assign(undated)
    frame = typed.frame.reindex(range(len(screened.lines))).set_axis(screened.lines)
    frame, persons = _as_person_list(frame, dates, screened, notes)
    typed = replace(typed, frame=frame, notes=[*typed.notes, *notes])
    return ReadList(typed, persons, screened.kinds)


def _personal_in_a_list(screened: Screened) -> dict[str, str]:
    """The columns that are personal only because the rows are persons."""
    kinds = dict.fromkeys(homes.point_columns(screened.columns), personal_columns.POINT)
    for heading, texts in screened.samples.items():
        # Given a partner for either axis, a heading of the other is found by itself.
        if heading in axis_columns([heading, "lon", "lat"]):
            kinds[heading] = personal_columns.POINT
        elif personal_columns.is_address_part(heading):
            kinds[heading] = personal_columns.ADDRESS
        elif personal_columns.may_be_names(heading, texts):
            kinds[heading] = personal_columns.NAME
    return kinds


def _dates_of_births(screened: Screened, stated_year: str) -> DateColumns:
    """In a list of births, the date of birth is the date of the event. Its months are then not personal."""
    if not any(BIRTH_WEIGHT.search(plain_words(heading)) for heading in screened.public):
        return DateColumns()
    births = [heading for heading, kind in screened.kinds.items() if kind == personal_columns.BIRTH]
    dates = find_date_columns({heading: screened.columns[heading] for heading in births}, stated_year)
    if not dates.periods:
        return DateColumns()
    heading = next(iter(dates.periods))
    return DateColumns({MONTH_OF_BIRTH: dates.periods[heading]}, {MONTH_OF_BIRTH: dates.notes[heading]})


def _as_person_list(
    frame: pd.DataFrame, dates: DateColumns, screened: Screened, notes: list[Message]
) -> tuple[pd.DataFrame, PersonList]:
    """The list's frame with its dates and places, and what else is known of it."""
    personal = screened.personal
    kinds = screened.kinds
    roles = replace(homes.find_home_roles(frame), period=next(iter(dates.periods), ""), x="", y="")
    headings = sorted(plain_words(heading) for heading in (*frame, *dates.periods, *personal))
    form = hashlib.sha256(repr(headings).encode()).hexdigest()
    point_columns = homes.point_columns(personal)
    if not point_columns and _names_too_few_places(frame, roles):
        addresses = [personal[name] for name, kind in kinds.items() if kind == personal_columns.ADDRESS]
        subdistricts = homes.subdistricts_in_addresses(addresses)
        if subdistricts is not None:
            frame = frame.assign(**{_SUBDISTRICT_OF_ADDRESS: subdistricts})
            roles = replace(roles, subdistrict=_SUBDISTRICT_OF_ADDRESS)
            notes.append(Message("person.from_address"))
    frame = _without_stray_details(frame, roles, notes)
    frame = _fill_blocks(frame, roles, notes)
    frame = frame.assign(**{heading: periods.to_numpy() for heading, periods in dates.periods.items()})

    points = None
    if point_columns:
        points = homes.read_points([personal[heading] for heading in point_columns])
    if points is not None and _names_too_few_places(frame, roles):
        codes = homes.subdistricts_around(points)
        if pd.notna(codes).any():
            frame = frame.assign(**{SUBDISTRICT_OF_HOME: codes})
            roles = Roles(period=roles.period, small_code=SUBDISTRICT_OF_HOME)
    are_cases = not recognition.are_measured_children(screened.samples)
    return frame, PersonList(roles, dates.notes, form, are_cases, _identities(personal, kinds), points)


def _names_too_few_places(frame: pd.DataFrame, roles: Roles) -> bool:
    """Whether the columns name no place, or just the one district of the whole list."""
    if roles.is_small:
        return False
    return not roles.has_district or frame[roles.place or roles.code].nunique() < 2


def _identities(personal: Mapping[str, Cells], kinds: Mapping[str, str]) -> Array | None:
    """Rows are of one person if they have a number, and agree in all numbers, names and dates of birth."""
    numbers = [personal[heading] for heading, kind in kinds.items() if kind == personal_columns.NUMBER]
    if not numbers:
        return None
    has_number = np.any([~cells.is_missing for cells in numbers], axis=0)
    identifying = (personal_columns.NUMBER, personal_columns.NAME, personal_columns.BIRTH)
    keys = pd.DataFrame({name: personal[name].text for name, kind in kinds.items() if kind in identifying})
    # Excel rounds a number of 16 digits, so that neighbours seem to share one.
    if len(keys.columns) == 1 and numbers[0].text.str.contains(r"(?i)e\+").any():
        return None
    groups = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    identities, distinct = pd.factorize(np.where(has_number, groups, -1 - np.arange(len(groups))))
    if len(distinct) == len(identities):
        return None
    return identities


def _without_stray_details(frame: pd.DataFrame, roles: Roles, notes: list[Message]) -> pd.DataFrame:
    """Empty the cells where a name, a number or an address has slipped into a column that may be shown."""
    for column in text_columns(frame):
        counts = frame[column].value_counts()
        is_free_text = column not in roles.columns and len(counts) > len(frame) / 2
        if is_free_text:
            continue
        strays = [text for text, count in counts.items() if _is_stray_detail(str(text), count)]
        if strays:
            is_stray = frame[column].isin(strays)
            frame = frame.assign(**{column: frame[column].mask(is_stray)})
            notes.append(Message("person.stray_details", column=column, lines=frame.index[is_stray][:50]))
    return frame


def _is_stray_detail(text: str, row_count: int) -> bool:
    if personal_columns.is_personal_cell(text):
        return True
    if row_count > MOST_ROWS_OF_ONE_PERSON or not is_like_a_name(text) or gazetteer.is_known_place(text):
        return False
    return not small_places.subdistricts().bearers(text) and not small_places.villages().bearers(text)


def _fill_blocks(frame: pd.DataFrame, roles: Roles, notes: list[Message]) -> pd.DataFrame:
    """Repeat a place that is written only beside the first of its persons. Any other blank is unknown."""
    filled_columns = []
    for column in (roles.province, *roles.names):
        if not column or is_numeric_dtype(frame[column]):
            continue
        values = frame[column]
        written = values.dropna()
        is_once_per_block = values.isna().mean() > 0.4 and written.duplicated().mean() < 0.1
        if is_once_per_block and pd.notna(values.iloc[0]):
            frame = frame.assign(**{column: values.ffill()})
            filled_columns.append(column)
    if filled_columns:
        notes.append(Message("read.filled_down", names=filled_columns))
    return frame
