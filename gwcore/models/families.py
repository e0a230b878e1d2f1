"""The families, as small records of functions. Shapes are those of `likelihoods`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gwcore.arrays import Array
from gwcore.models import likelihoods as lik

Kind = Literal["measure", "count", "category"]


@dataclass(frozen=True)
class Family:
    name: str
    kind: Kind
    terms: Callable[[Array, Array, Array], lik.Terms]
    mean: Callable[[Array], Array]
    # A row's expected information A, from its mean and the dispersion: (logit, logit, place, row).
    information: Callable[[Array, Array], Array]
    # L with LL' = A, which turns standard normal draws into scores.
    root: Callable[[Array, Array], Array]
    # The slopes of tr(QA) in eta and in the dispersion, for Firth's penalty.
    penalty: Callable[[Array, Array, Array], tuple[Array, Array | None]] | None = None
    # The least dispersion allowed for these outcomes; None if the family has no dispersion.
    least_dispersion: Callable[[Array], float] | None = None

    @property
    def dispersed(self) -> bool:
        return self.least_dispersion is not None


def _ones(mean: Array, _: Array) -> Array:
    return np.ones_like(mean)[None]


def _count_family(
    name: str,
    terms: Callable[[Array, Array, Array], lik.Terms],
    power: int,
    least: Callable[[Array], float] | None = None,
) -> Family:
    """A family with a log link and variance μ(1 + dispersion·μ)^power."""

    def information(mu: Array, dispersion: Array) -> Array:
        return (mu / lik.poisson_spread(mu, dispersion) ** power if power else mu)[None]

    def penalty(mu: Array, dispersion: Array, forms: Array) -> tuple[Array, Array | None]:
        leverage = (forms * information(mu, dispersion))[0]
        damping = power * mu / lik.poisson_spread(mu, dispersion)
        return leverage * (1 - dispersion * damping), -(leverage * damping)[0] if power else None

    return Family(
        name, "count", terms, lik.rate, information, lambda mu, d: np.sqrt(information(mu, d)), penalty, least
    )


def _category_root(shares: Array, _: Array) -> Array:
    roots = np.sqrt(np.concatenate([shares, np.maximum(1 - shares.sum(axis=0, keepdims=True), 0)]))
    factor = -shares[:, None] * roots
    factor[range(len(shares)), range(len(shares))] += roots[:-1]
    return factor


def _category_penalty(shares: Array, _: Array, forms: Array) -> tuple[Array, None]:
    slope = forms[range(len(shares)), range(len(shares))] - 2 * (forms * shares).sum(axis=1)
    return shares * (slope - (shares * slope).sum(axis=0)), None


def _category_family(name: str) -> Family:
    return Family(
        name,
        "category",
        lik.logit,
        lik.probabilities,
        lambda shares, _: lik.category_covariance(shares),
        _category_root,
        _category_penalty,
    )


FAMILIES = {
    family.name: family
    for family in (
        Family("gaussian", "measure", lik.gaussian, lambda eta: eta, _ones, _ones),
        _count_family("poisson", lik.poisson, 0),
        _count_family("negative_binomial", lik.negative_binomial, 1, lambda _: 0.0),
        # The likelihood grows without bound as φ nears −1/max y, so φ stops short of it.
        _count_family("generalized_poisson", lik.generalized_poisson, 2, lambda y: -0.9 / float(y.max())),
        _category_family("binomial"),
        _category_family("multinomial"),
    )
}
COUNT_FAMILIES = tuple(name for name, family in FAMILIES.items() if family.kind == "count")
