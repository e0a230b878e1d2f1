"""How often the gap between cities and regencies is claimed in noise, and how well the doubts catch
factors that are useless. All figures are simulated, on real provinces.

    python -m benchmarks.doubts [--runs 200] [--seed 1]
"""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from gwcore.analysis.analysis import Analysis
from gwcore.dataset.dataset import Dataset
from gwcore.diagnostics import cities
from gwcore.diagnostics.doubts import after_selection, beside_cities
from gwcore.diagnostics.refits import firm_evidence
from gwcore.diagnostics.sample import COORDS, Sample
from gwcore.models.settings import Settings
from gwcore.places import gazetteer

PROVINCES = ("Banten", "Sumatera Barat", "Jawa Barat", "Jawa Timur")
ALPHA = 0.05
FACTORS_TRIED = 10
FACTORS_KEPT = 3


def province_dataset(province: str) -> Dataset:
    """A dataset of the province's districts, whose one column is not used."""
    names = gazetteer.districts().query("province == @province")["name"]
    table = pd.DataFrame({"kabupaten_kota": names, "unused": np.arange(len(names)) / 3})
    analysis = Analysis()
    analysis.add_file("table.csv", table.to_csv(index=False).encode())
    assert analysis.dataset is not None
    return analysis.dataset


def _sample(dataset: Dataset, columns: pd.DataFrame) -> Sample:
    frame = columns.copy()
    frame[list(COORDS)] = dataset.coords.to_numpy()
    return Sample(frame, lonlat=True, names=dataset.place_names.tolist())


def false_gaps(dataset: Dataset, runs: int, rng: np.random.Generator) -> dict[str, float]:
    """The share of runs with a gap, for noise of several kinds in which cities are not higher or lower."""
    is_city = dataset.place_names.str.startswith("Kota ")
    n = len(is_city)
    distances = cdist(dataset.coords, dataset.coords)
    root = np.linalg.cholesky(np.exp(-distances / (0.4 * distances.max())) + 0.3 * np.eye(n))
    noises = {
        "skewed": lambda: rng.lognormal(0, 1.5, n),
        "cities scatter threefold": lambda: rng.normal(size=n) * np.where(is_city, 3, 1),
        "neighbours alike": lambda: root @ rng.normal(size=n),
    }
    shares = {}
    for name, noise in noises.items():
        tests = [cities.compare(pd.Series(noise()), is_city, dataset.place_ids) for _ in range(runs)]
        shares[f"false gap, {name}"] = float(np.mean([test.p < ALPHA for test in tests]))
    return shares


def urban_factor(dataset: Dataset, runs: int, rng: np.random.Generator) -> dict[str, float]:
    """A useless factor that is higher in cities, as the outcome is."""
    is_city = dataset.place_names.str.startswith("Kota ").to_numpy(float)
    firm = 0
    undoubted = 0
    for _ in range(runs):
        values = 2 * is_city[:, None] + rng.normal(size=(len(is_city), 2))
        sample = _sample(dataset, pd.DataFrame(values, columns=["y", "x"]))
        fit = sample.global_fit(Settings("y", ("x",)))
        if len(firm_evidence(fit, ALPHA)):
            firm += 1
            undoubted += (
                beside_cities(fit, sample, tuple(is_city > 0), ALPHA).get("x", "survives") == "survives"
            )
    return {"urban factor: firm": firm / runs, "urban factor: firm, with no doubt": undoubted / runs}


def picked_factors(dataset: Dataset, runs: int, rng: np.random.Generator) -> dict[str, float]:
    """The useless factors that correlate best with the outcome, out of several. Shares are by factor."""
    firm = 0
    undoubted = 0
    for _ in range(runs):
        frame = pd.DataFrame(rng.normal(size=(len(dataset.frame), FACTORS_TRIED))).add_prefix("x")
        y = pd.Series(rng.normal(size=len(frame)))
        best = frame.corrwith(y).abs().nlargest(FACTORS_KEPT).index
        fit = _sample(dataset, frame.assign(y=y)).global_fit(Settings("y", tuple(best)))
        survivals = after_selection(fit, FACTORS_TRIED, ALPHA)
        firm += len(survivals)
        undoubted += sum(survivals.values())
    total = runs * FACTORS_KEPT
    return {"picked factor: firm": firm / total, "picked factor: firm, with no doubt": undoubted / total}


def main() -> None:
    """Print a column of percentages for each province."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    columns = {}
    for province in PROVINCES:
        dataset = province_dataset(province)
        columns[province] = {
            **false_gaps(dataset, 5 * options.runs, rng),
            **urban_factor(dataset, options.runs, rng),
            **picked_factors(dataset, options.runs, rng),
        }
    print((100 * pd.DataFrame(columns)).round(1).to_string())


if __name__ == "__main__":
    main()
