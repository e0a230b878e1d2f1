"""The user's files and every choice made about them. The dataset follows from these alone.

The names of the fields here are keys in saved projects, and so cannot change.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from gwcore.dataset.persons.tally import Tally
from gwcore.files.formats.registry import BOUNDARY_TYPES
from gwcore.files.reading import Reading
from gwcore.files.roles import Roles

# What can be done with several rows for one place and period.
DOUBLES = ("ask", "combine", "sum", "mean", "first", "drop")
# As the pick for a name: its rows are left out.
LEFT_OUT = "-"
# As a level: no places below the district are looked for, as in projects saved before they were known.
PLAIN = "plain"

# A project that lacks one of these keys was saved before the feature existed, and opens without it.
_RECIPE_DEFAULTS_OF_OLD_PROJECTS = {"years": "own"}
_SOURCE_DEFAULTS_OF_OLD_PROJECTS = {"level": PLAIN, "per_cent": False, "strays_wait": False}


@dataclass(frozen=True)
class Source:
    """One file, or one sheet of it, and the choices made about it."""

    name: str
    content: bytes = field(repr=False)
    reading: Reading = field(default_factory=Reading)
    # Both are detected if None.
    roles: Roles | None = None
    code_system: str | None = None
    # From a place's name as typed to the id that the user chose for it, or LEFT_OUT.
    picks: Mapping[str, str] = field(default_factory=dict)
    # Whether a name that is matched far from all the others waits for a pick.
    strays_wait: bool = True
    # The values to keep, by column.
    filters: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # A column whose categories become columns.
    spread: str = ""
    # One of DOUBLES.
    doubles: str = "ask"
    # Whether headings that end in a year become rows. If None, they do where the table looks like a panel.
    stack: bool | None = None
    # The period of a file that does not state one.
    period: str = ""
    # Whether a file of one period serves all periods. If None, it does when the others lack its period.
    every_period: bool | None = None

    # For a list of persons, how it is counted.
    tally: Tally = field(default_factory=Tally)

    # For rows below the district, the level at which to map them; "" for their own.
    level: str = ""
    # Whether the user has agreed to combine them up to that level.
    roll_up: bool = False
    # The BPS code of their district, if no column has it.
    district: str = ""
    # How to combine a column: `rollup.SUM`, `rollup.MEAN`, or the name of a column to weight it by.
    combine: Mapping[str, str] = field(default_factory=dict)

    # Whether fractions that a spreadsheet shows as percentages are multiplied by 100.
    per_cent: bool = True
    # Who published the file; "" for whoever the file says.
    credit: str = ""
    # For boundaries: the layer to read, and a coordinate system in place of the file's own.
    layer: str | None = None
    crs: str = ""

    @property
    def is_boundaries(self) -> bool:
        """Whether the file holds shapes, and not a table."""
        return Path(self.name).suffix.lower().lstrip(".") in BOUNDARY_TYPES


@dataclass(frozen=True)
class Derived:
    """A new column, made from `column`. `kind` is "rate", "log", "standard" or "classes"."""

    name: str
    kind: str
    column: str
    # For a rate: `column` for every `per` of `base`.
    base: str = ""
    per: int = 1000
    # For classes: the limits between them, and their names if the user gave any.
    cuts: tuple[float, ...] = ()
    classes: tuple[str, ...] = ()
    # Whether it is shown under a label made from its columns' labels, and not under its name.
    labelled: bool = False


@dataclass(frozen=True)
class Recipe:
    """All the files, and the choices that apply to them together."""

    sources: tuple[Source, ...] = ()
    # The periods to keep; empty for all.
    periods: tuple[str, ...] = ()
    # What a model does where files cover different periods: an option of `Years`, or "" for the first.
    years: str = ""
    # Whether the built-in population is a column even if no rate uses it.
    population: bool = False
    # The built-in factors that are columns: "city", "density".
    built_in: tuple[str, ...] = ()
    # The provinces to keep; empty for all.
    provinces: tuple[str, ...] = ()
    # The ids of the places that the user leaves out.
    excluded: tuple[str, ...] = ()
    # Whether counts of 1 to 4 persons are emptied, with all that would give them back.
    mask: bool = False
    # Where distances are measured from: "auto", "own", "repaired" or "centres".
    coordinates: str = "auto"
    # An EPSG code for projected coordinates, and whether they are in kilometres.
    crs: str = ""
    kilometres: bool = False
    # How points are drawn: "voronoi" or "points".
    display: str = "voronoi"
    # The attributes of the user's boundaries that join them to tables, and that name them; "" to detect.
    boundary_key: str = ""
    boundary_name: str = ""
    derived: tuple[Derived, ...] = ()
    # The user's own words, in place of the defaults.
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    credit: str = ""
    # The name of the example that this is, or "".
    example: str = ""

    def with_source(self, position: int, source: Source) -> Recipe:
        """The recipe with another source in this position."""
        return replace(self, sources=(*self.sources[:position], source, *self.sources[position + 1 :]))

    def renamed(self, names: Mapping[str, str]) -> Recipe:
        """The same choices for columns under new names. `names` goes from old to new."""

        def new_name(column: str) -> str:
            return names.get(column, column)

        derived = [
            replace(rule, column=new_name(rule.column), base=new_name(rule.base)) for rule in self.derived
        ]
        labels = {new_name(column): label for column, label in self.labels.items()}
        units = {new_name(column): unit for column, unit in self.units.items()}
        return replace(self, derived=tuple(derived), labels=labels, units=units)

    def to_json(self) -> dict[str, Any]:
        """Everything but the files' contents, as values that JSON can hold."""
        return dict(_to_json(self))

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], contents: list[bytes]) -> Recipe:
        """The recipe from the result of `to_json`, and the contents of its files in order."""
        values: dict[str, Any] = _RECIPE_DEFAULTS_OF_OLD_PROJECTS | _lists_to_tuples(saved)
        saved_sources = zip(values["sources"], contents, strict=True)
        values["sources"] = tuple(_source_from_json(source, content) for source, content in saved_sources)
        values["derived"] = tuple(Derived(**rule) for rule in values["derived"])
        return cls(**values)


def _source_from_json(saved: dict[str, Any], content: bytes) -> Source:
    values: dict[str, Any] = _SOURCE_DEFAULTS_OF_OLD_PROJECTS | saved
    values["content"] = content
    values["reading"] = Reading(**saved["reading"])
    values["tally"] = Tally.from_json(saved.get("tally", {}))
    if saved["roles"]:
        values["roles"] = Roles(**saved["roles"])
    return Source(**values)


def _to_json(value: Any) -> Any:
    if is_dataclass(value):
        names = [entry.name for entry in fields(value) if entry.name != "content"]
        return {name: _to_json(getattr(value, name)) for name in names}
    if isinstance(value, tuple):
        return [_to_json(item) for item in value]
    return value


def _lists_to_tuples(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _lists_to_tuples(item) for key, item in value.items()}
    if isinstance(value, list):
        return tuple(_lists_to_tuples(item) for item in value)
    return value
