"""The channels that make a Rigify rig's controls give a pose, in FK and in IK alike.

Asking Blender would cost an update of 700 bones for each level of controls on each frame. So the
little machinery that lies above a control is played here instead, for all frames at once.
"""

from typing import Any

import bpy
import numpy as np

from ...solvers import rotations as rot
from ...solvers.inheritance import inherited
from ...solvers.skeleton import Skeleton
from .layout import DEFORMING, ORIGINAL, Layout, Link, Reacher

CLEAR_BEND = 0.02  # of a limb's length; a knee nearer to straight points as its thigh does


def _inverse(matrices: np.ndarray) -> np.ndarray:
    result = np.zeros_like(matrices)
    result[..., :3, :3] = linear = rot.inverse(matrices[..., :3, :3])
    result[..., :3, 3] = -rot.rotate(linear, matrices[..., :3, 3])
    result[..., 3, 3] = 1
    return result


class Controls:
    """Matrices are (frames, 4, 4), in armature space.

    moves: for each role, what takes that part from its rest to the wanted pose.
    held: (bones, 4, 4), a pose that shows where the controls that are left alone put things.
    """

    def __init__(
        self,
        armature: bpy.types.Object,
        whole: Skeleton,
        layout: Layout,
        moves: dict[str, np.ndarray],
        held: np.ndarray,
    ) -> None:
        self.pose_bones = armature.pose.bones
        self.whole, self.layout, self.moves, self.held = whole, layout, moves, held
        self.origin = np.broadcast_to(np.eye(4), moves["hips"].shape)
        self.links = {link.control: link for link in (*layout.links.values(), *layout.ik_links)}
        self.reachers = {bone: r for r in layout.reachers for bone in (r.base, r.pole)}
        self.parts: dict[int | None, str] = {}
        for role, link in layout.links.items():
            twin = whole.names[link.follower].replace(ORIGINAL, DEFORMING, 1)
            if link.follower != link.control:
                self.parts |= {link.follower: role, whole.indices.get(twin): role}
        self._matrices: dict[int, np.ndarray] = {-1: self.origin}

    def channels(self, control: int) -> tuple[np.ndarray, np.ndarray]:
        """Its (frames, 3) location and (frames, 3, 3) rotation."""
        wanted, parent = self.matrix(control), self.matrix(self.whole.parents[control])
        turn, slide, _ = inherited(self.whole, control, parent)
        location = rot.rotate(rot.inverse(slide[:, :3, :3]), wanted[:, :3, 3] - slide[:, :3, 3])
        return location, rot.orthonormal(rot.inverse(turn) @ wanted[:, :3, :3])

    def joints(self, reacher: Reacher) -> np.ndarray:
        """(frames, 3, 3): the wanted hip, knee and ankle, without the figure's scale."""
        rests = (self.whole.rest[self.layout.originals[role], :, 3] for role in reacher.roles)
        moves = [self.moves[role] for role in reacher.roles]
        joints = np.stack([(m @ rest)[:, :3] for m, rest in zip(moves, rests, strict=True)], axis=1)
        return joints / rot.norm(moves[0][:, :3, 1]).clip(rot.TINY)[:, None, None]

    def matrix(self, bone: int) -> np.ndarray:
        if bone not in self._matrices:
            if bone in self.links:
                found = self._leading(self.links[bone], bone)
            elif bone in self.parts:
                found = self.moves[self.parts[bone]] @ self.whole.rest[bone]
            elif bone in self.reachers:
                found = self._limb_move(self.reachers[bone]) @ self.whole.rest[bone]
            elif bone == self.layout.torso:
                found = self._torso(bone)
            else:
                found = self._machinery(bone)
            self._matrices[bone] = found
        return self._matrices[bone]

    def _leading(self, link: Link, bone: int) -> np.ndarray:
        """Where a bone goes if it keeps its place beside the link's follower."""
        rest = self.whole.rest
        # A limb's own bone may be following the other of FK and IK, so it says nothing of this one.
        carried = link.control in self.whole.lineage(link.follower)
        shown = self.held if carried else rest
        beside = rest[link.follower] @ _inverse(shown[link.follower]) @ shown[bone]
        return self.moves[link.role] @ beside

    def _torso(self, torso: int) -> np.ndarray:
        """It turns with the hips and moves with the waist, so the spine's controls only turn."""
        hips = self.layout.links["hips"]
        waist = [bone for bone in self.whole.lineage(hips.control) if bone in self.links]
        waist = [bone for bone in waist if torso in self.whole.lineage(bone)]
        result = self._leading(hips, torso)
        offset = (_inverse(self.held[torso]) @ self.held[waist[-1]])[:3, 3]
        result[:, :3, 3] = self.matrix(waist[-1])[:, :3, 3] - rot.rotate(result[:, :3, :3], offset)
        return result

    def _limb_move(self, reacher: Reacher) -> np.ndarray:
        """Takes the limb, bent as at rest, into the plane of the wanted one.

        Blender's solver starts from there, with or without a pole, and has only to bend the knee.
        """
        hip, knee, ankle = (self.whole.rest[self.layout.originals[r], :3, 3] for r in reacher.roles)
        at_rest = rot.frame_from(ankle - hip, knee - hip)
        move = self.moves[reacher.roles[0]][:, :3, :3]
        size = rot.norm(move[..., 1])[:, None, None]
        start, middle, end = (self.joints(reacher) * size).swapaxes(0, 1)
        along = rot.unit(end - start)
        natural = rot.unit(rot.cross(move @ at_rest[:, 2], along))
        shown = rot.reject(middle - start, along) / rot.norm(end - start).clip(rot.TINY)[:, None]
        # The solver cannot bend a knee backward, and must not turn the leg round to try.
        forward = rot.dot(shown, natural)
        shown += natural * (np.hypot(forward.clip(0), CLEAR_BEND) - forward)[:, None]
        result = self.origin.copy()
        result[:, :3, :3] = rot.frame_from(along, shown) @ at_rest.T * size
        result[:, :3, 3] = start - result[:, :3, :3] @ hip
        return result

    def _machinery(self, bone: int) -> np.ndarray:
        parent = self.whole.parents[bone]
        constraints = [c for c in self.pose_bones[int(bone)].constraints if _looks_outward(c)]
        if not constraints:  # whatever acts on it comes from controls that stay as they are
            above = _inverse(self.held[parent]) if parent >= 0 else np.eye(4)
            return self.matrix(parent) @ (above @ self.held[bone])
        result = self.matrix(parent) @ self.whole.offsets[bone]
        for constraint in constraints:
            result = self._constrained(result, constraint)
        return result

    def _constrained(self, matrix: np.ndarray, constraint: Any) -> np.ndarray:
        indices = self.whole.indices
        if constraint.type == "ARMATURE":  # a parent switch
            target = max(constraint.targets, key=lambda t: t.weight, default=None)
            if target is None or target.weight == 0 or target.subtarget not in indices:
                return matrix
            carrier = indices[target.subtarget]
            return self.matrix(carrier) @ _inverse(self.whole.rest[carrier]) @ matrix
        if constraint.subtarget not in indices or constraint.influence == 0:
            return matrix
        target, own = self.matrix(indices[constraint.subtarget]), rot.orthonormal(matrix[:, :3, :3])
        if constraint.type == "DAMPED_TRACK":
            goal = rot.between(own[..., 1], target[:, :3, 3] - matrix[:, :3, 3]) @ own
        else:
            goal = rot.orthonormal(target[:, :3, :3])
        turn = rot.blend(own, goal, constraint.influence) @ rot.transposed(own)
        result = matrix.copy()
        result[:, :3, :3] = turn @ matrix[:, :3, :3]
        return result


def _looks_outward(constraint: Any) -> bool:
    """Whether its effect changes when other parts of the body move."""
    follows = constraint.type == "COPY_ROTATION" and constraint.owner_space == "WORLD"
    return constraint.enabled and (follows or constraint.type in ("ARMATURE", "DAMPED_TRACK"))
