"""Zip files that lie about their members, and a way to read them with little memory to spare."""

import io
import struct
import subprocess
import sys
import zipfile
import zlib

import pytest

MB = 1_000_000
# Where the checksum and the unpacked size lie in a member's own header, and in its entry of the contents.
_IN_HEADER = (14, 22)
_IN_ENTRY = (16, 24)
_ENTRY_LENGTH = 46
_CAP = """
import resource, psutil
cap = psutil.Process().memory_info().vms + {spare}
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
"""


def zipped(members, padded=None, megabytes=0, filler=b" ", method=zipfile.ZIP_DEFLATED):
    """A zip of these members, of which `padded` goes on with so many megabytes of `filler`."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method, compresslevel=1) as archive:
        for name, content in members.items():
            with archive.open(name, "w") as stream:
                stream.write(content)
                if name == padded:
                    for _ in range(megabytes):
                        stream.write(filler * (MB // len(filler)))
    return buffer.getvalue()


def members_of(content):
    """The members of an honest zip, by name."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def understated(content, member, claimed):
    """The zip, declaring the size and checksum of `claimed` for a member that holds more."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        header = archive.getinfo(member).header_offset
    entry = content.rindex(member.encode()) - _ENTRY_LENGTH
    forged = bytearray(content)
    for start, (checksum, size) in ((header, _IN_HEADER), (entry, _IN_ENTRY)):
        struct.pack_into("<I", forged, start + checksum, zlib.crc32(claimed))
        struct.pack_into("<I", forged, start + size, len(claimed))
    return bytes(forged)


def run_capped(setup, code, spare_megabytes, *arguments):
    """Run `setup` in a new Python, and then `code` with only so much more memory. Gives the printed lines."""
    if sys.platform != "linux":
        pytest.skip("Only Linux enforces a cap on memory")
    script = setup + _CAP.format(spare=spare_megabytes * MB) + code
    command = [sys.executable, "-c", script, *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout.splitlines()
