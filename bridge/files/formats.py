"""The kinds of file that are read and written, and finding them in folders."""

import os
from pathlib import Path

from ...solvers.errors import LimbwiseError

FAMILIES = {".bvh": "BVH", ".fbx": "FBX", ".blend": "Blender"}
FAMILIES |= dict.fromkeys((".glb", ".gltf", ".vrm", ".vrma"), "glTF")
READABLE = tuple(FAMILIES)
EXPORTABLE = (".glb", ".fbx", ".vrm", ".vrma", ".bvh")
WRITABLE = (*EXPORTABLE, ".blend")


def family_of(path: Path) -> str:
    return FAMILIES.get(path.suffix.lower(), "")


def clips_in(folder: Path) -> list[Path]:
    """Every readable file in a folder and below it, by name. Hidden ones are left out."""

    def refuse(error: OSError) -> None:
        raise LimbwiseError(
            f"Cannot list the folder '{error.filename}': {error.strerror.lower()}. "
            "Check the path and its permissions"
        )

    found = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files = [Path(parent, name) for name in names if not name.startswith(".")]
        found += [file for file in files if file.suffix.lower() in READABLE]
    if not found:
        raise LimbwiseError(
            f"'{folder}' holds no clips. Pick a folder of {', '.join(READABLE)} files"
        )
    return sorted(found)
