"""A part: one of the user's files on its way into the dataset."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.dataset import rollup
from gwcore.dataset.dataset import Rate, Text
from gwcore.dataset.links import Links
from gwcore.dataset.persons.tally import Tally
from gwcore.dataset.recipe import Source
from gwcore.files.long_table import PERIOD, PLACE
from gwcore.files.period_columns import PeriodHeading, period_columns
from gwcore.files.reader import Table
from gwcore.files.roles import Roles, variable_columns
from gwcore.files.subject import sheet_subject
from gwcore.messages import Message

# Further columns of a part's `frame`, named as PLACE and PERIOD are: each row's own coordinates, and a
# number for the smaller place that it is, such as a puskesmas within its kecamatan.
X = "\x00x"
Y = "\x00y"
FINER = "\x00finer"
_MOST_CATEGORIES = 60


@dataclass(frozen=True, eq=False)
class Homes:
    """Where the persons of a list live. The series have an entry for each person."""

    # The id of her place; missing if it is unmatched or unknown.
    ids: pd.Series
    # Its name as in `Links`, missing if it is unknown; and the columns that name it. Not for coordinates.
    typed: pd.Series | None = None
    columns: tuple[str, ...] = ()
    # As in `PersonList`.
    shapes: Mapping[str, Array] = field(default_factory=dict)


@dataclass(eq=False)
class Counted:
    """How one or more lists of persons were counted."""

    # The lists. Only the first has a frame.
    pool: list[Part]
    # The user's tally, less what the lists have no columns for.
    tally: Tally
    # What they can be counted by, and what they were.
    ways: list[str]
    by: str
    # The columns in use, besides those of places and dates.
    columns: tuple[str, ...]
    person_count: int = 0
    # Whether some places have nobody, and whether those count as 0.
    has_empty_places: bool = False
    has_zeros: bool = False
    # Whether someone has several rows in one period.
    has_repeats: bool = False


@dataclass(eq=False)
class Part:
    """What is known of a file so far. Each step fills in more, until one of them meets a `problem`."""

    source: Source
    table: Table | None = None
    roles: Roles = field(default_factory=Roles)
    links: Links | None = None
    # The variables, with one row for each PLACE and PERIOD.
    frame: pd.DataFrame | None = None
    problem: Message | None = None
    units: dict[str, str] = field(default_factory=dict)
    notes: list[Message] = field(default_factory=list)
    # What a reader of the results must know too.
    warnings: list[Message] = field(default_factory=list)
    # Whether a column for each period was turned into a row for each.
    stacked: bool = False
    # For rows below the district: the levels at which they can be mapped, the columns of the places that
    # are finer than the chosen level, and how each column of figures was combined up to that level.
    levels: list[str] = field(default_factory=list)
    finer: list[str] = field(default_factory=list)
    rules: dict[str, rollup.Rule] = field(default_factory=dict)
    # For a list of persons: where they live, how they were counted, and what the resulting columns are.
    homes: Homes | None = None
    counted: Counted | None = None
    labels: dict[str, Text] = field(default_factory=dict)
    rates: dict[str, Rate] = field(default_factory=dict)
    # The places that have a count of 1 to 4 persons, whether or not it is masked.
    small_counts: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The file's name, with its sheet if the user chose one."""
        sheet = self.source.reading.sheet
        if isinstance(sheet, str):
            return f"{self.source.name} [{sheet}]"
        return self.source.name

    @property
    def sheet_subject(self) -> str:
        """What the sheet's name says of the figures, in a workbook of several; or ""."""
        if self.table is None or self.source.reading.early_rules:
            return ""
        return sheet_subject(self.source.name, self.table.sheet, self.table.sheet_titles)

    @property
    def lacks_year(self) -> bool:
        """Whether the periods in use are such as "Maret", of a year that no cell states."""
        return self.table is not None and self.table.lacks_year and self.roles.period == self.table.period

    @property
    def categories(self) -> list[str]:
        """The columns of text by which a long file can be filtered, or spread into columns."""
        if self.table is None:
            return []
        frame = self.table.frame
        columns = variable_columns(frame, self.roles)
        if self.roles.province:
            columns.append(self.roles.province)
        texts = [column for column in columns if not is_numeric_dtype(frame[column])]
        return [column for column in texts if 1 < frame[column].nunique() <= _MOST_CATEGORIES]

    @property
    def year_headings(self) -> dict[str, PeriodHeading]:
        """The headings that name a period; none if the table has a column of periods."""
        if self.table is None or self.roles.period:
            return {}
        return period_columns(variable_columns(self.table.frame, self.roles))


def variables_of(frame: pd.DataFrame, besides: Collection[str] = ()) -> list[str]:
    """The columns of a part's frame that come from the file, without those in `besides`."""
    return [column for column in frame if column not in (PLACE, PERIOD, X, Y, FINER, *besides)]


def axes_of(frame: pd.DataFrame) -> list[str]:
    """The columns of coordinates in a part's frame, if it has them."""
    return [axis for axis in (X, Y) if axis in frame]
