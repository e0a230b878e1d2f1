"""Significance groups: places that share the same significant predictors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.result import Result
from gwcore.memory import remembered

# A legend cannot hold more; rarer combinations share one colour and keep their own numbers.
MOST_COLOURS = 16
_OTHERS = "#8A8A8A"


@dataclass(frozen=True, eq=False)
class Group:
    # "" for the places where nothing is significant.
    number: str
    predictors: tuple[str, ...]
    label: str
    colour: str
    rows: pd.Index

    @property
    def is_rare(self) -> bool:
        return self.colour == _OTHERS


@remembered
def find_groups(result: Result, category: str = "") -> list[Group]:
    """The largest first. Numbers and colours hold for all periods."""
    view, words = result.view, result.words
    sets = result.fit.groups(view.alpha, view.correction, category or None)[result.fit.converged]
    members: dict[tuple[str, ...], list[int]] = {}
    for row, predictors in sets.items():
        members.setdefault(predictors, []).append(row)
    order = sorted((key for key in members if key), key=lambda key: (-len(members[key]), len(key), key))
    palette = colours.distinct(min(len(order), MOST_COLOURS))
    groups = [
        Group(
            str(i + 1),
            key,
            ", ".join(map(words.label, key)),
            palette[i] if i < MOST_COLOURS else _OTHERS,
            pd.Index(members[key]),
        )
        for i, key in enumerate(order)
    ]
    if () in members:
        groups.append(Group("", (), words.t("map.group_none"), colours.NOTHING, pd.Index(members[()])))
    return groups


def groups_in(result: Result, period: str, category: str = "") -> list[tuple[Group, pd.Index]]:
    """The groups that occur in a period, each with its rows there."""
    rows = result.study.rows_in(result.study.period_or_last(period))
    found = [(group, group.rows.intersection(rows)) for group in find_groups(result, category)]
    return [(group, own) for group, own in found if len(own)]


def in_common(result: Result, group: Group, rows: pd.Index, category: str = "") -> str:
    """The directions that a group's places share, and where their outcome stands."""
    words, study, outcome = result.words, result.study, result.settings.outcome
    by_sign: dict[str, list[str]] = {"up": [], "down": [], "both": []}
    shape = (len(rows), len(result.logits), -1)
    directions = (np.sign(result.fit.coef.loc[rows]) * result.significant.loc[rows]).to_numpy().reshape(shape)
    directions = directions[:, [result.logits.index(category)]] if category else directions
    for k, term in enumerate(result.terms[1:], 1):
        signs = {sign > 0 for sign in np.unique(directions[:, :, k]) if sign}
        if signs:
            by_sign["both" if len(signs) > 1 else "up" if True in signs else "down"].append(
                words.inline(term)
            )
    parts = [words.t(f"finding.common_{sign}", terms=terms) for sign, terms in by_sign.items() if terms]
    if result.kind == "category":
        counts = study.frame.loc[rows, outcome].value_counts()
        commonest = result.category_name(counts.index[0])
        level = words.t("finding.common_category", category=commonest, count=counts.iloc[0], total=len(rows))
    else:
        values, peers = result.outcome_values(), study.rows_in(study.row_periods[rows[0]])
        means = {"own": words.figure(values[rows].mean()), "all": words.figure(values[peers].mean())}
        level = words.t("finding.common_level", outcome=result.outcome_label, places=words.places, **means)
        level = level if len(rows) < len(peers) else ""
    return " ".join([*parts, level]).strip() or "–"


@remembered
def group_table(result: Result, period: str = "", category: str = "", limit: int = 40) -> pd.DataFrame:
    words = result.words
    lines = []
    for group, rows in groups_in(result, period, category):
        names = words.names(result.study.place_ids[rows])
        more = [words.t("common.others", count=len(names) - limit)] * (len(names) > limit)
        listed = ", ".join([*names[:limit], *more])
        lines.append(
            (group.number or "–", group.label, len(rows), listed, in_common(result, group, rows, category))
        )
    headings = [words.t(f"table.{name}") for name in ("group", "significant", "count")]
    return pd.DataFrame(lines, columns=[*headings, words.places.capitalize(), words.t("table.in_common")])
