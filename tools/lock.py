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


def _uv(*arguments: str, given: list[str] | None = None, **settings: str) -> int:
    command = [sys.executable, "-m", "uv", "--quiet", "--system-certs", *arguments]
    text, environment = "\n".join(given or []), {**os.environ, **settings}
    return subprocess.run(command, input=text, text=True, cwd=start.ROOT, env=environment).returncode


def _extras(*names: str) -> list[str]:
    project = tomllib.loads((start.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [line for name in names for line in project["optional-dependencies"][name]]


def write(*options: str) -> int:
    common = ["pip", "compile", "requirements.txt", "-", "--universal", "--no-annotate", *options]
    common += [f"--python-version={start.PYTHONS[0]}", "--custom-compile-command=python -m tools.lock write"]
    app = ["--generate-hashes", "--only-binary=:all:", "-o", start.LOCK]
    development = ["--constraints", start.LOCK, "-o", start.DEVELOPMENT_LOCK]
    return _uv(*common, *app, given=_extras("build") + _HELD_BACK) or _uv(
        *common, *development, given=_extras("test", "lint")
    )


def check() -> int:
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        # With dependencies followed and hashes required, a library left out of the lock shows too.
        command = ["pip", "install", "--dry-run", "--only-binary=:all:", "--require-hashes", "-r", start.LOCK]
        for system, python in product(start.SYSTEMS, start.PYTHONS):
            target = [
                f"--python-platform={_TARGETS[system]}",
                f"--python-version={python}",
                f"--target={folder}",
            ]
            status = _uv(*command, *target, MACOSX_DEPLOYMENT_TARGET=f"{oldest_macos(system, python)}.0")
            print(f"{system}, Python {python}: {'FAILED' if status else 'wheels for all'}", flush=True)
            failed |= status
    return failed


def lowest(*options: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        floors = str(Path(folder, "floors.txt"))
        python = str(Path(folder, "venv", start.PYTHON.relative_to(start.HOME)))
        resolve = ["--resolution=lowest-direct", "--only-binary=:all:", "--no-annotate", "--no-header"]
        failed = (
            _uv("venv", "--python", sys.executable, str(Path(folder, "venv")))
            or _uv("pip", "compile", "requirements.txt", *resolve, "--python", python, "-o", floors)
            or _uv("pip", "install", "--python", python, "-r", floors, "-r", "-", given=_extras("test"))
        )
        if failed:
            return failed
        print(*Path(floors).read_text(encoding="utf-8").split(), flush=True)
        return subprocess.call([python, "-m", "pytest", *options], cwd=start.ROOT)


def main(arguments: list[str]) -> int | str | None:
    if arguments == ["check"]:
        return check()
    task = {"write": write, "lowest": lowest}.get("".join(arguments[:1]))
    return task(*arguments[1:]) if task else __doc__


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
