"""What every kind of model hands to inference: its coefficients as a linear map of a working response."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

from gwcore.arrays import Array
from gwcore.models.design import Design


class WorkingModel(NamedTuple):
    """One logit of a fit as a linear model. For least squares that is exact; otherwise, to first order."""

    # (row): the working response, less any exposure.
    response: Array
    # (row): the variance that the family gives, before any dispersion; None where σ² is estimated.
    known: Array | None
    # From responses, (row, column), to every term's coefficient in the data's units: (row, term, column).
    coefficients: Callable[[Array], Array]


class LinearMap(Protocol):
    """A fitted model, as far as the evidence needs to know it."""

    @property
    def design(self) -> Design:
        """The data that were fitted."""

    @property
    def leverage(self) -> Array:
        """(row): the diagonal of the hat matrix."""

    def working_model(self, logit: int) -> WorkingModel:
        """One logit of the fit as a linear model."""
