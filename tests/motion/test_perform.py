from dataclasses import replace

import numpy as np
import pytest
from limbwise.body.masses import masses_of
from limbwise.motion.commands.command import Command
from limbwise.motion.commands.command_run import Actor
from limbwise.motion.commands.moves import Use
from limbwise.motion.commands.perform import blocking_bones, perform
from limbwise.motion.commands.recording import as_command
from limbwise.motion.commands.thumbnail import thumbnail
from limbwise.motion.pose_solve.switches import ALL_SWITCHES
from limbwise.solvers.kinematics import forward
from limbwise.solvers.limits import Limits
from support.characters import built_in_library, character, place, rest_pose

FIGURE, LIBRARY = character(), built_in_library()
EVERY = np.ones(len(FIGURE.skeleton), bool)
ACTOR = Actor(FIGURE, Limits(), movable=EVERY, pinned=~EVERY)


def performed(command, start=None, **options):
    start = start or rest_pose(FIGURE)
    return perform(ACTOR, LIBRARY.changed([command]), command, Use(), start, **options)


def test_a_captured_pose_comes_back_and_its_keys_cover_the_body():
    done = performed(LIBRARY.find("Crouch"))
    again = performed(as_command("Mine", FIGURE, done.solved.pose)).solved.pose
    for role in ("hand.L", "head", "foot.R"):
        was, now = (
            place(FIGURE, p, role) - place(FIGURE, p, "hips") for p in (done.solved.pose, again)
        )
        assert np.allclose(was, now, atol=5e-3)
    turned, slid = blocking_bones(ACTOR, done)
    assert len(turned) == len(FIGURE.skeleton) - 1 and slid == [FIGURE.body.bone("hips")]


def test_newcomers_that_differ_from_their_namesakes_get_a_number():
    wave, bow = LIBRARY.find("Wave"), LIBRARY.find("Bow")
    [(was, command)] = LIBRARY.newcomers([wave, replace(bow, steps=wave.steps)])
    assert (was, command.name) == ("Bow", "Bow 2")


def centre(pose):
    return masses_of(FIGURE.skeleton, FIGURE.body).centre(forward(FIGURE.skeleton, pose))[0, :2]


def plain_and_natural(name, start):
    command = LIBRARY.find(name)
    return [performed(command, start, posture=each).solved.pose for each in (None, ALL_SWITCHES)]


@pytest.mark.parametrize("name", ["Guard", "Wave", "Step Right"])
def test_the_weight_shifts_against_a_raised_arm_and_onto_the_standing_foot(name):
    stand = performed(LIBRARY.find("Stand")).solved.pose
    plain, natural = plain_and_natural(name, stand)
    ankle = place(FIGURE, stand, "foot.L")
    wanted = ankle[:2] + (0, -0.04) if name == "Step Right" else centre(stand)
    assert np.linalg.norm(centre(natural) - wanted) < np.linalg.norm(centre(plain) - wanted) / 2
    assert np.allclose(place(FIGURE, natural, "foot.L"), ankle, atol=2e-4)


def test_a_figure_that_sits_stays_on_its_seat():
    seated = performed(LIBRARY.find("Sit")).solved.pose
    plain, natural = plain_and_natural("Wave", seated)
    assert np.allclose(place(FIGURE, plain, "hips"), place(FIGURE, natural, "hips"), atol=1e-6)


def test_a_thumbnail_shows_the_pose():
    def height(name):
        return np.ptp(np.flatnonzero(thumbnail(LIBRARY, LIBRARY.find(name))[..., 3].any(axis=1)))

    assert height("Sit on Floor") < 0.65 * height("Stand") < 0.65 * height("Cheer")
    tail = Command("Wag", ({"do": "rotate", "bone": "tail", "x": 10},))
    assert thumbnail(LIBRARY.changed([tail]), tail) is None
