"""An armature's body map: what is recognised, with the user's corrections over it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...body.corrections import Corrections
from ...body.recognise import recognise
from ...body.roles import BodyMap
from ...solvers.kinematics import World
from ...solvers.skeleton import Skeleton
from .. import sampling
from ..keys import check_editable
from ..versions import assigned_action
from . import forms as map_forms

MOST_REMEMBERED = 32
SAME_PLACE = 1e-5  # of the skeleton's size

Take = Callable[[], World | None]
Translate = Callable[[str], str]  # from a control to the deforming bone that it stands for


@dataclass
class _Recognition:
    body_map: BodyMap
    wants_motion: bool = False  # names and the rest pose left doubt, and no motion has settled it
    motion_seen: tuple | None = None


_remembered: dict[tuple, _Recognition] = {}


def read_map(
    armature: bpy.types.Object,
    skeleton: Skeleton,
    rest: World,
    take: Take | None = None,
    translate: Translate | None = None,
) -> BodyMap:
    """Writes nothing. `take` is called only if names and the rest pose leave doubt."""
    recognised = read_recognised(armature, skeleton, rest, take)
    found = read_corrections(armature, skeleton, translate).over(recognised, skeleton.indices)
    # With a negative scale, the bones of the left side lie on the figure's right.
    return found.mirrored() if _is_mirrored(rest) else found


def _is_mirrored(world: World) -> bool:
    return bool(np.linalg.det(world.matrix[0, 0, :3, :3]) < 0)


def _unmirrored(world: World) -> World:
    return World(np.diag([-1.0, 1, 1, 1]) @ world.matrix) if _is_mirrored(world) else world


def read_recognised(
    armature: bpy.types.Object, skeleton: Skeleton, rest: World, take: Take | None = None
) -> BodyMap:
    """The map before corrections and mirroring. Later callers share it: do not change it."""
    key = (skeleton.names, skeleton.parents.tobytes(), skeleton.rest.tobytes())
    known = _remembered.get(key)
    if known and not (known.wants_motion and take and known.motion_seen != _motion(armature)):
        return known.body_map
    found = _Recognition(BodyMap())

    def watched() -> World | None:
        motion = take() if take else None
        found.wants_motion = True
        found.motion_seen = _motion(armature) if take else None
        return _unmirrored(motion) if motion else None

    found.body_map = recognise(skeleton, _unmirrored(rest), watched)
    if found.motion_seen and not found.body_map.missing():
        found.wants_motion = False
    if len(_remembered) >= MOST_REMEMBERED:
        del _remembered[next(iter(_remembered))]
    _remembered[key] = found
    return found.body_map


def _motion(armature: bpy.types.Object) -> tuple | None:
    """Tells one motion from another, well enough to know when to look again."""
    span = sampling.animated_range(armature)
    action = assigned_action(armature)
    return span and (armature.name, action and action.name, span)


def forget() -> None:
    _remembered.clear()


def read_corrections(
    armature: Any, skeleton: Skeleton, translate: Translate | None = None
) -> Corrections:
    """As stored, with a renamed bone found again by where it lies."""
    corrections, places = map_forms.from_stored(armature.limbwise_bone_map, armature.name)
    if translate:
        corrections = replace(corrections, bones=translated(corrections.bones, translate))
    if not places:
        return corrections
    now = _places(skeleton)
    near = SAME_PLACE * np.ptp(now, axis=0).max()
    found: dict[str | None, str] = {}
    for name, place in places.items():
        there = [skeleton.names[bone] for bone in np.flatnonzero(abs(now - place).max(1) <= near)]
        # A name that another corrected bone now bears was swapped, as by Flip Names.
        renamed = [other for other in there if name not in skeleton.indices or other in places]
        if name not in there and len(renamed) == 1:
            found[name] = renamed[0]
    bones = {role: found.get(bone, bone) for role, bone in corrections.bones.items()}
    named = [bone for bone in bones.values() if bone]
    return replace(corrections, bones=bones) if len(set(named)) == len(named) else corrections


def translated(bones: Mapping[str, str | None], translate: Translate) -> dict[str, Any]:
    """With deforming bones for controls. Of roles that then share a bone, the first keeps it."""
    found: dict[str, str | None] = {}
    for role, bone in sorted(bones.items(), key=lambda each: each[1] != translate(each[1] or "")):
        if bone is None or translate(bone) not in found.values():
            found[role] = bone and translate(bone)
    return {role: found[role] for role in bones if role in found}


def store_corrections(armature: Any, skeleton: Skeleton, corrections: Corrections) -> None:
    check_editable(armature)
    now = _places(skeleton)
    places = {b: now[skeleton.index(b)].tolist() for b in corrections.bones.values() if b}
    armature.limbwise_bone_map = map_forms.to_stored(corrections, places)


def _places(skeleton: Skeleton) -> np.ndarray:
    heads = skeleton.rest[:, :3, 3]
    return np.hstack([heads, heads + skeleton.rest[:, :3, 1] * skeleton.lengths[:, None]])
