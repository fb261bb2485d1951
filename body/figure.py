"""The sample figures' skeletons, built from proportions: T-pose, facing -Y, soles on Z = 0."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..solvers import rotations as rot
from ..solvers.errors import LimbwiseError
from ..solvers.skeleton import Skeleton
from .roles import BodyMap, other_side

PRESET = Path(__file__).resolve().parents[1] / "presets" / "figures.json"
LEFT, FORWARD, UP = np.array([(1.0, 0, 0), (0, -1, 0), (0, 0, 1)])
MIRROR = np.array([-1.0, 1, 1])

# In hand lengths: the first joint from the wrist (outward, forward, up), direction, length.
FINGER_LAYOUT = {
    "thumb": ((0.12, 0.13, -0.03), (0.72, 0.66, -0.2), 0.54),
    "index": ((0.52, 0.165, 0), (1, 0.06, 0), 0.44),
    "middle": ((0.53, 0.055, 0), (1, 0, 0), 0.47),
    "ring": ((0.52, -0.055, 0), (1, -0.05, 0), 0.44),
    "little": ((0.49, -0.16, 0), (1, -0.12, 0), 0.36),
}
PHALANX_ENDS = (0, 0.42, 0.73, 1)


@dataclass(frozen=True)
class Proportions:
    """Lengths in metres, joint to joint."""

    name: str
    color: tuple[float, float, float]
    ankle: float  # above the sole
    shin: float
    thigh: float
    foot: float  # heel to the tip of the toes
    torso: float  # hip joints to the base of the neck
    neck: float
    head: float
    upper_arm: float
    forearm: float
    hand: float  # wrist to the tip of the middle finger
    hip_width: float
    shoulder_width: float
    girth: float  # thickness of the flesh, 1 for the average figure
    belly: float = 0.0  # from a waist at 0 to a barrel at 1


class _Bone(NamedTuple):
    name: str
    role: str
    parent: str | None
    head: np.ndarray
    tail: np.ndarray
    bends_to: np.ndarray  # its Z axis, so that turning about +X bends the joint as it should


@cache
def proportions(build: str = "AVERAGE") -> Proportions:
    builds = json.loads(PRESET.read_text(encoding="utf-8"))["builds"]
    if build not in builds:
        raise LimbwiseError(f"There is no build named '{build}'. Pick one of {', '.join(builds)}")
    return Proportions(**{**builds[build], "color": tuple(builds[build]["color"])})


def figure_skeleton(build: str = "AVERAGE") -> Skeleton:
    bones = _bones(proportions(build))
    names = [bone.name for bone in bones]
    heads, tails = np.array([b.head for b in bones]), np.array([b.tail for b in bones])
    rest = np.tile(np.eye(4), (len(bones), 1, 1))
    frames = rot.frame_from(tails - heads, np.array([bone.bends_to for bone in bones]))
    rest[:, :3, :3] = frames[..., [2, 0, 1]]
    rest[:, :3, 3] = heads
    parents = [names.index(bone.parent) if bone.parent else -1 for bone in bones]
    return Skeleton.plain(names, parents, rest, rot.norm(tails - heads))


def figure_map() -> BodyMap:
    """Which bone plays which role, the same for every build."""
    return BodyMap({bone.role: bone.name for bone in _bones(proportions())})


def _chain(
    roles: dict[str, str], parent: str | None, joints: ArrayLike, bends_to: np.ndarray
) -> list[_Bone]:
    """`roles` gives each bone's role by its name; `joints` ends with the last bone's tail."""
    points = np.array(joints, dtype=float)
    parents = [parent, *roles]
    return [
        _Bone(name, role, parents[index], points[index], points[index + 1], bends_to)
        for index, (name, role) in enumerate(roles.items())
    ]


def _left(*parts: str) -> dict[str, str]:
    return {f"{part}.L": f"{part}.L" for part in parts}


def _bones(size: Proportions) -> list[_Bone]:
    hip = size.ankle + size.shin + size.thigh
    heights = [hip + share * size.torso for share in (0.04, 0.22, 0.46, 0.72, 1)]
    heights += [heights[-1] + size.neck, heights[-1] + size.neck + size.head]
    trunk = {"hips": "hips", "spine": "spine.1", "chest": "spine.2", "upper_chest": "spine.3"}
    trunk |= {"neck": "neck.1", "head": "head"}
    return [  # depth first, as Blender orders pose bones
        *_chain({"root": "root"}, None, [(0, 0, 0), (0, size.foot, 0)], UP),
        *_chain(trunk, "root", np.outer(heights, UP), FORWARD),
        *_both_sides(_left_arm(size, hip + 0.9 * size.torso)),
        *_both_sides(_left_leg(size)),
    ]


def _both_sides(left: list[_Bone]) -> list[_Bone]:
    return left + [
        _Bone(
            other_side(bone.name),
            other_side(bone.role),
            bone.parent and other_side(bone.parent),
            bone.head * MIRROR,
            bone.tail * MIRROR,
            bone.bends_to * MIRROR,
        )
        for bone in left
    ]


def _left_arm(size: Proportions, height: float) -> list[_Bone]:
    reach = np.cumsum([size.shoulder_width / 2, size.upper_arm, size.forearm])
    joints = np.outer([0.12 * reach[0], *reach], LEFT) + height * UP
    wrist = joints[-1]
    bones = _chain(_left("clavicle", "upper_arm", "forearm"), "upper_chest", joints, FORWARD)
    bones += _chain(_left("hand"), "forearm.L", [wrist, wrist + 0.53 * size.hand * LEFT], -UP)
    axes = np.array([LEFT, FORWARD, UP])
    for finger, (start, direction, length) in FINGER_LAYOUT.items():
        steps = np.outer(PHALANX_ENDS, rot.unit(np.array(direction, dtype=float)) * length)
        roles = {f"{finger}.0{joint}.L": f"{finger}.{joint}.L" for joint in (1, 2, 3)}
        curl = -UP - FORWARD if finger == "thumb" else -UP
        bones += _chain(roles, "hand.L", wrist + size.hand * (start + steps) @ axes, curl)
    return bones


def _left_leg(size: Proportions) -> list[_Bone]:
    side = size.hip_width / 2 * LEFT
    joints = side + np.outer(np.cumsum([size.ankle, size.shin, size.thigh])[::-1], UP)
    ball, tip = side + np.outer([0.52, 0.77], size.foot * FORWARD) + 0.3 * size.ankle * UP
    return [
        *_chain(_left("thigh", "shin"), "hips", joints, -FORWARD),
        *_chain(_left("foot", "toe"), "shin.L", [joints[-1], ball, tip], UP),
    ]
