from dataclasses import replace

import numpy as np
import pytest

from gwcore.analysis import project_file
from gwcore.analysis.analysis import Analysis
from gwcore.dataset import rates
from gwcore.dataset.dataset import POPULATION, Rate, period_span
from gwcore.dataset.recipe import Derived, Recipe, Source
from gwcore.dataset.years import nearest
from gwcore.places import gazetteer
from tests.office import BALI, as_csv, assemble, by_place

CASES = "jumlah_kasus"
POVERTY = "Persentase Penduduk Miskin (Persen)"
HDI = "IPM"


def three_files():
    """Cases for 2018–2024, poverty for 2024 and the HDI for 2020–2022, each in a layout of its own."""
    cases = [
        ["nama_kabupaten_kota", CASES, "satuan", "tahun"],
        *(
            [name, 10 * i + year - 2000, "ORANG", year]
            for year in range(2018, 2025)
            for i, name in enumerate(BALI)
        ),
    ]
    poverty = [["Kabupaten/Kota", f"{POVERTY} 2024"], *([name, 4.5 + i] for i, name in enumerate(BALI))]
    hdi = [
        ["Wilayah", "IPM 2020", "IPM 2021", "IPM 2022"],
        *([name, 70.1 + i, 71.1 + i, 72.1 + i] for i, name in enumerate(BALI)),
        ["Source Url: https://bali.bps.go.id/indicator/1"],
    ]
    files = {"opendata_bali_dbd_2018_2024.csv": cases, "miskin.csv": poverty, "unduhan.csv": hdi}
    return [Source(name, as_csv(rows)) for name, rows in files.items()]


def test_labels_units_and_credits_come_from_each_file():
    dataset = assemble(*three_files()).dataset
    assert [(dataset.label(c, "en"), dataset.unit(c, "en")) for c in (CASES, POVERTY)] == [
        ("Dengue cases", "people"),
        ("Poverty rate", "%"),
    ]
    assert dataset.label(CASES, "id") == "Kasus DBD"
    assert str(dataset.credits[0]) == (
        "Data: Open Data Bali (Dengue cases), miskin.csv (Poverty rate) and BPS (Human development index)."
    )
    first, second, third = three_files()
    edited = assemble(first, replace(second, credit="BPS"), third, labels={CASES: "DBD"}).dataset
    assert str(edited.credits[0]).startswith("Data: Open Data Bali (DBD) and BPS (Poverty rate and")


def test_a_heading_that_says_nothing_takes_the_title():
    rows = [["Kasus Leptospirosis di Provinsi Bali Tahun 2023"], ["Kabupaten", "JUMLAH", "rasio_bidan", "X1"]]
    dataset = assemble([*rows, *([name, i, i + 0.5, i] for i, name in enumerate(BALI))]).dataset
    labels = [dataset.label(column, "id") for column in dataset.variables]
    assert labels == ["Jumlah kasus leptospirosis", "Rasio bidan", "X1"]


def test_years_that_share_none_use_the_latest_and_keep_the_trend():
    assembly = assemble(*three_files())
    dataset = assembly.dataset
    assert {name: period_span(periods) for name, periods in assembly.years.options.items()} == {
        "latest": "2024",
        "overlap": "2020–2022",
        "all": "2018–2024",
    }
    assert dataset.frame[CASES].count() == 63
    assert dataset.frame[dataset.model_rows].notna().all(axis=None) and dataset.model_rows.sum() == 9
    assert by_place(dataset, HDI)["Kabupaten Tabanan", "2024"] == 73.1
    assert dataset.observed(HDI).count() == 27
    assert list(map(str, dataset.year_notes([CASES, POVERTY, HDI]))) == [
        "IPM for 2024 is the figure of 2022."
    ]
    assert dataset.heading("en", ["2024"]) == "Bali, 2024"
    assert dataset.notes == ()


def test_a_panel_says_what_it_borrowed_and_an_old_recipe_borrows_nothing():
    dataset = assemble(*three_files(), years="overlap").dataset
    assert by_place(dataset, POVERTY)["Kabupaten Badung", "2021"] == 6.5
    assert str(dataset.year_notes([POVERTY, HDI])[0]).endswith("for 2020–2022 is the figure of 2024.")
    saved = Recipe(tuple(three_files())).to_json()
    del saved["years"]
    old = Recipe.from_json(saved, [source.content for source in three_files()])
    assert assemble(*old.sources, years=old.years).dataset.frame[POVERTY].count() == 9


def test_a_month_borrows_from_its_own_year():
    assert nearest("2020-11", ["2019", "2020", "2021"]) == "2020"
    assert nearest("2021", ["2020", "2022"]) == "2020"


def test_a_count_becomes_a_rate_of_the_built_in_population_and_is_saved():
    work = Analysis()
    work.set_recipe(Recipe(tuple(three_files())))
    assert rates.counts(work.dataset) == [CASES]
    recipe, name = rates.with_rate(work.recipe, work.dataset, CASES)
    work.set_recipe(recipe)
    dataset = project_file.load("saved", project_file.save(work)).dataset
    people = gazetteer.districts().at["5101", "population"]
    assert by_place(dataset, name)["Kabupaten Jembrana", "2024"] == pytest.approx(24e5 / people)
    assert dataset.rates == {name: Rate(CASES, POPULATION, 100_000)}
    assert (dataset.label(name, "id"), dataset.unit(name, "id")) == (
        "Angka kesakitan DBD",
        "per 100.000 penduduk",
    )
    assert dataset.related(name) == {CASES, POPULATION}
    assert "2024" in str(dataset.credits[-1]) and dataset.population.iloc[0] == people
    assert (dataset.borrowed, dataset.model_periods) == ({HDI: {"2024": "2022"}}, ("2024",))


def health_table():
    """A count of deaths, its true denominator, and four columns that cannot be one."""
    headings = ["kematian_ibu", "lahir_hidup", "Persentase miskin", "X", "Penduduk (ribu)", "bidan"]
    rows = ([name, 3 + i, 5000 + i, 11 + i, 40.5 + i, 300 + i, 2] for i, name in enumerate(BALI))
    return [["Kabupaten", *headings], *rows]


def test_the_users_own_denominator_comes_first():
    dataset = assemble(health_table()).dataset
    assert rates.bases(dataset, "kematian_ibu") == ["lahir_hidup", POPULATION]
    recipe, name = rates.with_rate(Recipe(), dataset, "kematian_ibu")
    dataset = assemble(health_table(), derived=recipe.derived).dataset
    assert dataset.unit(name, "en") == "per 100,000 live births"
    assert np.isclose(dataset.frame[name][0], 60)


@pytest.mark.parametrize(
    ("base", "why"),
    [
        ("Persentase miskin", "relative"),
        ("X", "relative"),
        ("Penduduk (ribu)", "scaled"),
        ("bidan", "smaller"),
    ],
)
def test_a_denominator_that_cannot_be_one_is_questioned(base, why):
    dataset = assemble(health_table(), derived=(Derived("rate", "rate", "kematian_ibu", base),)).dataset
    assert [warning.key for warning in dataset.warnings] == [f"shape.base_{why}"]


def test_one_province_of_a_national_table():
    rows = [["Kabupaten", "x"], *([name, i] for i, name in enumerate([*BALI, "Pacitan", "Ponorogo"]))]
    assembly = assemble(rows, provinces=("Bali",))
    assert assembly.provinces == ["Bali", "Jawa Timur"]
    assert (len(assembly.dataset.frame), len(assembly.dataset.places)) == (9, 9)


def test_maternal_deaths_per_head_are_not_called_maternal_mortality():
    recipe, name = rates.with_rate(Recipe(), assemble(health_table()).dataset, "kematian_ibu", POPULATION)
    dataset = assemble(health_table(), derived=recipe.derived).dataset
    assert dataset.label(name, "id") == "Kematian ibu per jumlah penduduk"
    assert dataset.warnings[0].key == "shape.base_everyone"
