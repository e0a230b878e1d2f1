"""On Windows an antivirus holds files for a moment, which shows as PermissionError."""

import os
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from gwcore.analysis import autosave, project_file
from gwcore.analysis.keeper import Keeper
from gwcore.messages import InputError
from tests.analyses import fitted


@pytest.fixture
def hold(tmp_path, monkeypatch):
    """`hold(owner, name, times)` makes a function fail so many times."""
    monkeypatch.setenv("PETA_LOKAL_WORK_DIR", str(tmp_path))
    monkeypatch.delenv("PETA_LOKAL_KEEP_DAYS", raising=False)
    monkeypatch.setattr(autosave, "_WAITS", (0, 0, 0))

    def install(owner, name, times):
        real, left = getattr(owner, name), [times]

        def held(path, *rest, **options):
            if str(tmp_path) in str(path) and left[0] > 0:
                left[0] -= 1
                raise PermissionError(13, "Access is denied")
            return real(path, *rest, **options)

        monkeypatch.setattr(owner, name, held)
        return left

    return install


def test_a_short_hold_is_waited_out(hold):
    own = autosave.AutosaveFolder("a")
    hold(os, "replace", 3)
    hold(Path, "read_bytes", 3)
    own.keep("tab", b"work")
    assert own.fetch("tab") == b"work" and len(list(own.folder.iterdir())) == 1


@pytest.mark.parametrize("deletable", [True, False])
def test_a_long_hold_leaves_the_earlier_work_and_no_litter(hold, deletable):
    own = autosave.AutosaveFolder("a")
    own.keep("tab", b"old")
    hold(os, "replace", 4)
    hold(os, "unlink", 0 if deletable else 1)
    with pytest.raises(PermissionError):
        own.keep("tab", b"new")
    assert own.fetch("tab") == b"old" and len(list(own.folder.iterdir())) == 2 - deletable
    own.keep("tab", b"new")
    assert own.fetch("tab") == b"new" and len(list(own.folder.iterdir())) == 1


def test_a_held_file_is_not_taken_for_no_work_or_for_another_tabs(hold):
    own = autosave.AutosaveFolder("a")
    own.keep("other", b"other")
    own.keep("tab", b"work")
    hold(Path, "read_bytes", 4)
    with pytest.raises(PermissionError):
        own.fetch("tab")


def test_work_that_was_not_written_is_tried_again_with_no_further_change(hold):
    app = AppTest.from_string(
        "from pages.shell import session\nsession.resume()\nsession.keep()\nsession.keep()",
        default_timeout=60,
    )
    app.session_state["analysis"] = fitted("east-java")
    left = hold(os, "replace", 100)
    app.run()
    keeper = app.session_state["keeper"]
    assert not app.exception and keeper.failure and keeper.folder.fetch(keeper.name) is None
    left[0] = 0
    app.run()
    assert keeper.failure is None
    assert project_file.load("kept", keeper.folder.fetch(keeper.name)).fitted_settings is not None


def test_work_that_was_held_when_the_tab_opened_is_not_written_over(hold):
    folder = autosave.AutosaveFolder("a")
    folder.keep("tab", b"work")
    keeper = Keeper(folder, "tab")
    hold(Path, "read_bytes", 4)
    with pytest.raises(InputError, match="holding its file"):
        keeper.open("tab")
    keeper.keep(fitted("east-java"))
    assert folder.fetch("tab") == b"work" and folder.fetch(keeper.name) != b"work"
