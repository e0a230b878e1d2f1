"""Tables laid out as the annexes of a Profil Kesehatan, with simulated figures."""

import io

import numpy as np
import openpyxl
import pandas as pd

from gwcore.places import gazetteer, small_places

COLUMNS = [
    "JUMLAH BALITA DIUKUR",
    *(f"BALITA PENDEK {sex} {kind}" for sex in ("L", "P", "L + P") for kind in ("JUMLAH", "%")),
]
MEASURED, STUNTED, SHARE = COLUMNS[0], COLUMNS[-2], COLUMNS[-1]


def clinics(districts, seed=0):
    """One to three puskesmas in each kecamatan."""
    chance, listed = np.random.default_rng(seed), small_places.subdistricts().table
    rows = [
        (gazetteer.facts()[own.district]["name"], code, own["name"], f"{own['name']} {'I' * (i + 1)}")
        for code, own in listed[listed.district.isin(districts)].iterrows()
        for i in range(chance.integers(1, 4))
    ]
    table = pd.DataFrame(rows, columns=["district", "code", "subdistrict", "clinic"])
    measured = chance.integers(300, 3000, len(table))
    return table.assign(
        measured=measured, boys=chance.binomial(measured, 0.07), girls=chance.binomial(measured, 0.06)
    )


def figures(rows):
    measured, boys, girls = (int(np.sum(rows[name])) for name in ("measured", "boys", "girls"))
    return [measured, *(v for n in (boys, girls, boys + girls) for v in (n, round(100 * n / measured, 1)))]


def annex(table, *, total="JUMLAH (KAB/KOTA)", total_at=0, subtotals=None, gap=False, blank=None, spare=0):
    """The rows, and the ranges to merge. `blank` is what stands under a kecamatan's first row."""
    rows = [
        ["TABEL 48"],
        [],
        ["STATUS GIZI BALITA MENURUT JENIS KELAMIN, KECAMATAN, DAN PUSKESMAS"],
        [None, None, None, "KABUPATEN/KOTA", table.district.iloc[0].removeprefix("Kabupaten ").upper()],
        [None, None, None, "TAHUN", 2023],
        [],
        ["NO", "KECAMATAN", "PUSKESMAS", MEASURED, "BALITA PENDEK"],
        *[[]] * gap,
        [None] * 4 + ["L", None, "P", None, "L + P"],
        [None] * 4 + ["JUMLAH", "%"] * 3,
        [*range(1, 9), "9 = 5+7", 11] if gap else list(range(1, 11)),
    ]
    last = len(rows) - 1
    merged = [
        *(f"{c}7:{c}{last}" for c in "ABCD"),
        f"E7:J{7 + gap}",
        *(f"{a}{last - 1}:{b}{last - 1}" for a, b in ("EF", "GH", "IJ")),
    ]
    for number, (name, block) in enumerate(table.groupby("subdistrict", sort=False), 1):
        for i, (_, row) in enumerate(block.iterrows()):
            rows.append([*((None, blank) if i else (number, name.upper())), row.clinic, *figures(row)])
        if subtotals is not None and len(block) > 1:
            rows.append([None, None, subtotals or None, *figures(block)])
    rows += [[number + i + 1, 0, 0, 0, 0, "#DIV/0!", 0, "#DIV/0!", 0, "#DIV/0!"] for i in range(spare)]
    rows += [
        [],
        [*(total if c == total_at else None for c in range(3)), *figures(table)],
        ["PREVALENSI PER 1.000 BALITA", *[None] * 7, 130.4],
        [None, "RASIO JENIS KELAMIN", *[None] * 4, 116.7],
        [],
        ["Sumber: Seksi Kesga dan Gizi"],
        ["Keterangan: *) data sementara"],
    ]
    return [row + [None] * (10 - len(row)) for row in rows], merged


def formatted(rows, formats):
    """A workbook; `formats` is a number format by cell."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, code in formats.items():
        book.active[cell].number_format = code
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
