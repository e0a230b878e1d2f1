"""The examples that ship with the app, and the template that users can fill in."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gwcore.dataset.recipe import Recipe, Source
from gwcore.messages import Message, catalogue, translate
from gwcore.paths import ASSETS
from gwcore.places import gazetteer as gaz

_POVERTY_CLASSES = ("not_poor", "vulnerable", "poor")


@dataclass(frozen=True)
class Example:
    name: str
    file: str
    simulated: bool
    # The options of `gwcore.fit` with which it opens.
    choices: Mapping[str, Any]

    @property
    def title(self) -> Message:
        return Message(f"example.title_{self.name}")

    @property
    def map_path(self) -> Path:
        """The small map on its card, which `tools/make_example_maps.py` draws."""
        return ASSETS / "examples" / f"{self.name}.svg"

    @property
    def credit(self) -> Message:
        return Message("example.credit_simulated" if self.simulated else "example.credit_bps")

    @property
    def labels(self) -> dict[str, Message]:
        classes = {f"poverty_class[{name}]": Message(f"example.class_{name}") for name in _POVERTY_CLASSES}
        return {**self._texts("label"), **classes}

    @staticmethod
    def ordered(frame: pd.DataFrame) -> pd.DataFrame:
        """A CSV cannot say that its classes have an order."""
        kind = pd.CategoricalDtype(_POVERTY_CLASSES, ordered=True)
        return frame.astype({"poverty_class": kind}) if "poverty_class" in frame else frame

    @property
    def units(self) -> dict[str, Message]:
        return self._texts("unit")

    def _texts(self, kind: str) -> dict[str, Message]:
        columns = pd.read_csv(ASSETS / "examples" / self.file, nrows=0).columns
        return {c: Message(key) for c in columns if (key := f"example.{kind}_{c}") in catalogue()}

    def recipe(self) -> Recipe:
        return Recipe((Source(self.file, (ASSETS / "examples" / self.file).read_bytes()),), example=self.name)


_EAST_JAVA = ("primary_only", "birth_attendant", "literacy", "dirt_floor")
EXAMPLES = {
    example.name: example
    for example in (
        Example(
            "east-java", "east_java_2015.csv", False, {"outcome": "poverty_pct", "predictors": _EAST_JAVA}
        ),
        Example(
            "east-java-classes",
            "east_java_2015.csv",
            False,
            {
                "outcome": "poverty_class",
                "predictors": _EAST_JAVA,
                "family": "multinomial",
                "reference": "not_poor",
            },
        ),
        Example(
            "central-java",
            "central_java_maternal_deaths_simulated.csv",
            True,
            {
                "outcome": "maternal_deaths",
                "predictors": ("antenatal_care", "obstetric_complications", "poor_households"),
                "family": "negative_binomial",
                "exposure": "live_births",
            },
        ),
        Example(
            "south-sulawesi",
            "south_sulawesi_dengue_simulated.csv",
            True,
            {
                "outcome": "dengue_incidence",
                "predictors": ("rainfall", "larva_free_homes", "sanitation"),
                "robust": True,
                "time": {"kind": "GTWR", "column": "Periode"},
            },
        ),
    )
}


def template(province: str | None, lang: str) -> bytes:
    """A workbook with the districts filled in, and empty columns for the user's figures."""
    districts = gaz.districts()
    districts = districts[districts["province"] == province] if province else districts
    headings = [
        translate(f"example.template_{name}", lang) for name in ("code", "district", "outcome", "a", "b")
    ]
    table = pd.DataFrame(
        {headings[0]: districts.index, headings[1]: districts["name"].to_numpy()}, columns=headings
    )
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as writer:
        table.to_excel(writer, sheet_name="Data", index=False, freeze_panes=(1, 2))
        writer.sheets["Data"].set_column(1, 4, 32)
    return buffer.getvalue()
