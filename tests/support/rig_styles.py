"""Control rigs in the manner of well-known rigging tools and tutorials, on the sample figure."""

import bpy
import numpy as np
from mathutils import Matrix, Vector

from .rig_builder import LIMBS
from .scenes import editing

SPINE = ("spine", "chest", "upper_chest")
BACK, UP = Vector((0, 1, 0)), Vector((0, 0, 1))
LOCAL = {"owner_space": "LOCAL", "target_space": "LOCAL"}


def twist_and_stretch(b):
    """As Auto-Rig Pro: each segment deforms as two halves that hang from the mechanism.

    The legs are in IK, with a roll cursor that slides. The arms are in FK. All is Euler.
    """
    torso = b.bone("torso", b.tail("hips"), b.tail("hips") + 0.2 * UP, "root")
    b.reparent("hips", b.bone("pelvis", b.tail("hips"), b.head("hips"), torso))
    above = torso
    for bone in (*SPINE, "neck", "head"):
        above = b.twin(f"fk {bone}", bone, above)
        b.reparent(bone, above)
    b.hide("hips", *SPINE, "neck", "head")
    names = {"hips": "root.x", "neck": "neck.x", "head": "head.x", "root": "c_traj"}
    names |= {bone: f"spine_0{number}.x" for number, bone in enumerate(SPINE, 1)}
    for limb in LIMBS:
        is_leg, side = limb[0].startswith("thigh"), limb[0][-1].lower()
        base = b.parent(limb[0])
        layers = {name: [base] for name in ("fk", "ik", "blend")}
        for name, line in layers.items():
            for bone in limb[: 2 if name != "fk" else 3]:
                line.append(b.twin(f"{name} {bone}", bone, line[-1], name == "fk"))
        fk, ik, blend = layers.values()
        end = b.bone(f"end {limb[2]}", b.head(limb[2]))
        b.child_of(end, "root")
        target = b.twin(f"target {limb[2]}", limb[2], _rolling(b, limb[2], end), control=False)
        place = b.pole_place(limb)
        b.child_of(pole := b.bone(f"pole {limb[1]}", place), end if is_leg else "root")
        b.ik(ik[1], ik[2], target, pole, place)
        b.rig.pose.bones[end]["fk"] = float(not is_leg)
        b.reparent(limb[2], blend[2])
        for own, posed, solved in zip(
            (*blend[1:], limb[2]), fk[1:], (*ik[1:], target), strict=True
        ):
            b.constrain(own, "COPY_ROTATION", posed)
            b.drive(b.constrain(own, "COPY_ROTATION", solved), end, "fk")
        knee = b.bone(f"tweak {limb[1]}", b.head(limb[1]), parent=blend[1])
        upper, lower = (b.split(bone) for bone in limb[:2])
        for bone, parent in ((upper, blend[1]), (limb[1], blend[2]), (lower, blend[2])):
            b.reparent(bone, parent)
        b.reparent(limb[2], blend[2])
        b.constrain(upper, "COPY_LOCATION", limb[0], head_tail=1)
        b.constrain(limb[1], "COPY_LOCATION", knee)
        b.constrain(lower, "COPY_ROTATION", b.twin(f"twist {limb[1]}", limb[1], limb[2], False))
        for bone, tip in ((limb[0], knee), (upper, knee), (limb[1], limb[2]), (lower, limb[2])):
            b.stretch(bone, tip)
        b.hide(*limb, upper, lower)
        first, second, last = ("thigh", "leg", "foot") if is_leg else ("arm", "forearm", "hand")
        names |= {limb[0]: f"{first}_twist.{side}", upper: f"{first}_stretch.{side}"}
        names |= {limb[1]: f"{second}_stretch.{side}", lower: f"{second}_twist.{side}"}
        names[limb[2]] = f"{last}.{side}"
        for half, name in ((upper, first), (lower, second)):  # controls that have skin of their own
            middle = (b.head(half) + b.tail(half)) / 2
            bend = b.bone(f"bend {half}", middle, (middle + b.tail(half)) / 2, half, half)
            b.rig.data.bones[bend].use_deform, names[bend] = True, f"c_{name}_bend_01.{side}"
    for bone in b.rig.pose.bones:
        bone.rotation_mode = "XYZ"
    b.rename(names)


def _rolling(b, foot, end):
    """What carries a limb's target. On a foot, a cursor's place sets the roll, by a driver."""
    if not foot.startswith("foot"):
        return end
    ball = b.bone(f"ball {foot}", b.tail(foot), b.head(foot), end, control=False)
    cursor = b.bone(f"heel {foot}", b.head(foot) + 0.15 * BACK, parent=end)
    b.rig.pose.bones[cursor].lock_rotation = (True,) * 3
    variable = b.rig.pose.bones[ball].driver_add("rotation_euler", 0).driver.variables.new()
    variable.type, source = "TRANSFORMS", variable.targets[0]
    source.id, source.bone_target, source.transform_space = b.rig, cursor, "LOCAL_SPACE"
    b.rig.animation_data.drivers[-1].driver.expression = "4 * var"
    return ball


def shared_bends(b):
    """As BlenRig: a chest control bends the spine by shares, and bendy bones span tweaks.

    The foot's control lies under the sole. The head keeps its direction, and a finger has a grip.
    """
    torso = b.bone("torso", b.tail("hips"), parent="root")
    pelvis = b.bone("pelvis", b.tail("hips"), b.head("hips"), torso)
    b.constrain("hips", "COPY_TRANSFORMS", b.twin("hips", "hips", pelvis, control=False))
    chest, above = b.twin("chest", "chest", torso), torso
    b.rig.pose.bones[chest].lock_location = (True,) * 3
    for bone in SPINE:
        above = b.twin(f"share {bone}", bone, above, control=False)
        b.constrain(above, "COPY_ROTATION", chest, influence=1 / len(SPINE), **LOCAL)
        b.constrain(bone, "COPY_TRANSFORMS", above)
    neck = b.twin("neck", "neck", above)
    hinge = b.twin("hinge", "head", neck, control=False)
    b.constrain(hinge, "COPY_ROTATION", b.twin("steady", "head", "root", control=False))
    b.constrain("neck", "COPY_TRANSFORMS", neck)
    b.constrain("head", "COPY_TRANSFORMS", b.twin("head", "head", hinge))
    b.hide("hips", *SPINE, "neck", "head")
    finger = [f"middle.0{joint}.L" for joint in (1, 2, 3)]
    grip = b.twin("grip", finger[0], "hand.L")
    for bone in finger:
        b.constrain(bone, "COPY_ROTATION", grip, influence=1 / len(finger), **LOCAL)
    b.hide(*finger)
    for limb in LIMBS:
        upper = b.twin(f"ik {limb[0]}", limb[0], b.parent(limb[0]), control=False)
        lower = b.twin(f"ik {limb[1]}", limb[1], upper, control=False)
        pivot = b.head(limb[2])
        if limb[2].startswith("foot"):
            pivot = Vector((pivot.x, b.tail(limb[2]).y, 0))
        end, place = b.bone(f"end {limb[2]}", pivot, parent="root"), b.pole_place(limb)
        target = b.twin(f"target {limb[2]}", limb[2], end, control=False)
        b.ik(upper, lower, target, b.bone(f"pole {limb[1]}", place, parent="root"), place)
        tips = [
            b.bone(f"tweak {bone}", b.head(bone), parent=parent)
            for bone, parent in zip(limb, (upper, lower, lower), strict=True)
        ]
        for bone, leader, start, tip in zip(limb, (upper, lower), tips, tips[1:], strict=False):
            b.reparent(bone, b.parent(bone))
            b.constrain(bone, "COPY_ROTATION", leader)
            b.constrain(bone, "COPY_LOCATION", start)
            b.stretch(bone, tip)
            b.rig.data.bones[bone].bbone_segments = 4
        b.constrain(limb[2], "COPY_ROTATION", target)
        b.hide(*limb)


def added_rotations(b):
    """As MMD Tools: every bone has Deform on, and the legs' skin is on a second, copying chain.

    The lower body points down from the waist. A knee is a limited hinge with no pole.
    """
    centre = b.bone("torso", 0.5 * b.head("hips"), Vector((0, 0, 0.01)), "root")
    waist = b.bone("waist", b.head("hips") + 0.05 * BACK, b.tail("hips"), centre)
    with editing(b.rig) as bones:
        bones["spine"].use_connect, bones["spine"].parent = False, bones[waist]
        hips = bones["hips"]
        hips.head, hips.tail, hips.parent = b.tail("hips"), b.head("hips"), bones[waist]
    names = {"root": "全ての親", centre: "センター", waist: "腰", "hips": "下半身"}
    names |= {"spine": "上半身", "chest": "上半身2", "upper_chest": "上半身3"}
    names |= {"neck": "首", "head": "頭"}
    for thigh, shin, foot in LIMBS[:2]:
        side, line = thigh[-1], ["hips"]
        for bone, name in zip((thigh, shin, foot), ("足", "ひざ", "足首"), strict=True):
            line.append(posed := b.twin(f"fk {bone}", bone, line[-1]))
            dummy = b.twin(f"dummy {bone}", bone, posed, control=False)
            shadow = b.twin(f"shadow {bone}", bone, line[-2], control=False)
            spaces = {"owner_space": "POSE", "target_space": "POSE"}
            b.constrain(shadow, "COPY_TRANSFORMS", dummy, **spaces)
            b.add_rotation(bone, shadow)
            names |= {posed: f"{name}.{side}", bone: f"{name}D.{side}"}
            names |= {dummy: f"_dummy_{name}D.{side}", shadow: f"_shadow_{name}D.{side}"}
        end = b.bone(f"end {foot}", b.head(foot), parent="root")
        tip = b.bone(f"toe {foot}", b.tail(foot), b.tail(foot) - 0.1 * UP, end)
        b.ik(line[1], line[2], end).iterations = 200
        b.constrain(line[3], "IK", tip, chain_count=1, iterations=15)
        knee = b.rig.pose.bones[line[2]]
        knee.lock_ik_y = knee.lock_ik_z = knee.use_ik_limit_x = True
        knee.ik_min_x, knee.ik_max_x = 0, np.pi
        names |= {end: f"足ＩＫ.{side}", tip: f"つま先ＩＫ.{side}", f"toe.{side}": f"足先EX.{side}"}
    for limb in LIMBS[2:]:
        side = limb[0][-1]
        for bone, name, twist in zip(limb, ("腕", "ひじ"), ("腕捩", "手捩"), strict=False):
            half = b.split(bone)
            b.rig.pose.bones[half].lock_rotation = (True, False, True)
            names |= {bone: f"{name}.{side}", half: f"{twist}.{side}"}
        names |= {limb[2]: f"手首.{side}", f"clavicle.{side}": f"肩.{side}"}
    movable = {"root", centre, *(b.rig["made"][p] for p in b.rig["made"] if p[:3] in "end toe")}
    for bone in b.rig.pose.bones:
        bone.custom_shape, bone.lock_location = None, (bone.name not in movable,) * 3
        bone.bone.use_deform = not names.get(bone.name, "").startswith("_")
    b.rename(names)


def long_chains(b):
    """As a first rig often is: the arm's IK takes the collarbone along, and the spine is in IK.

    The foot holds the leg's IK, without its tail, and its control stays over a floor.
    """
    chest = b.bone("chest", b.tail("upper_chest"), parent="root")
    b.constrain("upper_chest", "IK", chest, chain_count=3)
    for thigh, shin, foot in LIMBS[:2]:
        end, place = b.twin(f"end {foot}", foot, "root"), b.pole_place((thigh, shin))
        pole = b.bone(f"pole {shin}", place, parent=end)
        b.ik(thigh, foot, end, pole, place).use_tail = False
        b.constrain(foot, "COPY_ROTATION", end)
        b.constrain(end, "FLOOR", "root")
    for upper, lower, hand in LIMBS[2:]:
        end, place = b.twin(f"end {hand}", hand, "root"), b.pole_place((upper, lower))
        pole = b.bone(f"pole {lower}", place, parent="root")
        b.ik(b.parent(upper), lower, end, pole, place).chain_count = 3
        b.constrain(hand, "COPY_ROTATION", end)


def rubber_limbs(b):
    """No IK at all: each segment stretches to a control on the next joint."""
    for upper, lower, end in LIMBS:
        target = b.twin(f"end {end}", end, "root")
        b.stretch(upper, b.bone(f"knee {lower}", b.head(lower), parent="root"))
        b.stretch(lower, target)
        b.constrain(end, "COPY_TRANSFORMS", target)
        b.hide(upper, lower, end)


def as_imported(rig):
    """The same figure in centimetres with Y up, on an object that scales and turns it back."""
    placement = Matrix.Rotation(np.pi / 2, 4, "X") @ Matrix.Scale(0.01, 4)
    rig.data.transform(placement.inverted())
    rig.matrix_world = placement
    for child in rig.children:
        child.matrix_parent_inverse = placement.inverted()
    for constraint in (each for bone in rig.pose.bones for each in bone.constraints):
        if constraint.type == "STRETCH_TO":
            constraint.rest_length *= 100
        elif constraint.type == "CHILD_OF":
            parent = rig.data.bones[constraint.subtarget]
            constraint.inverse_matrix = parent.matrix_local.inverted()
    rig.data.update_tag()
    rig.update_tag()
    bpy.context.view_layer.update()


STYLES = (twist_and_stretch, shared_bends, added_rotations, long_chains, rubber_limbs)
