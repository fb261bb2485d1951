"""Natural posture for a command: the pose that its steps ask for, as a person would hold it."""

from collections.abc import Collection, Sequence

from ...body.anatomy import FORWARD, LEFT
from ...body.masses import masses_of
from ...body.roles import ARM, LEG, SIDES
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.goals.balance import Balance
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.kinematics import World, forward
from ...solvers.skeleton import Pose
from ..pose_solve.natural import NaturalPosing
from ..pose_solve.results import TURN_WEIGHT, Lock
from ..pose_solve.standing import tips_over
from .command_run import CommandRun

STILL, ON_THE_FLOOR = 1e-3, 0.05  # leg lengths
LIFTED = 0.15  # leg lengths that a foot has moved when the other bears all the weight
STANCE = 0.05  # leg lengths ahead of the ankle, where the weight falls on one foot


def held_naturally(
    act: CommandRun, pose: Pose, locks: Sequence[Lock], switches: Collection[str]
) -> Pose:
    """pose: a humanoid's after the steps, with the locks met."""
    character, body = act.character, act.body
    before, after = act.posture_of(act.start).world, forward(character.skeleton, pose)
    feet = [body.bone(f"foot.{side}") for side in SIDES if f"foot.{side}" in body]
    locked = {lock.bone for lock in locks}
    travel = {
        f: float(rot.norm(after.point(f) - before.point(f))[0]) / character.length for f in feet
    }
    standing = [
        foot
        for foot in feet
        if foot in locked or (travel[foot] < STILL and _height(act, before, foot) < ON_THE_FLOOR)
    ]
    locks = [*locks, *(_staying(act, after, foot) for foot in standing if foot not in locked)]
    hips = body.bone("hips")
    places_the_body = {hips, character.skeleton.mover(hips)} & act.authors.keys()
    chain, balance = Chain(), None
    if "use_balance" in switches and standing and not places_the_body:
        lifted = max((travel[foot] for foot in feet if foot not in standing), default=0.0)
        balance = _weight_kept(act, before, standing, lifted / LIFTED, locks)
        chain = character.chains.reserve(standing[0]) if balance else chain
    strict = []
    if places_the_body:  # its seat or back may have to come out of the floor
        strict, chain = ["torso", "head"], Chain({}, character.chains.of(hips, "BODY").slides)
    for side in SIDES:
        for limb in (ARM, (*LEG, "toe")):
            bones = [body.bone(role) for part in limb if (role := f"{part}.{side}") in body]
            if set(bones[:2]) & act.authors.keys() and not set(bones) & {k.bone for k in locks}:
                strict += [f"{part}.{side}" for part in limb]
                chain |= character.chains.of(bones[-1], "BASE", bones[0])
    others = set(switches) - {"use_balance"}
    posing = NaturalPosing(character, pose, locks, others, balance=balance, strict=strict)
    return posing.follow([], chain, finish=True)


def _height(act: CommandRun, world: World, foot: int) -> float:
    sole = act.body.soles.get(act.body.role(foot) or "", 0.0)
    return float(world.point(foot)[0, 2] - sole - act.stage.floor) / act.character.length


def _staying(act: CommandRun, world: World, foot: int) -> Lock:
    turn = Orientation(foot, world.rotation(foot), weight=TURN_WEIGHT)
    chain = act.character.chains.of(foot, "LIMB")
    return Lock("", [Position(foot, world.point(foot)), turn], chain, bone=foot, supports=True)


def _weight_kept(
    act: CommandRun, before: World, standing: list[int], lifted: float, locks: Sequence[Lock]
) -> Balance | None:
    """The centre of mass stays where it was, or goes over the one foot that is left.

    None for a figure that was not balanced on its feet, as one that sits is not.
    """
    character, body = act.character, act.body
    feet = [body.bone(f"foot.{side}") for side in SIDES if f"foot.{side}" in body]
    was_on = [_staying(act, before, foot) for foot in feet]
    if tips_over(character, before, was_on) or any(
        k.supports and k.bone not in feet for k in locks
    ):
        return None
    masses, foot = masses_of(character.skeleton, body), standing[0]
    centre = masses.centre(before)[0]
    ahead = body.frame(before, body.role(foot) or "")[0] @ FORWARD
    stance = before.point(foot)[0] + STANCE * character.length * ahead
    point = centre + min(lifted, 1) * (stance - centre)
    point[2] = stance[2]
    return Balance(
        masses, [(foot, before.offset_of(foot, point)[0])], LEFT, STILL * character.length
    )
