"""How the results are looked at. None of these choices changes the fit."""

from __future__ import annotations

from dataclasses import dataclass

SCHEMES = ("quantiles", "equal", "natural", "round", "hdi", "custom")
ALPHAS = (0.01, 0.05, 0.1)
RATE_BASES = (1000, 100_000)
ALL_PERIODS = "*"


@dataclass(frozen=True)
class View:
    alpha: float = 0.05
    correction: str = "none"
    # Rate or odds ratios in place of coefficients.
    ratios: bool = True
    per: int = 100_000


@dataclass(frozen=True)
class MapChoice:
    kind: str = "groups"
    term: str = ""
    # A multinomial model's category; for groups, "" means any.
    category: str = ""
    # "" is the last period, and ALL_PERIODS gives small multiples.
    period: str = ""
    # The place whose weights are shown.
    place: str = ""
    scheme: str = "quantiles"
    classes: int = 5
    cuts: tuple[float, ...] = ()
    # The user's own title, if she edited it.
    title: str = ""
