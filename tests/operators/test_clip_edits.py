import bpy
import numpy as np
import pytest
from limbwise.bridge.curves import read_polyline
from limbwise.motion.paths import distances, points_at
from limbwise.solvers import rotations as rot
from support.scenes import head, play
from support.timeline import FEET, curves, drift, figure, key, line, paths, shift, stepping

ops = bpy.ops.limbwise
FRAMES = range(1, 46)
MM = 0.85 / 900


def walking():
    armature = figure()
    ops.generate_walk(frame_start=1, frame_end=72, cadence=100)
    return armature


def track(armature, bone, frames):
    return paths(armature, [bone], frames)[:, 0]


def roughness(take):
    return rot.norm(np.diff(take[..., :3, 3], n=2, axis=0)).max()


def test_a_hand_runs_evenly_along_a_circle_and_the_rest_keeps_the_action():
    armature = stepping()
    bpy.ops.curve.primitive_bezier_circle_add(
        radius=0.12, location=(0.35, -0.3, 1.1), rotation=(1.2, 0, 0)
    )
    circle = bpy.context.object
    bpy.context.view_layer.objects.active = armature
    before, old = curves(armature), play(armature, FRAMES)
    ops.follow_path(bone="hand.L", curve=circle.name, frame_start=12, frame_end=36, timing="EVEN")

    points, _ = read_polyline(circle)
    wanted = points_at(points, np.linspace(0, distances(points)[-1], 25))
    assert rot.norm(track(armature, "hand.L", range(12, 37)) - wanted).max() < MM
    changed = {
        path.split('"')[1]
        for (path, i), keys in curves(armature).items()
        if keys != before[path, i]
    }
    assert changed == {"clavicle.L", "upper_arm.L", "forearm.L"}
    new = play(armature, FRAMES)
    assert np.allclose(new[np.r_[:5, 42:45]], old[np.r_[:5, 42:45]], atol=1e-5)
    assert roughness(new) < 0.05


def test_a_path_from_the_motion_changes_little_until_it_is_reshaped():
    armature, frames = walking(), range(10, 51)
    old, before = track(armature, "foot.L", frames), curves(armature)
    ops.make_path(bone="foot.L", frame_start=10, frame_end=50)
    points = bpy.context.scene.limbwise_timeline.curve.data.splines[0].bezier_points
    assert 3 <= len(points) <= 12
    ops.follow_path(bone="foot.L", frame_start=10, frame_end=50)
    assert rot.norm(track(armature, "foot.L", frames) - old).max() < 0.02 * 900 * MM

    top = max(points, key=lambda point: point.co.z)
    for part in (top.co, top.handle_left, top.handle_right):
        part.z += 0.15
    ops.follow_path(bone="foot.L", frame_start=10, frame_end=50)
    new, line_points = (
        track(armature, "foot.L", frames),
        read_polyline(bpy.data.objects["foot.L Path"])[0],
    )
    fine = points_at(line_points, np.linspace(0, distances(line_points)[-1], 20000))
    assert rot.norm(new[:, None] - fine).min(axis=1).max() < MM
    assert new[:, 2].max() > old[:, 2].max() + 0.14
    once = curves(armature)
    ops.follow_path(bone="foot.L", frame_start=10, frame_end=50)
    assert curves(armature) == once
    ops.solver_keys_remove(latest_only=True)
    assert curves(armature) == before


def test_a_path_out_of_reach_names_its_frames_and_is_followed_elsewhere(capfd):
    armature = figure()
    key(armature, 1)
    start, end = np.array([(0.4, -0.2, 1.3), (0.4, -1.2, 1.3)])
    settings = {"bone": "hand.L", "curve": line(start, end).name, "timing": "EVEN", "frame_end": 41}
    ops.follow_path(chain="LIMB", **settings)
    misses = rot.norm(track(armature, "hand.L", range(1, 42)) - np.linspace(start, end, 41))
    first = np.argmax(misses > MM) + 1
    assert 12 < first < 25
    said = f"'Line' is out of reach on frames {first} to 41, by up to {100 * misses.max():.1f} cm"
    assert said in capfd.readouterr().out
    assert roughness(play(armature, range(1, 42))) < 0.06


def test_the_body_leans_after_a_far_path_while_the_feet_stay():
    armature = figure()
    key(armature, 1)
    start, end = np.array([(0.5, -0.2, 1.3), (0.4, -0.85, 1.1)])
    ops.follow_path(bone="hand.L", curve=line(start, end).name, frame_end=30)
    assert rot.norm(track(armature, "hand.L", [30])[0] - end) < MM
    assert drift(armature, FEET, range(1, 41)) < MM


def test_a_curve_that_moves_takes_the_hand_along():
    armature = stepping()
    path = line((0.35, -0.2, 1.1), (0.35, -0.3, 1.1))
    path.keyframe_insert("location", frame=10)
    path.location.z = 0.2
    path.keyframe_insert("location", frame=30)
    ops.follow_path(bone="hand.L", curve=path.name, frame_start=10, frame_end=30)
    assert np.allclose(
        track(armature, "hand.L", [10, 30]), [(0.35, -0.2, 1.1), (0.35, -0.3, 1.3)], atol=MM
    )


def test_an_adjustment_meets_its_goal_and_keeps_the_detail():
    armature, frames = walking(), range(1, 73)
    old, was = play(armature, frames), track(armature, "hand.R", frames)
    goal = was[35] + (0, -0.1, 0.25)
    ops.adjust_clip(bone="hand.R", frame=36, location=goal, frame_start=20, frame_end=56)

    new, moved = play(armature, frames), track(armature, "hand.R", frames) - was
    assert rot.norm(moved[35] + was[35] - goal) < MM
    assert np.array_equal(new[np.r_[:20, 55:72]], old[np.r_[:20, 55:72]])
    assert drift(armature, ["hand.R"], [20, 56]) > 1  # it walks on
    # The change is one smooth bump, so what the hand did on top of it is still there.
    assert (np.diff(rot.norm(moved)[19:36]) > 0).all()
    assert (np.diff(rot.norm(moved)[35:56]) < 0).all()
    assert rot.norm(np.diff(moved, n=2, axis=0)).max() < 0.01
    assert roughness(new - old) < 0.03


def test_the_pose_on_screen_is_the_goal_by_default_and_adjustments_add_up():
    armature, scene = stepping(), bpy.context.scene
    wanted = {}
    for frame, by in ((8, (0, -0.1, 0.1)), (34, (0.1, 0, 0.15))):
        scene.frame_set(frame)
        shift(armature, "hand.L", by)
        armature.pose.bones["hand.L"].rotation_quaternion.x += 0.2
        bpy.context.view_layer.update()
        wanted[frame] = np.array(armature.pose.bones["hand.L"].matrix)
        ops.adjust_clip(bone="hand.L", use_rotation=True)
    played = play(armature, wanted)[:, armature.pose.bones.find("hand.L")]
    assert np.allclose(played, list(wanted.values()), atol=MM)


def test_a_plant_moves_as_a_whole_with_its_locks_and_the_others_stay():
    armature, frames = walking(), range(1, 73)
    ops.find_plants()
    own = [
        k
        for k in armature.limbwise_locks
        if k.bone in ("foot.L", "toe.L") and 20 < k.ranges[0].frame_start < 50
    ]
    first, last = min(k.ranges[0].frame_start for k in own), max(k.ranges[0].frame_end for k in own)
    targets = np.array([lock.location for lock in own])
    old = paths(armature, ["foot.L", "toe.L", "foot.R"], frames)
    by = np.array((0.08, 0, 0.1))
    ops.adjust_clip(bone="foot.L", frame=36, location=old[35, 0] + by, frame_start=5, frame_end=70)

    moved = paths(armature, ["foot.L", "toe.L", "foot.R"], frames) - old
    assert last - first > 12
    assert rot.norm(moved[first - 1 : last, :2] - by).max() < MM
    assert rot.norm(moved[np.r_[:15, 60:72]]).max() < MM
    assert rot.norm(moved[:, 2]).max() < MM
    assert np.allclose([lock.location for lock in own], targets + by, atol=1e-5)


def test_lowering_the_hips_leaves_plants_that_nobody_marked():
    armature, frames = walking(), range(1, 73)
    old = paths(armature, FEET, frames)
    still = rot.norm(np.gradient(old, axis=0)) < 1e-4
    goal = track(armature, "hips", [36])[0] - (0, 0, 0.15)
    ops.adjust_clip(bone="hips", frame=36, location=goal, frame_start=16, frame_end=56)
    assert rot.norm(track(armature, "hips", [36])[0] - goal) < MM
    assert still[16:56].sum() > 10
    assert rot.norm(paths(armature, FEET, frames) - old)[still].max() < MM


def test_a_plant_longer_than_the_range_is_said_to_slide(capfd):
    armature = stepping()
    bpy.context.scene.frame_set(20)
    ops.adjust_clip(bone="foot.R", location=head(armature, "foot.R") + (-0.05, 0, 0))
    assert "'foot.R' is planted on frame 20 and until beyond the range" in capfd.readouterr().out


def test_a_change_that_the_range_cuts_off_is_said_to_jump(capfd):
    armature = stepping()
    goal = track(armature, "hand.L", [20])[0] + (0, 0, 0.1)
    ops.adjust_clip(bone="hand.L", frame=20, location=goal, frame_start=20, frame_end=30)
    assert "'hand.L' jumps by 10 cm between frames 19 and 20" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("operator", "arguments", "message"),
    [
        ("follow_path", {}, "No curve is chosen"),
        ("follow_path", {"curve": "Gone"}, "no object named 'Gone'"),
        ("follow_path", {"curve": "Figure"}, "not a curve"),
        ("make_path", {"bone": "root"}, "'root' does not move in frames 1 to 25"),
        ("make_path", {"bone": "tail"}, "no bone named 'tail'"),
        ("adjust_clip", {"frame": 40, "frame_start": 1, "frame_end": 9}, "Frame 40 is not within"),
        ("adjust_clip", {"location": (float("nan"), 0, 0)}, "not a number"),
        ("adjust_clip", {"use_rotation": True, "rotation": (0, 0, 0, 0)}, "all zeros"),
    ],
)
def test_bad_input_is_named(operator, arguments, message):
    armature = figure()
    key(armature, 1, ["hips"])
    key(armature, 25, ["hips"])
    with pytest.raises(RuntimeError, match=message):
        getattr(ops, operator)(**{"bone": "hand.L", **arguments})
