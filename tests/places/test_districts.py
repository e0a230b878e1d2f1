import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gwcore import match_districts
from gwcore.places import gazetteer

DISTRICTS = gazetteer.districts()
PROVINCES = sorted(DISTRICTS.province.unique())


def codes(*arguments, **options):
    """The BPS code that each row is matched to, or None."""
    matched = match_districts(*arguments, **options).bps_code
    return [None if pd.isna(code) else code for code in matched]


def test_the_built_in_list():
    shapes = gazetteer.district_shapes()
    assert (len(DISTRICTS), len(PROVINCES), DISTRICTS.kemendagri_code.nunique()) == (514, 38, 514)
    assert (DISTRICTS.index != DISTRICTS.kemendagri_code).sum() == 199
    assert shapes.is_valid.all() and set(shapes.index) == set(DISTRICTS.index)


@pytest.mark.parametrize(
    ("typed", "code", "status"),
    [
        ("KABUPATEN CILACAP", "3301", "exact"),
        ("Kab.Cilacap", "3301", "exact"),
        ("3301 Kabupaten Cilacap", "3301", "exact"),
        ("Bogor (Kab)", "3201", "exact"),
        ("Kodya Malang", "3573", "exact"),
        ("Kep. Seribu", "3101", "exact"),
        ("Kota Baru", "6302", "exact"),
        ("Pali", "1612", "corrected"),
        ("Kabupaten Pontianak", "6104", "corrected"),
        ("Banyuwanggi", "3510", "corrected"),
        ("Kediri", None, "ambiguous"),
        ("3300 PROVINSI JAWA TENGAH", None, "aggregate"),
        ("Indonesia", None, "aggregate"),
        ("Atlantis", None, "unknown"),
        ("", None, "unknown"),
    ],
)
def test_one_name(typed, code, status):
    assert (codes([typed]), match_districts([typed]).status[0]) == ([code], status)


def test_the_rest_of_the_column_is_evidence():
    assert codes(["Kediri", "Kota Kediri"]) == ["3506", "3571"]
    assert codes(["Banjar", "Ciamis", "Garut", "Cianjur"])[0] == "3279"
    assert codes(["Banjar", "Tapin", "Tabalong", "Balangan"])[0] == "6303"
    assert codes(["Banjar"], provinces=["Jawa Barat"]) == ["3279"]


def test_two_places_never_become_one():
    assert codes(["Kediri", "Kediri"]) == [None, None]
    matches = match_districts(["Sampang", "Sampan", "Pamekasan", "Sumenep"])
    assert matches.status.tolist()[:2] == ["exact", "ambiguous"]
    assert "3527" in matches.suggestions[1]


def test_code_systems():
    assert codes(["Simeulue", "Aceh Singkil"], [1101, 1102]) == ["1101", "1102"]
    assert codes(["Aceh Selatan", "Aceh Tenggara"], ["11.01", "11.02"]) == ["1103", "1104"]
    assert match_districts(None, [1101, 1102]).status.tolist() == ["ambiguous"] * 2
    assert codes(None, [1101, 1102], system="kemendagri") == ["1103", "1104"]
    assert codes(None, ["ID3301", "33.02", 33.1]) == ["3301", "3302", "3310"]


def test_a_name_against_its_code_is_not_guessed():
    assert match_districts(["Cilacap", "Banyumas", "Kebumen"], [3301, 3302, 3315]).status[2] == "ambiguous"


STYLES = [
    str.upper,
    str.lower,
    lambda name: name.replace("Kabupaten ", "Kab. "),
    lambda name: name.removeprefix("Kabupaten "),
    lambda name: f"  {name.replace(' ', '  ')}\u00a0",
]


@given(st.sampled_from(PROVINCES), st.sampled_from(STYLES), st.randoms(use_true_random=False))
def test_a_whole_province_in_any_style_and_order(province, style, random):
    wanted = DISTRICTS.index[DISTRICTS.province == province].tolist()
    random.shuffle(wanted)
    assert codes([style(DISTRICTS.name[code]) for code in wanted]) == wanted


@given(st.sampled_from(PROVINCES), st.randoms(use_true_random=False))
def test_a_slip_of_the_keyboard_never_gives_another_district(province, random):
    names = DISTRICTS.name[DISTRICTS.province == province].copy()
    victim = random.choice(names.index.tolist())
    name = names[victim]
    at = random.randrange(name.index(" ") + 1, len(name))
    names[victim] = name[:at] + random.choice(["", "a", "e", "k", name[at] * 2]) + name[at + 1 :]
    for truth, code in zip(names.index, codes(names), strict=True):
        assert code == truth or (code is None and truth == victim)
