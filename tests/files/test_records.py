"""dbf, SPSS and Stata files: tables whose columns are named and typed."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from gwcore import InputError
from gwcore.dataset.recipe import Source
from gwcore.files import limits
from gwcore.files.reader import read_content
from gwcore.files.reading import Reading
from tests.office import BALI, assemble, by_place, note
from tests.shapes import blocks, shapefile_parts

SURVEY = pd.DataFrame(
    {
        "R102": [5101.0, 5102, 5103, 5104, 5105, 5106],
        "R105": [1.0, 2, 1, 9, 2, 1],
        "R301": [1.234, 99, 2.345, 97, 3.456, 4.567],
        "R302": [3.0, 0, 5, 8, 21, 13],
        "R101": [2023.0] * 6,
    }
)


def read(name, content):
    return read_content(name, content, Reading())


@pytest.fixture
def spss(tmp_path):
    pyreadstat.write_sav(
        SURVEY,
        tmp_path / "t.sav",
        column_labels=["Kabupaten", "Klasifikasi", "Angka putus sekolah (persen)", None, "Tahun"],
        variable_value_labels={
            "R102": dict(zip(SURVEY["R102"], BALI[:6], strict=True)),
            "R105": {1: "Perkotaan", 2: "Perdesaan", 9: "Tidak tahu"},
            "R301": {99: "Menolak"},
            "R302": {0: "Tidak ada"},
        },
        missing_ranges={"R105": [9], "R301": [{"lo": 97, "hi": 99}]},
        row_compress=True,
    )
    return (tmp_path / "t.sav").read_bytes()


def test_an_spss_file_is_read_with_its_labels_and_missing_values(spss):
    assembly = assemble(Source("t.sav", spss))
    dataset = assembly.dataset
    assert dataset.title == "Bali, 2023"
    assert by_place(dataset, "R105").fillna("").tolist()[:4] == ["Perkotaan", "Perdesaan", "Perkotaan", ""]
    assert by_place(dataset, "R301").fillna(0).tolist() == [1.234, 0, 2.345, 0, 3.456, 4.567]
    assert by_place(dataset, "R302")["Kabupaten Tabanan"] == 0
    assert (dataset.label("R301", "id"), dataset.unit("R301", "id")) == ("Angka putus sekolah", "%")
    notes = assembly.parts[0].table.notes
    assert "“R301” (99 = Menolak and 97)" in str(note(notes, "formats.declared_missing"))
    assert "“R302” (0 = Tidak ada)" in str(note(notes, "formats.partly_labelled"))


def test_a_stata_file_keeps_its_decimals_dates_and_namesakes(tmp_path):
    frame = pd.DataFrame(
        {
            "kab": np.int16([3201, 3271, 3202]),
            "rate": np.float32([12.3, 45.6, 7.8]),
            "kasus": np.int8([55, 56, 57]),
            "tanggal": [dt.datetime(2024, 3, 17)] * 3,
        }
    )
    buffer = io.BytesIO()
    labels = {"kab": {3201: "Bogor", 3271: "Bogor", 3202: "Sukabumi é"}}
    frame.to_stata(buffer, write_index=False, value_labels=labels, convert_dates={"tanggal": "td"})
    # In a column of bytes, 102 is the missing value ".a".
    content = buffer.getvalue().replace(
        np.float32(45.6).tobytes() + b"\x38", np.float32(45.6).tobytes() + b"\x66"
    )
    table = read("t.dta", content).frame
    assert table["kab"].tolist() == ["3201 Bogor", "3271 Bogor", "Sukabumi é"]
    assert table["rate"].tolist() == [12.3, 45.6, 7.8]
    assert table["kasus"].fillna(0).tolist() == [55, 0, 57]
    assert table["tanggal"][0] == "2024-03-17"


@pytest.mark.parametrize(
    ("limit", "value", "key"),
    [("ROWS", 5, "read.too_many_cells"), ("UNPACKED_BYTES", limits.MB, "read.unpacks_too_large")],
)
def test_an_spss_file_keeps_to_the_limits(spss, monkeypatch, limit, value, key):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError) as caught:
        read("t.sav", spss)
    assert caught.value.key == key


def test_a_damaged_spss_file_is_refused(spss):
    with pytest.raises(InputError, match="damaged"):
        read("t.sav", spss[:300])


def test_a_dbf_file_is_a_table_within_the_limits(tmp_path, monkeypatch):
    content = shapefile_parts(blocks().assign(rate=1.234), tmp_path)["blok.dbf"]
    table = read("blok.dbf", content)
    assert table.frame.iloc[-1].tolist() == ["Blok É", 2, 1.234]
    assert not table.doubts
    with pytest.raises(InputError, match="damaged"):
        read("blok.dbf", content[:-40])
    monkeypatch.setattr(limits, "ROWS", 5)
    with pytest.raises(InputError, match="over the limit of 5 rows"):
        read("blok.dbf", content)
