"""The six questions and their answers: one list that slides, the report and the web page all tell."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.snapshot import Snapshot
from gwcore.findings import certainty, larger_areas, plots, priorities, scenarios, situation, trend, verdicts
from gwcore.findings.cautions import caution_line, years
from gwcore.findings.classical import factor_tests
from gwcore.findings.finding import Finding
from gwcore.findings.plots import Plot
from gwcore.maps import map_registry, model_maps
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


def map_lines(snapshot: Snapshot, choice: MapChoice) -> list[str]:
    """The sentences that go with a map."""
    indicator, result, words, kind = snapshot.indicator, snapshot.result, snapshot.words, choice.kind
    if kind == "level":
        if choice.period == ALL_PERIODS:
            return []
        return [
            *situation.worst(indicator, choice.period).lines,
            *situation.prediction_lines(snapshot, choice.period),
        ]
    if kind == "change":
        return trend.movers(indicator).lines
    if kind == "hot_spots":
        return situation.hot(snapshot, choice.period).lines
    if kind == "priority":
        return priorities.first(snapshot).lines
    if kind == "scenario":
        told = scenarios.told(snapshot, scenarios.scenarios(snapshot)[choice.scenario])
        return [*told.lines, words.t("answer.associations")]
    if result is None or choice.term not in result.terms[1:] or choice.period == ALL_PERIODS:
        return []
    if kind == "evidence":
        return verdicts.lines(result, verdicts.verdict(result, choice.term, choice.category, choice.period))
    return factor_tests.details(
        result, factor_tests.finding(result, choice.term, choice.category, choice.period)
    )


def _of_map(snapshot: Snapshot, choice: MapChoice) -> Answer:
    picture, result = map_registry.draw(snapshot, replace(choice, title="")), snapshot.result
    figure: Picture | Plot | None = picture
    if result and choice.kind == "evidence":
        one = verdicts.verdict(result, choice.term, choice.category, choice.period)
        # A map of one colour would say nothing.
        figure = plots.one_line(result, one) if one.is_single else picture
    spare = 3 if choice.period == ALL_PERIODS else 2 if choice.kind == "hot_spots" else 1
    title = choice.title or picture.headline.removesuffix(".")
    return Answer(question_of(choice), title, map_lines(snapshot, choice), figure, picture.footer, spare)


def _plain(
    snapshot: Snapshot, question: int, told: Finding, plot: Plot | None = None, spare: int = 0
) -> Answer:
    result, words = snapshot.result, snapshot.words
    if result and question in (3, 4, 6):
        notes = [caution_line(result), *years(result)]
    else:
        notes = map_registry.notes(snapshot, "priority" if question == 5 else "")
    return Answer(question, told.headline, told.lines, plot, footer(words, notes), spare)


def _ranking(snapshot: Snapshot, alone: bool) -> Answer:
    indicator, words = snapshot.indicator, snapshot.words
    told, rows = situation.worst(indicator), situation.ranked(indicator)
    if not alone:
        gaps = situation.levels(indicator)["shown"][rows] - situation.overall(indicator, rows)
        counts = {"count": int((indicator.sign * gaps > 0).sum()), "total": len(rows)}
        told = Finding(
            words.t(
                "answer.above_whole", places=words.places, name=situation.overall_name(indicator), **counts
            ),
            [],
        )
    return _plain(snapshot, 1, told, plots.ranking(indicator), 0 if alone else 4)


def answers(snapshot: Snapshot, chosen: tuple[MapChoice, ...] | None) -> list[Answer]:
    """In the order of the questions; within each, the maps keep the order in which they were chosen."""
    indicator, result, maps = snapshot.indicator, snapshot.result, map_registry.slides(snapshot, chosen)
    kinds, found = {choice.kind for choice in maps}, []
    if trend.has_trend(indicator):
        found.append(_plain(snapshot, 2, trend.direction(indicator), plots.course(indicator)))
    if result:
        found.append(_plain(snapshot, 4, certainty.how_sure(result), plots.intervals(result)))
    found += [_of_map(snapshot, choice) for choice in steps(list(dict.fromkeys(maps)))]
    if priorities.can_order(snapshot):
        if larger_areas.can_tell(indicator):
            found.append(_plain(snapshot, 1, larger_areas.told(indicator), larger_areas.plot(indicator), 2))
        if situation.is_smoothed(indicator):
            found.append(_plain(snapshot, 1, situation.funnel(indicator), plots.funnel(indicator), 2))
        found.append(
            _ranking(snapshot, alone=not any(answer.question == 1 and answer.spare == 1 for answer in found))
        )
        found += [_plain(snapshot, 5, priorities.first(snapshot))] * ("priority" not in kinds)
    mapped = {choice.scenario for choice in maps if choice.kind == "scenario"}
    for position, scenario in enumerate(scenarios.scenarios(snapshot)):
        if position not in mapped:
            told = scenarios.told(snapshot, scenario)
            told = told._replace(lines=[*told.lines, snapshot.words.t("answer.associations")])
            found.append(_plain(snapshot, 6, told, plots.scenario(snapshot, scenario), 1))
    found.sort(key=lambda answer: answer.question)
    firsts = {answer.question: answer for answer in reversed(found)}
    return [replace(answer, spare=0) if firsts[answer.question] is answer else answer for answer in found]


def published_maps(snapshot: Snapshot, chosen: tuple[MapChoice, ...] | None) -> list[MapChoice]:
    """The classical maps that are not among the chosen ones."""
    if snapshot.result is None:
        return []
    have = {replace(choice, title="") for choice in map_registry.slides(snapshot, chosen)}
    return [
        c for c in model_maps.published(snapshot.result) if c.kind in model_maps.PUBLISHED and c not in have
    ]


def in_short(snapshot: Snapshot) -> list[tuple[str, list[str]]]:
    """Each question with its answer in a sentence or two."""
    indicator, result, words = snapshot.indicator, snapshot.result, snapshot.words
    absent = [words.t("answer.needs_factors")]
    what_if = [scenarios.told(snapshot, scenario).headline for scenario in scenarios.scenarios(snapshot)[:2]]
    found = [
        [situation.worst(indicator).headline],
        [trend.direction(indicator).headline],
        verdicts.summary(result) if result else absent,
        certainty.in_short(result) if result else absent,
        [priorities.first(snapshot).headline],
        what_if or ([words.t("answer.no_scenario")] if result else absent),
    ]
    return [
        (words.t(f"answer.q{number}"), [line.removesuffix(".") + "." for line in lines])
        for number, lines in zip(QUESTIONS, found, strict=True)
    ]


def bottom_line(snapshot: Snapshot) -> str:
    """The summary's own title."""
    indicator, words = snapshot.indicator, snapshot.words
    if not priorities.can_order(snapshot):
        return situation.worst(indicator).headline
    names = words.leading(indicator.study.place_ids[priorities.chosen(snapshot)[:3]])
    way = trend.way(indicator) if trend.has_trend(indicator) else "level"
    return words.t(f"answer.bottom_{way}", label=words.label(indicator.outcome), names=names)
