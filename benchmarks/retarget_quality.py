"""Every clip onto every rig, by Limbwise and by copying rotations, as the retarget reports them."""

import argparse
import csv
import sys
import tempfile
from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from harness import empty_scene, enable, print_table, quiet, run

enable()

from limbwise.bridge.batch import retarget_file  # noqa: E402
from limbwise.bridge.figure import add_figure  # noqa: E402
from limbwise.bridge.files.actions import keeping_action  # noqa: E402
from limbwise.bridge.files.formats import clips_in  # noqa: E402
from limbwise.bridge.files.importing import open_rig_file  # noqa: E402
from limbwise.bridge.rig import open_rig  # noqa: E402
from limbwise.motion.repair.options import RepairOptions  # noqa: E402
from limbwise.motion.retarget.options import RetargetOptions  # noqa: E402
from limbwise.solvers.errors import LimbwiseError  # noqa: E402
from limbwise.solvers.tasks import finish  # noqa: E402
from sample_clips import CLIPS  # noqa: E402

LEG = 90  # cm; every length is scaled to legs this long
SOURCE, COPIED, OURS = "Source", "Rotations copied", "Limbwise"
# With these off nothing is repaired or solved. Rest poses are still matched, and the travel scaled.
SWITCHES = ["use_contacts", "use_touch", *(field.name for field in fields(RepairOptions))]
METHODS = {COPIED: RetargetOptions(**dict.fromkeys(SWITCHES, False)), OURS: RetargetOptions()}
MEASURES = {
    "slide": "Foot slide, cm/s",
    "under_floor": "Under floor, cm",
    "inside_body": "Inside body, cm",
}
FIGURES = {
    "Long Limbs": ("LONG_LIMBS", False),
    "Short Limbs": ("SHORT_LIMBS", False),
    "Stout": ("STOUT", False),
    "Stout with IK": ("STOUT", True),
}


@dataclass
class Score:
    clip: str
    rig: str
    method: str
    slide: float
    under_floor: float
    inside_body: float
    correction: float = 0.0  # degrees, the mean change to the copied rotations
    warnings: str = ""


def files_of(path):
    """By name."""
    if path.is_dir():
        return {str(file.relative_to(path)): file for file in clips_in(path)}
    return {path.name: path}


def sample_clips(folder):
    for name, make in CLIPS.items():
        empty_scene()
        make()
        with quiet():
            bpy.ops.wm.save_as_mainfile(filepath=str(folder / f"{name}.blend"))
    return {name: folder / f"{name}.blend" for name in CLIPS}


def sample_rig(build, use_ik):
    empty_scene()
    return add_figure(build, use_ik=use_ik)


def rig_of_file(file):
    return open_rig_file(file, needs_meshes=False)[0]


def score_pair(file, target, names):
    scores = []
    for method, options in METHODS.items():
        with keeping_action(target), quiet():
            report = finish(retarget_file(file, target, options))
        bpy.data.actions.remove(bpy.data.actions[report.action])
        scale = LEG / open_rig(target).body.leg_length
        if method == COPIED:  # whose source is as it was captured
            given = (scale * getattr(report, f"source_{measure}") for measure in MEASURES)
            scores.append(Score(*names, SOURCE, *given))
        made = (scale * getattr(report, measure) for measure in MEASURES)
        warnings = " | ".join(report.warnings)
        scores.append(Score(*names, method, *made, np.degrees(report.angle_change), warnings))
    return scores


def score_all(clips, rigs):
    """The scores, and a line for each rig or pair that was refused."""
    scores, refused = [], []
    for rig, load in rigs.items():
        try:
            target = load()
        except LimbwiseError as error:
            refused.append(f"{rig}: {error}")
            continue
        for clip, file in clips.items():
            print(f"{clip} onto {rig}", file=sys.stderr, flush=True)
            try:
                scores += score_pair(file, target, (clip, rig))
            except LimbwiseError as error:
                refused.append(f"{clip} onto {rig}: {error}")
    return scores, refused


def summary(scores, method):
    own = [score for score in scores if score.method == method]
    columns = [[getattr(score, name) for score in own] for name in (*MEASURES, "correction")]
    cells = [f"{np.median(values):.1f}, {max(values):.1f}" for values in columns]
    warned = f"{sum(bool(score.warnings) for score in own)} of {len(own)}"
    return [method, *cells[:-1], *(["", ""] if method == SOURCE else [cells[-1], warned])]


def print_scores(scores):
    header = ["", *MEASURES.values(), "Correction, degrees", "Warned"]
    rows = [summary(scores, method) for method in (SOURCE, *METHODS)]
    print_table(f"Median and worst pair, on {LEG} cm legs", header, rows)
    rows = [
        [rig, *summary([score for score in scores if score.rig == rig], method)]
        for rig in dict.fromkeys(score.rig for score in scores)
        for method in METHODS
    ]
    print_table("By rig", ["Rig", *header], rows)
    print()
    for score in scores:
        if score.method == OURS and score.warnings:
            print(f"Warned: {score.clip} onto {score.rig}: {score.warnings}")


def write_scores(scores, file):
    with file.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, [field.name for field in fields(Score)])
        writer.writeheader()
        writer.writerows(map(asdict, scores))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", type=Path, help="a file or a folder; default: generated clips")
    parser.add_argument("--rigs", type=Path, help="a file or a folder; default: the sample figures")
    parser.add_argument("--csv", type=Path, help="also write every pair's scores to this file")
    words = sys.argv[1:]
    if bpy.app.binary_path:  # the application's own arguments come first
        words = words[words.index("--") + 1 :] if "--" in words else []
    options = parser.parse_args(words)
    with tempfile.TemporaryDirectory() as folder:
        try:
            clips = files_of(options.clips) if options.clips else sample_clips(Path(folder))
            files = files_of(options.rigs) if options.rigs else {}
        except LimbwiseError as error:
            sys.exit(str(error))
        rigs = {name: partial(rig_of_file, file) for name, file in files.items()}
        rigs = rigs or {name: partial(sample_rig, *kind) for name, kind in FIGURES.items()}
        scores, refused = score_all(clips, rigs)
    if scores:
        print_scores(scores)
    for line in refused:
        print(f"Refused: {line}")
    if options.csv:
        write_scores(scores, options.csv)
    return int(not scores)


if __name__ == "__main__":
    run(main)
