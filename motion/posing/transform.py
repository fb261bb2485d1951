"""Keep the locks on a pose in which the user has just set some bones by other means."""

from collections.abc import Callable, Collection

import numpy as np

from ...solvers.skeleton import Pose
from ..pose_solve.poser import Poser
from ..pose_solve.results import Solved


def hold_under_transform(
    poser: Poser,
    moved: Collection[int],
    target_moved: bool,
    detached: np.ndarray,
    read_start: Callable[[], Pose],
) -> Solved | None:
    """None if no lock can have been disturbed. The moved bones give way last.

    detached: (bones,) bool, those that do not follow their anatomical parents in Blender.
    read_start: gives the pose from before the transform.
    """
    carriers = set(poser.character.skeleton.with_ancestors(poser.held_bones()).tolist())
    if not (target_moved or carriers.intersection(moved)):
        return None
    # Blender leaves a detached foot behind. Put it back on its shin, so that the leg has to follow.
    pose, left_behind = poser.pose, [b for b in sorted(carriers.difference(moved)) if detached[b]]
    if left_behind:
        start, pose = read_start(), pose.copy()
        pose.location[:, left_behind] = start.location[:, left_behind]
        pose.rotation[:, left_behind] = start.rotation[:, left_behind]
    posing = poser.begin(pose, firm=moved, restarts=False)
    turned, slid = posing.moved()
    return Solved(posing.pose, [*turned, *left_behind], slid, [], [], [])
