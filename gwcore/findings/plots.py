"""The charts that stand beside the maps, described once for the pages and for every export."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from gwcore import colours
from gwcore.analysis.choices import Scenario
from gwcore.analysis.indicator import Indicator
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import Words, sentence
from gwcore.arrays import Array
from gwcore.findings import natural_units, outliers, scenario_effects, scenarios, standings, trend, verdicts

WARM = colours.POSITIVE[3]
PALE = "#9DB0B6"
MOST_BARS = 15
_MOST_NAMED_POINTS = 5
_MOST_SCENARIO_PLACES = 10
# A course of more periods than this has only its ends and its extremes written beside it.
_MOST_WRITTEN_PERIODS = 12
_VERDICT_COLOURS = {"everywhere": colours.ACCENT, "varies": WARM, "unclear": PALE}


@dataclass(frozen=True, eq=False)
class Trace:
    """One series of a chart. A "guide" is a thin line to compare with."""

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
        padded = np.r_[self.y[:1], self.y, self.y[-1:]]
        return (np.diff(padded, 2) > 0) & (self.kind == "line")


@dataclass(frozen=True, eq=False)
class Plot:
    """A chart, with all its words in one language."""

    title: str
    traces: list[Trace]
    x_title: str = ""
    y_title: str = ""
    # Names for the positions 0, 1, 2 …; on the y axis they run downwards.
    x_names: Sequence[str] = ()
    y_names: Sequence[str] = ()
    log_x: bool = False
    from_zero: bool = False


def dated(title: str, when: str) -> str:
    """A title with its period, if there is one."""
    return f"{title}, {when}" if when else title


def bars(words: Words, values: pd.Series) -> Trace:
    """Bars from the top down, each with its value."""
    written = [words.brief(value) for value in values]
    return Trace("bars", values.to_numpy(), np.arange(len(values)), written=written)


def _upright_guide(x: float, row_count: int, colour: str = colours.INK, name: str = "") -> Trace:
    """A line through all the rows of a chart, and a little beyond."""
    return Trace("guide", np.full(2, x), np.array([-0.6, row_count - 0.4]), colour, name)


def overall_guide(indicator: Indicator, bar_count: int) -> Trace:
    """A line through the bars at the region's figure."""
    figure = standings.overall(indicator, standings.ranked(indicator))
    name = f"{sentence(standings.overall_name(indicator))}: {indicator.words.brief(figure)}"
    return _upright_guide(figure, bar_count, WARM, name)


# The outcome by itself.


def ranking(indicator: Indicator) -> Plot:
    """The worst places as bars; smoothed rates have their intervals."""
    words = indicator.words
    rows = standings.ranked(indicator)
    table = standings.levels(indicator).loc[rows[:MOST_BARS]]
    trace = bars(words, table["shown"])
    if standings.is_smoothed(indicator):
        trace = replace(trace, span=(table["low"].to_numpy(), table["high"].to_numpy()))
    title = words.t("answer.title_ranking_all", total=len(rows), places=words.places)
    if len(table) < len(rows):
        title = words.t("answer.title_ranking", count=len(table), total=len(rows), places=words.places)
    return Plot(
        dated(title, indicator.study.last),
        [trace, overall_guide(indicator, len(table))],
        indicator.outcome_label,
        y_names=[words.located(place) for place in indicator.study.place_ids[table.index]],
    )


def funnel(indicator: Indicator) -> Plot:
    """Each place's unsmoothed rate against its size, between the limits."""
    assert indicator.counted
    words = indicator.words
    rows = standings.ranked(indicator)
    base = indicator.counted.base[rows].astype(float)
    values = standings.levels(indicator)["value"][rows]
    names = pd.Series(words.names(indicator.study.place_ids[rows]), rows)
    outside = outliers.beyond_usual(indicator)
    is_named = rows.isin([*outside[:_MOST_NAMED_POINTS], (indicator.sign * values).idxmax()])
    written = names.where(is_named, "")

    def points(is_drawn: Array, colour: str) -> Trace:
        x = base[is_drawn].to_numpy()
        y = values[is_drawn].to_numpy()
        return Trace(
            "points", x, y, colour, written=written[is_drawn].tolist(), hints=names[is_drawn].tolist()
        )

    traces = _funnel_lines(indicator, np.geomspace(0.85 * base.min(), 1.15 * base.max(), 80))
    traces += [points(~rows.isin(outside), colours.ACCENT), points(rows.isin(outside), WARM)]
    base_column = indicator.study.question.exposure or words.dataset.rates[indicator.outcome].base
    title = dated(words.t("answer.title_funnel"), indicator.study.last)
    return Plot(title, traces, words.label(base_column), indicator.outcome_label, log_x=True)


def _funnel_lines(indicator: Indicator, sizes: Array) -> list[Trace]:
    """The region's rate, and the inner and outer limits, at these sizes."""
    assert indicator.counted
    words = indicator.words
    per = indicator.counted.per
    common_rate = standings.overall(indicator, standings.ranked(indicator))
    traces = [Trace("guide", sizes, np.full(len(sizes), common_rate), colours.INK, sentence(words.region))]
    for level, colour in zip(outliers.funnel_levels(indicator), (PALE, colours.SOFT_INK), strict=True):
        limits = outliers.funnel_of(indicator).limits(sizes, level)
        name = words.t("answer.funnel_limit", level=words.number(100 * level, "g"))
        traces.append(Trace("guide", sizes, per * limits.high, colour, name))
        traces.append(Trace("guide", sizes, per * limits.low, colour))
    return traces


def course(indicator: Indicator, place: str = "") -> Plot:
    """The region's figure over time; with a `place`, that place's beside it."""
    words = indicator.words
    if place:
        name = words.name(place)
        traces = _course_of_place(indicator, place)
    else:
        name = words.region
        traces = [_course_of_region(indicator)]
    return Plot(
        f"{indicator.outcome_label}, {name}, {indicator.study.span}",
        traces,
        y_title=indicator.outcome_unit,
        x_names=indicator.study.periods,
        from_zero=bool(indicator.cases_column),
    )


def _written_along(words: Words, values: Array) -> list[str]:
    """What is written beside each point of a course."""
    is_written = np.full(len(values), len(values) <= _MOST_WRITTEN_PERIODS)
    is_written[np.array([0, -1, np.nanargmax(values), np.nanargmin(values)])] = True
    written = [""] * len(values)
    for position in np.flatnonzero(is_written & np.isfinite(values)):
        written[position] = words.brief(values[position])
    return written


def _course_of_region(indicator: Indicator) -> Trace:
    words = indicator.words
    table = trend.course(indicator)
    figures = table["figure"].to_numpy()
    written = _written_along(words, figures)
    if "cases" in table and indicator.outcome_unit != "%" and indicator.since:
        # The finding is told in cases, so its two ends show them too.
        for position in (indicator.study.periods.index(indicator.since), -1):
            count = words.t("answer.reason_cases", count=words.brief(table["cases"].iloc[position]))
            written[position] = f"{words.brief(figures[position])} ({count})"
    return Trace("line", np.arange(len(table)), figures, written=written)


def _course_of_place(indicator: Indicator, place: str) -> list[Trace]:
    words = indicator.words
    study = indicator.study
    table = trend.course(indicator)
    x = np.arange(len(table))
    of_region = table["figure"].to_numpy()
    if standings.is_raw_count(indicator):
        of_region = of_region / table["count"].to_numpy()
    shown = standings.levels(indicator)["shown"][study.place_ids == place]
    of_place = shown.set_axis(study.row_periods[shown.index]).reindex(study.periods).to_numpy()
    return [
        Trace("guide", x, of_region, colours.SOFT_INK, sentence(standings.overall_name(indicator))),
        Trace("line", x, of_place, WARM, words.name(place), _written_along(words, of_place)),
    ]


# The factors.


def _effect_title(result: Result) -> str:
    if natural_units.form(result) == "ratio":
        return result.words.t("map.legend_ratio_odds")
    return result.words.t(
        "verdict.axis", subject=result.subject, unit=natural_units.amount(result, "").strip()
    )


def intervals(result: Result) -> Plot:
    """Each factor's mean effect for one round step, with its interval."""
    title = result.words.t("verdict.title_intervals", level=1 - result.view.alpha)
    return intervals_of(result, verdicts.verdicts(result)[:MOST_BARS], title)


def intervals_of(result: Result, links: list[verdicts.Verdict], title: str) -> Plot:
    """These links' effects and intervals, coloured by their verdicts."""
    words = result.words
    is_ratio = natural_units.form(result) == "ratio"
    # (factors, 3): the effect, and the low and high ends of its interval.
    sizes = np.array(
        [
            natural_units.sized(result, link.term, np.array([link.effect, link.low, link.high]))
            for link in links
        ]
    )
    no_effect = 0.0
    if is_ratio:
        sizes = sizes.clip(1e-3, 1e3)
        no_effect = 1.0
    traces = [_upright_guide(no_effect, len(links))]
    for verdict, colour in _VERDICT_COLOURS.items():
        positions = np.flatnonzero([link.verdict == verdict for link in links])
        if len(positions):
            effects, lows, highs = sizes[positions].T
            written = [natural_units.numbers(result, effect, signed=True)[0] for effect in effects]
            trace = Trace("points", effects, positions, colour, words.t(f"verdict.badge_{verdict}"), written)
            traces.append(replace(trace, span=(lows, highs), hollow=verdict == "unclear"))
    names = [_label_with_step(result, link) for link in links]
    return Plot(dated(title, result.study.span), traces, _effect_title(result), y_names=names, log_x=is_ratio)


def _label_with_step(result: Result, link: verdicts.Verdict) -> str:
    step_subject = natural_units.step(result, link.term).subject
    if "step" not in step_subject.values:
        return link.label
    return f"{link.label}\n+{step_subject.values['step']}"


def one_line(result: Result, link: verdicts.Verdict) -> Plot | None:
    """A factor that matters alike everywhere: its line, and the places with all else held equal."""
    if link.term not in result.study.frame:
        return None
    if result.kind == "category":
        return _by_class(result, link)
    words = result.words
    factor = result.scale(link.term)
    outcome = result.scale(result.outcome)
    rows = link.coef.index
    x = result.study.frame.loc[rows, link.term].astype(float).to_numpy()
    observed = result.outcome_values()[rows].to_numpy(float)
    fitted = result.outcome_values(result.fit.fitted)[rows].to_numpy(float)

    def line(at: Array) -> Array:
        return _shifted(result, fitted.mean(), link.effect * (at - x.mean()))

    # Each place keeps its own distance from the model.
    y = line(x) + observed - fitted
    if result.kind == "count":
        y = line(x) * observed / fitted
    if observed.min() >= 0:
        y = y.clip(min=0)
    names = words.names(result.study.place_ids[rows])
    written = [""] * len(names)
    for position in (x.argmin(), x.argmax()):
        written[position] = names[position]
    grid = np.linspace(x.min(), x.max(), 40)
    line_name = words.t("verdict.one_line", places=words.places)
    traces = [
        Trace("points", factor.natural(x), outcome.natural(y), PALE, sentence(words.places), written, names),
        Trace("line", factor.natural(grid), outcome.natural(line(grid)), WARM, line_name),
    ]
    title = dated(words.t("verdict.title_line", term=factor.label, subject=result.subject), result.study.last)
    return Plot(title, traces, result.titled(link.term), _outcome_axis(result), log_x=factor.logged)


def _shifted(result: Result, level: float, shift: Array) -> Array:
    """The outcome at `level`, moved by `shift` on the scale of the link."""
    if result.kind == "proportion":
        return 100 * expit(logit(level / 100) + shift)
    if result.kind == "count":
        return level * np.exp(shift)
    return level + shift


def _outcome_axis(result: Result) -> str:
    scale = result.scale(result.outcome)
    label = result.outcome_label
    if scale.column != result.outcome or scale.logged:
        label = result.titled(result.outcome)
    has_other_factors = len(result.terms[1:]) > 1
    if has_other_factors:
        return result.words.t("verdict.adjusted", label=label)
    return label


def _by_class(result: Result, link: verdicts.Verdict) -> Plot:
    """The factor in the places of the two classes whose odds it goes with."""
    words = result.words
    reference, first_other, *_ = result.fit.categories
    position_of_class = {str(link.category or first_other): 0.0, str(reference): 1.0}
    classes = result.study.frame.loc[link.coef.index, result.outcome].astype(str)
    y = classes.map(position_of_class).dropna()
    x = scenario_effects.present(result, link.term)[y.index]
    # Places with the same value are set a little apart.
    offsets = 0.08 * (np.arange(len(y)) % 5 - 2)
    names = words.names(result.study.place_ids[y.index])
    title = words.t("verdict.title_classes", term=result.scale(link.term).label, places=words.places)
    return Plot(
        dated(title, result.study.last),
        [Trace("points", x.to_numpy(), y.to_numpy() + offsets, hints=names)],
        result.titled(link.term),
        y_names=[result.category_name(level) for level in position_of_class],
    )


def scenario(snapshot: Snapshot, chosen: Scenario) -> Plot | None:
    """The places that would change most, each with its interval; None if all would change alike."""
    result = snapshot.result
    words = snapshot.words
    outcome = scenario_effects.run(snapshot, chosen)
    rows = outcome.moved[:_MOST_SCENARIO_PLACES]
    if result is None or rows["change"].round(9).nunique() < 2:
        return None
    span = (rows["low"].to_numpy(), rows["high"].to_numpy())
    points = Trace("points", rows["change"].to_numpy(), np.arange(len(rows)), span=span)
    if not (rows["low"] * rows["high"] > 0).all():
        points = replace(points, colour=PALE, hollow=True)
    return Plot(
        words.t("answer.title_scenario", places=words.places, level=1 - result.view.alpha),
        [_upright_guide(0.0, len(rows)), points],
        scenarios.legend(result, outcome),
        y_names=[words.located(place) for place in result.study.place_ids[rows.index]],
    )
