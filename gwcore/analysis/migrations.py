"""The manifest of an older project file, brought up to the present format."""

from __future__ import annotations

from typing import Any

Manifest = dict[str, Any]
# Up to version 2, maps of these kinds always rested on the classical test.
_CLASSICAL_KINDS = ("groups", "coefficient")


def upgraded(manifest: Manifest) -> Manifest:
    """The manifest as the present version would have written it."""
    if manifest["version"] < 2:
        manifest = _to_version_2(manifest)
    if manifest["version"] < 3:
        manifest = _to_version_3(manifest)
    return manifest


def _to_version_2(manifest: Manifest) -> Manifest:
    # Before there were verdicts, all maps were those of published studies.
    view = {"published": True, **manifest["view"]}
    return {"rule": {}, "scenarios": None, **manifest, "view": view, "version": 2}


def _to_version_3(manifest: Manifest) -> Manifest:
    slides = manifest["slides"]
    if slides is not None:
        slides = [_map_in_version_3(slide) for slide in slides]
    sources = [_source_in_version_3(source) for source in manifest["recipe"]["sources"]]
    return {
        "cover": {},
        "tried": [],
        **manifest,
        "recipe": {**manifest["recipe"], "sources": sources},
        # Each month was compared with the month before.
        "view": {**manifest["view"], "by_season": False},
        # Every change counted in the priority list, whether or not it was beyond the usual swing.
        "rule": {"clear_changes_only": False, **manifest["rule"]},
        "shown": _map_in_version_3(manifest["shown"]),
        "slides": slides,
        "version": 3,
    }


def _source_in_version_3(source: Manifest) -> Manifest:
    """A file is read as it was when the choices about it were made."""
    return {**source, "reading": {**source["reading"], "rearrange": False, "early_rules": True}}


def _map_in_version_3(choice: Manifest) -> Manifest:
    """The map of a factor's evidence became its coefficient map."""
    if choice["kind"] in _CLASSICAL_KINDS:
        return {**choice, "published": True}
    if choice["kind"] != "evidence":
        return choice
    # Quantiles were the default, and so stand for no choice at all.
    scheme = "" if choice["scheme"] == "quantiles" else choice["scheme"]
    kind = "coefficient" if choice["term"] else "groups"
    return {**choice, "kind": kind, "scheme": scheme}
