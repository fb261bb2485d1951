"""The command line's arguments. Once released, they stay."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from ..bridge.files.formats import READABLE, WRITABLE
from ..motion.retarget.options import RetargetOptions
from .report import limbwise_version

LAST_FRAME = 1_000_000
AXES = ["auto", "x", "y", "z", "negative-x", "negative-y", "negative-z"]


def _number(low: float, high: float, kind: type = float) -> Callable[[str], Any]:
    def parse(word: str) -> Any:
        try:
            if low <= (value := kind(word)) <= high:
                return value
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise ArgumentTypeError(f"'{word}' is not {what} from {low:,} to {high:,}")

    return parse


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
    _add_clip(retarget.add_argument_group("the clip").add_argument)
    _add_result(retarget.add_argument_group("the result").add_argument)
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
    frame = _number(-LAST_FRAME, LAST_FRAME, int)
    add("--action", metavar="NAME", help="which action, in a file that has several")
    add("--frames", metavar=("FIRST", "LAST"), nargs=2, type=frame, help="only these frames")
    add(
        "--capture-rate",
        metavar="FPS",
        type=_number(1, 10_000),
        help="its true frames per second (default: as the file says)",
    )
    add("--up-axis", choices=AXES, metavar="AXIS", help=f"it stands along: {', '.join(AXES)}")
    add(
        "--source-reference",
        choices=["auto", "rest", "motion"],
        help="where to find the pose in which it stands straight",
    )
    add("--reference-frame", metavar="N", type=frame, help="it stands straight on this frame")


def _add_result(add: Callable[..., object]) -> None:
    share = _number(0, 1)
    add("--output-rate", metavar="FPS", type=_number(1, 1000), help="resample to this rate")
    add(
        "--root-motion",
        choices=["hips", "root", "object", "in-place"],
        help="what carries the character over the ground (default: hips)",
    )
    add("--mirror", action="store_true", help="swap left and right")
    add("--face-forward", action="store_true", help="start facing the way that the rig does")
    add("--no-contacts", dest="use_contacts", action="store_false", help="do not plant the feet")
    add("--no-touch", dest="use_touch", action="store_false", help="do not keep hands touching")
    for end in ("hand", "foot"):
        text = f"imitate the source's angles (0, the default) or its {end} paths (1)"
        add(f"--{end}-paths", metavar="0..1", type=share, help=text)
    add("--path-space", choices=["scaled", "world"], help="of those paths (default: scaled)")
    add("--smoothing", metavar="SECONDS", type=_number(0, 2), help="how gently corrections come")
    add("--stiffness", metavar="0..1", type=share, help="how joints resist changing a correction")
    add("--hips-freedom", metavar="N", type=_number(0, 100), help="how readily the hips give way")
    add("--action-name", metavar="NAME", help="of the new action (default: the clip file's name)")


def _add_running(add: Callable[..., object]) -> None:
    add(
        "-j",
        "--jobs",
        metavar="N",
        type=_number(0, 256, int),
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
        type=_number(0, 1_000_000),
        default=1800,
        help="give up on a clip after this long; 0 never does (default: 1800)",
    )
    add("-q", "--quiet", action="store_true", help="print only failures")


def settings_of(arguments: Namespace) -> dict[str, Any]:
    """All that decides a result apart from the clip, in a form that JSON can carry."""
    options = {}
    for field in fields(RetargetOptions):
        if (value := getattr(arguments, field.name, None)) is not None:
            is_choice = isinstance(value, str) and field.name != "action_name"
            options[field.name] = value.upper().replace("-", "_") if is_choice else value
    if arguments.frames:
        first, last = arguments.frames
        options |= {"use_frame_range": True, "frame_start": first, "frame_end": last}
    if arguments.reference_frame is not None:
        options["source_reference"] = "FRAME"
    files = {name: getattr(arguments, name) for name in ("rig", "source_map", "target_map")}
    names = ("source_armature", "target_armature", "action")
    return {
        "options": options,
        **{key: file and os.path.abspath(os.path.expanduser(file)) for key, file in files.items()},
        **{name: getattr(arguments, name) for name in names},
    }
