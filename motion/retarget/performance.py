"""A source's motion, free of its skeleton and moved onto the target's stage."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.anatomy import UP, Body, reference_direction
from ...body.roles import ARM, LEG, SIDES, other_side
from ...solvers import rotations as rot
from .. import signals
from ..contacts.feet import FootContacts
from ..ground import SteppedGround
from .options import RetargetOptions
from .source import Source, source_floor

ON_ITS_SPOT = 0.5  # leg lengths; a clip that starts further from home starts at the target
STRIDE_TIME = 0.3  # seconds; quicker motion is the body's own sway, and no travel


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


@dataclass(frozen=True, eq=False)
class Staging:
    """How the source's world is laid on the target's, seen from above."""

    turn: np.ndarray  # (3, 3); a reflection if mirrored
    scale: float
    shift: np.ndarray  # (3,)


def in_world(options: RetargetOptions) -> bool:
    return options.path_space == "WORLD" and max(options.hand_paths, options.foot_paths) > 0


def staging_of(source: Source, target: Body, options: RetargetOptions, scale: float) -> Staging:
    """scale: unless the paths stay in the world."""
    if in_world(options):
        turn = source.facing @ _flip(options) @ source.facing.T
        return Staging(turn, 1.0, source.home - turn @ source.home)
    turn = target.facing @ _flip(options) @ source.facing.T
    start = source.body.pelvis(source.world)[source.lead]
    if rot.norm((start - source.home)[:2]) < ON_ITS_SPOT * source.body.leg_length:
        start = source.home
    return Staging(turn, scale, _home(target) - scale * turn @ start)


def _flip(options: RetargetOptions) -> np.ndarray:
    return np.diag([-1.0 if options.mirror else 1.0, 1.0, 1.0])


def stage(
    source: Source,
    target: Body,
    options: RetargetOptions,
    exact: bool,
    shared: Staging | None = None,
) -> Performance:
    """shared: that of a group. The body keeps its own scale, and travels at the group's."""
    body, world, flip = source.body, source.world, _flip(options)
    pelvis, scale = body.pelvis(world), target.leg_length / body.leg_length
    staging = shared or staging_of(source, target, options, scale)
    turn, shift = staging.turn, staging.shift.copy()
    if in_world(options):
        scale = 1.0
    else:
        shift[2] = target.floor - scale * source_floor(source, exact)
    travel = np.zeros(3)
    if scale != staging.scale:
        route = signals.smoothed(pelvis[source.lead :], STRIDE_TIME * source.rate, keep_slope=True)
        route = np.pad(route, ((source.lead, 0), (0, 0)), mode="edge")
        travel = (staging.scale - scale) * route @ turn.T * (1 - UP)

    named = other_side if options.mirror else str
    contacts = replace(
        source.contacts,
        points=[replace(p, name=named(p.name), foot=named(p.foot)) for p in source.contacts.points],
        ground=SteppedGround(
            [named(foot) for foot in source.contacts.ground.feet],
            target.floor + source.contacts.ground.levels * scale,
        ),
        drift=source.contacts.drift * scale,
        lift=source.contacts.lift * scale,
        belt=scale * turn @ source.contacts.belt,
    )
    result = Performance({}, {}, pelvis, contacts, source.lead, source.rate, turn, scale, shift)
    result.pelvis = result.staged(pelvis) + travel
    if in_world(options):
        # Paths stay where they are, but the hips still ride on the target's own legs.
        height = (pelvis[:, 2] - source_floor(source, exact)) * target.leg_length / body.leg_length
        result.pelvis[:, 2] = target.floor + height
    for role in body.map.bones:
        bone = body.bone(role) if exact else turning_bone(body, role)
        result.frames[named(role)] = rot.product(turn, world.rotation(bone), body.axes[bone] @ flip)
        result.joints[named(role)] = result.staged(body.joint(world, role)) + travel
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
