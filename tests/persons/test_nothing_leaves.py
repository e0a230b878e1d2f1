"""Every download, project and kept work is searched for the personal values that were planted."""

import html
import io
import json
import re
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

from gwcore import cli
from gwcore.analysis import project_file
from gwcore.analysis.analysis import Analysis
from gwcore.dataset.persons.tally import PERSONS, Tally
from gwcore.exports.story import Story
from gwcore.exports.word.place_profiles import profiles
from gwcore.files.persons.extract import is_extract
from tests import person_lists
from tests.office import BALI, as_csv
from tests.persons.test_counting import SHORT, by_name, choose, figures, opened


def text_of(content):
    """All that a file holds, with archives and tables unpacked at any depth."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "\n".join(text_of(archive.read(member)) for member in archive.namelist())
    if content.startswith(b"PAR1"):
        return pd.read_parquet(io.BytesIO(content)).drop(columns="wkb", errors="ignore").to_csv()
    return html.unescape(content.decode(errors="ignore"))


def leaked(secrets, *contents):
    text = "\n".join(map(text_of, contents))
    return sorted(secret for secret in secrets if secret in text)


def untidy_register():
    """With details that slipped into other columns, a last patient without figures, and a signature."""
    listed = person_lists.dengue(60)
    frame = listed.frame.astype(object)
    frame.loc[3, "Umur"] = frame.loc[3, "Nama Penderita"]
    frame.loc[4, "Desa/Kelurahan"] = frame.loc[4, "Alamat"]
    frame.loc[5, "Desa/Kelurahan"] = "Xqzzky Wvvbdq"
    frame.loc[6, "Kondisi Akhir"] = frame.loc[6, "No HP"]
    frame.loc[7, "Tgl Mulai Sakit"] = frame.loc[7, "Nama Penderita"]
    frame.loc[59, ["No", "NIK", "Umur", "Trombosit", "Latitude"]] = None
    listed = replace(listed, frame=frame)
    content = listed.csv() + as_csv([[], ["Pelapor: Zzkq Bxxd"]])
    return content, listed.secrets | {"Xqzzky", "Zzkq"}


def test_the_search_finds_what_is_there():
    listed = person_lists.dengue(5)
    assert len(leaked(listed.secrets, listed.xlsx())) == len(listed.secrets)


def test_no_file_of_the_command_and_nothing_that_it_prints_tells_of_a_person(tmp_path, capsys):
    content, secrets = untidy_register()
    (tmp_path / "dbd.csv").write_bytes(content)
    formats = ["pptx", "docx", "xlsx", "html", "gpkg", "geojson", "json", "svg", "petalokal"]
    arguments = [str(tmp_path / "dbd.csv"), "--out", str(tmp_path / "out"), "--outcome", "Meninggal"]
    assert cli.main(["report", *arguments, "--only", *formats]) == 0
    written = [path for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert {path.suffix[1:] for path in written} == set(formats)
    printed = capsys.readouterr().err
    assert "57 persons were counted" in printed and "--mask" in printed
    assert leaked(secrets, printed.encode(), *(path.read_bytes() for path in written)) == []


@pytest.mark.parametrize("make", ["nutrition", "tuberculosis", "births"])
def test_projects_kept_work_and_notes_hold_no_personal_value(make):
    listed = getattr(person_lists, make)(50)
    work = opened(listed.xlsx(), "daftar.xlsx")
    notes = " ".join(Story(work, "id").data_notes).encode()
    assert (
        leaked(listed.secrets, project_file.save(work), project_file.save(work, compress=False), notes) == []
    )


def test_the_profiles_of_places_hold_no_personal_value():
    listed = person_lists.tuberculosis(30, districts=("5103", "5171", "5104"))
    work = opened(listed.csv(), tally=Tally(zeros=False))
    assert leaked(listed.secrets, profiles(Story(work, "en"))) == []


def test_a_reopened_project_has_only_the_columns_in_use_and_still_works():
    listed = person_lists.nutrition(200)
    work = opened(listed.csv(), tally=Tally(shares=(SHORT,)))
    reopened = project_file.load("p", project_file.save(work))
    kept = json.loads(reopened.recipe.sources[0].content)["table"]["columns"]
    assert list(kept) == ["Prov", "Kab/Kota", "Kec", "Pukesmas", "Desa/Kel", "TB/U", "Tanggal Pengukuran"]
    assert kept["Tanggal Pengukuran"]["values"] == ["2024-08"]
    assert Story(reopened, "en").data_notes == Story(work, "en").data_notes

    for analysis in (work, reopened):
        choose(analysis, level="subdistricts")
    again = project_file.load("p", project_file.save(reopened))
    again.set_recipe(again.recipe)
    assert again.dataset.frame.equals(work.dataset.frame)

    again.add_file("daftar.csv", listed.csv())
    choose(again, tally=Tally(shares=(SHORT,), means=("Berat",)))
    assert len(again.recipe.sources) == 1 and figures(again, "Rata-rata Berat").notna().all()


def test_a_workbook_is_not_saved_if_a_sheet_that_is_not_in_use_lists_persons():
    listed = person_lists.dengue(20)
    recap = [["Kabupaten", "Kasus"], *([name, 10 + number] for number, name in enumerate(BALI))]
    work = opened(listed.xlsx({"Rekap": recap}), "dbd.xlsx")
    saved = project_file.save(work)
    reopened = project_file.load("p", saved)
    reopened.set_recipe(reopened.recipe)
    assert leaked(listed.secrets, saved) == [] and by_name(reopened, "Kasus") == by_name(work, "Kasus")


def test_a_list_that_cannot_be_read_yet_is_not_kept():
    listed = person_lists.births(20)
    work = Analysis()
    work.add_file("lahir.csv", listed.csv() + b"a,b,c,d,e,1,2,3\n")
    saved = project_file.save(work)
    assert work.dataset is None and leaked(listed.secrets, saved) == []
    assert "Add the file again" in str(project_file.load("p", saved).assembly.problems[0])


def test_a_list_that_is_summed_as_figures_still_loses_its_addresses():
    rows = [[f"JALAN CONTOH NOMOR {number}", "Badung", "Kuta", 2] for number in range(6)]
    rows[2][3] = "dua"
    work = opened(as_csv([["Alamat", "Kabupaten", "Kecamatan", "Kasus Tambahan"], *rows]))
    choose(work, reading=replace(work.recipe.sources[0].reading, persons=False), doubles="sum")
    assert by_name(work, "Kasus Tambahan") == {"Kuta": 10}
    notes = " ".join(Story(work, "en").data_notes).encode()
    assert leaked(["CONTOH"], project_file.save(work), notes) == []


def test_a_file_without_personal_details_is_saved_as_it_is():
    content = as_csv([["Kabupaten", "Kasus"], *([name, 9] for name in BALI)])
    saved = project_file.load("p", project_file.save(opened(content))).recipe.sources[0].content
    assert saved == content and not is_extract(saved)


def as_geojson(rows, geometries):
    features = [
        {"type": "Feature", "properties": row, "geometry": geometry}
        for row, geometry in zip(rows, geometries, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def test_an_area_is_not_named_after_its_head():
    rows = [
        {"nama_kades": name, "zona": zone, "luas": 3}
        for name, zone in (("Xa Qo", "Utara"), ("Zu Qi", "Selatan"))
    ]
    rings = [[[west, -8], [west + 1, -8], [west, -9], [west, -8]] for west in (114, 115)]
    work = opened(
        as_geojson(rows, [{"type": "Polygon", "coordinates": [ring]} for ring in rings]), "z.geojson"
    )
    assert list(work.dataset.place_names) == ["Utara", "Selatan"]


def test_the_command_masks_and_then_writes_no_project_unasked(tmp_path, monkeypatch):
    listed = person_lists.dengue(300)
    (tmp_path / "dbd.csv").write_bytes(listed.csv())
    monkeypatch.setattr("gwcore.exports.report_command.FORMATS", ("json", "petalokal"))
    assert (
        cli.main(
            ["report", str(tmp_path / "dbd.csv"), "--out", str(tmp_path / "out"), "--mask", "--by", "whole"]
        )
        == 0
    )
    (written,) = (tmp_path / "out").iterdir()
    answers = json.loads(written.read_text(encoding="utf-8"))
    counts = {place["code"]: place["value"] for place in answers["places"] if place["value"]}
    truth = listed.frame["_village"].value_counts()
    assert answers["outcome"] == PERSONS and counts == truth[truth > 4].to_dict()
    assert not re.search(r"\b300\b", " ".join(answers["notes"]))
