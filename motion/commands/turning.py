"""The steps that turn a humanoid's joints: rotate and aim."""

import numpy as np

from ...body.articulation import angles_of, chains_of, rotation_of
from ...body.roles import FINGERS, part_of, side_of
from ...solvers import rotations as rot
from .command import ANGLES
from .command_run import CommandRun, Lacking, in_full
from .moves import Move
from .posture import JointFrames


def rotate(act: CommandRun, move: Move) -> None:
    joint = move.step["joint"]
    angles = np.radians(move.vector(ANGLES))
    if "clear" in move.step and part_of(joint) == "shoulder" and move.absolute:
        most = np.radians(move.step["clear"])
        angles[1] = max(angles[1], min(act.landmarks.arm_clearance(side_of(joint)), most))
    for chain in _chains(act, joint):
        _turn_chain(act, move, chain, angles)


def aim(act: CommandRun, move: Move) -> None:
    joint, share = move.step["joint"], move.step.get("share", 1.0)
    [chain] = _chains(act, joint)
    # Turning moves the point that aims, so it takes a few rounds to settle on a near target.
    for last in (False, False, True):
        world = act.settled().world
        base = _base(act, act.now, move, chain)
        if part_of(joint) == "shoulder":
            start = act.body.joint(world, chain[0])[0]
            wrist = act.landmarks.spot(f"wrist.{side_of(joint)}")
            if wrist is None:
                raise Lacking("elbow")
            swing = rot.between(act.landmarks.point(world, wrist) - start, act.target - start)
            swing = rot.blend(rot.IDENTITY, swing, share if last else float(share == 1))
            angles = angles_of(joint, base.T @ swing @ act.now.frame(chain[0]))
        else:
            eyes = act.landmarks.spot("head")
            start = (
                act.landmarks.point(world, eyes) if eyes else act.body.joint(world, chain[-1])[0]
            )
            left, back, up = (act.target - start) @ base
            pitch = 0.0 if joint == "pelvis" else np.arctan2(-up, np.hypot(left, back))
            angles = share * np.array([pitch, 0.0, np.arctan2(left, -back)])
        _turn_chain(act, move if last else in_full(move), chain, angles)


def _chains(act: CommandRun, joint: str) -> list[list[str]]:
    chains = chains_of(act.body.map, joint)
    if not chains:
        raise Lacking("fingers" if part_of(joint) in FINGERS[1:] else part_of(joint))
    return chains


def _base(act: CommandRun, posture: JointFrames, move: Move, chain: list[str]) -> np.ndarray:
    """The frame that the move's angles are measured in."""
    space, role = move.step.get("space", "parent"), act.anatomy.base(move.step["joint"], chain)
    if space == "stage":
        return act.stage.facing
    return posture.frame(role) if space == "parent" and role else posture.heading()


def _turn_chain(act: CommandRun, move: Move, chain: list[str], angles: np.ndarray) -> None:
    joint, now = move.step["joint"], act.now
    base = _base(act, now, move, chain)
    shares = np.arange(1, len(chain) + 1) / len(chain)
    turns = np.array([base.T @ now.frame(role) for role in chain])
    shape = np.radians(move.step.get("shape", []))
    if len(shape) == len(chain) > 1:
        turns = _shaped(move, turns, shape)
    elif move.absolute:
        turns = rot.blend(rot.IDENTITY, rotation_of(joint, angles), shares)
    else:
        wanted = rotation_of(joint, angles_of(joint, turns[-1]) + move.amount * angles)
        turns = rot.blend(rot.IDENTITY, wanted @ turns[-1].T, shares) @ turns
    if move.absolute and move.amount != 1:
        origin = act.origin(move)
        # The pelvis's heading is its own doing, so it cannot be the measure of where it began.
        begun = base if joint == "pelvis" else _base(act, origin, move, chain)
        turns = rot.blend(np.array([begun.T @ origin.frame(r) for r in chain]), turns, move.amount)
    arm = f"upper_arm.{side_of(joint)}"
    kept = [(arm, now.frame(arm))] if part_of(joint) == "clavicle" else []  # a shrug's arms hang
    for role, turn in zip(chain, turns, strict=True):
        act.turn(move, role, base @ turn)
    for role, frame in kept:
        act.turn(move, role, frame, tidy=False)


def _shaped(move: Move, turns: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """A recorded curve, bone by bone, for a chain with as many bones as the recorded one."""
    joint = move.step["joint"]
    if not move.absolute:
        shape = np.array([angles_of(joint, turn) for turn in turns]) + move.amount * shape
    return np.array([rotation_of(joint, angles) for angles in shape])
