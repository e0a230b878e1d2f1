"""From a DataFrame to a Design, refusing by name whatever cannot be fitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.messages import InputError, Message
from gwcore.models.columns import Columns, as_numbers, is_constant
from gwcore.models.design import Coding, Design
from gwcore.models.doubles import count_copies
from gwcore.models.linalg import invert
from gwcore.models.panel import PanelDesign
from gwcore.models.settings import INTERCEPT, Settings
from gwcore.spatial.periods import period_notes, period_positions
from gwcore.spatial.space import Panel, Space

MOST_CATEGORIES = 30


def build_design(
    frame: pd.DataFrame,
    settings: Settings,
    coords: Sequence[str],
    lonlat: bool,
    names: Sequence[str] | None = None,
    period: str | None = None,
    parent: str | None = None,
) -> tuple[Design, list[Message]]:
    """`period` names a panel's periods for the evidence, where the model itself ignores time.

    `parent` names the larger area that each row lies in, also for the evidence.
    """
    table, family, panel = Columns(frame, names), settings.distribution, settings.panel
    notes: list[Message] = []
    if len(frame) < len(settings.predictors) + 4:
        raise _too_few(len(frame), len(settings.predictors) + 1)
    columns, terms, sources, coded = _predictors(table, settings.predictors, notes)
    y, categories = _OUTCOMES[family.kind](table, settings)
    trials = None if settings.trials is None else table.counts(settings.trials)
    offset, points = table.offset(settings.exposure), table.points(coords, lonlat)
    periods, labels = _periods(table, settings, period, notes)
    places, place_names = _places(table, panel, points, periods, notes)
    parents = _parents(table, parent, places, notes)
    timed = settings.time is not None and panel is None
    if not timed and not np.ptp(points, axis=0).any():
        raise InputError("fit.one_location", columns=list(coords))
    estimated = len(terms) * y.shape[1] + family.dispersed
    if len(frame) < estimated + 3:
        raise _too_few(len(frame), estimated)
    _check_rank(columns, terms)
    if unknown := [name for name in settings.global_terms if name not in (*terms, *sources)]:
        raise InputError("fit.unknown_global_term", columns=unknown, allowed=list(dict.fromkeys(sources)))
    held = {t for t, source in zip(terms, sources, strict=True) if {t, source} & set(settings.global_terms)}
    keys = [periods, trials, offset, *columns.T, *y.T, periods if settings.time else None, places, *points.T]
    keys.insert(0, parents)
    # The coordinates decide first, and where no two rows share a place, alone.
    alone = panel is None and places.max() + 1 == len(places)
    order = np.lexsort([key for key in keys[-2 * alone :] if key is not None])
    places, moments = places[order], None if periods is None else periods[order]
    design = (partial(PanelDesign, both=panel.effects == "both") if panel else Design)(
        family=family,
        y=y[order],
        columns=columns[order],
        terms=tuple(terms),
        sources=tuple(sources),
        offset=offset[order],
        space=Space(points[order], lonlat, moments if timed else None, places=places if panel else None),
        order=order,
        index=frame.index.copy(),
        names=table.names,
        categories=categories,
        held=frozenset(held),
        profiled=settings.profiled,
        places=places,
        periods=moments,
        coding=Coding(tuple(coords), coded, labels, place_names),
        trials=None if trials is None else trials[order],
        parents=None if parents is None else parents[order],
    )
    if panel:
        _check_within(design, notes)
    elif (copies := count_copies(design)) is not None:
        design = replace(design, copies=copies)
        notes.append(Message("fit.doubles", count=(copies > 1).sum(), rows=design.named(copies > 1)[:200]))
    return design, notes


def _periods(
    table: Columns, settings: Settings, hint: str | None, notes: list[Message]
) -> tuple[Array | None, pd.Series | None]:
    """Each row's position in time, and a value of the column for each position."""
    if (column := settings.time.column if settings.time else hint) is None:
        return None, None
    values = table.complete(column)
    positions = period_positions(values)
    if np.ptp(positions) == 0:
        if settings.time:
            raise InputError("fit.one_period", column=column)
        return None, None
    notes += period_notes(values) if settings.time else []
    distinct, first = np.unique(positions, return_index=True)
    return positions, values.iloc[first].set_axis(distinct)


def _places(
    table: Columns, panel: Panel | None, points: Array, periods: Array | None, notes: list[Message]
) -> tuple[Array, pd.Index | None]:
    """A number for each row's place, and a panel's labels. A place that moves gets its mean in `points`."""
    if panel is None or panel.place is None:
        places, labels = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)[1], None
    else:
        places, labels = pd.factorize(place_labels(table.complete(panel.place)), sort=True)
    if panel is None:
        return places, labels
    twice = pd.DataFrame({"place": places, "period": periods}).duplicated(keep=False).to_numpy()
    table.refuse(twice, "fit.panel_doubled", panel.column)
    own = pd.DataFrame(points).groupby(places)
    if (moved := (own.transform("min") != own.transform("max")).any(axis=1).to_numpy()).any():
        points[moved] = own.transform("mean").to_numpy()[moved]
        notes.append(Message("fit.panel_moved", rows=table.names[moved][:200]))
    return places, labels


def _parents(table: Columns, column: str | None, places: Array, notes: list[Message]) -> Array | None:
    """A number for each row's larger area; None if the areas do not part the places into groups."""
    if column is None:
        return None
    labels = place_labels(table.complete(column)).str.strip()
    table.refuse((labels == "").to_numpy(), "fit.missing", column)
    parents, distinct = pd.factorize(labels, sort=True)
    if len(distinct) == 1:
        return None
    if pd.Series(places).groupby(parents).nunique().max() == 1:
        notes.append(Message("fit.parent_unshared"))
        return None
    return parents


def place_labels(values: pd.Series) -> pd.Series:
    """As text, in which 3501 and 3501.0 agree."""
    return values.astype(str).str.removesuffix(".0")


def _check_within(design: Design, notes: list[Message]) -> None:
    """Fixed effects leave only what changes within places."""
    if len(design.terms) == 1:
        raise InputError("fit.panel_no_predictor")
    if INTERCEPT in design.held and design.is_local.any():
        raise InputError("fit.panel_intercept")
    still = design.swept_columns.std(axis=0) <= 1e-10 * design.columns[:, 1:].std(axis=0)
    if still.any():
        raise InputError("fit.panel_unchanging", column=design.terms[1 + int(still.argmax())])
    whole = design.holding(())
    estimated = whole.x.shape[1] + design.absorbed
    if design.n < estimated + 3:
        raise _too_few(design.n, estimated)
    # The dummies may repeat each other, and a predictor must add something to them.
    margin = design.n * np.diag(np.where(whole.x_terms > 0, -1e-7, 1e-9))
    if (column := int(invert((whole.x.T @ whole.x + margin)[None])[1][0])) >= 0:
        raise InputError("fit.panel_absorbed", column=design.terms[whole.x_terms[column]])
    if not np.abs(design.swept(design.y)).max() > 1e-12 * np.abs(design.y).max():
        raise InputError("fit.panel_still_outcome")
    silent = np.bincount(design.places)[design.places] == 1
    if not design.family.least_squares:
        silent |= np.bincount(design.places, design.y[:, 0])[design.places] == 0
    if silent.any():
        notes.append(Message("fit.panel_silent", rows=design.named(silent)[:200]))


def levels(values: pd.Series) -> list[Any]:
    """A column's categories, in their own order if they have one."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories().cat.categories.tolist()
    distinct = values.dropna().drop_duplicates().tolist()
    return sorted(distinct, key=None if is_numeric_dtype(values) else str)


def _too_few(rows: int, coefficients: int) -> InputError:
    return InputError("fit.too_few_rows", rows=rows, coefficients=coefficients, needed=coefficients + 3)


def _predictors(
    table: Columns, predictors: Sequence[str], notes: list[Message]
) -> tuple[Array, list[str], list[str], dict[str, list[Any]]]:
    coded: dict[str, list[Any]] = {}
    columns, terms, sources = [np.ones(len(table.frame))], [INTERCEPT], [INTERCEPT]
    for name in predictors:
        values = table.complete(name)
        if is_constant(values):
            raise InputError("fit.constant", column=name)
        # Text that is mostly numbers is a number column with a typing error, not a set of categories.
        if is_numeric_dtype(values) or (
            not isinstance(values.dtype, pd.CategoricalDtype) and np.isfinite(as_numbers(values)).mean() > 0.5
        ):
            made = {name: table.numbers(name)}
        else:
            found = levels(values)
            if len(found) > min(MOST_CATEGORIES, len(values) // 2):
                raise InputError("fit.many_categories", column=name, count=len(found))
            base = max(found, key=lambda level: int((values == level).sum()))
            made = {f"{name}[{level}]": (values == level).to_numpy(float) for level in found if level != base}
            coded[name] = [base, *(level for level in found if level != base)]
            notes.append(Message("fit.expanded", column=name, base=str(base)))
        columns += made.values()
        terms += made
        sources += [name] * len(made)
    return np.column_stack(columns), terms, sources, coded


def _check_rank(columns: Array, terms: list[str]) -> None:
    if len(terms) == 1:
        return
    spread = columns[:, 1:].std(axis=0)
    if (flat := spread <= 1e-13 * np.abs(columns[:, 1:]).max(axis=0)).any():
        raise InputError("fit.constant", column=terms[1 + int(flat.argmax())])
    standard = (columns[:, 1:] - columns[:, 1:].mean(axis=0)) / spread
    if (last := int(invert((standard.T @ standard)[None])[1][0])) >= 0:
        shares = np.linalg.lstsq(standard[:, :last], standard[:, last], rcond=None)[0]
        others = [terms[1 + k] for k in np.flatnonzero(np.abs(shares) > 1e-4)]
        raise InputError("fit.collinear", column=terms[1 + last], others=others)


def _measure(table: Columns, settings: Settings) -> tuple[Array, tuple[Any, ...]]:
    y = table.numbers(settings.outcome)
    if np.ptp(y) == 0:
        raise InputError("fit.constant_outcome", column=settings.outcome)
    return y[:, None], ()


def _count(table: Columns, settings: Settings) -> tuple[Array, tuple[Any, ...]]:
    y = table.counts(settings.outcome)
    if not y.any():
        raise InputError("fit.constant_outcome", column=settings.outcome)
    return y[:, None], ()


def _proportion(table: Columns, settings: Settings) -> tuple[Array, tuple[Any, ...]]:
    assert settings.trials is not None
    successes, trials = table.counts(settings.outcome), table.counts(settings.trials)
    table.refuse(trials == 0, "fit.no_trials", settings.trials)
    if (over := successes > trials).any():
        rows = table.names[over][:200]
        raise InputError("fit.above_trials", column=settings.outcome, trials=settings.trials, rows=rows)
    if not successes.any() or (successes == trials).all():
        raise InputError("fit.constant_outcome", column=settings.outcome)
    return (successes / trials)[:, None], ()


def _category(table: Columns, settings: Settings) -> tuple[Array, tuple[Any, ...]]:
    name, values = settings.outcome, table.complete(settings.outcome)
    found = levels(values)
    if len(found) == 1:
        raise InputError("fit.constant_outcome", column=name)
    if settings.family == "binomial" and len(found) > 2:
        raise InputError("fit.not_two_categories", column=name, count=len(found))
    if len(found) > min(MOST_CATEGORIES, len(values) // 2):
        raise InputError("fit.many_categories", column=name, count=len(found))
    wanted = found[0] if settings.reference is None else settings.reference
    reference = next((level for level in found if level == wanted or str(level) == str(wanted)), None)
    if reference is None:
        raise InputError("fit.unknown_reference", column=name, value=str(wanted), allowed=map(str, found))
    others = [level for level in found if level != reference]
    return np.column_stack([(values == level).to_numpy(float) for level in others]), (reference, *others)


# By kind of outcome: y, and its categories with the reference first.
_OUTCOMES = {"measure": _measure, "count": _count, "proportion": _proportion, "category": _category}
