"""Logits against a reference category. The binomial is the multinomial with one logit."""

from dataclasses import replace

import numpy as np
from scipy.special import xlogy

from gwcore.arrays import Array
from gwcore.models.families.family import Family, Terms


def with_reference(shares: Array) -> Array:
    """(row, category), from the shares of all categories but the reference, which comes first."""
    return np.column_stack([1 - shares.sum(axis=1), shares])


def _probabilities(eta: Array) -> Array:
    """exp η / (1 + Σ exp η), with the largest η taken out so that nothing overflows."""
    top = np.maximum(eta.max(axis=0), 0)
    odds = np.exp(eta - top)
    return odds / (odds.sum(axis=0) + np.exp(-top))


def _covariance(shares: Array) -> Array:
    """diag(p) − pp', shaped (logit, logit, place, row)."""
    covariance = -shares[:, None] * shares
    covariance[range(len(shares)), range(len(shares))] += shares
    return covariance


def _terms(y: Array, eta: Array, _: Array) -> Terms:
    """Σ y·η − ln(1 + Σ exp η), for 0/1 columns y that leave out the reference category."""
    top = np.maximum(eta.max(axis=0), 0)
    odds = np.exp(eta - top)
    total = odds.sum(axis=0) + np.exp(-top)
    shares = odds / total
    return Terms((y * eta).sum(axis=0) - top - np.log(total), y - shares, _covariance(shares))


def _root(shares: Array, _: Array) -> Array:
    """L with LL' = diag(p) − pp'. It has one more column than there are logits."""
    roots = np.sqrt(np.concatenate([shares, np.maximum(1 - shares.sum(axis=0, keepdims=True), 0)]))
    factor = -shares[:, None] * roots
    factor[range(len(shares)), range(len(shares))] += roots[:-1]
    return factor


def _penalty(shares: Array, _: Array, forms: Array) -> tuple[Array, None]:
    """The slope of tr(QA) in η, where A is the information and `forms` holds Q."""
    slope = forms[range(len(shares)), range(len(shares))] - 2 * (forms * shares).sum(axis=1)
    return shares * (slope - (shares * slope).sum(axis=0)), None


def _separation(x: Array, y: Array) -> tuple[Array, None]:
    """For each row and rival category, the line whose rise favours the row's own category."""
    logits = y.shape[1]
    rivals = np.vstack([np.zeros(logits), np.eye(logits)])
    return np.einsum("ica,ip->icap", y[:, None] - rivals, x).reshape(-1, logits * x.shape[1]), None


def _deviance(y: Array, mean: Array, _: Array) -> tuple[Array, Array]:
    """−2 ln p of each row's own category; and the 0/1 columns of all categories."""
    observed = with_reference(y)
    return -2 * xlogy(observed, np.maximum(with_reference(mean), 1e-300)).sum(axis=1), observed


BINOMIAL = Family(
    name="binomial",
    kind="category",
    stem="LR",
    options=frozenset({"reference", "firth"}),
    ratio="odds",
    categorical=True,
    terms=_terms,
    mean=_probabilities,
    information=lambda shares, _: _covariance(shares),
    root=_root,
    penalty=_penalty,
    start=lambda y, _: np.log(y.sum(axis=0) / (len(y) - y.sum())),
    separation=_separation,
    deviance=_deviance,
    null_deviance=lambda sums: -2 * xlogy(sums, sums / sums.sum(axis=1, keepdims=True)).sum(axis=1),
)
MULTINOMIAL = replace(BINOMIAL, name="multinomial", stem="MLR", by_category=True)
