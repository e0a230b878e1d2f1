"""Columns that the user makes from others: rates, logarithms, standard scores and classes."""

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
from gwcore.dataset.rates import caution, rate_wording
from gwcore.dataset.recipe import Derived, Recipe
from gwcore.messages import InputError, Message

KINDS = ("rate", "log", "classes", "standard")

# From a mask of rows to their names, for a message.
RowNamer = Callable[[pd.Series], list[str]]


def with_new_columns(
    dataset: Dataset, recipe: Recipe, name_rows: RowNamer, failures: dict[str, Message]
) -> Dataset:
    """The dataset with the recipe's built-in and derived columns. One that fails is put in `failures`."""
    if recipe.population or any(rule.base == POPULATION for rule in recipe.derived):
        dataset = _with_population(dataset)
    dataset = built_in_factors.with_columns(dataset, recipe.built_in)
    for rule in recipe.derived:
        try:
            dataset = _with_derived(dataset, rule, name_rows)
        except InputError as error:
            failures[rule.name] = error.message
    return dataset


def _with_population(dataset: Dataset) -> Dataset:
    if dataset.population is None or POPULATION in dataset.frame:
        return dataset
    return replace(
        dataset.with_column(POPULATION, dataset.population),
        labels={POPULATION: Message("shape.population"), **dataset.labels},
        credits=(*dataset.credits, dataset.population_note),
    )


def _with_derived(dataset: Dataset, rule: Derived, name_rows: RowNamer) -> Dataset:
    _check_rule(dataset.frame, rule)
    values = dataset.frame[rule.column].astype(float)
    if rule.kind == "rate":
        dataset = _with_rate(dataset, rule, values, name_rows)
    elif rule.kind == "log":
        dataset = dataset.with_column(rule.name, _logarithms(values, rule, name_rows))
    elif rule.kind == "standard":
        dataset = dataset.with_column(rule.name, _standard_scores(values, rule))
    else:
        dataset = dataset.with_column(rule.name, _classes(values, rule))

    # The new column is for the same periods as the one that it is made from.
    coverage = {**dataset.coverage, rule.name: dataset.coverage.get(rule.column, ())}
    borrowed = dict(dataset.borrowed)
    if borrowed.get(rule.column):
        borrowed[rule.name] = borrowed[rule.column]
    return replace(dataset, coverage=coverage, borrowed=borrowed)


def _check_rule(frame: pd.DataFrame, rule: Derived) -> None:
    if not rule.name.strip() or rule.name in frame or rule.name == "Intercept":
        raise InputError("shape.name_taken", name=rule.name)
    needed = [rule.column]
    if rule.kind == "rate":
        needed.append(rule.base)
    for column in needed:
        if column not in frame or not is_numeric_dtype(frame[column]):
            raise InputError("shape.needs_numbers", name=rule.name, column=column)


def _with_rate(dataset: Dataset, rule: Derived, counts: pd.Series, name_rows: RowNamer) -> Dataset:
    base = dataset.frame[rule.base]
    has_no_base = base <= 0
    dataset = dataset.with_column(rule.name, counts / base.mask(has_no_base) * rule.per)
    if has_no_base.any():
        note = Message("shape.no_base", name=rule.name, column=rule.base, rows=name_rows(has_no_base))
        dataset = replace(dataset, notes=(*dataset.notes, note))
    warning = caution(dataset, rule.column, rule.base)
    if warning:
        dataset = replace(dataset, warnings=(*dataset.warnings, warning))
    dataset = replace(dataset, rates={**dataset.rates, rule.name: Rate(rule.column, rule.base, rule.per)})
    if rule.labelled:
        return _with_rate_label(dataset, rule)
    return dataset


def _with_rate_label(dataset: Dataset, rule: Derived) -> Dataset:
    count_label = dataset.labels.get(rule.column) or rule.column
    base_label = dataset.labels.get(rule.base) or rule.base
    label, unit = rate_wording(count_label, base_label, rule.per)
    # Two rates of one count are told apart by their units.
    if label in dataset.labels.values():
        label = Message("shape.label_per", label=label, unit=unit)
    # A label or a unit that the user gave stays.
    return replace(
        dataset, labels={rule.name: label, **dataset.labels}, units={rule.name: unit, **dataset.units}
    )


def _logarithms(values: pd.Series, rule: Derived, name_rows: RowNamer) -> pd.Series:
    not_positive = values <= 0
    if not_positive.any():
        raise InputError("shape.log_of_zero", column=rule.column, rows=name_rows(not_positive))
    return np.log(values)


def _standard_scores(values: pd.Series, rule: Derived) -> pd.Series:
    spread = values.std()
    if pd.isna(spread) or spread == 0:
        raise InputError("fit.constant", column=rule.column)
    return (values - values.mean()) / spread


def _classes(values: pd.Series, rule: Derived) -> pd.Series:
    """Ordered classes. A value on a limit belongs to the class above it."""
    class_count = len(rule.cuts) + 1
    names = list(rule.classes) or _default_class_names(rule.cuts)
    if len(names) != class_count or len(set(names)) != class_count:
        raise InputError("shape.bad_class_names", count=class_count)
    classes = pd.cut(values, [-np.inf, *rule.cuts, np.inf], right=False, labels=names)
    if classes.nunique() < 2:
        raise InputError("shape.one_class", column=rule.column, low=values.min(), high=values.max())
    return classes


def _default_class_names(cuts: tuple[float, ...]) -> list[str]:
    limits = [f"{cut:.10g}" for cut in cuts]
    middle_classes = [f"{low}–{high}" for low, high in pairwise(limits)]
    return [f"< {limits[0]}", *middle_classes, f"≥ {limits[-1]}"]


def parse_typed(text: str, lang: str) -> float:
    """A number as typed in a box, with either decimal mark. The language decides about "1.234"."""
    text = text.strip().replace("−", "-")
    thousands_mark = "." if lang == "id" else ","
    # Groups of three digits after that mark, and then perhaps decimals after another.
    grouped_number = rf"-?[1-9]\d{{0,2}}(?:[{thousands_mark}]\d{{3}})+(?:[^\d{thousands_mark}]\d+)?"
    if re.fullmatch(grouped_number, text):
        text = text.replace(thousands_mark, "")
    return float(text.replace(",", "."))


def parse_cuts(text: str, lang: str) -> tuple[float, ...]:
    """Rising limits of classes, as typed with semicolons or spaces between them."""
    words = text.replace(";", " ").split()
    try:
        cuts = tuple(parse_typed(word.rstrip(","), lang) for word in words)
    except ValueError as error:
        raise InputError("shape.bad_cuts") from error
    are_rising = all(low < high for low, high in pairwise(cuts))
    if not cuts or not np.isfinite(cuts).all() or not are_rising:
        raise InputError("shape.bad_cuts")
    return cuts
