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

import psutil

# The libraries that `gwcore report` cannot do without.
_IMPORTS = (
    "import pandas, scipy.stats, scipy.optimize, scipy.spatial, statsmodels.api, geopandas, pyogrio, "
    "pyarrow.parquet, matplotlib.figure, pptx, docx, xlsxwriter"
)
_NATIONAL = {"pptx": "deck", "docx": "Word report", "html": "web page", "xlsx": "workbook"}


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
    work.fit(work.diagnose().recommendation.local)
    return project_file.save(work)


def _one_document(project: Path, ending: str) -> None:
    """As after a click in the app: the project is open and the libraries are loaded, but nothing is drawn."""
    from gwcore.analysis import project_file
    from gwcore.exports import downloads
    from gwcore.exports.story import Story

    exec(_IMPORTS)
    work = project_file.load(project.name, project.read_bytes())
    work.result("en")
    start, used = time.perf_counter(), time.process_time()
    downloads.DOCUMENTS[ending](Story(work, "en"))
    print(json.dumps([time.perf_counter() - start, time.process_time() - used]))


def _whole_process(*arguments: str) -> tuple[float, float]:
    """Seconds on the clock, and of processor time, which Windows does not report."""
    start, used = time.perf_counter(), sum(psutil.Process().cpu_times()[2:4])
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start, sum(psutil.Process().cpu_times()[2:4]) - used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        return _one_document(Path(options.one[0]), options.one[1])

    def line(name: str, times: list[tuple[float, float]]) -> float:
        print(f"| {name} | {min(times)[0]:.1f} | {min(used for _, used in times):.1f} |", flush=True)
        return min(times)[0]

    print("| Best of the runs | Seconds | Processor seconds |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        runs, report = range(options.runs), ["-m", "gwcore", "report", "east-java", "--out", folder]
        # In turns, so that a busy spell of the machine slows both alike.
        turns = [(_whole_process("-c", _IMPORTS), _whole_process(*report)) for _ in runs]
        imports = line("Importing the libraries", [own for own, _ in turns])
        whole = line("`gwcore report east-java`", [own for _, own in turns])
        (project := Path(folder, "simulated.petalokal")).write_bytes(national_project())
        for ending, name in _NATIONAL.items():
            command = [sys.executable, "-m", "benchmarks.exports", "--one", str(project), ending]
            line(f"National {name}", [json.loads(subprocess.check_output(command)) for _ in runs])
    print(f"\nThe report takes {whole / imports:.1f} times the import of its libraries.")


if __name__ == "__main__":
    main()
