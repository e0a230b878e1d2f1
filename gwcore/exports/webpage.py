"""One HTML file with every main map, which opens with no network."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from string import Template
from typing import Any

from gwcore.analysis.choices import MapChoice
from gwcore.analysis.result import Result
from gwcore.exports.markup import html_list, html_table
from gwcore.exports.story import Story
from gwcore.findings import row_tables
from gwcore.findings.factors import findings, overview, paragraph
from gwcore.findings.groups import group_table
from gwcore.maps import atlas, webmap
from gwcore.paths import ASSETS


def _choices(story: Story) -> list[MapChoice]:
    """Hers first. The page has a period slider, so maps that differ only in period are one."""
    result = story.result
    rest = [
        MapChoice("groups"),
        *(MapChoice("coefficient", t, c) for c in result.logits for t in result.terms[1:]),
    ]
    rest += [MapChoice(kind) for kind in ("observed", "local_r2", "residual") if kind in atlas.kinds(result)]
    found: dict[tuple[str, ...], MapChoice] = {}
    for choice in [*(choice for choice, _ in story.maps), *(atlas.settled(result, c) for c in rest)]:
        kept = choice if choice.kind == "weights" else replace(choice, period="")
        found.setdefault((choice.kind, choice.term, choice.category, choice.place), kept)
    return list(found.values())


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
    result, words = story.result, story.words
    data = {
        "shapes": webmap.shapes_payload(words.dataset),
        "pictures": [
            webmap.picture_payload(atlas.draw(result, c, all_periods=True)) for c in _choices(story)
        ],
        "periods": result.study.periods,
        "places": _places(result),
        "headings": [words.t(f"table.{name}") for name in ("term", "estimate", "se", "p")],
        "absent": words.t("map.no_data"),
    }
    text = [
        html_list(words.t("report.summary"), overview(result)),
        html_list(words.t("report.cautions"), story.cautions),
        html_list(words.t("report.findings"), [paragraph(result, one) for one in findings(result)]),
        f"<h2>{escape(words.t('report.groups'))}</h2>{html_table(group_table(result))}",
        html_list(words.t("report.sources"), [*story.sources, story.made_with]),
    ]
    page = Template((ASSETS / "page.html").read_text(encoding="utf-8")).substitute(
        lang=result.lang,
        title=escape(story.title),
        map_label=escape(words.t("map.which")),
        hint=escape(words.t("map.click_only")),
        text="\n".join(text),
        styles=webmap.own_code("css"),
        scripts=webmap.own_code("js"),
        data=webmap.packed(data),
    )
    return page.encode()
