"""Keep the target's feet where the source's contacts say, by its legs and hips."""

from collections.abc import Sequence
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
from ...solvers.kinematics import World, forward_some
from ...solvers.linkage import Linkage
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, finish, part
from .. import signals
from .example import mover
from .limbs import SOLVE_RATE, bend_bounds, imitation_for, limb_joints, path_goals
from .options import RetargetOptions
from .performance import Performance

# Against a weight of 1 for a radian of correction, with lengths in legs.
STEADY, HEIGHT, FLOOR, SOLE = 3e5, 3e3, 3e3, 1.5
FOOT_MOBILITY = 4.0  # the sole's own goal keeps it level, so the ankle may give
HIPS_MOBILITY = 0.5
SETTLE = 2e3
LARGEST_JITTER = 0.015  # a larger miss is a glitch in the capture, and chasing it would pop
FRAMES_AT_ONCE = 1000  # small enough to stay in the processor's cache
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
    # Between plants, a foot that would be under the floor is taken to carry the body.
    lift = signals.bridged(lift, standing)
    lift = np.where(standing, lift, np.maximum(lift, gaps.max(axis=1)))
    return signals.smoothed(lift, 0.15 * rate)


def solve_legs(
    body: Body,
    example: Pose,
    world: World,
    footing: Footing,
    performance: Performance,
    options: RetargetOptions,
    coarse_goals: Sequence[Goal] = (),
) -> Task[Pose]:
    """Solve at a coarse rate, where the time terms act, then settle every frame on its own."""
    ends = list({point.foot: point.role for point in reversed(footing.points)}.values())
    joints = _leg_joints(body, ends, options)
    rows, step = signals.coarse_rows(len(example), performance.rate, SOLVE_RATE)
    coarse_world = world.of_frames(rows)
    goals = path_goals(body, performance, ends, rows, options.foot_paths)
    goals += [
        Orientation(body.bone(role), coarse_world.rotation(body.bone(role)), weight=SOLE)
        for role in ends
        if body.humanoid
    ]
    if options.use_contacts:
        goals += [*_contact_goals(footing, world, rows), *coarse_goals]
    linkage = Linkage(body.skeleton, joints, goals, body.leg_length)
    coarse = example.of_frames(rows)
    settles = step > 1 and options.use_contacts  # which also takes up what the solve leaves
    task = solve_clip(
        linkage,
        coarse,
        imitation_for(options),
        performance.rate / step,
        bounds=bend_bounds(body, joints, coarse_world),
        iterations=7,
        tolerance=0.012 if settles else 0.002,
    )
    corrections = yield from part(task, 0, 0.8)
    pose = corrected(linkage, example, signals.refined(corrections, rows))
    if settles:
        pose = yield from part(_settle(body, pose, joints, footing), 0.8, 1)
    return pose


def _leg_joints(body: Body, ends: list[str], options: RetargetOptions) -> Joints:
    parts = [limb_joints(body, end, FOOT_MOBILITY) for end in ends]
    if options.hips_freedom > 0:
        parts.append(Joints.sliding(mover(body), mobility=HIPS_MOBILITY * options.hips_freedom))
        if not body.humanoid:  # more than two feet need the back to tilt
            parts.append(Joints.turning(body.bone("hips"), mobility=0.2 * options.hips_freedom))
    return Joints.joined(parts)


def _contact_goals(footing: Footing, example: World, rows: np.ndarray) -> list[Goal]:
    """A plant does not move from frame to frame and has its resting height; where is left open."""
    goals: list[Goal] = []
    moves = np.diff(foot_paths(footing.points, example) - footing.belt[:, None], axis=0)
    for column, point in enumerate(footing.points):
        stays = footing.held[1:, column] & footing.held[:-1, column]
        grounded = footing.grounded[rows, column]
        # A plant may begin or end between two coarse frames. The point then moves as far as the
        # example does for the rest of that time.
        travel = np.cumsum(np.vstack([np.zeros(3), moves[:, column] * ~stays[:, None]]), axis=0)
        share = np.diff(np.append(0, np.cumsum(stays))[rows]) / np.diff(rows)
        steadiness = STEADY * np.append(np.where(share == 1, 1, share / 100), 0)
        spot = (travel + footing.belt)[rows]
        spot[:, 2] = footing.heights[rows, column]
        goals += [
            Position(
                point.bone,
                spot,
                point.offset,
                weight=HEIGHT * grounded[:, None] * UP,
                steadiness=steadiness[:, None] * (1 - UP),
            ),
            Floor(point.bone, spot, UP, point.offset, weight=FLOOR * ~grounded),
        ]
    return goals


def feet_in(body: Body, pose: Pose, footing: Footing) -> World:
    return forward_some(body.skeleton, pose, (point.bone for point in footing.points))


def _settle(body: Body, pose: Pose, joints: Joints, footing: Footing) -> Task[Pose]:
    """Take out the capture's own jitter, which the coarse solve does not see. Changes `pose`."""
    paths = foot_paths(footing.points, feet_in(body, pose, footing)) - footing.belt[:, None]
    misses = np.zeros(paths.shape)
    for column in range(len(footing.points)):
        for start, stop in signals.spans(footing.held[:, column]):
            place = paths[start:stop, column, :2]
            misses[start:stop, column, :2] = np.median(place, axis=0) - place
    depth, jitter = footing.heights - paths[..., 2], LARGEST_JITTER * body.leg_length
    misses[..., 2] = np.where(footing.grounded, depth, depth.clip(min=0))
    spots = paths + footing.belt[:, None] + misses.clip(-jitter, jitter)
    level = footing.grounded | (depth > -jitter / 3)
    weights = SETTLE * np.stack([footing.held, footing.held, level], axis=-1)
    for start in range(0, len(pose), FRAMES_AT_ONCE):
        rows = slice(start, start + FRAMES_AT_ONCE)
        goals = [
            Position(point.bone, spots[rows, column], point.offset, weight=weights[rows, column])
            for column, point in enumerate(footing.points)
        ]
        linkage, piece = (
            Linkage(body.skeleton, joints, goals, body.leg_length),
            pose.of_frames(rows),
        )
        corrections = finish(solve_clip(linkage, piece, Imitation(1, 0, 0), 1, iterations=1))
        settled = corrected(linkage, piece, corrections)
        piece.rotation[:], piece.location[:] = settled.rotation, settled.location
        yield start / len(pose)
    return pose


def lay_toes(body: Body, example: World, pose: Pose, solved: World, footing: Footing) -> None:
    """Turn the toes of `pose`, in place, as in the example but bent up out of the floor."""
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
        wanted = body.rotation_for(point.role, rot.product(frame, rot.about(-rot.X, lift)))
        turn = rot.product(rot.transposed(solved.rotation(point.bone)), wanted)
        pose.rotation[:, point.bone] = rot.product(pose.rotation[:, point.bone], turn)
