"""The command line's arguments. Once released, they stay."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from ..bridge.export.options import CONTENT, ExportOptions
from ..bridge.files.formats import READABLE, WRITABLE
from ..motion.retarget.options import CLIP, OUTPUT, REPAIRS, WEIGHTS, RetargetOptions
from .option_flags import add_flags, frame_number, given_options, number
from .report import limbwise_version


def make_parser(program: str = "limbwise") -> ArgumentParser:
    parser = ArgumentParser(program, description="Retarget motion onto any character.")
    parser.add_argument("--version", action="version", version=f"Limbwise {limbwise_version()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    retarget = commands.add_parser(
        "retarget",
        help="make a rig perform clips, with its feet planted",
        usage=f"{program} retarget CLIP... RIG -o OUT [options]",
        description=f"Make a rig perform clips. Reads {' '.join(READABLE)}",
        allow_abbrev=False,  # so that a later flag cannot break a script
    )
    _add_files(retarget.add_argument_group("files").add_argument)
    for panel in (CLIP, OUTPUT, WEIGHTS, REPAIRS.panel):
        add = retarget.add_argument_group(panel.lower()).add_argument
        if panel == CLIP:
            _add_clip(add)
        add_flags(add, RetargetOptions, panel)
    add = retarget.add_argument_group(CONTENT.panel.lower()).add_argument
    add("--combine", action="store_true", help="put all of the clips in the one file OUT")
    add_flags(add, ExportOptions, CONTENT.panel)
    _add_running(retarget.add_argument_group("running").add_argument)
    return parser


def _add_files(add: Callable[..., object]) -> None:
    add("clips", metavar="CLIP", nargs="+", help="a clip, or a folder of them")
    add("rig", metavar="RIG", help="the character")
    add(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help=f"a file ending in {' '.join(WRITABLE)}, or a folder",
    )
    formats = [suffix[1:] for suffix in WRITABLE]
    add("--format", choices=formats, type=str.lower, help="of the files in a folder (default: glb)")
    for side, owner in (("source", "clips"), ("target", "rig")):
        add(f"--{side}-map", metavar="FILE", help=f"a saved bone map for the {owner}")
        add(f"--{side}-armature", metavar="NAME", help=f"which armature of the {owner} to use")


def _add_clip(add: Callable[..., object]) -> None:
    add("--action", metavar="NAME", help="which action, in a file that has several")
    add("--frames", metavar=("FIRST", "LAST"), nargs=2, type=frame_number, help="only these frames")


def _add_running(add: Callable[..., object]) -> None:
    add(
        "-j",
        "--jobs",
        metavar="N",
        type=number(0, 256, int),
        default=1,
        help="clips at a time; 0 is one for each core (default: 1)",
    )
    add(
        "--report",
        metavar="FILE",
        help="each clip's measures, as JSON (default: limbwise-report.json in an output folder)",
    )
    add("--force", action="store_true", help="also redo clips that the report shows are up to date")
    add(
        "--timeout",
        metavar="SECONDS",
        type=number(0, 1_000_000),
        default=1800,
        help="give up on a clip after this long; 0 never does (default: 1800)",
    )
    add("-q", "--quiet", action="store_true", help="print only failures")


def settings_of(arguments: Namespace) -> dict[str, Any]:
    """All that decides a result apart from the clip, in a form that JSON can carry."""
    options = given_options(RetargetOptions, arguments)
    if arguments.frames:
        first, last = arguments.frames
        options |= {"use_frame_range": True, "frame_start": first, "frame_end": last}
    files = {name: getattr(arguments, name) for name in ("rig", "source_map", "target_map")}
    names = ("source_armature", "target_armature", "action")
    return {
        "options": options,
        "export": given_options(ExportOptions, arguments),
        **{key: file and os.path.abspath(os.path.expanduser(file)) for key, file in files.items()},
        **{name: getattr(arguments, name) for name in names},
    }
