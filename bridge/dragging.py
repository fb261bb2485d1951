"""One drag of one bone, apart from the mouse: start, follow, then finish or cancel."""

import bpy
import numpy as np

from ..motion.posing.results import TURN_WEIGHT, Outcome
from ..solvers import rotations as rot
from ..solvers.goals.base import Goal
from ..solvers.goals.orientation import Orientation
from ..solvers.goals.position import Position
from ..solvers.kinematics import World, forward
from . import armature as arrays
from .reaching import chain_for, commit, miss_warnings, open_poser
from .stored import lock_watch

NEAR_HOME = 0.02  # limb lengths


class Drag:
    """It holds the armature, so it must not outlive the operator."""

    def __init__(
        self,
        armature: bpy.types.Object,
        bone: str,
        grab: np.ndarray | None = None,
        chain: str = "LIMB",
        base: str = "",
        solver: str = "NLP",
        move_locks: bool = False,
    ) -> None:
        """grab: the point that is pulled, in the bone's own space; by default its head."""
        self.name, self.solver, self._freed = bone, solver, bone if move_locks else ""
        self.poser = open_poser(armature, self._freed)
        self.bone = self.poser.rig.index(bone)
        # The hips are carried, not tipped, wherever they are held.
        on_head = grab is None or self.poser.chains.carries_body(self.bone)
        self.offset = np.zeros(3) if on_head else grab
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

    def outcome(self, world: World) -> Outcome:
        return Outcome.of(self.goals(), world, self.poser.length)

    def finish(self) -> list[str]:
        """Keep the pose, and key it if auto-keying is on. Returns warnings."""
        solved = self.posing.result(self.goals())
        warnings = miss_warnings(self.poser, solved, self.name)
        warnings += self.poser.warnings(solved, [self.bone])
        # Bones that moved on the way and came back get their very numbers again.
        arrays.write_values(self.poser.rig.armature, self._values)
        commit(self.poser.rig, solved, self._freed)
        return warnings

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
        lock_watch.remember(self.poser.rig.armature)
