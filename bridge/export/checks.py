"""Which exports can be made, and what a change of format leaves behind. Needs no Blender."""

from pathlib import Path

from ...solvers.errors import LimbwiseError
from ..files.formats import family_of
from ..files.gltf.document import read_gltf
from ..files.gltf.humanoid import is_vrm
from ..files.limits import MAX_BYTES
from ..text_files import check_file, file_identity
from .options import ExportOptions


def is_copy_of(output: Path, character: Path) -> bool:
    """Whether the output is the character's own file with clips added."""
    families = {family_of(output), family_of(character)}
    suffixes = {output.suffix.lower(), character.suffix.lower()}
    return families in ({"glTF"}, {"FBX"}) and ".vrma" not in suffixes


def check_export(output: Path, character: Path | None, options: ExportOptions, clips: int) -> None:
    kind = output.suffix.lower()
    if character:
        check_file(character, MAX_BYTES)
        if file_identity(output) == file_identity(character):
            raise LimbwiseError(
                f"'{output}' is an input, so it cannot be written. Give another name"
            )
    if kind == ".vrm" and not is_vrm_file(character):
        raise LimbwiseError(
            "A .vrm is written only as a copy of the character's own VRM file, which holds its "
            "licence. Give that file, or write .glb or .vrma"
        )
    if kind in (".vrm", ".blend") and not options.use_mesh:
        raise LimbwiseError(
            f"A {kind} keeps its meshes. For a clip alone, write .glb, .fbx or .vrma"
        )
    if kind == ".bvh" and clips > 1:
        raise LimbwiseError(f"A BVH file holds one clip, not {clips}. Write .glb or .fbx")
    if kind in (".bvh", ".vrma") and options.keep_animations:
        raise LimbwiseError(f"A {kind} holds only the new clip. To keep others, write .glb or .fbx")


def lost_in_conversion(output: Path, character: Path | None) -> list[str]:
    """For an output that is no copy of the character's file."""
    if output.suffix.lower() in (".bvh", ".vrma") or not is_vrm_file(character):
        return []
    return [
        f"A {output.suffix.lower()} cannot hold the VRM's humanoid map, expressions, spring bones, "
        "materials or licence. Write .vrm to keep them"
    ]


def is_vrm_file(file: Path | None) -> bool:
    return file is not None and family_of(file) == "glTF" and is_vrm(read_gltf(file))
