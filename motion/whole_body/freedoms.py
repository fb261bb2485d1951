"""The joints that a whole-body solve may correct, and the limits that bind them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP, Body
from ...body.ranges import human_limit, natural_bend, share_of
from ...body.roles import ARM, LEG, part_of, side_of
from ...solvers import rotations as rot
from ...solvers.clip.problem import ClipProblem, Imitation
from ...solvers.goals.base import Goal
from ...solvers.goals.within_limits import NearLimits, limit_goals
from ...solvers.joints import Joints
from ...solvers.kinematics import World, forward_some, place
from ...solvers.limits import JointLimit, Limits
from ...solvers.linkage import Linkage
from ...solvers.skeleton import Pose
from .. import signals

# The artist's own limits, by bone name. They outrank any goal; human ranges only steer.
OwnLimits = Mapping[str, JointLimit]
EASING, EASING_ROUNDS = 0.02, 4  # seconds over which a cut is spread, and how often
OWN_LIMIT, HUMAN_LIMIT = 1e6, 20.0  # against 1 for a radian of correction
SLACK = np.radians(12)  # past a human range; capture itself is often further out
NEARLY_STRAIGHT = np.radians(6)  # a limb that is corrected any straighter snaps as it bends again
WHIRLING = 6.0  # radians a second of twist; faster than this is seldom a performer's own
FOLDING = np.radians(10)  # a limb may always fold this much further than its example
TOE_MOBILITY = 6.0  # toes give way to the floor before the foot does


def limb_joints(body: Body, end: str, end_mobility: float = 1.0) -> Joints:
    """The joints that carry the part `end`, from where its limb leaves the trunk."""
    part, side = part_of(end), side_of(end)
    if part in (*LEG, "toe", *ARM):
        limb = LEG if part in (*LEG, "toe") else ARM
        roles = [role for name in limb if (role := f"{name}.{side}") in body]
        roles = roles[: roles.index(end) + 1] if end in roles else roles
    else:
        roles = body.map.chain(part, side) if end.count(".") > bool(side) else [end]
    return Joints.joined(
        Joints.turning(body.bone(role), body.hinge(role))
        if part_of(role) in ("shin", "forearm")
        else Joints.turning(body.bone(role), mobility=end_mobility if role == end else 1)
        for role in roles
    )


def toe_joint(body: Body, role: str) -> Joints:
    bone = body.bone(role)
    return Joints.turning(bone, body.axes[bone] @ LEFT, TOE_MOBILITY)


def clavicle_joint(body: Body, role: str) -> Joints:
    bone = body.bone(role)
    return Joints.turning(bone, np.array([FORWARD, UP]) @ body.axes[bone].T, share_of(role))


def trunk_joints(body: Body) -> tuple[Joints, Joints]:
    """The back, low down and high up; then the pelvis and the neck."""
    carriers = body.skeleton.lineage(body.bone("thigh.L")) if "thigh.L" in body else []
    spine = [role for role in body.map.chain("spine") if body.bone(role) not in carriers]
    neck = [role for role in (*body.map.chain("neck"), "head") if role in body][:1]
    back = [
        Joints.turning(body.bone(r), mobility=share_of(r)) for r in spine[:1] + spine[1:][-2:][:1]
    ]
    ends = [Joints.turning(body.bone(role), mobility=share_of("neck.1")) for role in neck]
    ends.append(Joints.turning(body.bone("hips"), mobility=share_of("hips")))
    return Joints.joined(back), Joints.joined(ends)


def within_own_limits(body: Body, pose: Pose, own: OwnLimits, rate: float = 0.0) -> Pose:
    """An example with every bone inside the artist's limits.

    rate: its frames a second, if a joint is to ease into a limit and not strike it.
    """
    skeleton = body.skeleton
    # Locks on the hips keep IK chains from dragging the body; they do not forbid it to turn.
    carriers = skeleton.lineage(body.bone("hips"))
    bones = [b for b, name in enumerate(skeleton.names) if name in own and b not in carriers]
    limits = Limits(lambda bone: own[skeleton.names[bone]])
    clamped, cut = limits.clamp(pose, bones) if bones else (pose, [])
    if not cut:
        return pose
    # Legs are not eased: their planted feet need all the reach that the limits leave.
    thighs = {body.bone(role) for role in body.map.bones if part_of(role) == "thigh"}
    eased = [bone for bone in cut if not thighs & set(skeleton.lineage(bone))]
    given = pose.rotation[:, eased]
    for _ in range(EASING_ROUNDS if eased and rate and len(pose) > 1 else 0):
        cuts = rot.to_vector(clamped.rotation[:, eased] @ rot.transposed(given))
        clamped.rotation[:, eased] = rot.from_vector(signals.smoothed(cuts, EASING * rate)) @ given
        clamped = limits.clamp(clamped, eased)[0]
    # Hands, feet and head take up what the joints above them may not do.
    ends = [body.bone(r) for r in body.map.bones if part_of(r) in ("hand", "foot", "head")]
    world = forward_some(skeleton, pose, ends)
    clamped = place(skeleton, clamped, {bone: world.rotation(bone) for bone in ends})[0]
    return limits.clamp(clamped, bones)[0]


@dataclass(frozen=True, eq=False)
class Freedoms:
    """Joints over one example motion, which has to be within the artist's limits."""

    body: Body
    joints: Joints
    own: OwnLimits
    straightest: float = NEARLY_STRAIGHT
    human_ranges: bool = True  # off for a correction too small to leave them

    def problem(
        self,
        example: Pose,
        world: World,
        goals: Sequence[Goal],
        imitation: Imitation,
        rate: float,
        free: np.ndarray | None = None,
    ) -> ClipProblem:
        """`world` is the example's own."""
        goals = [*goals, *self._limit_goals(example)]
        linkage = self.linkage(example, world, goals)
        times = np.broadcast_to(imitation.angle_velocity * rate, len(self.joints))
        whirl = 1 + (times * self._hinge_speeds(linkage, world, rate)) ** 2
        imitation = replace(imitation, angles=imitation.angles * whirl)
        return ClipProblem.of(linkage, example, imitation, rate, free, self._bend_bounds(world))

    def linkage(self, example: Pose, world: World, goals: Sequence[Goal] = ()) -> Linkage:
        body, joints = self.body, self.joints
        axes = rot.repeated(joints.axes, len(example))
        # A ball joint is corrected in its parent's frame. In its own, a steady correction would
        # swing about whenever the bone twists, as captured arms do in an instant.
        balls = np.flatnonzero(~joints.slides)
        for bone in (b for b, n in Counter(joints.bones[balls].tolist()).items() if n == 3):
            axes[:, balls[joints.bones[balls] == bone]] = example.rotation[:, bone]
        for freedom, role in self._hinges():
            # A hinge is fixed in the upper bone, however the lower one is twisted.
            bone, above = body.bone(role), body.bone(str(body.parent(role)))
            to_upper = body.axes[above] @ body.axes[bone].T
            axis = rot.rotate(world.rotation(above), to_upper @ joints.axes[freedom])
            axis = rot.rotate(rot.transposed(world.rotation(bone)), axis)
            limit = self.own.get(body.skeleton.names[bone])
            if limit and limit.hinge is not None:
                hinge = limit.hinge @ example.rotation[:, bone]
                axis = hinge * np.sign(rot.dot(hinge, axis).sum() or 1)
            axes[:, freedom] = axis
        return Linkage(body.skeleton, joints, goals, body.leg_length, axes)

    def correct(self, example: Pose, corrections: np.ndarray) -> None:
        """Apply (frames, freedoms) corrections, in place."""
        if not len(self.joints):
            return
        hinges = [self.joints.bones[freedom] for freedom, _ in self._hinges()]
        for rows in signals.chunks(len(example)):
            piece = example.of_frames(rows)
            linkage = self.linkage(piece, forward_some(self.body.skeleton, piece, hinges or [0]))
            linkage.write(linkage.moved(linkage.compact(piece), None, corrections[rows]), piece)

    def _hinges(self) -> Iterable[tuple[int, str]]:
        """Each knee's and elbow's freedom and role."""
        for freedom, bone in enumerate(self.joints.bones.tolist()):
            role = self.body.role(bone) or ""
            if part_of(role) in ("shin", "forearm"):
                yield freedom, role

    def _hinge_speeds(self, linkage: Linkage, world: World, rate: float) -> np.ndarray:
        """(frames, freedoms): radians a frame at which a hinge's axis spins about its limb.

        A straight limb is captured with any twist, and may spin unseen. Bent, it would whip round.
        """
        speeds = np.zeros((len(world), len(self.joints)))
        for freedom, role in self._hinges():
            bone, above = self.body.bone(role), self.body.bone(str(self.body.parent(role)))
            axis = rot.rotate(world.rotation(bone), linkage.axes[:, freedom])
            across = rot.unit(rot.cross(axis, world.point(bone) - world.point(above)))
            spin = np.abs(rot.dot(np.diff(axis, axis=0), across[1:]))
            spin *= 1 + spin * rate / WHIRLING
            speeds[:, freedom] = np.maximum(np.append(spin, 0), np.append(0, spin))
        return speeds

    def _bend_bounds(self, world: World) -> tuple[np.ndarray, np.ndarray]:
        """A hinge's human range, as bounds: they are exact on one freedom, and cost nothing."""
        body = self.body
        low = np.full((len(world), len(self.joints)), -np.inf)
        high = -low
        for freedom, role in self._hinges():
            limb = [f"{part}.{side_of(role)}" for part in (LEG if "shin" in role else ARM)]
            if all(each in body for each in limb):
                bend = rot.angle_between(*np.diff([body.joint(world, r) for r in limb], axis=0))
                limit = human_limit(body, body.bone(role))
                low[:, freedom] = np.minimum(self.straightest - bend, 0)
                high[:, freedom] = np.maximum((limit.high[0] if limit else np.pi) - bend, FOLDING)
        return low, high

    def _limit_goals(self, example: Pose) -> list[Goal]:
        body, skeleton = self.body, self.body.skeleton
        turning = np.unique(self.joints.bones[~self.joints.slides]).tolist()
        strict = [bone for bone in turning if skeleton.names[bone] in self.own]
        own = Limits(lambda bone: self.own[skeleton.names[bone]])
        goals = limit_goals(skeleton, own, strict, example, OWN_LIMIT)
        human = Limits(lambda bone: human_limit(body, bone, planted=True) or JointLimit())
        balls = [
            bone
            for bone in turning
            if bone not in strict
            and skeleton.parents[bone] >= 0
            and skeleton.inherit_rotation[bone]
            if body.humanoid and self.human_ranges and not natural_bend(body, bone).any()
        ]
        if balls:
            turns = rot.taken(example.rotation, balls, 1)
            goals.append(
                NearLimits(skeleton, human, np.array(balls), turns, SLACK, weight=HUMAN_LIMIT)
            )
        return goals
