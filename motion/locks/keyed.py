"""Pins that follow the key poses: on each frame, one holds where the animation has its bone."""

from dataclasses import replace

import numpy as np

from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ..character import Character
from .capture import captured
from .goals import lock_chains
from .spec import LockSpec

SAME_PLACE = 0.02  # limb lengths within which two keys agree
HELD = 0.002  # limb lengths: an in-between this near has been held already


def keying_bones(spec: LockSpec, character: Character) -> set[int]:
    """Those whose keys say where the pin is. A key on the hips alone does not move a foot's pin."""
    return {spec.bone, *lock_chains(replace(spec, chain="AUTO"), character)[0].bones}


def agreeing(places: np.ndarray, character: Character) -> np.ndarray:
    """(keys - 1,) bool, for a pin's (keys, 3) places: it stays from each key to the next."""
    return rot.norm(np.diff(places, axis=0)) < SAME_PLACE * character.length


def on_this_frame(
    spec: LockSpec, character: Character, shown: World, around: World | None
) -> LockSpec:
    """around: the keys before and after, if the frame lies between two.

    Interpolation lets a bone drift between keys that agree, and the pin does not go with it.
    """
    if around is not None:
        places = around.point(spec.bone, spec.offset)
        drift = rot.norm(shown.point(spec.bone, spec.offset) - places).min()
        if agreeing(places, character)[0] and drift > HELD * character.length:
            shown = around.of_frames([0])
    return captured(spec, character, shown)
