"""One HTML file with every main map, which opens with no network."""

from __future__ import annotations

import base64
from dataclasses import replace
from html import escape
from string import Template
from typing import Any

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.result import Result
from gwcore.characters import xml_safe
from gwcore.exports import answers, chart_image
from gwcore.exports.answers import Answer, Question
from gwcore.exports.markup import html_bars, html_list, html_table
from gwcore.exports.story import Story
from gwcore.findings import (
    contributions,
    factor_cards,
    groups,
    profile,
    row_tables,
    tables,
    verdict_summaries,
    verdicts,
)
from gwcore.findings.plots import Plot
from gwcore.maps import map_registry, model_maps, webmap
from gwcore.maps.picture import Picture
from gwcore.maps.printing import map_sheet
from gwcore.maps.printing.sheet import thumbnail_sheet
from gwcore.paths import ASSETS
from gwcore.progress import stage, steps

# Beyond this many places, a click shows the equation alone.
_MOST_PROFILED = 800
_DPI = 150


def _identity(choice: MapChoice) -> MapChoice:
    """What a map is about. The page has a period slider, so maps that differ only in period are one."""
    about = MapChoice(choice.kind, choice.term, choice.category)
    return replace(about, place=choice.place, scenario=choice.scenario, published=choice.published)


def _choices(story: Story) -> list[MapChoice]:
    """The user's maps come first."""
    result = story.result
    others = [MapChoice("level"), MapChoice("hot_spots")]
    if result is not None:
        links = [(term, logit) for logit in result.logits for term in result.factor_terms]
        others += [MapChoice("groups"), MapChoice("main_factor")]
        others += [MapChoice("coefficient", *link) for link in links]
        if groups.grouping(result).firm_only:
            others.append(MapChoice("groups", published=True))
        others += [MapChoice("coefficient", *link, published=True) for link in links]
        others += [MapChoice("local_r2"), MapChoice("residual")]
    chosen = [choice for choice, _ in story.maps]
    distinct: dict[MapChoice, MapChoice] = {}
    for choice in [*chosen, *map_registry.slides(story.snapshot, tuple(others))]:
        in_one_period = replace(choice, period="") if choice.period == ALL_PERIODS else choice
        distinct.setdefault(_identity(choice), in_one_period)
    return list(distinct.values())


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _cards(result: Result, choices: list[MapChoice]) -> str:
    """Each factor's small map, as a button that makes it the large one."""
    position_of = {_identity(choice): position for position, choice in enumerate(choices)}
    cards = []
    for choice in model_maps.coefficient_maps(result):
        picture = model_maps.draw(result, choice)
        link = verdicts.verdict(result, choice.term, choice.category)
        image = _image(
            map_sheet.render(picture, "png", thumbnail_sheet(picture.dataset), _DPI), picture.title
        )
        label = escape(result.scale(choice.term).label)
        badge = escape(result.words.t(factor_cards.strength(result, link)))
        cards.append(
            f'<button value="{position_of[_identity(choice)]}"><b>{label}</b>{image}'
            f"<span><b>{badge}.</b> {escape(picture.headline)}.</span></button>"
        )
    return "".join(cards)


def _answer(answer: Answer, lang: str) -> list[str]:
    parts = [f"<h3>{escape(answer.title)}</h3>"]
    parts += [f"<p>{escape(line)}</p>" for line in answer.lines]
    if isinstance(answer.figure, Plot):
        image = _image(chart_image.render(answer.figure, lang, 560, 300, 11, _DPI), answer.figure.title)
        parts.append(f"<figure><figcaption>{escape(answer.figure.title)}</figcaption>{image}</figure>")
    return parts


def _factor_tables(result: Result) -> list[str]:
    words = result.words
    return [
        html_table(tables.worded(verdict_summaries.table(result), words)),
        f"<h3>{escape(words.t('map.groups_table'))}</h3>",
        html_table(groups.group_table(groups.grouping(result))),
    ]


def _text(story: Story) -> str:
    """The answers, cautions and sources. Maps are left to the top of the page."""
    words = story.words
    with_words = [a for a in story.answers if a.lines or isinstance(a.figure, Plot)]
    parts = []
    for question, (heading, short_answer) in zip(
        answers.questions(story.snapshot), story.in_short, strict=True
    ):
        parts.append(f"<h2>{escape(heading)}</h2>")
        of_question = [answer for answer in with_words if answer.question == question]
        if not of_question:
            parts.append(f"<p>{escape(' '.join(short_answer))}</p>")
        for answer in of_question:
            parts += _answer(answer, words.lang)
        if question == Question.FACTORS and story.result is not None:
            parts += _factor_tables(story.result)
    cautions = [*story.cautions, *story.years]
    if cautions:
        parts.append(html_list(words.t("report.cautions"), cautions))
    parts.append(html_list(words.t("report.sources"), [*story.sources, story.made_with]))
    return "\n".join(parts)


def _equations(result: Result) -> dict[str, dict[str, Any]]:
    """By period and place: its equations as `lines`, and its coefficients as `rows` of a table."""
    words = result.words
    study = result.study
    columns = [
        row_tables.by_term(result, table) for table in (result.fit.coef, result.fit.se, result.fit.pvalues)
    ]
    cells_by_term = []
    for (label, estimates), (_, errors), (_, pvalues) in zip(*columns, strict=True):
        numbers = zip(estimates, errors, pvalues, strict=True)
        cells_by_term.append([(label, words.number(b), words.number(se), words.p(p)) for b, se, p in numbers])
    lines_by_form = [(heading + ": " + texts).tolist() for heading, texts in row_tables.equations(result)]
    by_period: dict[str, dict[str, Any]] = {period: {} for period in study.periods}
    for position, (place, period) in enumerate(zip(study.place_ids, study.row_periods, strict=True)):
        by_period[period][place] = {
            "lines": [lines[position] for lines in lines_by_form],
            "rows": [cells[position] for cells in cells_by_term],
        }
    return by_period


def _profiles(story: Story) -> dict[str, str]:
    """By place, as HTML: how it stands in the last period, and what accounts for its gap."""
    places = profile.places(story.snapshot)
    if len(places) > _MOST_PROFILED:
        return {}
    profiles = {}
    for place in places:
        headline, lines = profile.standing(story.snapshot, place)
        profiles[place] = f"<p>{escape(headline)}</p><p>{escape(' '.join(lines))}</p>"
        breakdown = contributions.breakdown(story.result, place) if story.result else None
        if breakdown is not None:
            profiles[place] += f"<h3>{escape(breakdown.headline)}</h3>{html_bars(breakdown, story.words)}"
    return profiles


def _picture_payload(picture: Picture) -> dict[str, Any]:
    # JavaScript would sort the panels' keys if they looked like numbers.
    return {**webmap.picture_payload(picture), "periods": list(picture.panels)}


def webpage(story: Story) -> bytes:
    """The page, with its scripts, styles and pictures inside it."""
    result = story.result
    words = story.words
    choices = _choices(story)
    with stage(0, 0.5):
        text = _text(story)
    with stage(0.5, 0.8):
        pictures = [map_registry.draw(story.snapshot, choice, for_slider=True) for choice in steps(choices)]
    data = {
        "shapes": webmap.shapes_payload(words.dataset),
        "pictures": [_picture_payload(picture) for picture in pictures],
        "profiles": _profiles(story),
        "places": _equations(result) if result else {},
        "headings": [words.t(f"table.{name}") for name in ("term", "estimate", "se", "p")],
        "equationTitle": words.t("map.its_equation"),
        "absent": words.t("map.no_data"),
    }
    page = Template((ASSETS / "page.html").read_text(encoding="utf-8")).substitute(
        lang=words.lang,
        title=escape(story.title),
        map_label=escape(words.t("map.which")),
        hint=escape(words.t("map.click_only")),
        cards=_cards(result, choices) if result else "",
        text=text,
        styles=webmap.map_code("css") + (ASSETS / "bars.css").read_text(encoding="utf-8"),
        scripts=webmap.map_code("js"),
        data=webmap.packed(data),
    )
    return xml_safe(page).encode()
