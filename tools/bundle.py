"""Pack Peta Lokal for a computer with no network.

Windows gets a setup and a portable ZIP, each with its own Python. Any other system gets a ZIP of the app and
the wheels of its libraries.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from packaging.requirements import Requirement

import start

_SHIPPED = (
    "start.py",
    "app.py",
    "gwcore",
    "pages",
    "assets",
    ".streamlit/config.toml",
    "docs",
    "README.md",
    "LICENSE",
    "NOTICE.md",
    "pyproject.toml",
    "requirements.txt",
    start.LOCK,
)
# What `platform.machine()` gives on each system; "x86_64" on the others.
_MACHINES = {"windows": "AMD64", "macos-arm": "arm64", "linux-arm": "aarch64"}
# The values that a requirement's markers are compared with, by operating system.
_MARKER_VALUES = {
    "windows": {"sys_platform": "win32", "platform_system": "Windows", "os_name": "nt"},
    "macos": {"sys_platform": "darwin", "platform_system": "Darwin", "os_name": "posix"},
    "linux": {"sys_platform": "linux", "platform_system": "Linux", "os_name": "posix"},
}


def _operating_system(system: str) -> str:
    """The "macos" of "macos-arm"."""
    return system.split("-")[0]


def _machine(system: str) -> str:
    return _MACHINES.get(system, "x86_64")


def oldest_macos(system: str, python: str) -> int:
    """The oldest version of macOS for which all the libraries have wheels."""
    # The first pyproj for Python 3.15 asks more of Intel Macs.
    if system == "macos-intel" and python == "3.15":
        return start.OLDEST_MACOS + 1
    return start.OLDEST_MACOS


def platform_tags(system: str, python: str) -> list[str]:
    """The platforms of the wheels that run on that system."""
    if system == "windows":
        return ["win_amd64"]
    machine = _machine(system)
    if system.startswith("macos"):
        return [f"macosx_{oldest_macos(system, python)}_0_{machine}"]
    # pip adds the older tags by itself for macOS, but not for Linux. The oldest is for glibc 2.5.
    _, newest_minor = start.OLDEST_GLIBC
    tags = [f"manylinux_2_{minor}_{machine}" for minor in range(newest_minor, 4, -1)]
    return [*tags, f"manylinux2014_{machine}"]


def locked_for(lock: str, system: str, python: str) -> list[str]:
    """The lock's lines that apply to another computer. pip would judge their markers by this one."""
    marker_values = {
        **_MARKER_VALUES[_operating_system(system)],
        "platform_machine": _machine(system),
        "python_version": python,
        "python_full_version": f"{python}.0",
    }
    lines = []
    for line in lock.replace("\\\n", " ").splitlines():
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        text, *hashes = (part.strip() for part in line.split("--hash="))
        requirement = Requirement(text)
        if requirement.marker is None or requirement.marker.evaluate(marker_values):
            lines.append(" --hash=".join([f"{requirement.name}{requirement.specifier}", *hashes]))
    return lines


def shipped_files() -> Iterator[Path]:
    """Every file of the project that goes into the bundle."""
    for name in _SHIPPED:
        top = start.ROOT / name
        paths = sorted(top.rglob("*")) if top.is_dir() else [top]
        for path in paths:
            if not path.is_dir() and "__pycache__" not in path.parts:
                yield path


def download(system: str, python: str, folder: Path) -> None:
    """Fetch the locked wheels for that system and Python into the folder."""
    lock = (start.ROOT / start.LOCK).read_text(encoding="utf-8")
    requirements = folder / "wanted.txt"
    requirements.write_text("\n".join(locked_for(lock, system, python)), encoding="utf-8")
    command = [sys.executable, "-m", "pip", "download", "--disable-pip-version-check", "--retries=10"]
    command += ["--require-hashes", "--no-deps", "--only-binary=:all:", f"--python-version={python}"]
    command += [f"--platform={tag}" for tag in platform_tags(system, python)]
    command += [f"--dest={folder}", f"--requirement={requirements}"]
    if subprocess.call(command) != 0:
        sys.exit(f"The wheels for {system} and Python {python} were not all fetched; pip says why above.")


def pack(system: str, pythons: Sequence[str], wheels: Path, path: Path) -> None:
    """Write the bundle: the project, the wheels in that folder, and a note of what they are for."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in shipped_files():
            archive.write(file, Path("PetaLokal", file.relative_to(start.ROOT)))
        # Wheels are compressed already.
        for wheel in sorted(wheels.glob("*.whl")):
            archive.write(wheel, f"PetaLokal/{start.WHEELS}/{wheel.name}", zipfile.ZIP_STORED)
        archive.writestr(f"PetaLokal/{start.WHEELS}/{start.MADE_FOR}", " ".join([system, *pythons]) + "\n")


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python start.py bundle", description=__doc__)
    parser.add_argument("system", choices=start.SYSTEMS)
    parser.add_argument(
        "--python",
        nargs="+",
        choices=start.PYTHONS,
        help=f"the versions that the other computer may have; default: {start.ADVISED_PYTHON}",
    )
    parser.add_argument("--out", type=Path, default=start.ROOT / "dist", help="the folder to write to")
    parser.add_argument("--quick", action="store_true", help="for Windows: compress lightly, for a trial")
    options = parser.parse_args()
    if options.system == "windows" and options.python:
        parser.error("the app for Windows brings its own Python, so leave out --python")
    return options


def _bundle_wheels(system: str, pythons: Sequence[str], out: Path) -> None:
    path = out / f"peta-lokal-{system}.zip"
    with tempfile.TemporaryDirectory() as folder:
        for python in pythons:
            download(system, python, Path(folder))
        pack(system, pythons, Path(folder), path)

    megabytes = path.stat().st_size / 1e6
    print(f"\n{path} ({megabytes:.0f} MB) is for Python {', '.join(pythons)}.")
    installer = start.INSTALLERS.get(_operating_system(system))
    if installer and start.ADVISED_PYTHON in pythons:
        print(f"If the other computer has no Python, take its installer along: {installer}")


def main() -> None:
    """Make the bundle that the command line asks for."""
    options = _parse_arguments()
    out = options.out.resolve()
    try:
        out.mkdir(parents=True, exist_ok=True)
        if options.system == "windows":
            # Not at the top, since that module fetches its wheels with this one.
            from tools.windows.build import build

            build(out, options.quick)
        else:
            _bundle_wheels(options.system, options.python or [start.ADVISED_PYTHON], out)
    except OSError as error:
        sys.exit(f"The bundle could not be written to {out}: {error}")
    except subprocess.CalledProcessError as error:
        sys.exit(f"{Path(error.cmd[0]).name} failed, and says why above.")


if __name__ == "__main__":
    main()
