"""Keeps one tab's work on disk, and never writes over what it did not itself read or write."""

from __future__ import annotations

import logging
import secrets
import threading
from contextlib import suppress
from dataclasses import dataclass, fields
from weakref import WeakKeyDictionary, WeakSet

from gwcore.analysis import project_file
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.autosave import AutosaveFolder, Stamp
from gwcore.messages import InputError, Message

_NAME_BYTES = 4
_log = logging.getLogger(__name__)
# Those of all tabs, so that a second tab can tell that the first still has a piece of work open.
_keepers: WeakSet[Keeper] = WeakSet()
_keepers_lock = threading.Lock()


@dataclass
class _Place:
    """Where one piece of work is kept, and the file and the fields as this tab last left them."""

    name: str
    stamp: Stamp | None = None
    written: list[object] | None = None


def _new_name() -> str:
    return secrets.token_hex(_NAME_BYTES)


def _field_values(work: Analysis) -> list[object]:
    return [getattr(work, field.name) for field in fields(work)]


class Keeper:
    """Each piece of work that the tab opens gets a file of its own. `name` is that of the present one."""

    def __init__(self, folder: AutosaveFolder, name: str = "") -> None:
        self.folder = folder
        # Whether the tab is still there. A refreshed one is not, so its successor takes over its file.
        self.is_connected = True
        # Why the last change is not on disk.
        self.failure: Message | None = None
        self._work: Analysis | None = None
        self._places: WeakKeyDictionary[Analysis, _Place] = WeakKeyDictionary()
        if not name or self.is_open_elsewhere(name):
            name = _new_name()
        self._place = _Place(name)
        with _keepers_lock:
            _keepers.add(self)

    @property
    def name(self) -> str:
        """What the tab's address must hold for a refresh to find the work."""
        return self._place.name

    def is_open_elsewhere(self, name: str) -> bool:
        """Whether another tab is on the work of this name."""
        with _keepers_lock:
            others = [keeper for keeper in _keepers if keeper is not self and keeper.is_connected]
        return any(keeper.folder.path(keeper.name) == self.folder.path(name) for keeper in others)

    def open(self, name: str) -> Analysis | None:
        """The work of this name, or a copy if another tab is on it. InputError if it cannot be read."""
        try:
            stamp = self.folder.stamp(name)
            content = self.folder.fetch(name)
        except OSError as error:
            _log.warning("Kept work could not be read: %s", error)
            raise InputError("keep.held") from error
        if content is None:
            return None
        try:
            work = project_file.load(name, content)
        except InputError as error:
            if error.key == "project.newer":
                # It stays where the newer version will look for it.
                raise InputError("keep.newer") from error
            self.folder.set_aside(name)
            raise InputError("keep.unreadable") from error
        place = _Place(name, stamp)
        if self.is_open_elsewhere(name):
            place = _Place(_new_name())
        self._places[work] = place
        # The same bytes again: they show a tab that comes back that its file is taken, and renew the work's
        # days. If this fails, `keep` tries again.
        with suppress(OSError):
            if self.folder.stamp(place.name) == place.stamp:
                place.stamp = self.folder.keep(place.name, content)
                place.written = _field_values(work)
        return work

    def keep(self, work: Analysis) -> None:
        """Write the work if it has changed. If that fails, `failure` says why."""
        if work is not self._work:
            self._turn_to(work)
        try:
            self._write(work)
        except InputError as error:
            self.failure = error.message
        except Exception as error:
            # Whatever the fault, the page must still be drawn, with its warning.
            if self.failure is None:
                _log.warning("Work could not be kept: %r", error)
            self.failure = Message("project.not_kept")
        else:
            self.failure = None

    def forget(self) -> None:
        """Delete all the browser's work."""
        self._work = None
        self._place = _Place(_new_name())
        self.folder.clear()

    def _turn_to(self, work: Analysis) -> None:
        if self._work is not None:
            # Its last change may have come with the click that left it.
            self.keep(self._work)
        if work not in self._places:
            is_in_use = self._work is not None and bool(self._work.recipe.sources)
            name = self.name
            if is_in_use or self._place.stamp is not None:
                name = _new_name()
            self._places[work] = _Place(name)
        self._work = work
        self._place = self._places[work]

    def _write(self, work: Analysis) -> None:
        place = self._place
        if not work.recipe.sources:
            return
        values = _field_values(work)
        if self._is_written(values) and not self._belongs_to_other_work():
            return
        content = project_file.save(work, compress=False)
        if self._belongs_to_other_work():
            place.name = _new_name()
            place.stamp = None
            place.written = None
        # A fault that lasts must not slow every click.
        place.stamp = self.folder.keep(place.name, content, patient=self.failure is None)
        place.written = values

    def _is_written(self, values: list[object]) -> bool:
        """Every field of an analysis is frozen, so a change shows as a new object."""
        written = self._place.written
        return written is not None and all(old is new for old, new in zip(written, values, strict=True))

    def _belongs_to_other_work(self) -> bool:
        """Whether the file is one that this tab could not read, or that another has written since."""
        return self.folder.stamp(self.name) not in (None, self._place.stamp)
