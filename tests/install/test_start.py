"""Windows and macOS are described to start.py, which then has to name what is wrong with them."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from collections import namedtuple
from importlib import metadata
from pathlib import Path, PureWindowsPath

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import start
from tools import bundle

ROOT = start.ROOT
LOCK = (ROOT / start.LOCK).read_text()
WINDOWS = start.Computer("3.13", "win-amd64", "amd64")
MAC = start.Computer("3.13", "macosx-10.13-universal2", "arm64", release=(14, 2))
LINUX = start.Computer("3.11", "linux-x86_64", "x86_64", release=(2, 36))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in (start.LOCK, "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    monkeypatch.setattr(start, "ROOT", tmp_path)
    monkeypatch.setattr(start, "HOME", tmp_path / ".venv")
    return tmp_path


@pytest.mark.parametrize("computer", [WINDOWS, WINDOWS._replace(machine="arm64"), MAC, LINUX])
def test_an_ordinary_computer_passes(computer):
    assert start.python_problem(computer) == ""


@pytest.mark.parametrize(
    ("computer", "words"),
    [
        (WINDOWS._replace(build="win32", bits=32), ["Python ini 32-bit", "Python is 32-bit", "amd64.exe"]),
        (WINDOWS._replace(build="win32", bits=32, machine="x86"), ["Windows is 32-bit"]),
        (WINDOWS._replace(build="win-arm64", machine="arm64"), ["untuk ARM", "for ARM", "amd64.exe"]),
        (WINDOWS._replace(python="3.9"), ["Python 3.9", "amd64.exe"]),
        (WINDOWS._replace(python="3.19"), ["Python 3.19", "amd64.exe"]),
        (WINDOWS._replace(ordinary=False), ["kind of Python"]),
        (MAC._replace(python="3.9"), [".pkg"]),
        (MAC._replace(release=(12, 7)), ["macOS 14"]),
        (LINUX._replace(release=(2, 17)), ["glibc 2.28"]),
        (LINUX._replace(release=()), ["kind of Python"]),
    ],
)
def test_the_true_cause_is_named_before_anything_is_installed(computer, words, folder):
    with pytest.raises(SystemExit) as stop:
        start.prepare(computer)
    assert all(word in str(stop.value) for word in words) and "connection" not in str(stop.value)
    assert not (folder / ".venv").exists()


def test_a_deep_folder_is_named_unless_windows_allows_long_paths(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1e11))
    monkeypatch.setattr(
        start, "ROOT", PureWindowsPath(r"C:\Users\Sari\OneDrive - Dinkes\Downloads\PetaLokal")
    )
    assert start.folder_problem(WINDOWS) == ""
    monkeypatch.setattr(start, "ROOT", start.ROOT / ("Bidang Kesehatan Masyarakat " * 2))
    assert "260" in start.folder_problem(WINDOWS) and r"C:\PetaLokal" in start.folder_problem(WINDOWS)
    assert start.folder_problem(WINDOWS._replace(long_paths=True)) == start.folder_problem(LINUX) == ""


def test_no_library_lies_deeper_than_is_allowed_for():
    names = {canonicalize_name(line.split("==")[0]) for line in bundle.locked_for(LOCK, "windows", "3.13")}
    installed = [own for own in metadata.distributions() if canonicalize_name(own.name) in names]
    longest = max(len(str(file)) for own in installed for file in own.files or ())
    assert 100 < longest + len("\\.venv\\Lib\\site-packages\\") <= start.DEEPEST


def test_a_full_disk_is_named(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(2e8))
    assert "disk is too full" in start.folder_problem(LINUX)


def test_a_bundle_for_another_computer_is_named(folder):
    (folder / "wheels").mkdir()
    (folder / "wheels" / start.MADE_FOR).write_text("macos-arm 3.13 3.14\n")
    assert start.python_problem(MAC) == ""
    assert ".pkg" in start.python_problem(MAC._replace(python="3.12"))
    assert "is for macos-arm, Python 3.13/3.14, but this is linux" in start.python_problem(LINUX)


@pytest.mark.parametrize(
    ("output", "offline", "cause"),
    [
        (
            "Retrying after connection broken by 'NewConnectionError'\nNo matching distribution",
            False,
            "network",
        ),
        ("ReadTimeoutError: Read timed out.", False, "network"),
        ("connection broken by 'SSLError([SSL: CERTIFICATE_VERIFY_FAILED])'", False, "proxy"),
        ("(from versions: 1.0, 2.0)\nNo matching distribution found for pyarrow==9", False, "no wheel"),
        ("(from versions: none)\nNo matching distribution found for pyarrow==9", True, "damaged"),
        ("THESE PACKAGES DO NOT MATCH THE HASHES FROM THE REQUIREMENTS FILE", False, "damaged"),
        ("[Errno 2] No such file\nHINT: this system does not have Windows Long Path support", False, "deep"),
        ("OSError: [WinError 32] The process cannot access the file", False, "denied"),
        ("OSError: [Errno 28] No space left on device", True, "space"),
        ("Something new", False, "unknown"),
    ],
)
def test_pips_failures_are_told_apart(output, offline, cause):
    assert start.cause(output, offline) == cause


def test_every_text_can_be_said_on_any_console():
    for key in start.TEXTS:
        assert start.say(WINDOWS, key, address="", made_for="", root="").isascii()


def test_it_installs_once_and_again_when_the_lock_changes(folder, monkeypatch):
    runs = []
    (folder / ".venv").mkdir()
    monkeypatch.setattr(start, "NEEDED_GB", 0)
    monkeypatch.setattr(start, "_works", lambda *_: True)
    monkeypatch.setattr(start, "_pip", lambda _, *arguments, offline: runs.append((arguments, offline)))
    for _ in range(2):
        start.prepare(LINUX)
    assert len(runs) == 2 and {"--require-hashes", start.LOCK} <= set(runs[0][0]) and not runs[0][1]
    (folder / start.LOCK).write_text("changed")
    (folder / "wheels").mkdir()
    with (folder / ".venv.busy").open("a") as file:
        start._hold(file)
        with pytest.raises(SystemExit, match="another window"):
            start.prepare(LINUX)
    start.prepare(LINUX)
    assert len(runs) == 4 and runs[2][1]


def test_the_launcher_agrees_with_start_py():
    script = (ROOT / "Peta Lokal.bat").read_bytes()
    assert script.count(b"\n") == script.count(b"\r\n")
    text = script.decode("ascii")
    assert start.INSTALLERS["windows"] in text
    assert f'=="{start.FIT}" set FIT' in text and f'=="{start.UNFIT}" if not defined UNFIT' in text
    assert all(python in text for python in start.PYTHONS)
    # That form misses the negative status of a crash.
    assert "if errorlevel" not in text
    assert f"python-{start.ADVISED_PYTHON}." in start.INSTALLERS["windows"]
    assert subprocess.run([sys.executable, "start.py", "probe"], cwd=ROOT).returncode == start.FIT


@pytest.mark.parametrize("python", start.PYTHONS)
def test_the_locks_meet_the_requirements(python):
    def pins(text):
        lines = (line.split()[0].split("==") for line in bundle.locked_for(text, "windows", python))
        return dict(lines)

    app, development = pins(LOCK), pins((ROOT / start.DEVELOPMENT_LOCK).read_text())
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    needed = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[:1].isalpha()]
    for lines, locked in ((needed + extras["build"], app), (extras["test"] + extras["lint"], development)):
        for wanted in map(Requirement, lines):
            assert locked[canonicalize_name(wanted.name)] in wanted.specifier
    assert all(app[name] == version for name, version in development.items() if name in app)
    assert "://" not in LOCK + (ROOT / start.DEVELOPMENT_LOCK).read_text()


def test_markers_are_read_for_the_other_computer():
    lock = (
        "# note\na==1 ; sys_platform == 'win32' \\\n  --hash=sha256:0\nb==2 ; python_full_version < '3.12'\n"
    )
    assert bundle.locked_for(lock, "windows", "3.13") == ["a==1 --hash=sha256:0"]
    assert bundle.locked_for(lock, "macos-arm", "3.11") == ["b==2"]


def test_a_bundle_holds_a_project_that_runs(folder, monkeypatch):
    monkeypatch.setattr(start, "ROOT", ROOT)
    (folder / "a-1-py3-none-any.whl").write_bytes(b"wheel")
    bundle.pack("linux", ["3.13"], folder, folder / "bundle.zip")
    with zipfile.ZipFile(folder / "bundle.zip") as archive:
        archive.extractall(folder)
    home = folder / "PetaLokal"
    assert {path.name for path in (home / "wheels").iterdir()} == {"a-1-py3-none-any.whl", start.MADE_FOR}
    assert (home / "start.py").exists()
    code = "import gwcore.paths as p; print(p.ASSETS)"
    plain = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    assert (
        Path(subprocess.check_output([sys.executable, "-c", code], cwd=home, env=plain, text=True).strip())
        == home / "assets"
    )
    subprocess.run([sys.executable, "-m", "hatchling", "metadata", "version"], cwd=home, check=True)
