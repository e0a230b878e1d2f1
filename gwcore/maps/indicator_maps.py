"""The maps that answer where it is worst, how it is changing, which places come first, and what if."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.indicator import Indicator
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.findings import (
    hot_spots,
    predicted,
    priorities,
    scenario_effects,
    scenarios,
    situation,
    standings,
    trend,
    trend_sentences,
    verdicts,
)
from gwcore.maps import marks
from gwcore.maps.classes import classify
from gwcore.maps.paint import (
    Entry,
    Paint,
    paint_categories,
    paint_entries,
    paint_numbers,
    with_evidence,
    with_predictions,
    without_unused_entries,
)
from gwcore.maps.picture import Content
from gwcore.maps.previews import paint_clusters

_MOST_NAMED_PRIORITIES = 10
_MOST_SCENARIO_CLASSES = 4


def _paint_levels(snapshot: Snapshot, choice: MapChoice) -> Paint:
    indicator = snapshot.indicator
    words = snapshot.words
    predictions = predicted.predictions(snapshot)
    if not indicator.is_numeric:
        observed = indicator.study.frame[indicator.outcome]
        values = pd.concat([observed.astype(object), predictions.astype(object)])
        return paint_categories(words, indicator.outcome, values, indicator.study.categories)
    values = pd.concat([standings.levels(indicator)["shown"], predictions.astype(float)])
    classed = values
    if choice.period != ALL_PERIODS:
        # One period is classed by itself, or a bad year would be all one colour.
        predicted_rows = predicted.predicted_in(snapshot, choice.period).index
        classed = values[indicator.study.rows_in(choice.period).append(predicted_rows)]
    legend = indicator.outcome_label
    if standings.is_smoothed(indicator):
        legend = words.t("map.legend_smoothed", legend=legend)
    return paint_numbers(words, legend, values, classify(classed.to_numpy(float), choice, words.lang))


def _worst_and_best_periods(indicator: Indicator) -> str:
    course = trend.course(indicator)
    badness = indicator.sign * course["figure"]
    worst = course["period"][np.isclose(badness, badness.max())].tolist()
    best = course["period"][np.isclose(badness, badness.min())].tolist()
    key = "answer.all_periods_alike" if worst == best else "answer.worst_period"
    return sentence(indicator.words.t(key, subject=indicator.subject, worst=worst, best=best))


def _level(snapshot: Snapshot, choice: MapChoice) -> Content:
    indicator = snapshot.indicator
    predicted_rows = predicted.predictions(snapshot).index
    paint = with_predictions(snapshot.words, _paint_levels(snapshot, choice), predicted_rows)
    if choice.period == ALL_PERIODS and trend.has_trend(indicator):
        headline = _worst_and_best_periods(indicator)
    else:
        headline = situation.worst(indicator, choice.period).headline
    return Content(paint, indicator.outcome_label, headline)


def _change(snapshot: Snapshot, choice: MapChoice) -> Content:
    indicator = snapshot.indicator
    words = snapshot.words
    values = trend.changes(indicator)["change"]
    classes = classify(values.to_numpy(float), choice, words.lang, 0.0, indicator.sign)
    legend = words.t("map.legend_change", since=indicator.since)
    unit = words.t("map.points") if indicator.outcome_unit == "%" else indicator.outcome_unit
    if unit:
        legend += f" ({unit})"
    title = words.t("map.title_change", subject=indicator.subject, first=indicator.since, last=choice.period)
    return Content(
        paint_numbers(words, legend, values, classes), title, trend_sentences.movers(indicator).headline
    )


def _spots(snapshot: Snapshot, period: str) -> pd.DataFrame:
    """With no lines where there is too little to test."""
    table = hot_spots.spots(snapshot, period)
    if table is None:
        return pd.DataFrame({"z": [], "p": [], "firm": [], "clusters": []})
    return table


def _clusters(snapshot: Snapshot, choice: MapChoice) -> Content:
    words = snapshot.words
    clusters = _spots(snapshot, choice.period)["clusters"]
    high = words.counted(int((clusters == "high_high").sum()))
    low = words.counted(int((clusters == "low_low").sum()))
    headline = words.t("map.clusters", high=high, low=low)
    return Content(paint_clusters(words, clusters), words.t("map.kind_clusters"), headline)


def _hot_spots(snapshot: Snapshot, choice: MapChoice) -> Content:
    words = snapshot.words
    table = _spots(snapshot, choice.period)
    entries = [
        Entry(words.t("map.spot_high_firm"), colours.POSITIVE[3]),
        Entry(words.t("map.spot_high_lead"), colours.POSITIVE[1], marks.LEAD),
        Entry(words.t("map.spot_low_firm"), colours.NEGATIVE[3]),
        Entry(words.t("map.spot_low_lead"), colours.NEGATIVE[1], marks.LEAD),
        Entry(words.t("map.cluster_none"), colours.NOTHING),
    ]
    stands_out = table["p"] < snapshot.indicator.view.alpha
    high = stands_out & (table["z"] >= 0)
    low = stands_out & (table["z"] < 0)
    firm = table["firm"].astype(bool)
    # In the order of the entries; the first that holds is taken.
    conditions = [high & firm, high, low & firm, low, ~stands_out]
    positions = pd.Series(np.select(conditions, range(len(entries))), table.index)
    texts = [
        f"{entries[position].label} (Gi* {words.number(z, '.1f')})"
        for position, z in zip(positions, table["z"], strict=True)
    ]
    paint = without_unused_entries(paint_entries(words.t("map.kind_hot_spots"), entries, positions, texts))
    title = words.t("map.title_hot_spots", subject=snapshot.indicator.subject)
    return Content(paint, title, hot_spots.hot(snapshot, choice.period).headline)


def _priority(snapshot: Snapshot, choice: MapChoice) -> Content:
    words = snapshot.words
    scores = priorities.scores(snapshot)
    count = priorities.length(snapshot)
    entries = [
        Entry(words.t("map.priority_first", count=count), colours.POSITIVE[3]),
        Entry(words.t("map.priority_next", count=min(count, len(scores) - count)), colours.POSITIVE[1]),
        Entry(words.t("map.priority_rest"), colours.NOTHING),
    ]
    ranks = pd.Series(np.arange(1, len(scores) + 1), scores.index)
    tiers = ((ranks - 1) // count).clip(upper=len(entries) - 1)
    texts = [words.t("finding.rank", rank=rank, total=len(scores)) for rank in ranks]
    paint = without_unused_entries(paint_entries(words.t("map.kind_priority"), entries, tiers, texts))
    paint.looks["tag"] = ranks.astype(str).where(ranks <= count, "")
    title = words.t("map.title_priority", subject=snapshot.indicator.subject)
    named = snapshot.indicator.study.place_ids[priorities.chosen(snapshot)][:_MOST_NAMED_PRIORITIES]
    return Content(paint, title, priorities.first(snapshot).headline, tuple(named))


def _scenario(snapshot: Snapshot, choice: MapChoice) -> Content:
    words = snapshot.words
    result = snapshot.result
    assert result is not None
    scenario = scenario_effects.scenarios(snapshot)[choice.scenario]
    outcome = scenario_effects.run(snapshot, scenario)
    changes = outcome.moved["change"]
    few_classes = replace(choice, classes=min(choice.classes, _MOST_SCENARIO_CLASSES))
    classes = classify(changes.to_numpy(float), few_classes, words.lang, 0.0, snapshot.indicator.sign)
    paint = paint_numbers(words, scenarios.legend(result, outcome), changes, classes)
    firm = changes.index.to_series().isin(scenario_effects.firm_moves(snapshot, scenario).index)
    if not firm.all():
        leads = verdicts.verdict(result, scenario.term, result.logits[-1]).leads[changes.index]
        paint = with_evidence(words, paint, firm, leads & ~firm)
    unmoved_rows = outcome.rows.index.difference(changes.index)
    if len(unmoved_rows):
        entry = Entry(words.t("map.unmoved"), colours.NOTHING)
        unmoved = paint_entries("", [entry], pd.Series(0, unmoved_rows))
        paint = replace(paint, legend=[*paint.legend, entry], looks=pd.concat([paint.looks, unmoved.looks]))
    title = words.t("map.title_scenario", action=scenarios.action(snapshot, result, scenario))
    return Content(paint, sentence(title), scenarios.finding(snapshot, scenario).headline)


MAPS: dict[str, Callable[[Snapshot, MapChoice], Content]] = {
    "level": _level,
    "change": _change,
    "hot_spots": _hot_spots,
    "clusters": _clusters,
    "priority": _priority,
    "scenario": _scenario,
}
