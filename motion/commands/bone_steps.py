"""Steps that name a bone, for armatures that are not humanoids and for bones with no role."""

import numpy as np

from ...body.anatomy import LEFT
from ...solvers import rotations as rot
from ...solvers.goals.position import Position
from ...solvers.kinematics import forward, place
from ...solvers.skeleton import Pose
from .command import BONE_AXES, OFFSETS
from .command_run import CommandRun, Lacking, channel_span
from .moves import Move
from .posture import STAGE_AXES
from .reaching import reach


def rotate(act: CommandRun, move: Move) -> None:
    bone, mirror = _bone(act, move)
    if not act.actor.movable[bone]:
        return
    angles = np.radians(move.vector(BONE_AXES)) * (1 if move.absolute else move.amount)
    turn = mirror @ rot.from_euler(angles, "XYZ") @ mirror.T
    rotation = act.edit(move, bone).rotation
    if move.absolute:
        rotation[:, bone] = rot.blend(act.origin(move).pose.rotation[:, bone], turn, move.amount)
    else:
        rotation[:, bone] = rotation[:, bone] @ turn


def translate(act: CommandRun, move: Move) -> None:
    bone, mirror = _bone(act, move)
    if not act.actor.movable[bone]:
        return
    offset = mirror @ move.vector(BONE_AXES) * channel_span(act.start, act.character.length)
    location = act.edit(move, bone, turned=False).location
    if move.absolute:
        begun = act.origin(move).pose.location[:, bone]
        location[:, bone] = begun + move.amount * (offset - begun)
    else:
        location[:, bone] += move.amount * offset


def position(act: CommandRun, move: Move) -> None:
    bone, actor = _bone(act, move)[0], act.actor
    offset = _facing(act) @ (move.vector(OFFSETS) @ STAGE_AXES) * actor.character.length
    begun = (act.origin(move) if move.absolute else act.settled()).world.point(bone)[0]
    base = act.target if move.step.get("at") == "target" else begun
    if move.step.get("at") == "rest":
        resting = Pose.at_rest(len(actor.character.skeleton), 1, act.start.placement)
        base = forward(actor.character.skeleton, resting).point(bone)[0]
    chain = act.character.chains.of(bone, "LIMB", turns_itself=False)
    if "from" in move.step:
        last = _index(act, move, move.step["from"])
        if last not in actor.character.skeleton.lineage(bone):
            raise Lacking(f"bone '{move.step['from']}' above '{move.step['bone']}'")
        chain = act.character.chains.of(bone, "BASE", last, turns_itself=False)
    reach(act, move, Position(bone, begun + move.amount * (base + offset - begun)), (), chain)


def aim(act: CommandRun, move: Move) -> None:
    bone, now = _bone(act, move)[0], act.settled()
    way = act.target - now.world.point(bone)
    if act.actor.movable[bone] and way.any():
        rotation, share = now.world.rotation(bone), move.amount * move.step.get("share", 1.0)
        swing = rot.blend(rot.IDENTITY, rot.between(rotation[..., 1], way), share)
        aimed = place(act.character.skeleton, now.pose, {bone: swing @ rotation})[0]
        act.edit(move, bone).rotation[:, bone] = aimed.rotation[:, bone]


def _index(act: CommandRun, move: Move, name: str) -> int:
    skeleton, bone = act.character.skeleton, _named(act, name)
    if not move.mirrored:
        return bone
    return skeleton.indices.get(act.actor.counterpart(skeleton.names[bone]), bone)


def _named(act: CommandRun, name: str) -> int:
    bone = act.character.skeleton.indices.get(name, act.actor.stand_ins.get(name))
    if bone is None:
        raise Lacking(f"bone '{name}'")
    return bone


def _facing(act: CommandRun) -> np.ndarray:
    body = act.character.body
    return body.facing if body else rot.orthonormal(act.start.placement[0, :3, :3])


def _bone(act: CommandRun, move: Move) -> tuple[int, np.ndarray]:
    """The bone that moves, and what takes a vector of the named bone's space into its own.

    A mirror image is found in armature space, so the two bones' rolls need not match.
    """
    skeleton, body = act.character.skeleton, act.character.body
    bone = _index(act, move, move.step["bone"])
    if not move.mirrored:
        return bone, rot.IDENTITY
    across = rot.inverse(act.start.placement[0, :3, :3]) @ body.neutral @ LEFT if body else LEFT
    mirror = rot.IDENTITY - 2 * np.outer(rot.unit(across), rot.unit(across))
    named, own = rot.orthonormal(skeleton.rest[[_named(act, move.step["bone"]), bone], :3, :3])
    return bone, own.T @ mirror @ named
