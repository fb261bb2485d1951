"""Which bones of an action to look for plants on, and by which method."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...body.anatomy import Body
from ...body.feet import foot_points
from ...body.roles import SIDES
from ...solvers import rotations as rot
from ...solvers.skeleton import Skeleton
from . import plants as find
from .action_range import ActionRange
from .plants import Plant


@dataclass(frozen=True)
class PlantOptions:
    method: str = "AUTO"  # or KEYS, or CONTACTS
    distance: float = 0.02  # limb lengths within which two keys are in the same place
    leniency: float = 2.0  # see `plants.on_the_ground`
    bones: Sequence[str] | None = None  # by default feet and hands, or else the skeleton's tips


def plants_in(
    clip: ActionRange,
    body: Body | None,
    length: float,
    rate: float,
    bones: Sequence[int] | None,
    options: PlantOptions,
) -> list[Plant]:
    """length: of a limb. bones: those of `options`, by index."""
    world = clip.world
    toes = feet_of(body) if body else {}
    wanted = list(effectors(clip.skeleton, body) if bones is None else bones)
    dense = [
        bone
        for bone in wanted
        if options.method == "CONTACTS" or (options.method == "AUTO" and clip.is_dense(bone))
    ]
    plants = []
    if body and (soles := [bone for bone in dense if bone in toes]):
        own = {*soles, *(toes[bone] for bone in soles)}
        found = find.on_the_ground(body, world, rate, options.leniency)
        plants += [plant for plant in found if plant.bone in own]
    for bone in wanted:
        if bone in dense:
            # A captured hand that hangs still is at rest, not planted, unless the user says so.
            if bone not in toes and (bones is not None or not body):
                plants += find.at_rest(world, bone, rate, length)
            continue
        keys = clip.key_rows(bone)
        near = options.distance * length
        if toes.get(bone, bone) != bone:
            plants += find.foot_between_keys(world, bone, toes[bone], keys, near, length)
        else:
            found = find.between_keys(world, bone, keys, near, length)
            plants += [
                p for p in found if bones is not None or bone in toes or _swims(clip, p, near)
            ]
    return sorted(plants, key=lambda plant: (plant.first, plant.bone))


def feet_of(body: Body) -> dict[int, int]:
    """Each weight-bearing end's bone, with its toe's or else its own."""
    feet: dict[str, list[int]] = {}
    for point in foot_points(body):
        feet.setdefault(point.foot, []).append(point.bone)
    return {bones[0]: bones[-1] for bones in feet.values()}


def effectors(skeleton: Skeleton, body: Body | None) -> list[int]:
    if not body or not body.soles:
        return [
            b for b, below in enumerate(skeleton.children) if not below and skeleton.parents[b] >= 0
        ]
    hands = [body.bone(role) for side in SIDES if (role := f"hand.{side}") in body]
    return list(dict.fromkeys([*feet_of(body), *hands]))


def _swims(clip: ActionRange, plant: Plant, near: float) -> bool:
    """Whether it has to be held. A hand that rides on a still body is not worth a lock."""
    rows = slice(plant.first, plant.last + 1)
    line = clip.skeleton.lineage(plant.bone)
    heads = clip.world.heads[rows, line]
    return bool(rot.norm(heads - heads[0]).max() > near)
