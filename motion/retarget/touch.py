"""Touch that survives a change of build, and arms that stay out of the body.

All of it is found and solved at the coarse rate, and only on the stretches where something touches.
"""

from dataclasses import replace

import numpy as np

from ...body.anatomy import UP, Body
from ...body.roles import SIDES, side_of
from ...body.shapes import Shapes
from ...solvers import rotations as rot
from ...solvers.goals.attach import Attach
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.plane import Floor
from ...solvers.goals.position import Position
from ...solvers.joints import Joints
from ...solvers.kinematics import World, forward
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task
from .. import signals
from . import arms, touch_floor, touch_limits
from .example import mover, shift_bone
from .legs import Footing
from .limbs import SOLVE_RATE, imitation_for
from .options import RetargetOptions
from .performance import Performance
from .touch_body import Figure, Hold, faded, hand_on_body, hands_together

# Against a weight of 1 for a radian of correction, with lengths in limbs.
HOLD, CLEAR, KNEE, HAND_TURN = 600.0, 150.0, 1e3, 20.0
SPINE_MOBILITY = 0.15
# In arm lengths.
SLEEVE = 0.015  # an arm may sink so far into shapes that are only roughly the body
LONGEST_PUSH = 0.3  # a build that leaves an arm deeper is not fought: the gesture would be lost
DEEPEST_STOOP = 0.25  # leg lengths that standing hips may drop for a hand to reach the floor
FURTHEST_HOVER = 0.1  # leg lengths of a capture's error that the hips make up for; arms do the rest
MARGIN = 0.25  # seconds solved before and after a touch


class Touch:
    """Call `lower_onto_the_floor` before the legs are solved, and `solve_hands` after."""

    def __init__(
        self, source: Shapes, target: Shapes, performance: Performance, options: RetargetOptions
    ) -> None:
        self.shapes, self.body, self.options = target, target.body, options
        self.rows, step = signals.coarse_rows(len(performance), performance.rate, SOLVE_RATE)
        self.rate = performance.rate / step
        self.source = _restaged(source, performance, self.rows, self.body.floor)
        # Hands that are asked to follow the source's own paths are left on them.
        whole = set(arms.hands_of(self.body)) & set(arms.hands_of(source.body))
        self.sides = sorted(map(side_of, whole)) if options.hand_paths <= 0.9 else []
        on_stage = options.path_space != "WORLD" or not (options.hand_paths or options.foot_paths)
        kneeling = [s for s in SIDES if f"shin.{s}" in self.body and f"shin.{s}" in source.body]
        self.hands_down, self.knees_down = (
            {s: down for s in sides if on_stage and (down := find(self.source, s, self.rate)).any()}
            for find, sides in ((touch_floor.hand_down, self.sides), (touch_floor.knee_down, kneeling))
        )
        if not (self.hands_down or self.knees_down):
            # Off the floor a touch moves with the body, so its corrections change slowly.
            half = signals.coarse_rows(len(self.rows), self.rate, SOLVE_RATE / 2)
            self.rows, self.rate = self.rows[half[0]], self.rate / half[1]
            self.source = Figure(source, self.source.world.of_frames(half[0]))

    def lower_onto_the_floor(self, pose: Pose, world: World, footing: Footing) -> None:
        """Move the example up or down, in place, so that its hands and knees can bear it."""
        if not (self.hands_down or self.knees_down):
            return
        body, rows = self.body, self.rows
        target = Figure(self.shapes, world.of_frames(rows))
        lifts = np.full(len(rows), -np.inf)
        for side, down in self.hands_down.items():
            wrist = body.joint(target.world, f"hand.{side}")[:, 2]
            hover = self.source.body.joint(self.source.world, f"hand.{side}")[:, 2]
            hover = body.floor + (hover / self.source.body.leg_length - FURTHEST_HOVER) * body.leg_length
            for start, stop in signals.spans(down):
                height = body.floor + touch_floor.laid_down(target, side, start, stop)[1]
                lift = np.maximum(height, hover[start:stop]) - wrist[start:stop]
                lifts[start:stop] = np.maximum(lifts[start:stop], lift)
        for head in self.shapes.of("head"):  # a large one reaches the floor before the hands do
            depth = np.abs(head.frame(target.world)[:, 2]) @ (head.half - head.rounding)
            lift = body.floor + depth + head.rounding - head.centre(target.world)[:, 2]
            lifts = np.where(np.isfinite(lifts), np.maximum(lifts, lift), lifts)
        standing = footing.grounded[rows].any(axis=1)
        lifts[standing] = np.where(np.isfinite(lifts), lifts.clip(-DEEPEST_STOOP * body.leg_length, 0), 0)[standing]
        knees = [
            np.where(down, self._knee_height(side) - body.joint(target.world, f"shin.{side}")[:, 2], -np.inf)
            for side, down in self.knees_down.items()
        ]
        for lift in [np.max(knees, axis=0)] if knees else []:
            lifts = np.where(np.isfinite(lift), lift, lifts)
        lifts = signals.smoothed(signals.bridged(lifts, np.isfinite(lifts)), 0.1 * self.rate)
        shift_bone(body, pose, world, mover(body), signals.refined(lifts[:, None], rows) * UP)

    def _knee_height(self, side: str) -> float:
        return self.body.floor + float(self.shapes.of(f"shin.{side}")[0].half[:2].mean())

    def knee_goals(self) -> list[Goal]:
        """For the legs' solve, on its coarse rows: a knee that is down stays on its spot."""
        return [
            Position(
                self.body.bone(f"shin.{side}"),
                self._knee_height(side) * UP,
                weight=KNEE * down[:, None] * UP,
                steadiness=KNEE * (down & np.roll(down, -1))[:, None] * (1 - UP),
            )
            for side, down in self.knees_down.items()
        ]

    def solve_hands(self, pose: Pose) -> Task[Pose]:
        """Returns `pose` itself if nothing touches or collides."""
        if not self.sides:
            return pose
        body, coarse = self.body, pose.of_frames(self.rows)
        target = Figure(self.shapes, forward(body.skeleton, coarse))
        goals, wanted, held = self._goals(target)
        margin = np.ones(2 * round(MARGIN * self.rate) + 1)
        free = {s: np.convolve(w, margin)[len(margin) // 2 :][: len(w)] > 0 for s, w in wanted.items() if w.any()}
        if not free:
            return pose
        anywhere = np.any(list(free.values()), axis=0)
        # A fixed frame at each end of a stretch lets them all be solved as one clip.
        kept = np.flatnonzero(np.convolve(anywhere, np.ones(3))[1:-1])
        joints, movable = self._joints(free)
        before, world = coarse.of_frames(kept), target.world.of_frames(kept)
        solved = yield from arms.turn_arms(
            body,
            before,
            world,
            joints,
            [_on_rows(goal, kept) for goal in goals],
            imitation_for(self.options),
            self.rate,
            movable[kept],
            iterations=5,
            tolerance=5e-3,
        )
        bones = np.unique(joints.bones)
        turns = np.zeros((len(coarse), len(bones), 3))
        turns[kept] = arms.turns_between(before, solved, bones)
        strays = np.zeros((len(coarse), len(free)))
        strays[kept] = touch_limits.strays(body, list(free), world, forward(body.skeleton, solved))
        holding = np.column_stack([held[side] for side in free])
        shares = touch_limits.shares(self.shapes, strays, holding, len(self.sides), self.rate)
        for side, share in zip(free, shares.T, strict=True):
            turns[:, [side_of(body.role(bone) or "") == side for bone in bones]] *= share[:, None, None]
        return arms.turned(pose, touch_limits.unhurried(turns, self.rate), self.rows, bones)

    def _joints(self, free: dict[str, np.ndarray]) -> tuple[Joints, np.ndarray]:
        """The joints to solve, and (frames, freedoms) when each may move."""
        body, parts = self.body, []
        for side, when in free.items():
            hand = f"hand.{side}"
            parts += [(arms.arm_joints(body, hand), when), (Joints.turning(body.bone(hand)), when)]
        if self.hands_down:
            bearing = faded(np.any(list(self.hands_down.values()), axis=0) * 1.0, self.rate) > 0
            carriers = body.skeleton.lineage(body.bone("thigh.L"))
            spine = [b for b in map(body.bone, body.map.chain("spine")) if b not in carriers]
            parts += [(Joints.turning(bone, mobility=SPINE_MOBILITY), bearing) for bone in spine[:2]]
        movable = np.column_stack([when for joints, when in parts for _ in range(len(joints))])
        return Joints.joined(joints for joints, _ in parts), movable

    def _goals(self, target: Figure) -> tuple[list[Goal], dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The goals on every coarse row; and by side, when the arm has to move and is held."""
        body, world, length = self.body, target.world, arms.arm_length(self.body)
        holds = [h for s in self.sides for h in hand_on_body(self.source, target, s, self.rate)]
        goals: list[Goal] = []
        held = {s: sum((h.strength for h in holds if h.side == s), np.zeros(len(world))) for s in self.sides}
        for hold in holds:
            share = hold.strength / np.maximum(held[hold.side], rot.TINY)
            goals.append(self._attach(hold, share * _firmness(held[hold.side])))
        if len(self.sides) == 2 and (clasp := hands_together(self.source, target, self.rate)):
            goals.append(self._attach(clasp, 3 * _firmness(clasp.strength)))
            held = {side: np.maximum(held[side], clasp.strength) for side in self.sides}
        wanted = {}
        for side in self.sides:
            bone = body.bone(f"hand.{side}")
            turns = world.rotation(bone).copy()
            if side in self.hands_down:
                down, spots = self._on_the_floor(target, side, turns)
                goals.append(Position(bone, spots, weight=_firmness(down)))
                held[side] = np.maximum(held[side], down)
            wanted[side] = held[side] > 0.01
            if wanted[side].any():
                goals.append(Orientation(bone, turns, weight=HAND_TURN * held[side] ** 2))
            if clear := self.shapes.keep_out(side):
                depths = clear.depths(world)
                clear.allowance = np.maximum(depths - LONGEST_PUSH * length, SLEEVE * length)
                clear.weight = CLEAR
                wanted[side] |= (depths > 2 * SLEEVE * length).any(axis=1)
                goals += [clear] if wanted[side].any() else []
            fingers = self.shapes.arm_balls(side)[-1]
            sunk = fingers.centre(world)[:, 2] < body.floor
            sunk &= self.source.probes(side)[0][:, -1, 2] > -0.1 * self.source.body.leg_length
            if sunk.any():
                weight = CLEAR * faded(sunk * 1.0, self.rate)
                goals.append(Floor(fingers.bone, body.floor * UP, UP, fingers.offset, weight=weight))
                wanted[side] |= sunk
        return goals, wanted, held

    def _attach(self, hold: Hold, weight: np.ndarray) -> Attach:
        hand = self.body.bone(f"hand.{hold.side}")
        return Attach(hand, hold.other, hold.offset, hold.other_offset, weight=weight)

    def _on_the_floor(
        self, target: Figure, side: str, turns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How firmly a wrist is held on each frame, and where. Lays the hand's `turns` flat."""
        body, role = self.body, f"hand.{side}"
        wrist = body.joint(target.world, role)
        strength, spots, example = np.zeros(len(wrist)), wrist.copy(), turns.copy()
        for start, stop in signals.spans(self.hands_down[side]):
            frame, height = touch_floor.laid_down(target, side, start, stop)
            own = faded(signals.span_mask(np.array([[start, stop]]), len(wrist)) * 1.0, self.rate)
            mine = own > strength
            spot = np.append(np.median(wrist[start:stop, :2], axis=0), body.floor + height)
            # Before and after, the hand goes its own way from that spot.
            nearest = np.arange(len(wrist)).clip(start, stop - 1)
            spots[mine] = (spot + wrist - wrist[nearest])[mine]
            turns[mine] = rot.blend(example[mine], body.rotation_for(role, frame), own[mine])
            strength[mine] = own[mine]
        return strength, spots


def _firmness(strength: np.ndarray) -> np.ndarray:
    """The weight at which a hand goes about this fraction of the way, and at 1 all of it."""
    strength = strength.clip(0, 1)
    return 2 * strength / (1 - strength + 2 / HOLD)


def _on_rows(goal: Goal, rows: np.ndarray) -> Goal:
    """The goal on some of its frames."""
    arrays = {name: value for name, value in vars(goal).items() if isinstance(value, np.ndarray)}
    return replace(goal, **{k: v[rows] for k, v in arrays.items() if v.ndim > 1 or k == "weight"})


def _restaged(source: Shapes, performance: Performance, rows: np.ndarray, floor: float) -> Figure:
    """The source at its own size, but facing as the target does and with its floor at zero."""
    body: Body = source.body
    matrix = np.tile(body.rest.matrix, (len(rows), 1, 1, 1))
    for role in body.map.bones.keys() & performance.frames.keys():
        bone = body.bone(role)
        stretch = body.rest.rotation(bone)[0].T @ body.rest.matrix[0, bone, :3, :3]
        matrix[:, bone, :3, :3] = performance.frames[role][rows] @ (body.axes[bone].T @ stretch)
        matrix[:, bone, :3, 3] = (performance.joints[role][rows] - floor * UP) / performance.scale
    return Figure(source, World(matrix))
