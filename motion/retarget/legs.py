"""Keep the target's feet where the source's contacts say, by its legs and hips."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import FORWARD, UP, Body
from ...body.feet import FootPoint, foot_paths, foot_points
from ...body.roles import part_of, side_of
from ...solvers import rotations as rot
from ...solvers.egik import Imitation, corrected, solve_clip
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.plane import Floor
from ...solvers.goals.position import Position
from ...solvers.joints import Joints
from ...solvers.kinematics import World
from ...solvers.linkage import Linkage
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from .. import signals
from .example import mover
from .limbs import SOLVE_RATE, bend_bounds, imitation_for, limb_joints, path_goals
from .options import RetargetOptions
from .performance import Performance

# Against a weight of 1 for a radian of correction, with lengths in legs.
STEADY, HEIGHT, FLOOR, SOLE = 3e5, 3e3, 3e3, 1.5
FOOT_MOBILITY = 4.0  # the sole's own goal keeps it level, so the ankle may give
HIPS_MOBILITY = 0.5
TOE_LENGTH = 0.06  # leg lengths


@dataclass(eq=False)
class Footing:
    """The source's contacts, on the target's own foot points."""

    points: list[FootPoint]
    held: np.ndarray  # (frames, points) bool: keeps its place on the ground
    grounded: np.ndarray  # (frames, points) bool: touches the ground, held or sliding
    heights: np.ndarray  # (frames, points): the world height of the point when on the ground
    belt: np.ndarray  # (frames, 3): how far the ground has moved


def footing_for(performance: Performance, body: Body) -> Footing:
    contacts = performance.contacts
    points = [p for p in foot_points(body) if any(p.foot == q.foot for q in contacts.points)]
    shape = (len(contacts.planted), len(points))
    held, grounded, heights = np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape)
    for column, point in enumerate(points):
        foot = [i for i, other in enumerate(contacts.points) if other.foot == point.foot]
        own = [i for i in foot if contacts.points[i].name == point.name] or foot
        held[:, column] = contacts.bearing[:, own].any(axis=1)
        grounded[:, column] = contacts.grounded[:, own].any(axis=1)
        if any(other.foot == point.foot and other.offset is not None for other in points):
            # A foot with no toe bone is a block, which stays down for as long as the heel is still.
            heel = contacts.planted[:, foot[0]]
            if point.offset is None:
                held[:, column] = heel
                grounded[:, column] |= heel
            else:
                held[:, column] &= contacts.bearing[:, foot[0]] | ~heel
        heights[:, column] = body.floor + point.height + contacts.ground[:, own[0]]
    return Footing(points, held, grounded, heights, contacts.belt * np.arange(shape[0])[:, None])


def standing_lift(footing: Footing, world: World, rate: float, steady: bool) -> np.ndarray:
    """(frames,): how far to raise the body so that its feet are about on the ground.

    steady: one height for the whole clip, rather than one that follows the capture's drift.
    """
    gaps = footing.heights - foot_paths(footing.points, world)[..., 2]
    standing = footing.grounded.any(axis=1)
    if not standing.any():
        return np.zeros(len(world))
    lift = (gaps * footing.grounded).sum(axis=1) / np.maximum(footing.grounded.sum(axis=1), 1)
    if steady:
        return np.full(len(world), np.median(lift[standing]))
    return signals.smoothed(signals.bridged(lift, standing), 0.2 * rate)


def solve_legs(
    body: Body,
    example: Pose,
    world: World,
    footing: Footing,
    performance: Performance,
    options: RetargetOptions,
) -> Task[Pose]:
    """Solve at a coarse rate, where the time terms act, then settle every frame on its own."""
    ends = list({point.foot: point.role for point in reversed(footing.points)}.values())
    joints = _leg_joints(body, ends, options)
    rows, step = signals.coarse_rows(len(example), performance.rate, SOLVE_RATE)
    goals = path_goals(body, performance, ends, rows, options.foot_paths)
    goals += [
        Orientation(body.bone(role), world.rotation(body.bone(role))[rows], weight=SOLE)
        for role in ends
        if body.humanoid
    ]
    if options.use_contacts:
        goals += _contact_goals(footing, rows)
    linkage = Linkage(body.skeleton, joints, goals, body.leg_length)
    coarse = example.of_frames(rows)
    task = solve_clip(
        linkage,
        coarse,
        imitation_for(options),
        performance.rate / step,
        bounds=bend_bounds(body, joints, World(world.matrix[rows])),
        iterations=10,
        tolerance=2e-3,
    )
    corrections = yield from part(task, 0, 0.8)
    pose = corrected(linkage, example, signals.refined(corrections, rows))
    if step > 1 and options.use_contacts:
        pose = yield from part(_settle(body, pose, joints, footing), 0.8, 1)
    return pose


def _leg_joints(body: Body, ends: list[str], options: RetargetOptions) -> Joints:
    parts = [limb_joints(body, end, FOOT_MOBILITY) for end in ends]
    if options.hips_freedom > 0:
        parts.append(Joints.sliding(mover(body), mobility=HIPS_MOBILITY * options.hips_freedom))
        if not body.humanoid:  # more than two feet need the back to tilt
            parts.append(Joints.turning(body.bone("hips"), mobility=0.2 * options.hips_freedom))
    return Joints.joined(parts)


def _contact_goals(footing: Footing, rows: np.ndarray) -> list[Goal]:
    """A plant does not move from frame to frame and has its resting height; where is left open."""
    goals: list[Goal] = []
    for column, point in enumerate(footing.points):
        held, grounded = footing.held[:, column], footing.grounded[:, column]
        # A coarse frame also answers for the frames around it.
        lifts = np.append(0, np.cumsum(~held))
        ahead = np.append(rows[1:], rows[-1])
        stays = lifts[ahead + 1] == lifts[rows]
        spot = footing.belt[rows] + footing.heights[rows, column, None] * UP
        goals.append(
            Position(
                point.bone,
                spot,
                point.offset,
                weight=HEIGHT * grounded[rows, None] * UP,
                steadiness=STEADY * stays[:, None] * (1 - UP),
            )
        )
        goals.append(Floor(point.bone, spot, UP, point.offset, weight=FLOOR * ~grounded[rows]))
    return goals


def plant_spots(footing: Footing, paths: np.ndarray) -> np.ndarray:
    """(frames, points, 3): on each plant's frames, the middle of where its point is."""
    spots = paths - footing.belt[:, None]
    for column in range(len(footing.points)):
        for start, stop in signals.spans(footing.held[:, column]):
            spots[start:stop, column] = np.median(spots[start:stop, column], axis=0)
    return spots + footing.belt[:, None]


def _settle(body: Body, pose: Pose, joints: Joints, footing: Footing) -> Task[Pose]:
    """Take out the capture's own jitter, which the coarse solve does not see."""
    probe = Linkage(body.skeleton, joints, [Position(p.bone, UP) for p in footing.points], 1.0)
    paths = foot_paths(footing.points, probe.world(probe.compact(pose)))
    spots = plant_spots(footing, paths)
    sunk = paths[..., 2] < footing.heights
    spots[..., 2] = np.where(footing.grounded | sunk, footing.heights, spots[..., 2])
    for foot in dict.fromkeys(point.foot for point in footing.points):
        columns = [c for c, point in enumerate(footing.points) if point.foot == foot]
        active = (footing.grounded | footing.held | sunk)[:, columns]
        rows = np.flatnonzero(active.any(axis=1))
        if not len(rows):
            continue
        goals = [
            Position(point.bone, spots[rows, c], point.offset, weight=HEIGHT * active[rows, i])
            for i, (c, point) in enumerate((c, footing.points[c]) for c in columns)
        ]
        leg = limb_joints(body, footing.points[columns[0]].role)
        linkage = Linkage(body.skeleton, leg, goals, body.leg_length)
        stance = pose.of_frames(rows)
        task = solve_clip(linkage, stance, Imitation(1.0, 0.0, 0.0), 1.0, iterations=1)
        turned = linkage.kept[linkage.turned]
        solved = corrected(linkage, stance, (yield from task))
        pose.rotation[rows[:, None], turned] = solved.rotation[:, turned]
    return pose


def toes_on_the_ground(
    body: Body, example: World, solved: World, footing: Footing
) -> dict[int, np.ndarray]:
    """World rotations for the toes: as in the example, but bent up out of the floor."""
    rotations = {}
    for column, point in enumerate(footing.points):
        if not (body.humanoid and part_of(point.role) == "toe"):
            continue
        frame = body.frame(example, point.role)
        foot = body.frame(solved, f"foot.{side_of(point.role)}")
        along = frame @ FORWARD
        clearance = (solved.point(point.bone)[:, 2] - footing.heights[:, column]).clip(min=0)
        lowest = -np.arcsin((clearance / (TOE_LENGTH * body.leg_length)).clip(max=1))
        lift = (lowest - np.arcsin(along[:, 2].clip(-1, 1))).clip(0, np.radians(70))
        # The top of a pointed foot may face the floor, and toes do not bend that way.
        lift *= np.clip(2 + 4 * foot[:, 2, 2], 0, 1)
        rotations[point.bone] = body.rotation_for(point.role, frame @ rot.about(-rot.X, lift))
    return rotations
