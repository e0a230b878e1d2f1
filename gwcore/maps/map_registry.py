"""Every map that an analysis has, with a fit or without, and the usual ones for slides."""

from __future__ import annotations

from dataclasses import replace

from gwcore.analysis.choices import ALL_PERIODS, STEPPED, MapChoice
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.study import Study
from gwcore.findings import (
    cautions,
    contributions,
    groups,
    hot_spots,
    priorities,
    scenario_effects,
    situation,
    trend,
)
from gwcore.maps import indicator_maps, model_maps
from gwcore.maps.picture import Picture, compose, dated_title, shown_periods
from gwcore.memory import remembered

# These show the last period whatever is chosen.
LAST_ONLY = ("change", "priority", "scenario")
FIXED_KINDS = (*model_maps.FIXED_KINDS, "hot_spots", "clusters", "priority")
ONE_PERIOD_KINDS = (*model_maps.ONE_PERIOD_KINDS, "hot_spots", "clusters")


def kinds(snapshot: Snapshot) -> list[str]:
    """The maps that can be drawn: those of the factors, those of the indicator, then the technical ones."""
    is_numeric = snapshot.indicator.is_numeric
    applies = {
        "level": True,
        "change": trend.has_trend(snapshot.indicator),
        "hot_spots": is_numeric,
        "clusters": is_numeric,
        "priority": is_numeric,
        "scenario": bool(scenario_effects.scenarios(snapshot)),
    }
    of_indicator = [kind for kind, can_draw in applies.items() if can_draw]
    if snapshot.result is None:
        return of_indicator
    technical = [kind for kind in model_maps.kinds(snapshot.result) if kind not in model_maps.FACTOR_KINDS]
    return [*model_maps.FACTOR_KINDS, *of_indicator, *technical]


def study_of(snapshot: Snapshot, kind: str) -> Study:
    """The rows that a map of this kind rests on. A model may use fewer periods than the indicator has."""
    needs_fit = kind == "scenario" or kind not in indicator_maps.MAPS
    if needs_fit and snapshot.result is not None:
        return snapshot.result.study
    return snapshot.indicator.study


def settled(snapshot: Snapshot, choice: MapChoice) -> MapChoice:
    """The nearest choice that can be shown, with nothing left open."""
    offered = kinds(snapshot)
    if choice.kind not in offered:
        choice = replace(choice, kind=offered[0])
    if choice.kind not in indicator_maps.MAPS:
        assert snapshot.result is not None
        return model_maps.settled(snapshot.result, choice)
    study = study_of(snapshot, choice.kind)
    if choice.kind in LAST_ONLY:
        period = study.periods[-1]
    elif choice.kind == "level" and choice.period == ALL_PERIODS and study.is_panel:
        period = ALL_PERIODS
    else:
        period = study.period_or_last(choice.period)
    if choice.scheme in ("", STEPPED) or (choice.scheme == "hdi" and choice.kind != "level"):
        choice = replace(choice, scheme="quantiles")
    scenario = 0
    if choice.kind == "scenario":
        scenario = min(choice.scenario, len(scenario_effects.scenarios(snapshot)) - 1)
    return replace(choice, term="", category="", place="", period=period, scenario=scenario, published=False)


def _usual_factor_maps(result: Result) -> list[MapChoice]:
    maps = []
    if not groups.grouping(result).is_blank():
        maps.append(MapChoice("groups"))
    maps += model_maps.coefficient_maps(result)[: model_maps.MOST_FACTOR_SLIDES]
    if contributions.has_main_factors(result):
        maps.append(MapChoice("main_factor"))
    return maps


def _usual(snapshot: Snapshot) -> list[MapChoice]:
    indicator = snapshot.indicator
    result = snapshot.result
    if result is None:
        maps = [MapChoice("level")]
    elif result.view.published:
        maps = model_maps.published(result)
    else:
        maps = [*_usual_factor_maps(result), MapChoice("level")]
    if indicator.is_numeric and len(hot_spots.hot_rows(snapshot)[0]):
        maps.append(MapChoice("hot_spots"))
    if trend.has_trend(indicator):
        maps += [MapChoice("change"), MapChoice("level", period=ALL_PERIODS)]
    if priorities.can_order(snapshot):
        maps.append(MapChoice("priority"))
    for position, scenario in enumerate(scenario_effects.scenarios(snapshot)):
        if scenario_effects.is_mappable(snapshot, scenario):
            maps.append(MapChoice("scenario", scenario=position))
    return maps


def _can_draw(snapshot: Snapshot, choice: MapChoice) -> bool:
    if choice.kind not in kinds(snapshot):
        return False
    if choice.kind == "scenario":
        return choice.scenario < len(scenario_effects.scenarios(snapshot))
    if not choice.term:
        return True
    return snapshot.result is not None and choice.term in snapshot.result.terms


def slides(snapshot: Snapshot, chosen: tuple[MapChoice, ...] | None) -> list[MapChoice]:
    """The user's maps that can be drawn; or, if she chose none, those that answer the six questions."""
    wanted = _usual(snapshot) if chosen is None else chosen
    return [settled(snapshot, choice) for choice in wanted if _can_draw(snapshot, choice)]


def notes(snapshot: Snapshot, kind: str) -> list[str]:
    """What stands under a map or chart of the indicator, before the sources."""
    indicator = snapshot.indicator
    result = snapshot.result
    weighting = []
    if indicator.is_numeric and indicator.weights is not None and not indicator.counted:
        weighting = priorities.population_credit(indicator)
    if kind == "scenario" and result is not None:
        return [cautions.caution_line(result), *cautions.years(result), *weighting]
    lines = [*situation.assumptions(indicator), *cautions.years(indicator)]
    if kind == "priority":
        lines = [priorities.rule_text(snapshot), *priorities.population_credit(indicator), *lines]
        if result is not None:
            lines += cautions.years(result)
    return list(dict.fromkeys([*lines, *weighting]))


@remembered
def draw(snapshot: Snapshot, choice: MapChoice, for_slider: bool = False) -> Picture:
    """Any map. `for_slider`, it holds every period if it can."""
    if for_slider and choice.kind == "level":
        choice = replace(choice, period=ALL_PERIODS)
    choice = settled(snapshot, choice)
    if choice.kind not in indicator_maps.MAPS:
        assert snapshot.result is not None
        return model_maps.draw(snapshot.result, choice, for_slider)
    study = snapshot.indicator.study
    content = indicator_maps.MAPS[choice.kind](snapshot, choice)
    periods = shown_periods(study, choice.period, for_slider and choice.period == ALL_PERIODS)
    title = content.title
    if choice.kind not in ("change", "scenario"):
        title = dated_title(title, study, periods)
    return compose(
        snapshot.words,
        content.paint,
        periods,
        title=choice.title or title,
        headline=content.headline,
        notes=notes(snapshot, choice.kind),
        named=content.named,
    )
