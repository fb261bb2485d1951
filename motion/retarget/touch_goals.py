"""The goals that keep the target's hands on what they touch, and its arms out of its body."""

from dataclasses import replace

import numpy as np

from ...body.anatomy import UP
from ...body.roles import ARM, part_of
from ...solvers import rotations as rot
from ...solvers.goals.attach import Attach
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.plane import Floor
from ...solvers.goals.position import Position
from .. import signals
from .arms import arm_length
from .touch_body import Figure, Hold, faded, hand_on_body, hands_together
from .touch_floor import laid_down
from .touch_limits import is_bulky

# Against a weight of 1 for a radian of correction, with lengths in arms.
HOLD, CLEAR, HAND_TURN = 2500.0, 300.0, 40.0
CLASP = 3.0  # hands that meet do so even if it takes one off the body
# In arm lengths.
SLEEVE = 0.015  # an arm may sink so far into shapes that are only roughly the body
LONGEST_PUSH = 0.3  # a build that leaves an arm deeper is not fought: the gesture would be lost
LEANING_REACH = (1.0, 1.4)  # the trunk bends for a place on the thigh that is this far away
DEEPEST_FLOOR = 0.1  # leg lengths; a source's hand that is lower reaches over an edge


class ArmGoals:
    """Every array has a row for each frame of the two figures."""

    def __init__(
        self,
        source: Figure,
        target: Figure,
        sides: list[str],
        hands_down: dict[str, np.ndarray],
        rate: float,
    ) -> None:
        self.source, self.target, self.body, self.rate = source, target, target.body, rate
        self.length, count = arm_length(self.body), len(target.world)
        self.goals: list[Goal] = []
        self.held = {side: np.zeros(count) for side in sides}  # 0 to 1
        self.folded = np.zeros(count)  # 0 to 1: the hands hold the other arm, not each other
        self.moves: dict[str, np.ndarray] = {}  # when each arm has to
        self.leans = np.zeros(count, bool)  # when the spine may help
        clasp = hands_together(source, target, rate) if len(sides) == 2 else None
        for side in sides:
            self._rest_on_body(side, clasp.strength if clasp else np.zeros(count))
        if clasp:
            self._attach(clasp, CLASP * _firmness(clasp.strength))
            self.held = {side: np.maximum(self.held[side], clasp.strength) for side in sides}
            self.folded *= 1 - clasp.strength
        for side in sides:
            bone = self.body.bone(f"hand.{side}")
            turns = target.world.rotation(bone).copy()
            if side in hands_down:
                self._rest_on_floor(side, hands_down[side], turns)
            self.moves[side] = self.held[side] > 0.01
            if self.moves[side].any():
                self.goals.append(Orientation(bone, turns, weight=HAND_TURN * self.held[side] ** 2))
            self._keep_above_floor(side)
            self._keep_out(side)

    def on_rows(self, rows: np.ndarray) -> list[Goal]:
        """The goals on some of the frames."""
        goals = []
        for goal in self.goals:
            arrays = {k: v for k, v in vars(goal).items() if isinstance(v, np.ndarray)}
            cut = {k: v[rows] for k, v in arrays.items() if v.ndim > 1 or k == "weight"}
            goals.append(replace(goal, **cut))  # type: ignore[arg-type]
        return goals

    def _attach(self, hold: Hold, weight: np.ndarray) -> None:
        hand = self.body.bone(f"hand.{hold.side}")
        self.goals.append(Attach(hand, hold.other, hold.offset, hold.other_offset, weight=weight))

    def _rest_on_body(self, side: str, clasped: np.ndarray) -> None:
        body, world = self.body, self.target.world
        holds = hand_on_body(self.source, self.target, side, clasped, self.rate)
        whole = self.held[side] = sum((hold.strength for hold in holds), self.held[side])
        for hold in holds:
            self._attach(hold, hold.strength / np.maximum(whole, rot.TINY) * _firmness(whole))
            part = part_of(body.role(hold.other) or "")
            self.folded = np.minimum(self.folded + hold.strength * (part in ARM), 1)
            if part != "thigh" or is_bulky(self.target.shapes):
                continue
            hand = body.bone(f"hand.{side}")
            miss = world.point(hold.other, hold.other_offset) - world.point(hand, hold.offset)
            reach = rot.norm(world.point(hand) + miss - body.joint(world, f"upper_arm.{side}"))
            far = (reach > LEANING_REACH[0] * self.length) & (
                reach < LEANING_REACH[1] * self.length
            )
            self.leans |= faded(1.0 * (far & (hold.strength > 0.5) & ~hold.hangs), self.rate) > 0

    def _rest_on_floor(self, side: str, down: np.ndarray, turns: np.ndarray) -> None:
        """Hold the wrist on its spot, and lay the hand's `turns` flat."""
        body, role = self.body, f"hand.{side}"
        wrist = body.joint(self.target.world, role)
        strength, spots, example = np.zeros(len(wrist)), wrist.copy(), turns.copy()
        for start, stop in signals.spans(down):
            frame, height = laid_down(self.target, side, start, stop)
            own = faded(1.0 * signals.span_mask(np.array([[start, stop]]), len(wrist)), self.rate)
            mine = own > strength
            spot = np.append(np.median(wrist[start:stop, :2], axis=0), body.floor + height)
            # Before and after, the hand goes its own way from that spot.
            nearest = np.arange(len(wrist)).clip(start, stop - 1)
            spots[mine] = (spot + wrist - wrist[nearest])[mine]
            turns[mine] = rot.blend(example[mine], body.rotation_for(role, frame), own[mine])
            strength[mine] = own[mine]
        self.goals.append(Position(body.bone(role), spots, weight=_firmness(strength)))
        self.held[side] = np.maximum(self.held[side], strength)
        self.leans |= strength > 0

    def _keep_above_floor(self, side: str) -> None:
        fingers, floor = self.target.shapes.arm_balls(side)[-1], self.body.floor
        sunk = fingers.centre(self.target.world)[:, 2] < floor
        if sunk.any():
            lowest = -DEEPEST_FLOOR * self.source.body.leg_length
            sunk &= self.source.probes(side)[0][:, -1, 2] > lowest
            weight = CLEAR * faded(1.0 * sunk, self.rate)
            self.goals.append(Floor(fingers.bone, floor * UP, UP, fingers.offset, weight=weight))
            self.moves[side] |= sunk

    def _keep_out(self, side: str) -> None:
        goal = self.target.shapes.keep_out(side)
        if goal is None:
            return
        depths = goal.depths(self.target.world) / self.length
        self.moves[side] |= (depths > 2 * SLEEVE).any(axis=1)
        if self.moves[side].any():
            goal.allowance = np.maximum(depths - LONGEST_PUSH, SLEEVE) * self.length
            goal.weight = CLEAR
            self.goals.append(goal)


def _firmness(strength: np.ndarray) -> np.ndarray:
    """The weight at which a hand goes about this fraction of the way, and at 1 all of it."""
    strength = (strength / 0.9).clip(0, 1)
    return 2 * strength / (1 - strength + 2 / HOLD)
