"""Decides which clip goes to which file, and refuses a plan that would lose data."""

import os
from argparse import Namespace
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..bridge.export.checks import check_export
from ..bridge.export.options import ExportOptions
from ..bridge.files.formats import WRITABLE, clips_in
from ..bridge.files.limits import MAX_BYTES
from ..bridge.text_files import MAX_JSON_BYTES, check_file, file_identity
from ..solvers.errors import LimbwiseError
from .option_flags import given_options

REPORT_NAME = "limbwise-report.json"


@dataclass(frozen=True)
class Job:
    clip: Path
    output: Path
    name: str = ""  # of the clip, in a file of many


@dataclass
class Plan:
    jobs: list[Job]
    shared_inputs: list[Path]  # the rig, then any bone maps
    report: Path | None
    combined: bool = False  # every job has the same output


def make_plan(arguments: Namespace) -> Plan:
    """Every path in the plan is absolute. Nothing is written."""
    rig, output = _absolute(arguments.rig), _absolute(arguments.output)
    maps = [_absolute(name) for name in (arguments.source_map, arguments.target_map) if name]
    check_file(rig, MAX_BYTES)
    for file in maps:
        check_file(file, MAX_JSON_BYTES)
    report = _absolute(arguments.report) if arguments.report else None
    clips = _clips([_absolute(name) for name in arguments.clips], rig, output)

    if output.is_dir() or arguments.output.endswith(("/", os.sep)) or not output.suffix:
        if output.is_file():
            raise LimbwiseError(f"'{output}' is a file, not a folder. Give another name with -o")
        if arguments.combine:
            raise LimbwiseError(
                f"--combine writes one file, and '{output}' is a folder. Name a file"
            )
        jobs = _in_folder(clips, output, "." + (arguments.format or "glb"))
        report = report or output / REPORT_NAME
    else:
        _check_single_output(output, arguments.format, 1 if arguments.combine else len(clips))
        jobs = [Job(clip, output) for clip in clips]
        if arguments.combine and len(clips) > 1:
            jobs = _in_one_file(clips, output, arguments.action_name)
    options = ExportOptions(**given_options(ExportOptions, arguments))

    if report and report.suffix.lower() != ".json":
        raise LimbwiseError(f"The report is JSON. End '{report.name}' in .json")
    inputs = {file_identity(file) for file in (*clips, rig, *maps)}
    for file in [job.output for job in jobs] + ([report] if report else []):
        if file_identity(file) in inputs:
            raise LimbwiseError(f"'{file}' is an input, so it cannot be written. Give another name")
    check_export(jobs[0].output, rig, options, len(jobs) if arguments.combine else 1)
    return Plan(jobs, [rig, *maps], report, arguments.combine)


def _absolute(name: str) -> Path:
    return Path(os.path.abspath(os.path.expanduser(name)))


def _clips(given: list[Path], rig: Path, output: Path) -> dict[Path, Path]:
    """Each clip, with the folder that its result takes below the output folder."""
    clips = {}
    for path in given:
        if not path.is_dir():
            clips[path] = Path()
            continue
        if file_identity(path) == file_identity(output):
            raise LimbwiseError(
                f"'{output}' holds the clips, and results there would be taken for clips. "
                "Give another folder with -o"
            )
        # Earlier results are not clips, if they lie in the folder that is searched.
        results = output if output.is_relative_to(path) and output.is_dir() else None
        for clip in clips_in(path):
            if file_identity(clip) != file_identity(rig) and not (
                results and clip.is_relative_to(results)
            ):
                clips[clip] = clip.parent.relative_to(path)
    if not clips:
        raise LimbwiseError("The folder holds no clips, only the rig or results. Pick another")
    return clips


def _check_single_output(output: Path, chosen_format: str | None, clips: int) -> None:
    if output.suffix.lower() not in WRITABLE:
        raise LimbwiseError(
            f"Limbwise does not write {output.suffix} files. End '{output.name}' in one of "
            f"{', '.join(WRITABLE)}, or in a slash for a folder"
        )
    if chosen_format and output.suffix.lower() != f".{chosen_format}":
        raise LimbwiseError(f"'{output.name}' contradicts --format {chosen_format}. Drop --format")
    if clips > 1:
        raise LimbwiseError(
            f"{clips} clips cannot go to the one file '{output.name}' without --combine. "
            f"Add that, or give a folder with -o, and --format {output.suffix.lower()[1:]}"
        )


def _in_one_file(clips: dict[Path, Path], output: Path, name: str | None) -> list[Job]:
    """Each clip has the name that its own file would have, with its folders: run/fast."""
    if name:
        raise LimbwiseError(f"{len(clips)} clips cannot all be named '{name}'. Drop --action-name")
    jobs = _in_folder(clips, Path(), ".clip")
    names = [
        job.output.with_suffix("").as_posix().encode(errors="replace").decode() for job in jobs
    ]
    return [Job(job.clip, output, name) for job, name in zip(jobs, names, strict=True)]


def _in_folder(clips: dict[Path, Path], folder: Path, suffix: str) -> list[Job]:
    """Clips that differ only in their extension keep it in the name: walk_bvh.glb, walk_fbx.glb."""
    uses = Counter(str(below / clip.stem).casefold() for clip, below in clips.items())
    jobs: dict[str, Job] = {}
    for clip, below in clips.items():
        shared = uses[str(below / clip.stem).casefold()] > 1
        stem = f"{clip.stem}_{clip.suffix[1:].lower()}" if shared else clip.stem
        job = Job(clip, folder / below / (stem + suffix))
        if (other := jobs.setdefault(str(job.output).casefold(), job)) is not job:
            raise LimbwiseError(
                f"'{other.clip}' and '{clip}' would be written to the same file. "
                "Rename one, or give the folder that holds both"
            )
    return list(jobs.values())
