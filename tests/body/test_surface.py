import numpy as np
import pytest
from limbwise.body.surface import Surface, limb_obstacles
from limbwise.solvers import rotations as rot
from limbwise.solvers.joints import Joints
from limbwise.solvers.kinematics import forward
from limbwise.solvers.linkage import Linkage
from limbwise.solvers.skeleton import Pose
from support.surfaces import distances, mesh_of, surface_of, with_sheet


def radii(surface):
    return np.vstack([f.hulls.radii for f in surface.parts(["torso", "head", "thigh.L", "shin.R"])])


@pytest.mark.parametrize("build", ["AVERAGE", "LONG_LIMBS", "SHORT_LIMBS"])
def test_the_hulls_lie_on_the_skin(build):
    surface = surface_of(build)
    for part in ("torso", "head", "thigh.L", "shin.R"):
        gaps = distances(surface, part, surface.flesh(part).points)
        assert np.median(np.abs(gaps)) < 0.003 and np.percentile(gaps, 90) < 0.008, part


def test_with_no_mesh_the_surface_is_an_adults():
    surface = surface_of()
    guessed = Surface(surface.body)
    assert all(flesh.guessed for flesh in guessed.parts())
    for part, metres in (("torso", 0.035), ("thigh.L", 0.022)):
        assert np.abs(distances(guessed, part, surface.flesh(part).points)).mean() < metres


def test_holes_flipped_normals_and_inner_layers_change_little():
    whole, (vertices, triangles, weights) = surface_of(), mesh_of()
    holed = triangles[np.arange(len(triangles)) % 7 > 1, ::-1]
    heads = whole.body.rest.heads[0][weights.argmax(axis=1)] * [1, 1, 0]
    inner = heads + (vertices - heads) * [0.6, 0.6, 1]
    spoiled = np.vstack([vertices, inner]), np.vstack([holed, triangles + len(vertices)])
    surface = surface_of(mesh=(*spoiled, np.vstack([weights, weights])))
    assert np.median(np.abs(radii(surface) - radii(whole))) < 0.006


@pytest.mark.parametrize("garment", ["skirt", "cape", "hair"])
def test_what_hangs_loose_is_no_part_of_the_body(garment):
    plain = surface_of()
    down, around = np.meshgrid(np.linspace(0, 1, 12), np.linspace(-1, 1, 17), indexing="ij")
    flare = 0.17 + 0.45 * down
    role, grid = {
        "skirt": (
            "hips",
            [flare * np.cos(np.pi * around), flare * np.sin(np.pi * around), 0.95 - 0.9 * down],
        ),
        "cape": ("spine.3", [around * (0.2 + 0.3 * down), 0.14 + 0.4 * down, 1.45 - 1.3 * down]),
        "hair": ("head", [0.08 * around, 0.11 + 0.1 * down, 1.7 - 0.9 * down]),
    }[garment]
    dressed = surface_of(mesh=with_sheet(mesh_of(), np.stack(grid, -1), plain.body.bone(role)))
    for part in ("torso", "head"):
        outside = distances(plain, part, dressed.flesh(part).points)
        assert outside.max() < 0.2, "the garment reaches over a metre"


def test_a_thick_sole_is_the_floor_and_raises_the_ankle():
    vertices, triangles, weights = mesh_of()
    plain = surface_of().standing()
    vertices[vertices[:, 2] < 0.015, 2] -= 0.06
    shod = surface_of(mesh=(vertices, triangles, weights)).standing()
    assert shod.body.floor == pytest.approx(plain.body.floor - 0.06)
    assert shod.foot("L").ankle[2] == pytest.approx(plain.foot("L").ankle[2] + 0.06)
    assert shod.body.soles["toe.R"] == pytest.approx(plain.body.soles["toe.R"] + 0.06)


def test_parts_that_overlap_at_rest_may_stay_so():
    vertices, triangles, weights = mesh_of()
    legs = vertices[:, 2] < 0.5
    vertices[legs, 0] -= 0.07 * np.sign(vertices[legs, 0])
    surface = surface_of(mesh=(vertices, triangles, weights))
    assert distances(surface, "shin.R", surface.flesh("shin.L").points).min() < -0.02
    assert surface.clearance(limb_obstacles()).depths(surface.body.rest).max() < 1e-9


def test_clearance_slopes_match_finite_differences():
    surface, random = surface_of(), np.random.default_rng(0)
    body, goal = surface.body, surface.keep_out("L")
    roles = ("spine.2", "head", "upper_arm.L", "forearm.L", "hand.L")
    joints = Joints.joined(Joints.turning(body.bone(role)) for role in roles)
    pose = Pose.at_rest(len(body.skeleton), 300)
    pose.rotation[:, joints.bones] = rot.from_vector(random.normal(size=(300, len(joints), 3)))
    pose = pose.of_frames(np.flatnonzero(goal.depths(forward(body.skeleton, pose)).max(axis=1) > 0))
    assert len(pose) > 20
    linkage = Linkage(body.skeleton, joints, [goal], 1.0)
    pose = linkage.compact(pose)
    world = linkage.world(pose)
    [residual], [jacobian] = linkage.linearise(pose, world)
    step = 1e-8 * random.normal(size=(len(pose), len(joints)))
    [moved] = linkage.residuals(linkage.world(linkage.moved(pose, world, step)))
    assert np.allclose(moved - residual, rot.rotate(jacobian, step), atol=1e-12)


def test_no_deep_point_escapes_the_broad_phase():
    surface, random = surface_of(), np.random.default_rng(1)
    body, goal = surface.body, surface.keep_out("L")
    pose = Pose.at_rest(len(body.skeleton), 200)
    arm = [body.bone("upper_arm.L"), body.bone("forearm.L")]
    pose.rotation[:, arm] = rot.from_vector(1.3 * random.normal(size=(200, 2, 3)))
    world = forward(body.skeleton, pose)
    matrices = goal.patches.matrices(world)
    points = goal.patches.points @ rot.transposed(matrices[..., :3]) + matrices[:, :, None, :, 3]
    local = goal.hulls.local(world, points.reshape(200, -1, 3))
    deepest = -goal.hulls.field(np.arange(len(goal.hulls))[:, None], local).min(axis=(1, 2))
    assert (deepest > 0.01).sum() > 20
    assert np.allclose(-goal.room(world, 0.0).min(axis=1), deepest.clip(min=0), atol=0.003)
