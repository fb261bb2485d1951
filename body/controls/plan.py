"""What was found out about a rig: which control does what to which part."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from .wiring import NONE

SWITCHED_ON = 0.02  # how near a switch must be to its end for the limb to show that side alone


class Turning(IntEnum):
    """How a control's rotation follows from its part's."""

    NOT = 0
    ALONG = 1  # it turns as the part should, whatever the part then does
    AIMS = 2  # and is corrected until the part points the right way
    CARRIES = 3  # and is corrected until the part's twist is right too
    SEEDS = 4  # it is a bone of an IK chain, posed as the solver should leave it
    SWIVELS = 5  # it lies in the limb's plane, as it did at rest


@dataclass(frozen=True, eq=False)
class IkLimb:
    """Parts are bones of the working skeleton."""

    root: int
    middle: int
    end: int
    bend: np.ndarray  # (3,) in the root's space: where the middle joint goes as the limb bends
    # The IK chain's own two bones, which show how it lies even while a switch has it turned off.
    chain: tuple[int, int] | None = None
    # For IK that shortens a limb as it bends: how folded it is, and the scale that makes up for it.
    # The third row is the share of its length that the first segment then has.
    stretch: np.ndarray | None = None  # (3, samples)
    collar: int = NONE  # the part above the limb at which its IK chain starts, if any


@dataclass(frozen=True)
class Switch:
    """A setting, by its place in the rig's list, and the value at which a control is in charge."""

    setting: int
    value: float


@dataclass(frozen=True)
class Anchor:
    """What a control's space rides on: another control, a part, or neither."""

    node: int = NONE
    part: int = NONE
    is_rigid: bool = True  # or else it is only the nearest to that, as for a neck that half follows


@dataclass(eq=False)
class Control:
    node: int
    part: int
    turning: Turning = Turning.NOT
    joint: int = NONE  # the part whose joint its location places
    slides_on_demand: bool = False  # only where that joint has been moved off its place
    limb: IkLimb | None = None
    is_pole: bool = False
    is_looked_at: bool = False  # its part points at it, so it goes where that part is to point
    is_sizer: bool = False  # its scale sets the limb's length
    matches: IkLimb | None = None  # it is an FK segment that takes the length it has in this IK
    is_idle: bool = False  # a pole that the limb ignores at present
    switch: Switch | None = None
    turn_anchor: Anchor = Anchor()
    place_anchor: Anchor = Anchor()
    # (3, 3): how much of that anchor's own turn a constraint adds to this one's, as down a tail.
    echo: np.ndarray | None = None
    # As found, for when the rig cannot show them: its own (4, 4) matrix, and those of the parts.
    own: np.ndarray = field(default_factory=lambda: np.eye(4))
    parts: np.ndarray = field(default_factory=lambda: np.empty((0, 4, 4)))

    @property
    def moves(self) -> bool:
        return self.is_pole or self.joint != NONE

    def is_live(self, settings: np.ndarray) -> bool:
        """Whether the switches, by their values, put it more in charge than not."""
        return not self.switch or abs(settings[self.switch.setting] - self.switch.value) <= 0.5


@dataclass(frozen=True, eq=False)
class Curl:
    """Controls that bend a chain by shares, as a grip does a finger."""

    nodes: tuple[int, ...]
    parts: tuple[int, ...]  # from the body outward
    gain: np.ndarray  # (3 nodes, 3 parts): the turns that best give a change in `bends`


@dataclass(eq=False)
class ControlPlan:
    controls: list[Control]  # each after those that it rides on
    curls: list[Curl] = field(default_factory=list)
    homes: dict[int, np.ndarray] = field(default_factory=dict)  # an object's (4, 4) rest
