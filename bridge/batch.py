"""Retargets clip files, and many clips in one go."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ..motion.retarget.options import RetargetOptions, RetargetReport
from ..solvers.errors import LimbwiseError, listed
from ..solvers.tasks import Task, part
from .armature import target_empties
from .files.actions import actions_for, keeping_action, keeping_clip, play_clip
from .files.formats import clips_in
from .files.importing import borrowed_clip, data_name
from .files.rates import running_at
from .keys import check_rewritable
from .maps.editing import load_map_file
from .retargeting import retarget_task
from .versions import assign_action, assigned_action

Start = Callable[[], Task[RetargetReport]]


@dataclass
class Outcome:
    clip: str
    report: RetargetReport | None = None
    error: str = ""


def apply_map(armature: bpy.types.Object, file: str | None) -> list[str]:
    """Load a bone map file, if one is given. Returns notes."""
    lacking = load_map_file(armature, file) if file else []
    return [f"'{armature.name}' lacks the bone map's {listed(lacking)}"] if lacking else []


def _share_corrections(corrected: Any, armature: Any) -> None:
    """Takes of one library have the same bones, though each performer has other proportions."""

    def hierarchy(thing: Any) -> dict[str, str | None]:
        return {bone.name: bone.parent and bone.parent.name for bone in thing.data.bones}

    if corrected.limbwise_bone_map and hierarchy(corrected) == hierarchy(armature):
        armature.limbwise_bone_map = corrected.limbwise_bone_map


def retarget_file(
    path: Path,
    target: bpy.types.Object,
    options: RetargetOptions,
    armature_name: str | None = None,
    action_name: str | None = None,
    map_file: str | None = None,
    corrected: bpy.types.Object | None = None,
) -> Task[RetargetReport]:
    """Nothing of the clip's file stays. The action is named after it, unless the options say.

    corrected: an armature whose bone map serves a clip of the same skeleton, if no file is given.
    """
    name = options.action_name or data_name(path)
    with borrowed_clip(path, armature_name, action_name) as clip:
        if corrected and not map_file:
            _share_corrections(corrected, clip.armature)
        notes = clip.notes + apply_map(clip.armature, map_file)
        # A .blend's rate is only its scene's, which a BVH import into it will not have set.
        hint = clip.rate if path.suffix.lower() == ".blend" else None
        known = options.capture_rate or (0.0 if hint else clip.rate or 0.0)
        options = replace(options, capture_rate=known, action_name=name)
        with running_at(bpy.context.scene, hint):
            report = yield from retarget_task(clip.armature, target, options)
    if not known and abs(report.capture_rate - (hint or 0)) > 0.01:
        notes.append(f"The frame rate of {report.capture_rate:.5g} was estimated from the motion")
    action = bpy.data.actions[report.action]
    if name not in bpy.data.actions:  # the clip's own action may have held the name until now
        action.name = name
    warnings = clip.warnings + report.warnings
    return replace(report, action=action.name, notes=notes + report.notes, warnings=warnings)


def retarget_folder(
    folder: Path,
    target: bpy.types.Object,
    options: RetargetOptions,
    map_file: str | None = None,
    corrected: bpy.types.Object | None = None,
) -> Task[list[Outcome]]:
    options = replace(options, action_name="")
    starts: dict[str, Start] = {
        str(file.relative_to(folder)).encode(errors="replace").decode(): partial(
            retarget_file, file, target, options, map_file=map_file, corrected=corrected
        )
        for file in clips_in(folder)
        if not (bpy.data.filepath and file.resolve() == Path(bpy.data.filepath).resolve())
    }
    return _retarget_each(starts, target)


def retarget_actions(
    source: bpy.types.Object,
    actions: list[bpy.types.Action],
    target: bpy.types.Object,
    options: RetargetOptions,
) -> Task[list[Outcome]]:
    if source == target:
        raise LimbwiseError(f"'{source.name}' is both source and target. Pick two armatures")
    check_rewritable(source)
    suited = actions_for(source)

    def start(action: bpy.types.Action) -> Task[RetargetReport]:
        if action not in suited:
            raise LimbwiseError(
                f"'{action.name}' is not for the bones of '{source.name}'. Untick it"
            )
        with keeping_clip(source):
            play_clip(source, action)
            return (yield from retarget_task(source, target, replace(options, action_name="")))

    return _retarget_each({action.name: partial(start, action) for action in actions}, target)


def _retarget_each(starts: dict[str, Start], target: bpy.types.Object) -> Task[list[Outcome]]:
    """A bad clip is passed over. A cancel, or a fault of ours, takes back every new action."""
    check_rewritable(target)
    outcomes: list[Outcome] = []
    empties = target_empties(target)  # those that are its controls get actions too
    with ExitStack() as undo:
        if earlier := assigned_action(target):
            undo.callback(setattr, earlier, "use_fake_user", earlier.use_fake_user)
        for number, (clip, start) in enumerate(starts.items()):
            yield number / len(starts)
            try:
                with ExitStack() as kept:  # so that every clip finds the target alike
                    before = set(bpy.data.actions)
                    for thing in (target, *empties):
                        kept.enter_context(keeping_action(thing))
                    report = yield from part(
                        start(), number / len(starts), (number + 1) / len(starts)
                    )
                    played = {e: e.animation_data.action for e in empties if e.animation_data}
                    last = {
                        e: action for e, action in played.items() if action not in (None, *before)
                    }
                    last[target] = bpy.data.actions[report.action]
                    for action in last.values():
                        undo.callback(bpy.data.actions.remove, action)
                outcomes.append(Outcome(clip, report))
            except LimbwiseError as error:
                outcomes.append(Outcome(clip, error=str(error)))
        if not any(outcome.report for outcome in outcomes):
            cause = outcomes[0].error if outcomes else "There are none. Pick other clips"
            raise LimbwiseError(f"No clip could be retargeted. {cause}")
        undo.pop_all()
    for thing, action in last.items():
        assign_action(thing, action)
    target.animation_data.action_blend_type, target.animation_data.action_influence = "REPLACE", 1
    return outcomes
