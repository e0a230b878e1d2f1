"""A clean table whose rows have places: what the Data step hands to the later ones."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.memory import remembered_property
from gwcore.messages import Message

if TYPE_CHECKING:
    import geopandas as gpd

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


def in_both(en: str, id: str) -> Message:
    """Words that are already in each language."""
    return Message.from_json({"key": "", "values": {}, "text": {"en": en, "id": id}})


def period_span(periods: Sequence[str], among: Sequence[str] = ()) -> str:
    """Such as "2016–2018, 2020": runs of years, or of neighbours in `among`, are joined."""
    order = {period: i for i, period in enumerate(among or periods)}
    if all(period.isdecimal() for period in periods):
        order = {period: int(period) for period in periods}
    runs: list[list[str]] = []
    for period in sorted(periods, key=lambda own: order.get(own, -2)):
        if runs and order.get(period) == order.get(runs[-1][-1], -2) + 1:
            runs[-1].append(period)
        else:
            runs.append([period])
    return ", ".join(run[0] if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)


@dataclass(frozen=True, eq=False)
class Dataset:
    # One row per place, or per place and period, on a RangeIndex. Numbers are numeric columns, with
    # NaN for missing; column names are unique strings.
    frame: pd.DataFrame
    # Indexed by a string id, with `name` (unique), `province`, `lon`, `lat` and display geometry in
    # EPSG:4326. Places of the same provinces that the table lacks are included, to be drawn as "no data".
    # Built-in districts and provinces have `population`; places below the district have `district`.
    places: gpd.GeoDataFrame
    # For each row of `frame`, its id in `places`.
    place_ids: pd.Series
    # Columns `x` and `y` for each row: degrees if `lonlat`, else kilometres on a plane.
    coords: pd.DataFrame
    lonlat: bool
    geometry_kind: GeometryKind
    # The columns that may serve as outcome, exposure or predictor: no names, codes, coordinates or period.
    variables: tuple[str, ...]
    # The column of periods, when there are two or more.
    period: str | None = None
    title: Message | str = ""
    labels: Mapping[str, Message | str] = field(default_factory=dict)
    units: Mapping[str, Message | str] = field(default_factory=dict)
    # Sources of figures and boundaries, printed on every map.
    credits: tuple[Message, ...] = ()
    # What was read, changed and assumed.
    notes: tuple[Message, ...] = ()
    # What a reader of the results must know too, such as rows left out.
    warnings: tuple[Message, ...] = ()
    simulated: bool = False
    rates: Mapping[str, Rate] = field(default_factory=dict)
    # The title without its years, unless the title is the user's own.
    region: str = ""
    # The periods that a model may use; empty for all. The other rows stay, for trends.
    model_periods: tuple[str, ...] = ()
    # By column: the periods that it has figures for; and, for a period that shows another's, that other.
    coverage: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    borrowed: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def with_column(self, name: str, values: pd.Series) -> Dataset:
        """A dataset with one more variable, after the others."""
        frame = self.frame.copy(deep=False)
        frame.insert(len(self.variables), name, values)
        return replace(self, frame=frame, variables=(*self.variables, name))

    def label(self, column: str, lang: str) -> str:
        return _worded(self.labels.get(column) or column, lang)

    def unit(self, column: str, lang: str) -> str:
        return _worded(self.units.get(column, ""), lang)

    def heading(self, lang: str, periods: Sequence[str] = ()) -> str:
        """The title; with `periods`, for those alone."""
        if self.region and self.period and any(periods):
            return f"{self.region}, {period_span(periods)}"
        return _worded(self.title, lang)

    @remembered_property
    def model_rows(self) -> pd.Series:
        if self.period and self.model_periods:
            return self.frame[self.period].isin(self.model_periods)
        return pd.Series(True, self.frame.index)

    def observed(self, column: str) -> pd.Series:
        """The column without figures borrowed from another period."""
        values = self.frame[column]
        lent = list(self.borrowed.get(column, ()))
        return values.mask(self.frame[self.period].isin(lent)) if self.period and lent else values

    def year_notes(self, columns: Iterable[str], periods: Sequence[str] | None = None) -> list[Message]:
        """Which figures of these columns, in these periods, are from another time."""
        used = [own for c in columns for own in (c, *([self.rates[c].base] if c in self.rates else []))]
        used, notes = list(dict.fromkeys(used)), []
        for column in used:
            shown: dict[str, list[str]] = {}
            for period, source in self.borrowed.get(column, {}).items():
                if not (self.period and periods and any(periods)) or period in periods:
                    shown.setdefault(source, []).append(period)
            notes += [
                Message("shape.borrowed", column=column, periods=period_span(own), source=source)
                for source, own in shown.items()
            ]
        dated = {c: own[0] for c in used if len(own := self.coverage.get(c, ())) == 1}
        if not self.period and not self.borrowed and len(set(dated.values())) > 1:
            notes += [Message("shape.is_for", column=column, period=own) for column, own in dated.items()]
        if {POPULATION, DENSITY, LOG_DENSITY}.intersection(used):
            notes.append(Message("shape.one_population"))
        return notes

    def copy_notes(self, columns: Iterable[str]) -> list[Message]:
        """Periods that look copied from the one before, in these columns or the counts behind them."""
        used = {own for c in columns for own in (c, *([self.rates[c].count] if c in self.rates else []))}
        return [note for note in self.notes if note.key == "shape.repeats" and note.values["column"] in used]

    @remembered_property
    def population(self) -> pd.Series | None:
        """The built-in population of each row's place, if there is one."""
        return self.place_ids.map(self.places["population"]) if "population" in self.places else None

    @property
    def population_note(self) -> Message:
        return Message("place.population_credit")

    def rate_of(self, count: str) -> str | None:
        return next((name for name, rate in reversed(list(self.rates.items())) if rate.count == count), None)

    def related(self, column: str) -> set[str]:
        """What is no factor of a column: its own figures in another form, and the counts behind rates."""
        count = self.rates[column].count if column in self.rates else column
        kin = {own for name, r in self.rates.items() if r.count == count for own in (name, r.count, r.base)}
        return (kin | {own for rate in self.rates.values() for own in (rate.count, rate.base)}) - {column}

    @property
    def headline(self) -> str:
        """The column to show first: the newest rate, or else the first of numbers."""
        numeric = (column for column in self.variables if is_numeric_dtype(self.frame[column]))
        return next(reversed(list(self.rates)), None) or next(numeric, self.variables[0])

    @property
    def parents(self) -> pd.Series:
        """For each place, the larger one by which findings are told; "" if unknown."""
        return self.places["district" if "district" in self.places else "province"]

    @remembered_property
    def place_names(self) -> pd.Series:
        """For each row of `frame`, the name of its place."""
        return self.place_ids.map(self.places["name"])

    @remembered_property
    def short_names(self) -> pd.Series:
        """For each place. A regency loses "Kabupaten", unless a city of its name is on the map too."""
        names = self.places["name"].astype(str)
        if self.geometry_kind != "districts":
            return names
        bare = names.str.removeprefix("Kabupaten ")
        return bare.mask(("Kota " + bare).isin(names), "Kab. " + bare)

    def successors(self, later: Dataset) -> dict[str, str]:
        """For columns that `later` lacks: its one column whose heading differs only in a year."""

        def stem(column: str) -> str:
            return re.sub(r"(?:19|20)\d\d", "#", column)

        new = [column for column in later.variables if column not in self.variables]
        lost = [column for column in self.variables if column not in later.variables]
        found = {old: [column for column in new if stem(column) == stem(old)] for old in lost}
        lone = [stem(old) for old in lost]
        return {old: own[0] for old, own in found.items() if len(own) == 1 == lone.count(stem(old))}

    def fingerprint(self, columns: tuple[str, ...]) -> str:
        """Changes whenever anything changes that a model of these columns depends on."""
        used = [*columns, *([self.period] if self.period else [])]
        digest = hashlib.sha256(repr((used, self.lonlat)).encode())
        for part in (self.frame[used], self.coords, self.place_ids):
            digest.update(pd.util.hash_pandas_object(part).to_numpy().tobytes())
        return digest.hexdigest()


def _worded(text: Message | str, lang: str) -> str:
    return text.text(lang) if isinstance(text, Message) else text
