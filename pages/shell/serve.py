"""The server's process, as `gwcore app` starts it.

serve.py FOLDER_THAT_HOLDS_GWCORE LAUNCHER_PID [STREAMLIT'S FLAGS]
"""

from __future__ import annotations

import gc
import io
import os
import sys
import threading
from pathlib import Path

_HERE = Path(__file__).resolve().parent


def _end_with(launcher_pid: int) -> None:
    """A launcher that is killed cannot stop its server, which would then hold the port unseen."""
    import psutil

    launcher = psutil.Process(launcher_pid)

    def watch() -> None:
        launcher.wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def main() -> None:
    """Run Streamlit's command line on the app in `asgi.py`."""
    # Imports leave almost no garbage, and looking for it takes a sixth of their time.
    # `early_imports` turns this on again.
    gc.disable()
    package_parent, launcher_pid, *flags = sys.argv[1:]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    app_folder = str(_HERE.parents[1])
    if package_parent not in sys.path:
        sys.path.insert(0, package_parent)
    sys.path.insert(0, app_folder)

    _end_with(int(launcher_pid))
    from streamlit.web import cli

    cli.main(["run", str(_HERE / "asgi.py"), *flags], prog_name="streamlit")


if __name__ == "__main__":
    main()
