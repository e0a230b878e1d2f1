import base64
import io
import json
import re
from dataclasses import replace

import docx
import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pptx
import pyogrio
import pytest

from gwcore.cli import main
from gwcore.exports.downloads import DOCUMENTS
from gwcore.exports.story import Story
from gwcore.findings.factors import overview
from tests.analyses import ODD, fitted


def made(work, kind, lang="en"):
    return io.BytesIO(DOCUMENTS[kind](Story(work, lang)))


def slide_texts(file):
    for slide in pptx.Presentation(file).slides:
        frames = [shape.text_frame for shape in slide.shapes if shape.has_text_frame]
        cells = [cell for shape in slide.shapes if shape.has_table for cell in shape.table.iter_cells()]
        yield "\n".join(part.text for part in (*frames, *cells))


def word_rows(document):
    return [[cell.text for cell in row.cells] for table in document.tables for row in table.rows]


def test_the_workbook_holds_the_fit(example):
    result, sheets = example.result("en"), pd.read_excel(made(example, "xlsx"), None, engine="openpyxl")
    fit = result.fit
    for name, table in (("Coefficients", fit.coef), ("Standard errors", fit.se), ("p-values", fit.pvalues)):
        assert sheets[name].iloc[:, -table.shape[1] :].to_numpy() == pytest.approx(
            table.to_numpy(), rel=1e-14
        )
    assert (sheets["Groups"].Group == 0).tolist() == (fit.groups().map(len) == 0).tolist()
    rows, reach = len(fit.coef), sheets["Fit and bandwidth"]["Bandwidth as a distance"].to_numpy()
    distances, weights = (sheets[name].iloc[:, -rows:].to_numpy(float) for name in ("Distances", "Weights"))
    assert weights == pytest.approx(np.clip(1 - (distances / reach[:, None]) ** 2, 0, None) ** 2, abs=1e-9)
    assert set(result.study.dataset.place_names) == set(sheets["Equations"].Place)


@pytest.mark.parametrize("kind", ["gpkg", "geojson"])
def test_gis_files_hold_the_fit(example, kind, tmp_path):
    (path := tmp_path / f"out.{kind}").write_bytes(made(example, kind).getvalue())
    layer, fit = gpd.read_file(path, layer=0), example.result("en").fit
    assert layer.filter(regex="^b_").to_numpy() == pytest.approx(fit.coef.to_numpy())
    assert layer.filter(regex="^sig_").to_numpy(bool).tolist() == fit.significant().to_numpy().tolist()
    assert layer.crs.to_epsg() == 4326 and layer.is_valid.all()


def test_the_deck_tells_the_findings_in_editable_text(example):
    story = Story(example, "id")
    slides = list(slide_texts(made(example, "pptx", "id")))
    assert all(line in "\n".join(slides) for line in [*overview(story.result), *story.cautions])
    assert all(any(picture.headline in slide for slide in slides) for _, picture in story.maps)
    assert all("Data simulasi" in slide for slide in slides) == example.dataset.simulated


def test_the_report_holds_the_fit(example):
    story, document = Story(example, "en"), docx.Document(made(example, "docx"))
    headings = {p.text.split(",")[0] for p in document.paragraphs if p.style.name == "Heading 1"}
    assert {
        "Summary",
        "Maps",
        "Groups of places",
        "Diagnostics",
        "Appendix: methods and settings",
    } <= headings
    assert len(document.inline_shapes) == len(story.maps)
    fit, rows = story.result.fit, word_rows(document)
    assert any(row[0].endswith(f"({fit.name})") and row[1] == f"{fit.stats['aicc']:,.2f}" for row in rows)
    assert ["Bandwidth", f"{fit.bandwidth} neighbours"] in rows


def test_users_words_stay_text_and_warnings_travel(odd, tmp_path):
    warning = next(text for text in Story(odd, "en").cautions if "Pacitan" in text)
    book = openpyxl.load_workbook(made(odd, "xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert all(cell.data_type != "f" for cell in cells)
    assert book["Coefficients"]["D2"].value < 0
    document = docx.Document(made(odd, "docx"))
    (path := tmp_path / "out.gpkg").write_bytes(made(odd, "gpkg").getvalue())
    features = json.load(made(odd, "geojson"))
    texts = [
        " ".join(str(cell.value) for cell in cells),
        " ".join(slide_texts(made(odd, "pptx"))),
        " ".join(p.text for p in document.paragraphs),
        " ".join(
            [
                *pyogrio.read_dataframe(path, layer="notes").note,
                *pyogrio.read_dataframe(path, layer="fields").meaning,
            ]
        ),
        " ".join([*features["notes"], *features["fields"].values()]),
    ]
    for text in texts:
        assert all(words in text for words in (*ODD[1:], warning))
    assert all(ODD[0] in text for text in texts[:3])
    assert len(features["features"]) == 38


def test_the_web_page_escapes_words_and_holds_the_fit(odd):
    page = made(odd, "html").getvalue().decode()
    assert "<b>x</b>" not in page and "&lt;b&gt;x&lt;/b&gt;" in page and page.count("</script>") == 2
    data = json.loads(base64.b64decode(re.search(r'petaDecode\("([^"]+)"\)', page)[1]))
    label, estimate = data["places"][""]["3502"]["rows"][1][:2]
    assert label == ODD[1]
    assert float(estimate.replace("−", "-")) == pytest.approx(odd.result("en").fit.coef.b[1], abs=1e-3)


def test_her_choice_of_maps_and_titles_reaches_the_deck():
    work = fitted("east-java")
    first, second = (choice for choice, _ in Story(work, "en").maps[:2])
    work.slides = (replace(second, title="Judul saya"), first)
    titles = [text.split("\n")[0] for text in slide_texts(made(work, "pptx"))]
    assert titles[2:5] == ["Judul saya", "Poverty rate", "Groups of places"]


def test_the_report_command(tmp_path, capsys):
    assert main(["report", "east-java", "--out", str(tmp_path / "out")]) == 0
    endings = {path.suffix[1:] for path in (tmp_path / "out").rglob("*.*")}
    assert endings == {*DOCUMENTS, "png", "svg", "pdf", "petalokal"}
    assert main(["report", "west-java", "--out", str(tmp_path)]) == 1
    assert "east-java" in capsys.readouterr().err
