"""One HTML file with every main map, which opens with no network."""

from __future__ import annotations

import base64
from dataclasses import replace
from html import escape
from string import Template
from typing import Any

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.result import Result
from gwcore.exports import answers, chart_image
from gwcore.exports.markup import html_list, html_table
from gwcore.exports.story import Story
from gwcore.findings import profile, row_tables, tables, verdicts
from gwcore.findings.groups import group_table
from gwcore.findings.plots import Plot
from gwcore.maps import map_registry, webmap
from gwcore.paths import ASSETS
from gwcore.progress import stage, steps

# Beyond this many places, a click shows the equation alone.
_PROFILED = 800


def _choices(story: Story) -> list[MapChoice]:
    """Hers first. The page has a period slider, so maps that differ only in period are one."""
    snapshot, result, rest = story.snapshot, story.result, [MapChoice("level"), MapChoice("hot_spots")]
    if result is not None:
        pairs = [(term, logit) for logit in result.logits for term in result.terms[1:]]
        rest += [MapChoice("evidence", *pair) for pair in pairs]
        rest += [MapChoice("groups"), *(MapChoice("coefficient", *pair) for pair in pairs)]
        rest += [MapChoice("local_r2"), MapChoice("residual")]
    found: dict[tuple[object, ...], MapChoice] = {}
    for choice in [*(choice for choice, _ in story.maps), *map_registry.slides(snapshot, tuple(rest))]:
        kept = replace(choice, period="") if choice.period == ALL_PERIODS else choice
        found.setdefault((choice.kind, choice.term, choice.category, choice.place, choice.scenario), kept)
    return list(found.values())


def _answers(story: Story) -> str:
    words, parts = story.words, []
    for number, (question, short) in zip(answers.QUESTIONS, story.in_short, strict=True):
        own = [
            answer
            for answer in story.answers
            if answer.question == number and (answer.lines or isinstance(answer.figure, Plot))
        ]
        parts.append(f"<h2>{escape(question)}</h2>" + f"<p>{escape(' '.join(short))}</p>" * (not own))
        for answer in own:
            parts += [
                f"<h3>{escape(answer.title)}</h3>",
                *(f"<p>{escape(line)}</p>" for line in answer.lines),
            ]
            if isinstance(answer.figure, Plot):
                image = base64.b64encode(
                    chart_image.render(answer.figure, words.lang, 560, 300, 11, 150)
                ).decode()
                title = escape(answer.figure.title)
                parts.append(
                    f"<figure><figcaption>{title}</figcaption>"
                    f'<img alt="{title}" src="data:image/png;base64,{image}"></figure>'
                )
        if number == 3 and story.result:
            parts.append(html_table(tables.worded(verdicts.table(story.result), words)))
    return "\n".join(parts)


def _places(result: Result) -> dict[str, dict[str, Any]]:
    words, study, fit = result.words, result.study, result.fit
    coef, se, p = (row_tables.by_term(result, table) for table in (fit.coef, fit.se, fit.pvalues))
    cells = [
        [
            (label, words.number(b), words.number(s), words.p(q))
            for b, s, q in zip(values, errors, chances, strict=True)
        ]
        for (label, values), (_, errors), (_, chances) in zip(coef, se, p, strict=True)
    ]
    lines = [(heading + ": " + texts).tolist() for heading, texts in row_tables.equations(result)]
    places: dict[str, dict[str, Any]] = {period: {} for period in study.periods}
    for i, (place, period) in enumerate(zip(study.place_ids, study.row_periods, strict=True)):
        places[period][place] = {"lines": [own[i] for own in lines], "rows": [own[i] for own in cells]}
    return places


def webpage(story: Story) -> bytes:
    snapshot, result, words = story.snapshot, story.result, story.words
    with stage(0, 0.5):
        text = [_answers(story)]
    with stage(0.5, 0.8):
        pictures = [
            webmap.picture_payload(map_registry.draw(snapshot, c, True)) for c in steps(_choices(story))
        ]
    places = profile.places(snapshot)
    told = {place: profile.standing(snapshot, place) for place in places if len(places) <= _PROFILED}
    data = {
        "shapes": webmap.shapes_payload(words.dataset),
        "pictures": [{**picture, "periods": list(picture["panels"])} for picture in pictures],
        "profiles": {place: [own.headline, " ".join(own.lines)] for place, own in told.items()},
        "places": _places(result) if result else {},
        "headings": [words.t(f"table.{name}") for name in ("term", "estimate", "se", "p")],
        "published": words.t("report.as_published"),
        "absent": words.t("map.no_data"),
    }
    if notes := [*story.cautions, *story.years]:
        text.append(html_list(words.t("report.cautions"), notes))
    if result is not None:
        title = words.t("map.as_published", title=words.t("report.groups"))
        text.append(f"<h2>{escape(title)}</h2>{html_table(group_table(result))}")
    text.append(html_list(words.t("report.sources"), [*story.sources, story.made_with]))
    page = Template((ASSETS / "page.html").read_text(encoding="utf-8")).substitute(
        lang=words.lang,
        title=escape(story.title),
        map_label=escape(words.t("map.which")),
        hint=escape(words.t("map.click_only")),
        text="\n".join(text),
        styles=webmap.own_code("css"),
        scripts=webmap.own_code("js"),
        data=webmap.packed(data),
    )
    return page.encode()
