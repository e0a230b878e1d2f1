"""How often simulated noise gets a firm hot or cold spot, and how much of a planted spot is found.

python -m benchmarks.hot_spots [--runs 400] [--seed 1] [--alpha 0.05]
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse

from gwcore.arrays import Array
from gwcore.diagnostics import hotspots, rate_spots
from gwcore.places import gazetteer
from gwcore.spatial.neighbour_rules import Neighbours, Places, link
from gwcore.spatial.space import Space

REGIONS = ("Bali", "Nusa Tenggara Timur", "Jawa Timur", "Indonesia")
# From a generator and each district's population to a value for each district.
NOISES: dict[str, Callable[[np.random.Generator, Array], Array]] = {
    "normal": lambda rng, people: rng.normal(size=len(people)),
    "lognormal": lambda rng, people: rng.lognormal(0, 1.5, len(people)),
    "bare rates of rare cases": lambda rng, people: rng.poisson(people * 5e-6) / people,
    "counts, 70% zeros": lambda rng, people: rng.negative_binomial(0.1, 0.03, len(people)).astype(float),
}
# The same for cases, whose rates are tested with their denominators.
CASES: dict[str, Callable[[np.random.Generator, Array], Array]] = {
    "rates of very rare cases": lambda rng, people: rng.poisson(people * 7e-7),
    "rates of rare cases": lambda rng, people: rng.poisson(people * 5e-6),
    "rates of common cases": lambda rng, people: rng.poisson(people * 1e-3),
    "skewed rates": lambda rng, people: rng.poisson(people * rng.gamma(1, 2e-5, len(people))),
}
PLANTED_SIZES = (2, 4, 13)


def contiguity(region: str) -> tuple[sparse.csr_array, Array]:
    """The weights among a province's districts, or the country's, and their populations."""
    shapes = gazetteer.district_shapes()
    if region != "Indonesia":
        shapes = shapes[shapes["province"] == region]
    space = Space(shapes[["lon", "lat"]].to_numpy(), lonlat=True)
    weights = link(Neighbours(), Places(space, shapes.geometry.to_numpy())).weights
    return weights, shapes["population"].to_numpy(float)


def planted(rng: np.random.Generator, weights: sparse.csr_array, count: int) -> Array:
    """Marks `count` places that touch, grown from a random one."""
    links = weights + weights.T
    while True:
        inside = np.arange(weights.shape[0]) == rng.integers(weights.shape[0])
        while inside.sum() < count:
            edge = np.flatnonzero((links @ inside > 0) & ~inside)
            if len(edge) == 0:
                break
            inside[rng.choice(edge)] = True
        if inside.sum() == count:
            return inside


def measure(region: str, runs: int, rng: np.random.Generator, alpha: float) -> dict[str, float]:
    """Percentages: of noise maps with a firm spot, and of places that are marked."""
    weights, people = contiguity(region)
    figures = {}
    started = time.process_time()
    for name, noise in NOISES.items():
        maps = [noise(rng, people) for _ in range(runs)]
        results = [hotspots.spots(values, weights, alpha) for values in maps if np.ptp(values) > 0]
        figures[f"false maps, {name}"] = 100 * np.mean([spots.firm.any() for spots in results])
        if name == "normal":
            marked = [spots.clusters != "none" for spots in results]
            figures["places in a local Moran cluster, normal"] = 100 * np.mean(marked)
    milliseconds = 1000 * (time.process_time() - started) / (runs * len(NOISES))
    for name, draw in CASES.items():
        counts = [draw(rng, people).astype(float) for _ in range(runs)]
        results = [
            rate_spots.spots(cases / people, cases, people, weights, alpha) for cases in counts if cases.any()
        ]
        figures[f"false maps, {name}"] = 100 * np.mean([spots.firm.any() for spots in results])

    count = int(np.clip(len(people) // 7, 3, 10))
    for size in PLANTED_SIZES:
        inside_found = []
        outside_marked = []
        for _ in range(runs // 4):
            inside = planted(rng, weights, count)
            spots = hotspots.spots(rng.normal(size=len(people)) + size * inside, weights, alpha)
            is_hot = spots.firm & (spots.z > 0)
            inside_found.append(is_hot[inside].mean())
            outside_marked.append(is_hot[~inside & (weights @ inside > 0)])
        figures[f"a spot {size} SD high: its places found"] = 100 * np.mean(inside_found)
        figures[f"a spot {size} SD high: its neighbours marked"] = 100 * np.concatenate(outside_marked).mean()
    return {"places": len(people), "planted places": count, **figures, "CPU ms a map": milliseconds}


def main() -> None:
    """Print a column of figures for each region."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--alpha", type=float, default=0.05)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    table = pd.DataFrame({region: measure(region, options.runs, rng, options.alpha) for region in REGIONS})
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
