"""Assembling a dataset from a recipe, with all that the Data page shows about it."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from gwcore.dataset import placing
from gwcore.dataset.building import build_dataset
from gwcore.dataset.dataset import Dataset
from gwcore.dataset.dating import date_parts
from gwcore.dataset.parts import Part, axes_of
from gwcore.dataset.persons import counting, homes, small_counts
from gwcore.dataset.recipe import Recipe, Source
from gwcore.dataset.shaping import shape
from gwcore.dataset.years import Years
from gwcore.files.persons.extract import is_extract, read_extract
from gwcore.files.reader import Table, read_content
from gwcore.messages import InputError, Message

if TYPE_CHECKING:
    # These load GDAL and PROJ, for which the first screen should not wait.
    from gwcore.dataset.locations import Location
    from gwcore.files.boundaries import Boundaries

Contents = TypeVar("Contents")
# A file's name, its bytes, and the options with which it was read.
_FileKey = tuple[str, bytes, str]


@dataclass(eq=False)
class Assembly:
    """How far a recipe got. `dataset` is None while a part, or the whole, has a problem."""

    parts: list[Part]
    # The user's own boundaries, and their attribute to which the tables are joined.
    boundaries: Boundaries | None = None
    boundary_key: str = ""
    # All the periods and provinces that the user can choose to keep.
    periods: list[str] = field(default_factory=list)
    provinces: list[str] = field(default_factory=list)
    years: Years = field(default_factory=Years)
    location: Location | None = None
    dataset: Dataset | None = None
    # What is wrong with the parts together.
    problem: Message | None = None
    # Why a derived column could not be made, by its name.
    failures: dict[str, Message] = field(default_factory=dict)

    @property
    def problems(self) -> list[Message]:
        """All that keeps the dataset from being made."""
        problems = [part.problem for part in self.parts] + [self.problem]
        return [problem for problem in problems if problem]


class Assembler:
    """Assembles one user's recipes. It keeps her files as read, so that no new choice reads them again.

    Every choice makes a new `Source`, so there is no lasting object on which `remembered` could keep them.
    """

    def __init__(self) -> None:
        self._files: dict[_FileKey, Any] = {}
        self._files_in_use: set[_FileKey] = set()

    def table(self, source: Source) -> Table:
        """The table of a file. Raises if it cannot be read."""
        if is_extract(source.content):
            return self._read_once(source, None, lambda: read_extract(source.name, source.content))
        options = vars(source.reading)
        return self._read_once(
            source, options, lambda: read_content(source.name, source.content, source.reading)
        )

    def boundaries(self, source: Source) -> Boundaries:
        """The shapes of a boundary file. Raises if it cannot be read."""
        from gwcore.files.boundaries import read_boundaries
        from gwcore.files.persons.point_files import without_persons

        options = (source.layer, source.crs)
        return self._read_once(
            source,
            options,
            lambda: without_persons(source.name, read_boundaries(source.name, source.content, *options)),
        )

    def _read_once(self, source: Source, options: Any, read: Callable[[], Contents]) -> Contents:
        key = (source.name, source.content, json.dumps(options))
        self._files_in_use.add(key)
        if key not in self._files:
            self._files[key] = read()
        return self._files[key]

    def assemble(self, recipe: Recipe) -> Assembly:
        """Take the recipe as far as it goes. Bad input is not raised, but recorded as a problem."""
        self._files_in_use = set()
        assembly = Assembly([Part(source) for source in recipe.sources])
        boundary_parts = [part for part in assembly.parts if part.source.is_boundaries]
        table_parts = [part for part in assembly.parts if not part.source.is_boundaries]

        for part in boundary_parts:
            with _recording_problem(part):
                assembly.boundaries = self.boundaries(part.source)
                _prepare_attributes(part, assembly.boundaries, recipe)
        for part in table_parts:
            with _recording_problem(part):
                part.table = self.table(part.source)
        date_parts(table_parts)
        # If the user's boundaries could not be read, her tables wait for them.
        if assembly.boundaries is not None or not boundary_parts:
            for part in table_parts:
                with _recording_problem(part):
                    _prepare_table(part, assembly, recipe)
            for pool in counting.pools_of(table_parts):
                with _recording_problem(pool[0]):
                    counting.count_pool(pool, recipe.mask)

        if assembly.parts and not assembly.problems:
            with _recording_problem(assembly):
                assembly.dataset = build_dataset(assembly, recipe)
        self._files = {key: file for key, file in self._files.items() if key in self._files_in_use}
        return assembly


@contextmanager
def _recording_problem(subject: Part | Assembly) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        subject.problem = error.message


def _prepare_attributes(part: Part, boundaries: Boundaries, recipe: Recipe) -> None:
    placing.place_attributes(part, boundaries, recipe.boundary_name)
    shape(part)
    assert part.frame is not None
    # A shape is measured from its own centre, whatever coordinates its attributes hold.
    part.frame = part.frame.drop(columns=axes_of(part.frame))
    if boundaries.personal:
        part.frame = part.frame.drop(columns=list(boundaries.personal), errors="ignore")
        part.notes.append(Message("person.attributes_left_out", names=boundaries.personal))


def _prepare_table(part: Part, assembly: Assembly, recipe: Recipe) -> None:
    if part.table is None:
        return
    # Later tables are joined to the same attribute as the first.
    shape_column = recipe.boundary_key or assembly.boundary_key
    if part.table.persons is not None:
        _link_persons(part, part.table, assembly, shape_column, recipe.boundary_name)
        return
    if assembly.boundaries is None:
        placing.place_without_boundaries(part, part.table)
    else:
        join = placing.choose_join(part.table, part.source, assembly.boundaries, shape_column)
        assembly.boundary_key = join.shape_column
        placing.place_in_boundaries(part, part.table, assembly.boundaries, join, recipe.boundary_name)
    shape(part)
    small_counts.settle(part, small_counts.in_table(part), recipe.mask)


def _link_persons(part: Part, table: Table, assembly: Assembly, shape_column: str, name_column: str) -> None:
    """Lists are counted later, when all those that belong together are known."""
    if assembly.boundaries is None:
        homes.link_to_built_in_places(part, table)
    else:
        joined = homes.link_to_shapes(part, table, assembly.boundaries, shape_column, name_column)
        assembly.boundary_key = joined or assembly.boundary_key
