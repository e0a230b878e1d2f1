"""Significance groups: places that share the same significant factors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.result import Result
from gwcore.analysis.words import sentence
from gwcore.findings.finding import Finding
from gwcore.findings.local_evidence import counts_firm_only, local_evidence
from gwcore.memory import remembered

# A legend cannot hold more; rarer combinations share one colour and keep their own numbers.
MOST_COLOURS = 10
_RARE_COLOUR = "#8A8A8A"
_GROUPS_IN_WORDS = 4


@dataclass(frozen=True, eq=False)
class Group:
    """The rows, of all periods, in which the same factors count."""

    # "" for the rows in which no factor counts.
    number: str
    predictors: tuple[str, ...]
    colour: str
    rows: pd.Index

    @property
    def is_rare(self) -> bool:
        """Whether it shares its colour with other small groups."""
        return self.colour == _RARE_COLOUR


@dataclass(frozen=True, eq=False)
class Grouping:
    """A fit's groups, the largest first. Numbers and colours hold for all periods."""

    result: Result
    # The logit whose factors count; "" for any.
    category: str
    firm_only: bool
    # By row and predictor: whether it is firm there, and whether it counts towards the row's group.
    firm: pd.DataFrame
    counted: pd.DataFrame
    groups: list[Group]

    def in_period(self, period: str) -> list[Group]:
        """The groups that occur in a period, each with its rows of that period alone."""
        study = self.result.study
        rows = study.rows_in(study.period_or_last(period))
        cut = [Group(g.number, g.predictors, g.colour, g.rows.intersection(rows)) for g in self.groups]
        return [group for group in cut if len(group.rows)]

    def is_blank(self, period: str = "") -> bool:
        """Whether no factor counts in any place."""
        return not any(group.predictors for group in self.in_period(period))

    def label(self, group: Group) -> str:
        """A group's factors, saying which are firm and which are leads."""
        return self._label(group.predictors, self.firm.loc[group.rows].mean().to_dict())

    def row_labels(self) -> pd.Series:
        """For each row that has a group, its own firm factors and leads."""
        labels = pd.Series(None, self.firm.index, dtype=object)
        for group in self.groups:
            firm = self.firm.loc[group.rows]
            for _, alike in firm.groupby(list(firm.columns)):
                labels[alike.index] = self._label(group.predictors, alike.iloc[0].to_dict())
        return labels

    def _label(self, predictors: tuple[str, ...], firm_share: dict[str, float]) -> str:
        words = self.result.words
        if not predictors:
            return words.t("map.group_none_firm" if self.firm_only else "map.group_none")
        by_strength = {
            "firm": [name for name in predictors if firm_share[name] == 1],
            "partly_firm": [name for name in predictors if 0 < firm_share[name] < 1],
            "lead": [name for name in predictors if firm_share[name] == 0],
        }
        parts = []
        for strength, names in by_strength.items():
            if names:
                terms = ", ".join(self.result.scale(name).inline for name in names)
                parts.append(words.t(f"map.group_{strength}", terms=terms))
        return sentence(" · ".join(parts))


def grouping(result: Result, category: str = "", with_leads: bool = False) -> Grouping:
    """The groups as the user counts them; or `with_leads`, as published studies do."""
    firm_only = counts_firm_only(result) and not with_leads
    return counted_grouping(result, category, firm_only)


@remembered
def counted_grouping(result: Result, category: str, firm_only: bool) -> Grouping:
    """The groups of firm factors alone, or of firm factors and leads."""
    predictors = list(result.settings.predictors)
    firm = pd.DataFrame(False, result.study.frame.index, predictors)
    counted = firm.copy()
    for logit in _logits(result, category):
        for term in result.factor_terms:
            evidence = local_evidence(result, term, logit)
            predictor = result.fit.terms[term]
            firm[predictor] |= evidence.firm
            counted[predictor] |= evidence.firm
            if not firm_only:
                counted[predictor] |= evidence.leads
    groups = _groups(counted[result.fit.converged])
    return Grouping(result, category, firm_only, firm, counted, groups)


def _logits(result: Result, category: str) -> list[str]:
    return [category] if category else result.logits


def _groups(counted: pd.DataFrame) -> list[Group]:
    members: dict[tuple[str, ...], list[int]] = {}
    names = counted.columns.to_numpy()
    for row, counts in zip(counted.index, counted.to_numpy(), strict=True):
        members.setdefault(tuple(names[counts]), []).append(row)
    with_factors = [predictors for predictors in members if predictors]
    with_factors.sort(key=lambda predictors: (-len(members[predictors]), len(predictors), predictors))
    palette = colours.distinct(min(len(with_factors), MOST_COLOURS))
    groups = []
    for position, predictors in enumerate(with_factors):
        colour = palette[position] if position < MOST_COLOURS else _RARE_COLOUR
        groups.append(Group(str(position + 1), predictors, colour, pd.Index(members[predictors])))
    if () in members:
        groups.append(Group("", (), colours.NOTHING, pd.Index(members[()])))
    return groups


def _headline(groups: Grouping, period: str) -> str:
    """The groups are counted, but only a firm factor is named."""
    result = groups.result
    words = result.words
    present = groups.in_period(period)
    rows = result.study.rows_in(result.study.period_or_last(period))
    whole = {"total": len(rows), "places": words.places, "groups": len(present)}
    if groups.is_blank(period):
        return words.t("map.groups_none_firm" if groups.firm_only else "map.groups_none", **whole)
    firm_counts = groups.firm.loc[rows].sum()
    most = int(firm_counts.max())
    size = "one" if len(present) == 1 else "many"
    if most == 0:
        return words.t(f"map.groups_{size}_leads", **whole)
    terms = [result.scale(name).inline for name in firm_counts.index[firm_counts == most]]
    reach = words.t("map.in_all") if most == len(rows) else words.t("map.in_some", count=most)
    return words.t(f"map.groups_{size}", terms=terms, reach=reach, **whole)


def finding(groups: Grouping, period: str = "") -> Finding:
    """How the places divide, with a line for each of the largest groups."""
    words = groups.result.words
    place_ids = groups.result.study.place_ids
    with_factors = [group for group in groups.in_period(period) if group.predictors]
    lines = [
        words.t(
            "map.group_line",
            number=group.number,
            count=words.counted(len(group.rows)),
            where=words.listed(place_ids[group.rows], 3),
        )
        for group in with_factors[:_GROUPS_IN_WORDS]
    ]
    if not groups.firm_only and (groups.counted & ~groups.firm).any(axis=None):
        lines.insert(0, words.t("map.what_a_lead_is"))
    return Finding(_headline(groups, period), lines)


def _shared_directions(groups: Grouping, group: Group) -> list[str]:
    """Which of a group's factors go with more of the outcome, which with less, and which with both."""
    result = groups.result
    by_direction: dict[str, list[str]] = {"up": [], "down": [], "both": []}
    for term in result.factor_terms:
        signs: set[float] = set()
        for logit in _logits(result, groups.category):
            evidence = local_evidence(result, term, logit)
            counts = evidence.firm if groups.firm_only else evidence.firm | evidence.leads
            signs.update(np.sign(evidence.estimates[group.rows][counts[group.rows]]))
        if len(signs) > 1:
            by_direction["both"].append(result.words.inline(term))
        elif signs:
            by_direction["up" if 1 in signs else "down"].append(result.words.inline(term))
    return [
        result.words.t(f"finding.common_{direction}", terms=terms)
        for direction, terms in by_direction.items()
        if terms
    ]


def _shared_level(result: Result, rows: pd.Index) -> str:
    """Where the outcome stands in these rows; "" if they are all the places."""
    words = result.words
    study = result.study
    if result.kind == "category":
        counts = study.frame.loc[rows, result.outcome].value_counts()
        commonest = result.category_name(counts.index[0])
        return words.t("finding.common_category", category=commonest, count=counts.iloc[0], total=len(rows))
    all_rows = study.rows_in(study.row_periods[rows[0]])
    if len(rows) == len(all_rows):
        return ""
    values = result.outcome_values()
    return words.t(
        "finding.common_level",
        outcome=result.outcome_label,
        places=words.places,
        own=words.figure(values[rows].mean()),
        all=words.figure(values[all_rows].mean()),
    )


@remembered
def group_table(groups: Grouping, period: str = "", most_names: int = 40) -> pd.DataFrame:
    """A worded table with a line for each group: its factors, its members, and what they share."""
    result = groups.result
    words = result.words
    lines = []
    for group in groups.in_period(period):
        names = words.names(result.study.place_ids[group.rows])
        if len(names) > most_names:
            names[most_names:] = [words.t("common.others", count=len(names) - most_names)]
        shared = " ".join([*_shared_directions(groups, group), _shared_level(result, group.rows)]).strip()
        lines.append(
            {
                words.t("table.group"): group.number or "–",
                words.t("table.significant"): groups.label(group),
                words.t("table.count"): len(group.rows),
                words.places.capitalize(): ", ".join(names),
                words.t("table.in_common"): shared or "–",
            }
        )
    return pd.DataFrame(lines)
