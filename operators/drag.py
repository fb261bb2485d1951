"""Drag: press on a bone and pull."""

import math
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatVectorProperty, StringProperty
from mathutils import Vector

from ..bridge.stored import shown_status
from ..solvers.errors import LimbwiseError
from .base import FRESH, CheckedOperator, bone_or_active, posed_armature
from .pointer import Pointer, meant_bone, nearest_on_bone, pick_bone
from .pull_properties import PullProperties

HINTS = (
    "X, Y, Z: Axis    Shift: Precision    Ctrl: Snap    Wheel: Chain Length    R: Turn    "
    "G: Move    L: Move Its Locks    Esc, Right-Click: Cancel"
)
LENGTHENS = {"WHEELUPMOUSE": 1, "PAGE_UP": 1, "WHEELDOWNMOUSE": -1, "PAGE_DOWN": -1}
MOVES = {"MOUSEMOVE", "LEFT_CTRL", "RIGHT_CTRL"}


class LIMBWISE_OT_drag(PullProperties, CheckedOperator):
    """Pull the active bone with the pointer. Its chain follows within limits, and locks hold"""

    bl_idname = "limbwise.drag"
    bl_label = "Drag"
    bl_options = {"REGISTER", "UNDO", "BLOCKING"}

    bone: StringProperty(
        name="Bone", description="The bone to pull; by default the active one", options=FRESH
    )
    offset: FloatVectorProperty(
        name="Point on Bone",
        description="The point that is pulled, in the bone's own space",
        subtype="TRANSLATION",
        options=FRESH,
    )
    translation: FloatVectorProperty(
        name="Move",
        description="How far it is pulled, in world space",
        subtype="TRANSLATION",
        options=FRESH,
    )
    use_rotation: BoolProperty(
        name="Turn",
        description="Set the bone's orientation too, and not just its place",
        options=FRESH,
    )
    rotation: FloatVectorProperty(
        name="Turn By",
        description="How far it is turned, in world space",
        subtype="EULER",
        options=FRESH,
    )
    pick: BoolProperty(
        name="Pick",
        description="Take the bone under the pointer, and let go with the button",
        options={"HIDDEN", *FRESH},
    )

    poll = classmethod(posed_armature)

    def run(self, context: bpy.types.Context) -> None:
        """The same pull along a straight line, for the redo panel and for scripts."""
        if not all(
            abs(number) < 1e30 for number in (*self.translation, *self.rotation, *self.offset)
        ):
            raise LimbwiseError("The move is not a number. Give a finite one")
        drag = self._start(context)
        turn = self.rotation.to_matrix() if self.use_rotation else None
        try:
            drag.move(self.translation, turn, far=True)
            self._finish(drag)
        except BaseException:
            drag.cancel()
            raise

    def _start(self, context: bpy.types.Context) -> Any:
        from ..bridge.posing.dragging import Drag

        bone = bone_or_active(context.object, self.bone)
        return Drag(context.object, bone, self.offset, **self.pull_settings())

    def _finish(self, drag: Any) -> None:
        for warning in drag.finish():
            self.report({"WARNING"}, warning)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if context.region_data is None:
            return self.refuse(LimbwiseError("Drag needs a 3D viewport. Start it there"))
        pixel = Vector((event.mouse_region_x, event.mouse_region_y))
        bone = pick_bone(context, pixel) if self.pick else context.active_pose_bone
        if bone is None and self.pick:
            return {"PASS_THROUGH"}
        if bone is None:
            return self.refuse(LimbwiseError("No bone is active. Click one first"))
        try:
            bone = meant_bone(context, bone, pixel) if self.pick else bone
        except LimbwiseError as error:
            return self.refuse(error)
        self.take_sidebar_settings(context.object)
        along = nearest_on_bone(context, bone, pixel)[0] if self.pick else 1.0
        # With no lever at all, a chain of just this bone could not follow.
        self.bone, self.offset = bone.name, (0, max(along, 0.2) * bone.bone.length, 0)
        matrix = context.object.matrix_world @ bone.matrix
        self._pointer = Pointer(matrix @ self.offset, matrix.to_3x3(), pixel)
        self._pressed_at, self._drag = pixel, None
        context.workspace.status_text_set(HINTS)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        try:
            return self._handle(context, event)
        except LimbwiseError as error:
            self.cancel(context)
            return self.refuse(error)
        except Exception:
            self.cancel(context)
            raise

    def _handle(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        kind, pressed, pointer = event.type, event.value == "PRESS", self._pointer
        if kind in ("ESC", "RIGHTMOUSE") and pressed:
            self.cancel(context)
            return {"CANCELLED"}
        if (kind == "LEFTMOUSE" and pressed != self.pick) or (
            kind in ("RET", "NUMPAD_ENTER") and pressed
        ):
            if self._drag:
                self._finish(self._drag)
            self._clean_up(context)
            return {"FINISHED"}

        if pressed and kind in ("X", "Y", "Z"):
            pointer.constrain(kind, event.shift)
        elif pressed and kind in ("R", "G"):
            pointer.switch(turning=kind == "R" and not pointer.turning)
            self.use_rotation |= pointer.turning
        elif pressed and kind == "L":
            self.move_locks = not self.move_locks
            self._drag = self._drag and self._drag.cancel()
        elif pressed and kind in LENGTHENS:
            self._drag = self._drag or self._start(context)
            self._drag.lengthen(LENGTHENS[kind])
            self.chain, self.base = self._drag.chain_settings
        elif kind not in MOVES or self._is_only_a_click(context, event):
            return {"RUNNING_MODAL"}
        self._follow(context, event)
        return {"RUNNING_MODAL"}

    def _is_only_a_click(self, context: bpy.types.Context, event: bpy.types.Event) -> bool:
        travel = Vector((event.mouse_region_x, event.mouse_region_y)) - self._pressed_at
        still = travel.length <= context.preferences.inputs.drag_threshold_mouse
        return self.pick and still and not self._drag

    def _follow(self, context: bpy.types.Context, event: bpy.types.Event) -> None:
        is_new, pointer = not self._drag, self._pointer
        drag = self._drag = self._drag or self._start(context)
        pointer.update(
            context, event, snap=10 ** round(math.log10(drag.poser.character.length / 10))
        )
        self.translation, self.rotation = pointer.shift, pointer.turn.to_euler()
        drag.move(pointer.shift, pointer.turn.to_matrix() if self.use_rotation else None, is_new)
        status, summary = drag.status()
        shown_status.pin(context.object, status)
        verb = "Turn" if pointer.turning else "Drag"
        context.area.header_text_set(f"{verb} {self.bone}{pointer.describe()}    {summary}")
        context.area.tag_redraw()

    def cancel(self, context: bpy.types.Context) -> None:
        """Blender also calls this when it loads a file or closes the window."""
        if self._drag:
            self._drag.cancel()
        self._clean_up(context)

    def _clean_up(self, context: bpy.types.Context) -> None:
        self._drag = None
        shown_status.unpin()
        if context.workspace:
            context.workspace.status_text_set(None)
        if context.area:
            context.area.header_text_set(None)
            context.area.tag_redraw()

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.column().prop(self, "translation")
        layout.prop(self, "use_rotation")
        if self.use_rotation:
            layout.column().prop(self, "rotation")
        self.draw_pull_settings(layout, context.object)


classes = (LIMBWISE_OT_drag,)
