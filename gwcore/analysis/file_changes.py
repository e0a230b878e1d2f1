"""The recipe that results from adding a file, or from putting one in another's place."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from gwcore.dataset.assembly import Assembler
from gwcore.dataset.dating import dated_sheets
from gwcore.dataset.recipe import Recipe, Source
from gwcore.files.loose_parts import are_of_one_shapefile, gathered, is_part
from gwcore.files.persons.extract import is_extract
from gwcore.files.roles import Roles, numeric_variables
from gwcore.messages import InputError

# These are mended in the file's own settings or by another upload, so the file has to be let in.
_MENDABLE = ("place.needs_crs", "read.no_rows", "read.too_many_fields", "formats.parts_question")


def with_file_added(assembler: Assembler, recipe: Recipe, name: str, content: bytes) -> Recipe:
    """Raises `InputError` for a file that is unreadable, is there already, or is a second set of borders."""
    if is_part(name):
        return _with_part_added(assembler, recipe, name, content)
    return _with_source_added(assembler, recipe, Source(Path(name).name, content))


def _with_part_added(assembler: Assembler, recipe: Recipe, name: str, content: bytes) -> Recipe:
    """A part of a shapefile joins those that came before it, even a dbf file that was taken for a table."""
    earlier = [source for source in recipe.sources if are_of_one_shapefile(source.name, name)]
    (file,) = gathered([*((source.name, source.content) for source in earlier), (Path(name).name, content)])
    source = Source(*file)
    if not source.is_boundaries:
        return _with_source_added(assembler, recipe, source)
    others = tuple(other for other in recipe.sources if other not in earlier)
    if earlier and earlier[0].is_boundaries:
        if earlier[0].content == file.content:
            raise InputError("data.same_file", file=Path(name).name)
        # A system that was chosen for want of a .prj file gives way to that file.
        source = replace(earlier[0], content=file.content, crs="")
    return _with_source_added(assembler, replace(recipe, sources=others), source)


def _with_source_added(assembler: Assembler, recipe: Recipe, source: Source) -> Recipe:
    source = _as_list_if_persons(assembler, source)
    _check_readable(assembler, source)
    if any(_is_extract_of(other, source) for other in recipe.sources):
        return _with_file_restored(recipe, source)
    if any(other.content == source.content for other in recipe.sources):
        raise InputError("data.same_file", file=source.name)
    for other in recipe.sources:
        if source.is_boundaries and other.is_boundaries:
            raise InputError("data.second_boundaries", file=other.name)
    return replace(recipe, sources=(*recipe.sources, *_with_dated_sheets(assembler, source)))


def _as_list_if_persons(assembler: Assembler, source: Source) -> Source:
    """A file of points that are persons becomes a table, so that they are counted as any list's are."""
    if not source.is_boundaries:
        return source
    # These load GDAL and PROJ, for which the first screen should not wait.
    from gwcore.files.boundaries import read_boundaries
    from gwcore.files.persons.point_files import POINTS_ARE_PERSONS, as_table

    try:
        assembler.boundaries(source)
    except InputError as error:
        if error.key == POINTS_ARE_PERSONS:
            table = as_table(read_boundaries(source.name, source.content))
            return Source(f"{Path(source.name).stem}.csv", table.to_csv(index=False).encode())
    return source


def _is_extract_of(saved: Source, source: Source) -> bool:
    return saved.name == source.name and is_extract(saved.content)


def _with_file_restored(recipe: Recipe, source: Source) -> Recipe:
    """The whole file, in place of the part of it that a project kept."""
    sources = []
    for saved in recipe.sources:
        if _is_extract_of(saved, source):
            saved = replace(saved, content=source.content)
        sources.append(saved)
    return replace(recipe, sources=tuple(sources))


def _with_dated_sheets(assembler: Assembler, source: Source) -> list[Source]:
    """A source for each sheet, if the sheets are named for periods; otherwise the source alone."""
    if source.is_boundaries or not _has_figures(assembler, source):
        return [source]
    sheets = dated_sheets(assembler.table(source))
    sources = [replace(source, reading=replace(source.reading, sheet=sheet)) for sheet in sheets]
    # The sheets of months that are still to come are empty.
    return [sheet for sheet in sources if _has_figures(assembler, sheet)] or [source]


def _has_figures(assembler: Assembler, source: Source) -> bool:
    try:
        table = assembler.table(source)
    except InputError:
        return False
    if table.persons is not None:
        return True
    frame = table.frame
    return any(frame[column].notna().any() for column in numeric_variables(frame, Roles()))


def with_file_replaced(
    assembler: Assembler, recipe: Recipe, position: int, name: str, content: bytes
) -> Recipe:
    """The new file keeps the choices made for the old one, and its way of reading if that still works."""
    old = recipe.sources[position]
    (file,) = gathered([(Path(name).name, content)])
    source = replace(old, name=file.name, content=file.content, period="", strays_wait=True)
    try:
        _check_readable(assembler, source)
    except InputError:
        default_reading = Source(name, content).reading
        source = replace(source, reading=default_reading)
        _check_readable(assembler, source)
    if source.is_boundaries != old.is_boundaries:
        raise InputError("data.other_kind", file=source.name)
    return replace(recipe.with_source(position, source), example="")


def _check_readable(assembler: Assembler, source: Source) -> None:
    try:
        if source.is_boundaries:
            assembler.boundaries(source)
        else:
            assembler.table(source)
    except InputError as error:
        if error.key not in _MENDABLE:
            raise
