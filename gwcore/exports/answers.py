"""The six questions and their answers: one list that slides, the report and the web page all tell."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from gwcore.analysis.briefing import Briefing
from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.findings import (
    certainty,
    factors,
    parents,
    plots,
    priorities,
    scenarios,
    situation,
    trend,
    verdicts,
)
from gwcore.findings.cautions import caution_line, years
from gwcore.findings.plots import Plot
from gwcore.findings.situation import Told
from gwcore.maps import atlas, catalogue
from gwcore.maps.picture import Picture, footer
from gwcore.progress import steps

QUESTIONS = range(1, 7)
_QUESTION_OF = {
    **dict.fromkeys(("level", "observed", "hot_spots", "clusters"), 1),
    **{"change": 2, "priority": 5, "scenario": 6},
    **dict.fromkeys(("local_r2", "residual", "robust", "vif", "se", "predicted"), 4),
}


@dataclass(frozen=True, eq=False)
class Answer:
    question: int
    # A finding.
    title: str
    lines: list[str]
    figure: Picture | Plot | None = None
    # Cautions and sources.
    footer: list[str] = field(default_factory=list)
    # When slides are short, the higher numbers move to the appendix first; 0 never does.
    spare: int = 0


def question_of(choice: MapChoice) -> int:
    return 2 if (choice.kind, choice.period) == ("level", ALL_PERIODS) else _QUESTION_OF.get(choice.kind, 3)


def map_lines(briefing: Briefing, choice: MapChoice) -> list[str]:
    """The sentences that go with a map."""
    indicator, result, words, kind = briefing.indicator, briefing.result, briefing.words, choice.kind
    if kind == "level":
        if choice.period == ALL_PERIODS:
            return []
        return [
            *situation.worst(indicator, choice.period).lines,
            *situation.prediction_lines(briefing, choice.period),
        ]
    if kind == "change":
        return trend.movers(indicator).lines
    if kind == "hot_spots":
        return situation.hot(briefing, choice.period).lines
    if kind == "priority":
        return priorities.first(briefing).lines
    if kind == "scenario":
        told = scenarios.told(briefing, scenarios.scenarios(briefing)[choice.scenario])
        return [*told.lines, words.t("answer.associations")]
    if result is None or choice.term not in result.terms[1:] or choice.period == ALL_PERIODS:
        return []
    if kind == "evidence":
        return verdicts.lines(result, verdicts.verdict(result, choice.term, choice.category, choice.period))
    return factors.details(result, factors.finding(result, choice.term, choice.category, choice.period))


def _of_map(briefing: Briefing, choice: MapChoice) -> Answer:
    picture, result = catalogue.draw(briefing, replace(choice, title="")), briefing.result
    figure: Picture | Plot | None = picture
    if result and choice.kind == "evidence":
        one = verdicts.verdict(result, choice.term, choice.category, choice.period)
        # A map of one colour would say nothing.
        figure = plots.one_line(result, one) if one.is_single else picture
    spare = 3 if choice.period == ALL_PERIODS else 2 if choice.kind == "hot_spots" else 1
    title = choice.title or picture.headline.removesuffix(".")
    return Answer(question_of(choice), title, map_lines(briefing, choice), figure, picture.footer, spare)


def _plain(briefing: Briefing, question: int, told: Told, plot: Plot | None = None, spare: int = 0) -> Answer:
    result, words = briefing.result, briefing.words
    if result and question in (3, 4, 6):
        notes = [caution_line(result), *years(result)]
    else:
        notes = catalogue.notes(briefing, "priority" if question == 5 else "")
    return Answer(question, told.headline, told.lines, plot, footer(words, notes), spare)


def _ranking(briefing: Briefing, alone: bool) -> Answer:
    indicator, words = briefing.indicator, briefing.words
    told, rows = situation.worst(indicator), situation.ranked(indicator)
    if not alone:
        gaps = situation.levels(indicator)["shown"][rows] - situation.overall(indicator, rows)
        counts = {"count": int((indicator.sign * gaps > 0).sum()), "total": len(rows)}
        told = Told(
            words.t(
                "answer.above_whole", places=words.places, name=situation.overall_name(indicator), **counts
            ),
            [],
        )
    return _plain(briefing, 1, told, plots.ranking(indicator), 0 if alone else 4)


def answers(briefing: Briefing, chosen: tuple[MapChoice, ...] | None) -> list[Answer]:
    """In the order of the questions; within each, the maps keep the order in which they were chosen."""
    indicator, result, maps = briefing.indicator, briefing.result, catalogue.slides(briefing, chosen)
    kinds, found = {choice.kind for choice in maps}, []
    if trend.has_trend(indicator):
        found.append(_plain(briefing, 2, trend.direction(indicator), plots.course(indicator)))
    if result:
        found.append(_plain(briefing, 4, certainty.how_sure(result), plots.intervals(result)))
    found += [_of_map(briefing, choice) for choice in steps(list(dict.fromkeys(maps)))]
    if priorities.can_order(briefing):
        if parents.can_tell(indicator):
            found.append(_plain(briefing, 1, parents.told(indicator), parents.plot(indicator), 2))
        if situation.is_smoothed(indicator):
            found.append(_plain(briefing, 1, situation.funnel(indicator), plots.funnel(indicator), 2))
        found.append(
            _ranking(briefing, alone=not any(answer.question == 1 and answer.spare == 1 for answer in found))
        )
        found += [_plain(briefing, 5, priorities.first(briefing))] * ("priority" not in kinds)
    mapped = {choice.scenario for choice in maps if choice.kind == "scenario"}
    for position, scenario in enumerate(scenarios.scenarios(briefing)):
        if position not in mapped:
            told = scenarios.told(briefing, scenario)
            told = told._replace(lines=[*told.lines, briefing.words.t("answer.associations")])
            found.append(_plain(briefing, 6, told, plots.scenario(briefing, scenario), 1))
    found.sort(key=lambda answer: answer.question)
    firsts = {answer.question: answer for answer in reversed(found)}
    return [replace(answer, spare=0) if firsts[answer.question] is answer else answer for answer in found]


def published_maps(briefing: Briefing, chosen: tuple[MapChoice, ...] | None) -> list[MapChoice]:
    """The classical maps that are not among the chosen ones."""
    if briefing.result is None:
        return []
    have = {replace(choice, title="") for choice in catalogue.slides(briefing, chosen)}
    return [c for c in atlas.published(briefing.result) if c.kind in atlas.PUBLISHED and c not in have]


def in_short(briefing: Briefing) -> list[tuple[str, list[str]]]:
    """Each question with its answer in a sentence or two."""
    indicator, result, words = briefing.indicator, briefing.result, briefing.words
    absent = [words.t("answer.needs_factors")]
    what_if = [scenarios.told(briefing, scenario).headline for scenario in scenarios.scenarios(briefing)[:2]]
    found = [
        [situation.worst(indicator).headline],
        [trend.direction(indicator).headline],
        verdicts.summary(result) if result else absent,
        certainty.in_short(result) if result else absent,
        [priorities.first(briefing).headline],
        what_if or ([words.t("answer.no_scenario")] if result else absent),
    ]
    return [
        (words.t(f"answer.q{number}"), [line.removesuffix(".") + "." for line in lines])
        for number, lines in zip(QUESTIONS, found, strict=True)
    ]


def bottom_line(briefing: Briefing) -> str:
    """The summary's own title."""
    indicator, words = briefing.indicator, briefing.words
    if not priorities.can_order(briefing):
        return situation.worst(indicator).headline
    names = words.leading(indicator.study.place_ids[priorities.chosen(briefing)[:3]])
    way = trend.way(indicator) if trend.has_trend(indicator) else "level"
    return words.t(f"answer.bottom_{way}", label=words.label(indicator.outcome), names=names)
