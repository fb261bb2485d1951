"""What operators share: bad input as a report, and long work with progress and Esc."""

import time
from typing import Any

import bpy

from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task

SECONDS_PER_SLICE = 0.1
FRESH: set[Any] = {"SKIP_SAVE"}  # one call's arguments must not leak into the next


def posed_armature(operator: Any, context: bpy.types.Context) -> bool:
    """A `poll` for operators that act on the active armature in Pose Mode."""
    active = context.object
    if active and active.type == "ARMATURE" and active.mode == "POSE":
        return True
    operator.poll_message_set("Select an armature and enter Pose Mode")
    return False


def active_armature(operator: Any, context: bpy.types.Context) -> bool:
    """A `poll` for operators that act on a whole body, and so need no Pose Mode."""
    operator.poll_message_set("Select an armature, in Object or Pose Mode")
    active = context.object
    return bool(active and active.type == "ARMATURE" and active.mode != "EDIT")


def bone_or_active(armature: bpy.types.Object, name: str) -> str:
    if not name and not armature.data.bones.active:
        raise LimbwiseError("No bone is active. Click one first")
    return name or armature.data.bones.active.name


def home_collection(context: bpy.types.Context) -> bpy.types.Collection:
    """Where a new object goes: the active collection, unless that belongs to a library."""
    active = context.collection
    return context.scene.collection if active.library or active.override_library else active


class CheckedOperator(bpy.types.Operator):
    """Subclasses define `run`. Bad input becomes an error report, never a traceback."""

    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        raise NotImplementedError

    def execute(self, context: bpy.types.Context) -> set[Any]:
        try:
            self.run(context)
        except LimbwiseError as error:
            return self.refuse(error)
        return {"FINISHED"}

    def refuse(self, error: LimbwiseError) -> set[Any]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}


class TaskOperator(CheckedOperator):
    """Subclasses define `task`, which must leave nothing changed if it is closed early.

    From a button it runs in slices, with progress in the status bar, and Esc cancels it.
    """

    def task(self, context: bpy.types.Context) -> Task[None]:
        raise NotImplementedError

    def run(self, context: bpy.types.Context) -> None:
        for _ in self.task(context):
            pass

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        return self.start(context)

    def start(self, context: bpy.types.Context) -> set[Any]:
        # The context passed here does not outlive this call; bpy.context does.
        self._task = self.task(bpy.context)
        self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
        outcome = self._advance(context)
        if outcome == {"RUNNING_MODAL"}:
            context.window_manager.modal_handler_add(self)
        return outcome

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, f"{self.bl_label} cancelled")
            return {"CANCELLED"}
        # Other input is swallowed: the scene must not change under the task.
        return self._advance(context) if event.type == "TIMER" else {"RUNNING_MODAL"}

    def _advance(self, context: bpy.types.Context) -> set[Any]:
        deadline = time.monotonic() + SECONDS_PER_SLICE
        try:
            for done in self._task:
                if time.monotonic() > deadline:
                    context.workspace.status_text_set(f"{self.bl_label}: {done:.0%}    Esc: Cancel")
                    return {"RUNNING_MODAL"}
        except LimbwiseError as error:
            self.cancel(context)
            return self.refuse(error)
        except Exception:
            self.cancel(context)
            raise
        self.cancel(context)
        return {"FINISHED"}

    def cancel(self, context: bpy.types.Context) -> None:
        """Clean up, however the task ended. Blender also calls this when it loads a file."""
        self._task.close()
        context.window_manager.event_timer_remove(self._timer)
        if context.workspace:
            context.workspace.status_text_set(None)
        for area in context.screen.areas if context.screen else ():
            area.tag_redraw()
