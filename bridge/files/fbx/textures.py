"""Keeps an FBX file's outside textures in reach when it is written to another folder."""

import contextlib
import os
from pathlib import Path

from . import scene
from .records import Fbx, pack


def repoint_textures(document: Fbx, old_folder: Path, new_folder: Path) -> None:
    for holder in scene.objects(document, "Texture", "Video"):
        for entry in holder.all("RelativeFilename"):
            file = old_folder / entry[0].replace("\\", "/")
            with contextlib.suppress(
                ValueError, OSError
            ):  # no relative path leads to another drive
                if (
                    old_folder != new_folder
                    and not entry[0].startswith(("/", "\\"))
                    and file.is_file()
                ):
                    entry.packed[0] = pack("S", Path(os.path.relpath(file, new_folder)).as_posix())
