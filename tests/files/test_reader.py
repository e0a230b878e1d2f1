import io
import math
import zipfile
from itertools import product

import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import gwcore
from gwcore.cli import main
from gwcore.files import limits
from gwcore.files.reader import read_content
from gwcore.files.reading import Reading
from tests.office import BALI, as_csv, as_xlsx, note, rows_of


def read(rows, name="t.csv", separator=",", **options):
    """Read a file's bytes; or rows, saved in the format that `name` says."""
    if isinstance(rows, bytes):
        content = rows
    elif name.endswith("xlsx"):
        content = as_xlsx(rows)
    else:
        content = as_csv(rows, separator)
    return read_content(name, content, Reading(**options))


def column(cells, separator=";", **options):
    """Read a table whose one column of figures has these cells."""
    return read([["Wilayah", "Nilai"], *zip(BALI, cells, strict=False)], separator=separator, **options)


def dressed(frame, mark, case, titled):
    """A table's rows with this decimal mark and case of names; if `titled`, with a title and a source."""
    headings, *rows = rows_of(frame)
    body = [[case(name), *(str(cell).replace(".", mark) for cell in cells)] for name, *cells in rows]
    if not titled:
        return [headings, *body]
    title = ["Tabel 4.1 Kemiskinan – Jawa Timur"]
    return [title, [], headings, *body[:9], [], *body[9:], [], ["Sumber: BPS"]]


@pytest.mark.parametrize(
    ("encoding", "separator", "mark"),
    list(product(["utf-8", "utf-8-sig", "utf-16", "cp1252"], ",;\t|", ".,")),
)
def test_east_java_saved_again_as_text_reads_the_same(east_java, tmp_path, encoding, separator, mark):
    for case, titled in ((str, False), (str.upper, True), (str.lower, True)):
        path = tmp_path / "again.csv"
        path.write_bytes(as_csv(dressed(east_java, mark, case, titled), separator, encoding))
        frame = gwcore.read_table(path).frame
        pd.testing.assert_frame_equal(frame.iloc[:, 1:], east_java.iloc[:, 1:], check_dtype=False)
        assert gwcore.match_districts(frame.district)["name"].tolist() == east_java.district.tolist()


@pytest.mark.parametrize(("mark", "titled"), list(product(".,", [False, True])))
def test_east_java_saved_again_as_xlsx_reads_the_same(east_java, mark, titled):
    for rows in (dressed(east_java, mark, str, titled), rows_of(east_java)):
        pd.testing.assert_frame_equal(read(rows, "t.xlsx").frame, east_java, check_dtype=False)


def test_xls_and_ods(east_java):
    old = io.BytesIO()
    open_document = io.BytesIO()
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate(rows_of(east_java)):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(old)
    east_java.to_excel(open_document, index=False, engine="odf")
    for name, buffer in (("t.xls", old), ("t.ods", open_document)):
        pd.testing.assert_frame_equal(read(buffer.getvalue(), name).frame, east_java, check_dtype=False)


def test_a_web_page_saved_as_xls():
    cells = "".join(f"<tr><td>{name}</td><td>{i},5</td></tr>" for i, name in enumerate(BALI))
    frame = read(f"<table><tr><th>Wilayah</th><th>IPM</th></tr>{cells}</table>".encode(), "t.xls").frame
    assert frame.IPM.tolist() == [i + 0.5 for i in range(9)]


def test_sheets():
    content = as_xlsx(
        [["Wilayah", "A"], *zip(BALI, range(9), strict=True)], (), {"Lain": [["Wilayah", "B"], ["Badung", 7]]}
    )
    assert note(read(content, "t.xlsx").notes, "read.sheet_chosen").values["sheets"] == ["Sheet", "Lain"]
    assert read(content, "t.xlsx", sheet="Lain").frame.B.tolist() == [7]
    with pytest.raises(gwcore.InputError, match="Lain"):
        read(content, "t.xlsx", sheet="Tidak ada")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["2.138.680", "950", "12.400"], [2138680, 950, 12400]),
        (["257.189,00", "1,5", "3"], [257189, 1.5, 3]),
        (["116 332", "1\u00a0200", "8"], [116332, 1200, 8]),
        (["1,234,567.5", "2.25", "-3"], [1234567.5, 2.25, -3]),
        (["1.25", "3,75", "2.5", "4.1"], [1.25, 3.75, 2.5, 4.1]),
        (["0.125", "1.234", "7.500"], [0.125, 1.234, 7.5]),
        (["5,5", "-", "...", "NA", "–", "6,5"], [5.5, *[math.nan] * 4, 6.5]),
        (["−1,5", "2,5-", "3,5"], [-1.5, -2.5, 3.5]),
    ],
)
def test_numbers(cells, values):
    assert column(cells).frame.Nilai.tolist() == pytest.approx(values, nan_ok=True)


def test_an_ambiguous_mark_is_said_and_can_be_overruled():
    cells = ["1.234", "2.500", "12.750"]
    assumed = column(cells)
    assert assumed.frame.Nilai.tolist() == [1234, 2500, 12750]
    assert note(assumed.notes, "read.assumed_thousands").values == {"column": "Nilai", "value": "1.234"}
    assert column(cells, decimal=".").frame.Nilai.tolist() == [1.234, 2.5, 12.75]


def test_a_word_among_numbers_is_named():
    table = column(["1,5", "2,5", "l0,5", "4,5", "5,5", "6,5", "7,5"])
    assert math.isnan(table.frame.Nilai[2])
    assert "“l0,5” (line 4, Badung)" in str(note(table.notes, "read.unreadable"))


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=3, max_size=9),
    st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), (" ", ".")]),
    st.sampled_from([1, 2, 4]),
)
def test_any_number_survives_any_style(digits, marks, decimals):
    values = [number / 10**decimals for number in digits]
    cells = [f"{value:,.{decimals}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in values]
    assert column(cells).frame.Nilai.tolist() == pytest.approx(values, rel=1e-14)


def test_merged_title_over_years_with_a_total_and_a_source():
    body = [[name, f"7{i}.10", f"7{i}.60"] for i, name in enumerate(BALI)]
    rows = [
        ["Wilayah", "IPM", None],
        [None, 2020, 2021],
        ["Provinsi Bali", "75.5", "75.7"],
        *body,
        [],
        ["Sumber: BPS"],
    ]
    table = read(as_xlsx(rows, ["A1:A2", "B1:C1"]), "t.xlsx")
    assert table.frame.to_numpy().tolist()[::8] == [["Jembrana", 70.1, 70.6], ["Kota Denpasar", 78.1, 78.6]]
    assert list(table.frame) == ["Wilayah", "IPM 2020", "IPM 2021"]
    assert note(table.notes, "read.totals").values["names"] == ["Provinsi Bali"]


def test_years_above_the_indicator_and_a_line_break():
    rows = [
        ["Kabupaten/\nKota", 2019, 2020],
        [None, "Padi", "Padi"],
        *([n, i + 0.5, i + 1.5] for i, n in enumerate(BALI)),
    ]
    frame = read([*rows, ["Jumlah", 40.5, 49.5]], "t.xlsx").frame
    assert len(frame) == 9
    assert all(
        "Padi" in name and year in name
        for name, year in zip(frame.columns[1:], ("2019", "2020"), strict=True)
    )


def test_markup_notes_and_rows_of_bare_commas():
    body = [[f"{name}&nbsp;", i + 10] for i, name in enumerate(BALI)]
    table = read(
        [
            ["Wilayah", "<i>Kasus</i>"],
            *body,
            ["", ""],
            ["Catatan: <sup>1</sup> sementara", ""],
            *[["", ""]] * 20,
        ]
    )
    assert table.frame.to_dict("list") == {"Wilayah": BALI, "Kasus": list(range(10, 19))}


def test_a_column_named_x_and_a_line_of_units():
    body = [[name, i + 0.5, i + 20] for i, name in enumerate(BALI)]
    assert list(read([["Wilayah", "x", "y"], *body]).frame) == ["Wilayah", "x", "y"]
    frame = read([["Wilayah", "Miskin", "Penduduk"], ["-", "(%)", "(jiwa)"], *body]).frame
    assert (list(frame), len(frame)) == (["Wilayah", "Miskin (%)", "Penduduk (jiwa)"], 9)


def test_the_header_can_be_chosen():
    rows = [["Wilayah", "Kasus"], ["Daerah", "Jumlah"], *zip(BALI, range(9), strict=True)]
    assert list(read(rows, header=(2, 2)).frame) == ["Daerah", "Jumlah"]


def test_codes_keep_their_digits():
    frame = read([["kode", "nilai"], *zip(["33.01", "33.10", "33.20"], "123", strict=True)]).frame
    assert frame.kode.tolist() == ["33.01", "33.10", "33.20"]


def test_missing_doubled_absent_and_repeated_are_named(tmp_path):
    rows = [
        ["Wilayah", "2019", "2020", "2021"],
        *([n, i + 1, i + 11, i + 11] for i, n in enumerate(BALI[:-1])),
    ]
    rows[3][1] = "-"
    path = tmp_path / "t.csv"
    path.write_bytes(as_csv([*rows, rows[1]]))
    said = " ".join(map(str, gwcore.read_table(path).notes))
    for words in (
        "missing for Kabupaten Badung (2019)",
        "2021 repeats 2020",
        "Kota Denpasar",
        "more than once: Kabupaten Jembrana",
    ):
        assert words in said


def test_a_year_whose_rows_all_lack_a_place_is_noted(tmp_path):
    # The doubled row keeps the blank names from being filled in from above.
    rows = [["Kabupaten", "Tahun", "x"], [BALI[0], 2022, 0]]
    for i, name in enumerate(BALI):
        rows += [[name, 2022, i], ["", 2023, i]]
    path = tmp_path / "t.csv"
    path.write_bytes(as_csv(rows))
    table = gwcore.read_table(path)
    assert table.frame.Kabupaten.isna().tolist() == (table.frame.Tahun == 2023).tolist()
    assert note(table.notes, "shape.absent_in").values["periods"] == ["2023"]


@pytest.mark.parametrize(
    ("name", "content", "key"),
    [
        ("t.csv", b"", "read.empty"),
        ("t.pdf", b"%PDF-1.4", "read.unknown_type"),
        ("t.csv", b"<html><body>Not found</body></html>", "read.not_a_table"),
        ("t.csv", b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "read.not_a_table"),
        ("t.xlsx", b"PK\x03\x04 cut short", "read.damaged"),
        ("t.csv", b'a,b\n"Badung,1\nBangli,2\n', "read.open_quote"),
        ("t.csv", b"nama,nilai\nBadung,1\nBangli,2\nTabanan,3,5\nGianyar,4\n", "read.too_many_fields"),
    ],
)
def test_refusals_name_the_file(name, content, key):
    with pytest.raises(gwcore.InputError, match=name) as caught:
        read(content, name)
    assert caught.value.key == key


def test_limits(monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 3_000_000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2_000_000)
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    with pytest.raises(gwcore.InputError, match="unpacks to more than the limit of 2 MB"):
        read(packed.getvalue(), "t.xlsx")
    with pytest.raises(gwcore.InputError, match="limit is 1 MB"):
        read(b"a,b\n" * 300_000)


def test_a_hundred_thousand_rows():
    frame = read([["nama", "nilai"], *([f"Desa {i}", f"{i},5"] for i in range(100_000))], separator=";").frame
    assert frame.nilai.sum() == sum(range(100_000)) + 50_000


def test_the_read_command(tmp_path, capsys):
    path = tmp_path / "t.csv"
    path.write_bytes(as_csv([["Judul"], ["Wilayah", "IPM"], ["Badung", "81,6"], ["Bangli", "69,4"]], ";"))
    assert main(["read", str(path)]) == 0
    printed = capsys.readouterr()
    assert printed.out == "Wilayah,IPM\nBadung,81.6\nBangli,69.4\n"
    assert "decimal comma" in printed.err
    assert main(["read", str(tmp_path / "absent.csv")]) == 1
    assert "absent.csv" in capsys.readouterr().err


def test_digits_of_other_scripts_are_numbers(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("Wilayah,Kasus\nBadung,３\nBangli,١٢\nGianyar,7\n", encoding="utf-8")
    assert gwcore.read_table(path).frame["Kasus"].tolist() == [3, 12, 7]


@pytest.mark.parametrize(
    ("names", "remark"),
    [(BALI[:5], "rahasia"), (["Kuta", "Mengwi", "Petang", "Ubud", "Tegallalang"], "belum lapor")],
)
@pytest.mark.parametrize("headings", [["kasus"], ["kasus", "mati"]])
def test_a_first_row_of_remarks_is_not_the_header(names, remark, headings):
    figures = [[remark] * len(headings)] + [[7 * row] * len(headings) for row in range(1, 5)]
    table = read(
        [["wilayah", *headings], *([name, *cells] for name, cells in zip(names, figures, strict=True))]
    )
    assert list(table.frame) == ["wilayah", *headings]
    assert table.frame["wilayah"].tolist() == list(names)
