"""The peers' search and fit with standard errors, each timed from within, after its imports.

Each returns seconds and bandwidths. All use the adaptive bisquare kernel and AICc, on planar coordinates.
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

import numpy as np
import pandas as pd

from benchmarks.data import PREDICTORS

COORDS = ["east", "north"]
Timing = tuple[float, list[int]]


def mgwr(frame: pd.DataFrame, model: str) -> Timing:
    """At its faster `n_jobs`; on large tables that is all the cores."""
    from mgwr.gwr import GWR, MGWR
    from mgwr.sel_bw import Sel_BW
    from spglm.family import Poisson

    data = frame[COORDS].to_numpy(), frame[["y"]].to_numpy(), frame[PREDICTORS].to_numpy()
    counts = {"family": Poisson(), "offset": frame[["people"]].to_numpy()} if model == "poisson" else {}

    def run(jobs: int) -> Timing:
        start = time.perf_counter()
        selector = Sel_BW(*data, multi=model == "multiscale", n_jobs=jobs, **counts)
        found = selector.search()
        fitted = (
            MGWR(*data, selector, n_jobs=jobs)
            if model == "multiscale"
            else GWR(*data, found, n_jobs=jobs, **counts)
        )
        assert fitted.fit().bse.size
        return time.perf_counter() - start, np.ravel(found).astype(int).tolist()

    return min(map(run, (1, -1) if len(frame) < 1000 else (-1,)))


def pygwrx(frame: pd.DataFrame, model: str) -> Timing:
    from pygwrx import GWR, MGWR

    start, data = time.perf_counter(), (frame[PREDICTORS], frame["y"], frame[COORDS])
    options = {"kernel": "bisquare", "adaptive": True, "bandwidth_method": "aicc"}
    if model == "multiscale":
        found = MGWR(**options).fit(*data).bandwidths_
    else:
        found = GWR(bandwidth="aicc", **options).fit(*data, compute_hat_matrix=False).bandwidth_
    return time.perf_counter() - start, np.ravel(found).astype(int).tolist()


def fastgwr(frame: pd.DataFrame, model: str) -> Timing:
    """A process on each core. The time is its own report, which leaves out their start."""
    spec = find_spec("fastgwr")
    assert spec is not None and spec.origin is not None
    launch = [str(Path(sys.executable).with_name("mpiexec")), "-np", str(os.cpu_count()), sys.executable]
    script = [str(Path(spec.origin).with_name("fastgwr_mpi.py")), "-data", "data.csv", "-c", "-a"]
    with tempfile.TemporaryDirectory() as folder:
        frame[[*COORDS, "y", *PREDICTORS]].to_csv(Path(folder, "data.csv"), index=False)
        printed = subprocess.run(
            [*launch, *script, *["-mgwr"] * (model == "multiscale")],
            cwd=folder,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
            check=True,
        ).stdout
    sizes = re.findall(r"(\d+)(?:\.0)?(?=[,)\]]|$)", re.findall(r"(?:bws|Using Bandwidth):(.*)", printed)[-1])
    return float(re.findall(r"Total Time Elapsed: ([\d.]+)", printed)[0]), list(map(int, sizes))


def installed(model: str) -> dict[str, Callable[[pd.DataFrame, str], Timing]]:
    """Only mgwr has counts."""
    peers = (mgwr,) if model == "poisson" else (mgwr, fastgwr, pygwrx)
    return {peer.__name__: peer for peer in peers if find_spec(peer.__name__)}
