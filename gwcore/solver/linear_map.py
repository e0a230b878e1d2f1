"""What every kind of model hands to inference: its coefficients as a linear map of a working response."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

from gwcore.arrays import Array
from gwcore.models.design import Design


class WorkingModel(NamedTuple):
    """One logit of a fit as a linear model. For least squares that is exact; otherwise, to first order."""

    # By row, less any exposure.
    response: Array
    # The variance that the family gives each row, before any dispersion; None where σ² is estimated.
    known: Array | None
    # From columns of responses to every term's coefficient in the data's units: (row, term, column).
    coefficients: Callable[[Array], Array]


class LinearMap(Protocol):
    @property
    def design(self) -> Design: ...

    @property
    def leverage(self) -> Array: ...

    def working_model(self, logit: int) -> WorkingModel: ...
