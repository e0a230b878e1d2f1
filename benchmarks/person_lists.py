"""How long a list of persons takes from its bytes to a counted dataset that is kept, and in how much memory.

    python -m benchmarks.person_lists [--rows 200000] [--keep DIR]

The lists are simulated: a dengue register of 18 columns over the villages of Bali and two years, and an
e-PPGBM export of 19 columns. Each is read in a new process, once the app's own code is imported.
"""

from __future__ import annotations

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BALI = ("5101", "5102", "5103", "5104", "5105", "5106", "5107", "5108", "5171")


def measure(path: Path) -> None:
    """Print the CPU seconds to read, count and keep a file; those to add a share; and the peak memory."""
    from gwcore.analysis import list_requests, project_file
    from gwcore.analysis.analysis import Analysis

    start = time.process_time()
    analysis = Analysis()
    analysis.add_file(path.name, path.read_bytes())
    project_file.save(analysis, compress=False)
    opened = time.process_time() - start
    list_requests.make_figure(analysis, "JK: P %")
    project_file.save(analysis, compress=False)
    clicked = time.process_time() - start - opened

    counted = analysis.assembly.parts[0].counted
    assert counted is not None
    # Linux gives kilobytes.
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(
        f"| {path.name} | {counted.person_count:,} | {opened:.1f} s | {clicked:.1f} s | {megabytes:.0f} MB |"
    )


def write_lists(folder: Path, rows: int) -> None:
    """Write each list as CSV and as xlsx, unless it is there already."""
    from tests import person_lists

    for make in (person_lists.dengue, person_lists.nutrition):
        if not (folder / f"{make.__name__}.xlsx").exists():
            listed = make(rows, BALI)
            (folder / f"{make.__name__}.csv").write_bytes(listed.csv())
            (folder / f"{make.__name__}.xlsx").write_bytes(listed.xlsx())


def main() -> None:
    """Run each step in a process of its own, since a child's peak memory starts at its parent's."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the lists here, for the next run")
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.write:
        write_lists(options.write, options.rows)
        return
    if options.measure:
        measure(options.measure)
        return

    command = [sys.executable, "-m", "benchmarks.person_lists"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        subprocess.run([*command, "--rows", str(options.rows), "--write", str(folder)], check=True)
        print("| File | Persons | Read, count and keep | Add a share | Memory |", flush=True)
        for path in sorted(folder.iterdir()):
            subprocess.run([*command, "--measure", str(path)], check=True)


if __name__ == "__main__":
    main()
