"""Start Peta Lokal on a machine that has only Python.

python start.py            install if needed, and open the app (options as for `gwcore app`)
python start.py test       run the tests (options as for pytest)
"""

# This file must still run under an old Python, if only to say that it is too old.
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

TOO_OLD = (
    "Peta Lokal needs Python 3.11 or later. Install it from python.org, and run this again.\n"
    "Peta Lokal memerlukan Python 3.11 atau lebih baru. Pasang dari python.org, lalu jalankan lagi."
)
NO_VENV = (
    "Python could not make its own environment in {home}. Check that the folder can be written to;\n"
    "on Debian or Ubuntu, install the package python3-venv.\n"
    "Python tidak dapat membuat lingkungannya di {home}. Pastikan folder itu dapat ditulisi;\n"
    "di Debian atau Ubuntu, pasang paket python3-venv."
)
INSTALLING = (
    "Installing. This needs the internet once, and takes a few minutes.\n"
    "Sedang memasang. Ini memerlukan internet sekali saja, dan berlangsung beberapa menit."
)
NOT_INSTALLED = (
    "The installation did not finish. Check the connection and run this again; it will carry on.\n"
    "Pemasangan belum selesai. Periksa koneksi lalu jalankan lagi; pemasangan akan dilanjutkan."
)


def _works(*arguments: str) -> bool:
    try:
        return subprocess.run([str(PYTHON), *arguments], capture_output=True).returncode == 0
    except OSError:
        return False


def prepare(extras: str) -> None:
    """Once installed, a start needs no network until the dependencies change."""
    wanted = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    stamp = HOME / ("installed-" + hashlib.sha256(wanted + extras.encode()).hexdigest()[:16])
    if stamp.exists() and _works("-c", ""):
        return
    if not _works("-m", "pip", "--version"):
        try:
            venv.create(HOME, clear=True, with_pip=True, symlinks=os.name != "nt")
        except (OSError, subprocess.CalledProcessError):
            sys.exit(NO_VENV.format(home=HOME))
    print(INSTALLING, flush=True)
    patient = ["--disable-pip-version-check", "--retries", "10", "--timeout", "60", "--prefer-binary"]
    if subprocess.call([str(PYTHON), "-m", "pip", "install", *patient, "-e", "." + extras], cwd=ROOT):
        sys.exit(NOT_INSTALLED)
    stamp.touch()


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(TOO_OLD)
    testing = arguments[:1] == ["test"]
    prepare("[test]" if testing else "")
    command = ["pytest", *arguments[1:]] if testing else ["gwcore", "app", *arguments]
    try:
        return subprocess.call([str(PYTHON), "-m", *command], cwd=ROOT)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
