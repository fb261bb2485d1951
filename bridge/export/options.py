"""What an export can be asked for. Imports nothing heavy."""

from dataclasses import dataclass

from ...motion.option_record import Group, option

CONTENT = Group("The File")


@dataclass(frozen=True)
class ExportOptions:
    use_mesh: bool = option(
        True, CONTENT, "Meshes", "Write the meshes and materials, as well as skeleton and clips"
    )
    keep_animations: bool = option(
        False,
        CONTENT,
        "Keep Animations",
        "Keep the animations that the character has already, except those of a new clip's name",
    )
    all_bones: bool = option(
        False, CONTENT, "All Bones", "Of a control rig, write the controls and mechanisms too"
    )
