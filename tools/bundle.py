"""Pack Peta Lokal and the wheels of its libraries into one ZIP, for a computer with no network."""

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
    *("Peta Lokal.bat", "start.py", "app.py", "gwcore", "pages", "assets", ".streamlit/config.toml", "docs"),
    *("README.md", "LICENSE", "NOTICE.md", "pyproject.toml", "requirements.txt", start.LOCK),
)
_MACHINES = {"windows": "AMD64", "macos-arm": "arm64", "linux-arm": "aarch64"}
_NAMES = {"windows": ("win32", "Windows"), "macos": ("darwin", "Darwin"), "linux": ("linux", "Linux")}


def oldest_macos(system: str, python: str) -> int:
    # The first pyproj for Python 3.15 asks more of Intel Macs.
    return start.OLDEST_MACOS + ((system, python) == ("macos-intel", "3.15"))


def platform_tags(system: str, python: str) -> list[str]:
    machine = _MACHINES.get(system, "x86_64")
    if system == "windows":
        return ["win_amd64"]
    if system.startswith("macos"):
        return [f"macosx_{oldest_macos(system, python)}_0_{machine}"]
    # pip adds the older tags by itself for macOS, but not for Linux.
    versions = [f"_2_{minor}" for minor in range(start.OLDEST_GLIBC[1], 4, -1)]
    return [f"manylinux{version}_{machine}" for version in (*versions, "2014")]


def locked_for(lock: str, system: str, python: str) -> list[str]:
    """The lock's lines for another computer. pip would read their markers for this one."""
    platform, name = _NAMES[system.split("-")[0]]
    target = {
        "sys_platform": platform,
        "platform_system": name,
        "os_name": "nt" if system == "windows" else "posix",
        "platform_machine": _MACHINES.get(system, "x86_64"),
        "python_version": python,
        "python_full_version": python + ".0",
    }
    lines = []
    for line in lock.replace("\\\n", " ").splitlines():
        if line.strip() and not line.lstrip().startswith("#"):
            named, *hashes = (part.strip() for part in line.split("--hash="))
            wanted = Requirement(named)
            if wanted.marker is None or wanted.marker.evaluate(target):
                lines.append(" --hash=".join([f"{wanted.name}{wanted.specifier}", *hashes]))
    return lines


def shipped_files() -> Iterator[Path]:
    for name in _SHIPPED:
        top = start.ROOT / name
        for path in sorted(top.rglob("*")) if top.is_dir() else [top]:
            if not path.is_dir() and "__pycache__" not in path.parts:
                yield path


def _download(system: str, python: str, folder: Path) -> None:
    lines = locked_for((start.ROOT / start.LOCK).read_text(encoding="utf-8"), system, python)
    (wanted := folder / "wanted.txt").write_text("\n".join(lines), encoding="utf-8")
    command = [sys.executable, "-m", "pip", "download", "--disable-pip-version-check", "--retries=10"]
    command += ["--require-hashes", "--no-deps", "--only-binary=:all:", f"--python-version={python}"]
    command += [f"--platform={tag}" for tag in platform_tags(system, python)]
    if subprocess.call([*command, f"--dest={folder}", f"--requirement={wanted}"]):
        sys.exit(f"The wheels for {system} and Python {python} were not all fetched; pip says why above.")


def pack(system: str, pythons: Sequence[str], wheels: Path, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in shipped_files():
            archive.write(file, Path("PetaLokal", file.relative_to(start.ROOT)))
        for wheel in sorted(wheels.glob("*.whl")):
            archive.write(wheel, f"PetaLokal/{start.WHEELS}/{wheel.name}", zipfile.ZIP_STORED)
        archive.writestr(f"PetaLokal/{start.WHEELS}/{start.MADE_FOR}", " ".join([system, *pythons]) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python start.py bundle", description=__doc__)
    parser.add_argument("system", choices=start.SYSTEMS)
    parser.add_argument(
        "--python",
        nargs="+",
        choices=start.PYTHONS,
        default=[start.ADVISED_PYTHON],
        help="the other computer's",
    )
    parser.add_argument("--out", type=Path, default=start.ROOT / "dist", help="the folder to write to")
    options = parser.parse_args()
    path = options.out.resolve() / f"peta-lokal-{options.system}.zip"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            for python in options.python:
                _download(options.system, python, Path(folder))
            pack(options.system, options.python, Path(folder), path)
    except OSError as error:
        sys.exit(f"{path} could not be written: {error}")
    print(f"\n{path} ({path.stat().st_size / 1e6:.0f} MB) is for Python {', '.join(options.python)}.")
    installer = start.INSTALLERS.get(options.system.split("-")[0])
    if installer and start.ADVISED_PYTHON in options.python:
        print(f"If the other computer has no Python, take its installer along: {installer}")


if __name__ == "__main__":
    main()
