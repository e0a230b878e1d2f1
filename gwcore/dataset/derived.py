"""Columns computed from other columns."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset import built_in_factors
from gwcore.dataset.dataset import POPULATION, Dataset, Rate
from gwcore.dataset.rates import caution, rate_words
from gwcore.dataset.recipe import Derived, Recipe
from gwcore.messages import InputError, Message

KINDS = ("rate", "log", "classes", "standard")


def extended(
    dataset: Dataset,
    recipe: Recipe,
    name_rows: Callable[[pd.Series], list[str]],
    failures: dict[str, Message],
) -> Dataset:
    """With the recipe's new columns. Why one could not be made goes into `failures`."""
    wanted = recipe.population or any(rule.base == POPULATION for rule in recipe.derived)
    if wanted and dataset.population is not None and POPULATION not in dataset.frame:
        dataset = replace(
            dataset.with_column(POPULATION, dataset.population),
            labels={POPULATION: Message("shape.population"), **dataset.labels},
            credits=(*dataset.credits, dataset.population_note),
        )
    dataset = built_in_factors.with_columns(dataset, recipe.built_in)
    for rule in recipe.derived:
        notes: list[Message] = []
        try:
            values = derive(dataset.frame, rule, name_rows, notes)
        except InputError as error:
            failures[rule.name] = error.message
            continue
        lent = dataset.borrowed.get(rule.column)
        dataset = replace(
            dataset.with_column(rule.name, values),
            notes=(*dataset.notes, *notes),
            coverage={**dataset.coverage, rule.name: dataset.coverage.get(rule.column, ())},
            borrowed={**dataset.borrowed, **({rule.name: lent} if lent else {})},
        )
        if rule.kind == "rate":
            dataset = _with_rate(dataset, rule)
    return dataset


def _with_rate(dataset: Dataset, rule: Derived) -> Dataset:
    warning = caution(dataset, rule.column, rule.base)
    dataset = replace(
        dataset,
        rates={**dataset.rates, rule.name: Rate(rule.column, rule.base, rule.per)},
        warnings=(*dataset.warnings, *([warning] if warning else [])),
    )
    if not rule.labelled:
        return dataset
    count, base = (dataset.labels.get(column) or column for column in (rule.column, rule.base))
    label, unit = rate_words(count, base, rule.per)
    if label in dataset.labels.values():
        label = Message("shape.label_per", label=label, unit=unit)
    return replace(
        dataset, labels={rule.name: label, **dataset.labels}, units={rule.name: unit, **dataset.units}
    )


def derive(
    frame: pd.DataFrame, rule: Derived, name_rows: Callable[[pd.Series], list[str]], notes: list[Message]
) -> pd.Series:
    if not rule.name.strip() or rule.name in frame or rule.name == "Intercept":
        raise InputError("shape.name_taken", name=rule.name)
    for column in [rule.column, *([rule.base] if rule.kind == "rate" else [])]:
        if column not in frame or not is_numeric_dtype(frame[column]):
            raise InputError("shape.needs_numbers", name=rule.name, column=column)
    values = frame[rule.column].astype(float)
    if rule.kind == "rate":
        base = frame[rule.base]
        if (bad := base <= 0).any():
            notes.append(Message("shape.no_base", name=rule.name, column=rule.base, rows=name_rows(bad)))
        return values / base.mask(bad) * rule.per
    if rule.kind == "log":
        if (bad := values <= 0).any():
            raise InputError("shape.log_of_zero", column=rule.column, rows=name_rows(bad))
        return np.log(values)
    if rule.kind == "standard":
        if not values.std() > 0:
            raise InputError("fit.constant", column=rule.column)
        return (values - values.mean()) / values.std()
    return _classes(values, rule)


def _classes(values: pd.Series, rule: Derived) -> pd.Series:
    cuts = list(rule.cuts)
    edges = [f"{cut:.10g}" for cut in cuts]
    names = list(rule.classes) or [
        f"< {edges[0]}",
        *(f"{a}–{b}" for a, b in pairwise(edges)),
        f"≥ {edges[-1]}",
    ]
    if len(set(names)) != len(names) or len(names) != len(cuts) + 1:
        raise InputError("shape.bad_class_names", count=len(cuts) + 1)
    classes = pd.cut(values, [-np.inf, *cuts, np.inf], right=False, labels=names)
    if classes.nunique() < 2:
        raise InputError("shape.one_class", column=rule.column, low=values.min(), high=values.max())
    return classes


def parse_typed(text: str, lang: str) -> float:
    """A number with either decimal mark. Where a mark could separate thousands, the language decides."""
    text, group = text.strip().replace("−", "-"), "." if lang == "id" else ","
    if re.fullmatch(rf"-?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[^\d{group}]\d+)?", text):
        text = text.replace(group, "")
    return float(text.replace(",", "."))


def parse_cuts(text: str, lang: str) -> tuple[float, ...]:
    """Limits separated by semicolons or spaces."""
    try:
        cuts = tuple(parse_typed(part.rstrip(","), lang) for part in text.replace(";", " ").split())
    except ValueError as error:
        raise InputError("shape.bad_cuts") from error
    if not cuts or not np.isfinite(cuts).all() or any(low >= high for low, high in pairwise(cuts)):
        raise InputError("shape.bad_cuts")
    return cuts
