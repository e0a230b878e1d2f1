"""A file that is made on the click must outlast other users' runs."""

from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

from pages.widgets import deferred


def test_a_made_file_is_swept_only_after_the_browser_has_had_time_to_fetch_it(monkeypatch):
    storage = MemoryMediaFileStorage("/media")
    files = MediaFileManager(storage)
    placeholder = files.add_deferred(lambda: b"project", "application/zip", "1.2", "work.petalokal")
    name = files.execute_deferred(placeholder).removeprefix("/media/")

    deferred.spare_files(files)
    for _ in range(5):
        files.remove_orphaned_files()
    assert storage.get_file(name).content == b"project"

    monkeypatch.setattr(deferred, "_TIME_TO_FETCH", -1)
    deferred.spare_files(files)
    for _ in range(2):
        files.remove_orphaned_files()
    assert not storage._files_by_id
