"""The checks of dependence, the rules of neighbours, and the three models in the app."""

import io
import json
from collections import Counter
from dataclasses import replace

import docx
import libpysal
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from esda import Moran
from numpy.testing import assert_allclose
from scipy import stats

import gwcore
from gwcore.analysis import neighbour_files, project_file
from gwcore.diagnostics import dependence, hotspots
from gwcore.diagnostics.spatial import Graph, check_rule
from gwcore.exports.story import Story
from gwcore.exports.word import dependence_section
from gwcore.exports.word.page_writer import WordFile
from gwcore.exports.workbook import workbook
from gwcore.findings.classical.dependence_tables import spillover_sentences
from gwcore.maps.neighbour_map import neighbour_map
from gwcore.places.gazetteer import district_shapes, districts
from gwcore.spatial import neighbours, weights_files
from gwcore.spatial.neighbour_rules import Neighbours
from gwcore.spatial.space import Space
from tests.analyses import fitted, from_table
from tests.pages.test_pages import opened, press, sound

EXACT = Neighbours(tolerance=False, link_islands=False)


def province(name, count=None, seed=0):
    """Simulated figures for a real province's districts."""
    places = district_shapes().query("province == @name")["name"].iloc[:count]
    noise = np.random.default_rng(seed).normal(size=(len(places), 3))
    table = pd.DataFrame(noise, columns=["y", "a", "b"]).assign(district=places.to_numpy())
    return from_table(table, "y", "measure", ("a", "b"))


def weights_of(work):
    return Graph(work.study.sample, work.neighbours).periods[""].weights


def load(work, text):
    return neighbour_files.load("w.gal", text.encode(), work.dataset, Neighbours())


@pytest.fixture(scope="module")
def compared():
    work = fitted("east-java")
    work.fit_spatial_models()
    return work


@pytest.mark.parametrize("world", ["none", "lag", "error", "differ", "opposite"])
def test_the_sentence_names_the_world_that_made_the_data(world):
    places = district_shapes().query("province in ['Jawa Barat', 'Jawa Tengah', 'Jawa Timur']")
    study = from_table(
        pd.DataFrame({"district": places["name"], "y": places.lon, "a": places.lat}), "y", "measure", ("a",)
    ).study
    graph = Graph(study.sample, Neighbours())
    n = len(places)
    rho = -0.7 if world == "opposite" else 0.7
    spreading = np.linalg.inv(np.eye(n) - rho * graph.whole().toarray())
    east = stats.zscore(study.frame.y.to_numpy())
    rng = np.random.default_rng(0)
    conclusions = Counter()
    for _ in range(10):
        x, errors = rng.normal(size=(2, n))
        outcomes = {"none": 2 * x + errors, "error": 2 * x + spreading @ errors, "differ": east * x + errors}
        y = outcomes.get(world, spreading @ (2 * x + errors))
        sample = replace(study.sample, frame=study.sample.frame.assign(y=y, a=x))
        check = dependence.check(Graph(sample, Neighbours()), sample.global_fit(study.base))
        conclusions[check.data["reading"].conclusion] += 1
    assert conclusions[world] >= 7


def test_the_folded_checks_agree_with_other_libraries(compared):
    checks = compared.diagnose().checks
    residuals = compared.result("en").fit.global_fit.residuals
    further = checks["normality"].tables[1]
    assert_allclose(further.loc[0, ["statistic", "p"]].tolist(), stats.jarque_bera(residuals))
    assert further.statistic[1] == pytest.approx(stats.anderson(residuals, method="interpolate").statistic)
    weights = libpysal.weights.full2W(weights_of(compared).toarray(), silence_warnings=True)
    for term, statistic, _, p in checks["moran_predictors"].tables[0].itertuples(index=False):
        theirs = Moran(compared.study.frame[term], weights, permutations=0)
        assert_allclose([statistic, p], [theirs.I, theirs.p_rand], rtol=1e-6)


def test_a_conclusion_that_rests_on_the_rule_is_said_to():
    lag = dependence.Reading(Neighbours(), {}, "lag")
    none = dependence.Reading(Neighbours("nearest"), {}, "none")
    assert "by the 4 nearest places, the tests suggest no clear" in str(dependence.about_rules([lag, none]))
    assert "is the same" in str(dependence.about_rules([lag, lag._replace(rule=EXACT)]))


def test_the_default_bridges_a_gap_that_the_exact_rule_leaves():
    work = province("Jawa Barat")
    garut, majalengka = (work.study.place_ids.tolist().index(code) for code in ("3205", "3210"))
    assert weights_of(work)[garut, majalengka] > 0
    work.neighbours = EXACT
    assert weights_of(work)[garut, majalengka] == 0


@pytest.mark.parametrize("gap", [0, 0.002])
def test_rook_leaves_out_corners(gap):
    boxes = [shapely.box(x + gap, y + gap, x + 1 - gap, y + 1 - gap) for x in range(4) for y in range(4)]
    weights = neighbours.rook(np.array(boxes), tolerance=bool(gap))
    assert ((weights.toarray() > 0) == libpysal.weights.lat2W(4, 4, rook=True).full()[0]).all()


def test_bands_are_in_kilometres_on_the_globe():
    space = Space(np.array([[110.0, 0], [111, 0], [113, 0]]), lonlat=True)
    assert neighbours.within(space, 111).nnz == 0
    assert neighbours.within(space, 112).nnz == 2
    assert neighbours.usual_band(space) == pytest.approx(222.39, abs=0.01)
    assert neighbours.within(space, neighbours.usual_band(space)).nnz == 4
    assert_allclose(neighbours.inverse_distance(space, 2).toarray()[0], [0, 0.9, 0.1])


def test_one_remote_island_does_not_widen_the_band_past_what_can_be_used():
    points = np.random.default_rng(0).random((1600, 2))
    points[0] = 9
    space = Space(points, lonlat=False)
    assert 0 in neighbours.islands(neighbours.within(space, neighbours.usual_band(space)))
    with pytest.raises(gwcore.InputError, match="shorter band"):
        neighbours.within(space, 2)


def test_islands_left_alone_are_named_drawn_and_never_a_spot():
    work = province("Nusa Tenggara Timur")
    work.neighbours = EXACT
    checks = work.diagnose().checks
    islands = neighbours.islands(weights_of(work))
    assert "Kabupaten Alor" in str(checks["dependence"].notes[-1])
    assert set(checks["clusters"].data["clusters"][islands]) == {"none"}
    assert np.isnan(checks["rwbp"].data["scores"][islands]).all()
    spots = hotspots.spots(work.study.frame.y.to_numpy(), weights_of(work), 0.05)
    assert (spots.p[islands] == 1).all()
    picture = neighbour_map(work.snapshot("en").words, work.study, Graph(work.study.sample, EXACT))
    assert set(picture.named) == set(work.study.place_ids.iloc[islands])
    assert 2 * len(picture.links) == weights_of(work).nnz


def test_a_rule_with_no_links_is_refused_and_one_kept_from_other_data_gives_way():
    work = province("Bali")
    work.neighbours = Neighbours("band", band=1, link_islands=False)
    with pytest.raises(
        gwcore.InputError, match="No place has a neighbour by this rule: a distance of up to 1 km"
    ):
        check_rule(work.study.sample, work.neighbours)
    assert "usual neighbours are used" in str(work.diagnose().checks["moran"].notes[0])


@pytest.mark.parametrize(
    ("ending", "rule"), [("gal", EXACT), ("gwt", EXACT), ("gwt", Neighbours("inverse_distance"))]
)
def test_files_come_back_as_they_went_out(tmp_path, ending, rule):
    work = province("Aceh")
    work.neighbours = rule
    expected = weights_of(work).toarray()
    path = tmp_path / f"w.{ending}"
    path.write_bytes(neighbour_files.written(work.study.sample, rule, ending))
    work.neighbours = load(work, path.read_text())
    reopened = project_file.load("p", project_file.save(work))
    assert reopened.neighbours == work.neighbours
    assert_allclose(weights_of(reopened).toarray(), expected)
    if ending == "gal":
        theirs = libpysal.graph.read_gal(path)
        assert (theirs.sparse.toarray() == (expected > 0)).all()


def test_a_files_ids_may_be_either_code_or_names_or_row_numbers():
    work = province("Aceh")
    weights = weights_of(work)
    places = district_shapes().loc[work.study.place_ids]
    labellings = {
        "ids_are_codes": "ID" + places.index,
        "ids_are_kemendagri": districts().loc[places.index, "kemendagri_code"],
        "ids_are_names": places["name"].str.upper(),
        "ids_are_rows": map(str, range(1, len(places) + 1)),
    }
    for note, ids in labellings.items():
        work.neighbours = load(work, weights_files.gal(list(ids), weights, "id").replace("\n", "\r\n"))
        assert [key for key, _ in work.neighbours.file_notes] == [note]
        assert_allclose(weights_of(work).toarray(), weights.toarray())
    jumbled = np.random.default_rng(0).permutation(places.index)
    assert ("links_are_long", "") in load(work, weights_files.gal(jumbled, weights, "id")).file_notes


def test_geodas_distances_are_not_taken_for_weights():
    work = province("Bali")
    work.neighbours = Neighbours("nearest")
    weights = weights_of(work)
    distances = weights.copy()
    distances.data = neighbours.link_lengths(Space(work.dataset.coords.to_numpy(), True), weights)
    work.neighbours = load(work, weights_files.gwt(work.study.place_ids.tolist(), distances, "id"))
    assert_allclose(weights_of(work).toarray(), weights.toarray())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("district,y\nBuleleng,1", "not a GAL or GWT"),
        ("", "not a GAL or GWT"),
        ("2\n5101 1\n5102\n5102 1\n5101", "wrong size.*Kabupaten Badung"),
        ("9\n5101 5102 1\n5102 9999 1", "unknown ids.*9999"),
        ("9\n5101 5102 1\n5102 5101 -1", "negative for Kabupaten Tabanan"),
        ("9\n5101 5101 1", "own neighbours: Kabupaten Jembrana"),
        ("9\n5101 5102 1\n5102 5101 x", "Line 3"),
        ("9\n5101 5102 1\n5101 5102 1", "more than once"),
        ("9\n", "no links at all"),
        ("2\n5101 0\n\n5102 0\n", "no links at all"),
        ("9\n5101 1\n5102\n5102 1\n5101", "has 9 places, but lists 2"),
        ("2\n5101 2\n5102\n5102 1\n5101", "Line 2"),
        ("2\n5101 1\n5103\n5102 1\n5101", "unknown ids.*5103"),
    ],
)
def test_bad_files_are_refused_by_name(text, words):
    with pytest.raises(gwcore.InputError, match=words):
        load(province("Bali"), text)


def test_the_apps_models_are_the_packages_and_aic_is_on_one_scale(compared):
    summaries = {summary.model: summary for summary in compared.spatial_models.summaries}
    assert list(summaries) == ["global", "lag", "error", "durbin", "local"]
    question = compared.question
    durbin = gwcore.spatial_regression(
        compared.study.frame, question.outcome, question.predictors, "durbin", weights_of(compared)
    )
    assert_allclose([line.estimate for line in summaries["durbin"].coefficients], durbin.coef, rtol=1e-6)
    for model in ("lag", "error"):
        saved = summaries["global"].stats["aic"] - summaries[model].stats["aic"]
        assert saved == pytest.approx(summaries[model].stats["lr"] - 2)


def test_the_models_are_saved_and_lapse_with_the_neighbours_or_the_question(compared):
    work = project_file.load("p", project_file.save(compared))
    assert json.dumps(work.spatial_models.to_json()) == json.dumps(compared.spatial_models.to_json())
    work.fit(replace(work.study.base, shrink=True))
    assert np.isnan(work.spatial_models.summaries[-1].stats["aicc"])
    other_rule = work.copy()
    other_rule.neighbours = EXACT
    work.question = replace(work.question, predictors=work.question.predictors[:1])
    assert other_rule.spatial_models is None and work.spatial_models is None


def test_a_small_province_gets_the_models_that_it_can_carry():
    work = province("Bali", count=8)
    work.fit_spatial_models()
    assert [summary.model for summary in work.spatial_models.summaries] == ["global", "lag", "error", "local"]
    notes = " ".join(map(str, work.spatial_models.notes))
    assert "Durbin (SDM) could not be fitted" in notes and "only 8 places" in notes
    sentences = spillover_sentences(work.spatial_models, work.snapshot("en").words, work.study)
    assert "do not rely on the spillovers" in sentences[0]


def test_word_and_excel_hold_the_tables(compared):
    rho = compared.spatial_models.summaries[1].coefficients[-1]
    story = Story(compared, "id")
    report = WordFile(story)
    dependence_section.add(report, story)
    journal = docx.Document(io.BytesIO(report.saved())).tables[0]
    lines = [[cell.text for cell in row.cells] for row in journal.rows]
    row = next(position for position, line in enumerate(lines) if line[0].startswith("ρ"))
    assert lines[row][2].rstrip("*") == f"{rho.estimate:.4f}".replace(".", ",")
    assert lines[row + 1][2] == f"({rho.se:#.4g})".replace(".", ",")
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(story)))["Model spasial"]
    cells = [cell for row in sheet.values for cell in row]
    assert lines[row][2] in cells and pytest.approx(rho.se) in cells


def test_one_click_on_diagnostics_fits_the_models():
    work = fitted("east-java")
    app = press(opened("diagnostics", work), "lag, error and Durbin")
    assert any("By AICc" in text.value for text in app.markdown)
    app.session_state["neighbours.title-en"] = True
    radio = next(radio for radio in sound(app.run()).radio if "Neighbours in" in radio.label)
    sound(radio.set_value("band").run())
    assert work.neighbours.kind == "band" and work.spatial_models is None
