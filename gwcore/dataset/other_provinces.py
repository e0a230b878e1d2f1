"""The rows of the provinces that the user did not keep, given the same columns as her own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gwcore.dataset import built_in_factors
from gwcore.dataset.dataset import POPULATION, Dataset, OtherProvinces
from gwcore.dataset.recipe import Derived, Recipe
from gwcore.files.long_table import PERIOD, PLACE
from gwcore.places import gazetteer


def with_other_provinces(dataset: Dataset, rows: pd.DataFrame, recipe: Recipe) -> Dataset:
    """The finished dataset with its `other_provinces`. `rows` are theirs in the joined table."""
    if rows.empty or dataset.geometry_kind != "districts":
        return dataset
    rows = rows.reset_index(drop=True)
    read_columns = [column for column in dataset.variables if column in rows]
    others = replace(
        dataset,
        frame=rows[read_columns],
        variables=tuple(read_columns),
        places=gazetteer.district_shapes(),
        place_ids=rows[PLACE],
    )
    frame = built_in_factors.with_columns(others, recipe.built_in).frame.copy()
    if POPULATION in dataset.frame and POPULATION not in frame:
        frame[POPULATION] = others.population
    for rule in recipe.derived:
        if rule.name in dataset.variables and rule.name not in frame:
            frame[rule.name] = _derived(frame, rule, dataset.frame)
    if dataset.period:
        frame[dataset.period] = rows[PERIOD]
    provinces = rows[PLACE].map(others.places["province"])
    places = pd.DataFrame({"province": provinces, "population": others.population})
    return replace(dataset, other_provinces=OtherProvinces(frame, places))


def _derived(frame: pd.DataFrame, rule: Derived, kept_frame: pd.DataFrame) -> pd.Series:
    """A derived column on the scale that it has in `kept_frame`. A row that cannot have it gets a gap."""
    values = frame[rule.column].astype(float)
    if rule.kind == "rate":
        base = frame[rule.base]
        return values / base.where(base > 0) * rule.per
    if rule.kind == "log":
        return np.log(values.where(values > 0))
    if rule.kind == "standard":
        kept_values = kept_frame[rule.column].astype(float)
        return (values - kept_values.mean()) / kept_values.std()
    class_names = kept_frame[rule.name].cat.categories
    return pd.cut(values, [-np.inf, *rule.cuts, np.inf], right=False, labels=class_names)
