"""The folder `python` of the Windows app: the interpreter, the locked libraries and their bytecode."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import start
from tools import bundle
from tools.windows import conda

PYTHON_LOCK = Path(__file__).with_name("python.lock")
LIBRARIES = Path("Lib", "site-packages")
_VERSION = start.ADVISED_PYTHON
# Parts that the app never loads. Without them, the setup is smaller and quicker.
_UNUSED_OF_PYTHON = (
    *(f"Lib/{name}" for name in ("ensurepip", "idlelib", "test", "tkinter", "turtledemo", "venv")),
    "Lib/**/__pycache__",
    "DLLs/*_test*",
    "DLLs/_tkinter.pyd",
    "DLLs/xxlimited*",
)
_UNUSED_OF_LIBRARIES = (
    *("bin", "etc", "share", "pyarrow/include", "pyarrow/src", "plotly/labextension", "pydeck/nbextension"),
    "*/**/tests",
    "**/*.lib",
    # This names the folder of the build.
    "*.dist-info/direct_url.json",
)


def _remove(folder: Path, patterns: Sequence[str]) -> None:
    for pattern in patterns:
        for path in sorted(folder.glob(pattern), reverse=True):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()


def add_python(folder: Path) -> list[conda.Package]:
    """Put the locked Python in the folder, and return the packages that it came from."""
    lines = PYTHON_LOCK.read_text(encoding="utf-8").splitlines()
    hashes = dict(line.split() for line in lines if not line.startswith("#"))
    packages = conda.for_windows(list(hashes))
    if {package.sha256 for package in packages} != set(hashes.values()):
        sys.exit(f"The packages from conda-forge do not match the hashes in {PYTHON_LOCK}.")
    for package in packages:
        if package.name == "python":
            shutil.copytree(package.folder / "Lib", folder / "Lib")
            shutil.copytree(package.folder / "DLLs", folder / "DLLs")
            shutil.copy(package.folder / "python.exe", folder)
    # Beside python.exe, Windows finds the DLLs without conda's changes to PATH.
    for package in packages:
        for path in (*package.folder.glob("*.dll"), *package.folder.glob("Library/bin/*.dll")):
            shutil.copy(path, folder)
    _remove(folder, _UNUSED_OF_PYTHON)
    # With this file, Python heeds neither PYTHON variables, nor the registry, nor the user's own libraries.
    search_path = folder / f"python{_VERSION.replace('.', '')}._pth"
    search_path.write_text("DLLs\nLib\nLib\\site-packages\n", encoding="ascii")
    return packages


def _install(wheels: Sequence[Path], folder: Path) -> None:
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-index"]
    command += ["--no-deps", "--no-compile", "--no-warn-conflicts", "--root-user-action=ignore"]
    # An older pip compares each wheel's needs with its own Python, whatever version it is told.
    command += ["--ignore-requires-python"]
    command += ["--platform=win_amd64", f"--python-version={_VERSION}", f"--target={folder / LIBRARIES}"]
    subprocess.run([*command, *map(str, wheels)], check=True)
    _remove(folder / LIBRARIES, _UNUSED_OF_LIBRARIES)


def add_libraries(folder: Path) -> None:
    """Install the locked libraries, whose hashes pip checks."""
    with tempfile.TemporaryDirectory() as wheels:
        bundle.download("windows", _VERSION, Path(wheels))
        _install(sorted(Path(wheels).glob("*.whl")), folder)


def add_app(folder: Path) -> None:
    """Install this checkout, as its wheel."""
    with tempfile.TemporaryDirectory() as wheels:
        command = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={wheels}"]
        subprocess.run(command, cwd=start.ROOT, check=True, stdout=subprocess.DEVNULL)
        _install(list(Path(wheels).glob("*.whl")), folder)
    compile_bytecode(folder, LIBRARIES / "gwcore")


def compile_bytecode(folder: Path, part: Path) -> None:
    """Compile this part of the folder, so that the first start does not have to."""
    command = [str(conda.local_python(_VERSION)), "-I", "-W", "ignore", "-m", "compileall", "-q"]
    # Unpacking changes the files' times, by which ordinary bytecode would count as stale.
    command += ["--invalidation-mode=unchecked-hash", str(part)]
    subprocess.run(command, cwd=folder, check=True)
