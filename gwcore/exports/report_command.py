"""`gwcore report`: from a project, an example or data files to a folder of downloads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from gwcore.analysis import list_requests, masking, project_file
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.archive import SUFFIX, unpacked
from gwcore.analysis.unattended import UnattendedRun
from gwcore.dataset.examples import EXAMPLES
from gwcore.exports import downloads
from gwcore.exports.story import Story
from gwcore.messages import InputError

PROJECT_FORMAT = SUFFIX.removeprefix(".")
FORMATS = (*downloads.DOCUMENTS, *downloads.MAP_FORMATS, PROJECT_FORMAT)


@dataclass(frozen=True)
class Request:
    """What the command was asked for. An empty field was not given."""

    files: Sequence[str]
    lang: str
    outcome: str = ""
    factors: Sequence[str] = ()
    province: str = ""
    # Pairs of a project's file and the path of the file to take its place.
    replacements: Sequence[Sequence[str]] = ()
    # What a list of persons is counted by, and whether counts of 1 to 4 are masked.
    by: str = ""
    mask: bool = False


def analyse(request: Request) -> Story:
    """Open the files, make the choices, and fit a model if there are factors."""
    run = _open(request.files)
    analysis = run.analysis
    _replace_files(analysis, request.replacements)
    run.check_data()
    if request.province:
        run.keep_province(request.province)
    if request.by:
        list_requests.count_by(analysis, request.by)
        run.check_data()
    factors = run.make_factors(request.factors)
    if request.outcome:
        run.choose_outcome(request.outcome)
    elif not analysis.question.outcome:
        run.choose_first_outcome(factors)
    if factors:
        run.choose_factors(factors)
    if request.mask:
        masking.set_mask(analysis, True)
    if analysis.absent_columns:
        raise InputError("check.columns_gone", columns=analysis.absent_columns)
    run.note_raw_count()
    run.note_on_persons()
    if analysis.fitted_settings is None and analysis.study is not None:
        run.fit()
    return Story(analysis, request.lang, run.decisions)


def _read_bytes(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError("read.cannot_open", file=path) from error


def _is_project(path: str) -> bool:
    """A project is known by its content too, since it may have been saved under any name."""
    if path.lower().endswith(SUFFIX):
        return True
    try:
        with unpacked(path, _read_bytes(path)):
            return True
    except InputError as error:
        return error.key == "project.newer"


def _open(paths: Sequence[str]) -> UnattendedRun:
    for path in paths:
        if Path(path).is_file():
            continue
        if path not in EXAMPLES:
            raise InputError("project.not_found", file=path, names=list(EXAMPLES))
        if len(paths) > 1:
            raise InputError("command.example_with_files", name=path)
        return UnattendedRun(Analysis.example(path))
    projects = [path for path in paths if _is_project(path)]
    if len(projects) > 1:
        raise InputError("command.one_project", names=projects)
    run = UnattendedRun(Analysis())
    if projects:
        run = UnattendedRun(project_file.load(Path(projects[0]).name, _read_bytes(projects[0])))
    data_files = [(Path(path).name, _read_bytes(path)) for path in paths if path not in projects]
    if data_files:
        if run.analysis.recipe.example:
            raise InputError("command.example_with_files", name=run.analysis.recipe.example)
        run.add_files(data_files)
    return run


def _replace_files(analysis: Analysis, replacements: Sequence[Sequence[str]]) -> None:
    names = [source.name for source in analysis.recipe.sources]
    for old, new in replacements:
        if old not in names:
            raise InputError("project.no_such_file", file=old, names=names)
        analysis.replace_file(names.index(old), new, _read_bytes(new))


def usual_formats(story: Story) -> list[str]:
    """All the formats; but a project holds counts unmasked, so it is not put beside masked files."""
    return [name for name in FORMATS if name != PROJECT_FORMAT or not story.analysis.recipe.mask]


def write_files(story: Story, folder: Path, formats: Sequence[str] = FORMATS) -> Iterator[Path]:
    """Write the files of these formats, and yield each one's path once it is written."""
    for path, content in _files(story, folder, formats):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            raise InputError("report.cannot_write", folder=str(folder)) from error
        yield path


def _files(story: Story, folder: Path, formats: Sequence[str]) -> Iterator[tuple[Path, bytes]]:
    for ending, make in downloads.DOCUMENTS.items():
        if ending in formats:
            yield folder / f"{story.file_stem}.{ending}", make(story)
    map_formats = [ending for ending in downloads.MAP_FORMATS if ending in formats]
    if map_formats:
        for name, content in downloads.map_files(story, map_formats):
            yield folder / "maps" / name, content
    project = folder / (story.file_stem + SUFFIX)
    # Never over a project that is already there, which may be the one being read.
    if PROJECT_FORMAT in formats and not project.exists():
        yield project, project_file.save(story.analysis)
