"""Tables laid out as the annexes of a Profil Kesehatan, with simulated figures."""

import io

import numpy as np
import openpyxl
import pandas as pd

from gwcore.places import gazetteer, small_places

MEASURED = "JUMLAH BALITA DIUKUR"
STUNTED = "BALITA PENDEK L + P JUMLAH"
SHARE = "BALITA PENDEK L + P %"
COLUMNS = [
    MEASURED,
    *(f"BALITA PENDEK {sex} {kind}" for sex in ("L", "P") for kind in ("JUMLAH", "%")),
    STUNTED,
    SHARE,
]
_WIDTH = 10


def clinics(districts, seed=0):
    """One to three puskesmas in each kecamatan of these districts, with children measured and stunted."""
    random = np.random.default_rng(seed)
    subdistricts = small_places.subdistricts().table
    rows = []
    for code, subdistrict in subdistricts[subdistricts.district.isin(districts)].iterrows():
        district = gazetteer.facts()[subdistrict.district]["name"]
        name = subdistrict["name"]
        for number in range(1, random.integers(1, 4) + 1):
            rows.append((district, code, name, f"{name} {'I' * number}"))
    table = pd.DataFrame(rows, columns=["district", "code", "subdistrict", "clinic"])
    measured = random.integers(300, 3000, len(table))
    boys = random.binomial(measured, 0.07)
    girls = random.binomial(measured, 0.06)
    return table.assign(measured=measured, boys=boys, girls=girls)


def figures(rows):
    """The values of COLUMNS for one puskesmas, or for several together."""
    measured, boys, girls = (int(np.sum(rows[name])) for name in ("measured", "boys", "girls"))
    values = [measured]
    for count in (boys, girls, boys + girls):
        values += [count, round(100 * count / measured, 1)]
    return values


def annex(table, *, total="JUMLAH (KAB/KOTA)", total_at=0, subtotals=None, gap=False, blank=None, spare=0):
    """The rows of an annex for a table from `clinics`, and the ranges of cells to merge.

    `total` is the label of the total, which stands in column `total_at`. `subtotals` is the label of each
    kecamatan's subtotal, or None for no subtotals. With `gap`, the header has an empty row and irregular
    column numbers. `blank` stands under a kecamatan's first row. `spare` lines of the template are unused.
    """
    rows = _titles_and_header(table, gap)
    merged = _merged_headings(rows, gap)
    for number, (name, block) in enumerate(table.groupby("subdistrict", sort=False), 1):
        first_cells = [number, name.upper()]
        for _, clinic in block.iterrows():
            rows.append([*first_cells, clinic.clinic, *figures(clinic)])
            first_cells = [None, blank]
        if subtotals is not None and len(block) > 1:
            rows.append([None, None, subtotals or None, *figures(block)])
    for spare_number in range(number + 1, number + 1 + spare):
        rows.append([spare_number, 0, 0, 0, 0, "#DIV/0!", 0, "#DIV/0!", 0, "#DIV/0!"])

    total_labels = [None, None, None]
    total_labels[total_at] = total
    rows += [
        [],
        [*total_labels, *figures(table)],
        ["PREVALENSI PER 1.000 BALITA", *[None] * 7, 130.4],
        [None, "RASIO JENIS KELAMIN", *[None] * 4, 116.7],
        [],
        ["Sumber: Seksi Kesga dan Gizi"],
        ["Keterangan: *) data sementara"],
    ]
    return [row + [None] * (_WIDTH - len(row)) for row in rows], merged


def _titles_and_header(table, gap):
    rows = [
        ["TABEL 48"],
        [],
        ["STATUS GIZI BALITA MENURUT JENIS KELAMIN, KECAMATAN, DAN PUSKESMAS"],
        [None, None, None, "KABUPATEN/KOTA", table.district.iloc[0].removeprefix("Kabupaten ").upper()],
        [None, None, None, "TAHUN", 2023],
        [],
        ["NO", "KECAMATAN", "PUSKESMAS", MEASURED, "BALITA PENDEK"],
    ]
    column_numbers = list(range(1, _WIDTH + 1))
    if gap:
        rows.append([])
        column_numbers[-2:] = ["9 = 5+7", 11]
    rows.append([None] * 4 + ["L", None, "P", None, "L + P"])
    rows.append([None] * 4 + ["JUMLAH", "%"] * 3)
    rows.append(column_numbers)
    return rows


def _merged_headings(rows, gap):
    last_line = len(rows) - 1
    line_of_sexes = last_line - 1
    merged = [f"{column}7:{column}{last_line}" for column in "ABCD"]
    merged.append("E7:J8" if gap else "E7:J7")
    merged += [f"{left}{line_of_sexes}:{right}{line_of_sexes}" for left, right in ("EF", "GH", "IJ")]
    return merged


def formatted(rows, formats):
    """An xlsx file. `formats` has a number format for each of some cells, such as {"B2": "0%"}."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, code in formats.items():
        book.active[cell].number_format = code
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
