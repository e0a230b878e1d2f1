"""Whether an analysis shows counts of 1 to 4 persons, and turning their masking on or off."""

from __future__ import annotations

from dataclasses import replace

from gwcore.analysis.analysis import Analysis
from gwcore.messages import InputError, Message

_SMALL_PLACES = ("subdistricts", "villages")


def small_count_warning(analysis: Analysis) -> Message | None:
    """A warning if the downloads would show such counts in places below the district."""
    dataset = analysis.dataset
    if dataset is None or analysis.recipe.mask or analysis.recipe.example:
        return None
    places: set[str] = set()
    for part in analysis.assembly.parts:
        # Nothing tells how large the user's own areas are.
        is_in_own_areas = dataset.geometry_kind == "own" and part.counted is not None
        is_by_clinic = dataset.geometry_kind in ("points", "voronoi") and part.roles.is_small
        if dataset.geometry_kind in _SMALL_PLACES or is_in_own_areas or is_by_clinic:
            places.update(part.small_counts)
    shown = places.intersection(dataset.place_ids)
    if not shown:
        return None
    return Message("person.small_counts", count=len(shown))


def set_mask(analysis: Analysis, mask: bool) -> None:
    """Mask the counts, or show them again. Raises, and changes nothing, if no figure would be left."""
    before = analysis.recipe
    outcome = analysis.subject.outcome
    analysis.set_recipe(replace(before, mask=mask))
    dataset = analysis.dataset
    if mask and (dataset is None or outcome not in dataset.frame or dataset.frame[outcome].isna().all()):
        analysis.set_recipe(before)
        assert analysis.dataset is not None
        label = analysis.dataset.labels.get(outcome) or outcome
        raise InputError("person.all_masked", column=label)
