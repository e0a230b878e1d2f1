"""The peers' search and fit with standard errors, each timed from within, after its imports.

All use the adaptive bisquare kernel and AICc, on planar coordinates. `model` is "gaussian", "poisson" or
"multiscale".
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.data import PREDICTORS

COORDS = ["east", "north"]
# The values of mgwr's `n_jobs`. From this many rows on, all the cores are always the faster.
_ONE_CORE = 1
_ALL_CORES = -1
_ALL_CORES_ROWS = 1000


class Timing(NamedTuple):
    """One run of a peer."""

    seconds: float
    # One for each term of a multiscale model, and otherwise just one.
    bandwidths: list[int]


Peer = Callable[[pd.DataFrame, str], Timing]


def installed(model: str) -> dict[str, Peer]:
    """The peers that are installed and can fit this model, by name. Only mgwr has counts."""
    peers: list[Peer] = [mgwr]
    if model != "poisson":
        peers += [fastgwr, pygwrx]
    return {peer.__name__: peer for peer in peers if find_spec(peer.__name__)}


def mgwr(frame: pd.DataFrame, model: str) -> Timing:
    """mgwr, on one core or on all, whichever is faster."""
    from mgwr.gwr import GWR, MGWR
    from mgwr.sel_bw import Sel_BW
    from spglm.family import Poisson

    data = [frame[columns].to_numpy() for columns in (COORDS, ["y"], PREDICTORS)]
    options = {}
    if model == "poisson":
        options = {"family": Poisson(), "offset": frame[["people"]].to_numpy()}

    def run(jobs: int) -> Timing:
        start = time.perf_counter()
        selector = Sel_BW(*data, multi=model == "multiscale", n_jobs=jobs, **options)
        bandwidths = selector.search()
        if model == "multiscale":
            result = MGWR(*data, selector, n_jobs=jobs).fit()
        else:
            result = GWR(*data, bandwidths, n_jobs=jobs, **options).fit()
        # The standard errors are computed only when they are asked for.
        assert result.bse.size
        return _since(start, bandwidths)

    if len(frame) >= _ALL_CORES_ROWS:
        return run(_ALL_CORES)
    return min(run(_ONE_CORE), run(_ALL_CORES))


def pygwrx(frame: pd.DataFrame, model: str) -> Timing:
    """pyGWRx, which is spared the hat matrix."""
    from pygwrx import GWR, MGWR

    start = time.perf_counter()
    data = [frame[PREDICTORS], frame["y"], frame[COORDS]]
    options = {"kernel": "bisquare", "adaptive": True, "bandwidth_method": "aicc"}
    if model == "multiscale":
        bandwidths = MGWR(**options).fit(*data).bandwidths_
    else:
        bandwidths = GWR(bandwidth="aicc", **options).fit(*data, compute_hat_matrix=False).bandwidth_
    return _since(start, bandwidths)


def fastgwr(frame: pd.DataFrame, model: str) -> Timing:
    """FastGWR, with a process on each core. The time is its own report, which leaves out their start."""
    spec = find_spec("fastgwr")
    assert spec is not None and spec.origin is not None
    mpiexec = Path(sys.executable).with_name("mpiexec")
    script = Path(spec.origin).with_name("fastgwr_mpi.py")
    command = [str(mpiexec), "-np", str(os.cpu_count()), sys.executable, str(script)]
    # With a constant, and an adaptive kernel.
    command += ["-data", "data.csv", "-c", "-a"]
    if model == "multiscale":
        command.append("-mgwr")
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        frame[[*COORDS, "y", *PREDICTORS]].to_csv(Path(folder, "data.csv"), index=False)
        process = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=True
        )

    seconds = re.findall(r"Total Time Elapsed: ([\d.]+)", process.stdout)[0]
    last_report = re.findall(r"(?:bws|Using Bandwidth):(.*)", process.stdout)[-1]
    bandwidths = re.findall(r"(\d+)(?:\.0)?(?=[,)\]]|$)", last_report)
    return Timing(float(seconds), [int(bandwidth) for bandwidth in bandwidths])


def _since(start: float, bandwidths: Any) -> Timing:
    seconds = time.perf_counter() - start
    return Timing(seconds, np.ravel(bandwidths).astype(int).tolist())
