"""What a press of the Drag tool takes hold of, and what lights up before it."""

from typing import Any, NamedTuple

import bpy
from bpy_extras import view3d_utils as view
from mathutils import Vector

from ..bridge.stored.shown_status import status_of
from ..bridge.versions import is_selected, set_selected
from .handle_layout import hovered, lay_out, target_at

PICK_PIXELS = 14


class Press(NamedTuple):
    grip: Any  # a `bridge.posing.picking.Grip`
    ring: Vector | None = None  # the world axis to turn about
    lock_kind: str = ""  # it was on a handle's badge, which toggles a lock of this kind
    selects: str = ""  # the bone to select, if not the grip's


def active_name(armature: bpy.types.Object) -> str:
    """The active bone's, if it is selected. Unlike the context, it also knows a hidden one."""
    bone = armature.data.bones.active
    return bone.name if bone and is_selected(armature.pose.bones[bone.name]) else ""


def shows_handles(context: bpy.types.Context) -> bool:
    return context.space_data.overlay.show_overlays and context.object.limbwise_posing.show_overlay


def press_at(context: bpy.types.Context, pixel: Vector) -> Press | None:
    """A handle; else the skin; else a bone's line; else whatever a click would select."""
    from ..bridge.posing.picking import GripFinder
    from ..motion.posing.handles import find_handles

    armature, region, data = context.object, context.region, context.region_data
    finder = GripFinder(armature)
    finder.rig.obstacles(())  # which finds a control rig's controls, so that one can be selected
    handles = find_handles(finder.poser, finder.world) if shows_handles(context) else []
    if target := target_at(context, lay_out(context, handles, active_name(armature)), pixel):
        handle = next(each for each in handles if each.name == target.name)
        if target.part == "RING":
            axis = Vector(handle.axes[:, target.axis].tolist())
            return Press(finder.at_joint(handle.name), axis, selects=handle.selects)
        kind = handle.kind if target.part == "BADGE" else ""
        return Press(finder.grip(handle.name, handle.place), None, kind, handle.selects)

    def project(point: Any) -> Vector | None:
        return view.location_3d_to_region_2d(region, data, tuple(point))

    start = view.region_2d_to_origin_3d(region, data, pixel, clamp=20 * data.view_distance)
    ray = start, view.region_2d_to_vector_3d(region, data, pixel)
    if grip := finder.under(pixel, ray, project, PICK_PIXELS * context.preferences.system.ui_scale):
        return Press(grip, selects=finder.rig.selectable(finder.rig.index(grip.bone)))
    if "FINISHED" in bpy.ops.view3d.select(location=(round(pixel.x), round(pixel.y))):
        name = active_name(armature)  # a control whose shape lies away from its bone, for one
        if context.object == armature and name and finder.rig.has(name):
            return Press(finder.at_end(name))
    return None


def select_only(armature: bpy.types.Object, name: str) -> None:
    for bone in armature.pose.bones:
        set_selected(bone, bone.name == name)
    armature.data.bones.active = armature.data.bones[name]


class LIMBWISE_OT_hover(bpy.types.Operator):
    """Light up the handle under the pointer"""

    bl_idname = "limbwise.hover"
    bl_label = "Highlight Handle"
    bl_options = {"INTERNAL"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        """It reads no mesh, and redraws only on a change, so a dense mesh does not slow it."""
        armature, key = context.object, context.region.as_pointer()
        status = status_of(armature) if armature and shows_handles(context) else None
        placed = lay_out(context, status.handles, active_name(armature)) if status else []
        target = target_at(context, placed, Vector((event.mouse_region_x, event.mouse_region_y)))
        if target != hovered.get(key):
            hovered[key] = target
            context.region.tag_redraw()
        return {"PASS_THROUGH"}


classes = (LIMBWISE_OT_hover,)
