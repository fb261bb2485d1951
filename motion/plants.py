"""Find where effectors are meant to stay put: between keys, or in dense capture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..body.anatomy import Body
from ..body.feet import foot_paths, foot_points
from ..solvers import rotations as rot
from ..solvers.errors import LimbwiseError
from ..solvers.kinematics import World
from . import contacts, signals
from .demands import LEVER

SHORTEST_HOLD = 0.25  # seconds; with no floor to go by, a shorter stop is only a turning point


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
    found = contacts.find_contacts(
        points, paths, body.pelvis(world), body.leg_length, rate / leniency
    )
    if found.belt.any():
        raise LimbwiseError(
            "The action walks or runs on the spot, so its feet are meant to slide. "
            "Move the hips or the object along with the steps first"
        )
    plants = []
    for foot in dict.fromkeys(point.foot for point in points):
        spells = [
            (
                Plant(
                    point.bone,
                    start,
                    stop - 1,
                    np.median(path[start:stop], axis=0),
                    None,
                    point.offset,
                ),
                path,
            )
            for point, path, bears in zip(
                points, paths.swapaxes(0, 1), found.bearing.T, strict=True
            )
            if point.foot == foot
            for start, stop in signals.spans(bears).tolist()
        ]
        plants += _rigid(spells)
    return plants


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


def at_rest(world: World, bone: int, rate: float, length: float) -> list[Plant]:
    """Where any bone of dense motion keeps still, on the ground or not."""
    path = world.point(bone)
    speed = contacts.speeds(path / length, rate)
    still = signals.hysteresis(speed < contacts.STILL_SPEED / 2, speed < contacts.STILL_SPEED)
    return [
        Plant(bone, start, stop - 1, np.median(path[start:stop], axis=0))
        for start, stop in signals.spans(
            signals.without_short(still, max(2, SHORTEST_HOLD * rate))
        ).tolist()
        if rot.norm(np.ptp(path[start:stop], axis=0)) < contacts.SLIDE_DISTANCE / 2 * length
    ]


def planted_rows(plants: Sequence[Plant], bones: Sequence[int], frames: int) -> np.ndarray:
    """(frames,) bool: one of these bones is planted."""
    mask = np.zeros(frames, bool)
    for plant in plants:
        if plant.bone in bones:
            mask[plant.first : plant.last + 1] = True
    return mask
