import pandas as pd
import pytest
import shapely

from gwcore import InputError, match_districts, match_subdistricts, read_table
from gwcore.paths import ASSETS
from gwcore.places import gazetteer, small_places
from tools.measure_matching import score, typed_table


def codes(*arguments):
    """The code that each row is matched to, or None."""
    return [None if pd.isna(code) else code for code in match_subdistricts(*arguments).code]


def test_the_built_in_lists():
    shapes = small_places.subdistrict_shapes()
    assert (len(shapes), len(small_places.villages().table), shapes.district.nunique()) == (7285, 83762, 514)
    assert shapes.is_valid.all() and not shapes.is_empty.any()
    assert shapely.intersects_xy(shapes.geometry.to_numpy(), shapes.lon, shapes.lat).mean() > 0.96
    assert sum(path.stat().st_size for path in (ASSETS / "boundaries").iterdir()) < 15e6


@pytest.mark.parametrize(
    ("typed", "district", "code", "status"),
    [
        ("KEC. DONOROJO", "Pacitan", "35.01.01", "exact"),
        ("010 Donorojo", 3501, "35.01.01", "exact"),
        ("Pring Kuku", "KAB. PACITAN", "35.01.02", "exact"),
        ("Pringkuu", "Pacitan", "35.01.02", "corrected"),
        ("Lubuk Alung", "Padang Pariaman", "13.05.01", "corrected"),
        ("Ma’rang", "Pangkep", "73.10.08", "exact"),
        ("Bogor Sel.", "Bogor", "32.71.01", "exact"),
        ("T. Jambo Aye", "Aceh Utara", "11.08.14", "corrected"),
        ("Ilir Timur 2", "Palembang", "16.71.06", "exact"),
        ("Ilir Timur 4", "Palembang", None, "unknown"),
        ("Sukaraja", None, None, "ambiguous"),
        ("Sukaraja", "Jawa Barat", None, "ambiguous"),
        ("Cibinong", "Kota Bogor", None, "ambiguous"),
        ("JUMLAH (KAB/KOTA)", "Pacitan", None, "aggregate"),
        (None, "Pacitan", None, "unknown"),
    ],
)
def test_one_name(typed, district, code, status):
    assert (codes([typed], [district]), match_subdistricts([typed], district).status[0]) == ([code], status)


def test_both_code_systems_and_a_code_against_its_name():
    assert codes(None, None, [3501010, "35.01.01", 350101.0, "35.01.01.2001"]) == ["35.01.01"] * 4
    assert codes(["Donorojo", "Punung"], "Pacitan", [3501010, 3501010]) == ["35.01.01", None]


@pytest.mark.parametrize(("by", "with_districts"), [("province", True), ("district", False)])
def test_names_as_offices_type_them(by, with_districts):
    table = typed_table(7, error_share=0.1)
    right, wrong = score(table[table.province.isin(["Sumatera Barat", "Jawa Barat"])], by, with_districts)
    assert right >= 0.97 and wrong < 0.005


@pytest.mark.parametrize(
    "names", [["Manggar", "Damar", "Gantung"], ["Manggar"], ["Cimahi", "Subang", "Luragung"], ["Kec. Subang"]]
)
def test_kecamatan_get_no_districts_code(names):
    assert match_districts(names).bps_code.isna().all()


def test_no_districts_kecamatan_are_taken_for_districts():
    for _, members in list(small_places.subdistricts().table.groupby("district"))[::7]:
        assert match_districts(members["name"]).bps_code.isna().all()


def test_the_bps_codes_of_the_new_papua_provinces():
    matches = match_districts(None, [9701, 9702, 9601, 9501, 9271])
    assert [name.split(" ", 1)[1] for name in matches.name] == [
        "Nduga",
        "Jayawijaya",
        "Mimika",
        "Merauke",
        "Sorong",
    ]
    for code, old in gazetteer.codes_of("bps").items():
        assert code == old or gazetteer.province_codes("bps")[code[:2]] == gazetteer.facts()[old]["province"]


@pytest.mark.parametrize(
    ("function", "arguments", "options", "option"),
    [
        (match_districts, [5], {}, "names"),
        (match_districts, [pd.DataFrame({"a": ["Badung"]})], {}, "names"),
        (match_districts, [[["Badung", "Bangli"]]], {}, "names"),
        (match_districts, [["Badung"], 5103], {}, "codes"),
        (match_subdistricts, [["Kuta"], 1.5], {}, "districts"),
        (read_table, [None], {}, "path"),
        (read_table, ["t.csv"], {"header": "1"}, "header"),
        (read_table, ["t.csv"], {"separator": 1}, "separator"),
        (read_table, ["t.csv"], {"decimal": [","]}, "decimal"),
    ],
)
def test_the_wrong_kind_of_argument_is_named(function, arguments, options, option):
    with pytest.raises(InputError, match=option) as caught:
        function(*arguments, **options)
    assert caught.value.key == "fit.wrong_kind"
