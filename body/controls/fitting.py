"""The channels that make a rig's controls give a wanted pose.

Each control has a goal: its part's wanted transform, times their offset. A step sets every channel
to meet its goal, given where the controls that it rides on will go. The rig is then played, and
the next step starts from what it showed, so whatever the prediction missed is corrected.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose
from .attainable import attainable
from .fitter import Fitter
from .limb_plane import LimbPlane
from .plan import Control, IkLimb, Turning
from .shares import bends
from .spaces import Spaces
from .wiring import NONE

SETTLED = 2e-4  # radians or leg lengths: a step that moves no control further is the last
STRAIGHT = 0.015  # a fold under which a limb may be at the end of its reach
MOST_SWIVEL_STEP = 1.0  # radians; a larger miss means that the limb was not yet where it belongs
LEAST_SLOPE = 0.2  # of a knee's swivel to its control's
SAME_LENGTH = 0.005  # a limb this near to its rest length is brought back to it
CURL_CARE = 0.02  # a curl only comes near anyway, so its steps count for less
ON_THE_KNEE = 0.1  # limb lengths; a nearer pole is an IK target for the knee, and stays on it
SPIRAL = 0.3  # limb lengths that it moves out for each radian that it goes round, after the first
ECHOED_TWIST = 0.3  # radians; Blender copies some axes as Euler angles, which flip under much more
FAR_MISS = 0.025  # leg lengths
SCATTER = 0.06  # limb lengths between the places that are tried for a knee's target
GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
END_WEIGHT = 3.0  # of a hand's or foot's miss, against the elbow's or knee's
MOST_RESIZE = 0.03  # by which a limb's scale may be corrected


@dataclass(eq=False)
class Shown:
    """What a rig showed for some channels."""

    channels: Pose  # of the fit's nodes
    nodes: np.ndarray  # (frames, all nodes, 4, 4)
    parts: np.ndarray  # (frames, bones, 4, 4)


class Fit:
    """One clip, or one pose. Rows pick its frames; `base` has one frame or all."""

    def __init__(
        self,
        fitter: Fitter,
        wanted: np.ndarray,
        base: Shown,
        live: np.ndarray,
        earlier: Fit | None = None,
    ) -> None:
        """wanted: (frames, bones, 4, 4). base: the pose to which it is a change.

        live: (frames, controls) bool. A control that is not in charge is placed as it was found,
        since the parts say nothing of it.
        earlier: a fit of a pose much like this one, whose corrections are a good start.
        """
        wanted = attainable(fitter.controls, fitter.hinges, fitter.layout, wanted)
        self.fitter, self.wanted, self.live = fitter, wanted, live
        count, frames = len(fitter.controls), len(wanted)
        spaces = fitter.reader.read(base.nodes, base.channels)
        follows = (live & (fitter.turning < Turning.SEEDS))[..., None, None]
        own = np.where(follows, spaces.matrices()[:, :count], fitter.own)
        part = np.where(follows, base.parts[:, fitter.parts], fitter.found[:, 0])
        joint = np.where(follows, base.parts[:, fitter.joints], fitter.found[:, 1])
        self.rotations = rot.orthonormal(wanted[..., :3, :3])
        self.offsets = rot.transposed(rot.orthonormal(part[..., :3, :3])) @ own[..., :3, :3]
        sizes = _size(wanted[:, fitter.joints]) / _size(joint)
        lever = (own[..., :3, 3] - joint[..., :3, 3]) * sizes[..., None]
        self.levers = rot.rotate(rot.transposed(own[..., :3, :3]), lever)
        self.planes = {limb: LimbPlane.of(limb, wanted) for limb in fitter.limbs}
        self.swivels = {limb: np.zeros(frames) for limb in fitter.limbs}
        self.resizes = {limb: np.ones(frames) for limb in fitter.limbs}
        if earlier and earlier.fitter is fitter and earlier.is_settled:
            self.swivels, self.resizes = earlier.swivels, earlier.resizes
        self.poles: dict[int, np.ndarray] = {}
        for limb, columns in fitter.limbs.items():
            for column in columns:
                self._relate_to_limb(column, limb, base, spaces)
        self.is_first = True
        self.is_settled: bool = True
        self._secants = {limb: np.zeros((frames, 2)) for limb in fitter.limbs}
        self._best = Pose.at_rest(len(fitter.nodes), frames)
        self._least = {limb: np.full(frames, np.inf) for limb in fitter.limbs}

    def _relate_to_limb(self, column: int, limb: IkLimb, base: Shown, spaces: Spaces) -> None:
        control = self.fitter.controls[column]
        if not (control.is_pole or control.turning == Turning.SWIVELS):
            return
        found = LimbPlane.of(limb, control.parts[None])
        if control.is_pole:
            as_found = found.pole_offset(control.own[None, :3, 3])
            shown = LimbPlane.of(limb, base.parts).pole_offset(spaces.head[:, column])
            follows = self.live[:, column, None] & (not control.is_idle)
            is_pole = rot.norm(as_found[0, :2]) > ON_THE_KNEE
            self.poles[column] = np.where(follows, shown, as_found) * is_pole
        else:
            in_plane = self.planes[limb].axes @ found.axes[0].T @ control.own[:3, :3]
            self.offsets[:, column] = rot.transposed(self.rotations[:, control.part]) @ in_plane

    def step(self, shown: Shown, rows: np.ndarray) -> tuple[Pose, np.ndarray]:
        """Better channels for these frames, and (rows,) how far they move any control."""
        fitter, count = self.fitter, len(self.fitter.controls)
        spaces = fitter.reader.read(shown.nodes, shown.channels)
        rotations = rot.orthonormal(shown.parts[..., :3, :3])
        turns = self._turn_goals(spaces, rotations, rows)
        heads = self._place_goals(spaces, shown.parts, turns, rows)
        channels = shown.channels.copy()
        for limb in fitter.limbs:
            self._adjust_limb(limb, spaces, shown, turns, heads, channels, rows)
        self._match_lengths(shown, channels, rows)

        # How each rider will turn, where it is, and where it will be.
        still = np.zeros((len(rows), 1, 3))
        deltas = rot.repeated(rot.IDENTITY, len(rows), count + rotations.shape[1] + 1)
        starts = np.hstack([spaces.head[:, :count], shown.parts[..., :3, 3], still])
        ends = starts.copy()
        if self.is_first:  # later, what is left of a part's miss is what the rig cannot do
            deltas[:, count:-1] = self.rotations[rows] @ rot.transposed(rotations)
            ends[:, count:-1] = self.wanted[rows, :, :3, 3]
        for level in fitter.levels:
            turner, placer = fitter.riders[level].T
            space = deltas[:, turner] @ spaces.turn[:, level]
            for slot, column in enumerate(level.tolist()):
                if column in fitter.echoes:
                    space[:, slot] = self._echoed(column, spaces, deltas)
                if column in fitter.echoed:
                    carrier = deltas[:, turner[slot]] @ spaces.carrier[:, column]
                    turns[:, column] = _little_twisted(turns[:, column], carrier)
            held = shown.channels.rotation[:, level]
            is_turned = (fitter.turning[level] > 0)[:, None, None]
            turn = np.where(is_turned, rot.transposed(space) @ turns[:, level], held)
            for slot in np.flatnonzero(fitter.restricted[level]).tolist():
                turn[:, slot] = fitter.allowed(level[slot], turn[:, slot], held[:, slot])
            channels.rotation[:, level] = turn
            deltas[:, level] = space @ turn @ rot.transposed(spaces.rotation[:, level])
            lever = spaces.origin[:, level] - starts[:, placer]
            origin = ends[:, placer] + rot.rotate(deltas[:, placer], lever)
            slide = deltas[:, turner] @ spaces.slide[:, level]
            if (free := fitter.free[level, :3] & fitter.sliding[level, None]).any():
                location = rot.rotate(rot.inverse(slide), heads[:, level] - origin)
                channels.location[:, level] = np.where(free, location, channels.location[:, level])
            location = channels.location[:, level] * fitter.reader.loose[level]
            ends[:, level] = origin + rot.rotate(slide, location)
        self._curl(shown.parts, channels, rows)
        self.is_first = False
        return channels, self._distance(shown.channels, channels, spaces)

    def note(self, shown: Shown, rows: np.ndarray) -> None:
        """Remember each limb's channels where it has come nearer than before."""
        gaps = rot.norm(shown.parts[..., :3, 3] - self.wanted[rows, :, :3, 3])
        for limb, columns in self.fitter.groups.items():
            miss = gaps[:, limb.middle] + END_WEIGHT * gaps[:, limb.end]
            is_live = self.live[rows][:, self.fitter.limbs[limb]].all(axis=1)
            better = (miss < self._least[limb][rows]) & is_live
            self._least[limb][rows[better]] = miss[better]
            for best, tried in zip(_parts_of(self._best), _parts_of(shown.channels), strict=True):
                best[np.ix_(rows[better], columns)] = tried[np.ix_(better, columns)]

    def fall_back(self, channels: Pose, rows: np.ndarray) -> None:
        """On frames that would not settle, as against a joint's limit, take each limb's best."""
        self.is_settled &= not len(rows)
        for limb, columns in self.fitter.groups.items():
            chosen = np.ix_(rows[np.isfinite(self._least[limb][rows])], columns)
            for result, best in zip(_parts_of(channels), _parts_of(self._best), strict=True):
                result[chosen] = best[chosen]

    def astray(self) -> np.ndarray:
        """The frames on which a limb with a target on its knee has yet to come near."""
        limbs = [self.fitter.controls[c].limb for c, pole in self.poles.items() if not pole.any()]
        misses = [self._least[limb] for limb in limbs if limb] or [np.zeros(1)]
        worst = np.nan_to_num(np.max(misses, axis=0), posinf=0)
        return np.flatnonzero(worst > FAR_MISS * self.fitter.layout.length)

    def scattered(self, channels: Pose, spaces: Spaces, rows: np.ndarray, trial: int) -> Pose:
        """With the knees' targets at one of many places about where the knees are wanted.

        Against IK limits, where Blender's solver ends up is no smooth function of that target.
        """
        result, angle = channels.copy(), trial * GOLDEN_ANGLE
        for column, offset in self.poles.items():
            limb = self.fitter.controls[column].limb
            if limb and not offset.any():
                plane = self.planes[limb]
                aside = SCATTER * np.sqrt(trial) * np.array([0, np.cos(angle), np.sin(angle)])
                shift = plane.axes[rows] @ aside * plane.length[rows, None]
                place = self.wanted[rows, limb.middle, :3, 3] + shift - spaces.origin[:, column]
                result.location[:, column] = rot.rotate(rot.inverse(spaces.slide[:, column]), place)
        return result

    def _echoed(self, column: int, spaces: Spaces, deltas: np.ndarray) -> np.ndarray:
        """The space that a control will turn in, with what it takes on of its anchor's turn."""
        anchor = self.fitter.riders[column, 0]
        above = self.fitter.riders[anchor, 0]
        carrier, own = spaces.carrier[:, anchor], spaces.rotation[:, anchor]
        before = rot.to_vector(rot.transposed(carrier) @ own)
        after = rot.to_vector(rot.transposed(deltas[:, above] @ carrier) @ deltas[:, anchor] @ own)
        added = rot.to_vector(rot.transposed(spaces.carrier[:, column]) @ spaces.turn[:, column])
        added += (after - before) @ self.fitter.echoes[column].T
        return deltas[:, anchor] @ spaces.carrier[:, column] @ rot.from_vector(added)

    def _match_lengths(self, shown: Shown, channels: Pose, rows: np.ndarray) -> None:
        """Scale the FK segments of a limb whose IK gives them other lengths than their own."""
        controls = self.fitter.controls
        for column, control in enumerate(controls):
            if not (limb := control.matches):
                continue
            joints = [limb.root, limb.middle, limb.end]
            wanted, now, found = (
                rot.norm(np.diff(parts[..., :3, 3][:, joints], axis=1))
                / _size(parts[:, joints[:1]])
                for parts in (self.wanted[rows], shown.parts, control.parts[None])
            )
            live = self.live[rows, column, None]
            ratios = wanted / np.where(live, now, found)
            ratios[:, 1] /= ratios[:, 0]  # it inherits the first one's
            ratio = ratios[:, [joints.index(control.part)]]
            channels.scale[:, column] = ratio * np.where(live, shown.channels.scale[:, column], 1)

    def _turn_goals(self, spaces: Spaces, shown: np.ndarray, rows: np.ndarray) -> np.ndarray:
        fitter = self.fitter
        own, offsets = spaces.rotation[:, : len(fitter.controls)], self.offsets[rows]
        live, part = self.live[rows], shown[:, fitter.parts]
        if len(aims := np.flatnonzero(fitter.turning == Turning.AIMS)):
            implied = own[:, aims] @ rot.transposed(offsets[:, aims])
            way = fitter.layout.directions[fitter.parts[aims]]
            swing = rot.between(rot.rotate(implied, way), rot.rotate(part[:, aims], way))
            part[:, aims] = swing @ implied
        measured = live & np.isin(fitter.turning, (Turning.AIMS, Turning.CARRIES))
        offsets = np.where(measured[..., None, None], rot.transposed(part) @ own, offsets)
        return self.rotations[rows][:, fitter.parts] @ offsets

    def _place_goals(
        self, spaces: Spaces, parts: np.ndarray, turns: np.ndarray, rows: np.ndarray
    ) -> np.ndarray:
        fitter, count = self.fitter, len(self.fitter.controls)
        own = spaces.rotation[:, :count]
        joints = parts[..., :3, 3][:, fitter.joints]
        shown = rot.rotate(rot.transposed(own), spaces.head[:, :count] - joints)
        levers = np.where(
            (self.live[rows] & ~fitter.looked_at)[..., None], shown, self.levers[rows]
        )
        turned = np.where((fitter.turning > 0)[:, None, None], turns, own)
        return self.wanted[rows, :, :3, 3][:, fitter.joints] + rot.rotate(turned, levers)

    def _adjust_limb(
        self,
        limb: IkLimb,
        spaces: Spaces,
        seen: Shown,
        turns: np.ndarray,
        heads: np.ndarray,
        channels: Pose,
        rows: np.ndarray,
    ) -> None:
        fitter, whole = self.fitter, self.planes[limb]
        wanted = LimbPlane(*(array[rows] for array in vars(whole).values()))
        columns, parts = fitter.limbs[limb], seen.parts
        live = is_seen = self.live[rows][:, columns].all(axis=1)
        if limb.chain and not live.all():
            parts = np.where(live[:, None, None, None], parts, self._in_ik(limb, seen))
            is_seen = np.ones_like(live)
        shown = LimbPlane.of(limb, parts)
        self._correct_swivel(limb, wanted, shown, spaces, turns, rows, is_seen)
        swivel = self.swivels[limb][rows]
        for column in columns:
            control = fitter.controls[column]
            if control.is_pole:
                heads[:, column] = self._pole(column, wanted, rows, swivel * (not control.is_idle))
            elif control.turning >= Turning.SEEDS:
                turns[:, column] = rot.about(wanted.axes[..., 0], swivel) @ turns[:, column]
            elif control.joint != NONE:
                overshoot = self._overshoot(column, shown, spaces, parts)
                comes_back = live & (wanted.fold > STRAIGHT) & (shown.fold < STRAIGHT)
                turn = turns[:, column] @ rot.transposed(spaces.rotation[:, column])
                way = (
                    rot.rotate(turn, shown.axes[..., 0]) if control.turning else shown.axes[..., 0]
                )
                heads[:, column] -= way * (overshoot * comes_back)[:, None]
            if control.is_sizer:
                channels.scale[:, column] = self._scale(control, wanted, shown, rows, is_seen)[
                    :, None
                ]

    def _pole(
        self, column: int, wanted: LimbPlane, rows: np.ndarray, swivel: np.ndarray
    ) -> np.ndarray:
        """A knee's own target pulls only weakly, so it also moves out the further it goes round."""
        offset = self.poles[column][rows]
        if not offset.any():
            offset = np.outer((np.abs(swivel) - 1).clip(0), (0, SPIRAL, 0))
        return wanted.pole(offset, swivel)

    def _in_ik(self, limb: IkLimb, seen: Shown) -> np.ndarray:
        """The parts, with the limb as its IK chain has it."""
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
        size = (_size(end) / _size(joint))[:, None]
        aimed_at = spaces.head[:, column] + spaces.rotation[:, column] @ lever * size
        return rot.dot(aimed_at - end[:, :3, 3], shown.axes[..., 0]).clip(0)

    def _correct_swivel(
        self,
        limb: IkLimb,
        wanted: LimbPlane,
        shown: LimbPlane,
        spaces: Spaces,
        turns: np.ndarray,
        rows: np.ndarray,
        live: np.ndarray,
    ) -> None:
        """Add the knee's miss, less as much as is due to its control not yet being in place."""
        controls, columns = self.fitter.controls, self.fitter.limbs[limb]
        poles = [c for c in columns if controls[c].is_pole and not controls[c].is_idle]
        rings = [c for c in columns if controls[c].turning >= Turning.SEEDS]
        if self.is_first or not (poles or rings):
            return
        swivel = self.swivels[limb][rows]
        if poles:
            azimuth = wanted.azimuth(spaces.head[:, poles[0]] - wanted.start)
            lag = self.poles[poles[0]][rows, 2] + swivel - azimuth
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
        last_miss, last_step = self._secants[limb][rows].T
        is_on_knee = bool(poles) and not self.poles[poles[0]].any()
        has_slope = (np.abs(last_step) > 10 * SETTLED) & is_on_knee
        slope = np.where(has_slope, (last_miss - miss) / np.where(has_slope, last_step, 1), 1)
        step = (miss / slope.clip(LEAST_SLOPE, 1)).clip(-MOST_SWIVEL_STEP, MOST_SWIVEL_STEP)
        step *= live & is_near
        self._secants[limb][rows] = np.column_stack([miss, step])
        self.swivels[limb][rows] += step

    def _scale(
        self,
        sizer: Control,
        wanted: LimbPlane,
        shown: LimbPlane,
        rows: np.ndarray,
        live: np.ndarray,
    ) -> np.ndarray:
        limb = sizer.limb
        assert limb and limb.stretch is not None
        figure = _size(self.wanted[rows, limb.root])
        measured = wanted.length / figure / LimbPlane.of(limb, sizer.parts[None]).length
        size = np.where(np.abs(measured - 1) < SAME_LENGTH, 1, measured)
        if not self.is_first:
            is_there = np.abs(shown.reach / wanted.reach - 1) < SAME_LENGTH
            short = wanted.length / shown.length / measured * size
            short = np.where(live & is_there & (wanted.fold > 3 * STRAIGHT), short, 1)
            resizes = self.resizes[limb][rows] * short
            self.resizes[limb][rows] = resizes.clip(1 - MOST_RESIZE, 1 + MOST_RESIZE)
        return size * np.interp(wanted.fold, *limb.stretch[:2]) * self.resizes[limb][rows]

    def _curl(self, parts: np.ndarray, channels: Pose, rows: np.ndarray) -> None:
        fitter, skeleton = self.fitter, self.fitter.layout.body.skeleton
        for curl in fitter.curls:
            miss = bends(skeleton, self.wanted[rows], curl.parts) - bends(
                skeleton, parts, curl.parts
            )
            changes = (miss @ curl.gain.T).reshape(len(rows), -1, 3)
            for slot, node in enumerate(curl.nodes):
                column = fitter.nodes.index(node)
                held = channels.rotation[:, column]
                turn = rot.from_vector(changes[:, slot]) @ held
                is_free = not fitter.restricted[column]
                channels.rotation[:, column] = (
                    turn if is_free else fitter.allowed(column, turn, held)
                )

    def _distance(self, old: Pose, new: Pose, spaces: Spaces) -> np.ndarray:
        shifts = rot.norm(rot.rotate(spaces.slide, new.location - old.location))
        turns = np.abs(new.rotation - old.rotation).max(axis=(2, 3))
        turns[:, len(self.fitter.controls) :] *= CURL_CARE
        scales = np.abs(new.scale - old.scale).max(axis=2)
        return np.maximum(np.maximum(turns, scales), shifts / self.fitter.layout.length).max(axis=1)


def _little_twisted(rotation: np.ndarray, carrier: np.ndarray) -> np.ndarray:
    twist = rot.twist_angle(rot.transposed(carrier) @ rotation, rot.Y)
    return rotation @ rot.about(rot.Y, twist.clip(-ECHOED_TWIST, ECHOED_TWIST) - twist)


def _parts_of(channels: Pose) -> tuple[np.ndarray, ...]:
    return channels.location, channels.rotation, channels.scale


def _size(matrices: np.ndarray) -> np.ndarray:
    return rot.norm(matrices[..., :3, 1]).clip(rot.TINY)
