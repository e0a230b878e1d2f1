"""`Fit.what_if`: the outcome's change when predictors move and the local coefficients stay."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gwcore.arrays import Array
from gwcore.inference.evidence import Evidence
from gwcore.messages import MOST_NAMED_ROWS, InputError, Message, wrong_kind
from gwcore.models.columns import Columns
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.settings import check_choice

_COLUMNS = ["change", "low", "high"]
# The step of a numerical derivative, on the scale of the link.
_TINY_SHIFT = 1e-4
# On the scale of the link: the most that a row strays when the total's bend is taken, the most doubt
# about a row's own mean, and the most that a log rate rises.
_LARGEST_STRAY = 2
_LARGEST_DOUBT = 5
_LARGEST_RISE = 60


@dataclass(frozen=True, eq=False)
class Change:
    """How the outcome would differ: `change`, `low` and `high`, for each row and for all together."""

    rows: pd.DataFrame
    total: Mapping[str, float]
    notes: list[Message]


def what_if(
    evidence: Evidence, mean: Array, changes: Any, alpha: float, weights: Any, category: Any
) -> Change:
    """Move some terms, and keep each row's coefficients. `mean` is the fitted one, in the frame's order."""
    design = evidence.linear.design
    usable = evidence.usable
    notes: list[Message] = []
    moves = _moves(evidence, changes, alpha, notes)
    shares = _shares(design, weights, usable, notes)
    response = _Response(design, mean[design.order], category)
    scenario = _Scenario(evidence, response, moves, shares, alpha)

    # The doubts are taken as independent, so their squares add.
    doubts = [scenario.doubt_from_slopes(logit) for logit in range(design.logits)]
    if not design.family.least_squares:
        doubts.append(scenario.doubt_from_baseline())
    row_margins = np.sqrt(sum(doubt.rows**2 for doubt in doubts))
    total_margins = np.sqrt(sum(doubt.total**2 for doubt in doubts))

    change = scenario.change
    limits = _largest_changes(design)
    table = np.column_stack([change, change - row_margins[0], change + row_margins[1]])
    table = table.clip(-limits[:, None], limits[:, None])

    total = float(shares[usable] @ change[usable])
    total_limit = limits[shares > 0] @ shares[shares > 0]
    low, high = (total + total_margins * [-1, 1]).clip(-total_limit, total_limit).tolist()
    if not usable.all():
        notes.append(Message("fit.left_out_of_total", rows=design.named(~usable)[:MOST_NAMED_ROWS]))
    return Change(_rows(design, table), {"change": total, "low": low, "high": high}, notes)


def with_one_effect(
    evidence: Evidence, mean: Array, term: str, move: Any, alpha: float, weights: Any
) -> Change:
    """Every row takes the term's overall effect, and then each end of its interval. For one logit."""
    design = evidence.linear.design
    usable = evidence.usable
    notes: list[Message] = []
    k = design.terms.index(term)
    response = _Response(design, mean[design.order], None)
    moves = _moves(evidence, {term: move}, alpha, notes)[:, [k]]
    summary = evidence.terms[k].summary(alpha)

    table = np.column_stack([response.to(moves * summary[name]) for name in ("effect", "low", "high")])
    table[~usable] = np.nan
    shares = _shares(design, weights, usable, notes)
    total, *ends = (shares[usable] @ table[usable]).tolist()
    # A move downwards turns the interval round.
    table[:, 1:].sort(axis=1)
    return Change(_rows(design, table), {"change": total, "low": min(ends), "high": max(ends)}, notes)


class _Response:
    """How each row's outcome answers to a shift in its linear predictors. Rows are in the design's order."""

    def __init__(self, design: Design, mean: Array, category: Any) -> None:
        self._design = design
        self._mean = mean
        # The column of the category whose probability is told; by default, the last.
        self._category = -1
        if category is not None:
            labels = [str(label) for label in design.categories]
            check_choice("category", str(category), labels)
            self._category = labels.index(str(category))

    def to(self, shift: Array) -> Array:
        """Each row's change in the outcome, for a shift shaped (row, logit)."""
        design = self._design
        if design.family.least_squares:
            return shift[:, 0]
        if design.family.ratio == "rate":
            return self._mean[:, 0] * np.expm1(np.minimum(shift[:, 0], _LARGEST_RISE))
        change = self._probability(shift) - self._probability(0)
        if design.trials is None:
            return change
        return design.trials * change

    def _probability(self, shift: Array | float) -> Array:
        shares = np.maximum(with_reference(self._mean), 1e-300)
        logits = np.log(shares[:, 1:] / shares[:, :1]) + shift
        return with_reference(self._design.family.mean(logits.T).T)[:, self._category]


class _Doubt(NamedTuple):
    """How far one source of doubt takes the interval below the change, and above it."""

    # (side, row), and (side).
    rows: Array
    total: Array


class _Scenario:
    """Some moves, (row, term); each row's change under them; and the doubts about that change."""

    def __init__(
        self, evidence: Evidence, response: _Response, moves: Array, shares: Array, alpha: float
    ) -> None:
        self._evidence = evidence
        self._response = response
        self._moves = moves
        self._shares = shares
        self._alpha = alpha
        # β'Δ: (row, logit).
        self._shift = np.einsum("iak,ik->ia", evidence.coef, moves)
        self.change = response.to(self._shift)

    def _either_side(self, logit: int, stray: Array | float) -> Array:
        """The change if one logit's shift is lower by `stray`, and if it is higher: (side, row)."""
        step = np.zeros(self._shift.shape)
        step[:, logit] = stray
        return np.array([self._response.to(self._shift - step), self._response.to(self._shift + step)])

    def doubt_from_slopes(self, logit: int) -> _Doubt:
        """From the errors of one logit's coefficients."""
        lower, higher = self._either_side(logit, _TINY_SHIFT)
        # The total's derivative in each row's linear predictor.
        pulls = self._shares * (np.nan_to_num(higher - lower) / (2 * _TINY_SHIFT))
        margins, total_margin = self._evidence.margins(logit, self._moves, pulls, self._alpha)
        strays = self._either_side(logit, margins) - self.change
        row_margins = np.abs([strays.min(axis=0), strays.max(axis=0)])

        # The total bends as its rows do when all stray together; one wild row must not decide how far.
        fraction = total_margin / max(float(np.abs(pulls) @ np.nan_to_num(margins)), 1e-300)
        common_strays = np.minimum(fraction * margins, _LARGEST_STRAY)
        row_bends = self._either_side(logit, common_strays).mean(axis=0) - self.change
        usable = self._evidence.usable
        bend = self._shares[usable] @ row_bends[usable]
        return _Doubt(row_margins, np.maximum(total_margin + np.array([-bend, bend]), 0))

    def doubt_from_baseline(self) -> _Doubt:
        """The change is a share of the row's true mean, which the fit knows only roughly."""
        log_margin = ndtri(1 - self._alpha / 2) * self._evidence.baseline_errors
        size = np.abs(self.change)
        towards_zero = -np.expm1(-log_margin) * size
        away_from_zero = np.expm1(np.minimum(log_margin, _LARGEST_DOUBT)) * size
        rises = self.change > 0
        below = np.where(rises, towards_zero, away_from_zero)
        above = np.where(rises, away_from_zero, towards_zero)
        total_margin = np.linalg.norm((self._shares * towards_zero)[self._evidence.usable])
        return _Doubt(np.array([below, above]), np.full(2, total_margin))


def _largest_changes(design: Design) -> Array:
    """By row: a probability cannot move by more than 1, nor a count of successes by more than its trials."""
    if design.trials is not None:
        return design.trials
    if design.family.ratio == "odds":
        return np.ones(design.n)
    return np.full(design.n, np.inf)


def _rows(design: Design, table: Array) -> pd.DataFrame:
    return pd.DataFrame(design.in_frame_order(table), index=design.index, columns=_COLUMNS)


# Reading the arguments.


def _moves(evidence: Evidence, changes: Any, alpha: float, notes: list[Message]) -> Array:
    """How far each term moves in each row: (row, term)."""
    design = evidence.linear.design
    if not isinstance(changes, Mapping | pd.DataFrame) or not len(changes):
        raise wrong_kind("changes", "changes", changes)
    moves = np.zeros(design.columns.shape)
    for name, value in changes.items():
        if name not in design.terms[1:]:
            raise InputError("fit.not_a_predictor", column=str(name), allowed=design.terms[1:])
        k = design.terms.index(name)
        moves[:, k] = _by_row(design, name, value, notes)
        beyond = _leaves_range(design.columns[:, k], moves[:, k])
        if beyond.any():
            notes.append(
                Message("fit.beyond_range", column=name, rows=design.named(beyond)[:MOST_NAMED_ROWS])
            )
        by_logit = evidence.terms[k :: len(design.terms)]
        if all(term.summary(alpha)["verdict"] == "unclear" for term in by_logit):
            notes.append(Message("fit.effect_unclear", column=name))
    return moves


def _leaves_range(values: Array, moves: Array) -> Array:
    """Which rows move beyond the values in the data, by more than rounding error."""
    middle = (values.max() + values.min()) / 2
    return np.abs(values + moves - middle) > np.ptp(values) * (0.5 + 1e-9)


def _shares(design: Design, weights: Any, usable: Array, notes: list[Message]) -> Array:
    """Each row's weight in the total: cases are summed, and measures and probabilities averaged."""
    shares = np.ones(design.n)
    if weights is not None:
        shares = _by_row(design, "weights", weights, notes)
    shares = np.where(usable, shares, 0.0)
    if (shares < 0).any() or not shares.any():
        raise InputError("fit.bad_weights")
    if design.family.least_squares or design.family.categorical:
        return shares / shares.sum()
    return shares


def _by_row(design: Design, option: str, value: Any, notes: list[Message]) -> Array:
    """A number for each row, in the design's order, from one number, a sequence or a Series."""
    if isinstance(value, pd.Series):
        value = _aligned(design, option, value, notes).to_numpy()
    elif not _is_number_or_column(value, design.n):
        raise wrong_kind(option, "by_row", value)
    table = Columns(pd.DataFrame({option: value}, index=design.index), list(design.names))
    return table.numbers(option)[design.order]


def _is_number_or_column(value: Any, rows: int) -> bool:
    if isinstance(value, list | tuple | np.ndarray):
        return np.asarray(value, object).shape == (rows,)
    return isinstance(value, Real) and not isinstance(value, bool)


def _aligned(design: Design, option: str, values: pd.Series, notes: list[Message]) -> pd.Series:
    """The Series on the frame's index. Rows that it lacks get 0, and a note."""
    if values.index.equals(design.index):
        return values
    if not (values.index.is_unique and values.index.isin(design.index).all()):
        raise InputError("fit.other_rows", option=option)
    absent = ~design.index.isin(values.index)
    if absent.any():
        notes.append(Message("fit.rows_unmoved", column=option, rows=design.names[absent][:MOST_NAMED_ROWS]))
    return values.reindex(design.index, fill_value=0)
