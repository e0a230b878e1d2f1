import io
import json
import os
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gwcore import InputError
from gwcore.analysis import autosave, project_file
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.choices import MapChoice, Rule, Scenario, View
from gwcore.analysis.study import Question
from gwcore.dataset.recipe import Derived
from gwcore.exports.answers import in_short
from gwcore.findings import verdict_summaries
from gwcore.maps import model_maps
from gwcore.messages import Message
from tests.office import as_csv, rows_of

VERSION_1 = Path(__file__).parents[1] / "saved" / "version-1.petalokal"


def again(work):
    return project_file.load("x.petalokal", project_file.save(work))


def altered(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["project.json"])
    change(manifest, members)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, part in {**members, "project.json": json.dumps(manifest)}.items():
            archive.writestr(name, part)
    return buffer.getvalue()


def test_a_project_opens_with_the_same_numbers_and_choices(example):
    example.view, example.slides = View(0.1, "fdr"), (MapChoice("residual", cuts=(1.0,), title="Sisa"),)
    opened = again(example)
    for part in ("recipe", "question", "chosen", "view", "slides", "fitted_settings"):
        assert getattr(opened, part) == getattr(example, part)
    before, after = example.result("id"), opened.result("id")
    for table in ("coef", "se", "pvalues"):
        pd.testing.assert_frame_equal(getattr(after.fit, table), getattr(before.fit, table), check_exact=True)
    assert (dict(after.fit.stats), after.fit.notes) == (dict(before.fit.stats), before.fit.notes)
    assert in_short(opened.snapshot("id")) == in_short(example.snapshot("id"))
    assert opened.dataset.places.geometry.equals(example.dataset.places.geometry)


def test_a_global_fit_and_unfinished_work_open_too(poverty):
    poverty.fit(replace(poverty.study.base, global_terms=("Intercept", *poverty.question.predictors)))
    pd.testing.assert_frame_equal(again(poverty).result("en").fit.pvalues, poverty.result("en").fit.pvalues)
    waiting = Analysis()
    waiting.add_file("t.csv", as_csv([["Wilayah", "x"], ["Badung", 1], ["Badung", 2], ["Bangli", 3]]))
    assert again(waiting).assembly.problems == waiting.assembly.problems != []


def test_the_version_1_file_opens_whole():
    """This file is never made again: it stands for every project that users have saved."""
    work = project_file.load(VERSION_1.name, VERSION_1.read_bytes())
    result = work.result("en")
    assert [source.name for source in work.recipe.sources] == ["miskin.xlsx", "melek_huruf.csv", "lantai.csv"]
    assert (work.recipe.periods, work.recipe.excluded, work.view.correction) == (("2015",), ("3579",), "fdr")
    assert (result.fit.name, result.fit.bandwidth, len(result.fit.coef)) == ("Mixed GWR", 25, 37)
    assert result.fit.coef.iloc[0].tolist() == pytest.approx(
        [12.35286833, -4.021033703, 0.04171153629], rel=1e-8
    )
    assert result.fit.pvalues.iloc[0, 2] == pytest.approx(0.36988392, rel=1e-6)
    assert [model_maps.draw(result, slide).title for slide in work.slides] == ["Peta utama", "Miskin"]
    assert len(work.comparison.ranked) == 16
    assert "Kota Batu" in work.dataset.warnings[0].text("id")
    pd.testing.assert_frame_equal(work.assembly.dataset.frame, work.dataset.frame, check_dtype=False)
    assert work.fit().coef.to_numpy() == pytest.approx(result.fit.coef.to_numpy())


@pytest.mark.parametrize(
    ("name", "model", "bandwidths", "slope"),
    [
        ("panel", "GWR-FE", [38, 38], 0.3081925318),
        ("multiscale", "Multiscale GWPR", [34, 15, 24, 35], -0.0803063947),
    ],
)
def test_the_version_2_files_open_whole(name, model, bandwidths, slope):
    """These are never made again either."""
    work = project_file.load(name, VERSION_1.with_name(f"version-2-simulated-{name}.petalokal").read_bytes())
    fit, term = work.result("en").fit, work.question.predictors[0]
    assert (fit.name, list(fit.bandwidths.values())) == (model, bandwidths)
    assert fit.coef[term].iloc[0] == pytest.approx(slope, rel=1e-8)
    assert (work.rule, work.scenarios) == (
        Rule(60, 40, 0, 7, clear_changes_only=False),
        (Scenario(term, "shift", 2.0),),
    )
    assert fit.evidence().verdict[term] != "unclear"
    assert work.study.sample.fit(fit.settings).coef.to_numpy() == pytest.approx(fit.coef.to_numpy(), abs=1e-6)


def test_a_saved_message_outlives_its_template():
    saved = {**Message("common.others", count=3).to_json(), "key": "common.retired"}
    assert Message.from_json(Message.from_json(saved).to_json()).text("id") == "3 lainnya"


def pickled(manifest, members):
    np.save(buffer := io.BytesIO(), np.array([{}], dtype=object))
    members["fit/coef.npy"] = buffer.getvalue()


@pytest.mark.parametrize(
    "change",
    [
        pickled,
        lambda manifest, members: members.pop("data/frame.parquet"),
        lambda manifest, members: members.update({"fit/se.npy": members["fit/trust.npy"]}),
        lambda manifest, members: manifest.pop("question"),
        lambda manifest, members: manifest.update(format="other"),
        lambda manifest, members: manifest["fit"]["settings"].update(kernel="none"),
    ],
)
def test_a_damaged_file_says_so(poverty, change):
    with pytest.raises(InputError, match=r"“x.petalokal” is damaged"):
        project_file.load("x.petalokal", altered(project_file.save(poverty), change))


def test_a_cut_file_and_a_newer_file(poverty):
    content = project_file.save(poverty)
    with pytest.raises(InputError, match="damaged"):
        project_file.load("x", content[:-200])
    with pytest.raises(InputError, match="newer Peta Lokal"):
        project_file.load("x", altered(content, lambda manifest, _: manifest.update(version=99)))


def test_changed_data_or_variables_never_keep_old_results(poverty):
    recipe, question = poverty.recipe, poverty.question
    poverty.compare()
    poverty.set_recipe(replace(recipe, excluded=("3501",)))
    assert (poverty.result("en"), poverty.comparison) == (None, None)
    poverty.set_recipe(replace(recipe, labels={"literacy": "Reading"}))
    assert "Reading" in verdict_summaries.firm_lines(poverty.result("en"))[0]
    poverty.question = replace(question, predictors=("literacy",))
    assert (poverty.result("en"), poverty.own_choice, again(poverty).fitted) == (None, None, None)


def test_next_years_file_runs_through_the_saved_choices(east_java):
    def file(year, shift):
        table = east_java[["district", "literacy"]].assign(
            **{f"Miskin {year} (Persen)": east_java.poverty_pct + shift}
        )
        return as_csv(rows_of(table.replace("Kota Batu", "Wisata")))

    work = Analysis(question=Question("Miskin 2015 (Persen)", "measure", ("z",)))
    work.add_file("2015.csv", file(2015, 0))
    recipe = replace(work.recipe, derived=(Derived("z", "standard", "literacy"),))
    work.set_recipe(recipe.with_source(0, replace(recipe.sources[0], picks={"Wisata": "3579"})))
    before = work.fit(replace(work.study.base, kernel="tricube"))
    later = again(work)
    later.replace_file(0, "2016.csv", file(2016, 2))
    assert later.result("en") is None
    after = later.fit()
    assert (later.chosen.kernel, len(after.coef)) == ("tricube", 38)
    assert after.coef.to_numpy() == pytest.approx(before.coef.to_numpy() + np.array([2, 0]))


def test_kept_work_is_private_to_its_owner_and_expires():
    mine = autosave.AutosaveFolder("one")
    mine.keep("../tab", b"first")
    assert (mine.fetch("../tab"), mine.fetch("new tab"), autosave.AutosaveFolder("two").fetch("../tab")) == (
        b"first",
        None,
        None,
    )
    autosave.sweep()
    (path,) = mine.folder.iterdir()
    os.utime(path, (time.time() - 31 * 86_400,) * 2)
    autosave.sweep()
    assert mine.fetch("../tab") is None


def test_slides_follow_the_variables(poverty):
    poverty.question = replace(poverty.question, predictors=("literacy",))
    poverty.fit(poverty.study.base)
    poverty.slides = (MapChoice("observed", title="Poverty"),)
    poverty.question = replace(poverty.question, predictors=("literacy", "dirt_floor"))
    poverty.fit(poverty.study.base)
    assert [slide.title or slide.term for slide in poverty.slides] == ["Poverty", "dirt_floor"]
    poverty.question = replace(poverty.question, outcome="primary_only")
    later = again(poverty)
    later.fit(later.study.base)
    assert later.slides is None
