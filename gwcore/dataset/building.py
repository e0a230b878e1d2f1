"""Building the dataset from parts that have all been shaped."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.credits import data_credits
from gwcore.dataset.dataset import Dataset, period_span
from gwcore.dataset.derived import with_new_columns
from gwcore.dataset.examples import EXAMPLES
from gwcore.dataset.joining import Origin, join
from gwcore.dataset.labels import default_wording
from gwcore.dataset.links import Links
from gwcore.dataset.other_provinces import with_other_provinces
from gwcore.dataset.parts import Part, variables_of
from gwcore.dataset.rates import with_stated_rates
from gwcore.dataset.recipe import Recipe
from gwcore.dataset.years import borrow, coverage, plan_years
from gwcore.files import audit, limits
from gwcore.files.long_table import PERIOD, PLACE, periods_of, row_labels
from gwcore.messages import InputError, Message

if TYPE_CHECKING:
    from gwcore.dataset.assembly import Assembly
    from gwcore.dataset.locations import Location

_MOST_CATEGORIES = 30
# A map of more provinces than the first is called "Indonesia". Up to the second, they are listed by name.
_MOST_PROVINCES_OF_A_REGION = 30
_MOST_PROVINCES_NAMED = 6


def build_dataset(assembly: Assembly, recipe: Recipe) -> Dataset:
    """The dataset of these parts. What is learnt on the way is kept in `assembly`, even if this raises."""
    return _Builder(assembly, recipe).build()


class _Builder:
    """The joined table on its way to a dataset. Each step changes `frame`, and adds to the notes."""

    def __init__(self, assembly: Assembly, recipe: Recipe) -> None:
        self.assembly = assembly
        self.recipe = recipe
        self.example = EXAMPLES.get(recipe.example)
        self.links = _links_of_one_level(assembly.parts)
        self.names = {place: name for links in self.links for place, name in links.names.items()}
        self.notes: list[Message] = []
        self.warnings = list(dict.fromkeys(warning for part in assembly.parts for warning in part.warnings))

        # The tables come first, so that their columns keep their headings.
        with_figures = [part for part in assembly.parts if part.frame is not None]
        self.parts = sorted(with_figures, key=lambda part: part.source.is_boundaries)
        joined = join(self.parts, self.notes)
        self.frame = joined.frame
        # The rows of the provinces that are not kept.
        self.other_rows = joined.frame.iloc[:0]
        self.origins: dict[str, Origin] = joined.origins
        # As in `Dataset`.
        self.coverage: dict[str, tuple[str, ...]] = {}
        self.borrowed: dict[str, dict[str, str]] = {}

    def build(self) -> Dataset:
        self._keep_places_of_tables()
        self._keep_chosen_provinces()
        before_borrowing = self._settle_periods()
        self._drop_excluded_places()
        location = self._locate()
        variables = self._choose_variables()
        self._audit(variables, location, before_borrowing)
        if not variables:
            raise InputError("shape.no_variables")

        dataset = self._as_dataset(variables, location)
        dataset = self._with_wording(dataset)
        dataset = with_stated_rates(dataset, self.origins)
        rows = self._rows_for_notes()
        dataset = with_new_columns(
            dataset, self.recipe, lambda mask: row_labels(rows[mask], self.names), self.assembly.failures
        )
        return with_other_provinces(dataset, self._settled_other_rows(), self.recipe)

    def _keep_places_of_tables(self) -> None:
        """Drop the user's shapes that no table has a row for. They are still drawn, as no data."""
        tables = [part.frame for part in self.parts if not part.source.is_boundaries]
        if tables and self.assembly.boundaries is not None:
            places = pd.concat([table[PLACE] for table in tables if table is not None])
            self.frame = self.frame[self.frame[PLACE].isin(places)]

    def _keep_chosen_provinces(self) -> None:
        provinces = self.frame[PLACE].map(self.links[0].provinces)
        self.assembly.provinces = sorted(provinces.dropna().unique())
        is_chosen = provinces.isin(self.recipe.provinces)
        if is_chosen.any():
            self.other_rows = self.frame[~is_chosen & ~self.frame[PLACE].isin(self.recipe.excluded)]
            self.frame = self.frame[is_chosen]

    def _settled_other_rows(self) -> pd.DataFrame:
        """The other provinces' rows, in the kept periods and with the same loans between periods."""
        if self.other_rows.empty:
            return self.other_rows
        borrowing = borrow(self.other_rows, self.origins, self.coverage, self.assembly.years)
        return _in_periods(borrowing.frame, periods_of(self.frame))

    def _settle_periods(self) -> pd.DataFrame:
        """Borrow the figures that a model lacks, and keep the chosen periods. Returns them without loans."""
        assembly = self.assembly
        assembly.periods = periods_of(self.frame)
        chosen = [period for period in assembly.periods if period in self.recipe.periods]
        assembly.years = plan_years(self.origins, chosen or assembly.periods, self.recipe.years)
        self.coverage = coverage(self.frame, self.origins)

        # Borrowing comes first, since a period that is not kept may still lend its figures.
        before_borrowing = self.frame
        borrowing = borrow(self.frame, self.origins, self.coverage, assembly.years)
        self.frame = _in_periods(borrowing.frame, chosen)
        for column, lenders in borrowing.lenders.items():
            kept = {period: lender for period, lender in lenders.items() if not chosen or period in chosen}
            if kept:
                self.borrowed[column] = kept
        return _in_periods(before_borrowing, chosen)

    def _drop_excluded_places(self) -> None:
        is_excluded = self.frame[PLACE].isin(self.recipe.excluded)
        if is_excluded.all():
            raise InputError("shape.all_excluded")
        if is_excluded.any():
            names = self.frame.loc[is_excluded, PLACE].map(self.names).unique()
            self.warnings.append(Message("shape.excluded", rows=names))
        self.frame = self.frame[~is_excluded].reset_index(drop=True)

    def _locate(self) -> Location:
        # This loads GDAL and PROJ, for which the first screen should not wait.
        from gwcore.dataset.locations import locate

        level = self.links[0].level
        location = locate(self.frame, level, self.names, self.recipe, self.assembly.boundaries)
        self.assembly.location = location
        if location.used == "own":
            self.warnings += location.doubts
        return location

    def _choose_variables(self) -> list[str]:
        """The columns of numbers, and those of text that have a few categories."""
        most_categories = min(_MOST_CATEGORIES, len(self.frame) // 2)
        variables = []
        unused = []
        empty = []
        keeps_empty = any(part.source.reading.early_rules for part in self.parts)
        for column in variables_of(self.frame):
            values = self.frame[column]
            if values.isna().all() and not keeps_empty:
                empty.append(column)
            elif is_numeric_dtype(values) or 1 < values.nunique() <= most_categories:
                variables.append(column)
            else:
                unused.append(column)
        most_cells = 2 * limits.CELLS
        if len(self.frame) * len(variables) > most_cells:
            raise InputError("shape.too_many_cells", cells=most_cells)
        if empty:
            self.notes.append(Message("layout.empty_columns", names=empty))
        if unused:
            self.notes.append(Message("shape.not_categories", names=unused))
        return variables

    def _rows_for_notes(self) -> pd.DataFrame:
        """The table, without its period if it has only one. A note then names rows by place alone."""
        if len(periods_of(self.frame)) > 1:
            return self.frame
        return self.frame.drop(columns=PERIOD, errors="ignore")

    def _audit(self, variables: list[str], location: Location, before_borrowing: pd.DataFrame) -> None:
        rows = self._rows_for_notes()
        covers = {column: origin.periods for column, origin in self.origins.items() if not origin.lasting}
        # A mean of nobody, or a masked count, is no gap in the user's file.
        from_files = [name for name in variables if not self._has_gaps_by_design(self.origins[name])]
        self.notes += audit.gaps(rows, from_files, self.names, covers)
        if location.kind == "districts":
            self.notes += audit.absences(rows, self.recipe.excluded)
        # Borrowed figures repeat another period's on purpose.
        self.notes += audit.repeats(before_borrowing, variables)
        self.notes += location.notes

    def _has_gaps_by_design(self, origin: Origin) -> bool:
        return any(part.counted or (self.recipe.mask and part.small_counts) for part in origin.parts)

    def _as_dataset(self, variables: list[str], location: Location) -> Dataset:
        source_frame = self.example.ordered(self.frame) if self.example else self.frame
        frame = source_frame[variables]
        period_column = None
        if len(periods_of(self.frame)) > 1:
            period_column = next(name for name in ("Periode", "Periode (2)", PERIOD) if name not in frame)
            frame = frame.assign(**{period_column: source_frame[PERIOD]})
        return Dataset(
            frame=frame,
            places=location.places,
            place_ids=source_frame[PLACE].rename("place"),
            coords=pd.DataFrame(location.coords, columns=["x", "y"]),
            lonlat=location.lonlat,
            plane=location.plane,
            geometry_kind=location.kind,
            variables=tuple(variables),
            period=period_column,
            credits=tuple(location.credits),
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
            simulated=bool(self.example and self.example.simulated),
            model_periods=self.assembly.years.model_periods,
            coverage=self.coverage,
            borrowed=self.borrowed,
        )

    def _with_wording(self, dataset: Dataset) -> Dataset:
        """Add labels, units, credits and a title. The user's come first, then an example's, then ours."""
        wordings = default_wording(list(dataset.variables), self.origins)
        labels = {column: wording.label for column, wording in wordings.items()}
        units = {column: wording.unit for column, wording in wordings.items()}
        if self.example:
            labels.update(self.example.labels)
            units.update(self.example.units)
        labels.update(self.recipe.labels)
        units.update(self.recipe.units)

        credits = data_credits(self.origins, labels)
        if self.recipe.credit:
            credits = [Message("place.data_credit", source=self.recipe.credit)]
        elif self.example and not credits:
            credits = [self.example.credit]
        if self.recipe.mask and any(part.small_counts for part in self.parts):
            credits = [Message("person.masked_credit"), *credits]
        dataset = replace(dataset, labels=labels, units=units, credits=(*credits, *dataset.credits))

        if self.recipe.title:
            return replace(dataset, title=self.recipe.title)
        if self.example:
            return replace(dataset, title=self.example.title)
        region = _region_name(dataset) or Path(self.parts[0].source.name).stem
        title_parts = [region, period_span(periods_of(self.frame))]
        return replace(dataset, region=region, title=", ".join(text for text in title_parts if text))


def _links_of_one_level(parts: list[Part]) -> list[Links]:
    """The links of all parts. Raises if some are of districts, say, and others of kecamatan."""
    linked = [(part.source.name, part.links) for part in parts if part.links]
    if len({links.level for _, links in linked}) > 1:
        levels = [
            Message("place.file_level", file=file, level=Message(f"place.level_{links.level}"))
            for file, links in linked
        ]
        raise InputError("place.mixed_levels", files=levels)
    return [links for _, links in linked]


def _in_periods(frame: pd.DataFrame, periods: list[str]) -> pd.DataFrame:
    """The rows of these periods; all rows if none is given."""
    if not periods:
        return frame
    return frame[frame[PERIOD].isin(periods)]


def _region_name(dataset: Dataset) -> str:
    """What the mapped area is called; "" if it has no short name."""
    places = dataset.places
    provinces = [name for name in places["province"].unique() if name]
    if dataset.geometry_kind == "provinces" or len(provinces) > _MOST_PROVINCES_OF_A_REGION:
        return "Indonesia"
    if "district" in places and places["district"].nunique() == 1:
        return str(places["district"].iloc[0])
    if len(provinces) <= _MOST_PROVINCES_NAMED:
        return ", ".join(provinces)
    return ""
