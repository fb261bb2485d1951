"""Add, remove, toggle, move and solve locks."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..bridge.stored import lock_watch
from ..bridge.stored.locks import AUTO, CHAINS, KIND_ITEMS
from ..motion.locks.kinds import KINDS
from ..solvers.errors import LimbwiseError
from .base import FRESH, CheckedOperator, bone_or_active, home_collection, posed_armature

# The kinds that need nothing but a bone.
TOGGLED = tuple(item for item in KIND_ITEMS if KINDS[item[0]].space == "WORLD")


def has_locks(operator: Any, context: bpy.types.Context) -> bool:
    if not posed_armature(operator, context):
        return False
    operator.poll_message_set("The armature has no locks. Select a bone and lock it")
    return bool(context.object.limbwise_locks)


def selected_bones(context: bpy.types.Context) -> list[str]:
    chosen = context.selected_pose_bones or ()
    return [bone.name for bone in chosen if bone.id_data == context.object]


def remove_locks(armature: bpy.types.Object, indices: list[int]) -> None:
    for index in sorted(indices, reverse=True):
        armature.limbwise_locks.remove(index)
    last = len(armature.limbwise_locks) - 1
    armature.limbwise_active_lock = max(min(armature.limbwise_active_lock, last), 0)


class LockOperator(CheckedOperator):
    """Subclasses define `edit`."""

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        raise NotImplementedError

    def run(self, context: bpy.types.Context) -> None:
        from ..bridge.keys import check_editable

        armature = context.object
        check_editable(armature)
        self.edit(context, armature)
        lock_watch.remember(armature)
        for area in context.screen.areas if context.screen else ():
            area.tag_redraw()


class ActiveLockOperator(LockOperator):
    index: IntProperty(
        name="Index",
        description="The lock's place in the list; by default the active lock",
        default=-1,
        options={"HIDDEN", *FRESH},
    )

    poll = classmethod(has_locks)

    def chosen(self, armature: bpy.types.Object) -> int:
        index = self.index if self.index >= 0 else armature.limbwise_active_lock
        if not 0 <= index < len(armature.limbwise_locks):
            raise LimbwiseError(f"There is no lock number {index}. Pick one from the list")
        return index


class NewLockOperator(LockOperator):
    keyed: BoolProperty(
        name="Follow Keys",
        description="The lock is wherever the key poses have its bone. A Plant lock starts so",
        options=FRESH,
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        """From a button, locks get what scripts have to ask for."""
        for name in ("keyed", "plant_feet"):
            if hasattr(self, name) and not self.properties.is_property_set(name):
                setattr(self, name, True)
        return self.execute(context)

    def follows_keys(self, kind: str) -> bool:
        return self.keyed if self.properties.is_property_set("keyed") else kind == "PLANT"


class LIMBWISE_OT_lock_add(NewLockOperator):
    """Hold a bone where it is now, while the rest of the armature is posed"""

    bl_idname = "limbwise.lock_add"
    bl_label = "Add Lock"

    bone: StringProperty(
        name="Bone", description="The bone to hold; by default the active one", options=FRESH
    )
    kind: EnumProperty(name="Kind", description="What is held", items=KIND_ITEMS, options=FRESH)
    weight: FloatProperty(
        name="Weight",
        description="Where locks conflict, the heavier one is missed by less",
        default=1,
        min=0,
        max=1000,
        soft_max=10,
        options=FRESH,
    )
    chain: EnumProperty(
        name="Chain",
        description="The joints that may move to keep it",
        items=(AUTO, *CHAINS),
        default="AUTO",
        options=FRESH,
    )
    base: StringProperty(
        name="Base", description="The last joint that may move, for Up to Bone", options=FRESH
    )
    target: StringProperty(
        name="Follow", description="An object that carries the target along", options=FRESH
    )
    target_bone: StringProperty(
        name="Follow Bone",
        description="A bone of that object; for Attach, of this one, by default the other selected",
        options=FRESH,
    )

    poll = classmethod(posed_armature)

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        from ..bridge.posing.locks import add_lock
        from ..bridge.rig import open_rig

        rig = open_rig(armature)
        if KINDS[self.kind].on_the_body and rig.body and not self.bone:
            bone = rig.pose_bone(rig.body.bone("hips")).name
        else:
            bone = bone_or_active(armature, self.bone)
        target: Any = bpy.data.objects.get(self.target)
        target_bone = self.target_bone
        if self.target and target in (None, armature):
            raise LimbwiseError(
                f"There is no other object named '{self.target}'. Pick one to follow"
            )
        if KINDS[self.kind].space == "BONE" and not target_bone:
            target_bone = next((name for name in selected_bones(context) if name != bone), "")
            if not target_bone:
                raise LimbwiseError("Attach needs two bones. Select the one to hold on to as well")
        settings = {"weight": self.weight, "chain": self.chain, "base": self.base}
        settings["keyed"] = self.follows_keys(self.kind)
        add_lock(rig, bone, self.kind, target=target, target_bone=target_bone, **settings)

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split = True
        for name in ("kind", "weight", "chain"):
            self.layout.prop(self, name)
        if self.chain == "BASE":
            self.layout.prop_search(self, "base", context.object.data, "bones")


class LIMBWISE_OT_lock_toggle(NewLockOperator):
    """Lock the selected bones where they are, or free them if they are all locked"""

    bl_idname = "limbwise.lock_toggle"
    bl_label = "Toggle Lock"

    bone: StringProperty(
        name="Bone",
        description="One bone to toggle, in place of the selected ones",
        options={"HIDDEN", *FRESH},
    )
    kind: EnumProperty(name="Kind", description="What is held", items=TOGGLED, options=FRESH)
    plant_feet: BoolProperty(
        name="Plant Feet",
        description="Give a foot a Plant lock, whose heel can lift, in place of a Fixed one",
        options=FRESH,
    )

    poll = classmethod(posed_armature)

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        from ..bridge.character import read_character
        from ..bridge.posing.locks import add_lock
        from ..bridge.rig import open_rig
        from ..motion.locks.plant import is_foot

        bones = [self.bone] if self.bone else selected_bones(context)
        if not bones:
            raise LimbwiseError("No bone is selected. Select the bones to lock or free")
        locks = armature.limbwise_locks
        # Locks with frame ranges took work to set up, and are not for one click to delete.
        own = {
            i: k.bone
            for i, k in enumerate(locks)
            if k.bone in bones and not k.ranges and not k.record.on_the_body
        }
        free = [bone for bone in bones if bone not in own.values()]
        if not free:
            remove_locks(armature, list(own))
            return
        rig, count = open_rig(armature), len(locks)
        character = read_character(rig)
        try:
            for bone in free:
                plants = self.plant_feet and self.kind == "BOTH"
                kind = "PLANT" if plants and is_foot(character, rig.index(bone)) else self.kind
                add_lock(rig, bone, kind, keyed=self.follows_keys(kind))
        except BaseException:
            remove_locks(armature, list(range(count, len(locks))))
            raise


class LIMBWISE_OT_lock_remove(ActiveLockOperator):
    """Remove the lock. The pose stays as it is"""

    bl_idname = "limbwise.lock_remove"
    bl_label = "Remove Lock"

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        remove_locks(armature, [self.chosen(armature)])


class LIMBWISE_OT_lock_clear(LockOperator):
    """Remove all of the armature's locks. The pose stays as it is"""

    bl_idname = "limbwise.lock_clear"
    bl_label = "Remove All Locks"

    poll = classmethod(has_locks)

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        remove_locks(armature, list(range(len(armature.limbwise_locks))))


class LIMBWISE_OT_lock_move(ActiveLockOperator):
    """Move the lock up or down the list"""

    bl_idname = "limbwise.lock_move"
    bl_label = "Reorder Lock"

    direction: EnumProperty(
        name="Direction",
        description="Which way it goes",
        items=(("UP", "Up", "Towards the top"), ("DOWN", "Down", "Towards the bottom")),
    )

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        index = self.chosen(armature)
        place = index + (-1 if self.direction == "UP" else 1)
        if 0 <= place < len(armature.limbwise_locks):
            armature.limbwise_locks.move(index, place)
            armature.limbwise_active_lock = place


class LIMBWISE_OT_lock_target(ActiveLockOperator):
    """Move the lock's target"""

    bl_idname = "limbwise.lock_target"
    bl_label = "Set Lock Target"

    to: EnumProperty(
        name="To",
        description="Where the target goes",
        items=(
            ("BONE", "Target to Bone", "Hold the bone where it is now"),
            ("CURSOR", "Target to Cursor", "Move the target to the 3D cursor; the bone follows"),
            (
                "EMPTY",
                "Target to New Empty",
                "Add an empty that carries the target, to move or animate",
            ),
        ),
    )

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        from ..bridge.posing import locks, reaching

        lock = armature.limbwise_locks[self.chosen(armature)]
        if lock.problem():
            raise LimbwiseError(f"The lock '{lock.label}' cannot be used. {lock.problem()}")
        if self.to == "BONE":
            locks.recapture(lock)
        elif lock.record.space != "WORLD":
            raise LimbwiseError("This kind of lock follows the body, and has no target of its own")
        elif self.to == "EMPTY":
            locks.hand_to_empty(lock, home_collection(context))
        else:
            with reaching.restoring(armature):
                locks.move_target(lock, context.scene.cursor.location)
                for warning in reaching.solve_locks(armature):
                    self.report({"WARNING"}, warning)


class LIMBWISE_OT_solve_locks(LockOperator):
    """Move the pose as little as it takes to meet the locks"""

    bl_idname = "limbwise.solve_locks"
    bl_label = "Solve Locks"

    poll = classmethod(has_locks)

    def edit(self, context: bpy.types.Context, armature: bpy.types.Object) -> None:
        from ..bridge.posing.reaching import solve_locks

        for warning in solve_locks(armature):
            self.report({"WARNING"}, warning)


classes = (
    LIMBWISE_OT_lock_add,
    LIMBWISE_OT_lock_toggle,
    LIMBWISE_OT_lock_remove,
    LIMBWISE_OT_lock_clear,
    LIMBWISE_OT_lock_move,
    LIMBWISE_OT_lock_target,
    LIMBWISE_OT_solve_locks,
)
