"""GeoPackage and GeoJSON, with a feature for each row of the fit and each place that has none."""

from __future__ import annotations

import json
import re
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from gwcore.exports.story import Story
from gwcore.findings import row_tables
from gwcore.findings.factors import against_global


def _layer(story: Story) -> tuple[gpd.GeoDataFrame, dict[str, str]]:
    """The features, under plain field names; and what each field means."""
    result, words, study = story.result, story.words, story.result.study
    columns, meanings = {}, {}

    def add(name: str, meaning: str, values: pd.Series) -> None:
        name = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:50]
        while name in columns:
            name += "_"
        columns[name], meanings[name] = values, meaning

    add("id", words.t("table.code"), study.place_ids)
    if study.dataset.period:
        add("period", words.t("table.period"), study.row_periods)
    numbers, labels = row_tables.group_numbers(result)
    add("group_no", words.t("table.group"), numbers)
    add("group_terms", words.t("table.significant"), labels)
    for name, values in row_tables.measures(result).items():
        add(name, words.t(f"table.{name}"), values.astype(float) if values.dtype == bool else values)
    for heading, values in row_tables.probabilities(result):
        add(f"prob_{heading[2:]}", heading, values)
    fit, names = result.fit, [f"{term}_{logit}" for logit in result.logits for term in result.terms]
    kinds = {
        "estimate": fit.coef,
        "se": fit.se,
        "p": fit.pvalues,
        "is_significant": result.significant.astype(float),
    }
    for prefix, (key, table) in zip(("b", "se", "p", "sig"), kinds.items(), strict=True):
        for name, (label, values) in zip(names, row_tables.by_term(result, table), strict=True):
            add(f"{prefix}_{name}", f"{words.t(f'table.{key}')}: {label}", values)
    places = study.dataset.places
    absent = pd.DataFrame({"id": places.index.difference(study.place_ids)})
    table = pd.concat([pd.DataFrame(columns), absent], ignore_index=True).replace([np.inf, -np.inf], np.nan)
    table.insert(1, "name", table["id"].map(places["name"]))
    return gpd.GeoDataFrame(table, geometry=places.geometry.loc[table["id"]].to_numpy(), crs=4326), meanings


def _notes(story: Story) -> list[str]:
    result = story.result
    return [
        f"{result.summary}. {result.significance}",
        against_global(result),
        *story.cautions,
        *story.sources,
    ]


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
