"""A zip file costs no more memory than the members that are asked for declare."""

import tracemalloc
import zipfile

import pytest

from gwcore.files import limits
from gwcore.files.bounded_zip import open_zip
from gwcore.messages import InputError
from tests.zips import MB, understated, zipped


def refusal(content, limit=MB):
    with pytest.raises(InputError) as caught, open_zip("a.zip", content) as archive:
        archive.read("a", limit)
    return caught.value.key


def test_a_member_that_understates_its_size_is_not_unpacked():
    content = understated(zipped({"the member": b"short"}, "the member", 40), "the member", b"short")
    tracemalloc.start()
    with open_zip("a.zip", content) as archive:
        assert archive.read("the member", MB) == b"short"
        assert archive.open("the member").read() == b"short"
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 5 * MB


def test_a_member_of_several_chunks_is_read_whole_up_to_its_limit():
    content = zipped({"a": b""}, "a", 3)
    with open_zip("a.zip", content) as archive:
        assert archive.read("a", 3 * MB) == b" " * 3 * MB
    assert refusal(content, 3 * MB - 1) == "read.unpacks_too_large"


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_methods_that_unpack_all_at_once_are_refused(method):
    assert refusal(zipped({"a": b"short"}, method=method)) == "read.damaged"


def test_too_many_members_and_a_cut_file_are_refused(monkeypatch):
    content = zipped({"a": b"1", "b": b"2", "c": b"3"})
    assert refusal(content[:-30]) == "read.damaged"
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 2)
    assert refusal(content) == "read.unpacks_too_large"
