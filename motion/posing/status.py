"""What the overlay and the panels show of a pose, as plain numbers in world space."""

from dataclasses import dataclass, field

import numpy as np

from ...body.masses import masses_of
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.goals.aim import Aim
from ...solvers.goals.attach import Attach
from ...solvers.goals.balance import Balance
from ...solvers.goals.foot_roll import FootRoll
from ...solvers.goals.line import Line
from ...solvers.goals.plane import Plane
from ...solvers.goals.position import Position
from ...solvers.kinematics import World, channel_frames
from ...solvers.limits import SWING
from ...solvers.pose.batching import goal_offset
from ...solvers.skeleton import Pose
from ..character import Character
from ..pose_solve.poser import Poser
from ..pose_solve.results import Lock, Miss
from ..pose_solve.standing import tips_over
from .handles import Handle, bone_end, find_handles

MARK = 0.05  # limb lengths
ARC_POINTS = 48
SQUARE = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]])


@dataclass(eq=False)
class LockStatus:
    met: bool
    miss: str
    place: np.ndarray  # (3,)
    strokes: list[np.ndarray]  # each (points, 3)


@dataclass(eq=False)
class PoseStatus:
    locks: dict[int, LockStatus] = field(default_factory=dict)  # by place in the list
    handles: list[Handle] = field(default_factory=list)
    humanoid: bool = False
    tips: bool = False  # it stands on locked feet, and its weight is not over them
    moving: bool = False  # a drag is under way
    warnings: list[str] = field(default_factory=list)
    chain: np.ndarray | None = None  # (joints, 3), from the tip inward
    limits: list[np.ndarray] = field(default_factory=list)  # strokes
    plumb_line: np.ndarray | None = None  # (2, 3): the centre of mass, and the ground below it
    position: np.ndarray | None = None  # the active joint's
    # Its angles: a label, the value, and the range, which is None if the angle is locked.
    angles: list[tuple[str, float, tuple[float, float] | None]] = field(default_factory=list)


def pose_status(
    poser: Poser, pose: Pose, world: World, bone: int | None, chain: Chain
) -> PoseStatus:
    character = poser.character
    status = PoseStatus({lock.index: _lock_status(lock, world, character) for lock in poser.locks})
    status.handles, status.humanoid = find_handles(poser, world), bool(character.humanoid)
    status.tips = tips_over(character, world, poser.locks)
    centre = masses_of(character.skeleton, character.body).centre(world)[0]
    ground = character.body.floor if character.body else world.heads[0, :, 2].min()
    status.plumb_line = np.array([centre, (*centre[:2], min(ground, centre[2]))])
    if bone is not None:
        joints = [joint for joint in character.skeleton.lineage(bone) if joint in chain.bones]
        tail = bone_end(character, world, bone)
        status.chain = np.vstack([tail, world.heads[0, joints]]) if joints else None
        status.position = world.point(bone)[0]
        _add_limits(status, character, pose, world, bone)
    return status


def _lock_status(lock: Lock, world: World, character: Character) -> LockStatus:
    miss, size = Miss.of(lock.goals, world, character.length), MARK * character.length
    goal = lock.goals[0]
    here = place = world.point(goal.bones[0], goal_offset(goal))[0]
    strokes = []
    if isinstance(goal, Position | Attach | Plane | Line):
        gap = goal.signed(world)[0][0]
        place = here - (gap * goal.normal.reshape(3) if isinstance(goal, Plane) else gap)
    if isinstance(goal, Plane):
        sides = rot.frame_from(goal.normal.reshape(3), rot.X).T[1:]
        strokes.append(place + 3 * size * SQUARE @ sides)
    elif isinstance(goal, Line):
        strokes.append(place + np.outer((-8 * size, 8 * size), goal.direction))
    elif isinstance(goal, Aim):
        place = goal.target.reshape(3)
    elif isinstance(goal, Balance):
        points = np.array([world.point(*support)[0] for support in goal.supports])
        centre = points.mean(axis=0)
        points = points[np.argsort(np.arctan2(*(points - centre)[:, :2].T))]
        points[:, 2] = points[:, 2].min()
        here = place = points.mean(axis=0)
        strokes.append(np.vstack([points, points[0]]))
    if roll := next((each for each in lock.goals if isinstance(each, FootRoll)), None):
        sides = rot.frame_from(roll.axis[0], rot.cross(roll.axis[0], rot.Z)).T[:2]
        strokes.append(place + 1.5 * size * SQUARE @ sides)
    elif lock.goals[-1].angular and not isinstance(goal, Aim):  # a box shows a held orientation
        axes = size * world.rotation(goal.bones[0])[0].T
        ends = [place + SQUARE @ axes[::2] + side * axes[1] for side in (-1, 1)]
        strokes += [*ends, *np.stack(ends, axis=1)[:4]]
    strokes.append(np.array([here, place]))
    return LockStatus(miss.reached, miss.text(character.length_text), place, strokes)


def _add_limits(
    status: PoseStatus, character: Character, pose: Pose, world: World, bone: int
) -> None:
    """The joint's angles, and the outline that its limits let the bone sweep."""
    limit, ranges = character.limits.of(bone), character.limits.ranges([bone])
    angles = ranges.angles(pose.rotation[0, [bone]])[0]
    anatomical = not np.array_equal(limit.before, rot.IDENTITY)
    labels = ("Bend", "Twist", "Side") if anatomical else ("Swing X", "Twist Y", "Swing Z")
    for axis in (0, 2, 1):
        span = np.array([limit.low[axis], limit.high[axis]]) + limit.centre[axis]
        value = angles[axis] + limit.centre[axis]
        status.angles.append(
            (labels[axis], value, None if limit.held[axis] else (span[0], span[1]))
        )

    low, high = np.maximum(limit.low, -np.pi), np.minimum(limit.high, np.pi)
    sweep = np.tile(angles, (ARC_POINTS + 1, 1))
    head, radius = world.point(bone)[0], 4 * MARK * character.length
    frame = channel_frames(character.skeleton, bone, world.matrix, pose.placement)[0][0]

    def points(swept: np.ndarray, axis: int, size: float) -> np.ndarray:
        turns = frame @ ranges.rotations(swept[:, None])[:, 0]
        return head + size * rot.unit(turns @ limit.after[:, axis])

    if np.isfinite(limit.low[1]) and not limit.held[1]:
        twists = sweep.copy()
        twists[:, 1] = np.linspace(low[1], high[1], len(twists))
        status.limits.append(np.vstack([head, points(twists, 2, radius / 3), head]))
    free = [axis for axis in (0, 2) if not limit.held[axis]]
    if len(free) == 2 and np.isfinite(limit.low[SWING]).all():
        turn = np.linspace(0, 2 * np.pi, len(sweep))
        circle = np.column_stack([np.cos(turn), np.sin(turn)])
        parts = circle * np.sin(np.where(circle < 0, -low[SWING], high[SWING]) / 2)
        sweep[:, SWING] = 2 * np.arcsin(rot.norm(parts).clip(max=1))[:, None] * rot.unit(parts)
        rim = points(sweep, 1, radius)
        status.limits += [rim, *(np.array([head, point]) for point in rim[:: ARC_POINTS // 8])]
        return
    for axis in free:
        if np.isfinite(limit.low[axis]) or len(free) == 1:
            arc = sweep.copy()
            arc[:, axis] = np.linspace(low[axis], high[axis], len(arc))
            status.limits.append(np.vstack([head, points(arc, 1, radius), head]))
