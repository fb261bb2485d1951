"""A skeleton understood as a body, whatever its names, rolls and rest pose.

Every bone has an anatomical frame. In the reference pose all of them are the same frame: X to the
figure's left, Y to its back, Z up. For a humanoid that pose is a T: legs straight down, feet flat
and forward, arms straight out, palms down, fingers straight. For any other body it is the rest.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..solvers import rotations as rot
from ..solvers.kinematics import World
from ..solvers.skeleton import Skeleton
from .roles import ARM, LEG, SIDES, BodyMap, part_of, side_of

LEFT, FORWARD, UP = rot.X, -rot.Y, rot.Z


def outward(side: str) -> np.ndarray:
    return LEFT if side == "L" else -LEFT


def reference_direction(role: str) -> np.ndarray:
    """Where a humanoid's limb or finger segment points in the reference pose."""
    part, side = part_of(role), side_of(role)
    if part in ("thigh", "shin"):
        return -UP
    if part in ("foot", "toe"):
        return FORWARD
    if part == "thumb":
        return rot.unit(0.72 * outward(side) + 0.6 * FORWARD - 0.35 * UP)
    return outward(side)


def hinge_axis(role: str) -> np.ndarray:
    """The anatomical axis about which a positive turn bends that limb's knee or elbow."""
    if part_of(role) in LEG:
        return LEFT
    return rot.cross(outward(side_of(role)), FORWARD)


def anatomical_parent(body_map: BodyMap, role: str) -> str | None:
    """The nearest role towards the hips that the map has. None for hips, root and free chains."""
    part, side = part_of(role), side_of(role)
    if role.count(".") > bool(side) and (number := int(role.split(".")[1])) > 1:
        before = role.replace(f".{number}", f".{number - 1}")
        if before in body_map.bones:
            return before
    trunk = ["hips", *body_map.chain("spine")]
    arm = [*trunk, *(f"{name}.{side}" for name in ("clavicle", *ARM))]
    if part in ("spine", "neck", "head"):
        line = [*trunk, *body_map.chain("neck"), "head"]
    elif part in (*LEG, "toe"):
        line = ["hips", *(f"{name}.{side}" for name in (*LEG, "toe"))]
    elif part in ("clavicle", *ARM):
        line = arm
    elif part in ("hips", "root"):
        return None
    else:
        base = ["hips"] if part == "tail" else [] if part.startswith("chain_") else arm
        line = [*base, *body_map.chain(part, side)]
    return next((r for r in reversed(line[: line.index(role)]) if r in body_map.bones), None)


@dataclass(frozen=True, eq=False)
class Body:
    """Positions and lengths are in world space, with the armature where it stood when read."""

    skeleton: Skeleton
    map: BodyMap
    rest: World  # one frame: the pose that the axes were read from
    axes: np.ndarray  # (bones, 3, 3): a bone's rotation @ its axes = its anatomical frame
    neutral: np.ndarray  # (3, 3): the trunk's anatomical frame in `rest`, however it leans
    facing: np.ndarray  # (3, 3): the same, stood upright
    origin: np.ndarray  # (3,): the armature object's
    floor: float  # the height of the ground that it stands on
    soles: dict[str, float]  # foot or toe role: its head's height over the floor when standing
    leg_length: float  # hip to knee to ankle

    def __contains__(self, role: str) -> bool:
        return role in self.map.bones

    @property
    def humanoid(self) -> bool:
        return not (self.map.quadruped or self.map.missing())

    def bone(self, role: str) -> int:
        return self.skeleton.indices[self.map.bones[role]]

    def role(self, bone: int) -> str | None:
        name = self.skeleton.names[bone]
        return next((role for role, mapped in self.map.bones.items() if mapped == name), None)

    def parent(self, role: str) -> str | None:
        return anatomical_parent(self.map, role)

    def frame(self, world: World, role: str) -> np.ndarray:
        """(frames, 3, 3): the part's anatomical frame."""
        bone = self.bone(role)
        return rot.product(world.rotation(bone), self.axes[bone])

    def rotation_for(self, role: str, frame: np.ndarray) -> np.ndarray:
        """The bone's world rotation that gives the part this anatomical frame."""
        return rot.product(frame, self.axes[self.bone(role)].T)

    def joint(self, world: World, role: str) -> np.ndarray:
        """(frames, 3): where the part begins."""
        return world.point(self.bone(role))

    def pelvis(self, world: World) -> np.ndarray:
        """(frames, 3): midway between the hip joints. Rigs put the hips bone anywhere near."""
        thighs = [f"thigh.{side}" for side in SIDES]
        roles = thighs if all(role in self for role in thighs) else ["hips"]
        return np.mean([self.joint(world, role) for role in roles], axis=0)

    def hinge(self, role: str) -> np.ndarray:
        """The axis, in a shin's or forearm's own bone space, of a positive turn that bends it."""
        axes = self.axes[self.bone(role)]
        axis = hinge_axis(role)
        if self.map.quadruped and part_of(role) in ARM:
            axis = -LEFT
        return axes @ axis * np.sign(rot.determinant(axes))

    def subset(self, bones: np.ndarray) -> Body:
        """The same body on fewer bones, which must include their ancestors and every role."""
        return replace(
            self,
            skeleton=self.skeleton.subset(bones),
            rest=World(self.rest.matrix[:, bones]),
            axes=self.axes[bones],
        )


def joined(skeleton: Skeleton, body_map: BodyMap) -> Skeleton:
    """The skeleton with detached parts, such as feet under the root, hung where they belong."""
    mapped = {skeleton.indices[name] for name in body_map.bones.values()}
    for role, name in body_map.bones.items():
        above = anatomical_parent(body_map, role)
        if above is None:
            continue
        bone, parent = skeleton.indices[name], skeleton.indices[body_map.bones[above]]
        line, parent_line = skeleton.lineage(bone), skeleton.lineage(parent)
        if parent in line or bone in parent_line:
            continue
        # A palm bone goes along with its finger.
        for carrier in line[1:]:
            if carrier in parent_line or carrier in mapped or len(skeleton.children[carrier]) > 1:
                break
            bone = carrier
        if not skeleton.connected[bone]:
            skeleton = skeleton.reparented({bone: parent})
    return skeleton
