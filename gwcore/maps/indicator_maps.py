"""The maps that answer where it is worst, how it is changing, which places come first, and what if."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.findings import priorities, scenarios, situation, trend
from gwcore.maps.classes import classify
from gwcore.maps.model_maps import Content
from gwcore.maps.picture import (
    Entry,
    mark_predicted,
    paint_categories,
    paint_entries,
    paint_evidence,
    paint_numbers,
)
from gwcore.maps.previews import paint_clusters


def _level(snapshot: Snapshot, choice: MapChoice) -> Content:
    indicator, words, study = snapshot.indicator, snapshot.words, snapshot.indicator.study
    guessed, title = situation.predictions(snapshot), indicator.outcome_label
    headline = situation.worst(indicator, choice.period).headline
    if indicator.is_numeric:
        values = pd.concat([situation.levels(indicator)["shown"], guessed.astype(float)])
        # One period is classed by itself, or a bad year would be all one colour.
        seen = (
            values
            if choice.period == ALL_PERIODS
            else pd.concat(
                [
                    values[study.rows_in(choice.period)],
                    situation.predicted_in(snapshot, choice.period).astype(float),
                ]
            )
        )
        classes = classify(seen.to_numpy(float), choice, words.lang)
        legend = words.t("map.legend_smoothed", legend=title) if situation.is_smoothed(indicator) else title
        paint = paint_numbers(words, legend, values, classes)
    else:
        values = pd.concat([study.frame[indicator.outcome].astype(object), guessed.astype(object)])
        paint = paint_categories(words, indicator.outcome, values, study.categories)
    if choice.period == ALL_PERIODS and trend.has_trend(indicator):
        table = trend.course(indicator)
        bad = indicator.sign * table["figure"]
        worst, best = (table["period"][np.isclose(bad, end)].tolist() for end in (bad.max(), bad.min()))
        key = "answer.worst_period" if worst != best else "answer.all_periods_alike"
        headline = sentence(words.t(key, subject=indicator.subject, worst=worst, best=best))
    return Content(mark_predicted(words, paint, guessed.index), title, headline)


def _change(snapshot: Snapshot, choice: MapChoice) -> Content:
    indicator, words = snapshot.indicator, snapshot.words
    values = trend.changes(indicator)["change"]
    classes = classify(values.to_numpy(float), choice, words.lang, 0.0, indicator.sign)
    unit = words.t("map.points") if indicator.outcome_unit == "%" else indicator.outcome_unit
    legend = words.t("map.legend_change", since=indicator.since) + (f" ({unit})" if unit else "")
    title = words.t("map.title_change", subject=indicator.subject, first=indicator.since, last=choice.period)
    return Content(paint_numbers(words, legend, values, classes), title, trend.movers(indicator).headline)


def _hot_spots(snapshot: Snapshot, choice: MapChoice) -> Content:
    words, table = snapshot.words, situation.spots(snapshot, choice.period)
    title = words.t("map.title_hot_spots", subject=snapshot.indicator.subject)
    if table is None:
        table = pd.DataFrame({"z": [], "p": [], "firm": [], "clusters": []})
    if choice.kind == "clusters":
        counts = {
            end: words.counted(int((table["clusters"] == f"{end}_{end}").sum())) for end in ("high", "low")
        }
        headline = words.t("map.clusters", **counts)
        return Content(paint_clusters(words, table["clusters"]), words.t("map.kind_clusters"), headline)
    entries = [
        Entry(words.t("map.spot_high_firm"), colours.POSITIVE[3]),
        Entry(words.t("map.spot_high_lead"), colours.POSITIVE[3], striped=True),
        Entry(words.t("map.spot_low_firm"), colours.NEGATIVE[2]),
        Entry(words.t("map.spot_low_lead"), colours.NEGATIVE[2], striped=True),
        Entry(words.t("map.cluster_none"), colours.NOTHING),
    ]
    which = 2 * (table["z"] < 0) + ~table["firm"].astype(bool)
    which = which.where(table["p"] < snapshot.indicator.view.alpha, 4)
    texts = [
        f"{entries[i].label} (Gi* {words.number(z, '.1f')})" for i, z in zip(which, table["z"], strict=True)
    ]
    paint = paint_entries(words.t("map.kind_hot_spots"), entries, which, texts)
    paint = replace(paint, legend=[entry for i, entry in enumerate(entries) if (which == i).any()])
    return Content(paint, title, situation.hot(snapshot, choice.period).headline)


def _priority(snapshot: Snapshot, choice: MapChoice) -> Content:
    words, scores, count = snapshot.words, priorities.scores(snapshot), priorities.length(snapshot)
    entries = [
        Entry(words.t("map.priority_first", count=count), colours.POSITIVE[3]),
        Entry(words.t("map.priority_next", count=min(count, len(scores) - count)), colours.POSITIVE[1]),
        Entry(words.t("map.priority_rest"), colours.NOTHING),
    ]
    position = pd.Series(np.arange(len(scores)), scores.index)
    which = (position // count).clip(upper=2)
    texts = [words.t("finding.rank", rank=i + 1, total=len(scores)) for i in position]
    paint = paint_entries(words.t("map.kind_priority"), entries[: which.max() + 1], which, texts)
    paint.marks["tag"] = (position + 1).astype(str).where(which == 0, "")
    title = words.t("map.title_priority", subject=snapshot.indicator.subject)
    named = snapshot.indicator.study.place_ids[priorities.chosen(snapshot)][:10]
    return Content(paint, title, priorities.first(snapshot).headline, tuple(named))


def _scenario(snapshot: Snapshot, choice: MapChoice) -> Content:
    words, result, scenario = snapshot.words, snapshot.result, scenarios.scenarios(snapshot)[choice.scenario]
    assert result is not None
    outcome = scenarios.run(snapshot, scenario)
    values, firm = outcome.moved["change"], scenarios.firm_moves(snapshot, scenario)["change"]
    seen, few = firm if len(firm) else values, replace(choice, classes=min(choice.classes, 4))
    classes = classify(seen.to_numpy(float), few, words.lang, 0.0, snapshot.indicator.sign)
    legend, is_firm = scenarios.legend(result, outcome), values.index.to_series().isin(firm.index)
    if is_firm.all():
        paint = paint_numbers(words, legend, values, classes)
    else:
        paint = paint_evidence(words, legend, values, classes, is_firm, is_firm)
    if len(rest := outcome.rows.index.difference(values.index)):
        still = paint_entries("", [Entry(words.t("map.unmoved"), colours.NOTHING)], pd.Series(0, rest))
        paint = replace(
            paint, legend=[*paint.legend, *still.legend], marks=pd.concat([paint.marks, still.marks])
        )
    title = words.t("map.title_scenario", action=scenarios.action(snapshot, result, scenario))
    return Content(paint, sentence(title), scenarios.told(snapshot, scenario).headline)


MAPS: dict[str, Callable[[Snapshot, MapChoice], Content]] = {
    "level": _level,
    "change": _change,
    "hot_spots": _hot_spots,
    "clusters": _hot_spots,
    "priority": _priority,
    "scenario": _scenario,
}
