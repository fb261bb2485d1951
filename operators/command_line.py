"""`blender --command limbwise …`"""

from typing import Any

import bpy

_handles: list[Any] = []


def execute(words: list[str]) -> int:
    from ..cli.main import main

    return main(words, "blender --command limbwise")


def register() -> None:
    _handles.append(bpy.utils.register_cli_command("limbwise", execute))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_handles.pop())
