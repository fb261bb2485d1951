"""Apply a command to a pose: its steps in order, within the limits, and then the locks."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...body.anatomy import Body
from ...body.landmarks import Landmarks
from ...body.roles import side_of
from ...body.surface import Surface
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError, listed
from ...solvers.skeleton import Pose
from ..pose_solve.poser import Poser
from ..pose_solve.results import Lock, Miss, Solved
from . import bone_steps, messages, placing, turning
from .command import Command
from .command_run import (
    NOISE,
    NOTICED_MISS,
    NOTICED_TURN,
    Actor,
    CommandRun,
    Lacking,
    channel_span,
    turn_sizes,
)
from .library import Library
from .moves import Move, Use, unfold
from .natural import held_naturally

# By kind, and by whether the step names a bone.
STEPS: dict[tuple[str, bool], Callable[[CommandRun, Move], None]] = {
    ("rotate", False): turning.rotate,
    ("aim", False): turning.aim,
    ("translate", False): placing.translate,
    ("position", False): placing.position,
    ("rotate", True): bone_steps.rotate,
    ("aim", True): bone_steps.aim,
    ("translate", True): bone_steps.translate,
    ("position", True): bone_steps.position,
}
RETREATS = (0.8, 0.6, 0.4, 0.2, 0.0)  # how much of a command to try, when its locks cannot hold


@dataclass(frozen=True, eq=False)
class Performed:
    solved: Solved  # its `turned` and `slid` are what differs from the starting pose
    touched: list[int]  # the bones that a step was for, whether or not they had to move
    notes: list[str]
    warnings: list[str]
    passed: list[Lock]  # the locks that the command took their limbs out of


def perform(
    actor: Actor,
    library: Library,
    command: Command,
    use: Use,
    start: Pose,
    target: np.ndarray | None = None,
    locks: Sequence[Lock] = (),
    yielding: Collection[Lock] = (),
    posture: Collection[str] | None = None,
) -> Performed:
    """yielding: those of the locks that let go if a step moves their own limb somewhere else.

    posture: the switches of natural posture that are on; None for no natural posture.
    """
    library.extent(command)  # refuses a command that cannot run
    start.check_finite()
    act = CommandRun(actor, start, np.zeros(3) if target is None else target)
    lacking: dict[str, None] = {}
    done = 0
    for move in unfold(library, command, use):
        act.begin(move)
        if not actor.takes(move):
            done += 1
            continue
        try:
            with placing.holding(act, move):
                if move.amount:
                    STEPS[move.step["do"], "bone" in move.step](act, move)
            done += 1
        except Lacking as lack:
            lacking[str(lack)] = None
    if not done and "humanoid body" in lacking:
        raise LimbwiseError(
            f"'{command.name}' is for humanoids, and this armature was not recognised as one. "
            "Map its bones in the Retarget panel, or record a command for it"
        )
    passed = [lock for lock in yielding if _is_stepped_out_of(act, lock)]
    solved = _with_locks(act, [lock for lock in locks if lock not in passed], posture)
    warnings = messages.warnings(command.name, act.shortfalls.values())
    notes = (
        ["Skipped the steps for what this rig lacks: " + listed(list(lacking), 5, "")]
        if lacking
        else []
    )
    return Performed(solved, sorted(act.authors), notes, warnings, passed)


def _is_stepped_out_of(act: CommandRun, lock: Lock) -> bool:
    """A step that only carries the limb along, as a crouch or a lean does, does not count."""
    moves = [act.authors[bone] for bone in lock.chain.bones if bone in act.authors]
    own = any(side_of(move.step.get("joint") or move.step.get("effector", "")) for move in moves)
    length = act.character.length
    return own and Miss.of(lock.goals, act.settled().world, length).distance > NOTICED_MISS * length


def _with_locks(act: CommandRun, locks: Sequence[Lock], posture: Collection[str] | None) -> Solved:
    character, start, wanted = act.character, act.start, act.settled().pose

    def settle(share: float) -> Solved:
        pose = wanted.copy()
        if share < 1:
            pose.rotation = rot.blend(start.rotation, wanted.rotation, share)
            pose.location = start.location + share * (wanted.location - start.location)
        return Poser(character, pose, list(locks)).begin().result()

    def unmet(result: Solved) -> set[int]:
        return {index for index, outcome in enumerate(result.locks) if not outcome.reached}

    solved = settle(1.0)
    if unmet(solved):
        hopeless = unmet(settle(0.0))
        for share in RETREATS:
            if unmet(solved) <= hopeless:
                break
            solved = settle(share)
    span = channel_span(start, character.length)
    pulled = turn_sizes(wanted, solved.pose) > NOTICED_TURN
    pulled |= rot.norm(solved.pose.location - wanted.location)[0] > NOTICED_MISS * span
    for bone in set(np.flatnonzero(pulled).tolist()) & set(act.authors):
        names = [lock.name for lock in locks if bone in (lock.chain | lock.reserve).bones]
        cause = f"the lock {listed(names[:1])}" if len(names) == 1 else "the locks"
        act.shortfalls["lock", bone] = act.authors[bone].subject, f"is held back by {cause}"
    if posture is not None and character.humanoid and act.authors and act.actor.movable.all():
        solved = replace(solved, pose=held_naturally(act, solved.pose, locks, posture))
    turned = np.flatnonzero(turn_sizes(start, solved.pose) > NOISE).tolist()
    slid = np.flatnonzero(
        rot.norm(solved.pose.location - start.location)[0] > NOISE * span
    ).tolist()
    return Solved(solved.pose, turned, slid, [], solved.locks, solved.limited)


def blocking_bones(actor: Actor, done: Performed) -> tuple[list[int], list[int]]:
    """The bones whose rotations, and whose locations, a keyed command sets.

    They are the whole body's, so that a later command's keys cannot change this frame's pose.
    """
    bones, carriers = actor.character.key_pose_bones()
    turned = [bone for bone in {*bones, *done.touched} if actor.movable[bone]]
    return turned, [bone for bone in carriers if actor.movable[bone]]


def unit_sizes(body: Body | None, length: float) -> dict[str, float]:
    """What one of each unit of a command's parameters is, in radians or world units."""
    arm = Landmarks(Surface(body)).arm_length if body and body.humanoid else length
    return {"degrees": np.pi / 180, "leg lengths": length, "arm lengths": arm, "factor": 1.0}
