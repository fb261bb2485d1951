"""Take part of a retargeted body, and lay it over what the target already does.

A limb is taken whole or not at all, since its joints were solved together.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...body.anatomy import Body
from ...body.roles import ARM, FINGERS, LEG, other_side, part_of, side_of
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import forward_some, place
from ...solvers.skeleton import Pose
from .ik_bones import follow_limbs, ik_bones
from .job import RetargetJob
from .namesakes import VISIBLE_SLIDE, VISIBLE_TURN

LEGS = "legs"  # with the hips, and all that carries them
LIMB_OF = {
    **dict.fromkeys(("root", "hips", *LEG, "toe"), LEGS),
    **dict.fromkeys(("clavicle", *ARM), "arm"),
    "head": "neck",
}
NAMES = {
    "UPPER": "the upper body",
    "LOWER": "the lower body",
    "HANDS": "the hands",
    "SELECTED": "the selected bones",
    "MOVING": "the body",
}


@dataclass(frozen=True, eq=False)
class Layered:
    pose: Pose  # all of the body
    turned: np.ndarray  # the bones whose rotations are the retarget's
    slid: np.ndarray
    has_legs: bool


@dataclass(frozen=True, eq=False)
class BodyPart:
    """The bones of a target that are asked for, and that the source moves."""

    body: Body
    kind: str  # the option's choice
    roles: list[str]
    others: list[int]  # bones without a role, which count only if the retarget stirs them

    @classmethod
    def of(cls, job: RetargetJob, selected: Collection[str] = ()) -> "BodyPart":
        """Call it before the retarget, which uses up the job's clip."""
        body, kind, moving = job.target, job.options.body_part, _moving_limbs(job)
        roles, others = [], []
        for bone, name in enumerate(body.skeleton.names):
            role = _nearest_role(body, bone)
            is_asked = name in selected if kind == "SELECTED" else _belongs(body, role, kind)
            if is_asked and name in job.namesakes:
                others.append(bone)
            elif is_asked and role and _limb(body, role) in moving:
                roles += [role] if body.bone(role) == bone else []
                others += [] if body.bone(role) == bone else [bone]
        if not roles and not others:
            raise _unmoved(kind)
        return cls(body, kind, roles, others)

    def over(self, base: Pose, pose: Pose) -> Layered:
        """base: what the target does now. pose: the retarget, on the same frames."""
        body, skeleton = self.body, self.body.skeleton
        stirred = _turns(pose.rotation, rot.IDENTITY) | pose.location.any(axis=(0, 2))
        # A finger may have been left out as noise.
        used = {_limb(body, role) for role in self.roles if stirred[body.bone(role)]}
        roles = [r for r in self.roles if part_of(r) not in FINGERS or _limb(body, r) in used]
        taken, has_legs = {body.bone(role) for role in roles}, "hips" in roles
        carriers = set(skeleton.with_ancestors(taken).tolist())
        taken |= {bone for bone in self.others if stirred[bone] or bone in carriers}
        taken |= set(skeleton.lineage(body.bone("hips"))) if has_legs else set()
        if not taken:
            raise _unmoved(self.kind)
        turned, result = np.array(sorted(taken)), base.copy()
        result.rotation[:, turned] = pose.rotation[:, turned]
        result.location[:, turned] = pose.location[:, turned]
        if has_legs:
            result.placement = pose.placement
        else:
            result = self._bent_from_the_hips(result, pose, roles)
        followers = [
            skeleton.index(name)
            for name, role in ik_bones(body).items()
            if taken & set(skeleton.lineage(body.bone(role)))
        ]
        if followers:
            following = follow_limbs(body, result)
            result.rotation[:, followers] = following.rotation[:, followers]
            result.location[:, followers] = following.location[:, followers]
            turned = np.union1d(turned, followers)
        slides = _slides(body, result.location - base.location)
        slides[skeleton.mover(body.bone("hips"))] |= has_legs
        return Layered(result, turned, turned[slides[turned]], has_legs)

    def _bent_from_the_hips(self, result: Pose, pose: Pose, roles: list[str]) -> Pose:
        """Where the thighs hang from the spine, the next bone up takes over that one's bend."""
        body, spine = self.body, self.body.map.chain("spine")
        free = [role for role in spine if _limb(body, role) != LEGS]
        if free == spine or not free or free[0] not in roles:
            return result
        hips, bone = body.bone("hips"), body.bone(free[0])
        now, made = (forward_some(body.skeleton, each, [bone]) for each in (result, pose))
        turn = rot.product(now.rotation(hips), rot.transposed(made.rotation(hips)))
        return place(body.skeleton, result, {bone: rot.product(turn, made.rotation(bone))})[0]


def _unmoved(kind: str) -> LimbwiseError:
    return LimbwiseError(f"The source does not move {NAMES[kind]}. Pick another Part, or clip")


def _nearest_role(body: Body, bone: int) -> str | None:
    """The bone's own, or that of the part which carries it. A root only stands for itself."""
    role = next(filter(None, map(body.role, body.skeleton.lineage(bone))), None)
    return None if role == "root" and body.bone(role) != bone else role


def _limb(body: Body, role: str) -> str:
    part = part_of(role)
    if "thigh.L" in body and body.bone(role) in body.skeleton.lineage(body.bone("thigh.L")):
        return LEGS
    limb = LIMB_OF.get(part, part)
    return limb if limb == LEGS or not side_of(role) else f"{limb}.{side_of(role)}"


def _belongs(body: Body, role: str | None, kind: str) -> bool:
    if role is None or kind == "MOVING":
        return kind == "MOVING"
    if kind == "HANDS":
        return part_of(role) in ("hand", *FINGERS)
    is_upper = _limb(body, role) not in (LEGS, "tail")
    return is_upper == (kind == "UPPER")


def _moving_limbs(job: RetargetJob) -> set[str]:
    """Of the source, by the target's sides."""
    body, pose, options = job.clip.body, job.clip.pose, job.options
    changes = _turns(pose.rotation, pose.rotation[-1])
    changes |= _slides(body, pose.location - pose.location[-1])
    held = _turns(pose.rotation[-1:], rot.IDENTITY)
    limbs = {LEGS} if np.ptp(pose.placement, axis=0).any() else set()
    for bone in np.flatnonzero(changes | held).tolist():
        role = _nearest_role(body, bone)
        # Many clips hold the fingers in some idle pose, which says nothing unless it is asked for.
        is_idle = part_of(role or "") in FINGERS and not changes[bone]
        if role and not (is_idle and options.body_part not in ("HANDS", "SELECTED")):
            limbs.add(_limb(body, role))
            limbs |= {"spine"} if part_of(role) == "spine" else set()
        elif not role and bone in body.skeleton.lineage(body.bone("hips")):
            limbs.add(LEGS)
    return set(map(other_side, limbs)) if options.mirror else limbs


def _turns(rotations: np.ndarray, start: np.ndarray) -> np.ndarray:
    """(bones,) bool: which of (frames, bones, 3, 3) rotations ever differ from `start`."""
    return np.abs(rotations - start).max(axis=(0, 2, 3)) > VISIBLE_TURN / 10


def _slides(body: Body, changes: np.ndarray) -> np.ndarray:
    """The same for (frames, bones, 3) changes of location."""
    sizes = rot.norm(body.rest.matrix[0, :, :3, 1]) / body.leg_length
    return rot.norm(changes).max(axis=0) * sizes > VISIBLE_SLIDE / 10
