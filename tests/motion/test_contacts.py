import numpy as np
import pytest
from limbwise.body.anatomy import LEFT
from limbwise.body.feet import foot_paths, foot_points
from limbwise.body.surface import Surface
from limbwise.motion.contacts.detector import Tolerance, detect
from limbwise.motion.contacts.feet import find_foot_contacts
from limbwise.motion.contacts.resting import find_resting
from limbwise.motion.ground import MeshGround, SteppedGround
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward
from limbwise.solvers.skeleton import Pose
from support.characters import character
from support.surfaces import RATE, walk


def test_a_contact_begins_surely_lasts_loosely_and_outlives_a_glitch():
    speed = np.array([9, 1.5, 1.5, 9, 9, 9, 1.5, 0.5, 1.5, 3, 0.5, 0.5, 9, 9, 9, 0.5, 9])
    found = detect(0.0, speed, Tolerance(speed=(1, 2), briefest=0.2), rate=10)
    assert np.flatnonzero(found).tolist() == [6, 7, 8, 9, 10, 11]
    assert not detect(1.0, speed, Tolerance(gap=(0.1, 0.2), speed=(1, 2)), rate=10).any()


def test_a_walk_always_has_a_foot_down_and_a_drifting_floor_is_measured():
    body, pose = walk()
    world, points = forward(body.skeleton, pose), foot_points(body)
    rising = 0.001 * np.arange(len(pose))[:, None] * rot.Z
    paths, pelvis = foot_paths(points, world) + rising[:, None], body.pelvis(world) + rising
    found = find_foot_contacts(points, paths, pelvis, body.leg_length, RATE)
    assert found.grounded.any(axis=1).mean() > 0.9 and not found.ground.levels.any()
    assert 0.3 < found.planted[:, 1].mean() < 0.65
    assert np.abs(found.floor + found.drift - rising[:, 2])[10:-10].max() < 0.01


@pytest.mark.parametrize(("height", "resting"), [(0.11, {"seat", "chest", "head"}), (0.6, set())])
def test_someone_lying_rests_on_their_back(height, resting):
    body = character().body
    placement = np.eye(4)
    placement[:3, :3], placement[2, 3] = rot.about(LEFT, -np.pi / 2), height
    world = forward(body.skeleton, Pose.at_rest(len(body.skeleton), 20, placement))
    found = {
        each.part
        for each in find_resting(Surface(body), world, MeshGround(lambda x, y, z: 0.0), RATE)
    }
    assert found & {"seat", "chest", "head"} == resting


def test_each_kind_of_ground_gives_a_height_under_each_point():
    points = np.arange(18.0).reshape(3, 2, 3)
    assert (MeshGround(lambda x, y, z: x + y).heights(points) == points[..., :2].sum(-1)).all()
    past = {"hand.L": np.array([False, True, False])}
    stairs = SteppedGround(["foot.L", "foot.R"], np.array([[0, 1.0], [2, 1], [2, 3]]), past)
    assert stairs.heights(points, "foot.R")[:, 0].tolist() == [1, 1, 3]
    assert stairs.of_frames(np.array([0, 2])).heights(points[:2], "head")[:, 1].tolist() == [0, 2]
    assert np.isnan(stairs.heights(points, "hand.L")[:, 0]).tolist() == [False, True, False]
