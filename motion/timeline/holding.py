"""Hold Locks: the timed goals that make locks hold on every frame of a range."""

from collections.abc import Sequence

import numpy as np

from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World
from ..character import Character
from ..locks.goals import LockContext, lock_chains, lock_goals, supporting_bones
from ..locks.spec import LockSpec
from .action_range import ActionRange
from .keyed_pins import pin_keys, through_keys
from .timed_goals import TimedGoal


def active_rows(spec: LockSpec, clip: ActionRange) -> slice:
    """From the first row on which the lock has any strength to the last."""
    active = np.flatnonzero(spec.strength(clip.frames))
    return slice(int(active[0]), int(active[-1]) + 1)


def held_goal(
    character: Character, clip: ActionRange, spec: LockSpec, every: Sequence[LockSpec]
) -> TimedGoal:
    """spec: its `space` is constant, or given for each of its `active_rows`."""
    rows, name = active_rows(spec, clip), f"The lock '{spec.label}'"
    strength = spec.strength(clip.frames[rows])
    if spec.follows_keys and (keys := pin_keys(spec, character, clip)) is not None:
        spec, strength = through_keys(spec, character, clip, keys)
    chain, reserve = lock_chains(spec, character)
    if spec.is_plant and clip.is_dense(spec.bone):
        # Capture has nearly straight knees, which would snap if the hips gave way only last.
        chain, reserve = chain | reserve, Chain()
    supporting = []
    if spec.kind.on_the_body:
        supporting = supporting_bones(
            [k for k in every if k.strength(clip.frames[rows]).max() == 1]
        )
    try:
        goals = lock_goals(spec, LockContext(character, World(clip.world.matrix[rows]), supporting))
    except LimbwiseError as error:
        raise LimbwiseError(f"{name} cannot be held. {error}") from None
    return TimedGoal(name, goals, chain, rows, strength, reserve=reserve)
