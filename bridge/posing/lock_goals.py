"""Stored locks as goals: for the present pose, or for many frames at once."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...body.anatomy import LEFT, UP
from ...body.chains import Chains
from ...body.masses import masses_of, supports_of
from ...body.roles import ARM, other_side, part_of, side_of
from ...motion.posing.results import TURN_WEIGHT, Lock
from ...motion.signals import smoothstep
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError
from ...solvers.goals.aim import Aim, Direction
from ...solvers.goals.attach import Attach
from ...solvers.goals.balance import Balance
from ...solvers.goals.base import Goal
from ...solvers.goals.line import Line
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.plane import Floor, Plane
from ...solvers.goals.position import Position
from ...solvers.kinematics import World
from .. import armature as arrays
from .. import sampling
from ..rig import Rig
from ..skin import read_shapes

SOLE_MARGIN = 0.03  # limb lengths: how far a foot bears weight beyond its joints


def strength(lock: Any, frames: np.ndarray) -> np.ndarray:
    """(frames,): 1 within the lock's ranges, easing to 0 outside them. Muting is not counted."""
    result = np.full(len(frames), 0.0 if lock.ranges else 1.0)
    for span in lock.ranges:
        if span.frame_start <= span.frame_end:
            before = (span.frame_start - frames) / (span.ease_in + 1)
            after = (frames - span.frame_end) / (span.ease_out + 1)
            result = np.maximum(result, smoothstep(1 - np.maximum(before, after).clip(0, 1)))
    return result


def target_space(lock: Any, frames: np.ndarray | None = None) -> np.ndarray:
    """(frames or 1, 4, 4): the space that the target is given in; as it is now by default."""
    target = lock.target
    if target is None or lock.kind in ("ATTACH", "BALANCE"):
        return np.eye(4)[None]
    bone = lock.target_bone if target.pose else ""

    def matrix(thing: bpy.types.Object, placement: np.ndarray) -> np.ndarray:
        return placement @ np.array(thing.pose.bones[bone].matrix) if bone else placement

    if frames is None:
        return matrix(target, sampling.current_placement(target))[None]
    with sampling.stage_for([target]) as scene:
        played = (sampling.evaluated_at(scene, [target], frame)[0] for frame in frames.tolist())
        return np.array([matrix(thing, arrays.read_placement(thing)) for thing in played])


def orientation_goal(bone: int, target: np.ndarray, axes: str, weight: float = 1.0) -> Goal:
    """axes: ALL, or the one of X, Y and Z that has to line up."""
    if axes == "ALL":
        return Orientation(bone, target, weight=weight * TURN_WEIGHT)
    axis = rot.IDENTITY["XYZ".index(axes)]
    return Direction(bone, axis, target @ axis, weight=weight * TURN_WEIGHT)


def lock_goals(rig: Rig, lock: Any, world: World, frames: np.ndarray | None = None) -> list[Goal]:
    """A usable lock's goals, at full strength whatever its ranges.

    world: the poses that they will be applied to.
    frames: one for each of those, to follow an animated target; None for the target as it is now.
    """
    bone, weight, kind = rig.index(lock.bone), lock.weight, lock.kind
    offset, space = np.array(lock.offset), target_space(lock, frames)
    location, turn = np.array(lock.location), rot.from_euler(np.array(lock.rotation), "XYZ")
    point = space[:, :3, :3] @ location + space[:, :3, 3]
    axes = rot.orthonormal(space[:, :3, :3])
    direction = axes @ rot.unit(np.array(lock.direction))
    if not all(np.abs(array).max() < 1e30 for array in (point, turn, direction, offset)):
        raise LimbwiseError("Its target is not a number. Correct it")

    goals: list[Goal] = []
    if kind in ("POSITION", "BOTH"):
        goals.append(Position(bone, point, offset, weight=weight))
    if kind in ("ORIENTATION", "BOTH"):
        mirrored = rot.determinant(axes) * rot.determinant(world.rotation(bone)[:1])
        target = axes @ turn * mirrored[:, None, None]
        goals.append(orientation_goal(bone, target, lock.held_axes, weight))
    if kind in ("PLANE", "FLOOR", "LINE"):
        shape = {"PLANE": Plane, "FLOOR": Floor, "LINE": Line}[kind]
        goals.append(shape(bone, point, direction, offset, weight=weight))
    if kind == "AIM":
        axis = rot.unit(np.array(lock.aim_axis))
        goals.append(Aim(bone, axis, point, offset, weight=weight * TURN_WEIGHT))
    if kind == "ATTACH":
        goals.append(Attach(bone, rig.index(lock.target_bone), offset, location, weight=weight))
    if kind == "BALANCE":
        goals.append(_balance(rig, world, weight, frames))
    if kind == "KEEP_OUT":
        goals.append(_keep_out(rig, bone, weight))
    return goals


def _keep_out(rig: Rig, bone: int, weight: float) -> Goal:
    role = (rig.body.role(bone) or "") if rig.body and rig.body.humanoid else ""
    goal = part_of(role) in ARM and read_shapes(rig.armature, rig.body).keep_out(side_of(role))
    if not goal:
        raise LimbwiseError("Keep Out is for a humanoid's hand or arm. Pick one of those bones")
    return replace(goal, weight=weight)


def _balance(rig: Rig, world: World, weight: float, frames: np.ndarray | None) -> Goal:
    times = [bpy.context.scene.frame_current_final] if frames is None else frames.tolist()
    planted = [
        rig.index(other.bone)
        for other in rig.armature.limbwise_locks
        if other.kind in ("POSITION", "BOTH", "PLANE", "LINE")
        and any(map(other.holds_on, times))
        and not other.problem()
    ]
    supports = supports_of(rig.body, planted)
    if not supports:
        raise LimbwiseError("It has nothing to stand on. Lock the feet first")
    across = rot.reject(world.point(*supports[-1]) - world.point(*supports[0]), UP)
    across = np.where(rot.norm(across)[:, None] > 1e-6 * rig.length, rot.unit(across), LEFT)
    masses = masses_of(rig.skeleton, rig.body)
    return Balance(masses, supports, across, SOLE_MARGIN * rig.length, weight=weight)


def lock_chains(rig: Rig, chains: Chains, lock: Any) -> tuple[Chain, Chain]:
    """The joints that serve a lock, and those that it falls back on."""
    bone, automatic = rig.index(lock.bone), lock.chain == "AUTO"
    base = rig.index(lock.base) if lock.chain == "BASE" else None
    if lock.kind == "BALANCE" and automatic:
        return chains.shifting_weight(bone), Chain()
    turns_itself = lock.kind in ("BOTH", "ORIENTATION", "AIM", "KEEP_OUT") or any(lock.offset)
    chain = chains.of(bone, "LIMB" if automatic else lock.chain, base, turns_itself)
    if automatic and lock.kind in ("ORIENTATION", "AIM"):  # no limb need move for these, as a rule
        return chains.of(bone, "BONE"), chain | Chain(chains.reserve(bone).turns)
    reserve = chains.reserve(bone) if automatic and lock.kind != "KEEP_OUT" else Chain()
    if automatic and lock.kind == "ATTACH" and rig.body:  # clasped hands both give
        other = rig.index(lock.target_bone)
        if rig.body.role(other) == other_side(rig.body.role(bone) or ""):
            chain |= chains.of(other, "LIMB")
    # Moving the hips cannot bring two parts of one body together.
    return chain, Chain(reserve.turns) if lock.kind == "ATTACH" else reserve


def read_locks(
    rig: Rig, chains: Chains, world: World, stored: Iterable[Any] | None = None
) -> tuple[list[Lock], list[str]]:
    """The locks that hold on the present frame, and a warning for each that cannot be used."""
    locks, warnings = [], []
    frame = bpy.context.scene.frame_current_final
    wanted = None if stored is None else list(stored)
    for index, lock in enumerate(rig.armature.limbwise_locks):
        try:
            if lock.holds_on(frame) and (wanted is None or lock in wanted):
                if lock.problem():
                    raise LimbwiseError(lock.problem())
                goals = lock_goals(rig, lock, world)
                locks.append(Lock(lock.label, goals, *lock_chains(rig, chains, lock), index))
        except LimbwiseError as error:
            warnings.append(f"The lock '{lock.label}' was left out. {error}")
    return locks, warnings
