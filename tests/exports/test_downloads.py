import base64
import datetime as dt
import io
import json
import re
import zipfile
from dataclasses import replace

import docx
import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pptx
import pyogrio
import pytest

from gwcore.analysis.choices import MapChoice
from gwcore.cli import main
from gwcore.exports.downloads import DOCUMENTS
from gwcore.exports.story import Story
from gwcore.exports.word.place_profiles import profiles
from gwcore.findings.headlines import three_findings
from gwcore.maps.picture import Picture
from gwcore.progress import watching
from tests.analyses import ODD, dengue_table, fitted, from_table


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
    lead_or_firm = fit.significant() | fit.significant(correction="calibrated")
    lead_or_firm |= (fit.evidence().verdict == "everywhere").to_numpy()
    is_factor = fit.coef.columns.get_level_values(-1) != "Intercept"
    assert (sheets["Groups"].Group > 0).tolist() == lead_or_firm.loc[:, is_factor].any(axis=1).tolist()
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


@pytest.mark.parametrize("lang", ["en", "id"])
def test_the_deck_follows_the_six_questions_in_editable_text(example, lang):
    story, file = Story(example, lang), made(example, "pptx", lang)
    slides, text = list(slide_texts(file)), "\n".join(slide_texts(file))
    assert all(finding in slides[1] for finding in three_findings(story.snapshot))
    assert all(line in text for line in story.cautions)
    assert all(any(slide.startswith(answer.title) for slide in slides) for answer in story.answers)
    main = [slide for slide in slides if not re.search(r"\n(Appendix|Lampiran)", slide)]
    questions = [question for question, _ in story.in_short]
    kickers = [re.search(r"\n(\d)\. (.*)", slide) for slide in main[2:]]
    numbers = [questions.index(kicker[2]) + 1 for kicker in kickers]
    assert {int(kicker[1]) for kicker in kickers} == set(range(1, len(set(numbers)) + 1))
    assert numbers == sorted(numbers) and {1, 2, 3} <= set(numbers)
    assert len(main) <= max(12, 2 + sum(answer.spare == 0 for answer in story.answers))
    assert not re.search(
        r"AICc|bandwidth|kernel|_[a-z]|\bln\b|\b(step|langkah|page|halaman)\b", " ".join(main)
    )
    assert all("imula" in slide for slide in slides) == example.dataset.simulated


def test_no_slide_has_a_map_of_one_colour_or_a_map_twice(example):
    maps = [answer.figure for answer in Story(example, "en").answers if isinstance(answer.figure, Picture)]
    looks = [tuple(pd.concat(m.panels.values())[["colour", "mark"]].itertuples(index=False)) for m in maps]
    assert len(set(looks)) == len(looks) and all(len(set(look)) > 1 for look in looks)


def test_slides_beyond_twelve_move_to_the_appendix_and_every_question_stays(dengue):
    dengue.question = replace(dengue.question, predictors=("literacy", "dirt_floor"))
    dengue.fit(dengue.study.base)
    extra = [MapChoice(kind, term) for kind in ("se", "t", "p") for term in ("literacy", "dirt_floor")]
    dengue.slides = (*(choice for choice, _ in Story(dengue, "en").maps), *extra)
    kickers = [text.split("\n")[1] for text in slide_texts(made(dengue, "pptx"))]
    assert {kicker[0] for kicker in kickers[2:12]} == set("123456")
    assert all(kicker.startswith("Appendix") for kicker in kickers[12:])
    assert any("What goes with it" in kicker for kicker in kickers[12:])


def test_the_maps_of_eight_factors_are_all_in_the_main_part(east_java):
    factors = {f"x{i}": column for i, column in enumerate(np.random.default_rng(0).normal(size=(7, 38)))}
    table = east_java[["district", "poverty_pct", "literacy"]].assign(**factors)
    work = from_table(table, "poverty_pct", "measure", ("literacy", *factors))
    work.fit(work.study.base)
    story, slides = Story(work, "en"), list(slide_texts(made(work, "pptx")))
    titles = [picture.title for choice, picture in story.maps if choice.kind in ("groups", "coefficient")]
    assert len(titles) == 9
    for title in titles:
        (slide,) = (slide for slide in slides[2:] if title in slide.split("\n"))
        assert not slide.split("\n")[1].startswith("Appendix")


@pytest.mark.parametrize("kind", [kind for kind in DOCUMENTS if kind != "json"])
def test_one_indicator_is_enough_for_every_download(dengue, kind):
    table, file = dengue_table(), made(dengue, kind)
    totals = table.groupby("year").dengue_cases.sum()
    if kind == "pptx":
        text = " ".join(slide_texts(file))
    elif kind == "docx":
        text = " ".join(p.text for p in docx.Document(file).paragraphs)
    elif kind == "xlsx":
        text = pd.read_excel(file, engine="openpyxl").to_csv()
    else:
        text = file.getvalue().decode(errors="ignore")
    assert f"tripled, from {totals[2023]:,} in 2023 to {totals[2024]:,} in 2024" in text


def test_the_report_has_what_a_paper_needs(example):
    story, document = Story(example, "en"), docx.Document(made(example, "docx"))
    headings = {p.text for p in document.paragraphs if p.style.name == "Heading 1"}
    assert {"Summary", "2. How sure are we?", "As in published studies", "Diagnostics"} <= headings
    captions = [
        "".join(p._p.xpath(".//w:t/text()")) for p in document.paragraphs if p.style.name == "Caption"
    ]
    for name, count in (("Table", len(document.tables)), ("Figure", len(document.inline_shapes))):
        assert [c.split(".")[0] for c in captions if c.startswith(name)] == [
            f"{name} {i + 1}" for i in range(count)
        ]
    fit, rows = story.result.fit, word_rows(document)
    assert any(row[0].endswith(f"({fit.name})") and row[1] == f"{fit.stats['aicc']:,.2f}" for row in rows)
    assert ["Bandwidth", f"{fit.bandwidth} neighbours"] in rows
    heading = next(i for i, row in enumerate(rows) if "Lower quartile" in row)
    quartile = rows[heading + 2][rows[heading].index("Lower quartile")]
    assert float(quartile.replace("−", "-")) == pytest.approx(
        np.percentile(fit.coef.iloc[:, 1], 25), rel=5e-3
    )
    assert any(caption.endswith("Moran's I of the residuals") for caption in captions)
    text = " ".join(p.text for p in document.paragraphs)
    assert "Charlton 1996" in text and "Charlton, M. E. (1996)" in text


def test_office_files_carry_their_language_and_date(dengue):
    deck, report = made(dengue, "pptx", "id"), made(dengue, "docx", "id")
    for file, properties in ((deck, pptx.Presentation(deck)), (report, docx.Document(report))):
        assert properties.core_properties.created.year == dt.datetime.now(dt.UTC).year
        with zipfile.ZipFile(file) as archive:
            xml = "".join(archive.read(name).decode() for name in archive.namelist() if name.endswith(".xml"))
        assert set(re.findall(r'(?: lang|w:lang w:val)="([\w-]+)"', xml)) == {"id-ID"}
    assert re.search(r'"compatibilityMode"[^>]*w:val="15"', xml)


def test_each_place_gets_a_page(dengue):
    shares = []
    with watching(shares.append):
        document = docx.Document(io.BytesIO(profiles(Story(dengue, "en"))))
    names = [p.text.split(",")[0] for p in document.paragraphs if p.style.name == "Heading 1"]
    assert sorted(names) == sorted(dengue.dataset.places.name) and len(document.inline_shapes) == 2 * 38
    assert len(set(shares)) > 30


def test_a_borrowed_year_is_stated_in_every_download(east_java):
    work = from_table(
        dengue_table()[["district", "year", "dengue_cases"]], "dengue_cases", "measure", ("literacy",)
    )
    work.add_file(
        "literacy.csv", east_java[["district", "literacy"]].assign(year=2021).to_csv(index=False).encode()
    )
    work.fit(work.study.base)
    (note,) = (line for line in Story(work, "en").years if "2021" in line)
    texts = [
        next(slide_texts(made(work, "pptx"))),
        " ".join(p.text for p in docx.Document(made(work, "docx")).paragraphs),
        pd.read_excel(made(work, "xlsx"), engine="openpyxl").to_csv(),
        *(
            made(work, kind).getvalue().decode(errors="ignore")
            for kind in ("html", "geojson", "gpkg", "json")
        ),
    ]
    assert all(note in text for text in texts)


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
    work.slides = (MapChoice("coefficient", "dirt_floor", title="Judul saya"), MapChoice("groups"))
    slides = list(slide_texts(made(work, "pptx")))
    assert slides[2].startswith("Judul saya") and "Which factors matter where" in slides[3]
    # The questions whose maps she removed are still answered.
    assert any(slide.startswith("Sampang, ") for slide in slides[2:])
    assert any(slide.startswith("Start with Sampang") for slide in slides)


def test_the_report_command(tmp_path, capsys):
    assert main(["report", "east-java", "--out", str(tmp_path / "out")]) == 0
    endings = {path.suffix[1:] for path in (tmp_path / "out").rglob("*.*")}
    assert endings == {*DOCUMENTS, "png", "svg", "pdf", "petalokal"}
    assert main(["report", "west-java", "--out", str(tmp_path)]) == 1
    assert "east-java" in capsys.readouterr().err


def test_every_district_of_a_province_finds_itself_in_the_deck(east_java):
    work = from_table(east_java[["district", "literacy"]])
    texts = list(slide_texts(made(work, "pptx")))
    cells = {line for text in texts if "from the worst" in text for line in text.split("\n")}
    assert set(work.dataset.short_names) <= cells
    assert set(re.findall(r"^(\d)\. .*\?$", "\n".join(texts), re.MULTILINE)) == {"1", "2"}
