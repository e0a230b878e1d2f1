import csv
import io
import random
import zipfile

import geopandas as gpd
import pytest
import shapely
import xlwt
from odf import opendocument, table

from gwcore.files.boundaries import read_boundaries
from gwcore.files.reader import read_content
from gwcore.files.reading import Reading
from tests.annexes import COLUMNS, STUNTED, annex, clinics, formatted
from tests.office import BALI, as_csv, as_xlsx, note


def read(rows, name="t.csv", **options):
    """Read a file's bytes, or rows saved as CSV."""
    if isinstance(rows, bytes):
        return read_content(name, rows, Reading(**options))
    return read_content(name, as_csv(rows), Reading(**options))


def keys(result):
    """The keys of a table's notes."""
    return [message.key for message in result.notes]


@pytest.mark.parametrize("seed", range(24))
def test_an_annex_in_any_of_its_habits_reads_as_its_puskesmas(seed):
    chance = random.Random(seed)
    district = chance.choice(["1906", "5103", "3501", "7371", "1301", "5171"])
    truth = clinics([district], seed)
    rows, merged = annex(
        truth,
        total=chance.choice(["JUMLAH (KAB/KOTA)", "Total", "J U M L A H", truth.district[0].upper(), None]),
        total_at=chance.randrange(3),
        subtotals=chance.choice([None, None, "Jumlah", "Sub Total", ""]),
        gap=chance.random() < 0.5,
        blank=chance.choice([None, 0]),
        spare=chance.choice([0, 3]),
    )
    result = read(as_xlsx(rows, merged), "t.xlsx") if seed % 2 else read(rows)
    assert list(result.frame) == ["NO", "KECAMATAN", "PUSKESMAS", *COLUMNS]
    assert result.frame[STUNTED].tolist() == (truth.boys + truth.girls).tolist()
    assert result.frame.KECAMATAN.tolist() == truth.subdistrict.str.upper().tolist()
    assert (result.district, result.year, result.source) == (district, "2023", "Seksi Kesga dan Gizi")
    assert result.title.startswith("STATUS GIZI")
    assert not {"read.total_differs", "read.unreadable"} & set(keys(result))


def test_a_total_in_the_number_column_that_differs_from_its_rows():
    body = [[i + 1, f"KAB. {name}", i + 3, 50.5] for i, name in enumerate(BALI[:6])]
    result = read([["NO", "KABUPATEN/KOTA", "KASUS", "%"], *body, ["JUMLAH (KAB/KOTA)", "", 35, 50.5]])
    assert (len(result.frame), result.frame.KASUS.sum(), result.frame.NO.dtype) == (6, 33, "int64")
    assert "“KASUS” states 35, and its rows add up to 33" in str(note(result.notes, "read.total_differs"))


def test_small_counts_that_add_up_by_chance_stay():
    rows = [
        ["NO", "KECAMATAN", "KASUS"],
        [1, "Manggar", 1],
        [2, "Damar", 2],
        [3, "Gantung", 4],
        [4, "Dendang", 7],
    ]
    assert read(rows).frame.KASUS.tolist() == [1, 2, 4, 7]


def test_indicators_and_categories_called_jumlah_stay():
    rows = [[name, kind, 5] for name in BALI for kind in ("Jumlah", "Jumlah balita", "L")]
    assert len(read([["Wilayah", "Jenis", "Nilai"], *rows]).frame) == 27


@pytest.mark.parametrize("place", ["above", "above with its total", "below"])
def test_districts_on_lines_of_their_own_become_a_column(place):
    blocks = {
        "KABUPATEN BOGOR": ["Sukaraja", "Cibinong", "Ciawi"],
        "KABUPATEN SUKABUMI": ["Sukaraja", "Cisaat"],
    }
    rows = [["No", "Kecamatan", "Kasus"]]
    for district, names in blocks.items():
        block = [[i + 1, name, 4] for i, name in enumerate(names)]
        total = 4 * len(names)
        if place == "above":
            rows += [["", district, ""], *block]
        elif place == "above with its total":
            rows += [["", district, total], *block]
        else:
            rows += [*block, ["", f"JUMLAH {district}", total]]
    frame = read(rows).frame
    assert frame["Kabupaten/Kota"].tolist() == ["KABUPATEN BOGOR"] * 3 + ["KABUPATEN SUKABUMI"] * 2
    assert frame.Kasus.sum() == 20


def test_kinds_parents_and_years_written_once_per_block():
    rows = [
        [1, "Kabupaten", "Malang", 26],
        [2, "", "Jember", 5],
        [3, "Kota", "Malang", 17],
        [4, "", "Batu", 2],
    ]
    frame = read([["No", "Kab/Kota", "", "RS"], *rows]).frame
    assert frame["Kab/Kota"].tolist() == ["Kabupaten Malang", "Kabupaten Jember", "Kota Malang", "Kota Batu"]
    by_year = []
    for year in (2022, 2023):
        by_year.append([year, BALI[0], 0])
        by_year += [["", name, i] for i, name in enumerate(BALI[1:], 1)]
    assert read([["Tahun", "Kabupaten", "x"], *by_year]).frame.Tahun.tolist() == [2022] * 9 + [2023] * 9
    by_place = []
    for i, name in enumerate(BALI):
        by_place += [[name, 2022, i], ["", 2023, i], ["", 2024, i]]
    assert read([["Kabupaten", "Tahun", "x"], *by_place]).frame.Kabupaten.tolist()[::3] == BALI


def test_one_missing_name_is_not_filled_from_above():
    rows = [[name, i + 1] for i, name in enumerate(BALI)]
    rows[4][0] = ""
    assert read([["Kabupaten", "x"], *rows]).frame.Kabupaten.isna().sum() == 1


def test_a_sheet_is_chosen_by_its_title():
    rows, _ = annex(clinics(["1906"]))
    other = [["TABEL 49"], ["KASUS DIARE MENURUT KECAMATAN"], ["NO", "KECAMATAN", "KASUS"], [1, "Manggar", 3]]
    summary = [["NO", "INDIKATOR", "ANGKA"], *([i, f"Indikator {i}", i] for i in range(5))]
    content = as_xlsx(summary, (), {"48": rows, "49": other, "50": [], "51": []})
    first = read(content, "t.xlsx")
    assert (first.sheet, first.sheet_titles["49"]) == ("48", "KASUS DIARE MENURUT KECAMATAN")
    assert read(content, "t.xlsx", sheet="diare").frame.KASUS.tolist() == [3]


def per_cent_file(kind, cells):
    """A workbook of this kind, in which the cells that are numbers are formatted as percentages."""
    rows = [["Wilayah", "Stunting"], *map(list, zip(BALI, cells, strict=False))]
    if kind == "xlsx":
        return formatted(rows, {f"B{i + 2}": "0.0%" for i in range(len(cells))})
    buffer = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        style = xlwt.easyxf(num_format_str="0.0%")
        for i, row in enumerate(rows):
            sheet.write(i, 0, row[0])
            sheet.write(i, 1, row[1], style)
    else:
        book = opendocument.OpenDocumentSpreadsheet()
        sheet = table.Table(name="Data")
        book.spreadsheet.addElement(sheet)
        for row in rows:
            line = table.TableRow()
            sheet.addElement(line)
            for cell in row:
                if isinstance(cell, str):
                    line.addElement(table.TableCell(valuetype="string", stringvalue=cell))
                else:
                    line.addElement(table.TableCell(valuetype="percentage", value=cell))
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_per_cent_formats_and_typed_percentages_share_a_scale(kind):
    mixed = read(per_cent_file(kind, [0.11, "13%", 0.125, "9,5"]), f"t.{kind}")
    assert mixed.frame.Stunting.tolist() == [11, 13, 12.5, 9.5]
    assert note(mixed.notes, "read.per_cent_mixed").values["column"] == "Stunting"
    alike = read(per_cent_file(kind, [0.11, 0.13, 0.125]), f"t.{kind}")
    assert (alike.frame.Stunting.tolist(), alike.scales) == ([0.11, 0.13, 0.125], {"Stunting": "fractions"})


def test_a_per_cent_sign_that_is_only_printed_changes_nothing():
    rows = [["Wilayah", "x"], ["Badung", 11.5], ["Bangli", "13%"], ["Tabanan", 12.5]]
    assert read(formatted(rows, {"B2": '0.0"%"', "B4": "0.0\\%"}), "t.xlsx").frame.x.tolist() == [
        11.5,
        13,
        12.5,
    ]


def test_thousands_that_excel_made_fractions_are_noted_and_can_be_mended():
    counts = [812, 1.033, 97, 455, 2.4]
    rates = [12.125, 30, 7.5, 110.25, 9.875]
    content = as_xlsx([["Wilayah", "Kasus", "Angka"], *zip(BALI, counts, rates, strict=False)])
    result = read(content, "t.xlsx")
    assert (result.frame.Kasus[1], list(result.doubts)) == (1.033, ["Kasus"])
    assert "1.033" in str(note(result.notes, "read.thousands_lost"))
    assert read(content, "t.xlsx", decimal={"Kasus": ","}).frame.Kasus.tolist() == [812, 1033, 97, 455, 2400]


@pytest.mark.parametrize("separator", ",;")
def test_an_outline_in_one_cell(separator):
    outline = shapely.Point(115, -8).buffer(1, quad_segs=2000).wkt
    limit = csv.field_size_limit()
    rows = [["Wilayah", "WKT", "Kasus"], *([name, outline, i] for i, name in enumerate(BALI[:3]))]
    frame = read(as_csv(rows, separator)).frame
    assert len(outline) > 131_072 and csv.field_size_limit() == limit
    assert (frame.WKT[2], frame.Kasus.tolist()) == (outline, [0, 1, 2])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_shapefile_that_does_not_state_its_encoding(tmp_path, encoding):
    shapes = gpd.GeoDataFrame({"nama": ["Ma’rang"]}, geometry=[shapely.box(119, -5, 120, -4)], crs=4326)
    shapes.to_file(tmp_path / "a.shp", encoding=encoding)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for end in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"a.{end}", f"a.{end}")
    assert read_boundaries("a.zip", buffer.getvalue()).attributes.nama[0] == "Ma’rang"


def test_a_pivot_tables_districts_are_told_by_their_sums():
    names = ["Pacitan", "Pacitan", "Punung", "Tulakan", "Belitung Timur", "Manggar", "Damar", "Grand Total"]
    frame = read([["Row Labels", "Kasus"], *zip(names, [25, 11, 5, 9, 7, 3, 4, 32], strict=True)]).frame
    assert frame.Kasus.tolist() == [11, 5, 9, 3, 4]
    assert frame["Kabupaten/Kota"].tolist() == ["Pacitan"] * 3 + ["Belitung Timur"] * 2


def test_hospitals_after_a_subtotal_are_in_no_kecamatan_and_earlier_years_are_no_rows():
    rows = [
        ["NO", "KECAMATAN", "PUSKESMAS", "KASUS"],
        [1, "Manggar", "Manggar", 11],
        [2, "Damar", "Mengkubang", 5],
        ["", "", "Sukamandi", 9],
        ["", "SUB JUMLAH I", "", 25],
        [1, "", "RSUD", 7],
        ["KABUPATEN/KOTA", "", "", 32],
        [2022, "", "", 40],
    ]
    assert read(rows).frame.KECAMATAN.fillna("").tolist() == ["Manggar", "Damar", "Damar", ""]


def test_rows_of_a_rate_under_the_provinces_line_stay():
    rows = [["Persentase miskin", name, 4.5] for name in ["Provinsi Bali", *BALI]]
    assert read([["Indikator", "Wilayah", "Nilai"], *rows]).frame.Wilayah.tolist() == BALI
