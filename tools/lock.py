"""The locked libraries, by way of uv.

python -m tools.lock write [--upgrade]    lock again after a change of requirements.txt or pyproject.toml
python -m tools.lock check                every system and Python has wheels for all of the lock
python -m tools.lock lowest [OPTIONS]     run pytest on the lowest versions that requirements.txt allows
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import tomllib
from itertools import product
from pathlib import Path

import start
from tools.bundle import oldest_macos

_TARGETS = {
    "windows": "x86_64-pc-windows-msvc",
    "macos-arm": "aarch64-apple-darwin",
    "macos-intel": "x86_64-apple-darwin",
    "linux": "x86_64-manylinux_{}_{}".format(*start.OLDEST_GLIBC),
    "linux-arm": "aarch64-manylinux_{}_{}".format(*start.OLDEST_GLIBC),
}
# Later versions have no wheels for Intel Macs before macOS 15.
_HELD_BACK = ["pyproj<3.8; python_version < '3.15'"]


def _uv(*arguments: str, piped: list[str] | None = None, **variables: str) -> int:
    """Run uv with these lines as its input and these environment variables. Returns its exit status."""
    command = [sys.executable, "-m", "uv", "--quiet", "--system-certs", *arguments]
    text = "\n".join(piped or [])
    environment = {**os.environ, **variables}
    return subprocess.run(command, input=text, text=True, cwd=start.ROOT, env=environment).returncode


def _extras(*names: str) -> list[str]:
    """The requirements of these extras in pyproject.toml."""
    project = tomllib.loads((start.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [line for name in names for line in project["optional-dependencies"][name]]


def write(*options: str) -> int:
    """Lock the app's libraries, and then the developers' tools within those versions."""
    command = ["pip", "compile", "requirements.txt", "-", "--universal", "--no-annotate", *options]
    command += [f"--python-version={start.PYTHONS[0]}", "--custom-compile-command=python -m tools.lock write"]
    for_app = ["--generate-hashes", "--only-binary=:all:", "-o", start.LOCK]
    status = _uv(*command, *for_app, piped=_extras("build") + _HELD_BACK)
    if status:
        return status
    for_developers = ["--constraints", start.LOCK, "-o", start.DEVELOPMENT_LOCK]
    return _uv(*command, *for_developers, piped=_extras("test", "lint"))


def check() -> int:
    """Try the lock for every system and Python, without installing anything."""
    # With dependencies followed and hashes required, a library that the lock lacks shows too.
    command = ["pip", "install", "--dry-run", "--only-binary=:all:", "--require-hashes", "-r", start.LOCK]
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        for system, python in product(start.SYSTEMS, start.PYTHONS):
            target = [
                f"--python-platform={_TARGETS[system]}",
                f"--python-version={python}",
                f"--target={folder}",
            ]
            status = _uv(*command, *target, MACOSX_DEPLOYMENT_TARGET=f"{oldest_macos(system, python)}.0")
            outcome = "FAILED" if status else "wheels for all"
            print(f"{system}, Python {python}: {outcome}", flush=True)
            failed |= status
    return failed


def lowest(*options: str) -> int:
    """Install the lowest allowed versions in a temporary environment, and run pytest there."""
    with tempfile.TemporaryDirectory() as folder:
        versions = str(Path(folder, "lowest.txt"))
        environment = Path(folder, "venv")
        python = str(environment / start.PYTHON.relative_to(start.HOME))
        resolution = ["--resolution=lowest-direct", "--only-binary=:all:", "--no-annotate", "--no-header"]
        # Each step runs only if the one before it succeeded.
        status = (
            _uv("venv", "--python", sys.executable, str(environment))
            or _uv("pip", "compile", "requirements.txt", *resolution, "--python", python, "-o", versions)
            or _uv("pip", "install", "--python", python, "-r", versions, "-r", "-", piped=_extras("test"))
        )
        if status:
            return status
        print(*Path(versions).read_text(encoding="utf-8").split(), flush=True)
        return subprocess.call([python, "-m", "pytest", *options], cwd=start.ROOT)


def main(arguments: list[str]) -> int | str | None:
    """Run a task. Returns what to exit with: a status, or the usage."""
    match arguments:
        case ["check"]:
            return check()
        case ["write", *options]:
            return write(*options)
        case ["lowest", *options]:
            return lowest(*options)
    return __doc__


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
