from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gwcore.analysis import project_file
from gwcore.dataset import built_in_factors
from gwcore.dataset.dataset import CITY, DENSITY, LOG_DENSITY
from gwcore.findings import natural_units, verdicts
from gwcore.places import gazetteer, small_places
from tests.analyses import fitted, from_table


def districts_of(province, **columns):
    """Simulated figures for a province's districts."""
    names = gazetteer.districts().query("province == @province")["name"]
    values = np.random.default_rng(0).normal(50, 5, len(names)).round(2)
    return pd.DataFrame({"kabupaten_kota": names, "y": values, **columns})


def with_factors(work, *factors):
    for factor in factors:
        work.set_recipe(built_in_factors.with_factor(work.recipe, factor))
        predictors = (*work.question.predictors, built_in_factors.PREDICTORS[factor])
        work.question = replace(work.question, predictors=predictors)
    return work


def test_the_factors_have_the_published_values_with_labels_and_credits():
    dataset = with_factors(from_table(districts_of("Jawa Barat"), "y"), "city", "density").dataset
    frame = dataset.frame.set_index(dataset.place_names)
    assert frame[CITY].value_counts().to_dict() == {"Kabupaten": 18, "Kota": 9}
    # Kota Bandung has 167 km² and 2.59 million people.
    assert frame.loc["Kota Bandung", DENSITY] == pytest.approx(15_500, rel=0.02)
    assert frame[LOG_DENSITY].to_numpy() == pytest.approx(np.log(frame[DENSITY].to_numpy()))
    labels = [dataset.label(DENSITY, lang) for lang in ("en", "id")]
    assert labels == ["Population density", "Kepadatan penduduk"]
    assert {"doubt.city_credit", "doubt.density_credit"} <= {credit.key for credit in dataset.credits}
    assert [note.key for note in dataset.year_notes([LOG_DENSITY])] == ["shape.one_population"]


def test_they_are_offered_only_where_they_make_sense():
    def offered(table):
        return built_in_factors.available(from_table(table, "y").dataset)

    west_java = districts_of("Jawa Barat")
    assert offered(west_java) == ["city", "density"]
    # Bali has one city, and Jakarta one regency.
    assert offered(districts_of("Bali")) == offered(districts_of("DKI Jakarta")) == ["density"]
    assert offered(west_java.assign(urban=west_java.kabupaten_kota.str.startswith("Kota") * 1)) == ["density"]
    assert offered(west_java.assign(**{"Kepadatan Penduduk": west_java.y * 20})) == ["city"]
    points = pd.DataFrame({"lon": np.linspace(107, 108, 9), "lat": -7 + np.arange(9) % 3 / 9, "y": range(9)})
    assert offered(points) == []


def test_provinces_have_a_density_and_no_cities():
    provinces = gazetteer.districts()["province"].unique()
    table = pd.DataFrame({"provinsi": provinces, "y": np.arange(len(provinces)) / 3})
    dataset = from_table(table, "y").dataset
    assert built_in_factors.available(dataset) == ["density"]
    by_name = built_in_factors.density(dataset).set_axis(dataset.place_names)
    assert by_name["Bali"] == pytest.approx(4.37e6 / 5590, rel=0.03)


def test_a_kecamatan_takes_the_type_of_its_district():
    table = small_places.subdistricts().table.query("district in ['3204', '3205', '3273', '3277']")
    districts = table["district"].map(gazetteer.districts()["name"])
    values = np.arange(len(table)) / 7
    dataset = from_table(
        pd.DataFrame({"kabupaten": districts, "kecamatan": table["name"], "y": values})
    ).dataset
    assert built_in_factors.available(dataset) == ["city"]
    # Kota Bandung has 30 kecamatan, and Kota Cimahi 3.
    assert built_in_factors.in_city(dataset).sum() == 33


@pytest.mark.parametrize(
    ("name", "is_city"),
    [("KOTA BOGOR", True), ("Bogor", False), ("Surabaya", True), ("Kota Baru", False), ("Zone 3", None)],
)
def test_the_names_in_a_users_boundaries_tell_the_type(name, is_city):
    assert built_in_factors._is_city_name(name) is is_city


def test_a_project_keeps_them_and_findings_name_them():
    work = with_factors(fitted("east-java"), "city", "density")
    work.fit(work.study.base.pooled)
    opened = project_file.load("a.petalokal", project_file.save(work))
    assert opened.recipe.built_in == ("city", "density")
    result = opened.result("en")
    labels = {verdict.label for verdict in verdicts.verdicts(result)}
    assert {"District type: city", "Population density"} <= labels
    assert "10%" in str(natural_units.step(result, LOG_DENSITY)[1])
    opened.set_recipe(opened.recipe)
    assert opened.result("en") is not None
