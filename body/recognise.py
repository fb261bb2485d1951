"""Which bone is which part of the body. Names propose; the hierarchy and the shape decide."""

from collections.abc import Callable

import numpy as np

from ..solvers import rotations as rot
from ..solvers.kinematics import World
from ..solvers.skeleton import Skeleton
from .recognition import extremities
from .recognition.loose_limbs import reattached
from .recognition.named_limbs import named_limb
from .recognition.names import read_hints
from .recognition.shaped_limbs import shaped_limbs
from .recognition.stance import Stance
from .recognition.survey import NONE, Limb, Survey
from .recognition.trunk import named_trunk, trunk_roles
from .roles import ARM, LEG, SIDES, BodyMap

SURE_FACING = 0.3


def recognise(
    skeleton: Skeleton, rest: World, take: World | Callable[[], World | None] | None = None
) -> BodyMap:
    """The roles that can be told; few or none for what is not a body.

    rest: the rest pose, one frame.
    take: a few dozen frames of motion, or a function that fetches them. It is used only where
    names and the rest pose leave doubt.
    """
    if not len(skeleton):
        return BodyMap()
    kept = _without_leaf_bones(skeleton)
    skeleton = skeleton.subset(kept)
    survey = Survey(skeleton, World(rest.matrix[:, kept]), read_hints(skeleton.names))
    stance, by_name = _find_limbs(survey)
    is_sound = stance is not None and stance.is_natural and (by_name or not stance.grows_from_chest)
    if not (stance and is_sound and (by_name or stance.facing_evidence() > SURE_FACING)):
        motion = take() if callable(take) else take
        if motion is not None and len(motion):
            moving, named = _find_limbs(
                Survey(skeleton, World(motion.matrix[:, kept]), survey.hints)
            )
            if moving and stance and is_sound:  # only left and right were in doubt
                seen = Stance(moving.survey, stance.legs, stance.arms).facing_evidence()
                stance = stance.mirrored() if seen + stance.facing_evidence() < 0 else stance
            elif moving:
                stance, by_name = moving, named
    roles = _whole_body(reattached(stance), by_name) if stance else _named_parts(survey)
    # A bone has one role, the first found.
    firsts = {bone: role for role, bone in reversed(roles.items()) if bone != NONE}
    bones = {role: skeleton.names[bone] for role, bone in roles.items() if firsts.get(bone) == role}
    return BodyMap(bones, quadruped=bool(stance and stance.on_all_fours))


def _without_leaf_bones(skeleton: Skeleton) -> np.ndarray:
    """All bones but those that an exporter added, one straight on from the end of every chain."""
    is_last = np.array([not below for below in skeleton.children])
    last, above = np.flatnonzero(is_last), skeleton.parents[is_last]
    if above.min() < 0 or any(len(skeleton.children[bone]) > 1 for bone in above):
        return np.arange(len(skeleton))
    own, parents = skeleton.rest[last, :3], skeleton.rest[above, :3]
    onward = rot.dot(rot.unit(own[..., 3] - parents[..., 3]), parents[..., 1])
    are_added = np.abs(own - parents)[..., :3].max() < 1e-3 and onward.min() > 0.9999
    are_added &= np.allclose(skeleton.lengths[last], skeleton.lengths[above], rtol=1e-3, atol=0)
    are_added &= skeleton.lengths[last].all()
    return np.flatnonzero(~(is_last & are_added))


def _find_limbs(survey: Survey) -> tuple[Stance | None, bool]:
    """The four limbs, and whether it was their names that found them."""
    found = [named_limb(survey, parts, side) for parts in (LEG, ARM) for side in SIDES]
    limbs = [limb for limb in found if limb]
    named = Stance(survey, (limbs[0], limbs[1]), (limbs[2], limbs[3])) if len(limbs) == 4 else None
    if named and all(len(limb.bones) == 3 for limb in limbs) and not named.on_all_fours:
        return named, True
    # An animal's joints are often misnamed after a human's, and half-known names miss joints.
    shaped = shaped_limbs(survey)
    if shaped is None:
        return named, True
    if named and not named.on_all_fours and _bone_count(shaped) <= _bone_count(named):
        return named, True
    limbs = [*shaped.legs, *shaped.arms]
    sides = [survey.hints[limb.start].side for limb in limbs]
    agreement = sum(
        1 if said == side else -1 for said, side in zip(sides, SIDES * 2, strict=True) if said
    )
    shaped = shaped.mirrored() if agreement < 0 else shaped
    if named and all(len(arm.bones) == 3 for arm in named.arms):
        shaped = Stance(survey, shaped.legs, named.arms)
    return shaped, agreement != 0


def _bone_count(stance: Stance) -> int:
    """End markers do not count: a limb of two bones and a marker is a limb of two."""
    hints = stance.survey.hints
    return sum(not hints[b].helper for limb in (*stance.legs, *stance.arms) for b in limb.bones)


def _whole_body(stance: Stance, by_name: bool) -> dict[str, int]:
    survey = stance.survey
    chest = survey.fork(stance.arms[0].start, stance.arms[1].start)
    roles: dict[str, int] = {}
    for side, leg, arm in zip(SIDES, stance.legs, stance.arms, strict=True):
        roles |= _leg_roles(survey, leg, side, stance) | _arm_roles(survey, arm, side, chest)
    toe = roles.get("toe.L", NONE)
    has_end_bones = toe != NONE and len(survey.skeleton.descendants(toe)) == 1
    return roles | trunk_roles(stance, by_name, has_end_bones)


def _named_parts(survey: Survey) -> dict[str, int]:
    roles: dict[str, int] = {}
    for side in SIDES:
        if leg := named_limb(survey, LEG, side):
            roles |= _leg_roles(survey, leg, side, None)
        if arm := named_limb(survey, ARM, side):
            roles |= _arm_roles(survey, arm, side, NONE)
    return roles | named_trunk(survey)


def _leg_roles(survey: Survey, leg: Limb, side: str, stance: Stance | None) -> dict[str, int]:
    roles = {f"{part}.{side}": bone for part, bone in zip(LEG, leg.bones, strict=False)}
    if len(leg.bones) == 3:
        roles[f"toe.{side}"] = extremities.toe(survey, leg, stance)
    return roles


def _arm_roles(survey: Survey, arm: Limb, side: str, chest: int) -> dict[str, int]:
    arm = extremities.with_middle_palm(survey, arm)
    roles = {f"{part}.{side}": bone for part, bone in zip(ARM, arm.bones, strict=False)}
    roles[f"clavicle.{side}"] = extremities.clavicle(survey, arm, chest)
    return roles | (extremities.finger_roles(survey, arm, side) if len(arm.bones) == 3 else {})
