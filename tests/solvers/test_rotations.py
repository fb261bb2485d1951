import itertools

import numpy as np
import pytest
from limbwise.solvers import rotation_modes
from limbwise.solvers import rotations as rot

MODES = ["QUATERNION", "AXIS_ANGLE", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]


def tumbling(frames=600):
    time = np.linspace(0, 1, frames)
    return rot.about(rot.unit(np.array([1.0, 0.3, 0.2])), 15 * time) @ rot.about(rot.Y, 9 * time)


def test_rotation_vectors_round_trip_up_to_half_a_turn():
    axes = rot.unit(np.random.default_rng(0).normal(size=(50, 3)))
    vectors = axes * np.linspace(0, np.pi - 1e-7, 50)[:, None]
    assert np.allclose(rot.to_vector(rot.from_vector(vectors)), vectors, atol=1e-9)


def test_opposite_directions_have_a_rotation_between_them():
    assert np.allclose(rot.between(rot.Z, -rot.Z) @ rot.Z, -rot.Z)


@pytest.mark.parametrize("order", MODES[2:])
def test_eulers_round_trip_in_gimbal_lock(order):
    angles = np.array([0.3, 0.3, 0.3])
    angles["XYZ".index(order[1])] = np.pi / 2
    matrix = rot.from_euler(angles, order)
    assert np.allclose(rot.from_euler(rot.to_euler(matrix, order), order), matrix)


@pytest.mark.parametrize("mode", MODES)
def test_values_are_exact_and_never_flip(mode):
    matrices = tumbling()
    values = rotation_modes.to_values(matrices, mode)
    assert np.allclose(rotation_modes.to_matrices(values, mode), matrices)
    assert np.abs(np.diff(values[1:], axis=0)).max() < np.pi / 2


@pytest.mark.parametrize("mode", MODES)
def test_values_fit_into_existing_curves(mode):
    existing = rotation_modes.to_values(tumbling(), mode)[300:]
    assert np.allclose(rotation_modes.to_values(tumbling()[300:], mode, existing), existing)
    assert np.allclose(rotation_modes.to_values(tumbling()[300:], mode, existing[0]), existing)


def test_long_arrays_in_any_layout_give_what_plain_numpy_does():
    random = np.random.default_rng(0)
    tall, matrix = random.normal(size=(701, 40)), random.normal(size=(40, 30))
    assert np.allclose(rot.tall_product(tall, matrix), tall @ matrix)
    clip = np.asfortranarray(random.normal(size=(90, 5, 3)))
    for array in (clip, clip[3:], np.ascontiguousarray(clip)):
        assert (rot.taken(array, [4, 1, -1], 0) == array[[4, 1, -1]]).all()
        assert (rot.taken(array, [4, 1, -1], 1) == array[:, [4, 1, -1]]).all()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("frames", [5, 70, 900])
def test_the_product_is_the_same_for_every_length_and_layout(frames, order):
    random = np.random.default_rng(0)
    stacks = [(), (1,), (frames,)], [(), (70,), (1, 70), (frames, 1), (frames, 70)]
    for first, second in (pair for own in stacks for pair in itertools.product(own, own)):
        a = np.asarray(random.normal(size=(*first, 2, 3)), order=order)
        b = np.asarray(random.normal(size=(*second, 3, 4)), order=order)
        got = rot.product(a, b)
        assert got.shape == (a @ b).shape and np.allclose(got, a @ b), (first, second)
