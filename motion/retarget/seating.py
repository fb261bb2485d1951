"""With World paths a chair is as real as any prop: the target sits at the height of its seat.

Lengths are in leg lengths.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...body.anatomy import UP, Body
from ...body.roles import LEG, SIDES
from ...body.surface import Surface
from ...solvers import rotations as rot
from ...solvers.goals.base import Goal
from ...solvers.goals.position import Position
from ...solvers.kinematics import World, forward
from ...solvers.skeleton import Pose
from .. import signals
from ..contacts.detector import Tolerance, detect, speeds
from ..contacts.resting import ZONES, zone_patches
from ..ground import Ground
from ..whole_body.travel import move_body
from .footing import Footing
from .touching import Figure

SEATED = Tolerance(speed=(0.08, 0.2), briefest=0.3)
RAISED = np.radians(40)  # of the thighs from hanging
LOWEST_SEAT = 0.25  # of the hip joints over the ground; any lower, and they are on it
OFF_BALANCE = 0.18  # of the trunk behind the ankles, which no squat can be
NEARBY = (0.5, 0.9)  # from the seat: a crouch that is further off has nothing to do with it
THIGH_SLOPE = 0.35  # the sine of how steeply a thigh may slope off a seat to bring its foot down
HOPPING = 0.45  # of the way down to the seat, from where the hips head for it whatever the feet do
SIT = 3e5  # against a weight of 1 for a radian of correction; it outranks an exact path


@dataclass(frozen=True, eq=False)
class Seat:
    rows: slice  # when the source sits on it
    level: float  # in the world
    descent: np.ndarray  # (frames,): from 0 where the source stands or is elsewhere, to 1 seated


@dataclass(frozen=True, eq=False)
class Seating:
    """(frames,) from 0 to 1."""

    seated: np.ndarray
    dangling: np.ndarray  # the legs are too short to reach the floor

    def goal(self, body: Body, example: World, rows: np.ndarray) -> Goal:
        hips = body.bone("hips")
        return Position(hips, example.point(hips), weight=SIT ** self.seated[rows] - 1)

    def released(self, footing: Footing) -> Footing:
        stays = self.dangling[:, None] < 0.1
        return replace(footing, held=footing.held & stays, grounded=footing.grounded & stays)


def find_seats(source: Figure, ground: Ground, rate: float) -> list[Seat]:
    body, world, size = source.body, source.world, source.body.leg_length
    if not _has_legs(body):
        return []
    pelvis = body.pelvis(world)
    knees, ankles, shoulders = (
        np.mean([body.joint(world, f"{part}.{side}") for side in SIDES], axis=0)
        for part in ("shin", "foot", "upper_arm")
    )
    height = pelvis[:, 2] - ground.heights(pelvis)
    rests = detect(0.0, speeds(pelvis / size, rate), SEATED, rate)
    rests &= (rot.angle_between(knees - pelvis, -UP) > RAISED) & (height > LOWEST_SEAT * size)
    rests &= rot.unit(shoulders - pelvis)[:, 2] > 0.5
    behind = rot.dot(ankles - (pelvis + shoulders) / 2, rot.unit((knees - pelvis) * (1 - UP)))
    seats = []
    for start, stop in signals.spans(signals.hysteresis(behind > OFF_BALANCE * size, rests)):
        rows, middle = slice(start, stop), (start + stop) // 2
        drop = max(size - height[middle], 0.1 * size)
        descent = (1 - (pelvis[:, 2] - pelvis[rows, 2].max()) / drop).clip(0, 1)
        away = rot.norm((pelvis - pelvis[middle])[:, :2]) / size
        descent *= 1 - signals.smoothstep((away - NEARBY[0]) / np.ptp(NEARBY))
        descent[rows] = 1
        level = _underside(source.surface, world.of_frames(np.array([middle])))
        seats.append(Seat(rows, level, signals.smoothed(descent, 0.05 * rate)))
    return seats


def sit_on(seats: list[Seat], surface: Surface, pose: Pose) -> Seating | None:
    """Bring an example to the seats' heights, in place."""
    body = surface.body
    if not (seats and _has_legs(body)):
        return None
    lift, descent, dangling = np.zeros((3, len(pose)))
    hip, knee, ankle = (body.joint(body.rest, f"{part}.L")[0] for part in LEG)
    reach = THIGH_SLOPE * rot.norm(knee - hip) + rot.norm(ankle - knee) + body.soles["foot.L"]
    for seat in seats:
        middle = (seat.rows.start + seat.rows.stop) // 2
        world = forward(body.skeleton, pose.of_frames([middle]))
        gap = seat.level - _underside(surface, world)
        is_high = body.pelvis(world)[0, 2] + gap - body.floor > reach
        own = seat.descent > descent
        descent[own] = seat.descent[own]
        lift[own], dangling[own] = gap * descent[own], is_high
    move_body(body, pose, lift[:, None] * UP)
    seated = signals.smoothstep((descent - HOPPING) / (1 - HOPPING))
    return Seating(seated, dangling * signals.smoothstep(descent / HOPPING - 0.5))


def _has_legs(body: Body) -> bool:
    return body.humanoid and all(f"{part}.{side}" in body for part in LEG for side in SIDES)


def _underside(surface: Surface, world: World) -> float:
    """The height of the lowest skin of the seat, in one pose."""
    patches = zone_patches(surface, ZONES["seat"], world)
    heights = patches.lowest(world)[..., 2] if patches else surface.body.pelvis(world)[:, 2]
    return float(heights.min())
