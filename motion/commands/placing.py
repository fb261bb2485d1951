"""The steps that place a humanoid or one of its effectors: translate and position."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...body.anatomy import FORWARD, UP, outward
from ...body.articulation import LIMB_JOINTS
from ...body.landmarks import EFFECTORS, Spot, carrying_role
from ...body.roles import part_of, side_of
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.plane import Plane
from ...solvers.goals.position import Position
from ...solvers.kinematics import World, place
from ..pose_solve.results import TURN_WEIGHT, Lock
from .command import OFFSETS
from .command_run import CommandRun, Lacking
from .moves import Move
from .posture import STAGE_AXES
from .reaching import give_way, keep, reach

BEND_WEIGHT = 0.3
# Round a belly many elbows cost alike, and rounding would choose. So the nearest is preferred, and
# the skin is smoothed, by this many leg lengths, so that the search does not catch on its points.
ELBOW_WEIGHT, SKIN_SOFTNESS = 0.04, 0.004
OBSTACLES = ("torso", "head", "thigh.L", "thigh.R")
ON_AN_ARM = ("elbow", "wrist", "palm")


def translate(act: CommandRun, move: Move) -> None:
    now, step, leg = act.settled(), move.step, act.body.leg_length
    offsets = move.vector(OFFSETS) * leg
    if not move.absolute:
        shift = now.heading() @ (offsets @ STAGE_AXES) * move.amount
    else:
        stage, begun, shift = act.stage, act.origin(move).world, np.zeros(3)
        if anchors := [spot for e in step.get("anchor", ()) if (spot := act.landmarks.spot(e))]:
            gaps = [
                act.landmarks.point(begun, s) - act.landmarks.point(now.world, s) for s in anchors
            ]
            shift = rot.reject(np.mean(gaps, axis=0), UP)
        was, here = (act.body.pelvis(world)[0] - stage.home for world in (begun, now.world))
        for name, axis, offset in zip(
            OFFSETS[:2], STAGE_AXES @ stage.facing.T, offsets, strict=False
        ):
            if name in step:
                wanted = was @ axis + move.amount * (offset - was @ axis)
                shift += axis * (wanted - (here + shift) @ axis)
        if "up" in step:
            bearing = tuple(step.get("on") or EFFECTORS)
            was_low, low = (act.landmarks.lowest(world, bearing) for world in (begun, now.world))
            if was_low is None or low is None:
                raise Lacking(part_of(bearing[0]))
            shift[2] = was_low + move.amount * (stage.floor + offsets[2] - was_low) - low
    skeleton = act.character.skeleton
    # A connected bone cannot slide, so the first loose one above it does.
    bone = skeleton.mover(act.body.bone("hips"))
    if act.actor.movable[act.body.bone("hips")]:
        moved = place(skeleton, now.pose, {}, {bone: now.world.point(bone) + shift})[0]
        act.edit(move, bone, turned=False).location[:, bone] = moved.location[:, bone]


@contextmanager
def holding(act: CommandRun, move: Move) -> Iterator[None]:
    """Bring the step's held effectors back to where they were before it."""
    locks = []
    for effector in move.step.get("hold", ()):
        if spot := act.landmarks.spot(effector):
            world, bone = act.settled().world, act.body.bone(spot.role)
            goals: list[Goal] = [_goal(act, world, spot, act.landmarks.point(world, spot))]
            if spot.role.startswith(("foot", "toe", "hand")):
                goals.append(Orientation(bone, world.rotation(bone), weight=TURN_WEIGHT))
            chain = _chain(act, effector, spot, "", turns_itself=True)
            locks.append(Lock(effector, goals, chain, act.character.chains.reserve(bone)))
    yield
    if locks:
        keep(act, move, locks)


def position(act: CommandRun, move: Move) -> None:
    now, step, effector = act.settled(), move.step, move.step["effector"]
    spot, world = _spot(act, effector), now.world
    here = act.landmarks.point(world, spot)
    base, frame = _landmark(act, step["at"], spot) if move.absolute else (here, now.heading())
    unit = act.landmarks.arm_length if step.get("unit") == "arm lengths" else act.body.leg_length
    target = base + frame @ (move.vector(OFFSETS) @ STAGE_AXES) * unit
    begun = act.landmarks.point(act.origin(move).world, spot) if move.absolute else here
    target = begun + move.amount * (target - begun)
    goal: Goal = _goal(act, world, spot, target)
    if step.get("at") == "floor":
        goal = Plane(goal.bones[0], target, UP, _goal(act, world, spot, target).offset)

    side, on_arm = side_of(effector), part_of(effector) in ON_AN_ARM
    end, first, middle = ("hand", "upper_arm", "forearm") if on_arm else ("foot", "thigh", "shin")
    end, first, middle = (f"{part}.{side}" for part in (end, first, middle))
    wishes: list[Goal] = []
    if "along" in step and end in act.body:
        along, palm = (frame @ (d @ STAGE_AXES) for d in (step["along"], step.get("palm", -UP)))
        wanted = (
            rot.frame_from(along, palm)
            @ rot.frame_from(outward(side) if on_arm else FORWARD, -UP).T
        )
        wanted = rot.blend(act.origin(move).frame(end), wanted, move.amount)
        rotation = act.body.rotation_for(end, wanted)
        wishes.append(Orientation(act.body.bone(end), rotation, weight=TURN_WEIGHT))
    if "bend" in step and middle in act.body:
        root, joint = (act.body.joint(world, role)[0] for role in (first, middle))
        way = rot.unit(rot.reject(frame @ (step["bend"] @ STAGE_AXES), rot.unit(target - root)))
        pole = (root + target) / 2 + 0.7 * rot.norm(joint - root) * way
        pole = joint + min(abs(move.amount), 1) * (pole - joint)
        wishes.append(Position(act.body.bone(middle), pole, weight=BEND_WEIGHT))
    turns_itself = bool(spot.vector.any()) or ("along" in step and spot.role == end)
    chain = _chain(act, effector, spot, step.get("from", ""), turns_itself)
    reach(act, move, goal, wishes, chain)
    if step.get("avoid") and on_arm:
        _avoid_body(act, move, side, [goal, *wishes], chain)


def _avoid_body(act: CommandRun, move: Move, side: str, goals: list[Goal], chain: Chain) -> None:
    body, elbow = act.body, f"forearm.{side}"
    if solid := act.landmarks.surface.keep_out(side, OBSTACLES, SKIN_SOFTNESS * body.leg_length):
        if elbow in body and "bend" not in move.step:
            place = body.joint(act.settled().world, elbow)[0]
            goals = [*goals, Position(body.bone(elbow), place, weight=ELBOW_WEIGHT)]
        give_way(act, move, solid, goals, chain)


def _spot(act: CommandRun, name: str) -> Spot:
    spot = act.landmarks.spot(name)
    if spot is None:
        raise Lacking(part_of(name))
    return spot


def _goal(act: CommandRun, world: World, spot: Spot, target: np.ndarray) -> Position:
    bone = act.body.bone(spot.role)
    offset = world.offset_of(bone, act.landmarks.point(world, spot))[0]
    return Position(bone, target, offset if spot.vector.any() else None)


def _landmark(act: CommandRun, name: str, effector: Spot) -> tuple[np.ndarray, np.ndarray]:
    """A landmark's point, and the frame of offsets from it."""
    now = act.now
    if name == "target":
        return act.target, now.heading()
    if part_of(name) == "floor":
        above = _spot(act, f"hip.{side_of(name)}") if side_of(name) else effector
        point = act.landmarks.point(now.world, above)
        return np.append(point[:2], act.stage.floor + effector.radius), now.heading()
    point, role = act.landmarks.point(now.world, _spot(act, name)), carrying_role(act.body, name)
    return point, now.frame(role) if role else now.heading()


def _chain(act: CommandRun, effector: str, spot: Spot, start: str, turns_itself: bool) -> Chain:
    body, bone, side = act.body, act.body.bone(spot.role), side_of(effector)
    if start == "body" or effector == "pelvis":
        chain = act.character.chains.of(bone, "BODY", turns_itself=turns_itself)
        return Chain({}, chain.slides) if effector == "pelvis" else chain
    usual = ("shoulder" if part_of(effector) in ON_AN_ARM else "hip") if side else "spine"
    line = body.skeleton.lineage(bone)
    # Where the rig lacks the joint that was asked for, the usual one serves.
    for joint in (start or usual, usual):
        roles = body.map.chain("spine") if joint == "spine" else [f"{LIMB_JOINTS[joint]}.{side}"]
        if roles and roles[0] in body and body.bone(roles[0]) in line:
            return act.character.chains.of(bone, "BASE", body.bone(roles[0]), turns_itself)
    return act.character.chains.of(bone, "LIMB", turns_itself=turns_itself)
