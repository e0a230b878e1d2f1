"""The `gwcore` command. Each task imports its own libraries, so that none waits for another's."""

from __future__ import annotations

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from gwcore._version import __version__
from gwcore.messages import LANGUAGES, InputError

# The shell's status for a command that was stopped with Ctrl+C.
_INTERRUPTED = 130
# Imports and drawings make many objects and little garbage, so it is looked for less often than usual.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _add_app_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--port", type=int, help="default: 8501, or the next free one")
    command.add_argument("--address", help="listen here and not on localhost; read docs/hosting.md first")
    command.add_argument("--no-browser", action="store_true", help="do not open a browser window")
    command.set_defaults(run=_app, lang="en")


def _add_read_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("file")
    command.add_argument("--sheet")
    command.add_argument("--header", type=int, help="the header's line, from 1; 0 for none")
    command.add_argument("--decimal", choices=[".", ","])
    command.add_argument("--lang", choices=LANGUAGES, default="en")
    command.set_defaults(run=_read)


def _add_report_options(command: argparse.ArgumentParser) -> None:
    from gwcore.dataset.examples import EXAMPLES
    from gwcore.dataset.persons.tally import MONTHS, WHOLE, YEARS
    from gwcore.exports.report_command import FORMATS

    command.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help=f"tables and boundaries, or a saved project, or one of: {', '.join(EXAMPLES)}",
    )
    command.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder to write to")
    command.add_argument("--outcome", default="", metavar="C", help="a column, by its heading or label")
    command.add_argument(
        "--factors",
        nargs="+",
        action="extend",
        default=[],
        metavar="C",
        help="the columns to explain the outcome by; without them, data files get no model",
    )
    command.add_argument("--province", default="", metavar="P", help="keep only this province's places")
    command.add_argument(
        "--by", default="", choices=[YEARS, MONTHS, WHOLE], help="what to count a list of persons by"
    )
    command.add_argument("--mask", action="store_true", help="mask counts of 1 to 4 persons in every file")
    command.add_argument(
        "--only",
        nargs="+",
        action="extend",
        type=str.lower,
        choices=FORMATS,
        metavar="FORMAT",
        help=f"write only these: {', '.join(FORMATS)}",
    )
    command.add_argument(
        "--replace",
        nargs=2,
        action="append",
        default=[],
        metavar=("OLD", "NEW"),
        help="run the file NEW through the choices made for the project's file named OLD",
    )
    command.add_argument("--lang", choices=LANGUAGES, default="en")
    command.set_defaults(run=_report)


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="gwcore", description="Peta Lokal: which factors matter where.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True)
    _add_app_options(commands.add_parser("app", help="start the dashboard"))
    _add_read_options(
        commands.add_parser("read", help="print a file's clean table as CSV, and notes on standard error")
    )
    report = commands.add_parser("report", help="write the downloads for data files, a project or an example")
    # The report's options list its examples and formats, which take a while to import.
    if "report" in arguments:
        _add_report_options(report)
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 1 for bad input."""
    if arguments is None:
        arguments = sys.argv[1:]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows console's own encoding lacks some of the letters.
            stream.reconfigure(encoding="utf-8")
    usual_thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return _run(_parse(arguments))
    except KeyboardInterrupt:
        return _INTERRUPTED
    finally:
        gc.set_threshold(*usual_thresholds)


def _run(options: argparse.Namespace) -> int:
    try:
        return int(options.run(options))
    except InputError as error:
        print(error.message.text(options.lang), file=sys.stderr)
        return 1
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _app(options: argparse.Namespace) -> int:
    from gwcore.launch.launcher import launch

    return launch(options.address, options.port, opens_browser=not options.no_browser)


def _read(options: argparse.Namespace) -> int:
    from gwcore.files.reader import read_table

    table = read_table(options.file, sheet=options.sheet, header=options.header, decimal=options.decimal)
    for note in table.notes:
        print(note.text(options.lang), file=sys.stderr)
    table.frame.to_csv(sys.stdout, index=False, lineterminator="\n")
    return 0


def _report(options: argparse.Namespace) -> int:
    from gwcore.exports.report_command import Request, analyse, usual_formats, write_files

    request = Request(
        files=options.files,
        lang=options.lang,
        outcome=options.outcome,
        factors=options.factors,
        province=options.province,
        replacements=options.replace,
        by=options.by,
        mask=options.mask,
    )
    story = analyse(request)
    for note in story.data_notes:
        print(note, file=sys.stderr)
    for path in write_files(story, options.out, options.only or usual_formats(story)):
        print(path)
    return 0
