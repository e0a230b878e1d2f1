"""Two checks of a firm verdict: against the gap between cities and regencies, and against selection."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Literal

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.diagnostics.refits import Refit, firm_evidence, is_lost
from gwcore.diagnostics.sample import Sample
from gwcore.fitting.result import Fit
from gwcore.memory import remembered

# "evened": the link stays firm, but no longer differs from place to place.
CityOutcome = Literal["survives", "lost", "evened"]


@remembered
def beside_cities(
    fit: Fit, sample: Sample, is_city: tuple[bool, ...], alpha: float
) -> dict[Hashable, CityOutcome]:
    """What becomes of each firm verdict, by its label, when the model also tells cities from regencies.

    `is_city` marks the sample's rows. A verdict is absent where the check does not apply: the places are of
    one kind, each is only compared with itself over time, the term is the kind of place, or the larger
    model cannot be fitted.
    """
    firm = firm_evidence(fit, alpha)
    dummy = np.array(is_city, float)
    if firm.empty or np.ptp(dummy) == 0 or fit.fixed_effects:
        return {}
    if _is_explained(dummy, fit.standard_matrix):
        return dict.fromkeys(_other_than_city(fit, firm, dummy), "survives")

    evidence = Refit.of(fit, sample).beside(dummy).evidence(firm, alpha)
    if evidence is None:
        return {}
    is_evened = (firm["verdict"] == "varies") & (evidence["verdict"] == "everywhere")
    outcomes = np.select([is_lost(firm, evidence), is_evened], ["lost", "evened"], "survives")
    return dict(zip(firm.index, outcomes.tolist(), strict=True))


def _is_explained(column: Array, x: Array) -> bool:
    """Whether the column is a linear combination of the columns of x."""
    fitted = x @ np.linalg.lstsq(x, column, rcond=None)[0]
    return bool(np.allclose(fitted, column, atol=1e-6))


def _other_than_city(fit: Fit, firm: pd.DataFrame, dummy: Array) -> pd.Index:
    """The labels of the firm terms that are not themselves the kind of place."""
    x = fit.standard_matrix
    city_terms = [term for k, term in enumerate(fit.terms) if _is_explained(dummy, x[:, [0, k]])]
    return firm.index[~firm.index.get_level_values("term").isin(city_terms)]


@remembered
def after_selection(fit: Fit, tried: int, alpha: float) -> dict[Hashable, bool]:
    """Whether each firm verdict, by its label, is still firm with α divided by the factors tried.

    Empty if the model holds every factor that was tried: nothing was then chosen for looking good.
    """
    if tried <= len(fit.settings.predictors):
        return {}
    labels = firm_evidence(fit, alpha).index
    strict = fit.evidence(alpha / tried)["verdict"].reindex(labels)
    return dict(zip(labels, (strict != "unclear").tolist(), strict=True))
