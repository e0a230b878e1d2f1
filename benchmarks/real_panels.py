"""Worlds made of a real panel, whose factors' series are dealt to the wrong districts.

The series keep their real trends, shocks and outliers, but can no longer have anything to do with the
outcome. Effects of x1 and x2 are then added to it, as in the simulated worlds.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.worlds import BOTH_EFFECTS, PLACE_EFFECTS, Province, World, standardised
from gwcore.arrays import Array
from gwcore.paths import ASSETS

_FEWEST_DISTRICTS = 15


@dataclass(frozen=True, eq=False)
class RealPanel:
    """Districts that have every figure in every year."""

    # Indexed by district code and year. The first column is the outcome, and the others are factors.
    figures: pd.DataFrame
    # `lon`, `lat` and `code` of the districts, for each province that has enough of them.
    provinces: list[pd.DataFrame]

    def places(self, seed: int) -> pd.DataFrame:
        """The provinces take turns."""
        return self.provinces[seed % len(self.provinces)]

    def deal(self, at: Province) -> pd.DataFrame:
        """One table. Each predictor is a factor whose whole series have changed places."""
        outcome, *factors = self.figures.columns
        chosen = np.resize(at.rng.permutation(factors), 3)
        x = np.stack([self._series(name, at.rng.permutation(at.places["code"])) for name in chosen])
        errors = self._series(outcome, at.places["code"].to_numpy())
        return at.panel_table(x, 0.6 * x[0] + 0.3 * x[1] + errors)

    def _series(self, column: str, codes: Array) -> Array:
        """(year, place), standardised."""
        return standardised(self.figures[column].unstack("code")[codes].to_numpy(float))


def read_panel(path: Path) -> RealPanel:
    """From a CSV file whose columns are the district's BPS code, the year, the outcome, and then factors."""
    table = pd.read_csv(path).dropna()
    figures = table.set_index(list(table.columns[:2])).rename_axis(["code", "year"])
    years = figures.groupby("code").size()
    districts = pd.read_csv(ASSETS / "boundaries" / "districts.csv").rename(columns={"bps_code": "code"})
    complete = districts[districts["code"].isin(years.index[years == years.max()])]
    provinces = [
        rows[["lon", "lat", "code"]].reset_index(drop=True)
        for _, rows in complete.groupby("province")
        if len(rows) >= _FEWEST_DISTRICTS
    ]
    if not provinces:
        raise SystemExit(f"In {path}, no province has {_FEWEST_DISTRICTS} districts with every figure.")
    return RealPanel(figures, provinces)


def real_worlds(path: Path) -> dict[str, World]:
    """The file's panel as the app fits it: pooled, with effects of place, and with those of period too."""
    panel = read_panel(path)
    return {
        f"{path.stem}-pooled": World(panel.deal, places=panel.places, period="year"),
        f"{path.stem}-place-effects": World(panel.deal, PLACE_EFFECTS, panel.places),
        f"{path.stem}-both-effects": World(panel.deal, BOTH_EFFECTS, panel.places),
    }
