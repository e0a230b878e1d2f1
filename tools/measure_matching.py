"""How well kecamatan match when typed in offices' styles: `python -m tools.measure_matching`.

The styles and slips are simulated, from a fixed seed.
"""

from __future__ import annotations

import random
import re
from collections.abc import Callable

import pandas as pd

from gwcore.places import gazetteer as gaz
from gwcore.places import small_places
from gwcore.places.subdistricts import match_subdistricts

SHORT = {"Selatan": "Sel.", "Utara": "Ut.", "Tanjung": "Tj.", "Gunung": "Gn.", "Sungai": "Sei", "Pulau": "P."}


def slip(name: str, chance: random.Random) -> str:
    """One letter lost, doubled, changed, or swapped with the next."""
    at = chance.choice([found.start() for found in re.finditer("[A-Za-z]", name)])
    head, letter, tail = name[:at], name[at], name[at + 1 :]
    typed = [tail, letter * 2 + tail, chance.choice("aeioukns") + tail, tail[:1] + letter + tail[1:]]
    return head + chance.choice(typed)


STYLES: list[Callable[[str], str]] = [
    str.upper,
    lambda name: f"Kec. {name}",
    lambda name: f"KECAMATAN {name.upper()} ",
    lambda name: f"010 {name}",
    lambda name: name.replace(" ", ""),
    lambda name: " ".join(SHORT.get(word, word) for word in name.split()),
]


def typed_table(seed: int, slips: float) -> pd.DataFrame:
    chance, table = random.Random(seed), small_places.subdistricts().table
    names = table["bps_name"].where([chance.random() < 0.5 for _ in table.index]).fillna(table["name"])
    typed = [chance.choice(STYLES)(slip(n, chance) if chance.random() < slips else n) for n in names]
    districts = gaz.districts().loc[table["district"], ["name", "province"]].set_axis(table.index)
    return districts.assign(
        typed=typed, district=districts["name"].str.upper().str.replace("KABUPATEN", "KAB.")
    )


def score(table: pd.DataFrame, by: str, with_districts: bool) -> tuple[float, float]:
    """The shares matched rightly and wrongly, when each value of `by` is a file."""
    found = pd.concat(
        match_subdistricts(own["typed"], own["district"] if with_districts else None)["code"]
        for _, own in table.groupby(by)
    )
    right = found == found.index
    return right.mean(), (found.notna() & ~right).mean()


if __name__ == "__main__":
    for share in (0.1, 1.0):
        for by, told in (("province", True), ("district", False), ("province", False)):
            right, wrong = score(typed_table(1, share), by, told)
            print(
                f"slips {share:.0%}, a file per {by}, districts {told}: {right:.1%} right, {wrong:.2%} wrong"
            )
