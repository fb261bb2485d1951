"""A pin's way through the key poses: it holds between keys that agree, and steps between others."""

from dataclasses import replace

import numpy as np

from ...body.anatomy import UP
from ...body.roles import part_of
from ...solvers import rotations as rot
from ..character import Character
from ..locks.capture import captured
from ..locks.keyed import agreeing, keying_bones
from ..locks.spec import LockSpec
from ..signals import smoothstep
from .action_range import ActionRange

# How high a stepping foot is lifted: a share of the step's length, and at most so many legs.
LIFT, HIGHEST_LIFT = 0.2, 0.08


def pin_keys(spec: LockSpec, character: Character, clip: ActionRange) -> np.ndarray | None:
    """The rows of the pin's key poses and the clip's ends. None if it has no such keys."""
    keyed = clip.keyed[:, sorted(keying_bones(spec, character))].any(axis=1)
    if not keyed.any() or clip.is_dense(spec.bone):
        return None
    keyed[[0, -1]] = True
    return np.flatnonzero(keyed)


def through_keys(
    spec: LockSpec, character: Character, clip: ActionRange, keys: np.ndarray
) -> tuple[LockSpec, np.ndarray]:
    """The lock with a target for each frame, which every key pose meets; and its strength.

    A foot is led from key to key. Any other bone is left to the curves while it travels.
    """
    fresh = replace(spec, offset=spec.offset * ("roll" not in spec.kind.holds))
    at_keys = [captured(fresh, character, clip.world.of_frames([row])) for row in keys]
    places = np.array([each.location for each in at_keys])
    rows = np.arange(len(clip.frames))
    span = (np.searchsorted(keys, rows, side="right") - 1).clip(max=len(keys) - 2)
    time = (rows - keys[span]) / np.diff(keys)[span]
    share, stays = smoothstep(time), agreeing(places, character)[span]

    def between(name: str) -> np.ndarray:
        values = np.array([getattr(each, name) for each in at_keys])
        if values.ndim == 3:
            return rot.blend(values[span], values[span + 1], share)
        return values[span] + (share * (values[span + 1] - values[span]).T).T

    steps = np.diff(places, axis=0)
    # A key that has the foot in the air has lifted it already.
    lifts = np.minimum(LIFT * rot.norm(rot.reject(steps, UP)), HIGHEST_LIFT * character.length)
    lifts = (lifts - np.abs(steps @ UP) / 2).clip(min=0)[span] * ~stays
    space = np.tile(np.eye(4), (len(rows), 1, 1))
    space[:, :3, :3] = between("rotation")
    space[:, :3, 3] = between("location") + np.outer(lifts * np.sin(np.pi * time) ** 2, UP)
    moving = replace(
        at_keys[0],
        space=space,
        location=np.zeros(3),
        rotation=rot.IDENTITY,
        toe_rotation=between("toe_rotation"),
        ankle_bend=between("ankle_bend"),
    )
    role = (character.body.role(spec.bone) or "") if character.body else ""
    return moving, np.where(stays | (part_of(role) in ("foot", "toe")), 1.0, 0.0)
