"""Where the app's own files are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the app inside the package; in a checkout it lies beside the package.
_IN_WHEEL = _PACKAGE / "_app"

APP_DIR = _IN_WHEEL if (_IN_WHEEL / "app.py").exists() else _PACKAGE.parent
ASSETS = APP_DIR / "assets"
