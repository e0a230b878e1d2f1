"""All that differs from one family to another.

In `terms`, `mean`, `information`, `root` and `penalty`, `y` and the linear predictor `eta` are shaped
(logit, place, row), where a length of 1 broadcasts; only the multinomial has more than one logit. The
dispersion broadcasts against (place, row). The other functions take arrays shaped (row, logit).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gwcore.arrays import Array


class Terms(NamedTuple):
    """A log-likelihood and its derivatives in the linear predictor `eta`."""

    loglik: Array
    score: Array
    # Minus the second derivative in eta: (logit, logit, place, row).
    curvature: Array
    # For the dispersion: its score, and minus the second derivatives with eta and with itself.
    dispersion: tuple[Array, Array, Array] | None = None


@dataclass(frozen=True, kw_only=True)
class Family:
    """A distribution of the outcome, with its link."""

    name: str
    # The kind of outcome. It names texts, and keys the tables of outcome readers and of checks.
    kind: str
    # Ends a model's acronym: GW + "PR".
    stem: str
    # Those of `robust`, `exposure`, `trials`, `reference`, `firth`, `panel` and `multiscale` that apply.
    options: frozenset[str]
    # An effect is worded as a "rate" or an "odds" ratio; with None, as a difference in the outcome's units.
    ratio: str | None = None
    # Solved in one pass, with an estimated σ², and so with t and F tests in place of z and χ².
    least_squares: bool = False
    # The outcome is a label, so what is predicted is the likeliest one.
    categorical: bool = False
    # Coefficients and fitted values have a column for each category.
    by_category: bool = False
    # The mean is exp η and is its own variance, which allows a much cheaper Newton step.
    log_linear: bool = False
    # The likelihood levels off as the mean grows, so a fit can run away without separation.
    runs_away: bool = False

    terms: Callable[[Array, Array, Array], Terms]
    mean: Callable[[Array], Array]
    # A row's expected information A, from its mean and the dispersion: (logit, logit, place, row).
    information: Callable[[Array, Array], Array]
    # L with LL' = A, which turns standard normal draws into scores.
    root: Callable[[Array, Array], Array]
    # The slopes of tr(QA) in eta and in the dispersion, for Firth's penalty.
    penalty: Callable[[Array, Array, Array], tuple[Array, Array | None]] | None = None
    # The least dispersion allowed for these outcomes; None if the family has no dispersion.
    least_dispersion: Callable[[Array], float] | None = None
    # From y and the offset: the intercepts to start from, then any dispersion.
    start: Callable[[Array, Array], Array] | None = None
    # From x and y: the lines whose rise fits a row better, and those that must stay level.
    separation: Callable[[Array, Array], tuple[Array, Array | None]] | None = None
    # The part of each row's log-likelihood that `terms` leaves out, from y and any trials.
    constant: Callable[[Array, Array | None], Array | float] = lambda y, trials: 0.0
    # From y, the mean and the offset: each row's deviance, and columns whose sums `null_deviance` takes.
    deviance: Callable[[Array, Array, Array], tuple[Array, Array]]
    # The deviance about one mean, rate or set of shares, for each line of weighted sums.
    null_deviance: Callable[[Array], Array]

    def __reduce__(self) -> tuple[Callable[[str], Family], tuple[str]]:
        # Its functions cannot be pickled, and its name says all.
        return _named, (self.name,)

    @property
    def dispersed(self) -> bool:
        """Whether it has a dispersion to estimate."""
        return self.least_dispersion is not None

    @property
    def statistic(self) -> str:
        """What a coefficient over its standard error is called."""
        return "t" if self.least_squares else "z"


def _named(name: str) -> Family:
    from gwcore.models.families import FAMILIES, PROPORTION

    return PROPORTION if name == PROPORTION.name else FAMILIES[name]
