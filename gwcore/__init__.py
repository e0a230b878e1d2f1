"""Geographically weighted regression for Indonesian districts.

The names in `__all__` are the promised interface; every submodule is private.
"""

from gwcore._version import __version__
from gwcore.files.reader import read_table
from gwcore.fitting.steps import fit
from gwcore.inference.rates import smooth_rates
from gwcore.messages import InputError
from gwcore.places.districts import match_districts
from gwcore.spatial.space import GTWR, IGTWR

__all__ = ["GTWR", "IGTWR", "InputError", "__version__", "fit", "match_districts", "read_table", "smooth_rates"]
