"""Read an armature's motion: straight from its curves where that is the whole story."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..motion.capture_rate import CERTAIN
from ..solvers import rotation_modes
from ..solvers import rotations as rot
from ..solvers.errors import LimbwiseError
from ..solvers.kinematics import pose_from_world
from ..solvers.skeleton import Pose, Skeleton
from ..solvers.tasks import Task
from . import armature as arrays
from .files.bvh_text import stated_rate
from .files.rates import scene_rate
from .versions import curves_of

FRAMES_PER_STEP = 50
TRUSTED = 100.0  # the odds on a rate that only clear signs in the motion overturn
FACTORY_RATE = 24  # a scene that has it may never have been set
RATE_PROPERTY = "limbwise_rate"  # on an action: the frames per second at which it plays true


def sample_curve(curve: bpy.types.FCurve, frames: np.ndarray) -> np.ndarray:
    """A curve's value on each frame. Dense capture is read in bulk, 20 times quicker."""
    if not curve.modifiers and 0 < len(curve.keyframe_points) <= 20 * len(frames):
        times, values = arrays.read_floats(curve.keyframe_points, "co", 2).T
        if len(times) == 1 and curve.extrapolation == "CONSTANT":
            return np.full(len(frames), values[0])
        if len(times) == len(frames) and (times == frames).all():
            return values
        nearest = np.searchsorted(times, frames - 1e-3).clip(max=len(times) - 1)
        if (np.abs(times[nearest] - frames) < 1e-3).all():
            return values[nearest]
    return np.array([curve.evaluate(frame) for frame in frames.tolist()])


def is_playing(curve: bpy.types.FCurve) -> bool:
    is_muted = curve.mute or (curve.group and curve.group.mute)
    return not is_muted and bool(
        len(curve.keyframe_points) or len(curve.sampled_points) or curve.modifiers
    )


def playing_curves(owner: bpy.types.Object) -> list[bpy.types.FCurve]:
    return list(filter(is_playing, curves_of(owner)))


def playing_strips(owner: bpy.types.Object) -> list[bpy.types.NlaStrip]:
    animation = owner.animation_data
    if not animation or not animation.use_nla:
        return []
    solo = [track for track in animation.nla_tracks if track.is_solo]
    tracks = solo or [track for track in animation.nla_tracks if not track.mute]
    return [strip for track in tracks for strip in track.strips if not strip.mute]


def blends_action(owner: bpy.types.Object) -> bool:
    animation = owner.animation_data
    return bool(animation) and (
        animation.action_influence < 1 or animation.action_blend_type != "REPLACE"
    )


def _is_plain_child(thing: bpy.types.Object) -> bool:
    """Whether its parent, if any, carries it by that parent's own transform and nothing else."""
    parent = thing.parent
    is_path = parent and parent.type == "CURVE" and parent.data.use_path
    return not parent or (thing.parent_type == "OBJECT" and not is_path)


def _is_simple(curve: bpy.types.FCurve) -> bool:
    """Whether the curve, played, changes nothing of a pose but a channel that is sampled."""
    name = curve.data_path.rpartition(".")[2]
    return not (name.startswith("delta_") or name in ("rotation_mode", "action_influence"))


def _moves_unseen(thing: bpy.types.Object) -> bool:
    """Whether anything but the object's own transform curves may move it, on any frame."""
    animation, parent = thing.animation_data, thing.parent
    drivers = [curve for curve in animation.drivers if not curve.mute] if animation else []
    switched = arrays.switched_constraints(thing) if thing.constraints else set()
    return bool(
        any(arrays.can_act(constraint, switched) for constraint in thing.constraints)
        or playing_strips(thing)
        or blends_action(thing)
        or any("pose.bones" not in curve.data_path for curve in drivers)
        or not all(map(_is_simple, drivers))
        or any(is_playing(curve) for curve in curves_of(thing) if not _is_simple(curve))
        or not _is_plain_child(thing)
        or (parent and (playing_curves(parent) or _moves_unseen(parent)))
    )


def _changes_build(armature: Any) -> bool:
    """Whether keys or drivers change how its bones inherit, as an old hinge switch does."""
    animation = armature.data.animation_data
    curves = [*curves_of(armature.data), *animation.drivers] if animation else []
    settings = ("use_inherit_rotation", "inherit_scale", "use_local_location", "pose_position")
    return any(curve.data_path.endswith(settings) for curve in curves)


def follows_its_curves(armature: bpy.types.Object) -> bool:
    """Whether the assigned action alone decides where the bones are."""
    return not (
        _moves_unseen(armature)
        or _changes_build(armature)
        or arrays.constrained_bones(armature, armature.pose.bones.keys())
    )


def sample_channels(armature: bpy.types.Object, bones: Sequence[str], frames: np.ndarray) -> Pose:
    """The named bones' channels as the assigned action plays them: no NLA, no constraints."""
    pose_bones = armature.pose.bones
    rows = [pose_bones.find(name) for name in bones]
    modes = arrays.read_modes(armature)[rows]
    used = {"location", "scale", *map(arrays.rotation_property, modes)}
    values = {
        name: rot.repeated(numbers[rows], len(frames))
        for name, numbers in arrays.read_values(armature).items()
        if name in used
    }
    columns = {pose_bones[name].path_from_id(): column for column, name in enumerate(bones)}
    own_curves = []
    for curve in playing_curves(armature):
        owner, _, name = curve.data_path.rpartition(".")
        if owner in columns and name in values and curve.array_index < arrays.WIDTHS[name]:
            values[name][:, columns[owner], curve.array_index] = _finite(curve, frames, armature)
        elif not owner and name in arrays.WIDTHS:
            own_curves.append(curve)
    return arrays.pose_from_values(values, modes, _placements(armature, own_curves, frames))


def _finite(curve: bpy.types.FCurve, frames: np.ndarray, owner: bpy.types.Object) -> np.ndarray:
    values = sample_curve(curve, frames)
    broken = ~(np.abs(values) < 1e30)  # Blender turns an infinite key into its largest number
    if broken.any():
        raise LimbwiseError(
            f"'{owner.name}' has a key that is not a number, in {curve.data_path} near frame "
            f"{frames[broken.argmax()]:g}. Delete or correct that key"
        )
    return values


def sample_object(
    thing: bpy.types.Object, frames: np.ndarray, curves: list[bpy.types.FCurve] | None = None
) -> dict[str, np.ndarray]:
    """Each transform property's (frames, width) numbers, as the object's own action plays them."""
    values = {name: np.tile(getattr(thing, name)[:], (len(frames), 1)) for name in arrays.WIDTHS}
    for curve in playing_curves(thing) if curves is None else curves:
        if curve.data_path in values:
            values[curve.data_path][:, curve.array_index] = _finite(curve, frames, thing)
    return values


def _placements(
    armature: bpy.types.Object, curves: list[bpy.types.FCurve], frames: np.ndarray
) -> np.ndarray:
    now = current_placement(armature)
    if not curves:
        return rot.repeated(now, len(frames))
    values = sample_object(armature, frames, curves)
    mode = armature.rotation_mode
    turn = rotation_modes.to_matrices(values[arrays.rotation_property(mode)], mode)
    if mode != "AXIS_ANGLE":
        delta = np.array(getattr(armature, "delta_" + arrays.rotation_property(mode)))
        turn = rotation_modes.to_matrices(delta, mode) @ turn
    basis = np.tile(np.eye(4), (len(frames), 1, 1))
    basis[:, :3, :3] = turn * (values["scale"] * np.array(armature.delta_scale))[:, None]
    basis[:, :3, 3] = values["location"] + np.array(armature.delta_location)
    return parent_space(armature) @ basis


def parent_space(thing: bpy.types.Object) -> np.ndarray:
    """(4, 4): the space in which the object's own location and rotation are given."""
    if not thing.parent:
        return np.eye(4)
    if _is_plain_child(thing):
        return current_placement(thing.parent) @ np.array(thing.matrix_parent_inverse)
    return arrays.read_placement(thing) @ np.linalg.pinv(np.array(thing.matrix_basis))


def current_placement(thing: bpy.types.Object) -> np.ndarray:
    """The object's world matrix. Blender's own is stale if it is hidden or was only just moved."""
    if thing.constraints or not _is_plain_child(thing):
        return arrays.read_placement(thing)
    return parent_space(thing) @ np.array(thing.matrix_basis, dtype=float)


@contextmanager
def stage_for(things: Sequence[bpy.types.Object]) -> Iterator[bpy.types.Scene]:
    """A passing scene of these objects alone.

    Playing it skins no mesh, and leaves the user's frame and unkeyed poses as they are.
    """
    here, scene = bpy.context.scene, bpy.data.scenes.new("Limbwise")
    hidden = [thing for thing in things if thing.hide_viewport]
    try:
        scene.render.fps, scene.render.fps_base = here.render.fps, here.render.fps_base
        for thing in set(things):
            scene.collection.objects.link(thing)
        for thing in hidden:
            thing.hide_viewport = False
        yield scene
    finally:
        for thing in hidden:
            thing.hide_viewport = True
        bpy.data.scenes.remove(scene)


def evaluated_at(
    scene: bpy.types.Scene, things: Sequence[bpy.types.Object], frame: float
) -> list[bpy.types.Object]:
    """The objects of a stage as Blender evaluates them on a frame."""
    scene.frame_set(int(np.floor(frame)), subframe=frame % 1)
    return [thing.evaluated_get(scene.view_layers[0].depsgraph) for thing in things]


def sample_evaluated(
    armature: bpy.types.Object, bones: Sequence[str], frames: np.ndarray
) -> Task[tuple[np.ndarray, np.ndarray]]:
    """(frames, bones, 4, 4) world matrices and (frames, 4, 4) placements, whatever moves them."""
    rows = [armature.pose.bones.find(name) for name in bones]
    matrices, placements = np.empty((len(frames), len(rows), 4, 4)), np.empty((len(frames), 4, 4))
    with stage_for([armature]) as scene:
        for row, frame in enumerate(frames.tolist()):
            [evaluated] = evaluated_at(scene, [armature], frame)
            placements[row] = arrays.read_placement(evaluated)
            matrices[row] = arrays.read_evaluated(evaluated)[rows]
            if row % FRAMES_PER_STEP == FRAMES_PER_STEP - 1:
                yield row / len(frames)
    broken = ~(np.abs(matrices) < 1e30).all(axis=(2, 3))
    if broken.any():
        row, column = np.argwhere(broken)[0]
        raise LimbwiseError(
            f"Bone '{bones[column]}' of '{armature.name}' has no valid position on frame "
            f"{frames[row]:g}. Check its keys, drivers and constraints"
        )
    return matrices, placements


def sample_placements(thing: bpy.types.Object, frames: np.ndarray) -> Task[np.ndarray]:
    """(frames, 4, 4): any object's world matrix, whatever moves it."""
    placements = np.tile(current_placement(thing), (len(frames), 1, 1))
    if playing_curves(thing) or _moves_unseen(thing):
        with stage_for([thing]) as scene:
            for row, frame in enumerate(frames.tolist()):
                placements[row] = arrays.read_placement(evaluated_at(scene, [thing], frame)[0])
                if row % FRAMES_PER_STEP == FRAMES_PER_STEP - 1:
                    yield row / len(frames)
    return placements


def sample_visible(
    armature: bpy.types.Object, skeleton: Skeleton, frames: np.ndarray
) -> Task[Pose]:
    """The channels that would give what the viewport shows. `skeleton` may be a subset."""
    if follows_its_curves(armature):
        return sample_channels(armature, skeleton.names, frames)
    arrays.check_posed(armature)
    matrices, placements = yield from sample_evaluated(armature, skeleton.names, frames)
    return pose_from_world(skeleton, matrices, placements)


def animated_range(thing: bpy.types.Object) -> tuple[int, int] | None:
    """The first and last frame on which anything keyed moves the object or its bones."""
    spans, seen, pending = [], set(), [thing]
    while pending:
        owner = pending.pop()
        if owner is None or owner in seen:
            continue
        seen.add(owner)
        curves, strips = playing_curves(owner), playing_strips(owner)
        spans += [(strip.frame_start, strip.frame_end) for strip in strips]
        if curves and owner.animation_data.action.use_frame_range:
            action = owner.animation_data.action
            spans.append((action.frame_start, action.frame_end))
        else:
            spans += [(curve.range()[0], curve.range()[1]) for curve in curves]
        if not spans:  # nothing of its own: it may be carried or constrained by what is keyed
            holders = [owner, *(owner.pose.bones if owner.pose else ())]
            pending += [getattr(c, "target", None) for h in holders for c in h.constraints]
            pending.append(owner.parent)
    if not spans:
        return None
    return round(min(first for first, _ in spans)), round(max(last for _, last in spans))


def recorded_rate(armature: bpy.types.Object) -> float | None:
    """The rate that an import, a tool or the user has noted on the assigned action."""
    animation: Any = armature.animation_data
    known = animation.action.get(RATE_PROPERTY) if animation and animation.action else None
    return float(known) if isinstance(known, int | float) and 0 < known < np.inf else None


def presumed_rate(armature: bpy.types.Object) -> tuple[float, float]:
    """The frame rate that the file suggests for this motion, and the odds that it is right.

    Of Blender's importers only BVH's ignores time. FBX's sets the scene's rate, which a later
    import may set again.
    """
    if known := recorded_rate(armature):
        return known, CERTAIN
    rate, curves = scene_rate(bpy.context.scene), playing_curves(armature)
    curves = [curve for curve in curves if curve.data_path.startswith("pose.bones")] or curves
    if not curves:
        return rate, 2.0
    keys = max((curve.keyframe_points for curve in curves), key=len)
    gaps = np.diff(arrays.read_floats(keys, "co", 2)[:, 0])
    if len(gaps) and np.mean(np.abs(gaps - 1) < 1e-3) < 0.9:
        return rate, CERTAIN  # keyed by hand, or placed by the scene's clock
    keyed = {curve.data_path.rpartition(".")[2] for curve in curves}
    is_linear = len(keys) and keys[0].interpolation == "LINEAR"
    if "rotation_euler" in keyed and keyed <= {"location", "rotation_euler"} and is_linear:
        return _rate_of_bvh_import(armature, len(keys), rate)
    return rate, TRUSTED


def _rate_of_bvh_import(armature: Any, frames: int, rate: float) -> tuple[float, float]:
    """Blender remembers where its importer last looked, and names the action after the file."""
    last: Any = bpy.context.window_manager.operator_properties_last("import_anim.bvh")
    if last and last.filepath:
        name = re.sub(r"\.\d{3}$", "", armature.animation_data.action.name)
        file = Path(bpy.path.abspath(last.filepath)).parent / f"{name}.bvh"
        if stated := stated_rate(file, frames):
            return stated, CERTAIN
    return rate, 0.1 if rate == FACTORY_RATE else 1.0
