"""A clean table whose rows have places: what the Data step hands to the later ones."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.non_figures import is_worth_a_map
from gwcore.memory import remembered_property
from gwcore.messages import Message
from gwcore.places.plane import Plane

if TYPE_CHECKING:
    import geopandas as gpd

# Words that are worded for the reader's language, or that are shown as the user typed them.
Text = Message | str
# "own" is the user's boundaries. "voronoi" and "points" are two ways to draw a table of coordinates.
GeometryKind = Literal["districts", "provinces", "subdistricts", "villages", "own", "voronoi", "points"]
# The column that the built-in population becomes.
POPULATION = "Penduduk (Dukcapil 2024)"
# The columns that the built-in factors become.
CITY = "Jenis daerah (Kemendagri)"
DENSITY = "Kepadatan penduduk (Dukcapil 2024)"
LOG_DENSITY = f"ln {DENSITY}"


@dataclass(frozen=True)
class Rate:
    """A column that is `count` for every `per` of `base`."""

    count: str
    base: str
    per: int


@dataclass(frozen=True, eq=False)
class OtherProvinces:
    """The districts of the file that lie outside the provinces which the user kept. They are never mapped."""

    # The same columns as the dataset's frame, on the same scales.
    frame: pd.DataFrame
    # For each row of `frame`, its `province` and its built-in `population`.
    places: pd.DataFrame


def in_both(en: str, id: str) -> Message:
    """A message of words that are already in each language, and so need no key."""
    return Message.from_json({"key": "", "values": {}, "text": {"en": en, "id": id}})


def period_span(periods: Sequence[str], among: Sequence[str] = ()) -> str:
    """Periods in brief, such as "2016–2018, 2020". Runs of years, or of neighbours in `among`, are joined."""
    if all(period.isdecimal() for period in periods):
        positions = {period: int(period) for period in periods}
    else:
        positions = {period: position for position, period in enumerate(among or periods)}

    runs = [[period] for period in periods if period not in positions]
    next_position = None
    for period in sorted((known for known in periods if known in positions), key=positions.__getitem__):
        if positions[period] == next_position:
            runs[-1].append(period)
        else:
            runs.append([period])
        next_position = positions[period] + 1
    return ", ".join(period_range(run[0], run[-1]) for run in runs)


def period_range(first: str, last: str) -> str:
    """Such as "2016–2018". Periods with a hyphen of their own get spaces, as in "2023-01 – 2024-12"."""
    if first == last:
        return first
    if "-" in first:
        return f"{first} – {last}"
    return f"{first}–{last}"


@dataclass(frozen=True, eq=False)
class Dataset:
    """The figures, their places, and the words that describe them."""

    # One row per place, or per place and period, on a RangeIndex. Numbers are numeric columns, with
    # NaN for missing; column names are unique strings.
    frame: pd.DataFrame
    # Indexed by a string id, with `name` (unique), `province`, `lon`, `lat` and display geometry in
    # EPSG:4326. Places of the same provinces that the table lacks are included, to be drawn as "no data".
    # Built-in districts and provinces have `population`; places below the district have `district`.
    places: gpd.GeoDataFrame
    # For each row of `frame`, its id in `places`.
    place_ids: pd.Series
    # Columns `x` and `y` for each row: degrees if `lonlat`, else kilometres, or the units of `plane`.
    coords: pd.DataFrame
    lonlat: bool
    geometry_kind: GeometryKind
    # The columns that may serve as outcome, exposure or predictor: no names, codes, coordinates or period.
    variables: tuple[str, ...]
    # The column of periods, when there are two or more.
    period: str | None = None
    title: Text = ""
    labels: Mapping[str, Text] = field(default_factory=dict)
    units: Mapping[str, Text] = field(default_factory=dict)
    # Sources of figures and boundaries, printed on every map.
    credits: tuple[Message, ...] = ()
    # What was read, changed and assumed.
    notes: tuple[Message, ...] = ()
    # What a reader of the results must know too, such as rows left out.
    warnings: tuple[Message, ...] = ()
    simulated: bool = False
    # The columns that are known to be rates, with the main one last.
    rates: Mapping[str, Rate] = field(default_factory=dict)
    # The title without its years; "" if the title is the user's own, or an example's.
    region: str = ""
    # The periods that a model may use; empty for all. The other rows stay, for trends.
    model_periods: tuple[str, ...] = ()
    # For each column, the periods that it has figures of its own for.
    coverage: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # For each column, from a period that it lacks to the period whose figures stand in.
    borrowed: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    other_provinces: OtherProvinces | None = None
    # For coordinates of an unknown system: how the degrees of `places` stand in for them.
    plane: Plane | None = None

    def with_column(self, name: str, values: pd.Series) -> Dataset:
        """A dataset with one more variable, after the others."""
        frame = self.frame.copy(deep=False)
        frame.insert(len(self.variables), name, values)
        return replace(self, frame=frame, variables=(*self.variables, name))

    def label(self, column: str, lang: str) -> str:
        """What the column is called; its own name if it has no label."""
        return _in_language(self.labels.get(column) or column, lang)

    def unit(self, column: str, lang: str) -> str:
        """The column's unit, or ""."""
        return _in_language(self.units.get(column, ""), lang)

    def heading(self, lang: str, periods: Sequence[str] = ()) -> str:
        """The title. With `periods`, it names only those."""
        if self.region and self.period and any(periods):
            return f"{self.region}, {period_span(periods)}"
        return _in_language(self.title, lang)

    @remembered_property
    def model_rows(self) -> pd.Series:
        """For each row, whether it is of a period that a model may use."""
        if self.period and self.model_periods:
            return self.frame[self.period].isin(self.model_periods)
        return pd.Series(True, self.frame.index)

    def observed(self, column: str) -> pd.Series:
        """The column without the figures that were borrowed from another period."""
        values = self.frame[column]
        borrowing_periods = list(self.borrowed.get(column, ()))
        if not self.period or not borrowing_periods:
            return values
        return values.mask(self.frame[self.period].isin(borrowing_periods))

    def year_notes(self, columns: Iterable[str], periods: Sequence[str] | None = None) -> list[Message]:
        """Notes on the figures of these columns, in these periods, that are from another time."""
        used = []
        for column in columns:
            used.append(column)
            if column in self.rates:
                used.append(self.rates[column].base)
        used = list(dict.fromkeys(used))

        notes = [note for column in used for note in self._borrowing_notes(column, periods or ())]
        if not self.period and not self.borrowed:
            notes += self._mixed_year_notes(used)
        if {POPULATION, DENSITY, LOG_DENSITY}.intersection(used):
            notes.append(Message("shape.one_population"))
        return notes

    def _borrowing_notes(self, column: str, periods: Sequence[str]) -> list[Message]:
        only_some_periods = self.period and any(periods)
        borrowers_by_lender: dict[str, list[str]] = {}
        for period, lender in self.borrowed.get(column, {}).items():
            if period in periods or not only_some_periods:
                borrowers_by_lender.setdefault(lender, []).append(period)
        return [
            Message("shape.borrowed", column=column, periods=period_span(borrowers), source=lender)
            for lender, borrowers in borrowers_by_lender.items()
        ]

    def _mixed_year_notes(self, columns: list[str]) -> list[Message]:
        """In a cross-section whose columns are of different periods, a note with the period of each."""
        period_of = {}
        for column in columns:
            covered = self.coverage.get(column, ())
            if len(covered) == 1:
                period_of[column] = covered[0]
        if len(set(period_of.values())) < 2:
            return []
        return [Message("shape.is_for", column=column, period=period) for column, period in period_of.items()]

    def copy_notes(self, columns: Iterable[str]) -> list[Message]:
        """Notes on periods that look copied from the one before, in these columns or in their counts."""
        used = set(columns)
        used |= {rate.count for name, rate in self.rates.items() if name in used}
        return [note for note in self.notes if note.key == "shape.repeats" and note.values["column"] in used]

    @remembered_property
    def population(self) -> pd.Series | None:
        """The built-in population of each row's place; None if these places have none."""
        if "population" not in self.places:
            return None
        return self.place_ids.map(self.places["population"])

    @property
    def population_note(self) -> Message:
        """The credit for the built-in population."""
        return Message("place.population_credit")

    def rate_of(self, count: str) -> str | None:
        """The newest column that is a rate of this count, if there is one."""
        for name, rate in reversed(list(self.rates.items())):
            if rate.count == count:
                return name
        return None

    def related(self, column: str) -> set[str]:
        """The columns that cannot explain this one: other rates of its count, and the parts of every rate."""
        count = self.rates[column].count if column in self.rates else column
        related: set[str] = set()
        for name, rate in self.rates.items():
            related.update((rate.count, rate.base))
            if rate.count == count:
                related.add(name)
        return related - {column}

    @property
    def headline(self) -> str:
        """The column to show first: the newest rate, or else the first numbers that are worth a map."""
        if self.rates:
            return list(self.rates)[-1]
        periods = self.frame[self.period] if self.period else None
        numbers_first = sorted(self.variables, key=lambda column: not is_numeric_dtype(self.frame[column]))
        for column in numbers_first:
            if is_worth_a_map(self.frame[column], periods):
                return column
        return numbers_first[0]

    @property
    def parents(self) -> pd.Series:
        """For each place, the district or province that it lies in; "" if that is not known."""
        if "district" in self.places:
            return self.places["district"]
        return self.places["province"]

    @remembered_property
    def place_names(self) -> pd.Series:
        """For each row of `frame`, the name of its place."""
        return self.place_ids.map(self.places["name"])

    @remembered_property
    def short_names(self) -> pd.Series:
        """For each place, a name for maps. A regency loses "Kabupaten", unless a city has its name too."""
        names = self.places["name"].astype(str)
        if self.geometry_kind != "districts":
            return names
        bare_names = names.str.removeprefix("Kabupaten ")
        has_twin_city = ("Kota " + bare_names).isin(names)
        return bare_names.mask(has_twin_city, "Kab. " + bare_names)

    def successors(self, later: Dataset) -> dict[str, str]:
        """From each column that `later` lacks to the one there whose heading differs only in its year."""
        lost = _by_heading_without_year(name for name in self.variables if name not in later.variables)
        new = _by_heading_without_year(name for name in later.variables if name not in self.variables)
        successors = {}
        for heading, old_columns in lost.items():
            new_columns = new.get(heading, [])
            if len(old_columns) == 1 and len(new_columns) == 1:
                successors[old_columns[0]] = new_columns[0]
        return successors

    def fingerprint(self, columns: tuple[str, ...]) -> str:
        """A hash of everything that a model of these columns depends on."""
        used = list(columns)
        if self.period:
            used.append(self.period)
        digest = hashlib.sha256(repr((used, self.lonlat)).encode())
        for table in (self.frame[used], self.coords, self.place_ids):
            digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
        return digest.hexdigest()


def _by_heading_without_year(columns: Iterable[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for column in columns:
        heading = re.sub(r"(?:19|20)\d\d", "#", column)
        groups.setdefault(heading, []).append(column)
    return groups


def _in_language(text: Text, lang: str) -> str:
    if isinstance(text, Message):
        return text.text(lang)
    return text
