"""What a person's body does by itself when one part is pulled, as soft goals and a reference pose.

Every goal is met by the pose that the pull starts from, and the reference begins as that pose. So
only what the pull disturbs changes. Stiffnesses and forces are against 1 for a radian of a limb.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP, Body, outward
from ...body.roles import ARM, LEG, SIDES, part_of, side_of
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.goals.aim import Direction
from ...solvers.goals.balance import Balance
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.kinematics import World
from ...solvers.limits import JointLimit, Limits
from ...solvers.pose.preferring import Preference
from ...solvers.skeleton import Pose
from ..character import Character
from .results import Lock
from .skin_goals import out_of_itself, out_of_the_floor
from .standing import standing_balance

# A body bends at the hips before it does along the spine. The spine's is shared by its bones.
STIFFNESS = {"hips": 12.0, "spine": 35.0, "neck": 12.0, "head": 8.0, "hand": 4.0}
BEARING_HIP = 0.25  # higher, and a bent thigh pulls the trunk back with it
FOREARM_TWIST = 10.0
POSED_LIMB = 25.0  # one that a command set: it gets out of the body, but is no counterweight
FREE_ELBOW = 4.0  # lower, and a hanging forearm rises to help the balance
SQUARE_HIPS = 60.0  # they pitch more readily than they roll or turn
LEVEL_EARS, LEVEL_GAZE = 150.0, 5.0  # a stooping head stays level, and looks down half the way
HANGING, DROPPING_ELBOW = 25.0, 2.0
LEVEL_FOOT, STEADY_HAND, HEEL_DOWN, KNEE_OVER_TOES = 400.0, 3.0, 10.0, 6.0
BALANCE, BALANCE_FORCE = 2e4, 110.0  # at this force the trunk leans about as far as it can
SOLE_MARGIN = 0.015  # leg lengths beyond the ankles and the balls, within which nothing leans
SOLE_GIVE = 0.02  # leg lengths that a locked foot may be under the floor and still stand on it

HANGS = np.radians(55)  # an upper arm this near to straight down is hanging
POSED_BEND = np.radians(35)  # an arm that starts bent this far has its elbow where it is wanted
UNLOCKED = np.radians(3)  # a straight limb is biased by this much, or no gradient would bend it
SQUAT_LEAN, MOST_LEAN = 0.9, np.radians(40)  # radians for each leg length that the hips drop
ARMS_WIDE = np.radians(9)
SHRUG = np.radians(22)  # with the hand straight overhead
SETTLING = 0.25  # leg lengths of pull over which an elbow drops and a lifted heel comes down


def natural_limits(character: Character) -> Limits:
    """The character's, with forearms that do not spin to get a thumb out of the way."""
    body = character.body
    forearms = {body.bone(f"forearm.{s}") for s in SIDES if f"forearm.{s}" in body} if body else ()

    def find(bone: int) -> JointLimit:
        limit = character.limits.of(bone)
        twists = bone in forearms and limit.hinge is not None
        return replace(limit, mobility=limit.mobility / (1, FOREARM_TWIST, 1)) if twists else limit

    return Limits(find)


@dataclass(eq=False)
class Posture:
    character: Character
    body: Body
    start: World
    locks: Sequence[Lock]
    switches: Collection[str]
    goals: Sequence[Goal]  # as they are at first: later ones are of the same kinds and bones
    chain: Chain  # the goals' own joints; afterwards, with those that posture moves
    resting: Mapping[int, np.ndarray] = field(default_factory=dict)  # see `_ends`
    balance: Balance | None = None  # in place of the area of the locked feet
    strict: Collection[str] = ()  # parts that come out of the body and the floor, if they start in

    def __post_init__(self) -> None:
        self._roles = {self.body.bone(role): role for role in self.body.map.bones}
        self._pulled = {self._role_at(goal.bones[0]) for goal in self.goals}
        self._turned = {self._role_at(goal.bones[0]) for goal in self.goals if goal.angular}
        self._locked = {self._role_at(lock.bone) for lock in self.locks if lock.bone >= 0}
        self._bearing = {self._role_at(lock.bone) for lock in self.locks if lock.supports}
        self._fixed: list[Preference] = []
        self._hanging: list[str] = []  # sides
        self.balance = self.balance or self._standing_balance()
        self._trunk()
        self._head()
        for side in SIDES:
            self._free_arm(side)
            self._leg(side)
        self._skin()
        self._ease_joints()
        self._straight = self._straight_limbs()

    def preferences(self, goals: Sequence[Goal]) -> tuple[list[Preference], list[Preference]]:
        """Those that follow the goals, and those that stay the same."""
        share = min(1.0, self.travel(goals) / SETTLING)
        return [*self._ends(share), *self._elbows(share), *self._hanging_arms(goals)], self._fixed

    def reference(self, goals: Sequence[Goal], pose: Pose) -> Pose:
        """The starting pose, with the turns that go with these goals."""
        unlocked = UNLOCKED * min(1.0, 20 * self.travel(goals))
        turns = {self.body.bone(role): self.body.hinge(role) * unlocked for role in self._straight}
        for goal in goals:
            if isinstance(goal, Position):
                turns |= self._accompanying(goal)
        pose = pose.copy()
        if turns:
            pose.rotation[0, list(turns)] @= rot.from_vector(np.array(list(turns.values())))
        return pose

    def travel(self, goals: Sequence[Goal]) -> float:
        """How far the goals' points are from where they began, in leg lengths."""
        shifts = [self._shift(goal) for goal in goals if isinstance(goal, Position)]
        return float(np.linalg.norm(shifts)) / self.character.length

    def _shift(self, goal: Position) -> np.ndarray:
        return (goal.target - self.start.point(goal.bone, goal.offset))[0]

    def _role_at(self, bone: int) -> str:
        """That of the nearest bone with a role, at or above this one. Fingers count as the hand."""
        for above in self.character.skeleton.lineage(bone):
            role = self._roles.get(above, "")
            if role and (role.count(".") < 2 or not side_of(role)):
                return "hips" if role == "root" else role
        return "hips"

    def _moves(self, role: str) -> bool:
        return bool(self.chain.bones & set(self.character.skeleton.lineage(self.body.bone(role))))

    def _join(self, *roles: str) -> None:
        for role in roles:
            if role in self.body:
                bone = self.body.bone(role)
                self.chain |= Chain(self.character.chains.of(bone, "BONE").turns)

    def _axis(self, role: str, direction: np.ndarray) -> np.ndarray:
        """An anatomical direction in the bone's own frame."""
        return self.body.axes[self.body.bone(role)] @ direction

    def _direction(self, role: str, direction: np.ndarray) -> np.ndarray:
        return self.body.frame(self.start, role)[0] @ direction

    def _keep(self, role: str, direction: np.ndarray, stiffness: float | np.ndarray) -> None:
        axis, now = self._axis(role, direction), self._direction(role, direction)
        self._fixed.append(Preference(Direction(self.body.bone(role), axis, now, weight=stiffness)))

    def _standing_balance(self) -> Balance | None:
        wanted = "use_balance" in self.switches and self._moves("hips")
        balance = standing_balance(self.character, self.start, self.locks) if wanted else None
        if balance:
            outside = -balance.signed(self.start)[0][0]  # a pose that is off balance may stay so
            balance.margin = np.maximum(outside, SOLE_MARGIN * self.character.length)
        return balance

    def _trunk(self) -> None:
        if self.balance:
            self._join("hips", *self.body.map.chain("spine"))
            self._fixed.append(Preference(replace(self.balance, weight=BALANCE), BALANCE_FORCE))
        if self.body.bone("hips") in self.chain.turns and "hips" not in self._turned:
            self._keep("hips", LEFT, SQUARE_HIPS)

    def _head(self) -> None:
        neck = [*self.body.map.chain("neck"), "head"]
        busy = set(neck) & (self._pulled | self._locked)
        wanted = "use_level_head" in self.switches and "head" in self.body and not busy
        if wanted and self._moves("head") and self.chain.turns:
            self._join(*neck)
            self._keep("head", LEFT, LEVEL_EARS * UP[None])
            self._keep("head", FORWARD, LEVEL_GAZE * UP[None])

    def _limb_is(self, roles: Collection[str], parts: Sequence[str], side: str) -> bool:
        return any(part_of(role) in parts and side_of(role) == side for role in roles)

    def _free_arm(self, side: str) -> None:
        upper = f"upper_arm.{side}"
        if self._limb_is(self._pulled | self._locked, ARM, side) or not self._moves(upper):
            return
        hangs = rot.angle_between(self._direction(upper, outward(side)), -UP) < HANGS
        if "use_hanging_arms" in self.switches and hangs:
            self._join(upper, f"forearm.{side}")
            self._hanging.append(side)

    def _leg(self, side: str) -> None:
        thigh, foot = f"thigh.{side}", f"foot.{side}"
        planted = foot in self._bearing and not self._limb_is(self._pulled, LEG, side)
        if planted and self._moves(foot):
            self._keep(foot, FORWARD, HEEL_DOWN)
            self._keep(thigh, LEFT, KNEE_OVER_TOES)
        if foot in self._pulled and "use_level_feet" in self.switches:
            toe = f"toe.{side}"
            self._join(
                foot, *([toe] if toe in self.body and self.body.bone(toe) in self.resting else [])
            )

    def _skin(self) -> None:
        """For the limbs whose own joints move. On locked feet, all of the body minds the floor."""
        standing = [role for role in self._bearing if part_of(role) in ("foot", "toe")]
        parts: list[str] = []
        for side in SIDES:
            carried = self._limb_is(standing, (*LEG, "toe"), side) and self._moves(f"thigh.{side}")
            for limb in (ARM, LEG):
                roles = [f"{part}.{side}" for part in limb]
                own = any(r in self.body and self.body.bone(r) in self.chain.turns for r in roles)
                parts += roles if own or (limb is LEG and carried) else []
        if not {"use_clearance", "use_floor"} & set(self.switches):
            return
        self._join(*(role for role in self._pulled if part_of(role) == "hand" and role in parts))
        surface = self.character.surface
        if "use_clearance" in self.switches:
            self._fixed += out_of_itself(surface, self.start, parts, self.strict)
        if "use_floor" in self.switches:
            parts += ["torso", "head"] if (standing or self.strict) and self._moves("hips") else []
            free = set(parts) - {role.replace("toe", "foot") for role in standing}
            # Feet that are locked below the rig's floor stand on a lower one.
            soles = [
                self.body.joint(self.start, r)[0, 2] - self.body.soles.get(r, 0) for r in standing
            ]
            floor = min(
                [surface.standing().body.floor, *(np.add(soles, SOLE_GIVE * self.character.length))]
            )
            self._fixed += out_of_the_floor(surface, self.start, free, self.strict, floor)

    def _ease_joints(self) -> None:
        turns, spine = dict(self.chain.turns), len(self.body.map.chain("spine"))
        for bone in turns:
            role = self._roles.get(bone, "")
            part = part_of(role)
            if part in STIFFNESS:
                turns[bone] = 1 / (STIFFNESS[part] * (spine if part == "spine" else 1))
            elif part == "forearm" and not self._limb_is(
                self._pulled | self._locked, ARM, side_of(role)
            ):
                turns[bone] = 1 / FREE_ELBOW
            if role in self.strict and side_of(role):
                turns[bone] = 1 / POSED_LIMB
        for side in SIDES:
            if self._moves(f"thigh.{side}") and self._limb_is(self._bearing, ("foot", "toe"), side):
                turns[self.body.bone(f"thigh.{side}")] = 1 / BEARING_HIP
        self.chain = Chain(turns, self.chain.slides)

    def _bend(self, role: str) -> float:
        """Of a knee or elbow, at the start."""
        side = side_of(role)
        above, along = ("thigh", -UP) if part_of(role) == "shin" else ("upper_arm", outward(side))
        segments = self._direction(f"{above}.{side}", along), self._direction(role, along)
        return float(rot.angle_between(*segments))

    def _straight_limbs(self) -> list[str]:
        """The knees and elbows that may have to bend, and are straight."""
        return [
            role
            for limb in (ARM, (*LEG, "toe"))
            for side in SIDES
            if (role := f"{limb[1]}.{side}") in self.body
            and self._limb_is(self._pulled | self._locked, limb[2:], side)
            and self._moves(role)
            and self._bend(role) < UNLOCKED
        ]

    def _ends(self, share: float) -> list[Preference]:
        """A moved foot stays level. One whose heel was up goes to its `resting` turn."""
        found = []
        for role in sorted(self._pulled - self._turned):
            if part_of(role) == "foot" and "use_level_feet" in self.switches:
                below = self.character.skeleton.children[self.body.bone(role)]
                for bone in (self.body.bone(role), *(b for b in below if b in self.resting)):
                    level = self.start.rotation(bone)[0]
                    if bone in self.resting:
                        level = rot.blend(level, self.resting[bone], share)
                    found.append(Preference(Orientation(bone, level, weight=LEVEL_FOOT)))
        return found

    def _hanging_arms(self, goals: Sequence[Goal]) -> list[Preference]:
        """As the body goes down they swing a little wide, or they would catch on the thighs."""
        drops = [-self._shift(goal)[2] for goal in goals if isinstance(goal, Position)]
        width = ARMS_WIDE * min(max([0, *drops]) / (SETTLING * self.character.length), 1)
        found = []
        for side in self._hanging:
            upper, out = f"upper_arm.{side}", outward(side)
            way = rot.unit(self._direction(upper, out) + width * self._direction("hips", out))
            goal = Direction(self.body.bone(upper), self._axis(upper, out), way, weight=HANGING)
            found.append(Preference(goal))
        return found

    def _elbows(self, share: float) -> list[Preference]:
        """A straight arm says nothing of where its elbow should go, so that goes down."""
        found = []
        for side in SIDES:
            upper, lower = f"upper_arm.{side}", f"forearm.{side}"
            if (
                f"hand.{side}" in self._pulled
                and lower in self.body
                and self._bend(lower) < POSED_BEND
            ):
                now = self._direction(upper, outward(side))
                down = now + share * (-UP - now) * (now @ -UP < np.cos(HANGS))
                axis = self._axis(upper, outward(side))
                goal = Direction(self.body.bone(upper), axis, rot.unit(down), weight=DROPPING_ELBOW)
                found.append(Preference(goal))
        return found

    def _accompanying(self, goal: Position) -> dict[int, np.ndarray]:
        """Rotation vectors, each in its bone's own frame, that go with one pull."""
        role = self._role_at(goal.bone)
        side, clavicle = side_of(role), f"clavicle.{side_of(role)}"
        if role == "hips" and self.balance and "hips" not in self._turned:
            leaning = float(np.arcsin(np.clip(-self._direction("hips", FORWARD)[2], -1, 1)))
            lean = -SQUAT_LEAN * self._shift(goal)[2] / self.character.length
            return self._turn(
                "hips", LEFT, np.clip(lean, min(-leaning, 0), max(MOST_LEAN - leaning, 0))
            )
        if part_of(role) == "hand" and clavicle in self.body and "use_shoulders" in self.switches:
            arm = np.array(
                [
                    self.body.joint(self.start, f"{p}.{side}")[0]
                    for p in ARM
                    if f"{p}.{side}" in self.body
                ]
            )
            was = arm[-1] - arm[0]
            up = self._direction(self.body.parent(clavicle) or "hips", UP)
            heights = (
                np.array([was, was + self._shift(goal)]) @ up / rot.norm(np.diff(arm, axis=0)).sum()
            )
            lift = SHRUG * float(np.diff(heights.clip(0, 1))[0])
            return self._turn(clavicle, rot.cross(outward(side), UP), lift)
        return {}

    def _turn(self, role: str, axis: np.ndarray, angle: float) -> dict[int, np.ndarray]:
        bone = self.body.bone(role)
        return {
            bone: self._axis(role, axis) * angle * np.sign(rot.determinant(self.body.axes[bone]))
        }
