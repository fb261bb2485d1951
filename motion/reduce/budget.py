"""How far each joint may stray on each frame."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import Body
from ...body.feet import foot_paths, foot_points
from ...body.roles import part_of
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ...solvers.skeleton import Skeleton
from .. import signals
from ..contacts.feet import find_foot_contacts

PLANTED = 0.2  # of the tolerance, by which a plant may stray further over the ground than it did
CREEP = 5.0  # tolerances a second, by which it may move faster than it did
SIDE, FURTHEST_TIP = 0.12, 0.3  # limb lengths from a bone's head; imported tails can be anywhere


@dataclass(frozen=True, eq=False)
class Budget:
    """Its joints are the bones' heads, and then marks that show how the ends of the body turn."""

    bones: np.ndarray  # (joints,): which carries each
    offsets: np.ndarray  # (joints, 3) in that bone's space
    joints: np.ndarray  # (frames, joints, 3) as they were
    allowed: np.ndarray  # (frames, joints, 3): the radii of the ellipsoid that each keeps within
    creep: np.ndarray  # (frames - 1, joints): how far its miss may change, over the ground

    @classmethod
    def of(
        cls,
        skeleton: Skeleton,
        body: Body | None,
        length: float,
        world: World,
        tolerance: float,
        rate: float,
    ) -> "Budget":
        """length: of a limb."""
        bones, offsets = _marks(skeleton, body, length, world)
        allowed = np.full((len(world), len(bones), 3), tolerance)
        creep = np.full((len(world) - 1, len(bones)), np.inf)
        if body and (points := foot_points(body)):
            paths = foot_paths(points, world)
            found = find_foot_contacts(points, paths, body.pelvis(world), body.leg_length, rate)
            paths = paths - found.belt * np.arange(len(paths))[:, None, None]
            for column, point in enumerate(points):
                for start, stop in signals.spans(found.bearing[:, column]):
                    path = paths[start:stop, column, :2]
                    wander = np.median(rot.norm(path - np.median(path, axis=0)))
                    own = allowed[start:stop, point.bone, :2]
                    np.minimum(own, PLANTED * tolerance + wander, out=own)
                    steps = creep[start : stop - 1, point.bone]
                    moved = rot.norm(np.diff(path, axis=0))
                    np.minimum(steps, CREEP * tolerance / rate + moved, out=steps)
        return cls(bones, offsets, _placed(world, bones, offsets), allowed, creep)

    def misses(self, played: World) -> np.ndarray:
        return _placed(played, self.bones, self.offsets) - self.joints

    def shares(self, misses: np.ndarray) -> np.ndarray:
        """(frames, joints): each one's miss over what it is allowed."""
        creeping = np.pad(rot.norm(np.diff(misses[..., :2], axis=0)) / self.creep, ((1, 1), (0, 0)))
        return np.max([rot.norm(misses / self.allowed), creeping[1:], creeping[:-1]], axis=0)


def _marks(
    skeleton: Skeleton, body: Body | None, length: float, world: World
) -> tuple[np.ndarray, np.ndarray]:
    """Every head; the tip of each last bone; and the tip and side of the hands, feet and head."""
    roles = body.map.bones if body else {}
    ends = [
        skeleton.index(n) for role, n in roles.items() if part_of(role) in ("hand", "foot", "head")
    ]
    tips = sorted({*ends, *(bone for bone, below in enumerate(skeleton.children) if not below)})
    limb = length / np.maximum(rot.norm(world.matrix[0, :, :3, 1]), 1e-9)  # in each bone's units
    reach = np.minimum(skeleton.lengths, FURTHEST_TIP * limb if body else np.inf)
    reach[ends] = np.maximum(reach, SIDE * limb)[ends]
    offsets = (
        np.zeros((len(skeleton), 3)),
        reach[tips, None] * rot.Y,
        SIDE * limb[ends, None] * rot.X,
    )
    return np.array([*range(len(skeleton)), *tips, *ends], dtype=int), np.vstack(offsets)


def _placed(world: World, bones: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    matrices = world.matrix[:, bones]
    return np.ascontiguousarray(rot.rotate(matrices[..., :3, :3], offsets) + matrices[..., :3, 3])
