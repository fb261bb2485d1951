"""An armature's body map: what is recognised, with the user's corrections over it."""

from collections.abc import Callable
from copy import deepcopy

import bpy

from ..body.recognise import recognise
from ..body.roles import BodyMap
from ..solvers.kinematics import World
from ..solvers.skeleton import Skeleton

MOST_REMEMBERED = 32

Take = Callable[[], World | None]

_remembered: dict[tuple, BodyMap] = {}


def read_map(
    armature: bpy.types.Object, skeleton: Skeleton, rest: World, take: Take | None = None
) -> BodyMap:
    """Writes nothing. `take` is called only if names and the rest pose leave doubt."""
    key = (skeleton.names, skeleton.parents.tobytes(), skeleton.rest.tobytes())
    if key not in _remembered:
        if len(_remembered) >= MOST_REMEMBERED:
            del _remembered[next(iter(_remembered))]
        _remembered[key] = recognise(skeleton, rest, take)
    return deepcopy(_remembered[key])
