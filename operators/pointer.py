"""What move or turn the pointer's travel means."""

import math
from dataclasses import dataclass, field

import bpy
from bpy_extras import view3d_utils as view
from mathutils import Matrix, Quaternion, Vector

from .handle_layout import RING_RADIUS

PRECISION = 0.1
RADIANS_PER_PIXEL = math.radians(0.5)
SNAP_ANGLE = math.radians(5)


@dataclass
class Pointer:
    """The move and the turn that the pointer has asked for so far."""

    anchor: Vector  # the grabbed point
    axes: Matrix  # the bone's, for local constraints
    pixel: Vector
    ring: Vector | None = None  # the world axis of the ring that was pressed
    turning: bool = False
    axis: str = ""  # X, Y or Z
    local: bool = False
    planar: bool = False  # the axis is left out, not kept to
    shift: Vector = field(default_factory=Vector)
    turn: Quaternion = field(default_factory=Quaternion)
    _ring_angle: float = 0.0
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
        self.turning, self.axis, self.ring, self._travel = turning, "", None, Vector((0, 0))
        self._earlier = self.shift.copy(), self.turn.copy()

    def update(self, context: bpy.types.Context, event: bpy.types.Event, snap: float) -> None:
        """snap: the distance that Ctrl rounds to."""
        pixel, gain = (
            Vector((event.mouse_region_x, event.mouse_region_y)),
            PRECISION if event.shift else 1,
        )
        if self.ring is not None:
            self._ring_angle += gain * self._round_the_ring(context, pixel)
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
            angle = -self._travel.x * RADIANS_PER_PIXEL if self.ring is None else self._ring_angle
            angle = SNAP_ANGLE * round(angle / SNAP_ANGLE) if event.ctrl else angle
            about = towards_eye if axis is None else axis * math.copysign(1, axis.dot(towards_eye))
            self.turn = (
                Quaternion(about if self.ring is None else self.ring, angle) @ self._earlier[1]
            )
        else:
            shift = self._shift(context, axis, towards_eye)
            if event.ctrl:
                shift = Vector([snap * gain * round(part / (snap * gain)) for part in shift])
            self.shift = self._earlier[0] + shift

    def _round_the_ring(self, context: bpy.types.Context, pixel: Vector) -> float:
        """The turn for a move to this pixel: round a ring that faces the eye, else along it."""
        axis = context.region_data.view_matrix.to_3x3() @ self.ring
        centre = view.location_3d_to_region_2d(
            context.region, context.region_data, self.anchor, default=pixel
        )
        if abs(axis.z) > 0.5:
            return (pixel - centre).angle_signed(self.pixel - centre, 0) * math.copysign(1, axis.z)
        radius = RING_RADIUS * context.preferences.system.ui_scale
        return (pixel - self.pixel).dot(Vector((axis.y, -axis.x)).normalized()) / radius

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
