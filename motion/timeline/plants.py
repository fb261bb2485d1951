"""Find where effectors are meant to stay put: between keys, or in dense capture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...body.anatomy import UP, Body
from ...body.feet import foot_paths, foot_points
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World
from .. import signals
from ..contacts import feet
from ..contacts.detector import Tolerance, detect, speeds
from .timed_goals import LEVER

# With no floor to go by, a shorter stop is only a turning point.
HOLD = Tolerance(speed=(feet.STILL_SPEED / 2, feet.STILL_SPEED), briefest=0.25)
LAGGING = 0.35  # of the other foot's speed
RISEN, LONGEST_SLIDE = 0.02, 0.4  # leg lengths


@dataclass(eq=False)
class Plant:
    bone: int
    first: int  # rows, both held
    last: int
    position: np.ndarray  # (3,) in world space
    rotation: np.ndarray | None = None  # (3, 3), if the bone does not turn either
    offset: np.ndarray | None = None  # the point that stays, in the bone's space; else its head

    def overlap(self, other: "Plant") -> range:
        return range(max(self.first, other.first), min(self.last, other.last) + 1)


def between_keys(
    world: World, bone: int, keys: np.ndarray, near: float, length: float
) -> list[Plant]:
    """Mahmud's rule: what is in the same place on neighbouring keys stays there between them.

    keys: the rows of the keys, in order. near: how far apart two places may be and count as one.
    """
    places, turns = world.point(bone), world.rotation(bone)
    plants: list[Plant] = []
    for first, last in zip(keys[:-1].tolist(), keys[1:].tolist(), strict=True):
        # Measuring from the first key of a run keeps a slow drift from counting as one plant.
        running = plants[-1] if plants and plants[-1].last == first else None
        place = running.position if running else places[first]
        if rot.norm(places[last] - place) > near:
            continue
        turn = running.rotation if running and running.rotation is not None else turns[first]
        turned = rot.norm(rot.to_vector(turns[last] @ turn.T)) * LEVER * length > near
        if running and turned == (running.rotation is None):
            running.last = last
        else:
            plants.append(Plant(bone, first, last, place, None if turned else turn))
    return plants


def foot_between_keys(
    world: World, foot: int, toe: int, keys: np.ndarray, near: float, length: float
) -> list[Plant]:
    """The foot's plants, and the toe's wherever the foot rolls over it."""
    plants = between_keys(world, foot, keys, near, length)
    held = np.zeros(len(world), bool)
    for plant in plants:
        held[plant.first : plant.last] = True
    for start, stop in signals.spans(~held):
        own = keys[(keys >= start) & (keys <= stop)]
        for roll in between_keys(world, toe, own, near, length):
            for plant in plants:
                # Where the two meet, the toe is where the held foot has it.
                if plant.bone == foot and roll.overlap(plant):
                    row = roll.overlap(plant)[0]
                    frame = world.rotation(foot)[row]
                    turn = rot.IDENTITY if plant.rotation is None else plant.rotation @ frame.T
                    reach = world.point(toe)[row] - world.point(foot)[row]
                    roll.position, roll.rotation = plant.position + turn @ reach, None
            plants.append(roll)
    return plants


def on_the_ground(body: Body, world: World, rate: float, leniency: float) -> list[Plant]:
    """The heel and toe contacts of dense motion.

    leniency: how many times faster than a well-captured plant a foot may slide and still be one.
    """
    points = foot_points(body)
    paths = foot_paths(points, world)
    found = feet.find_foot_contacts(
        points, paths, body.pelvis(world), body.leg_length, rate / leniency
    )
    if found.belt.any():
        raise LimbwiseError(
            "The action walks or runs on the spot, so its feet are meant to slide. "
            "Move the hips or the object along with the steps first"
        )
    scaled = paths / body.leg_length
    slow = feet.CREEP_SPEED * leniency
    speed = speeds(scaled, rate)
    plants, floor = [], None
    # What reads as a floor that strays may be a gentle slope in the scene.
    if found.floor is not None and np.ptp(found.drift) < feet.LOW * body.leg_length:
        floor = feet.own_floor(body, found.floor)
    for foot in dict.fromkeys(point.foot for point in points):
        own = np.array([point.foot == foot for point in points])
        others = speed[:, ~own].max(axis=1, initial=0)
        # However badly it slides, a low foot that another one swings past is bearing the body.
        lagging = speed[:, own].min(axis=1) < np.maximum(slow, LAGGING * others)
        stance = _stance(scaled[:, own], found.planted[:, own].any(axis=1), lagging)
        bearing = _bearing(scaled[:, own], stance, found.planted[:, own].all(axis=1), rate, slow)
        spells = []
        for column, bears in zip(np.flatnonzero(own), bearing.T, strict=True):
            point, path = points[column], paths[:, column]
            for start, stop in signals.spans(bears).tolist():
                place = np.median(path[start:stop], axis=0)
                spells.append((Plant(point.bone, start, stop - 1, place, None, point.offset), path))
        placed = _rigid(spells)
        if floor is not None:
            ground = floor + found.ground.levels[:, found.ground.feet.index(foot)]
            _put_down(placed, {(p.bone, p.offset is None): p.height for p in points}, ground)
        plants += placed
    return plants


def _stance(paths: np.ndarray, planted: np.ndarray, lagging: np.ndarray) -> np.ndarray:
    """(frames,) bool: one foot's plants, drawn out for as long as it lags and has not risen."""
    if not planted.any():
        return planted
    level = np.column_stack([signals.bridged(height, planted) for height in paths[..., 2].T])
    stance = signals.hysteresis(
        planted, planted | (lagging & ((paths[..., 2] - level).min(axis=1) < RISEN))
    )
    for start, stop in signals.spans(stance):
        if rot.norm(np.ptp(paths[start:stop], axis=0)).min() > LONGEST_SLIDE:
            stance[start:stop] = planted[start:stop]
    return stance


def _bearing(
    paths: np.ndarray, stance: np.ndarray, flat: np.ndarray, rate: float, slow: float
) -> np.ndarray:
    """(frames, points) bool: heel and toe while the foot lies still, else the one it turns on."""
    if paths.shape[1] < 2:
        return stance[:, None]
    along = paths[:, 0] - paths[:, -1]
    tilt = along[:, 2] - (np.percentile(along[flat, 2], 35) if flat.any() else along[:, 2].min())
    speed = speeds(paths, rate)
    turning = speeds(along, rate) > slow / 2
    rolled = np.abs(tilt) > feet.LIFTED
    on_toe = np.where(rolled, tilt > 0, speed[:, -1] < speed[:, 0])
    shortest = feet.PLANT.briefest * rate
    both = signals.without_short(
        signals.without_gaps(~turning & ~rolled, shortest) & stance, shortest
    )
    on_toe = signals.without_short(signals.without_gaps(on_toe, shortest), shortest)
    bearing = np.column_stack([both | ~on_toe, signals.without_gaps(both | on_toe, 2 * shortest)])
    # Each takes over a frame before the other lets go, so that the foot is never free.
    bearing[:-1] |= bearing[1:]
    return bearing & stance[:, None]


def _rigid(spells: list[tuple[Plant, np.ndarray]]) -> list[Plant]:
    """One foot's plants, placed so that a heel and a toe held together are a foot apart."""
    placed: list[tuple[Plant, np.ndarray]] = []
    for plant, path in sorted(spells, key=lambda spell: spell[0].first):
        # Taken in order of time, at most one earlier plant can still be held.
        other, other_path = max(placed[-2:], key=lambda p: p[0].last, default=(None, path))
        if other and (rows := plant.overlap(other)):
            middle = rows[len(rows) // 2]
            plant.position = other.position + path[middle] - other_path[middle]
        if plant.last > plant.first:
            placed.append((plant, path))
            placed.sort(key=lambda each: each[0].last)
    return [plant for plant, _ in placed]


def _put_down(
    plants: list[Plant], heights: dict[tuple[int, bool], float], ground: np.ndarray
) -> None:
    """Lower or lift each of one foot's stances as a whole, until it rests on the ground.

    heights: of the points when standing, by bone and whether the point is its head.
    """
    spells = np.array([(plant.first, plant.last + 1) for plant in plants], int).reshape(-1, 2)
    for start, stop in signals.spans(signals.span_mask(spells, len(ground))):
        own = [plant for plant in plants if start <= plant.first < stop]
        gap = min(p.position[2] - heights[p.bone, p.offset is None] - ground[p.first] for p in own)
        for plant in own:
            plant.position = plant.position - gap * UP


def at_rest(world: World, bone: int, rate: float, length: float) -> list[Plant]:
    """Where any bone of dense motion keeps still, on the ground or not."""
    path = world.point(bone)
    still = detect(0.0, speeds(path / length, rate), HOLD, rate)
    return [
        Plant(bone, start, stop - 1, np.median(path[start:stop], axis=0))
        for start, stop in signals.spans(still).tolist()
        if rot.norm(np.ptp(path[start:stop], axis=0)) < feet.SLIDE_DISTANCE / 2 * length
    ]


def planted_rows(plants: Sequence[Plant], bones: Sequence[int], frames: int) -> np.ndarray:
    """(frames,) bool: one of these bones is planted."""
    mask = np.zeros(frames, bool)
    for plant in plants:
        if plant.bone in bones:
            mask[plant.first : plant.last + 1] = True
    return mask
