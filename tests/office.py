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
    """The bytes of a CSV file with these rows."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(rows, merged=(), more_sheets=None):
    """The bytes of a workbook. `merged` lists ranges such as "A1:A2"; `more_sheets` has rows by name."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    for name, sheet_rows in (more_sheets or {}).items():
        sheet = book.create_sheet(name)
        for row in sheet_rows:
            sheet.append(list(row))
    for cells in merged:
        book.active.merge_cells(cells)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def rows_of(frame):
    """A table as lists, with its headings first."""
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
    """Assemble a recipe with these choices. Each source is a Source, or the rows of a CSV file."""
    made = []
    for position, source in enumerate(sources):
        if not isinstance(source, Source):
            source = Source(f"file{position}.csv", as_csv(source))
        made.append(source)
    return Assembler().assemble(Recipe(tuple(made), **choices))


def by_place(dataset, column):
    """A column indexed by the names of its places, and by period if there are several."""
    names = dataset.place_names
    index = [names, dataset.frame[dataset.period]] if dataset.period else names
    return dataset.frame[column].set_axis(index)


def note(notes, key):
    """The first message with this key."""
    return next(message for message in notes if message.key == key)
