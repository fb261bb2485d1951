"""Drag: press on a handle, the skin or a bone, and pull."""

import math
import time
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatVectorProperty, StringProperty
from mathutils import Vector

from ..bridge.stored import shown_status
from ..solvers.errors import LimbwiseError
from .base import FRESH, CheckedOperator, bone_or_active, posed_armature
from .grab import Press, press_at, select_only
from .pointer import Pointer
from .pull_properties import PullProperties

HINTS = (
    "X, Y, Z: Axis    Shift: Precision    Ctrl: Snap    Wheel: Chain Length    R: Turn    "
    "G: Move    L: Move Locks Along    Esc, Right-Click: Cancel"
)
LENGTHENS = {"WHEELUPMOUSE": 1, "PAGE_UP": 1, "WHEELDOWNMOUSE": -1, "PAGE_DOWN": -1}
RESTING, RESTING_STEPS = 0.04, 3  # seconds that the pointer is still, and steps that then follow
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
    only_turns: BoolProperty(
        name="Only Turn",
        description="Turn the bone as a ring does, and let its joint go where that takes it",
        options={"HIDDEN", *FRESH},
    )
    mirror: BoolProperty(
        name="X-Mirror",
        description="Pull the bone on the other side too. With Natural Posture, and from the "
        "viewport, the armature's own X-Mirror is the default",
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
        if self.natural:
            self._take_x_mirror(context)
        settings = self.pull_settings() | {"mirror": self.mirror}
        return Drag(context.object, bone, self.offset, self.only_turns, **settings)

    def _take_x_mirror(self, context: bpy.types.Context) -> None:
        if not self.properties.is_property_set("mirror"):
            self.mirror = context.object.pose.use_mirror_x

    def _finish(self, drag: Any) -> None:
        for warning in drag.finish():
            self.report({"WARNING"}, warning)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if context.region_data is None:
            return self.refuse(LimbwiseError("Drag needs a 3D viewport. Start it there"))
        pixel = Vector((event.mouse_region_x, event.mouse_region_y))
        armature = context.object
        try:
            press = press_at(context, pixel) if self.pick else self._active_bone(armature)
        except LimbwiseError as error:
            return self.refuse(error)
        if press is None:
            return {"PASS_THROUGH"}
        if press.lock_kind:
            options = {"bone": press.grip.bone, "kind": press.lock_kind, "keyed": True}
            bpy.ops.limbwise.lock_toggle(**options)
            bpy.ops.ed.undo_push(message="Toggle Lock")
            return {"CANCELLED"}  # there was no drag, for the redo panel to repeat
        if self.pick:
            select_only(armature, press.selects or press.grip.bone)
        self.take_sidebar_settings(armature)
        self._take_x_mirror(context)
        self.bone, self.offset = press.grip.bone, press.grip.offset
        turning = self.only_turns = press.ring is not None
        self.use_rotation |= turning
        axes = (armature.matrix_world @ armature.pose.bones[self.bone].matrix).to_3x3()
        self._pointer = Pointer(Vector(press.grip.point), axes, pixel, press.ring, turning)
        self._pressed_at, self._drag, self._steps_owed = pixel, None, 0
        self._timer = context.window_manager.event_timer_add(RESTING, window=context.window)
        context.workspace.status_text_set(HINTS)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _active_bone(self, armature: bpy.types.Object) -> Press:
        from ..bridge.posing.picking import GripFinder

        return Press(GripFinder(armature).at_end(bone_or_active(armature, "")))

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

        if kind == "TIMER":
            self._catch_up(context)
            return {"RUNNING_MODAL"}
        if pressed and kind in ("X", "Y", "Z"):
            pointer.constrain(kind, event.shift)
        elif pressed and kind in ("R", "G") and not (self.only_turns or self._swivels()):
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

    def _catch_up(self, context: bpy.types.Context) -> None:
        """A knee near its lock lags behind the pointer. It gets there while the pointer rests."""
        if self._drag and self._steps_owed and time.monotonic() - self._moved_at > RESTING:
            self._steps_owed -= 1
            self._drag.rest(finish=not self._steps_owed)
            self._show(context)

    def _swivels(self) -> bool:
        return bool(self._drag and self._drag.pull.swivels)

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
        self._moved_at, self._steps_owed = time.monotonic(), RESTING_STEPS
        self._show(context)

    def _show(self, context: bpy.types.Context) -> None:
        pointer, (status, summary) = self._pointer, self._drag.status()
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
        context.window_manager.event_timer_remove(self._timer)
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
        layout.prop(self, "mirror")


classes = (LIMBWISE_OT_drag,)
