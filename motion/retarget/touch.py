"""Touch that survives a change of build, and arms that stay out of the body.

All of it is found and solved at the coarse rate, and only on the stretches where something touches.
"""

import numpy as np

from ...body.anatomy import UP, Body
from ...body.roles import SIDES, side_of
from ...body.shapes import Shapes
from ...solvers.goals.base import Goal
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
from .touch_body import Figure
from .touch_goals import ArmGoals

# Against a weight of 1 for a radian of correction, with lengths in limbs.
KNEE = 1e3
SPINE_MOBILITY = 0.04
DEEPEST_STOOP = 0.25  # leg lengths that standing hips may drop for a hand to reach the floor
FURTHEST_HOVER = (
    0.12  # leg lengths of a capture's error that the hips make up for; arms do the rest
)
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
            for find, sides in (
                (touch_floor.hand_down, self.sides),
                (touch_floor.knee_down, kneeling),
            )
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
            hover = (
                body.floor
                + (hover / self.source.body.leg_length - FURTHEST_HOVER) * body.leg_length
            )
            for start, stop in signals.spans(down):
                height = body.floor + touch_floor.laid_down(target, side, start, stop)[1]
                lift = np.maximum(height, hover[start:stop]) - wrist[start:stop]
                lifts[start:stop] = np.maximum(lifts[start:stop], lift)
        for head in self.shapes.of("head"):  # a large one reaches the floor before the hands do
            depth = np.abs(head.frame(target.world)[:, 2]) @ (head.half - head.rounding)
            lift = body.floor + depth + head.rounding - head.centre(target.world)[:, 2]
            lifts = np.where(np.isfinite(lifts), np.maximum(lifts, lift), lifts)
        standing = footing.grounded[rows].any(axis=1)
        lifts[standing] = np.where(
            np.isfinite(lifts), lifts.clip(-DEEPEST_STOOP * body.leg_length, 0), 0
        )[standing]
        knees = [
            np.where(
                down,
                self._knee_height(side) - body.joint(target.world, f"shin.{side}")[:, 2],
                -np.inf,
            )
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
        plan = ArmGoals(self.source, target, self.sides, self.hands_down, self.rate)
        margin = max(round(MARGIN * self.rate), 1)
        free = {
            side: signals.widest(needs, margin) for side, needs in plan.moves.items() if needs.any()
        }
        if not free:
            return pose
        # A fixed frame at each end of a stretch lets them all be solved as one clip.
        kept = np.flatnonzero(signals.widest(np.any(list(free.values()), axis=0), 1))
        joints, movable = self._joints(free, plan.leans)
        before, world = coarse.of_frames(kept), target.world.of_frames(kept)
        solved = yield from arms.turn_arms(
            body,
            before,
            world,
            joints,
            plan.on_rows(kept),
            imitation_for(self.options),
            self.rate,
            movable[kept],
            iterations=12 if plan.leans.any() else 5,
            tolerance=5e-3,
        )
        bones = np.unique(joints.bones)
        turns = np.zeros((len(coarse), len(bones), 3))
        turns[kept] = arms.turns_between(before, solved, bones)
        strays = np.zeros((len(coarse), len(free)))
        strays[kept] = touch_limits.strays(body, list(free), world, forward(body.skeleton, solved))
        # Folded arms read as folded wherever the hands end up, so they get no priority.
        holding = np.column_stack([plan.held[side] * (1 - plan.folded) for side in free])
        shares = touch_limits.shares(self.shapes, strays, holding, len(self.sides), self.rate)
        for side, share in zip(free, shares.T, strict=True):
            turns[:, [side_of(body.role(bone) or "") == side for bone in bones]] *= share[
                :, None, None
            ]
        return arms.turned(pose, touch_limits.unhurried(turns, self.rate), self.rows, bones)

    def _joints(self, free: dict[str, np.ndarray], leans: np.ndarray) -> tuple[Joints, np.ndarray]:
        """The joints to solve, and (frames, freedoms) when each may move."""
        body, parts = self.body, []
        for side, when in free.items():
            hand = f"hand.{side}"
            parts += [(arms.arm_joints(body, hand), when), (Joints.turning(body.bone(hand)), when)]
        if leans.any():
            carriers = body.skeleton.lineage(body.bone("thigh.L"))
            spine = [b for b in map(body.bone, body.map.chain("spine")) if b not in carriers]
            parts += [(Joints.turning(bone, mobility=SPINE_MOBILITY), leans) for bone in spine[:2]]
        movable = np.column_stack([when for joints, when in parts for _ in range(len(joints))])
        return Joints.joined(joints for joints, _ in parts), movable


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
