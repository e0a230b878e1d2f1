"""What goes with the outcome and how surely, from the calibrated evidence and in natural units."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.words import sentence
from gwcore.findings import guesses, small_province
from gwcore.findings.local_evidence import local_evidence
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
from gwcore.memory import remembered
from gwcore.messages import Message


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the evidence says about one coefficient."""

    term: str
    category: str
    label: str
    # "varies", "everywhere" or "unclear".
    verdict: str
    # The mean over all places and its interval, on the model's scale.
    effect: float
    low: float
    high: float
    p: float
    # By row of the period: the coefficient to plan on, where it is firm, and where it is only a lead.
    coef: pd.Series
    firm: pd.Series
    leads: pd.Series
    # Whether one effect serves all places. Every row of `coef` then has the mean effect.
    is_single: bool

    @property
    def is_firm(self) -> bool:
        """Whether the factor has any verdict other than "unclear"."""
        return self.verdict != "unclear"

    @property
    def interval_excludes_zero(self) -> bool:
        """Whether the mean effect's interval lies on one side of zero."""
        return self.low * self.high > 0

    @property
    def sides(self) -> dict[str, pd.Index]:
        """The firm rows by direction, "up" or "down": the larger side first, and in each the strongest."""
        return sides_of(self.coef[self.firm])

    @property
    def way(self) -> str:
        """The link's main direction, "up" or "down"."""
        if self.sides:
            return next(iter(self.sides))
        return _direction(self.effect)


def _direction(value: float) -> str:
    return "up" if value > 0 else "down"


def _strongest_first(estimates: pd.Series) -> pd.Index:
    return estimates.abs().sort_values(ascending=False, kind="stable").index


def sides_of(estimates: pd.Series) -> dict[str, pd.Index]:
    """Rows by the direction of their estimate: the larger side first, and in each the strongest first."""
    order = _strongest_first(estimates)
    sides = {"up": order[estimates[order] > 0], "down": order[estimates[order] < 0]}
    larger_first = sorted(sides.items(), key=lambda side: -len(side[1]))
    return {direction: rows for direction, rows in larger_first if len(rows)}


def term_evidence(result: Result, term: str, category: str) -> pd.Series:
    """One line of the fit's evidence."""
    return result.term_evidence(term, category)


@remembered
def verdict(result: Result, term: str, category: str = "", period: str = "") -> Verdict:
    """One coefficient's verdict, with its rows of a period; by default the last."""
    overall = result.term_evidence(term, category)
    local = local_evidence(result, term, category)
    rows = result.study.rows_in(result.study.period_or_last(period))
    rows = rows[result.fit.converged[rows]]
    coef = local.estimates[rows]
    firm = local.firm[rows]
    is_single = overall["verdict"] == "everywhere" or not result.is_local(term)
    if is_single:
        coef = pd.Series(overall["effect"], rows, dtype=float)
        firm = pd.Series(overall["verdict"] != "unclear" and overall["low"] * overall["high"] > 0, rows)
    return Verdict(
        term=term,
        category=category,
        label=result.with_category(result.scale(term).label, category),
        verdict=overall["verdict"],
        effect=float(overall["effect"]),
        low=float(overall["low"]),
        high=float(overall["high"]),
        p=float(min(overall["p_overall"], overall["p_anywhere"])),
        coef=coef,
        firm=firm,
        leads=local.leads[rows] & ~firm,
        is_single=is_single,
    )


@remembered
def verdicts(result: Result) -> list[Verdict]:
    """Every coefficient's verdict: the firm ones first, and among them the surest."""

    def rank(link: Verdict) -> tuple[bool, float]:
        interval_width = link.high - link.low or 1
        return not link.is_firm, -abs(link.effect) / interval_width

    links = [verdict(result, term, logit) for logit in result.logits for term in result.factor_terms]
    return sorted(links, key=rank)


@remembered
def by_factor(result: Result) -> dict[str, list[Verdict]]:
    """For each term, the verdicts of its logits. In both orders, the strongest evidence comes first."""

    def rank(link: Verdict) -> tuple[bool, bool, bool]:
        return not link.is_firm, not link.firm.any(), not link.leads.any()

    links_of: dict[str, list[Verdict]] = {}
    for link in sorted(verdicts(result), key=rank):
        links_of.setdefault(link.term, []).append(link)
    return links_of


def is_surprising(result: Result, link: Verdict) -> bool:
    """Whether a good thing firmly goes with a bad one, as a higher HDI with more dengue."""
    if len(link.sides) != 1 or not link.is_firm:
        return False
    expected = expected_sign(result, link.term)
    return expected != 0 and _direction(expected) != link.way


def expected_sign(result: Result, term: str) -> int:
    """The sign that a coefficient would have if good things went together; 0 if nothing is expected."""
    if result.kind == "category" or term not in result.study.dataset.frame:
        return 0
    return result.direction(result.outcome).sign * result.direction(term).sign


def interval_text(result: Result, link: Verdict) -> str:
    """The mean effect and its interval with their signs, for a table or a legend."""
    ends = [sized(result, link.term, value) for value in (link.effect, link.low, link.high)]
    effect, low, high = numbers(result, *ends, signed=True)
    return result.words.t("verdict.interval", amount=amount(result, effect), low=low, high=high)


def _names(result: Result, link: Verdict) -> dict[str, Any]:
    """The values that most sentences about a link need."""
    name = result.scale(link.term).inline
    subject = Message("verdict.subject", term=name)
    if is_level(result, link.term):
        subject = step(result, link.term).subject
    return {
        "subject": subject,
        "term": name,
        "target": target(result, link.category),
        "places": result.words.places,
        "total": len(link.coef),
    }


def _headline_key(link: Verdict) -> str:
    if link.verdict == "everywhere":
        return f"everywhere_{link.way}"
    if link.verdict == "unclear":
        if link.firm.any():
            return "unclear_but"
        return "unclear_leads" if link.leads.any() else "unclear"
    if not link.sides:
        return f"average_{link.way}" if link.interval_excludes_zero else "varies_nowhere"
    if link.is_single:
        return f"average_{link.way}"
    if len(link.sides) == 2:
        return f"both_{link.way}"
    if link.firm.all():
        return f"varies_all_{link.way}"
    # "In 22 of 514" alone would read as no link in the rest, though the mean is firm too.
    mean_agrees = link.interval_excludes_zero and _direction(link.low) == link.way
    return f"overall_{link.way}" if mean_agrees else f"varies_{link.way}"


def headline(result: Result, link: Verdict) -> str:
    """The verdict in one sentence, fit to stand as a title."""
    words = result.words
    if not small_province.can_judge(result):
        return sentence(words.t(f"steady.estimate_{_direction(link.coef.mean())}", **_names(result, link)))
    counts = {direction: words.counted(len(rows)) for direction, rows in link.sides.items()}
    counts["leads"] = words.counted(int(link.leads.sum()))
    key = f"verdict.{_headline_key(link)}"
    text = sentence(words.t(key, count=int(link.firm.sum()), **counts, **_names(result, link)))
    is_firm_in_part = link.is_firm and not link.is_single and len(link.sides) == 1 and not link.firm.all()
    if is_firm_in_part:
        return words.mostly(text, result.study.place_ids[link.sides[link.way]])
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
    direction = _direction(link.effect)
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
        key = f"verdict.could_be_{_direction(link.effect)}"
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


def reach(result: Result, term: str) -> str:
    """How far a factor's link carries, if each has a bandwidth of its own; else ""."""
    if not result.fit.term_bandwidths:
        return ""
    distance = float(result.fit.term_bandwidths.reaches[term])
    if math.isfinite(distance):
        digits = 1 if distance < 100 else 2
        return result.words.t("verdict.reach_km", distance=float(f"{distance:.{digits}g}"))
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
    places = result.study.place_ids[_strongest_first(link.coef[link.leads])]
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


def sharpening(result: Result) -> str:
    """What further data would make the evidence clearer."""
    study = result.study
    would_help = {
        "years": len(study.periods) < 3,
        "subdistricts": study.dataset.geometry_kind == "districts",
        "districts": study.dataset.geometry_kind == "provinces",
        "fewer": len(result.settings.predictors) > 1,
    }
    remedies = [Message(f"verdict.sharpen_{name}") for name, helps in would_help.items() if helps]
    return result.words.t("verdict.sharpen", ways=remedies or [Message("verdict.sharpen_rows")])


def _shared_headline(result: Result, links: list[Verdict]) -> str:
    first = links[0]
    if len(links) == 1:
        return headline(result, first)
    terms = [result.scale(link.term).inline for link in links]
    names = _names(result, first) | {"subject": Message("verdict.subject_each", terms=terms)}
    return sentence(result.words.t(f"verdict.everywhere_{first.way}", **names))


def firm_lines(result: Result) -> list[str]:
    """A sentence for each firm finding. Factors that matter on average, and in the same way, share one."""
    alike: dict[object, list[Verdict]] = {}
    for link in verdicts(result):
        if not link.is_firm:
            continue
        can_share = link.verdict == "everywhere" and not is_level(result, link.term)
        likeness = (link.way, link.category, is_surprising(result, link)) if can_share else link
        alike.setdefault(likeness, []).append(link)
    texts = []
    for links in alike.values():
        text = _shared_headline(result, links) + "."
        if is_surprising(result, links[0]):
            is_guessed = bool(guesses.behind_expectation(result, links[0].term))
            text += " " + result.words.t(
                "verdict.but_surprising_guessed" if is_guessed else "verdict.but_surprising"
            )
        texts.append(text)
    return texts


def lead_terms(result: Result) -> list[str]:
    """The terms that have no verdict, but are significant somewhere."""
    strongest = [links[0] for links in by_factor(result).values()]
    return [link.term for link in strongest if not link.is_firm and (link.leads.any() or link.firm.any())]


def summary(result: Result) -> list[str]:
    """The firm findings, then in one sentence each the leads and the rest."""
    words = result.words
    texts = firm_lines(result) or [words.t("verdict.nothing_firm", subject=result.subject)]
    leads = lead_terms(result)
    unclear = [term for term, links in by_factor(result).items() if not links[0].is_firm]
    rest = [term for term in unclear if term not in leads]
    for key, terms in (("verdict.leads_are", leads), ("verdict.no_evidence_for", rest)):
        if terms:
            texts.append(words.t(key, terms=[result.scale(term).inline for term in terms]))
    return texts


def table(result: Result) -> pd.DataFrame:
    """A raw table with a line per coefficient, in words."""
    rows = []
    for link in verdicts(result):
        row = {
            "factor": link.label,
            "verdict": Message(f"verdict.badge_{link.verdict}"),
            "for_step": sentence(step_text(result, link.term)),
            "mean_change": interval_text(result, link),
        }
        distance = reach(result, link.term)
        if distance:
            row["how_far"] = distance
        if result.fit.borrowing:
            row["borrowed"] = result.fit.borrowing.shares[link.term]
        rows.append(row)
    return pd.DataFrame(rows)


def evidence_table(result: Result) -> pd.DataFrame:
    """A raw table of the numbers behind the verdicts, on the model's scale."""
    evidence = result.evidence.reset_index()
    evidence = evidence.rename(columns={"effect": "estimate", "low": "from", "high": "to"})
    evidence["verdict"] = [Message(f"verdict.badge_{name}") for name in evidence["verdict"]]
    return evidence[evidence["term"].isin(result.factor_terms)]
