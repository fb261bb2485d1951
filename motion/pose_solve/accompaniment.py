"""The parts of posture that grow with the pull: turns of the reference pose, and moving goals.

All are zero where the pull starts. Stiffnesses are against 1 for a radian of a limb.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP, outward
from ...body.roles import ARM, LEG, SIDES, part_of, side_of
from ...solvers import rotations as rot
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.kinematics import channel_frames
from ...solvers.skeleton import Pose
from .situation import Situation, any_of

HANGING, DROPPING_ELBOW, LEVEL_FOOT = 25.0, 2.0, 400.0
POSED_BEND = np.radians(35)  # an arm that starts bent this far has its elbow where it is wanted
UNLOCKED = np.radians(3)  # a straight limb is biased by this much, or no gradient would bend it
SQUAT_LEAN, MOST_LEAN = 0.9, np.radians(40)  # radians for each leg length that the hips drop
# The same for a hand below the arm's reach. Without it, bending over backwards would do as well.
STOOP = 2.0
STOOP_DROP = 0.3  # of that distance, by which the hips sink, so that the knees bend too
ARMS_WIDE = np.radians(9)  # as the body goes down; with less, hanging arms catch on the thighs
SHRUG = np.radians(22)  # with the hand straight overhead
# Leg lengths of pull over which a limb unlocks; and an elbow drops, or a lifted heel comes down.
UNLOCKING, SETTLING = 0.05, 0.25


class Accompaniment:
    def __init__(
        self,
        at: Situation,
        hanging: Sequence[str],
        leans: bool,
        resting: Mapping[int, np.ndarray],
    ) -> None:
        """hanging: the sides whose free arms hang. leans: the trunk leans as the hips drop.

        resting: the world rotations that a pulled foot and its toes had before the heel lifted.
        """
        self._at, self._leans, body = at, leans, at.body
        self._hanging = [
            (at.keeping(f"upper_arm.{side}", outward(side), HANGING), at.way("hips", outward(side)))
            for side in hanging
        ]
        # A straight arm says nothing of where its elbow should go, so that goes down.
        self._elbows = [
            (at.keeping(f"upper_arm.{side}", outward(side), DROPPING_ELBOW), at.hangs(side))
            for side in SIDES
            if f"hand.{side}" in at.pulled
            and f"forearm.{side}" in body
            and at.bend(f"forearm.{side}") < POSED_BEND
        ]
        self._feet = []
        for role in sorted(at.pulled - at.turned):
            if part_of(role) == "foot" and "use_level_feet" in at.switches:
                toes = [bone for bone in body.skeleton.children[body.bone(role)] if bone in resting]
                self._feet += [(bone, resting.get(bone)) for bone in (body.bone(role), *toes)]
        self._hinges = {}
        for limb in (ARM, (*LEG, "toe")):
            for side in SIDES:
                role, busy = f"{limb[1]}.{side}", any_of(at.pulled | at.locked, limb[2:], side)
                if busy and role in body and at.bend(role) < UNLOCKED:
                    self._hinges[body.bone(role)] = body.hinge(role) * UNLOCKED

    def follow(self, goals: Sequence[Goal], pose: Pose) -> tuple[list[Goal], Pose]:
        """The soft goals and the reference pose for these goals. pose: the starting one."""
        at = self._at
        shifts = {
            at.role_at(goal.bone): (goal.target - at.start.point(goal.bone, goal.offset))[0]
            for goal in goals
            if isinstance(goal, Position)
        }
        travel = float(np.linalg.norm(list(shifts.values()))) / at.length
        drop = max([0, *(-shift[2] for shift in shifts.values())]) / at.length
        turns = {bone: turn * min(travel / UNLOCKING, 1) for bone, turn in self._hinges.items()}
        for role, shift in shifts.items():
            turns |= self._shrug(role, shift)
        pose = pose.copy()
        if "hips" in shifts:
            turns |= self._lean(-SQUAT_LEAN * shifts["hips"][2] / at.length * self._leans)
        elif shifts:
            below = min(max(self._below_reach(*each) for each in shifts.items()), 1)
            turns |= self._lean(STOOP * below)
            self._lower_hips(pose, STOOP_DROP * below * at.length * bool(at.standing))
        if turns:
            bones = list(turns)
            turned = rot.from_vector(np.array(list(turns.values())))
            pose.rotation[0, bones] = pose.rotation[0, bones] @ turned
        return self._soft_goals(min(travel / SETTLING, 1), min(drop / SETTLING, 1)), pose

    def _soft_goals(self, share: float, lowered: float) -> list[Goal]:
        goals: list[Goal] = []
        for bone, resting in self._feet:
            level = self._at.start.rotation(bone)[0]
            level = level if resting is None else rot.blend(level, resting, share)
            goals.append(Orientation(bone, level, weight=LEVEL_FOOT))
        for goal, hangs in self._elbows:
            down = rot.unit(goal.target + share * (-UP - goal.target))
            goals.append(goal if hangs else replace(goal, target=down))
        for goal, out in self._hanging:
            goals.append(replace(goal, target=rot.unit(goal.target + ARMS_WIDE * lowered * out)))
        return goals

    def _below_reach(self, role: str, shift: np.ndarray) -> float:
        """How much lower than a hanging arm reaches a hand is pulled, in leg lengths."""
        if part_of(role) != "hand":
            return 0.0
        arm = self._arm(side_of(role))
        lowest = arm[0, 2] - rot.norm(np.diff(arm, axis=0)).sum()
        return max(lowest - arm[-1, 2] - shift[2], 0) / self._at.length

    def _lower_hips(self, pose: Pose, drop: float) -> None:
        skeleton = self._at.body.skeleton
        mover = skeleton.mover(self._at.body.bone("hips"))
        axes = channel_frames(skeleton, mover, self._at.start.matrix, pose.placement)[1][0, :3, :3]
        pose.location[0, mover] -= np.linalg.solve(axes, drop * UP)

    def _arm(self, side: str) -> np.ndarray:
        """Its joints at the start."""
        roles = [role for part in ARM if (role := f"{part}.{side}") in self._at.body]
        return self._at.start.heads[0, [self._at.body.bone(role) for role in roles]]

    def _lean(self, lean: float) -> dict[int, np.ndarray]:
        """Forward by this angle; or back, but not past upright."""
        if "hips" in self._at.turned:
            return {}
        now = float(np.arcsin(np.clip(-self._at.way("hips", FORWARD)[2], -1, 1)))
        return self._turn("hips", LEFT, min(max(lean, min(-now, 0)), max(MOST_LEAN - now, 0)))

    def _shrug(self, role: str, shift: np.ndarray) -> dict[int, np.ndarray]:
        at, body, side = self._at, self._at.body, side_of(role)
        clavicle = f"clavicle.{side}"
        if part_of(role) != "hand" or clavicle not in body or "use_shoulders" not in at.switches:
            return {}
        arm = self._arm(side)
        up = at.way(body.parent(clavicle) or "hips", UP) / rot.norm(np.diff(arm, axis=0)).sum()
        was, now = (min(max((hand - arm[0]) @ up, 0), 1) for hand in (arm[-1], arm[-1] + shift))
        return self._turn(clavicle, rot.cross(outward(side), UP), SHRUG * (now - was))

    def _turn(self, role: str, axis: np.ndarray, angle: float) -> dict[int, np.ndarray]:
        """As a rotation vector in the bone's own frame, which may be a mirrored one."""
        bone = self._at.body.bone(role)
        return {bone: self._at.axis(role, axis) * angle * rot.determinant(self._at.body.axes[bone])}
