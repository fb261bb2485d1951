import bpy
import numpy as np
import pytest
from limbwise.bridge import keys, walk
from limbwise.bridge.figure import add_figure
from limbwise.bridge.rig import open_rig
from limbwise.motion.signals import spans
from limbwise.motion.walk.generate import WalkOptions
from support.data import HUMANOID_RIGS, load, needs_data
from support.grounds import add_ground, add_line, add_slope, add_stairs, lowest_clearances
from support.rigify import add_rigify
from support.scenes import activate, build_armature, editing, play, randomise_rolls

generate = bpy.ops.limbwise.generate_walk


class Take:
    """What Blender plays, by role. Lengths in `mm` are as on legs of 90 cm."""

    def __init__(self, armature):
        self.body = open_rig(armature).body
        first, last = map(int, armature.animation_data.action.frame_range)
        self.frames = range(first, last + 1)
        meshes = [thing for thing in bpy.data.objects if thing.type == "MESH" and thing.parent]
        for mesh in meshes:  # skinning would take most of the time
            mesh.hide_viewport = True
        self.matrices = play(armature, self.frames)
        for mesh in meshes:
            mesh.hide_viewport = False
        self.mm = 900 / self.body.leg_length

    def __getitem__(self, role):
        return self.matrices[:, self.body.bone(role), :3, 3]

    def pelvis(self):
        return (self["thigh.L"] + self["thigh.R"]) / 2

    def speed(self):
        render = bpy.context.scene.render
        seconds = (len(self.frames) - 1) * render.fps_base / render.fps
        return np.linalg.norm((self.pelvis()[-1] - self.pelvis()[0])[:2]) / seconds

    def drift(self, frames_a_step):
        """The furthest that an ankle strays while its sole is flat, or a toe while it bears."""
        worst = 0
        for side, lag in (("L", 0), ("R", 0.5)):
            phase = (np.arange(len(self.frames)) / (2 * frames_a_step) + lag) % 1
            for role, until in ((f"foot.{side}", 0.31), (f"toe.{side}", 0.55)):
                for start, stop in spans((phase > 0.11) & (phase < until) & (role in self.body)):
                    worst = max(worst, np.linalg.norm(np.ptp(self[role][start:stop], axis=0)))
        return worst * self.mm

    def knee(self, side="L"):
        upper, lower = np.diff([self[f"{p}.{side}"] for p in ("thigh", "shin", "foot")], axis=0)
        left = self["thigh.L"] - self["thigh.R"]
        across = np.cross(upper, lower)
        sine = np.linalg.norm(across, axis=1) * np.sign((across * left).sum(axis=1))
        return np.degrees(np.arctan2(sine, (upper * lower).sum(axis=1)))


@pytest.fixture
def figure():
    bpy.context.scene.render.fps, bpy.context.scene.frame_end = 24, 73
    return add_figure()


@pytest.mark.parametrize(
    "asked",
    [
        {"step_length": 0.6, "cadence": 120},
        {"step_length": 0.6, "speed": 1.2},
        {"cadence": 120, "speed": 1.2},
        {"step_length": 0.6, "cadence": 120, "speed": 1.2},
    ],
)
def test_any_two_of_step_cadence_and_speed_fix_the_walk(figure, asked):
    generate(**asked)
    take = Take(figure)
    assert take.speed() == pytest.approx(1.2, rel=0.002)
    assert take["foot.L"][4, 1] - take["foot.R"][16, 1] == pytest.approx(0.6, abs=0.002)
    assert take.drift(12) < 0.1


@pytest.mark.parametrize("speed", [0.3, 2.2])
def test_speed_alone_is_met_in_any_range(figure, speed):
    generate(speed=speed, frame_start=-10, frame_end=37)
    take = Take(figure)
    assert take.frames == range(-10, 38)
    assert take.speed() == pytest.approx(speed, rel=0.02)


def test_the_joints_move_as_in_normal_gait(figure):
    bpy.context.scene.render.fps = 100
    generate(step_length=0.66, cadence=120, frame_end=101)  # a frame is 1% of the cycle
    take = Take(figure)
    knee = take.knee()
    assert 0 < knee[0] < 10 and 13 < knee[10:22].max() < 22 and knee[30:45].min() < 12
    assert 55 < knee.max() < 68 and 69 <= knee.argmax() <= 77
    thigh = take["shin.L"] - take["thigh.L"]
    forward = np.degrees(np.arctan2(-thigh[:, 1], -thigh[:, 2]))
    assert -22 < forward.min() < -10 and 48 <= forward.argmin() <= 58 and 22 < forward.max() < 33
    height = take.pelvis()[:, 2]
    assert 0.02 < np.ptp(height) < 0.05 and 20 <= height[:50].argmax() <= 35
    hips, shoulders = (take[f"{p}.L"] - take[f"{p}.R"] for p in ("thigh", "upper_arm"))
    assert hips[0, 1] < -0.01 and shoulders[0, 1] > 0.01, "shoulders turn against the pelvis"
    assert hips[14, 2] > 0.008, "the swinging side drops"
    assert take["hand.R"][0, 1] < take["hand.L"][0, 1] - 0.3, "the far arm leads"
    assert take.pelvis()[30, 0] > 0.015, "the body sways over the standing foot"


def test_in_place_it_loops_without_a_seam(figure):
    generate(path="IN_PLACE", cadence=113, speed=1.2, frame_end=80)
    take = Take(figure)
    assert figure.animation_data.action.use_cyclic
    assert np.abs(take.matrices[0] - take.matrices[-1]).max() < 1e-6
    assert np.ptp(take.pelvis(), axis=0).max() < 0.06
    heads = take.matrices[..., :3, 3]
    seam = np.abs(heads[1] - 2 * heads[0] + heads[-2]).max()
    assert seam <= 1.05 * np.abs(np.diff(heads, 2, axis=0)).max()
    assert (take["toe.L"][12, 1] - take["toe.L"][4, 1]) * 3 == pytest.approx(1.2, rel=0.002)


def test_in_place_with_defaults_it_fills_the_scene_range(figure):
    generate(path="IN_PLACE")
    assert tuple(figure.animation_data.action.frame_range) == (1, 73)


@pytest.mark.parametrize(("degrees", "camber"), [(0, 0), (15, 0), (-15, 0), (0, 15)])
def test_the_skin_of_the_feet_rests_on_a_slope(figure, degrees, camber):
    ground = add_slope(degrees, camber)
    generate(ground=ground.name, cadence=120, speed=1.1, frame_end=37)
    take = Take(figure)
    clearances = lowest_clearances(figure.children, ground, take.frames)
    assert clearances.min() > -0.0005 and clearances.max() < 0.004
    assert take.drift(12) < 0.1
    assert take.speed() == pytest.approx(1.1, rel=0.02)


def test_it_climbs_and_descends_stairs_a_tread_at_a_time(figure):
    ground = add_stairs(start=1.0, count=4, landing=1.0)
    generate(ground=ground.name, cadence=120, frame_end=150)
    take = Take(figure)
    clearances = lowest_clearances(figure.children, ground, take.frames)
    assert clearances.min() > -0.002 and clearances.max() < 0.02
    treads = [take[f"foot.{'LR'[step % 2]}"][12 * step + 4, 2] for step in range(12)]
    assert set(np.round(np.diff(treads) / 0.17)) == {-1, 0, 1}
    assert max(treads) - treads[0] == pytest.approx(4 * 0.17, abs=0.002)
    assert take.knee().min() > 0 and np.abs(np.diff(take["foot.L"][:, 2])).max() < 0.13


def test_it_walks_under_a_ceiling_and_finds_ground_above_its_feet(figure):
    ground = add_ground([(-9, 3), (9, 3), (9, 6), (-9, 6)])
    generate(ground=ground.name, frame_end=20)
    assert Take(figure)["foot.L"][:, 2].min() == pytest.approx(3.08, abs=0.005)


def test_it_follows_a_closed_curve_round_and_round(figure):
    turns = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    ring = add_line([(3 + np.cos(t), np.sin(t), 0.5) for t in turns], closed=True)
    generate(curve=ring.name, cadence=120, speed=1.2, frame_end=160)
    take = Take(figure)
    radial = take.pelvis()[:, :2] - (3, 0)
    assert np.abs(np.linalg.norm(radial, axis=1) - 1).max() < 0.05
    around = np.unwrap(np.arctan2(radial[:, 1], radial[:, 0]))
    assert around[-1] - around[0] == pytest.approx(1.2 * 159 / 24, rel=0.02)
    left = (take["thigh.L"] - take["thigh.R"])[:, :2] / 0.19
    assert (left * radial).sum(axis=1).max() < -0.9
    assert take.drift(12) < 0.1 and take["foot.L"][:, 2].min() == pytest.approx(0.58, abs=0.005)
    assert np.linalg.norm(take["foot.L"] - take["foot.R"], axis=1).min() > 0.1


@pytest.mark.parametrize("stands", [False, True])
def test_it_ends_where_an_open_curve_does(figure, stands):
    line = add_line([(1, 0, 0), (3, 0, 0), (3, 2, 0)])
    generate(path="CURVE", curve=line.name, start_and_stop=stands, frame_end=250)
    take = Take(figure)
    assert len(take.frames) < 130
    assert np.allclose(take.pelvis()[[0, -1], :2], [(1, 0), (3, 2)], atol=0.06)


def test_it_can_start_and_stop_standing(figure):
    generate(start_and_stop=True, frame_end=100)
    take = Take(figure)
    heads = take.matrices[..., :3, 3]
    assert take.pelvis()[-1, 1] < -2.5
    for end, beside in ((0, 1), (-1, -2)):
        assert np.abs(heads[end] - heads[beside]).max() < 0.004
        assert np.allclose(take["foot.L"][end, 1:], take["foot.R"][end, 1:], atol=0.001)
        assert take.knee()[end] < 12


@pytest.mark.parametrize("size", [0.001, 1000])
def test_placement_rolls_and_an_old_pose_only_move_the_walk(figure, size):
    generate(step_length=0.6, cadence=120, frame_end=30)
    plain = Take(figure)
    other = add_figure()
    randomise_rolls(other)
    other.scale = (size,) * 3
    other.rotation_euler.z, other.location = 1.0, (size, 2 * size, 3 * size)
    other.pose.bones["root"].location.x = other.pose.bones["shin.L"].scale.y = 2
    other.pose.bones["thigh.R"].rotation_mode = "ZXY"
    generate(step_length=0.6 * size, cadence=120, frame_end=30)
    back = np.linalg.inv(other.matrix_world)
    heads = (back @ Take(other).matrices)[..., :3, 3]
    assert np.abs(heads - plain.matrices[..., :3, 3]).max() < 0.002


@needs_data
@pytest.mark.parametrize("name", [*HUMANOID_RIGS, "cmu_12_01_walk.bvh"])
def test_every_humanoid_walks_up_a_slope(name):
    armature = load(name)
    activate(armature)
    bpy.context.scene.render.fps, bpy.context.scene.render.fps_base = 24, 1
    body = open_rig(armature).body
    ground = add_slope(15)
    ground.rotation_euler.z = np.arctan2(body.facing[1, 0], body.facing[0, 0])
    ground.scale = (body.leg_length,) * 3
    speed = 1.3 * body.leg_length
    generate(ground=ground.name, cadence=120, speed=speed, frame_end=40)
    take = Take(armature)
    assert take.speed() == pytest.approx(speed, rel=0.02)
    assert take.drift(12) < 0.5
    assert min(take.knee(side).min() for side in "LR") > 0
    normal = np.array(ground.matrix_world)[:3, :3] @ (0, np.sin(np.pi / 12), np.cos(np.pi / 12))
    for role in body.soles:
        assert (take[role] @ normal).min() > 0


@pytest.mark.parametrize("mode", ["FK", "IK"])
def test_a_rigify_rig_walks_on_its_deforming_bones(mode):
    rig = add_rigify(mode)
    activate(rig)
    bpy.context.scene.render.fps = 24
    generate(cadence=120, speed=1.2, frame_end=25)
    ankle = play(rig, (4, 6, 8, 25))[:, rig.pose.bones.find("DEF-foot.L"), :3, 3]
    assert np.ptp(ankle[:3], axis=0).max() < 0.002
    assert ankle[0, 1] - ankle[3, 1] == pytest.approx(1.2, abs=0.06)


def wall():
    return {"ground": add_ground([(-9, 0), (1.5, 0), (1.5, 1.2), (9, 1.2)]).name}


def hairpin():
    return {"curve": add_line([(0, 0, 0), (0, -2, 0), (0.01, 0, 0)]).name}


def far_ground():
    ground = add_ground([(0, 0), (1, 0)], width=1)
    ground.location.x = 50
    return {"ground": ground.name}


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (lambda: {"frame_start": 30, "frame_end": 10}, "frame 30 to 10 is empty or reversed"),
        (lambda: {"frame_start": 5, "frame_end": 5}, "empty"),
        (lambda: {"frame_end": 900_000}, "over 100,000 frames"),
        (lambda: {"step_length": 1.7}, r"misses its place by [\d.]+ on frames \d"),
        (lambda: {"step_length": 50}, r"48.3 too long .* frames 1-73"),
        (lambda: {"step_length": 0.5, "cadence": 100, "speed": 2}, "speed of 0.833, not 2"),
        (lambda: {"cadence": 0.5, "path": "IN_PLACE"}, "is no walk"),
        (lambda: {"cadence": 900}, "frames a step"),
        (lambda: {"start_and_stop": True, "frame_end": 9}, "Starting and stopping takes"),
        (lambda: {"path": "CURVE"}, "No curve is set"),
        (lambda: {"curve": "Figure"}, "not a curve"),
        (lambda: {"curve": add_line([(0, 0, 0), (0, 0, 3)]).name}, "too short"),
        (lambda: {"ground": "Moon"}, "no object named 'Moon'"),
        (lambda: {"ground": "Figure"}, "not a mesh"),
        (lambda: {"ground": add_ground([]).name}, "no faces"),
        (far_ground, "nowhere under"),
        (wall, r"on frames \d+.*less steep"),
        (hairpin, r"degrees within one step on frames \d+"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(figure, asked, message):
    with pytest.raises(RuntimeError, match=message) as error:
        generate(**asked())
    assert "Traceback" not in str(error.value)
    assert figure.animation_data is None and not bpy.data.actions


def test_a_rig_that_cannot_walk_is_told_why(figure):
    with editing(figure) as bones:
        for name in ("toe.L", "foot.L", "shin.L", "toe.R", "foot.R", "shin.R"):
            bones.remove(bones[name])
    with pytest.raises(RuntimeError, match="Bone Map"):
        generate()
    activate(build_armature([("Stick", None, (0, 0, 0), (0, 0, 1))]))
    with pytest.raises(RuntimeError, match="Bone Map"):
        generate()


def test_what_would_hide_the_walk_is_named(figure, capfd):
    generate(frame_end=10)
    figure.pose.bones["thigh.L"].constraints.new("LIMIT_ROTATION").use_limit_x = True
    ground = add_ground([(-1, 0), (1, 0)])
    generate(ground=ground.name)
    said = capfd.readouterr().out
    assert "keep 'thigh.L'" in said and "no ground under frames 2" in said
    track = figure.animation_data.nla_tracks.new()
    track.is_solo = True
    with pytest.raises(RuntimeError, match="plays solo"):
        generate()


def test_a_cancel_or_a_failure_leaves_the_earlier_action(figure, monkeypatch):
    generate(frame_end=10)
    earlier = figure.animation_data.action
    task = walk.key_walk(figure, WalkOptions(frame_end=20))
    for done in task:
        assert list(bpy.data.actions) == [earlier]
        if done > 0.45:
            break
    task.close()
    monkeypatch.setattr(keys, "fill_curve", lambda *_: 1 / 0)
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        generate(frame_end=20)
    assert list(bpy.data.actions) == [earlier] and figure.animation_data.action == earlier
