"""All the verdicts of a fit together, in a few sentences and in tables."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.words import sentence
from gwcore.findings import guesses
from gwcore.findings.natural_units import (
    is_level,
    step_text,
)
from gwcore.findings.verdict_sentences import headline, interval_text, reach, sentence_values
from gwcore.findings.verdicts import (
    Verdict,
    by_factor,
    is_surprising,
    verdicts,
)
from gwcore.messages import Message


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
    names = sentence_values(result, first) | {"subject": Message("verdict.subject_each", terms=terms)}
    return sentence(result.words.t(f"verdict.everywhere_{first.direction}", **names))


def firm_lines(result: Result) -> list[str]:
    """A sentence for each firm finding. Factors that matter on average, and in the same way, share one."""
    alike: dict[object, list[Verdict]] = {}
    for link in verdicts(result):
        if not link.is_firm:
            continue
        can_share = link.verdict == "everywhere" and not is_level(result, link.term)
        likeness = (link.direction, link.category, is_surprising(result, link)) if can_share else link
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
