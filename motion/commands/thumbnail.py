"""A command's picture: the sample figure doing it, drawn in numpy so that no render is needed."""

from functools import cache

import numpy as np

from ...body.figure import figure_map, figure_skeleton, proportions
from ...body.mannequin import figure_skin
from ...body.ranges import human_limits
from ...body.reference import describe
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World, forward
from ...solvers.limits import Limits
from ...solvers.skeleton import Pose
from ..character import Character
from .command import Command
from .command_run import Actor
from .library import Library
from .moves import Use
from .perform import perform

SIZE, OVERSAMPLING = 112, 2
# In rows: right, up and towards the eye, which is ahead of the figure, to its right, and above.
VIEW = rot.frame_from(np.array([0.75, -0.66, 0]), np.array([0.1, 0.12, 1])).T
HAND_VIEW = rot.frame_from(np.array([0.75, 0.66, 0]), rot.Z).T
LIGHT = rot.unit(np.array([-0.35, 0.55, 0.75]))
TARGET = np.array([-0.55, -0.55, 1.55])  # what Look At and the like are shown aiming at
FIGURE_SPAN, HAND_SPAN = 2.05, 0.24  # metres that the picture is wide


@cache
def _model() -> tuple[Actor, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The figure, its vertices, their weights, its faces as quads, and each face's colour."""
    skeleton, skin = figure_skeleton(), figure_skin()
    body = describe(
        skeleton, figure_map(), forward(skeleton, Pose.at_rest(len(skeleton))), np.eye(4)
    )
    every = np.ones(len(skeleton), bool)
    actor = Actor(
        Character(skeleton, body, body.leg_length, human_limits(body)), Limits(), every, ~every
    )
    quads = np.array([(face * 2)[:4] for face in skin.faces])
    paint = np.array(proportions().color)
    colours = np.array([paint, 0.4 * paint, (0.95, 0.9, 0.8)])[skin.paints]
    return actor, skin.vertices, skin.weights, quads, colours


def thumbnail(library: Library, command: Command) -> np.ndarray | None:
    """(SIZE, SIZE, 4) premultiplied colours, bottom row first. None if it is for no humanoid."""
    actor, vertices, weights, quads, colours = _model()
    character, body = actor.character, actor.character.body
    assert body
    try:
        stand = _standing(library)
        done = perform(actor, library, command, Use(), stand, TARGET)
    except LimbwiseError:
        return None
    if not done.touched:
        return None
    world = forward(character.skeleton, done.solved.pose)
    points, hands = _skinned(character, world, vertices, weights), {}
    for side in "LR":
        hand = body.bone(f"hand.{side}")
        hands[side] = [hand, *character.skeleton.descendants(hand)]
    view, span = VIEW, FIGURE_SPAN
    if set(done.touched) <= {*hands["L"], *hands["R"]}:  # a close-up
        side = "R" if set(done.touched) & set(hands["R"]) else "L"
        shown = (weights[:, hands[side]].sum(axis=1) > 0.01)[quads].all(axis=1)
        view, span, quads, colours = HAND_VIEW, HAND_SPAN, quads[shown], colours[shown]
    corners = points[quads] @ view.T
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    span = max(span, 1.05 * (high - low)[:2].max())
    centre = (low + high) / 2
    if view is VIEW:  # all stand on one line, so that a crouch looks low
        centre[1] = low[1] + 0.475 * span
    return _drawn((corners - centre) / span + 0.5, colours)


def _standing(library: Library) -> Pose:
    actor = _model()[0]
    rest = Pose.at_rest(len(actor.character.skeleton))
    built_in = Command("", (), built_in=True)  # so that a user's own Stand is passed over
    return perform(actor, library, library.find("Stand", built_in), Use(), rest).solved.pose


def _skinned(
    character: Character, world: World, vertices: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    moves = (world.matrix[0] @ np.linalg.inv(character.skeleton.rest))[:, :3]
    blended = (weights @ moves.reshape(len(moves), 12)).reshape(-1, 3, 4)
    return rot.rotate(blended[..., :3], vertices) + blended[..., 3]


def _drawn(corners: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """(quads, 4, 3) in a unit square, as dots close enough to leave no gap. The nearest wins."""
    size = SIZE * OVERSAMPLING
    normals = rot.unit(rot.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))
    facing = normals[:, 2] > 0
    corners = corners[facing] * size
    colours = colours[facing] * (0.2 + 0.9 * (normals[facing] @ LIGHT).clip(min=0))[:, None]
    edges = rot.norm((corners - np.roll(corners, 1, axis=1))[..., :2]).max(axis=1)
    counts = 2 ** np.ceil(np.log2(1.5 * edges + 1.1)).astype(int)
    dots, owners = [], []
    for count in np.unique(counts):
        u, v = (each.ravel() for each in np.meshgrid(*[np.linspace(0, 1, count)] * 2))
        shares = np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
        dots.append((shares @ corners[counts == count]).reshape(-1, 3))
        owners.append(np.repeat(np.flatnonzero(counts == count), count**2))
    places, faces = np.vstack(dots), np.concatenate(owners)
    order = np.argsort(places[:, 2])
    x, y = places[order, :2].astype(int).clip(0, size - 1).T
    image = np.zeros((size, size, 4))
    image[y, x, :3], image[y, x, 3] = colours[faces[order]].clip(max=1), 1
    return image.reshape(SIZE, OVERSAMPLING, SIZE, OVERSAMPLING, 4).mean(axis=(1, 3))
