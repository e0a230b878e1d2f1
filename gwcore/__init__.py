"""Geographically weighted regression for Indonesian districts.

The names in `__all__` are the promised interface; every submodule is private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gwcore._version import __version__
from gwcore.messages import InputError

if TYPE_CHECKING:
    from gwcore.files.reader import read_table
    from gwcore.fitting.spatial_regression import spatial_regression
    from gwcore.fitting.steps import fit
    from gwcore.inference.rates import smooth_rates
    from gwcore.places.districts import match_districts
    from gwcore.places.subdistricts import match_subdistricts
    from gwcore.spatial.space_time import GTWR, IGTWR, Panel

__all__ = [
    "GTWR",
    "IGTWR",
    "InputError",
    "Panel",
    "__version__",
    "fit",
    "match_districts",
    "match_subdistricts",
    "read_table",
    "smooth_rates",
    "spatial_regression",
]

# Each is imported at its first use, so that the app's first screen does not wait for the estimators.
_HOMES = {
    "GTWR": "spatial.space_time",
    "IGTWR": "spatial.space_time",
    "Panel": "spatial.space_time",
    "fit": "fitting.steps",
    "match_districts": "places.districts",
    "match_subdistricts": "places.subdistricts",
    "read_table": "files.reader",
    "smooth_rates": "inference.rates",
    "spatial_regression": "fitting.spatial_regression",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gwcore' has no attribute {name!r}")
    module = import_module(f"gwcore.{_HOMES[name]}")
    value = getattr(module, name)
    # Later uses find it here, and do not call this function.
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
