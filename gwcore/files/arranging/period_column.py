"""One column of periods, in one spelling: from month names, from dates, or from a year beside a month."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.arranging.arrangement import TOTAL_WORD, Arrangement
from gwcore.files.dates import YEAR, read_dates
from gwcore.files.measures import plain_words
from gwcore.files.period_columns import period_label
from gwcore.files.period_words import Dated, split_period
from gwcore.files.roles import Roles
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
_DAY = r"\d{4}-\d\d-\d\d"
_MOST_YEARS = 200
_SAMPLE_SIZE = 30
_WEEKS_IN_A_MONTH = 5
_LIKENESS_OF_A_MISSPELLING = 0.8
_FULL_MONTH_NAMES = [name for names in MONTH_NAMES for name in names.split("|")[:2]]


@dataclass(eq=False)
class _Candidate:
    """A column that could give the periods."""

    column: str
    # By row. NaN where a cell is empty or was not read.
    labels: pd.Series
    # The column whose years are part of the labels, or "".
    year_column: str = ""
    notes: list[Message] = field(default_factory=list)


def settle_period_column(table: Arrangement, known_column: str = "") -> None:
    """Give the table its `period`, if a column has dates or parts of a year. It may be known which does."""
    frame = table.frame
    years = _stated_years(frame, table.roles.period)
    if known_column:
        known = _from_year_parts(frame[known_column], years) or _from_dates(frame[known_column])
        assert known is not None
        _apply(table, known)
        return
    place_columns = {*table.roles.names, *table.roles.codes}
    candidates = []
    for column in frame:
        if column in place_columns or (years is not None and column == years.name):
            continue
        if not _may_hold_periods(frame[column]):
            continue
        values = _filled_down(frame[column])
        if years is not None:
            values = _with_kind_named(values)
        candidate = _from_year_parts(values, years) or _from_dates(values)
        if candidate and _tells_rows_apart(candidate.labels, years, frame, table.roles):
            candidates.append(candidate)
    if not candidates:
        return
    chosen = _finest(candidates)
    # A month's number beside its name, or its quarter, says nothing more.
    repeats = [
        other.column
        for other in candidates
        if other is not chosen
        and is_period_heading(other.column)
        and other.labels.groupby(chosen.labels).nunique().max() == 1
    ]
    if repeats:
        table.frame = frame.drop(columns=repeats)
        table.notes.append(Message("layout.repeated_periods", names=repeats, column=chosen.column))
    _apply(table, chosen)


def _finest(candidates: list[_Candidate]) -> _Candidate:
    """The one with the most periods. Weeks that are counted anew in each month are passed over."""

    def rank(candidate: _Candidate) -> tuple[bool, int]:
        weeks = candidate.labels.dropna().drop_duplicates().str.extract(r"W(\d+)$")[0].astype(float)
        is_within_months = weeks.max() <= _WEEKS_IN_A_MONTH
        return not is_within_months, candidate.labels.nunique()

    return max(candidates, key=rank)


def has_periods(frame: pd.DataFrame) -> bool:
    """Whether some column has years, dates or parts of a year, however often each occurs."""
    columns = [values for _, values in frame.items() if _may_hold_periods(values)]
    return _stated_years(frame) is not None or any(
        _from_year_parts(values, None) or _from_dates(values) for values in columns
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


def _stated_years(frame: pd.DataFrame, period_column: str = "") -> pd.Series | None:
    """Each row's year as text, under the heading of the column that states it."""
    headed_so = [str(column) for column in frame if _YEAR_HEADING.fullmatch(_bare_heading(str(column)))]
    for column in filter(None, [*headed_so, period_column]):
        distinct = frame[column].dropna().unique()
        if not 0 < len(distinct) <= _MOST_YEARS:
            continue
        dated = {value: split_period(period_label(value)) for value in distinct}
        if all(entry.year and not entry.part and not entry.rest for entry in dated.values()):
            return _filled_down(frame[column]).map({value: entry.year for value, entry in dated.items()})
    return None


def _may_hold_periods(values: pd.Series) -> bool:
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


def _filled_down(values: pd.Series) -> pd.Series:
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


def _with_kind_named(values: pd.Series) -> pd.Series:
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


def _from_year_parts(values: pd.Series, years: pd.Series | None) -> _Candidate | None:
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
    if any(re.fullmatch(_DAY, str(value)) for value, dated in parsed.items() if dated is None):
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
    is_total = values.map({value: bool(TOTAL_WORD.search(str(value))) for value in counts.index}).eq(True)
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
    return _Candidate(column, labels.reindex(values.index), year_column, notes)


def _from_dates(values: pd.Series) -> _Candidate | None:
    """From dates. They become months, or years, if there is just one for each."""
    column = str(values.name)
    if is_numeric_dtype(values) and not _is_date_heading(column):
        return None
    if (
        values.dropna()
        .head(_MOST_LABELS)
        .map(period_label)
        .str.fullmatch(r"(?i)\D*\d{4}\W*|(?:19|20)\d\d\.?\d")
        .all()
    ):
        # Years, and codes such as 20191, are read where the periods are put in order.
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
    return _Candidate(column, labels, notes=dates.notes)


def _is_date_heading(heading: str) -> bool:
    """Whether numbers under a heading can be dates. Under "Kasus bulan ini" they are figures."""
    words = _bare_heading(heading)
    if re.match(r"(?:tanggal|tgl|date)\b", words):
        return True
    return _DATE_WORD.sub("", words).strip() in ("", "tahun")


def _tells_rows_apart(labels: pd.Series, years: pd.Series | None, frame: pd.DataFrame, roles: Roles) -> bool:
    """Whether these are the table's periods, and not a fact about each place, such as its wettest month."""
    keys = frame[list(dict.fromkeys([*roles.names, *roles.codes, *filter(None, (roles.x, roles.y))]))]
    if years is not None:
        if years.nunique() > 1 and labels.groupby(years).nunique().max() == 1:
            # A survey of every March is told by its years, and so can be joined to yearly files.
            return labels.dropna().str[4:].nunique() > 1
        keys = keys.assign(**{str(years.name): years})
    if labels.nunique() == 1:
        # The one date in a table that has its year is when the table was made.
        return years is None or not re.fullmatch(_DAY, labels.dropna().iloc[0])
    if roles.names or roles.codes or roles.has_coordinates:
        return bool(keys.duplicated(keep=False).mean() > 0.5)
    return 3 * labels.nunique() <= len(labels)


def _apply(table: Arrangement, chosen: _Candidate) -> None:
    column = chosen.column
    typed = table.frame[column]
    is_other = chosen.labels.isna() & typed.notna()
    frame = table.frame.assign(**{column: chosen.labels})
    table.notes += chosen.notes
    example = chosen.labels.dropna().iloc[0]
    if chosen.year_column:
        frame = frame.drop(columns=chosen.year_column)
        table.notes.append(
            Message("layout.year_joined", year=chosen.year_column, column=column, example=example)
        )

    # Other rows that lack a period stay, and are named when the table is shaped.
    sums_up = is_other & typed.astype(str).map(_sums_up_periods)
    if sums_up.any():
        table.notes.append(
            Message("layout.total_periods", column=column, values=typed[sums_up].unique()[:20])
        )
    if (is_other & ~sums_up).any():
        table.notes.append(Message("layout.unread_periods", column=column, count=(is_other & ~sums_up).sum()))
    table.frame = frame[~sums_up].reset_index(drop=True)
    table.period = column
    table.roles = replace(table.roles, period=column)


def _sums_up_periods(text: str) -> bool:
    """Whether a cell among months says "Jumlah", or names a longer period, as "Triwulan I" does."""
    return bool(TOTAL_WORD.search(text) or parse_year_part(text))
