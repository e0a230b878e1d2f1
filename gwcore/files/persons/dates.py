"""The dates of a list of persons, as the months or years that they fall in. No day is kept."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gwcore.files.dates import YEAR, read_dates
from gwcore.files.numbers import Cells
from gwcore.files.persons.personal_columns import heading_words, sample_of, share_of
from gwcore.messages import MOST_NAMED_ROWS, Message
from gwcore.spatial.year_parts import MONTH, parse_year_part

_DATE_HEADING = re.compile(r"\b(?:tanggal|tgl|date|waktu|onset|timestamp|periode?)\b|^(?:bulan|month)$")
_YEAR_HEADING = re.compile(r"(?:tahun|thn|year)(?! (?:lahir|of birth))(?: \w+)?")
_MONTH_HEADING = re.compile(r"(?:bulan|bln|month|periode)(?! (?:lahir|of birth))(?: \w+)?")
_WRITTEN_DATE = re.compile(r"\d{1,4}[-/ ]\w{1,9}[-/ ]\d{2,4}\b.*")
_WRITTEN_YEAR = re.compile(r"(?:19|20)\d\d")
# When a case is counted, the best first: at its onset, when it was found, or when it was first seen.
_EVENT_HEADINGS = (
    re.compile(r"onset|sakit$|gejala|demam|kejadian"),
    re.compile(r"diagnos|ukur|timbang|periksa|measur"),
    re.compile(r"regist|daftar|masuk|mrs|kunjungan|lapor|admi|visit|report|notif"),
)
_LATER_EVENT_HEADING = re.compile(r"keluar|pulang|akhir|selesai|input|entr[iy]|update|cetak|discharge")
# Dates that spread over more years than this, under a heading that names no event, are dates of birth.
_MOST_YEARS_OF_EVENTS = 15
# Dates this many years from all others are slips of the pen, if they are no more than this share.
_STRAY_GAP = 2
_STRAY_SHARE = 0.02


@dataclass(eq=False)
class DateColumns:
    """The columns that say when, the likeliest to count by first."""

    # Labels such as "2024-03" or "2024"; or "Maret" where no year is known.
    periods: dict[str, pd.Series] = field(default_factory=dict)
    # What was assumed or left out, for each of those columns.
    notes: dict[str, list[Message]] = field(default_factory=dict)
    # The columns that turned out to be dates of birth.
    births: list[str] = field(default_factory=list)


def find_date_columns(columns: Mapping[str, Cells], stated_year: str) -> DateColumns:
    """Read the columns of dates, months and years. `stated_year` is from the table's title, or ""."""
    dates = DateColumns()
    for heading in sorted(columns, key=_rank):
        if _holds_dates(heading, columns[heading]):
            _add_dates(dates, heading, columns[heading])

    year_column = next((name for name, cells in columns.items() if _holds_years(name, cells)), "")
    years = None
    if year_column:
        texts = columns[year_column].text
        years = texts.where(texts.str.fullmatch(_WRITTEN_YEAR.pattern)).astype(object)
    for heading, cells in columns.items():
        if heading not in dates.periods and _MONTH_HEADING.fullmatch(heading_words(heading)):
            _add_months(dates, heading, cells, years, stated_year)
    if years is not None:
        _add(dates, year_column, years, [])
    return dates


def year_of(periods: pd.Series) -> pd.Series:
    """The year of each label; missing where it has none."""
    years = {label: label[:4] for label in periods.dropna().unique() if _WRITTEN_YEAR.match(label)}
    return periods.map(years).astype(object)


def _rank(heading: str) -> int:
    words = heading_words(heading)
    if _LATER_EVENT_HEADING.search(words):
        return len(_EVENT_HEADINGS) + 1
    ranks = (rank for rank, pattern in enumerate(_EVENT_HEADINGS) if pattern.search(words))
    return next(ranks, len(_EVENT_HEADINGS))


def _holds_dates(heading: str, cells: Cells) -> bool:
    texts = sample_of(cells)
    if not texts:
        return False
    if not (_DATE_HEADING.search(heading_words(heading)) or share_of(texts, _WRITTEN_DATE.fullmatch) > 0.6):
        return False
    return bool(read_dates(pd.Series(texts)).days.notna().mean() > 0.6)


def _holds_years(heading: str, cells: Cells) -> bool:
    if not _YEAR_HEADING.fullmatch(heading_words(heading)):
        return False
    return share_of(sample_of(cells), _WRITTEN_YEAR.fullmatch) > 0.8


def _add_dates(dates: DateColumns, heading: str, cells: Cells) -> None:
    positions, texts = pd.factorize(cells.text)
    read = read_dates(pd.Series(texts, name=heading))
    years = read.days.dt.year.iloc[positions]
    spread = years.quantile(0.95) - years.quantile(0.05)
    if spread > _MOST_YEARS_OF_EVENTS and _rank(heading) == len(_EVENT_HEADINGS):
        dates.births.append(heading)
        return
    are_years = share_of(sample_of(cells), _WRITTEN_YEAR.fullmatch) > 0.5
    labels = read.labels(YEAR if are_years else MONTH)
    _add(dates, heading, labels.iloc[positions].set_axis(cells.text.index), read.notes)


def _add_months(
    dates: DateColumns, heading: str, cells: Cells, years: pd.Series | None, stated_year: str
) -> None:
    """Add a column of months by name or number, in the years beside them or in the table's year."""
    if years is None:
        years = pd.Series(stated_year, cells.text.index)
    pairs = pd.DataFrame({"month": cells.text, "year": years})
    labels = []
    for month, year in pairs.drop_duplicates().itertuples(index=False):
        part = parse_year_part(month, MONTH)
        is_known = part is not None and part.kind == MONTH and pd.notna(year)
        labels.append(part.label(year) if part and is_known else None)
    pair_numbers = pairs.groupby(["month", "year"], sort=False, dropna=False).ngroup()
    periods = pd.Series(np.array(labels, object)[pair_numbers], pairs.index, object)
    if periods.notna().mean() > 0.6:
        _add(dates, heading, periods, [])


def _add(dates: DateColumns, heading: str, periods: pd.Series, notes: list[Message]) -> None:
    periods = periods.mask(_is_stray(year_of(periods).astype(float)))
    if periods.isna().any():
        lines = periods.index[periods.isna()][:MOST_NAMED_ROWS]
        notes = [*notes, Message("person.bad_dates", column=heading, lines=lines)]
    dates.periods[heading] = periods
    dates.notes[heading] = notes


def _is_stray(years: pd.Series) -> pd.Series:
    """The few rows whose year lies far from the rest, as 2042 does in a list of 2024."""
    counts = years.value_counts().sort_index()
    runs = (counts.index.to_series().diff() >= _STRAY_GAP).cumsum()
    run_sizes = counts.groupby(runs).transform("sum")
    is_few = run_sizes <= max(1, _STRAY_SHARE * counts.sum())
    return years.isin(counts.index[is_few & (10 * run_sizes < counts.sum())])
