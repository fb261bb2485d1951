"""A property that names a bone, and goes on naming it when the bone is renamed.

Blender renames bones only in its own data. So the bone gets a tag, which is stored with its name.
"""

import os
from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import StringProperty

EDITABLE: set[Any] = {"LIBRARY_OVERRIDABLE"}


def find_bone(armature: Any, name: str, tag: str) -> str:
    """The bone's present name; its last known one if it is gone."""
    bones = armature.pose.bones if armature and armature.pose else None
    if not bones or not tag or (name in bones and bones[name].limbwise_tag == tag):
        return name
    return next((bone.name for bone in bones if bone.limbwise_tag == tag), name)


def tag_bone(armature: Any, name: str) -> str:
    """The bone's own tag, given to it now if need be. Empty if there is no such bone."""
    bone = armature.pose.bones.get(name) if armature and armature.pose else None
    if bone is None:
        return ""
    # A duplicated bone inherits its original's tag.
    twins = [other for other in armature.pose.bones if other.limbwise_tag == bone.limbwise_tag]
    if not bone.limbwise_tag or min(twins, key=lambda twin: len(twin.name)) != bone:
        bone.limbwise_tag = os.urandom(6).hex()
    return bone.limbwise_tag


def bone_property(key: str, owner: Callable[[Any], Any], **options: Any) -> Any:
    """Keeps its value in the string property `key` + `_stored`, which the group must also have.

    owner: finds the armature object, given the group.
    """

    def read(group: Any) -> str:
        tag, _, name = getattr(group, f"{key}_stored").partition(" ")
        return find_bone(owner(group), name, tag)

    def write(group: Any, name: str) -> None:
        setattr(group, f"{key}_stored", f"{tag_bone(owner(group), name)} {name}")

    return StringProperty(get=read, set=write, **options)


def stored_bone() -> Any:
    return StringProperty(
        name="Stored Bone",
        description="The bone's tag and its last known name",
        options={"HIDDEN"},
        override=EDITABLE,
    )


def register() -> None:
    bpy.types.PoseBone.limbwise_tag = StringProperty(
        name="Tag",
        description="Lets Limbwise find this bone again after it is renamed",
        options={"HIDDEN"},
        override=EDITABLE,
    )


def unregister() -> None:
    del bpy.types.PoseBone.limbwise_tag
