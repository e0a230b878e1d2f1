"""The `gwcore` command. Each task imports its own libraries, so that none waits for another's."""

from __future__ import annotations

import argparse
import gc
import io
import os
import subprocess
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path

from gwcore._version import __version__
from gwcore.messages import LANGUAGES, InputError
from gwcore.paths import APP_DIR


def _examples() -> list[str]:
    from gwcore.dataset.examples import EXAMPLES

    return list(EXAMPLES)


def _parser(examples: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="gwcore", description="Peta Lokal: which factors matter where.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True)

    app = commands.add_parser("app", help="start the dashboard")
    app.add_argument("--port", type=int, help="default: 8501, or the next free one")
    app.add_argument("--address", help="listen here and not on localhost; read docs/hosting.md first")
    app.add_argument("--no-browser", action="store_true", help="do not open a browser window")
    app.set_defaults(run=_app, lang="en")

    read = commands.add_parser("read", help="print a file's clean table as CSV, and notes on standard error")
    read.add_argument("file")
    read.add_argument("--sheet")
    read.add_argument("--header", type=int, help="the header's line, from 1; 0 for none")
    read.add_argument("--decimal", choices=[".", ","])
    read.set_defaults(run=_read)

    report = commands.add_parser("report", help="write every download of a project or an example")
    report.add_argument("project", help=f"a saved project, or one of: {', '.join(examples)}")
    report.add_argument("--out", required=True, type=Path, help="the folder to write to")
    report.add_argument(
        "--replace",
        nargs=2,
        action="append",
        default=[],
        metavar=("OLD", "NEW"),
        help="run the file NEW through the choices made for the project's file named OLD",
    )
    report.set_defaults(run=_report)
    for command in (read, report):
        command.add_argument("--lang", choices=LANGUAGES, default="en")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    options = _parser(_examples() if "report" in arguments else []).parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows console's own encoding lacks some of the letters.
            stream.reconfigure(encoding="utf-8")
    # Imports and drawings make many objects and little garbage, so it is looked for less often.
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        return int(options.run(options))
    except InputError as error:
        print(error.message.text(options.lang), file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    finally:
        gc.set_threshold(*usual)


def _app(options: argparse.Namespace) -> int:
    command = [
        sys.executable,
        "-P",
        str(APP_DIR / "pages" / "shell" / "serve.py"),
        "run",
        str(APP_DIR / "app.py"),
    ]
    # As flags, the address and the privacy settings outrank any Streamlit settings in the user's folders.
    settings = tomllib.loads((APP_DIR / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    flags = {
        "server.address": options.address
        or os.environ.get("STREAMLIT_SERVER_ADDRESS")
        or settings["server"]["address"],
        "server.port": options.port,
        "server.headless": "true" if options.no_browser else None,
        "browser.gatherUsageStats": "false",
    }
    command += [f"--{name}={value}" for name, value in flags.items() if value is not None]
    if os.name == "posix":
        # In place of this process, so that a signal to it stops the server.
        os.execv(sys.executable, command)
    return subprocess.call(command)


def _read(options: argparse.Namespace) -> int:
    from gwcore.files.reader import read_table

    table = read_table(options.file, sheet=options.sheet, header=options.header, decimal=options.decimal)
    for note in table.notes:
        print(note.text(options.lang), file=sys.stderr)
    table.frame.to_csv(sys.stdout, index=False, lineterminator="\n")
    return 0


def _bytes_of(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError("read.cannot_open", file=path) from error


def _report(options: argparse.Namespace) -> int:
    from gwcore.analysis import project_file
    from gwcore.analysis.analysis import Analysis
    from gwcore.analysis.archive import SUFFIX
    from gwcore.exports import downloads
    from gwcore.exports.story import Story

    if Path(options.project).is_file():
        analysis = project_file.load(Path(options.project).name, _bytes_of(options.project))
    elif options.project in _examples():
        analysis = Analysis.example(options.project)
    else:
        raise InputError("project.not_found", file=options.project, names=_examples())
    names = [source.name for source in analysis.recipe.sources]
    for old, new in options.replace:
        if old not in names:
            raise InputError("project.no_such_file", file=old, names=names)
        analysis.replace_file(names.index(old), new, _bytes_of(new))
    if analysis.dataset is None and analysis.assembly.problems:
        raise InputError(analysis.assembly.problems[0].key, **analysis.assembly.problems[0].values)
    if analysis.absent_columns:
        raise InputError("check.columns_gone", columns=analysis.absent_columns)
    if analysis.fitted_settings is None and analysis.study is not None:
        analysis.fit()
    story = Story(analysis, options.lang)

    def write(path: Path, content: bytes) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            raise InputError("report.cannot_write", folder=str(options.out)) from error
        print(path)

    for ending, make in downloads.DOCUMENTS.items():
        write(options.out / f"{story.file_stem}.{ending}", make(story))
    for name, content in downloads.map_files(story):
        write(options.out / "maps" / name, content)
    copy = options.out / (story.file_stem + SUFFIX)
    # Never over a project that is already there, which may be the one being read.
    if not copy.exists():
        write(copy, project_file.save(story.analysis))
    return 0
