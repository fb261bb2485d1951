"""Analyse a source clip: which way is up, how it stands, its true rate and its contacts."""

from dataclasses import dataclass, replace

import numpy as np

from ...body import inference
from ...body.anatomy import UP, Body
from ...body.feet import foot_paths, foot_points
from ...body.reference import describe
from ...body.roles import ARM, LEG, SIDES, part_of
from ...solvers import rotations as rot
from ...solvers.kinematics import World, forward
from ...solvers.skeleton import Pose
from ..capture_rate import clip_rate
from ..contacts.detector import speeds
from ..contacts.feet import STILL_SPEED, TRUSTED, Doubt, FootContacts, find_foot_contacts
from ..repair.repairs import repair
from .floor import on_its_floor, stage_height
from .options import RetargetOptions

LEAD_FRAMES = 3  # at most this many calibration frames may precede the motion
NEW_POSE = 0.004  # leg lengths that a joint of a leg has to move
LARGEST_SOLE_TILT = np.radians(28)


@dataclass(eq=False)
class SourceClip:
    """A source as it was read."""

    body: Body
    pose: Pose
    scene_rate: float
    scene_odds: float  # how far the scene's rate is to be believed; see `clip_rate`
    reference: Pose | None = None  # a pose that the user chose to stand in for the rest
    doubt: Doubt = TRUSTED  # what repairs that it has already had left for the plants


@dataclass(eq=False)
class Source:
    """A source stood upright, with axes that its motion bears out."""

    body: Body
    pose: Pose
    world: World
    lead: int  # calibration frames at the start, which are no part of the motion
    rate: float
    facing: np.ndarray  # (3, 3): the way that it faces at rest
    home: np.ndarray  # (3,): where its pelvis is at rest
    contacts: FootContacts  # of the frames after the lead
    notes: list[str]
    repairs: list[str]  # those of the notes that name a repair
    stand_up: np.ndarray  # (4, 4): what was done to the clip as it was read
    doubt: Doubt


def analyse_source(clip: SourceClip, options: RetargetOptions, exact: bool) -> Source:
    """exact: the target has the same build, so the rest pose is taken at its word.

    Repairs change the clip's pose.
    """
    body, pose, notes = clip.body, clip.pose, []
    world = forward(body.skeleton, pose)
    stand_up = _stand_up(body, world, pose, options.up_axis)
    if not np.allclose(stand_up, np.eye(4)):
        notes.append("The source lay on its side and was stood upright")
        pose, world = (
            replace(pose, placement=stand_up @ pose.placement),
            World(rot.product(stand_up, world.matrix)),
        )
    lead = count_lead_frames(body, world)
    if lead:
        which = "first frame is" if lead == 1 else f"first {lead} frames are"
        notes.append(f"The {which} a calibration pose, which exports leave out")
    motion = World(world.matrix[lead:])

    rate = options.capture_rate or clip_rate(body, motion, clip.scene_rate, clip.scene_odds)
    standing = clip.reference or Pose.at_rest(len(body.skeleton), 1, clip.pose.placement[0])
    rested = _described(body, standing, stand_up, exact)
    facing, home = rested.facing, rested.pelvis(rested.rest)[0]
    inferred = not body.map.missing() and (
        options.source_reference == "MOTION"
        or (options.source_reference == "AUTO" and not inference.rest_is_usable(rested, motion))
    )
    moving = pose.of_frames(slice(lead, None))
    body = inference.inferred_body(rested, moving) if inferred else rested
    repaired = repair(body, moving, motion, rate, options)
    if repaired.notes:
        notes += repaired.notes
        world = forward(body.skeleton, pose)
        motion = World(world.matrix[lead:])
        body = inference.inferred_body(rested, moving) if inferred else rested
    if inferred:
        notes.append("The source's reference pose was inferred from its motion")
        home = body.pelvis(motion)[0]
    backwards = options.source_reference == "AUTO" and not exact and _faces_away(body, motion)
    if backwards and not inferred:
        notes.append("The clip faces away from its rest pose throughout, and was turned round")
    if (inferred or backwards or options.face_forward) and not body.map.missing():
        facing = _first_heading(body, motion, rate)

    if body.humanoid and not exact:
        body = _calibrated(body, motion, rate, np.pi if inferred else LARGEST_SOLE_TILT)
    points = foot_points(body)
    paths, pelvis = foot_paths(points, motion), body.pelvis(motion)
    doubt = repaired.doubt if repaired.notes else clip.doubt
    contacts = find_foot_contacts(points, paths, pelvis, body.leg_length, rate, doubt)
    contacts = on_its_floor(body, motion, contacts, rate, stage_height(body, not inferred))
    if contacts.belt.any():
        notes.append("The clip moves in place, so planted feet keep to a steady speed")
    return Source(
        body,
        pose,
        world,
        lead,
        rate,
        facing,
        home,
        contacts,
        notes,
        repaired.notes,
        stand_up,
        doubt,
    )


def source_floor(source: Source, exact: bool) -> float:
    body, found = source.body, source.contacts.floor
    if found is None:
        soles = [body.joint(source.world, role)[:, 2] - h for role, h in body.soles.items()]
        lowest = float(np.percentile(soles, 2)) if soles else body.floor
        # Far over its own floor and never planted, it flies or swims.
        return body.floor if exact or lowest > body.floor + 2 * body.leg_length else lowest
    return body.floor if exact and abs(found - body.floor) < 0.1 * body.leg_length else found


def _stand_up(body: Body, world: World, pose: Pose, up_axis: str) -> np.ndarray:
    """(4, 4): the turn about the source's origin that makes Z its up."""
    origin = pose.placement[0, :3, 3]
    if up_axis == "AUTO":
        up = inference.find_up(body, world, origin)
    else:
        up = rot.IDENTITY["XYZ".index(up_axis[-1])] * (-1 if "NEGATIVE" in up_axis else 1)
    matrix = np.eye(4)
    matrix[:3, :3] = rot.between(up, UP)
    matrix[:3, 3] = origin - matrix[:3, :3] @ origin
    return matrix


def _described(body: Body, standing: Pose, stand_up: np.ndarray, exact: bool) -> Body:
    """The body in its standing pose, which may or may not lie on its side as the motion does."""
    placements = [stand_up @ standing.placement]
    if not np.allclose(stand_up, np.eye(4)):
        placements.append(standing.placement)
    bodies = [
        describe(
            body.skeleton,
            body.map,
            forward(body.skeleton, replace(standing, placement=placement)),
            placement[0],
            trust_bends=exact,
        )
        for placement in placements
    ]
    return max(bodies, key=lambda each: each.neutral[2, 2])


def _faces_away(body: Body, motion: World) -> bool:
    if body.map.missing():
        return False
    return bool(np.mean(inference.hip_line(body, motion) @ body.facing[:, 0] < -0.5) > 0.9)


def _first_heading(body: Body, motion: World, rate: float) -> np.ndarray:
    """The way that it faces over its first stride, so that the swing of the hips cancels out."""
    left = inference.hip_line(body, motion.of_frames(slice(max(1, round(rate)))))
    angles = np.unwrap(np.arctan2(left[:, 1], left[:, 0]))
    return rot.about(UP, angles.mean() if np.ptp(angles) < np.radians(45) else angles[0])


def count_lead_frames(body: Body, world: World) -> int:
    """How many frames come before a jump that no body could make, near the start."""
    joints = world.heads[: LEAD_FRAMES + 6, [body.bone(role) for role in body.map.bones]]
    moves = rot.norm(np.diff(joints, axis=0)).max(axis=1, initial=0) / body.leg_length
    if len(moves) <= LEAD_FRAMES:
        return 0
    jumps = moves[:LEAD_FRAMES] > max(0.15, 5 * np.median(moves[LEAD_FRAMES:]))
    lead = int(np.flatnonzero(jumps)[-1]) + 1 if jumps.any() else 0
    # A punch can start as fast, but then slows down by degrees.
    is_sudden = lead and moves[:lead].max() > min(0.5, 5 * moves[lead:].max(initial=0))
    return lead if is_sudden else 0


def _calibrated(body: Body, motion: World, rate: float, largest_tilt: float) -> Body:
    rows = varied_rows(body, motion)
    still = {
        role: speeds(body.joint(motion, role), rate)[rows] < STILL_SPEED * body.leg_length
        for side in SIDES
        if (role := f"foot.{side}") in body
    }
    body = inference.with_true_hinges(body, motion)
    feet = motion.of_bones(body.bone(r) for r in body.map.bones if part_of(r) in ("foot", "toe"))
    return inference.with_flat_soles(body, feet.of_frames(rows), still, largest_tilt)


def varied_rows(body: Body, motion: World) -> np.ndarray:
    """The frames that calibration reads. Legs that stand for a minute count for a moment."""
    legs = [role for side in SIDES for part in LEG if (role := f"{part}.{side}") in body]
    joints = np.stack([body.joint(motion, role) for role in legs], axis=1)
    moves = rot.norm(np.diff(joints, axis=0)).max(axis=1, initial=0) / body.leg_length
    rows = np.unique((np.append(0, np.cumsum(moves)) // NEW_POSE), return_index=True)[1]
    return rows if len(rows) > 30 else np.arange(len(motion))


def same_build(one: Body, other: Body) -> bool:
    """Whether two bodies are one figure, apart from size, rolls and the swing of whole limbs."""
    if one.map.missing() or other.map.missing() or one.map.quadruped != other.map.quadruped:
        return False
    pairs = [("thigh.L", "thigh.R"), ("upper_arm.L", "upper_arm.R"), ("thigh.L", "upper_arm.L")]
    for first, second, third in ([f"{p}.{s}" for p in limb] for limb in (ARM, LEG) for s in SIDES):
        pairs += [(first, second), (second, third), (first, third)]
    if any((role in one) != (role in other) for pair in pairs for role in pair):
        return False
    spans = [
        [
            rot.norm(body.joint(body.rest, a) - body.joint(body.rest, b))[0] / body.leg_length
            for a, b in pairs
            if a in body and b in body
        ]
        for body in (one, other)
    ]
    return bool(np.allclose(spans[0], spans[1], atol=1e-3))
