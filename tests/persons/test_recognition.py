"""Which columns are personal, and which tables are lists of persons."""

import pandas as pd
import pytest

import gwcore
from gwcore.files.persons.personal_columns import find_personal_columns
from gwcore.files.reader import read_content
from gwcore.files.reading import Reading
from tests import person_lists
from tests.office import BALI, as_csv

NAMES = ["Ni Luh Sari", "Ahmad Fauzi", "Siti Aminah", "I Made Oka", "Yohanes Bria"]
RARE_NAMES = ["Qorry Zef", "Xandra Lo", "Obed Tafuli", "Kezia Wowor", "Uli Gah"]
NUMBERS = [f"510301410290000{digit}" for digit in range(5)]
COUNTS = ["120", "1.450", "3", "98", "12045"]
KECAMATAN = ["Kuta", "Mengwi", "Abiansemal", "Petang", "Kuta Utara"]
VILLAGES = ["Tuban", "Kedonganan", "Legian", "Seminyak", "Sembung"]


def read(rows, **options):
    return read_content("t.csv", as_csv(rows), Reading(**options))


@pytest.mark.parametrize(
    ("heading", "cells", "kind"),
    [
        ("Nama Pasien", RARE_NAMES, "name"),
        ("NamaIbu", RARE_NAMES, "name"),
        ("Patient's name", RARE_NAMES, "name"),
        ("Nama Kepala Desa", RARE_NAMES, "name"),
        ("Kolom 2", NAMES, "name"),
        ("NIK", ["5103**********01"] * 3, "number"),
        ("No. KK", NUMBERS, "number"),
        ("KK", NUMBERS, "number"),
        ("No RM", ["12", "13"], "number"),
        ("Medical record number", ["A-1", "A-2"], "number"),
        ("Kolom 3", NUMBERS, "number"),
        ("Kolom 3", ["5,10301E+15"] * 5, "number"),
        ("Alamat", ["Br. Kaja", "Dusun Krajan"], "address"),
        ("Home address", ["behind the market"], "address"),
        ("Lokasi", ["Jl. Mawar 3", "Gg. Melati RT 02/RW 01", "Kaja"], "address"),
        ("No. HP", ["81234567890", "81234567891"], "contact"),
        ("Ket", ["0812-3456-7890", "+62 813 1111 2222"], "contact"),
        ("Info", ["a@example.org", "b@example.org"], "contact"),
        ("Tgl. Lahir", ["36526", "36527"], "birth"),
        ("DOB", ["2001-02-03"], "birth"),
        ("Tempat Lahir", BALI, "birth"),
        ("Kolom 4", ["Denpasar, 3 Mei 1990", "Kuta, 04-05-1991"], "birth"),
        ("Latitude Rumah", ["-8.51"], "point"),
    ],
)
def test_a_personal_column_is_known_by_its_heading_or_its_cells(heading, cells, kind):
    assert find_personal_columns({heading: cells}) == {heading: kind}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Nama Kabupaten", BALI),
        ("Nama Puskesmas", ["Dr. Soetomo", "Putri Ayu", "Ahmad Yani", "Imam Bonjol"]),
        ("Nama Desa", ["Siti Rejo", "Sri Mulyo", "Dewi Sari", "Tri Mulya"]),
        ("Nama Rumah Sakit", ["Siti Khadijah", "Abdul Moeloek", "Hasan Sadikin"]),
        ("Nama", KECAMATAN),
        ("full_name", BALI),
        ("Nama", ["RSUD Dr. Hasan", "RS Siti Hajar", "Klinik Dewi Sri"]),
        ("Alamat", VILLAGES),
        ("Kecamatan Domisili", KECAMATAN),
        ("KK", COUNTS),
        ("Jumlah KK", COUNTS),
        ("Penduduk ber-KTP", ["1204500", "2301000"]),
        ("Rumah tangga dengan telepon", ["1.204.500", "45,2"]),
        ("Persentase memiliki HP", ["61.2345678"]),
        ("Lahir", COUNTS),
        ("Ibu", COUNTS),
        ("RT", COUNTS),
        ("Kode Desa", ["8101012001", "6281012002"]),
        ("idsubsls", NUMBERS),
        ("Latitude", ["-8.51"]),
    ],
)
def test_places_and_counts_are_not_taken_for_personal(heading, cells):
    assert find_personal_columns({heading: cells}) == {}


@pytest.mark.parametrize("make", ["dengue", "nutrition", "tuberculosis", "births"])
def test_the_usual_registers_are_lists_without_their_personal_columns(make):
    listed = getattr(person_lists, make)(60)
    table = read_content("t.csv", listed.csv(), Reading())
    assert len(table.frame) == 60 and table.persons is not None
    assert set(listed.personal) - set(table.personal) <= {"Remarks"}
    assert not set(table.personal) & set(table.frame)


def test_rt_is_part_of_a_home_address_but_a_count_beside_an_offices():
    streets = ["Jl. Mawar 3", "Jl. Melati 4"]
    assert "RT" in find_personal_columns({"Alamat": streets, "RT": COUNTS})
    assert "RT" not in find_personal_columns({"Alamat Kantor": streets, "RT": COUNTS})


def by_sex(heading):
    rows = [[name, sex, 10 + 3 * number] for number, name in enumerate(BALI) for sex in "LP"]
    return [["Kabupaten", "Jenis Kelamin", heading], *rows]


@pytest.mark.parametrize(
    "rows",
    [
        by_sex("jumlah_kasus"),
        by_sex("IPM"),
        [["Kabupaten", "Tahun", "Umur"], *([name, year, 70] for name in BALI for year in (2022, 2023))],
        [["Desa", "Nama Kepala Desa", "Luas"], *zip(VILLAGES, NAMES, COUNTS, strict=True)],
        [
            ["Kecamatan", "Nama Sekolah", "Alamat", "Murid"],
            *(["Kuta", f"SDN {number}", f"Jl. Raya {number}", 100 + number] for number in range(9)),
        ],
        [
            ["Tanggal", "Kabupaten", "Hujan"],
            *([f"2024-01-0{day}", name, day] for name in BALI for day in (1, 2)),
        ],
    ],
)
def test_figures_of_places_groups_and_institutions_are_no_list(rows):
    assert read(rows).persons is None


def test_a_note_names_a_row_by_its_place_or_line_and_quotes_no_personal_cell():
    rows = [["Petugas", "Catatan", "Kecamatan", "Kasus"]]
    rows += zip(NAMES, RARE_NAMES, KECAMATAN, [1, 2, "tiga", 4, 5], strict=True)
    notes = " ".join(map(str, read([*rows, ["Dibuat oleh Obed Tafuli"]]).notes))
    assert "“tiga” (line 4, Abiansemal)" in notes
    assert not any(name in notes for name in NAMES + RARE_NAMES)


def test_a_signature_under_a_table_is_not_quoted():
    rows = [["Kabupaten", "Kasus"], *([name, 9] for name in BALI), [], ["NIP. 197001011995031002"]]
    assert "1970" not in " ".join(map(str, read(rows).notes))


def test_a_file_without_a_header_does_not_get_a_person_as_its_heading():
    table = read([[name, "Badung", "Kuta", "L"] for name in NAMES])
    assert list(table.personal) == ["Kolom 1"]


def test_the_user_can_overrule_both_judgements():
    rows = [["Nama", "Juru", "Kabupaten"], *zip(NAMES, RARE_NAMES, BALI, strict=False)]
    table = read(rows, personal={"Nama": False, "Juru": True}, persons=False)
    assert list(table.frame) == ["Nama", "Kabupaten"]
    assert read(by_sex("jumlah_kasus"), persons=True).persons is not None


def test_a_script_still_gets_every_column(tmp_path):
    listed = person_lists.births(20)
    (tmp_path / "t.csv").write_bytes(listed.csv())
    frame = gwcore.read_table(tmp_path / "t.csv").frame
    pd.testing.assert_frame_equal(frame, listed.frame.iloc[:, :6], check_dtype=False)
