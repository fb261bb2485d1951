"""Small tools for values over frames. The frame axis comes first."""

import numpy as np

from ..solvers import rotations as rot
from ..solvers.skeleton import Pose

PICKS = 31  # of a running median


def spans(mask: np.ndarray) -> np.ndarray:
    """(runs, 2): where each run of True starts, and where it stops, exclusive."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def span_mask(runs: np.ndarray, frames: int) -> np.ndarray:
    edges = np.bincount(runs[:, 0], minlength=frames + 1)
    return np.cumsum(edges - np.bincount(runs[:, 1], minlength=frames + 1))[:-1] > 0


def without_short(mask: np.ndarray, shortest: float) -> np.ndarray:
    runs = spans(mask)
    return span_mask(runs[runs[:, 1] - runs[:, 0] >= shortest], len(mask))


def without_gaps(mask: np.ndarray, shortest: float) -> np.ndarray:
    """Fill the gaps shorter than this that have True on both sides."""
    gaps = spans(~mask)
    inner = (gaps[:, 0] > 0) & (gaps[:, 1] < len(mask))
    return mask | span_mask(gaps[inner & (gaps[:, 1] - gaps[:, 0] < shortest)], len(mask))


def hysteresis(sure: np.ndarray, possible: np.ndarray) -> np.ndarray:
    """The runs of `possible` that hold a `sure` frame."""
    runs, count = spans(possible), np.append(0, np.cumsum(sure))
    return span_mask(runs[count[runs[:, 1]] > count[runs[:, 0]]], len(sure))


def velocities(values: np.ndarray, reach: int = 1) -> np.ndarray:
    """Change per frame, taken from `reach` frames before to as many after, to look past noise."""
    rows = np.arange(len(values))
    before, after = np.maximum(rows - reach, 0), np.minimum(rows + reach, len(values) - 1)
    span = np.maximum(after - before, 1).reshape(-1, *[1] * (values.ndim - 1))
    return (values[after] - values[before]) / span


def smoothed(values: np.ndarray, sigma: float, keep_slope: bool = False) -> np.ndarray:
    """A Gaussian blur of `sigma` frames. With `keep_slope`, a steady trend survives at the ends."""
    reach = int(3 * sigma)
    if reach < 1 or len(values) < 2:
        return values.astype(float)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    columns = values.reshape(len(values), -1).astype(float)
    width = ((reach, reach), (0, 0))
    if keep_slope:
        padded = np.pad(columns, width, mode="reflect", reflect_type="odd")
    else:
        padded = np.pad(columns, width, mode="edge")
    blurred = [np.convolve(column, kernel / kernel.sum(), mode="valid") for column in padded.T]
    return np.column_stack(blurred).reshape(values.shape)


def bridged(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """(frames,) values where known, joined by straight lines where not."""
    rows = np.arange(len(values))
    return np.interp(rows, rows[known], values[known])


def _neighbours(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    before = np.floor(rows).astype(int).clip(0, max(count - 2, 0))
    return before, np.minimum(before + 1, count - 1), (rows - before).clip(0, 1)


def interpolated(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Values at fractional rows, along straight lines."""
    before, after, fraction = _neighbours(rows, len(values))
    fraction = fraction.reshape(-1, *[1] * (values.ndim - 1))
    return values[before] * (1 - fraction) + values[after] * fraction


def splined(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(frames, n) values at fractional rows, along a Catmull-Rom spline."""
    before, after, fraction = _neighbours(rows, len(values))
    slopes, t = velocities(values), fraction[:, None]
    change = values[after] - values[before]
    bow = (slopes[before] - change) * (1 - t) - (slopes[after] - change) * t
    return values[before] + t * change + t * (1 - t) * bow


def resampled(pose: Pose, rows: np.ndarray) -> Pose:
    """A pose at fractional rows."""
    before, after, fraction = _neighbours(rows, len(pose))
    return Pose(
        interpolated(pose.location, rows),
        rot.blend(pose.rotation[before], pose.rotation[after], fraction[:, None]),
        interpolated(pose.scale, rows),
        interpolated(pose.placement, rows),
    )


def coarse_rows(frames: int, rate: float, wanted_rate: float) -> tuple[np.ndarray, int]:
    """Evenly spaced rows at about the wanted rate, ending on the last frame, and their spacing."""
    step = max(1, round(rate / wanted_rate))
    return np.minimum(np.arange(0, frames + step - 1, step), frames - 1), step


def refined(coarse: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(frames, n) values on every frame, from those on `coarse_rows`."""
    return splined(coarse, np.interp(np.arange(rows[-1] + 1), rows, np.arange(len(rows))))


def smoothstep(fraction: np.ndarray) -> np.ndarray:
    fraction = np.clip(fraction, 0, 1)
    return fraction**2 * (3 - 2 * fraction)


def widest(values: np.ndarray, reach: int) -> np.ndarray:
    """(frames,): the largest value within `reach` frames of each."""
    largest = values.take(np.arange(-reach, len(values) + reach), mode="clip")
    covered = 1
    while step := min(covered, 2 * reach + 1 - covered):  # the window doubles with each pass
        largest, covered = np.maximum(largest[step:], largest[:-step]), covered + step
    return largest


def underside(values: np.ndarray, reach: int) -> np.ndarray:
    """(frames,): the values without their bumps of up to twice `reach` frames. Ramps stay."""
    return widest(-widest(-np.pad(values, reach, mode="edge"), reach), reach)[reach:][: len(values)]


def running_median(values: np.ndarray, known: np.ndarray, reach: int) -> np.ndarray:
    """(frames, n): the median of the known values within `reach` frames, bridged where none is."""
    rows = np.flatnonzero(known)
    centres = rows[:: max(1, reach // 3)]
    start, stop = np.searchsorted(rows, centres + np.array([[-reach], [reach + 1]]))
    # As many evenly spread picks from every window, so that one sort serves them all.
    picks = start[:, None] + (np.outer(stop - start, np.arange(PICKS) + 0.5) / PICKS).astype(int)
    medians = np.sort(values[rows[picks]], axis=1)[:, PICKS // 2]
    return np.column_stack([np.interp(np.arange(len(values)), centres, m) for m in medians.T])


def frame_list(frames: np.ndarray, mask: np.ndarray, most: int = 3) -> str:
    """Such as "frames 3 to 9, 14, 2 more stretches"."""
    runs = [(int(frames[start]), int(frames[stop - 1])) for start, stop in spans(mask)]
    texts = [f"{first} to {last}" if last > first else f"{first}" for first, last in runs]
    if len(texts) > most:
        texts[most:] = [f"{len(texts) - most} more stretch{'es' * (len(texts) > most + 1)}"]
    return ("frames " if mask.sum() > 1 else "frame ") + ", ".join(texts)


def chunks(frames: int, size: int = 3000) -> list[slice]:
    """Stretches of a clip to work through in turn, so that a long one takes no more memory."""
    return [slice(start, start + size) for start in range(0, frames, size)]
