from dataclasses import replace

import numpy as np
import pytest

from gwcore import InputError
from gwcore.analysis.analysis import Analysis
from gwcore.dataset.derived import parse_cuts
from gwcore.dataset.examples import template
from gwcore.dataset.links import bps_order_picks
from gwcore.dataset.recipe import Derived, Source
from gwcore.places import gazetteer
from tests.office import BALI, as_csv, assemble, bps_files, by_place, note

WIDE = [["Wilayah", "IPM 2020", "IPM 2021"], *([name, 70.5 + i, 71.25 + i] for i, name in enumerate(BALI))]
PEOPLE = [["Wilayah", "Penduduk", "Kasus"], *([name, 2000 * (i + 1), i] for i, name in enumerate(BALI))]
LONG = [
    ["nama_kabupaten_kota", "jenis", "penyebab", "jumlah", "tahun"],
    *(
        [name, kind, cause, i + extra, year]
        for i, name in enumerate(BALI)
        for year in (2017, 2018)
        for kind, cause, extra in (("IBU", "A", 1), ("IBU", "B", 10), ("BAYI", "A", 100))
    ),
]


def test_three_downloads_join_by_district_and_year(east_java):
    dataset = assemble(*(Source(*file) for file in bps_files().items()), periods=("2015",)).dataset
    assert dataset.period is None
    assert [dataset.unit(column, "en") for column in dataset.variables] == ["%", "", "%"]
    for column, truth in zip(dataset.variables, ("poverty_pct", "literacy", "dirt_floor"), strict=True):
        assert by_place(dataset, column)[east_java.district].tolist() == east_java[truth].tolist()


def test_year_columns_become_a_panel_and_an_undated_file_serves_every_year():
    dataset = assemble(WIDE, PEOPLE).dataset
    assert len(dataset.frame) == 18
    assert by_place(dataset, "IPM")["Kabupaten Badung", "2021"] == 73.25
    assert by_place(dataset, "Penduduk")["Kabupaten Badung"].tolist() == [6000, 6000]
    assert note(dataset.notes, "shape.serves_all").values["file"] == "file1.csv"


def test_a_long_file_is_summed_only_when_asked():
    source = Source("long.csv", as_csv(LONG))
    assert assemble(source).dataset is None
    assert assemble(source).problems[0].key == "shape.doubles_question"
    summed = assemble(replace(source, filters={"jenis": ("IBU",)}, doubles="sum"), periods=("2017",)).dataset
    assert by_place(summed, "jumlah")["Kabupaten Badung"] == 15
    spread = assemble(replace(source, spread="jenis", doubles="sum"), periods=("2017",)).dataset
    assert [by_place(spread, kind)["Kabupaten Badung"] for kind in ("IBU", "BAYI")] == [15, 102]


def test_derived_columns():
    rules = (
        Derived("rate", "rate", "Kasus", "Penduduk", 1000),
        Derived("log", "log", "Penduduk"),
        Derived("z", "standard", "Kasus"),
        Derived("band", "classes", "Kasus", cuts=(3, 6), classes=("low", "mid", "high")),
        Derived("bad", "log", "Kasus"),
    )
    assembly = assemble(PEOPLE, derived=rules)
    frame = assembly.dataset.frame
    assert (frame.rate[1], frame.log[0]) == pytest.approx((0.25, np.log(2000)))
    assert (frame.z.mean(), frame.z.std()) == pytest.approx((0, 1))
    assert frame.band.tolist() == ["low"] * 3 + ["mid"] * 3 + ["high"] * 3
    assert "Kabupaten Jembrana" in str(assembly.failures["bad"])


def test_an_unknown_place_is_left_out_by_name_until_picked():
    source = Source("t.csv", as_csv([*PEOPLE[:-1], ["Ibu kota", 5, 5]]))
    before = assemble(source).dataset
    assert (len(before.frame), len(before.places)) == (8, 9)
    assert note(before.warnings, "shape.unmatched").values["rows"] == ["Ibu kota"]
    after = assemble(replace(source, picks={"Ibu kota": "5171"})).dataset
    assert by_place(after, "Kasus")["Kota Denpasar"] == 5


def test_bare_twins_wait_for_a_choice(east_java):
    names = east_java.district.str.split(n=1).str[1]
    source = Source("t.csv", as_csv([["Wilayah", "x"], *zip(names, east_java.literacy, strict=True)]))
    assembly = assemble(source)
    assert len(assembly.dataset.frame) == 38 - 2 * 7
    picked = assemble(replace(source, picks=bps_order_picks(assembly.parts[0].links))).dataset
    assert by_place(picked, "x")[east_java.district].tolist() == east_java.literacy.tolist()


def test_provinces_map_as_provinces():
    names = sorted(gazetteer.districts().province.unique())
    rows = [
        ["Provinsi", "Miskin"],
        *([name.upper(), i + 0.5] for i, name in enumerate(names)),
        ["INDONESIA", 9.5],
    ]
    dataset = assemble(rows).dataset
    assert (dataset.geometry_kind, len(dataset.frame), len(dataset.places)) == ("provinces", 38, 38)
    assert by_place(dataset, "Miskin")["Aceh"] == 0.5


def test_the_template_names_every_district_of_a_province():
    part = assemble(Source("template.xlsx", template("Bali", "id"))).parts[0]
    assert part.links.rows["id"].tolist() == [*(f"510{i}" for i in range(1, 9)), "5171"]


def test_a_refused_upload_leaves_the_work_as_it_was():
    work = Analysis()
    work.add_file("a.csv", as_csv(PEOPLE))
    before = (work.recipe, work.dataset)
    for name, content in (
        ("b.xlsx", b"broken"),
        ("c.exe", b"MZ"),
        ("d.geojson", b"{}"),
        ("a.csv", as_csv(PEOPLE)),
    ):
        with pytest.raises(InputError, match=name):
            work.add_file(name, content)
    assert (work.recipe, work.dataset) == before


def test_yearly_files_are_dated_by_their_names():
    later = [PEOPLE[0], *([name, people, cases + 5] for name, people, cases in PEOPLE[1:])]
    dataset = assemble(Source("dbd_2021.csv", as_csv(PEOPLE)), Source("dbd 2022.csv", as_csv(later))).dataset
    assert by_place(dataset, "Kasus")["Kabupaten Badung"].to_dict() == {"2021": 2, "2022": 7}


@pytest.mark.parametrize(
    ("text", "lang", "cuts"),
    [
        ("9.000; 12.000,5", "id", (9000, 12000.5)),
        ("0.125 7.5 9,000", "id", (0.125, 7.5, 9)),
        ("7,5; 9.000; 12,000", "en", (7.5, 9, 12000)),
        ("-2, 8, 20", "en", (-2, 8, 20)),
    ],
)
def test_typed_limits_follow_the_language(text, lang, cuts):
    assert parse_cuts(text, lang) == cuts
