"""What an IK limb needs beyond its target: its pole, its swivel and its length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...solvers import rotations as rot
from .fitter import SETTLED, Fitter, Shown
from .limb_plane import LimbPlane
from .plan import Control, IkLimb, Turning
from .spaces import Spaces, size_of
from .wiring import NONE

STRAIGHT = 0.015  # a fold under which a limb may be at the end of its reach
MOST_SWIVEL_STEP = 1.0  # radians; a larger miss means that the limb was not yet where it belongs
LEAST_SLOPE = 0.2  # of a knee's swivel to its control's
SAME_LENGTH = 0.005  # a limb this near to its rest length is brought back to it
SPIRAL = 0.3  # limb lengths that a knee's target moves out for each radian round, after the first
NEAR_ENOUGH = 0.002  # limb lengths, for a knee that has a target of its own
MOST_RESIZE = 0.03  # by which a limb's scale may be corrected


@dataclass(eq=False)
class ControlGoals:
    """Where the controls are to be, in armature space. Arrays are (rows, controls, ...)."""

    turns: np.ndarray
    heads: np.ndarray
    scales: np.ndarray


class LimbFit:
    """One limb's share of a `Fit`, whose arguments these are."""

    def __init__(
        self,
        fitter: Fitter,
        limb: IkLimb,
        wanted: np.ndarray,
        live: np.ndarray,
        base: Shown,
        spaces: Spaces,
    ) -> None:
        self.fitter, self.limb, self.columns = fitter, limb, fitter.limbs[limb]
        self.plane = LimbPlane.of(limb, wanted)
        self._size: np.ndarray | None = None  # its length over that at rest, if a scale sets it
        self.live = live[:, self.columns].all(axis=1)
        # With all of a longer chain posed, the solver has nothing left to choose.
        is_posed = any(fitter.controls[column].part == limb.collar for column in self.columns)
        self._collared = wanted if is_posed else None
        self.swivel, self.resize = np.zeros(len(wanted)), np.ones(len(wanted))
        self._secant = np.zeros((len(wanted), 2))  # the last miss of the swivel, and the last step
        self._end: np.ndarray | None = None  # (frames, 3): where the first step put its target
        self._poles: dict[int, np.ndarray] = {}  # (frames, 3) offsets from the knee
        for column in self.columns:
            control = fitter.controls[column]
            if control.is_sizer:
                at_rest = fitter.found_planes[column].length * size_of(wanted[:, limb.root])
                self._measured = measured = self.plane.length / at_rest
                self._size = np.where(np.abs(measured - 1) < SAME_LENGTH, 1, measured)
            if column in fitter.knee_targets:
                self._poles[column] = np.zeros((len(wanted), 3))
            elif control.is_pole:
                shown = base.plane(limb).pole_offset(spaces.head[:, column])
                follows = live[:, column, None] & (not control.is_idle)
                self._poles[column] = np.where(follows, shown, fitter.found_poles[column])

    def in_plane(self, column: int) -> np.ndarray:
        """(frames, 3, 3): the control as it lay in the limb's plane when it was found."""
        found, own = self.fitter.found_planes[column], self.fitter.own[column]
        return self.plane.axes @ found.axes[0].T @ own[:3, :3]

    def correct(self, turns: np.ndarray, spaces: Spaces, seen: Shown, rows: np.ndarray) -> None:
        """Change its swivel and its size by what they miss. turns: as in `ControlGoals`."""
        wanted, is_seen = self.plane.of_frames(rows), self.live[rows]
        if self.limb.chain and not is_seen.all():
            parts = np.where(is_seen[:, None, None, None], seen.parts, self._in_ik(seen))
            shown, is_seen = LimbPlane.of(self.limb, parts), np.ones_like(is_seen)
        else:
            shown = seen.plane(self.limb)
        if self._collared is None:
            self._correct_swivel(wanted, shown, spaces, turns, rows, is_seen)
        if self._size is not None:
            is_there = np.abs(shown.reach / wanted.reach - 1) < SAME_LENGTH
            short = wanted.length / shown.length / self._measured[rows] * self._size[rows]
            short = np.where(is_seen & is_there & (wanted.fold > 3 * STRAIGHT), short, 1)
            self.resize[rows] = (self.resize[rows] * short).clip(1 - MOST_RESIZE, 1 + MOST_RESIZE)

    def adjust(self, goals: ControlGoals, spaces: Spaces, seen: Shown, rows: np.ndarray) -> None:
        """Change the goals of the limb's controls, in place."""
        limb, wanted, parts = self.limb, self.plane.of_frames(rows), seen.parts
        live, shown = self.live[rows], seen.plane(limb)
        swivel, turns = self.swivel[rows], goals.turns
        for column in self.columns:
            control = self.fitter.controls[column]
            if control.is_pole and self._collared is not None:
                goals.heads[:, column] = _collar_pole(limb, control, self._collared[rows])
            elif control.is_pole:
                turned = swivel * (not control.is_idle)
                goals.heads[:, column] = self._pole(column, wanted, rows, turned)
            elif control.turning >= Turning.SEEDS:
                turns[:, column] = rot.about(wanted.axes[..., 0], swivel) @ turns[:, column]
            elif control.joint != NONE:
                comes_back = live & (wanted.fold > STRAIGHT) & (shown.fold < STRAIGHT)
                if comes_back.any():
                    overshoot = self._overshoot(column, shown, spaces, parts) * comes_back
                    turn = turns[:, column] @ rot.transposed(spaces.rotation[:, column])
                    way = shown.axes[..., 0]
                    way = rot.rotate(turn, way) if control.turning else way
                    goals.heads[:, column] -= way * overshoot[:, None]
                # Its solver may stall, and a target that made up for that would lead it astray.
                if set(self.columns) & set(self.fitter.knee_targets):
                    if self._end is None:
                        self._end = goals.heads[:, column].copy()
                    goals.heads[:, column] = self._end[rows]
            if control.is_sizer:
                assert limb.stretch is not None and self._size is not None
                scale = self._size[rows] * np.interp(wanted.fold, *limb.stretch[:2])
                goals.scales[:, column] = (scale * self.resize[rows])[:, None]

    def _pole(
        self, column: int, wanted: LimbPlane, rows: np.ndarray, swivel: np.ndarray
    ) -> np.ndarray:
        """A knee's own target pulls only weakly, so it also moves out the further it goes round."""
        offset = self._poles[column][rows]
        if column in self.fitter.knee_targets:
            offset = np.outer((np.abs(swivel) - 1).clip(0), (0, SPIRAL, 0))
        return wanted.pole(offset, swivel)

    def _in_ik(self, seen: Shown) -> np.ndarray:
        """The parts, with the limb as its IK chain has it."""
        limb = self.limb
        assert limb.chain
        parts, rest = seen.parts.copy(), self.fitter.layout.body.skeleton.rest
        upper, lower = (seen.nodes[:, n] @ np.linalg.inv(self.fitter.rest[n]) for n in limb.chain)
        for bone, move in ((limb.root, upper), (limb.middle, lower), (limb.end, lower)):
            parts[:, bone] = move @ rest[bone]
        return parts

    def _overshoot(
        self, column: int, shown: LimbPlane, spaces: Spaces, parts: np.ndarray
    ) -> np.ndarray:
        """How far a target lies beyond the end of a limb that cannot reach it."""
        own, joint = self.fitter.own[column], self.fitter.found[column, 1]
        lever = (joint[:3, 3] - own[:3, 3]) @ own[:3, :3]
        end = parts[:, self.fitter.joints[column]]
        size = (size_of(end) / size_of(joint))[:, None]
        aimed_at = spaces.head[:, column] + spaces.rotation[:, column] @ lever * size
        return rot.dot(aimed_at - end[:, :3, 3], shown.axes[..., 0]).clip(0)

    def _correct_swivel(
        self,
        wanted: LimbPlane,
        shown: LimbPlane,
        spaces: Spaces,
        turns: np.ndarray,
        rows: np.ndarray,
        live: np.ndarray,
    ) -> None:
        """Add the knee's miss, less as much as is due to its control not yet being in place."""
        controls = self.fitter.controls
        poles = [c for c in self._poles if not controls[c].is_idle]
        rings = [c for c in self.columns if controls[c].turning >= Turning.SEEDS]
        if not (poles or rings):
            return
        swivel = self.swivel[rows]
        if poles:
            azimuth = wanted.azimuth(spaces.head[:, poles[0]] - wanted.start)
            lag = self._poles[poles[0]][rows, 2] + swivel - azimuth
        else:
            own = spaces.rotation[:, rings[0]]
            goal = rot.about(wanted.axes[..., 0], swivel) @ turns[:, rings[0]]
            along = rot.rotate(rot.transposed(own), wanted.axes[..., 0])
            axis = rot.IDENTITY[np.abs(along).mean(axis=0).argmax()]
            lag = rot.twist_angle(rot.transposed(own) @ goal, axis) * np.sign(along @ axis)
        miss = -wanted.azimuth(shown.axes[..., 1]) - lag
        miss = (miss + np.pi) % (2 * np.pi) - np.pi
        is_near = rot.dot(wanted.axes[..., 0], shown.axes[..., 0]) > 0.99
        # A knee's own target pulls only weakly, so the slope is taken from the step before.
        last_miss, last_step = self._secant[rows].T
        is_on_knee = bool(poles) and poles[0] in self.fitter.knee_targets
        has_slope = (np.abs(last_step) > 10 * SETTLED) & is_on_knee
        slope = np.where(has_slope, (last_miss - miss) / np.where(has_slope, last_step, 1), 1)
        step = (miss / slope.clip(LEAST_SLOPE, 1)).clip(-MOST_SWIVEL_STEP, MOST_SWIVEL_STEP)
        step *= live & is_near
        if is_on_knee:  # it cannot twist the limb, so a straight one gains nothing by it
            step *= np.abs(miss) * wanted.knee[:, 1] > NEAR_ENOUGH * wanted.length
        self._secant[rows] = np.column_stack([miss, step])
        self.swivel[rows] += step


def _collar_pole(limb: IkLimb, pole: Control, wanted: np.ndarray) -> np.ndarray:
    """(frames, 3). Blender turns a chain until one side of its first bone faces the pole."""
    top, end = pole.parts[limb.collar], pole.parts[limb.end, :3, 3]
    reach, offset = (np.array([end, pole.own[:3, 3]]) - top[:3, 3]) @ top[:3, :3]
    share = offset[1] / reach[1]  # what is then left of the offset is square to the bone
    start, stop = wanted[:, limb.collar, :3, 3], wanted[:, limb.end, :3, 3]
    return (
        start + share * (stop - start) + wanted[:, limb.collar, :3, :3] @ (offset - share * reach)
    )
