"""Refusing a fit that would not fit in the free memory. The estimates are rough."""

from __future__ import annotations

import psutil

from gwcore.cores import WORKERS
from gwcore.messages import InputError
from gwcore.models.design import Design
from gwcore.models.settings import Settings
from gwcore.spatial.kernels import COMPACT
from gwcore.spatial.weights import weights_kept

_BYTES_PER_NUMBER = 8
_GIGABYTE = 1e9
# A fit that needs fewer bytes is never refused.
_ALWAYS_ALLOWED = 2e8
# A worker fits about this many rows at a time.
_BLOCK_ROWS = 96


def check_memory(design: Design, settings: Settings) -> None:
    """Raise `InputError` if the fit needs more memory than is free."""
    needed = _bytes_needed(design, settings)
    if needed <= _ALWAYS_ALLOWED:
        return
    free = psutil.virtual_memory().available
    if needed > free:
        raise InputError("fit.memory", needed=needed / _GIGABYTE, free=free / _GIGABYTE)


def _bytes_needed(design: Design, settings: Settings) -> int:
    coefficients = len(design.terms) * design.logits
    if settings.multiscale:
        # An n × n matrix for each term in single precision, and one in double.
        return design.n**2 * (4 * coefficients + 8)
    reach = _rows_within_reach(design, settings)
    local_systems = 8 * design.n * (coefficients + 1) ** 2
    blocks = WORKERS * _BLOCK_ROWS * reach * (_arrays_in_block(design) + coefficients)
    weights = min(design.n * reach, weights_kept(design.n))
    return _BYTES_PER_NUMBER * (local_systems + blocks + weights)


def _rows_within_reach(design: Design, settings: Settings) -> int:
    """How many rows a block of local fits gives weight to."""
    if settings.adaptive and settings.bandwidth and settings.kernel in COMPACT and settings.time is None:
        return min(design.n, 1000 + 6 * int(settings.bandwidth))
    return design.n


def _arrays_in_block(design: Design) -> int:
    """How many arrays of a block's size the family holds at once."""
    if design.family.least_squares:
        return 6
    arrays = 12 * design.logits**2
    if design.family.dispersed:
        arrays += 20
    return arrays
