"""What a control's name means in the locks and commands that the first release stored.

That release knew the controls of one kind of rig, and took a control there for its part of the
body. On any other rig a control was a bone like the rest, with axes of its own.
"""

from typing import Any

import numpy as np

from ...solvers import rotations as rot
from ..plain_rig import Rig
from .rig import ControlRig
from .writing import Snapshot

KNOWN_MARK = "rig_id"  # a property of such a rig's data


def took_controls_for_parts(rig: Rig) -> bool:
    data: Any = rig.armature.data
    return KNOWN_MARK in data and bool(rig.body and rig.body.humanoid)


def stored_frame(rig: Rig, lock: Any, name: str) -> np.ndarray:
    """(4, 4): the space that a lock's numbers for this bone are in, within its working bone's."""
    is_on_part = lock.is_on_part or "roll" in lock.record.holds or name in rig.skeleton.indices
    if is_on_part or not isinstance(rig, ControlRig) or took_controls_for_parts(rig):
        return np.eye(4)
    model, nodes = rig.model, Snapshot.of(rig.armature, rig.model).nodes
    node = model.graph.wiring.nodes.index(name)
    frame = np.linalg.solve(model.reader(nodes)[0, model.picker.part(node)], nodes[0, node])
    frame[:3, :3] = rot.orthonormal(frame[:3, :3])
    return frame
