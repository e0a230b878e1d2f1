"""GeoPackage and GeoJSON, with a feature for each row of the data and each place that has none."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from gwcore.analysis.result import Result
from gwcore.characters import xml_safe
from gwcore.exports.story import Story
from gwcore.findings import predicted, row_tables, scenario_effects, scenarios
from gwcore.findings.groups import counted_grouping

# The tables shaped like `Fit.coef`: the prefix of their fields, and the key of their meaning.
_COEFFICIENT_FIELDS = {"b": "estimate", "se": "se", "p": "p", "sig": "is_significant"}
_PLAIN_NAMES = {"from": "smoothed_low", "to": "smoothed_high", "p_gi": "gi_p"}
_LONGEST_NAME = 50
# GeoPackage's own name for it.
_UNKNOWN_SYSTEM = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["unknown",1]]'


class Field(NamedTuple):
    """One attribute of the features."""

    name: str
    meaning: str
    # By row of the dataset.
    values: pd.Series


def _factor_fields(result: Result) -> Iterator[Field]:
    words = result.words
    names = [f"{term}_{logit}" for logit in result.logits for term in result.factor_terms]
    for name, (label, values) in zip(names, row_tables.evidence(result), strict=True):
        yield Field(f"evidence_{name}", f"{label}. {words.t('table.firm')}", values)
    for name, (label, values) in zip(names, row_tables.factor_contributions(result), strict=True):
        yield Field(f"contribution_{name}", f"{words.t('gap.contribution')}: {label}", values)
    yield Field("main_factor", words.t("map.kind_main_factor"), row_tables.main_factors(result))
    with_leads = counted_grouping(result, "", False)
    firm_only = counted_grouping(result, "", True)
    yield Field("group_no", words.t("table.group"), row_tables.group_numbers(with_leads))
    yield Field("group_terms", words.t("table.significant"), row_tables.group_labels(with_leads))
    yield Field("firm_group_no", words.t("table.firm_group"), row_tables.group_numbers(firm_only))


def _scenario_fields(story: Story, result: Result) -> Iterator[Field]:
    for number, scenario in enumerate(scenario_effects.scenarios(story.snapshot), 1):
        outcome = scenario_effects.run(story.snapshot, scenario)
        about = f"{scenarios.legend(result, outcome)}: {scenarios.action(story.snapshot, result, scenario)}"
        for end, key in (("change", "table.change"), ("low", "table.from"), ("high", "table.to")):
            yield Field(f"scenario{number}_{end}", f"{about} ({story.words.t(key)})", outcome.rows[end])


def _fit_fields(result: Result) -> Iterator[Field]:
    words = result.words
    fit = result.fit
    for name, values in row_tables.measures(result).items():
        yield Field(name, words.t(f"table.{name}"), values.astype(float) if values.dtype == bool else values)
    for heading, values in row_tables.probabilities(result):
        yield Field(f"prob_{heading.removeprefix('P(')}", heading, values)
    names = [f"{term}_{logit}" for logit in result.logits for term in result.terms]
    tables = (fit.coef, fit.se, fit.pvalues, result.significant.astype(float))
    for (prefix, key), table in zip(_COEFFICIENT_FIELDS.items(), tables, strict=True):
        for name, (label, values) in zip(names, row_tables.by_term(result, table), strict=True):
            yield Field(f"{prefix}_{name}", f"{words.t(f'table.{key}')}: {label}", values)


def _all_fields(story: Story) -> Iterator[Field]:
    words = story.words
    dataset = words.dataset
    yield Field("id", words.t("table.code"), dataset.place_ids)
    if words.parents is not None:
        yield Field("lies_in", words.t("table.lies_in"), dataset.place_ids.map(dataset.parents))
    if dataset.period:
        yield Field("period", words.t("table.period"), dataset.frame[dataset.period].astype(str))
    for name, values in row_tables.standing(story.snapshot).items():
        meaning = story.indicator.outcome_label if name == "figure" else words.t(f"table.{name}")
        yield Field(_PLAIN_NAMES.get(name, name), meaning, values)
    predictions = predicted.predictions(story.snapshot)
    if len(predictions):
        yield Field("predicted", words.t("table.predicted"), predictions)
    if story.result is not None:
        yield from _factor_fields(story.result)
        yield from _scenario_fields(story, story.result)
        yield from _fit_fields(story.result)


def _clean_cell(value: object) -> object:
    if isinstance(value, str):
        return xml_safe(value)
    return value


def _layer(story: Story) -> tuple[gpd.GeoDataFrame, dict[str, str]]:
    """The features, under plain field names; and what each field means."""
    rows = story.indicator.study.frame.index.union(predicted.predictions(story.snapshot).index)
    if story.result is not None:
        rows = rows.union(story.result.study.frame.index)
    columns = {}
    meanings = {}
    for field in _all_fields(story):
        name = re.sub(r"[^a-z0-9]+", "_", field.name.lower()).strip("_")[:_LONGEST_NAME]
        while name in columns:
            name += "_"
        columns[name] = field.values.reindex(rows)
        meanings[name] = xml_safe(field.meaning)
    places = story.words.dataset.places
    without_rows = pd.DataFrame({"id": places.index.difference(columns["id"])})
    table = pd.concat([pd.DataFrame(columns), without_rows], ignore_index=True)
    table = table.replace([np.inf, -np.inf], np.nan)
    table.insert(1, "name", table["id"].map(places["name"]))
    shapes = places.geometry.loc[table["id"]].to_numpy()
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].map(_clean_cell)
    plane = story.words.dataset.plane
    if plane is None:
        return gpd.GeoDataFrame(table, geometry=shapes, crs=4326), meanings
    shapes = shapely.transform(shapes, plane.from_degrees)
    return gpd.GeoDataFrame(table, geometry=shapes, crs=_UNKNOWN_SYSTEM), meanings


def _notes(story: Story) -> list[str]:
    model = [f"{story.result.summary}. {story.result.significance}"] if story.result else []
    answers = [" ".join([question, *lines]) for question, lines in story.in_short]
    return [xml_safe(note) for note in (*answers, *model, *story.cautions, *story.years, *story.sources)]


def geojson(story: Story) -> bytes:
    """The features, with the notes and the fields' meanings as further members."""
    layer, meanings = _layer(story)
    layer.geometry = layer.geometry.orient_polygons()
    about = {"name": xml_safe(story.title), "notes": _notes(story), "fields": meanings}
    # The features come first, since GDAL knows a GeoJSON file by its first few thousand letters.
    return json.dumps({**layer.to_geo_dict(drop_id=True), **about}, ensure_ascii=False).encode()


def geopackage(story: Story) -> bytes:
    """The features, with the notes and the fields' meanings as further tables."""
    layer, meanings = _layer(story)
    notes = _notes(story)
    others = {
        "notes": {"note": notes},
        "fields": {"field": list(meanings), "meaning": list(meanings.values())},
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results.gpkg")
        described = {"DESCRIPTION": " ".join([xml_safe(story.title) + ".", *notes])}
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
