"""Hot and cold spots of a rate whose cases and denominators are known.

Rates scatter more in small places, and smoothed rates in large ones. Places of like size lie together, so
dealing either kind of rate at random would show false spots on a map of several provinces.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import gammainc, gammaincc

from gwcore.arrays import Array
from gwcore.diagnostics import hotspots, moran
from gwcore.diagnostics.hotspots import Spots


def spots(values: Array, cases: Array, base: Array, weights: sparse.csr_array, alpha: float) -> Spots:
    """The spots of the standardised rates. One that rests on too few cases is only a lead.

    `values` are the rates as the map shows them, which give the local Moran clusters.
    """
    clusters = moran.local_moran(values, weights).clusters(alpha)
    standardised = standardised_rates(cases, base)
    if np.ptp(standardised) == 0:
        return Spots(np.zeros(len(values)), np.ones(len(values)), np.zeros(len(values), bool), clusters)
    candidates = hotspots.spots(standardised, weights, alpha)
    close = hotspots.close_neighbours(weights)
    has_enough_cases = _poisson_p(cases, base, close) < alpha / len(values)
    firm = candidates.firm.copy()
    for is_on_side in (candidates.z > 0, candidates.z < 0):
        rows = np.flatnonzero(candidates.firm & is_on_side)
        _, spot = connected_components(close[rows][:, rows], directed=False)
        firm[rows] = np.isin(spot, spot[has_enough_cases[rows]])
    return Spots(candidates.z, candidates.p, firm, clusters)


def standardised_rates(cases: Array, base: Array) -> Array:
    """Assunção and Reis's (r − m) / √(a + m/base): each rate r against the overall rate m.

    The true rates' variance a is estimated by moments. Where the cases are among the base, their binomial
    variance m(1 − m) takes the place of m.
    """
    rates = cases / base
    overall = cases.sum() / base.sum()
    chance = overall
    if (cases <= base).all():
        chance = overall * (1 - overall)
    if not chance > 0:
        return rates
    between = max(np.average((rates - overall) ** 2, weights=base) - chance / base.mean(), 0)
    return (rates - overall) / np.sqrt(between + chance / base)


def _poisson_p(cases: Array, base: Array, close: sparse.csr_array) -> Array:
    """For each place with its neighbours: the two-sided chance of their cases, if all had one rate."""
    if (cases <= base).all() and cases.sum() > base.sum() / 2:
        # Of a common event it is the absence that is rare, and so follows Poisson's law.
        cases = base - cases
    neighbours = (close > 0).astype(float)
    observed = cases + neighbours @ cases
    expected = (base + neighbours @ base) * cases.sum() / base.sum()
    as_many = np.where(observed > 0, gammainc(observed, expected), 1)
    as_few = gammaincc(observed + 1, expected)
    return 2 * np.minimum(as_many, as_few)
