"""Control rigs of several kinds, built on the sample figure."""

import bpy
import numpy as np
from limbwise.bridge.figure import add_figure
from mathutils import Vector

from .rig_builder import LIMBS, Builder
from .rig_styles import STYLES, as_imported
from .scenes import activate, editing

SAMPLES = {"sample_figure": "AVERAGE", "stout_figure": "STOUT"}
PLACED = ("twist_and_stretch in centimetres",)
FILES = ("handmade_ik", "mixamo_control", "makehuman_ik", "cloudrig_human")


def ik_on_the_shin(b):
    """With the pole riding on the foot's control."""
    for limb in LIMBS:
        b.plain_ik(limb, pole_rides=True)
        b.hide(*limb)


def hinged_with_toe_ik(b):
    """No poles. The knee is a hinge, and a second IK aims the foot. The arms are in FK."""
    for thigh, shin, foot in LIMBS[:2]:
        end = b.bone(f"end {foot}", b.head(foot), parent="root")
        b.ik(thigh, shin, end)
        knee = b.rig.pose.bones[shin]
        axes = np.array(knee.bone.matrix_local)[0, :3]
        free = int(np.abs(axes).argmax())
        knee.lock_ik_x, knee.lock_ik_y, knee.lock_ik_z = (axis != free for axis in range(3))
        b.constrain(foot, "IK", b.bone(f"toe {foot}", b.tail(foot), parent=end), chain_count=1)


def reverse_foot(b):
    for thigh, shin, foot in LIMBS[:2]:
        toe, ankle = foot.replace("foot", "toe"), b.head(foot)
        floor = Vector((ankle.x, ankle.y + 0.06, 0))
        end = b.bone(f"end {foot}", floor, parent="root")
        heel = b.bone(f"heel {foot}", floor, b.tail(toe), end)
        tip = b.bone(f"tip {foot}", b.tail(toe), b.head(toe), heel)
        ball = b.bone(f"ball {foot}", b.head(toe), ankle, tip)
        target = b.twin(f"target {foot}", foot, ball, control=False)
        place = b.pole_place((thigh, shin))
        b.ik(thigh, shin, target, b.bone(f"pole {shin}", place, parent="root"), place)
        b.constrain(foot, "COPY_ROTATION", target)
        b.constrain(toe, "COPY_ROTATION", b.twin(f"toe {foot}", toe, tip))
        b.hide(thigh, shin, foot, toe)
    for limb in LIMBS[2:]:
        b.plain_ik(limb)


def three_layers(b, in_fk=()):
    """FK, IK and deforming bones, with a driven switch. Child Of carries the IK controls."""
    for limb in LIMBS:
        fk, ik = [b.parent(limb[0])], [b.parent(limb[0])]
        for bone in limb:
            fk.append(b.twin(f"fk {bone}", bone, fk[-1]))
            ik.append(b.twin(f"ik {bone}", bone, ik[-1], control=False))
        end, place = b.bone(f"end {limb[2]}", b.head(limb[2])), b.pole_place(limb)
        pole = b.bone(f"pole {limb[1]}", place)
        b.child_of(end, "root")
        b.child_of(pole, "hips")
        b.ik(ik[1], ik[2], end, pole, place)
        b.constrain(ik[3], "COPY_ROTATION", b.twin(f"turn {limb[2]}", limb[2], end, control=False))
        b.rig.pose.bones[end]["fk"] = float(limb[0] in in_fk)
        for bone, in_ik, posed in zip(limb, ik[1:], fk[1:], strict=True):
            b.constrain(bone, "COPY_TRANSFORMS", posed)
            b.drive(b.constrain(bone, "COPY_TRANSFORMS", in_ik), end, "fk")
        knee = b.rig.pose.bones[fk[2]]
        across = (
            (1, 0, 0)
            if limb[0].startswith("thigh")
            else (b.head(limb[1]) - b.head(limb[0])).cross((0, 1, 0))
        )
        free = int(np.abs(np.array(across) @ np.array(knee.bone.matrix_local)[:3, :3]).argmax())
        knee.rotation_mode, knee.lock_rotation = "XYZ", [axis != free for axis in range(3)]
        b.hide(*limb)


def one_leg_in_fk(b):
    three_layers(b, in_fk=("thigh.R",))


def empties(b):
    """The feet's are loose in the scene, and the hands' hang from the armature."""
    for limb in LIMBS:
        made = []
        for purpose, place in (
            (f"end {limb[2]}", b.head(limb[2])),
            (f"pole {limb[1]}", b.pole_place(limb)),
        ):
            made.append(empty := bpy.data.objects.new(f"e{len(bpy.data.objects)}", None))
            bpy.context.scene.collection.objects.link(empty)
            empty.location, empty.parent = place, b.rig if limb[2].startswith("hand") else None
            b.rig["made"][purpose] = empty.name
        made[0].rotation_euler = b.rig.data.bones[limb[2]].matrix_local.to_euler()
        b.ik(*limb[:2], *made, b.pole_place(limb))
        b.constrain(limb[2], "COPY_ROTATION", made[0])
        b.hide(*limb)


def stretchy(b):
    """The IK may stretch, and each deforming bone is strung between two tweaks."""
    for limb in LIMBS:
        upper = b.twin(f"base {limb[0]}", limb[0], b.parent(limb[0]))
        lower = b.twin(f"ik {limb[1]}", limb[1], upper, control=False)
        end, place = b.twin(f"end {limb[2]}", limb[2], "root"), b.pole_place(limb)
        b.ik(
            upper, lower, end, b.bone(f"pole {limb[1]}", place, parent="root"), place
        ).use_stretch = True
        b.rig.pose.bones[upper].ik_stretch = b.rig.pose.bones[lower].ik_stretch = 0.1
        tweak = b.bone(f"tweak {limb[1]}", b.head(limb[1]), parent=lower)
        for bone, leader, tip in ((limb[0], upper, tweak), (limb[1], lower, end)):
            b.reparent(bone, b.parent(bone))
            b.constrain(bone, "COPY_ROTATION", leader)
            b.constrain(
                bone,
                "STRETCH_TO",
                tip,
                keep_axis="SWING_Y",
                rest_length=b.rig.data.bones[bone].length,
            )
            b.rig.data.bones[bone].inherit_scale = "NONE"
        b.constrain(limb[2], "COPY_TRANSFORMS", end)
        b.hide(*limb)


def feet_as_targets(b):
    """The deforming foot hangs from the root, as the leg's target. The head tracks a control."""
    ahead = b.head("head") + Vector((0, -0.5, 0))
    axis = "TRACK_Z" if b.rig.data.bones["head"].matrix_local[1][2] < 0 else "TRACK_NEGATIVE_Z"
    b.constrain("head", "DAMPED_TRACK", b.bone("look", ahead, parent="root"), track_axis=axis)
    for limb in LIMBS[:2]:
        b.reparent(limb[2], "root")
        place = b.pole_place(limb)
        b.ik(*limb[:2], limb[2], b.bone(f"pole {limb[1]}", place, parent="root"), place)
        b.hide(*limb[:2])


def _spine(b):
    line = [b.parent("clavicle.L")]
    while b.parent(line[0]) != "hips":
        line.insert(0, b.parent(line[0]))
    torso = b.bone("torso", b.head(line[0]), parent="root")
    b.constrain("hips", "COPY_TRANSFORMS", b.twin("hips", "hips", torso))
    chest = b.twin("chest", line[-1], torso)
    b.constrain(line[-1], "COPY_ROTATION", chest)
    b.hide("hips", *line)
    for limb in LIMBS[:2]:
        b.plain_ik(limb)
    return line, torso, chest


def spine_of_handles(b):
    """Each bone of the spine reaches for a handle of its own."""
    line, torso, chest = _spine(b)
    for bone, above in zip(line[:-2], line[1:], strict=False):
        b.constrain(
            bone, "IK", b.bone(f"handle {above}", b.head(above), parent=torso), chain_count=1
        )
    b.constrain(line[-2], "IK", chest, chain_count=1)


def spline_spine(b):
    """Spline IK, on a curve that is hooked to the controls."""
    line, torso, chest = _spine(b)
    curve = bpy.data.objects.new("Curve", bpy.data.curves.new("Curve", "CURVE"))
    bpy.context.scene.collection.objects.link(curve)
    curve.data.dimensions, curve.parent = "3D", b.rig
    points = curve.data.splines.new("POLY").points
    points.add(len(line) - 1)
    middles = [b.bone(f"handle {bone}", b.head(bone), parent=torso) for bone in line[1:-1]]
    for index, (bone, holder) in enumerate(zip(line, ["hips", *middles, chest], strict=True)):
        points[index].co = (*b.head(bone), 1)
        hook = curve.modifiers.new("Hook", "HOOK")
        holder = b.rig["made"]["hips"] if holder == "hips" else holder
        hook.object, hook.subtarget = b.rig, holder
        hook.vertex_indices_set([index])
        hook.matrix_inverse = b.rig.data.bones[holder].matrix_local.inverted()
    b.constrain(line[-2], "SPLINE_IK", curve, chain_count=len(line) - 1, y_scale_mode="NONE")


KINDS = {
    kind.__name__: kind
    for kind in (
        ik_on_the_shin,
        hinged_with_toe_ik,
        reverse_foot,
        three_layers,
        empties,
        one_leg_in_fk,
        stretchy,
        spine_of_handles,
        spline_spine,
        feet_as_targets,
        *STYLES,
    )
}


def add_control_rig(kind):
    """One of `SAMPLES`, `KINDS`, `PLACED` or `FILES`, which replace the scene. In Pose Mode."""
    if kind in SAMPLES:
        rig = add_figure(SAMPLES[kind], use_ik=True)
    elif kind in PLACED:
        as_imported(rig := add_control_rig(kind.split()[0]))
    elif kind in KINDS:
        builder = Builder()
        if kind != "spine_of_handles":  # its legs' own bones can be posed, to show the way
            builder.prebend()
        KINDS[kind](builder)
        rig = builder.rig
    else:
        from . import data  # it needs pytest, which the application lacks

        bpy.ops.wm.open_mainfile(filepath=str(data.DATA / "control_rigs" / f"{kind}.blend"))
        rig = next(thing for thing in bpy.context.scene.objects if thing.type == "ARMATURE")
    rig.update_tag()
    activate(rig)
    bpy.context.view_layer.update()
    return rig


def made(rig, purpose):
    """The name of the control that was made for a purpose, such as `end foot.L`."""
    return rig["made"][purpose]


def bare_twin(opened):
    """An armature of an opened rig's deforming bones alone, with their limits and skin."""
    skeleton = opened.skeleton
    twin = bpy.data.objects.new("Bare", bpy.data.armatures.new("Bare"))
    bpy.context.scene.collection.objects.link(twin)
    twin.matrix_world = opened.armature.matrix_world
    with editing(twin) as bones:
        for index in np.concatenate(skeleton.levels):
            bone, parent = bones.new(skeleton.names[index]), skeleton.parents[index]
            bone.tail = (0, skeleton.lengths[index], 0)
            bone.matrix = skeleton.rest[index].T.tolist()
            bone.parent = bones[skeleton.names[parent]] if parent >= 0 else None
    limits = [
        f"{name}_{axis}"
        for name in ("lock_ik", "use_ik_limit", "ik_min", "ik_max")
        for axis in "xyz"
    ]
    for index, name in enumerate(skeleton.names):
        for limit in limits:
            setattr(twin.pose.bones[name], limit, getattr(opened.pose_bone(index), limit))
    for thing in list(bpy.context.scene.objects):
        if thing.type == "MESH" and thing.find_armature() == opened.armature:
            bpy.context.scene.collection.objects.link(skin := thing.copy())
            skin.parent = twin if thing.parent else None
            skin.matrix_parent_inverse = thing.matrix_parent_inverse
            next(each for each in skin.modifiers if each.type == "ARMATURE").object = twin
    return twin
