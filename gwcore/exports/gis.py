"""GeoPackage and GeoJSON, with a feature for each row of the data and each place that has none."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from gwcore.analysis.result import Result
from gwcore.exports.story import Story
from gwcore.findings import row_tables, scenarios, situation

# A field's plain name, what it means, and its values by row of the dataset.
Field = tuple[str, str, pd.Series]


def _fit_fields(story: Story, result: Result) -> Iterator[Field]:
    words, fit = story.words, result.fit
    factors = [f"{term}_{logit}" for logit in result.logits for term in result.terms[1:]]
    for name, (label, values) in zip(factors, row_tables.evidence(result), strict=True):
        yield f"evidence_{name}", f"{label}. {words.t('table.firm')}", values
    for number, scenario in enumerate(scenarios.scenarios(story.snapshot), 1):
        outcome = scenarios.run(story.snapshot, scenario)
        meaning = f"{scenarios.legend(result, outcome)}: {scenarios.action(story.snapshot, result, scenario)}"
        for end, key in (("change", "change"), ("low", "from"), ("high", "to")):
            yield f"scenario{number}_{end}", f"{meaning} ({words.t(f'table.{key}')})", outcome.rows[end]
    numbers, labels = row_tables.group_numbers(result)
    yield "group_no", words.t("map.as_published", title=words.t("table.group")), numbers
    yield "group_terms", words.t("map.as_published", title=words.t("table.significant")), labels
    for name, values in row_tables.measures(result).items():
        yield name, words.t(f"table.{name}"), values.astype(float) if values.dtype == bool else values
    for heading, values in row_tables.probabilities(result):
        yield f"prob_{heading[2:]}", heading, values
    names = [f"{term}_{logit}" for logit in result.logits for term in result.terms]
    kinds = {
        "estimate": fit.coef,
        "se": fit.se,
        "p": fit.pvalues,
        "is_significant": result.significant.astype(float),
    }
    for prefix, (key, table) in zip(("b", "se", "p", "sig"), kinds.items(), strict=True):
        for name, (label, values) in zip(names, row_tables.by_term(result, table), strict=True):
            yield f"{prefix}_{name}", f"{words.t(f'table.{key}')}: {label}", values


def _all_fields(story: Story) -> Iterator[Field]:
    words, dataset, indicator = story.words, story.words.dataset, story.indicator
    yield "id", words.t("table.code"), dataset.place_ids
    if words.parents is not None:
        yield "lies_in", words.t("table.lies_in"), dataset.place_ids.map(dataset.parents)
    if dataset.period:
        yield "period", words.t("table.period"), dataset.frame[dataset.period].astype(str)
    for name, values in row_tables.standing(story.snapshot).items():
        plain = {"from": "smoothed_low", "to": "smoothed_high", "p_gi": "gi_p"}.get(name, name)
        yield plain, indicator.outcome_label if name == "figure" else words.t(f"table.{name}"), values
    if len(guessed := situation.predictions(story.snapshot)):
        yield "predicted", words.t("table.predicted"), guessed
    if story.result is not None:
        yield from _fit_fields(story, story.result)


def _layer(story: Story) -> tuple[gpd.GeoDataFrame, dict[str, str]]:
    """The features, under plain field names; and what each field means."""
    columns, meanings, dataset = {}, {}, story.words.dataset
    rows = story.indicator.study.frame.index.union(situation.predictions(story.snapshot).index)
    rows = rows.union(story.result.study.frame.index) if story.result else rows
    for name, meaning, values in _all_fields(story):
        name = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:50]
        while name in columns:
            name += "_"
        columns[name], meanings[name] = values.reindex(rows), meaning
    places = dataset.places
    absent = pd.DataFrame({"id": places.index.difference(columns["id"])})
    table = pd.concat([pd.DataFrame(columns), absent], ignore_index=True).replace([np.inf, -np.inf], np.nan)
    table.insert(1, "name", table["id"].map(places["name"]))
    return gpd.GeoDataFrame(table, geometry=places.geometry.loc[table["id"]].to_numpy(), crs=4326), meanings


def _notes(story: Story) -> list[str]:
    model = [f"{story.result.summary}. {story.result.significance}"] if story.result else []
    answers = [" ".join([question, *lines]) for question, lines in story.in_short]
    return [*answers, *model, *story.cautions, *story.years, *story.sources]


def geojson(story: Story) -> bytes:
    layer, meanings = _layer(story)
    layer.geometry = layer.geometry.orient_polygons()
    about = {"name": story.title, "notes": _notes(story), "fields": meanings}
    return json.dumps({**about, **layer.to_geo_dict(drop_id=True)}, ensure_ascii=False).encode()


def geopackage(story: Story) -> bytes:
    (layer, meanings), notes = _layer(story), _notes(story)
    others = {
        "notes": {"note": notes},
        "fields": {"field": list(meanings), "meaning": list(meanings.values())},
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results.gpkg")
        described = {"DESCRIPTION": " ".join([story.title + ".", *notes])}
        # Version 1.3 opens without a warning in the older QGIS that offices still run.
        pyogrio.write_dataframe(
            layer,
            path,
            "results",
            promote_to_multi=True,
            layer_options=described,
            dataset_options={"VERSION": "1.3"},
        )
        for name, table in others.items():
            pyogrio.write_dataframe(pd.DataFrame(table), path, name)
        return path.read_bytes()
