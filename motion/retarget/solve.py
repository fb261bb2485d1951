"""A retarget as one clip problem: the whole body, against every contact, path and clearance.

Corrections are smooth, so it is solved at about SOLVE_RATE. A faster clip then takes one more step
on every frame, for those of the same goals that the capture's own jitter upsets.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...body.anatomy import Body
from ...body.roles import ARM, SIDES, part_of
from ...body.surface import Surface
from ...solvers import rotations as rot
from ...solvers.clip.periodic import Cycle, solve_periodic
from ...solvers.clip.problem import Imitation
from ...solvers.clip.solver import ClipSolution, solve
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.joints import Joints
from ...solvers.kinematics import World, forward, forward_some
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from .. import signals
from ..ground import Ground
from ..whole_body import freedoms as joints_of
from ..whole_body.freedoms import Freedoms, OwnLimits
from ..whole_body.skin_goals import FEET, out_of_the_ground
from ..whole_body.travel import mover
from .footing import Footing
from .options import RetargetOptions
from .performance import Performance
from .seating import Seating
from .skin import SkinGoals
from .steadying import steadying_joints
from .touching import Figure, Meeting, SourceTouches

SOLVE_RATE = 30.0  # more frames a second would add time and no detail
ITERATIONS, TOLERANCE, STALL = 40, 0.01, 5e-4  # see `solve`
ROUGH = 3 * TOLERANCE  # for what is only a start
# Against a weight of 1 for a radian of correction, with lengths in legs.
SOLE, HAND = 3.0, 40.0  # keep their turn in the world; a hand only while it follows a path
FOOT_MOBILITY = 4.0  # the sole's own goal keeps it level, so the ankle may give
HIPS_MOBILITY = 1.5
HALFWAY = 20.0  # the alpha over beta that takes a limb about halfway to its path
SMALLEST_BETA = 1e-5  # Tak and Ko: exact paths, and still smooth
EXACT_PATH = 0.9  # hands that follow paths more closely than this touch nothing else
JITTER = 0.02  # legs. A foot that the whole body left further off the ground is not dragged down
HURRIED = np.radians(70)  # a second
UNHURRIED = 3.5  # times the Smoothing option, for all but the legs, which must keep up with steps
ARM_TIME, LEAN_TIME = 0.4, 0.5  # seconds that arms and trunk are free before and after a need


def solved_rows(frames: int, rate: float) -> tuple[np.ndarray, float]:
    """The frames of a clip on which the whole body is solved, and their rate."""
    rows, step = signals.coarse_rows(frames, rate, SOLVE_RATE)
    return rows, rate / step


@dataclass(frozen=True, eq=False)
class WholeBody:
    """All arrays are of the frames after the lead."""

    surface: Surface
    ground: Ground
    touches: SourceTouches | None  # None leaves all skin but the soles out of the solve
    performance: Performance
    footing: Footing
    options: RetargetOptions
    limits: OwnLimits
    cycle: Cycle | None = None  # how the frames repeat, if they do
    meetings: Sequence[Meeting] = ()  # with the hands of other targets
    seating: Seating | None = None

    @property
    def body(self) -> Body:
        return self.surface.body

    def solve(self, pose: Pose) -> Task[tuple[float, bool]]:
        """Correct the example in place. Returns the mean correction, and whether it converged."""
        rows, rate = solved_rows(len(pose), self.performance.rate)
        before = pose.rotation[rows]
        freedoms, solution = yield from part(self._solve_coarsely(pose, rows, rate), 0, 0.8)
        corrections = signals.refined(solution.corrections, rows)
        freedoms.correct(pose, self.cycle.folded(corrections) if self.cycle else corrections)
        if len(rows) < len(pose):
            yield from part(self._refine(pose), 0.8, 1)
        cosines = (np.einsum("fbij,fbij->fb", before, pose.rotation[rows]) - 1) / 2
        changes = np.arccos(cosines.clip(-1, 1))
        changed = changes.max(axis=0) > 1e-3
        return float(changes[:, changed].mean()) if changed.any() else 0.0, solution.converged

    def _solve_coarsely(
        self, example: Pose, rows: np.ndarray, rate: float
    ) -> Task[tuple[Freedoms, ClipSolution]]:
        skeleton, sparse = self.body.skeleton, example.of_frames(rows)
        coarse = forward(skeleton, sparse)
        goals = self._tracking_goals(forward_some(skeleton, example, self._feet()), rows)
        goals += self._turn_goals(coarse)
        goals += [self.seating.goal(self.body, coarse, rows)] if self.seating else []
        if self.options.use_contacts:
            soles = out_of_the_ground(self.surface, coarse, self.ground.of_frames(rows), FEET)
            goals += [soles] if soles else []
        skin = self._skin_goals(coarse, rows)
        if not goals and not skin.goals:
            nothing = ClipSolution(np.zeros((len(rows), 0)), np.zeros(len(rows), bool))
            return Freedoms(self.body, Joints.joined([]), {}), nothing
        joints, free = self._freedoms(skin, len(rows), rate)
        freedoms = Freedoms(self.body, joints, self.limits)
        imitation = self._imitation(joints, self.options.smoothing)
        problem = freedoms.problem(sparse, coarse, goals + skin.goals, imitation, rate, free)
        start = None
        if skin.reaching.any():
            # A hand goes to its place before the skin counts, or it may be caught on the far side.
            arms = free & ~np.isin(joints.bones, self._legs().bones) & skin.reaching[:, None]
            limits = problem.linkage.goals[len(goals) + len(skin.goals) :]
            linkage = problem.linkage.with_goals(skin.touches + limits)
            reaching = solve(replace(problem, linkage=linkage, free=arms), None, 3, ROUGH)
            start = (yield from part(reaching, 0, 0.1)).corrections
            start *= skin.give_way(linkage.world(problem.pose(start)), rate)
        is_last = len(rows) == len(example)  # no refinement follows
        tolerance = TOLERANCE / 5 if is_last else TOLERANCE
        cycle = self.cycle and self.cycle.every(int(rows[1]))
        solving = solve_periodic(problem, cycle, start, ITERATIONS, tolerance, STALL)
        solution = yield from part(solving, 0.1, 1)
        return freedoms, solution

    def _freedoms(self, skin: SkinGoals, count: int, rate: float) -> tuple[Joints, np.ndarray]:
        """The joints, and (rows, freedoms) when each may move. The rest stays as captured."""
        always = np.ones(count, bool)
        groups = [(self._legs(), always)]
        for side in SIDES if self.body.humanoid else ():
            needed = skin.arms.get(side, ~always) | (self.options.hand_paths > 0)
            groups.append((self._arm(side), signals.widest(needed, round(ARM_TIME * rate))))
        for joints, needed in zip(
            joints_of.trunk_joints(self.body), (skin.leans, skin.down), strict=True
        ):
            groups.append((joints, signals.widest(needed, round(LEAN_TIME * rate))))
        groups = [(joints, when) for joints, when in groups if when.any()]
        free = np.hstack([np.tile(when[:, None], len(joints)) for joints, when in groups])
        return Joints.joined(joints for joints, _ in groups), free

    def _refine(self, pose: Pose) -> Task[None]:
        exact = self.options.hand_paths > EXACT_PATH
        legs = self._legs(toes=False)
        if self.body.humanoid and not exact and self.options.foot_paths <= EXACT_PATH:
            legs = steadying_joints(self.body, legs, self.footing.points, self.limits, pose)
        joints = Joints.joined([legs, *(self._arm(hand[-1]) for hand in self._hands() if exact)])
        hands = [self.body.bone(hand) for hand in self._hands() if exact]
        world = forward_some(self.body.skeleton, pose, [*joints.bones, *self._feet(), *hands])
        goals = self._tracking_goals(world, np.arange(len(pose)), refining=True)
        if not goals:
            return
        goals += [self.seating.goal(self.body, world, np.arange(len(pose)))] if self.seating else []
        imitation = self._imitation(joints, 1 / SOLVE_RATE)
        freedoms = Freedoms(self.body, joints, self.limits, human_ranges=False)
        problem = freedoms.problem(pose, world, goals, imitation, self.performance.rate)
        solution = yield from solve_periodic(problem, self.cycle, None, 3, TOLERANCE)
        freedoms.correct(pose, solution.corrections)

    def _feet(self) -> list[int]:
        return [self.body.bone("hips"), *(point.bone for point in self.footing.points)]

    def _hands(self) -> list[str]:
        """Those at the end of whole arms."""
        body = self.body
        whole = [s for s in SIDES if body.humanoid and all(f"{p}.{s}" in body for p in ARM)]
        return [f"hand.{side}" for side in whole]

    def _legs(self, toes: bool = True) -> Joints:
        body, give = self.body, self.options.hips_freedom
        ends = [foot for foot in FEET if foot in body and body.humanoid]
        ends += [end for end in self.footing.ends if end not in ends]
        parts = [joints_of.limb_joints(body, end, FOOT_MOBILITY) for end in ends]
        if toes and body.humanoid and self.options.use_contacts:
            parts += [joints_of.toe_joint(body, r) for r in body.soles if part_of(r) == "toe"]
        if give > 0:
            parts.append(Joints.sliding(mover(body), mobility=HIPS_MOBILITY * give))
            if not body.humanoid:  # more than two feet need the back to tilt
                parts.append(Joints.turning(body.bone("hips"), mobility=0.2 * give))
        return Joints.joined(parts)

    def _arm(self, side: str) -> Joints:
        body, clavicle = self.body, f"clavicle.{side}"
        arm = joints_of.limb_joints(body, f"hand.{side}")
        return Joints.joined(
            [arm, *([joints_of.clavicle_joint(body, clavicle)] if clavicle in body else [])]
        )

    def _imitation(self, joints: Joints, smoothing: float) -> Imitation:
        """With beta at 1, so that a goal's weight is alpha over beta."""
        in_leg = np.isin(joints.bones, self._legs().bones) & ~joints.slides
        times = smoothing * np.where(in_leg, 1, UNHURRIED)
        return Imitation(
            angles=1.0,
            angle_velocity=times,
            angle_acceleration=0.4 * np.where(joints.slides, smoothing, times),
            stiffness=0.1 * self.options.stiffness,
            hurried=HURRIED,
        )

    def _tracking_goals(self, world: World, rows: np.ndarray, refining: bool = False) -> list[Goal]:
        """Plants and paths, which have detail on every frame."""
        options, joints, goals = self.options, self.performance.joints, []
        if options.use_contacts and self.footing.points:
            goals += self.footing.goals(
                world, rows, JITTER * self.body.leg_length if refining else np.inf
            )
        standing = 1 - self.seating.dangling[rows] if self.seating else 1.0
        for ends, amount, share in (
            (self.footing.ends, options.foot_paths, standing),
            (self._hands(), options.hand_paths, 1.0),
        ):
            weight = HALFWAY * amount * share / np.maximum(1 - amount * share, rot.TINY)
            weight = np.minimum(weight, 1 / SMALLEST_BETA)
            goals += [
                Position(self.body.bone(role), joints[role][rows], weight=weight)
                for role in ends
                if role in joints and amount > EXACT_PATH * refining
            ]
        return goals

    def _turn_goals(self, example: World) -> list[Goal]:
        options, body = self.options, self.body
        legs_move = options.use_contacts or options.foot_paths > 0 or self.touches
        weights = dict.fromkeys(self.footing.ends if body.humanoid and legs_move else (), SOLE)
        weights |= dict.fromkeys(self._hands() if options.hand_paths > 0 else (), HAND)
        bones = {body.bone(role): weight for role, weight in weights.items()}
        return [Orientation(b, example.rotation(b), weight=weight) for b, weight in bones.items()]

    def _skin_goals(self, world: World, rows: np.ndarray) -> SkinGoals:
        figure, skin = Figure(self.surface, world), SkinGoals.none(len(rows))
        if self.touches:
            skin = SkinGoals.of(self.touches, figure, self.ground.of_frames(rows))
        for meeting in self.meetings:
            skin = skin.with_meeting(meeting.of_frames(rows), figure)
        if self.seating and self.options.hand_paths > 0:  # the hips can no longer help a hand
            skin = replace(skin, leans=skin.leans | (self.seating.seated[rows] > 0.5))
        return skin
