"""A command under way: the pose so far, what restrains it, and what there is to report."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...body.anatomy import Body
from ...body.landmarks import Landmarks
from ...solvers import rotations as rot
from ...solvers.limits import Limits
from ...solvers.skeleton import Pose
from ..character import Character
from .moves import Move
from .posture import ActingArea, Anatomy, JointFrames

NOISE = 1e-6  # radians, or limb lengths
NOTICED_TURN = np.radians(1.5)
NOTICED_MISS = 0.02  # limb lengths


class Lacking(Exception):
    """The rig has no such part, so the step is skipped."""


@dataclass(frozen=True, eq=False)
class Actor:
    """The rig that a command is applied to."""

    character: Character
    own_limits: Limits  # without the human ranges
    movable: np.ndarray  # (bones,) bool
    pinned: np.ndarray  # (bones,) bool: the user has locked some of its rotation
    counterpart: Callable[[str], str] = str  # the name of the same bone on the other side
    stand_ins: Mapping[str, int] = field(default_factory=dict)  # other names for its bones
    takes: Callable[[Move], bool] = bool  # whether a move is for this actor


@dataclass(eq=False)
class CommandRun:
    actor: Actor
    start: Pose
    target: np.ndarray  # (3,)
    authors: dict[int, Move] = field(default_factory=dict)  # the last move of each bone
    shortfalls: dict[object, tuple[str, str]] = field(default_factory=dict)  # part, fate

    def __post_init__(self) -> None:
        self.character = self.actor.character
        body = self.character.body
        self._anatomy = Anatomy(body) if body and body.humanoid else None
        self._now = self.posture_of(self.start)
        self._origins: dict[object, JointFrames] = {None: self.posture_of(self.start)}
        self._draft, self._edited = self.start.copy(), False

    @property
    def anatomy(self) -> Anatomy:
        if self._anatomy is None:
            raise Lacking("humanoid body")
        return self._anatomy

    @property
    def body(self) -> Body:
        return self.anatomy.body

    @cached_property
    def landmarks(self) -> Landmarks:
        if self._anatomy is None:
            raise Lacking("humanoid body")
        return Landmarks(self.character.surface)

    @property
    def stage(self) -> ActingArea:
        return ActingArea(self.body, self.now.world)

    @property
    def now(self) -> JointFrames:
        """Its frames are up to date. Its `pose` and `world` are so only after `settled`."""
        return self.settled() if self._edited else self._now

    def begin(self, move: Move) -> None:
        for scope in move.scopes:
            if scope not in self._origins:
                self._origins[scope] = self.posture_of(self.settled().pose)

    def origin(self, move: Move) -> JointFrames:
        """The pose that the move's command began in."""
        return self._origins[move.scopes[-1] if move.scopes else None]

    def limits_for(self, move: Move | None) -> Limits:
        return self.actor.own_limits if move and not move.human_ranges else self.character.limits

    def turn(self, move: Move, role: str, frame: np.ndarray, tidy: bool = True) -> None:
        """Give a part an anatomical frame.

        tidy: an absolute move also undoes slides and helper bones' turns, which bend a limb too.
        """
        bone = self.body.bone(role)
        if not self.actor.movable[bone]:
            return
        self.now.turn(role, frame)
        self.claim(move, bone)
        if tidy and move.absolute and role != "hips":
            begun, amount = self.origin(move).pose, float(np.clip(move.amount, 0, 1))
            links = [link for link in self.anatomy.links[role] if self.actor.movable[link]]
            if links:
                rotations = rot.blend(begun.rotation[:, links], rot.IDENTITY, amount)
                self._draft.rotation[:, links] = rotations
            slid = [b for b in (bone, *links) if not self.character.limits.of(b).sliding]
            self._draft.location[:, slid] = (1 - amount) * begun.location[:, slid]
            self.authors |= dict.fromkeys(links, move)

    def edit(self, move: Move, bone: int, turned: bool = True) -> Pose:
        """The pose, for the caller to change this bone's channels in."""
        if self._now.turned:
            self.settled()
        self._edited = True
        self.claim(move, bone, afresh=turned)
        return self._draft

    def claim(self, move: Move, bone: int, afresh: bool = True) -> None:
        """afresh: an absolute move then makes an earlier cut of the bone's turn moot."""
        self.authors[bone] = move
        if afresh and move.absolute:
            self.shortfalls.pop(bone, None)

    def adopt(self, pose: Pose) -> None:
        """Go on from a pose that is within the limits."""
        self._now = self.posture_of(pose)
        self._draft, self._edited = pose.copy(), False

    def settled(self) -> JointFrames:
        """The pose after every move so far, within the limits."""
        if self._now.turned or self._edited:
            pose, before = self._draft, self._now.pose
            if self._now.turned:
                pose = self._now.posed(pose, self.actor.movable)
            self._limit_turns(pose, before)
            self._limit_slides(pose, before)
            self.adopt(pose)
        return self._now

    def posture_of(self, pose: Pose) -> JointFrames:
        return JointFrames(self.character.skeleton, self._anatomy, pose)

    def _limit_turns(self, pose: Pose, before: Pose) -> None:
        turned = turn_sizes(before, pose) > NOISE
        pose.rotation[:, ~turned] = before.rotation[:, ~turned]
        wanted = pose.copy()
        for limits in (self.character.limits, self.actor.own_limits):
            bones = [
                bone
                for bone in np.flatnonzero(turned).tolist()
                if self.limits_for(self.authors.get(bone)) is limits
            ]
            if bones:
                example = self._forgiven(limits, bones, pose, before)
                pose.rotation = limits.clamp(pose, bones, example)[0].rotation
        lost = turn_sizes(wanted, pose)
        for bone in np.flatnonzero(lost > NOTICED_TURN).tolist():
            self._cut(bone, f"{np.degrees(lost[bone]):.0f}\N{DEGREE SIGN} short")

    def _forgiven(self, limits: Limits, bones: list[int], pose: Pose, before: Pose) -> Pose:
        """The pose whose excess over the limits may stay.

        A hinge that was bent sideways may come back into line, unless the user has locked it.
        """
        loose = [b for b in bones if limits.of(b).held.any() and not self.actor.pinned[b]]
        if not loose:
            return before
        ranges = limits.ranges(loose)
        was, wanted = (ranges.angles(each.rotation[:, loose]) for each in (before, pose))
        nearer = np.clip(wanted, np.minimum(was, 0), np.maximum(was, 0))
        example = before.copy()
        example.rotation[:, loose] = ranges.rotations(np.where(ranges.held, nearer, was))
        return example

    def _limit_slides(self, pose: Pose, before: Pose) -> None:
        least = NOTICED_MISS * channel_span(pose, self.character.length)
        for bone in np.flatnonzero((pose.location != before.location).any(axis=(0, 2))).tolist():
            limit, was, wanted = (
                self.character.limits.of(bone),
                before.location[0],
                pose.location[0],
            )
            low, high = (
                np.minimum(limit.slide_low, was[bone]),
                np.maximum(limit.slide_high, was[bone]),
            )
            movable = limit.movable & ~self.character.skeleton.connected[bone]
            allowed = np.where(movable, wanted[bone].clip(low, high), was[bone])
            if rot.norm(allowed - wanted[bone]) > least:
                self._cut(bone, "sliding")
            wanted[bone] = allowed

    def _cut(self, bone: int, how_far: str) -> None:
        if bone in self.authors:
            fate = f"stops {how_far}, at the limit of '{self.character.name(bone)}'"
            self.shortfalls[bone] = self.authors[bone].subject, fate


def in_full(move: Move) -> Move:
    return replace(move, amount=1.0)


def turn_sizes(first: Pose, second: Pose) -> np.ndarray:
    """(bones,) radians between two one-frame poses."""
    return rot.norm(rot.to_vector(rot.transposed(first.rotation[0]) @ second.rotation[0]))


def channel_span(pose: Pose, length: float) -> float:
    """A world length in the units of a location channel."""
    return length / float(np.sqrt((pose.placement[0, :3, :3] ** 2).sum() / 3))
