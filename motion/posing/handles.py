"""Where a figure can be taken hold of: its handles, and its bones as lines from joint to joint.

Importers make up bones' tails, so a tail counts only where nothing else says where a bone ends.
"""

from dataclasses import dataclass

import numpy as np

from ...body.part_ends import part_end
from ...body.roles import FINGERS, SIDES, part_of
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ..character import Character
from ..locks.plant import is_foot
from ..pose_solve.poser import Poser

# By the part that begins there: the label, and the lock of a click.
LIMB_HANDLES = {
    "upper_arm": ("Shoulder", "POSITION"),
    "forearm": ("Elbow", "POSITION"),
    "hand": ("Hand", "BOTH"),
    "shin": ("Knee", "POSITION"),
    "foot": ("Foot", "BOTH"),
}
HIP_JOINT = 0.15  # leg lengths, from the joint out to the skin
LONGEST_TAIL = 2.0  # of the way from the joint before: a longer one is not believed
APPENDAGE = 0.15  # leg lengths: a tail or a braid is longer, and the bones of a face are not


@dataclass(frozen=True, eq=False)
class Handle:
    label: str
    bone: int
    name: str  # of the bone that is dragged and locked for it
    place: np.ndarray  # (3,)
    axes: np.ndarray  # (3, 3): in columns, those of its rings
    kind: str  # of the lock that a click gives it
    locked: bool
    selects: str  # the bone that a press selects: on a control rig, the control in view


def find_handles(poser: Poser, world: World) -> list[Handle]:
    """A recognised body's. Any other skeleton has none."""
    character, body = poser.character, poser.character.body
    if body is None:
        return []
    spots = [("Hips", "hips", body.pelvis(world)[0], "POSITION")]
    if spine := body.map.chain("spine"):
        breastbone = (0.75, 0.25) @ _span(character, world, body.bone(spine[-1]))
        spots.append(("Chest", spine[-1], breastbone, "BOTH"))
    if "head" in body:
        spots.append(("Head", "head", _span(character, world, body.bone("head")).mean(0), "BOTH"))
    for side, word in zip(SIDES, ("Left", "Right"), strict=True):
        for part, (label, kind) in LIMB_HANDLES.items():
            if (role := f"{part}.{side}") in body:
                kind = "PLANT" if is_foot(character, body.bone(role)) else kind
                spots.append((f"{word} {label}", role, body.joint(world, role)[0], kind))
    handles, locked = [], {lock.bone for lock in poser.locks}
    for label, role, place, kind in spots:
        bone, axes = body.bone(role), body.frame(world, role)[0]
        name, selects = character.name(bone), poser.selectable(bone)
        handles.append(Handle(label, bone, name, place, axes, kind, bone in locked, selects))
    return handles


def bone_lines(character: Character, world: World) -> np.ndarray:
    """(bones, 2, 3): from each bone's joint to the next."""
    return np.array([_span(character, world, bone) for bone in range(len(character.skeleton))])


def bone_end(character: Character, world: World, bone: int) -> np.ndarray:
    return _span(character, world, bone)[1]


def _span(character: Character, world: World, bone: int) -> np.ndarray:
    skeleton, body, head = character.skeleton, character.humanoid, world.heads[0, bone]
    role = body.role(bone) if body else None
    if body and role and role != "root":
        return np.array([head, part_end(body, world, role)])
    tail = world.point(bone, rot.Y * skeleton.lengths[bone])[0]
    joints = world.heads[0, skeleton.children[bone]]
    if len(joints):  # the one that the bone points at most, if it forks
        return np.array([head, joints[(rot.unit(joints - head) @ (tail - head)).argmax()]])
    if skeleton.parents[bone] < 0:
        return np.array([head, tail])
    before = head - world.heads[0, skeleton.parents[bone]]
    believed = rot.norm(tail - head) <= LONGEST_TAIL * rot.norm(before)
    return np.array([head, tail if believed else head + before / 2])


def meant_bone(character: Character, bone: int, from_afar: bool) -> int | None:
    """The bone to pull when this one, or its skin, is pressed. None if it is no part of the body.

    A twist bone stands for its limb and an eye for the head. From afar a hand is all fingers.
    """
    body, skeleton = character.body, character.skeleton
    if body is None:
        return bone
    line = skeleton.lineage(bone)
    roles = [body.role(each) or "" for each in line]
    depth = next((i for i, role in enumerate(roles) if role not in ("", "root")), None)
    if depth is None:
        return None
    if depth and _is_appendage(character, line[depth - 1]):
        return bone
    small = FINGERS + ("toe",) if from_afar else ()
    return next(
        b for b, role in zip(line, roles, strict=True) if role and part_of(role) not in small
    )


def with_a_lever(character: Character, world: World, bone: int, point: np.ndarray) -> int:
    """The hips for the top of a thigh, which has no lever to be pulled by; else the bone."""
    body = character.body
    near = rot.norm(point - world.heads[0, bone]) < HIP_JOINT * character.length
    return (
        body.bone("hips") if body and near and part_of(body.role(bone) or "") == "thigh" else bone
    )


def _is_appendage(character: Character, first: int) -> bool:
    """Whether the bones from here on are a long chain of their own."""
    skeleton, body = character.skeleton, character.body
    assert body
    below = skeleton.descendants(first)
    if len(below) < 2 or any(body.role(bone) for bone in below):
        return False
    reach = rot.norm(body.rest.heads[0, below] - body.rest.heads[0, first]).max()
    deepest = len(skeleton.lineage(below[-1])) - len(skeleton.lineage(first))
    return bool(deepest >= 2 and reach > APPENDAGE * character.length)


def nearest_part(character: Character, world: World, point: np.ndarray) -> int:
    """The body's bone whose line passes nearest to a point."""
    body = character.body
    bones = list(range(len(character.skeleton)))
    if body:
        bones = [body.bone(role) for role in body.map.bones if role != "root"]
    start, end = np.array([_span(character, world, bone) for bone in bones]).swapaxes(0, 1)
    return bones[int(nearest_on_lines(start, end, point)[1].argmin())]


def nearest_on_lines(
    start: np.ndarray, end: np.ndarray, point: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each line, in any dimension: how far along it comes nearest to a point, and how near."""
    way = end - start
    along = (rot.dot(point - start, way) / np.maximum(rot.dot(way, way), rot.TINY)).clip(0, 1)
    return along, rot.norm(start + along[:, None] * way - point)
