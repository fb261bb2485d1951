"""Carry an example over a mesh: footholds that lie on it, and a body that rises with them."""

from dataclasses import replace

import numpy as np

from ...body.anatomy import FORWARD, UP, Body
from ...body.feet import HALF_WIDTH
from ...body.roles import SIDES, side_of
from ...body.surface import Surface
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World, forward_some, place
from ...solvers.skeleton import Pose
from .. import signals
from ..ground import HEADROOM, Footholds, Ground, TrackedGround, fit_sole, sole_samples, track
from ..whole_body.travel import move_body, turn_body
from .footing import Footing
from .lying import find_lying
from .solve import WholeBody, solved_rows

# Lengths are in legs.
SHIFTS = np.linspace(-0.2, 0.2, 17)  # by which a foothold may move, to find a tread
SHIFT_COST = 0.06  # of mean gap under the sole, that a shift of a leg is as bad as
RISE_TIME, LIFT_TIME = 0.2, 0.05  # seconds: for the hips to follow, and a foot to clear an edge


def over_terrain(problem: WholeBody, pose: Pose, mesh: Ground) -> tuple[WholeBody, TrackedGround]:
    """The problem on a mesh, and the ground to measure its answer on. It changes `pose`.

    pose: the example on the source's own ground, after the lead.
    """
    body, footing, staged = problem.body, problem.footing, problem.performance
    hips = [body.bone(role) for role in ("hips", "thigh.L", "thigh.R") if role in body]
    world = forward_some(body.skeleton, pose, [*hips, *(point.bone for point in footing.points)])
    rows = solved_rows(len(pose), staged.rate)[0]
    pelvis, headroom = body.pelvis(world), HEADROOM * body.leg_length
    start = pelvis[rows] * (1 - UP) + body.floor * UP
    levels, found = track(mesh, start, headroom)
    if not found.any():
        raise LimbwiseError(
            "The ground is nowhere under the clip's path. Move it under the target, or clear Ground"
        )
    levels, found = (np.interp(np.arange(len(pose)), rows, each) for each in (levels, found))
    ground = TrackedGround(mesh, levels, found < 0.5, body.leg_length)
    own_levels = staged.contacts.ground

    feet = list(dict.fromkeys(point.foot for point in footing.points))
    origins, normals = np.zeros((2, len(pose), len(feet), 3))
    guides, moves, turns = footing.steadied(world), {}, {}
    for index, foot in enumerate(feet):
        columns = [column for column, point in enumerate(footing.points) if point.foot == foot]
        first = footing.points[columns[0]]
        under = guides[:, columns[-1]].copy()
        under[:, 2] = own_levels.heights(under, foot)
        walker = _Foot(problem.surface, footing, columns, world, ground, under, rows)
        moves[first.role], normals[:, index] = walker.moves(staged.rate)
        origins[:, index], tilt = under + moves[first.role], rot.between(UP, normals[:, index])
        guides[:, columns] = origins[:, index, None] + rot.rotate(
            tilt[:, None], guides[:, columns] - under[:, None]
        )
        turns[body.bone(first.role)] = rot.product(tilt, world.rotation(body.bone(first.role)))

    # Legs can fold and cannot stretch, so the hips go by the lower foot.
    rises = [move[:, 2] for move in moves.values()] or [levels - own_levels.heights(pelvis)]
    rise, paths = np.min(rises, axis=0), staged.joints
    if lying := find_lying(problem, pose, ground):
        rise += lying.share * (lying.level - own_levels.heights(pelvis) - rise)
    lift = signals.smoothed(rise, RISE_TIME * staged.rate)[:, None] * UP
    if lying:
        turns |= _legs_aimed(body, world, {r: m - lift for r, m in moves.items()}, lying.share)
        turn_body(body, pose, lying.turn, pelvis)
        paths = paths | {
            role: pelvis + rot.rotate(lying.turn, path - pelvis)
            for role, path in paths.items()
            if role not in moves
        }
    pose.rotation[:] = place(body.skeleton, pose, turns)[0].rotation
    move_body(body, pose, lift)
    joints = {role: path + moves.get(role, lift) for role, path in paths.items()}
    holds = Footholds(ground, feet, origins, normals)
    problem = replace(
        problem,
        ground=holds,
        footing=footing.on(holds, guides),
        performance=replace(staged, joints=joints),
    )
    return problem, ground


def _legs_aimed(
    body: Body, world: World, moves: dict[str, np.ndarray], share: np.ndarray
) -> dict[int, np.ndarray]:
    """The thighs' turns in the world that point the legs that share of the way at moved feet."""
    turns = {}
    for side in SIDES:
        if (foot := f"foot.{side}") in moves:
            thigh = body.bone(f"thigh.{side}")
            leg = body.joint(world, foot) - world.point(thigh)
            aim = rot.between(leg, leg + share[:, None] * moves[foot])
            turns[thigh] = rot.product(aim, world.rotation(thigh))
    return turns


class _Foot:
    """One foot's way over the ground."""

    def __init__(
        self,
        surface: Surface,
        footing: Footing,
        columns: list[int],
        world: World,
        ground: Ground,
        under: np.ndarray,
        rows: np.ndarray,
    ) -> None:
        """under: (frames, 3) the source's ground below the ball. rows: the frames to sound."""
        body, point = surface.body, footing.points[columns[0]]
        self.ground, self.under, self.rows, self.leg = ground, under, rows, body.leg_length
        self.down = footing.grounded[:, columns].any(axis=1)
        # On a treadmill no foot stays over one spot.
        self.held = footing.held[:, columns].sum(axis=1) * (not footing.belt.any())
        frames = body.frame(world, point.role)
        self.headings = rot.about(UP, np.arctan2(frames[:, 1, 0], frames[:, 0, 0]))
        width = HALF_WIDTH * self.leg
        back, front = -width, width
        if body.humanoid and point.foot.startswith("foot."):
            foot = surface.foot(side_of(point.foot))
            back, front = ((end - foot.ball) @ FORWARD for end in (foot.heel, foot.tip))
            width = foot.half_width
        self.sole = sole_samples(back, front, width, self.leg)
        ball = footing.points[columns[-1]]
        raised = world.point(ball.bone, ball.offset)[:, 2] - ball.height - under[:, 2]
        pitched = rot.dot(frames[rows, 2, None, None], self.sole)
        self.clearances = (raised[rows, None, None] + pitched).clip(min=0)  # (rows, samples, 2)

    def moves(self, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """(frames, 3) each: from `under` to the mesh, and the normal that the sole takes."""
        count = len(self.under)
        moves, normals = np.zeros((count, 3)), np.tile(UP, (count, 1))
        known = self.held > 0
        for start, stop in signals.spans(known):
            flattest = start + np.flatnonzero(self.held[start:stop] == self.held[start:stop].max())
            shift, origin, normal = self._foothold(int(flattest[len(flattest) // 2]))
            gaps = rot.dot(origin - shift - self.under[start:stop], normal) / normal[2]
            moves[start:stop], normals[start:stop] = shift + np.outer(gaps, UP), normal
        # A foot that slides follows the mesh, and one that never lands keeps its height over it.
        follows = self.down | ~self.down.any()
        follows[[0, -1]] = True  # a clip may begin or end in mid-step
        if len(loose := self.rows[(follows & ~signals.widest(known, 2))[self.rows]]):
            if known.any():
                moves[loose, :2] = self._bridged(moves[:, :2], known)[loose]
            origins, normals[loose], _ = self._fitted(loose, moves[loose])
            moves[loose], known[loose] = origins - self.under[loose], True
        moves, normals = self._bridged(moves, known), rot.unit(self._bridged(normals, known))
        moves[:, 2] += self._lift(moves, normals, rate) * (self.held == 0)
        return moves, normals

    def _foothold(self, row: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shift to the nearest even place, and a point and the normal of the plane there."""
        shifts = np.outer(SHIFTS * self.leg, self.headings[row] @ FORWARD)
        origins, normals, gaps = self._fitted(np.full(len(shifts), row), shifts)
        best = (gaps / self.leg + SHIFT_COST * np.abs(SHIFTS)).argmin()
        return shifts[best], origins[best], normals[best]

    def _points(self, rows: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """(rows, samples, 2, 3): the sole, level."""
        turned = rot.rotate(self.headings[rows, None, None], self.sole)
        return (self.under[rows] + shifts)[:, None, None] + turned

    def _fitted(
        self, rows: np.ndarray, shifts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        heights = self.ground.of_frames(rows).heights(self._points(rows, shifts))
        levels, normals, gaps = fit_sole(self.sole, heights)
        origins = self.under[rows] + shifts
        origins[:, 2] = levels
        return origins, rot.rotate(self.headings[rows], normals), gaps

    def _bridged(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Between footholds, they change as the foot travels."""
        steps = rot.norm(np.diff(self.under[:, :2], axis=0)) + 1e-6 * self.leg
        way = np.append(0, np.cumsum(steps))
        return np.column_stack([np.interp(way, way[known], each[known]) for each in values.T])

    def _lift(self, moves: np.ndarray, normals: np.ndarray, rate: float) -> np.ndarray:
        """(frames,): how much higher a swinging foot must be to clear what lies in its way."""
        rows = self.rows
        points = self._points(rows, moves[rows])
        points[..., 2] = self.ground.of_frames(rows).heights(points)
        over = rot.dot(points - (self.under + moves)[rows, None, None], normals[rows, None, None])
        depths = (over - self.clearances).clip(min=0)
        with_room, needed = (
            np.interp(np.arange(len(moves)), rows, each.max(axis=(1, 2))) * ~self.down
            for each in (depths, depths[:, 1:-1])
        )
        spread = LIFT_TIME * rate
        lift = signals.smoothed(signals.widest(with_room, max(round(spread), 1)), spread)
        aloft = signals.smoothed(1.0 * ~self.down, spread)
        return np.maximum(lift * (2 * aloft - 1), needed)
