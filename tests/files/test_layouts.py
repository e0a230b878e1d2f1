"""Tables laid out for the eye. Every layout holds the same invented figures, given by `cases`."""

import datetime as dt
from dataclasses import replace

import pytest

import gwcore
from gwcore.analysis import migrations
from gwcore.analysis.analysis import Analysis
from gwcore.dataset.recipe import Recipe, Source
from tests.office import BALI, as_csv, as_xlsx, assemble, by_place, note

PLACES = BALI[:6]
MONTHS = ["Januari", "Februari", "Maret", "April"]
IN_2024 = ["2024-01", "2024-02", "2024-03", "2024-04"]
EVERY_ROW = [(place, month) for place in range(6) for month in range(4)]


def cases(place, month):
    """Small counts, many of which are the sum of others by chance."""
    return (place + 1) * (month + 1) + place % 2


def opened(name, content, *more_files):
    analysis = Analysis()
    for file in ((name, content), *more_files):
        analysis.add_file(*file)
    return analysis


def assert_holds_the_cases(analysis, periods=IN_2024, column=None, places=PLACES):
    assert analysis.assembly.problems == []
    dataset = analysis.dataset
    assert analysis.assembly.periods == periods
    if column is None:
        (column,) = dataset.variables
    read = by_place(dataset, column).rename(lambda name: name.removeprefix("Kabupaten "), level=0)
    assert read.to_dict() == {
        (places[place], periods[month]): cases(place, month) for place, month in EVERY_ROW
    }


def long_rows(headings, spell):
    rows = [[PLACES[place], *spell(month), cases(place, month)] for place, month in EVERY_ROW]
    return [["Kabupaten", *headings, "Kasus"], *rows]


@pytest.mark.parametrize(
    ("headings", "spell", "periods"),
    [
        (["Bulan"], lambda month: [MONTHS[month].upper()], MONTHS),
        (["Month"], lambda month: [["Jan", "February", "March", "Apr"][month]], MONTHS),
        (["Tahun", "Bulan"], lambda month: [2024, ["Januari", "Febuari", "Mrt", "April"][month]], IN_2024),
        (["bln", "thn"], lambda month: [f"0{month + 1}", 2024], IN_2024),
        (
            ["tahun", "kode_bulan", "nama_bulan", "triwulan"],
            lambda m: [2024, m + 1, MONTHS[m], m // 3 + 1],
            IN_2024,
        ),
        (
            ["Tahun", "TW"],
            lambda month: [2024, ["I", "II", "III", "IV"][month]],
            [f"2024-Q{n}" for n in "1234"],
        ),
        (
            ["tahun", "semester"],
            lambda m: [2022 + m // 2, m % 2 + 1],
            ["2022-S1", "2022-S2", "2023-S1", "2023-S2"],
        ),
        (
            ["Tahun", "Minggu ke"],
            lambda month: [2024, month + 8],
            ["2024-W08", "2024-W09", "2024-W10", "2024-W11"],
        ),
        (["Tahun", "Bulan"], lambda month: [2020 + month, "Maret"], ["2020", "2021", "2022", "2023"]),
        (["Periode"], lambda month: [f"{MONTHS[month][:3]}-24"], IN_2024),
        (["Periode"], lambda month: [202401 + month], IN_2024),
        (["Tanggal"], lambda month: [[45292, 45323, 45352, 45383][month]], IN_2024),
        (["Date"], lambda month: [["1/31/2024", "2/29/2024", "3/31/2024", "4/30/2024"][month]], IN_2024),
        (["Date"], lambda month: [f"{month + 1}/1/2024"], IN_2024),
        (["Tanggal"], lambda month: [f"31/12/{2020 + month}"], ["2020", "2021", "2022", "2023"]),
        (["Tgl"], lambda month: [f"3/{10 + month}/24"], [f"2024-03-{day}" for day in range(10, 14)]),
    ],
)
def test_periods_in_columns(headings, spell, periods):
    assert_holds_the_cases(opened("dbd.csv", as_csv(long_rows(headings, spell))), periods)


def test_names_and_years_written_once_with_subtotals_between():
    rows = [["Kabupaten", "Tahun", "Bulan", "Kasus"]]
    for place, name in enumerate(PLACES):
        rows.append([name, 2024, MONTHS[0], cases(place, 0)])
        rows += [["", "", MONTHS[month], cases(place, month)] for month in (1, 2)]
        rows.append(["", "", "Triwulan I", sum(cases(place, month) for month in range(3))])
        rows.append(["", "", MONTHS[3], cases(place, 3)])
        rows.append(["", "", "Jumlah", sum(cases(place, month) for month in range(4))])
    assert_holds_the_cases(opened("dbd.csv", as_csv(rows)))


def test_months_take_their_year_from_the_title_the_name_or_the_user():
    rows = long_rows(["Bulan"], lambda month: [MONTHS[month]])
    assert_holds_the_cases(opened("dbd.csv", as_csv([["Kasus DBD Tahun 2024"], *rows])))
    assert_holds_the_cases(opened("dbd_2024.csv", as_csv(rows)))
    assert_holds_the_cases(opened("export_2025-01-15.csv", as_csv(rows)), MONTHS)
    source = Source("dbd.csv", as_csv(rows))
    assert assemble(replace(source, period="2024")).periods == IN_2024
    assert assemble(replace(source, period="kemarin")).problems[0].key == "layout.not_a_year"
    yearly = [["Kabupaten", "IPM 2023", "IPM 2024"], *([name, 70, 71] for name in PLACES)]
    assert assemble(source, yearly).problem.key == "period.needs_year"


def test_a_month_that_is_a_fact_about_each_place_is_no_period():
    rows = [[name, MONTHS[place % 2], 3 + place % 3, cases(place, 2)] for place, name in enumerate(PLACES)]
    dataset = assemble([["Kabupaten", "Bulan puncak", "Umur bulan", "Kasus"], *rows]).dataset
    assert (dataset.period, dataset.variables) == (None, ("Bulan puncak", "Umur bulan", "Kasus"))


def wide_rows(headings, before=()):
    rows = [
        [name, *before, *(cases(place, month) for month in range(4))] for place, name in enumerate(PLACES)
    ]
    return [headings, *([*row, sum(row[-4:])] for row in rows)]


@pytest.mark.parametrize(
    ("rows", "periods"),
    [
        (wide_rows(["Kabupaten", "JAN", "FEB", "MAR", "APR", "JUMLAH", "MEI"]), MONTHS),
        (wide_rows(["Kabupaten", *(f"kasus_{month}_2024" for month in MONTHS), "kasus_2024"]), IN_2024),
        (wide_rows(["Kabupaten", "Tahun", *MONTHS, "Total"], before=[2024]), IN_2024),
        (wide_rows(["Kabupaten", *(dt.date(2024, month, 1) for month in range(1, 5)), "Total"]), IN_2024),
        (wide_rows(["Kabupaten", "TW I", "TW II", "TW III", "TW IV", "Tahunan"]), ["Q1", "Q2", "Q3", "Q4"]),
        ([["Kabupaten", "BULAN", None, None, None, "JML"], *wide_rows([None, 1, 2, 3, 4, None])], MONTHS),
        (wide_rows(["Kabupaten", 45292, 45323, 45352, 45383, "Total"]), IN_2024),
        (wide_rows(["Kabupaten", "M-11", "M-12", "M-13", "M-14", "Total"]), ["W11", "W12", "W13", "W14"]),
        ([["Kabupaten", "Kasus DBD 2024"], *wide_rows([None, *MONTHS, "Jumlah"])], IN_2024),
    ],
)
def test_periods_as_headings(rows, periods):
    assert_holds_the_cases(opened("dbd_id.xlsx", as_xlsx(rows)), periods)


def test_a_download_of_months_from_bps_keeps_its_subject_and_year():
    rows = [["Kabupaten/Kota"], [None, "Kasus DBD"], [None, 2024], *wide_rows([None, *MONTHS, "Tahunan"])]
    assert_holds_the_cases(opened("unduhan.xlsx", as_xlsx(rows)), column="Kasus DBD")


def test_a_period_on_a_line_of_its_own():
    rows = [["Kabupaten", "Kasus"]]
    for month, name in enumerate(MONTHS):
        figures = [cases(place, month) for place in range(6)]
        rows += [[f"{name} 2024", ""], *zip(PLACES, figures, strict=True), ["Jumlah", sum(figures)]]
    assert_holds_the_cases(opened("dbd.csv", as_csv(rows)))


@pytest.mark.parametrize(
    "headings",
    [("S1", "S2", "D3"), ("Q1", "Q2", "Q3"), ("Miskin Maret", "Miskin September", "IPM"), ("K1", "K4", "M2")],
)
def test_headings_that_only_look_like_periods_stay(headings):
    rows = [[name, 5 + place, 20 - place, place**2] for place, name in enumerate(PLACES)]
    assert assemble([["Kabupaten", *headings], *rows]).dataset.variables == headings


def sheet_of(month, heading="Kasus"):
    return [["Kabupaten", heading], *([name, cases(place, month)] for place, name in enumerate(PLACES))]


def workbook(sheets):
    return as_xlsx([["Dinas Kesehatan"]], more_sheets=sheets)


def test_sheets_named_for_periods_are_one_panel():
    years = ["2020", "2021", "2022", "2023"]
    sheets = {f"Tahun {year}": sheet_of(month) for month, year in enumerate(years)}
    sheets["Tahun 2022"] = [["Kasus DBD Tahun 2021"], *sheet_of(2, "KASUS")]
    sheets["Tahun 2023"] = [[*row, "Meninggal" if row[0] == "Kabupaten" else 1] for row in sheet_of(3)]
    sheets |= {"Tahun 2024": [["Kabupaten", "Kasus"], *([name] for name in PLACES)], "Rekap": sheet_of(9)}
    analysis = opened("dbd.xlsx", workbook(sheets))
    assert_holds_the_cases(analysis, years, "Kasus")
    assert analysis.dataset.variables == ("Kasus", "Meninggal")

    by_month = workbook({name: sheet_of(month) for month, name in enumerate(MONTHS)})
    assert_holds_the_cases(opened("dbd 2024.xlsx", by_month))
    files = [(f"dbd_{name}_2024.csv", as_csv(sheet_of(month))) for month, name in enumerate(MONTHS)]
    assert_holds_the_cases(opened(*files[0], *files[1:]))


def test_sheets_for_years_with_columns_for_months():
    sheets = {}
    for year, months in ((2023, (0, 1)), (2024, (2, 3))):
        rows = [[name, *(cases(place, month) for month in months)] for place, name in enumerate(PLACES)]
        sheets[str(year)] = [[f"Kasus DBD per Bulan Tahun {year}"], ["Kabupaten", "Jan", "Feb"], *rows]
    periods = ["2023-01", "2023-02", "2024-01", "2024-02"]
    assert_holds_the_cases(opened("laporan.xlsx", workbook(sheets)), periods, "Kasus DBD")


@pytest.mark.parametrize(
    ("sheet", "headings", "label"),
    [
        ("Kelahiran", [2021, 2022], "Kelahiran"),
        ("Kelahiran", ["Jumlah"], "Jumlah kelahiran"),
        ("Kelahiran", MONTHS, "Kelahiran"),
        ("Sheet3", [2021, 2022], "Kematian bayi"),
        ("Perempuan", [2021, 2022], "Kematian bayi perempuan"),
    ],
)
def test_a_sheet_names_its_figures(sheet, headings, label):
    rows = [["Kabupaten", *headings], *([name, *[4000 + 7 * len(name)] * len(headings)] for name in PLACES)]
    dataset = opened("kematian_bayi.xlsx", workbook({sheet: rows, "Lain": sheet_of(0)})).dataset
    assert dataset.label(dataset.headline, "id") == label


def places_across(headings, periods):
    rows = [[period, *(cases(place, month) for place in range(6))] for month, period in enumerate(periods)]
    return [headings, *([*row, sum(row[1:])] for row in rows)]


@pytest.mark.parametrize(
    ("rows", "periods"),
    [
        (places_across(["Bulan", *PLACES, "Bali"], [f"{period}-01" for period in IN_2024]), IN_2024),
        ([*places_across(["Bulan", *PLACES, "Jumlah"], MONTHS), ["Jumlah", *[50] * 7]], MONTHS),
        (places_across(["Tahun", *(f"kasus_{name}" for name in PLACES), "Total"], range(2020, 2024)), None),
        (places_across(["Bulan", "Jembrna", "Kab. Tabanan", "Badug", *PLACES[3:], "Total"], MONTHS), MONTHS),
        ([["Bulan", "Kasus DBD"], *places_across([None, *PLACES, "Jumlah"], MONTHS)], MONTHS),
    ],
)
def test_places_as_headings(rows, periods):
    assert_holds_the_cases(opened("dbd.xlsx", as_xlsx(rows)), periods or ["2020", "2021", "2022", "2023"])


def test_kecamatan_as_headings():
    names = ["Kuta", "Kuta Selatan", "Kuta Utara", "Mengwi", "Abiansemal", "Petang"]
    rows = places_across(["Bulan", *names, "Jumlah"], MONTHS)
    assert_holds_the_cases(opened("dbd.csv", as_csv(rows)), MONTHS, places=names)


def test_places_as_headings_over_rows_of_indicators():
    rows = [["No", "Indikator", "Satuan", *PLACES], [1, "Miskin", "%", 4.5, 3.9, 2.6, 4.1, 5.3, 4.8]]
    rows += [[2, "Kasus DBD", "orang", 9, 8, 7, 6, 5, 4], [3, "IPM", "", 73, 76, 82, 78, 72, 70]]
    dataset = assemble(rows).dataset
    assert dataset.variables == ("Miskin (%)", "Kasus DBD (orang)", "IPM")
    assert dataset.frame.iloc[2].tolist() == [2.6, 7, 82]


def test_detail_rows_are_asked_about_and_the_places_own_figure_is_never_summed():
    rows = [["Kabupaten", "Indeks", "Kegiatan", "Biaya"]]
    for place, name in enumerate(PLACES):
        rows += [[name, 60 + place, "Jamban", 1], ["", "", "Air", 2], ["", "", "Air", 4 + place]]
    source = Source("desa.csv", as_csv(rows))
    assert assemble(source).problems[0].key == "shape.doubles_question"
    summed = replace(source, doubles="sum")
    assert assemble(summed).dataset.frame.iloc[1].to_dict() == {"Indeks": 61, "Biaya": 8}
    filtered = assemble(replace(summed, filters={"Kegiatan": ("Air",)})).dataset
    assert filtered.frame.iloc[1].to_dict() == {"Indeks": 61, "Biaya": 7}
    spread = assemble(replace(summed, spread="Kegiatan")).dataset
    assert spread.frame.iloc[1].to_dict() == {"Air": 7, "Jamban": 1, "Indeks": 61}


def test_a_missing_name_in_a_list_is_not_taken_from_the_row_above():
    names = [name for place in PLACES * 3 for name in (place, "")][:-1]
    part = assemble([["Kabupaten", "Umur"], *([name, 7.5] for name in names)]).parts[0]
    assert part.table.frame["Kabupaten"].isna().sum() == 17


def test_months_under_each_place_in_a_pivot_table():
    rows = [["Row Labels", "Sum of Kasus"]]
    for place, name in enumerate(PLACES):
        rows.append([name, sum(cases(place, month) for month in range(4))])
        rows += [[MONTHS[month], cases(place, month)] for month in range(4)]
    rows.append(["Grand Total", sum(cases(*row) for row in EVERY_ROW)])
    assert_holds_the_cases(opened("dbd.csv", as_csv(rows)), MONTHS)


@pytest.mark.parametrize(
    ("heading", "cells", "values"),
    [
        ("Harga", ["Rp12.450", "Rp9.875", "11240.50"], [12450, 9875, 11240.5]),
        ("Upah", ["Rp85.000", "Rp. 92.500,-", "IDR 120,000"], [85000, 92500, 120000]),
        ("Harga (Rp/kg)", ["12.450", "9.875", "11240.50"], [12450, 9875, 11240.5]),
        ("PDRB (miliar Rp)", ["12.450", "9.875", "112.5"], [12.45, 9.875, 112.5]),
        ("PDRB per kapita (Rp)", ["12.451", "9.87", "11.5"], [12.451, 9.87, 11.5]),
    ],
)
def test_three_digits_after_a_mark_in_rupiah_are_thousands(tmp_path, heading, cells, values):
    path = tmp_path / "harga.csv"
    path.write_bytes(as_csv([["Kabupaten", heading], *zip(PLACES, cells, strict=False)]))
    table = gwcore.read_table(path)
    assert (table.frame[heading].tolist(), dict(table.doubts)) == (values, {})


CODED = [
    ["PROVNO", "KABKOTNO", "KABKOT", "catatan", "Urt", "Target", "Tahun berdiri", "y", "rural_encode"],
    *(
        [51, place + 1, name, "", place + 11, 95, 1950 + 3 * place, 3.5 + place, place % 2]
        for place, name in enumerate(PLACES)
    ),
]


def test_the_first_map_is_no_code_period_constant_or_empty_column():
    dataset = assemble(CODED).dataset
    assert dataset.variables == ("Urt", "Target", "Tahun berdiri", "y", "rural_encode")
    assert dataset.headline == "y"
    assert note(dataset.notes, "layout.empty_columns").values == {"names": ["catatan"]}


def as_in_an_older_project(source):
    manifest = {"version": 2, "recipe": Recipe((source,)).to_json(), "rule": {}, "slides": None, "view": {}}
    upgraded = migrations.upgraded({**manifest, "shown": {"kind": "level"}})
    return Recipe.from_json(upgraded["recipe"], [source.content]).sources[0]


def test_older_projects_and_scripts_read_their_files_as_before(tmp_path):
    rows = long_rows(["Tahun", "Bulan"], lambda month: [2024, MONTHS[month]])
    spread = as_in_an_older_project(Source("dbd.csv", as_csv(rows), spread="Bulan"))
    assert assemble(spread).dataset.variables == tuple(sorted(MONTHS))
    coded = assemble(as_in_an_older_project(Source("kode.csv", as_csv(CODED)))).dataset
    assert coded.variables[:3] == ("PROVNO", "KABKOTNO", "catatan")
    path = tmp_path / "dbd.csv"
    path.write_bytes(as_csv(rows))
    assert gwcore.read_table(path).frame.iloc[0].tolist() == ["Jembrana", 2024, "Januari", 1]
