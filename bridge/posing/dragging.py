"""One drag of one bone, apart from the mouse: start, follow, then finish or cancel."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ...body.roles import part_of
from ...motion.posing.results import TURN_WEIGHT, Outcome
from ...solvers import rotations as rot
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.kinematics import World, forward
from .. import armature as arrays
from ..rig import open_rig
from ..stored import lock_watch
from .pose_status import PoseStatus, describe
from .poser import describe_miss
from .reaching import chain_for, commit, miss_warnings, open_poser

NEAR_HOME = 0.02  # limb lengths


def part_around(armature: bpy.types.Object, name: str) -> tuple[str, bpy.types.PoseBone, float]:
    """The part that a press on this bone may be meant for, its bone, and a limb's length.

    That is the hand for a finger and the hips for a thigh. For other bones the part is empty.
    """
    rig = open_rig(armature)
    line = rig.skeleton.lineage(rig.index(name)) if rig.body and rig.has(name) else []
    parts = [part_of(rig.body.role(bone) or "") for bone in line]
    if "hand" in parts[1:]:
        return "hand", rig.pose_bone(line[parts.index("hand")]), rig.length
    if parts[:1] == ["thigh"]:
        return "hips", rig.pose_bone(rig.body.bone("hips")), rig.length
    return "", armature.pose.bones[name], rig.length


class Drag:
    """It holds the armature, so it must not outlive the operator."""

    def __init__(
        self,
        armature: bpy.types.Object,
        bone: str,
        grab: Sequence[float] = (0, 0, 0),
        chain: str = "LIMB",
        base: str = "",
        solver: str = "NLP",
        move_locks: bool = False,
    ) -> None:
        """grab: the point that is pulled, in the bone's own space."""
        self.name, self.solver, self._freed = bone, solver, bone if move_locks else ""
        self.poser = open_poser(armature, self._freed)
        self.bone, head, axes = self.poser.stand_in(bone)
        # The hips are carried, not tipped, wherever they are held.
        self.offset = (head + axes @ np.array(grab)) * (
            not self.poser.chains.carries_body(self.bone)
        )
        self.kind, self.base = chain, base
        self._values = arrays.read_values(armature)
        self._written: tuple[set[int], set[int]] = set(), set()
        self.posing = self.poser.begin()
        world = self.world()
        self.origin, self.start_rotation = (
            world.point(self.bone, self.offset)[0],
            world.rotation(self.bone)[0],
        )
        self.place = self.origin
        self.rotation: np.ndarray | None = None  # None until the user turns it
        self._choose_chain()

    def world(self) -> World:
        return forward(self.poser.rig.skeleton, self.posing.pose)

    def goals(self) -> list[Goal]:
        goals: list[Goal] = [Position(self.bone, self.place, self.offset)]
        if self.rotation is not None:
            goals.append(Orientation(self.bone, self.rotation, weight=TURN_WEIGHT))
        return goals

    def pull(self, shift: Any, turn: Any = None) -> None:
        """`follow` a move and a (3, 3) turn, both in world space and from where the drag began."""
        rotation = None if turn is None else np.array(turn) @ self.start_rotation
        self.follow(self.origin + np.array(shift), rotation)

    def glide(self, shift: Any, turn: Any = None) -> None:
        """`pull` a long way, as a pointer would in a straight line."""
        shift, arc = np.array(shift), rot.to_vector(np.eye(3) if turn is None else np.array(turn))
        steps = np.clip(
            np.ceil(max(rot.norm(shift) / self.poser.length, rot.norm(arc) / 2) / 0.1), 1, 20
        )
        for part in np.arange(1, steps + 1) / steps:
            self.pull(shift * part, None if turn is None else rot.from_vector(arc * part))
        self.settle()

    def follow(self, place: np.ndarray, rotation: np.ndarray | None = None) -> None:
        """Take one step towards a place, and a world rotation if given, and write the pose."""
        rotation = self.rotation if rotation is None else rotation
        was = self.start_rotation if self.rotation is None else self.rotation
        moved = self._apart(self.place, was, place, was if rotation is None else rotation)
        from_home = self._apart(self.origin, self.start_rotation, self.place, was)
        if (rotation is None) != (self.rotation is None):
            self.rotation = rotation
            self._choose_chain()
        self.place, self.rotation = place, rotation
        # At this rate, a pointer that goes straight back takes the pose all the way back too.
        homing = min(1.0, moved / max(from_home, NEAR_HOME))
        self.posing.follow(self.goals(), self.chain, self.solver, homing)
        self._write()

    def lengthen(self, steps: int) -> None:
        """Add joints to the chain, or take some off. One more than all of them is the body."""
        bases = self.poser.chains.bases(self.bone)
        used = max(
            (index for index, bone in enumerate(bases) if bone in self.chain.bones), default=0
        )
        wanted = max((len(bases) if self.kind == "BODY" else used) + steps, 0)
        self.kind = "BODY" if wanted >= len(bases) else "BASE"
        self.base = self.poser.rig.pose_bone(bases[min(wanted, len(bases) - 1)]).name
        self._choose_chain()
        self.settle()

    def settle(self) -> None:
        """Let the solver finish what the quick steps left over."""
        self.posing.follow(self.goals(), self.chain, self.solver, finish=True)
        self._write()

    def status(self) -> tuple[PoseStatus, str]:
        """What the overlay shows, and a line for the header."""
        poser, world = self.poser, self.world()
        status = describe(poser, self.posing.pose, world, self.bone, self.chain)
        words = [
            f"Chain: up to {self.base}" if self.kind == "BASE" else f"Chain: {self.kind.title()}"
        ]
        outcome = Outcome.of(self.goals(), world, poser.length)
        if not outcome.reached:
            words.append(f"Off by {describe_miss(outcome)}")
            words += ["It is locked: press L to move its lock"] * poser.is_pinned(self.bone)
        return status, "    ".join(words)

    def finish(self) -> list[str]:
        """Keep the pose, and key it if auto-keying is on. Returns warnings."""
        solved = self.posing.result(self.goals())
        warnings = miss_warnings(self.poser, solved, self.name)
        warnings += self.poser.warnings(solved, [self.bone])
        # Bones that moved on the way and came back get their very numbers again.
        self.cancel()
        return warnings + commit(self.poser.rig, solved, self._freed)

    def cancel(self) -> None:
        arrays.write_values(self.poser.rig.armature, self._values)
        lock_watch.remember(self.poser.rig.armature)

    def _choose_chain(self) -> None:
        turns_itself = self.rotation is not None or self.offset.any()
        self.chain = chain_for(self.poser, self.bone, self.kind, self.base, turns_itself)

    def _apart(
        self, place: np.ndarray, turn: np.ndarray, other: np.ndarray, other_turn: np.ndarray
    ) -> float:
        angle = np.linalg.norm(turn - other_turn) * np.sqrt(TURN_WEIGHT / 2)
        return float(np.hypot(rot.norm(place - other) / self.poser.length, angle))

    def _write(self) -> None:
        for written, moved in zip(self._written, self.posing.moved(), strict=True):
            written.update(moved)
        self.poser.rig.write_pose(self.posing.pose, *self._written)
        lock_watch.remember_pose(self.poser.rig.armature)
