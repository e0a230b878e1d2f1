"""What only some kinds of model have. On a `Fit`, each is an attribute that is None where it is lacking."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting.local_diagnostics import LocalDiagnostics
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.spatial.space_time import GTWR, IGTWR
from gwcore.spatial.weights import Kernel, Weights

# A bandwidth that spans this share of the map counts as spanning all of it.
_WHOLE_MAP = 0.95


@dataclass(frozen=True, eq=False)
class KernelWeights:
    """One set of weights that serves all the local terms. Rows are in the frame's order."""

    design: Design
    weights: Weights

    @property
    def bandwidth(self) -> float:
        """Neighbours if the kernel is adaptive, and otherwise a distance."""
        return self.weights.bandwidth

    @property
    def reach(self) -> pd.Series:
        """Each row's bandwidth as a distance."""
        distances = self.design.in_frame_order(_reach(self.weights))
        return pd.Series(distances, index=self.design.index, name="reach")

    def weights_from(self, positions: Array) -> Array:
        """The weight of every row in the fits at these positions: (position, row)."""
        rows = self._design_rows
        with quiet_arithmetic():
            return self.weights.lines(rows[positions])[:, rows]

    def distances_from(self, positions: Array) -> Array:
        """The distance to every row from the rows at these positions: (position, row)."""
        rows = self._design_rows
        with quiet_arithmetic():
            return np.sqrt(self.weights.space.squared(rows[positions], rows))

    @property
    def _design_rows(self) -> Array:
        return self.design.in_frame_order(np.arange(self.design.n))


@dataclass(frozen=True, eq=False)
class TermBandwidths:
    """A bandwidth for each term."""

    design: Design
    kernel: Kernel
    # Infinite for a global term.
    by_term: Mapping[str, float]

    @property
    def middle(self) -> float:
        """The median of the local terms' bandwidths; of two, the narrower."""
        ranked = sorted(filter(math.isfinite, self.by_term.values()))
        return ranked[(len(ranked) - 1) // 2]

    @remembered_property
    def reaches(self) -> dict[str, float]:
        """By term, the usual distance that its bandwidth spans; infinite for about the whole map."""
        space = self.design.space
        widest = space.count if self.kernel.adaptive else space.span()[1]
        distances = {
            bandwidth: float(np.median(_reach(Weights(space, self.kernel, bandwidth))))
            for bandwidth in set(self.by_term.values())
            if bandwidth < _WHOLE_MAP * widest
        }
        return {term: distances.get(bandwidth, math.inf) for term, bandwidth in self.by_term.items()}


@dataclass(frozen=True)
class FixedEffects:
    """Each place has a level of its own, so the slopes are of changes within places."""

    # "place", or "both" if each period has a level too.
    effects: str


@dataclass(frozen=True)
class ChangeOverTime:
    """The coefficients differ between periods, because distance is in space and time."""

    distance: GTWR | IGTWR

    @property
    def name(self) -> str:
        """The literature's name for the distance: "GTWR" or "IGTWR"."""
        return type(self.distance).__name__

    @property
    def parameters(self) -> dict[str, float]:
        """`tau`, or `lam` and `xi`, as typed or found."""
        return {name: value for name, value in asdict(self.distance).items() if name != "column"}


@dataclass(frozen=True)
class Shrinkage:
    """Coefficients are held near a common one by a prior, so the model stands on very few rows."""

    # The fewest rows on which these terms can be tested. With fewer, every verdict is "unclear".
    rows_for_verdict: int
    can_judge: bool


@dataclass(frozen=True, eq=False)
class Borrowing:
    """The slopes' prior comes from other provinces. Mappings are by term, without the intercept."""

    # The weight of the other provinces' slope in this one's, from 0 to 1.
    shares: Mapping[str, float]
    # The other provinces' mean slope, in the data's units.
    slopes: Mapping[str, float]
    provinces: int
    rows: int


@dataclass(frozen=True, eq=False)
class Abilities:
    """Those that depend on how a model is estimated. `Fit` describes each."""

    kernel: Kernel | None = None
    kernel_weights: KernelWeights | None = None
    term_bandwidths: TermBandwidths | None = None
    local_diagnostics: LocalDiagnostics | None = None
    change_over_time: ChangeOverTime | None = None
    shrinkage: Shrinkage | None = None
    borrowing: Borrowing | None = None


def _reach(weights: Weights) -> Array:
    """Each row's bandwidth as a distance, in the design's order."""
    space = weights.space
    distances = np.full(space.n, float(weights.bandwidth))
    if weights.kernel is not None and weights.kernel.adaptive:
        for group, rows in enumerate(space.groups):
            patch = weights.kernel.patch(space, group, weights.bandwidth)
            distances[rows] = np.sqrt(patch.kth(int(weights.bandwidth)))
    return distances
