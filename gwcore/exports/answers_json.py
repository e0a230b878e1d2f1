"""The answers as JSON, for an office's own portal. docs/api.md lists the keys."""

from __future__ import annotations

import json
import math
from numbers import Real
from typing import Any

import pandas as pd

from gwcore.analysis.choices import MapChoice
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.dataset.links import as_text
from gwcore.exports.story import Story
from gwcore.findings import doubts, hot_spots, natural_units, priorities, trend, verdicts
from gwcore.findings.local_evidence import shown_estimates
from gwcore.maps import map_registry
from gwcore.places import gazetteer


def answers_json(story: Story) -> bytes:
    """Strict JSON in UTF-8: a figure that is missing or infinite is null."""
    indicator = story.indicator
    study = indicator.study
    rows = study.rows_in(study.periods[-1])
    answers = {
        "outcome": indicator.outcome,
        "worse": indicator.bad_end,
        "worse_is_assumed": indicator.is_sign_assumed or indicator.direction(indicator.outcome).is_guess,
        "periods": [period for period in study.periods if period],
        "trend": trend.judgement(indicator),
        "places": _places(story, rows),
        "model": None,
        "factors": [],
        "notes": _notes(story),
    }
    if story.result is not None:
        answers["model"] = story.result.fit.name
        answers["factors"] = _factors(story.result, study.place_ids[rows])
    return json.dumps(answers, ensure_ascii=False, allow_nan=False, indent=2).encode() + b"\n"


def _json_value(value: Any) -> float | str | None:
    """A number or a category as JSON can hold it."""
    if pd.isna(value):
        return None
    if not isinstance(value, Real):
        return str(value)
    return float(value) if math.isfinite(value) else None


def _places(story: Story, rows: pd.Index) -> list[dict[str, Any]]:
    snapshot = story.snapshot
    study = story.indicator.study
    codes = _codes(story)
    classes = _classes(snapshot)
    hot_spots = _hot_spots(snapshot)
    ranks = _priority_ranks(snapshot)
    values = study.frame[story.indicator.outcome]
    places = []
    for row, place in study.place_ids[rows].items():
        places.append(
            {
                "code": codes.get(place, place),
                "name": story.words.name(place),
                "value": _json_value(values[row]),
                "class": classes.get(place),
                "hot_spot": hot_spots.get(row),
                "priority": ranks.get(row),
            }
        )
    return places


def _codes(story: Story) -> dict[str, str]:
    """By place, its code where that is not already its id."""
    kind = story.words.dataset.geometry_kind
    if kind == "provinces":
        return {name: code for code, name in gazetteer.province_codes("bps").items()}
    if kind == "own":
        assembly = story.analysis.assembly
        if assembly.boundaries is not None and assembly.boundary_key:
            keys = as_text(assembly.boundaries.attributes[assembly.boundary_key])
            return dict(zip(story.words.dataset.places.index, keys, strict=True))
    return {}


def _classes(snapshot: Snapshot) -> dict[str, int | None]:
    """By place, the position of its colour in the legend of the default level map."""
    picture = map_registry.draw(snapshot, MapChoice("level"))
    positions: dict[str, int] = {}
    for position, entry in enumerate(picture.legend):
        positions.setdefault(entry.colour, position)
    (marks,) = picture.panels.values()
    return {place: positions.get(colour) for place, colour in marks["colour"].items()}


def _hot_spots(snapshot: Snapshot) -> dict[int, str]:
    if not snapshot.indicator.is_numeric:
        return {}
    firm, leads = hot_spots.hot_rows(snapshot)
    return dict.fromkeys(leads, "lead") | dict.fromkeys(firm, "firm")


def _priority_ranks(snapshot: Snapshot) -> dict[int, int]:
    if not priorities.can_order(snapshot):
        return {}
    return {row: rank for rank, row in enumerate(priorities.scores(snapshot).index, 1)}


def _factors(result: Result, places: pd.Series) -> list[dict[str, Any]]:
    """An entry for each term; with several categories, for each term and category."""
    study = result.study
    rows = study.rows_in(study.periods[-1])
    factors = []
    for term in result.factor_terms:
        for category in result.logits:
            verdict = verdicts.verdict(result, term, category)
            estimates = shown_estimates(result, term, category)[rows]
            by_place = estimates.set_axis(study.place_ids[rows]).reindex(places)
            factor = {
                "name": term,
                "verdict": verdict.verdict,
                "doubts": doubts.names(result, verdict),
                "coefficients": [_json_value(estimate) for estimate in by_place],
            }
            if category:
                factor["category"] = category
            factors.append(factor)
    return factors


def _notes(story: Story) -> list[str]:
    notes = story.data_notes
    if story.indicator.study.question.exposure:
        notes.append(story.words.t("command.value_is_count", rate=story.indicator.outcome_label))
    result = story.result
    if result is not None:
        for term in result.factor_terms:
            for category in result.logits:
                meaning = natural_units.legend(result, term, category)
                notes.append(story.words.t("command.coefficients_are", name=term, meaning=meaning))
    return notes
