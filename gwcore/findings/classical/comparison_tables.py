"""The comparison of models and kernels, as a raw table and in words."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from gwcore.analysis.model_names import bandwidth_name, model_name
from gwcore.analysis.words import Words
from gwcore.dataset.dataset import Dataset
from gwcore.diagnostics.comparison import Comparison, Row
from gwcore.diagnostics.sample import ALPHA
from gwcore.messages import Message, render
from gwcore.models.settings import Settings


def kernel_name(settings: Settings) -> Message:
    """A kernel's shape, and whether it is adaptive or fixed."""
    width = Message("model.adaptive" if settings.adaptive else "model.fixed")
    return Message("model.kernel_way", kernel=Message(f"model.kernel_{settings.kernel}"), way=width)


def _line(row: Row, dataset: Dataset) -> dict[str, Any]:
    settings = row.settings
    line: dict[str, Any] = {"model": settings.name, "kernel": None, "bandwidth": None}
    if settings.is_global and not settings.panel:
        line["model"] = Message("model.global_row", name=Message(f"model.family_{settings.family}"))
    if settings.shrink:
        line["model"] = model_name(settings)
    elif not settings.is_global:
        line["kernel"] = kernel_name(settings)
        line["bandwidth"] = (
            Message("map.by_term")
            if settings.multiscale
            else bandwidth_name(settings, row.bandwidth, dataset)
        )
    return {**line, **row.stats}


def comparison_table(comparison: Comparison, dataset: Dataset) -> pd.DataFrame:
    """The best first."""
    return pd.DataFrame([_line(row, dataset) for row in comparison.ranked])


def _verdict(comparison: Comparison, words: Words) -> str:
    best_row, *close_rows = comparison.about_as_good
    best = _line(best_row, words.dataset)
    name = ", ".join(render(part, words.lang) for part in (best["model"], best["kernel"]) if part)
    verdict = words.t("model.best_row", name=name)
    if close_rows:
        verdict += " " + words.t("model.close_rows", last=1 + len(close_rows))
    if comparison.advised:
        verdict += " " + words.t("model.global_close", row=comparison.advised + 1)
    return verdict


def comparison_notes(comparison: Comparison, words: Words) -> list[str]:
    """The verdict first, then Bartlett's test, and why any model has no place in the table."""
    notes = [_verdict(comparison, words), words.t("steady.why_left_out")]
    if comparison.bartlett:
        statistic, df, p = comparison.bartlett
        key = "model.bartlett_unequal" if p < ALPHA else "model.bartlett_equal"
        notes.append(words.t(key, statistic=statistic, df=int(df), p=p))
    if any(math.isinf(row.stats["cv"]) for row in comparison.ranked):
        notes.append(words.t("model.infinite_cv"))
    for row in comparison.rows:
        if row.problem is None:
            continue
        name = row.settings.name
        if not row.settings.shrink:
            name += f", {words.say(kernel_name(row.settings))}"
        notes.append(f"{name}: {words.say(row.problem)}")
    return notes
