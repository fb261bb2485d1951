"""The Plant lock: the ball of a foot stays, the toes lie still, and the heel lifts when it must."""

from dataclasses import replace

import numpy as np

from ...body.anatomy import FORWARD, UP, Body
from ...body.roles import part_of, side_of
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.goals.aim import Direction
from ...solvers.goals.base import Goal
from ...solvers.goals.foot_roll import FootRoll
from ...solvers.goals.orientation import Orientation
from ...solvers.kinematics import World
from ..character import Character
from ..pose_solve.results import TURN_WEIGHT, TURNED_ENOUGH
from .kinds import ANKLE_BEND
from .spec import LockSpec

LEG_REACH = 0.997  # of its length: a heel may lift once the knee is within 9 degrees of straight
DEEPEST_BEND = np.radians(140)


def is_foot(character: Character, bone: int) -> bool:
    """Whether it is a humanoid's foot, on a leg with a knee."""
    body = character.humanoid
    role = (body.role(bone) or "") if body else ""
    return bool(body and part_of(role) == "foot" and f"shin.{side_of(role)}" in body)


def _leg(character: Character, bone: int) -> tuple[Body, str]:
    if not (character.body and is_foot(character, bone)):
        raise LimbwiseError("Plant is for a humanoid's foot. Pick one, or use a Fixed lock")
    return character.body, side_of(character.body.role(bone) or "")


def toe_of(character: Character, foot: int) -> int | None:
    body, side = _leg(character, foot)
    return body.bone(f"toe.{side}") if f"toe.{side}" in body else None


def _roll(spec: LockSpec, character: Character, world: World) -> FootRoll:
    body, side = _leg(character, spec.bone)
    hip, knee, ankle = (body.joint(world, f"{part}.{side}") for part in ("thigh", "shin", "foot"))
    thigh, shin = rot.norm(knee - hip), rot.norm(ankle - knee)
    flat = spec.world_rotation(world)
    frame = flat @ body.axes[spec.bone]
    up, ahead = frame @ UP, frame @ FORWARD
    own = rot.transposed(world.rotation(spec.bone))
    to_ankle = rot.rotate(flat @ own, ankle - world.point(spec.bone, spec.offset))
    bend = np.reshape(spec.ankle_bend, (-1, 1))
    to_knee = to_ankle + shin[:, None] * (up * np.cos(bend) + ahead * np.sin(bend))
    return FootRoll(
        spec.bone,
        body.bone(f"thigh.{side}"),
        flat,
        spec.place,
        rot.cross(up, ahead),
        arms=np.stack(np.broadcast_arrays(to_ankle, to_knee), axis=1),
        reaches=np.column_stack([(thigh + shin) * LEG_REACH, thigh]),
        weight=TURN_WEIGHT,
    )


def roll_goals(spec: LockSpec, character: Character, world: World) -> list[Goal]:
    roll, toe = _roll(spec, character, world), toe_of(character, spec.bone)
    own_axis = rot.rotate(rot.transposed(roll.flat), roll.axis)[0]
    goals = [roll, Direction(spec.bone, own_axis, roll.axis, weight=TURN_WEIGHT)]
    if toe is not None:
        goals.append(Orientation(toe, roll.flat @ spec.toe_rotation, weight=TURN_WEIGHT))
    return goals


def resting_rotations(spec: LockSpec, character: Character, world: World) -> dict[int, np.ndarray]:
    """The world rotations of a planted foot with its heel down, and of its toes on it."""
    if "roll" not in spec.kind.holds:
        return {}
    flat, toe = spec.world_rotation(world)[0], toe_of(character, spec.bone)
    return {spec.bone: flat} | ({} if toe is None else {toe: flat @ spec.toe_rotation})


def pivot(character: Character, foot: int, world: World) -> np.ndarray:
    """What the foot rolls over, in its own space: its ball, or its tip if it has no toe bone."""
    body, side = _leg(character, foot)
    if (toe := toe_of(character, foot)) is not None:
        return world.offset_of(foot, world.point(toe))[0]
    ahead = FORWARD * 0.2 * body.leg_length - UP * body.soles[f"foot.{side}"]
    tip = body.rest.point(foot) + body.frame(body.rest, f"foot.{side}")[0] @ ahead
    return body.rest.offset_of(foot, tip)[0]


def admitting(spec: LockSpec, earlier: LockSpec, character: Character, world: World) -> LockSpec:
    """A lock whose target is the foot as a one-frame world has it, completed so that it is met.

    earlier: the lock as it was. If that explains a lifted heel, the heel may come down again.
    """
    toe, hip = toe_of(character, spec.bone), world.point(_roll(spec, character, world).thigh)
    lowered = _lowered(spec, earlier, character, world)
    if lowered is None:
        bends = np.linspace(ANKLE_BEND, DEEPEST_BEND, 211)
        roll = _roll(replace(spec, ankle_bend=bends), character, world)
        squat = roll.pitches(np.repeat(hip, len(bends), axis=0))[0][:, 1]
        spec = replace(spec, ankle_bend=float(bends[squat.clip(min=0).argmin()]))
    else:
        spec = lowered
    if toe is None:
        return spec
    return replace(spec, toe_rotation=spec.world_rotation(world)[0].T @ world.rotation(toe)[0])


def _lowered(
    spec: LockSpec, earlier: LockSpec, character: Character, world: World
) -> LockSpec | None:
    """The lock with the earlier one's slope, if its roll then gives the foot's present pitch."""
    if not np.allclose(earlier.offset, spec.offset, atol=0.01 * rot.norm(spec.offset)):
        return None  # it was no Plant lock on this foot
    now, was = (_roll(each, character, world) for each in (spec, earlier))
    body = _leg(character, spec.bone)[0]
    slopes = [(each.flat[0] @ body.axes[spec.bone] @ FORWARD)[2] for each in (was, now)]
    lift = float(np.subtract(*np.arcsin(np.clip(slopes, -1, 1))))
    if lift < TURNED_ENOUGH:
        return None
    axes = spec.axes[0]
    lowering = axes.T @ rot.about(now.axis[0], -lift) @ axes
    lowered = replace(spec, rotation=lowering @ spec.rotation)
    error = _roll(lowered, character, world).linearise(world)[0]
    return lowered if rot.norm(error)[0] < TURNED_ENOUGH else None
