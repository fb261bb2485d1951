"""Touch, clearance and the floor on the target's skin, and the frames on which they move what."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...body.roles import SIDES, side_of
from ...body.surface import PARTS
from ...solvers.goals.base import Goal
from ...solvers.goals.clearance import Clearance
from ...solvers.kinematics import World
from .. import signals
from ..contacts.detector import faded
from ..contacts.touch import APPROACH
from ..ground import Ground
from ..whole_body.skin_goals import FEET, out_of_itself, out_of_the_ground
from .touching import Figure, Meeting, SourceTouches, TouchGoals

# In `Surface.size`: an arm that has this much room stays clear, whatever the rest of the body does.
ROOM, HEADROOM = 0.02, 0.15
STEERED = 0.7  # of its clearance that a hand gives up as it comes to a touch
BURYING = (0.07, 0.12)  # a touch that takes an arm so deep is one that this build cannot make
# The pull that hands which meet keep even so. They have no set place, so they can slide to where
# they do meet. More would squeeze the forearms into the chest, and the hands into each other.
STRIVING = 0.1


@dataclass(frozen=True, eq=False)
class SkinGoals:
    """Masks are (frames,) bool."""

    goals: list[Goal]
    touches: list[Goal]  # those of the goals that bring a hand to the body
    reaching: np.ndarray  # when they do
    arms: dict[str, np.ndarray]  # by side: when the arm may have to move
    leans: np.ndarray  # when the back may
    down: np.ndarray  # when the pelvis and the neck may too

    clearance: Clearance | None = None
    size: float = 1.0
    clasp: Goal | None = None

    @classmethod
    def none(cls, frames: int) -> SkinGoals:
        never = np.zeros(frames, bool)
        return cls([], [], never, {}, never, never)

    @classmethod
    def of(cls, found: SourceTouches, target: Figure, ground: Ground) -> SkinGoals:
        surface, world, body = target.surface, target.world, target.body
        touch = TouchGoals(found, target, ground)
        clearance = out_of_itself(surface, world)
        floor = out_of_the_ground(surface, world, ground, [p for p in PARTS if p not in FEET])
        down, tight = touch.down, []  # each row's bone, and when it is short of room
        if clearance:
            close = clearance.room(world, ROOM * surface.size) < ROOM * surface.size
            tight.append((clearance.patches.bones[clearance.patch_of], close))
        if floor:
            heights = floor.by_row(world)[0]
            tight.append((floor.patches.bones, heights < HEADROOM * surface.size))
            down = down | (heights < 0).any(axis=1)
        arms, leans = {}, touch.leans | down
        for side in SIDES:
            shoulder = body.bone(f"upper_arm.{side}")
            own = [shoulder, *body.skeleton.descendants(shoulder)]
            close_by = [close[:, np.isin(bones, own)].any(axis=1) for bones, close in tight]
            holding = touch.hands.get(side, np.zeros(len(world)))
            arms[side] = np.any([leans, holding > 0.9, *close_by], axis=0)
            if clearance and holding.any():
                # On its way to a touch, a hand follows the source's way round. If that cuts a
                # corner, pushing it out would snap it from one side to the other.
                steered = (8 * holding * (1 - holding)).clip(0, 1)[:, None]
                rows = np.isin(clearance.patches.bones[clearance.patch_of], own)
                clearance.weight = clearance.weight * (1 - STEERED * steered * rows)
        goals = [goal for goal in (clearance, floor, *touch.goals) if goal]
        frames = touch.reaching, arms, leans, down
        return cls(goals, touch.on_body, *frames, clearance, surface.size, touch.clasp)

    def with_meeting(self, meeting: Meeting, target: Figure) -> SkinGoals:
        side, met = side_of(meeting.role), meeting.strength > 0.5
        arms = self.arms | {side: self.arms.get(side, met) | met}
        goals = [*self.goals, *meeting.goals(target)]
        return replace(self, goals=goals, arms=arms, leans=self.leans | met)

    def give_way(self, reached: World, rate: float) -> np.ndarray:
        """Weaken the touches that would bury an arm. Returns the (frames, 1) share that is left.

        reached: the motion with every touch made, and nothing kept clear.
        """
        if self.clearance is None:
            return np.ones((len(reached), 1))
        # Further from a touch than the two fades reach, a buried arm weakens nothing.
        rows = np.flatnonzero(signals.widest(self.reaching, round(5 * APPROACH * rate) + 1))
        depth = np.zeros(len(reached))
        depths = self.clearance.of_frames(rows).depths(reached.of_frames(rows))
        depth[rows] = depths.max(axis=1) / self.size
        buried = signals.smoothstep((depth - BURYING[0]) / np.ptp(BURYING))
        share = 1 - faded(buried, rate, APPROACH)
        for goal in self.touches:
            goal.weight = goal.weight * np.maximum(share**3, STRIVING * (goal is self.clasp))
        return share[:, None]
