"""Skeletons in the conventions of well-known tools, written as outlines.

A line is a bone: its name, its joint in centimetres (X left, -Y forward, Z up) and its role if it
has one. Indentation is parenting, and `>` hangs the next bone from the last. A name that holds
`{}` is made for both sides.
"""

from dataclasses import dataclass, field

import numpy as np
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import World
from limbwise.solvers.skeleton import Skeleton

from .scenes import build_armature


@dataclass
class Outline:
    names: list = field(default_factory=list)
    parents: list = field(default_factory=list)
    heads: list = field(default_factory=list)
    tails: dict = field(default_factory=dict)
    roles: dict = field(default_factory=dict)

    def tail(self, bone):
        below = [h for h, p in zip(self.heads, self.parents, strict=True) if p == bone]
        tail = self.tails.get(bone, np.mean(below, axis=0) if below else self.heads[bone])
        return tail if np.linalg.norm(tail - self.heads[bone]) > 1e-4 else tail + (0, 0, 0.02)

    def skeleton(self):
        rest = np.tile(np.eye(4), (len(self.names), 1, 1))
        rest[:, :3, 3] = self.heads
        along = np.array([self.tail(bone) for bone in range(len(rest))]) - self.heads
        lengths = np.linalg.norm(along, axis=1)
        y = along / lengths[:, None]
        x = np.cross(y, (0.3, 0.5, 0.81))
        x /= np.linalg.norm(x, axis=1, keepdims=True)
        rest[:, :3, :3] = np.stack([x, y, np.cross(x, y)], axis=-1)
        return Skeleton.plain(self.names, self.parents, rest, lengths)

    def armature(self, name="Rig"):
        rows = [
            (bone, self.names[parent] if parent >= 0 else None, self.heads[i], self.tail(i))
            for i, (bone, parent) in enumerate(zip(self.names, self.parents, strict=True))
        ]
        return build_armature(rows, name)


def at_rest(skeleton, placement=None):
    return World((np.eye(4) if placement is None else placement) @ skeleton.rest[None])


def anonymous(skeleton, seed):
    """The same bones in another order under meaningless names, and each one's old index."""
    random = np.random.default_rng(seed)
    order = random.permutation(len(skeleton))
    slots = np.append(np.argsort(order), -1)
    names = [f"Bone.{number:03}" for number in random.permutation(len(skeleton))]
    parents = slots[skeleton.parents[order]]
    return Skeleton.plain(names, parents, skeleton.rest[order], skeleton.lengths[order]), order


def outline(text, sides=("Left", "Right")):
    result = Outline()
    for side, word, mirror in zip("LR", sides, (1, -1), strict=True):
        open_bones = []
        for line in filter(str.strip, text.splitlines()):
            indent = len(line) - len(line.lstrip())
            open_bones = [entry for entry in open_bones if entry[0] < indent]
            parent = open_bones[-1][1] if open_bones else -1
            for item in line.split(">"):
                pattern, *rest = item.split()
                name = pattern.replace("{}", word).replace("~", " ")
                role = rest.pop() if len(rest) % 3 else ""
                if name not in result.names:
                    points = np.array(rest, dtype=float).reshape(-1, 3) * (mirror, 1, 1) / 100
                    if len(points) > 1:
                        result.tails[len(result.names)] = points[1]
                    result.names.append(name)
                    result.parents.append(parent)
                    result.heads.append(points[0])
                    if role:
                        result.roles[f"{role}.{side}" if "{}" in pattern else role] = name
                parent = result.names.index(name)
            open_bones.append((indent, parent))
    return result


def hand(indent, name, wrist=(70, 2, 142), words=None, palm=None, joints=3, first=1):
    """Outline lines of five fingers. `name` and `palm` hold FINGER, and `name` holds #."""
    roles = ("thumb", "index", "middle", "ring", "little")
    lines = []
    for place, (role, word) in enumerate(zip(roles, words or roles, strict=True)):
        across = 2.1 * place - 4.8
        start = (2.5, -2.5, -1.5) if place == 0 else (9.5 - 0.5 * abs(place - 2), across, 0)
        step = np.array((2.4, -1.9, -0.8) if place == 0 else (3.4 - 0.4 * abs(place - 2), 0, -0.2))
        items = []
        if palm and place:
            x, y, z = np.add(wrist, (3, across / 2, 0))
            items.append(f"{palm.replace('FINGER', word)} {x} {y} {z}")
        for joint in range(joints):
            x, y, z = np.add(wrist, start) + joint * step
            bone = name.replace("FINGER", word).replace("#", str(joint + first))
            items.append(f"{bone} {x} {y} {z} {f'{role}.{joint + 1}' if joint < 3 else ''}")
        lines.append(" " * indent + " > ".join(items))
    return "\n".join(lines)


def strand(indent, name, start, step, count, role=""):
    """An outline line of evenly spaced bones: hair, a skirt panel, a tail."""
    points = np.add(start, np.arange(count)[:, None] * np.array(step))
    items = [
        f"{name}{n} {x} {y} {z} {f'{role}.{n}' if role else ''}"
        for n, (x, y, z) in enumerate(points, 1)
    ]
    return " " * indent + " > ".join(items)


def reshaped(skeleton, roles, seed):
    """Another character on the same bones: other proportions and another rest pose."""
    random = np.random.default_rng(seed)
    parts = {skeleton.index(name): role for role, name in roles.items()}
    sizes = {part: random.uniform(0.85, 1.15) for part in ("thigh", "shin", "upper_arm", "forearm")}
    sizes |= {part: random.uniform(0.7, 1.4) for part in ("spine", "neck", "head", "hand", "foot")}
    droop, elbow, knee, spread = random.uniform(0, (1.3, 0.5, 0.15, 0.15))
    heads, rest = skeleton.rest[:, :3, 3], skeleton.rest.copy()
    is_level = abs(
        np.diff(heads[[skeleton.index(roles[r]) for r in ("upper_arm.L", "forearm.L")], 2])
    ) < 0.05 * np.ptp(heads)
    turns, scales = {-1: np.eye(3)}, {-1: 1.0}
    for bone in np.concatenate(skeleton.levels).tolist():
        parent, role = skeleton.parents[bone], parts.get(bone, "")
        part, sign = role.partition(".")[0], -1 if role.endswith(".R") else 1
        turn = {
            "upper_arm": (0, sign * droop * is_level.item(), 0),
            "forearm": (0, 0, -sign * elbow * is_level.item()),
            "thigh": (-knee / 2, -sign * spread, 0),
            "shin": (knee, 0, 0),
        }.get(part, (0, 0, 0))
        turns[bone] = turns[parent] @ rot.from_vector(np.array(turn, dtype=float))
        scales[bone] = sizes.get(part, scales[parent])
        rest[bone, :3, :3] = turns[bone] @ rest[bone, :3, :3]
        if parent >= 0:
            offset = turns[parent] @ (heads[bone] - heads[parent]) * scales[parent]
            rest[bone, :3, 3] = rest[parent, :3, 3] + offset
    return Skeleton.plain(skeleton.names, skeleton.parents, rest, skeleton.lengths)


def with_end_bones(skeleton):
    """As Blender's FBX exporter leaves it: one more bone at the tail of each last one."""
    last = [bone for bone, below in enumerate(skeleton.children) if not below]
    ends = skeleton.rest[last].copy()
    ends[:, :3, 3] += ends[:, :3, 1] * skeleton.lengths[last, None]
    return Skeleton.plain(
        [*skeleton.names, *(f"{skeleton.names[bone]}_end" for bone in last)],
        [*skeleton.parents, *last],
        np.concatenate([skeleton.rest, ends]),
        np.concatenate([skeleton.lengths, skeleton.lengths[last]]),
    )


def random_placement(seed):
    random, placement = np.random.default_rng(seed), np.eye(4)
    size = 10 ** random.uniform(-3, 3)
    placement[:3, :3] = rot.from_quaternion(random.normal(size=4)) * size
    placement[:3, 3] = random.normal(size=3) * 10 * size
    return placement
