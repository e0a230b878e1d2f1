import datetime as dt

import pandas as pd
import pytest

from gwcore.files.dates import YEAR, read_dates
from gwcore.messages import InputError
from gwcore.spatial.periods import ordered_periods, period_positions
from gwcore.spatial.year_parts import MONTH, QUARTER, SEMESTER, WEEK, parse_year_part


def read(*cells):
    dates = read_dates(pd.Series(cells, name="Tanggal"))
    days = [None if pd.isna(day) else str(day.date()) for day in dates.days]
    return days, [note.key for note in dates.notes]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-08-17", "2024/8/17", "2024-08-17 13:45:00", "2024-08-17T13:45:00+07:00", "20240817"),
        *("17/08/2024", "17-8-24", "17.08.2024", "17/08/2024 9:05", "8/17/2024 1:05 PM", "'17/08/2024"),
        *("17 Agustus 2024", "17-Agu-24", "17AUG2024", "Sabtu, 17 Agustus 2024", "August 17th, 2024"),
        *(45521, 45521.6, "45521", 20240817, dt.date(2024, 8, 17), pd.Timestamp("2024-08-17 08:00")),
    ],
)
def test_a_day_is_read_in_any_spelling(cell):
    assert read(cell, None)[0] == ["2024-08-17", None]


@pytest.mark.parametrize("cell", ["Agustus 2024", "Aug-24", "08/2024", "2024-08", 202408, "2024 Agt"])
def test_a_month_is_its_first_day(cell):
    assert read(cell)[0] == ["2024-08-01"]


@pytest.mark.parametrize(
    ("cells", "first", "notes"),
    [
        (["03/04/2024", "25/04/2024"], "2024-04-03", []),
        (["03/04/2024", "04/25/2024"], "2024-03-04", ["period.month_first"]),
        (["03/04/2024", "05/04/2024"], "2024-04-03", ["period.day_first_assumed"]),
        (["2/1/2024", "3/1/2024", "4/1/2024"], "2024-02-01", ["period.month_starts"]),
        (["1/2/2024", "1/3/2024", "1/4/2024"], "2024-02-01", []),
        (["03/04/2024", "25/04/2024", "04/26/2024"], "2024-04-03", ["period.mixed_mostly_day_first"]),
    ],
)
def test_the_column_decides_whether_the_day_comes_first(cells, first, notes):
    days, keys = read(*cells)
    assert (days[0], keys) == (first, notes)
    assert None not in days


def test_dates_that_excel_swapped_are_put_back():
    true_days = pd.date_range("2024-02-01", "2024-03-31")
    cells = [day.strftime("%Y-%d-%m" if day.day <= 12 else "%d/%m/%Y") for day in true_days]
    assert read(*cells) == ([str(day.date()) for day in true_days], ["period.swapped_dates"])
    rightly_stored = [day.strftime("%Y-%m-%d" if day.day <= 12 else "%d/%m/%Y") for day in true_days]
    assert read(*rightly_stored) == ([str(day.date()) for day in true_days], [])


def test_dates_become_periods_and_what_is_no_date_is_marked():
    dates = read_dates(pd.Series(["17/08/2024", "31/02/2024", None, "lupa", "30/12/2024"], [9, 7, 5, 3, 1]))
    assert dates.is_unread.tolist() == [False, True, False, True, False]
    labels = [dates.labels(kind).dropna().to_dict() for kind in (YEAR, SEMESTER, QUARTER, MONTH, WEEK)]
    assert [label[9] for label in labels] == ["2024", "2024-S2", "2024-Q3", "2024-08", "2024-W33"]
    assert labels[-1] == {9: "2024-W33", 1: "2025-W01"}
    assert read_dates(pd.Series([None, None])).labels(MONTH).isna().all()


@pytest.mark.parametrize(
    ("text", "label"),
    [
        *(("MARET", "2024-03"), ("03. Maret", "2024-03"), ("Bulan ke-3", "2024-03"), ("Nop", "2024-11")),
        *(("Triwulan II", "2024-Q2"), ("TW2", "2024-Q2"), ("April s.d. Juni", "2024-Q2")),
        *(("Semester 1 (Maret)", "2024-S1"), ("Jul-Des", "2024-S2"), ("Minggu ke-5", "2024-W05")),
    ],
)
def test_parts_of_a_year_are_read(text, label):
    assert parse_year_part(text).label(2024) == label


@pytest.mark.parametrize("text", ["3", "Triwulan 5", "Feb-Apr", "Minggu", "Minggu 2 Januari", "17 Maret", ""])
def test_other_words_are_no_part_of_a_year(text):
    assert parse_year_part(text) is None


def test_months_without_a_year_and_weeks_are_put_in_order():
    assert ordered_periods(pd.Series(["Maret", "Januari", "Agustus"])) == ["Januari", "Maret", "Agustus"]
    assert period_positions(pd.Series(["2023-W51", "2024-W02", "2023-W52"])).tolist() == [0, 3, 1]
    weeks = ["2025-W52", "2025-W53", "2026-W01"]
    assert ordered_periods(pd.Series(weeks[::-1])) == weeks
    with pytest.raises(InputError, match="Maret"):
        ordered_periods(pd.Series(["Maret", "2024-01"]))
