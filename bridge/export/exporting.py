"""Writes a character's clips to a file, and leaves the scene as it was.

Where the character came from a file of the same family, the result is a copy of that file with the
clips added, so that they bind to the character that a game already has.
"""

from collections.abc import Callable
from pathlib import Path

import bpy
import numpy as np

from ...solvers.errors import listed
from ...solvers.skeleton import Skeleton
from ...solvers.tasks import Task, part
from ..files.actions import actions_for
from ..files.documents import Document, open_document
from ..files.limits import refusing_damage
from ..keys import check_rewritable
from ..retarget_keys import home_placement
from ..text_files import replacing
from .belongings import exported_skeleton
from .binding import Binding, Losses, Take, animation_of
from .bvh import write_bvh
from .checks import check_export, is_copy_of, lost_in_conversion
from .new_file import new_document
from .options import ExportOptions
from .own_file import added_bones_warning, bind_original, read_original
from .playing import ExportClip, record_take, shown_in, whole_action
from .vrma import write_vrma

VISIBLE_MISFIT = 5e-4  # of the skeleton's size: a millimetre on a person
PLAYED, OPENED = 0.5, 0.7  # shares of the work, once the clips are played and the file is at hand


def export_task(
    path: Path,
    armature: bpy.types.Object,
    clips: list[ExportClip],
    options: ExportOptions,
    character: Path | None = None,
    as_placed: bool = False,
) -> Task[list[str]]:
    """The file appears whole or not at all. Returns warnings.

    character: the file that the armature was imported from.
    as_placed: in a copy of that file, keep where the armature stands in the scene.
    """
    check_export(path, character, options, len(clips))
    check_rewritable(armature)
    if path.suffix.lower() == ".vrma":
        return (yield from write_vrma(path, armature, clips, character))
    own_file = character if character and is_copy_of(path, character) else None
    replaced: list[str] = []
    if options.keep_animations and not own_file:
        others, names = _other_actions(armature, clips), {clip.name for clip in clips}
        replaced = _replacing_warning(names, [action.name for action in others])
        clips = clips + [whole_action(action) for action in others if action.name not in names]
    takes = []
    for number, clip in enumerate(clips):
        done = PLAYED * number / len(clips), PLAYED * (number + 1) / len(clips)
        takes.append((yield from part(record_take(armature, clip), *done)))
        yield done[1]
    if own_file:
        document = open_document(own_file)
        original = read_original(own_file, armature)
        home = None if as_placed else home_placement(armature)

        def bind(take: Take) -> Binding:
            return bind_original(document.tree, original, armature, take, home)

        warnings = added_bones_warning(own_file, original, armature)
        writing = _write_document(path, document, takes, bind, options)
        return warnings + (yield from part(writing, OPENED, 1))
    with shown_in(armature, "POSE"):  # a control rig is understood by posing it
        skeleton = exported_skeleton(armature, options.all_bones)
    warnings = lost_in_conversion(path, character) + replaced
    if path.suffix.lower() == ".bvh":
        return warnings + _write_bvh(path, skeleton, takes[0], armature.name)
    with shown_in(armature, "REST"):
        placement = takes[0].objects[armature.name][0]
        document, binding = new_document(path, armature, skeleton, placement, options.use_mesh)
    writing = _write_document(path, document, takes, lambda take: binding, options)
    return warnings + (yield from part(writing, OPENED, 1))


def _other_actions(armature: bpy.types.Object, clips: list[ExportClip]) -> list[bpy.types.Action]:
    taken = {clip.action for clip in clips}
    return [action for action in actions_for(armature) if action not in taken]


def _replacing_warning(new: set[str], earlier: list[str]) -> list[str]:
    replaced = sorted(new.intersection(earlier))
    return (
        [f"The new clip takes the place of the file's own {listed(replaced)}"] if replaced else []
    )


def _write_document(
    path: Path,
    document: Document,
    takes: list[Take],
    bind: Callable[[Take], Binding],
    options: ExportOptions,
) -> Task[list[str]]:
    warnings = []
    with refusing_damage(document.path.name, document.kind):
        names, new = document.animation_names(), {take.name for take in takes}
        kept = [index for index, name in enumerate(names) if name not in new]
        document.keep_animations(kept if options.keep_animations else [])
        if options.keep_animations:
            warnings += _replacing_warning(new, names)
        if not options.use_mesh:
            document.drop_meshes()
        for number, take in enumerate(takes):
            yield number / len(takes)
            binding = bind(take)
            animation, losses = animation_of(take, binding)
            if options.use_mesh:
                warnings += _add_shapes(animation.shapes, take, binding, document)
            document.add_animation(animation)
            warnings += _described(losses)
    yield 1
    with replacing(path) as scratch, refusing_damage(document.path.name, document.kind):
        document.write(scratch, path.parent)
    return list(dict.fromkeys(document.warnings * options.use_mesh + warnings))


def _add_shapes(
    shapes: dict[int, dict[str, np.ndarray]], take: Take, binding: Binding, document: Document
) -> list[str]:
    lacking = []
    nodes = {name: node for node, name in enumerate(document.tree.names)}
    nodes |= {name: pair.node for name, pair in binding.objects.items()}
    for mesh, keys in take.shapes.items():
        known = document.shape_names(nodes[mesh]) if mesh in nodes else ()
        lacking += [name for name in keys if name not in known]
        if found := {name: values for name, values in keys.items() if name in known}:
            shapes[nodes[mesh]] = found
    return [f"The file lacks the shape keys {listed(lacking)}, which move"] if lacking else []


def _described(losses: Losses) -> list[str]:
    warnings = []
    if losses.sheared:
        warnings.append(
            f"The file cannot hold the shear that stretching gives {listed(losses.sheared)}. "
            "The joints are true, but the skin there will differ"
        )
    if losses.misfit > VISIBLE_MISFIT:
        warnings.append(
            "The file has scaled bones, which Blender imports at another size, so joints are up to "
            f"{losses.misfit:.1%} of the skeleton's size from where they were solved"
        )
    return warnings


def _write_bvh(path: Path, skeleton: Skeleton, take: Take, armature: str) -> list[str]:
    played = np.stack([take.bones[name] for name in skeleton.names], axis=1)
    rest = take.objects[armature][0] @ skeleton.rest
    with replacing(path) as scratch:
        write_bvh(scratch, skeleton, rest, played, take.rate)
    sizes = np.linalg.norm(played[..., :3, :3], axis=-2) / np.linalg.norm(rest[:, :3, :3], axis=-2)
    scaled = [skeleton.names[b] for b in np.flatnonzero(abs(sizes - 1).max(axis=(0, 2)) > 0.01)]
    return [f"BVH cannot hold the scale of {listed(scaled)}"] if scaled else []
