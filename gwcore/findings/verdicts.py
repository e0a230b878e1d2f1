"""What goes with the outcome and how surely, from the calibrated evidence and in natural units."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from gwcore.analysis.direction import polarity
from gwcore.analysis.result import Result
from gwcore.analysis.study_view import round_step
from gwcore.analysis.words import sentence
from gwcore.findings.classical.factor_tests import subject_of, target
from gwcore.memory import remembered
from gwcore.messages import Message

_LOG_STEP = 10


@dataclass(frozen=True, eq=False)
class Verdict:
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
    # By row of the period: the coefficient, and where it is firm or only a lead. Where one effect holds
    # for all, every row has that effect, and the local tests are not used.
    coef: pd.Series
    firm: pd.Series
    leads: pd.Series
    is_single: bool

    @property
    def is_firm(self) -> bool:
        return self.verdict != "unclear"

    @property
    def sides(self) -> dict[str, pd.Index]:
        """The firm rows by direction: the larger side first, and in each the strongest first."""
        order = self.coef[self.firm].abs().sort_values(ascending=False, kind="stable").index
        sides = {"up": order[self.coef[order] > 0], "down": order[self.coef[order] < 0]}
        return {way: own for way, own in sorted(sides.items(), key=lambda side: -len(side[1])) if len(own)}

    @property
    def way(self) -> str:
        return next(iter(self.sides), "up" if self.effect > 0 else "down")


def term_evidence(result: Result, term: str, category: str) -> pd.Series:
    return result.evidence.iloc[result.logits.index(category) * len(result.terms) + result.terms.index(term)]


def marks(result: Result, term: str, category: str) -> tuple[pd.Series, pd.Series, pd.Series, bool]:
    """For all rows: the coefficient to show, where it is firm, where it is a lead, and whether it is one."""
    found = term_evidence(result, term, category)
    coef, firm, classical = (
        result.pick(table, term, category) for table in (result.fit.coef, result.firm, result.suggestive)
    )
    single = found["verdict"] == "everywhere" or not result.is_local(term)
    if single:
        coef = coef.mask(coef.notna(), found["effect"])
        firm = coef.notna() & (found["verdict"] != "unclear" and found["low"] * found["high"] > 0)
    return coef, firm, classical & ~firm, single


@remembered
def verdict(result: Result, term: str, category: str = "", period: str = "") -> Verdict:
    found, (*by_row, single) = term_evidence(result, term, category), marks(result, term, category)
    rows = result.study.rows_in(result.study.period_or_last(period))
    coef, firm, leads = (values[rows[result.fit.converged[rows]]] for values in by_row)
    label = result.with_category(result.scale(term).label, category)
    effect, low, high = (float(found[name]) for name in ("effect", "low", "high"))
    p = float(min(found["p_overall"], found["p_anywhere"]))
    return Verdict(term, category, label, found["verdict"], effect, low, high, p, coef, firm, leads, single)


@remembered
def verdicts(result: Result) -> list[Verdict]:
    """The firm ones first, and among them the surest."""
    found = [verdict(result, term, logit) for logit in result.logits for term in result.terms[1:]]
    return sorted(found, key=lambda one: (not one.is_firm, -abs(one.effect) / (one.high - one.low or 1)))


# Natural units.


@remembered
def step(result: Result, term: str) -> tuple[float, Message]:
    """A round change in a factor: on the model's scale, and in words."""
    words, scale = result.words, result.scale(term)
    if words.split(term)[1]:
        return 1.0, subject_of(result, term, sized=True)
    if scale.logged:
        size, text = math.log1p(_LOG_STEP / 100), f"{_LOG_STEP}%"
    else:
        own = round_step(scale.natural(result.study.frame[term].astype(float)))
        size, text = own / scale.spread, words.amount(words.brief(own), scale.column)
    return size, Message("finding.subject_step", term=scale.inline, step=text)


def form(result: Result) -> str:
    """How a change in the outcome is told: as a "ratio" of odds, in "percent", or in "units"."""
    if result.kind == "category":
        return "ratio"
    return "percent" if result.kind == "count" or result.scale(result.outcome).logged else "units"


def natural(result: Result, change: Any) -> Any:
    """From a change on the model's scale. A proportion's is told in points, around the overall share."""
    if result.kind == "proportion":
        frame = result.study.frame
        share = frame[result.outcome].sum() / frame[result.study.question.exposure].sum()
        return 100 * (expit(logit(share) + change) - share)
    if form(result) == "units":
        return change * result.scale(result.outcome).spread
    ratio = np.exp(np.clip(change, -700, 700))
    return ratio if form(result) == "ratio" else 100 * (ratio - 1)


def sized(result: Result, term: str, coef: Any) -> Any:
    return natural(result, coef * step(result, term)[0])


def amount(result: Result, size: str) -> str:
    if form(result) != "units":
        return size + "%" if form(result) == "percent" else result.words.t("verdict.times", size=size)
    unit = "%" if result.kind == "proportion" else None
    return result.words.amount(size, result.scale(result.outcome).column, unit)


def numbers(result: Result, *values: float, signed: bool = False) -> list[str]:
    words = result.words
    if form(result) == "ratio":
        # A ratio near 1 needs its own digits: 1.004 is not 1.
        digits = min(6, max(2, 1 - math.floor(math.log10(max(abs(values[0] - 1), 1e-9)))))
        return [words.number(float(v), f".{digits}f" if 0.1 <= v < 10 else "") for v in values]
    texts = words.together(*(values if signed else map(abs, values)))
    return ["+" * bool(signed and value > 0) + text for value, text in zip(values, texts, strict=True)]


def interval_text(result: Result, one: Verdict) -> str:
    """Signed, for a table or a legend."""
    ends = (sized(result, one.term, value) for value in (one.effect, one.low, one.high))
    effect, low, high = numbers(result, *ends, signed=True)
    return result.words.t("verdict.interval", amount=amount(result, effect), low=low, high=high)


# Words.


def _names(result: Result, one: Verdict) -> dict[str, Any]:
    words = result.words
    subject = Message("verdict.subject", term=result.scale(one.term).inline)
    return {
        "subject": step(result, one.term)[1] if words.split(one.term)[1] else subject,
        "term": result.scale(one.term).inline,
        "target": target(result, one.category),
        "places": words.places,
        "total": len(one.coef),
    }


def legend(result: Result, one: Verdict) -> str:
    """What the numbers on a factor's map are, in the units of its sentences."""
    values = {"target": target(result, one.category), "subject": step(result, one.term)[1]}
    key = "verdict.legend_ratio" if form(result) == "ratio" else "verdict.legend"
    return result.words.t(key, unit=amount(result, "").strip(), **values).rstrip(",")


def headline(result: Result, one: Verdict) -> str:
    """Fit to stand as a title."""
    sides, count = one.sides, int(one.firm.sum())
    if one.verdict == "everywhere":
        key = f"everywhere_{one.way}"
    elif one.verdict == "unclear":
        key = "unclear_but" if count else "unclear"
    elif one.is_single and count:
        key = f"average_{one.way}"
    elif len(sides) == 1:
        key = f"varies_all_{one.way}" if count == len(one.coef) else f"varies_{one.way}"
        # "In 22 of 514" alone would read as no link in the rest, though the mean is firm too.
        if count < len(one.coef) and (one.low > 0 if one.way == "up" else one.high < 0):
            key = f"overall_{one.way}"
    else:
        key = f"both_{one.way}" if sides else "varies_nowhere"
    counts = {way: result.words.counted(len(rows)) for way, rows in sides.items()}
    text = sentence(result.words.t(f"verdict.{key}", count=count, **counts, **_names(result, one)))
    partly = not one.is_single and len(sides) == 1 and count < len(one.coef)
    return (
        result.words.mostly(text, result.study.place_ids[sides[one.way]]) if partly and one.is_firm else text
    )


def _change(result: Result, one: Verdict, way: str, size: str) -> str:
    key = "verdict.change_ratio" if form(result) == "ratio" else f"verdict.change_{way}"
    subject, goal = step(result, one.term)[1], target(result, one.category)
    return result.words.t(key, subject=subject, target=goal, amount=amount(result, size))


def size(result: Result, one: Verdict) -> str:
    """The mean effect with its interval; or, if that takes in zero, what it rules out."""
    words = result.words
    effect, low, high = (sized(result, one.term, value) for value in (one.effect, one.low, one.high))
    if one.is_firm and one.low * one.high > 0:
        ends = sorted((low, high), key=abs)
        effect, low, high = numbers(result, effect, *ends)
        way = "up" if one.effect > 0 else "down"
        change, key = _change(result, one, way, effect), "verdict.size"
        if one.verdict == "varies":
            key = "verdict.size_average"
            if one.sides and not one.is_single:
                way = "ratio" if form(result) == "ratio" else way
                change = words.t(f"verdict.just_{way}", amount=amount(result, effect))
        unit = "%" * (form(result) == "percent")
        return sentence(words.t(key, change=change, low=low + unit, high=high + unit, places=words.places))
    if one.verdict == "varies" and one.sides:
        return words.t("verdict.no_average", places=words.places, interval=interval_text(result, one))
    low, high = numbers(result, low, high, signed=True)
    span = amount(result, words.t("map.range", low=low + "%" * (form(result) == "percent"), high=high))
    values = {**_names(result, one), "subject": step(result, one.term)[1]}
    return sentence(words.t("verdict.rules_out", span=span, **values))


def is_surprising(result: Result, one: Verdict) -> bool:
    """Whether the names say that a good thing goes with a bad one, as a higher HDI with more dengue."""
    dataset = result.study.dataset
    if result.kind == "category" or len(one.sides) != 1 or not one.is_firm or one.term not in dataset.frame:
        return False
    worse = {"high": 1, "low": -1}.get(result.view.worse) or polarity(
        dataset, result.scale(result.outcome).column
    )
    return worse * polarity(dataset, result.scale(one.term).column) == (-1 if one.way == "up" else 1)


def reach(result: Result, term: str) -> str:
    """For a multiscale model, how far a factor's link carries."""
    if not result.settings.multiscale:
        return ""
    words, distance = result.words, float(result.fit.reaches[term])
    if math.isinf(distance):
        provinces = result.study.dataset.places["province"]
        lone = (
            provinces.nunique() == 1
            and bool(provinces.iloc[0])
            and result.study.dataset.parents.nunique() == 1
        )
        return words.t("verdict.reach_province" if lone else "finding.whole_region")
    return words.t("verdict.reach_km", distance=float(f"{distance:.{1 if distance < 100 else 2}g}"))


def lines(result: Result, one: Verdict) -> list[str]:
    """How much, where, and what is only a lead."""
    words, ids, found = result.words, result.study.place_ids, []
    for way, rows in () if one.is_single else one.sides.items():
        ends = sorted(sized(result, one.term, one.coef[rows]).agg(["min", "max"]), key=abs)
        low, high = numbers(result, *ends)
        span = low if low == high else words.t("map.range", low=low, high=high)
        key = "verdict.where_all" if len(rows) == len(one.coef) else "verdict.where"
        where = words.listed(ids[rows], 3 if key.endswith("all") else 6)
        strongest = words.names(ids[rows[:3]])
        found.append(words.t(key, change=_change(result, one, way, span), where=where, strongest=strongest))
    found.append(size(result, one))
    if one.verdict == "everywhere":
        found.append(words.t("verdict.one_figure", places=words.places))
    elif one.verdict == "varies" and one.is_single:
        found.append(words.t("verdict.held_but_varies", places=words.places))
    if one.leads.any():
        rows = one.coef[one.leads].abs().sort_values(ascending=False, kind="stable").index
        key = "verdict.lead_all" if len(rows) == len(one.coef) else "verdict.leads"
        found.append(words.t(key, count=words.counted(len(rows)), where=words.listed(ids[rows], 3)))
    if result.varies_in_time and one.verdict == "varies" and not one.is_single and len(one.coef):
        first, now = result.study.periods[0], result.study.row_periods[one.coef.index[0]]
        then = words.counted(int(verdict(result, one.term, one.category, first).firm.sum()))
        found += [words.t("verdict.as_of", now=now, first=first, count=then)] * (now != first)
    if result.has_fixed_effects and one.is_firm:
        found.append(words.t("verdict.within", place=words.place))
    if is_surprising(result, one):
        found.append(words.t("verdict.surprising"))
    if far := reach(result, one.term):
        gradual = one.verdict == "varies" and math.isinf(result.fit.reaches[one.term])
        found.append(words.t("verdict.reach_gradual" if gradual else "verdict.reach", reach=far))
    return [*map(sentence, found)]


def sharpening(result: Result) -> str:
    study, words = result.study, result.words
    ways = {
        "years": len(study.periods) < 3,
        "subdistricts": study.dataset.geometry_kind == "districts",
        "districts": study.dataset.geometry_kind == "provinces",
        "fewer": len(result.settings.predictors) > 1,
    }
    useful = [Message(f"verdict.sharpen_{name}") for name, helps in ways.items() if helps]
    return words.t("verdict.sharpen", ways=useful or [Message("verdict.sharpen_rows")])


def firm_lines(result: Result) -> list[str]:
    """A sentence for each firm finding. Factors that matter alike everywhere, and the same way, share one."""
    words, groups = result.words, dict[object, list[Verdict]]()
    for one in verdicts(result):
        if one.is_firm:
            shares = one.verdict == "everywhere" and one.term in result.study.frame
            groups.setdefault(
                (one.way, one.category, is_surprising(result, one)) if shares else one, []
            ).append(one)
    told = []
    for first, *rest in groups.values():
        line = headline(result, first)
        if rest:
            terms = [result.scale(one.term).inline for one in (first, *rest)]
            names = {**_names(result, first), "subject": Message("verdict.subject_each", terms=terms)}
            line = sentence(words.t(f"verdict.everywhere_{first.way}", **names))
        told.append(f"{line}." + f" {words.t('verdict.but_surprising')}" * is_surprising(result, first))
    return told


def summary(result: Result) -> list[str]:
    """The firm findings, then in one sentence each the leads and the rest."""
    words, found, told = result.words, verdicts(result), firm_lines(result)
    firm = {one.term for one in found if one.is_firm}
    leads = {one.term for one in found if one.leads.any() or one.firm.any()} - firm
    if not firm:
        told.append(words.t("verdict.nothing_firm", subject=result.subject))
    for key, terms in (("leads_are", leads), ("no_evidence_for", {*result.terms[1:]} - firm - leads)):
        if named := [result.scale(term).inline for term in result.terms if term in terms]:
            told.append(words.t(f"verdict.{key}", terms=named))
    return told


def table(result: Result) -> pd.DataFrame:
    """A raw table with a line per factor, in words."""
    rows = [
        {
            "factor": one.label,
            "verdict": Message(f"verdict.badge_{one.verdict}"),
            "for_step": sentence(result.words.say(step(result, one.term)[1]).rstrip(",")),
            "mean_change": interval_text(result, one),
            **({"how_far": reach(result, one.term)} if result.settings.multiscale else {}),
        }
        for one in verdicts(result)
    ]
    return pd.DataFrame(rows)


def evidence_table(result: Result) -> pd.DataFrame:
    """A raw table of the numbers behind the verdicts, on the model's scale."""
    found = result.evidence.reset_index().rename(columns={"effect": "estimate", "low": "from", "high": "to"})
    found["verdict"] = [Message(f"verdict.badge_{name}") for name in found["verdict"]]
    return found[found["term"] != result.terms[0]]
