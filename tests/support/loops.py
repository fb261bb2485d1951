"""A walk that repeats, and measures of a loop's seam."""

import bpy
import numpy as np
from limbwise.solvers import rotations as rot

from .takes import BODY, path, walker


def walk_cycle(period=24, fps=24, laps=1, **options):
    bpy.context.scene.render.fps = fps
    return walker(cadence=120 * fps / period, frame_end=laps * period + 1, **options)


def joints_of(take, bones=BODY):
    return np.stack([path(take, bone) for bone in bones], axis=1)


def pose_seam(joints):
    """How far the last pose is from the first, travel aside."""
    return rot.norm(np.ptp(joints[-1] - joints[0], axis=0))


def speed_seam(joints):
    """The change of speed over the seam, against the largest on the two frames either side."""
    steps = np.diff(joints, axis=0)
    changes = rot.norm(np.diff(np.concatenate([steps[-3:], steps[:3]]), axis=0)).max(axis=1)
    return changes[2] / np.delete(changes, 2).max()


def lapped(take, laps=2):
    """The take played again from where it ends."""
    result = {}
    for bone, matrices in take.items():
        gain = np.zeros((4, 4))
        gain[:3, 3] = (matrices[-1] - matrices[0])[:3, 3]
        result[bone] = np.concatenate(
            [*(matrices[:-1] + lap * gain for lap in range(laps)), [matrices[0] + laps * gain]]
        )
    return result
