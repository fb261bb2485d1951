"""What the solver did to a channel's keys, and how to take it back around the animator's edits."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import keyframes as kf

HANDLE_TYPES = tuple(handle + "_type" for handle in kf.HANDLES)


@dataclass(eq=False)
class Change:
    """The keys of one curve that differ, as they were and as the solver left them."""

    before: np.ndarray
    after: np.ndarray
    checksum: int  # of the whole curve's shape, afterwards

    @classmethod
    def between(cls, before: np.ndarray, after: np.ndarray) -> "Change":
        old, new = (keys.view(f"V{kf.KEY.itemsize}") for keys in (before, after))
        rows = kf.rows_at(after, kf.times(before))
        same = (rows >= 0) & (old == new[rows]) if len(after) else rows >= 0
        return cls(before[~same], np.delete(after, rows[same]), _checksum(after))

    def still_there(self, keys: np.ndarray) -> int:
        """How many of the solver's values a curve has, on whatever frames."""
        return int(np.isin(self.after["co"][:, 1], keys["co"][:, 1]).sum())

    def is_intact(self, keys: np.ndarray) -> bool:
        return _checksum(keys) == self.checksum


def _checksum(keys: np.ndarray) -> int:
    return zlib.crc32(b"".join(keys[name].tobytes() for name in ("co", *kf.HANDLES)))


def reverted(curves: Sequence[np.ndarray], changes: Sequence[Change]) -> list[np.ndarray]:
    """One channel's curves without the solver's changes. What the animator did since then stays.

    A solver's key that was given another value or type has become the animator's, and so have the
    channel's other keys on that frame: part of a quaternion means nothing.
    """
    pairs = list(zip(curves, changes, strict=True))
    matches = [_matched(keys, change.after) for keys, change in pairs]
    adopted = [
        _edited_frames(keys[rows[rows >= 0]], change.after[rows >= 0])
        for (keys, change), rows in zip(pairs, matches, strict=True)
    ]
    frames = np.concatenate(adopted)
    return [_reverted(*pair, rows, frames) for pair, rows in zip(pairs, matches, strict=True)]


def _matched(keys: np.ndarray, written: np.ndarray) -> np.ndarray:
    """For each written key, its row in the curve as it now is, or -1 if it was deleted."""
    in_place = kf.rows_at(keys, kf.times(written))
    if not len(keys):
        return in_place
    intact = (in_place >= 0) & (keys["co"][in_place] == written["co"]).all(axis=1)
    if intact.all():
        return in_place
    rows = np.full(len(written), -1)
    free = np.ones(len(keys), bool)

    def claim(which: np.ndarray) -> None:
        which = which & (rows < 0) & (in_place >= 0) & free[in_place]
        rows[which], free[in_place[which]] = in_place[which], False

    def follow(which: np.ndarray) -> None:
        """A key that was moved in time is known by its value and type."""
        waiting: dict[tuple[float, int], list[int]] = {}
        for row in np.flatnonzero(free)[::-1]:
            waiting.setdefault((keys["co"][row, 1], keys["type"][row]), []).append(row)
        for index in np.flatnonzero(which & (rows < 0)):
            if found := waiting.get((written["co"][index, 1], written["type"][index])):
                rows[index] = found.pop()
                free[rows[index]] = False

    everything = np.ones(len(written), bool)
    claim(intact & (keys["type"][in_place] == written["type"]))
    follow(_marked(written))
    claim(everything)
    follow(everything)
    return rows


def _marked(keys: np.ndarray) -> np.ndarray:
    return np.isin(keys["type"], (kf.ADDED, kf.ADJUSTED))


def _edited_frames(now: np.ndarray, written: np.ndarray) -> np.ndarray:
    # Keying a pose again stores its evaluated value, which can differ in the last digit.
    changed = ~np.isclose(now["co"][:, 1], written["co"][:, 1], rtol=1e-6, atol=1e-9)
    return kf.times(now)[_marked(written) & (changed | (now["type"] != written["type"]))]


def _reverted(
    keys: np.ndarray, change: Change, rows: np.ndarray, adopted_frames: np.ndarray
) -> np.ndarray:
    written, rows = change.after[rows >= 0], rows[rows >= 0]
    now, sources = keys[rows], kf.rows_at(change.before, kf.times(written))
    adopted, added = np.isin(kf.times(now), adopted_frames), sources < 0

    promoted = now[added & adopted]
    promoted["type"][promoted["type"] == kf.ADDED] = kf.KEYFRAME
    for name in HANDLE_TYPES:
        promoted[name] = kf.AUTO_CLAMPED
    restored = _restored(
        change.before[sources[~added]], written[~added], now[~added], adopted[~added]
    )
    return kf.in_order(np.delete(keys, rows), promoted, restored)


def _restored(
    old: np.ndarray, written: np.ndarray, now: np.ndarray, adopted: np.ndarray
) -> np.ndarray:
    """Each of a key's settings goes back unless the animator has changed it."""
    result = now.copy()
    moved = now["co"] != written["co"]
    moved[:, 1] = np.where(_marked(written), adopted, moved[:, 1])
    result["co"] = np.where(moved, now["co"], old["co"])
    for name in ("interpolation", "type"):
        result[name] = np.where(now[name] == written[name], old[name], now[name])

    retyped = np.any([now[name] != written[name] for name in HANDLE_TYPES], axis=0)
    dragged = np.any(
        [
            ~np.isclose(now[handle], written[handle], rtol=1e-5).all(axis=1)
            & np.isin(now[handle + "_type"], (kf.FREE, kf.ALIGNED))
            for handle in kf.HANDLES
        ],
        axis=0,
    )
    back = ~retyped & (moved.any(axis=1) | ~dragged)
    for handle in kf.HANDLES:
        carried = np.where(moved, old[handle] + (result["co"] - old["co"]), old[handle])
        result[handle][back] = carried[back]
        result[handle + "_type"][back] = old[handle + "_type"][back]
    return result


def as_own(keys: np.ndarray, change: Change) -> np.ndarray:
    """The curve with the solver's marks taken off its keys, which then count as the animator's."""
    rows = _matched(keys, change.after)
    written, rows = change.after[rows >= 0], rows[rows >= 0]
    earlier = np.append(change.before["type"], kf.KEYFRAME)
    own = earlier[kf.rows_at(change.before, kf.times(written))]
    result = keys.copy()
    result["type"][rows] = np.where(keys["type"][rows] == written["type"], own, keys["type"][rows])
    return result
