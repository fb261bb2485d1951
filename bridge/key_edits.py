"""Edits to the curves of an action that already has keys: in bulk, and all or nothing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..motion import keyframes as kf
from ..motion.timeline.key_history import Change
from .keys import resolve, rig_curves
from .versions import assign_action, assigned_action, ensure_curve, remove_curve

BULK_TYPES = {"f": np.float32, "u": np.int32, "b": np.bool_}


def read_keys(curve: bpy.types.FCurve, fields: Sequence[str] = kf.FIELDS) -> np.ndarray:
    keys = np.zeros(len(curve.keyframe_points), kf.KEY)
    for name in fields:
        flat: np.ndarray = np.empty(keys[name].size, BULK_TYPES[keys[name].dtype.kind])
        curve.keyframe_points.foreach_get(name, flat)
        keys[name] = flat.reshape(keys[name].shape)
    return keys


def write_keys(curve: bpy.types.FCurve, keys: np.ndarray) -> None:
    """Replace the curve's keys by exactly these: no handle is recalculated."""
    points = curve.keyframe_points
    if len(points) > len(keys):
        points.clear()
    points.add(len(keys) - len(points))
    for name in kf.FIELDS:
        points.foreach_set(name, keys[name].astype(BULK_TYPES[keys[name].dtype.kind]).ravel())


class Edit:
    """Remembers how each curve, and each value without a curve, was before it is first touched."""

    def __init__(self, armature: bpy.types.Object) -> None:
        self.armature: Any = armature
        self.curves = {(path, c.array_index): c for path, c in rig_curves(armature)}
        self._keys: dict[tuple[str, int], np.ndarray] = {}
        self._values: dict[tuple[str, int], float] = {}
        self._made: list[tuple[str, int]] = []
        self._actions: list[bpy.types.Action] = []
        self._emptied: list[tuple[str, int]] = []

    def curve(self, path: str, index: int, group: str = "") -> bpy.types.FCurve:
        """A curve to write to, made if need be."""
        if (path, index) not in self.curves:
            owner, own_path = resolve(self.armature, path)
            if not assigned_action(owner):  # an empty's first key
                self._actions.append(bpy.data.actions.new(f"{owner.name}Action"))
                assign_action(owner, self._actions[-1])
            self.curves[path, index] = ensure_curve(owner, own_path, index, group)
            self._made.append((path, index))
        if (path, index) not in self._keys:
            self._keys[path, index] = read_keys(self.curves[path, index])
        return self.curves[path, index]

    def value(self, path: str, index: int) -> float:
        found = self._property(path)
        return float(found[index] if hasattr(found, "__len__") else found)

    def _property(self, path: str) -> Any:
        owner, own_path = resolve(self.armature, path)
        return owner.path_resolve(own_path)

    def _remove(self, key: tuple[str, int]) -> None:
        remove_curve(resolve(self.armature, key[0])[0], self.curves[key])

    def unkey(self, path: str, index: int, value: float) -> None:
        """Let an emptied curve go when the edit ends, and its property stay at this value."""
        self._emptied.append((path, index))
        try:
            self._values.setdefault((path, index), self.value(path, index))
        except ValueError:  # its bone has been deleted
            return
        self._set(path, index, value)

    def _set(self, path: str, index: int, value: float) -> None:
        found = self._property(path)
        if hasattr(found, "__len__"):
            found[index] = value
        else:
            owner, _, name = path.rpartition(".")
            setattr(self.armature.path_resolve(owner) if owner else self.armature, name, value)

    def roll_back(self) -> None:
        for key, keys in self._keys.items():
            write_keys(self.curves[key], keys)
        for key in self._made:
            self._remove(key)
        for action in self._actions:
            bpy.data.actions.remove(action)
        for (path, index), value in self._values.items():
            self._set(path, index, value)

    def keep(self) -> None:
        for key in set(self._emptied):
            if not len(self.curves[key].keyframe_points):
                self._remove(key)
        for owner in {resolve(self.armature, path)[0] for path, _ in self._keys} - {self.armature}:
            owner.animation_data.action.update_tag()
            owner.update_tag(refresh={"OBJECT", "TIME"})
        self.armature.animation_data.action.update_tag()
        self.armature.update_tag(refresh={"OBJECT", "DATA", "TIME"})


@contextmanager
def editing(armature: bpy.types.Object, keep: bool = True) -> Iterator[Edit]:
    """Any failure puts everything back. So does `keep=False`, which is for having a look."""
    edit = Edit(armature)
    try:
        yield edit
    except BaseException:
        edit.roll_back()
        raise
    if keep:
        edit.keep()
    else:
        edit.roll_back()


@dataclass(eq=False)
class CurveRewrite:
    """New values on some runs of a curve's frames. Everywhere else it plays as it did."""

    curve: bpy.types.FCurve
    frames: np.ndarray
    old: np.ndarray
    new: np.ndarray
    runs: list[slice]  # of rows; each begins and ends where it joins the old curve

    def __post_init__(self) -> None:
        self.before = self._cut = read_keys(self.curve)
        evaluate = self.curve.evaluate if len(self.before) else lambda _: self.old[0]
        ends = [self.frames[row] for run in self.runs for row in (run.start, run.stop - 1)]
        if self.curve.extrapolation == "LINEAR" and len(self.before):
            # The slope beyond the keys is read from the end segments, so those must not be ours.
            time = kf.times(self.before)
            ends += [min(ends[0], time[0]) - 1] if ends[0] < time[:2][-1] else []
            ends += [max(*ends, time[-1]) + 1] if max(ends) > time[-2:][0] else []
        for frame in sorted(ends):
            self._cut = kf.cut(self._cut, float(frame), evaluate)

    def write(self, chosen: np.ndarray) -> None:
        """chosen: (frames,) bool, the frames that get a key if they lie in a run and have none."""
        keys = self._cut
        for run in self.runs:
            keys = kf.spliced(keys, self.frames[run], self.old[run], self.new[run], chosen[run])
        time = kf.times(keys)
        inside = np.zeros(len(keys), bool)
        for run in self.runs:
            first, last = kf.rows_at(keys, self.frames[[run.start, run.stop - 1]])
            inside |= (time > time[first]) & (time < time[last])
        self._settle(keys.copy(), inside)

    def _settle(self, keys: np.ndarray, inside: np.ndarray) -> None:
        """Write the keys, with those automatic handles frozen that would bend the curve outside.

        An automatic handle depends on its neighbours, and Blender recalculates it on the next edit.
        """
        curved = keys["interpolation"] == kf.BEZIER
        matters = {"handle_left": np.append(curved[0], curved[:-1]), "handle_right": curved}
        noise = 1e-6 * max(float(np.abs(keys["co"][:, 1]).max()), 1e-3)
        while True:
            write_keys(self.curve, keys)
            self.curve.update()
            settled = read_keys(self.curve)
            if len(settled) != len(keys):  # Blender merged keys that shared a frame
                return
            bent = np.zeros(len(keys), bool)
            for handle, used in matters.items():
                bent |= used & (np.abs(settled[handle] - keys[handle]).max(axis=1) > noise)
            bent &= ~inside & (keys["handle_left_type"] | keys["handle_right_type"] != kf.FREE)
            if not bent.any():
                break
            keys["handle_left_type"][bent] = keys["handle_right_type"][bent] = kf.FREE
        keys[inside] = settled[inside]
        write_keys(self.curve, keys)

    def change(self) -> Change:
        return Change.between(self.before, read_keys(self.curve))
