"""Imports the app's libraries while the browser is still starting.

Streamlit alone would import nothing until the page had loaded and connected.
"""

from __future__ import annotations

import gc
import importlib
import sys
import threading
from types import FrameType

from gwcore.paths import APP_DIR

_FIRST_SCREEN = ("gwcore.analysis.project_file", "gwcore.maps.previews")
# A direct link runs a page's file without app.py.
_SCRIPTS = frozenset(str(path) for path in (APP_DIR / "app.py", *(APP_DIR / "pages").glob("*.py")))
# Threads take turns this many times as often, so that the server goes first when it has a file to hand out.
_QUICKER_TURNS = 20
_imported = threading.Event()


def _import() -> None:
    # This thread need not be watched.
    sys.setprofile(None)
    usual_interval = sys.getswitchinterval()
    sys.setswitchinterval(usual_interval / _QUICKER_TURNS)
    try:
        for name in _FIRST_SCREEN:
            importlib.import_module(name)
    finally:
        sys.setswitchinterval(usual_interval)
        threading.setprofile(None)
        gc.freeze()
        gc.enable()
        _imported.set()


def _hold_scripts(frame: FrameType, *_: object) -> None:
    """Sees each call in a new thread, and makes one of the app's scripts wait before its first line.

    Two threads that import one library side by side can each get half of it.
    """
    if frame.f_code.co_filename in _SCRIPTS:
        _imported.wait()
    if _imported.is_set():
        sys.setprofile(None)


def begin() -> None:
    """Start the imports in another thread."""
    threading.setprofile(_hold_scripts)
    threading.Thread(target=_import, daemon=True).start()
