"""Hold Locks and Find Plants, and what to do with the solver's keys afterwards."""

from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty

from ..bridge.stored import lock_watch
from ..bridge.stored.passes import passes_of
from ..bridge.stored.timeline import PlantProperties, RangeProperties, ToleranceProperties
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task
from .base import CheckedOperator, TaskOperator, posed_armature
from .locks import LockOperator, remove_locks, selected_bones
from .reach import FRESH

if TYPE_CHECKING:
    from ..bridge.timeline.reworking import ToolReport
    from ..motion.timeline.plant_search import PlantOptions


class TimelineOperator(RangeProperties, TaskOperator):
    """Subclasses define `work`. Frames that are not given are the action's."""

    poll = classmethod(posed_armature)

    def work(self, context: bpy.types.Context, armature: bpy.types.Object) -> Task["ToolReport"]:
        raise NotImplementedError

    def default_range(self, context: bpy.types.Context) -> tuple[int, int]:
        from ..bridge.timeline.clips import keyed_range

        return keyed_range(context.object)

    def task(self, context: bpy.types.Context) -> Task[None]:
        armature = context.object
        for name, frame in zip(
            ("frame_start", "frame_end"), self.default_range(context), strict=True
        ):
            if not self.properties.is_property_set(name):
                setattr(self, name, frame)
        report = yield from self.work(context, armature)
        show_keys(context, armature)
        # The status bar shows the last report only, so what went wrong comes last.
        self.report({"INFO"}, report.summary)
        for warning in reversed(report.warnings):
            self.report({"WARNING"}, warning)


def show_keys(context: bpy.types.Context, armature: bpy.types.Object) -> None:
    """Pose the armature by its new keys. That is no transform by hand, for the locks to settle."""
    lock_watch.seen.pop(armature.session_uid, None)
    context.view_layer.update()
    lock_watch.remember(armature)


class LIMBWISE_OT_hold_locks(ToleranceProperties, TimelineOperator):
    """Add the keys that it takes for every lock to hold on every frame of the range"""

    bl_idname = "limbwise.hold_locks"
    bl_label = "Hold Locks"

    def work(self, context: bpy.types.Context, armature: bpy.types.Object) -> Task["ToolReport"]:
        from ..bridge.timeline.holding import hold_locks

        return hold_locks(armature, self.frame_start, self.frame_end, self.tolerance / 100)


class PlantOperator(PlantProperties, TimelineOperator):
    def search(self, context: bpy.types.Context) -> "PlantOptions":
        from ..motion.timeline.plant_search import PlantOptions

        bones = selected_bones(context) if self.selected_only else None
        if bones == []:
            raise LimbwiseError(
                "No bone is selected. Select some, or switch off Selected Bones Only"
            )
        return PlantOptions(self.method, self.key_distance / 100, self.leniency, bones)


class LIMBWISE_OT_find_plants(PlantOperator):
    """Add a timed lock wherever a foot or hand is meant to stay put. No key changes yet"""

    bl_idname = "limbwise.find_plants"
    bl_label = "Find Plants"

    def work(self, context: bpy.types.Context, armature: bpy.types.Object) -> Task["ToolReport"]:
        from ..bridge.timeline.planting import find_plants

        return find_plants(armature, self.frame_start, self.frame_end, self.search(context))


class LIMBWISE_OT_fix_sliding(ToleranceProperties, PlantOperator):
    """Find the plants and hold them, in one step"""

    bl_idname = "limbwise.fix_sliding"
    bl_label = "Fix Foot Sliding"

    def work(self, context: bpy.types.Context, armature: bpy.types.Object) -> Task["ToolReport"]:
        from ..bridge.timeline.planting import fix_sliding

        frames = self.frame_start, self.frame_end
        return fix_sliding(armature, *frames, self.search(context), self.tolerance / 100)


class LIMBWISE_OT_plants_clear(LockOperator):
    """Remove the locks that Find Plants made. Keys and your own locks stay"""

    bl_idname = "limbwise.plants_clear"
    bl_label = "Remove Plants"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if not posed_armature(cls, context):
            return False
        cls.poll_message_set("The armature has no found plants")
        return any(lock.is_plant for lock in context.object.limbwise_locks)

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        remove_locks(
            armature, [i for i, lock in enumerate(armature.limbwise_locks) if lock.is_plant]
        )


def has_solver_keys(operator: Any, context: bpy.types.Context) -> bool:
    if not posed_armature(operator, context):
        return False
    operator.poll_message_set("The action has no keys from Hold Locks, Follow Path or Adjust Clip")
    return bool(passes_of(context.object))


class LIMBWISE_OT_solver_keys_remove(CheckedOperator):
    """Take out the solver's keys and give the earlier curves back. Keys that you edited stay"""

    bl_idname = "limbwise.solver_keys_remove"
    bl_label = "Remove Solver Keys"

    latest_only: BoolProperty(
        name="Latest Only", description="Take back only the tool that ran last", options=FRESH
    )

    poll = classmethod(has_solver_keys)

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        return "Take back the tool that ran last on this action" if properties.latest_only else ""

    def run(self, context: bpy.types.Context) -> None:
        from ..bridge.timeline.passes import remove_passes

        remove_passes(context.object, self.latest_only)
        show_keys(context, context.object)


class LIMBWISE_OT_solver_keys_keep(CheckedOperator):
    """Make the solver's keys your own: their marks go, and the earlier curves are forgotten"""

    bl_idname = "limbwise.solver_keys_keep"
    bl_label = "Keep Solver Keys"

    poll = classmethod(has_solver_keys)

    def run(self, context: bpy.types.Context) -> None:
        from ..bridge.timeline.passes import keep_passes

        keep_passes(context.object)
        show_keys(context, context.object)


classes = (
    LIMBWISE_OT_hold_locks,
    LIMBWISE_OT_find_plants,
    LIMBWISE_OT_fix_sliding,
    LIMBWISE_OT_plants_clear,
    LIMBWISE_OT_solver_keys_remove,
    LIMBWISE_OT_solver_keys_keep,
)
