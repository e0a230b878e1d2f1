"""`gwcore report` on data files, and the JSON that it writes. All tables but East Java's are simulated."""

import json
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from gwcore.analysis import project_file
from gwcore.analysis.choices import MapChoice
from gwcore.cli import main
from gwcore.exports.answers_json import answers_json
from gwcore.exports.story import Story
from gwcore.maps import map_registry
from gwcore.places import gazetteer, small_places
from tests.analyses import dengue_table, fitted

KEYS = ["outcome", "worse", "worse_is_assumed", "periods", "trend", "places", "model", "factors", "notes"]


def strict(content):
    return json.loads(content, parse_constant=pytest.fail)


@pytest.fixture
def report(tmp_path, capsys):
    """Runs the command on tables and paths. Returns the JSON, or the message if the command refuses."""

    def run(*files, options=()):
        paths = []
        for number, file in enumerate(files):
            if isinstance(file, pd.DataFrame):
                file.to_csv(tmp_path / f"table{number}.csv", index=False)
                file = tmp_path / f"table{number}.csv"
            paths.append(str(file))
        status = main(["report", *paths, "--out", str(tmp_path / "out"), "--only", "json", *options])
        printed = capsys.readouterr()
        if status:
            assert (status, printed.out) == (1, "")
            return printed.err
        (written,) = printed.out.splitlines()
        with open(written, encoding="utf-8") as file:
            return strict(file.read())

    return run


def by_code(answers, key):
    return {place["code"]: place[key] for place in answers["places"]}


def test_a_table_alone_gives_every_answer_that_needs_no_model(report, east_java):
    answers = report(east_java)
    assert list(answers) == KEYS
    assert [answers[key] for key in KEYS[:5]] == ["poverty_pct", "high", False, [], None]
    assert (answers["model"], answers["factors"]) == (None, [])
    places = pd.DataFrame(answers["places"])
    assert list(places) == ["code", "name", "value", "class", "hot_spot", "priority"]
    assert places.value.tolist() == east_java.poverty_pct.tolist()
    assert places.sort_values("value")["class"].is_monotonic_increasing
    assert set(places["class"]) == set(range(5))
    assert sorted(places.priority) == list(range(1, 39))
    assert by_code(answers, "priority")["3527"] == 1
    assert by_code(answers, "hot_spot")["3527"] in ("firm", "lead")
    assert any("No outcome was named" in note for note in answers["notes"])


def test_factors_give_a_model_and_a_place_left_out_of_it_has_no_coefficient(report, east_java):
    east_java.loc[2, "literacy"] = np.nan
    answers = report(east_java, options=["--outcome", "Poverty PCT", "--factors", "literacy", "dirt_floor"])
    assert answers["outcome"] == "poverty_pct" and answers["model"]
    assert [factor["name"] for factor in answers["factors"]] == ["literacy", "dirt_floor"]
    literacy = answers["factors"][0]
    assert list(literacy) == ["name", "verdict", "doubts", "coefficients"]
    assert [i for i, value in enumerate(literacy["coefficients"]) if value is None] == [2]
    assert len(literacy["coefficients"]) == 38 and literacy["coefficients"][0] < 0


def test_coefficients_are_for_the_step_that_the_notes_state(poverty):
    answers = strict(answers_json(Story(poverty, "en")))
    (earth_floors,) = (factor for factor in answers["factors"] if factor["name"] == "dirt_floor")
    assert earth_floors["coefficients"] == pytest.approx(
        (10 * poverty.result("en").fit.coef.dirt_floor).tolist()
    )
    assert any("“dirt_floor”" in note and "10 percentage points" in note for note in answers["notes"])


def test_six_districts_get_an_estimate_of_every_factor_and_no_verdict(report, east_java):
    factors = ["literacy", "dirt_floor", "birth_attendant", "primary_only"]
    answers = report(east_java.head(6), options=["--factors", *factors])
    assert {factor["name"]: factor["verdict"] for factor in answers["factors"]} == dict.fromkeys(
        factors, "unclear"
    )
    assert any("too few" in note for note in answers["notes"])


def test_classes_too_few_for_all_their_factors_keep_the_first(report, east_java):
    factors = ["literacy", "dirt_floor", "birth_attendant", "primary_only"]
    table = east_java.head(6).assign(level=["low", "high"] * 3)
    answers = report(table, options=["--outcome", "level", "--factors", *factors])
    kept = [factor["name"] for factor in answers["factors"]]
    assert 0 < len(kept) < len(factors) and kept == factors[: len(kept)]
    assert any("too few rows" in note for note in answers["notes"])


def test_zeros_are_a_class_of_their_own(report, east_java):
    table = east_java[["district"]].assign(malaria=[0] * 31 + [2, 5, 9, 20, 41, 80, 140])
    classes = list(by_code(report(table, options=["--outcome", "malaria"]), "class").values())
    assert set(classes[:31]) == {0} and min(classes[31:]) == 1


def test_classes_are_those_of_the_default_map(example):
    story = Story(example, "en")
    picture = map_registry.draw(story.snapshot, MapChoice("level"))
    (marks,) = picture.panels.values()
    classes = by_code(strict(answers_json(story)), "class")
    assert {code: picture.legend[i].colour for code, i in classes.items()} == marks.colour.to_dict()


def test_a_count_becomes_a_rate_unless_it_is_named(report):
    table = dengue_table()[["district", "year", "dengue_cases", "population"]]
    last = table[table.year == 2024]
    unnamed = report(table)
    rates = list(by_code(unnamed, "value").values())
    assert rates == pytest.approx((1e5 * last.dengue_cases / last.population).tolist())
    assert (unnamed["periods"], unnamed["trend"]) == (["2022", "2023", "2024"], "worse")
    assert any("divided by" in note for note in unnamed["notes"])

    named = report(table, options=["--outcome", "Dengue cases"])
    assert named["outcome"] == "dengue_cases"
    assert list(by_code(named, "value").values()) == last.dengue_cases.tolist()
    assert any(f"“{unnamed['outcome']}”" in note for note in named["notes"])
    assert report(table, options=["--outcome", unnamed["outcome"]])["places"] == unnamed["places"]


def test_a_count_is_modelled_among_the_people_at_risk(report):
    table = dengue_table().query("year == 2024")
    answers = report(table, options=["--outcome", "dengue_cases", "--factors", "dirt_floor"])
    assert answers["outcome"] == "dengue_cases"
    assert answers["factors"][0]["verdict"] != "unclear"
    assert any("as a rate out of" in note for note in answers["notes"])


def test_a_trend_of_unknown_meaning_is_told_under_the_stated_assumption(report, east_java):
    years = [east_java[["district"]].assign(year=2020 + i, z=east_java.literacy + 9.5 * i) for i in range(2)]
    answers = report(pd.concat(years))
    assert (answers["worse"], answers["worse_is_assumed"], answers["trend"]) == ("high", True, "worse")


def test_one_province_is_kept_and_provinces_have_codes(report):
    districts = gazetteer.districts()
    table = pd.DataFrame({"kode": districts.index, "nama": districts.name, "x1": np.linspace(1, 2, 514)})
    assert {code[:2] for code in by_code(report(table, options=["--province", "ntt"]), "name")} == {"53"}
    assert "Jawa Timur" in report(table, options=["--province", "Atlantis"])
    provinces = pd.DataFrame({"provinsi": districts.province.unique(), "x1": np.linspace(1, 2, 38)})
    assert by_code(report(provinces), "name")["35"] == "Jawa Timur"


def test_every_name_that_waits_is_left_out_and_named(report, east_java):
    strays = [f"Tempat {letter * 6}" for letter in "bcdfghjkqvwx"]
    east_java.loc[: len(strays) - 1, "district"] = strays
    answers = report(east_java[["district", "poverty_pct"]])
    assert len(answers["places"]) == 38 - len(strays)
    assert any(all(name in note for name in strays) for note in answers["notes"])


def test_rows_of_clinics_are_rolled_up_to_their_kecamatan(report):
    register = small_places.register("subdistricts")
    codes = [code for code, district in register.district.items() if district == "3501"]
    names = small_places.places_around("subdistricts", codes).loc[codes, "name"]
    rows = [("Pacitan", name, f"{name} {k}", i + k) for i, name in enumerate(names) for k in (1, 2)]
    table = pd.DataFrame(rows, columns=["Kabupaten", "Kecamatan", "Puskesmas", "Jumlah kasus"])
    answers = report(table, options=["--outcome", "Jumlah kasus"])
    assert by_code(answers, "value") == {code: 2 * i + 3 for i, code in enumerate(codes)}
    assert codes[0].startswith("35.01.")
    assert any("“Puskesmas”" in note and f"({len(codes)})" in note for note in answers["notes"])


def test_boundaries_may_follow_their_table_and_give_the_codes(report, tmp_path):
    codes = [f"Z{i}" for i in range(9)]
    squares = [shapely.box(110 + i % 3, -7 + i // 3, 111 + i % 3, -6 + i // 3) for i in range(9)]
    gpd.GeoDataFrame({"zone": codes}, geometry=squares, crs=4326).to_file(tmp_path / "zones.geojson")
    table = pd.DataFrame({"zone": codes, "score": np.arange(9) + 0.5})[::-1]
    answers = report(table, tmp_path / "zones.geojson")
    assert by_code(answers, "value") == {code: i + 0.5 for i, code in enumerate(codes)}


def test_what_cannot_be_answered_is_asked(report, east_java):
    assert "has several rows" in report(pd.concat([east_java, east_java.assign(literacy=90.5)]))
    refusal = report(east_java, options=["--outcome", "wealth", "--lang", "id"])
    assert "“wealth”" in refusal and "“dirt_floor”" in refusal and "Pilih" in refusal
    assert "cannot also be" in report(east_java, options=["--outcome", "literacy", "--factors", "literacy"])
    assert "never joined" in report("east-java", east_java)
    assert "neither a file" in report("absent.csv")


def test_a_project_under_any_name_keeps_its_model_until_another_outcome_is_named(report, tmp_path):
    work = fitted("east-java")
    (tmp_path / "saved.zip").write_bytes(project_file.save(work))
    assert report(tmp_path / "saved.zip") == strict(answers_json(Story(work, "en")))
    other = report(tmp_path / "saved.zip", options=["--outcome", "literacy"])
    assert (other["outcome"], other["worse"], other["model"]) == ("literacy", "low", None)


def test_json_alone_imports_no_office_or_drawing_library(east_java, tmp_path):
    east_java.to_csv(tmp_path / "table.csv", index=False)
    script = "import sys; from gwcore.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    arguments = ["report", tmp_path / "table.csv", "--out", tmp_path / "out", "--only", "json"]
    printed = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, check=True)
    assert not {b"pptx", b"docx", b"xlsxwriter", b"matplotlib"} & set(printed.stdout.split())
    assert [path.suffix for path in (tmp_path / "out").iterdir()] == [".json"]
