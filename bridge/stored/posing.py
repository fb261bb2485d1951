"""How an armature is posed: the settings that Drag, Reach and the overlay share."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, PointerProperty, StringProperty

from ...motion.pose_solve.switches import SWITCHES
from .bone_names import EDITABLE, bone_property, stored_bone
from .locks import CHAINS, SHARED

PULL_CHAINS = (
    (
        "AUTO",
        "Automatic",
        "The body, for a humanoid's trunk or once something is locked; otherwise the limb",
        4,
    ),
    *CHAINS,
)
SOLVERS = (
    ("NLP", "Precise (NLP)", "Quick and exact, with the least change of pose; locks never give", 0),
    (
        "VARIABLE_METRIC",
        "Variable Metric",
        "Smooth and deliberate, and slides along joint limits",
        1,
    ),
    ("CCD", "Loose Chain (CCD)", "The joints nearest the tip move first, like a tail or a rope", 2),
    (
        "TRANSPOSE",
        "Elastic (Transpose)",
        "Flexes from the base like a springy rod, and trails a little",
        3,
    ),
    ("LIMB", "Two-Bone Limb", "Crisp, like a classic IK arm or leg: only two joints move", 4),
)


def posture_switches(**options: Any) -> type:
    """A base class with a property for each part of natural posture."""
    properties = {
        name: BoolProperty(name=label, description=tip, default=True, **options)
        for name, (label, tip) in SWITCHES.items()
    }
    return type("PostureSwitches", (), {"__annotations__": properties})


NATURAL = (
    "Move as a person would: keep the balance, let the arms hang and the head stay level, and "
    "stay out of the body and the floor"
)
MOVE_LOCKS = "Take the pulled bone's own locks along, where otherwise they would hold it back"
StoredSwitches: Any = posture_switches(**SHARED)


class PosingSettings(StoredSwitches, bpy.types.PropertyGroup):
    natural: BoolProperty(name="Natural Posture", description=NATURAL, default=True, **SHARED)
    move_locks: BoolProperty(
        name="Move Locks Along", description=MOVE_LOCKS, default=True, **SHARED
    )
    chain: EnumProperty(
        name="Chain",
        description="The joints that follow a drag",
        items=PULL_CHAINS,
        default="AUTO",
        **SHARED,
    )
    base: bone_property(
        "base",
        lambda settings: settings.id_data,
        name="Base",
        description="The last joint that follows",
        options=set(),
    )
    base_stored: stored_bone()
    solver: EnumProperty(name="Solver", description="How the chain feels", items=SOLVERS, **SHARED)
    use_human_limits: BoolProperty(
        name="Human Limits",
        description="On a humanoid, give human ranges to bones with no IK limits of their own",
        default=True,
        **SHARED,
    )
    use_live_locks: BoolProperty(
        name="Hold While Transforming",
        description="Keep the locks when bones are moved or rotated with Blender's own tools",
        default=True,
        **SHARED,
    )
    owed_keys: StringProperty(
        name="Owed Keys",
        description="During a transform, the keys that its undo step still lacks, as JSON",
        options={"HIDDEN"},
        override=EDITABLE,
    )
    show_overlay: BoolProperty(
        name="Overlay",
        description="Draw handles, locks, the chain, the joint's limits and the centre of mass",
        default=True,
        **SHARED,
    )


classes = (PosingSettings,)


def register() -> None:
    bpy.types.Object.limbwise_posing = PointerProperty(
        name="Posing",
        description="How Limbwise poses this armature",
        type=PosingSettings,
        override=EDITABLE,
    )


def unregister() -> None:
    del bpy.types.Object.limbwise_posing
