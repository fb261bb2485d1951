"""Add and remove a lock's frame ranges."""

import bpy

from ..solvers.errors import LimbwiseError
from .locks import ActiveLockOperator

NEW_LENGTH = 12  # frames


class LIMBWISE_OT_lock_range_add(ActiveLockOperator):
    """Hold the lock on some frames only: those of the preview range, or from the current frame"""

    bl_idname = "limbwise.lock_range_add"
    bl_label = "Add Frame Range"

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        lock, scene = armature.limbwise_locks[self.chosen(armature)], context.scene
        span = lock.ranges.add()
        if scene.use_preview_range:
            span.frame_start, span.frame_end = scene.frame_preview_start, scene.frame_preview_end
        else:
            span.frame_start, span.frame_end = scene.frame_current, scene.frame_current + NEW_LENGTH
        lock.active_range = len(lock.ranges) - 1


class LIMBWISE_OT_lock_range_remove(ActiveLockOperator):
    """Remove the frame range. A lock with none holds on every frame"""

    bl_idname = "limbwise.lock_range_remove"
    bl_label = "Remove Frame Range"

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        lock = armature.limbwise_locks[self.chosen(armature)]
        if not 0 <= lock.active_range < len(lock.ranges):
            raise LimbwiseError(
                f"The lock '{lock.label}' has no frame range picked. Add or pick one"
            )
        lock.ranges.remove(lock.active_range)
        lock.active_range = max(0, min(lock.active_range, len(lock.ranges) - 1))


classes = (LIMBWISE_OT_lock_range_add, LIMBWISE_OT_lock_range_remove)
