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
from gwcore.places import gazetteer

_FOLDER = ASSETS / "examples"
_POVERTY_CLASSES = ("not_poor", "vulnerable", "poor")


@dataclass(frozen=True)
class Example:
    """A file under `assets/examples`, and the question that is asked of it."""

    name: str
    file: str
    simulated: bool
    # The options of `gwcore.fit` with which it opens: those that its checks recommend.
    choices: Mapping[str, Any]

    @property
    def title(self) -> Message:
        """What its card and its documents call it."""
        return Message(f"example.title_{self.name}")

    @property
    def map_path(self) -> Path:
        """The small map on its card, which `tools/make_example_maps.py` draws."""
        return _FOLDER / f"{self.name}.svg"

    @property
    def credit(self) -> Message:
        """Where its figures come from."""
        return Message("example.credit_simulated" if self.simulated else "example.credit_bps")

    @property
    def labels(self) -> dict[str, Message]:
        """The names shown for its columns and classes."""
        classes = {f"poverty_class[{name}]": Message(f"example.class_{name}") for name in _POVERTY_CLASSES}
        return {**self._texts("label"), **classes}

    @staticmethod
    def ordered(frame: pd.DataFrame) -> pd.DataFrame:
        """The frame with its classes in their order, which a CSV cannot state."""
        if "poverty_class" not in frame:
            return frame
        return frame.astype({"poverty_class": pd.CategoricalDtype(_POVERTY_CLASSES, ordered=True)})

    @property
    def units(self) -> dict[str, Message]:
        """The units of those columns that have one."""
        return self._texts("unit")

    def _texts(self, kind: str) -> dict[str, Message]:
        columns = pd.read_csv(_FOLDER / self.file, nrows=0).columns
        keys = {column: f"example.{kind}_{column}" for column in columns}
        return {column: Message(key) for column, key in keys.items() if key in catalogue()}

    def recipe(self) -> Recipe:
        """Its file, as if it had been uploaded."""
        source = Source(self.file, (_FOLDER / self.file).read_bytes())
        return Recipe((source,), example=self.name)


_EAST_JAVA = ("primary_only", "birth_attendant", "literacy", "dirt_floor")
_EXAMPLES = (
    Example(
        name="east-java",
        file="east_java_2015.csv",
        simulated=False,
        choices={"outcome": "poverty_pct", "predictors": _EAST_JAVA},
    ),
    Example(
        name="east-java-classes",
        file="east_java_2015.csv",
        simulated=False,
        choices={
            "outcome": "poverty_class",
            "predictors": _EAST_JAVA,
            "family": "multinomial",
            "reference": "not_poor",
        },
    ),
    Example(
        name="central-java",
        file="central_java_maternal_deaths_simulated.csv",
        simulated=True,
        choices={
            "outcome": "maternal_deaths",
            "predictors": ("antenatal_care", "obstetric_complications", "poor_households"),
            "family": "negative_binomial",
            "exposure": "live_births",
        },
    ),
    Example(
        name="south-sulawesi",
        file="south_sulawesi_dengue_simulated.csv",
        simulated=True,
        choices={
            "outcome": "dengue_incidence",
            "predictors": ("rainfall", "larva_free_homes", "sanitation"),
            "robust": True,
            "time": {"kind": "GTWR", "column": "Periode"},
        },
    ),
)
EXAMPLES = {example.name: example for example in _EXAMPLES}


def template(province: str | None, lang: str) -> bytes:
    """A workbook with the districts filled in, and empty columns for the user's figures."""
    districts = gazetteer.districts()
    if province:
        districts = districts[districts["province"] == province]
    headings = [
        translate(f"example.template_{name}", lang) for name in ("code", "district", "outcome", "a", "b")
    ]
    filled = {headings[0]: districts.index, headings[1]: districts["name"].to_numpy()}
    table = pd.DataFrame(filled, columns=headings)
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as writer:
        table.to_excel(writer, sheet_name="Data", index=False, freeze_panes=(1, 2))
        writer.sheets["Data"].set_column(1, 4, 32)
    return buffer.getvalue()
