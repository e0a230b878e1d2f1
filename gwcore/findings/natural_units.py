"""A coefficient in the units that people use: a round step in the factor, and what goes with it."""

from __future__ import annotations

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import expit, logit

from gwcore.analysis.result import LARGEST_LOG, Result
from gwcore.analysis.study_view import round_step
from gwcore.memory import remembered
from gwcore.messages import Message

# A factor that is a logarithm moves by this many per cent.
_LOG_STEP = 10


class Step(NamedTuple):
    """A round change in a factor."""

    # On the scale that the model sees.
    size: float
    # As the subject of a sentence, such as "a rise of 1 year in schooling".
    subject: Message


def target(result: Result, category: str) -> Message:
    """What rises or falls: the outcome, its rate, or a category's odds."""
    if result.kind == "category":
        return Message("finding.target_odds", **result.contrast(category))
    return Message("finding.target", outcome=result.subject)


def level_subject(result: Result, term: str) -> Message:
    """A level of a categorical factor beside its base level, as the subject of a sentence."""
    words = result.words
    column, level = words.split(term)
    expansions = [note for note in result.fit.notes if note.key == "fit.expanded"]
    base = next(note.values["base"] for note in expansions if note.values["column"] == column)
    return Message(
        "finding.subject_level",
        term=words.inline(column),
        level=words.category(column, level),
        base=words.category(column, base),
    )


def is_level(result: Result, term: str) -> bool:
    """Whether a term is one level of a categorical factor."""
    _, level = result.words.split(term)
    return bool(level)


@remembered
def step(result: Result, term: str) -> Step:
    """The change in a factor for which its link is told."""
    if is_level(result, term):
        return Step(1.0, level_subject(result, term))
    scale = result.scale(term)
    if scale.logged:
        size = math.log1p(_LOG_STEP / 100)
        text = f"{_LOG_STEP}%"
    else:
        natural_size = round_step(scale.natural(result.study.frame[term].astype(float)))
        size = natural_size / scale.spread
        text = result.words.amount(result.words.brief(natural_size), scale.column)
    return Step(size, Message("finding.subject_step", term=scale.inline, step=text))


def step_text(result: Result, term: str) -> str:
    """The step in words, to stand by itself."""
    return result.words.say(step(result, term).subject).rstrip(",")


def form(result: Result) -> Literal["ratio", "percent", "units"]:
    """How a change in the outcome is told: as a ratio of odds, in per cent, or in its own units."""
    if result.kind == "category":
        return "ratio"
    if result.kind == "count" or result.scale(result.outcome).logged:
        return "percent"
    return "units"


def no_change(result: Result) -> float:
    """The natural value of a coefficient of zero."""
    return 1.0 if form(result) == "ratio" else 0.0


def natural(result: Result, change: Any) -> Any:
    """A change on the model's scale, in natural units. A proportion's is in points, at the overall share."""
    if result.kind == "proportion":
        frame = result.study.frame
        share = frame[result.outcome].sum() / frame[result.study.question.exposure].sum()
        return 100 * (expit(logit(share) + change) - share)
    if form(result) == "units":
        return change * result.scale(result.outcome).spread
    ratio = np.exp(np.clip(change, -LARGEST_LOG, LARGEST_LOG))
    if form(result) == "ratio":
        return ratio
    return 100 * (ratio - 1)


def sized(result: Result, term: str, coef: Any) -> Any:
    """The change in the outcome, in natural units, that a coefficient gives for one step of its factor."""
    return natural(result, coef * step(result, term).size)


def amount(result: Result, size: str) -> str:
    """A worded number with the unit of a change in the outcome."""
    if form(result) == "percent":
        return size + "%"
    if form(result) == "ratio":
        return result.words.t("verdict.times", size=size)
    unit = "%" if result.kind == "proportion" else None
    return result.words.amount(size, result.scale(result.outcome).column, unit)


def ratio_decimals(distance_from_one: float) -> int:
    """Decimals enough to tell a ratio from 1: 1.004 is not 1."""
    first_digit = math.floor(math.log10(max(distance_from_one, 1e-9)))
    return min(6, max(2, 1 - first_digit))


def numbers(result: Result, *values: float, signed: bool = False) -> list[str]:
    """Changes in natural units as text, all with the decimals that the first one needs."""
    words = result.words
    if form(result) == "ratio":
        spec = f".{ratio_decimals(abs(values[0] - 1))}f"
        return [words.number(float(value), spec if 0.1 <= value < 10 else "") for value in values]
    if not signed:
        return words.together(*map(abs, values))
    texts = words.together(*values)
    return [_with_plus(text) for text in texts]


def _with_plus(number: str) -> str:
    """A number that was rounded to zero has no sign."""
    is_positive = not number.startswith("−") and bool(number.strip("0.,"))
    return "+" + number if is_positive else number


def signed_amount(result: Result, value: float) -> str:
    """One change in natural units, with its sign and its unit."""
    (text,) = numbers(result, value, signed=True)
    return amount(result, text)


def legend(result: Result, term: str, category: str) -> str:
    """What the numbers on a factor's map are."""
    key = "verdict.legend_ratio" if form(result) == "ratio" else "verdict.legend"
    unit = amount(result, "").strip()
    return result.words.t(key, unit=unit, target=target(result, category), subject=step_text(result, term))
