"""Starts the installed or portable Peta Lokal. It is shipped beside python.exe.

launch.py [--pause] [options as for `gwcore app`]

With --pause, the window stays open after a failure, so that its message can be read.
"""

import os
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path

# Other programs, such as QGIS and PostGIS, set these for their own copies of our libraries.
_FOREIGN_VARIABLES = ("PYTHON", "STREAMLIT_", "GDAL_", "OGR_", "PROJ_", "MPL", "MATPLOTLIB")
# These two texts are not among the translations, which may be what is damaged.
_DAMAGED = """
Peta Lokal tidak dapat dimulai. Pasang ulang aplikasinya, atau tunjukkan log ini kepada staf TI Anda:
Peta Lokal could not start. Install it again, or show this log to your IT staff:
  {log}"""
_PRESS_ENTER = "\nTekan Enter untuk menutup. Press Enter to close."


def _run(arguments: list[str]) -> int:
    home = Path(os.environ["LOCALAPPDATA"], "peta-lokal")
    for name in list(os.environ):
        if name.startswith(_FOREIGN_VARIABLES):
            del os.environ[name]
    os.environ["MPLCONFIGDIR"] = str(home / "Cache")
    try:
        from gwcore.cli import main

        return main(["app", *arguments])
    except Exception:
        traceback.print_exc()
        log = home / "Logs" / time.strftime("%Y-%m-%d-%H%M%S.log")
        with suppress(OSError):
            log.parent.mkdir(parents=True, exist_ok=True)
            log.write_text(traceback.format_exc(), encoding="utf-8")
        print(_DAMAGED.format(log=log), file=sys.stderr)
        return 1


if __name__ == "__main__":
    status = _run([argument for argument in sys.argv[1:] if argument != "--pause"])
    if status and "--pause" in sys.argv:
        with suppress(EOFError, KeyboardInterrupt):
            input(_PRESS_ENTER)
    sys.exit(status)
