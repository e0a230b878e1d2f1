"""Small project files that would take gigabytes, if what they declare or hold were believed."""

import io
import json
import struct
import zlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gwcore.analysis import archive, member_sizes, project_file
from tests.analyses import fitted
from tests.zips import MB, members_of, run_capped, understated, zipped

SPARE_MEGABYTES = 120
PADDING_MEGABYTES = 150
FRAME = "data/frame.parquet"
SETUP = """
import sys
from pathlib import Path
import pyarrow
from gwcore.analysis import project_file
from gwcore.exports.cover import read_logo
from gwcore.messages import InputError

# Arrow's usual allocator reserves a gigabyte ahead, which the cap would not see being used.
pyarrow.set_memory_pool(pyarrow.system_memory_pool())
pyarrow.set_cpu_count(1)
paths = sorted(Path(sys.argv[1]).glob("*.petalokal"))
project_file.load("honest", (paths[0].parent / "honest.petalokal").read_bytes())
"""
OPEN_EACH = """
for path in paths:
    try:
        work = project_file.load(path.name, path.read_bytes())
        if work.cover.logo:
            read_logo("logo", work.cover.logo)
        print(path.stem, "opens")
    except InputError as error:
        print(path.stem, "out-of-memory" if isinstance(error.__cause__, MemoryError) else error.key)
"""


def parquet(columns, **options):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer, store_schema=False, **options)
    return buffer.getvalue()


def repeated_text(rows, megabytes):
    return parquet({"text": pa.DictionaryArray.from_arrays([0] * rows, ["x" * megabytes * MB])})


def varint(number):
    """As Thrift writes a positive integer that takes four bytes."""
    groups = [(2 * number >> shift) & 127 for shift in (0, 7, 14, 21)]
    return bytes([groups[0] | 128, groups[1] | 128, groups[2] | 128, groups[3]])


def large_page_with_a_modest_footer(rows):
    content = parquet({"text": ["x" * (130 * MB // rows)] * rows}, use_dictionary=False, compression="zstd")
    size = pq.read_metadata(io.BytesIO(content)).row_group(0).column(0).total_uncompressed_size
    assert varint(size) in content
    return content.replace(varint(size), varint(2 * MB))


def array_that_declares(shape):
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(buffer, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return buffer.getvalue()


def png_that_declares(side):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 6, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT" + zlib.compress(bytes(MB))) + chunk(b"IEND")


def test_no_project_takes_more_memory_than_its_work_needs(tmp_path):
    honest = project_file.save(fitted("east-java"))
    members = members_of(honest)
    manifest = members["project.json"]
    nested = json.dumps({**json.loads(manifest), "more": [[]] * 4_000_000}, separators=(",", ":")).encode()
    padded_manifest = zipped(members, "project.json", PADDING_MEGABYTES)
    many_rows = parquet({"x": pa.nulls(20_000_000, pa.int32())})
    too_large = "read.unpacks_too_large"
    cases = {
        "honest": (honest, "opens"),
        "unused-member": (zipped(members | {"x": b""}, "x", PADDING_MEGABYTES), "opens"),
        "understated": (understated(padded_manifest, "project.json", manifest), "opens"),
        "long-manifest": (padded_manifest, too_large),
        "long-array": (zipped(members, "fit/se.npy", PADDING_MEGABYTES), too_large),
        "long-logo": (zipped(members | {"cover/logo.png": b""}, "cover/logo.png", 90), too_large),
        "wide-logo": (zipped(members | {"cover/logo.png": png_that_declares(9000)}), "report.logo_too_large"),
    }
    damage = {
        "many-values": {"project.json": nested},
        "overstated-array": {"fit/coef.npy": array_that_declares((10**9,))},
        "repeated-text": {FRAME: repeated_text(rows=38, megabytes=8)},
        "large-page": {FRAME: large_page_with_a_modest_footer(rows=38)},
        "many-rows": {FRAME: many_rows},
        "lists": {FRAME: parquet({"x": [[1, 2]] * 38})},
    }
    cases |= {name: (zipped(members | changed), "project.damaged") for name, changed in damage.items()}
    for name, (content, _) in cases.items():
        (tmp_path / f"{name}.petalokal").write_bytes(content)
    outcomes = dict(line.split() for line in run_capped(SETUP, OPEN_EACH, SPARE_MEGABYTES, tmp_path))
    assert outcomes == {name: outcome for name, (_, outcome) in cases.items()}


@pytest.mark.parametrize("rows", [0, 1, 300_000])
def test_a_table_with_any_kind_of_column_passes_until_its_pages_exceed_the_room(rows):
    numbers = np.random.default_rng(0).normal(size=rows)
    texts = pd.Series(numbers).astype(str)
    frame = pd.DataFrame({"number": numbers, "text": texts, "class": texts.str[0].astype("category")})
    frame = frame.assign(flag=numbers > 0, nothing=None, day=pd.Timestamp(0), outline=b"\x01", blank="")
    content = frame.to_parquet(index=False)
    declared = pq.read_metadata(io.BytesIO(content)).row_group(0).total_byte_size
    member_sizes.check_table(content, declared)
    if rows > 1:
        with pytest.raises(ValueError, match="pages"):
            member_sizes.check_table(content, int(0.99 * declared))


def test_results_that_compress_unusually_well_open_again():
    zeros = archive.array_bytes(np.zeros(5_000_000))
    with archive.unpacked("x", archive.pack({}, {"fit/coef.npy": zeros})) as (_, members):
        assert members["fit/coef.npy"] == zeros
