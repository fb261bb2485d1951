"""Make Loop and Reduce Keys. They act on a whole body, so they need no Pose Mode."""

from typing import TYPE_CHECKING

import bpy

from ..bridge.stored.clip_tools import LoopProperties, ReduceProperties
from ..solvers.tasks import Task
from .base import active_armature
from .timeline import TimelineOperator

if TYPE_CHECKING:
    from ..bridge.timeline.reworking import ToolReport


class ClipOperator(TimelineOperator):
    poll = classmethod(active_armature)


class LIMBWISE_OT_make_loop(LoopProperties, ClipOperator):
    """Make a new action of one cycle, closed in pose and speed, with the feet still planted"""

    bl_idname = "limbwise.make_loop"
    bl_label = "Make Loop"

    def work(self, context: bpy.types.Context, armature: bpy.types.Object) -> Task["ToolReport"]:
        from ..bridge.timeline.looping import loop_action

        return loop_action(armature, self.frame_start, self.frame_end, self.find_cycle, self.travel)


class LIMBWISE_OT_reduce_keys(ReduceProperties, ClipOperator):
    """Replace dense keys by a few Bezier keys that play the same motion, within a tolerance"""

    bl_idname = "limbwise.reduce_keys"
    bl_label = "Reduce Keys"

    def work(self, context: bpy.types.Context, armature: bpy.types.Object) -> Task["ToolReport"]:
        from ..bridge.timeline.reducing import reduce_keys

        return reduce_keys(armature, self.frame_start, self.frame_end, self.tolerance)


classes = (LIMBWISE_OT_make_loop, LIMBWISE_OT_reduce_keys)
