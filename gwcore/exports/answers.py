"""The six questions and their answers: one list that slides, the report and the web page all tell."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.findings import (
    certainty,
    cities,
    doubts,
    factor_cards,
    groups,
    guesses,
    headlines,
    larger_areas,
    map_sentences,
    national_standing,
    outliers,
    plots,
    priorities,
    scenario_effects,
    scenarios,
    situation,
    standings,
    together,
    trend,
    trend_sentences,
    verdicts,
)
from gwcore.findings.cautions import caution_line, years
from gwcore.findings.finding import Finding
from gwcore.findings.plots import Plot
from gwcore.maps import map_registry, model_maps
from gwcore.maps.picture import Picture, footer
from gwcore.progress import steps


class Question(IntEnum):
    """Each is worded under the key `answer.qN`."""

    WORST = 1
    TREND = 2
    FACTORS = 3
    CERTAINTY = 4
    PRIORITIES = 5
    WHAT_IF = 6


class Spare(IntEnum):
    """How readily an answer moves to the appendix when slides are short."""

    NEVER = 0
    LAST = 1
    SOONER = 2
    EARLY = 3
    FIRST = 4


_FROM_THE_FIT = (Question.FACTORS, Question.CERTAINTY, Question.WHAT_IF)
_QUESTION_OF_KIND = {
    **dict.fromkeys(("level", "observed", "hot_spots", "clusters"), Question.WORST),
    **dict.fromkeys(("local_r2", "residual", "robust", "vif", "se", "predicted"), Question.CERTAINTY),
    "change": Question.TREND,
    "priority": Question.PRIORITIES,
    "scenario": Question.WHAT_IF,
}
_SPARE_OF_KIND = {"groups": Spare.NEVER, "coefficient": Spare.NEVER, "hot_spots": Spare.SOONER}
_SCENARIOS_IN_SHORT = 2
_PRIORITIES_IN_TITLE = 3


@dataclass(frozen=True, eq=False)
class Answer:
    """One slide's worth of an answer."""

    question: Question
    # A finding.
    title: str
    lines: list[str]
    figure: Picture | Plot | None = None
    # Cautions and sources.
    footer: list[str] = field(default_factory=list)
    spare: Spare = Spare.NEVER


def questions(snapshot: Snapshot) -> list[Question]:
    """In the order in which they are answered. With a fit, its maps come first."""
    if snapshot.result is None:
        return list(Question)
    first = [Question.FACTORS, Question.CERTAINTY]
    return first + [question for question in Question if question not in first]


def _question_of(choice: MapChoice) -> Question:
    if choice.kind == "level" and choice.period == ALL_PERIODS:
        return Question.TREND
    return _QUESTION_OF_KIND.get(choice.kind, Question.FACTORS)


def _of_map(snapshot: Snapshot, choice: MapChoice) -> Answer:
    result = snapshot.result
    picture = map_registry.draw(snapshot, replace(choice, title=""))
    figure: Picture | Plot = picture
    lines = map_sentences.lines(snapshot, choice)
    if result is not None and choice.kind == "coefficient" and not choice.published:
        link = verdicts.verdict(result, choice.term, choice.category, choice.period)
        lines = [*lines, *filter(None, [factor_cards.doubt_line(result, link)])]
        if not result.is_local(choice.term):
            # Its map would be of one colour.
            figure = plots.one_line(result, link) or picture
    spare = Spare.EARLY if choice.period == ALL_PERIODS else _SPARE_OF_KIND.get(choice.kind, Spare.LAST)
    title = choice.title or picture.headline.removesuffix(".")
    return Answer(_question_of(choice), title, lines, figure, picture.footer, spare)


def _of_finding(
    snapshot: Snapshot,
    question: Question,
    finding: Finding,
    plot: Plot | None = None,
    spare: Spare = Spare.NEVER,
) -> Answer:
    if snapshot.result is not None and question in _FROM_THE_FIT:
        notes = [caution_line(snapshot.result), *years(snapshot.result)]
    else:
        notes = map_registry.notes(snapshot, "priority" if question == Question.PRIORITIES else "")
    return Answer(question, finding.headline, finding.lines, plot, footer(snapshot.words, notes), spare)


def _ranking(snapshot: Snapshot, has_level_map: bool) -> Answer:
    """Beside a map that already names the worst, its title says how many are worse than the whole."""
    indicator = snapshot.indicator
    plot = plots.ranking(indicator)
    if not has_level_map:
        return _of_finding(snapshot, Question.WORST, situation.worst(indicator), plot)
    words = snapshot.words
    rows = standings.ranked(indicator)
    gaps = standings.levels(indicator)["shown"][rows] - standings.overall(indicator, rows)
    headline = words.t(
        "answer.above_whole",
        count=int((indicator.sign * gaps > 0).sum()),
        total=len(rows),
        places=words.places,
        name=standings.overall_name(indicator),
    )
    return _of_finding(snapshot, Question.WORST, Finding(headline, []), plot, Spare.FIRST)


def _about_levels(snapshot: Snapshot, mapped_kinds: set[str]) -> list[Answer]:
    """What is told of the indicator beside its maps."""
    if not priorities.can_order(snapshot):
        return []
    indicator = snapshot.indicator
    with_plots: list[tuple[Finding, Plot | None]] = []
    if larger_areas.can_tell(indicator):
        with_plots.append((larger_areas.finding(indicator), larger_areas.plot(indicator)))
    if standings.is_smoothed(indicator):
        with_plots.append((outliers.funnel(indicator), plots.funnel(indicator)))
    parts = [_of_finding(snapshot, Question.WORST, *pair, Spare.SOONER) for pair in with_plots]
    parts.append(_ranking(snapshot, has_level_map=bool(mapped_kinds & {"level", "observed"})))
    city_gap = cities.gap(indicator)
    if city_gap is not None:
        parts.append(_of_finding(snapshot, Question.WORST, city_gap, cities.plot(indicator), Spare.LAST))
    if national_standing.can_tell(indicator):
        standing = national_standing.finding(indicator)
        parts.insert(0, _of_finding(snapshot, Question.WORST, standing, national_standing.plot(indicator)))
    if "priority" not in mapped_kinds:
        parts.append(_of_finding(snapshot, Question.PRIORITIES, priorities.first(snapshot)))
    return parts


def _about_factors(snapshot: Snapshot, result: Result) -> list[Answer]:
    """What is told of the factors beside their maps."""
    parts = []
    overlap = together.overlap_with_plot(result)
    if overlap is not None:
        parts.append(_of_finding(snapshot, Question.FACTORS, *overlap))
    for link in verdicts.verdicts(result):
        curve = doubts.curve_plot(result, link) if link.is_firm else None
        if curve is not None:
            finding = Finding(curve.title, [doubts.line(result, link)])
            parts.append(_of_finding(snapshot, Question.CERTAINTY, finding, curve, Spare.SOONER))
    return parts


def _unmapped_scenarios(snapshot: Snapshot, maps: list[MapChoice]) -> list[Answer]:
    mapped = {choice.scenario for choice in maps if choice.kind == "scenario"}
    parts = []
    for position, scenario in enumerate(scenario_effects.scenarios(snapshot)):
        if position in mapped or not scenario_effects.rests_on_evidence(snapshot, scenario):
            continue
        headline, lines = scenarios.finding(snapshot, scenario)
        finding = Finding(headline, [*lines, snapshot.words.t("answer.associations")])
        plot = plots.scenario(snapshot, scenario)
        parts.append(_of_finding(snapshot, Question.WHAT_IF, finding, plot, Spare.LAST))
    return parts


def answers(snapshot: Snapshot, chosen: tuple[MapChoice, ...] | None) -> list[Answer]:
    """In the order of the questions; within each, the maps keep the order in which they were chosen."""
    indicator = snapshot.indicator
    result = snapshot.result
    maps = list(dict.fromkeys(map_registry.slides(snapshot, chosen)))
    parts = []
    if trend.has_trend(indicator):
        parts.append(
            _of_finding(
                snapshot, Question.TREND, trend_sentences.direction(indicator), plots.course(indicator)
            )
        )
    if result is not None:
        parts.append(
            _of_finding(snapshot, Question.CERTAINTY, certainty.how_sure(result), plots.intervals(result))
        )
    parts += [_of_map(snapshot, choice) for choice in steps(maps)]
    if result is not None:
        parts += _about_factors(snapshot, result)
    parts += _about_levels(snapshot, {choice.kind for choice in maps})
    parts += _unmapped_scenarios(snapshot, maps)
    ordered = []
    for question in questions(snapshot):
        of_question = [answer for answer in parts if answer.question == question]
        if of_question:
            # No question is left to the appendix alone.
            ordered += [replace(of_question[0], spare=Spare.NEVER), *of_question[1:]]
    return ordered


def published_maps(snapshot: Snapshot, chosen: tuple[MapChoice, ...] | None) -> list[MapChoice]:
    """The maps as in published studies that are not among the chosen ones."""
    if snapshot.result is None:
        return []
    among_slides = {replace(choice, title="") for choice in map_registry.slides(snapshot, chosen)}
    maps = model_maps.published(snapshot.result)
    if not groups.grouping(snapshot.result).firm_only:
        # The usual map of groups is already that of published studies.
        among_slides |= {
            replace(choice, published=True) for choice in among_slides if choice.kind == "groups"
        }
    return [choice for choice in maps if choice.published and choice not in among_slides]


def _short_answers(snapshot: Snapshot) -> dict[Question, list[str]]:
    indicator = snapshot.indicator
    result = snapshot.result
    short = {question: [snapshot.words.t("answer.needs_factors")] for question in _FROM_THE_FIT}
    short[Question.WORST] = [situation.worst(indicator).headline]
    short[Question.TREND] = [trend_sentences.direction(indicator).headline]
    short[Question.PRIORITIES] = [priorities.first(snapshot).headline]
    city_gap = cities.gap(indicator) if indicator.is_numeric else None
    if city_gap is not None:
        short[Question.WORST].append(city_gap.headline)
    if national_standing.can_tell(indicator):
        short[Question.WORST].append(national_standing.finding(indicator).headline)
    if result is not None:
        first_scenarios = scenario_effects.scenarios(snapshot)[:_SCENARIOS_IN_SHORT]
        what_if = [scenarios.finding(snapshot, scenario).headline for scenario in first_scenarios]
        short[Question.FACTORS] = headlines.factors_in_short(result)
        short[Question.CERTAINTY] = certainty.in_short(result)
        short[Question.WHAT_IF] = what_if or [snapshot.words.t("answer.no_scenario")]
    return short


def in_short(snapshot: Snapshot) -> list[tuple[str, list[str]]]:
    """Each question in words, in the order of `questions`, with its answer in a sentence or two."""
    short = _short_answers(snapshot)
    return [
        (snapshot.words.t(f"answer.q{question}"), [line.removesuffix(".") + "." for line in short[question]])
        for question in questions(snapshot)
    ]


def bottom_line(snapshot: Snapshot) -> str:
    """The summary's own title."""
    indicator = snapshot.indicator
    words = snapshot.words
    if not priorities.can_order(snapshot):
        return situation.worst(indicator).headline
    first_rows = priorities.chosen(snapshot)[:_PRIORITIES_IN_TITLE]
    names = words.leading(indicator.study.place_ids[first_rows])
    course = trend.title_kind(indicator) if trend.has_trend(indicator) else "level"
    title = words.t(f"answer.bottom_{course}", label=words.label(indicator.outcome), names=names)
    return guesses.marked_title(indicator, title)
