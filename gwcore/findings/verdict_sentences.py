"""One verdict in words: its headline, its size, and where it is firm or a lead."""

from __future__ import annotations

import math
from typing import Any

from gwcore.analysis.result import Result
from gwcore.analysis.words import sentence
from gwcore.findings import guesses, small_province, together
from gwcore.findings.natural_units import (
    amount,
    form,
    is_level,
    numbers,
    sized,
    step,
    step_text,
    target,
)
from gwcore.findings.verdicts import (
    Verdict,
    is_surprising,
    strongest_first,
    up_or_down,
    verdict,
)
from gwcore.memory import remembered
from gwcore.messages import Message


def interval_text(result: Result, link: Verdict) -> str:
    """The mean effect and its interval with their signs, for a table or a legend."""
    ends = [sized(result, link.term, value) for value in (link.effect, link.low, link.high)]
    if link.interval_excludes_zero or form(result) == "ratio":
        effect, low, high = numbers(result, *ends, signed=True)
    else:
        # An effect near zero would ask for more decimals than its interval deserves.
        _, effect, low, high = numbers(result, max(ends, key=abs), *ends, signed=True)
    return result.words.t("verdict.interval", amount=amount(result, effect), low=low, high=high)


def sentence_values(result: Result, link: Verdict) -> dict[str, Any]:
    """The values that most sentences about a link need."""
    name = result.scale(link.term).inline
    subject = Message("verdict.subject", term=name)
    if is_level(result, link.term):
        subject = step(result, link.term).subject
        name = result.words.t("verdict.level_term", **subject.values)
    return {
        "subject": subject,
        "term": name,
        "target": target(result, link.category),
        "places": result.words.places,
        "total": len(link.coef),
    }


def _headline_key(link: Verdict) -> str:
    if link.verdict == "everywhere":
        return f"everywhere_{link.direction}"
    if link.verdict == "unclear":
        if link.firm.any():
            return "unclear_but"
        return "unclear_leads" if link.leads.any() else "unclear"
    if not link.sides:
        return f"average_{link.direction}" if link.interval_excludes_zero else "varies_nowhere"
    if link.is_single:
        return f"average_{link.direction}"
    if len(link.sides) == 2:
        return f"both_{link.direction}"
    if link.firm.all():
        return f"varies_all_{link.direction}"
    # "In 22 of 514" alone would read as no link in the rest, though the mean is firm too.
    mean_agrees = link.interval_excludes_zero and up_or_down(link.low) == link.direction
    return f"overall_{link.direction}" if mean_agrees else f"varies_{link.direction}"


@remembered
def headline(result: Result, link: Verdict) -> str:
    """The verdict in one sentence, fit to stand as a title."""
    words = result.words
    if not small_province.can_judge(result):
        return sentence(words.t(f"steady.estimate_{link.direction}", **sentence_values(result, link)))
    if _headline_key(link) == "unclear":
        # "No firm link" would contradict what is said of the factors as a set.
        direction = together.direction_alone(result, link.term, link.category)
        if direction:
            return sentence(words.t(f"together.shared_{direction}", **sentence_values(result, link)))
    counts = {direction: words.counted(len(rows)) for direction, rows in link.sides.items()}
    counts["leads"] = words.counted(int(link.leads.sum()))
    key = f"verdict.{_headline_key(link)}"
    text = sentence(words.t(key, count=int(link.firm.sum()), **counts, **sentence_values(result, link)))
    is_firm_in_part = link.is_firm and not link.is_single and len(link.sides) == 1 and not link.firm.all()
    if is_firm_in_part:
        return words.mostly(text, result.study.place_ids[link.sides[link.direction]])
    return text


def _change(result: Result, link: Verdict, direction: str, size: str) -> str:
    """Such as "a rise of 1 year in schooling goes with a fall of 2 points in poverty"."""
    key = "verdict.change_ratio" if form(result) == "ratio" else f"verdict.change_{direction}"
    subject = step(result, link.term).subject
    return result.words.t(
        key, subject=subject, target=target(result, link.category), amount=amount(result, size)
    )


def _with_percent_sign(result: Result, number: str) -> str:
    return number + "%" if form(result) == "percent" else number


def _firm_size(result: Result, link: Verdict) -> str:
    words = result.words
    effect = sized(result, link.term, link.effect)
    ends = sorted((sized(result, link.term, end) for end in (link.low, link.high)), key=abs)
    effect_text, near, far = numbers(result, effect, *ends)
    direction = up_or_down(link.effect)
    change = _change(result, link, direction, effect_text)
    if link.sides and not link.is_single:
        # The sentence before has named the factor and the outcome.
        key = "verdict.just_ratio" if form(result) == "ratio" else f"verdict.just_{direction}"
        change = words.t(key, amount=amount(result, effect_text))
    low = _with_percent_sign(result, near)
    high = _with_percent_sign(result, far)
    return sentence(words.t("verdict.size_average", change=change, low=low, high=high))


def _possible_sizes(result: Result, link: Verdict) -> str:
    """Between which changes an unclear mean effect lies."""
    low = sized(result, link.term, link.low)
    high = sized(result, link.term, link.high)
    if form(result) == "ratio":
        key = "verdict.could_be_ratio"
    elif not link.interval_excludes_zero:
        key = "verdict.could_be_either"
    else:
        key = f"verdict.could_be_{up_or_down(link.effect)}"
        low, high = sorted((low, high), key=abs)
    low_text, high_text = numbers(result, low, high)
    text = result.words.t(
        key,
        subject=step_text(result, link.term),
        target=target(result, link.category),
        low=_with_percent_sign(result, low_text),
        high=amount(result, high_text),
    )
    return sentence(text)


def size(result: Result, link: Verdict) -> str:
    """The mean effect with its interval; or, if it is not firm, what it could be."""
    if link.is_firm and link.interval_excludes_zero:
        return _firm_size(result, link)
    if link.verdict == "varies" and link.sides:
        interval = interval_text(result, link)
        return result.words.t("verdict.no_average", places=result.words.places, interval=interval)
    return _possible_sizes(result, link)


def _unconfirmed_estimate(result: Result, link: Verdict) -> list[str]:
    """A shrunk fit's estimate is worth telling with no verdict, and its interval may even exclude zero."""
    words = result.words
    (effect_text,) = numbers(result, sized(result, link.term, link.effect))
    change = _change(result, link, up_or_down(link.effect), effect_text)
    texts = [words.t("steady.best_estimate", change=change), _possible_sizes(result, link)]
    if link.interval_excludes_zero:
        texts.append(words.t("steady.unconfirmed", places=words.places, region=words.region))
    return texts


def reach(result: Result, term: str) -> str:
    """How far a factor's link carries, if each has a bandwidth of its own; else ""."""
    if not result.fit.term_bandwidths:
        return ""
    distance = float(result.fit.term_bandwidths.reaches[term])
    if math.isfinite(distance):
        digits = 1 if distance < 100 else 2
        key = "verdict.reach_km" if result.study.dataset.plane is None else "formats.reach_units"
        return result.words.t(key, distance=float(f"{distance:.{digits}g}"))
    dataset = result.study.dataset
    provinces = dataset.places["province"]
    is_one_province = provinces.nunique() == 1 and bool(provinces.iloc[0]) and dataset.parents.nunique() == 1
    return result.words.t("verdict.reach_province" if is_one_province else "finding.whole_region")


def _where_firm(result: Result, link: Verdict, direction: str) -> str:
    """The size of the link in the places where it firmly has this direction."""
    words = result.words
    rows = link.sides[direction]
    places = result.study.place_ids[rows]
    sizes = sized(result, link.term, link.coef[rows])
    near, far = numbers(result, *sorted((sizes.min(), sizes.max()), key=abs))
    span = near if near == far else words.t("map.range", low=near, high=far)
    change = _change(result, link, direction, span)
    if len(rows) == len(link.coef):
        return words.t("verdict.where_all", change=change, strongest=words.names(places.iloc[:3]))
    return words.t("verdict.where", change=change, where=words.listed(places, 6))


def _where_leads(result: Result, link: Verdict) -> str:
    if not link.leads.any():
        return ""
    words = result.words
    if link.leads.all():
        return words.t("verdict.lead_all")
    places = result.study.place_ids[strongest_first(link.coef[link.leads])]
    return words.t("verdict.leads", count=words.counted(len(places)), where=words.listed(places, 3))


def _first_period(result: Result, link: Verdict) -> str:
    """For a link that drifts over time, how it stood in the first period."""
    if not result.fit.change_over_time or link.verdict != "varies" or link.is_single or link.coef.empty:
        return ""
    first = result.study.periods[0]
    shown = result.study.row_periods[link.coef.index[0]]
    if shown == first:
        return ""
    firm_then = int(verdict(result, link.term, link.category, first).firm.sum())
    return result.words.t("verdict.as_of", now=shown, first=first, count=result.words.counted(firm_then))


def _reach_line(result: Result, link: Verdict) -> str:
    if not result.fit.term_bandwidths:
        return ""
    is_gradual = link.verdict == "varies" and math.isinf(result.fit.term_bandwidths.reaches[link.term])
    key = "verdict.reach_gradual" if is_gradual else "verdict.reach"
    return result.words.t(key, reach=reach(result, link.term))


def lines(result: Result, link: Verdict) -> list[str]:
    """How much, where, and what is only a lead."""
    words = result.words
    texts = []
    if not link.is_single:
        texts += [_where_firm(result, link, direction) for direction in link.sides]
    if result.fit.shrinkage and not link.is_firm:
        texts += _unconfirmed_estimate(result, link)
    else:
        texts.append(size(result, link))
    if link.verdict == "everywhere":
        texts.append(words.t("verdict.no_difference_shown", places=words.places))
    elif link.verdict == "varies" and link.is_single:
        texts.append(words.t("verdict.held_but_varies", places=words.places))
    texts += [_where_leads(result, link), _first_period(result, link)]
    if result.fit.fixed_effects and link.is_firm:
        texts.append(words.t("verdict.within", place=words.place))
    if is_surprising(result, link):
        texts += [words.t("verdict.surprising"), *guesses.behind_expectation(result, link.term)]
    texts += [_reach_line(result, link), small_province.borrowed_line(result, link.term)]
    return [sentence(text) for text in texts if text]
