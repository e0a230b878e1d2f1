"""A model's settings in words."""

from __future__ import annotations

from gwcore.dataset.dataset import Dataset
from gwcore.messages import Message
from gwcore.models.settings import Settings


def _scope(settings: Settings) -> str:
    if settings.is_global:
        return "global"
    if settings.multiscale:
        return "multiscale"
    return "mixed" if settings.global_terms else "local"


def plain_name(settings: Settings) -> Message:
    """A model in words that need no acronym."""
    family = "proportion" if settings.trials else settings.family
    family_name = Message(f"model.inline_{family}")
    if settings.shrink:
        return Message("steady.name", family=family_name)
    name = Message(f"model.name_{_scope(settings)}", family=family_name)
    # A global model has no use for a distance in time, but keeps its fixed effects.
    if settings.panel or (settings.time is not None and not settings.is_global):
        name = Message(f"model.name_{type(settings.time).__name__}", name=name)
    if settings.robust:
        name = Message("model.name_robust", name=name)
    return name


def model_name(settings: Settings) -> Message:
    """The plain name, with the literature's in brackets."""
    short = Message("steady.literature") if settings.shrink else settings.name
    return Message("model.name_both", plain=plain_name(settings), short=short)


def bandwidth_unit(settings: Settings, dataset: Dataset) -> str:
    """One of "neighbours", "km", the coordinates' own "units", and a "distance" in space and time."""
    if settings.adaptive:
        return "neighbours"
    if settings.time is not None and not settings.panel:
        return "distance"
    return "km" if dataset.plane is None else "units"


def bandwidth_name(settings: Settings, size: float, dataset: Dataset) -> Message:
    """A bandwidth with its unit."""
    if settings.adaptive:
        return Message("model.neighbours", count=int(size))
    return Message(f"model.{bandwidth_unit(settings, dataset)}", size=size)
