"""A whole retarget beside Copy Rotation constraints plus Bake Action, and how its cost grows."""

import tracemalloc

import bpy
import numpy as np
from harness import DATA, best_time, empty_scene, enable, print_table, quiet, run

CLIP, RIG = DATA / "clips/cmu_01_01_jumps.bvh", DATA / "rigs/quaternius_male_ue.glb"


def load():
    empty_scene()
    with quiet():
        bpy.ops.import_scene.gltf(filepath=str(RIG))
        [target] = [thing for thing in bpy.data.objects if thing.type == "ARMATURE"]
        bpy.ops.import_anim.bvh(filepath=str(CLIP))
    return bpy.context.object, target


def limbwise_time(source, target, repeats=3):
    return best_time(
        lambda: bpy.ops.limbwise.retarget(source=source.name, target=target.name), repeats
    )


def bake_time(hide_meshes):
    """The peer gets Limbwise's bone map for nothing, and bakes only those bones."""
    from limbwise.bridge.rig import open_rig
    from limbwise.bridge.versions import set_selected

    source, target = load()
    given, wanted = (open_rig(armature).body.map.bones for armature in (source, target))
    for mesh in target.children:
        mesh.hide_viewport = hide_meshes
    source.select_set(False)
    target.select_set(True)
    bpy.context.view_layer.objects.active = target
    bpy.ops.object.mode_set(mode="POSE")
    for bone in target.pose.bones:
        set_selected(bone, False)

    def constrain_and_bake():
        for role in given.keys() & wanted.keys():
            bone = target.pose.bones[wanted[role]]
            set_selected(bone, True)
            for kind in ("COPY_ROTATION", "COPY_LOCATION")[: 1 + (role == "hips")]:
                constraint = bone.constraints.new(kind)
                constraint.target, constraint.subtarget = source, given[role]
        first, last = map(round, source.animation_data.action.frame_range)
        bpy.ops.nla.bake(
            frame_start=first,
            frame_end=last,
            visual_keying=True,
            clear_constraints=True,
            bake_types={"POSE"},
            channel_types={"LOCATION", "ROTATION"},
        )

    return best_time(constrain_and_bake, repeats=1)


def lengthen(source, times):
    """Play the clip forwards and backwards in turn, so that it has no jumps."""
    from limbwise.bridge.armature import read_floats
    from limbwise.bridge.keys import fill_curve
    from limbwise.bridge.versions import curves_of

    for curve in curves_of(source):
        values = read_floats(curve.keyframe_points, "co", 2)[:, 1]
        values[0] = values[1]
        values = np.concatenate([values[:: -1 if turn % 2 else 1] for turn in range(times)])
        curve.keyframe_points.clear()
        fill_curve(curve, np.arange(1, len(values) + 1), values)


def add_bones(target, total):
    bpy.context.view_layer.objects.active = target
    bpy.ops.object.mode_set(mode="EDIT")
    bones = target.data.edit_bones
    parents, random = list(bones), np.random.default_rng(0)
    while len(bones) < total:
        bone = bones.new("helper")
        bone.parent = parents[random.integers(len(parents))]
        bone.head = np.array(bone.parent.head) + random.normal(size=3) * 0.02
        bone.tail = np.array(bone.head) + 0.01
    bpy.ops.object.mode_set(mode="OBJECT")


def densify(target):
    for mesh in target.children:
        bpy.context.view_layer.objects.active = mesh
        modifier = mesh.modifiers.new("Dense", "SUBSURF")
        modifier.subdivision_type, modifier.levels = "SIMPLE", 3
        with quiet():
            bpy.ops.object.modifier_apply(modifier=modifier.name)
    return sum(len(mesh.data.vertices) for mesh in target.children)


def peak_megabytes(source, target):
    """Of Python's and numpy's allocations. The keys that Blender stores are counted apart."""
    tracemalloc.start()
    bpy.ops.limbwise.retarget(source=source.name, target=target.name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    from limbwise.bridge.versions import curves_of

    bytes_per_key = 72
    return (peak + bytes_per_key * sum(len(c.keyframe_points) for c in curves_of(target))) / 1e6


def main():
    if not CLIP.exists():
        return print("Skipped: the sample clips and rigs are not at hand")
    enable()
    with quiet():
        # The tools take turns, so that a slow spell of the machine falls on all of them.
        rounds = [(limbwise_time(*load()), bake_time(False), bake_time(True)) for _ in range(3)]
        (ours, *peers), memory = np.min(rounds, axis=0).tolist(), peak_megabytes(*load())
    print_table(
        f"{CLIP.name} onto {RIG.name}",
        ["Tool", "Seconds", "Over Limbwise"],
        [
            ["Limbwise, contacts and touch included", ours, 1.0],
            ["Copy Rotation and Bake Action", peers[0], peers[0] / ours],
            ["The same with the mesh disabled", peers[1], peers[1] / ours],
        ],
    )

    rows = [["As above", ours, 1.0, memory]]
    for change in (
        lambda source, _: lengthen(source, 10) or "Ten times the frames",
        lambda _, target: add_bones(target, 700) or "700 bones",
        lambda _, target: f"A mesh of {densify(target):,} vertices",
    ):
        source, target = load()
        label = change(source, target)
        with quiet():
            seconds = limbwise_time(source, target)
            rows.append([label, seconds, seconds / ours, peak_megabytes(source, target)])
    return print_table("How the cost grows", ["Case", "Seconds", "Ratio", "Peak MB"], rows)


if __name__ == "__main__":
    run(main)
