"""Notices when an armature with locks is changed by hand, and has its locks settled.

It keeps only numbers, by the object's session id, so undo and loading leave nothing stale.
"""

from typing import Any

import bpy

seen: dict[int, Any] = {}  # a `live_locks.Watch` for each armature that has locks


def remember(armature: bpy.types.Object) -> None:
    """Take the pose as it stands to be what the user wants. Call it after writing one."""
    if armature.limbwise_locks and armature.pose:
        from ..live_locks import Watch

        seen[armature.session_uid] = Watch(armature)
    else:
        seen.pop(armature.session_uid, None)
