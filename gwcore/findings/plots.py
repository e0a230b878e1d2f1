"""One description of a chart, and the charts that stand beside the maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from gwcore import colours
from gwcore.analysis.choices import Scenario
from gwcore.analysis.indicator import Indicator
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.arrays import Array
from gwcore.findings import scenarios, situation, trend, verdicts

WARM, PALE = colours.POSITIVE[3], "#9DB0B6"
_BARS, _NAMED = 15, 5


@dataclass(frozen=True, eq=False)
class Trace:
    kind: Literal["line", "guide", "points", "bars"]
    x: Array
    y: Array
    colour: str = colours.ACCENT
    # For the legend.
    name: str = ""
    # For each point: what is written beside it, and what a tooltip says.
    written: Sequence[str] = ()
    hints: Sequence[str] = ()
    # An interval along x.
    span: tuple[Array, Array] | None = None
    hollow: bool = False

    @property
    def dips(self) -> Array:
        """Where a line bends upwards, and so leaves room for a label below it."""
        return (np.diff(np.r_[self.y[:1], self.y, self.y[-1:]], 2) > 0) & (self.kind == "line")


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    traces: list[Trace]
    x_title: str = ""
    y_title: str = ""
    # Names for the positions 0, 1, 2 …; on the y axis they run downwards.
    x_names: Sequence[str] = ()
    y_names: Sequence[str] = ()
    log_x: bool = False
    from_zero: bool = False


def _dated(title: str, when: str) -> str:
    return f"{title}, {when}" if when else title


def ranking(indicator: Indicator) -> Plot:
    words, everyone = indicator.words, situation.ranked(indicator)
    table = situation.levels(indicator).loc[everyone[:_BARS]]
    shown, whole = table["shown"].to_numpy(), situation.overall(indicator, everyone)
    span = (table["low"].to_numpy(), table["high"].to_numpy()) if situation.is_smoothed(indicator) else None
    name = f"{sentence(situation.overall_name(indicator))}: {words.brief(whole)}"
    traces = [
        Trace("bars", shown, np.arange(len(table)), written=[*map(words.brief, shown)], span=span),
        Trace("guide", np.array([whole, whole]), np.array([-0.6, len(table) - 0.4]), WARM, name),
    ]
    title = words.t("answer.title_ranking", count=len(table), total=len(everyone), places=words.places)
    names = [words.located(place) for place in indicator.study.place_ids[table.index]]
    return Plot(_dated(title, indicator.study.last), traces, indicator.outcome_label, y_names=names)


def funnel(indicator: Indicator) -> Plot:
    assert indicator.counted
    words, rows, outside = indicator.words, situation.ranked(indicator), situation.outliers(indicator)
    base, values = indicator.counted[1][rows].astype(float), situation.levels(indicator)["value"][rows]
    grid = np.geomspace(0.85 * base.min(), 1.15 * base.max(), 80)
    whole, names = (
        situation.overall(indicator, rows),
        pd.Series(words.names(indicator.study.place_ids[rows]), rows),
    )
    traces = [Trace("guide", grid, np.full(len(grid), whole), colours.INK, sentence(words.region))]
    for level, colour in zip(situation.funnel_levels(indicator), (PALE, colours.SOFT_INK), strict=True):
        limits = situation.funnel_of(indicator).limits(grid, level)
        low = indicator.counted.per * limits.low
        high = indicator.counted.per * limits.high
        name = words.t("answer.funnel_limit", level=words.number(100 * level, "g"))
        traces += [Trace("guide", grid, high, colour, name), Trace("guide", grid, low, colour)]
    named = rows.isin([*outside[:_NAMED], (indicator.sign * values).idxmax()])
    for own, colour in ((~rows.isin(outside), colours.ACCENT), (rows.isin(outside), WARM)):
        written = names.where(named, "")[own].tolist()
        traces.append(
            Trace(
                "points",
                base[own].to_numpy(),
                values[own].to_numpy(),
                colour,
                "",
                written,
                names[own].tolist(),
            )
        )
    rate = words.dataset.rates.get(indicator.outcome)
    x_title = words.label(rate.base if rate else indicator.study.question.exposure or "")
    title = _dated(words.t("answer.title_funnel"), indicator.study.last)
    return Plot(title, traces, x_title, indicator.outcome_label, log_x=True)


def course(indicator: Indicator, place: str = "") -> Plot:
    """The region's; with a `place`, that place's beside it."""
    words, table, study = indicator.words, trend.course(indicator), indicator.study
    x, y = np.arange(len(table)), table["figure"].to_numpy()

    def marked(values: Array) -> list[str]:
        kept = {0, len(x) - 1, int(np.nanargmax(values)), int(np.nanargmin(values))}
        return [
            words.brief(v) if np.isfinite(v) and (len(x) <= 12 or i in kept) else ""
            for i, v in enumerate(values)
        ]

    if place:
        shown = situation.levels(indicator)["shown"][study.place_ids == place]
        own = shown.set_axis(study.row_periods[shown.index]).reindex(study.periods).to_numpy()
        y = y / table["count"].to_numpy() if situation.is_raw_count(indicator) else y
        rest = Trace("guide", x, y, colours.SOFT_INK, sentence(situation.overall_name(indicator)))
        traces = [rest, Trace("line", x, own, WARM, words.name(place), marked(own))]
    else:
        written = marked(y)
        if "cases" in table and indicator.outcome_unit != "%" and indicator.since:
            # The finding is told in cases, so its two ends show them too.
            for i in (study.periods.index(indicator.since), -1):
                count = words.t("answer.reason_cases", count=words.brief(table["cases"].iloc[i]))
                written[i] = f"{words.brief(y[i])} ({count})"
        traces = [Trace("line", x, y, written=written)]
    title = f"{indicator.outcome_label}, {words.name(place) if place else words.region}, {study.span}"
    counted = bool(indicator.cases_column)
    return Plot(title, traces, y_title=indicator.outcome_unit, x_names=study.periods, from_zero=counted)


def effect_title(result: Result) -> str:
    words, form = result.words, verdicts.form(result)
    if form == "ratio":
        return words.t("map.legend_ratio_odds")
    unit = verdicts.amount(result, "").strip()
    return words.t("verdict.axis", subject=result.subject, unit=unit)


def intervals(result: Result) -> Plot:
    """Each factor's mean effect for one round step, with its interval."""
    words, found = result.words, verdicts.verdicts(result)[:_BARS]
    ends = np.array(
        [[verdicts.sized(result, one.term, v) for v in (one.effect, one.low, one.high)] for one in found]
    )
    is_ratio, y = verdicts.form(result) == "ratio", np.arange(len(found))
    ends = ends.clip(1e-3, 1e3) if is_ratio else ends
    traces = [Trace("guide", np.full(2, float(is_ratio)), np.array([-0.6, len(found) - 0.4]), colours.INK)]
    for name, colour in (("everywhere", colours.ACCENT), ("varies", WARM), ("unclear", PALE)):
        if (own := np.array([one.verdict == name for one in found])).any():
            key, firm = f"verdict.badge_{name}", name != "unclear"
            written = [verdicts.numbers(result, value, signed=True)[0] for value in ends[own, 0]]
            span = (ends[own, 1], ends[own, 2])
            traces.append(
                Trace(
                    "points", ends[own, 0], y[own], colour, words.t(key), written, span=span, hollow=not firm
                )
            )
    steps = [verdicts.step(result, one.term)[1].values.get("step") for one in found]
    names = [one.label + (f"\n+{step}" if step else "") for one, step in zip(found, steps, strict=True)]
    title = words.t("verdict.title_intervals", level=1 - result.view.alpha)
    return Plot(_dated(title, result.study.span), traces, effect_title(result), y_names=names, log_x=is_ratio)


def _by_class(result: Result, one: verdicts.Verdict) -> Plot:
    """The factor in the places of the two classes whose odds it goes with."""
    words, frame, levels = result.words, result.study.frame.loc[one.coef.index], result.fit.categories
    pair = {str(one.category or levels[1]): 0.0, str(levels[0]): 1.0}
    y = frame[result.outcome].astype(str).map(pair).dropna()
    x, names = scenarios.present(result, one.term)[y.index], words.names(result.study.place_ids[y.index])
    # Places with the same value are set a little apart.
    apart = 0.08 * (np.arange(len(y)) % 5 - 2)
    trace = Trace("points", x.to_numpy(), y.to_numpy() + apart, hints=names)
    title = words.t("verdict.title_classes", term=result.scale(one.term).label, places=words.places)
    return Plot(
        _dated(title, result.study.last),
        [trace],
        result.titled(one.term),
        y_names=[*map(result.category_name, pair)],
    )


def one_line(result: Result, one: verdicts.Verdict) -> Plot | None:
    """A factor that matters alike everywhere: its line, and the places with all else held equal."""
    if one.term not in result.study.frame:
        return None
    if result.kind == "category":
        return _by_class(result, one)
    words, scale, goal, rows = (
        result.words,
        result.scale(one.term),
        result.scale(result.outcome),
        one.coef.index,
    )
    x = result.study.frame.loc[rows, one.term].astype(float).to_numpy()
    observed, fitted = (result.outcome_values(v)[rows].to_numpy(float) for v in (None, result.fit.fitted))
    grid = np.linspace(x.min(), x.max(), 40)

    def line(at: Array) -> Array:
        shift, level = one.effect * (at - x.mean()), fitted.mean()
        if result.kind == "proportion":
            return 100 * expit(logit(level / 100) + shift)
        return level * np.exp(shift) if result.kind == "count" else level + shift

    y = line(x) * observed / fitted if result.kind == "count" else line(x) + observed - fitted
    y = y.clip(min=0) if observed.min() >= 0 else y
    names = words.names(result.study.place_ids[rows])
    written = [name if i in (x.argmin(), x.argmax()) else "" for i, name in enumerate(names)]
    traces = [
        Trace("points", scale.natural(x), goal.natural(y), PALE, sentence(words.places), written, names),
        Trace(
            "line",
            scale.natural(grid),
            goal.natural(line(grid)),
            WARM,
            words.t("verdict.one_line", places=words.places),
        ),
    ]
    title = words.t("verdict.title_line", term=scale.label, subject=result.subject)
    y_title = (
        result.titled(result.outcome)
        if goal.column != result.outcome or goal.logged
        else result.outcome_label
    )
    if len(result.terms) > 2:
        y_title = words.t("verdict.adjusted", label=y_title)
    return Plot(
        _dated(title, result.study.last), traces, result.titled(one.term), y_title, log_x=scale.logged
    )


def scenario(snapshot: Snapshot, chosen: Scenario) -> Plot | None:
    """The places that would change most, each with its interval."""
    result, outcome, words = snapshot.result, scenarios.run(snapshot, chosen), snapshot.words
    rows = outcome.moved[:10]
    if result is None or rows["change"].round(9).nunique() < 2:
        return None
    y, span = np.arange(len(rows)), (rows["low"].to_numpy(), rows["high"].to_numpy())
    firm = bool((span[0] * span[1] > 0).all())
    traces = [
        Trace("guide", np.zeros(2), np.array([-0.6, len(rows) - 0.4]), colours.INK),
        Trace(
            "points",
            rows["change"].to_numpy(),
            y,
            colours.ACCENT if firm else PALE,
            span=span,
            hollow=not firm,
        ),
    ]
    title = words.t("answer.title_scenario", places=words.places, level=1 - result.view.alpha)
    names = [words.located(place) for place in result.study.place_ids[rows.index]]
    return Plot(title, traces, scenarios.legend(result, outcome), y_names=names)
