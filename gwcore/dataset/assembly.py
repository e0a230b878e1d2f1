"""From a recipe to a dataset."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset import boundary_links as own_links
from gwcore.dataset.dataset import Dataset, period_span
from gwcore.dataset.derived import extended
from gwcore.dataset.examples import EXAMPLES
from gwcore.dataset.joining import join
from gwcore.dataset.labels import data_credits, default_labels
from gwcore.dataset.links import Links, is_finer_than_districts, link_built_in, link_points
from gwcore.dataset.parts import Part, X, Y, shape, variables_of
from gwcore.dataset.rates import with_stated_rates
from gwcore.dataset.recipe import PLAIN, Recipe, Source
from gwcore.dataset.small_links import finer_columns, levels_of, link_small
from gwcore.dataset.years import Years, borrow, coverage, plan_years
from gwcore.files import audit, limits
from gwcore.files.audit import PERIOD, PLACE
from gwcore.files.reader import Table, read_content
from gwcore.files.roles import Roles, find_roles, period_columns
from gwcore.messages import InputError, Message
from gwcore.places import gazetteer as gaz

if TYPE_CHECKING:
    # These load GDAL and PROJ, for which the first screen does not wait.
    from gwcore.dataset.locations import Location
    from gwcore.files.boundaries import Boundaries

T = TypeVar("T")


@dataclass(eq=False)
class Assembly:
    """All that the Data page shows. `dataset` is None while a part, or the whole, has a problem."""

    parts: list[Part]
    boundaries: Boundaries | None = None
    boundary_key: str = ""
    periods: list[str] = field(default_factory=list)
    # All that the files hold, whichever of them are kept.
    provinces: list[str] = field(default_factory=list)
    years: Years = field(default_factory=Years)
    location: Location | None = None
    dataset: Dataset | None = None
    problem: Message | None = None
    # Why derived columns could not be made, by name.
    failures: dict[str, Message] = field(default_factory=dict)

    @property
    def problems(self) -> list[Message]:
        return [problem for problem in (*(part.problem for part in self.parts), self.problem) if problem]


class Assembler:
    """Remembers the files that it has read, so that a changed choice does not read them again."""

    def __init__(self) -> None:
        self._memory: dict[tuple[Any, ...], Any] = {}
        self._used: set[tuple[Any, ...]] = set()

    def _remembered(self, source: Source, options: Any, make: Callable[[], T]) -> T:
        key = (source.name, source.content, json.dumps(options, default=vars))
        self._used.add(key)
        if key not in self._memory:
            self._memory[key] = make()
        return self._memory[key]

    def table(self, source: Source) -> Table:
        return self._remembered(
            source, source.reading, lambda: read_content(source.name, source.content, source.reading)
        )

    def boundaries(self, source: Source) -> Boundaries:
        from gwcore.files.boundaries import read_boundaries

        options = (source.layer, source.crs)
        return self._remembered(
            source, options, lambda: read_boundaries(source.name, source.content, *options)
        )

    def assemble(self, recipe: Recipe) -> Assembly:
        self._used = set()
        assembly = Assembly([Part(source) for source in recipe.sources])
        self._date_by_name(assembly.parts)
        self._date_by_title(assembly.parts)
        for part in sorted(assembly.parts, key=lambda part: not part.source.is_boundaries):
            try:
                (self._shapes if part.source.is_boundaries else self._table)(part, assembly, recipe)
            except InputError as error:
                part.problem = error.message
        if assembly.parts and not assembly.problems:
            try:
                assembly.dataset = _dataset(assembly, recipe)
            except InputError as error:
                assembly.problem = error.message
        self._memory = {key: value for key, value in self._memory.items() if key in self._used}
        return assembly

    def _date_by_name(self, parts: list[Part]) -> None:
        """Files with the same columns and different years in their names are one panel."""
        alike: dict[frozenset[str], dict[Part, str]] = {}
        for part in parts:
            years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", part.source.name)
            if len(years) == 1 and len(parts) > 1 and not part.source.is_boundaries:
                with suppress(InputError):
                    frame = self.table(part.source).frame
                    if not self._roles(part.source).period and not period_columns(list(frame)):
                        alike.setdefault(frozenset(frame), {})[part] = years[0]
        for years_of in alike.values():
            for part, year in years_of.items() if len(set(years_of.values())) > 1 else ():
                if not part.source.period:
                    part.source = replace(part.source, period=year)
                    part.notes.append(Message("shape.year_from_name", period=year))

    def _date_by_title(self, parts: list[Part]) -> None:
        for part in parts:
            source = part.source
            with suppress(InputError):
                if source.period or source.is_boundaries or source.level == PLAIN:
                    continue
                table = self.table(source)
                if table.year and not self._roles(source).period and not period_columns(list(table.frame)):
                    part.source = replace(source, period=table.year)
                    part.notes.append(Message("shape.year_from_title", period=table.year))

    def _roles(self, source: Source) -> Roles:
        small = source.level != PLAIN
        return self._remembered(
            source, ("roles", source.reading, small), lambda: find_roles(self.table(source).frame, small)
        )

    def _shapes(self, part: Part, assembly: Assembly, recipe: Recipe) -> None:
        assembly.boundaries = own = self.boundaries(part.source)
        part.table = Table(own.attributes, own.notes, own.layers)
        names = own_links.shape_names(own, recipe.boundary_name)
        rows = pd.DataFrame({"typed": names.to_numpy(), "id": names.index, "status": "exact", "reason": ""})
        part.links = Links("own", rows, names.to_dict())
        # A shape is measured from its own centre, so coordinate columns are only kept out of the variables.
        part.roles = replace(find_roles(own.attributes, small=False), period="")
        shape(part)
        assert part.frame is not None
        part.frame = part.frame.drop(columns=[X, Y], errors="ignore")

    def _table(self, part: Part, assembly: Assembly, recipe: Recipe) -> None:
        source, own = part.source, assembly.boundaries
        part.table = self.table(source)
        frame = part.table.frame
        given = source.roles if source.roles and set(vars(source.roles).values()) <= {"", *frame} else None
        roles = given or self._roles(source)
        has_points = bool(roles.x and roles.y)
        if own is not None:
            key, assembly.boundary_key = own_links.best_join(
                frame, own, roles.place if given else "", recipe.boundary_key or assembly.boundary_key
            )
            part.roles = replace(roles.without_small(), place=key, code="", province="")
            names = own_links.shape_names(own, recipe.boundary_name)
            links = own_links.link_own(frame, part.roles, source.name, own, assembly.boundary_key, names)
            part.notes.append(Message("place.joined_on", ours=key, theirs=assembly.boundary_key))
        elif any(other.is_boundaries for other in recipe.sources):
            return
        elif roles.is_small:
            part.roles, part.levels = roles, levels_of(frame, roles)
            links = self._small_links(part)
        else:
            if (
                not given
                and has_points
                and (roles.place or roles.code)
                and is_finer_than_districts(frame, roles)
            ):
                roles = replace(roles, place="", code="", province="")
            bare = {str(name).lower(): name for name in frame}
            if not given and not (roles.place or roles.code or has_points) and {"x", "y"} <= set(bare):
                # Elsewhere X and Y are a predictor and the outcome; here nothing else could be the location.
                roles, has_points = replace(roles, x=bare["x"], y=bare["y"]), True
                part.notes.append(Message("place.bare_axes", x=roles.x, y=roles.y))
            part.roles = roles
            if not (roles.place or roles.code or has_points):
                raise InputError("place.no_location", file=source.name)
            options = ("links", source.reading, roles, source.code_system)
            links = self._remembered(source, options, lambda: _link(frame, roles, source))
        part.links = links.with_picks(source.picks)
        shape(part)

    def _small_links(self, part: Part) -> Links:
        source, roles, table = part.source, part.roles, self.table(part.source)

        def linked(level: str) -> Links:
            options = ("links", source.reading, roles, source.code_system, source.district, level)
            return self._remembered(source, options, lambda: link_small(table, roles, source, level))

        links = linked(source.level if source.level in part.levels else part.levels[0])
        if not source.level and "points" in part.levels and links.rows["id"].notna().mean() < 0.6:
            links = linked("points")
        part.finer = finer_columns(table.frame, roles, links.level)
        if table.district and not (source.district or roles.place or roles.code):
            part.notes.append(Message("shape.district_from_title", name=gaz.facts()[table.district]["name"]))
        return links


def _link(frame: pd.DataFrame, roles: Roles, source: Source) -> Links:
    return link_built_in(frame, roles, source) if roles.place or roles.code else link_points(frame, roles)


def _dataset(assembly: Assembly, recipe: Recipe) -> Dataset:
    from gwcore.dataset.locations import locate

    parts = assembly.parts
    links = [part.links for part in parts if part.links]
    if len({link.level for link in links}) > 1:
        levels = [
            Message("place.file_level", file=p.source.name, level=Message(f"place.level_{p.links.level}"))
            for p in parts
            if p.links
        ]
        raise InputError("place.mixed_levels", files=levels)
    names = {place: name for link in links for place, name in link.names.items()}
    notes: list[Message] = []
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    tables = [part for part in parts if not part.source.is_boundaries]
    frame, origins = join([*tables, *(part for part in parts if part.source.is_boundaries)], notes)
    if tables and assembly.boundaries is not None:
        frame = frame[
            frame[PLACE].isin(pd.concat([part.frame[PLACE] for part in tables if part.frame is not None]))
        ]
    provinces = frame[PLACE].map(links[0].provinces)
    assembly.provinces = sorted(provinces.dropna().unique())
    if (inside := provinces.isin(recipe.provinces)).any():
        frame = frame[inside]
    assembly.periods = audit.periods_of(frame)
    kept = [period for period in assembly.periods if period in recipe.periods]
    assembly.years = years = plan_years(origins, kept or assembly.periods, recipe.years)
    covered = coverage(frame, origins)
    unborrowed = frame
    frame, borrowed = borrow(frame, origins, covered, years)
    if kept:
        borrowed = {c: {p: source for p, source in own.items() if p in kept} for c, own in borrowed.items()}
        frame = frame[frame[PERIOD].isin(kept)]
    if (out := frame[PLACE].isin(recipe.excluded)).any():
        warnings.append(Message("shape.excluded", rows=frame.loc[out, PLACE].map(names).unique()))
    if out.all():
        raise InputError("shape.all_excluded")
    assembly.location = location = locate(frame[~out], links[0].level, names, recipe, assembly.boundaries)
    frame = frame[~out].reset_index(drop=True)
    variables = [
        c
        for c in variables_of(frame)
        if is_numeric_dtype(frame[c]) or 1 < frame[c].nunique() <= min(30, len(frame) // 2)
    ]
    if len(frame) * len(variables) > 2 * limits.CELLS:
        raise InputError("shape.too_many_cells", cells=2 * limits.CELLS)
    if unused := [column for column in variables_of(frame) if column not in variables]:
        notes.append(Message("shape.not_categories", names=unused))
    periods = audit.periods_of(frame)
    checked = frame if len(periods) > 1 else frame.drop(columns=PERIOD, errors="ignore")
    notes += [
        *audit.gaps(checked, variables, names, {c: o.periods for c, o in origins.items() if not o.lasting}),
        *(audit.absences(checked, recipe.excluded) if location.kind == "districts" else []),
    ]
    notes += [
        *audit.repeats(unborrowed[unborrowed[PERIOD].isin(kept)] if kept else unborrowed, variables),
        *location.notes,
    ]
    warnings += location.doubts if location.used == "own" else []
    if not variables:
        raise InputError("shape.no_variables")
    example = EXAMPLES.get(recipe.example)
    labels, units = default_labels(variables, origins)
    labels |= {**(example.labels if example else {}), **recipe.labels}
    units |= {**(example.units if example else {}), **recipe.units}
    if recipe.credit:
        credits = [Message("place.data_credit", source=recipe.credit)]
    else:
        credits = data_credits(origins, labels) or ([example.credit] if example else [])
    period = next(name for name in ("Periode", "Periode (2)", PERIOD) if name not in frame)
    frame = example.ordered(frame) if example else frame
    region = _region(location, (tables or parts)[0].source)
    dataset = Dataset(
        frame=frame[variables].assign(**({period: frame[PERIOD]} if len(periods) > 1 else {})),
        places=location.places,
        place_ids=frame[PLACE].rename("place"),
        coords=pd.DataFrame(location.coords, columns=["x", "y"]),
        lonlat=location.lonlat,
        geometry_kind=location.kind,
        variables=tuple(variables),
        period=period if len(periods) > 1 else None,
        title=recipe.title
        or (example.title if example else ", ".join(filter(None, [region, period_span(periods)]))),
        labels=labels,
        units=units,
        credits=(*credits, *location.credits),
        notes=tuple(notes),
        warnings=tuple(warnings),
        simulated=bool(example and example.simulated),
        region="" if recipe.title or example else region,
        model_periods=years.model_periods,
        coverage=covered,
        borrowed={column: own for column, own in borrowed.items() if own},
    )
    dataset = with_stated_rates(dataset, origins)
    return extended(dataset, recipe, lambda bad: audit.row_labels(checked[bad], names), assembly.failures)


def _region(location: Location, source: Source) -> str:
    provinces = [name for name in location.places["province"].unique() if name]
    if location.kind == "provinces" or len(provinces) > 30:
        return "Indonesia"
    if "district" in location.places and location.places["district"].nunique() == 1:
        return str(location.places["district"].iloc[0])
    return ", ".join(provinces) if 0 < len(provinces) <= 6 else Path(source.name).stem
