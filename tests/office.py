"""Small files in the layouts that offices get. All figures are made up, or East Java's."""

import csv
import io

import openpyxl
import pandas as pd

from gwcore.dataset.assembly import Assembler
from gwcore.dataset.recipe import Recipe, Source
from gwcore.paths import ASSETS

EAST_JAVA = ASSETS / "examples" / "east_java_2015.csv"
BALI = [
    "Jembrana",
    "Tabanan",
    "Badung",
    "Gianyar",
    "Klungkung",
    "Bangli",
    "Karangasem",
    "Buleleng",
    "Kota Denpasar",
]


def as_csv(rows, separator=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(rows, merged=(), more_sheets=None):
    book = openpyxl.Workbook()
    sheets = {book.active: rows} | {book.create_sheet(name): own for name, own in (more_sheets or {}).items()}
    for sheet, own in sheets.items():
        for row in own:
            sheet.append(list(row))
    for cells in merged:
        book.active.merge_cells(cells)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def rows_of(frame):
    return [list(frame), *frame.astype(object).to_numpy().tolist()]


def bps_files():
    """East Java's table as three downloads, each in a layout of its own."""
    table = pd.read_csv(EAST_JAVA)
    bare = table.district.str.removeprefix("Kabupaten ")
    poverty = [
        ["Kabupaten/Kota", "Persentase Penduduk Miskin (Persen)", None],
        [None, 2014, 2015],
        ["Jawa Timur", "12.28", "12.34"],
        *(
            [name, f"{value + 0.1 * (i % 7):.2f}", str(value)]
            for i, (name, value) in enumerate(zip(bare, table.poverty_pct, strict=True))
        ),
        [],
        ["Sumber: Susenas"],
    ]
    literacy = [
        ["Angka Melek Huruf Menurut Kabupaten/Kota"],
        [],
        ["Kabupaten/Kota", "Melek huruf 2015"],
        *(
            [name.upper(), str(value).replace(".", ",")]
            for name, value in zip(table.district, table.literacy, strict=True)
        ),
        ["JAWA TIMUR", "92,30"],
    ]
    names = table.district.str.replace("Kabupaten ", "Kab.").str.replace("Banyuwangi", "Banyuwanggi")
    floors = [
        ["id", "nama_kabupaten_kota", "lantai_tanah", "satuan", "tahun"],
        *(
            [i + 1, name, value, "PERSEN", 2015]
            for i, (name, value) in enumerate(zip(names[::-1], table.dirt_floor[::-1], strict=True))
        ),
    ]
    return {
        "miskin.xlsx": as_xlsx(poverty, ["A1:A2", "B1:C1"]),
        "melek_huruf.csv": as_csv(literacy, ";", "cp1252"),
        "lantai.csv": as_csv(floors, encoding="utf-8-sig"),
    }


def assemble(*sources, **choices):
    """Each source is a Source, or the rows of a CSV."""
    made = [s if isinstance(s, Source) else Source(f"file{i}.csv", as_csv(s)) for i, s in enumerate(sources)]
    return Assembler().assemble(Recipe(tuple(made), **choices))


def by_place(dataset, column):
    names = dataset.place_names
    index = [names, dataset.frame[dataset.period]] if dataset.period else names
    return dataset.frame[column].set_axis(index)


def note(notes, key):
    return next(message for message in notes if message.key == key)
