"""How well kecamatan are matched when typed in offices' styles: `python -m tools.measure_matching`.

The styles and the typing errors are simulated, from a fixed seed.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from random import Random
from typing import NamedTuple

import pandas as pd

from gwcore.places import gazetteer, small_places
from gwcore.places.subdistricts import match_subdistricts

ABBREVIATIONS = {
    "Selatan": "Sel.",
    "Utara": "Ut.",
    "Tanjung": "Tj.",
    "Gunung": "Gn.",
    "Sungai": "Sei",
    "Pulau": "P.",
}
STYLES: list[Callable[[str], str]] = [
    str.upper,
    lambda name: f"Kec. {name}",
    lambda name: f"KECAMATAN {name.upper()} ",
    lambda name: f"010 {name}",
    lambda name: name.replace(" ", ""),
    lambda name: " ".join(ABBREVIATIONS.get(word, word) for word in name.split()),
]


class Score(NamedTuple):
    """The shares of names that were matched rightly and wrongly. The rest wait for the user."""

    right: float
    wrong: float


def with_typing_error(name: str, random: Random) -> str:
    """The name with one letter lost, doubled, changed, or swapped with the next."""
    position = random.choice([letter.start() for letter in re.finditer("[A-Za-z]", name)])
    letter = name[position]
    rest = name[position + 1 :]
    doubled = letter + letter + rest
    changed = random.choice("aeioukns") + rest
    swapped = rest[:1] + letter + rest[1:]
    return name[:position] + random.choice([rest, doubled, changed, swapped])


def typed_table(seed: int, error_share: float) -> pd.DataFrame:
    """Every kecamatan by its true code, with its name as `typed`, its `district` and its `province`."""
    random = Random(seed)
    table = small_places.subdistricts().table
    uses_bps_spelling = [random.random() < 0.5 for _ in table.index]
    names = table["bps_name"].where(uses_bps_spelling).fillna(table["name"])
    typed = []
    for name in names:
        style = random.choice(STYLES)
        if random.random() < error_share:
            name = with_typing_error(name, random)
        typed.append(style(name))

    districts = gazetteer.districts().loc[table["district"], ["name", "province"]].set_axis(table.index)
    typed_districts = districts["name"].str.upper().str.replace("KABUPATEN", "KAB.")
    return districts.assign(typed=typed, district=typed_districts)


def score(table: pd.DataFrame, file_per: str, with_districts: bool) -> Score:
    """Match a `typed_table`, as one file for each value of its column `file_per`."""
    results = []
    for _, file in table.groupby(file_per):
        districts = file["district"] if with_districts else None
        results.append(match_subdistricts(file["typed"], districts)["code"])
    codes = pd.concat(results)
    is_right = codes == codes.index
    is_wrong = codes.notna() & ~is_right
    return Score(is_right.mean(), is_wrong.mean())


def main() -> None:
    """Print the score of each kind of file."""
    for error_share in (0.1, 1.0):
        table = typed_table(seed=1, error_share=error_share)
        for file_per, with_districts in (("province", True), ("district", False), ("province", False)):
            result = score(table, file_per, with_districts)
            setting = f"errors in {error_share:.0%}, a file per {file_per}, districts given: {with_districts}"
            print(f"{setting}: {result.right:.1%} right, {result.wrong:.2%} wrong")


if __name__ == "__main__":
    main()
