"""Rebuild the two simulated examples: `python -m tools.make_examples`.

Only the districts, their centres and their populations are real. The order of the random draws decides
the figures, so changing it changes the examples.
"""

import numpy as np
import pandas as pd

from gwcore.paths import ASSETS
from gwcore.places.gazetteer import districts


def districts_of(province: str) -> pd.DataFrame:
    """The built-in districts of a province."""
    table = districts().reset_index()
    return table[table["province"] == province].reset_index(drop=True)


def from_0_to_1(values: pd.Series) -> pd.Series:
    """The values rescaled so that the lowest is 0 and the highest 1."""
    return (values - values.min()) / np.ptp(values)


def maternal_deaths() -> pd.DataFrame:
    """Central Java. Antenatal care matters in the west, complications in the east, and poverty everywhere.

    With 35 districts not every draw shows the pattern. The seed is one that does.
    """
    random = np.random.default_rng(34)
    places = districts_of("Jawa Tengah")
    count = len(places)
    births = (places["population"] * random.uniform(0.0125, 0.0155, count)).round().astype(int)
    care = random.uniform(70, 98, count).round(1)
    complications = random.uniform(10, 32, count).round(1)
    poverty = random.uniform(5, 19, count).round(1)

    # 0 in the west and 1 in the east, with a gradual change between.
    east = 1 / (1 + np.exp(14 * (0.5 - from_0_to_1(places["lon"]))))
    care_effect = -0.09 * (1 - east) * (care - 84)
    complications_effect = 0.11 * east * (complications - 21)
    poverty_effect = 0.05 * (poverty - 12)
    expected_deaths = births * 0.0014 * np.exp(care_effect + complications_effect + poverty_effect)
    # A gamma factor with mean 1 makes the counts negative binomial.
    overdispersion = random.gamma(20, 1 / 20, count)
    return pd.DataFrame(
        {
            "bps_code": places["bps_code"],
            "district": places["name"],
            "maternal_deaths": random.poisson(expected_deaths * overdispersion),
            "live_births": births,
            "antenatal_care": care,
            "obstetric_complications": complications,
            "poor_households": poverty,
        }
    )


def dengue() -> pd.DataFrame:
    """South Sulawesi. Rain matters in the south, more each year; larvae in the north; sanitation nowhere."""
    random = np.random.default_rng(73)
    years = pd.DataFrame({"year": range(2016, 2022)})
    rows = districts_of("Sulawesi Selatan").merge(years, how="cross")
    count = len(rows)
    north = from_0_to_1(rows["lat"])
    later = from_0_to_1(rows["year"])
    rain = random.normal(230, 45, count).round()
    larva_free = random.uniform(68, 96, count).round(1)
    sanitation = random.uniform(62, 96, count).round(1)

    rain_effect = (0.16 + 0.14 * later) * (1 - north) ** 2 * (rain - 230)
    larva_effect = -1.5 * north**2 * (larva_free - 82)
    has_outbreak = random.permutation(count) < 12
    outbreaks = np.where(has_outbreak, random.uniform(70, 160, count), 0)
    noise = random.normal(0, 5, count)
    incidence = 52 - 8 * later + rain_effect + larva_effect + noise + outbreaks
    return pd.DataFrame(
        {
            "bps_code": rows["bps_code"],
            "district": rows["name"],
            "year": rows["year"],
            "dengue_incidence": incidence.clip(lower=0).round(1),
            "rainfall": rain,
            "larva_free_homes": larva_free,
            "sanitation": sanitation,
        }
    )


TABLES = {
    "central_java_maternal_deaths_simulated.csv": maternal_deaths,
    "south_sulawesi_dengue_simulated.csv": dengue,
}

if __name__ == "__main__":
    for file, simulate in TABLES.items():
        simulate().to_csv(ASSETS / "examples" / file, index=False, lineterminator="\n")
