"""The timed goals that make an effector follow a path, or be somewhere else on one frame."""

from dataclasses import dataclass

import numpy as np

from ...body.chains import Chains
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.kinematics import World
from .. import signals
from ..signals import smoothstep
from .timed_goals import TimedGoal

PLANT_WEIGHT = 30.0  # a plant outranks the edit
SOLE_WEIGHT = 3e-5  # a swinging foot would like to keep its tilt
RUSHED = 0.2
SWING = 0.15  # how strongly a foot in the air keeps to its own path


def faded(frames: int, start: int, first: int, last: int, end: int) -> np.ndarray:
    """(frames,) strength: 1 from row `first` to `last`, easing to 0 on rows `start` and `end`."""
    rows = np.arange(frames)
    rise = smoothstep((rows - first) / max(first - start, 1) + 1)
    return rise * smoothstep((last - rows) / max(end - last, 1) + 1)


def following(
    world: World, bone: int, chain: Chain, places: np.ndarray, first: int, ease: int, level: bool
) -> list[TimedGoal]:
    """The bone's head passes the (frames, 3) places from row `first` on.

    ease: the frames before and after in which it gets to the path and back.
    level: it keeps its orientation too, as a foot should.
    """
    rows, last = slice(0, len(world)), first + len(places) - 1
    strength = faded(len(world), first - ease - 1, first, last, last + ease + 1)
    own = world.point(bone)
    shifts = places - own[first : last + 1]
    # Beyond its ends the path runs straight on, so the bone joins and leaves it without a jolt.
    nearest = np.arange(len(world)).clip(first, last)
    beyond = (np.arange(len(world)) - nearest)[:, None]
    shifts = shifts[nearest - first] + beyond * signals.velocities(shifts)[nearest - first]
    timed_goals = [TimedGoal("", [Position(bone, own + shifts)], chain, rows, strength)]
    if level:
        sole = Orientation(bone, world.rotation(bone))
        timed_goals.append(TimedGoal("", [sole], chain, rows, strength, SOLE_WEIGHT))
    return timed_goals


@dataclass(eq=False)
class Adjustment:
    """A rigid move of one bone on one row, and the rows over which it comes and goes."""

    bone: int
    row: int
    origin: np.ndarray  # (3,) where the bone's head is on that row
    place: np.ndarray  # (3,) where it should be
    turn: np.ndarray | None  # (3, 3) in world space; None leaves the orientation to the solver
    start: int = 0
    first: int = 0  # from here to `last`, the change is in full
    last: int = 0
    end: int = 0
    slides: bool = False  # the bone is planted for longer than the range, so it has to slide

    def fit_between(self, start: int, end: int, planted: np.ndarray) -> None:
        """A plant on the row moves as a whole, and the change is over before any other plant."""
        self.start, self.first, self.last, self.end = start, self.row, self.row, end
        for first, stop in signals.spans(planted).tolist():
            last = stop - 1
            if last < self.row:
                self.start = max(self.start, last)
            elif first > self.row:
                self.end = min(self.end, first)
            else:
                self.first = first if first > start or first == start == 0 else self.row
                self.last = last if last < end or last == end == len(planted) - 1 else self.row
                self.slides = (self.first, self.last) != (first, last)

    @property
    def rushed(self) -> bool:
        """Whether a plant leaves next to none of the range for the change to come or go in."""
        sides = ((self.start, self.first), (self.end, self.last))
        return any(0 < abs(zero - full) < RUSHED * abs(zero - self.row) for zero, full in sides)

    def moved(self, points: np.ndarray) -> np.ndarray:
        turn = rot.IDENTITY if self.turn is None else self.turn
        return self.place + (points - self.origin) @ turn.T

    def timed_goal(self, world: World, chain: Chain) -> TimedGoal:
        own = world.point(self.bone)
        nearest = own[np.arange(len(world)).clip(self.first, self.last)]
        goals: list[Goal] = [Position(self.bone, own + self.moved(nearest) - nearest)]
        if self.turn is not None:
            goals.append(Orientation(self.bone, self.turn @ world.rotation(self.bone)))
        strength = faded(len(world), self.start, self.first, self.last, self.end)
        return TimedGoal("", goals, chain, slice(0, len(world)), strength)


def disturbed(chains: Chains, edit: TimedGoal, bones: list[int]) -> list[int]:
    """Those of the bones, on other limbs than the edit's own, that its joints would carry off."""
    skeleton = chains.skeleton
    own, moving = set(skeleton.with_ancestors(edit.bones)), (edit.chain | edit.reserve).bones
    return [
        bone
        for bone in bones
        if moving & set(skeleton.lineage(bone)) and not own & chains.of(bone, "LIMB").bones
    ]


def staying(
    world: World, chains: Chains, edit: TimedGoal, planted: dict[int, np.ndarray]
) -> list[TimedGoal]:
    """Goals that keep other bones as the action has them for as long as an edit lasts.

    planted: for each bone, the (frames,) bool on which it must not give at all.
    """
    return [
        TimedGoal(
            f"The plant of '{chains.skeleton.names[bone]}'",
            [Position(bone, world.point(bone)), Orientation(bone, world.rotation(bone))],
            chains.of(bone, "LIMB"),
            edit.rows,
            np.where(held, 1.0, SWING) * (edit.strength > 0),
            PLANT_WEIGHT,
        )
        for bone, held in planted.items()
    ]
