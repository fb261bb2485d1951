"""Damage a motion as video and inertial capture do. Each function changes the pose that it gets."""

import numpy as np
from limbwise.motion.whole_body.travel import move_body, turn_body
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward

RATE = 30.0


def pelvis(body, pose):
    return body.pelvis(forward(body.skeleton, pose))


def seconds(pose):
    return np.arange(len(pose))[:, None] / RATE


def jitter(body, pose):
    noise = np.random.default_rng(1).normal(0, np.radians(1.5), pose.location.shape)
    noise[:, body.bone("root")] = 0
    pose.rotation[:] = pose.rotation @ rot.from_vector(noise)


def glitches(body, pose):
    wild = pose.rotation[12:-5:20]
    noise = np.random.default_rng(2).normal(0, np.radians(15), wild.shape[:-1])
    noise[:, body.bone("root")] = 0
    wild[:] = wild @ rot.from_vector(noise)


def skate(body, pose, share=0.2):
    path = pelvis(body, pose)
    move_body(body, pose, share * (path - path[0]) * (1, 1, 0))


def fall_short(body, pose):
    skate(body, pose, -0.2)


def rise(body, pose):
    move_body(body, pose, 0.1 * seconds(pose) * rot.Z)


def wander(body, pose):
    move_body(body, pose, 0.15 * np.sin(1.5 * seconds(pose)) * rot.Z)


def tilt(body, pose):
    turn = rot.about(rot.unit(np.array([1, 0.4, 0])), np.radians(5))
    turn_body(body, pose, turn, np.zeros(3))


def pin_hips(body, pose):
    hips = body.joint(forward(body.skeleton, pose), "hips")
    move_body(body, pose, hips[0] * rot.Z - hips)
