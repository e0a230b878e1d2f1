"""Rebuild the two simulated examples: `python -m tools.make_examples`.

Only the districts, their centres and their populations are real.
"""

import numpy as np
import pandas as pd

from gwcore.paths import ASSETS
from gwcore.places.gazetteer import districts


def province(name: str) -> pd.DataFrame:
    table = districts().reset_index()
    return table[table["province"] == name].reset_index(drop=True)


def maternal_deaths() -> pd.DataFrame:
    """Antenatal care matters in the west, complications in the east, and poverty everywhere.

    With 35 districts not every draw shows the pattern; the seed is one that does.
    """
    rng, places = np.random.default_rng(34), province("Jawa Tengah")
    n, east = len(places), (places["lon"] - places["lon"].min()) / np.ptp(places["lon"])
    births = (places["population"] * rng.uniform(0.0125, 0.0155, n)).round().astype(int)
    care, complications = rng.uniform(70, 98, n).round(1), rng.uniform(10, 32, n).round(1)
    poor = rng.uniform(5, 19, n).round(1)
    # 0 in the west and 1 in the east, with a gradual change between.
    side = 1 / (1 + np.exp(14 * (0.5 - east)))
    effects = -0.09 * (1 - side) * (care - 84) + 0.11 * side * (complications - 21) + 0.05 * (poor - 12)
    deaths = rng.poisson(births * 0.0014 * np.exp(effects) * rng.gamma(20, 1 / 20, n))
    figures = {"maternal_deaths": deaths, "live_births": births, "antenatal_care": care}
    figures |= {"obstetric_complications": complications, "poor_households": poor}
    return pd.DataFrame({"bps_code": places["bps_code"], "district": places["name"], **figures})


def dengue() -> pd.DataFrame:
    """Rain matters in the south, and more each year; larva control in the north; sanitation nowhere."""
    rng = np.random.default_rng(73)
    rows = province("Sulawesi Selatan").merge(pd.DataFrame({"year": range(2016, 2022)}), how="cross")
    n, north, later = (
        len(rows),
        (rows["lat"] - rows["lat"].min()) / np.ptp(rows["lat"]),
        (rows["year"] - 2016) / 5,
    )
    rain, free = rng.normal(230, 45, n).round(), rng.uniform(68, 96, n).round(1)
    sanitation = rng.uniform(62, 96, n).round(1)
    effects = (0.16 + 0.14 * later) * (1 - north) ** 2 * (rain - 230) - 1.5 * north**2 * (free - 82)
    outbreaks = (rng.permutation(n) < 12) * rng.uniform(70, 160, n)
    incidence = (52 - 8 * later + effects + rng.normal(0, 5, n) + outbreaks).clip(lower=0).round(1)
    figures = {
        "dengue_incidence": incidence,
        "rainfall": rain,
        "larva_free_homes": free,
        "sanitation": sanitation,
    }
    return pd.DataFrame(
        {"bps_code": rows["bps_code"], "district": rows["name"], "year": rows["year"], **figures}
    )


TABLES = {
    "central_java_maternal_deaths_simulated.csv": maternal_deaths,
    "south_sulawesi_dengue_simulated.csv": dengue,
}

if __name__ == "__main__":
    for file, make in TABLES.items():
        make().to_csv(ASSETS / "examples" / file, index=False, lineterminator="\n")
