"""A name far from all its column's others waits for a choice, and honest wide tables are left alone."""

import numpy as np
import pytest

from gwcore.dataset.recipe import Recipe, Source
from gwcore.places import gazetteer, small_places, strays
from tests.office import BALI, as_csv, assemble

KINTAMANI = ["Batur Selatan", "Batur Utara", "Songan A", "Songan B", "Terunyan", "Belancan", "Bayunggede"]
BADUNG = ["Kuta Utara", "Mengwi", "Abiansemal", "Petang", "Kuta Selatan"]
WEST_JAVA = ["Garut", "Ciamis", "Kuningan", "Sumedang", "Subang", "Cianjur", "Majalengka"]


def table(heading, names):
    return [[heading, "Kasus"], *([name, 7 + number**2] for number, name in enumerate(names))]


def waiting(assembly):
    rows = assembly.parts[0].links.rows
    return rows[rows["id"].isna()].set_index("typed")


@pytest.mark.parametrize(
    ("heading", "names", "stray", "title"),
    [
        ("Desa", KINTAMANI, "Isaq Busur", "Kabupaten Bangli"),
        ("Kecamatan", BADUNG, "Watukumpul", "Kabupaten Badung"),
        ("Puskesmas", BADUNG, "Watukumpul", "Kabupaten Badung"),
        ("Kabupaten", BALI, "Merauke", "Bali"),
    ],
)
def test_a_stray_waits_until_it_is_picked(heading, names, stray, title):
    rows = table(heading, [*names, stray])
    assembly = assemble(Source("t.csv", as_csv(rows), roll_up=True))
    assert waiting(assembly)["reason"].to_dict() == {stray: "far"}
    assert (len(assembly.dataset.frame), assembly.dataset.title) == (len(names), title)

    picks = {stray: waiting(assembly).at[stray, "suggestions"][-1]}
    picked = assemble(Source("t.csv", as_csv(rows), roll_up=True, picks=picks)).dataset
    assert picked.place_names.str.contains(stray).sum() == 1


def test_the_nearby_namesake_is_offered_first():
    assembly = assemble(table("Kabupaten", [*WEST_JAVA, "Kab. Banjar"]))
    offered = waiting(assembly).at["Kab. Banjar", "suggestions"]
    assert (offered[0], offered[-1]) == ("3279", "6303")


def test_a_stray_does_not_keep_the_other_rows_from_settling_a_namesake():
    assembly = assemble(table("Kecamatan", [*BADUNG[:4], "Kuta", "Kuta Slatan", "Watukumpul"]))
    assert list(waiting(assembly).index) == ["Watukumpul"]


def test_a_row_that_says_where_it_lies_is_no_stray():
    with_district = [["Kabupaten", "Kecamatan", "Kasus"], *(["Badung", name, 3] for name in BADUNG)]
    with_province = [["Provinsi", "Kabupaten", "Kasus"], *(["Jawa Barat", name, 3] for name in WEST_JAVA)]
    assert waiting(assemble([*with_district, ["Pemalang", "Watukumpul", 4]])).empty
    assert waiting(assemble([*with_province, ["Papua Selatan", "Merauke", 4]])).empty
    assert waiting(assemble(table("Kabupaten", [*BALI, "9401 Merauke"]))).empty


def test_a_neighbour_and_a_far_pair_are_no_strays():
    assert waiting(assemble(table("Kabupaten", [*BALI, "Banyuwangi"]))).empty
    assert waiting(assemble(table("Kabupaten", [*BALI, "Merauke", "Asmat"]))).empty


def test_no_province_and_no_national_sample_has_strays():
    districts = gazetteer.districts()
    subdistricts = small_places.subdistricts().table
    for _, places in subdistricts.groupby(subdistricts.index.str[:2]):
        assert not strays.find_strays(places, strays.SUBDISTRICTS)
        assert not strays.find_strays(places.iloc[::5], strays.SUBDISTRICTS)
    assert not strays.find_strays(districts[districts["kind"] == "Kota"], strays.DISTRICTS)
    rng = np.random.default_rng(0)
    for size in (20, 50, 100, 300):
        assert not strays.find_strays(districts.sample(size, random_state=rng), strays.DISTRICTS)
        assert not strays.find_strays(subdistricts.sample(size, random_state=rng), strays.SUBDISTRICTS)


def test_a_project_from_before_strays_waited_keeps_its_rows():
    content = as_csv(table("Kecamatan", [*BADUNG, "Watukumpul"]))
    saved = Recipe((Source("t.csv", content),)).to_json()
    del saved["sources"][0]["strays_wait"]
    assert len(assemble(*Recipe.from_json(saved, [content]).sources).dataset.frame) == 6


def test_a_province_is_known_by_other_names_or_else_gets_suggestions():
    names = ["Banten", "Jakarta Raya", "Central Sulawesi", "Jawa Barat", "Bali", "Jambi", "Lampung Raya"]
    assembly = assemble(table("Provinsi", names))
    assert {"DKI Jakarta", "Sulawesi Tengah"} < set(assembly.dataset.place_names)
    assert waiting(assembly).at["Lampung Raya", "suggestions"][0] == "Lampung"
