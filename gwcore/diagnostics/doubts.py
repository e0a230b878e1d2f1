"""Two checks of a firm verdict: against the gap between cities and regencies, and against selection."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Literal

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.dataset.built_in_factors import in_city, tells_cities
from gwcore.dataset.dataset import Dataset
from gwcore.diagnostics.refits import Refit, firm_evidence, is_lost
from gwcore.diagnostics.sample import Sample
from gwcore.fitting.result import Fit
from gwcore.memory import remembered

# "evened": the link stays firm, but no longer differs from place to place.
CityOutcome = Literal["survives", "lost", "evened"]


@remembered
def beside_cities(fit: Fit, sample: Sample, dataset: Dataset, alpha: float) -> dict[Hashable, CityOutcome]:
    """What becomes of each firm verdict, by its label, when the model also tells cities from regencies.

    A verdict is absent where the check does not apply: the places are of one kind, each is only compared
    with itself over time, the term is the kind of place, or the larger model cannot be fitted.
    """
    firm = firm_evidence(fit, alpha)
    is_city = in_city(dataset)
    if firm.empty or is_city is None or fit.fixed_effects:
        return {}
    is_city = is_city[sample.frame.index]
    if is_city.nunique() == 1:
        return {}
    dummy = is_city.to_numpy(float)
    if _is_explained(dummy, fit.standard_matrix):
        return dict.fromkeys(_other_than_city(fit, firm, is_city), "survives")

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


def _other_than_city(fit: Fit, firm: pd.DataFrame, is_city: pd.Series) -> pd.Index:
    """The labels of the firm terms that are not themselves the kind of place."""
    columns = pd.DataFrame(fit.model_matrix, is_city.index, list(fit.terms))
    terms = firm.index.get_level_values("term")
    return firm.index[[not tells_cities(columns[term], is_city) for term in terms]]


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
