"""The user's files and every choice made about them. The dataset follows from these alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from gwcore.files.reader import BOUNDARY_TYPES, Reading
from gwcore.files.roles import Roles

DOUBLES = ("ask", "combine", "sum", "mean", "first", "drop")
LEFT_OUT = "-"
# As a level: no places below the district are looked for, as in projects saved before they were known.
PLAIN = "plain"


@dataclass(frozen=True)
class Source:
    name: str
    content: bytes = field(repr=False)
    reading: Reading = field(default_factory=Reading)
    # None: detected.
    roles: Roles | None = None
    code_system: str | None = None
    # From a place as typed to the id that the user chose for it, or LEFT_OUT.
    picks: Mapping[str, str] = field(default_factory=dict)
    # The values to keep, by column.
    filters: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # A column whose categories become columns.
    spread: str = ""
    # One of DOUBLES: what to do with several rows for one place and period.
    doubles: str = "ask"
    # Whether headings that end in a year become rows; None: if that looks meant.
    stack: bool | None = None
    # The period of a file that does not state one.
    period: str = ""
    # Whether a file of one period serves all periods; None: if the others lack its period.
    every_period: bool | None = None
    # For rows below the district: the level to map them at, "" for their own; whether they may be rolled up
    # to it; their district's BPS code, if no column has it; and, by column, how to combine figures.
    level: str = ""
    roll_up: bool = False
    district: str = ""
    combine: Mapping[str, str] = field(default_factory=dict)
    # Whether a column of fractions that a spreadsheet shows as per cent is put on that scale.
    per_cent: bool = True
    # Who published it; "": as the file says.
    credit: str = ""
    # For boundaries.
    layer: str | None = None
    crs: str = ""

    @property
    def is_boundaries(self) -> bool:
        return Path(self.name).suffix.lower().lstrip(".") in BOUNDARY_TYPES


@dataclass(frozen=True)
class Derived:
    """`kind` is "rate" (of `column` per `per` of `base`), "log", "standard" or "classes"."""

    name: str
    kind: str
    column: str
    base: str = ""
    per: int = 1000
    cuts: tuple[float, ...] = ()
    classes: tuple[str, ...] = ()
    # Whether it is shown under a label made from its columns' labels, and not under its name.
    labelled: bool = False


@dataclass(frozen=True)
class Recipe:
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
    # Places that the user leaves out, by id.
    excluded: tuple[str, ...] = ()
    # Where distances are measured from: "auto", "own", "repaired" or "centres".
    coordinates: str = "auto"
    # An EPSG code for projected coordinates, and whether they are in kilometres.
    crs: str = ""
    kilometres: bool = False
    # Without boundaries: "voronoi" or "points".
    display: str = "voronoi"
    # The columns of the user's boundaries that join them to tables and that name them; "" to detect.
    boundary_key: str = ""
    boundary_name: str = ""
    derived: tuple[Derived, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    credit: str = ""
    example: str = ""

    def with_source(self, position: int, source: Source) -> Recipe:
        return replace(self, sources=(*self.sources[:position], source, *self.sources[position + 1 :]))

    def renamed(self, names: Mapping[str, str]) -> Recipe:
        """The same choices for columns under new names."""
        derived = (
            replace(rule, column=names.get(rule.column, rule.column), base=names.get(rule.base, rule.base))
            for rule in self.derived
        )
        labels, units = (
            {names.get(c, c): text for c, text in own.items()} for own in (self.labels, self.units)
        )
        return replace(self, derived=tuple(derived), labels=labels, units=units)

    def to_json(self) -> dict[str, Any]:
        """Everything but the files' contents."""
        return dict(_plain(self))

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], contents: list[bytes]) -> Recipe:
        # What a project does not say, it was saved without: no borrowed years, kecamatan or change of scale.
        values = {"years": "own", **_tuples(saved)}
        sources = [
            Source(
                **{
                    "level": PLAIN,
                    "per_cent": False,
                    **s,
                    "content": content,
                    "reading": Reading(**s["reading"]),
                    "roles": s["roles"] and Roles(**s["roles"]),
                }
            )
            for s, content in zip(values["sources"], contents, strict=True)
        ]
        return cls(
            **{**values, "sources": tuple(sources), "derived": tuple(Derived(**d) for d in values["derived"])}
        )


def _plain(value: Any) -> Any:
    if hasattr(value, "__dataclass_fields__"):
        return {f.name: _plain(getattr(value, f.name)) for f in fields(value) if f.name != "content"}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _tuples(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _tuples(item) for key, item in value.items()}
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
