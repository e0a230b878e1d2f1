"""Every map that an analysis has, with a fit or without, and the usual ones for slides."""

from __future__ import annotations

from dataclasses import replace

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.snapshot import Snapshot
from gwcore.findings import cautions, priorities, scenarios, situation, trend, verdicts
from gwcore.maps import indicator_maps, model_maps
from gwcore.maps.picture import Picture, compose
from gwcore.memory import remembered

# These show one period whatever is chosen.
LAST_ONLY = ("change", "priority", "scenario")
FIXED_KINDS = (*model_maps.FIXED_KINDS, "hot_spots", "clusters", "priority")


def kinds(snapshot: Snapshot) -> list[str]:
    indicator, result = snapshot.indicator, snapshot.result
    numeric = indicator.is_numeric
    offered = {
        "level": True,
        "change": trend.has_trend(indicator),
        "hot_spots": numeric,
        "clusters": numeric,
        "priority": numeric,
        "scenario": bool(result and scenarios.scenarios(snapshot)),
    }
    of_fit = model_maps.kinds(result) if result else []
    return [*of_fit[:1], *(kind for kind, has in offered.items() if has), *of_fit[1:]]


def settled(snapshot: Snapshot, choice: MapChoice) -> MapChoice:
    """The nearest choice that can be shown."""
    offered = kinds(snapshot)
    kind = choice.kind if choice.kind in offered else offered[0]
    if kind not in indicator_maps.MAPS:
        assert snapshot.result is not None
        return model_maps.settled(snapshot.result, replace(choice, kind=kind))
    study = (snapshot.result if snapshot.result and kind == "scenario" else snapshot.indicator).study
    period = study.period_or_last("" if kind in LAST_ONLY else choice.period)
    return replace(
        choice,
        kind=kind,
        term="",
        category="",
        place="",
        period=ALL_PERIODS if choice.period == ALL_PERIODS and kind == "level" and study.is_panel else period,
        scheme="quantiles" if choice.scheme == "hdi" and kind != "level" else choice.scheme,
        scenario=min(choice.scenario, len(scenarios.scenarios(snapshot)) - 1) if kind == "scenario" else 0,
    )


def _usual(snapshot: Snapshot) -> list[MapChoice]:
    indicator, result = snapshot.indicator, snapshot.result
    published = result is not None and result.view.published
    maps = model_maps.published(result) if result and published else [MapChoice("level")]
    if indicator.is_numeric and len(situation.hot_rows(snapshot)[0]):
        maps.append(MapChoice("hot_spots"))
    if trend.has_trend(indicator):
        maps += [MapChoice("change"), MapChoice("level", period=ALL_PERIODS)]
    if result and not published:
        found = verdicts.verdicts(result)
        leads = [one for one in found if (one.leads.any() or one.firm.any()) and not one.is_single]
        maps += [
            MapChoice("evidence", one.term, one.category)
            for one in [o for o in found if o.is_firm] or leads[:1]
        ]
    maps += [MapChoice("priority")] * priorities.can_order(snapshot)
    for position, scenario in enumerate(scenarios.scenarios(snapshot)):
        maps += [MapChoice("scenario", scenario=position)] * scenarios.is_mappable(snapshot, scenario)
    return maps


def slides(snapshot: Snapshot, chosen: tuple[MapChoice, ...] | None) -> list[MapChoice]:
    """The user's maps that can be drawn; or those that answer the six questions."""
    offered, terms = kinds(snapshot), ("", *(snapshot.result.terms if snapshot.result else ()))
    return [
        settled(snapshot, choice)
        for choice in (_usual(snapshot) if chosen is None else chosen)
        if choice.kind in offered
        and choice.term in terms
        and (choice.kind != "scenario" or choice.scenario < len(scenarios.scenarios(snapshot)))
    ]


def notes(snapshot: Snapshot, kind: str) -> list[str]:
    """What stands under a map or chart of this kind, before the sources."""
    indicator = snapshot.indicator
    is_weighted = indicator.is_numeric and indicator.weights is not None and not indicator.counted
    weighted = priorities.population_credit(indicator) if is_weighted else []
    if kind == "scenario" and snapshot.result:
        return [cautions.caution_line(snapshot.result), *cautions.years(snapshot.result), *weighted]
    rule = []
    if kind == "priority":
        rule = [priorities.rule_text(snapshot), *priorities.population_credit(snapshot.indicator)]
    assumed = situation.assumptions(snapshot.indicator)
    lagging = cautions.years(snapshot.result) if snapshot.result and rule else []
    return list(dict.fromkeys([*rule, *assumed, *cautions.years(snapshot.indicator), *lagging, *weighted]))


@remembered
def draw(snapshot: Snapshot, choice: MapChoice, all_periods: bool = False) -> Picture:
    """With `all_periods`, a map that has several periods holds them all, for a slider."""
    choice, study = settled(snapshot, choice), snapshot.indicator.study
    if choice.kind not in indicator_maps.MAPS:
        assert snapshot.result is not None
        return model_maps.draw(snapshot.result, choice, all_periods)
    if all_periods and choice.kind == "level" and study.is_panel:
        choice = replace(choice, period=ALL_PERIODS)
    content = indicator_maps.MAPS[choice.kind](snapshot, choice)
    periods, when = model_maps.panels(study, choice.period, all_periods and choice.kind == "level")
    return compose(
        snapshot.words,
        content.paint,
        periods,
        title=choice.title or content.title + when * (choice.kind not in ("change", "scenario")),
        headline=content.headline,
        notes=notes(snapshot, choice.kind),
        named=content.named,
    )
