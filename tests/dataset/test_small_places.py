from dataclasses import replace

import numpy as np
import pytest

from gwcore import InputError
from gwcore.analysis import project_file
from gwcore.analysis.analysis import Analysis
from gwcore.dataset import rates, rollup
from gwcore.dataset.dataset import Rate
from gwcore.dataset.recipe import Recipe, Source
from gwcore.files import limits
from gwcore.files.reading import Reading
from gwcore.places import small_places
from tests.annexes import MEASURED, SHARE, STUNTED, annex, clinics, formatted
from tests.office import BALI, as_csv, as_xlsx, assemble, by_place, rows_of


def source(rows, **choices):
    """A CSV file of these rows, with these choices."""
    return Source("t.csv", as_csv(rows), **choices)


def test_puskesmas_roll_up_only_when_asked_and_rates_are_worked_out_again():
    truth = clinics(["1906"])
    file = source(annex(truth)[0])
    assert assemble(file).problems[0].key == "shape.rollup_question"
    dataset = assemble(replace(file, roll_up=True)).dataset
    sums = truth.groupby("code")[["measured", "boys", "girls"]].sum().loc[dataset.place_ids]
    assert dataset.frame[STUNTED].tolist() == (sums.boys + sums.girls).tolist()
    assert np.allclose(dataset.frame[SHARE], 100 * (sums.boys + sums.girls) / sums.measured)
    assert (dataset.geometry_kind, dataset.title) == ("subdistricts", "Kabupaten Belitung Timur, 2023")
    assert any("approximate" in str(credit) for credit in dataset.credits)
    assert (dataset.headline, dataset.rates[SHARE]) == (SHARE, Rate(STUNTED, MEASURED, 100))
    assert [dataset.label(c, "en") for c in (STUNTED, SHARE)] == [
        "Stunted under-fives",
        "Stunting prevalence",
    ]
    assert (rates.counts(dataset)[0], rates.bases(dataset, STUNTED)) == (STUNTED, [MEASURED])


def test_each_districts_annex_stacks_into_a_province_by_kecamatan_or_district():
    truths = [clinics([code]) for code in ("1902", "1906")]
    files = [source(annex(truth)[0], roll_up=True) for truth in truths]
    dataset = assemble(*files).dataset
    assert dataset.parents.value_counts().to_dict() == {
        "Kabupaten Belitung Timur": 7,
        "Kabupaten Belitung": 5,
    }
    whole = assemble(*(replace(file, level="districts") for file in files)).dataset
    assert by_place(whole, MEASURED).to_dict() == {t.district[0]: t.measured.sum() for t in truths}


def village_rows():
    """Five villages in two kecamatan, with a count and a rate."""
    names = ["Kelubi", "Padang", "Lalang", "Mengkubang", "Sukamandi"]
    return [
        ["Kecamatan", "Desa", "Penduduk", "Sanitasi (%)"],
        *zip(
            ["Manggar"] * 3 + ["Damar"] * 2,
            names,
            [100, 300, 600, 50, 150],
            [10, 20, 70, 40, 80],
            strict=True,
        ),
    ]


def test_villages_stand_at_their_centres():
    dataset = assemble(village_rows()).dataset
    listed = small_places.villages().table.loc[dataset.place_ids]
    assert (dataset.geometry_kind, listed.name.tolist()) == (
        "villages",
        [row[1] for row in village_rows()[1:]],
    )
    assert np.allclose(dataset.coords, listed[["lon", "lat"]]) and dataset.places.is_valid.all()


def test_a_rate_with_no_counts_behind_it_is_weighted_or_left_out():
    up = {"level": "subdistricts", "roll_up": True}
    assert assemble(source(village_rows(), **up)).dataset.frame["Sanitasi (%)"].tolist() == [49, 70]
    bare = [[a, b, 1, d] for a, b, _, d in village_rows()]
    bare[0][2] = "Posyandu"
    dataset = assemble(source(bare, **up)).dataset
    assert (dataset.variables, dataset.warnings[0].key) == (("Posyandu",), "shape.rolled_none")
    plain = assemble(source(bare, combine={"Sanitasi (%)": rollup.MEAN}, **up)).dataset
    assert (plain.frame["Sanitasi (%)"][1], plain.warnings[0].key) == (60, "shape.rolled_mean")


def test_categories_are_not_summed_with_the_places():
    rows = [
        [a, b, sex, n] for a, b, _, _ in village_rows()[1:] for sex, n in (("L", 1), ("P", 2), ("Jumlah", 3))
    ]
    file = source([["Kecamatan", "Desa", "Kelamin", "Kasus"], *rows], level="subdistricts", roll_up=True)
    assert assemble(file).problems[0].key == "shape.doubles_question"
    assert assemble(replace(file, doubles="sum")).dataset.frame.Kasus.tolist() == [9, 6]


def test_puskesmas_without_a_kecamatan_go_by_their_names():
    rows = [
        ["Puskesmas", "Kasus"],
        ["UPT Puskesmas Manggar", 1],
        ["Mengkubang", 2],
        ["Gantung II", 3],
        ["Sehat", 4],
    ]
    dataset = assemble(source(rows, district="1906")).dataset
    assert by_place(dataset, "Kasus").to_dict() == {"Manggar": 1, "Damar": 2, "Gantung": 3}
    assert "Sehat" in str(dataset.warnings[0])


def test_a_provinces_kecamatan_with_namesakes_are_saved_whole():
    table = clinics(["3201", "3202", "3271"]).drop_duplicates("code")
    bare = table.district.str.replace("Kabupaten |Kota ", "", regex=True)
    rows = rows_of(
        table.assign(Kabupaten=bare, Kecamatan=table.subdistrict)[["Kabupaten", "Kecamatan", "measured"]]
    )
    work = Analysis()
    work.add_file("t.csv", as_csv(rows))
    dataset = project_file.load("saved", project_file.save(work)).dataset
    assert dataset.place_ids.tolist() == table.code.tolist()
    assert dataset.places.name.is_unique and dataset.places.name["32.01.04"] == "Sukaraja (Kab. Bogor)"
    assert dataset.parents["32.71.01"] == "Kota Bogor"
    whole = assemble(source(rows, level="districts", roll_up=True)).dataset
    assert by_place(whole, "measured").to_dict() == table.groupby("district").measured.sum().to_dict()


def test_namesakes_with_no_district_are_chosen_one_by_one():
    rows = [["Kecamatan", "x"], ["Cibinong", 1], ["Sukaraja", 2], ["Sukaraja", 3], ["Jonggol", 4]]
    picks = {"Sukaraja [1]": "32.01.04", "Sukaraja [2]": "32.02.33"}
    assert assemble(rows).dataset.frame.x.tolist() == [4]
    assert assemble(source(rows, picks=picks)).dataset.place_ids.tolist()[:2] == list(picks.values())


def test_a_recipe_saved_before_kecamatan_were_known_reads_as_it_did():
    rows = [
        ["Kabupaten", "Kecamatan", "x"],
        ["Badung", "Kuta", 1],
        ["Badung", "Mengwi", 2],
        ["Bangli", "Susut", 4],
    ]
    saved = Recipe((source(rows, doubles="sum"),)).to_json()
    for name in ("level", "roll_up", "district", "combine", "per_cent"):
        del saved["sources"][0][name]
    dataset = assemble(*Recipe.from_json(saved, [as_csv(rows)]).sources).dataset
    assert by_place(dataset, "x").to_dict() == {"Kabupaten Badung": 3, "Kabupaten Bangli": 4}


def test_per_cent_is_one_scale_across_stacked_files():
    def rows(cell):
        return [["Wilayah", "Stunting"], *([name, cell(11 + i)] for i, name in enumerate(BALI))]

    shown = formatted(rows(lambda n: n / 100), {f"B{i}": "0%" for i in range(2, 11)})
    files = [
        Source("2021.xlsx", shown),
        Source("2022.csv", as_csv(rows(lambda n: f"{n}%"))),
        Source("2023.csv", as_csv(rows(lambda n: n / 100))),
    ]
    dataset = assemble(*files).dataset
    assert (dataset.frame.Stunting.tolist(), dataset.unit("Stunting", "en")) == ([*range(11, 20)] * 3, "%")
    assert assemble(replace(files[0], per_cent=False)).dataset.frame.Stunting[0] == 0.11


def test_whatever_is_saved_opens(monkeypatch):
    sheets = {name: [["Wilayah", name], *zip(BALI, range(9), strict=True)] for name in "ab"}
    content = as_xlsx([], (), sheets)
    work = Analysis()
    work.set_recipe(Recipe(tuple(Source("t.xlsx", content, Reading(name)) for name in sheets)))
    saved = project_file.save(work, compress=False)
    monkeypatch.setattr(limits, "FILE_BYTES", len(content))
    assert saved.count(content) == 1 and project_file.load("saved", saved).recipe == work.recipe
    monkeypatch.setattr(limits, "UNPACKED_BYTES", len(saved) - 2000)
    with pytest.raises(InputError, match="was not saved"):
        project_file.save(work)
    monkeypatch.setattr(limits, "SOURCES_BYTES", len(content))
    limits.check_together("t.xlsx", [content, content])
    with pytest.raises(InputError, match="With “more"):
        limits.check_together("more.csv", [content, b"more"])


def test_the_names_decide_the_level_where_the_heading_misleads():
    mislabelled = [["Kabupaten/Kota", "x"], ["Cimahi", 1], ["Subang", 2], ["Luragung", 4], ["Darma", 9]]
    assert assemble(mislabelled).dataset.parents.unique().tolist() == ["Kabupaten Kuningan"]
    capitals = zip(
        ["Badung", "Jembrana", "Bogor (Kab)", "Belitung Timur"],
        ["Mengwi", "Negara", "Cibinong", "Manggar"],
        range(4),
        strict=True,
    )
    assert assemble([["Wilayah", "Ibu Kota", "x"], *capitals]).dataset.geometry_kind == "districts"
