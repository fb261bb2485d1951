"""Follow Path and Adjust Clip: change where one effector goes, while the others stay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError
from .. import paths, signals
from ..character import Character
from ..locks.spec import LockSpec
from . import clip_edits
from .action_range import ActionRange
from .clip_edits import Adjustment
from .timed_goals import TimedGoal

MOTIONLESS = 1e-5  # limb lengths a frame


@dataclass(eq=False)
class EffectorEdit:
    character: Character
    bone: int
    chain_kind: str
    feet: Sequence[int]  # each weight-bearing end's bone
    locks: Sequence[LockSpec]
    # For some feet, the (frames,) bool on which each stands on the ground.
    find_stances: Callable[[list[int]], dict[int, np.ndarray]]
    warnings: list[str] = field(default_factory=list)

    def effector(self, bone: int) -> int:
        """The foot that a bone is part of; else the bone itself."""
        return next((b for b in self.character.skeleton.lineage(bone) if b in self.feet), bone)

    def chains(self, turns_itself: bool) -> tuple[Chain, Chain]:
        """The joints that serve the edit, and those that it falls back on."""
        chains, automatic = self.character.chains, self.chain_kind == "AUTO"
        chain = chains.of(self.bone, "LIMB" if automatic else self.chain_kind, None, turns_itself)
        if not chain:
            raise LimbwiseError(
                f"No joint is free to move '{self.character.name(self.bone)}'. "
                "Pick a longer chain, or unlock its parents"
            )
        return chain, chains.reserve(self.bone) if automatic else Chain()

    def path_chains(self) -> tuple[Chain, Chain]:
        return self.chains(turns_itself=self.bone in self.feet)

    def follow(
        self,
        clip: ActionRange,
        name: str,
        path: paths.Path,
        placements: np.ndarray,
        first: int,
        ease: int,
        timing: str,
    ) -> list[TimedGoal]:
        """placements: (frames, 4, 4), the curve's object on each frame from `first` on."""
        rows = slice(clip.row(first), clip.row(first) + len(placements))
        # Distances along the curve are measured as it stands, so that scaling keeps the pace even.
        stands = placements[0, :3, :3]
        if not np.isfinite(placements).all() or np.linalg.matrix_rank(stands) < 3:
            raise LimbwiseError(f"Curve '{name}' has a scale of zero. Give the object a size")
        standing = replace(path, points=path.points @ stands.T)
        along = paths.travel(standing, clip.world.point(self.bone)[rows], timing)
        local = along @ rot.inverse(stands).T
        places = rot.rotate(placements[:, :3, :3], local) + placements[:, :3, 3]
        chain, reserve = self.path_chains()
        edit, *sole = clip_edits.following(
            clip.world, self.bone, chain, places, rows.start, ease, level=self.bone in self.feet
        )
        edit = replace(edit, name=f"The path '{name}'", reserve=reserve)
        self._warn_of_locks(clip, edit.strength == 1)
        return [edit, *sole, *self._staying(clip, edit)]

    def adjustment(
        self, clip: ActionRange, frame: int, place: np.ndarray, rotation: np.ndarray | None
    ) -> Adjustment:
        """The bone is at this place, and world rotation if given, on the frame."""
        bone, row, effector = self.bone, clip.row(frame), self.effector(self.bone)
        # A foot that tilted would leave its plants.
        turn = rot.IDENTITY if effector in self.feet else None
        if rotation is not None:
            own = clip.world.rotation(bone)[row]
            turn = rotation * rot.determinant(own) @ own.T
        change = Adjustment(bone, row, clip.world.point(bone)[row], place, turn)
        planted = self._planted(clip, [effector])[effector]
        change.fit_between(clip.row(clip.first), clip.row(clip.last), planted)
        name = self.character.name(bone)
        if change.slides:
            self.warnings.append(
                f"'{name}' is planted on frame {frame} and until beyond the range, so it slides. "
                "Widen the range to take in the whole plant"
            )
        elif change.rushed:
            down, up = clip.frames[[change.first, change.last]].astype(int)
            self.warnings.append(
                f"'{name}' is planted from frame {down} to {up}, which leaves few frames to fade "
                "in. Widen the range if it jerks"
            )
        return change

    def adjusting(self, clip: ActionRange, change: Adjustment) -> list[TimedGoal]:
        chain, reserve = self.chains(turns_itself=change.turn is not None)
        name = f"The place for '{self.character.name(self.bone)}'"
        edit = replace(change.timed_goal(clip.world, chain), name=name, reserve=reserve)
        return [edit, *self._staying(clip, edit)]

    def moved_locks(self, clip: ActionRange, change: Adjustment) -> list[LockSpec]:
        """A plant that moved takes its locks along, or Hold Locks would put it back."""
        first, last = clip.frames[[change.first, change.last]]
        turn, moved = rot.IDENTITY if change.turn is None else change.turn, []
        for lock in self._pins(change.bone):
            inside = all(first <= span.start and span.end <= last for span in lock.ranges)
            if lock.ranges and inside and not lock.follows:
                location = change.moved(lock.location)
                moved.append(replace(lock, location=location, rotation=turn @ lock.rotation))
        return moved

    def _pins(self, bone: int) -> list[LockSpec]:
        """The locks that hold this bone in a place, or any part of the same foot."""
        effector = self.effector(bone)
        return [k for k in self.locks if k.kind.pins and self.effector(k.bone) == effector]

    def _planted(self, clip: ActionRange, bones: Sequence[int]) -> dict[int, np.ndarray]:
        """For each bone, the rows on which it is locked, or stands on the ground."""
        result = {bone: np.zeros(len(clip.frames), bool) for bone in bones}
        for bone in bones:
            for lock in self._pins(bone):
                result[bone] |= lock.strength(clip.frames) == 1
        unlocked = [bone for bone in bones if bone in self.feet and not result[bone].any()]
        if unlocked:
            result |= self.find_stances(unlocked)
        for bone in set(bones) & set(self.feet):  # before the first key and after the last, for one
            steps = rot.norm(signals.velocities(clip.world.point(bone))) / self.character.length
            result[bone] |= signals.without_short(steps < MOTIONLESS, 3)
        return result

    def _staying(self, clip: ActionRange, edit: TimedGoal) -> list[TimedGoal]:
        """Feet and locked bones stay as the action has them, whatever the body does for it."""
        pinned = [self.effector(lock.bone) for lock in self.locks if lock.kind.pins]
        chains, bones = self.character.chains, list(dict.fromkeys([*self.feet, *pinned]))
        planted = self._planted(clip, clip_edits.disturbed(chains, edit, bones))
        return clip_edits.staying(clip.world, chains, edit, planted)

    def _warn_of_locks(self, clip: ActionRange, followed: np.ndarray) -> None:
        for lock in self._pins(self.bone):
            both = followed & (lock.strength(clip.frames) == 1)
            if both.any() and not lock.is_plant:
                frames = signals.frame_list(clip.frames, both)
                self.warnings.append(
                    f"The lock '{lock.label}' also holds on {frames}, so Hold Locks would pull "
                    "the bone off the path. Mute it, or change its frames"
                )
