"""What belongs to a character in a scene: its objects, and the skeleton that is exported."""

from typing import Any

import bpy

from ...motion.retarget.ik_bones import followed_role
from ...solvers.skeleton import Skeleton
from ..armature import constrained_bones, read_skeleton
from ..rig import open_rig
from .deform_skeleton import BoneUses, deform_skeleton


def belongings(armature: bpy.types.Object) -> list[bpy.types.Object]:
    """The meshes that it skins and the objects that it carries, if they are rendered."""
    shapes = {bone.custom_shape for bone in armature.pose.bones}
    things = [thing for scene in armature.users_scene for thing in scene.objects]
    skins = {thing for thing in things if is_skin_of(thing, armature)}
    found = (skins | (set(armature.children_recursive) & set(things))) - shapes
    return sorted((thing for thing in found if not thing.hide_render), key=lambda thing: thing.name)


def is_skin_of(thing: Any, armature: bpy.types.Object) -> bool:
    by_parent = thing.parent == armature and thing.parent_type == "ARMATURE"
    return by_parent or any(m.type == "ARMATURE" and m.object == armature for m in thing.modifiers)


def exported_skeleton(armature: bpy.types.Object, all_bones: bool) -> Skeleton:
    """All of a plain skeleton, and the deforming bones of a control rig."""
    skeleton = read_skeleton(armature)
    if all_bones or not constrained_bones(armature, skeleton.names):
        return skeleton
    body = open_rig(armature).body
    root = body.map.bones.get("root") if body else None
    return deform_skeleton(skeleton, _uses(armature), root if root in skeleton.indices else None)


def _uses(armature: bpy.types.Object) -> BoneUses:
    bones, things = armature.pose.bones, belongings(armature)
    constraints: list[Any] = [each for bone in bones for each in bone.constraints]
    ik = [each for each in constraints if each.type == "IK"]
    targets = {getattr(each, "subtarget", "") for each in constraints}
    shaped = {bone.name for bone in bones if bone.custom_shape}
    controls = {name for each in ik for name in (each.subtarget, each.pole_subtarget)}
    unreal = [bone for bone in bones if followed_role(bone.name)]
    unreal += [b for bone in unreal for b in bone.parent_recursive if "ik_" in b.name.lower()]
    skins = [thing for thing in things if is_skin_of(thing, armature)]
    return BoneUses(
        deforms={bone.name for bone in bones if bone.bone.use_deform},
        weighted={group.name for skin in skins for group in skin.vertex_groups},
        controls=controls | (shaped & targets),
        mechanisms=controls | targets | shaped | {bone.name for bone in bones if bone.constraints},
        needed={bone.name for bone in unreal}
        | {t.parent_bone for t in things if t.parent == armature and t.parent_type == "BONE"},
    )
