"""Which bones of a source and a target a retarget needs, and whether the two can be paired."""

from dataclasses import replace

from ...body.anatomy import Body
from ...body.roles import FINGERS, part_of
from ...solvers.errors import LimbwiseError
from .ik_bones import ik_bones
from .performance import turning_bone
from .twist import twist_bones


def check_pair(
    source: Body | None, target: Body | None, names: tuple[str, str]
) -> tuple[Body, Body]:
    """names: of the two armatures."""
    bodies = []
    for body, name in zip((source, target), names, strict=True):
        if body is None or len(body.map.bones) < 2:
            raise LimbwiseError(
                f"No body was recognised in '{name}'. Choose its hips and limbs in Bone Map"
            )
        bodies.append(body)
    if bodies[0].map.quadruped != bodies[1].map.quadruped:
        animal, other = names if bodies[0].map.quadruped else names[::-1]
        raise LimbwiseError(
            f"'{animal}' walks on four legs and '{other}' does not. "
            "To pair their limbs anyway, give both the same Quadruped setting in Bone Map"
        )
    shared = set.intersection(*({part_of(role) for role in body.map.bones} for body in bodies))
    if shared <= {"root", "hips"}:
        raise LimbwiseError(
            f"'{names[0]}' and '{names[1]}' have no limb in common. "
            "Give their bones the same roles in Bone Map"
        )
    return bodies[0], bodies[1]


def without_idle_fingers(target: Body, source: Body) -> Body:
    """The target with no roles for the fingers that will not move, so that they cost nothing."""
    parts = {part_of(role) for role in source.map.bones}
    bones = target.map.bones
    roles = {r: n for r, n in bones.items() if part_of(r) in parts or part_of(r) not in FINGERS}
    return replace(target, map=replace(target.map, bones=roles))


def helper_bones(target: Body) -> list[str]:
    """Those that have no role, and move all the same."""
    names = target.skeleton.names
    twists = [names[bone] for bones in twist_bones(target).values() for bone, _ in bones]
    return [*twists, *ik_bones(target)]


def hand_bones(source: Body) -> list[str]:
    """All below the wrists, where some skeletons keep the bone that turns the hand."""
    skeleton = source.skeleton
    hands = [source.bone(role) for role in source.map.bones if part_of(role) == "hand"]
    return [skeleton.names[bone] for hand in hands for bone in skeleton.descendants(hand)]


def carried_bones(source: Body, target: Body, namesakes: dict[str, str]) -> set[str]:
    """The source's bones whose motion reaches the target."""
    parts = {part_of(role) for role in target.map.bones}
    shared = {name for role, name in source.map.bones.items() if part_of(role) in parts}
    wrists = {
        source.skeleton.names[turning_bone(source, role)]
        for role in source.map.bones
        if part_of(role) == "hand"
    }
    return shared | wrists | set(namesakes.values())
