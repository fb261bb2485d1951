"""A lock's goals and joints: for one pose, or for many frames at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...body.anatomy import LEFT, UP
from ...body.masses import masses_of, supports_of
from ...body.roles import ARM, other_side, part_of, side_of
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
from ..character import Character
from ..pose_solve.results import TURN_WEIGHT, Lock
from .plant import roll_goals, toe_of
from .spec import LockSpec

SOLE_MARGIN = 0.03  # limb lengths: how far a foot bears weight beyond its joints


@dataclass(frozen=True, eq=False)
class LockContext:
    character: Character
    world: World  # the poses that the goals will be applied to
    supporting: Sequence[int] = ()  # the bones that other locks let bear weight


def orientation_goal(bone: int, target: np.ndarray, axes: str = "ALL") -> Goal:
    """axes: ALL, or the one of X, Y and Z that has to line up."""
    if axes == "ALL":
        return Orientation(bone, target, weight=TURN_WEIGHT)
    axis = rot.IDENTITY["XYZ".index(axes)]
    return Direction(bone, axis, target @ axis, weight=TURN_WEIGHT)


def _point(spec: LockSpec, context: LockContext) -> list[Goal]:
    return [Position(spec.bone, spec.place, spec.offset)]


def _orientation(spec: LockSpec, context: LockContext) -> list[Goal]:
    return [orientation_goal(spec.bone, spec.world_rotation(context.world), spec.held_axes)]


def _roll(spec: LockSpec, context: LockContext) -> list[Goal]:
    return roll_goals(spec, context.character, context.world)


def _directed(shape: type[Plane | Line]) -> Callable[[LockSpec, LockContext], list[Goal]]:
    def build(spec: LockSpec, context: LockContext) -> list[Goal]:
        return [shape(spec.bone, spec.place, spec.axes @ rot.unit(spec.direction), spec.offset)]

    return build


def _aim(spec: LockSpec, context: LockContext) -> list[Goal]:
    return [Aim(spec.bone, rot.unit(spec.aim_axis), spec.place, spec.offset, weight=TURN_WEIGHT)]


def _attachment(spec: LockSpec, context: LockContext) -> list[Goal]:
    assert spec.other is not None
    return [Attach(spec.bone, spec.other, spec.offset, spec.location)]


def _balance(spec: LockSpec, context: LockContext) -> list[Goal]:
    character, world = context.character, context.world
    supports = supports_of(character.body, list(context.supporting))
    if not supports:
        raise LimbwiseError("It has nothing to stand on. Lock the feet first")
    across = rot.reject(world.point(*supports[-1]) - world.point(*supports[0]), UP)
    across = np.where(rot.norm(across)[:, None] > 1e-6 * character.length, rot.unit(across), LEFT)
    masses = masses_of(character.skeleton, character.body)
    return [Balance(masses, supports, across, SOLE_MARGIN * character.length)]


def _clearance(spec: LockSpec, context: LockContext) -> list[Goal]:
    body = context.character.humanoid
    role = (body.role(spec.bone) or "") if body else ""
    goal = context.character.surface.keep_out(side_of(role)) if part_of(role) in ARM else None
    if not goal:
        raise LimbwiseError("Keep Out is for a humanoid's hand or arm. Pick one of those bones")
    return [goal]


BUILDERS: dict[str, Callable[[LockSpec, LockContext], list[Goal]]] = {
    "point": _point,
    "orientation": _orientation,
    "roll": _roll,
    "plane": _directed(Plane),
    "floor": _directed(Floor),
    "line": _directed(Line),
    "aim": _aim,
    "attachment": _attachment,
    "balance": _balance,
    "clearance": _clearance,
}


def lock_goals(spec: LockSpec, context: LockContext) -> list[Goal]:
    """A lock's goals, at full strength whatever its ranges."""
    numbers = (spec.space, spec.location, spec.rotation, spec.direction, spec.offset)
    if not all(np.abs(array).max() < 1e30 for array in numbers):
        raise LimbwiseError("Its target is not a number. Correct it")
    goals = [goal for held in spec.kind.holds for goal in BUILDERS[held](spec, context)]
    return [replace(goal, weight=goal.weight * spec.weight) for goal in goals]


def lock_chains(spec: LockSpec, character: Character) -> tuple[Chain, Chain]:
    """The joints that serve a lock, and those that it falls back on."""
    chains, bone, joints = character.chains, spec.bone, spec.kind.joints
    turns_itself = spec.kind.turns_its_bone or bool(spec.offset.any())
    toe = toe_of(character, bone) if "roll" in spec.kind.holds else None
    toes = Chain() if toe is None else chains.of(toe, "BONE")
    if spec.chain != "AUTO":
        return chains.of(bone, spec.chain, spec.base, turns_itself) | toes, Chain()
    if joints == "HIPS":
        return chains.shifting_weight(bone), Chain()
    limb = chains.of(bone, "LIMB", None, turns_itself) | toes
    if joints == "LIMB":
        return limb, Chain()
    reserve = chains.reserve(bone)
    if joints == "BONE_THEN_LIMB":
        return chains.of(bone, "BONE"), limb | Chain(reserve.turns)
    if spec.other is None:
        return limb, reserve
    body = character.body
    if body and body.role(spec.other) == other_side(body.role(bone) or ""):
        limb |= chains.of(spec.other, "LIMB")  # clasped hands both give
    return limb, Chain(reserve.turns)  # moving the hips cannot bring two of its parts together


def supporting_bones(specs: Sequence[LockSpec]) -> list[int]:
    return [spec.bone for spec in specs if spec.kind.supports]


def as_lock(spec: LockSpec, context: LockContext) -> Lock:
    chains = lock_chains(spec, context.character)
    bone = -1 if spec.kind.on_the_body else spec.bone
    return Lock(
        spec.label, lock_goals(spec, context), *chains, spec.index, bone, spec.kind.supports
    )
