"""An armature's own bones and channels, as arrays."""

from collections.abc import Callable, Iterable
from typing import Any

import bpy
import numpy as np

from ..solvers import rotation_modes
from ..solvers import rotations as rot
from ..solvers.errors import LimbwiseError
from ..solvers.skeleton import Pose, Skeleton
from .versions import curves_of

ROTATION_PROPERTIES = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}
OBJECT_NODE = "object "  # before an empty's name, where it is listed among bones
WIDTHS = {
    "location": 3,
    "rotation_quaternion": 4,
    "rotation_axis_angle": 4,
    "rotation_euler": 3,
    "scale": 3,
}


def rotation_property(mode: str) -> str:
    return ROTATION_PROPERTIES.get(mode, "rotation_euler")


def read_floats(collection: bpy.types.bpy_prop_collection, name: str, width: int) -> np.ndarray:
    """(items, width) values of one property."""
    flat = np.empty(len(collection) * width, dtype=np.float32)  # float64 reads 3 times slower
    collection.foreach_get(name, flat)
    return flat.reshape(-1, width).astype(float)


def read_matrices(collection: bpy.types.bpy_prop_collection, name: str) -> np.ndarray:
    return read_floats(collection, name, 16).reshape(-1, 4, 4).swapaxes(1, 2)


def read_skeleton(armature: bpy.types.Object) -> Skeleton:
    """Bones come in the order of `armature.pose.bones`."""
    if armature.mode == "EDIT":
        raise LimbwiseError(f"'{armature.name}' is in Edit Mode. Leave Edit Mode first")
    if armature.pose is None or not armature.pose.bones:
        raise LimbwiseError(f"'{armature.name}' has no bones. Pick another armature")
    bones = [pose_bone.bone for pose_bone in armature.pose.bones]
    indices = {bone.name: index for index, bone in enumerate(bones)}
    stored = np.argsort([indices[name] for name in armature.data.bones.keys()])  # noqa: SIM118
    return Skeleton(
        names=tuple(indices),
        parents=np.array([indices[bone.parent.name] if bone.parent else -1 for bone in bones]),
        rest=read_matrices(armature.data.bones, "matrix_local")[stored],
        lengths=read_floats(armature.data.bones, "length", 1)[stored, 0],
        connected=np.array([bone.use_connect and bone.parent is not None for bone in bones]),
        inherit_rotation=np.array([bone.use_inherit_rotation for bone in bones]),
        inherit_scale=np.array([bone.inherit_scale for bone in bones]),
        local_location=np.array([bone.use_local_location for bone in bones]),
    )


def check_posed(armature: bpy.types.Object) -> None:
    if armature.data.pose_position == "REST":
        raise LimbwiseError(f"'{armature.name}' is shown in Rest Position. Switch to Pose Position")


def read_placement(armature: bpy.types.Object) -> np.ndarray:
    return np.array(armature.matrix_world, dtype=float)


def read_values(armature: bpy.types.Object) -> dict[str, np.ndarray]:
    """Each transform property's (bones, width) numbers, exactly as stored."""
    return {name: read_floats(armature.pose.bones, name, width) for name, width in WIDTHS.items()}


def write_values(armature: bpy.types.Object, values: dict[str, np.ndarray]) -> None:
    """Put back what `read_values` gave."""
    for name, numbers in values.items():
        armature.pose.bones.foreach_set(name, numbers.astype(np.float32).ravel())
    armature.update_tag()


def read_modes(armature: bpy.types.Object) -> np.ndarray:
    return np.array([pose_bone.rotation_mode for pose_bone in armature.pose.bones])


def pose_from_values(
    values: dict[str, np.ndarray], modes: np.ndarray, placement: np.ndarray
) -> Pose:
    """`values` holds (frames, bones, width) numbers for each property that the modes use."""
    rotation = rot.empty((*values["location"].shape, 3))
    for mode in set(modes.tolist()):
        bones = np.flatnonzero(modes == mode)
        numbers = rot.taken(values[rotation_property(mode)], bones, 1)
        rotation[:, bones] = rotation_modes.to_matrices(numbers, mode)
    return Pose(values["location"], rotation, values["scale"], placement)


def read_pose(armature: bpy.types.Object) -> Pose:
    """The channels as they stand, before constraints."""
    values = {name: numbers[None] for name, numbers in read_values(armature).items()}
    return pose_from_values(values, read_modes(armature), read_placement(armature)[None])


def read_evaluated(armature: bpy.types.Object) -> np.ndarray:
    """(bones, 4, 4) world matrices as Blender last evaluated them, constraints included."""
    return read_placement(armature) @ read_matrices(armature.pose.bones, "matrix")


def constrained_bones(
    armature: bpy.types.Object,
    among: Iterable[str],
    ignore: Callable[[bpy.types.Constraint], bool] = lambda constraint: False,
) -> list[str]:
    """Those of the named bones that a constraint or a driver moves, on any frame."""
    animation = armature.animation_data
    driven = {
        curve.data_path.rpartition(".")[0]
        for curve in (animation.drivers if animation else ())
        if not curve.mute and curve.data_path.rpartition(".")[2] in WIDTHS
    }
    switched = switched_constraints(armature)
    return [
        bone.name
        for bone in (armature.pose.bones[name] for name in among)
        if any(can_act(c, switched) and not ignore(c) for c in bone.constraints)
        or (driven and bone.path_from_id() in driven)
    ]


def switched_constraints(owner: bpy.types.Object) -> set[str]:
    """The paths of the constraints that a key or a driver turns on or off."""
    animation = owner.animation_data
    curves = [*curves_of(owner), *animation.drivers] if animation else []
    paths = (curve.data_path.rpartition(".") for curve in curves if not curve.mute)
    return {path for path, _, name in paths if name in ("influence", "enabled", "mute")}


def can_act(constraint: bpy.types.Constraint, switched: set[str]) -> bool:
    """Whether it is on now, or may be on another frame."""
    is_on = constraint.enabled and constraint.influence > 0
    return constraint.is_valid and (
        is_on or bool(switched and constraint.path_from_id() in switched)
    )


def bones_in_ik(armature: bpy.types.Object) -> set[str]:
    """IK also moves the bones above its owner."""
    found: set[str] = set()
    constraint: Any
    for pose_bone in armature.pose.bones:
        for constraint in pose_bone.constraints:
            if (
                constraint.type in ("IK", "SPLINE_IK")
                and constraint.enabled
                and constraint.influence
            ):
                line = [pose_bone, *pose_bone.parent_recursive]
                found.update(bone.name for bone in line[: constraint.chain_count or None])
    return found


def is_slide_range(constraint: bpy.types.Constraint) -> bool:
    """Whether it only bounds the location channel, which the solvers then do themselves."""
    return (
        constraint.type == "LIMIT_LOCATION"
        and constraint.owner_space == "LOCAL"
        and constraint.enabled
        and constraint.influence == 1
    )


def carriers_of(armature: bpy.types.Object) -> list[bpy.types.Object]:
    """Its parent, that one's parent, and so on."""
    return [armature.parent, *carriers_of(armature.parent)] if armature.parent else []


def target_empties(armature: bpy.types.Object) -> list[bpy.types.Object]:
    """The empties that its bones' constraints point to, and those that carry or hook them."""
    found = []
    for bone in armature.pose.bones if armature.pose else ():
        for constraint in bone.constraints:
            found += [getattr(constraint, name, None) for name in ("target", "pole_target")]
    found = [thing for thing in dict.fromkeys(found) if thing and thing != armature]
    for thing in found:
        hooks = [modifier.object for modifier in thing.modifiers if modifier.type == "HOOK"]
        found += [each for each in (thing.parent, *hooks) if each not in (None, armature, *found)]
    above = carriers_of(armature)
    return [thing for thing in found if thing.type == "EMPTY" and thing not in above]
