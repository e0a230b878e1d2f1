"""Control characters come with text that is pasted from a PDF, or exported from an old database."""

import io
import json
import re
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from gwcore.analysis.analysis import Analysis
from gwcore.analysis.choices import Cover, MapChoice
from gwcore.analysis.study import Question
from gwcore.exports.downloads import DOCUMENTS, zipped_maps
from gwcore.exports.story import Story
from gwcore.exports.word.place_profiles import profiles

# The reader takes a file with the lowest few for one that is not text.
IN_FILES = "\x0b\x1b\x7f\x9f\uffff"
TYPED = "\x00\x01" + IN_FILES
FORBIDDEN = re.compile(f"[{TYPED}]|_x00[01]._")


@pytest.fixture(scope="module")
def story():
    rng = np.random.default_rng(0)
    outcome, factor = f"Mis{IN_FILES}kin", f"Fak{IN_FILES}tor"
    table = pd.DataFrame(rng.random((12, 4)), columns=["lon", "lat", outcome, factor])
    table["lon"] += 110
    table["nama"] = [f"Pos{IN_FILES}{letter}" for letter in "ABCDEFGHIJKL"]
    work = Analysis(question=Question(outcome, "measure", (factor,)), cover=Cover(f"Din{TYPED}kes"))
    work.add_file(f"da{TYPED}ta.csv", table.to_csv(index=False).encode())
    texts = {"labels": {factor: f"La{TYPED}bel"}, "units": {outcome: f"ji{TYPED}wa"}}
    work.set_recipe(replace(work.recipe, title=f"Awal{TYPED}Akhir", credit=f"B{TYPED}PS", **texts))
    work.fit(replace(work.study.base, global_terms=("Intercept", factor)))
    work.slides = (MapChoice("level", title=f"Pe{TYPED}ta"),)
    assert "\x1b" in work.dataset.place_names[0]
    return Story(work, "id")


def xml_text(content):
    """All the words of an archive's XML members, which must parse."""
    texts = []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.endswith((".xml", ".rels", ".svg")):
                texts += ElementTree.fromstring(archive.read(name)).itertext()
            elif name.endswith(".xlsx"):
                texts.append(xml_text(archive.read(name)))
    return " ".join(texts)


def assert_clean_and_whole(text):
    assert not FORBIDDEN.search(text)
    assert re.search(r"Awal\s+Akhir", text)


@pytest.mark.parametrize("make", [*map(DOCUMENTS.get, ("pptx", "docx", "xlsx")), profiles, zipped_maps])
def test_office_files_and_svg_are_well_formed(story, make):
    assert_clean_and_whole(xml_text(make(story)))


def test_the_web_page_is_clean(story):
    assert_clean_and_whole(DOCUMENTS["html"](story).decode())


def test_gis_files_are_clean_and_no_field_is_cut_short(story, tmp_path):
    layer = json.loads(DOCUMENTS["geojson"](story))
    names = [feature["properties"]["name"] for feature in layer["features"]]
    assert_clean_and_whole(" ".join([layer["name"], *layer["notes"], *layer["fields"].values(), *names]))
    path = tmp_path / "results.gpkg"
    path.write_bytes(DOCUMENTS["gpkg"](story))
    queries = (
        "description FROM gpkg_contents",
        "name FROM results",
        "note FROM notes",
        "meaning FROM fields",
    )
    with closing(sqlite3.connect(path)) as database:
        texts = [text for query in queries for (text,) in database.execute(f"SELECT {query}")]
    assert_clean_and_whole(" ".join(texts))
