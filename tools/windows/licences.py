"""The folder `licences` of the Windows app: the terms of everything inside it, with an index."""

from __future__ import annotations

import io
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from tools.windows import conda

_NOTICES = Path(__file__).with_name("notices.txt")
_LICENCE_NAME = re.compile(r"licen[cs]e|copying|copyright|notice", re.IGNORECASE)
# These come with no file of their terms, and so have a paragraph in notices.txt.
_IN_NOTICES = ("libsqlite", "streamlit", "streamlit-folium", "xstatic-leaflet")
# The wheels of pyogrio and pyproj hold these libraries as DLLs, but not their terms. Debian has the terms.
_DEBIAN_PACKAGES = {
    "curl": "libcurl4-openssl-dev",
    "GEOS": "libgeos-dev",
    "json-c": "libjson-c-dev",
    "LERC": "liblerc-dev",
    "libgeotiff": "libgeotiff-dev",
    "libjpeg-turbo": "libturbojpeg0-dev",
    "libpng": "libpng-dev",
    "libtiff": "libtiff-dev",
    "libxml2": "libxml2-dev",
    "MiniZip": "libminizip-dev",
    "NSIS": "nsis-common",
    "Qhull": "libqhull-dev",
    "SpatiaLite": "libspatialite-dev",
}
_COMMON_LICENCES = Path("/usr/share/common-licenses")
_COMMON_NAMES = ("Apache-2.0", "GPL-2", "LGPL-2", "LGPL-2.1", "MPL-1.1")


def _copy(name: str, files: Iterable[Path], home: Path, folder: Path) -> None:
    """Copy a part's terms to its own folder, under their paths from `home` joined into one name."""
    files = list(files)
    if not files and name.lower().replace("_", "-") not in _IN_NOTICES:
        sys.exit(f"{name} comes with no licence. Give its terms in {_NOTICES}, and name it in {__file__}.")
    for path in files:
        inner_parts = [part for part in path.relative_to(home).parts if not part.endswith(".dist-info")]
        (folder / name).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder / name / "-".join(inner_parts).removeprefix("licenses-"))


def copy_of_python(packages: Sequence[conda.Package], folder: Path) -> list[str]:
    """Copy the terms of Python's packages, and return their lines of the index."""
    for package in packages:
        home = package.folder / "info" / "licenses"
        _copy(package.name, filter(Path.is_file, home.rglob("*")), home, folder)
    return [f"{package.name} {package.version}: {package.licence}" for package in packages]


def _is_licence(file: metadata.PackagePath) -> bool:
    if file.suffix in (".py", ".pyc"):
        return False
    return "licenses" in file.parts or bool(_LICENCE_NAME.search(file.name))


def copy_of_libraries(libraries: Path, folder: Path) -> list[str]:
    """Copy the terms of the libraries that are installed there, and return their lines of the index."""
    lines = []
    for library in metadata.distributions(path=[str(libraries)]):
        paths = [libraries / file for file in library.files or () if _is_licence(file)]
        _copy(library.name, filter(Path.is_file, paths), libraries, folder)
        expressions = library.metadata.get_all("License-Expression") or ["see its folder, or below"]
        lines.append(f"{library.name} {library.version}: {expressions[0]}")
    return lines


def copy_from_debian(folder: Path) -> None:
    """Copy the terms that no wheel holds."""
    folder = folder / "others"
    folder.mkdir(parents=True)
    for name in _COMMON_NAMES:
        shutil.copy(_COMMON_LICENCES / name, folder / f"{name}.txt")
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(["apt-get", "-qq", "download", *_DEBIAN_PACKAGES.values()], cwd=scratch, check=True)
        for name, package in _DEBIAN_PACKAGES.items():
            (path,) = Path(scratch).glob(f"{package}_*.deb")
            content = subprocess.check_output(["dpkg-deb", "--fsys-tarfile", path])
            with tarfile.open(fileobj=io.BytesIO(content)) as archive:
                terms = archive.extractfile(f"./usr/share/doc/{package}/copyright")
                assert terms is not None, "a Debian package's copyright is an ordinary file"
                (folder / f"{name}.txt").write_bytes(terms.read())


def write_index(lines: Sequence[str], folder: Path) -> None:
    """Write README.txt: every part with its version, and then the notices."""
    heading = "Peta Lokal's own terms are in the folder gwcore. It is shipped with these:\n"
    text = "\n".join([heading, *sorted(lines, key=str.lower), "", _NOTICES.read_text(encoding="utf-8")])
    (folder / "README.txt").write_text(text, encoding="utf-8")
