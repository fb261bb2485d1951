"""A command's calls on the pose solver, and its record of where they fell short."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...solvers.chain import Chain
from ...solvers.goals.base import Goal
from ...solvers.goals.clearance import Clearance
from ..pose_solve.results import Lock, Miss
from ..pose_solve.session import Posing
from .command_run import NOTICED_MISS, CommandRun
from .messages import part_name
from .moves import Move

GRAZE = 0.005  # limb lengths
YIELDING = 0.05  # a goal's weight against the body that is in its way


def reach(act: CommandRun, move: Move, goal: Goal, wishes: Sequence[Goal], chain: Chain) -> None:
    """Meet the goal, and as far as that allows, the wishes."""
    chain = _allowed(act, chain)
    if not chain:
        return
    if wishes:
        posing = _begin(act, move)
        posing.follow([goal, *wishes], chain, finish=True)
        _adopt(act, move, posing)
    posing = _begin(act, move)
    if "bend" in move.step:
        # An arm that is too short keeps its shape, and does not strain for a touch it cannot make.
        wished = posing.result([goal])
        posing.follow([goal], chain, finish=True)
        solved = posing.result([goal])
        if solved.goals[0].distance > NOTICED_MISS * act.character.length:
            solved = replace(solved, goals=wished.goals)
        else:
            _adopt(act, move, posing)
    else:
        solved = posing.solve([goal], chain)
        _adopt(act, move, posing)
    # A later step for the same effector takes over from this one.
    _note_miss(
        act, move, move.step.get("effector") or goal.bones[0], solved.goals[0], solved.limited
    )


def give_way(
    act: CommandRun, move: Move, solid: Clearance, goals: Sequence[Goal], chain: Chain
) -> None:
    """Bring an arm out of the body, and leave it as near to its goals as that allows."""
    begun = np.maximum(solid.depths(act.origin(move).world), 0)
    solid.allowance = begun * max(0.0, 1 - abs(move.amount))
    deepest = (solid.depths(act.settled().world) - solid.allowance).max()
    if (chain := _allowed(act, chain)) and deepest > GRAZE * act.character.length:
        posing = _begin(act, move)
        yielding = [replace(goal, weight=goal.weight * YIELDING) for goal in goals]
        posing.follow([solid, *yielding], chain, finish=True)
        _adopt(act, move, posing)


def keep(act: CommandRun, move: Move, held: Sequence[Lock]) -> None:
    """Bring effectors back. If their limbs are too short for that, the body gives way."""
    locks = [
        replace(k, chain=_allowed(act, k.chain), reserve=_allowed(act, k.reserve)) for k in held
    ]
    posing = _begin(act, move, locks)
    solved = posing.result()
    _adopt(act, move, posing)
    for lock, outcome in zip(locks, solved.locks, strict=True):
        if lock.chain:
            _note_miss(act, move, lock.name, outcome, solved.limited)
    if solved.slid and act.character.body:
        before = act.character.body.pelvis(act.posture_of(posing.example).world)
        if (
            np.linalg.norm(act.body.pelvis(act.now.world) - before)
            > NOTICED_MISS * act.character.length
        ):
            act.shortfalls[move] = move.subject, "goes only as far as the legs and arms allow"


def _allowed(act: CommandRun, chain: Chain) -> Chain:
    return chain.without(set(np.flatnonzero(~act.actor.movable).tolist()))


def _begin(act: CommandRun, move: Move, locks: Sequence[Lock] = ()) -> Posing:
    figure = act.character
    return Posing(figure.skeleton, act.limits_for(move), figure.length, act.settled().pose, locks)


def _adopt(act: CommandRun, move: Move, posing: Posing) -> None:
    for bone in sum(posing.moved(), []):
        act.claim(move, bone)
    act.adopt(posing.pose)


def _note_miss(
    act: CommandRun, move: Move, effector: object, outcome: Miss, limited: list[int]
) -> None:
    key, miss = ("miss", effector), outcome.distance / act.character.length
    act.shortfalls.pop(key, None)
    if miss > NOTICED_MISS:
        name = act.character.name(limited[0]) if limited else ""
        cause = f"The limit of '{name}' holds it back" if name else "The limb is too short"
        part = part_name(effector) if isinstance(effector, str) else move.subject
        fate = f"ends {outcome.text(act.character.length_text)} from its place. {cause}"
        act.shortfalls[key] = part, fate
