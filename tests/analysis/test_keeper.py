"""No tab writes over another's work, or over work that it cannot read."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

import pytest

from gwcore.analysis import autosave, project_file
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.keeper import Keeper
from gwcore.analysis.recent_work import recent_work
from gwcore.files import limits
from gwcore.messages import InputError, render
from tests.analyses import fitted
from tests.analysis.test_projects import altered

SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture
def folder():
    return autosave.AutosaveFolder("browser")


@pytest.fixture
def first(folder):
    """A tab at the address "tab", with a fit."""
    keeper = Keeper(folder, "tab")
    keeper.keep(fitted("east-java").copy())
    return keeper


def tab_at(folder, name):
    keeper = Keeper(folder, name)
    work = keeper.open(name)
    keeper.keep(work)
    return keeper, work


def sign(keeper, work, office):
    work.cover = replace(work.cover, office=office)
    keeper.keep(work)


def on_disk(folder, name):
    return project_file.load(name, folder.fetch(name))


def test_a_duplicated_tab_gets_a_copy(folder, first):
    second, work = tab_at(folder, "tab")
    assert len(recent_work(folder)) == 1
    work.fitted = None
    second.keep(work)
    assert first.name == "tab" != second.name
    assert [kept.has_fit for kept in recent_work(folder)] == [False, True]
    assert on_disk(folder, "tab").fitted is not None


def test_a_refreshed_tab_goes_on_in_the_same_file(folder, first):
    first.is_connected = False
    second, work = tab_at(folder, "tab")
    sign(second, work, "Dinkes")
    assert (on_disk(folder, "tab").cover.office, len(folder.newest_first())) == ("Dinkes", 1)


def test_a_tab_that_reconnects_after_its_file_was_taken_over_moves_to_another(folder, first):
    first.is_connected = False
    sleeper, its_work = tab_at(folder, "tab")
    sign(sleeper, its_work, "Before")
    sleeper.is_connected = False
    successor, work = tab_at(folder, "tab")
    sign(successor, work, "After")
    sleeper.keep(its_work)
    assert [on_disk(folder, tab.name).cover.office for tab in (sleeper, successor)] == ["Before", "After"]


def test_opening_other_work_leaves_the_earlier_with_its_last_change(folder):
    keeper = Keeper(folder, "tab")
    earlier = fitted("east-java").copy()
    keeper.keep(earlier)
    earlier.cover = replace(earlier.cover, office="Dinkes")
    keeper.keep(Analysis())
    assert folder.fetch(keeper.name) is None
    keeper.keep(Analysis.example("central-java"))
    assert on_disk(folder, "tab").cover.office == "Dinkes"
    keeper.keep(earlier)
    assert (keeper.name, len(folder.newest_first())) == ("tab", 2)


@pytest.mark.parametrize(
    ("spoil", "key"),
    [
        (lambda content: content[:-200], "unreadable"),
        (lambda content: altered(content, lambda _, members: members.pop("fit/se.npy")), "unreadable"),
        (lambda content: altered(content, lambda manifest, _: manifest.update(version=99)), "newer"),
    ],
)
def test_work_that_cannot_be_read_is_listed_and_outlasts_all_later_work(folder, monkeypatch, spoil, key):
    monkeypatch.setattr(autosave, "_FILES_KEPT", 1)
    work = fitted("east-java")
    content = spoil(project_file.save(work))
    folder.keep("tab", content)
    os.utime(folder.path("tab"), (0, 0))
    keeper = Keeper(folder, "tab")
    with pytest.raises(InputError) as refusal:
        keeper.open("tab")
    assert refusal.value.key == f"keep.{key}"
    for office in "ABC":
        sign(keeper, work.copy(), office)
    (unread,) = [kept for kept in recent_work(folder) if kept.problem]
    assert (unread.problem.key, unread.path.read_bytes()) == (f"keep.row_{key}", content)
    assert len(folder.newest_first()) == 2


@pytest.mark.parametrize("release", ["release-1", "release-2"])
def test_work_kept_by_a_release_is_found_by_its_address_and_in_the_list(folder, release):
    def digest(text):
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    content = (SAVED / release / "east-java.petalokal").read_bytes()
    path = Path(os.environ["PETA_LOKAL_WORK_DIR"]) / digest("browser") / f"{digest('1a2b3c')}.petalokal"
    path.parent.mkdir(parents=True)
    path.write_bytes(content)
    expected = project_file.load("saved", content)
    (kept,) = recent_work(folder)
    assert render(kept.title, "id") == expected.dataset.heading("id")
    for name in ("1a2b3c", kept.name):
        _, work = tab_at(folder, name)
        assert path.read_bytes() == content
        assert work.result("en").fit.coef.equals(expected.result("en").fit.coef)
        assert (work.recipe, work.slides, work.view) == (expected.recipe, expected.slides, expected.view)


def test_another_browser_neither_lists_nor_opens_the_work(folder, first):
    other = autosave.AutosaveFolder("other browser")
    (kept,) = recent_work(folder)
    assert recent_work(other) == []
    for name in ("tab", kept.name, f"../{folder.folder.name}/{kept.name}"):
        assert Keeper(other).open(name) is None


def test_work_too_large_to_keep_says_so(folder, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    keeper = Keeper(folder)
    keeper.keep(fitted("east-java"))
    assert keeper.failure.key == "project.too_large"
