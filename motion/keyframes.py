"""An animation curve's keys as a table, and new values spliced into a part of it."""

from collections.abc import Callable

import numpy as np

# The fields are Blender's own, and so are the numbers of the enums below.
KEY = np.dtype(
    [
        *((name, "<f4", 2) for name in ("co", "handle_left", "handle_right")),
        *((name, "<f4") for name in ("back", "amplitude", "period")),
        *((name, "u1") for name in ("handle_left_type", "handle_right_type")),
        *((name, "u1") for name in ("interpolation", "easing", "type")),
        *((name, "?") for name in ("select_control_point", "select_left_handle")),
        ("select_right_handle", "?"),
    ]
)
FIELDS = KEY.names or ()
CONSTANT, LINEAR, BEZIER = 0, 1, 2
FREE, VECTOR, ALIGNED, AUTO_CLAMPED = 0, 2, 3, 4
KEYFRAME, JITTER, GENERATED = 0, 3, 5
ADDED, ADJUSTED = GENERATED, JITTER  # a key that the solver made; the animator's, with a new value
HANDLES = ("handle_left", "handle_right")
SAME_FRAME = 0.011  # Blender merges keys that are nearer than a hundredth of a frame

Evaluate = Callable[[float], float]


def times(keys: np.ndarray) -> np.ndarray:
    return keys["co"][:, 0].astype(float)


def rows_at(keys: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The row of the key on each frame, or -1."""
    rows = np.searchsorted(times(keys), frames - SAME_FRAME)
    found = np.append(times(keys), np.inf)[rows] < frames + SAME_FRAME
    return np.where(found, rows, -1)


def in_order(*tables: np.ndarray) -> np.ndarray:
    keys = np.concatenate(tables, dtype=KEY)
    return keys[np.argsort(times(keys), kind="stable")]


def added_keys(frames: np.ndarray, values: np.ndarray, interpolation: int) -> np.ndarray:
    keys = np.zeros(len(frames), KEY)
    keys["co"] = np.column_stack([frames, values])
    keys["handle_left"], keys["handle_right"] = keys["co"] - (1 / 3, 0), keys["co"] + (1 / 3, 0)
    keys["interpolation"], keys["type"] = interpolation, ADDED
    keys["back"], keys["amplitude"], keys["period"] = 1.70158, 0.8, 4.1  # as a new key has them
    return keys


def bezier_keys(frames: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Ordinary keys, whose aligned handles reach a third of the way to their neighbours."""
    keys, thirds = added_keys(frames, values, BEZIER), np.diff(frames) / 3
    along = np.column_stack([np.ones(len(frames)), slopes])
    keys["handle_left"] = keys["co"] - np.append(thirds[0], thirds)[:, None] * along
    keys["handle_right"] = keys["co"] + np.append(thirds, thirds[-1])[:, None] * along
    keys["handle_left_type"] = keys["handle_right_type"] = ALIGNED
    keys["type"] = KEYFRAME
    return keys


def replaced(keys: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """The curve with other keys between two of its own: see `cut`. Outside it plays as it did."""
    (first, last), stretch = rows_at(keys, times(stretch)[[0, -1]]), stretch.copy()
    for end, row, handle in ((0, first, "handle_left"), (-1, last, "handle_right")):
        if 0 < row < len(keys) - 1:
            stretch[handle][end] = keys[handle][row]
            stretch["handle_left_type"][end] = stretch["handle_right_type"][end] = FREE
    if last < len(keys) - 1:
        stretch["interpolation"][-1] = keys["interpolation"][last]
    return np.concatenate([keys[:first], stretch, keys[last + 1 :]], dtype=KEY)


def cut(keys: np.ndarray, frame: float, evaluate: Evaluate) -> np.ndarray:
    """The same curve with a key on this frame. `evaluate` gives its value at any time."""
    if rows_at(keys, np.array([frame]))[0] >= 0:
        return keys
    keys, after = keys.copy(), int(np.searchsorted(times(keys), frame))
    new = added_keys(np.array([frame]), np.array([evaluate(frame)]), LINEAR)
    if after in (0, len(keys)):
        if after:
            keys["interpolation"][-1] = LINEAR
        return in_order(keys, new)
    start, end = keys[after - 1], keys[after]
    corners = np.array([start["co"], start["handle_right"], end["handle_left"], end["co"]], float)
    if start["interpolation"] in (CONSTANT, LINEAR):
        new["interpolation"] = start["interpolation"]
    elif start["interpolation"] == BEZIER and (np.diff(corners[:, 0]) >= 0).all():
        new["interpolation"] = BEZIER
        start["handle_right"], new["handle_left"], new["handle_right"], end["handle_left"] = _split(
            corners, frame
        )
        for key in (start, end):
            key["handle_left_type"] = key["handle_right_type"] = FREE
    else:
        # Part of a bounce is no bounce, so the only way to keep it is frame by frame.
        frames = np.arange(np.ceil(corners[0, 0] + SAME_FRAME), corners[3, 0] - SAME_FRAME)
        new = added_keys(frames, np.array([evaluate(each) for each in frames.tolist()]), LINEAR)
        start["interpolation"] = LINEAR
    return in_order(keys, new)


def _split(corners: np.ndarray, frame: float) -> tuple[np.ndarray, ...]:
    """The four handles of a Bezier segment's two parts, by de Casteljau's construction."""
    low, high = 0.0, 1.0
    for _ in range(40):
        t = (low + high) / 2
        outer = corners[:-1] + t * np.diff(corners, axis=0)
        inner = outer[:-1] + t * np.diff(outer, axis=0)
        low, high = (t, high) if inner[0, 0] + t * (inner[1, 0] - inner[0, 0]) < frame else (low, t)
    return outer[0], inner[0], inner[1], outer[2]


def spliced(
    keys: np.ndarray, frames: np.ndarray, old: np.ndarray, new: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """The curve that takes the `new` values for the `old` on a run of whole frames.

    The first and the last of the frames must have keys: see `cut`. Those between keep their keys,
    and the `chosen` ones get one.
    """
    first, last = rows_at(keys, frames[[0, -1]])
    own = keys[first : last + 1].copy()
    shift = np.interp(times(own), frames, new - old)
    for part in ("co", *HANDLES):
        own[part][:, 1] += shift
    own["type"][
        (own["co"] != keys["co"][first : last + 1]).any(axis=1) & (own["type"] != ADDED)
    ] = ADJUSTED
    wanted = chosen & (rows_at(own, frames) < 0)
    inner = in_order(own, added_keys(frames[wanted], new[wanted], BEZIER))
    _shape(inner, rows_at(own, times(inner)) >= 0, frames, new)
    return np.concatenate([keys[:first], inner, keys[last + 1 :]], dtype=KEY)


def _shape(keys: np.ndarray, existed: np.ndarray, frames: np.ndarray, values: np.ndarray) -> None:
    """Aim the inner handles along the values. Segments of dense capture stay as they are."""
    time = times(keys)
    gaps = np.diff(time)
    shaped = ~(existed[:-1] & existed[1:] & (gaps < 1 + 2 * SAME_FRAME))
    steps = np.diff(values)
    before, after = np.append(steps[0], steps), np.append(steps, steps[-1])
    # Held to three times the gentler side, a handle cannot overshoot beside a step or a peak.
    most = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    smooth = np.interp(time, frames, np.clip((before + after) / 2, -most, most))
    straight = keys["interpolation"] != BEZIER
    corner = existed & (straight | np.append(False, straight[:-1]))
    corner |= keys["handle_left_type"] == VECTOR
    left = np.where(corner, np.interp(time, frames, before), smooth)
    right = np.where(corner, np.interp(time, frames, after), smooth)

    starts = np.flatnonzero(shaped)
    ends, third = starts + 1, gaps[shaped] / 3
    keys["handle_right"][starts] = keys["co"][starts] + np.c_[third, third * right[starts]]
    keys["handle_left"][ends] = keys["co"][ends] - np.c_[third, third * left[ends]]
    keys["interpolation"][starts] = BEZIER
    touched = np.union1d(starts, ends)
    for handle in HANDLES:
        keys[handle + "_type"][touched] = np.where(existed[touched], FREE, ALIGNED)
