"""From the pointer to the scene: which bone it is on, and what move or turn its travel means."""

import math
from dataclasses import dataclass, field

import bpy
from bpy_extras import view3d_utils as view
from mathutils import Matrix, Quaternion, Vector
from mathutils.geometry import intersect_point_line

from ..bridge.versions import is_selected, set_selected

PICK_PIXELS = 14
FAR_LIMB_PIXELS = 400
HIP_JOINT = 0.08  # leg lengths; so near its joint, a thigh has no lever to be pulled by
PRECISION = 0.1
RADIANS_PER_PIXEL = math.radians(0.5)
SNAP_ANGLE = math.radians(5)


def nearest_on_bone(
    context: bpy.types.Context, bone: bpy.types.PoseBone, pixel: Vector
) -> tuple[float, float]:
    """How far along the bone the point nearest to a pixel is, and how many pixels away."""
    placement, place = bone.id_data.matrix_world, view.location_3d_to_region_2d
    head, tail = (
        place(context.region, context.region_data, placement @ end)
        for end in (bone.head, bone.tail)
    )
    if head is None or tail is None:
        return 0.5, math.inf
    along = (
        0.5
        if (tail - head).length < 1
        else min(max(intersect_point_line(pixel, head, tail)[1], 0), 1)
    )
    return along, (head.lerp(tail, along) - pixel).length


def pick_bone(context: bpy.types.Context, pixel: Vector) -> bpy.types.PoseBone | None:
    """Select the bone at a pixel as a click would; or the nearest, since many are hard to hit."""
    hit = "FINISHED" in bpy.ops.view3d.select(location=(round(pixel.x), round(pixel.y)))
    active = context.active_pose_bone
    if hit and active and is_selected(active):
        return active
    bones = [bone for bone in context.visible_pose_bones or () if bone.id_data == context.object]
    gaps = {
        bone: nearest_on_bone(context, bone, pixel)[1]
        for bone in bones
        if not bone.bone.hide_select
    }
    nearest = min(gaps, key=gaps.__getitem__, default=None)
    if nearest is None or gaps[nearest] > PICK_PIXELS * context.preferences.system.ui_scale:
        return None
    return _select_only(context, nearest)


def meant_bone(
    context: bpy.types.Context, bone: bpy.types.PoseBone, pixel: Vector
) -> bpy.types.PoseBone:
    """From afar a hand is all fingers, and the hips lie behind the tops of the thighs."""
    from ..bridge.posing.dragging import part_around

    part, around, limb = part_around(context.object, bone.name)
    if not part or around not in context.visible_pose_bones:
        return bone
    place = context.object.matrix_world @ bone.head
    aside = place + context.region_data.view_rotation @ Vector((limb, 0, 0))
    ends = [
        view.location_3d_to_region_2d(
            context.region, context.region_data, p, default=Vector((0, 0))
        )
        for p in (place, aside)
    ]
    limb_pixels = (ends[1] - ends[0]).length
    if part == "hips":
        meant = (pixel - ends[0]).length < HIP_JOINT * limb_pixels
    else:
        meant = limb_pixels < FAR_LIMB_PIXELS * context.preferences.system.ui_scale
    return _select_only(context, around) if meant else bone


def _select_only(context: bpy.types.Context, chosen: bpy.types.PoseBone) -> bpy.types.PoseBone:
    for bone in context.object.pose.bones:
        set_selected(bone, bone == chosen)
    context.object.data.bones.active = chosen.bone
    return chosen


@dataclass
class Pointer:
    """The move and the turn that the pointer has asked for so far."""

    anchor: Vector  # the grabbed point
    axes: Matrix  # the bone's, for local constraints
    pixel: Vector
    turning: bool = False
    axis: str = ""  # X, Y or Z
    local: bool = False
    planar: bool = False  # the axis is left out, not kept to
    shift: Vector = field(default_factory=Vector)
    turn: Quaternion = field(default_factory=Quaternion)
    _travel: Vector = field(default_factory=lambda: Vector((0, 0)))
    _earlier: tuple[Vector, Quaternion] = field(default_factory=lambda: (Vector(), Quaternion()))

    def constrain(self, axis: str, planar: bool) -> None:
        """As in Blender: global, then local, then free."""
        if (axis, planar) != (self.axis, self.planar):
            self.axis, self.planar, self.local = axis, planar, False
        else:
            self.axis, self.local = "" if self.local else axis, not self.local

    def switch(self, turning: bool) -> None:
        """Keep what has been done, and go on to turning or to moving."""
        self.turning, self.axis, self._travel = turning, "", Vector((0, 0))
        self._earlier = self.shift.copy(), self.turn.copy()

    def update(self, context: bpy.types.Context, event: bpy.types.Event, snap: float) -> None:
        """snap: the distance that Ctrl rounds to."""
        pixel, gain = (
            Vector((event.mouse_region_x, event.mouse_region_y)),
            PRECISION if event.shift else 1,
        )
        self._travel += (pixel - self.pixel) * gain
        self.pixel = pixel
        towards_eye = context.region_data.view_rotation @ Vector((0, 0, 1))
        axis = None
        if self.axis:
            axis = (
                (self.axes if self.local else Matrix.Identity(3))
                .col["XYZ".index(self.axis)]
                .normalized()
            )
        if self.turning:
            angle = -self._travel.x * RADIANS_PER_PIXEL
            angle = SNAP_ANGLE * round(angle / SNAP_ANGLE) if event.ctrl else angle
            about = towards_eye if axis is None else axis * math.copysign(1, axis.dot(towards_eye))
            self.turn = Quaternion(about, angle) @ self._earlier[1]
        else:
            shift = self._shift(context, axis, towards_eye)
            if event.ctrl:
                shift = Vector([snap * gain * round(part / (snap * gain)) for part in shift])
            self.shift = self._earlier[0] + shift

    def _shift(
        self, context: bpy.types.Context, axis: Vector | None, towards_eye: Vector
    ) -> Vector:
        region, data, depth = context.region, context.region_data, self.anchor + self._earlier[0]
        start = view.location_3d_to_region_2d(region, data, depth, default=self.pixel)
        ends = [
            view.region_2d_to_location_3d(region, data, p, depth)
            for p in (start, start + self._travel)
        ]
        shift = ends[1] - ends[0]
        if axis is None:
            return shift
        facing = axis.dot(towards_eye)
        if self.planar:  # a plane seen edge-on would turn a pixel into a mile
            return shift - (towards_eye / facing if abs(facing) > 0.2 else axis) * shift.dot(axis)
        if abs(facing) > 0.98:  # an axis seen end-on follows the pointer's height
            return axis * shift.dot(data.view_rotation @ Vector((0, -math.copysign(1, facing), 0)))
        return axis * shift.dot(axis) / (1 - facing**2)

    def describe(self) -> str:
        if not self.axis:
            return ""
        how = "about" if self.turning else "locking" if self.planar else "along"
        return f" {how} {'local' if self.local else 'global'} {self.axis}"
