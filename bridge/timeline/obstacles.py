"""Say what stands between an action's keys and what the viewport shows."""

from collections.abc import Collection, Sequence
from typing import Any

import bpy

from ...solvers.errors import LimbwiseError, listed
from .. import sampling
from ..keys import Channel, rig_curves
from ..versions import curves_by_slot


def check_curves(armature: bpy.types.Object, channels: Sequence[Channel]) -> None:
    """Refuse curves on which new keys would not play, or would also play on other frames."""
    groups = {channel.path(): channel.group() for channel in channels}
    for path, curve in rig_curves(armature):
        if path not in groups:
            continue
        name = f"The {path.rpartition('.')[2]} curve of '{groups[path]}'"
        modifiers: list[Any] = [modifier for modifier in curve.modifiers if not modifier.mute]
        if modifiers:
            kind = modifiers[0].bl_rna.properties["type"].enum_items[modifiers[0].type].name
            raise LimbwiseError(
                f"{name} has a {kind} modifier. Mute it, or use Channel > Bake Channels first"
            )
        if len(curve.sampled_points):
            raise LimbwiseError(f"{name} holds samples. Use Key > Samples to Keys first")
        if curve.mute or (curve.group and curve.group.mute):
            raise LimbwiseError(f"{name} is muted. Switch it on in the Graph Editor")
        if curve.lock or (curve.group and curve.group.lock):
            raise LimbwiseError(f"{name} is protected. Unlock it in the Graph Editor")
    _check_strips(armature, groups)


def _check_strips(armature: bpy.types.Object, groups: dict[str, str]) -> None:
    """A new curve would hide the strips' motion of that channel on every frame."""
    keyed = {curve.data_path for curve in sampling.playing_curves(armature)}
    pending = sampling.playing_strips(armature)
    for strip in pending:
        pending.extend(strip.strips)
        hidden = sorted((_paths_in(strip.action) & set(groups)) - keyed) if strip.action else []
        if hidden:
            raise LimbwiseError(
                f"NLA strip '{strip.name}' moves {listed(sorted({groups[p] for p in hidden}))}, "
                "and keys in the action would hide that. Mute the strip, or bake it into the action"
            )


def in_the_way(
    armature: bpy.types.Object, bones: Collection[str], has_controls: bool = False
) -> LimbwiseError:
    """The error for bones that do not do as their keys say.

    has_controls: constraints are how the rig works, and so are not to blame.
    """
    animation = armature.animation_data
    asked = [armature.pose.bones[name] for name in sorted(bones) if not has_controls]
    for bone in [*asked, *(parent for each in asked for parent in each.parent_recursive)]:
        prefix = bone.path_from_id() + "."
        if any(not c.mute and c.data_path.startswith(prefix) for c in animation.drivers):
            return LimbwiseError(f"A driver moves '{bone.name}', so keys do not. Mute the driver")
        for holder in [bone, *bone.children_recursive]:
            for constraint in holder.constraints:
                reaches = holder == bone or constraint.type in ("IK", "SPLINE_IK")
                if reaches and constraint.enabled and constraint.influence > 0 and bone in asked:
                    return LimbwiseError(
                        f"Constraint '{constraint.name}' on '{holder.name}' overrides the keys of "
                        f"'{bone.name}'. Disable it, or bake it into the action"
                    )
    names = listed(sorted(bones))
    if animation.action_influence < 1 or animation.action_blend_type != "REPLACE":
        return LimbwiseError(
            f"The action is only blended into {names}. In the NLA Editor, set its Blending to "
            "Replace and its Influence to 1, or bake the result into one action"
        )
    if strips := sampling.playing_strips(armature):
        return LimbwiseError(
            f"NLA strip {listed([strip.name for strip in strips])} plays on {names} in place of "
            "the action. Mute the track, or bake it into the action"
        )
    if has_controls:
        return LimbwiseError(
            f"The controls of '{armature.name}' cannot bring {names} where they are wanted. "
            "Check the limb's IK limits, and set its FK/IK switch fully to one side"
        )
    return LimbwiseError(
        f"Constraints or drivers on other bones move {names} away from where the keys put them. "
        "Disable those, or bake them into the action"
    )


def _paths_in(action: bpy.types.Action) -> set[str]:
    return {curve.data_path for _, curves in curves_by_slot(action) for curve in curves}
