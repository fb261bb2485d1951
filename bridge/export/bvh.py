"""Writes BVH in world space with Y up, as other programs expect.

Blender's own exporter writes armature space, so it drops the object's placement and motion, and
its files come back lying down.
"""

from pathlib import Path

import numpy as np

from ...solvers import rotation_modes
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ...solvers.skeleton import Skeleton

Y_UP = np.array([(1.0, 0, 0, 0), (0, 0, 1, 0), (0, -1, 0, 0), (0, 0, 0, 1)])
TURNS = "Zrotation Xrotation Yrotation"
EULER_ORDER = "YXZ"  # BVH lists the outermost turn first
STILL = 1e-5  # of the rig's size: a joint that slides less gets no position channels


def write_bvh(
    path: Path, skeleton: Skeleton, at_rest: np.ndarray, frames: np.ndarray, rate: float
) -> None:
    """at_rest: (bones, 4, 4), and frames: (frames, bones, 4, 4), both in Blender's world."""
    played, rest = World(Y_UP @ frames), World(Y_UP @ at_rest[None])

    # A last column stands for the world, which the parent index -1 then picks.
    turns = played.rotations @ rot.transposed(rest.rotations)
    turns = np.concatenate([turns, np.broadcast_to(np.eye(3), (len(frames), 1, 3, 3))], axis=1)
    into_parent = rot.transposed(turns[:, skeleton.parents])
    positions = rot.rotate(into_parent, _from_parents(played.heads, skeleton))
    offsets = _from_parents(rest.heads, skeleton)[0]
    size = np.ptp(rest.heads[0], axis=0).max()
    slides = (np.abs(positions - offsets).max(axis=(0, 2)) > STILL * size) | (skeleton.parents < 0)
    tips = rest.matrix[0, :, :3, 1] * skeleton.lengths[:, None]

    lines, columns = ["HIERARCHY"], []

    def add_joint(bone: int, depth: int) -> None:
        indent, name = "\t" * depth, "_".join(skeleton.names[bone].split())
        channels = f"6 Xposition Yposition Zposition {TURNS}" if slides[bone] else f"3 {TURNS}"
        lines.extend([f"{indent}{'JOINT' if depth else 'ROOT'} {name}", indent + "{"])
        lines.extend([f"{indent}\t{_offset(offsets[bone])}", f"{indent}\tCHANNELS {channels}"])
        if slides[bone]:
            columns.append(positions[:, bone])
        local = into_parent[:, bone] @ turns[:, bone]
        columns.append(np.degrees(rotation_modes.to_values(local, EULER_ORDER))[:, [2, 0, 1]])
        for child in skeleton.children[bone]:
            add_joint(child, depth + 1)
        if not skeleton.children[bone]:
            end = ("End Site", "{", f"\t{_offset(tips[bone])}", "}")
            lines.extend(f"{indent}\t{line}" for line in end)
        lines.append(indent + "}")

    roots = skeleton.levels[0].tolist()
    if len(roots) == 1:
        add_joint(roots[0], 0)
    else:  # most readers take one root only
        lines += ["ROOT World", "{", "\tOFFSET 0 0 0"]
        lines.append(f"\tCHANNELS 6 Xposition Yposition Zposition {TURNS}")
        columns.append(np.zeros((len(frames), 6)))
        for root in roots:
            add_joint(root, 1)
        lines.append("}")
    lines += ["MOTION", f"Frames: {len(frames)}", f"Frame Time: {1 / rate:.9f}"]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\n".join(lines) + "\n")
        np.savetxt(file, np.hstack(columns), fmt="%.6f")


def _from_parents(heads: np.ndarray, skeleton: Skeleton) -> np.ndarray:
    return heads - heads[:, skeleton.parents] * (skeleton.parents >= 0)[:, None]


def _offset(vector: np.ndarray) -> str:
    return "OFFSET {:.6f} {:.6f} {:.6f}".format(*vector)
