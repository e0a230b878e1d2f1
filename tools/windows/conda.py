"""Packages from conda-forge, by way of micromamba."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import platformdirs

CACHE = platformdirs.user_cache_path("peta-lokal-build")


class Package(NamedTuple):
    """A package as it lies unpacked in the cache."""

    name: str
    version: str
    licence: str
    sha256: str
    folder: Path


def _create(prefix: Path, specs: Sequence[str], *options: str) -> None:
    """Make an environment of these packages."""
    command = ["micromamba", "create", "--quiet", "--yes", "--override-channels", "--channel=conda-forge"]
    command += [f"--root-prefix={CACHE / 'conda'}", f"--prefix={prefix}", *options, *specs]
    subprocess.run(command, check=True)


def _read_record(path: Path) -> Package:
    record = json.loads(path.read_text(encoding="utf-8"))
    folder = Path(record["extracted_package_dir"])
    return Package(record["name"], record["version"], record["license"], record["sha256"], folder)


def for_windows(specs: Sequence[str]) -> list[Package]:
    """Fetch just these packages for 64-bit Windows, each given as a name or as name=version=build."""
    with tempfile.TemporaryDirectory() as scratch:
        prefix = Path(scratch, "environment")
        _create(prefix, specs, "--platform=win-64", "--no-deps")
        packages = [_read_record(path) for path in sorted(prefix.glob("conda-meta/*.json"))]
    # micromamba adds pip unasked.
    names = {spec.split("=")[0] for spec in specs}
    return [package for package in packages if package.name in names]


def local_python(version: str) -> Path:
    """A Python of that version, as "3.13", which runs on this computer."""
    if version == "{}.{}".format(*sys.version_info):
        return Path(sys.executable)
    prefix = CACHE / f"python-{version}"
    python = prefix / "bin" / "python"
    if not python.exists():
        _create(prefix, [f"python={version}"])
    return python
