"""How the results are looked at. None of these choices changes the fit."""

from __future__ import annotations

from dataclasses import dataclass

# The many small steps from zero that a coefficient map has unless classes are chosen.
STEPPED = "stepped"
SCHEMES = (STEPPED, "quantiles", "equal", "natural", "round", "hdi", "custom")
# Schemes whose limits suit one variable only.
SCHEMES_WITH_OWN_LIMITS = ("hdi", "custom")
ALPHAS = (0.01, 0.05, 0.1)
RATE_BASES = (1000, 100_000)
ALL_PERIODS = "*"
WORSE = ("", "high", "low")
MOVES = ("target", "shift")


@dataclass(frozen=True)
class View:
    """The choices that hold for all maps and findings."""

    alpha: float = 0.05
    # For the classical test, which finds the leads. Firm evidence is always calibrated.
    correction: str = "none"
    # Whether maps as in published studies show rate or odds ratios in place of coefficients.
    ratios: bool = True
    # Rates are shown per this many of the exposure.
    per: int = 100_000
    # Whether the usual slides show the coefficients as in published studies.
    published: bool = False
    # Which end of the outcome is the bad one; "" to judge by its name.
    worse: str = ""
    # The period that change is measured from; "" for the one before the last, or its like a year before.
    since: str = ""
    # Whether months, weeks and the like are judged only against the same time of year.
    by_season: bool = True
    # Whether places that lack only the outcome show the model's prediction.
    predict: bool = False
    # Whether significance groups leave out the leads; None to decide by the kind of fit.
    firm_only: bool | None = None
    # The user's answers about factors: pairs of a column and its bad end, "high", "low" or "neither".
    directions: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class MapChoice:
    """One map, and how it is coloured."""

    kind: str = "groups"
    term: str = ""
    # A multinomial model's category; for groups, "" means any.
    category: str = ""
    # "" is the last period, and ALL_PERIODS gives small multiples.
    period: str = ""
    # The place whose weights are shown.
    place: str = ""
    # One of SCHEMES; "" for the usual one of this kind of map.
    scheme: str = ""
    classes: int = 5
    cuts: tuple[float, ...] = ()
    # The user's own title, if she edited it.
    title: str = ""
    # The position of a scenario in the analysis's list.
    scenario: int = 0
    # As in published studies: coefficients in the model's units and in classes, and groups with their leads.
    published: bool = False


def coefficient_map(view: View, term: str, category: str = "") -> MapChoice:
    """A factor's map as the slides usually show it."""
    return MapChoice("coefficient", term, category, published=view.published)


@dataclass(frozen=True)
class Rule:
    """How much each criterion counts in the priority list, and the list's length."""

    level: int = 50
    people: int = 25
    trend: int = 25
    # 0: by the number of places.
    count: int = 0
    # Whether a place's change counts only where it is beyond the usual swing.
    clear_changes_only: bool = True


@dataclass(frozen=True)
class Cover:
    """What the first slide says about who presents, and when."""

    office: str = ""
    # As YYYY-MM-DD; "" for the day on which the deck is made.
    date: str = ""
    # A PNG file; empty for none.
    logo: bytes = b""


@dataclass(frozen=True)
class Scenario:
    """`amount` is in the factor's natural unit; a "shift" of a logarithm is in per cent."""

    term: str
    # "target": places on the unfavourable side of `amount` are brought to it. "shift": all move by it.
    move: str
    amount: float
