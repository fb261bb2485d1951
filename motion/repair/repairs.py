"""Look for each kind of damage in turn, and mend what is found."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...body.anatomy import UP, Body
from ...solvers import rotations as rot
from ...solvers.kinematics import World, forward
from ...solvers.skeleton import Pose
from ..contacts.feet import TRUSTED, Doubt
from ..contacts.grips import find_climbs
from ..contacts.support import Support, find_support
from ..whole_body.travel import move_body, turn_body
from . import glitches, height, jitter, tilt, travel
from .options import RepairOptions

FEWEST_FRAMES = 8
CLIMBING = 0.15  # of a clip; a body that hangs on its hands for longer says nothing of a floor
DOUBT = 2.0  # times the bearing foot's median speed: what nearly all of its frames stay under


@dataclass(eq=False)
class Repaired:
    notes: list[str] = field(default_factory=list)  # one for each repair that was made
    doubt: Doubt = TRUSTED  # what is left for the plants to put right


def repair(body: Body, pose: Pose, world: World, rate: float, options: RepairOptions) -> Repaired:
    """Changes `pose`, which stands along Z. world: what it plays, before the repairs."""
    if len(pose) < FEWEST_FRAMES:
        return Repaired()
    clip = _Clip(body, pose, world, rate)
    if options.repair_glitches:
        clip.bridge_wild_frames()
    if options.repair_jitter:
        clip.filter_jitter()
    if body.humanoid and body.soles and find_climbs(body, clip.world, rate).mean() < CLIMBING:
        if options.repair_height:
            clip.ground_fixed_hips()
        if options.repair_drift:
            clip.level_drift()
        if options.repair_tilt:
            clip.level_tilt()
        if options.travel_from_steps and travel.stays_put(clip.support):
            clip.follow_steps()
        elif options.repair_travel:
            clip.stop_skating()
    return Repaired(clip.notes, Doubt(clip.speed_doubt(), clip.one_floor))


@dataclass(eq=False)
class _Clip:
    body: Body
    pose: Pose
    world: World
    rate: float
    notes: list[str] = field(default_factory=list)
    unsteady: bool = False  # its planted feet cannot be expected to keep still
    one_floor: bool = False

    @cached_property
    def support(self) -> Support:
        return find_support(self.body, self.world, self.rate)

    def speed_doubt(self) -> float:
        if not (self.unsteady and self.body.soles):
            return 0.0
        return DOUBT * self.support.unsteadiness()

    def bridge_wild_frames(self) -> None:
        wild = glitches.find_wild_frames(self.body, self.world, self.rate)
        if count := int(wild.sum()):
            glitches.bridge_frames(self.pose, wild)
            self._replay()
            self._made(f"replaced {count} wild frame{'s' * (count > 1)}")

    def filter_jitter(self) -> None:
        if size := jitter.measure_jitter(self.body, self.world):
            jitter.filter_jitter(self.pose, self.rate)
            self._replay()
            self.unsteady = True
            self._made(f"smoothed {np.degrees(size):.1f} degrees of jitter")

    def ground_fixed_hips(self) -> None:
        lift = height.under_fixed_hips(self.body, self.world, self.support)
        if lift is None:
            return
        self._move(lift[:, None] * UP)
        self._made("the hips never moved, so the body was kept on the ground")
        sway = travel.shift_to_steps(self.support)
        if travel.stays_put(self.support) and rot.norm(sway).max() < travel.IN_PLACE:
            self._move(sway)

    def level_drift(self) -> None:
        rest_floor = self.body.floor / self.body.leg_length
        if (lift := height.out_of_dips(self.support, rest_floor)) is not None:
            self._move(lift[:, None] * UP)
            self.unsteady = self.one_floor = True
            self._made("lifted the feet where they dipped under the floor")
        if (lift := height.against_drift(self.support)) is not None:
            self._move(lift[:, None] * UP)
            self.one_floor = True
            self._made("levelled a floor that drifted under the feet")

    def level_tilt(self) -> None:
        turn = tilt.find_tilt(self.body, self.world, self.support)
        if turn is not None:
            turn_body(self.body, self.pose, turn, self.support.place[0] * self.body.leg_length)
            self._replay()
            angle = np.degrees(rot.norm(rot.to_vector(turn)))
            self._made(f"levelled a floor that was tilted by {angle:.0f} degrees")

    def stop_skating(self) -> None:
        if travel.skates(self.support, self.speed_doubt()):
            self.unsteady, shift = True, travel.shift_to_steps(self.support)
            if travel.corrects(self.support, shift):
                self._move(shift)
                self._made("the feet skated, so they now decide the travel")
            else:
                self._made("planted steps that never came to rest")

    def follow_steps(self) -> None:
        self.unsteady = True
        self._move(travel.shift_to_steps(self.support))
        self.notes.append("The clip stayed on the spot, and now travels by its steps")

    def _move(self, shift: np.ndarray) -> None:
        move_body(self.body, self.pose, shift * self.body.leg_length)
        self._replay()

    def _made(self, what: str) -> None:
        self.notes.append(f"Repaired: {what}")

    def _replay(self) -> None:
        self.world = forward(self.body.skeleton, self.pose)
        self.__dict__.pop("support", None)
