"""Reading one column as periods: month names, numbered parts of a year, or dates."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.arranging.arrangement import TOTAL_WORD
from gwcore.files.dates import YEAR, read_dates
from gwcore.files.measures import plain_words
from gwcore.files.period_columns import period_label
from gwcore.files.period_words import Dated, split_period
from gwcore.files.rows.labels import rows_where
from gwcore.messages import Message
from gwcore.spatial.year_parts import (
    KIND_WORDS,
    MONTH,
    MONTH_NAMES,
    PARTS_IN_A_YEAR,
    YearPart,
    parse_year_part,
)

# Words that may stand beside "bulan" or "tahun" in a heading. "Umur bulan" is no period.
_FILLER_WORDS = re.compile(
    r"\b(?:ke|nama|kode|kd|id|no|nomor|periode|data|lapor\w*|pelaporan|kejadian|anggaran|epid\w*|epi|name|of"
    r"|surve[iy]|pengukuran|penimbangan|pengamatan|pencatatan|report\w*)\b"
)
_YEAR_HEADING = re.compile(r"tahun|thn|th|year|yr")
_DATE_WORD = re.compile(
    r"\b(?:tanggal|tgl|date|periode?|waktu|time|bulan|bln|month|minggu|week)\b|^year ?month$|^thn ?bln$"
)
# Dates that are not when the figures were counted.
_OTHER_DATE_WORD = re.compile(
    r"\b(?:lahir|lhr|birth|dob|update\w*|unduh\w*|cetak|created|modified|berdiri)\b"
)
# This share of a column's filled cells must be periods. The rest are subtotals or slips.
_LEAST_SHARE_READ = 0.7
# More distinct values than a century of months are not the parts of years.
_MOST_LABELS = 1200
ISO_DAY = r"\d{4}-\d\d-\d\d"
# Years, and codes such as 20191, are read where the periods are put in order.
_YEAR_OR_CODE = r"\D*\d{4}\W*|(?:19|20)\d\d\.?\d"
_MOST_YEARS = 200
_SAMPLE_SIZE = 30
_LIKENESS_OF_A_MISSPELLING = 0.8
_FULL_MONTH_NAMES = [name for names in MONTH_NAMES for name in names.split("|")[:2]]


@dataclass(eq=False)
class PeriodColumn:
    """A column that could give the periods."""

    column: str
    # By row. NaN where a cell is empty or was not read.
    labels: pd.Series
    # The column whose years are part of the labels, or "".
    year_column: str = ""
    notes: list[Message] = field(default_factory=list)


def has_periods(frame: pd.DataFrame) -> bool:
    """Whether some column has years, dates or parts of a year, however often each occurs."""
    columns = [values for _, values in frame.items() if may_hold_periods(values)]
    return stated_years(frame) is not None or any(
        from_year_parts(values, None) or from_dates(values) for values in columns
    )


def is_period_heading(heading: str) -> bool:
    """Whether a heading is just "Tahun", "Bulan", "Semester" or the like."""
    return bool(_stated_kind(heading) or _YEAR_HEADING.fullmatch(_bare_heading(heading)))


def _bare_heading(heading: str) -> str:
    return _FILLER_WORDS.sub("", plain_words(heading)).strip()


def _stated_kind(heading: str) -> str:
    """The kind of `YearPart` that a heading names, or ""."""
    words = _bare_heading(heading)
    for kind, names in KIND_WORDS.items():
        if words in names.split("|"):
            return kind
    return ""


def stated_years(frame: pd.DataFrame, period_column: str = "") -> pd.Series | None:
    """Each row's year as text, under the heading of the column that states it."""
    headed_so = [str(column) for column in frame if _YEAR_HEADING.fullmatch(_bare_heading(str(column)))]
    for column in filter(None, [*headed_so, period_column]):
        distinct = frame[column].dropna().unique()
        if not 0 < len(distinct) <= _MOST_YEARS:
            continue
        dated = {value: split_period(period_label(value)) for value in distinct}
        if all(entry.year and not entry.part and not entry.rest for entry in dated.values()):
            return filled_down(frame[column]).map({value: entry.year for value, entry in dated.items()})
    return None


def may_hold_periods(values: pd.Series) -> bool:
    """A quick test that spares most columns the reading."""
    heading = str(values.name)
    words = plain_words(heading)
    if _OTHER_DATE_WORD.search(words) or not values.notna().any():
        return False
    if _stated_kind(heading) or _DATE_WORD.search(words):
        return True
    if is_numeric_dtype(values):
        return False
    sample = values.dropna().head(_SAMPLE_SIZE).astype(str)
    is_part = sample.map(lambda text: _parse_cell(text, heading) is not None)
    return bool(is_part.mean() > 0.5 or read_dates(sample).days.notna().mean() > 0.5)


def filled_down(values: pd.Series) -> pd.Series:
    """With the blanks filled, if each period is written only once, above its rows."""
    written_rows = np.flatnonzero(values.notna())
    block_lengths = pd.Series(np.diff([*written_rows, len(values)]))
    if written_rows[0] > 0 or (block_lengths == 1).mean() > 0.25:
        return values
    # A list of patients has blanks too, but at no regular distance.
    is_regular = block_lengths.value_counts(normalize=True).max() >= 0.8
    if is_regular or is_period_heading(str(values.name)):
        return values.ffill()
    return values


def with_kind_named(values: pd.Series) -> pd.Series:
    """Under a bare "Periode" beside a year, 1 to 2 are semesters, 1 to 4 quarters, and 1 to 12 months."""
    if plain_words(str(values.name)) not in ("periode", "period") or not is_numeric_dtype(values):
        return values
    kinds = [
        kind for kind, count in PARTS_IN_A_YEAR.items() if set(values.dropna()) == set(range(1, count + 1))
    ]
    if not kinds:
        return values
    return values.map(lambda number: f"{kinds[0]} {number:.0f}", na_action="ignore")


def _parse_cell(text: str, heading: str) -> Dated | None:
    """A part of a year, with or without its year."""
    kind = _stated_kind(heading)
    part = parse_year_part(text, kind)
    if kind and part:
        return Dated("", "", part)
    dated = split_period(text)
    if dated.part is None:
        # A bare number, or "II/2024".
        dated = Dated("", dated.year, parse_year_part(dated.rest, kind))
    if dated.part is None or dated.rest:
        return None
    # "S1" is a semester under "Periode", and a degree under "Pendidikan".
    if dated.is_terse and not (dated.year or kind or _DATE_WORD.search(plain_words(heading))):
        return None
    return dated


def _misspelt_month(text: str) -> Dated | None:
    dated = split_period(text)
    names = difflib.get_close_matches(dated.rest.lower(), _FULL_MONTH_NAMES, 2, _LIKENESS_OF_A_MISSPELLING)
    months = {parse_year_part(name) for name in names}
    if len(months) != 1:
        return None
    return Dated("", dated.year, months.pop())


def from_year_parts(values: pd.Series, years: pd.Series | None) -> PeriodColumn | None:
    """From "Maret", "Triwulan II 2024", or a 3 under the heading "Bulan"."""
    column = str(values.name)
    counts = values.value_counts()
    if len(counts) > _MOST_LABELS:
        return None
    parsed = {value: _parse_cell(period_label(value), column) for value in counts.index}
    kinds = values.map({value: dated.part.kind for value, dated in parsed.items() if dated and dated.part})
    if kinds.count() < 0.5 * values.count():
        return None
    # First days of months are parts of a year only where no other day is among them.
    if any(re.fullmatch(ISO_DAY, str(value)) for value, dated in parsed.items() if dated is None):
        return None
    kind = kinds.mode()[0]

    notes = []
    cells: dict[object, tuple[YearPart, str]] = {}
    for value, dated in parsed.items():
        if dated is None and kind == MONTH:
            dated = _misspelt_month(str(value))
            if dated:
                notes.append(Message("layout.misspelt_month", column=column, value=value, month=dated.label))
        if dated and dated.part and dated.part.kind == kind:
            cells[value] = (dated.part, dated.year)
    is_read = values.isin(list(cells))
    is_total = rows_where(values, TOTAL_WORD.search)
    if is_read.sum() < _LEAST_SHARE_READ * (values.count() - is_total.sum()):
        return None

    row_years = values.map({value: year for value, (_, year) in cells.items() if year}).astype(object)
    year_column = ""
    if years is not None:
        row_years = row_years.fillna(years)
        year_column = str(years.name)
    if row_years.notna().any():
        is_read &= row_years.notna()
    pairs = zip(values[is_read], row_years[is_read].fillna(""), strict=True)
    labels = pd.Series([cells[value][0].label(year) for value, year in pairs], values.index[is_read], object)
    return PeriodColumn(column, labels.reindex(values.index), year_column, notes)


def from_dates(values: pd.Series) -> PeriodColumn | None:
    """From dates. They become months, or years, if there is just one for each."""
    column = str(values.name)
    if is_numeric_dtype(values) and not _is_date_heading(column):
        return None
    first_cells = values.dropna().head(_MOST_LABELS).map(period_label)
    if first_cells.str.fullmatch(_YEAR_OR_CODE).all():
        return None
    dates = read_dates(values)
    days = dates.days.dropna().drop_duplicates()
    if dates.days.count() < max(1, _LEAST_SHARE_READ * values.count()):
        return None

    is_monthly = days.dt.is_month_start.all() or days.dt.is_month_end.all()
    is_monthly |= len(days) > 2 and not days.dt.to_period("M").duplicated().any()
    is_yearly = len(days) > 1 and (days.dt.is_year_start.all() or days.dt.is_year_end.all())
    if is_yearly:
        labels = dates.labels(YEAR)
    elif is_monthly:
        labels = dates.labels(MONTH)
    else:
        labels = dates.days.map({day: str(day.date()) for day in days}).astype(object)
    return PeriodColumn(column, labels, notes=dates.notes)


def _is_date_heading(heading: str) -> bool:
    """Whether numbers under a heading can be dates. Under "Kasus bulan ini" they are figures."""
    words = _bare_heading(heading)
    if re.match(r"(?:tanggal|tgl|date)\b", words):
        return True
    return _DATE_WORD.sub("", words).strip() in ("", "tahun")
