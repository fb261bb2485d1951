"""X-Mirror: the bone on the other side is pulled too, as in a mirror through the trunk."""

from dataclasses import dataclass, replace

import numpy as np

from ...solvers import rotations as rot
from ...solvers.goals.aim import Direction
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.kinematics import World, place
from ...solvers.skeleton import Pose
from ..character import Character

FLIP = np.diag([-1.0, 1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Mirror:
    """The mirror rides on the bone that both sides hang from, so a turned body mirrors well."""

    character: Character
    world: World  # as the pull begins
    twins: dict[int, int]  # from the pulled bone up to where the sides meet
    centre: np.ndarray
    reflection: np.ndarray  # (3, 3)

    @classmethod
    def between(cls, character: Character, world: World, bone: int, twin: int) -> "Mirror":
        skeleton, body = character.skeleton, character.humanoid
        own, other = skeleton.lineage(bone), skeleton.lineage(twin)
        shared = [above for above in own if above in other]
        pairs = zip(own[: len(own) - len(shared)], other[: len(other) - len(shared)], strict=False)
        twins = dict(pairs)
        top = list(twins.items())[-1]
        trunk = shared[0] if shared else top[0]
        frame = world.rotation(trunk)[0] @ _symmetry_axes(character, trunk)
        if body and not body.role(trunk):
            frame = body.frame(world, "hips")[0]
        centre = world.heads[0, list(top)].mean(axis=0)
        return cls(character, world, twins, centre, frame @ FLIP @ frame.T)

    def posed(self, pose: Pose) -> Pose:
        """The pose with the other side's bones as this side's, as Blender's X-Mirror makes them."""
        rotations = {
            twin: self._rotation(bone, self.world.rotation(bone))
            for bone, twin in self.twins.items()
        }
        return place(self.character.skeleton, pose, rotations)[0]

    def offset(self, bone: int, offset: np.ndarray) -> np.ndarray:
        return self._flip(bone).T @ offset

    def goal(self, goal: Goal, start: World) -> Goal:
        """start: the world in which the twin begins. It moves from there as the bone does."""
        bone = goal.bones[0]
        twin = self.twins[bone]
        if isinstance(goal, Position):
            offset = None if goal.offset is None else self.offset(bone, goal.offset)
            shift = goal.target - self.world.point(bone, goal.offset)[0]
            target = start.point(twin, offset)[0] + self.reflection @ shift
            return replace(goal, bone=twin, target=target, offset=offset)
        if isinstance(goal, Direction):
            axis = self.offset(bone, goal.axis)
            swing = rot.between(self.world.rotation(bone)[0] @ goal.axis, goal.target)
            target = self.reflection @ swing @ self.reflection @ start.rotation(twin)[0] @ axis
            return replace(goal, bone=twin, axis=axis, target=target)
        assert isinstance(goal, Orientation)
        turn = self.reflection @ goal.target @ self.world.rotation(bone)[0].T @ self.reflection
        return replace(goal, bone=twin, target=turn @ start.rotation(twin)[0])

    def _flip(self, bone: int) -> np.ndarray:
        """From the twin's own frame to the bone's."""
        own, other = (_symmetry_axes(self.character, b) for b in (bone, self.twins[bone]))
        return own @ FLIP @ other.T

    def _rotation(self, bone: int, rotation: np.ndarray) -> np.ndarray:
        return self.reflection @ rotation @ self._flip(bone)


def _symmetry_axes(character: Character, bone: int) -> np.ndarray:
    """Axes in the bone's own frame whose X crosses the body: anatomical, or else the armature's."""
    if body := character.humanoid:
        return body.axes[bone]
    return rot.orthonormal(character.skeleton.rest[bone, :3, :3]).T
