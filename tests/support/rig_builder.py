"""Adds controls and mechanism to the sample figure. Their names say nothing."""

import bpy
import numpy as np
from limbwise.bridge.figure import add_figure
from mathutils import Vector

from .scenes import editing

ARM, LEG = ("upper_arm", "forearm", "hand"), ("thigh", "shin", "foot")
LIMBS = [[f"{part}.{side}" for part in parts] for parts in (LEG, ARM) for side in "LR"]


class Builder:
    def __init__(self):
        self.rig = add_figure()
        self.shape = bpy.data.objects.new("Shape", None)
        self.made = {}  # by what it is for
        self.random = np.random.default_rng(1)
        self.rig["made"] = {}
        self.hidden = self.rig.data.collections.new("Hidden")
        self.hidden.is_visible = False

    def prebend(self):
        """IK cannot tell which way to bend a limb that is dead straight."""
        with editing(self.rig) as bones:
            for upper, lower, _ in LIMBS:
                shift = Vector((0, -0.015 if upper.startswith("thigh") else 0.015, 0))
                bones[upper].tail = bones[lower].head = bones[lower].head + shift

    def head(self, name):
        return self.rig.data.bones[name].head_local.copy()

    def tail(self, name):
        return self.rig.data.bones[name].tail_local.copy()

    def bone(self, purpose, head, tail=None, parent=None, like=None, control=True):
        """A control with a shape, or else a hidden bone. like: a bone to lie exactly on."""
        name = f"b{len(self.rig.data.bones):03}"
        with editing(self.rig) as bones:
            bone = bones.new(name)
            bone.head, bone.tail = head, tail or head + Vector((0, 0.1, 0))
            bone.roll = bones[like].roll if like else self.random.uniform(-3, 3)
            bone.parent, bone.use_deform = parent and bones[parent], False
        self.rig["made"][purpose] = name
        if control:
            self.rig.pose.bones[name].custom_shape = self.shape
        else:
            self.hide(name)
        return name

    def twin(self, purpose, of, parent, control=True):
        return self.bone(purpose, self.head(of), self.tail(of), parent, of, control)

    def hide(self, *names):
        for name in names:
            for group in list(self.rig.data.bones[name].collections):
                group.unassign(self.rig.data.bones[name])
            self.hidden.assign(self.rig.data.bones[name])

    def reparent(self, name, parent):
        with editing(self.rig) as bones:
            bones[name].use_connect, bones[name].parent = False, parent and bones[parent]

    def parent(self, name):
        return self.rig.data.bones[name].parent.name

    def constrain(self, owner, kind, target, **settings):
        constraint = self.rig.pose.bones[owner].constraints.new(kind)
        is_bone = isinstance(target, str)
        constraint.target = self.rig if is_bone else target
        if is_bone:
            constraint.subtarget = target
        for name, value in settings.items():
            setattr(constraint, name, value)
        return constraint

    def pole_place(self, limb):
        return self.head(limb[1]) + Vector((0, -0.5 if limb[0].startswith("thigh") else 0.5, 0))

    def ik(self, upper, lower, target, pole=None, place=None):
        constraint = self.constrain(lower, "IK", target, chain_count=2, use_stretch=False)
        if pole:
            is_bone = isinstance(pole, str)
            constraint.pole_target = self.rig if is_bone else pole
            constraint.pole_subtarget = pole if is_bone else ""
            side = self.rig.data.bones[upper].matrix_local.inverted() @ place
            constraint.pole_angle = np.arctan2(side.z, side.x)
        return constraint

    def plain_ik(self, limb, pole_rides=False):
        """IK on the deforming bones. Returns the end's control."""
        end = self.twin(f"end {limb[2]}", limb[2], "root")
        place = self.pole_place(limb)
        pole = self.bone(f"pole {limb[1]}", place, parent=end if pole_rides else "root")
        self.ik(*limb[:2], end, pole, place)
        self.constrain(limb[2], "COPY_ROTATION", end)
        return end

    def drive(self, constraint, holder, name):
        driver = constraint.driver_add("influence").driver
        target = driver.variables.new().targets[0]
        target.id, target.data_path = self.rig, f'pose.bones["{holder}"]["{name}"]'
        driver.expression = "1 - var"

    def child_of(self, control, parent):
        constraint = self.constrain(control, "CHILD_OF", parent, set_inverse_pending=False)
        constraint.inverse_matrix = self.rig.data.bones[parent].matrix_local.inverted()

    def stretch(self, bone, tip):
        length = (self.head(tip) - self.head(bone)).length
        self.constrain(bone, "STRETCH_TO", tip, keep_axis="SWING_Y", rest_length=length)
        self.rig.data.bones[bone].inherit_scale = "NONE"

    def add_rotation(self, bone, source):
        """A Transformation constraint adds the source's own turn to the bone's."""
        settings = {"map_from": "ROTATION", "map_to": "ROTATION", "mix_mode_rot": "AFTER"}
        settings |= {"owner_space": "LOCAL", "target_space": "LOCAL", "from_rotation_mode": "XYZ"}
        for end, angle in (("min", -np.pi), ("max", np.pi)):
            settings |= {f"{way}_{end}_{a}_rot": angle for way in ("from", "to") for a in "xyz"}
        self.constrain(bone, "TRANSFORM", source, **settings)

    def split(self, name):
        """Cut a bone in two. Returns the far half, which deforms and takes the children."""
        middle = (self.head(name) + self.tail(name)) / 2
        half = self.bone(f"half {name}", middle, self.tail(name), None, name)
        with editing(self.rig) as bones:
            for child in bones[name].children:
                child.use_connect, child.parent = False, bones[half]
            bones[name].tail, bones[half].parent, bones[half].use_deform = middle, bones[name], True
        self.rig.pose.bones[half].custom_shape = None
        return half

    def rename(self, names):
        for old, new in names.items():
            self.rig.data.bones[old].name = new
        for purpose, name in self.rig["made"].items():
            self.rig["made"][purpose] = names.get(name, name)
