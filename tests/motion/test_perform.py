from dataclasses import replace

import numpy as np
from limbwise.motion.commands.command_run import Actor
from limbwise.motion.commands.moves import Use
from limbwise.motion.commands.perform import blocking_bones, perform
from limbwise.motion.commands.recording import as_command
from limbwise.solvers.limits import Limits
from support.characters import built_in_library, character, place, rest_pose

FIGURE, LIBRARY = character(), built_in_library()
EVERY = np.ones(len(FIGURE.skeleton), bool)
ACTOR = Actor(FIGURE, Limits(), movable=EVERY, pinned=~EVERY)


def performed(command):
    return perform(ACTOR, LIBRARY.changed([command]), command, Use(), rest_pose(FIGURE))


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
