"""Every map that an analysis has, with a fit or without, and the usual ones for slides."""

from __future__ import annotations

from dataclasses import replace

from gwcore.analysis.briefing import Briefing
from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.findings import cautions, priorities, scenarios, situation, trend, verdicts
from gwcore.maps import atlas, plain_maps
from gwcore.maps.picture import Picture, compose
from gwcore.memory import remembered

# These show one period whatever is chosen.
LAST_ONLY = ("change", "priority", "scenario")
FIXED_KINDS = (*atlas.FIXED_KINDS, "hot_spots", "clusters", "priority")


def kinds(briefing: Briefing) -> list[str]:
    indicator, result = briefing.indicator, briefing.result
    numeric = indicator.is_numeric
    offered = {
        "level": True,
        "change": trend.has_trend(indicator),
        "hot_spots": numeric,
        "clusters": numeric,
        "priority": numeric,
        "scenario": bool(result and scenarios.scenarios(briefing)),
    }
    of_fit = atlas.kinds(result) if result else []
    return [*of_fit[:1], *(kind for kind, has in offered.items() if has), *of_fit[1:]]


def settled(briefing: Briefing, choice: MapChoice) -> MapChoice:
    """The nearest choice that can be shown."""
    offered = kinds(briefing)
    kind = choice.kind if choice.kind in offered else offered[0]
    if kind not in plain_maps.MAPS:
        assert briefing.result is not None
        return atlas.settled(briefing.result, replace(choice, kind=kind))
    study = (briefing.result if briefing.result and kind == "scenario" else briefing.indicator).study
    period = study.period_or_last("" if kind in LAST_ONLY else choice.period)
    return replace(
        choice,
        kind=kind,
        term="",
        category="",
        place="",
        period=ALL_PERIODS if choice.period == ALL_PERIODS and kind == "level" and study.is_panel else period,
        scheme="quantiles" if choice.scheme == "hdi" and kind != "level" else choice.scheme,
        scenario=min(choice.scenario, len(scenarios.scenarios(briefing)) - 1) if kind == "scenario" else 0,
    )


def _usual(briefing: Briefing) -> list[MapChoice]:
    indicator, result = briefing.indicator, briefing.result
    published = result is not None and result.view.published
    maps = atlas.published(result) if result and published else [MapChoice("level")]
    if indicator.is_numeric and len(situation.hot_rows(briefing)[0]):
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
    maps += [MapChoice("priority")] * priorities.can_order(briefing)
    for position, scenario in enumerate(scenarios.scenarios(briefing)):
        maps += [MapChoice("scenario", scenario=position)] * scenarios.is_mappable(briefing, scenario)
    return maps


def slides(briefing: Briefing, chosen: tuple[MapChoice, ...] | None) -> list[MapChoice]:
    """The user's maps that can be drawn; or those that answer the six questions."""
    offered, terms = kinds(briefing), ("", *(briefing.result.terms if briefing.result else ()))
    return [
        settled(briefing, choice)
        for choice in (_usual(briefing) if chosen is None else chosen)
        if choice.kind in offered
        and choice.term in terms
        and (choice.kind != "scenario" or choice.scenario < len(scenarios.scenarios(briefing)))
    ]


def notes(briefing: Briefing, kind: str) -> list[str]:
    """What stands under a map or chart of this kind, before the sources."""
    indicator = briefing.indicator
    is_weighted = indicator.is_numeric and indicator.weights is not None and not indicator.counted
    weighted = priorities.population_credit(indicator) if is_weighted else []
    if kind == "scenario" and briefing.result:
        return [cautions.caution_line(briefing.result), *cautions.years(briefing.result), *weighted]
    rule = []
    if kind == "priority":
        rule = [priorities.rule_text(briefing), *priorities.population_credit(briefing.indicator)]
    assumed = situation.assumptions(briefing.indicator)
    lagging = cautions.years(briefing.result) if briefing.result and rule else []
    return list(dict.fromkeys([*rule, *assumed, *cautions.years(briefing.indicator), *lagging, *weighted]))


@remembered
def draw(briefing: Briefing, choice: MapChoice, all_periods: bool = False) -> Picture:
    """With `all_periods`, a map that has several periods holds them all, for a slider."""
    choice, study = settled(briefing, choice), briefing.indicator.study
    if choice.kind not in plain_maps.MAPS:
        assert briefing.result is not None
        return atlas.draw(briefing.result, choice, all_periods)
    if all_periods and choice.kind == "level" and study.is_panel:
        choice = replace(choice, period=ALL_PERIODS)
    content = plain_maps.MAPS[choice.kind](briefing, choice)
    periods, when = atlas.panels(study, choice.period, all_periods and choice.kind == "level")
    return compose(
        briefing.words,
        content.paint,
        periods,
        title=choice.title or content.title + when * (choice.kind not in ("change", "scenario")),
        headline=content.headline,
        notes=notes(briefing, choice.kind),
        named=content.named,
    )
