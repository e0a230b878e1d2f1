"""What a browser's kept work is about, read from the manifests alone."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gwcore.analysis import archive
from gwcore.analysis.autosave import SET_ASIDE, AutosaveFolder
from gwcore.messages import InputError, Message


@dataclass(frozen=True)
class KeptWork:
    """One file of kept work. `changed` is in seconds since 1970, and `problem` says why it will not open."""

    path: Path
    changed: float
    title: Message | str = ""
    # The outcome, or until there is one, the first file.
    subject: Message | str = ""
    has_fit: bool = False
    problem: Message | None = None
    checksum: int | None = None

    @property
    def name(self) -> str:
        """The name under which a `Keeper` opens it."""
        return self.path.stem


def recent_work(folder: AutosaveFolder) -> list[KeptWork]:
    """The newest first. Identical copies are listed once."""
    listed: dict[object, KeptWork] = {}
    for path in folder.newest_first():
        # Another tab may delete it meanwhile.
        with suppress(OSError):
            work = _describe(path)
            if work is not None:
                listed.setdefault(work.checksum or path, work)
    return list(listed.values())


def _describe(path: Path) -> KeptWork | None:
    changed = path.stat().st_mtime
    if path.suffix == SET_ASIDE:
        return KeptWork(path, changed, problem=Message("keep.row_unreadable"))
    try:
        with path.open("rb") as file, archive.peeked(path.name, file) as (manifest, checksum):
            # Up to version 2, starting anew left a project with nothing in it.
            if not manifest["recipe"]["sources"]:
                return None
            has_fit = bool(manifest["fit"])
            return KeptWork(path, changed, _title(manifest), _subject(manifest), has_fit, checksum=checksum)
    except InputError as error:
        if error.key == "project.newer":
            return KeptWork(path, changed, problem=Message("keep.row_newer"))
        return KeptWork(path, changed, problem=Message("keep.row_unreadable"))


def _title(manifest: Mapping[str, Any]) -> Message | str:
    if manifest["dataset"] is None:
        return Message("keep.unfinished")
    return archive.read_text(manifest["dataset"]["title"])


def _subject(manifest: Mapping[str, Any]) -> Message | str:
    outcome = manifest["question"]["outcome"]
    if manifest["dataset"] is None or not outcome:
        return str(manifest["recipe"]["sources"][0]["name"])
    return archive.read_text(manifest["dataset"]["labels"].get(outcome) or outcome)
