"""What a person's body does by itself when one part is pulled: the joints, and their soft goals.

Every goal is met by the pose that the pull starts from, so only what the pull disturbs changes.
Stiffnesses and forces are against 1 for a radian of a limb.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP
from ...body.roles import ARM, LEG, SIDES, part_of, side_of
from ...solvers.chain import Chain
from ...solvers.goals.balance import Balance
from ...solvers.limits import JointLimit, Limits
from ...solvers.pose.preferring import Preference
from ..character import Character
from .accompaniment import Accompaniment
from .situation import Situation, any_of
from .skin_goals import out_of_itself, out_of_the_floor
from .standing import standing_balance

# A body bends at the hips before it does along the spine. The spine's is shared by its bones.
STIFFNESS = {"hips": 12.0, "spine": 35.0, "neck": 12.0, "head": 8.0, "hand": 4.0}
BEARING_HIP = 0.25  # higher, and a bent thigh pulls the trunk back with it
FOREARM_TWIST = 10.0  # lower, and a forearm spins to get its thumb out of the way
POSED_LIMB = 25.0  # one that a command set: it gets out of the body, but is no counterweight
FREE_ELBOW = 4.0  # lower, and a hanging forearm rises to help the balance
SQUARE_HIPS = 60.0  # they pitch more readily than they roll or turn
LEVEL_EARS, LEVEL_GAZE = 150.0, 5.0  # a stooping head stays level, and looks down half the way
HEEL_DOWN, KNEE_OVER_TOES = 10.0, 6.0
BALANCE, BALANCE_FORCE = 2e4, 110.0  # at this force the trunk leans about as far as it can
SOLE_MARGIN = 0.015  # leg lengths beside the feet and past the toe pads, within which nothing leans
SOLE_GIVE = 0.02  # leg lengths that a locked foot may be under the floor and still stand on it
FOOT = ("foot", "toe")


def natural_limits(character: Character) -> Limits:
    """The character's, with forearms that twist less readily."""
    body = character.body
    forearms = {body.bone(f"forearm.{s}") for s in SIDES if f"forearm.{s}" in body} if body else ()

    def find(bone: int) -> JointLimit:
        limit = character.limits.of(bone)
        twists = bone in forearms and limit.hinge is not None
        return replace(limit, mobility=limit.mobility / (1, FOREARM_TWIST, 1)) if twists else limit

    return Limits(find)


@dataclass(eq=False)
class Posture:
    at: Situation
    chain: Chain  # the goals' own joints; afterwards, with those that posture moves
    resting: Mapping[int, np.ndarray] = field(default_factory=dict)  # see `Accompaniment`
    balance: Balance | None = None  # in place of the area of the locked feet
    strict: Collection[str] = ()  # parts that come out of the body and the floor, if they start in

    def __post_init__(self) -> None:
        self.body = self.at.body
        self.preferences: list[Preference] = []  # those that do not move with the pull
        self.balance = self.balance or self._standing_balance()
        self._trunk()
        self._head()
        hanging = [side for side in SIDES if self._is_free_and_hangs(side)]
        for side in SIDES:
            if side in hanging:
                self._join(f"upper_arm.{side}", f"forearm.{side}")
            self._leg(side)
        self._skin()
        thighs = [f"thigh.{side_of(role)}" for role in self.at.standing]
        self._join(*filter(self._moves, thighs))
        turns = {bone: self._mobility(bone, share) for bone, share in self.chain.turns.items()}
        self.chain = Chain(turns, self.chain.slides)
        self.accompaniment = Accompaniment(self.at, hanging, bool(self.balance), self.resting)

    def _moves(self, role: str) -> bool:
        return bool(self.chain.bones & set(self.body.skeleton.lineage(self.body.bone(role))))

    def _join(self, *roles: str) -> None:
        for role in roles:
            if role in self.body:
                self.chain |= Chain(self.at.character.chains.of(self.body.bone(role), "BONE").turns)

    def _keep(self, role: str, direction: np.ndarray, stiffness: float | np.ndarray) -> None:
        self.preferences.append(Preference(self.at.keeping(role, direction, stiffness)))

    def _standing_balance(self) -> Balance | None:
        at = self.at
        wanted = "use_balance" in at.switches and self._moves("hips")
        balance = standing_balance(at.character, at.start, at.locks) if wanted else None
        if balance:
            outside = -balance.signed(at.start)[0][0]  # a pose that is off balance may stay so
            # A heel has no toes to push back with, so a person keeps the weight off it.
            backward = np.sin(np.linspace(0, 2 * np.pi, len(outside), endpoint=False)).clip(0)
            balance.margin = np.maximum(outside, SOLE_MARGIN * (1 - backward) * at.length)
        return balance

    def _trunk(self) -> None:
        if self.balance:
            self._join("hips", *self.body.map.chain("spine"))
            self.preferences.append(
                Preference(replace(self.balance, weight=BALANCE), BALANCE_FORCE)
            )
        if self.body.bone("hips") in self.chain.turns and "hips" not in self.at.turned:
            self._keep("hips", LEFT, SQUARE_HIPS)

    def _head(self) -> None:
        neck = [*self.body.map.chain("neck"), "head"]
        busy = set(neck) & (self.at.pulled | self.at.locked)
        wanted = "use_level_head" in self.at.switches and "head" in self.body and not busy
        if wanted and self._moves("head") and self.chain.turns:
            self._join(*neck)
            self._keep("head", LEFT, LEVEL_EARS * UP[None])  # only the height of each counts
            self._keep("head", FORWARD, LEVEL_GAZE * UP[None])

    def _is_free_and_hangs(self, side: str) -> bool:
        at = self.at
        free = "use_hanging_arms" in at.switches and not any_of(at.pulled | at.locked, ARM, side)
        return free and self._moves(f"upper_arm.{side}") and at.hangs(side)

    def _leg(self, side: str) -> None:
        at, foot, toe = self.at, f"foot.{side}", f"toe.{side}"
        if foot in at.standing and not any_of(at.pulled, LEG, side) and self._moves(foot):
            self._keep(foot, FORWARD, HEEL_DOWN)
            self._keep(f"thigh.{side}", LEFT, KNEE_OVER_TOES)
        if foot in at.pulled and "use_level_feet" in at.switches:
            self._join(foot)
            if toe in self.body and self.body.bone(toe) in self.resting:
                self._join(toe)

    def _bending_parts(self) -> list[str]:
        """Those of the limbs whose own joints move. A limb that only rides along is left alone."""
        turning, parts = {self.at.roles.get(bone, "") for bone in self.chain.turns}, []
        for side in SIDES:
            if any_of(turning, ARM, side):
                parts += [f"{part}.{side}" for part in ARM]
            stands = any_of(self.at.standing, FOOT, side) and self._moves(f"thigh.{side}")
            if stands or any_of(turning, LEG, side):
                parts += [f"{part}.{side}" for part in LEG]
        return parts

    def _skin(self) -> None:
        at, parts = self.at, self._bending_parts()
        if not {"use_clearance", "use_floor"} & set(at.switches):
            return
        self._join(*(role for role in at.pulled if part_of(role) == "hand" and role in parts))
        surface = at.character.surface
        if "use_clearance" in at.switches:
            self.preferences += out_of_itself(surface, at.start, parts, self.strict)
        if "use_floor" in at.switches:
            if (at.standing or self.strict) and self._moves("hips"):
                parts += ["torso", "head"]
            free = set(parts) - {f"foot.{side_of(role)}" for role in at.standing}
            floor = surface.standing().body.floor
            for role in at.standing:  # feet that are locked below the floor stand on a lower one
                sole = self.body.joint(at.start, role)[0, 2] - self.body.soles.get(role, 0)
                floor = min(floor, sole + SOLE_GIVE * at.length)
            self.preferences += out_of_the_floor(surface, at.start, free, self.strict, floor)

    def _mobility(self, bone: int, usual: float) -> float:
        at, role = self.at, self.at.roles.get(bone, "")
        part, side = part_of(role), side_of(role)
        if part == "thigh" and any_of(at.standing, FOOT, side):
            return 1 / BEARING_HIP
        if side and role in self.strict:
            return 1 / POSED_LIMB
        if part == "forearm" and not any_of(at.pulled | at.locked, ARM, side):
            return 1 / FREE_ELBOW
        if part in STIFFNESS:
            return 1 / STIFFNESS[part] / (len(self.body.map.chain(part)) if part == "spine" else 1)
        return usual
