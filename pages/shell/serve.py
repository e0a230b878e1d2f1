"""Streamlit's own command, with the app's libraries imported while the browser is still starting.

`gwcore app` runs this file. Streamlit alone would import nothing until the page had loaded and connected.
"""

from __future__ import annotations

import gc
import importlib
import sys
import threading
import time

_FIRST_SCREEN = ("gwcore.analysis.project_file", "gwcore.maps.previews")
_importing = threading.Lock()


def _import_early() -> None:
    from streamlit import runtime

    usual = sys.getswitchinterval()
    # The server starts first, and then goes first whenever it has a file to hand out.
    while not (runtime.exists() and runtime.get_instance().state != runtime.RuntimeState.INITIAL):
        time.sleep(0.02)
    sys.setswitchinterval(usual / 20)
    try:
        for name in _FIRST_SCREEN:
            importlib.import_module(name)
    finally:
        sys.setswitchinterval(usual)
        threading.setprofile(None)
        gc.freeze()
        gc.enable()
        _importing.release()


def _hold_scripts(*_: object) -> None:
    """Runs as any thread starts. Two threads that import one library side by side can each get half of it."""
    sys.setprofile(None)
    if threading.current_thread().name.startswith("ScriptRunner"):
        with _importing:
            pass


def main() -> None:
    """Run Streamlit's command line, with the imports under way in another thread."""
    # Imports leave almost no garbage, and looking for it takes a sixth of their time.
    gc.disable()
    from streamlit.web import cli

    _importing.acquire()
    threading.setprofile(_hold_scripts)
    threading.Thread(target=_import_early, daemon=True).start()
    cli.main(prog_name="streamlit")


if __name__ == "__main__":
    main()
