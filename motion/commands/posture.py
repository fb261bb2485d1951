"""A pose seen as anatomical frames, so that joints can be turned without regard to bones."""

from functools import cached_property

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP, Body
from ...body.articulation import base_of
from ...body.reference import upright
from ...body.roles import part_of
from ...solvers import rotations as rot
from ...solvers.kinematics import World, forward, place
from ...solvers.skeleton import Pose, Skeleton

STAGE_AXES = np.array([LEFT, FORWARD, UP])  # in rows: a step's offsets, in an anatomical frame
GROUNDED_ROOT = 0.25  # leg lengths: a root bone that rests this near the floor marks the floor


class ActingArea:
    """Where a figure acts: its rest facing and floor, as its root bone now carries them."""

    def __init__(self, body: Body, world: World) -> None:
        self.facing, self.floor = body.facing, body.floor
        self.home = body.pelvis(body.rest)[0]  # only its place on the floor counts
        if "root" in body:
            resting, now = (body.joint(w, "root")[0] for w in (body.rest, world))
            self.facing = (
                upright(body.frame(world, "root")[0]) @ upright(body.neutral).T @ body.facing
            )
            self.home = now + self.facing @ body.facing.T @ (self.home - resting)
            if abs(resting[2] - body.floor) < GROUNDED_ROOT * body.leg_length:
                self.floor += float(now[2] - resting[2])


class Anatomy:
    """A humanoid's roles from the hips outward, and the bones between them."""

    def __init__(self, body: Body) -> None:
        self.body = body
        parents = {role: body.parent(role) for role in body.map.bones if part_of(role) != "tail"}
        self.parents: dict[str, str | None] = {"hips": None}
        order = ["hips"]
        for above in order:
            below = [role for role, parent in parents.items() if parent == above]
            self.parents |= dict.fromkeys(below, above)
            order += below

    def base(self, joint: str, chain: list[str]) -> str | None:
        return base_of(self.body.map, joint, self.parents[chain[0]])

    @cached_property
    def links(self) -> dict[str, list[int]]:
        """For each role, the bones without one, such as twist bones, that it hangs from."""
        body = self.body
        mapped = {body.bone(role) for role in body.map.bones}
        links: dict[str, list[int]] = {}
        for role, above in self.parents.items():
            shared = {*mapped, *body.skeleton.lineage(body.bone(above or role))}
            links[role] = []
            for bone in body.skeleton.lineage(body.bone(role))[1:]:
                if bone in shared:
                    break
                links[role].append(bone)
        return links


class JointFrames:
    """Turning a joint costs little: bones are placed only when `posed` is asked for them."""

    def __init__(self, skeleton: Skeleton, anatomy: Anatomy | None, pose: Pose) -> None:
        self.skeleton, self.anatomy, self.pose = skeleton, anatomy, pose
        self.turned = False

    @cached_property
    def world(self) -> World:
        """Of `pose`, without the turns since."""
        return forward(self.skeleton, self.pose)

    @cached_property
    def _turns(self) -> dict[str, np.ndarray]:
        """Each role's frame in that of the role above it."""
        assert self.anatomy
        body, parents = self.anatomy.body, self.anatomy.parents
        frames = {role: body.frame(self.world, role)[0] for role in parents}
        return {r: frames[p].T @ frames[r] if p else frames[r] for r, p in parents.items()}

    def frame(self, role: str | None) -> np.ndarray:
        """A part's anatomical frame in the world."""
        assert self.anatomy
        frame = rot.IDENTITY
        while role:
            frame, role = self._turns[role] @ frame, self.anatomy.parents[role]
        return frame

    def heading(self) -> np.ndarray:
        """Upright, and facing the way that the pelvis faces."""
        return upright(self.frame("hips"))

    def turn(self, role: str, frame: np.ndarray) -> None:
        """Give a part this frame in the world. What hangs from it goes along."""
        assert self.anatomy
        self._turns[role] = self.frame(self.anatomy.parents[role]).T @ frame
        self.turned = True

    def posed(self, pose: Pose, movable: np.ndarray) -> Pose:
        """`pose` with every movable part in its frame."""
        assert self.anatomy
        body = self.anatomy.body
        rotations = {
            body.bone(role): body.rotation_for(role, self.frame(role))[None]
            for role in self.anatomy.parents
            if movable[body.bone(role)]
        }
        return place(self.skeleton, pose, rotations)[0]
