"""The sample figures' skin as plain numbers, ways to spoil it, and a retarget without Blender."""

import numpy as np
from limbwise.body.mannequin import figure_skin
from limbwise.body.skin import INFLUENCES, Skin, scatter
from limbwise.body.surface import Surface
from limbwise.motion.retarget.job import RetargetJob
from limbwise.motion.retarget.options import RetargetOptions
from limbwise.motion.retarget.pipeline import retarget_clip
from limbwise.motion.retarget.source import SourceClip
from limbwise.motion.walk.generate import WalkOptions, generate_walk
from limbwise.solvers import rotations as rot
from limbwise.solvers.skeleton import Pose
from limbwise.solvers.tasks import finish

from .characters import character

RATE = 30.0


def mesh_of(build="AVERAGE"):
    """Vertices, triangles and (vertices, bones) weights."""
    mesh = figure_skin(build)
    fans = [
        (face[0], *pair) for face in mesh.faces for pair in zip(face[1:], face[2:], strict=False)
    ]
    return mesh.vertices.copy(), np.array(fans), mesh.weights


def with_sheet(mesh, grid, bone):
    """The mesh and a sheet of (rows, columns, 3) points that one bone carries."""
    vertices, triangles, weights = mesh
    index = len(vertices) + np.arange(grid[..., 0].size).reshape(grid.shape[:2])
    corners = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    quads = np.stack(corners, axis=-1).reshape(-1, 4)
    own = np.tile(np.eye(weights.shape[1])[bone], (index.size, 1))
    faces = np.vstack([triangles, quads[:, :3], quads[:, [0, 2, 3]]])
    return np.vstack([vertices, grid.reshape(-1, 3)]), faces, np.vstack([weights, own])


def surface_of(build="AVERAGE", mesh=None):
    body = character(build).body
    vertices, triangles, weights = mesh or mesh_of(build)
    points, nearest = scatter(vertices, triangles, 12_000)
    bones = np.argsort(-weights, axis=1)[nearest, :INFLUENCES]
    shares = np.take_along_axis(weights[nearest], bones, axis=1)
    skeleton = body.skeleton
    lines = tuple(
        tuple(skeleton.names[b] for b in skeleton.lineage(i)) for i in range(len(skeleton))
    )
    roles = tuple(body.role(bone) or "" for bone in range(len(skeleton)))
    return Surface(body, Skin(points, bones, shares / shares.sum(1, keepdims=True), lines, roles))


def walk(frames=60):
    """The average figure's body, and its walk."""
    body = character().body
    options = WalkOptions(frame_end=frames, rate=RATE)
    return body, finish(
        generate_walk(Surface(body), Pose.at_rest(len(body.skeleton)), options)
    ).pose


def retargeted(source, pose, surface, limits=None, **options):
    """With its report filled in, as if the pose had been keyed and played."""
    clip, settings = SourceClip(source, pose, RATE, 1e30), RetargetOptions(**options)
    job = RetargetJob(clip, surface.body, np.eye(4), settings, False, {}, surface.skin)
    job.limits = limits or {}
    result = finish(retarget_clip(job))
    rows = result.audit.rows(slow=False)
    result.audit.fill(result.report, result.pose.of_frames(rows), rows, "{:.2f}".format)
    return result


def fattened(mesh, body, gain):
    """With a torso that is so many times as wide."""
    vertices, triangles, weights = mesh
    trunk = [body.bone(role) for role in ("hips", *body.map.chain("spine"))]
    vertices = vertices.copy()
    vertices[np.isin(weights.argmax(axis=1), trunk), 0] *= gain
    return vertices, triangles, weights


def distances(surface, part, points):
    """From the part's skin at rest, and negative inside: the field, with its slope taken out."""
    hulls = surface.flesh(part).hulls
    local = hulls.local(surface.body.rest, points[None])[0]
    value, gradient = hulls.field_and_gradient(np.arange(len(hulls))[:, None], local)
    return (value / np.maximum(rot.norm(gradient), 0.3)).min(axis=0)
