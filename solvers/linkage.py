"""Goals and joints bound to a skeleton: the residuals and Jacobian that every solver steps on."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from . import rotations as rot
from .goals.base import Goal, Slope
from .joints import Joints
from .kinematics import World, channel_frames, forward, slide_axes
from .skeleton import Pose, Skeleton


class Linkage:
    """Only the bones that matter are evaluated, so a large rig costs no more than a small one.

    Methods take the compact poses that `compact` makes. Lengths, in residuals and in slides alike,
    are in units of `length`, so that no solver depends on the size of the rig.
    """

    def __init__(
        self,
        skeleton: Skeleton,
        joints: Joints,
        goals: Sequence[Goal],
        length: float,
        axes: np.ndarray | None = None,
    ) -> None:
        """axes: (frames, freedoms, 3), for turns whose axes change over a clip."""
        self.joints, self.goals, self.length = joints, list(goals), length
        self.axes = joints.axes if axes is None else axes
        read = {bone for goal in goals for bone in goal.bones}
        self.kept = skeleton.with_ancestors([*read, *joints.bones])
        self.skeleton = skeleton.subset(self.kept)
        self.slots = np.full(len(skeleton), -1)
        self.slots[self.kept] = np.arange(len(self.kept))
        self.columns = self.slots[joints.bones]  # (freedoms,)
        self.turned, self._turn_axes = self._axes_by_bone(~joints.slides)
        self.slid, self._slide_axes = self._axes_by_bone(joints.slides)
        lines = {bone: skeleton.lineage(bone) for bone in read}
        self._moves = {b: (joints.bones[:, None] == line).any(axis=1) for b, line in lines.items()}
        self._hinged = {
            bone: [b for b in reversed(line) if not skeleton.inherit_rotation[b]]
            for bone, line in lines.items()
        }
        self._above = {
            bone: np.isin(joints.bones, skeleton.lineage(bone)[1:]) & ~joints.slides
            for bones in self._hinged.values()
            for bone in bones
        }

    def _axes_by_bone(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns that the chosen freedoms move, and (freedoms, 3 * columns) axes."""
        columns = np.unique(self.columns[chosen])
        owns = (self.columns[:, None] == columns) & chosen[:, None]
        axes = owns[..., None] * self.joints.axes[:, None]
        return columns, axes.reshape(len(chosen), 3 * len(columns))

    @cached_property
    def couplings(self) -> list[tuple[int, np.ndarray]]:
        """(kept bones, freedoms) masks of ones, where the freedom moves the bone.

        The first, under -1, moves it rigidly. Each other is under a bone that does not inherit
        rotation, and has the turns that only carry that bone's head along.
        """
        skeleton, turns = self.skeleton, ~self.joints.slides
        lines = np.eye(len(skeleton), dtype=bool)
        for level in skeleton.levels[1:]:
            lines[level] |= lines[skeleton.parents[level]]
        rigid, carried = lines[:, self.columns], []
        for bone in np.concatenate(skeleton.levels).tolist():
            if not skeleton.inherit_rotation[bone]:
                own = lines[:, bone, None] & rigid[bone] & turns & (self.columns != bone)
                rigid = rigid & ~own
                carried += [(bone, 1.0 * own)] if own.any() else []
        return [(-1, 1.0 * rigid), *carried]

    @cached_property
    def limbs(self) -> np.ndarray:
        """(freedoms, freedoms) bool: on one unbranched chain. The trunk's are on none."""
        moves = np.any([mask[self.columns] for _, mask in self.couplings], axis=0)  # [moved, mover]
        in_line = moves | moves.T
        branches = (moves.T[:, :, None] & moves.T[:, None] & ~in_line).any(axis=(1, 2))
        return in_line & ~branches & ~branches[:, None]

    def with_goals(self, goals: Sequence[Goal]) -> Linkage:
        """They may read only bones that its own goals do."""
        result = copy(self)
        result.goals = list(goals)
        return result

    def of_frames(self, rows: np.ndarray) -> Linkage:
        result = self.with_goals([goal.of_frames(rows) for goal in self.goals])
        result.axes = self.axes if self.axes.ndim == 2 else rot.taken(self.axes, rows, 0)
        return result

    def compact(self, pose: Pose) -> Pose:
        return pose.of_bones(self.kept)

    def expanded(self, pose: Pose, into: Pose) -> Pose:
        """A copy of the whole pose `into`, with the channels that the joints moved."""
        result = into.copy()
        self.write(pose, result)
        return result

    def write(self, pose: Pose, into: Pose) -> None:
        """The same, in place."""
        into.rotation[:, self.kept[self.turned]] = rot.taken(pose.rotation, self.turned, 1)
        into.location[:, self.kept[self.slid]] = pose.location[:, self.slid]

    def world(self, pose: Pose) -> World:
        return World(forward(self.skeleton, pose).matrix, self.slots)

    def turns(self, step: np.ndarray) -> np.ndarray:
        """(frames, turned bones, 3) rotation vectors for a (frames, freedoms) step."""
        if self.axes.ndim == 2:
            turns = (step @ self._turn_axes).reshape(len(step), len(self.turned), 3)
            return np.asfortranarray(turns) if len(step) >= rot.LONG else turns
        owns = (self.turned[:, None] == self.columns) & ~self.joints.slides
        if len(step) < rot.LONG:
            return owns.astype(float) @ (step[..., None] * self.axes)
        turns, step = rot.empty((len(step), len(self.turned), 3)), np.asfortranarray(step)
        for axis in range(3):
            turns[..., axis] = rot.tall_product(self.axes[..., axis] * step, 1.0 * owns.T)
        return turns

    def moved(self, pose: Pose, world: World | None, step: np.ndarray) -> Pose:
        """The pose after a (frames, freedoms) step. `world` is the pose's own, if it is known."""
        rotation, location = pose.rotation.copy(order="K"), pose.location.copy(order="K")
        turned = rot.taken(rotation, self.turned, 1)
        rotation[:, self.turned] = rot.product(turned, rot.from_vector(self.turns(step)))
        shifts = rot.tall_product(step, self._slide_axes).reshape(len(step), len(self.slid), 3)
        for index, column in enumerate(self.slid):
            location[:, column] += shifts[:, index] * self.slide_frame(pose, world, column)[1]
        return Pose(location, rotation, pose.scale, pose.placement)

    def slide_frame(
        self, pose: Pose, world: World | None, column: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """A location channel's world axes, and how much of the channel spans `length`."""
        if world is None:
            axes = slide_axes(self.skeleton, pose, column)
        else:
            axes = channel_frames(self.skeleton, column, world.matrix, pose.placement)[1][:, :3, :3]
        size = np.sqrt(np.einsum("fij,fij->f", axes, axes) / 3)
        return axes, self.length / np.maximum(size, rot.TINY)[:, None]

    def motions(self, pose: Pose, world: World, taken: np.ndarray | None = None) -> np.ndarray:
        """(frames, freedoms, 6): the turn and shift, as a `Slope` means them, of a unit step.

        taken: the step that led to this pose, if the next is to be added to it, not to follow it.
        """
        axes = self.axes if taken is None else self._axes_after(taken)
        return self.motions_about(pose, world, axes)

    def motions_about(self, pose: Pose, world: World, axes: np.ndarray) -> np.ndarray:
        """The same, for turns about these axes in place of the joints' own."""
        frames = rot.taken(world.rotations, self.columns, 1)
        axes = rot.rotate(frames, axes)
        axes *= rot.determinant(frames[:1])[..., None]  # a mirrored bone turns the other way
        motions = np.empty((*axes.shape[:2], 6))
        motions[..., :3] = axes
        motions[..., 3:] = rot.cross(rot.taken(world.heads, self.columns, 1), axes)
        for column in self.slid:
            own = self.joints.slides & (self.columns == column)
            frame, span = self.slide_frame(pose, world, column)
            motions[:, own, :3] = 0
            motions[:, own, 3:] = self.joints.axes[own] @ rot.transposed(frame) * span[:, None]
        return motions

    def _axes_after(self, step: np.ndarray) -> np.ndarray:
        """(frames, freedoms, 3): the axes that adding to a rotation vector really turns about."""
        axes = self.axes
        if not len(self.turned):
            return axes
        owners = np.searchsorted(self.turned, self.columns).clip(max=len(self.turned) - 1)
        turn = self.turns(step)
        angle = np.maximum(rot.norm(turn), 1e-4)[..., None]
        first, second = (
            rot.taken(factor, owners, 1)
            for factor in ((1 - np.cos(angle)) / angle**2, (angle - np.sin(angle)) / angle**3)
        )
        turn = rot.taken(turn, owners, 1)
        crossed = rot.cross(turn, axes)
        return axes - first * crossed + second * rot.cross(turn, crossed)

    def residuals(self, world: World) -> list[np.ndarray]:
        """Each goal's (frames, rows) residual, unweighted."""
        return [goal.linearise(world)[0] * self.gain(goal) for goal in self.goals]

    def linearise(
        self, pose: Pose, world: World, taken: np.ndarray | None = None
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Each goal's residual, and its (frames, rows, freedoms) Jacobian, unweighted."""
        slopes = [goal.linearise(world) for goal in self.goals]
        return self.chained(slopes, self.motions(pose, world, taken), world)

    def chained(
        self, linearised: list[tuple[np.ndarray, list[Slope]]], motions: np.ndarray, world: World
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Residuals and Jacobians, from what each goal says of itself and the freedoms' motions."""
        felt = {bone: self._felt_by(bone, motions, world) for bone in self._moves}
        residuals, jacobians = [], []
        for goal, (residual, slopes) in zip(self.goals, linearised, strict=True):
            gain = self.gain(goal)
            residuals.append(residual * gain)
            jacobian = (slopes[0][1] * gain) @ felt[slopes[0][0]]
            for bone, slope in slopes[1:]:
                jacobian += (slope * gain) @ felt[bone]
            jacobians.append(jacobian)
        return residuals, jacobians

    def gain(self, goal: Goal) -> float:
        return 1.0 if goal.angular else 1 / self.length

    def _felt_by(self, bone: int, motions: np.ndarray, world: World) -> np.ndarray:
        """(frames, 6, freedoms): how each freedom moves one bone."""
        felt = motions * self._moves[bone][:, None]
        for hinged in self._hinged[bone]:
            # A bone that does not inherit rotation is only carried along by the turns above it.
            above = self._above[hinged]
            felt[:, above, 3:] += rot.cross(felt[:, above, :3], world.point(hinged)[:, None])
            felt[:, above, :3] = 0
        return rot.transposed(felt)
