"""One model at other bandwidths than the searched one: estimates and weights, with no tests or evidence."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gwcore.diagnostics.sample import COORDS, Sample
from gwcore.diagnostics.trial import fit_once, parameter_share
from gwcore.fitting.abilities import KernelWeights
from gwcore.fitting.result import Fit
from gwcore.memory import remembered
from gwcore.messages import InputError, Message
from gwcore.models.settings import INTERCEPT, Settings
from gwcore.spatial.weights import Kernel, Weights

# Where there are more possible bandwidths than this, the slider's stops are evenly spaced in their logarithm.
_MOST_STOPS = 60


@dataclass(frozen=True, eq=False)
class Estimates:
    """What is kept of a fit at one bandwidth. A whole `Fit` for each stop would fill the memory."""

    coef: pd.DataFrame
    # By the model's criterion; NaN if some local fit failed.
    score: float
    # Effective parameters for each observation.
    parameter_share: float


def _estimates_of(fit: Fit) -> Estimates:
    return Estimates(fit.coef, fit.stats[fit.settings.criterion], parameter_share(fit))


class BandwidthPreview:
    """The search's result, and the same model at any other bandwidth.

    Whatever else the search settled, such as τ or Firth's penalty, stays as it is while the bandwidth moves.
    """

    def __init__(self, sample: Sample, asked: Settings) -> None:
        """`asked` is a model with one kernel, whose bandwidth is left to the search."""
        fit = fit_once(sample, asked)
        self._sample = sample
        assert fit.kernel_weights is not None
        self._design = fit.kernel_weights.design
        self._space = fit.kernel_weights.weights.space
        self.asked = asked
        self.settled = replace(fit.settings, firth=fit.firth or asked.firth)
        self.searched_bandwidth = fit.bandwidth
        self.searched = _estimates_of(fit)
        # The terms worth mapping: the local slopes, or the intercept if it alone is local.
        self.terms = [term for term in fit.local_terms if term != INTERCEPT] or [INTERCEPT]
        # The categories that have coefficients of their own; none unless the model is multinomial.
        self.logits = fit.categories[1:] if fit.family.by_category else ()

    @remembered
    def stops(self, typed: float | None = None) -> list[float]:
        """The bandwidths on the slider, in order. They include the searched one, and a usable `typed` one."""
        if self.settled.adaptive:
            most = self._space.count
            # Each local equation needs more rows than it has terms.
            least = min(len(self._design.local_terms) + 1, most)
            counts = np.arange(least, most + 1)
            if len(counts) > _MOST_STOPS:
                counts = np.geomspace(least, most, _MOST_STOPS).round().astype(int)
            stops: set[float] = {int(count) for count in counts}
            if typed is not None and typed > most:
                typed = None
        else:
            nearest, farthest = self._space.span()
            distances = np.geomspace(nearest / 2, 2 * farthest, _MOST_STOPS)
            stops = {float(f"{distance:.2g}") for distance in distances}
        return sorted({*stops, self.searched_bandwidth, typed or self.searched_bandwidth})

    def settings_at(self, bandwidth: float) -> Settings:
        """The model whose fit has exactly the estimates shown at this bandwidth."""
        if bandwidth == self.searched_bandwidth:
            return self.asked
        return replace(self.settled, bandwidth=bandwidth)

    @remembered
    def estimates_at(self, bandwidth: float) -> Estimates | Message:
        """The estimates, or why there are none at this bandwidth."""
        if bandwidth == self.searched_bandwidth:
            return self.searched
        try:
            return _estimates_of(self._sample.fit(self.settings_at(bandwidth)))
        except InputError as error:
            return error.message

    def weights_around(self, row: int, bandwidth: float) -> pd.Series:
        """Each row's weight in the equation of the row with this label, even where that has no solution."""
        frame = self._sample.frame
        position = np.array([frame.index.get_loc(row)])
        kernel = Kernel(self.settled.kernel, self.settled.adaptive)
        weights = KernelWeights(self._design, Weights(self._space, kernel, bandwidth))
        return pd.Series(weights.weights_from(position)[0], frame.index)

    def central_row(self, rows: pd.Index) -> int:
        """Of the rows with these labels, the one nearest to their middle."""
        points = self._sample.frame.loc[rows, list(COORDS)]
        return ((points - points.mean()) ** 2).sum(axis=1).idxmin()


@remembered
def bandwidth_preview(sample: Sample, asked: Settings) -> BandwidthPreview:
    """The preview of a model, made once. Raises `InputError` if the search finds no bandwidth."""
    return BandwidthPreview(sample, asked)
