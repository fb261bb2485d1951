"""The channels that make a rig's controls give a wanted pose.

Each control has a goal: its part's wanted transform, times their offset. A step sets every channel
to meet its goal, given where the controls that it rides on will go. The rig is then played, and
the next step starts from what it showed, so whatever the prediction missed is corrected.
"""

from __future__ import annotations

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose
from .attainable import attainable, bent_forward
from .fitter import END_WEIGHT, Fitter, Shown
from .limb_fit import ControlGoals, LimbFit
from .plan import Turning
from .shares import bends
from .spaces import Spaces, size_of

CURL_CARE = 0.02  # a curl only comes near anyway, so its steps count for less
MOST_CURL = np.radians(170)  # past half a turn, Blender shares a grip out the other way round
ECHOED_TWIST = 0.3  # radians; Blender copies some axes as Euler angles, which flip under much more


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
        in_ik = [limb for limb in fitter.two_boned if live[:, fitter.limbs[limb]].all()]
        wanted = bent_forward(in_ik, wanted)
        wanted = attainable(fitter.controls, fitter.hinges, fitter.layout, wanted)
        self.fitter, self.wanted, self.base, self.live = fitter, wanted, base, live
        count, frames = len(fitter.controls), len(wanted)
        spaces = base.spaces(fitter.reader)
        follows = (live & (fitter.turning < Turning.SEEDS))[..., None, None]
        own = np.where(follows, spaces.matrices()[:, :count], fitter.own)
        part = np.where(follows, base.parts[:, fitter.parts], fitter.found[:, 0])
        joint = np.where(follows, base.parts[:, fitter.joints], fitter.found[:, 1])
        self.rotations = rot.orthonormal(wanted[..., :3, :3])
        self.offsets = rot.transposed(rot.orthonormal(part[..., :3, :3])) @ own[..., :3, :3]
        sizes = size_of(wanted[:, fitter.joints]) / size_of(joint)
        lever = (own[..., :3, 3] - joint[..., :3, 3]) * sizes[..., None]
        self.levers = rot.rotate(rot.transposed(own[..., :3, :3]), lever)
        self.limbs = [LimbFit(fitter, limb, wanted, live, base, spaces) for limb in fitter.limbs]
        if earlier and earlier.fitter is fitter and earlier.is_settled:
            for limb, before in zip(self.limbs, earlier.limbs, strict=True):
                limb.swivel, limb.resize = before.swivel.clip(-np.pi, np.pi), before.resize
        for limb in self.limbs:
            for column in limb.columns:
                if (control := fitter.controls[column]).turning == Turning.SWIVELS:
                    to_part = rot.transposed(self.rotations[:, control.part])
                    self.offsets[:, column] = to_part @ limb.in_plane(column)
        self.is_first = True
        self.is_settled: bool = True
        self._best = Pose.at_rest(len(fitter.nodes), frames)
        self._least = {limb: np.full(frames, np.inf) for limb in fitter.limbs}

    def observe(self, shown: Shown) -> None:
        """Correct the limbs by what the last step gave, for a later fit to go on from."""
        rows, spaces = np.arange(len(self.wanted)), shown.spaces(self.fitter.reader)
        turns = self.rotations[:, self.fitter.parts] @ self.offsets
        for limb in self.limbs:
            limb.correct(turns, spaces, shown, rows)

    def step(self, shown: Shown, rows: np.ndarray) -> tuple[Pose, np.ndarray]:
        """Better channels for these frames, and (rows,) how far they move any control."""
        fitter, count = self.fitter, len(self.fitter.controls)
        spaces, rotations = shown.spaces(fitter.reader), shown.rotations
        turns = self._turn_goals(spaces, rotations, rows)
        heads = self._place_goals(spaces, shown.parts, turns, rows)
        channels = shown.channels.copy()
        goals = ControlGoals(turns, heads, channels.scale)
        for limb in self.limbs:
            if not self.is_first:
                limb.correct(turns, spaces, shown, rows)
            limb.adjust(goals, spaces, shown, rows)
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
                / size_of(parts[:, joints[:1]])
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
                turn = _curled(held, changes[:, slot])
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


def _curled(held: np.ndarray, change: np.ndarray) -> np.ndarray:
    """(frames, 3, 3): a grip's rotation, changed as Euler angles that start with its main one."""
    order = ("XYZ", "YZX", "ZXY")[np.abs(rot.to_vector(held) + change).sum(axis=0).argmax()]
    return rot.from_euler((rot.to_euler(held, order) + change).clip(-MOST_CURL, MOST_CURL), order)


def _little_twisted(rotation: np.ndarray, carrier: np.ndarray) -> np.ndarray:
    twist = rot.twist_angle(rot.transposed(carrier) @ rotation, rot.Y)
    return rotation @ rot.about(rot.Y, twist.clip(-ECHOED_TWIST, ECHOED_TWIST) - twist)


def _parts_of(channels: Pose) -> tuple[np.ndarray, ...]:
    return channels.location, channels.rotation, channels.scale
