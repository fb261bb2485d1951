"""Set a lock's target to where its bone is, so that adding it moves nothing."""

from dataclasses import replace

import numpy as np

from ...body.anatomy import FORWARD
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ..character import Character
from . import plant
from .spec import LockSpec

AIM_DISTANCE = 1.0  # limb lengths


def usual_aim_axis(character: Character, bone: int) -> np.ndarray | None:
    """A head looks out of its face. Other bones have no such axis."""
    body = character.body
    return body.axes[bone] @ FORWARD if body and body.role(bone) == "head" else None


def captured(spec: LockSpec, character: Character, world: World) -> LockSpec:
    """The lock as a one-frame world meets it."""
    earlier, rolls = spec, "roll" in spec.kind.holds
    if rolls:
        spec = replace(spec, offset=plant.pivot(character, spec.bone, world))
    point, frame = world.point(spec.bone, spec.offset)[0], world.rotation(spec.bone)[0]
    space = spec.space[0] if spec.other is None else world.matrix[0, spec.other]
    aims = "aim" in spec.kind.holds
    if aims:
        point = point + frame @ rot.unit(spec.aim_axis) * AIM_DISTANCE * character.length
    location = np.zeros(3) if aims and spec.follows else located(space, point)
    turn = rot.orthonormal(space[:3, :3]).T @ frame
    spec = replace(spec, location=location, rotation=turn * rot.determinant(turn))
    return plant.admitting(spec, earlier, character, world) if rolls else spec


def located(space: np.ndarray, point: np.ndarray) -> np.ndarray:
    """A world point in a (4, 4) space."""
    return rot.inverse(space[:3, :3]) @ (point - space[:3, 3])
