"""Build the Windows setup and the portable ZIP. `python start.py bundle windows` runs this."""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from fontTools.pens.recordingPen import RecordingPen
from fontTools.svgLib.path import parse_path
from PIL import Image, ImageDraw

import start
from gwcore import __version__
from tools.windows import conda, licences, runtime

PORTABLE_FOLDER = "PetaLokal"
_HERE = Path(__file__).parent
_PROGRAMS = ("micromamba", "makensis", "apt-get")
_ICON_SIZES = (16, 24, 32, 48, 64, 256)
# The icon is drawn this large and then reduced, which smooths its edges.
_ICON_CANVAS = 1024


class Products(NamedTuple):
    """The two files that a build writes."""

    setup: Path
    portable: Path


def products_in(folder: Path) -> Products:
    """Where a build puts this version's files."""
    stem = f"peta-lokal-{__version__}"
    return Products(folder / f"{stem}-setup.exe", folder / f"{stem}-portable.zip")


def draw_icon(path: Path) -> None:
    """Write assets/icon.svg, which is made of polygons, as an icon for Windows."""
    drawing = ElementTree.parse(start.ROOT / "assets" / "icon.svg").getroot()
    scale = _ICON_CANVAS / float(drawing.attrib["viewBox"].split()[-1])
    image = Image.new("RGBA", (_ICON_CANVAS, _ICON_CANVAS))
    for shape in drawing:
        pen = RecordingPen()
        parse_path(shape.attrib["d"], pen)
        corners = [(x * scale, y * scale) for _, points in pen.value for x, y in points]
        ImageDraw.Draw(image).polygon(corners, fill=shape.attrib["fill"])
    image.save(path, sizes=[(size, size) for size in _ICON_SIZES])


def _base() -> Path:
    """All that is shipped but the app itself. It is built again only when a lock or its recipe changes."""
    sources = (start.ROOT / start.LOCK, runtime.PYTHON_LOCK, _HERE / "runtime.py", _HERE / "licences.py")
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    base = conda.CACHE / f"base-{digest[:16]}"
    if base.exists():
        return base
    for outdated in conda.CACHE.glob("base-*"):
        shutil.rmtree(outdated)
    folder = conda.CACHE / "base-unfinished"
    print("Fetching Python and the libraries", flush=True)
    licences.copy_from_debian(folder / "licences")
    packages = runtime.add_python(folder / "python")
    index = licences.copy_of_python(packages, folder / "licences")
    (folder / "licences" / "README.txt").write_text("\n".join(index), encoding="utf-8")
    runtime.add_libraries(folder / "python")
    print("Compiling them", flush=True)
    runtime.compile_bytecode(folder / "python", Path("Lib"))
    return folder.rename(base)


def assemble(folder: Path) -> None:
    """Make the folder that both products hold."""
    base = _base()
    # Links are quick, and nothing below rewrites a file of the base.
    shutil.copytree(base / "python", folder / "python", copy_function=os.link)
    shutil.copytree(base / "licences", folder / "licences")
    runtime.add_app(folder / "python")
    index = (base / "licences" / "README.txt").read_text(encoding="utf-8").splitlines()
    index += licences.copy_of_libraries(folder / "python" / runtime.LIBRARIES, folder / "licences")
    licences.write_index(index, folder / "licences")
    shutil.copy(_HERE / "launch.py", folder / "python")
    draw_icon(folder / "python" / "peta-lokal.ico")
    shutil.copy(start.ROOT / "Peta Lokal.bat", folder)
    shutil.copytree(start.ROOT / "docs", folder / "docs")


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def longest_folder(folder: Path) -> int:
    """The most characters in the installed folder's path that keep its files within Windows' limit."""
    deepest = max(len(str(path.relative_to(folder))) for path in _files(folder))
    return start.PATH_LIMIT - len("\\") - deepest


def write_setup(folder: Path, path: Path, quick: bool) -> None:
    """Pack the folder with NSIS."""
    definitions = {
        "VERSION": __version__,
        "FOLDER": folder,
        "OUT": path,
        "KILOBYTES": sum(file.stat().st_size for file in _files(folder)) // 1024,
        "LONGEST_FOLDER": longest_folder(folder),
        "COMPRESSOR": "zlib" if quick else "lzma",
    }
    flags = [f"-D{name}={value}" for name, value in definitions.items()]
    subprocess.run(["makensis", "-V2", *flags, str(_HERE / "setup.nsi")], check=True)


def write_portable(folder: Path, path: Path, quick: bool) -> None:
    """Pack the folder as a ZIP that Windows can open by itself."""
    level = 1 if quick else None
    with zipfile.ZipFile(
        path, "w", zipfile.ZIP_DEFLATED, compresslevel=level, strict_timestamps=False
    ) as archive:
        for file in _files(folder):
            archive.write(file, Path(PORTABLE_FOLDER, file.relative_to(folder)))


def build(out: Path, quick: bool) -> None:
    """Write both products to that folder. `quick` compresses them lightly."""
    if missing := [name for name in _PROGRAMS if not shutil.which(name)]:
        sys.exit(f"This needs Debian or Ubuntu, with nsis and micromamba. Not found: {', '.join(missing)}.")
    products = products_in(out)
    conda.CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=conda.CACHE) as scratch:
        folder = Path(scratch, PORTABLE_FOLDER)
        assemble(folder)
        print(f"Packing, for a folder whose path has at most {longest_folder(folder)} characters", flush=True)
        write_portable(folder, products.portable, quick)
        write_setup(folder, products.setup, quick)
    for path in products:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        print(f"{path} ({path.stat().st_size / 1e6:.0f} MB)\n  SHA-256 {digest}")
