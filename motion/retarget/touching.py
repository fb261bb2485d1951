"""What the source's hands and body touch, as goals on the same places of the target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...body.anatomy import UP, Body
from ...body.roles import ARM, SIDES, part_of, side_of
from ...body.surface import Surface
from ...solvers import rotations as rot
from ...solvers.goals.attach import Attach
from ...solvers.goals.base import Goal, RowSlope
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.goals.support import AboveGround, OnGround
from ...solvers.kinematics import World
from ...solvers.patches import Patches
from .. import signals
from ..contacts.detector import Contact, faded
from ..contacts.grips import find_grips
from ..contacts.resting import ZONES, aloft, find_resting, zone_patches
from ..contacts.touch import Touch, find_clasp, find_prop, find_touches, hand_probes
from ..ground import Ground
from ..whole_body.skin_goals import by_size
from .performance import Performance

# Against a weight of 1 for a radian of correction, with lengths in `Surface.size`.
HOLD, REST, GRIP, CARRY, HAND_TURN = 1.5e3, 1.5e3, 1e4, 130.0, 10.0
KNEELING, HANGING = 8.0, 1e5  # a thigh keeps its turn; a hand its grip on something fixed
AIM = 100.0  # the turn of a hand on a prop, whose far end shows every degree
STAY = 200.0  # plants lie where they like, so a body would shift whole to spare an arm
CLASP = 3.0  # times HOLD: hands that meet do so even if it takes one off the body
SAG = 0.08  # arms that are too short by more straighten no further
GUESSED_SLIDE = 0.5  # how freely a hand slides along a part whose skin the source does not show
BURIED = 0.5  # of a part's radius
OUT_OF_REACH = 0.012  # a place that is missed by more is only reached for


@dataclass(frozen=True, eq=False)
class Figure:
    """A body in motion."""

    surface: Surface
    world: World

    @property
    def body(self) -> Body:
        return self.surface.body

    def has_arm(self, side: str) -> bool:
        return all(f"{part}.{side}" in self.body for part in ARM)

    def palms(self) -> dict[str, np.ndarray]:
        return {f"hand.{s}": hand_probes(self.surface, self.world, s)[0][:, 1] for s in SIDES}

    def hand_size(self, side: str) -> float:
        wrist, palm, _ = hand_probes(self.surface, self.body.rest, side)[0][0]
        return float(rot.norm(palm - wrist)) or self.body.leg_length


@dataclass(frozen=True, eq=False)
class Meeting:
    """A palm goes to a place in the world, where it finds a partner's."""

    role: str
    place: np.ndarray  # (frames, 3)
    strength: np.ndarray  # (frames,) 0 to 1

    def of_frames(self, rows: np.ndarray) -> "Meeting":
        return Meeting(self.role, self.place[rows], self.strength[rows])

    def goals(self, target: Figure) -> list[Goal]:
        surface, palm = target.surface, target.surface.palm(side_of(self.role))
        assert palm
        weight, turns = by_size(surface, CLASP * HOLD), target.world.rotation(palm.bone)
        pull, outlier = _pull(self.strength), OUT_OF_REACH * surface.size
        hips, stays = target.body.bone("hips"), STAY * np.outer(self.strength, 1 - UP)
        return [
            Position(hips, target.world.point(hips), weight=stays),
            Position(palm.bone, self.place, palm.offset, weight=weight * pull, outlier=outlier),
            Orientation(palm.bone, turns, weight=HAND_TURN * self.strength**2),
        ]


@dataclass(eq=False)
class HandOnLeg(Attach):
    """The hand goes to the leg, and the leg does not come to meet it."""

    hips: int = 0

    per_frame = Attach.per_frame

    def by_row(self, world: World) -> tuple[np.ndarray, Sequence[RowSlope]]:
        residual, [hand, (_, slope)] = self.linearise(world)
        return residual, [hand, (self.hips, slope)]


@dataclass(frozen=True, eq=False)
class SourceTouches:
    """Everything that the source touches but with its feet, on the rows that are solved."""

    source: Figure
    staged: Performance
    resting: list[Contact]
    clasp: Contact | None
    touches: list[Touch]
    prop: Contact | None
    grips: list[Contact]  # hands that hold on to something fixed

    @classmethod
    def find(
        cls, source: Figure, staged: Performance, ground: Ground | None, hands: bool, rate: float
    ) -> "SourceTouches":
        """ground: in the source's world. hands: whether to look at those."""
        surface, world = source.surface, source.world
        resting = [] if ground is None else find_resting(surface, world, ground, rate)
        sides = [side for side in SIDES if hands and source.has_arm(side)]
        clasp = find_clasp(surface, world, rate) if len(sides) == 2 else None
        touches = [each for s in sides for each in find_touches(surface, world, s, clasp, rate)]
        placed, grips = [c for c in (*resting, *touches) if part_of(c.part) == "hand"], []
        for hand, holds in find_grips(source.body, world, rate).items() if sides else ():
            if (holds := holds & ~_during([c for c in placed if c.part == hand], len(world))).any():
                grips.append(Contact(hand, "", faded(holds, rate), 1.0 * holds))
        # One hand may hold a prop against the torso.
        others = [c for c in (*placed, *grips, clasp) if c and c.other != "torso"]
        on_torso = [
            _during([c for c in touches if side_of(c.part) == s], len(world)) for s in SIDES
        ]
        explained = _during(others, len(world)) | np.all(on_torso, axis=0)
        prop = find_prop(surface, world, explained, rate) if len(sides) == 2 else None
        return cls(source, staged, resting, clasp, touches, prop, grips)


class TouchGoals:
    def __init__(self, found: SourceTouches, target: Figure, ground: Ground) -> None:
        self.source, self.target, self.turn, self._named = (
            found.source,
            target,
            found.staged.turn,
            found.staged.named,
        )
        self.goals: list[Goal] = []
        self.on_body: list[Goal] = []
        self.reaching = np.zeros(len(target.world), bool)
        self.hands: dict[str, np.ndarray] = {}  # side: how surely that hand touches something
        self.leans = np.zeros(len(target.world), bool)  # when the back may have to help
        self.down = self.leans.copy()  # when the body rests on more than its feet
        for contact in found.resting:
            self._rest(contact, ground)
        sides = [side for side in SIDES if target.has_arm(side)]
        clasp, prop = (found.clasp, found.prop) if len(sides) == 2 else (None, None)
        self.clasp: Goal | None = None
        if clasp:
            self.clasp = self._join(clasp, target.hand_size("L") / self.source.hand_size("L"))
        if prop:
            self._join(prop, self._prop_scale(prop))
        for side in sides:
            hand = f"hand.{side}"
            touches = [touch for touch in found.touches if self._named(touch.part) == hand]
            whole = sum((touch.strength for touch in touches), np.zeros(len(target.world)))
            for touch in touches:
                self._touch(
                    side, touch, touch.strength / np.maximum(whole, rot.TINY) * _pull(whole)
                )
            grips = [grip for grip in found.grips if self._named(grip.part) == hand]
            self.goals += [self._stays(hand, grip.held, HANGING * np.ones(3)) for grip in grips]
            down = [c for c in found.resting if self._named(c.part) == hand]
            others = [each.strength for each in (*down, *grips, clasp, prop) if each]
            holding = np.max([whole, *others], axis=0)
            self.hands[side] = holding
            if holding.any():
                bone = target.body.bone(hand)
                turns = target.world.rotation(bone)
                weight = HAND_TURN * holding**2 + (AIM * prop.strength**4 if prop else 0)
                self.goals.append(Orientation(bone, turns, weight=weight))

    def _rest(self, contact: Contact, ground: Ground) -> None:
        surface, world, zone = (
            self.target.surface,
            self.target.world,
            ZONES[self._named(contact.part)],
        )
        if not (patches := zone_patches(surface, zone, world)):
            return
        level, normal = ground.planes(surface.body.joint(world, zone.joint)[:, None])
        weight, outlier = (
            by_size(surface, REST) * _pull(contact.strength),
            2 * OUT_OF_REACH * surface.size,
        )
        self.goals.append(OnGround(patches, level, normal, weight=weight, outlier=outlier))
        if contact.held.any():
            self.goals.append(self._stays(zone.joint, contact.held, GRIP * (1 - UP)))
        if part_of(zone.joint) == "shin":
            self.goals.append(self._under_the_hip(zone.joint, contact.strength))
        if part_of(zone.joint) == "hand":
            # Arms that carry the body straighten before they let it sink.
            hips, body = surface.body.bone("hips"), surface.body
            carrying = by_size(surface, CARRY) * contact.strength * aloft(body, world, ground)
            sag = SAG * surface.size
            point = Patches(np.array([hips]), np.zeros((1, 1, 1, 3)))
            self.goals.append(
                AboveGround(point, world.point(hips)[:, 2:], weight=carrying, outlier=sag)
            )
        self.down |= contact.strength > 0.5

    def _stays(self, role: str, held: np.ndarray, weights: np.ndarray) -> Goal:
        """No motion from frame to frame. Where is left open. weights: for each axis."""
        stays = np.minimum(held, np.roll(held, -1))
        steady = by_size(self.target.surface, 1.0) * np.outer(stays, weights)
        return Position(self.target.body.bone(role), np.zeros(3), weight=0.0, steadiness=steady)

    def _under_the_hip(self, shin: str, strength: np.ndarray) -> Goal:
        """A knee that bears weight does not splay to let a hand down: the back bends instead."""
        thigh = self.target.body.bone(f"thigh.{side_of(shin)}")
        return Orientation(thigh, self.target.world.rotation(thigh), weight=KNEELING * strength)

    def _attach(
        self, bone: int, point: np.ndarray, other: int, spot: np.ndarray, pull: np.ndarray
    ) -> Goal:
        surface, world = self.target.surface, self.target.world
        offsets = world.offset_of(bone, point), world.offset_of(other, spot)
        weight, outlier = by_size(surface, HOLD) * pull, OUT_OF_REACH * surface.size
        goal = Attach(bone, other, *offsets, weight=weight, outlier=outlier)
        if part_of(surface.body.role(other) or "") == "thigh":
            goal = HandOnLeg(**vars(goal), hips=surface.body.bone("hips"))
        self.on_body.append(goal)
        self.goals.append(goal)
        self.reaching |= pull > 0.01
        return goal

    def _prop_scale(self, prop: Contact) -> np.ndarray:
        """(frames, 1): a prop has one size while it is held, that which suits the arms best."""
        given, own = (
            rot.norm(np.subtract(*f.palms().values())) for f in (self.source, self.target)
        )
        scales = own / np.maximum(given, rot.TINY)
        for start, stop in signals.spans(prop.strength > 0.01):
            scales[start:stop] = np.median(scales[start:stop])
        return scales[:, None]

    def _join(self, contact: Contact, scale: float | np.ndarray) -> Goal:
        """The palms keep their places beside each other, at this scale."""
        given, own = self.source.palms(), self.target.palms()
        apart = (given[self._named("hand.L")] - given[self._named("hand.R")]) @ self.turn.T
        meeting = own["hand.R"] + apart * scale
        left, right = map(self.target.body.bone, own)
        return self._attach(left, own["hand.L"], right, meeting, CLASP * _pull(contact.strength))

    def _touch(self, side: str, touch: Touch, pull: np.ndarray) -> None:
        surface, world = self.target.surface, self.target.world
        theirs, ours = (
            self.source.surface.flesh(touch.other),
            surface.flesh(self._named(touch.other)),
        )
        if not (theirs and ours):
            return
        slab, hulls = np.array(touch.slab), ours.hulls
        # The same share of the way along the part, and the same direction from its axis.
        along = touch.place[:, 2].clip(0, theirs.hulls.lengths[slab])[:, None] * rot.Z
        place = (touch.place - along) * hulls.girths[slab] / theirs.hulls.girths[slab]
        place += along * hulls.lengths[slab] / theirs.hulls.lengths[slab]
        place[:, 1] *= np.sign(rot.determinant(self.turn))
        centres, radii = hand_probes(surface, world, side)
        point = np.einsum("fp,fpi->fi", touch.probes, centres)
        # A hanging or folded arm lays its hand on whatever is there, however long it is.
        own_place = hulls.local(world, point[:, None])[:, slab, 0]
        place = own_place + touch.held[:, None] * (place - own_place)
        place[:, 2] += GUESSED_SLIDE * theirs.guessed * (own_place - place)[:, 2]
        # Deep inside a part, it is anyone's guess which side a hand belongs on.
        pull = pull * signals.smoothstep(hulls.field(slab, place) / hulls.girths[slab] / BURIED + 1)
        gap = touch.gap * self.target.hand_size(side) / self.source.hand_size(side_of(touch.part))
        turns, origins = (each[:, slab] for each in hulls.frames(world))
        spot = origins + rot.rotate(turns, hulls.over(slab, place, touch.probes @ radii + gap))
        self._attach(surface.body.bone(f"hand.{side}"), point, int(hulls.bones[slab]), spot, pull)
        if part_of(ours.name) == "thigh":
            self.leans |= touch.strength * touch.held > 0.5


def _during(contacts: Sequence[Contact], frames: int) -> np.ndarray:
    return sum((contact.strength for contact in contacts), np.zeros(frames)) > 0.5


def _pull(strength: np.ndarray) -> np.ndarray:
    """The share of HOLD at which a hand goes about this fraction of the way, and at 1 all of it."""
    strength, slack = (strength / 0.98).clip(0, 1), 60 / HOLD
    return slack * strength / (1 - strength + slack)
