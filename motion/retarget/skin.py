"""Touch, clearance and the floor on the target's skin, and the frames on which they move what."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...body.roles import SIDES
from ...body.surface import PARTS
from ...solvers.goals.base import Goal
from ..ground import Ground
from ..whole_body.skin_goals import FEET, out_of_itself, out_of_the_ground
from .touching import Figure, SourceTouches, TouchGoals

# In `Surface.size`: an arm that has this much room stays clear, whatever the rest of the body does.
ROOM, HEADROOM = 0.02, 0.15


@dataclass(frozen=True, eq=False)
class SkinGoals:
    """Masks are (frames,) bool."""

    goals: list[Goal]
    touches: list[Goal]  # those of the goals that bring a hand to the body
    reaching: np.ndarray  # when they do
    arms: dict[str, np.ndarray]  # by side: when the arm may have to move
    leans: np.ndarray  # when the back may
    down: np.ndarray  # when the pelvis and the neck may too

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
        goals = [goal for goal in (clearance, floor, *touch.goals) if goal]
        return cls(goals, touch.on_body, touch.reaching, arms, leans, down)
