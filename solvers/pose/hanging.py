"""Lets an elbow drop as a straight arm bends.

The least change from a T-pose keeps the elbow at shoulder height, as nobody does. A straight arm
says nothing of where its elbow should go, so it goes where it hangs. A bent one is left as posed.
"""

from dataclasses import dataclass

import numpy as np

from .. import rotations as rot
from ..skeleton import Pose
from .elbows import Elbow
from .problem import Problem, State

POSED_BEND = np.radians(35)  # an arm that starts bent this far has its elbow where it is wanted


@dataclass(frozen=True, eq=False)
class HangingArm:
    elbow: Elbow
    trunk: np.ndarray  # (3, 3): outward, backward and up, in the shoulder's socket
    start_bend: float

    @classmethod
    def find(cls, problem: Problem, elbows: list[Elbow], start: State) -> list["HangingArm"]:
        arms = []
        for elbow in elbows:
            trunk = problem.limits.of(problem.linkage.kept[elbow.base]).trunk
            bend = float(rot.angle_between(*elbow.segments(start.world.matrix[0])))
            if trunk is not None and elbow.bends_alone and bend < POSED_BEND:
                arms.append(cls(elbow, trunk, bend))
        return arms

    def parts(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The upper arm and the whole arm, in the socket and in arm lengths."""
        base = self.elbow.base
        socket = state.world.rotations[0, base] @ state.pose.rotation[0, base].T
        upper, lower = np.array(self.elbow.segments(state.world.matrix[0])) @ socket
        size = np.sqrt(upper @ upper) + np.sqrt(lower @ lower)
        return upper / size, (upper + lower) / size

    def drop(self, pose: Pose, before: State, after: State) -> float:
        """Swing the pose's elbow about the line to the hand, by more the further the hand came.

        Returns the angle.
        """
        upper, line = self.parts(after)
        travel = rot.norm(line - self.parts(before)[1])
        bend = rot.angle_between(upper, line - upper)
        line = rot.unit(line)
        # Out and down; back for a low hand, forward for a high one.
        pole = self.trunk @ (0.35, -0.7 * line @ self.trunk[:, 2], -1.0)
        pole, point = rot.reject(pole, line), rot.unit(rot.reject(upper, line))
        gap = np.arctan2(rot.cross(point, pole) @ line, point @ pole)
        share = min(4 * travel, 0.85) * np.clip(2 * (bend - self.start_bend), 0, 1)
        share *= (1 - (self.start_bend / POSED_BEND) ** 2) * min(2 * rot.norm(pole), 1)
        angle = share * min(abs(gap), 2 * (np.pi - abs(gap))) * np.sign(gap)  # no jump opposite it
        base = self.elbow.base
        pose.rotation[0, base] = rot.about(line, angle) @ pose.rotation[0, base]
        return abs(angle)
