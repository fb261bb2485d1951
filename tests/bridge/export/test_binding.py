import numpy as np
from limbwise.bridge.export.binding import Binding, Pair, Take, animation_of, similarity
from limbwise.bridge.files.node_tree import NodeTree, composed
from limbwise.solvers import rotations as rot


def rigid(chance, *shape):
    turns = rot.from_vector(chance.normal(size=(*shape, 3)))
    return composed(chance.normal(size=(*shape, 3)), turns, np.ones(3))


def test_the_fit_finds_a_turn_scale_and_shift():
    chance = np.random.default_rng(0)
    points = chance.normal(size=(5, 3))
    for upright, turn in ((False, (1, 2, 0.5)), (True, (0, 0, 2.5))):
        matrix = composed(np.array([1.0, 2, 3]), rot.from_vector(np.array(turn)), np.full(3, 100))
        goals = points @ matrix[:3, :3].T + matrix[:3, 3]
        assert np.allclose(similarity(points, goals, upright), matrix)


def test_nodes_get_their_own_motion_back_whatever_the_bones_axes_and_units():
    chance, names = np.random.default_rng(1), ("a", "b", "c", "d")
    tree = NodeTree(names, np.arange(-1, 3), rigid(chance, 4), np.ones((4, 3)))
    local = rigid(chance, 4, 6)
    to_blender = composed(np.ones(3), rot.about(rot.X, np.pi / 2), np.full(3, 0.01))
    pairs, played, above = {}, {}, np.eye(4)
    for node, name in enumerate(names):
        axes = composed(np.zeros(3), rot.from_vector(chance.normal(size=3)), np.full(3, 100))
        above = above @ local[node]
        pairs[name] = Pair(node, to_blender @ tree.world[node] @ axes)
        played[name] = to_blender @ above @ axes
    animation, losses = animation_of(Take("x", 30, played, {}), Binding(tree, pairs, {}, np.eye(4)))
    assert losses.misfit < 1e-9 and not losses.sheared and len(animation.tracks) == 4
    for node, track in animation.tracks.items():
        assert track.scale is None
        assert np.allclose(composed(track.translation, track.rotation, np.ones(3)), local[node])
