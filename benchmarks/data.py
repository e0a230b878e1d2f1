"""Seeded, simulated tables on the real district centres."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.paths import ASSETS

PREDICTORS = ["x1", "x2", "x3", "x4"]
COUNTS = ("poisson", "negative_binomial", "generalized_poisson")
# Each entry is a name and the options of `gwcore.fit` that make it.
MODELS: dict[str, dict[str, Any]] = {
    "gaussian": {},
    "mixed": {"global_terms": ["x2"]},
    "multiscale": {"multiscale": True},
    "robust": {"robust": True},
    **{name: {"family": name, "exposure": "people"} for name in COUNTS},
    "semiparametric_poisson": {"family": "poisson", "exposure": "people", "global_terms": ["x2"]},
    "binomial": {"family": "binomial"},
    "multinomial": {"family": "multinomial"},
}


def centres(province: str | None = None) -> pd.DataFrame:
    """`lon` and `lat` of a province's districts, or of all 514."""
    table = pd.read_csv(ASSETS / "boundaries" / "districts.csv")
    if province:
        table = table[table["province"] == province]
    return table[["lon", "lat"]].reset_index(drop=True)


def kecamatan_centres(province: str) -> pd.DataFrame:
    """`lon` and `lat` of a province's kecamatan, with each one's district as `parent`."""
    districts = pd.read_csv(ASSETS / "boundaries" / "districts.csv")
    table = pd.read_csv(ASSETS / "boundaries" / "subdistricts.csv")
    table = table[table["district"].isin(districts.loc[districts["province"] == province, "bps_code"])]
    return table[["lon", "lat"]].assign(parent=table["district"]).reset_index(drop=True)


def locations(n: int, seed: int = 0) -> pd.DataFrame:
    """East Java's districts for 38, all for 514; otherwise points scattered about the districts' centres."""
    if n == 38:
        return centres("Jawa Timur")
    if n == 514:
        return centres()
    picked = centres().sample(n, replace=True, random_state=seed).reset_index(drop=True)
    return picked + np.random.default_rng(seed).normal(0, 0.15, (n, 2))


def outcome(family: str, eta: Array, other: Array, people: Array, rng: np.random.Generator) -> Array:
    """Draws around the linear predictor `eta`; `other` is a third category's."""
    if family == "gaussian":
        return eta + rng.normal(size=len(eta))
    if family not in COUNTS:
        utilities = np.column_stack([np.zeros(len(eta)), eta])
        if family == "multinomial":
            utilities = np.column_stack([utilities, other])
        return (utilities + rng.gumbel(size=utilities.shape)).argmax(axis=1)
    mu = people * np.exp(eta)
    if family == "negative_binomial":
        return rng.poisson(mu * rng.gamma(5, 0.2, len(mu)))
    if family == "poisson":
        return rng.poisson(mu)
    # A generalized Poisson count is the total size of a branching process.
    phi = 0.06
    generation = rng.poisson(mu / (1 + phi * mu))
    total = generation
    while generation.any():
        generation = rng.poisson(generation * phi * mu / (1 + phi * mu))
        total = total + generation
    return total


def varying_table(places: pd.DataFrame, family: str = "gaussian", seed: int = 0) -> pd.DataFrame:
    """Four predictors: one slope rises eastwards, one is constant, one undulates, one is zero."""
    rng = np.random.default_rng(seed)
    n = len(places)
    east, north = ((places[name] - places[name].min()) / np.ptp(places[name]) for name in ("lon", "lat"))
    x = rng.normal(size=(n, 4))
    eta = (
        north + (2 * east - 0.5) * x[:, 0] + 0.5 * x[:, 1] + np.sin(6 * east) * np.cos(3 * north) * x[:, 2]
    ).to_numpy()
    people = rng.uniform(10, 40, n)
    if family in COUNTS:
        eta = 0.3 * eta
    y = outcome(family, eta, 0.5 * x[:, 1], people, rng)
    return places.assign(**dict(zip(PREDICTORS, x.T, strict=True)), people=people, y=y)
