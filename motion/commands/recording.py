"""Turn a pose, or the change between two, into steps that any humanoid can follow."""

import numpy as np

from ...body.articulation import LIMB_JOINTS, angles_of, chains_of
from ...body.landmarks import Landmarks
from ...body.roles import FINGER_JOINTS, FINGERS, SIDES
from ...body.surface import Surface
from ...solvers import rotations as rot
from ...solvers.skeleton import Pose, Skeleton
from ..character import Character
from .command import ANGLES, BONE_AXES, OFFSETS, Command, Step
from .command_run import NOTICED_TURN, channel_span, turn_sizes
from .posture import STAGE_AXES, ActingArea, Anatomy, JointFrames

LEAST_TURN = np.radians(0.05)
LEAST_SHIFT = 1e-3  # leg lengths
NEAR_FLOOR = 0.02

# From the trunk outward, each bone once.
RECORDED_JOINTS = (
    "pelvis",
    "spine",
    "neck",
    *(f"{joint}.{side}" for side in SIDES for joint in LIMB_JOINTS),
    *(f"{f}.{n + 1}.{side}" for side in SIDES for f in FINGERS for n in range(FINGER_JOINTS)),
)


def as_command(
    name: str,
    character: Character,
    end: Pose,
    start: Pose | None = None,
    relative: bool = False,
    among: np.ndarray | None = None,
) -> Command:
    """`record` as a command. The character's limits are to be the human ones."""
    skeleton, surface = character.skeleton, character.surface if character.humanoid else None
    steps = record(skeleton, surface, character.length, end, start, relative, among)
    # What the user posed on purpose should come back as it was, however far it went.
    moved = np.ones(len(skeleton)) if start is None else turn_sizes(start, end) > NOTICED_TURN
    within = character.limits.clamp(end, np.flatnonzero(moved if among is None else among))[0]
    usual = surface is None or turn_sizes(within, end).max() < NOTICED_TURN
    return Command(name, tuple(steps), human_ranges=bool(usual))


def record(
    skeleton: Skeleton,
    surface: Surface | None,
    length: float,
    end: Pose,
    start: Pose | None = None,
    relative: bool = False,
    among: np.ndarray | None = None,
) -> list[Step]:
    """Steps for what differs from `start`; without one, for the whole pose.

    surface: a humanoid's. Without them, the steps name bones.
    among: (bones,) bool, the only bones to record.
    """
    among = np.ones(len(skeleton), dtype=bool) if among is None else among
    if surface is None:
        return _bone_steps(skeleton, length, end, start, relative, among)
    body = surface.body
    anatomy = Anatomy(body)
    others = among.copy()
    others[[bone for links in anatomy.links.values() for bone in links]] = False
    others[skeleton.with_ancestors(map(body.bone, anatomy.parents))] = False
    # A face or a prop is recorded only where it is posed, or every other rig would lack it.
    resting = Pose.at_rest(len(skeleton), 1, end.placement)
    extras = _bone_steps(
        skeleton, length, end, resting if start is None else start, relative, others
    )
    after = JointFrames(skeleton, anatomy, end)
    before = None if start is None else JointFrames(skeleton, anatomy, start)
    steps = _joint_steps(anatomy, after, before, relative, among)
    if among[body.bone("hips")]:
        steps += _body_steps(surface, after, before, relative)
    return steps + extras


def _named(names: tuple[str, ...], values: np.ndarray, digits: int) -> dict[str, float]:
    return {n: v for n, v in zip(names, values.round(digits).tolist(), strict=True) if v}


def _joint_steps(
    anatomy: Anatomy,
    after: JointFrames,
    before: JointFrames | None,
    relative: bool,
    among: np.ndarray,
) -> list[Step]:
    body, steps = anatomy.body, []
    # Turning the root bone counts as turning the pelvis.
    facing = ActingArea(body, (after if before is None else before).world).facing
    for joint in RECORDED_JOINTS:
        for chain in chains_of(body.map, joint):
            role = anatomy.base(joint, chain)
            new, old = (
                np.array([(p.frame(role) if role else facing).T @ p.frame(r) for r in chain])
                for p in (after, before or after)
            )
            same = rot.norm(rot.to_vector(new @ rot.transposed(old))).max() < LEAST_TURN
            if (before and same) or not among[[body.bone(r) for r in chain]].any():
                continue
            angles = np.degrees([angles_of(joint, turn) for turn in new])
            if relative:
                angles -= np.degrees([angles_of(joint, turn) for turn in old])
                angles[:, 2] = (angles[:, 2] + 180) % 360 - 180
            step: Step = {"do": "rotate", "joint": joint, "mode": _mode(relative)}
            step |= _named(ANGLES, angles[-1], 2)
            if len(chain) > 1:
                step["shape"] = (angles.round(2) + 0.0).tolist()
            steps.append(step | ({} if role or relative else {"space": "stage"}))
    return steps


def _body_steps(
    surface: Surface, after: JointFrames, before: JointFrames | None, relative: bool
) -> list[Step]:
    """Heights are kept as the gap under the body, which means the same on every build."""
    body, landmarks, leg = surface.body, Landmarks(surface), surface.body.leg_length
    stage = ActingArea(body, (before or after).world)
    gap = ((landmarks.lowest(after.world) or 0.0) - stage.floor) / leg
    grounded: Step = {"do": "translate", "mode": "absolute", "up": round(gap, 4) + 0.0}
    if before is None:
        return [grounded]

    def shift(name: str) -> np.ndarray:
        spot = landmarks.spot(name)
        if spot is None:
            return np.ones(3)
        return (landmarks.point(after.world, spot) - landmarks.point(before.world, spot)) / leg

    if rot.norm(shift("pelvis")) < LEAST_SHIFT:
        return []
    planted = [f"ankle.{s}" for s in SIDES if rot.norm(shift(f"ankle.{s}")) < 5 * LEAST_SHIFT]
    if planted and abs(gap) < NEAR_FLOOR:
        return [grounded | {"anchor": planted}]
    if relative:
        offsets = STAGE_AXES @ (shift("pelvis") @ after.heading())
        return [{"do": "translate", "mode": "relative", **_named(OFFSETS, offsets, 4)}]
    left, forward, _ = (
        STAGE_AXES @ ((body.pelvis(after.world)[0] - stage.home) @ stage.facing) / leg
    )
    return [grounded | {"left": round(float(left), 4), "forward": round(float(forward), 4)}]


def _bone_steps(
    skeleton: Skeleton,
    length: float,
    end: Pose,
    start: Pose | None,
    relative: bool,
    among: np.ndarray,
) -> list[Step]:
    begun = Pose.at_rest(len(skeleton), 1, end.placement) if start is None else start
    turns = rot.transposed(begun.rotation[0]) @ end.rotation[0]
    shifts = end.location[0] - begun.location[0]
    span = channel_span(end, length)
    angles = np.degrees(rot.to_euler(turns if relative else end.rotation[0], "XYZ"))
    offsets = (shifts if relative else end.location[0]) / span
    turned = (rot.norm(rot.to_vector(turns)) > LEAST_TURN) | (start is None)
    slid = (rot.norm(shifts) > LEAST_SHIFT * span) & ~skeleton.connected
    slid |= (start is None) & (skeleton.parents < 0)
    steps: list[Step] = []
    for bone in np.flatnonzero(among).tolist():
        head = {"bone": skeleton.names[bone], "mode": _mode(relative)}
        if turned[bone]:
            steps.append({"do": "rotate", **head, **_named(BONE_AXES, angles[bone], 2)})
        if slid[bone]:
            steps.append({"do": "translate", **head, **_named(BONE_AXES, offsets[bone], 4)})
    return steps


def _mode(relative: bool) -> str:
    return "relative" if relative else "absolute"
