"""A source's motion, free of its skeleton and moved onto the target's stage."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.anatomy import UP, Body, reference_direction
from ...body.roles import ARM, LEG, SIDES, other_side
from ...solvers import rotations as rot
from ..contacts.feet import FootContacts
from ..ground import SteppedGround
from .options import RetargetOptions
from .source import Source, source_floor

ON_ITS_SPOT = 0.5  # leg lengths; a clip that starts further from home starts at the target


@dataclass(eq=False)
class Performance:
    """In world space, as if the source were scaled to the target's legs and stood in its place."""

    frames: dict[str, np.ndarray]  # role: (frames, 3, 3) anatomical frame
    joints: dict[str, np.ndarray]  # role: (frames, 3)
    pelvis: np.ndarray  # (frames, 3)
    contacts: FootContacts  # of the frames after the lead; the ground's levels are world heights
    lead: int
    rate: float
    turn: np.ndarray  # (3, 3) from the source's world; a reflection if mirrored
    scale: float
    shift: np.ndarray  # (3,)

    def __len__(self) -> int:
        return len(self.pelvis)

    def staged(self, points: np.ndarray) -> np.ndarray:
        """Points of the source's world, on the target's stage."""
        return points @ (self.scale * self.turn.T) + self.shift

    def named(self, part: str) -> str:
        """The target's part for one of the source's, and the other way round."""
        return other_side(part) if rot.determinant(self.turn) < 0 else part

    def paths_after_lead(self, roles: list[str]) -> "Performance":
        """What a solve needs once the example is made: the paths of some joints."""
        joints = {role: self.joints[role][self.lead :] for role in roles if role in self.joints}
        return replace(self, frames={}, joints=joints, pelvis=self.pelvis[self.lead :], lead=0)


def stage(source: Source, target: Body, options: RetargetOptions, exact: bool) -> Performance:
    body, world = source.body, source.world
    flip = np.diag([-1.0 if options.mirror else 1.0, 1.0, 1.0])
    pelvis = body.pelvis(world)
    in_world = options.path_space == "WORLD" and max(options.hand_paths, options.foot_paths) > 0
    if in_world:
        turn, scale = source.facing @ flip @ source.facing.T, 1.0
        shift = source.home - turn @ source.home
    else:
        turn, scale = target.facing @ flip @ source.facing.T, target.leg_length / body.leg_length
        start = pelvis[source.lead]
        if rot.norm((start - source.home)[:2]) < ON_ITS_SPOT * body.leg_length:
            start = source.home
        shift = _home(target) - scale * turn @ start
        shift[2] = target.floor - scale * source_floor(source, exact)

    named = other_side if options.mirror else str
    contacts = replace(
        source.contacts,
        points=[replace(p, name=named(p.name), foot=named(p.foot)) for p in source.contacts.points],
        ground=SteppedGround(
            [named(foot) for foot in source.contacts.ground.feet],
            target.floor + source.contacts.ground.levels * scale,
        ),
        drift=source.contacts.drift * scale,
        belt=scale * turn @ source.contacts.belt,
    )
    result = Performance({}, {}, pelvis, contacts, source.lead, source.rate, turn, scale, shift)
    result.pelvis = result.staged(pelvis)
    if in_world:  # paths stay where they are, but the hips still ride on the target's own legs
        height = (pelvis[:, 2] - source_floor(source, exact)) * target.leg_length / body.leg_length
        result.pelvis[:, 2] = target.floor + height
    for role in body.map.bones:
        bone = body.bone(role) if exact else turning_bone(body, role)
        result.frames[named(role)] = rot.product(turn, world.rotation(bone), body.axes[bone] @ flip)
        result.joints[named(role)] = result.staged(body.joint(world, role))
    if body.humanoid:
        _aim_limbs(result)
    return result


def _home(body: Body) -> np.ndarray:
    """Where the pelvis is at rest; or, if the rest pose leans, where the object stands."""
    return body.pelvis(body.rest)[0] if body.neutral[:, 2] @ UP > 1 - 1e-6 else body.origin


def turning_bone(body: Body, role: str) -> int:
    """The bone that shows how a part turns. Some skeletons bend the wrist in a second bone."""
    bone = body.bone(role)
    if not role.startswith("hand."):
        return bone
    skeleton, heads = body.skeleton, body.rest.heads[0]
    along = body.frame(body.rest, role)[0] @ reference_direction(role)
    for child in skeleton.children[bone]:
        below = skeleton.descendants(child)
        on_wrist = rot.norm(heads[child] - heads[bone]) < 0.005 * body.leg_length
        leads_on = below and rot.unit(heads[below].mean(axis=0) - heads[bone]) @ along > 0.9
        if on_wrist and leads_on and body.role(child) is None:
            return child
    return bone


def _aim_limbs(performance: Performance) -> None:
    """Lay each limb segment along its joints, which sliding or extra bones can move aside."""
    frames, joints = performance.frames, performance.joints
    for side in SIDES:
        for limb in (ARM, LEG):
            roles = [role for part in limb if (role := f"{part}.{side}") in joints]
            for role, following in zip(roles, roles[1:], strict=False):
                along = rot.rotate(frames[role], reference_direction(role))
                actual = rot.unit(joints[following] - joints[role])
                if rot.dot(along, actual).min() < 1 - 1e-7 and rot.norm(actual).min() > 0:
                    frames[role] = rot.product(rot.between(along, actual), frames[role])
