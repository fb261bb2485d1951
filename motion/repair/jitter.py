"""Measure a capture's jitter, and filter it out where it outweighs the motion.

Each channel is split into bands of frequency. Around each frame a band keeps the share

    gain = max(0, 1 - MARGIN * noise / energy)

of itself (Wiener's filter, made local), where `noise` is the energy that white noise of the
channel's measured size has in that band. A sharp move has energy in every band, and so passes.
"""

from math import comb

import numpy as np

from ...body.anatomy import Body
from ...body.roles import SIDES
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ...solvers.skeleton import Pose
from .. import signals

ORDER = 6  # differences of this order hold all of the noise, and little of any motion
VISIBLE = np.radians(0.8)  # most studio captures have under a half of this
EVEN, WHITE = 0.28, 0.75  # white noise has 0.5 and 1
FEWEST_FRAMES, SAMPLED_FRAMES = 20, 400
SLOWEST, BAND = 1.2, 1.7  # Hz below which all is kept; each band's top over its bottom
MARGIN = 2.0  # noise alone often has more than its mean energy
SEGMENTS = ("thigh", "shin", "upper_arm", "forearm")


def measure_jitter(body: Body, world: World) -> float:
    """Radians by which even the calmer limb segments tremble, or 0 if that would not show."""
    bones = [body.bone(r) for part in SEGMENTS for s in SIDES if (r := f"{part}.{s}") in body]
    start = max(0, (len(world) - SAMPLED_FRAMES) // 2)
    world = world.of_frames(slice(start, start + SAMPLED_FRAMES))
    if len(world) < FEWEST_FRAMES or not bones:
        return 0.0
    turns = np.stack([world.rotation(bone) for bone in bones], axis=1)
    held = np.abs(np.diff(turns, axis=0)).max(axis=(1, 2, 3)) < 1e-6
    if held.mean() > 0.2:  # stepped keys jump on purpose
        return 0.0
    turns = turns.reshape(len(turns), -1, 9) / np.sqrt(2)  # differences are then in radians
    jitter = float(np.percentile(_noise(turns), 25))
    return jitter if jitter > VISIBLE and _is_noise(turns) else 0.0


def _is_noise(values: np.ndarray) -> bool:
    """Noise goes on all the time, and is as strong at the highest frequencies. Snaps are not."""
    calm, lively = np.percentile(rot.norm(np.diff(values, n=ORDER, axis=0)), [20, 80], axis=0)
    white = _noise(values) / (_noise(values, ORDER // 2) + rot.TINY)
    return bool(np.median(calm / (lively + rot.TINY)) > EVEN and np.median(white) > WHITE)


def filter_jitter(pose: Pose, rate: float) -> None:
    """Changes `pose`."""
    for bone in range(pose.rotation.shape[1]):
        turns = rot.to_quaternion(pose.rotation[:, bone])
        turns[1:] *= np.cumprod(np.where(rot.dot(turns[1:], turns[:-1]) < 0, -1, 1))[:, None]
        pose.rotation[:, bone] = rot.from_quaternion(_filtered(turns, rate))
        pose.location[:, bone] = _filtered(pose.location[:, bone], rate)
    if np.ptp(pose.placement[:, :3, 3], axis=0).any():
        pose.placement[:, :3, 3] = _filtered(pose.placement[:, :3, 3], rate)


def _noise(values: np.ndarray, order: int = ORDER) -> np.ndarray:
    """The root mean square length of the white noise on (frames, ..., n) vectors."""
    lengths = rot.norm(np.diff(values, n=order, axis=0)) / np.sqrt(comb(2 * order, order))
    return np.median(lengths, axis=0) / 0.88  # the median's share, in three dimensions


def _filtered(values: np.ndarray, rate: float) -> np.ndarray:
    noise = float(_noise(values)) ** 2
    if noise == 0:
        return values
    pad = min(round(2 * rate), len(values) - 1)
    padded = _continued(values, pad, max(3, round(rate / 8)))
    trend = np.linspace(padded[0], padded[-1], len(padded))
    spectrum = np.fft.rfft(padded - trend, axis=0)
    frequencies = np.fft.rfftfreq(len(padded), 1 / rate)

    def passed(shares: np.ndarray) -> np.ndarray:
        return np.fft.irfft(spectrum * shares[:, None], len(padded), axis=0)

    bottom, below = SLOWEST, 1 / (1 + (frequencies / SLOWEST) ** 6)
    result = trend + passed(below)
    while bottom < rate / 2:
        top = bottom * BAND
        upto = 1 / (1 + (frequencies / top) ** 6) if top < rate / 2 else np.ones_like(below)
        band, expected = passed(upto - below), noise * np.mean((upto - below) ** 2)
        energy = signals.smoothed(rot.dot(band, band), max(0.6 * rate / bottom, rate / 12))
        result += band * (1 - MARGIN * expected / (energy + 1e-30)).clip(min=0)[:, None]
        bottom, below = top, upto
    return result[pad:-pad]


def _continued(values: np.ndarray, pad: int, fitted: int) -> np.ndarray:
    """Mirrored through each end, as a line fitted there has it: the last frame is noisy too."""

    def before(run: np.ndarray) -> np.ndarray:
        end = np.polyfit(np.arange(fitted), run[:fitted], 1)[1]
        return 2 * end - run[pad:0:-1]

    fitted = min(fitted, len(values))
    return np.vstack([before(values), values, before(values[::-1])[::-1]])
