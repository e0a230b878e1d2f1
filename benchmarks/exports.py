"""Time `gwcore report east-java`, and the documents of all 514 districts, each in a fresh process.

python -m benchmarks.exports [--runs 3]
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

# The libraries that `gwcore report` cannot do without.
_IMPORTS = (
    "import pandas, scipy.stats, scipy.optimize, scipy.spatial, statsmodels.api, geopandas, pyogrio, "
    "pyarrow.parquet, matplotlib.figure, pptx, docx, xlsxwriter"
)
_NATIONAL = {"pptx": "deck", "docx": "Word report", "html": "web page", "xlsx": "workbook"}


class Timing(NamedTuple):
    """Seconds on the clock, and of processor time."""

    clock: float
    processor: float


def national_project() -> bytes:
    """Simulated figures for every district, with the recommended local model fitted."""
    from benchmarks.data import PREDICTORS, locations, varying_table
    from gwcore.analysis import project_file
    from gwcore.analysis.analysis import Analysis
    from gwcore.analysis.study import Question
    from gwcore.places.gazetteer import districts

    table = varying_table(locations(514)).assign(district=districts()["name"].to_numpy())
    work = Analysis(question=Question("y", "measure", tuple(PREDICTORS)))
    work.add_file("simulated.csv", table.to_csv(index=False).encode())
    work.fit()
    return project_file.save(work)


def _one_document(project: Path, ending: str) -> None:
    """As after a click in the app: the project is open and the libraries are loaded, but nothing is drawn."""
    from gwcore.analysis import project_file
    from gwcore.exports import downloads
    from gwcore.exports.story import Story

    exec(_IMPORTS)
    work = project_file.load(project.name, project.read_bytes())
    work.result("en")
    start = time.perf_counter()
    used = time.process_time()
    downloads.DOCUMENTS[ending](Story(work, "en"))
    print(json.dumps([time.perf_counter() - start, time.process_time() - used]))


def _children_seconds() -> float:
    """The processor time of the finished child processes, which Windows does not report."""
    times = psutil.Process().cpu_times()
    return float(times.children_user + times.children_system)


def _whole_process(*arguments: str) -> Timing:
    start = time.perf_counter()
    used = _children_seconds()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return Timing(time.perf_counter() - start, _children_seconds() - used)


def _print_best(name: str, timings: list[Timing]) -> float:
    """Print a line of the table, and return the best time on the clock."""
    clock = min(timing.clock for timing in timings)
    processor = min(timing.processor for timing in timings)
    print(f"| {name} | {clock:.1f} | {processor:.1f} |", flush=True)
    return clock


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        _one_document(Path(options.one[0]), options.one[1])
        return

    print("| Best of the runs | Seconds | Processor seconds |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        import_timings = []
        report_timings = []
        # In turns, so that a busy spell of the machine slows both alike.
        for _ in range(options.runs):
            import_timings.append(_whole_process("-c", _IMPORTS))
            report_timings.append(_whole_process("-m", "gwcore", "report", "east-java", "--out", folder))
        imports = _print_best("Importing the libraries", import_timings)
        report = _print_best("`gwcore report east-java`", report_timings)
        project = Path(folder, "simulated.petalokal")
        project.write_bytes(national_project())
        for ending, name in _NATIONAL.items():
            command = [sys.executable, "-m", "benchmarks.exports", "--one", str(project), ending]
            timings = [Timing(*json.loads(subprocess.check_output(command))) for _ in range(options.runs)]
            _print_best(f"National {name}", timings)
    print(f"\nThe report takes {report / imports:.1f} times the import of its libraries.")


if __name__ == "__main__":
    main()
