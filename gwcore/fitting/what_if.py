"""`Fit.what_if`: the outcome's change when predictors move and the local coefficients stay."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gwcore.arrays import Array
from gwcore.inference.evidence import Evidence
from gwcore.messages import InputError, Message, wrong_kind
from gwcore.models.columns import Columns
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.settings import check_choice


@dataclass(frozen=True, eq=False)
class Change:
    # `change`, `low` and `high`, for each row and for all together.
    rows: pd.DataFrame
    total: Mapping[str, float]
    notes: list[Message]


def _by_row(design: Design, option: str, value: Any, notes: list[Message]) -> Array:
    """In the design's order."""
    index = design.index
    if isinstance(value, pd.Series):
        if not value.index.equals(index):
            if not (value.index.is_unique and value.index.isin(index).all()):
                raise InputError("fit.other_rows", option=option)
            if (absent := ~index.isin(value.index)).any():
                notes.append(Message("fit.rows_unmoved", column=option, rows=design.names[absent][:200]))
            value = value.reindex(index, fill_value=0)
        value = value.to_numpy()
    elif isinstance(value, bool) or not (
        isinstance(value, Real)
        or (isinstance(value, list | tuple | np.ndarray) and np.asarray(value, object).shape == (design.n,))
    ):
        raise wrong_kind(option, "by_row", value)
    return Columns(pd.DataFrame({option: value}, index=index), list(design.names)).numbers(option)[
        design.order
    ]


def _moves(evidence: Evidence, changes: Any, alpha: float, notes: list[Message]) -> Array:
    """(row, term)."""
    design = evidence.linear.design
    if not isinstance(changes, Mapping | pd.DataFrame) or not len(changes):
        raise wrong_kind("changes", "changes", changes)
    moves = np.zeros(design.columns.shape)
    for name, value in changes.items():
        if name not in design.terms[1:]:
            raise InputError("fit.not_a_predictor", column=str(name), allowed=design.terms[1:])
        k = design.terms.index(name)
        moves[:, k], seen = _by_row(design, name, value, notes), design.columns[:, k]
        if (
            beyond := np.abs(seen + moves[:, k] - (seen.max() + seen.min()) / 2) > np.ptp(seen) * (0.5 + 1e-9)
        ).any():
            notes.append(Message("fit.beyond_range", column=name, rows=design.named(beyond)[:200]))
        if all(
            term.summary(alpha)["verdict"] == "unclear" for term in evidence.terms[k :: len(design.terms)]
        ):
            notes.append(Message("fit.effect_unclear", column=name))
    return moves


def _response(design: Design, mean: Array, category: Any) -> Callable[[Array], Array]:
    """From a shift in each row's linear predictors to the change in its outcome."""
    family = design.family
    if category is not None:
        check_choice("category", str(category), [str(level) for level in design.categories])
    if family.least_squares:
        return lambda shift: shift[:, 0]
    if family.ratio == "rate":
        return lambda shift: mean[:, 0] * np.expm1(np.minimum(shift[:, 0], 60))
    which = -1 if category is None else [str(level) for level in design.categories].index(str(category))
    shares = np.maximum(with_reference(mean), 1e-300)
    eta, size = np.log(shares[:, 1:] / shares[:, :1]), 1 if design.trials is None else design.trials

    def share(shift: Array | float) -> Array:
        return with_reference(family.mean((eta + shift).T).T)[:, which]

    return lambda shift: size * (share(shift) - share(0))


def what_if(
    evidence: Evidence, mean: Array, changes: Any, alpha: float, weights: Any, category: Any
) -> Change:
    design, usable, notes = evidence.linear.design, evidence.usable, list[Message]()
    moves, mean = _moves(evidence, changes, alpha, notes), mean[design.order]
    shares = _shares(design, weights, usable, notes)
    respond, shift = _response(design, mean, category), np.einsum("iak,ik->ia", evidence.coef, moves)
    change = respond(shift)
    total = float(shares[usable] @ change[usable])
    # Squared distances to each end of the interval. The logits' errors are taken as independent.
    below, above, ends = np.zeros(design.n), np.zeros(design.n), np.zeros(2)
    for logit, unit in enumerate(np.eye(design.logits)):
        slope = np.nan_to_num(respond(shift + 1e-4 * unit) - respond(shift - 1e-4 * unit)) / 2e-4
        margins, overall = evidence.margins(logit, moves, shares * slope, alpha)
        strays = np.array([respond(shift + sign * margins[:, None] * unit) - change for sign in (-1, 1)])
        below, above = below + strays.min(axis=0) ** 2, above + strays.max(axis=0) ** 2
        # The total bends as its rows do when all stray together; one wild row must not decide how far.
        together = overall / max(float(np.abs(shares * slope) @ np.nan_to_num(margins)), 1e-300)
        stray = np.minimum(together * margins, 2)[:, None] * unit
        bend = shares[usable] @ ((respond(shift + stray) + respond(shift - stray)) / 2 - change)[usable]
        ends += np.maximum(overall + np.array([-bend, bend]), 0) ** 2
    if not design.family.least_squares:
        # The change is a share of the row's true mean, which the fit knows only roughly.
        doubt = ndtri(1 - alpha / 2) * evidence.baseline_errors
        less, more = -np.expm1(-doubt) * change, np.expm1(np.minimum(doubt, 5)) * change
        below, above = (
            below + np.where(change > 0, less, more) ** 2,
            above + np.where(change > 0, more, less) ** 2,
        )
        ends += ((shares * less)[usable] ** 2).sum()
    if not usable.all():
        notes.append(Message("fit.left_out_of_total", rows=design.named(~usable)[:200]))
    table = np.column_stack([change, change - np.sqrt(below), change + np.sqrt(above)])
    # A probability cannot move by more than 1.
    most = np.full(design.n, 1 if design.family.ratio == "odds" else np.inf)
    most = most if design.trials is None else design.trials
    table, whole = table.clip(-most[:, None], most[:, None]), most[shares > 0] @ shares[shares > 0]
    rows = pd.DataFrame(design.in_frame_order(table), index=design.index, columns=["change", "low", "high"])
    low, high = (total + np.sqrt(ends) * [-1, 1]).clip(-whole, whole).tolist()
    return Change(rows, {"change": total, "low": low, "high": high}, notes)


def with_one_effect(
    evidence: Evidence, mean: Array, term: str, move: Any, alpha: float, weights: Any
) -> Change:
    """Every row takes the term's overall effect, and then each end of its interval. For one logit."""
    design, usable, notes = evidence.linear.design, evidence.usable, list[Message]()
    k, respond = design.terms.index(term), _response(design, mean[design.order], None)
    moves, effect = _moves(evidence, {term: move}, alpha, notes)[:, [k]], evidence.terms[k].summary(alpha)
    table = np.column_stack([respond(moves * effect[end]) for end in ("effect", "low", "high")])
    table[~usable] = np.nan
    total, *ends = (_shares(design, weights, usable, notes)[usable] @ table[usable]).tolist()
    table[:, 1:].sort(axis=1)
    rows = pd.DataFrame(design.in_frame_order(table), index=design.index, columns=["change", "low", "high"])
    return Change(rows, {"change": total, "low": min(ends), "high": max(ends)}, notes)


def _shares(design: Design, weights: Any, usable: Array, notes: list[Message]) -> Array:
    """Each row's weight in the total: cases are summed, and measures and probabilities averaged."""
    shares = usable * (1.0 if weights is None else _by_row(design, "weights", weights, notes))
    if (shares < 0).any() or not shares.any():
        raise InputError("fit.bad_weights")
    return shares / shares.sum() if design.family.least_squares or design.family.categorical else shares
