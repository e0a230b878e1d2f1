"""The user's rule for who is whose neighbour, and the weights that it gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from scipy import sparse

from gwcore.arrays import Array
from gwcore.messages import MOST_NAMED_ROWS, InputError, Message
from gwcore.spatial import neighbours, weights_files
from gwcore.spatial.space import Space

BY_BORDER = ("queen", "rook")
BY_DISTANCE = ("nearest", "band", "inverse_distance")
NEIGHBOURS = (*BY_BORDER, *BY_DISTANCE, "file")
# The kinds that can leave a place with no neighbour, and can give it one.
WITH_ISLANDS = (*BY_BORDER, "band")
FILE_NOTES = (
    "ids_are_codes",
    "ids_are_kemendagri",
    "ids_are_names",
    "ids_are_rows",
    "ids_are_column",
    "numbers_are_distances",
    "numbers_are_weights",
    "links_are_long",
)


@dataclass(frozen=True)
class Neighbours:
    """A rule. Its `kind` is one of `NEIGHBOURS`, and each other field serves only some kinds."""

    kind: str = "queen"
    # For "nearest".
    k: int = 4
    # For `BY_BORDER`: whether a sliver between two outlines still counts as a border.
    tolerance: bool = True
    # For `WITH_ISLANDS`: whether a place with no neighbour gets the nearest one.
    link_islands: bool = True
    # For "band": the distance; 0 for `neighbours.usual_band`.
    band: float = 0.0
    # False where the coordinates are planar, in a unit that is not known.
    in_km: bool = True
    # For "inverse_distance".
    power: float = 1
    # For "file": its name, and its links as the text of a GWT file whose ids are the places'.
    file_name: str = ""
    links: str = ""
    # What was assumed in reading it: pairs of one of `FILE_NOTES` and any name that it mentions.
    file_notes: tuple[tuple[str, str], ...] = ()


class Places(NamedTuple):
    """What a rule is applied to."""

    space: Space
    # Their outlines, where real boundaries exist.
    shapes: Array | None = None
    ids: Sequence[str] = ()


class Linked(NamedTuple):
    """What a rule gives."""

    # As it was applied: with the band that was found, or with the kind that took its place.
    rule: Neighbours
    weights: sparse.csr_array
    # The numbers of the places that had no neighbour, whether or not they were then given one.
    islands: Array

    @property
    def has_linked_islands(self) -> bool:
        """Whether there were islands, and each was given the nearest place."""
        return len(self.islands) > len(neighbours.islands(self.weights))


def link(rule: Neighbours, places: Places) -> Linked:
    """Apply a rule. Places with no outlines get their nearest ones in place of those at their border.

    Raises `InputError` if the rule links no places at all, or too many.
    """
    if rule.kind in BY_BORDER and places.shapes is None:
        rule = replace(rule, kind="nearest")
    if rule.kind == "band" and not rule.band:
        rule = replace(rule, band=neighbours.usual_band(places.space))
    weights = _weights(rule, places)
    islands = neighbours.islands(weights)
    if len(islands) and rule.kind in WITH_ISLANDS and rule.link_islands:
        weights = neighbours.with_islands_linked(places.space, weights)
    if not weights.nnz:
        raise InputError("neighbours.no_links_by_rule", rule=rule_name(rule))
    return Linked(rule, weights, islands)


def _weights(rule: Neighbours, places: Places) -> sparse.csr_array:
    if rule.kind == "nearest":
        return neighbours.nearest(places.space, rule.k)
    if rule.kind == "band":
        return neighbours.within(places.space, rule.band)
    if rule.kind == "inverse_distance":
        return neighbours.inverse_distance(places.space, rule.power)
    if rule.kind == "file":
        return neighbours.standardised(weights_files.read(rule.file_name, rule.links).among(places.ids))
    assert places.shapes is not None
    if rule.kind == "rook":
        return neighbours.rook(places.shapes, rule.tolerance)
    return neighbours.queen(places.shapes, rule.tolerance)


def rule_name(rule: Neighbours) -> Message:
    """A rule in a few words."""
    name = Message(f"neighbours.name_{rule.kind}", k=rule.k, band=rule.band, file=rule.file_name)
    if rule.kind == "inverse_distance" and rule.power != 1:
        return Message("neighbours.to_power", name=name, power=rule.power)
    if rule.kind == "band" and not rule.in_km:
        name = Message("neighbours.name_planar_band", band=rule.band)
    if rule.kind in BY_BORDER and not rule.tolerance:
        name = Message("neighbours.no_tolerance", name=name)
    if rule.kind in WITH_ISLANDS and not rule.link_islands:
        name = Message("neighbours.islands_alone", name=name)
    return name


def notes(linked: Linked, names: Sequence[str]) -> list[Message]:
    """How the neighbours were found, and which of the places with these `names` are islands."""
    sentences = [Message("neighbours.rule_is", rule=rule_name(linked.rule))]
    if linked.rule.kind == "file":
        sentences += [Message(f"neighbours.{key}", name=name) for key, name in linked.rule.file_notes]
    if len(linked.islands):
        key = "neighbours.islands_linked" if linked.has_linked_islands else "neighbours.islands_left"
        sentences.append(Message(key, rows=[names[row] for row in linked.islands[:MOST_NAMED_ROWS]]))
    if linked.rule.kind == "inverse_distance" and len(names) > neighbours.ALL_PAIRS_ROWS:
        sentences.append(Message("neighbours.nearest_only", k=neighbours.NEAREST_OF_MANY))
    return sentences
